//! What a job of continuous integration asks of `cargo histcheck`.

use std::fs;
use std::path::Path;
use std::process::Command;

use super::{exits, folder_of, subcommand, workspace};

const TESTS: &str = r#"
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
#[test]
fn adds() {
    let count = AtomicU64::new(0);
    let add = || { let old = count.load(SeqCst); count.store(old + 1, SeqCst) };
    std::thread::scope(|scope| { scope.spawn(add); add() });
    assert_eq!(count.into_inner(), 2, "<lost> & \"gone\"\u{1}");
}
#[test]
fn draws() { panic!("drew {}.", std::hash::BuildHasher::hash_one(&std::hash::RandomState::new(), 0)) }
#[test]
fn is_run_by() { assert_eq!(std::env::var("RUN_BY").as_deref(), Ok("the runner")) }
#[test]
fn listens() { std::net::TcpListener::bind("127.0.0.1:0").unwrap(); }
"#;
const KEPT: &str = "histcheck-regressions.txt";

fn interleave(folder: &Path, arguments: &str) -> Command {
    subcommand(folder, &format!("interleave --offline {arguments}"))
}

/// They share a package, as its first build takes most of their time.
#[test]
fn plain_tests_fit_a_job() {
    let manifest = r#"package = { name = "job", edition = "2024" }"#;
    let folder =
        folder_of(&[("Cargo.toml", manifest), ("src/lib.rs", TESTS), (".cargo/config.toml", "")]);
    results_are_written_as_junit(folder.path());
    variables_take_the_place_of_defaults(folder.path());
    a_kept_schedule_fails_again_until_the_code_changes(folder.path());
    the_runner_is_cargos(folder.path());
}

fn results_are_written_as_junit(folder: &Path) {
    exits(&mut interleave(folder, "--duration=900s --junit=junit.xml"), 1);
    let xml = fs::read_to_string(folder.join("junit.xml")).unwrap();
    for part in [
        r#"<testsuite name="job" tests="4" failures="3" errors="1""#,
        r#"<testcase name="adds" classname="job""#,
        r#"<failure type="panic" message="panicked: "#,
        r"&lt;lost&gt; &amp; &quot;gone&quot;\u{1}",
        "replay:  cargo histcheck interleave",
        r#"<error type="unknown" message="the scheduler cannot control the test: it uses a socket"#,
    ] {
        assert!(xml.contains(part), "{part}: {xml}");
    }
    assert!(!folder.join(KEPT).exists());
}

fn variables_take_the_place_of_defaults(folder: &Path) {
    let drawn = |option: &str, variable: &str| {
        let text = exits(
            interleave(folder, &format!("draws {option}")).env("HISTCHECK_SEED", variable),
            1,
        );
        text.split("drew ").nth(1).unwrap().split('.').next().unwrap().to_owned()
    };
    assert_eq!(drawn("", "7"), drawn("--seed=7", "8"));
    assert_ne!(drawn("", "7"), drawn("", ""));
    // A kept schedule has its own random numbers.
    assert_eq!(drawn("--keep", "7"), drawn("", "8"));
    fs::remove_file(folder.join(KEPT)).unwrap();
    let text = exits(interleave(folder, "").env("HISTCHECK_DURATION", "10"), 101);
    assert!(text.contains("HISTCHECK_DURATION=\"10\": time unit needed"), "{text}");
}

fn a_kept_schedule_fails_again_until_the_code_changes(folder: &Path) {
    assert!(
        exits(&mut interleave(folder, "adds --keep --duration=900s"), 1).contains("is now kept in")
    );
    let kept = fs::read_to_string(folder.join(KEPT)).unwrap();
    for seed in 1..=20 {
        let text = exits(&mut interleave(folder, &format!("adds --keep --seed={seed}")), 1);
        assert!(text.contains("in execution 1\n") && text.contains(".txt:3 still fails"), "{text}");
    }
    assert_eq!(fs::read_to_string(folder.join(KEPT)).unwrap(), kept);

    let mended =
        TESTS.replace("std::thread::scope(|scope| { scope.spawn(add); add() })", "add(); add()");
    fs::write(folder.join("src/lib.rs"), mended).unwrap();
    let text = exits(&mut interleave(folder, "adds"), 0);
    assert!(text.contains(".txt:3 no longer fits the code, and is passed over"), "{text}");

    for word in ["1.x", "--seed=1"] {
        fs::write(folder.join(KEPT), format!("\u{feff}# mine\r\njob adds --leaks {word}\r\n"))
            .unwrap();
        let text = exits(&mut interleave(folder, "adds"), 101);
        assert!(text.contains(&format!(".txt:2: {word:?} is no part of a schedule")), "{text}");
    }
    fs::remove_file(folder.join(KEPT)).unwrap();
}

fn the_runner_is_cargos(folder: &Path) {
    fs::write(folder.join("run"), "RUN_BY='the runner' exec \"$@\"").unwrap();
    for setting in [
        "target.ARCH-unknown-linux-gnu.runner = ['env', 'RUN_BY=the runner']",
        "target.ARCH-unknown-linux-gnu.runner = 'sh run'",
        "target.'cfg(unix)'.runner = 'sh run'",
    ] {
        let setting = setting.replace("ARCH", std::env::consts::ARCH);
        fs::write(folder.join(".cargo/config.toml"), setting).unwrap();
        exits(&mut interleave(folder, "is_run_by"), 0);
    }
}

#[test]
fn nextest_runs_the_build_with_hooks() {
    if !Command::new("cargo").args(["nextest", "--version"]).output().unwrap().status.success() {
        return eprintln!("not run, as cargo-nextest is not installed");
    }
    let text = exits(&mut subcommand(workspace().path(), "nextest run -- unit integration"), 0);
    assert!(text.contains("2 passed"), "{text}");
}
