//! What Jepsen prints around its rows, and what Knossos makes of its values.

use histcheck::Condition::Lin;
use histcheck::format::{NilRead, Reader};

use super::{fixture, holds, meaning, table};

fn warnings(text: &str) -> Vec<String> {
    Reader::new().read(text.as_bytes()).unwrap().warnings().map(Into::into).collect()
}

#[test]
fn a_row_may_follow_a_time_and_may_be_logged_as_json() {
    let (rows, expected) = (fixture("register.txt"), fixture("register.jsonl"));
    let times = ["", "[ 1000 ] ", "[1000]", "1000 ", "1000\t", "(1.5ms) ", "2030-01-01T00:00:00Z "];
    for time in times {
        let bare = |row: &str| format!("{time}{row}\n");
        let logged = |row: &str| format!("INFO\t[jepsen worker 0] jepsen.print: {time}{row}\n");
        let json = |row: &str| {
            let message = format!("{time}{row}");
            let line = serde_json::json!({
                "@version": "1", "message": message, "logger_name": "jepsen.util",
                "type": "log", "thread": "worker 0",
            });
            format!("{line}\n{{\"message\":\"waiting\",\"logger_name\":\"jepsen.core\"}}\n")
        };
        for spell in [&bare as &dyn Fn(&str) -> String, &logged, &json] {
            let text: String = rows.lines().map(spell).collect();
            assert_eq!(meaning(&Reader::new(), &text).unwrap(), expected, "{text}");
            assert_eq!(warnings(&text), [""; 0]);
        }
    }
}

#[test]
fn a_line_that_looks_like_a_row_and_is_skipped_is_an_error_or_on_request_a_warning() {
    let skipped = [
        "INFO [jepsen worker 0] my.test: 1\t:ok\t:read\t7",
        "INFO [jepsen worker 0] jepsen.util: on node n1 1 :ok :read 7",
        "INFO [jepsen worker 0] my.test: 1 :OK :read 7",
        "INFO [jepsen worker 0] my.test: \"c1\"\t:ok\t:read\t7",
        "INFO [jepsen worker 0] jepsen.ut1\t:ok\t:read\t7",
        r#"{"message":"1\t:ok\t:read\t7","logger_name":"jepsen.etcd"}"#,
    ];
    let start = "INFO jepsen.core: {:process 1, :type :ok, :f :read} {:count 5 :ok 3}\n";
    let misspelt = "jepsen.util: 0 :invoke :read nil\njepsen.util: 0\tokay\t:read\t7\n";
    assert_eq!(Reader::new().read(misspelt.as_bytes()).unwrap_err().line(), Some(2));
    let nemesis = "INFO my.test: :nemesis\t:info\t:start\tnil\njepsen.util: 0 :invoke :write 1\n";
    assert_eq!(warnings(nemesis), [""; 0]);
    let warnings = |text: &str| {
        let recording = Reader::new().allow_skipped_rows(true).read(text.as_bytes()).unwrap();
        Vec::from_iter(recording.warnings().map(String::from))
    };
    for line in skipped {
        let text = format!("{start}{line}\njepsen.util: 0 :invoke :write 1\n");
        assert_eq!(Reader::new().read(text.as_bytes()).unwrap_err().line(), Some(2));
        let warnings = warnings(&text);
        assert!(
            matches!(&warnings[..], [only] if only.starts_with("line 2 looks like")),
            "{warnings:?}"
        );
        let error = Reader::new().read(format!("{start}{line}\n").as_bytes()).unwrap_err();
        assert!(error.line() == Some(2) && !error.is_not_a_history(), "{error}");
    }
    let many = format!(
        "{start}jepsen.util: 0 :invoke :write 1\n{}",
        format!("{}\n", skipped[0]).repeat(99)
    );
    assert_eq!(warnings(&many)[5..], ["99 such lines are skipped in all"]);
}

#[test]
fn an_errors_text_runs_on_until_the_next_row() {
    let text = "0\t:invoke\t:write\t1\n0\t:info\t:write\t1\tlost:\nthe info was late\n{:type :ok :a 1}\n\
                :nemesis\t:info\t:kill\t#error {\n :cause 1}\n1\t:invoke\t:read\tnil\n1\t:ok\t:read\t1\n";
    let recording = Reader::new().read(text.as_bytes()).unwrap();
    let error = "lost:\nthe info was late\n{:type :ok :a 1}".into();
    assert_eq!(Vec::from_iter(recording.sources().fields(1)), [("error", &error)]);
    assert_eq!((recording.call_count(), recording.sources().line(3)), (2, Some(7)));
    let line_of = |text: &str| Reader::new().read(text.as_bytes()).unwrap_err().line();
    assert_eq!(line_of(&format!("{text}no error came before\n")), Some(9));
    assert_eq!(line_of(&text.replace("1\t:invoke", "1\t:invkoe")), Some(7));
    assert_eq!(line_of(&text.replace("the info", "x 1\t:ok\t:read\t1")), Some(3));
}

