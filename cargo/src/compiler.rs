//! Stands in for `rustc` and `rustdoc`, and adds the flags that make hooks.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};
use std::{env, fs};

use histcheck_runtime::protocol::VERSION;

use crate::error::Fallible;
use crate::flags::{
    COMMON_FLAGS, HOOK_FLAGS, LINES_FLAG, NO_ASSERTIONS_FLAG, RUNTIME_FLAGS, UNOPTIMISED_FLAG,
};
use crate::libraries::Libraries;
use crate::toolchain::{Tool, Toolchain};
use crate::{arguments, handover};

/// The crate that defines the hooks.
const RUNTIME: &str = "histcheck_runtime";
/// Ours that every test links. No user steps through them or edits them, so they are compiled and linked
/// with as little as will do.
const LINKED_CRATES: [&str; 6] = [
    RUNTIME,
    "histcheck_core",
    "histcheck_harness",
    "histcheck_interleave",
    "histcheck_paper",
    "histcheck_text",
];

/// The extension of a file that marks a program as one of libtest's, with no `main` of its own.
pub const LIBTEST_MARK: &str = "libtest";

impl Toolchain {
    /// Runs the real tool. A wrapper's arguments start with the compiler.
    pub fn play(&self, tool: Tool, arguments: Vec<OsString>) -> Fallible<ExitCode> {
        let mut arguments = arguments::spelled_out(arguments)?;
        let mut command = match &self.wrapper {
            _ if tool == Tool::Rustdoc => Command::new(&self.rustdoc),
            Some(wrapper) => Command::new(wrapper),
            None if arguments.is_empty() => return Err("expected a compiler to run".into()),
            None => Command::new(arguments.remove(0)),
        };
        let name = arguments::values(&arguments, "--crate-name").pop();
        if self.schedules_test(&arguments) && tool == Tool::Rustdoc {
            // The examples in docs are no `#[test]`s.
            return Ok(ExitCode::SUCCESS);
        }
        // Build scripts and procedural macros are built for the host, with no `--target`.
        if arguments::values(&arguments, "--target").is_empty() {
            let takes_flags = tool == Tool::Wrapper && name.is_some();
            command.args(arguments).args(self.host_flags.iter().filter(|_| takes_flags));
            return handover::replace_with(command);
        }
        self.add_hooks(&mut arguments, tool == Tool::Rustdoc);
        self.libraries.load_pass(&mut command);
        if tool == Tool::Rustdoc {
            run_tests_without_pass(&mut arguments);
        }
        command.args(&arguments);
        if self.schedules_test(&arguments) {
            fs::write(output_file(&arguments, LIBTEST_MARK), "")?;
        }
        match tool == Tool::Wrapper && name.is_some_and(|name| name == RUNTIME) {
            true => self.compile_runtime(command, &arguments),
            false => handover::replace_with(command),
        }
    }

    fn schedules_test(&self, arguments: &[OsString]) -> bool {
        !self.runtime.is_empty() && arguments::has(arguments, &["--test"])
    }

    /// Cargo would compile it every time, for reading variables that Cargo does not have. So those are
    /// struck from its list of dependencies. The build's folder stands for them.
    fn compile_runtime(&self, mut command: Command, arguments: &[OsString]) -> Fallible<ExitCode> {
        let (theirs, ours) = (env::var("CARGO_PKG_VERSION")?, env!("CARGO_PKG_VERSION"));
        if theirs != ours {
            return Err(format!(
                "this crate's histcheck-harness is {theirs}, and `cargo histcheck` is {ours}; \
                 install the command from where the harness comes from, or update the harness"
            )
            .into());
        }
        command.env("HISTCHECK_COMMAND", Tool::Command.path_in(&self.folder()));
        command.env("HISTCHECK_OUTPUT", &self.output).env("HISTCHECK_VERSION", VERSION);
        let code = handover::wait_for(command)?;
        let list = output_file(arguments, "d");
        if let Ok(text) = fs::read_to_string(&list) {
            let kept =
                text.split_inclusive('\n').filter(|it| !it.starts_with("# env-dep:HISTCHECK_"));
            fs::write(list, kept.collect::<String>())?;
        }
        Ok(code)
    }

    fn add_hooks(&self, arguments: &mut Vec<OsString>, is_rustdoc: bool) {
        let is_lto = |option: &str| matches!(&*split_option(option).0, "lto" | "linker-plugin-lto");
        arguments::remove(arguments, "-C", is_lto);
        let [level, debuginfo] = ["opt-level", "debuginfo"].map(|it| codegen_option(arguments, it));
        let mut flags = Vec::from(COMMON_FLAGS);
        let name = arguments::values(arguments, "--crate-name").pop().unwrap_or_default();
        let is_ours = LINKED_CRATES.iter().any(|ours| name == *ours);
        if is_ours {
            arguments::remove(arguments, "-C", |option| option.starts_with("incremental="));
            flags.push(NO_ASSERTIONS_FLAG);
        }
        if name == RUNTIME {
            flags.extend(RUNTIME_FLAGS);
            if !is_rustdoc {
                arguments.extend(self.libraries.standard_library_flags());
            }
        } else {
            flags.extend(HOOK_FLAGS);
            if matches!(level.as_deref(), None | Some("0")) {
                flags.push(UNOPTIMISED_FLAG);
            }
            // Cargo caps the lints of what it has fetched.
            let is_fetched = !arguments::values(arguments, "--cap-lints").is_empty();
            if is_ours
                || is_fetched
                || matches!(
                    debuginfo.as_deref(),
                    None | Some("0" | "none" | "line-directives-only")
                )
            {
                flags.push(LINES_FLAG);
            }
        }
        arguments.extend(flags.into_iter().map(OsString::from));
        if self.schedules_test(arguments) {
            arguments.extend(self.libraries.scheduler_flags(&self.runtime));
        }
        arguments.extend(self.libraries.plain_hooks_flags());
    }
}

/// A file beside what the compiler makes, and named after it.
fn output_file(arguments: &[OsString], extension: &str) -> PathBuf {
    let [folder, mut name] = ["--out-dir", "--crate-name"]
        .map(|it| arguments::values(arguments, it).pop().unwrap_or_default());
    name.push(codegen_option(arguments, "extra-filename").unwrap_or_default());
    Path::new(&folder).join(name).with_extension(extension)
}

/// The value that `-C` last gives this option.
fn codegen_option(arguments: &[OsString], name: &str) -> Option<String> {
    let options = arguments::values(arguments, "-C");
    let mut options = options.iter().filter_map(|option| option.to_str()).map(split_option);
    options.rfind(|option| option.0 == name).map(|option| option.1.into())
}

/// The name and the value. To `rustc`, `_` and `-` are the same in a name.
fn split_option(option: &str) -> (String, &str) {
    let (name, value) = option.split_once('=').unwrap_or((option, ""));
    (name.replace('_', "-"), value)
}

/// `rustdoc` both compiles its tests and runs them. The user's own runner, if any, goes inside ours.
fn run_tests_without_pass(arguments: &mut Vec<OsString>) {
    let runner = arguments::values(arguments, "--test-runtool");
    arguments::remove(arguments, "--test-runtool", |_| true);
    let words = Libraries::unload_pass().into_iter().chain(runner);
    let words = words.map(|word| OsString::from_iter(["--test-runtool-arg=".into(), word]));
    arguments.splice(..0, std::iter::once("--test-runtool=env".into()).chain(words));
}
