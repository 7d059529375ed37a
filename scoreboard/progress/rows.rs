//! Objects of each class of progress, and published crates that name one.

mod classes;
mod published;
#[path = "../score.rs"]
#[expect(dead_code, reason = "each row here has settings")]
mod score;

/// No call of a wait-free object here comes near so many steps.
const STEPS: u64 = 200;
