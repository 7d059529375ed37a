//! Showing that packed rows hold, without making calls of them.
//!
//! What a row does depends only on its kind. So only a [sample](Rows::sample) is decoded and lowered,
//! in the usual way, and each row is given the act of its kind there. [`Packed`] does the rest.

use std::time::Instant;

use super::rows::Rows;
use crate::format::{AnyBuiltin, Builtin, Recording};
use crate::spec::{PriorityQueue, Queue, Reply, Stack};
use crate::{Checked, Checker, Condition, Value};
use histcheck_core::internal::{Deadline, Internals, Packed, PackedAct, PackedKinds, Tables};

impl Recording {
    /// A quick way to show that lin or qc holds, in under half the memory of [`decode_as`](Self::decode_as)
    /// and [`Checker::check_all`]. Each result has its witness.
    ///
    /// It takes a stack, a queue or a priority queue with distinct values, in fastlin's format. `None`
    /// says nothing of the history: decode it, and check that.
    ///
    /// ```
    /// use histcheck::format::Reader;
    /// use histcheck::{Checker, Condition};
    ///
    /// let recording = Reader::new().read("# queue\nenq 1 0 5\ndeq 1 2 3".as_bytes())?;
    /// assert!(recording.confirm(&Checker::new(), &[Condition::Lin]).is_some());
    /// # Ok::<(), histcheck::format::Error>(())
    /// ```
    pub fn confirm(
        &self,
        checker: &Checker,
        conditions: &[Condition],
    ) -> Option<Vec<Checked<Reply<Value>>>> {
        let started = Instant::now();
        let rows = self.rows.as_ref().filter(|_| !conditions.contains(&Condition::Sc))?;
        // The specification itself says what each kind of row does, by the shape of the sample.
        let sample = self.lower_sample()?;
        let kinds = rows.used_kinds();
        let mut acts = vec![PackedAct::Empty; kinds.iter().map(|kind| kind.0 as usize).max()? + 1];
        for (kind, &act) in kinds.iter().zip(&sample.acts) {
            (kind.is_empty() == (act == PackedAct::Empty)).then_some(())?;
            acts[kind.0 as usize] = act;
        }
        let Rows { kinds, values, events, .. } = &**rows;
        let packed = Packed {
            kinds: &sample,
            events,
            act: |row: u32| acts[kinds.get(row as usize) as usize],
            value: |row: u32| values.get(row as usize),
        };
        packed.confirm(checker, conditions, started)
    }

    /// While the rows are packed, `history` is their sample. `None` if there is a capacity, of which
    /// the monitors know nothing.
    fn lower_sample(&self) -> Option<PackedKinds> {
        let mut sources = self.sources.clone();
        sources.tables_mut().lines = vec![0; self.history.event_count()];
        let sample = Self {
            history: self.history.clone(),
            rows: None,
            keys: self.keys.clone(),
            long_reads: self.long_reads.clone(),
            header: self.header.capacity.is_none().then(|| self.header.clone())?,
            sources,
            warnings: Vec::new(),
            ..*self
        };
        match self.spec_name().ok()?.name() {
            "stack" => lower::<Stack<Value>>(sample),
            "queue" => lower::<Queue<Value>>(sample),
            "priority-queue" | "min-priority-queue" => lower::<PriorityQueue<Value>>(sample),
            _ => None,
        }
    }
}

fn lower<S: Builtin>(sample: Recording) -> Option<PackedKinds> {
    let (spec, history) = sample.decode_as::<S>().ok()?;
    PackedKinds::of(spec.internals().shape(&Vec::from_iter(history.calls()), Deadline::NEVER)?)
}
