//! Jepsen's and Maelstrom's workloads, as files spell them.

use histcheck::Condition::Lin;
use histcheck::format::{NilRead, Reader};
use histcheck::internal::AnyBuiltin;
use histcheck::{History, Value};

use super::{holds, meaning, table};

fn inferred(calls: &[&str]) -> &'static str {
    Reader::new().read(table(calls).as_bytes()).unwrap().spec_name().unwrap().name()
}

fn error(reader: &Reader, text: &str) -> String {
    meaning(reader, text).unwrap_err().to_string()
}

fn json(text: &str) -> Value {
    serde_json::from_str(text).unwrap()
}

#[test]
fn values_tell_apart_the_workloads_that_share_their_names() {
    assert_eq!(inferred(&["add 1 -> 1", "read nil -> 1"]), "counter");
    assert_eq!(inferred(&["add 1 -> 1", "read nil -> #{1}"]), "set");
    assert_eq!(inferred(&["add [:k 1] -> [:k 1]", "read [:k nil] -> [:k 1]"]), "counter");
    assert_eq!(inferred(&["add [:k 1] -> [:k 1]", "read [:k nil] -> [:k [1]]"]), "set");
    assert_eq!(inferred(&["put [1] -> [1]", "read nil -> [1]"]), "register");
    assert_eq!(inferred(&["broadcast 1 -> 1", "read nil -> nil"]), "set");
    assert_eq!(inferred(&["enqueue 1 -> 1", "drain nil -> [1]"]), "queue");
    assert_eq!(inferred(&["go [[:append 1 2]] -> [[:append 1 2]]"]), "list-append");
    assert_eq!(inferred(&["go [[:w 1 2]] -> [[:w 1 2]]"]), "map");
}

#[test]
fn an_addition_to_a_set_survives_conversion_however_it_ends() {
    let reader = Reader::new().spec("set");
    for name in ["broadcast", "add", "insert", "put"] {
        for end in ["ok", "fail", "info"] {
            let text = format!("0 :invoke :{name} 2\n0 :{end} :{name} 2\n");
            let converted = meaning(&reader, &text).unwrap();
            assert_eq!(meaning(&reader, &converted).unwrap(), converted, "{text}");
        }
    }
}

#[test]
fn transactions_may_have_keys_or_no_name_in_edn_and_in_json() {
    let keyed = |seen: &str| {
        table(&[
            "write [:a [[:append 1 2]]] -> [:a [[:append 1 2]]]",
            "read [:b [[:r 1 nil]]] -> [:b [[:r 1 nil]]]",
            &format!("read [:a [[:r 1 nil]]] -> [:a [[:r 1 {seen}]]]"),
        ])
    };
    assert!(
        holds(&Reader::new(), &keyed("[2]"), Lin) && !holds(&Reader::new(), &keyed("nil"), Lin)
    );

    let nameless = r#"{"type":"invoke","process":0,"value":[["w",1,2],["r",1,null]]}
        {"type":"ok","process":0,"value":[["w",1,2],["r",1,null]]}"#;
    assert!(!holds(&Reader::new().spec("rw-register"), nameless, Lin));
    assert!(holds(&Reader::new().nil_read(NilRead::Any), nameless, Lin));
}

#[test]
fn a_result_of_the_wrong_kind_is_refused_with_its_line() {
    let cases = [
        ("list-append", "txn [[:r 1 nil]] -> [[:r 1 7]]", "line 2: a read gives a list"),
        (
            "list-append",
            "txn [[:w 1 2]] -> [[:w 1 2]]",
            "line 1: each part of a txn is [read or append",
        ),
        ("set", "read nil -> 7", "line 2: this operation returns an array"),
        ("bank", "read nil -> {0 nil}", "line 2: money is a 64-bit integer"),
        ("bank", "transfer {:from 0 :to 1} -> nil", "line 1: the value of a transfer has"),
        ("unique-ids", "generate nil -> nil", "line 2: this operation returns an id"),
    ];
    for (spec, call, cause) in cases {
        let error = error(&Reader::new().spec(spec), &table(&[call]));
        assert!(error.starts_with(cause), "{error}");
    }
}

