//! One history has many spellings, and each must mean the same.

use histcheck::Condition::Lin;
use histcheck::format::{NilRead, Reader};
use histcheck::internal::{AnyBuiltin, SpecName};

use super::{fixture, holds, meaning, table};

const REGISTERS: [&str; 6] = [
    "register.jsonl",
    "register.edn",
    "register-vector.edn",
    "register.json",
    "register.txt",
    "register.log",
];
const STACKS: [&str; 4] = ["stack.jsonl", "stack.violin", "stack.fastlin", "stack-operations.json"];

/// Each sample's name and text, and the native lines that it means.
fn samples() -> impl Iterator<Item = (&'static str, String, String)> {
    let family =
        |names: &'static [&str]| names.iter().map(|&name| (name, fixture(name), fixture(names[0])));
    family(&REGISTERS).chain(family(&STACKS))
}

#[test]
fn every_format_is_detected_and_read_however_the_text_was_saved() {
    let utf16 =
        |text: &str, bytes: fn(u16) -> [u8; 2]| Vec::from_iter(text.encode_utf16().flat_map(bytes));
    for (name, text, expected) in samples() {
        let marked = format!("\u{feff}{text}");
        let saved = [
            ("as it is", text.clone().into_bytes()),
            ("a byte-order mark", marked.clone().into()),
            ("UTF-16LE", utf16(&marked, u16::to_le_bytes)),
            ("UTF-16BE", utf16(&marked, u16::to_be_bytes)),
            ("CRLF", text.replace('\n', "\r\n").into()),
            ("CR", text.replace('\n', "\r").into()),
            ("blank lines", format!("\n \n{}", text.replace('\n', " \n\n")).into()),
            ("no last line end", text.trim_end().into()),
        ];
        for (how, bytes) in saved {
            let read = meaning(&Reader::new(), bytes).map_err(|error| error.to_string());
            assert_eq!(read.as_ref(), Ok(&expected), "{name}, {how}");
        }
    }
}

#[test]
fn text_that_could_be_misread_is_refused_with_its_cause() {
    let units = |text: &str| Vec::from_iter(text.encode_utf16().flat_map(u16::to_le_bytes));
    let refusal = |bytes: &[u8]| Reader::new().read(bytes).unwrap_err().to_string();
    let start = "\u{feff}[1] call push(a)\n[1] return\n[2] call pop\n[2] return a";
    assert!(refusal(&units(&start[3..])).contains("no byte-order mark"));
    let utf32 = Vec::from_iter(start.chars().flat_map(|c| u32::from(c).to_le_bytes()));
    assert!(refusal(&utf32).contains("UTF-32"));

    let half_a_pair = &units("🦀")[..2];
    assert!(refusal(&[&units(start), half_a_pair, &units("\n")].concat()).contains("is broken"));
    for cut in [b"b", half_a_pair] {
        let file = [&units(start), cut].concat();
        assert!(refusal(&file).contains("cut short"));
        let whole_lines = meaning(&Reader::new(), start.rsplit_once('\n').unwrap().0).unwrap();
        assert_eq!(meaning(&Reader::new().allow_truncated(true), file).unwrap(), whole_lines);
    }
}

#[test]
fn names_are_read_in_any_letter_case() {
    for (name, text, expected) in samples() {
        let literals = ["null", "true", "nil"];
        let lower = |text: String, word: &str| text.replace(&word.to_ascii_uppercase(), word);
        let shouted = literals.into_iter().fold(text.to_ascii_uppercase(), lower);
        let read =
            meaning(&Reader::new(), shouted).unwrap_or_else(|error| panic!("{name}: {error}"));
        assert_eq!(read.to_ascii_lowercase(), expected, "{name}");
    }
}

