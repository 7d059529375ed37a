//! Channels in files.

use histcheck::Condition::{Lin, Sc};
use histcheck::explain::explain;
use histcheck::format::Reader;
use histcheck::spec::Channel;
use histcheck::{Value, Verdict, check};

use super::{holds, meaning};

/// Each call is its operation, argument, result, start and end, on a thread of its own.
fn file(header: &str, calls: &[(&str, &str, &str, u32, u32)]) -> String {
    let line = |(thread, (op, input, output, start, end)): (
        usize,
        &(&str, &str, &str, u32, u32),
    )| {
        format!(
            r#"{{"thread":{thread},"op":"{op}","input":{input},"output":{output},"start":{start},"end":{end}}}"#
        ) + "\n"
    };
    format!("{{\"histcheck\":1{header}}}\n")
        + &String::from_iter(calls.iter().enumerate().map(line))
}

const RENDEZVOUS: &str = r#","spec":"channel","capacity":0"#;

#[test]
fn a_rendezvous_needs_its_two_calls_to_overlap() {
    let until =
        |end| file(RENDEZVOUS, &[("send", "1", "null", 0, end), ("recv", "null", "1", 5, 9)]);
    assert!(holds(&Reader::new(), &until(6), Lin) && holds(&Reader::new(), &until(5), Lin));
    assert!(!holds(&Reader::new(), &until(4), Lin) && holds(&Reader::new(), &until(4), Sc));

    let recording = Reader::new().read(until(4).as_bytes()).unwrap();
    let (channel, history) = recording.decode_as::<Channel<Value>>().unwrap();
    let Verdict::Violated(violation) = check(&channel, &history, Lin) else { panic!() };
    let reason = explain(&channel, &history, &violation).to_string();
    assert!(
        reason.starts_with("send(1) on thread 0") && reason.contains("needs a partner"),
        "{reason}"
    );
}

#[test]
fn a_channel_is_closed_once_all_its_senders_are_dropped() {
    let calls = [("drop_sender", "null", "null", 0, 1), ("recv", "null", r#""closed""#, 2, 3)];
    let two = file(r#","init":{"senders":2}"#, &calls);
    assert!(holds(&Reader::new(), &file("", &calls), Lin) && !holds(&Reader::new(), &two, Lin));
    let written = meaning(&Reader::new(), two).unwrap();
    assert_eq!(meaning(&Reader::new(), &written).unwrap(), written);
}

#[test]
fn send_and_recv_alone_are_a_queues() {
    let calls = [("recv", "null", "null", 0, 1), ("send", "1", "null", 2, 3)];
    assert!(meaning(&Reader::new(), file("", &calls)).unwrap().contains(r#""spec":"queue""#));
}

#[test]
fn what_a_channel_cannot_mean_is_refused() {
    let error =
        |header, call| meaning(&Reader::new(), file(header, &[call])).unwrap_err().to_string();
    assert!(error(RENDEZVOUS, ("recv", "null", "null", 0, 1)).contains("use try_recv"));
    assert!(error(RENDEZVOUS, ("send", r#""closed""#, "null", 0, 1)).contains("cannot be sent"));
    assert!(error(r#","init":[1]"#, ("close", "null", "null", 0, 1)).contains("counts its ends"));
}
