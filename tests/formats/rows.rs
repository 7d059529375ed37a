//! fastlin's rows, which stay packed: they must mean what they would as calls.

use std::collections::VecDeque;
use std::time::Duration;

use fastrand::Rng;
use histcheck::Condition::{Lin, Qc, Sc};
use histcheck::format::{Builtin, Reader, Recording};
use histcheck::internal::AnyBuiltin;
use histcheck::spec::{PriorityQueue, Queue, Reply, Stack};
use histcheck::{Checker, Value, Verdict, check, verify};

/// Enough for the work to be cut into shares.
const MANY: usize = 90_000;
const SPECS: [&str; 4] = ["stack", "queue", "priority-queue", "min-priority-queue"];

#[derive(Clone, Copy)]
struct Row {
    op: &'static str,
    value: i64,
    start: i128,
    end: i128,
}

/// A legal run with distinct values, each call widened by up to `reach`, in the order of the run.
fn legal_rows(spec: &str, calls: usize, reach: i64, rng: &mut Rng) -> Vec<Row> {
    let (scale, origin) =
        [(1, reach.into()), (1, -5), (1 << 33, 0), (1, i128::from(i64::MAX) - 5)][rng.usize(..4)];
    let (stride, peeks) = ([7919, -(1 << 40)][rng.usize(..2)], rng.usize(..2));
    let mut held = VecDeque::new();
    let row = |time: i64| {
        let (op, value) = match rng.usize(..4 + peeks) {
            0 | 1 => {
                let value = time * 7919 % 100_003 * stride;
                let place = match spec {
                    "stack" => 0,
                    "queue" => held.len(),
                    "priority-queue" => held.partition_point(|&other| other > value),
                    _ => held.partition_point(|&other| other < value),
                };
                held.insert(place, value);
                ("push", value)
            }
            2 | 3 => ("pop", held.pop_front().unwrap_or(-1)),
            _ => ("peek", held.front().copied().unwrap_or(-1)),
        };
        let [start, end] = [time - rng.i64(0..=reach), time + rng.i64(0..=reach)]
            .map(|time| origin + scale * i128::from(time));
        Row { op, value, start, end }
    };
    (0..calls as i64).map(row).collect()
}

/// The recording, and the line of each row.
fn read(spec: &str, rows: &[Row], rng: &mut Rng) -> (Recording, Vec<usize>) {
    let (mut text, mut lines) = (format!("# {spec}\n"), vec![1]);
    for Row { op, value, start, end } in rows {
        let gap = usize::from(rng.u8(..20) == 0);
        text += &format!("{}{op} {value} {start} {end}\n", "\n".repeat(gap));
        lines.push(lines[lines.len() - 1] + gap + 1);
    }
    (Reader::new().read(text.as_bytes()).unwrap(), lines.split_off(1))
}

/// Whether it is confirmed, in which case its witnesses are verified; and whether it holds.
fn confirmed_and_holds(recording: Recording) -> (bool, bool) {
    fn judge<S: Builtin<Ret = Reply<Value>>>(recording: Recording) -> (bool, bool) {
        let results = recording.confirm(&Checker::new(), &[Qc, Lin]);
        let (spec, history) = recording.decode_as::<S>().unwrap();
        for (checked, condition) in results.iter().flatten().zip([Qc, Lin]) {
            let Verdict::Holds(witness) = &checked.verdict else { panic!("not confirmed") };
            assert_eq!(
                (witness.condition(), verify(&spec, &history, witness)),
                (condition, Ok(()))
            );
        }
        (results.is_some(), check(&spec, &history, Lin).holds())
    }
    match recording.spec_name().unwrap().name() {
        "stack" => judge::<Stack<Value>>(recording),
        "queue" => judge::<Queue<Value>>(recording),
        _ => judge::<PriorityQueue<Value>>(recording),
    }
}