#[test]
fn native_events_may_be_pretty_printed_or_in_one_document() {
    let expected = fixture("stack.jsonl");
    let records: Vec<serde_json::Value> =
        expected.lines().map(|line| line.parse().unwrap()).collect();
    let events = serde_json::Value::from(&records[1..]);
    let texts = [
        records.iter().map(|record| format!("{record:#}\n")).collect(),
        format!("{events}"),
        format!("{:#}", serde_json::Value::from(&records[..])),
        format!("{:#}", serde_json::json!({"events": events, "spec": "LIFO"})),
        expected.replace("\"op\"", "\"\\u006fp\"").replace('7', "0.7e1"),
    ];
    for text in texts {
        assert_eq!(meaning(&Reader::new(), &text).unwrap(), expected, "{text}");
    }
}

#[cfg(feature = "compression")]
#[test]
fn compressed_input_is_read_to_its_last_frame_and_refused_if_cut() {
    for name in ["stack.jsonl.gz", "stack.jsonl.zst"] {
        let bytes = std::fs::read(super::fixtures().join(name)).unwrap();
        assert_eq!(meaning(&Reader::new(), &bytes).unwrap(), fixture("stack.jsonl"));
        let cut = &bytes[..bytes.len() - 12];
        let error = meaning(&Reader::new(), cut).unwrap_err();
        assert!(error.to_string().contains("--allow-truncated"), "{name}: {error}");
        let rescued = Reader::new().allow_truncated(true).read(cut).unwrap();
        assert!(rescued.warnings().any(|warning| warning.contains("cut short")), "{name}");
    }
}

#[test]
fn a_specification_is_inferred_only_when_the_names_leave_no_doubt() {
    let inferred = |names: &str| {
        let call = |(thread, name)| format!("[{thread}] call {name}\n");
        let text: String = names.split(' ').enumerate().map(call).collect();
        Reader::new().read(text.as_bytes()).unwrap().spec_name().ok().map(SpecName::name)
    };
    assert_eq!(inferred("push pop"), Some("stack"));
    assert_eq!(inferred("enq deq"), Some("queue"));
    assert_eq!(inferred("pushFront POP-BACK"), Some("deque"));
    assert_eq!(inferred("read write"), Some("register"));
    assert_eq!(inferred("get append"), Some("map"));
    assert_eq!(inferred("insert contains"), Some("set"));
    assert_eq!(inferred("lock unlock"), Some("mutex"));
    for doubtful in ["insert poll", "add remove", "read", "peek", "push fly"] {
        assert_eq!(inferred(doubtful), None, "{doubtful}");
    }
}

#[test]
fn each_specification_holds_for_its_own_run_and_is_violated_by_a_wrong_last_result() {
    let runs = [
        (
            Reader::new().spec("stack").init(histcheck::Value::from_iter([1, 2])),
            "peek=2 pop=2 pop=1",
        ),
        (Reader::new().spec("queue").capacity(1), "offer(1)=true offer(2)=false poll=1"),
        (Reader::new().spec("stack"), "push(1)= size=1 clear= push(3)= length=1"),
        (Reader::new().spec("queue").capacity(1), "offer(1)=true count=1 clear= isEmpty=true"),
        (Reader::new().spec("pq"), "insert(1)= insert(1)= len=2 poll=1 empty=false len=1"),
        (
            Reader::new().spec("set"),
            "add(1)=true add(2)=true size=2 clear= contains(1)=false size=0",
        ),
        (Reader::new().spec("deque"), "push_back(1)= len=1 clear= is_empty=true"),
        (Reader::new().spec("deque"), "push_back(1)= push_front(2)= pop_back=1"),
        (Reader::new().spec("priority-queue"), "insert(0)= insert(1)= poll=1"),
        (Reader::new().spec("min-priority-queue"), "insert(2)= insert(1)= poll=1"),
        (Reader::new().spec("set"), "add(1)=true remove(1)=true add(1)=true contains(1)=true"),
        (Reader::new().spec("cas-register").init(5), "cas(4,0)=false cas(5,1)=true read=1"),
        (Reader::new().spec("counter").init(-2), "add(2)= inc= fetch_add(5)=1"),
    ];
    let log = |run: &str| {
        run.split(' ')
            .map(|call| format!("[0] call {}\n", call.replace('=', "\n[0] return ")))
            .collect::<String>()
    };
    for (reader, run) in runs {
        assert!(holds(&reader, &log(run), Lin), "{run}");
        let (start, last) = run.rsplit_once('=').unwrap();
        let wrong = format!("{start}={}", if last == "true" { "false" } else { "2" });
        assert!(!holds(&reader, &log(&wrong), Lin), "{wrong}");
    }
}

