//! `cargo histcheck`, on a workspace that needs nothing fetched. The package `hooked` and the
//! scoreboard test it with the harness.
#![cfg(all(target_os = "linux", target_arch = "x86_64", target_env = "gnu"))]

mod jobs;

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use tempfile::TempDir;

const FILES: [(&str, &str); 8] = [
    (
        "Cargo.toml",
        r#"workspace.members = ["macros"]
        package = { name = "counter", edition = "2024" }
        dependencies.macros.path = "macros"
        profile.release = { lto = true, strip = true }"#,
    ),
    (
        "build.rs",
        r#"fn main() {
            assert!(!cfg!(histcheck));
            println!("cargo::rustc-env=BUILT=yes\ncargo::rustc-env=SCRIPT_HAS_FLAGS={}", cfg!(mine));
        }"#,
    ),
    (
        "examples/echo.rs",
        r#"fn main() {
            println!("{:?}, {}", Vec::from_iter(std::env::args().skip(1)), env!("SCRIPT_HAS_FLAGS"));
        }"#,
    ),
    (
        "src/lib.rs",
        r#"use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
        /// ```
        /// assert_eq!(counter::next(&1.into()), 1);
        /// counter::inherits_nothing();
        /// ```
        #[inline(never)]
        pub fn next(count: &AtomicU64) -> u64 { count.fetch_add(1, SeqCst) }
        pub fn inherits_nothing() {
            for (name, value) in std::env::vars() {
                let is_cargos = ["OUT_DIR", "LD_LIBRARY_PATH"].contains(&&*name) || name.starts_with("RUSTDOC_DOCTEST");
                let is_ours = name.starts_with("HISTCHECK") || value.contains("histcheck/") && !is_cargos;
                assert!(!is_ours && !value.contains("histcheck_pass") && !value.contains("/hooks-"), "{name}={value}");
            }
            assert_eq!(std::env::var("RUSTC_WRAPPER").ok(), std::env::var("EXPECTED_WRAPPER").ok());
        }
        #[test]
        fn keeps_environment() { inherits_nothing() }
        #[test]
        fn unit() { assert!(cfg!(histcheck) && !macros::has_hooks!() && env!("BUILT") == "yes") }
        #[test]
        fn keeps_flags() { assert!(cfg!(mine)) }"#,
    ),
    (
        "tests/hooks.rs",
        r#"#[test]
        fn integration() {
            let count = std::hint::black_box(6.into());
            assert_eq!([counter::next(&count), counter::next(&count)], [6, 7]);
            let program = std::fs::read(std::env::current_exe().unwrap()).unwrap();
            let hook = String::from("__tsan_atomic64") + std::hint::black_box("_fetch_add");
            assert!(program.windows(hook.len()).any(|bytes| bytes == hook.as_bytes()));
        }"#,
    ),
    (
        "macros/Cargo.toml",
        "package = { name = \"macros\", edition = \"2024\" }\nlib.proc-macro = true",
    ),
    (
        "macros/src/lib.rs",
        r#"#[proc_macro]
        pub fn has_hooks(_: proc_macro::TokenStream) -> proc_macro::TokenStream {
            cfg!(histcheck).to_string().parse().unwrap()
        }"#,
    ),
    (".cargo/config.toml", "build.rustflags = [\"--cfg=mine\", \"-Aunexpected_cfgs\"]"),
];

fn workspace() -> TempDir {
    folder_of(&FILES)
}

fn folder_of(files: &[(&str, &str)]) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in files {
        let path = folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }
    folder
}

fn script(folder: &Path, text: &str) -> PathBuf {
    let path = folder.join("script");
    // A process of its own writes it, so that no other test's child can hold it open meanwhile.
    let writing = Command::new("sh")
        .args(["-c", "printf '#!/bin/sh\\n%s\\n' \"$1\" >\"$0\""])
        .arg(&path)
        .arg(text)
        .status();
    assert!(writing.unwrap().success());
    fs::set_permissions(&path, fs::Permissions::from_mode(0o755)).unwrap();
    path
}

/// `cargo histcheck`, as Cargo starts it, with none of this build's settings.
fn subcommand(folder: &Path, arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_cargo-histcheck"));
    command.arg("histcheck").args(arguments.split_whitespace()).current_dir(folder);
    let is_needed = |name: &str| {
        ["PATH", "HOME", "CARGO", "CARGO_HOME"].contains(&name) || name.starts_with("RUSTUP")
    };
    command.env_clear().envs(std::env::vars().filter(|(name, _)| is_needed(name)));
    command
}

/// All that it printed.
#[track_caller]
fn exits(command: &mut Command, code: i32) -> String {
    let output = command.output().unwrap();
    let text = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    assert_eq!(output.status.code(), Some(code), "{text}");
    text
}

