//! `stress` and `explore`, as a script sees them. None of these needs a lucky race.

use std::fs;
use std::path::Path;

use serde_json::Value;

struct Ran {
    code: i32,
    stdout: String,
    stderr: String,
}

impl Ran {
    fn lines(&self) -> Vec<Value> {
        self.stdout.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    fn verdicts(&self) -> Vec<Value> {
        self.lines().iter().map(|line| line["verdict"].clone()).collect()
    }
}

fn run_in(folder: &Path, line: &str) -> Ran {
    let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_histcheck"));
    let output = command.current_dir(folder).args(line.split(' ')).output().unwrap();
    let [stdout, stderr] =
        [output.stdout, output.stderr].map(|text| String::from_utf8(text).unwrap());
    Ran { code: output.status.code().unwrap(), stdout, stderr }
}

fn run(line: &str) -> Ran {
    run_in(tempfile::tempdir().unwrap().path(), line)
}

#[test]
fn a_recorded_soak_has_its_calls_and_holds_under_every_condition() {
    let folder = tempfile::tempdir().unwrap();
    let line =
        "stress treiber --threads 4 --ops 20000 --seed 5 --json --record t.jsonl --html t.html";
    let stress = run_in(folder.path(), line);
    let result = &stress.lines()[0];
    assert_eq!((&result["operations"], &result["seed"]), (&20_000.into(), &5.into()));
    // A busy machine may run the threads one after another.
    let expected = if result["overlap"] == 0.0 { (3, "unknown") } else { (0, "holds") };
    assert_eq!((stress.code, result["verdict"].as_str().unwrap()), expected);

    let check = run_in(folder.path(), "check t.jsonl -c all --json");
    assert_eq!(check.verdicts(), ["holds"; 3]);
    assert_eq!(check.lines()[0]["operations"], 20_000);
    assert!(fs::read_to_string(folder.path().join("t.html")).unwrap().contains("treiber"));
}

#[test]
fn one_thread_tests_nothing_and_is_unknown() {
    let ran = run("stress locked --threads 1 --ops 100");
    assert_eq!(ran.code, 3);
    assert!(ran.stdout.contains("no two calls overlapped"), "{}", ran.stdout);
}

#[test]
fn a_violation_is_shrunk_explained_and_recorded() {
    let folder = tempfile::tempdir().unwrap();
    let explore = run_in(folder.path(), "explore treiber-aba --record aba.jsonl --html aba.html");
    assert_eq!(explore.code, 1);
    for part in ["not linearizable", "pop → 1", "executions", "histcheck check aba.jsonl -c lin"]
    {
        assert!(explore.stdout.contains(part), "{part} is not in {}", explore.stdout);
    }
    let check = run_in(folder.path(), "check aba.jsonl --json");
    assert_eq!((check.code, &check.lines()[0]["operations"]), (1, &4.into()));
    assert!(folder.path().join("aba.html").is_file());
}

#[test]
fn each_condition_gets_a_line_and_the_first_failure_is_recorded() {
    let folder = tempfile::tempdir().unwrap();
    let line = "explore qc-stack -c all --ops 3 --preemptions 1 --json --record qc.jsonl";
    let explore = run_in(folder.path(), line);
    assert_eq!(explore.code, 1);
    assert_eq!(explore.verdicts(), ["violated", "violated", "holds"]);
    let [lin, _, qc] = &explore.lines()[..] else { unreachable!() };
    assert!(lin["message"].as_str().unwrap().starts_with("not linearizable: "));
    assert_eq!((&lin["complete"], &qc["complete"]), (&false.into(), &true.into()));
    assert!(qc["executions"].as_u64() > qc["histories"].as_u64() && qc.get("message").is_none());
    assert_eq!(
        run_in(folder.path(), "check qc.jsonl -c lin,qc --json").verdicts(),
        ["violated", "holds"]
    );
}

#[test]
fn a_cut_off_exploration_is_unknown_and_an_unbounded_one_says_so() {
    let cut_off = run("explore elimination --preemptions all --timeout 50ms --json");
    assert_eq!((cut_off.code, &cut_off.lines()[0]["complete"]), (3, &false.into()));
    let whole = run("explore locked --ops 2 --preemptions all --json");
    assert_eq!((whole.code, &whole.lines()[0]["preemptions"]), (0, &"all".into()));
}

#[test]
fn bad_usage_is_exit_2_with_its_cause() {
    for (line, cause) in [
        ("stress trieber", "the objects are treiber, "),
        ("stress treiber --threads 0", "cannot run 0 threads"),
        ("stress treiber --threads 4 --ops 2", "cannot run 2 calls"),
        ("stress treiber --ops 99999999999", "cannot run 99999999999 calls"),
        ("stress treiber --record missing/t.jsonl", "cannot write missing/t.jsonl"),
        ("stress treiber --record .", "it is a folder"),
        ("stress treiber --record t --html ./t", "both name it"),
        ("explore treiber --threads 5", "the range is 1 to 4"),
        ("explore treiber --preemptions many", "a number, or all"),
    ] {
        let ran = run(line);
        assert_eq!((ran.code, ran.stdout.as_str()), (2, ""), "{line}");
        assert!(ran.stderr.contains(cause), "{line}: {}", ran.stderr);
    }
    assert_eq!(run("explore trieber --json").verdicts(), ["error"]);
}

#[test]
fn list_names_the_objects() {
    assert!(run("list").stdout.contains("\n  treiber-relaxed "));
}

#[test]
fn the_recordings_have_the_verdicts_in_their_table() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../histories/recorded");
    let table = fs::read_to_string(folder.join("README.md")).unwrap();
    let rows: Vec<_> = table.lines().filter(|row| row.contains(".jsonl` |")).collect();
    assert_eq!(rows.len() + 1, fs::read_dir(&folder).unwrap().count());
    for row in rows {
        let cells: Vec<_> = row.split('|').map(|cell| cell.trim_matches([' ', '`'])).collect();
        let check = run_in(&folder, &format!("check {} -c all --json", cells[1]));
        assert_eq!(check.verdicts(), cells[2..5], "{row}");
    }
}
