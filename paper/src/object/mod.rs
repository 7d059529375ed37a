//! The object's side of a system: its model, the procedures that a client calls, and both in numbers.

pub(super) mod machine;
pub(super) mod model;
pub(super) mod procedure;