#[test]
fn an_error_may_be_in_any_encoding_but_a_value_may_not() {
    for logger in ["", "jepsen.util: "] {
        let read = |ending: &[u8]| {
            let rows = format!("{logger}0\t:invoke\t:write\t1\n{logger}0\t:info\t:write\t");
            Reader::new().read(&[rows.as_bytes(), ending].concat()[..])
        };
        assert_eq!(read(b"1\trefus\xe9\nd\xe9j\xe0\n").unwrap().call_count(), 1);
        assert_eq!(read(b"\"\xe9\"\n").unwrap_err().line(), Some(2));
    }
}

#[test]
fn a_value_that_only_the_ok_gives_is_the_calls_own() {
    let runs: [(&str, &[&str]); 8] = [
        ("register", &["write nil -> 3", "read nil -> 3"]),
        ("register", &["write {:id nil} -> {:id 3}", "read nil -> {:id 3}"]),
        (
            "register",
            &["write 1 -> 1", "cas nil -> [1 2]", "cas [2 nil] -> [2 3]", "read nil -> 3"],
        ),
        (
            "register",
            &["write [:k nil] -> [:k 1]", "cas [:k nil] -> [:k [1 3]]", "read [:k nil] -> [:k 3]"],
        ),
        ("queue", &["enqueue nil -> 3", "dequeue nil -> 3"]),
        ("counter", &["add nil -> 2", "inc nil -> 9", "read nil -> 3"]),
        ("map", &["txn [[:w 0 nil]] -> [[:w 0 3]]", "txn nil -> [[:r 0 3]]"]),
        (
            "map",
            &[
                "put [0 3] -> [0 3]",
                "swap [0 nil] -> [0 3]",
                "get [0 nil] -> [0 nil]",
                "put [0 3] -> [0 3]",
                "get [0 nil] -> [0 3]",
            ],
        ),
    ];
    for (spec, calls) in runs {
        let (reader, text) = (Reader::new().spec(spec), table(calls));
        assert!(holds(&reader, &text, Lin), "{text}");
        let (start, end) = text.rsplit_once('3').unwrap();
        assert!(!holds(&reader, &format!("{start}4{end}"), Lin), "{text}");
    }
    assert!(holds(&Reader::new(), "0 :invoke :enqueue nil\n0 :fail :enqueue nil\n", Lin));
}

#[test]
fn keys_need_no_flag_where_the_values_leave_no_doubt() {
    let evident: [&[&str]; 5] = [
        &["write [0 1] -> [0 1]", "read [1 nil] -> [1 nil]"],
        &["write [0 1] -> [0 1]", "cas [0 [1 2]] -> [0 [1 2]]", "cas [0 [1 2]] -> [0 false]"],
        &["enqueue [:a 1] -> [:a 1]", "dequeue [:b nil] -> [:b nil]"],
        &["acquire [[1 2] nil] -> [[1 2] nil]"],
        &["txn [0 [[:r :x nil]]] -> [0 [[:r :x nil]]]"],
    ];
    for text in evident.map(table) {
        for reader in [Reader::new(), Reader::new().nil_read(NilRead::Any)] {
            let flagged = meaning(&reader.clone().independent(true), &text).unwrap();
            assert_eq!(meaning(&reader, &text).unwrap(), flagged);
        }
    }
    assert!(Reader::new().read(table(evident[0]).as_bytes()).unwrap().has_nil_reads());

    let of_one_object: [&[&str]; 4] = [
        &["write [0 1] -> [0 1]", "read nil -> [0 1]"],
        &["cas [nil [0 1]] -> [nil [0 1]]", "cas [[0 1] [0 2]] -> [[0 1] [0 2]]"],
        &["push [1 nil] -> [1 nil]"],
        &["txn [[:w 0 1] [:r 0 nil]] -> [[:w 0 1] [:r 0 1]]"],
    ];
    for text in of_one_object.map(table) {
        assert!(!meaning(&Reader::new(), &text).unwrap().contains("\"key\""), "{text}");
        assert!(holds(&Reader::new(), &text, Lin), "{text}");
    }
}

#[test]
fn a_flag_is_advised_only_where_it_helps() {
    let advises = |reader: Reader, text: &str, flag| {
        meaning(&reader, text).unwrap_err().to_string().contains(flag)
    };
    let map = || Reader::new().spec("map");
    let puts = table(&["put [0 1] -> [0 1]"]);
    assert!(advises(map(), &puts, "--independent") && holds(&map().independent(true), &puts, Lin));
    assert!(!advises(map(), &table(&["cas [0 1] -> [0 1]", "read nil -> 1"]), "--independent"));
    assert!(!advises(
        Reader::new(),
        &table(&["write 1 -> 1", "read [0 nil] -> [0 1]"]),
        "--independent"
    ));
    assert!(!advises(Reader::new(), &table(&["echo 1 -> 1"]), "--spec"));
    assert!(!advises(Reader::new(), "some words\n", "--format"));
    for only_record in ["{:type :invoke :process 0", "[1] call push(a", "jepsen.util: 0 :invoke"] {
        assert!(!advises(Reader::new(), only_record, "--allow-truncated"), "{only_record}");
    }
}
