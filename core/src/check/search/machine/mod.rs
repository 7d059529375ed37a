//! Specifications as a search sees them: calls and states are small integers.

mod cell;
mod count;
mod hand_off;
mod multiset;
mod spec;
mod text;

pub(in crate::check) use cell::CellMachine;
pub(in crate::check) use count::CountMachine;
pub(in crate::check) use hand_off::HandOff;
pub(in crate::check) use multiset::Multiset;
pub(in crate::check) use spec::SpecMachine;
pub(in crate::check) use text::TextMachine;

/// A number stands for a state. States may share one only if the same calls, with the same results,
/// can follow each of them.
pub(in crate::check) trait Machine: Send {
    fn init(&mut self) -> u32;

    /// Appends each state in which `call` can leave `state`, giving the result that it gave.
    fn step(&mut self, state: u32, call: u32, next: &mut Vec<u32>);

    /// If `state` lies [within a pair](crate::spec::internals::Internals::is_within_pair), the pair's first call.
    fn first_of_pair(&self, _state: u32) -> Option<u32> {
        None
    }

    /// Whether it keeps nothing between steps, so that a number means the same to all its clones.
    fn is_plain(&self) -> bool {
        false
    }

    /// The memory that it has taken since it was made.
    fn bytes(&self) -> usize {
        0
    }
}

impl<M: Machine + ?Sized> Machine for &mut M {
    fn init(&mut self) -> u32 {
        (**self).init()
    }

    fn step(&mut self, state: u32, call: u32, next: &mut Vec<u32>) {
        (**self).step(state, call, next);
    }

    fn first_of_pair(&self, state: u32) -> Option<u32> {
        (**self).first_of_pair(state)
    }

    fn bytes(&self) -> usize {
        (**self).bytes()
    }
}
