//! Events that stay packed must mean what they would as calls.

use fastrand::Rng;
use histcheck::format::{Builtin, Reader, Recording, Sources};
use histcheck::internal::isolation::{self, Judge, Level, Transactions, Verdict};
use histcheck::internal::{AnyBuiltin, Compact, Tables, Visitor};
use histcheck::spec::HistoryOf;
use histcheck::{Checker, Condition, Witness, check, verify};

/// All that reading gives: the history with its lines, or the fault.
fn spelt(recording: Result<Recording, String>) -> Result<String, String> {
    let (recording, mut native) = (recording?, Vec::new());
    recording.write_native(&mut native).unwrap();
    let sources = recording.sources();
    let events = (0..)
        .map_while(|event| Some((sources.line(event)?, Vec::from_iter(sources.fields(event)))));
    Ok(format!("{:?}\n{}", Vec::from_iter(events), String::from_utf8(native).unwrap()))
}

fn read(reader: &Reader, text: &str) -> Result<Recording, String> {
    reader.read_named("file", text.as_bytes()).map_err(|error| error.to_string())
}

fn plainly(reader: &Reader, text: &str) -> Result<Recording, String> {
    read(&reader.clone().never_packing(), text)
}

/// Replaces one of the words of `text`, or none.
fn garble(text: &str, words: &[&str], rng: &mut Rng) -> String {
    let (old, new) = (words[rng.usize(..words.len())], words[rng.usize(..words.len())]);
    let places = Vec::from_iter(text.match_indices(old).map(|it| it.0));
    match rng.choice(places).filter(|_| rng.u8(..3) > 0) {
        Some(at) => format!("{}{new}{}", &text[..at], &text[at + old.len()..]),
        None => text.into(),
    }
}

fn transactions(count: usize, rng: &mut Rng) -> String {
    let (has_lists, keys) =
        (rng.bool(), [["0", "1"], [":x", ":y"], ["\"x\"", "-7000000000"]][rng.usize(..3)]);
    let (mut text, mut running, mut lists) = (String::new(), [None, None, None], [vec![], vec![]]);
    for index in 0..2 * count {
        let thread = rng.usize(..running.len());
        let (kind, steps): (_, Vec<(usize, Option<usize>)>) = match running[thread].take() {
            Some(steps) => (["ok", "ok", "ok", "ok", "fail", "info"][rng.usize(..6)], steps),
            None => {
                let step = |nth| {
                    (
                        rng.usize(..2),
                        rng.bool().then_some((3 * index + nth + 1) << (index % 2 * 30)),
                    )
                };
                (
                    "invoke",
                    running[thread]
                        .insert((0..1 + index % 3).map(step).collect::<Vec<_>>())
                        .clone(),
                )
            }
        };
        let access = |&(key, written): &(usize, Option<usize>)| {
            let list: &mut Vec<String> = &mut lists[key];
            let Some(value) = written else {
                let seen = &list[..list.len().saturating_sub(usize::from(rng.u8(..9) == 0))];
                let seen = match seen.last().filter(|_| kind == "ok") {
                    Some(_) if has_lists => format!("[{}]", seen.join(" ")),
                    last => last.map_or("nil".into(), String::clone),
                };
                return format!("[:r {} {seen}]", keys[key]);
            };
            list.extend((kind == "ok").then(|| value.to_string()));
            format!("[{} {} {value}]", if has_lists { ":append" } else { ":w" }, keys[key])
        };
        let value = Vec::from_iter(steps.iter().map(access)).join(" ");
        let error = if kind == "fail" { ", :error [:conflict \"a\"]" } else { "" };
        text += &format!(
            "{{:index {index}, :type :{kind}, :process {thread}, :f :txn, :value [{value}]{error}}}\n"
        );
        if rng.u8(..30) == 0 {
            text += "{:type :info, :process :nemesis, :f :kill, :value [:n1]}\n";
        }
    }
    text
}

