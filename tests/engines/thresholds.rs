//! Checkers whose thresholds are lowered, so that the tactics which wait for a hard history decide
//! tiny ones.

use std::hash::{DefaultHasher, Hash, Hasher};

use histcheck::Checker;

/// The thresholds for the steps that each search of a portfolio takes in a round.
pub const ROUNDS: [&str; 4] =
    ["round by deadline", "round by invocation", "lenient round", "layered round"];

/// The search of a portfolio that gets its usual steps under this seed, while the others get one. So
/// it decides all but the shortest histories.
pub fn favourite(seed: u64) -> Option<&'static str> {
    ROUNDS.get(seed as usize % (ROUNDS.len() + 1)).copied()
}

/// Lowers most thresholds, each to a value of its own, so that any two tactics meet under some seed.
pub fn lowered(checker: Checker, seed: u64) -> Checker {
    checker.lower_thresholds(move |name| match favourite(seed) {
        Some(favourite) if ROUNDS.contains(&name) => (name != favourite).then_some(1),
        Some(_) if name == "head start" => Some(0),
        _ => {
            let mut hasher = DefaultHasher::new();
            (seed, name).hash(&mut hasher);
            [0, 0, 1, 1, 2, 3].get(hasher.finish() as usize % 8).copied()
        }
    })
}
