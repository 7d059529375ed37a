//! The three libraries that a build with hooks needs. Each is made with the user's compiler, once.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use crate::error::Fallible;
use crate::flags::{ALL_FLAGS, COMMON_FLAGS, HOOK_FLAGS, LINES_FLAG, UNOPTIMISED_FLAG};
use crate::folder;
use crate::output::output;
use crate::platform::TARGETS;

/// Hooks for programs that do not link the runtime.
const PLAIN_HOOKS: &str = "libplain_hooks.rlib";
/// A copy of the compiler's helpers, through which atomics go on ARM. The compiler's own comes before the
/// hooks, where GNU's linker does not look for what they need.
const BUILTINS: &str = "libbuiltins.rlib";
/// What the compiler loads, to add the hooks that the sanitizer's pass lacks.
const PASS: &str = "libhistcheck_pass.so";
/// The standard library's own code, with hooks.
const STANDARD: &str = "histcheck_std";
const LOADER_VARIABLES: [&str; 2] = ["LD_LIBRARY_PATH", "LD_PRELOAD"];
/// With the crates that it depends on, which lend others their instances of generic code.
const STANDARD_CRATES: [&str; 10] = [
    "std",
    "alloc",
    "core",
    "addr2line",
    "gimli",
    "hashbrown",
    "memchr",
    "miniz_oxide",
    "object",
    "rustc_demangle",
];
/// They lend theirs too, but only tests link them.
const TEST_CRATES: [&str; 2] = ["test", "getopts"];

const PROBE: &str = "
    pub fn probe(atomic: &std::sync::atomic::AtomicU64, plain: &mut u64) {
        *plain = atomic.load(std::sync::atomic::Ordering::Acquire);
        atomic.fetch_max(1, std::sync::atomic::Ordering::Relaxed);
    }";
const PROBE_HOOKS: [&str; 3] = ["__tsan_atomic64_load", "__tsan_write8", "__tsan_min_or_max"];

const SOURCES: [(&str, &str); 7] = [
    ("plain_hooks.rs", include_str!("plain_hooks.rs")),
    ("pass.rs", include_str!("pass/mod.rs")),
    ("llvm.rs", include_str!("pass/llvm.rs")),
    ("rewrite.rs", include_str!("pass/rewrite.rs")),
    ("standard.rs", include_str!("pass/standard.rs")),
    ("probe.rs", PROBE),
    ("empty.rs", "#![no_std]"),
];

#[derive(Hash, serde::Serialize, serde::Deserialize)]
pub struct Libraries {
    pub folder: PathBuf,
}

impl Libraries {
    /// They are kept under `parent`, for each compiler and target that have been seen to make hooks.
    pub fn build(rustc: &Path, target: &str, parent: &Path) -> Fallible<Self> {
        let version = output(Command::new(rustc).arg("--version"))?;
        let folder =
            parent.join(folder::named("hooks", (&version, target, ALL_FLAGS, SOURCES, TARGETS)));
        folder::make_once(&folder, |draft| {
            let filled = Self { folder: draft.into() }.fill(rustc, target);
            Ok(filled
                .map_err(|cause| format!("hooks do not work with {}: {cause}", version.trim()))?)
        })?;
        Ok(Self { folder })
    }

    /// By its name alone, since the loader would split a path at its spaces.
    pub fn load_pass(&self, compiler: &mut Command) {
        for (name, own) in
            LOADER_VARIABLES.into_iter().zip([self.folder.as_os_str(), PASS.as_ref()])
        {
            let earlier = env::var_os(name).filter(|list| !list.is_empty());
            let list = Vec::from_iter(earlier.into_iter().chain([own.into()]));
            compiler.env(name, list.join(":".as_ref()));
        }
    }

    /// The arguments with which env(1) takes that back.
    pub fn unload_pass() -> Vec<OsString> {
        let earlier = LOADER_VARIABLES.iter().filter_map(|&name| {
            Some(OsString::from_iter([name.as_ref(), "=".as_ref(), &*env::var_os(name)?]))
        });
        let unset = LOADER_VARIABLES.iter().map(|name| format!("--unset={name}").into());
        unset.chain(earlier).collect()
    }

    /// They must come last, so that the linker takes from them only what the runtime has not defined.
    pub fn plain_hooks_flags(&self) -> [OsString; 2] {
        [PLAIN_HOOKS, BUILTINS].map(|name| joined("-Clink-arg=", &self.folder.join(name)))
    }

    /// They make it a part of a crate. That comes before the standard library when a program is
    /// linked, and so leaves nothing to be taken from there.
    pub fn standard_library_flags(&self) -> [OsString; 2] {
        [joined("-Lnative=", &self.folder), format!("-lstatic={STANDARD}").into()]
    }

