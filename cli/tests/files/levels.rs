//! `check --isolation`, and the witnesses and cores of levels.

use std::fs;

use serde_json::{Value, json};

use super::{folder, histories, run};

const COMPLETIONS: &str = "{:type :ok, :process 4, :f :txn, :value [[:append 1 5] [:r 2 [6]]]}
{:type :info, :process 5, :f :txn, :value [[:append 2 6]]}
{:type :fail, :process 6, :f :txn, :value [[:append 2 7]]}
{:type :ok, :process 4, :f :txn, :value [[:r 1 nil]]}
";

fn write_skew() -> String {
    fs::read_to_string(histories("workloads").join("write-skew.edn")).unwrap()
}

fn anomalies(stdout: &str) -> Value {
    stdout.lines().next().unwrap().parse::<Value>().unwrap()["anomalies"].take()
}

#[test]
fn all_gives_each_level_a_line_and_evidence_that_stands_alone() {
    let folder = folder(&[("h.edn", &write_skew())]);
    let run = |arguments: &str| run(folder.path(), arguments, "");
    let all =
        run("check h.edn --isolation all --json --witness w.json --core c.jsonl --html p.html");
    assert_eq!(all.code, 1, "{}", all.stderr);
    assert_eq!(all.each("verdict"), [&["violated"; 3][..], &["holds"; 7]].concat());
    assert_eq!(all.each("condition")[5], "snapshot-isolation");
    assert_eq!(anomalies(&all.stdout), json!(["G2", "write-skew"]));
    assert!(fs::read_to_string(folder.path().join("p.html")).unwrap().contains("G2 (write skew)"));
    assert_eq!(run("check c.jsonl --isolation serializable").code, 1);

    assert!(run("verify h.edn w.json").stdout.contains("strong-snapshot-isolation holds"));
    let witness = fs::read_to_string(folder.path().join("w.json")).unwrap();
    for (from, to) in [("strong-snapshot-isolation", "serializable"), ("[0,", "["), ("[0,", "[1,")]
    {
        fs::write(folder.path().join("bad.json"), witness.replace(from, to)).unwrap();
        let rejected = run("verify h.edn bad.json");
        assert!(
            rejected.code == 1 && rejected.stdout.contains("rejected"),
            "{to}: {}",
            rejected.stdout
        );
    }
    assert!(run("check . --isolation causal").stderr.contains("skipped 3 files"));
}

#[test]
fn a_violation_of_lin_says_which_level_holds() {
    let lin = run(folder(&[]).path(), "check -", write_skew());
    assert!(lin.stdout.contains("--isolation strong-snapshot-isolation holds"), "{}", lin.stdout);
}

#[test]
fn what_only_the_search_refutes_is_named_among_many_files_too() {
    let stale = "{:type :invoke, :process 0, :value [[:w :x 1]]}\n{:type :ok, :process 0, :value [[:w :x 1]]}\n";
    let stale = format!("{stale}{}{}", stale.replace('1', "2"), stale.replace(":w", ":r"));
    let folder = folder(&[("a.edn", &stale), ("b.edn", &stale)]);
    let both = run(folder.path(), "check . --json --isolation strict-serializable", "");
    assert_eq!(anomalies(&both.stdout), json!(["G-single-realtime"]));
}

#[test]
fn completions_get_the_levels_that_need_no_more_than_they_say() {
    let folder = folder(&[]);
    let verdicts = |text: &str, flags: &str| {
        run(folder.path(), &format!("check - --json {flags}"), text).each("verdict")
    };
    let levels = "--isolation serializable,strong-session-serializable,strict-serializable";
    assert_eq!(verdicts(COMPLETIONS, levels), ["violated", "holds", "error"]);
    assert_eq!(verdicts(COMPLETIONS, "-c all"), ["violated", "error", "error"]);
    let converted = run(folder.path(), "convert -", COMPLETIONS).stdout;
    assert_eq!(verdicts(&converted, levels), ["violated", "holds", "error"]);

    let bare = (4..7).fold(COMPLETIONS.replace(":f :txn, ", ""), |text, it| {
        text.replace(&format!(":process {it}, "), "")
    });
    assert_eq!(verdicts(&bare, levels), ["holds", "error", "error"]);
    let invoked = "{:type :invoke, :value [[:w 1 5]]}\n{:type :ok, :value [[:w 1 5]]}\n\
                   {:type :invoke, :value [[:r 1 nil]]}\n{:type :ok, :value [[:r 1 nil]]}\n";
    assert_eq!(verdicts(invoked, levels), ["violated", "holds", "error"]);
    let after_a_note =
        format!("{{:type :info, :process 9, :f :heal, :value []}}\n{}", write_skew());
    assert_eq!(verdicts(&after_a_note, "--isolation strong-snapshot-isolation"), ["holds"]);
}

