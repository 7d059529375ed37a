//! A counter that only rises. One that only falls is lowered to that.
//!
//! **Idea.** The counts that calls returned, the *readings*, must be taken in ascending order. So a
//! state has the count and the next reading, and no add may take the count past that. A search that
//! knew only the count would pass it, and go on until the call that returned it had to end.
//!
//! ```text
//! a: add 2      |-----------|          The readings are 3, and then 5. After a, the add of 3 would
//! b: add 3      |-----------|          pass the first, so b must go first: b c a d.
//! c: read → 3   |-----------------|
//! d: read → 5   |-----------------|
//! ```
//!
//! **Why a run is legal.** A call with a reading runs only when that is the count.
//!
//! **Why no run is missed.** The machine takes equal readings in just one order, that of
//! [`Count::readings`]. In a run, the calls that return one count stand side by side, but for adds of
//! nothing. At most one of them adds something, and it is last. The others can be put in the order of
//! their invocations, and the adds of nothing with them, which keeps the order of every condition.
//!
//! **Cost.** Constant for each step.
//!
//! **Source.** Our own.

use super::Machine;
use crate::interner::Interner;
use crate::spec::shape::{Count, CountAct};

#[derive(Clone)]
pub(in crate::check) struct CountMachine<'a> {
    calls: &'a Count,
    /// The count, and the number of readings that have been taken.
    states: Interner<(u64, u32)>,
}

impl<'a> CountMachine<'a> {
    pub fn new(calls: &'a Count) -> Self {
        Self { calls, states: Interner::default() }
    }
}

impl Machine for CountMachine<'_> {
    fn init(&mut self) -> u32 {
        self.states.number((0, 0))
    }

    fn step(&mut self, state: u32, call: u32, next: &mut Vec<u32>) {
        let (count, mut taken) = *self.states.get(state);
        let (CountAct { adds, reading }, readings) =
            (self.calls.acts[call as usize], &self.calls.readings);
        if let Some(reading) = reading {
            if reading != taken || readings[reading as usize] != count {
                return;
            }
            taken += 1;
        }
        if readings.get(taken as usize).is_none_or(|&limit| count + adds <= limit) {
            next.push(self.states.number((count + adds, taken)));
        }
    }

    fn shortfall(&self, state: u32, call: u32) -> Option<u64> {
        let (count, taken) = *self.states.get(state);
        let is_next = self.calls.acts[call as usize].reading == Some(taken);
        Some(if is_next { self.calls.readings[taken as usize].saturating_sub(count) } else { 0 })
    }

    fn bytes(&self) -> usize {
        self.states.bytes()
    }
}