#[test]
fn what_cannot_be_checked_is_named_and_no_flag_is_suggested() {
    let kafka = table(&[r#"send [[:send "a" 1]] -> [[:send "a" [0 1]]]"#]);
    let cases = [
        (Reader::new(), kafka.clone(), "Kafka"),
        (Reader::new().spec("queue"), kafka, "Kafka"),
        (Reader::new(), table(&[r#"echo "hi" -> {:echo "hi"}"#]), "echo"),
        (Reader::new(), r#"[{"ClientId":0,"Input":1,"Call":1,"Return":2}]"#.into(), "Porcupine"),
        (
            Reader::new(),
            "<!doctype html>\n<html>\n<title>Porcupine</title>\n".into(),
            "Porcupine drew",
        ),
    ];
    for (reader, text, name) in cases {
        let error = error(&reader, &text);
        assert!(error.contains(name) && !error.contains("--"), "{error}");
    }
}

#[test]
fn a_flat_cas_is_a_pair_too() {
    let text = |seen: u8| {
        table(&[
            "write [:a 1] -> [:a 1]",
            "cas [:a 1 2] -> [:a 1 2]",
            &format!("read [:a nil] -> [:a {seen}]"),
        ])
    };
    for reader in [Reader::new(), Reader::new().independent(true)] {
        assert!(holds(&reader, &text(2), Lin) && !holds(&reader, &text(1), Lin));
    }
}

#[test]
fn a_bank_reads_its_balances_from_a_map_or_a_vector_and_may_be_told_the_first() {
    for [first, last] in [["{0 6, 1 4}", "{0 4, 1 6}"], ["[6 4]", "[4 6]"]] {
        let transfer = "transfer {:from 0 :to 1 :amount 2} -> {:from 0 :to 1 :amount 2}";
        let text =
            table(&[&format!("read nil -> {first}"), transfer, &format!("read nil -> {last}")]);
        assert!(holds(&Reader::new(), &text, Lin));
        assert!(holds(&Reader::new().init(json("[6,4]")), &text, Lin));
        assert!(!holds(&Reader::new().init(json(r#"{"0":10}"#)), &text, Lin));
        assert!(!holds(&Reader::new(), &text.replace(last, first), Lin));
    }
}

#[test]
fn each_key_may_start_with_a_value_of_its_own() {
    let reads = "[[:r 1 nil] [:r :x nil] [:r 2 nil]] -> [[:r 1 5] [:r :x 6] [:r 2 0]]";
    let independent = format!("txn [:k {}]", reads.replace(" -> ", "] -> [:k "));
    for text in [table(&[&format!("txn {reads}")]), table(&[&independent])] {
        for inits in [r#"{"1":5,"x":6}"#, r#"[[1,5],["x",6]]"#] {
            let reader = Reader::new().init(0).init_by_key(json(inits));
            assert!(holds(&reader, &text, Lin), "{inits}");
            assert!(holds(&Reader::new(), &meaning(&reader, &text).unwrap(), Lin));
        }
        assert!(!holds(&Reader::new().init(0).init_by_key(json(r#"{"1":5}"#)), &text, Lin));
    }

    let pops =
        table(&["pop [:a nil] -> [:a 1]", "pop [:b nil] -> [:b 2]", "pop [:c nil] -> [:c nil]"]);
    let stacks = Reader::new().spec("stack").init(json("[2]"));
    let reader = stacks.clone().init_by_key(json(r#"{"a":[1],"c":[]}"#));
    assert!(holds(&reader, &pops, Lin) && !holds(&stacks, &pops, Lin));
    assert!(holds(&Reader::new(), &meaning(&reader, &pops).unwrap(), Lin));

    let refusal = |inits: &str, text: &str| error(&stacks.clone().init_by_key(json(inits)), text);
    assert!(refusal(r#"{"a":1}"#, &pops).starts_with(r#"at key "a", a collection's init is"#));
    assert!(refusal("[1]", &pops).contains("an array of [key, init], but has 1"));
    assert!(refusal(r#"{"a":[1]}"#, &table(&["pop nil -> 2"])).contains("only for a map"));
}

#[test]
fn long_reads_keep_their_values_and_their_order() {
    #[derive(Debug, serde::Deserialize)]
    enum Op {
        Add(serde::de::IgnoredAny),
        Read,
    }

    let names = |count: usize| Vec::from_iter((0..count).rev().map(|number| format!("v{number}")));
    let read = |names: &[String]| format!("read nil -> [:{}]", names.join(" :"));
    let mut calls: Vec<String> = Vec::new();
    for count in 1..=300 {
        calls.push(format!("add :v{0} -> :v{0}", count - 1));
        calls.extend((count % 50 == 0).then(|| read(&names(count))));
    }
    let text = |calls: &[String]| table(&Vec::from_iter(calls.iter().map(String::as_str)));
    assert!(holds(&Reader::new(), &text(&calls), Lin));

    let recording = Reader::new().read(text(&calls).as_bytes()).unwrap();
    let mut native = Vec::new();
    recording.write_native(&mut native).unwrap();
    let history: History<Op, Value> = recording.deserialize().unwrap();
    let last = Value::from_iter(names(300));
    assert_eq!(history.calls().last().unwrap().result(), Some(&last));
    assert!(String::from_utf8(native).unwrap().contains(&last.to_string()));

    calls.push(read(&names(299)));
    assert!(!holds(&Reader::new(), &text(&calls), Lin));
}
