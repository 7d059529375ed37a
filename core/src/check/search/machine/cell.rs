//! One cell. Its state is its value.

use super::Machine;
use crate::spec::shape::Cells;

#[derive(Clone)]
pub(in crate::check) struct CellMachine<'a>(pub &'a Cells);

impl Machine for CellMachine<'_> {
    fn init(&mut self) -> u32 {
        self.0.initial[0]
    }

    fn is_plain(&self) -> bool {
        true
    }

    fn shortfall(&self, state: u32, call: u32) -> Option<u64> {
        Some(self.0.acts[call as usize].after(state).is_none().into())
    }

    fn step(&mut self, state: u32, call: u32, next: &mut Vec<u32>) {
        next.extend(self.0.acts[call as usize].after(state));
    }
}
