//! The platforms that have hooks, and what to do on the others.

use crate::error::Fallible;

/// Each target that the runtime has a scheduler for, with the source that knows its processor.
pub const TARGETS: [(&str, &str); 2] = [
    ("x86_64-unknown-linux-gnu", include_str!("processor/x86_64.rs")),
    ("aarch64-unknown-linux-gnu", include_str!("processor/aarch64.rs")),
];

fn has_hooks(platform: &str) -> bool {
    TARGETS.iter().any(|known| known.0 == platform)
}

/// The compiler runs on the `host`, and must load a library of ours there.
pub fn check(host: &str, target: &str) -> Fallible<()> {
    let (lacking, way_out) = match (has_hooks(host), has_hooks(target)) {
        (true, true) => return Ok(()),
        (true, false) => (target, format!("pass `--target {host}`")),
        (false, _) => (
            host,
            "run this command in a Linux container that has glibc, such as Docker's `rust` image"
                .into(),
        ),
    };
    let known = TARGETS.map(|known| known.0).join(" and ");
    Err(format!(
        "hooks work only on {known}, and not on {lacking}\n  for the scheduler, {way_out}\n  \
         or stay with `cargo test`, under which histcheck-harness has `stress` and `explore`"
    )
    .into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_refusal_says_what_to_do() {
        let [x86, arm] = TARGETS.map(|known| known.0);
        assert!(check(x86, arm).is_ok() && check(arm, arm).is_ok());
        for other in ["aarch64-apple-darwin", "x86_64-pc-windows-msvc", "x86_64-unknown-linux-musl"]
        {
            for (host, target, advice) in [
                (other, other, "container"),
                (other, x86, "container"),
                (arm, other, "--target aarch64"),
            ] {
                let refusal = check(host, target).unwrap_err().to_string();
                assert!(
                    [other, advice, "`stress`"].iter().all(|it| refusal.contains(it)),
                    "{refusal}"
                );
            }
        }
    }
}
