//! The paper's objects, and those that show where its theorems stop.
//!
//! | model | lin | sc | qc | minimal progress | simulation |
//! |---|---|---|---|---|---|
//! | [`Abstract`], [`Canonical`] | yes | yes | yes | unless the specification blocks | both |
//! | [`Treiber`] | yes | yes | yes | yes | both |
//! | [`LazyStack`] | yes | yes | yes | yes | backward |
//! | [`LivelockStack`] | yes | yes | yes | no | neither |
//! | [`ScStack`] | no | yes | no | yes | neither |
//! | [`QcStack`] | no | no | yes | yes | neither |
//!
//! The table is for `push`, `pop` and `peek`. [`Treiber`] and [`LazyStack`] have no other operation,
//! so any other call to them never returns.

mod atomic;
mod lazy_stack;
mod livelock_stack;
mod qc_stack;
mod sc_stack;
mod treiber;

pub use atomic::{Abstract, Canonical};
pub use lazy_stack::LazyStack;
pub use livelock_stack::LivelockStack;
pub use qc_stack::QcStack;
pub use sc_stack::ScStack;
pub use treiber::Treiber;

use histcheck_core::Spec;
use histcheck_core::spec::{Reply, Stack, StackOp};

/// Runs `op` on a sequential stack, whose top is the end of `items`.
fn apply(items: &mut Vec<i64>, op: &StackOp<i64>) -> Reply<i64> {
    let stack = Stack::new();
    let outcome = stack.step(std::mem::take(items), op).into_iter().next();
    let (reply, after) = outcome.expect("a stack takes every call");
    *items = after;
    reply
}
