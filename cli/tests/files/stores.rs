//! The folders in which Jepsen stores its runs.

use std::fs;

use super::{folder, histories, run};

const HOLDS: &str = "0\t:invoke\t:write\t1\n";
const VIOLATED: &str = "0\t:invoke\t:write\t1\n1\t:invoke\t:read\tnil\n1\t:ok\t:read\t2\n";

#[test]
fn a_run_is_one_history_which_needs_no_flag() {
    for options in ["", "--independent", "--spec register", "--spec register --independent"] {
        for path in ["store", "store/t/run1"] {
            let check = run(&histories("reading"), &format!("check {path} --json {options}"), "");
            assert_eq!(check.each("file"), ["store/t/run1/history.edn"], "{options}");
            assert_eq!((check.code, check.each("verdict")), (0, vec!["holds".into()]));
        }
    }
}

#[test]
fn each_run_gives_the_best_spelling_that_it_has_and_other_folders_give_every_file() {
    let log = format!("jepsen.util: {HOLDS}");
    let folder = folder(&[
        ("a/history.txt", HOLDS),
        ("a/jepsen.log", &log),
        ("a/n1/db.log", r#"{"type":"server","thread":"main"}"#),
        ("a/independent/0/history.edn", VIOLATED),
        ("a/independent/0/results.edn", "{}"),
        ("a/older/history.edn", ""),
        ("a/older/jepsen.log", &log),
        ("b/history.txt", HOLDS),
        ("b/mine.txt", HOLDS),
    ]);
    let check = run(folder.path(), "check a b --json", "");
    assert_eq!(
        check.each("file"),
        ["a/history.txt", "a/older/jepsen.log", "b/history.txt", "b/mine.txt"]
    );
    assert!(check.code == 0 && check.stderr.contains("skipped 5 files"), "{}", check.stderr);
    assert_eq!(run(folder.path(), "check a/independent", "").code, 1);
}

#[test]
fn a_run_that_never_began_is_skipped_but_one_whose_history_is_lost_is_an_error() {
    let code = |name: &str| {
        let other = (&*format!("2/{name}"), "INFO jepsen.core: no nodes\n");
        let files = [("1/history.txt", HOLDS), other, ("2/test.jepsen", "")];
        run(folder(&files).path(), "check .", "").code
    };
    assert_eq!([code("jepsen.log"), code("history.edn")], [0, 2]);
}

#[cfg(unix)]
#[test]
fn a_link_to_a_run_names_it_for_every_command_and_does_not_repeat_it() {
    let folder = folder(&[("store/t/1/history.txt", HOLDS), ("store/t/1/results.edn", "{}")]);
    for link in ["store/latest", "store/current"] {
        std::os::unix::fs::symlink("t/1", folder.path().join(link)).unwrap();
    }
    let here = |arguments| run(folder.path(), arguments, "");
    assert_eq!(here("check store --json").each("file"), ["store/t/1/history.txt"]);
    assert_eq!(here("check store/latest --witness w.json").code, 0);
    assert_eq!(here("verify store/current w.json").code, 0);
    assert_eq!(here("convert store/latest").stdout.lines().count(), 2);
}

#[test]
fn a_put_that_returns_the_old_value_is_told_to_be_a_swap_which_can_then_be_checked() {
    let here = histories("reading");
    let text = fs::read_to_string(here.join("put-returns-old-value.jsonl")).unwrap();
    let check = run(&here, "check -", &*text);
    assert!(check.stderr.contains("swap") && !check.stderr.contains("fail"), "{}", check.stderr);
    assert_eq!(run(&here, "check -", text.replace("\"put\"", "\"swap\"")).code, 1);
}
