//! What the compiler is told, in a build with hooks.

/// They run LLVM's ThreadSanitizer pass, and link no library for it. Our own `pass` adds the rest.
pub const HOOK_FLAGS: [&str; 6] = [
    "-Cpasses=forceattrs tsan",
    "-Cllvm-args=-force-attribute=sanitize_thread",
    "-Cllvm-args=-tsan-handle-cxx-exceptions=0",
    "-Cllvm-args=-tsan-distinguish-volatile",
    // The pass has no hook for an access of over 16 bytes.
    "-Cno-vectorize-loops",
    "-Cno-vectorize-slp",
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

/// Optimised this far, the runtime also neither takes generic code from other crates nor lends them its own.
/// Without link-time optimisation, only a single unit is inlined throughout.
pub const RUNTIME_FLAGS: [&str; 3] = ["-Copt-level=3", "-Ccodegen-units=1", "-Cdebuginfo=0"];

/// For our own crates. The standard library's assertions are a fifth of their time to compile.
pub const NO_ASSERTIONS_FLAG: &str = "-Cdebug-assertions=off";

/// A trace needs lines, and no more.
pub const LINES_FLAG: &str = "-Cdebuginfo=line-tables-only";

pub const ALL_FLAGS: [&[&str]; 4] = [
    &HOOK_FLAGS,
    &[UNOPTIMISED_FLAG, LINES_FLAG, NO_ASSERTIONS_FLAG],
    &COMMON_FLAGS,
    &RUNTIME_FLAGS,
];
