//! The systematic search: each input under every schedule, one bound after another.
//!
//! Within a bound the inputs take turns, since a fault mostly shows early in its own input's
//! schedules, and there may be no time to finish all those before it.

use std::collections::VecDeque;

use histcheck_runtime::Cuts;
use histcheck_runtime::search::{Conflicts, Systematic};

use crate::bounds::rising_bounds;
use crate::executor::Input;
use crate::{Deadline, Executor, Halt, Program};

/// The executions that an input gets before the next has its turn.
const EXECUTIONS_IN_A_TURN: u64 = 128;
/// The most that it gets with no preemption, if the next bound will go over those schedules anyway.
/// With three threads that block they are many, and much alike.
const EXECUTIONS_WITHOUT_PREEMPTION: u64 = 12;

/// What a systematic search has finished.
#[derive(Clone, Copy, Debug, Default)]
pub struct Covered {
    /// The greatest bound that every input has been through. Within it, `None` is no bound.
    pub bound: Option<Option<usize>>,
    pub cuts: Cuts,
}

/// It can be left after any execution, and taken up again.
pub struct Sweep {
    is_weak: bool,
    counts_all: bool,
    /// The bounds that are left, the current one last.
    bounds: Vec<Option<usize>>,
    /// The inputs that the current bound is yet to finish, each with its search once that has begun.
    waiting: VecDeque<(usize, Option<Systematic>)>,
    /// The executions that the first of those has had in its turn.
    executions: u64,
    /// Those that have schedules left for the next bound.
    bounded: Vec<usize>,
    /// Whether one of those was left before its end.
    has_left_one: bool,
    /// What the lower bounds have learnt of each input.
    conflicts: Vec<Conflicts>,
    pub covered: Covered,
}

impl Sweep {
    pub fn new(inputs: usize, target: Option<usize>, is_weak: bool) -> Self {
        // A stale load counts as a preemption does.
        let is_useful = |bound: &Option<usize>| inputs > 0 && !(is_weak && *bound == Some(0));
        let mut bounds = Vec::from_iter(rising_bounds(target).filter(is_useful));
        bounds.reverse();
        Self {
            is_weak,
            counts_all: false,
            bounds,
            waiting: (0..inputs).map(|index| (index, None)).collect(),
            executions: 0,
            bounded: Vec::new(),
            has_left_one: false,
            conflicts: vec![Conflicts::default(); inputs],
            covered: Covered::default(),
        }
    }

    /// See [`Systematic::counting_all`].
    #[must_use]
    pub fn counting_all(self) -> Self {
        Self { counts_all: true, ..self }
    }

    pub fn is_finished(&self) -> bool {
        self.bounds.is_empty()
    }

    /// Ends it, as a complete search has been through every input.
    pub fn conclude(&mut self, cuts: Cuts) {
        if !self.bounds.is_empty() || self.covered.bound.is_some() {
            self.covered = Covered { bound: Some(None), cuts };
        }
        self.bounds.clear();
    }

    /// Whether it has a bound left that `other`, which has the same target, has come to.
    pub fn may_follow(&self, other: &Self) -> bool {
        !self.is_finished() && self.bounds.len() >= other.bounds.len()
    }

    /// Goes on for about so much work.
    pub fn advance<P: Program>(
        &mut self,
        executor: &mut Executor<'_, P>,
        inputs: &[Input<P>],
        work: u64,
        deadline: Deadline,
    ) -> Result<(), Halt<P::Failure>> {
        let (Some(&bound), Some((index, search))) = (self.bounds.last(), self.waiting.front_mut())
        else {
            return Ok(());
        };
        let index = *index;
        let search = search.get_or_insert_with(|| {
            Systematic::new(bound, self.is_weak)
                .counting_all(self.counts_all)
                .knowing(std::mem::take(&mut self.conflicts[index]))
        });
        let is_first_look = bound == Some(0) && self.bounds.len() > 1 && inputs.len() > 1;
        let turn = if is_first_look { EXECUTIONS_WITHOUT_PREEMPTION } else { EXECUTIONS_IN_A_TURN };
        let end = executor.tally.work + work;
        let is_finished = executor.search(&inputs[index], search, deadline, |tally| {
            self.executions += 1;
            tally.work < end && self.executions < turn
        })?;
        self.covered.cuts |= search.cuts();
        if !is_finished && self.executions < turn {
            return Ok(());
        }
        self.executions = 0;
        if !is_finished && !is_first_look {
            self.waiting.rotate_left(1);
        } else if let Some((_, Some(search))) = self.waiting.pop_front() {
            self.has_left_one |= !is_finished;
            self.bounded.extend((search.was_bounded() || !is_finished).then_some(index));
            self.conflicts[index] = search.into_conflicts();
        }
        if self.waiting.is_empty() {
            self.raise(bound);
        }
        Ok(())
    }

    /// Goes on from a bound that every input has been through.
    fn raise(&mut self, bound: Option<usize>) {
        self.bounded.sort_unstable();
        self.waiting.extend(self.bounded.drain(..).map(|index| (index, None)));
        let is_exhausted = self.waiting.is_empty();
        if !std::mem::take(&mut self.has_left_one) {
            self.covered.bound = Some(bound.filter(|_| !is_exhausted));
        }
        self.bounds.truncate(if is_exhausted { 0 } else { self.bounds.len() - 1 });
    }
}
