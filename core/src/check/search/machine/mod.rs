//! Specifications as a search sees them: calls and states are small integers.

mod cell;
mod contents;
mod count;
mod hand_off;
mod multiset;
mod spec;
mod text;

pub(in crate::check) use cell::CellMachine;
pub(super) use contents::{Contents, ContentsAct};
pub(in crate::check) use count::CountMachine;
pub(in crate::check) use hand_off::HandOff;
pub(in crate::check) use multiset::Multiset;
pub(super) use spec::SpecMachine;
pub(in crate::check) use text::TextMachine;

/// A number stands for a state. States may share one only if the same calls, with the same results,
/// can follow each of them.
pub(in crate::check) trait Machine: Send {
    fn init(&mut self) -> u32;

    /// Appends each state in which `call` can leave `state`, giving the result that it gave.
    fn step(&mut self, state: u32, call: u32, next: &mut Vec<u32>);

    /// Hears that these calls are about to be tried in `state`.
    fn foresee(&self, _state: u32, _calls: &mut dyn Iterator<Item = u32>) {}

    /// Whether any pending call might change `state`.
    fn has_room(&self, _state: u32) -> bool {
        true
    }

    /// How much pending calls would have to change `state` before a returned call could run, if the
    /// machine can tell. It only guides a search.
    fn shortfall(&self, _state: u32, _call: u32) -> Option<u64> {
        None
    }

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

    fn foresee(&self, state: u32, calls: &mut dyn Iterator<Item = u32>) {
        (**self).foresee(state, calls);
    }

    fn has_room(&self, state: u32) -> bool {
        (**self).has_room(state)
    }

    fn shortfall(&self, state: u32, call: u32) -> Option<u64> {
        (**self).shortfall(state, call)
    }

    fn first_of_pair(&self, state: u32) -> Option<u32> {
        (**self).first_of_pair(state)
    }

    fn bytes(&self) -> usize {
        (**self).bytes()
    }
}
