//! Adds the hooks that LLVM's ThreadSanitizer pass has none for.
//!
//! Stable `rustc` loads no plugins. But it calls LLVM's C interface in a shared library, so this is a
//! library that is loaded ahead of that one. It defines the two functions with which `rustc` begins
//! and ends a module's debug information, and rewrites the module in the second, before any optimiser.
//!
//! `cargo-histcheck` holds these files as text, and compiles them with the user's compiler.

#![allow(dead_code, reason = "the compiler calls it by the exported names")]

mod llvm;
#[cfg_attr(clippy, path = "../processor/x86_64.rs")]
mod processor;
mod rewrite;
mod standard;

use std::cell::Cell;
use std::sync::LazyLock;
use std::{env, fs};

use llvm::Ref;
use standard::Lender;

/// Names the archives whose code is to be added to the module, as a list of paths.
const ARCHIVES: &str = "HISTCHECK_ARCHIVES";
/// Those of the test harness that comes with the compiler.
static LENDERS: LazyLock<Vec<Lender>> = LazyLock::new(|| {
    option_env!("HISTCHECK_TEST_ARCHIVES")
        .into_iter()
        .flat_map(env::split_paths)
        .map(Lender::at)
        .collect()
});

thread_local! {
    /// One thread makes a module from start to end.
    static MODULE: Cell<Ref> = const { Cell::new(std::ptr::null_mut()) };
}

#[unsafe(export_name = "LLVMCreateDIBuilder")]
unsafe extern "C" fn begin_module(module: Ref) -> Ref {
    MODULE.set(module);
    // SAFETY: it gets the caller's argument.
    unsafe { llvm::CreateDIBuilder(module) }
}

#[unsafe(export_name = "LLVMDIBuilderFinalize")]
unsafe extern "C" fn end_module(builder: Ref) {
    // SAFETY: it gets the caller's argument, and the module is whole and this thread's own.
    unsafe {
        llvm::DIBuilderFinalize(builder);
        let module = MODULE.replace(std::ptr::null_mut());
        if module.is_null() || !is_build_with_hooks() {
            return;
        }
        let archives = env::var_os(ARCHIVES);
        for archive in archives.iter().flat_map(env::split_paths) {
            standard::add_archive(module, &archive);
        }
        if archives.is_some() {
            standard::export_panic_count(module);
        }
        for lender in &*LENDERS {
            standard::copy_lent_code(module, lender);
        }
        rewrite::rewrite(module, archives.is_some());
    }
}

/// What the compiler starts inherits this library, as a procedural macro's own compiler would.
fn is_build_with_hooks() -> bool {
    env::args_os().any(|argument| {
        let argument = argument.to_string_lossy();
        let listed = argument.strip_prefix('@').and_then(|file| fs::read_to_string(file).ok());
        listed.as_deref().unwrap_or(&argument).contains("-tsan-distinguish-volatile")
    })
}
