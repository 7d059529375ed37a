//! A queue with room for one value, as [`TwoEnds`](crate::check::search::TwoEnds) needs.

use super::Machine;
use crate::check::result::NONE;
use crate::spec::shape::Act;

/// Its state is the value that it holds, or [`NONE`].
#[derive(Clone)]
pub(in crate::check) struct HandOff<'a>(pub &'a [Act]);

impl Machine for HandOff<'_> {
    fn init(&mut self) -> u32 {
        NONE
    }

    fn is_plain(&self) -> bool {
        true
    }

    fn step(&mut self, held: u32, call: u32, next: &mut Vec<u32>) {
        match self.0[call as usize] {
            Act::Add(value) if held == NONE => next.push(value),
            Act::Empty if held == NONE => next.push(NONE),
            Act::Peek(value) if held == value => next.push(held),
            Act::Remove(value) if held == value => next.push(NONE),
            Act::RemoveAny if held != NONE => next.push(NONE),
            _ => {}
        }
    }
}
