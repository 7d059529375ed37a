//! `--spec-command`, with models in the shell's language.

use std::fs;
use std::path::Path;

use assert_cmd::Command;

use super::{Run, folder};

/// A counter whose `add` returns the new count. It logs each question, and runs `$1` before its answer.
const MODEL: &str = r#"
echo $$ >>pids
while read -r asked; do
    echo "$asked" >>questions
    count=${asked#*'"state":'}
    count=${count%%,*}
    case $asked in
        *'"init"'*) echo "{\"state\":0$2}"; continue ;;
        *'"add"'*) count=$((count + 1)) ;;
    esac
    eval "$1"
    echo "{\"outcomes\":[{\"result\":$count,\"state\":$count}]}"
done
"#;

fn call(thread: u32, op: &str, ending: &str) -> String {
    format!(
        "{{\"type\":\"inv\",\"thread\":{thread},\"op\":\"{op}\"}}\n{{\"thread\":{thread},{ending}}}\n"
    )
}

fn returning(op: &str, result: u32) -> String {
    call(1, op, &format!(r#""type":"ret","value":{result}"#))
}

/// So many adds, and then a read of `seen`.
fn history(adds: u32, seen: u32) -> String {
    (1..=adds).map(|count| returning("add", count)).collect::<String>() + &returning("read", seen)
}

fn run(folder: &Path, arguments: &str, model: &str) -> Run {
    let mut command = Command::new(env!("CARGO_BIN_EXE_histcheck"));
    command.current_dir(folder).args(arguments.split_whitespace()).args(["--spec-command", model]);
    let output = command.output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Run {
        code: output.status.code().unwrap(),
        stdout: text(output.stdout),
        stderr: text(output.stderr),
    }
}

fn assert_none_is_running(folder: &Path) {
    for pid in fs::read_to_string(folder.join("pids")).unwrap().lines() {
        // An orphan that has been killed may wait a while to be reaped.
        let stat = fs::read_to_string(format!("/proc/{pid}/stat")).unwrap_or_default();
        assert!(stat.is_empty() || stat.contains(") Z "), "{stat}");
    }
}

#[test]
fn a_program_gives_witnesses_cores_and_pages() {
    let folder = folder(&[
        ("my model.sh", MODEL),
        ("good.jsonl", &history(40, 40)),
        ("bad.jsonl", &history(40, 39)),
    ]);
    let run = |arguments: &str| run(folder.path(), arguments, "sh 'my model.sh'");
    assert_eq!(run("check good.jsonl -c all --witness witness.json").code, 0);
    assert_eq!(run("verify good.jsonl witness.json").code, 0);
    assert_eq!(run("verify bad.jsonl witness.json").code, 1);

    let failed = run("check bad.jsonl --json --core core.jsonl --html page.html");
    assert_eq!((failed.code, failed.each("verdict")), (1, vec!["violated".into()]));
    assert!(
        failed.each("message")[0].starts_with("not linearizable: read on thread 1 returned 39")
    );
    assert!(fs::read_to_string(folder.path().join("page.html")).unwrap().contains("read → 39"));
    let core = fs::read_to_string(folder.path().join("core.jsonl")).unwrap();
    assert!(core.contains(r#""init":"#) && core.lines().count() < 30, "{core}");
    assert_eq!(run("check core.jsonl").code, 1);
    fs::write(
        folder.path().join("mended.jsonl"),
        core.replace(r#""read","value":39"#, r#""read","value":40"#),
    )
    .unwrap();
    assert_eq!(run("check mended.jsonl").code, 0);
    assert_none_is_running(folder.path());
}

#[test]
fn each_copy_is_asked_a_question_once() {
    let folder = folder(&[("model.sh", MODEL), ("bad.jsonl", &history(100, 7))]);
    assert_eq!(run(folder.path(), "check bad.jsonl -c all", "sh model.sh").code, 1);
    let questions = fs::read_to_string(folder.path().join("questions")).unwrap();
    let asked = questions.lines().filter(|line| line.contains(r#""state":50,"op":"add""#));
    // The second time is the test of whether it answers alike.
    assert_eq!(asked.count(), 2);
}

#[test]
fn a_program_that_misbehaves_gets_an_error_with_its_question_and_is_stopped() {
    for (deed, words) in [
        ("echo oops >&2; exit 3", "ended without an answer (exit status: 3)"),
        ("echo oops >&2; sleep 600 & echo $! >>pids; wait", "gave no answer in 2s"),
        ("echo oops >&2; echo debugging", "answer:   debugging"),
        ("echo oops >&2; echo {}", "lacks \"outcomes\""),
        (
            "echo oops >&2; count=$((count + $(wc -l <pids) - 1))",
            "answered one question in two ways",
        ),
    ] {
        let folder = folder(&[("model.sh", MODEL), ("history.jsonl", &history(3, 3))]);
        let run = run(
            folder.path(),
            "check history.jsonl --timeout 2s",
            &format!("sh model.sh '{deed}'"),
        );
        assert_eq!((run.code, &*run.stdout), (2, ""), "{deed}");
        for words in [words, r#"question: {"ask":"step","state":"#, "standard error:\n    oops"] {
            assert!(run.stderr.contains(words), "{deed}: {}", run.stderr);
        }
        assert_none_is_running(folder.path());
    }
}

#[test]
fn what_keeps_a_model_from_being_used_is_named() {
    let lacking = call(1, "add", r#""type":"ret""#);
    let header =
        r#"{"histcheck":1,"spec_command":"sh model.sh"}"#.to_owned() + "\n" + &returning("frob", 1);
    let folder =
        folder(&[("model.sh", MODEL), ("lacking.jsonl", &lacking), ("header.jsonl", &header)]);
    for (model, words) in [
        ("sh model.sh", "lacking.jsonl:2: the result is missing, and the model gives 1 for add"),
        ("./no-such-model", "the model `./no-such-model` cannot be started"),
        ("sh 'model.sh", "missing closing quote"),
    ] {
        let run = run(folder.path(), "check lacking.jsonl", model);
        assert!(run.code == 2 && run.stderr.contains(words), "{}", run.stderr);
    }
    let plain = super::run(folder.path(), "check header.jsonl", "");
    assert!(plain.code == 2 && plain.stderr.contains("--spec-command"), "{}", plain.stderr);
}

#[test]
fn revisions_rule_out_the_timeouts_and_a_wrong_hint_is_caught() {
    let timeouts: String = (2..6).map(|thread| call(thread, "add", r#""type":"info""#)).collect();
    let gap = timeouts + &returning("add", 3) + &returning("read", 2) + &returning("add", 4);
    let folder = folder(&[("model.sh", MODEL), ("gap.jsonl", &gap)]);
    for (arguments, hints, code, words) in [
        ("--revisions add", "", 1, "returned 2"),
        ("", r#","revisions":["add"],"read_only":["read"]"#, 1, "returned 2"),
        ("", r#","read_only":["add"]"#, 3, "`is_read_only` is wrong"),
        ("--revisions read", "", 3, "`revision` is wrong"),
    ] {
        let run = run(
            folder.path(),
            &format!("check gap.jsonl --json {arguments}"),
            &format!("sh model.sh '' '{hints}'"),
        );
        assert!(run.code == code && run.each("message")[0].contains(words), "{}", run.stdout);
    }
}
