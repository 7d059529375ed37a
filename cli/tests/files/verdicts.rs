//! No pass that skipped a call, no untrue note, and no budget that is not kept.

use std::fs;

use super::{folder, histories, run};

const HOLDS: &str = "0 :invoke :write 1\n0 :ok :write 1\n0 :invoke :read nil\n0 :ok :read 1\n";
const STALE: &str = "0 :invoke :write 1\n0 :ok :write 1\n0 :invoke :read nil\n0 :ok :read 2\n";

#[test]
fn text_and_json_say_whether_a_violation_was_confirmed() {
    let folder = folder(&[("a", STALE), ("b", HOLDS)]);
    for arguments in ["check a", "check a b"] {
        let text = run(folder.path(), arguments, "").stdout;
        assert!(text.contains("; confirmed by a plain search"), "{text}");
        let json = run(folder.path(), &format!("{arguments} --json"), "").stdout;
        assert_eq!(json.matches(r#""confirmed":true"#).count(), 1, "{json}");
    }
    // With no time there is no core, and the whole history is too much for a plain search.
    let writes = |step| (1..=40).map(move |value| format!("{value} :{step} :write {value}\n"));
    let crowd: String = writes("invoke").chain(writes("ok")).collect();
    let crowd = crowd + "0 :invoke :read nil\n0 :ok :read 99\n";
    let check = |options| run(folder.path(), &format!("check - --timeout 0 {options}"), &*crowd);
    assert!(check("").stdout.contains("; not confirmed"));
    assert!(check("--json").stdout.contains(r#""confirmed":false"#));
}

#[test]
fn a_row_that_is_skipped_is_an_error_with_its_line_unless_that_is_allowed() {
    let (here, check) = (histories("verdicts"), "check skipped-row-hides-violation.log");
    let refused = run(&here, check, "");
    assert!(refused.code == 2 && refused.stderr.contains(".log:4: "), "{}", refused.stderr);
    let allowed = run(&here, &format!("{check} --allow-skipped-rows"), "");
    assert!(
        allowed.code == 0 && allowed.stderr.contains("line 4 looks like"),
        "{}",
        allowed.stderr
    );
}

#[test]
fn a_negative_balance_is_named_and_its_permission_survives_in_a_core() {
    let here = histories("verdicts");
    for (file, found) in [("overdrawn", "-4 in account 0"), ("only-reads", "-2 in account 1")] {
        let message = &run(&here, &format!("check bank-{file}.edn --json"), "").each("message")[0];
        assert!(message.contains(found) && !message.contains("stricter"), "{message}");
    }
    let history = fs::read_to_string(here.join("bank-only-reads.edn")).unwrap();
    let scratch = folder(&[]);
    let allowed = run(scratch.path(), "check - --allow-negative-balances --core c --json", history);
    let core = run(scratch.path(), "check c --json", "");
    for message in [allowed.each("message"), core.each("message")].concat() {
        assert!(message.contains("the transfers since can only have left"), "{message}");
    }
}

#[test]
fn a_lost_update_is_not_blamed_on_a_nil_read() {
    let check = run(&histories("verdicts"), "check lost-update-blamed-on-nil.edn", "");
    assert!(check.code == 1 && !check.stdout.contains("--nil-read"), "{}", check.stdout);
}

#[test]
fn a_later_run_leaves_no_evidence_of_an_earlier_one() {
    let folder = folder(&[("out/other.html", "")]);
    let evidence_of = |history: &str| {
        fs::write(folder.path().join("h"), history).unwrap();
        run(folder.path(), "check h --out out", "");
        let files = fs::read_dir(folder.path().join("out")).unwrap();
        let mut names =
            Vec::from_iter(files.map(|it| it.unwrap().file_name().into_string().unwrap()));
        names.sort();
        names.join(" ")
    };
    assert_eq!(evidence_of(STALE), "h.core.jsonl h.html other.html");
    assert_eq!(evidence_of(HOLDS), "h.witness.json other.html");
    assert_eq!(evidence_of(STALE), "h.core.jsonl h.html other.html");
    assert_eq!(evidence_of("0 :ok :write 1\n"), "other.html");
}

#[test]
fn a_long_value_is_shown_by_its_start_and_its_end() {
    let value = format!("start{}end", "x".repeat(1 << 20));
    let history = format!("0 :invoke :read nil\n0 :ok :read \"{value}\"\n");
    for options in ["register", "register --json", "map", "set", "counter"] {
        let check = run(&histories(""), &format!("check - --spec {options}"), &*history);
        assert!(check.code > 0 && check.stdout.len() + check.stderr.len() < 3000, "{options}");
    }
    let hints = run(&histories(""), "check - --spec register --json", history).stdout;
    assert!(hints.contains(r#"--init '\"startxxx"#) && hints.contains(r#"xxxend\"'"#), "{hints}");
}

#[cfg(target_os = "linux")]
mod memory {
    use std::process::{Command, Stdio};

    use crate::files::histories;

    /// The exit code, and the peak of resident memory in MiB.
    #[allow(clippy::zombie_processes, reason = "`wait4` waits for it")]
    fn measure(script: &str) -> (i32, i64) {
        let child = Command::new("sh")
            .args(["-c", script, env!("CARGO_BIN_EXE_histcheck")])
            .current_dir(histories("verdicts"))
            .stdout(Stdio::null())
            .spawn()
            .unwrap();
        // SAFETY: `rusage` is all integers, so zeros are a valid one.
        let (mut status, mut usage) = (0, unsafe { std::mem::zeroed::<libc::rusage>() });
        // SAFETY: both pointers are to locals, and nothing else waits for this child.
        assert!(unsafe { libc::wait4(child.id() as i32, &raw mut status, 0, &raw mut usage) } > 0);
        assert!(libc::WIFEXITED(status), "{script} was killed");
        (libc::WEXITSTATUS(status), usage.ru_maxrss / 1024)
    }

    #[test]
    fn a_search_stays_within_a_tenth_of_its_limit() {
        let (_, start) = measure("exec $0 check wide-deque.jsonl -j 2 --max-memory 0");
        let (code, peak) = measure("exec $0 check wide-deque.jsonl -j 2 --max-memory 64MiB");
        assert!(code == 3 && peak - start <= 70, "{code}: {start} to {peak} MiB");
    }

    #[test]
    fn the_default_limit_fits_a_ulimit() {
        assert_eq!(measure("ulimit -v 524288; exec $0 check wide-deque.jsonl -j 2").0, 3);
    }
}