#[test]
fn a_history_that_has_no_level_gets_the_cause_and_the_line() {
    let twice = "{:type :ok, :value [[:w 1 5]]}\n{:type :ok, :value [[:w 1 5]]}";
    let invoke = "{:type :invoke, :value [[:w 1 6]]}";
    for (text, cause) in [
        (twice.into(), "lines 1, 2: 5 is written to key 1 twice"),
        (format!("{twice}\n{invoke}"), "ends on line 1 was never invoked"),
        (format!("{invoke}\n{invoke}"), "each needs a :process"),
        (format!("{COMPLETIONS}{twice}"), "some have none"),
        ("0 :invoke :cas [1 2]\n0 :ok :cas [1 2]".into(), "line 1: for an isolation level"),
        ("# stack\npush 1 0 1\n".into(), "use --condition"),
    ] {
        let refused = run(folder(&[]).path(), "check - --isolation serializable", text);
        assert!(refused.code == 2 && refused.stderr.contains(cause), "{cause}: {}", refused.stderr);
    }
}

#[test]
fn the_guide_shows_what_is_printed() {
    let guide = include_str!("../../../docs/guides/isolation.md");
    let block = |kind: &str| guide.split_once(kind).unwrap().1.split_once("```").unwrap().0;
    let (command, printed) = block("```console\n$ histcheck ").split_once('\n').unwrap();
    assert_eq!(run(&histories(".."), command, "").stdout, printed);
    let by_hand =
        run(&histories(""), "check - --json --isolation read-committed", block("```clojure"));
    assert_eq!(anomalies(&by_hand.stdout), json!(["G1c"]));
}

#[test]
fn each_bad_read_has_its_sentence() {
    let (writer, failed) = (
        "{:type :ok, :value [[:append 1 5] [:append 1 6]]}",
        "{:type :fail, :value [[:append 1 7]]}",
    );
    for (accesses, sentence) in [
        (
            "[:r 1 [9]]",
            "garbage-read: the txn #1 on thread 2 read 9 at key 1, but no call appended it",
        ),
        (
            "[:r 1 [7]]",
            "G1a: the txn #2 on thread 2 read 7 at key 1, but the txn on thread 1 that appended it failed",
        ),
        (
            "[:r 1 [5]]",
            "G1b: the txn #2 on thread 2 read 5 at key 1, but not what #1 on thread 0 appended there next",
        ),
        (
            "[:r 1 [6 5]]",
            "incompatible-order: the txn #2 on thread 2 read 6 at key 1, but not after what #1",
        ),
        (
            "[:append 1 8] [:r 1 [8 8]]",
            "duplicate-elements: the txn #1 on thread 2 read 8 at key 1, but more than once",
        ),
        (
            "[:r 1 [8]] [:append 1 8]",
            "internal: the txn #1 on thread 2 read 8 at key 1, but only later appended",
        ),
        (
            "[:append 1 8] [:r 1 []]",
            "internal: the txn #1 on thread 2 appended 8 to key 1, but then read the key without",
        ),
    ] {
        let history = format!("{writer}\n{failed}\n{{:type :ok, :value [{accesses}]}}");
        let check = run(&histories(""), "check - --json --isolation read-committed", history);
        assert!(check.each("message")[0].contains(sentence), "{}", check.stdout);
    }
}