/// Each level's verdict, with its order or its reason.
fn findings(all: &Transactions) -> Result<Vec<String>, String> {
    let judge = Judge::new(all, Level::ALL).map_err(|unfit| format!("{unfit:?}"))?;
    let finding = |mut judged| {
        judge.explain(&mut judged, &Checker::new());
        match judged.verdict {
            Verdict::Holds(order) => format!("{order:?}"),
            // A string in a value that is ignored can still have a keyword spelt out.
            _ => judged.explanation.unwrap().to_string().replace("\":", "\""),
        }
    };
    Ok(judge.check(&Checker::new()).into_iter().map(finding).collect())
}

struct Lower;

impl Visitor for Lower {
    type Output = (Transactions, Sources);

    fn visit<S: Builtin>(self, spec: S, history: HistoryOf<S>, sources: Sources) -> Self::Output {
        (Transactions::of(&spec, &history).unwrap(), sources)
    }
}

/// Whether the verifier accepts a witness, once its pending calls have the results of its order.
struct Accepts<'a>(&'a Witness<()>);

impl Visitor for Accepts<'_> {
    type Output = bool;

    fn visit<S: Builtin>(self, spec: S, history: HistoryOf<S>, _: Sources) -> bool {
        let places = Vec::from_iter(self.0.mapping());
        let mut calls =
            Vec::from_iter(history.calls().iter().filter(|it| places[it.invoked()].is_some()));
        calls.sort_by_key(|call| places[call.invoked()]);
        let (mut state, mut extension) = (spec.init(), Vec::new());
        for call in calls {
            let result;
            (result, state) = spec.step(state, call.op()).into_iter().next().unwrap();
            extension.extend(call.is_pending().then_some((call.invoked(), result)));
        }
        extension.sort_by_key(|it| it.0);
        verify(&spec, &history, &Witness::new(self.0.condition(), extension, places)).is_ok()
    }
}

#[test]
fn packed_transactions_are_those_of_the_history() {
    let words = [
        ":r ", ":w ", ":append ", ":R ", ":cas ", " nil", " []", " 1", " 1.0", " \"x\"", " :x",
        " [[1]]", "[", "]", ":ok", ":invoke", ":info", ":txn", ":read", ":index", ":key", ":Value",
        ":process", ":type", ", ", " #_ ", "\n",
    ];
    let (mut packed_count, mut confirmed) = (0, 0);
    for seed in 0..1500 {
        let rng = &mut Rng::with_seed(seed);
        // The long ones have several blocks.
        let text = garble(&transactions(if seed % 300 == 0 { 900 } else { 7 }, rng), &words, rng);
        let text = if seed % 5 == 0 { format!("[{text}]") } else { text };
        let reader = if seed % 7 == 0 { Reader::new().init(0) } else { Reader::new() };
        let held = read(&reader, &text);
        if let Some((all, sources)) = held.as_ref().ok().and_then(|held| held.transactions()) {
            let (expected, whole) = plainly(&reader, &text).unwrap().decode(Lower).unwrap();
            assert_eq!(findings(&all), findings(&expected), "seed {seed}");
            assert!(
                (0..text.len()).all(|event| sources.line(event) == whole.line(event)),
                "seed {seed}"
            );
            let events = (&all, sources.tables().lines.len());
            for &condition in Condition::ALL {
                let Some(found) = isolation::confirm(events, &Checker::new(), &[condition]) else {
                    continue;
                };
                let witness = found[0].verdict.witness().unwrap();
                assert!(
                    plainly(&reader, &text).unwrap().decode(Accepts(witness)).unwrap(),
                    "seed {seed}"
                );
                confirmed += 1;
            }
            packed_count += 1;
        }
        assert_eq!(spelt(held), spelt(plainly(&reader, &text)), "seed {seed}");
    }
    assert!(packed_count > 500 && confirmed > 500, "{packed_count}, {confirmed}");
}

