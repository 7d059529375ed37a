//! What a Jepsen or Maelstrom user is told.

use std::fs;

use super::{folder, histories, run};

/// The rows of calls that run one at a time, each written as "process f value type result".
fn rows(calls: &str) -> String {
    let rows = |call: &str| {
        let (asked, ending) = call.split_once(" -> ").unwrap_or((call, "ok"));
        let [process, f, value] = asked.splitn(3, ' ').collect::<Vec<_>>()[..] else { panic!() };
        let (kind, result) = ending.split_once(' ').unwrap_or((ending, value));
        format!(
            "{{:type :invoke :process {process} :f :{f} :value {value}}}\n\
             {{:type :{kind} :process {process} :f :{f} :value {result}}}\n"
        )
    };
    calls.split("; ").map(rows).collect()
}

#[test]
fn a_violation_is_excused_just_where_the_usual_checker_would_pass() {
    let counter = "0 add 3; 2 add 5 -> info; 1 read nil -> ok 0; 1 read nil -> ok";
    let set = "0 add 1; 0 add 2; 1 read nil -> ok [2]; 1 read nil -> ok";
    let bank = "0 read nil -> ok {0 6, 1 4}; 0 read nil -> ok";
    let queue = "0 enqueue 1; 0 enqueue 2; 0 dequeue nil -> ok 2; 0 drain nil -> ok";
    for (words, start, passed, failed) in [
        ("only the final reads", counter, " 8 :final? true", &[" 4 :final? true", " 8"][..]),
        ("let reads lag", set, " [1 2]", &[" [2]", " [1 2 3]"]),
        ("by its total", bank, " {0 3, 1 7}", &[" {0 3, 1 4}", " {0 11, 1 -1}"]),
        ("ignores order", queue, " [1]", &[" []", " [1 9]"]),
    ] {
        let check = |options: &str, history: &str| {
            let check = run(&histories(""), &format!("check - {options}"), history);
            assert_eq!(check.code, 1, "{history}{}", check.stderr);
            check.stdout
        };
        let history = rows(&format!("{start}{passed}"));
        assert!(check("", &history).lines().last().unwrap().contains(words), "{history}");
        assert!(check("--json", &history).contains(words));
        // The same calls in another format come with no usual checker.
        assert!(!check("", &run(&histories(""), "convert -", history).stdout).contains("stricter"));
        for end in failed {
            assert!(
                !check("", &rows(&format!("{start}{end}"))).contains("stricter"),
                "{start}{end}"
            );
        }
    }
    for file in ["aborted-read-is-excused.edn", "bank-total-is-excused.edn"] {
        assert!(
            !run(&histories("verdicts"), &format!("check {file}"), "").stdout.contains("stricter")
        );
    }
    assert!(!run(&histories("workloads"), "check broadcast.edn", "").stdout.contains("note"));
}

#[test]
fn a_store_of_mixed_workloads_gets_a_line_for_each_run_and_a_total() {
    let names = ["broadcast", "counter-catches-up", "kafka-send-and-poll", "list-append-good"];
    let files = names.iter().flat_map(|name| {
        let history = fs::read_to_string(histories("workloads").join(format!("{name}.edn")));
        [
            (format!("{name}/history.edn"), history.unwrap()),
            (format!("{name}/results.edn"), "{}".into()),
        ]
    });
    let files: Vec<(String, String)> = files.collect();
    let store = folder(&Vec::from_iter(files.iter().map(|(name, text)| (&**name, &**text))));
    let check = run(store.path(), "check .", "");
    let lines: Vec<&str> = check.stdout.lines().collect();
    let verdicts = ["lin holds", "lin violated", "error", "lin holds"];
    for (line, (name, verdict)) in lines.iter().zip(names.iter().zip(verdicts)) {
        assert!(line.starts_with(verdict) && line.contains(name), "{}", check.stdout);
    }
    assert!(lines[1].contains("final reads") && check.stderr.contains("Kafka"));
    assert_eq!(lines[4..], ["4 histories: 2 holds, 1 violated, 0 unknown, 1 error"]);
}

#[test]
fn the_guide_shows_what_is_printed() {
    let guide = include_str!("../../../docs/guides/jepsen.md");
    let transcripts = guide.split("```console\n$ histcheck ").skip(1);
    assert!(transcripts.clone().count() > 0);
    for transcript in transcripts {
        let (arguments, rest) = transcript.split_once('\n').unwrap();
        let printed = run(&histories(".."), arguments, "").stdout;
        assert_eq!(printed, rest.split_once("```").unwrap().0);
    }
}

#[test]
fn drains_that_take_turns_are_told_that_each_counts_as_one_step() {
    let enqueues =
        (1..=3).map(|value| format!("0 :invoke :enqueue {value}\n0 :ok :enqueue {value}\n"));
    let drains =
        "1 :invoke :drain nil\n2 :invoke :drain nil\n1 :ok :drain [1 3]\n2 :ok :drain [2]\n";
    let check = run(&histories(""), "check -", enqueues.collect::<String>() + drains);
    assert!(check.code == 1 && check.stdout.contains("loop of dequeues"), "{}", check.stdout);
}
