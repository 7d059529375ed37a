//! Showing that packed rows hold, without making calls of them.
//!
//! What a row does depends only on its kind. So only a [sample](Rows::sample) is decoded and lowered,
//! in the usual way, and each row is given the act of its kind there. [`Packed`] does the rest.

use std::time::Instant;

use super::rows::Rows;
use crate::format::{Builtin, Unpacked};
use crate::spec::{PriorityQueue, Queue, Reply, Stack};
use crate::{Checked, Checker, Condition, Value};
use histcheck_core::internal::{Deadline, Internals, Packed, PackedAct, PackedKinds, Tables};

impl Rows {
    /// `rest` is their recording, without its calls.
    pub fn confirm(
        &self,
        rest: &Unpacked,
        checker: &Checker,
        conditions: &[Condition],
    ) -> Option<Vec<Checked<Reply<Value>>>> {
        let started = Instant::now();
        // The specification itself says what each kind of row does, by the shape of the sample.
        let sample = self.lower_sample(rest)?;
        let kinds = self.used_kinds();
        let mut acts = vec![PackedAct::Empty; kinds.iter().map(|kind| kind.0 as usize).max()? + 1];
        for (kind, &act) in kinds.iter().zip(&sample.acts) {
            (kind.is_empty() == (act == PackedAct::Empty)).then_some(())?;
            acts[kind.0 as usize] = act;
        }
        let Self { kinds, values, events, .. } = self;
        let packed = Packed {
            kinds: &sample,
            events,
            act: |row: u32| acts[kinds.get(row as usize) as usize],
            value: |row: u32| values.get(row as usize),
        };
        packed.confirm(checker, conditions, started)
    }

    /// `None` if there is a capacity, of which the monitors know nothing.
    fn lower_sample(&self, rest: &Unpacked) -> Option<PackedKinds> {
        rest.header.capacity.is_none().then_some(())?;
        let mut sample = Unpacked { history: self.sample(), ..rest.clone() };
        sample.sources.tables_mut().lines = vec![0; sample.history.event_count()];
        match sample.spec_name().ok()?.name() {
            "stack" => lower::<Stack<Value>>(sample),
            "queue" => lower::<Queue<Value>>(sample),
            "priority-queue" | "min-priority-queue" => lower::<PriorityQueue<Value>>(sample),
            _ => None,
        }
    }
}

fn lower<S: Builtin>(sample: Unpacked) -> Option<PackedKinds> {
    let (spec, history, _) = S::read(sample).ok()?;
    PackedKinds::of(spec.internals().shape(&Vec::from_iter(history.calls()), Deadline::NEVER)?)
}