#[test]
fn independent_keys_are_separate_objects_of_any_specification() {
    let queues = Reader::new().spec("queue").independent(true);
    let filled = ["enqueue [:a 1] -> [:a 1]", "enqueue [:b 2] -> [:b 2]"];
    let fine = table(&[filled[0], filled[1], "dequeue [:b nil] -> [:b 2]"]);
    assert!(holds(&queues, &fine, Lin));
    assert!(holds(&Reader::new(), &meaning(&queues, &fine).unwrap(), Lin));
    assert!(!holds(&queues, &table(&[filled[0], filled[1], "dequeue [:b nil] -> [:b 1]"]), Lin));

    let locks = Reader::new().spec("mutex").independent(true);
    let acquire = ["acquire [1 nil] -> [1 nil]", "acquire [2 nil] -> [2 nil]"];
    assert!(holds(&locks, &table(&acquire), Lin));
    assert!(!holds(&locks, &table(&[acquire[0], acquire[1], acquire[0]]), Lin));
}

#[test]
fn a_nil_read_that_matches_anything_leaves_the_rest_of_its_transaction_in_force() {
    let any = Reader::new().nil_read(NilRead::Any);
    let history = |y_seen: u8| {
        table(&[
            "txn [[:w :x 1] [:w :y 1]] -> [[:w :x 1] [:w :y 1]]",
            &format!(
                "txn [[:r :x nil] [:r :y nil] [:w :x 2]] -> [[:r :x nil] [:r :y {y_seen}] [:w :x 2]]"
            ),
            "txn [[:r :y nil]] -> [[:r :y nil]]",
            "txn [[:r :x nil]] -> [[:r :x 2]]",
        ])
    };
    assert!(!holds(&Reader::new(), &history(1), Lin));
    assert!(holds(&any, &history(1), Lin));
    assert!(!holds(&any, &history(9), Lin));
}

#[test]
fn fastlins_sets_name_their_answers() {
    let text = "# set\ninsert -1 1 2\ncontains_true -1 3 4\nremove -1 5 6\ncontains_false -1 7 8\n";
    assert!(holds(&Reader::new(), text, Lin));
    assert!(!holds(&Reader::new(), &text.replace("false", "true"), Lin));
}

#[test]
fn a_long_integer_with_a_zero_fraction_stays_exact() {
    let json = r#"{"type":"inv","thread":0,"op":"push","value":[9007199254740993.0,1.50,"2.0"]}"#;
    let edn = r#"{:type :invoke :process 0 :f :push :value [9007199254740993.00 1.50 "2.0"]}"#;
    for text in [json, edn] {
        let read = meaning(&Reader::new(), text).unwrap();
        assert!(read.contains(r#"[9007199254740993,1.5,"2.0"]"#), "{read}");
    }
}

#[test]
fn lines_that_are_skipped_may_be_in_any_encoding() {
    for name in ["register.log", "stack.violin", "stack.fastlin"] {
        let text = fixture(name);
        let with_latin_1 = [b"# caf\xe9 au lait\n", text.as_bytes()].concat();
        assert_eq!(
            meaning(&Reader::new(), with_latin_1).unwrap(),
            meaning(&Reader::new(), text).unwrap()
        );
    }
}
