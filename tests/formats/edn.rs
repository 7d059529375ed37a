//! Two EDN values are equal here just if they are in EDN.

use histcheck::Condition::Lin;
use histcheck::format::Reader;

use super::{holds, meaning};

/// Each row spells one value, which differs from those of the other rows.
const VALUES: &[&[&str]] = &[
    &["nil"],
    &["NIL"],
    &["true"],
    &["True"],
    &[":a"],
    &["a"],
    &[r#""a""#, r#""\u0061""#],
    &[r#"":a""#],
    &[r#""\u0000:a""#],
    &[r"\a", r"\u0061"],
    &[r"\newline", r"\u000a"],
    &["0", "-0", "+0N"],
    &["1", "+1", "1N", "2/2"],
    &["1.0", "1.00", "1e0", "0.1E1"],
    &["1M", "1.00M", "10e-1M"],
    &["0.1"],
    &["0.1M"],
    &["0.10000000000000000001M"],
    &["1/2", "2/4"],
    &[r#""1/2""#],
    &["100000000000000000000", "+100000000000000000000N"],
    &["100000000000000000001N"],
    &["[1 2]", "(1, 2)", "[1 #_3 2]"],
    &["#{1 2}", "#{2 1}"],
    &["[]", "()"],
    &["#{}"],
    &["{}"],
    &["[:a]"],
    &[r#"["a"]"#],
    &["{:x 1}", "#:a{:_/x 1}"],
    &[r#"{"x" 1}"#],
    &[r#"{:x 1, "x" 2}"#, r#"{"x" 2, :x 1}"#],
    &[r#"{:x 2, "x" 1}"#],
    &["{1 1}", "{1N 1}"],
    &[r#"{"1" 1}"#],
    &["{:a/x 1}", "#:a{:x 1}", "#:b {:a/x 1}"],
    &["#:b{:x 1}"],
    &["#my/one {:x 1}"],
    &["#my/other {:x 1}"],
    &["#my/one :a"],
    &[r#"#my/one "a""#],
    &[
        r#"#uuid "f81d4fae-7dec-11d0-a765-00a0c91e6bf6""#,
        r#"#uuid "F81D4FAE-7DEC-11D0-A765-00A0C91E6BF6""#,
    ],
    &[r#""f81d4fae-7dec-11d0-a765-00a0c91e6bf6""#],
    &[r#"#inst "2024-02-29T23:30:00.5Z""#, r#"#inst "2024-03-01T01:00:00.500+01:30""#],
    &[r#"#inst "2025-01-01T00:00:00Z""#, r#"#inst "2024-12-31T19:00:00-05:00""#, r#"#inst "2025""#],
];

fn write_and_read(written: &str, read: &str) -> String {
    format!(
        "{{:type :invoke :process 0 :f :write :value {written}}}
         {{:type :ok :process 0 :f :write :value {written}}}
         {{:type :invoke :process 0 :f :read :value nil}}
         {{:type :ok :process 0 :f :read :value {read}}}\n"
    )
}

fn spellings() -> impl Iterator<Item = (usize, &'static str)> + Clone {
    VALUES.iter().enumerate().flat_map(|(row, texts)| texts.iter().map(move |&text| (row, text)))
}

#[test]
fn a_read_matches_a_write_just_if_they_are_equal_in_edn_even_after_conversion() {
    for (row, written) in spellings() {
        for (other, read) in spellings() {
            let text = write_and_read(written, read);
            for text in [meaning(&Reader::new(), &text).unwrap(), text] {
                assert_eq!(holds(&Reader::new(), &text, Lin), row == other, "{text}");
            }
        }
    }
}

#[test]
fn all_values_stay_apart_in_one_table_as_values_and_as_keys() {
    for (pair, reader) in [
        ("[0 V]", Reader::new().independent(true)),
        ("[V 0]", Reader::new().independent(true)),
        ("V", Reader::new()),
    ] {
        let row = |(process, (_, value))| {
            format!("{process}\t:invoke\t:write\t{}\n", pair.replace('V', value))
        };
        let text: String = spellings().enumerate().map(row).collect();
        let native = meaning(&reader, text).unwrap();
        let calls: Vec<_> =
            native.lines().skip(1).map(|line| line.split_once("\"op\"").unwrap().1).collect();
        for (call, (row, _)) in calls.iter().zip(spellings()) {
            for (other_call, (other, _)) in calls.iter().zip(spellings()) {
                assert_eq!(call == other_call, row == other, "{call} and {other_call}");
            }
        }
    }
}

#[test]
fn nested_values_are_equal_just_if_their_nests_and_their_parts_are() {
    let nests = ["V", "[V]", "#{V}", "{:k V}", "{V 1}", "#my/tag V", "#my/tag #{V}"];
    let parts = [":a", "a", r#""a""#, "1", "1.0", "[1]", "#{1}"];
    let values = nests.iter().flat_map(|nest| parts.map(|part| nest.replace('V', part)));
    let values: Vec<String> = values.collect();
    for written in &values {
        for read in &values {
            let text = write_and_read(written, read);
            assert_eq!(holds(&Reader::new(), &text, Lin), written == read, "{text}");
        }
    }
}

#[test]
fn keywords_stay_apart_however_many_there_are() {
    let row = |step: &str, call: &str, number: u32| format!("0 :{step} :{call} :k{number}\n");
    let write = |number| row("invoke", "write", number) + &row("ok", "write", number);
    for last in 0..40 {
        let writes: String = (0..=last).map(write).collect();
        for seen in 0..=last {
            let text = format!("{writes}0 :invoke :read nil\n{}", row("ok", "read", seen));
            assert_eq!(holds(&Reader::new(), &text, Lin), seen == last, "{text}");
        }
    }
}

#[test]
fn a_value_that_is_alone_in_its_plain_form_keeps_it() {
    let native =
        meaning(&Reader::new(), write_and_read(r#"[:a #{2 1} 3.0 {4 b} #my/t "c"]"#, "1")).unwrap();
    assert!(native.contains(r#"["a",[1,2],3,{"4":"b"},"c"]"#), "{native}");
    assert!(holds(
        &Reader::new().init("a"),
        "0 :invoke :read nil\n0 :ok :read :a\n0 :invoke :write 1",
        Lin
    ));
}

#[test]
fn a_priority_queue_takes_numbers_by_size() {
    let calls = ["insert 1", "insert 1.0", "insert 2", "poll 2"];
    let text: String = calls.map(|call| format!("0 :invoke :{call}\n0 :ok :{call}\n")).concat();
    assert!(holds(&Reader::new().spec("priority-queue"), &text, Lin));
}

#[test]
fn a_value_that_is_only_shown_cannot_make_a_file_unreadable() {
    let deep = "[".repeat(200) + &"]".repeat(200);
    for odd in ["{:a 1 :a 2}", "{:no value :here}", r#""\ud800""#, r"#t [{\} 1 2}]", &deep] {
        let shown = format!(
            "{{:type :info :value {odd} :process :nemesis :f :start}}
             {{:type :invoke :error {odd} :process 1 :f :write :value 2}}
             {{:type :fail :value {odd} :process 1 :f :write :node #<Node is down>}}\n"
        );
        assert!(holds(&Reader::new(), &(shown + &write_and_read("1", "1")), Lin), "{odd}");
        let error = meaning(&Reader::new(), write_and_read("1", odd)).unwrap_err();
        assert_eq!(error.line(), Some(4), "{odd}");
    }
}