#[test]
fn rows_with_distinct_values_are_confirmed_exactly_if_they_hold() {
    let (rng, mut held) = (&mut Rng::with_seed(1), 0);
    for spec in SPECS.into_iter().cycle().take(800) {
        let mut rows = legal_rows(spec, rng.usize(1..20), rng.i64(0..4), rng);
        let (victim, other) = (rng.usize(..rows.len()), rows[rng.usize(..rows.len())]);
        if rows[victim].op != "push" {
            rows[victim].value = [other.value, 3][rng.usize(..2)];
        }
        rng.shuffle(&mut rows);
        let (is_confirmed, holds) = confirmed_and_holds(read(spec, &rows, rng).0);
        assert_eq!(is_confirmed, holds);
        held += usize::from(holds);
    }
    assert!((200..600).contains(&held), "{held}");
}

#[test]
fn long_histories_are_confirmed_unless_time_is_up() {
    let rng = &mut Rng::with_seed(2);
    for spec in &SPECS[..3] {
        let recording = read(spec, &legal_rows(spec, MANY, 9, rng), rng).0;
        assert!(recording.confirm(&Checker::new().timeout(Duration::ZERO), &[Lin]).is_none());
        assert_eq!(confirmed_and_holds(recording), (true, true));
    }
}

#[test]
fn what_a_monitor_alone_cannot_show_is_not_confirmed() {
    let is_confirmed = |reader: Reader, text: &str, condition| {
        reader.read(text.as_bytes()).unwrap().confirm(&Checker::new(), &[condition]).is_some()
    };
    let text = "enq 1 0 1\nenq 2 2 3\ndeq 1 4 5\n";
    assert!(is_confirmed(Reader::new(), text, Lin));
    assert!(!is_confirmed(Reader::new(), text, Sc));
    assert!(!is_confirmed(Reader::new().capacity(1), text, Lin));
    assert!(!is_confirmed(Reader::new().init(Value::from_iter([9])), text, Lin));
    for line in
        ["enq 1", "enq -1", "enq_false 3", "deq_true 2", "len 0", "len 2", "drain -1", "shove 3"]
    {
        assert!(
            !is_confirmed(Reader::new().spec("queue"), &format!("{text}{line} 6 7\n"), Lin),
            "{line}"
        );
    }
}

#[test]
fn the_events_are_those_of_one_plain_sort() {
    let rng = &mut Rng::with_seed(3);
    let short = (0..200).map(|round| (1 + round % 40, round as i64 % 5));
    for (round, (calls, reach)) in short.chain([(MANY / 2, 3), (MANY / 2, 2000)]).enumerate() {
        let mut rows = legal_rows("queue", calls, reach, rng);
        if round % 3 == 0 {
            rows.sort_by_key(|row| (row.start, row.end));
        }
        // Only a set's calls overlap at equal times.
        let spec = ["queue", "set"][round % 2];
        let (recording, lines) = read(spec, &rows, rng);
        let mut calls: Vec<_> = rows.iter().zip(lines).collect();
        calls.sort_by_key(|(row, _)| (row.start, row.start < row.end));
        let events = calls.iter().enumerate().flat_map(|(call, &(row, line))| {
            let [start, end] = match (spec, row.start < row.end) {
                ("set", takes_time) => [0, 2 - u8::from(takes_time)],
                (_, true) => [3, 0],
                (_, false) => [1, 2],
            };
            [(row.start, start, call, line), (row.end, end, line, line)]
        });
        let mut events = Vec::from_iter(events);
        events.sort_unstable();
        assert_eq!(recording.call_count(), rows.len());
        let found = (0..).map_while(|event| recording.sources().line(event));
        assert!(found.eq(events.iter().map(|event| event.3)), "round {round}");
    }
}

#[test]
fn a_file_may_have_more_names_than_fit_in_a_byte() {
    let text: String = (0..300).map(|row| format!("op{row} {row} {row} {row}\n")).collect();
    let mut native = Vec::new();
    Reader::new().read(text.as_bytes()).unwrap().write_native(&mut native).unwrap();
    let native = String::from_utf8(native).unwrap();
    for (row, line) in native.lines().skip(2).step_by(2).enumerate() {
        assert!(
            line.contains(&format!("\"op{row}\"")) && line.ends_with(&format!(":{row}}}")),
            "{line}"
        );
    }
    assert_eq!(native.lines().count(), 601);
}
