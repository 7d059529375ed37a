//! Calls that fail, time out or are bounded, and results that are missing.

use histcheck::format::Reader;
use histcheck::spec::Sequential;
use histcheck::{Condition, Verdict, check};

use super::{holds, meaning};

/// How a write with these further fields ends, as `convert` gives it, or the error.
fn ending(fields: &str) -> String {
    let text = format!(r#"{{"thread":1,"op":"write","input":5,"start":10,{fields}}}"#);
    match meaning(&Reader::new(), text) {
        Ok(lines) => lines.lines().last().unwrap().replace(r#","thread":1,"op":"write""#, ""),
        Err(error) => error.to_string(),
    }
}

#[test]
fn an_operation_with_times_says_how_it_ended() {
    let [ret, fail, info] = ["ret", "fail", "info"].map(|kind| format!(r#"{{"type":"{kind}"}}"#));
    for (fields, expected) in [
        (r#""end":20,"error":null,"status":"ok","timeout":500"#, &ret),
        (r#""end":20,"error":"","ok":true"#, &ret),
        (r#""end":20,"outcome":"ok","error":"it was retried after a timeout""#, &ret),
        (r#""end":20,"outcome":"fail","error":"refused""#, &fail),
        (r#""end":20,"Outcome":"Timeout""#, &info),
        (r#""end":20,"error":"timeout""#, &info),
        (r#""end":20,"err":{"code":"DEADLINE_EXCEEDED"}"#, &info),
        (r#""end":20,"timed_out":true"#, &info),
        (r#""end":9223372036854775807"#, &info),
        (r#""end":"18446744073709551615","output":0"#, &info),
        (r#""end":9.223372036854776e18"#, &info),
    ] {
        assert_eq!(&ending(fields), expected, "{fields}");
    }
    assert_eq!(
        ending(r#""end":20,"outcome":"info","bounded":true"#),
        r#"{"type":"info","bounded":true}"#
    );
}

#[test]
fn an_ending_that_is_in_doubt_is_an_error() {
    for (fields, words) in [
        (r#""end":20,"error":"connection reset""#, "say how the call ended"),
        (r#""end":20,"success":false"#, "say how the call ended"),
        (r#""end":20,"status":"FAILED""#, "say how the call ended"),
        (r#""end":20,"outcome":"fial""#, "fail"),
        (r#""outcome":"fail""#, "needs an \"end\""),
        (r#""bounded":true"#, "needs an \"end\""),
        (r#""end":20,"outcome":"info","bounded":"yes""#, "true or false"),
    ] {
        let error = ending(fields);
        assert!(error.starts_with("line 1: ") && error.contains(words), "{fields}: {error}");
    }
}

#[test]
fn a_thread_goes_on_after_a_timeout_whose_write_may_land_late_unless_it_is_bounded() {
    let history = |end: &str| {
        format!(
            r#"{{"thread":1,"op":"write","input":5,"start":10,{end}}}
               {{"thread":1,"op":"read","output":null,"start":30,"end":40}}
               {{"thread":1,"op":"read","output":5,"start":50,"end":60}}"#
        )
    };
    for &condition in Condition::ALL {
        for (end, expected) in [
            (r#""end":20,"error":"timeout""#, true),
            (r#""end":9223372036854775807"#, true),
            (r#""end":20,"error":"timeout","bounded":true"#, false),
        ] {
            let converted = meaning(&Reader::new(), history(end)).unwrap();
            for text in [history(end), converted] {
                assert_eq!(
                    holds(&Reader::new(), &text, condition),
                    expected,
                    "{condition}: {text}"
                );
            }
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, serde::Deserialize)]
enum Op {
    Set(u8),
    Get,
}

/// The verdict on a set and then gets, which return with these fields, or the error.
fn of_own_specification(gets: &[&str]) -> String {
    let call = |op: &str, fields: &str| {
        format!(
            "{{\"type\":\"inv\",\"thread\":1,{op}}}\n{{\"type\":\"ret\",\"thread\":1{fields}}}\n"
        )
    };
    let gets = gets.iter().map(|fields| call(r#""op":"get""#, fields));
    let text = call(r#""op":"set","value":7"#, "") + &String::from_iter(gets);
    let cell = Sequential::new(None, |held: &mut Option<u8>, op: &Op| match *op {
        Op::Set(value) => held.replace(value).and(None),
        Op::Get => *held,
    });
    match Reader::new().read(text.as_bytes()).unwrap().deserialize() {
        Err(error) => error.to_string(),
        Ok(history) => match check(&cell, &history, Condition::Lin) {
            Verdict::Unknown(unknown) => unknown.to_string(),
            verdict => verdict.name().into(),
        },
    }
}

#[test]
fn a_missing_result_is_no_violation_of_a_specification_of_your_own() {
    for (gets, start) in [
        (&[r#","value":7"#][..], "holds"),
        (&[r#","value":null"#], "violated"),
        (&[r#","value":7"#, ""], "line 6: the result is missing; for none, write null"),
        (&[r#","result":7"#], "line 4: the result is missing; is \"result\" meant to be it?"),
        (&[""], "a result is missing from the file, where get can give 7"),
    ] {
        let said = of_own_specification(gets);
        assert!(said.starts_with(start), "{gets:?}: {said}");
    }
}