#[test]
fn each_kind_of_test_runs_with_hooks_in_a_folder_of_its_own() {
    for profile in ["", "--release"] {
        let folder = workspace();
        let text = exits(&mut subcommand(folder.path(), &format!("test --workspace {profile}")), 0);
        for test in ["unit", "keeps_flags", "keeps_environment", "integration", "(line 2)"] {
            assert!(text.contains(&format!("{test} ... ok")), "{test}: {text}");
        }
        assert!(text.contains("`cargo histcheck interleave` runs them"), "{text}");
        let again = exits(
            &mut subcommand(folder.path(), &format!("test --workspace --no-run {profile}")),
            0,
        );
        assert!(!again.contains("Compiling"), "{again}");
        let built = fs::read_dir(folder.path().join("target")).unwrap();
        let mut built = Vec::from_iter(built.map(|entry| entry.unwrap().file_name()));
        built.retain(|name| name != ".rustc_info.json");
        built.sort();
        assert_eq!(built, ["CACHEDIR.TAG", "histcheck"]);
    }
}

#[test]
fn arguments_flags_the_wrapper_and_the_exit_code_are_kept() {
    let folder = workspace();
    let log = folder.path().join("log");
    let wrapper = script(folder.path(), &format!("echo \"$*\" >>'{}'; exec \"$@\"", log.display()));
    let mut command = subcommand(folder.path(), "test --lib --target-dir elsewhere -- keeps");
    command.env("RUSTC_WRAPPER", &wrapper).env("EXPECTED_WRAPPER", &wrapper);
    let text = exits(command.env("RUSTFLAGS", "--cfg=other -O -g"), 101);
    assert!(text.contains("keeps_flags ... FAILED") && text.contains("1 filtered out"), "{text}");
    assert!(text.contains("keeps_environment ... ok"), "{text}");
    let log = fs::read_to_string(log).unwrap();
    let hooked = log.lines().find(|line| line.contains("--cfg=other") && line.contains("tsan"));
    // These two are for a crate that is not optimised, and has no debug information.
    assert!(
        hooked.is_some_and(|it| !it.contains("entry-exit") && !it.contains("line-tables")),
        "{log}"
    );
    assert!(folder.path().join("elsewhere/histcheck").is_dir());
}

#[test]
fn settings_come_from_wherever_cargo_takes_them_and_the_program_keeps_its_arguments() {
    let folder = workspace();
    let echo = |options: &str| {
        let line = format!("run -q --example echo {options} first --help --target-dir x -- y");
        let text = exits(&mut subcommand(folder.path(), &line), 0);
        let after = text.strip_prefix(r#"["first", "--help", "--target-dir", "x", "--", "y"], "#);
        after.expect(&text).lines().next().unwrap().to_owned()
    };
    // Flags reach a build script unless a target is named.
    assert_eq!(echo(""), "true");
    let log = folder.path().join("log");
    script(folder.path(), &format!("echo \"$*\" >>'{}'; exec \"$@\"", log.display()));
    let included = "build = { rustc-wrapper = './script', target = 'x86_64-unknown-linux-gnu' }";
    fs::write(folder.path().join(".cargo/included.toml"), included).unwrap();
    fs::write(folder.path().join(".cargo/more.toml"), "include = ['included.toml']").unwrap();
    assert_eq!(echo("--config .cargo/more.toml"), "false");
    let log = fs::read_to_string(log).unwrap();
    assert!(log.lines().any(|line| line.contains("echo.rs") && line.contains("tsan")), "{log}");
}

#[test]
fn a_platform_or_a_compiler_without_hooks_is_refused() {
    let folder = workspace();
    for target in ["--target aarch64-apple-darwin", "--config build.target='aarch64-apple-darwin'"]
    {
        let text = exits(&mut subcommand(folder.path(), &format!("test {target}")), 101);
        assert!(text.contains("hooks work only on x86_64-unknown-linux-gnu"), "{text}");
    }

    let without_pass = r#"for word; do shift; [ "${word#-Cpasses}" = "$word" ] && set -- "$@" "$word"; done; exec rustc "$@""#;
    let compiler = script(folder.path(), without_pass);
    let text = exits(subcommand(folder.path(), "test").env("RUSTC", compiler), 101);
    assert!(text.contains("hooks do not work with rustc") && !text.contains("running"), "{text}");
}

#[test]
fn a_harness_of_another_version_is_refused() {
    let manifest =
        r#"package = { name = "histcheck-runtime", version = "0.0.1", edition = "2024" }"#;
    let folder = folder_of(&[("Cargo.toml", manifest), ("src/lib.rs", "")]);
    let text = exits(&mut subcommand(folder.path(), "test"), 101);
    assert!(text.contains("histcheck-harness is 0.0.1, and `cargo histcheck` is 0.1."), "{text}");
}

#[test]
fn misuse_gets_a_message() {
    let empty = tempfile::tempdir().unwrap();
    assert!(exits(&mut subcommand(empty.path(), "build"), 101).contains("expected `interleave`"));
    assert!(
        exits(&mut subcommand(empty.path(), "nextest"), 101).contains("expected `nextest run`")
    );
    assert!(exits(&mut subcommand(empty.path(), "test"), 101).contains("Cargo.toml"));
    assert!(exits(&mut subcommand(empty.path(), "--help"), 0).contains("Usage: cargo histcheck"));
}
