//! 64-bit ARM's assembly, for the pass.

/// The compiler's functions that are fences.
pub const FENCES: &[&str] = &["llvm.aarch64.dmb", "llvm.aarch64.dsb"];
pub const SYSTEM_CALL: &str = "svc";
pub const ADDRESS_STARTS: &[char] = &['['];

/// A barrier is one. So is taken to be whatever loads with Acquire or stores with Release, as `ldar`,
/// `stlxp` and `casal` do, since those are SeqCst among themselves.
pub fn is_fence(word: &str, uses_memory: bool) -> bool {
    let has_start = |starts: &[&str]| starts.iter().any(|start| word.starts_with(start));
    let orders_an_update =
        word.trim_end_matches(['b', 'h']).ends_with(['a', 'l']) && has_start(&["cas", "swp", "ld"]);
    matches!(word, "dmb" | "dsb")
        || (uses_memory && (has_start(&["ldar", "ldax", "stl"]) || orders_an_update))
}
