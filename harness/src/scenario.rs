//! Scenarios: which calls each thread makes.

use std::fmt;

/// The calls of one run on a fresh object, in three parts.
///
/// The set-up runs one call at a time, then the threads run in parallel, and then the closing part
/// runs one call at a time. Threads are numbered from 0. A scenario prints as the code that builds it.
///
/// ```
/// use histcheck_harness::{Scenario, spec::StackOp::*};
///
/// let scenario = Scenario::new().setup(0, [Push(1)]).thread([Pop]).thread([Pop, Push(2)]);
/// assert_eq!(scenario.call_count(), 4);
/// assert_eq!(
///     scenario.to_string(),
///     "Scenario::new().setup(0, [Push(1)]).thread([Pop]).thread([Pop, Push(2)])",
/// );
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Scenario<Op> {
    pub(crate) setup: Vec<(usize, Op)>,
    pub(crate) threads: Vec<Vec<Op>>,
    pub(crate) closing: Vec<(usize, Op)>,
    /// Calls that come next, each repeated until the object says that it is empty.
    pub(crate) drains: Vec<(usize, Op)>,
    /// Calls that look at the object once it is drained.
    pub(crate) last_looks: Vec<(usize, Op)>,
    /// Whether it has lost its drains. The invariant may count on those, and so is not checked.
    pub(crate) is_undrained: bool,
}

impl<Op> Default for Scenario<Op> {
    fn default() -> Self {
        Self::new()
    }
}

impl<Op> Scenario<Op> {
    /// A scenario with no threads and no calls.
    pub fn new() -> Self {
        let [setup, closing, drains, last_looks] = Default::default();
        Self { setup, threads: Vec::new(), closing, drains, last_looks, is_undrained: false }
    }

    /// Adds calls that `thread` makes alone, before the parallel part.
    #[must_use]
    pub fn setup(mut self, thread: usize, calls: impl IntoIterator<Item = Op>) -> Self {
        self.setup.extend(calls.into_iter().map(|op| (thread, op)));
        self
    }

    /// Adds the next thread, with the calls that it makes in parallel with the others.
    #[must_use]
    pub fn thread(mut self, calls: impl IntoIterator<Item = Op>) -> Self {
        self.threads.push(calls.into_iter().collect());
        self
    }

    /// Adds calls that `thread` makes alone, after the parallel part.
    #[must_use]
    pub fn closing(mut self, thread: usize, calls: impl IntoIterator<Item = Op>) -> Self {
        self.closing.extend(calls.into_iter().map(|op| (thread, op)));
        self
    }

    /// The number of calls in all three parts.
    pub fn call_count(&self) -> usize {
        self.setup.len() + self.parallel_count() + self.closing.len()
    }

    /// The same calls, each as `convert` gives it.
    pub(crate) fn map<New>(&self, convert: impl Fn(&Op) -> New) -> Scenario<New> {
        let serial = |calls: &[(usize, Op)]| {
            calls.iter().map(|(thread, op)| (*thread, convert(op))).collect()
        };
        Scenario {
            setup: serial(&self.setup),
            threads: self
                .threads
                .iter()
                .map(|calls| calls.iter().map(&convert).collect())
                .collect(),
            closing: serial(&self.closing),
            drains: serial(&self.drains),
            last_looks: serial(&self.last_looks),
            is_undrained: self.is_undrained,
        }
    }

    pub(crate) fn parallel_count(&self) -> usize {
        self.threads.iter().map(Vec::len).sum()
    }

    /// The same with no closing part, so that the object is dropped while it holds values. `None` if
    /// it would not have been drained anyway.
    pub(crate) fn undrained(&self) -> Option<Self>
    where
        Op: Clone,
    {
        let (setup, mut threads) = (self.setup.clone(), self.threads.clone());
        threads.resize_with(self.thread_count(), Vec::new);
        (!self.drains.is_empty()).then(|| Self {
            setup,
            threads,
            is_undrained: true,
            ..Self::new()
        })
    }

    /// For each thread that makes parallel calls, the same with only the first of them.
    pub(crate) fn lone_calls(&self) -> impl Iterator<Item = Self>
    where
        Op: Clone,
    {
        (0..self.threads.len()).filter(|&thread| !self.threads[thread].is_empty()).map(|kept| {
            let mut lone = self.clone();
            for (thread, calls) in lone.threads.iter_mut().enumerate() {
                calls.truncate(usize::from(thread == kept));
            }
            lone
        })
    }

    /// The number of handles that the object must give.
    pub(crate) fn thread_count(&self) -> usize {
        let named = self.serial_threads().map(|thread| thread.saturating_add(1));
        named.fold(self.threads.len(), usize::max)
    }

    /// The threads that make any call, ascending.
    pub(crate) fn active_threads(&self) -> Vec<usize> {
        let is_active = |&thread: &usize| {
            !self.calls_of(thread).is_empty() || self.serial_threads().any(|named| named == thread)
        };
        (0..self.thread_count()).filter(is_active).collect()
    }

    /// Whether two threads make calls in the parallel part.
    pub(crate) fn can_race(&self) -> bool {
        self.threads.iter().filter(|calls| !calls.is_empty()).count() > 1
    }

    /// What `thread` calls in the parallel part.
    pub(crate) fn calls_of(&self, thread: usize) -> &[Op] {
        self.threads.get(thread).map_or(&[], Vec::as_slice)
    }

    fn serial_threads(&self) -> impl Iterator<Item = usize> {
        [&self.setup, &self.closing, &self.drains, &self.last_looks]
            .into_iter()
            .flatten()
            .map(|&(thread, _)| thread)
    }
}

impl<Op: fmt::Debug> fmt::Display for Scenario<Op> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let serial = |f: &mut fmt::Formatter<'_>, part: &str, calls: &[(usize, Op)]| {
            calls.chunk_by(|a, b| a.0 == b.0).try_for_each(|run| {
                let ops: Vec<_> = run.iter().map(|(_, op)| op).collect();
                write!(f, ".{part}({}, {ops:?})", run[0].0)
            })
        };
        f.write_str("Scenario::new()")?;
        serial(f, "setup", &self.setup)?;
        self.threads.iter().try_for_each(|calls| write!(f, ".thread({calls:?})"))?;
        serial(f, "closing", &self.closing)
    }
}
