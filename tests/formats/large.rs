//! Files of many blocks, which are parsed in parallel.

use histcheck::format::Reader;
use histcheck::internal::AnyBuiltin;

use super::{Convert, meaning};

const CALLS: usize = 40_000;

/// One history in each format that has a record a line. Operations first appear in different blocks.
fn texts() -> [String; 5] {
    let mut texts = ["", "", "", "", "# stack\n"].map(String::from);
    for i in 0..CALLS {
        let op = if i < CALLS / 2 || i % 2 == 0 { "push" } else { "pop" };
        let [given, result] = [op == "push", op == "pop"].map(|has| has.then_some(i));
        let or =
            |value: Option<usize>, none: &str| value.map_or(none.into(), |value| value.to_string());
        let lines = [
            format!(
                "{{\"type\":\"inv\",\"thread\":0,\"op\":\"{op}\",\"value\":{}}}\n\
                 {{\"at{}\":{i},\"type\":\"ret\",\"thread\":0,\"value\":{}}}",
                or(given, "null"),
                i / 1000,
                or(result, "null")
            ),
            format!(
                "{{:type :invoke, :f :{op}, :value {i}, :process 0}}\n{{:type :ok, :value {i}, :process 0}}"
            ),
            format!("0\t:invoke\t:{op}\t{i}\n0\t:ok\t:{op}\t{i}"),
            format!("[0] call {op}({})\n[0] return {}", or(given, ""), or(result, "")),
            format!("{op} {i} {} {}", 2 * i, 2 * i + 1),
        ];
        texts.iter_mut().zip(lines).for_each(|(text, line)| *text += &(line + "\n"));
    }
    texts
}

fn on_threads<T: Send>(threads: usize, work: impl FnOnce() -> T + Send) -> T {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(work)
}

#[test]
fn every_format_gives_the_same_history_on_any_number_of_threads() {
    let texts = texts();
    let as_one_document = format!("[{}]", texts[0].trim_end().replace('\n', ","));
    let expected = meaning(&Reader::new(), &as_one_document).unwrap();
    assert_eq!(expected.lines().count(), 1 + 2 * CALLS);
    for threads in [1, 3] {
        for text in &texts {
            assert!(on_threads(threads, || meaning(&Reader::new(), text)).unwrap() == expected);
        }
    }
    let with_fields =
        |text: &str| Reader::new().read(text.as_bytes())?.decode(Convert { keeps_fields: true });
    assert!(
        on_threads(2, || with_fields(&texts[0])).unwrap() == with_fields(&as_one_document).unwrap()
    );
}

#[test]
fn the_first_of_several_faults_is_the_one_reported_with_its_line() {
    for text in texts() {
        let mut lines: Vec<String> = text.lines().map(String::from).collect();
        let fault_line = |lines: &[String]| {
            let read = on_threads(2, || meaning(&Reader::new().spec("stack"), lines.join("\n")));
            read.unwrap_err().line()
        };
        let first = (30_000..).find(|&line| lines[line].contains("push")).unwrap();
        for line in [first, first + 1].into_iter().take(if text.starts_with('0') { 2 } else { 1 }) {
            lines[line] = lines[line].replace("push", "shove");
        }
        assert_eq!(fault_line(&lines), Some(first + 1));
        (lines[20_000], lines[26_000]) = ("?".into(), "?".into());
        assert_eq!(fault_line(&lines), Some(20_001));
    }
}

#[test]
fn a_large_file_may_be_cut_short_too() {
    for text in texts() {
        let last = text.trim_end().rfind('\n').unwrap() + 1;
        let reader = Reader::new().allow_truncated(true);
        let rescued = on_threads(2, || meaning(&reader, &text[..last + 5])).unwrap();
        assert!(rescued == meaning(&Reader::new(), &text[..last]).unwrap());
    }
}

#[test]
fn the_first_call_that_does_not_fit_is_the_one_reported_on_any_number_of_threads() {
    let line = |call: usize| {
        let value = if [19_000, 21_000].contains(&call) { "" } else { ",\"input\":1" };
        let times = format!("\"start\":{call},\"end\":{call}");
        format!("{{\"thread\":0,\"op\":\"put\",\"key\":1{value},{times}}}\n")
    };
    let text: String = (1..=CALLS).map(line).collect();
    for threads in [1, 2] {
        let read = on_threads(threads, || meaning(&Reader::new().spec("map"), &text));
        assert_eq!(read.unwrap_err().line(), Some(19_000));
    }
}
