//! Stands in for `rustc` and `rustdoc`, and adds the flags that make hooks.

use std::env;
use std::ffi::OsString;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::PathBuf;
use std::process::Command;

use crate::arguments;
use crate::libraries::{self, Libraries};

/// They run LLVM's ThreadSanitizer pass, and link no library for it. Our own `pass` adds the rest.
pub const HOOK_FLAGS: [&str; 4] = [
    "-Cpasses=forceattrs tsan",
    "-Cllvm-args=-force-attribute=sanitize_thread",
    "-Cllvm-args=-tsan-handle-cxx-exceptions=0",
    "-Cllvm-args=-tsan-distinguish-volatile",
];

/// The hooks on a function's entry and exit do nothing, but they keep the optimiser from making tail
/// calls, which would take lines off the call stack. Without an optimiser they can go.
pub const UNOPTIMISED_FLAG: &str = "-Cllvm-args=-tsan-instrument-func-entry-exit=0";

pub const COMMON_FLAGS: [&str; 8] = [
    "--cfg=histcheck",
    "--check-cfg=cfg(histcheck)",
    // Call stacks are read by frame pointers, and turned into lines from the program's own file.
    "-Cforce-frame-pointers=yes",
    "-Cstrip=none",
    "-Csplit-debuginfo=off",
    // An optimiser that merges two steps would otherwise leave them with no line.
    "-Cllvm-args=-pick-merged-source-locations",
    "-Cllvm-args=-enable-tail-merge=0",
    // Any link-time optimisation would run the pass again, and on the hooks themselves.
    "-Clto=off",
];

/// The crate that defines the hooks.
const RUNTIME: &str = "histcheck_runtime";
/// Optimised this far, it also neither takes generic code from other crates nor lends them its own.
/// Without link-time optimisation, only a single unit is inlined throughout.
const RUNTIME_FLAGS: [&str; 4] =
    ["-Copt-level=3", "-Ccodegen-units=1", "-Cdebuginfo=0", "-Cdebug-assertions=off"];

const LIBRARIES: &str = "HISTCHECK_LIBRARIES";
const WRAPPER: &str = "HISTCHECK_RUSTC_WRAPPER";
const RUSTDOC: &str = "HISTCHECK_RUSTDOC";

/// Cargo does not know that these flags belong to a build, so each set of them has a folder.
pub fn build_folder() -> String {
    let mut hasher = DefaultHasher::new();
    (HOOK_FLAGS, UNOPTIMISED_FLAG, COMMON_FLAGS, RUNTIME_FLAGS, libraries::SOURCES)
        .hash(&mut hasher);
    format!("build-{:08x}", hasher.finish() as u32)
}

/// What the subcommand tells the copies of this program that Cargo runs.
pub struct Toolchain {
    pub libraries: Libraries,
    /// The user's own wrapper of `rustc`.
    pub wrapper: Option<PathBuf>,
    pub rustdoc: PathBuf,
}

impl Toolchain {
    pub fn pass_to(&self, cargo: &mut Command) {
        cargo.env(LIBRARIES, &self.libraries.folder).env(RUSTDOC, &self.rustdoc);
        cargo.env(WRAPPER, self.wrapper.clone().unwrap_or_default());
    }

    pub fn from_environment() -> Option<Self> {
        let path = |name| env::var_os(name).filter(|path| !path.is_empty()).map(PathBuf::from);
        Some(Self {
            libraries: Libraries { folder: path(LIBRARIES)? },
            wrapper: path(WRAPPER),
            rustdoc: path(RUSTDOC)?,
        })
    }

    /// The real command. A wrapper's arguments start with a program, and `rustdoc`'s with an option.
    pub fn compiler(&self, mut arguments: Vec<OsString>) -> Command {
        let is_rustdoc =
            arguments.first().is_none_or(|first| first.as_encoded_bytes().starts_with(b"-"));
        let program = match &self.wrapper {
            _ if is_rustdoc => self.rustdoc.clone(),
            Some(wrapper) => wrapper.clone(),
            None => arguments.remove(0).into(),
        };
        let mut command = Command::new(program);
        // Build scripts and procedural macros are built for the host, with no `--target`.
        if !arguments::values(&arguments, "--target").is_empty() {
            self.add_hooks(&mut arguments, is_rustdoc);
            self.libraries.load_pass(&mut command);
        }
        command.args(arguments);
        command
    }

    fn add_hooks(&self, arguments: &mut Vec<OsString>, is_rustdoc: bool) {
        let is_lto =
            |option: &str| matches!(option.split('=').next(), Some("lto" | "linker-plugin-lto"));
        arguments::remove(arguments, "-C", is_lto);
        let options = arguments::values(arguments, "-C");
        let last = |name: &str| {
            options.iter().rev().find_map(|option| option.to_str()?.strip_prefix(name))
        };
        let mut flags = Vec::from(COMMON_FLAGS);
        if arguments::values(arguments, "--crate-name") == [RUNTIME] {
            arguments::remove(arguments, "-C", |option| option.starts_with("incremental="));
            flags.extend(RUNTIME_FLAGS);
            if !is_rustdoc {
                arguments.extend(self.libraries.standard_library_flags());
            }
        } else {
            flags.extend(HOOK_FLAGS);
            if matches!(last("opt-level="), None | Some("0")) {
                flags.push(UNOPTIMISED_FLAG);
            }
            if matches!(last("debuginfo="), None | Some("0" | "none" | "line-directives-only")) {
                flags.push("-Cdebuginfo=line-tables-only");
            }
        }
        arguments.extend(flags.into_iter().map(OsString::from));
        arguments.push(self.libraries.plain_hooks_flag());
    }
}
