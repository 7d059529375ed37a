//! Input that is wrong or in doubt gets its line and its cause.

use histcheck::format::{Format, Reader};

use super::{fixture, meaning};

const PUSH: &str = r#"{"type":"inv","thread":1,"op":"push","value":1}"#;
const POP: &str = r#"{"type":"inv","thread":1,"op":"pop"}"#;

#[track_caller]
fn assert_refused(input: impl AsRef<[u8]>, line: Option<usize>, cause: &str) {
    let error = meaning(&Reader::new(), input).unwrap_err();
    assert!(error.to_string().contains(cause), "{error}");
    assert_eq!(error.line(), line, "{error}");
}

#[test]
fn a_fault_in_a_native_record_is_placed_on_its_line() {
    let seconds = [
        (r#"{"type":"rte","thread":1}"#, "did you mean ret?"),
        (r#"{"tpye":"ret","thread":1}"#, r#"is "tpye" meant"#),
        (r#"{"type":"ret","thraed":1}"#, r#"is "thraed" meant"#),
        (r#"{"type":"ret","thread":1,"thread":2}"#, "given twice"),
        (r#"{"type":"ret","thread":1,"Thread":2}"#, "given twice"),
        (r#"{"type":"ret","thread":[1]}"#, "an integer or a string"),
        (r#"{"type":"ret","thread":01}"#, "invalid JSON"),
        (r#"{"type":"ret","thread":1,}"#, "invalid JSON"),
        (r#"{"type":"ret","thread":1,"value":false}"#, "ends with fail"),
        (r#"{"type":"ret","thread":"1"}"#, "has none running"),
        (r#"{"type":"inv","thread":2}"#, r#""op" is missing"#),
        (r#"{"type":"inv","thread":2,"op":"pop","value":3}"#, "takes no value"),
        (r#"{"type":"inv","thread":2,"op":"push"}"#, "needs a value"),
        (r#"{"type":"inv","thread":2,"op":"push","value":[18446744073709551616]}"#, "64 bits"),
        (r#"{"thread":2,"op":"pop","start":1}"#, "has both"),
        (r#"{"spec":"queue"}"#, "may only come first"),
    ];
    for (second, cause) in seconds {
        assert_refused(format!("{PUSH}\n{second}\n"), Some(2), cause);
    }
    assert_refused(
        format!("{POP}\n\n{{\"type\":\"ret\",\"thread\":1,\"val\":1}}"),
        Some(3),
        "write null",
    );
    assert_refused(
        format!("{{\"spec\":\"stack\",\n\"events\":[\n{POP},\n{POP}]}}"),
        Some(4),
        "from line 3",
    );
}

#[test]
fn a_header_that_cannot_be_honoured_is_refused() {
    assert_refused(r#"{"histcheck":2,"spec":7}"#, Some(1), "format version 2");
    assert_refused(r#"{"spec":"stakc"}"#, None, "did you mean stack?");
    assert_refused(r#"{"spec":"stack","capacity":2}"#, None, "only a queue");
    assert_refused(r#"{"spec":"stack","init":[null]}"#, None, "stands for empty");
    assert_refused(r#"{"spec":"queue","init":[1,2],"capacity":1}"#, None, "capacity of 1");
    assert_refused(format!(r#"{{"spec":"stack","history":[{POP}]}}"#), Some(1), "\"events\"");
    let slip = Reader::new().read(&br#"{"spec":"queue","capcity":2}"#[..]).unwrap();
    assert!(slip.warnings().next().unwrap().ends_with("did you mean capacity?"));
}

#[test]
fn times_that_cannot_be_are_refused() {
    let call = |times: &str| format!("{{\"thread\":1,\"op\":\"pop\",\"output\":1,{times}}}\n");
    assert_refused(call(r#""start":2,"end":1"#), Some(1), "before it starts");
    assert_refused(call(r#""start":2,"ned":3"#), Some(1), r#"is "ned" meant"#);
    assert_refused(call(r#""start":"noon","end":3"#), Some(1), "a time is a number");
    assert_refused(
        call(r#""start":2,"end":4"#) + &call(r#""start":1,"end":3"#),
        Some(1),
        "from line 2",
    );
    assert_refused("# stack\npush 1 1 2\n\npush 2 4 3\n", Some(4), "before it starts");
}

#[test]
fn a_fault_in_another_format_is_placed_on_its_line() {
    let invoke = "{:type :invoke, :f :write, :value 1, :process 0}";
    assert_refused(
        format!("[{invoke}\n; note\n{{:type :ko :process 0}}]"),
        Some(3),
        "did you mean ok?",
    );
    assert_refused(format!("{invoke}\n{{:type :ok :value [1}}\n{invoke}"), Some(2), "expected ']'");
    assert_refused("0 :invoke :write 1\n0 :ok :write 2\n", Some(2), "returns nothing");
    assert_refused("0 :invoke :write 2\n1 :invoke :read [1 nil]\n", Some(2), "on line 1");
    assert_refused(
        "jepsen.util 0 :invoke :read nil\njepsen.util 0 :ko :read 1\n",
        Some(2),
        "\"ko\"",
    );
    assert_refused("[1] call push(a)\n[1] retrun\n", Some(2), "line 2 | [1] retrun");
    assert_refused("# stack\npush 1 1 2\npop x 3 4\n", Some(3), "line 3 | pop x 3 4");
    assert_refused(b"[1] call push(a)\n[2] call push(caf\xe9)\n", Some(2), "not UTF-8");
}

#[test]
fn a_line_cut_at_any_byte_is_dropped_only_on_request() {
    for name in ["history-v1.jsonl", "register.jsonl", "register.edn"] {
        let text = fixture(name);
        let start = text.trim_end().rfind('\n').unwrap() + 1;
        let expected = meaning(&Reader::new(), &text[..start]).unwrap();
        for end in start + 1..text.trim_end().len() {
            let cut = &text.as_bytes()[..end];
            assert_refused(cut, Some(text.lines().count()), "--allow-truncated");
            assert_eq!(meaning(&Reader::new().allow_truncated(true), cut).unwrap(), expected);
        }
    }
}

#[test]
fn allowing_a_cut_last_line_hides_no_other_loss() {
    let invoke = "{:type :invoke, :f :read, :process 0}";
    let damaged = [
        format!("{{\"spec\":\"stack\",\"events\":[{PUSH},"),
        format!("{PUSH}\n{{\"type\":\"ret\"\n{POP}\n"),
        format!("{invoke}\n{{:type :ok :value [\n{invoke}\n"),
        "# stack\npush 1 1 2\npop 1\npop 1 5 6".into(),
    ];
    for text in damaged {
        assert!(Reader::new().allow_truncated(true).read(text.as_bytes()).is_err(), "{text}");
    }
}

#[test]
fn nesting_and_size_past_the_limits_are_refused_and_up_to_them_read() {
    let json = |value: &str| PUSH.replace(":1}", &format!(":{value}}}"));
    let edn = |value: &str| format!("{{:type :invoke :process 1 :f :push :value {value}}}");
    let nested = |depth| "[".repeat(depth) + "1" + &"]".repeat(depth);
    for spell in [&json as &dyn Fn(&str) -> String, &edn] {
        assert!(meaning(&Reader::new(), spell(&nested(100))).is_ok());
        assert_refused(spell(&nested(101)), Some(1), "more than 100 deep");
        assert_refused(spell(&nested(1_000_000)), Some(1), "more than 100 deep");
        assert_refused(spell(&format!("\"{}\"", "x".repeat(17 << 20))), Some(1), "16 MiB");
    }
    assert_refused(edn(&"#_".repeat(1_000_000)), Some(1), "more than 100 deep");
}

#[test]
fn a_files_text_cannot_steer_the_terminal() {
    let error = meaning(&Reader::new(), "# @object stack\n[1] call \x1b[2J\n").unwrap_err();
    assert!(error.to_string().ends_with(r"line 2 | \u{1b}[2J"), "{error}");
}

#[test]
fn a_file_with_no_record_is_refused_in_every_format() {
    for text in
        ["", " \n\n", "\u{feff}", "# no records here\n", "; nor here\n", "INFO jepsen.core: up\n"]
    {
        assert!(Reader::new().read(text.as_bytes()).unwrap_err().is_not_a_history(), "{text}");
        for &format in Format::ALL {
            let reader = Reader::new().format(format).allow_truncated(true);
            assert!(reader.read(text.as_bytes()).is_err(), "{format}: {text}");
        }
    }
}

#[test]
fn a_last_record_of_several_lines_may_be_cut_short_too() {
    let start = "{:type :invoke, :f :write, :value 1, :process 0}\n";
    let cut =
        format!("{start}{{:type :info, :process 0, :error #error {{\n :via\n [{{:type E}}\n {{:ty");
    assert_refused(&cut, Some(2), "--allow-truncated");
    let lenient = Reader::new().allow_truncated(true);
    assert_eq!(meaning(&lenient, cut).unwrap(), meaning(&lenient, start).unwrap());
}

#[test]
fn other_files_are_told_from_histories_with_faults() {
    let others: [&[u8]; 8] = [
        b"1204 INFO server is up\n",
        b"1700000000\tinfo\tserver\tup\n",
        b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR",
        b"{:valid? false, :op {:process 1, :type :ok, :f :read}}",
        br#"{"kind":"Pod","spec":{"containers":[]}}"#,
        b"# Notes\n\nThe run failed.\n",
        b"<html></html>",
        include_bytes!("fixtures/witness-v1.json"),
    ];
    for other in others {
        assert!(Reader::new().read(other).unwrap_err().is_not_a_history());
    }
    assert!(!Reader::new().read(&PUSH.as_bytes()[..30]).unwrap_err().is_not_a_history());
}

#[test]
fn an_error_tells_a_missing_file_from_a_malformed_one() {
    let missing = Reader::new().open("no-such-history.jsonl").unwrap_err();
    assert_eq!(missing.io_error_kind(), Some(std::io::ErrorKind::NotFound));
    assert_eq!(missing.file(), Some("no-such-history.jsonl"));

    let malformed = Reader::new().read("# stack\npush 1\n".as_bytes()).unwrap_err();
    assert_eq!((malformed.io_error_kind(), malformed.file()), (None, None));
}
