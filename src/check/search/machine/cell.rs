//! One cell. Its state is its value.

use super::Machine;
use crate::spec::shape::{CellAct, Cells};

#[derive(Clone)]
pub(in crate::check) struct CellMachine<'a>(pub &'a Cells);

impl Machine for CellMachine<'_> {
    fn init(&mut self) -> u32 {
        self.0.initial[0]
    }

    fn step(&mut self, state: u32, call: u32, next: &mut Vec<u32>) {
        match self.0.acts[call as usize] {
            CellAct::Read(value) if value == state => next.push(state),
            CellAct::Differs(value) if value != state => next.push(state),
            CellAct::Write(value) => next.push(value),
            CellAct::Swap(old, new) if old == state => next.push(new),
            _ => {}
        }
    }
}