#[test]
fn the_shortcut_reads_edn_as_the_general_path_does() {
    let words = [
        "1",
        "01",
        "-1",
        "1N",
        "1.5",
        "nil",
        "nils",
        ":a",
        "::a",
        ":",
        ":abcdefghi",
        ":time",
        ":TYPE",
        ":key",
        ":ok",
        ":f",
    ];
    for seed in 0..3000 {
        let rng = &mut Rng::with_seed(seed);
        let text = "{:type :invoke, :f :a, :process 1, :time 1, :value [1 [:a nil]]}\n\
                    {:process 1, :type :ok, :f :a, :value :a, :time -1}\n\
                    {:type :info, :f :a, :process 1, :value :a}\n; the end";
        let text = garble(&garble(text, &words, rng), &words, rng);
        let held = read(&Reader::new(), &text);
        // The shortcut takes no tab.
        let general = plainly(&Reader::new(), &text.replace('}', "\t}"));
        assert_eq!(spelt(held).ok(), spelt(general).ok(), "seed {seed}: {text}");
    }
}

struct Holds;

impl Visitor for Holds {
    type Output = bool;

    fn visit<S: Builtin>(self, spec: S, history: HistoryOf<S>, _: Sources) -> bool {
        check(&spec, &history, Condition::Lin).holds()
    }
}

#[test]
fn native_calls_that_are_confirmed_while_packed_are_linearizable() {
    let words = [
        "\"push\"",
        "\"pop\"",
        "\"peek\"",
        "\"len\"",
        "\"ret\"",
        "\"info\"",
        "null",
        "-1",
        "7",
        "}",
        ",\"value\":null}",
        ",\"key\":1}",
        "stack",
        "queue",
    ];
    let mut confirmed = 0;
    for seed in 0..2000 {
        let rng = &mut Rng::with_seed(seed);
        let (mut text, mut stack) = (String::from("{\"spec\":\"stack\"}\n"), Vec::new());
        for call in 0..if seed % 400 == 0 { 45_000 } else { 9_i64 } {
            let (op, argument, result) = if rng.bool() {
                stack.push((call - 3) << (call % 2 * 31));
                ("push", format!(",\"value\":{}", stack[stack.len() - 1]), String::new())
            } else {
                (
                    "pop",
                    String::new(),
                    format!(
                        ",\"value\":{}",
                        stack.pop().map_or("null".into(), |it| it.to_string())
                    ),
                )
            };
            text += &format!(
                "{{\"type\":\"inv\",\"thread\":{},\"op\":\"{op}\"{argument}}}\n",
                call % 3
            );
            text += &format!("{{\"type\":\"ret\",\"thread\":{}{result}}}\n", call % 3);
        }
        let text = garble(&text, &words, rng);
        let held = read(&Reader::new(), &text);
        let results =
            held.as_ref().ok().and_then(|held| held.confirm(&Checker::new(), &[Condition::Lin]));
        if results.is_some() {
            assert!(plainly(&Reader::new(), &text).unwrap().decode(Holds).unwrap(), "seed {seed}");
            confirmed += 1;
        }
        assert_eq!(spelt(held), spelt(plainly(&Reader::new(), &text)), "seed {seed}");
    }
    assert!(confirmed > 300, "{confirmed}");
}

#[test]
fn edn_calls_are_confirmed_while_packed_exactly_if_they_hold() {
    let mut confirmed = 0;
    for seed in 0..300 {
        let (rng, mut text, mut front, mut back) = (&mut Rng::with_seed(seed), String::new(), 0, 0);
        for _ in 0..8 {
            let (op, asked, given) = if front == back || rng.bool() {
                back += 1;
                ("enqueue", back.to_string(), back)
            } else {
                front += 1;
                ("dequeue", "nil".into(), if rng.u8(..6) == 0 { back } else { front })
            };
            text += &format!("{{:type :invoke, :process 0, :f :{op}, :value {asked}}}\n");
            text += &format!("{{:type :ok, :process 0, :f :{op}, :value {given}}}\n");
        }
        let results =
            read(&Reader::new(), &text).unwrap().confirm(&Checker::new(), &[Condition::Lin]);
        assert_eq!(
            results.is_some(),
            plainly(&Reader::new(), &text).unwrap().decode(Holds).unwrap(),
            "seed {seed}"
        );
        confirmed += usize::from(results.is_some());
    }
    assert!((100..280).contains(&confirmed), "{confirmed}");
}