    /// The same for a program itself, which also gets the scheduler from these archives. A copy that
    /// it has as a dependency comes first, and leaves nothing to be taken from them.
    pub fn scheduler_flags(&self, runtime: &[PathBuf]) -> Vec<OsString> {
        let standard = [
            joined("-Lnative=", &self.folder),
            format!("-lstatic:+whole-archive={STANDARD}").into(),
        ];
        let archives = runtime.iter().map(|archive| joined("-Clink-arg=", archive));
        // GNU's linker has passed the system's libraries by now, and dropped those that nothing needed.
        let flag = |word: &str| OsString::from(format!("-Clink-arg={word}"));
        let ending = ["-Wl,--end-group", "-lgcc_s", "-lm", "-lc"].map(flag);
        standard
            .into_iter()
            .chain([flag("-Wl,--start-group")])
            .chain(archives)
            .chain(ending)
            .collect()
    }

    fn fill(&self, rustc: &Path, target: &str) -> Fallible<()> {
        let processor =
            TARGETS.iter().filter(|known| known.0 == target).map(|known| ("processor.rs", known.1));
        SOURCES
            .into_iter()
            .chain(processor)
            .try_for_each(|(name, text)| fs::write(self.folder.join(name), text))?;
        let compile = |source: &str, built: &str| {
            let mut command = Command::new(rustc);
            command.args(["--edition=2024", "-Ccodegen-units=1"]);
            // The pass runs in the compiler.
            if built != PASS {
                command.args(["--target", target]);
            }
            command.arg(self.folder.join(source)).arg("-o").arg(self.folder.join(built));
            command
        };
        let with_hooks = |source: &str, built: &str| {
            let mut command = compile(source, built);
            command.args(["--crate-type=rlib", LINES_FLAG, "-Cembed-bitcode=no"]);
            self.load_pass(command.args(HOOK_FLAGS).args(COMMON_FLAGS).arg(UNOPTIMISED_FLAG));
            command
        };
        let shipped =
            output(Command::new(rustc).args(["--print=target-libdir", "--target", target]))?;
        let mut pass = compile("pass.rs", PASS);
        pass.env("HISTCHECK_TEST_ARCHIVES", archives(shipped.trim(), &TEST_CRATES)?);
        output(pass.args(["--crate-type=cdylib", "-Cstrip=debuginfo", "--cfg=histcheck_pass"]))?;
        output(with_hooks("probe.rs", "probe.s").arg("--emit=asm"))?;
        let assembly = fs::read_to_string(self.folder.join("probe.s"))?;
        if let Some(missing) = PROBE_HOOKS.iter().find(|hook| !assembly.contains(*hook)) {
            return Err(format!("its passes do not call {missing}").into());
        }
        let optimised = ["--crate-type=rlib", "-Copt-level=3"];
        output(compile("plain_hooks.rs", PLAIN_HOOKS).args(optimised))?;
        fs::copy(archives(shipped.trim(), &["compiler_builtins"])?, self.folder.join(BUILTINS))?;
        let archives = archives(shipped.trim(), &STANDARD_CRATES)?;
        output(
            with_hooks("empty.rs", "std.o").arg("--emit=obj").env("HISTCHECK_ARCHIVES", archives),
        )?;
        let object = self.folder.join("std.o");
        fs::write(self.folder.join(format!("lib{STANDARD}.a")), archive_of(&fs::read(&object)?))?;
        Ok(fs::remove_file(object)?)
    }
}

/// The paths of those of these crates that are in the compiler's `folder`, as a list.
fn archives(folder: &str, crates: &[&str]) -> Fallible<OsString> {
    let files = Vec::from_iter(fs::read_dir(folder)?.flatten());
    let paths = crates.iter().filter_map(|name| {
        let is_it =
            |file: &str| file.starts_with(&format!("lib{name}-")) && file.ends_with(".rlib");
        Some(files.iter().find(|file| is_it(&file.file_name().to_string_lossy()))?.path())
    });
    Ok(env::join_paths(paths)?)
}

/// As ar(5) has it: the name, time, owner, group, mode and size of the one member come before it.
fn archive_of(object: &[u8]) -> Vec<u8> {
    let (name, size) = (format!("{STANDARD}.o/"), object.len());
    let header = format!("!<arch>\n{name:16}{:12}{:6}{:6}{:8}{size:<10}`\n", "0", "0", "0", "644");
    [header.as_bytes(), object, &b"\n"[..size % 2]].concat()
}

fn joined(flag: &str, path: &Path) -> OsString {
    OsString::from_iter([flag.as_ref(), path.as_os_str()])
}
