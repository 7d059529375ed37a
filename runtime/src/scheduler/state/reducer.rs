//! What is kept while an execution follows a plan of the complete search.

use foldhash::HashSet;

use super::states::States;
use crate::Site;
use crate::memory::{AtomicId, Clock};

/// Its clocks count transitions over all threads, from 1. A transition *follows* those whose stores it
/// reads, those that its uses are ordered with, and all that its thread or they follow.
#[derive(Default)]
pub struct Reducer {
    /// Whether the plan has a reduction, and the execution may still show something new.
    pub is_on: bool,
    pub open: Option<Open>,
    pub threads: Vec<Progress>,
    /// For each transition, its first event and all that it follows.
    pub transitions: Vec<(usize, Clock)>,
    /// For each use, its transition, and the value that it replaced if it is an update.
    pub uses: Vec<(usize, Option<u64>)>,
    /// How many of the plan's postponements have begun.
    pub postponed: usize,
    /// How many of the record's blocks are from the warm-up.
    pub warm_blocks: usize,
    pub calls: Vec<Call>,
    /// Each access of a call to an atomic, with the event whose store it read or made.
    pub accesses: Vec<(usize, AtomicId, Option<u32>)>,
    /// The sites at which a thread has found the same value twice in a row, in any execution.
    pub spinning_sites: HashSet<Site>,
}

/// The transition that is being made.
pub struct Open {
    /// What it would follow even if it had come before all that it is ordered with.
    pub follows: Clock,
    /// Whether it has taken its last step.
    pub is_ending: bool,
    /// Whether it was postponed, and has yet to gain by that.
    pub is_in_vain: bool,
}

#[derive(Default)]
pub struct Progress {
    pub follows: Clock,
    pub has_started: bool,
    pub wait: Option<Wait>,
    /// Its call, among those of the parallel part.
    pub call: Option<usize>,
    pub run: Run,
    /// The futexes on which a wait of its has ended for no reason, unless it has taken them since.
    pub woken_in_vain: Vec<usize>,
}

#[derive(Clone, Copy)]
pub struct Wait {
    /// Into the plan's.
    pub postponement: usize,
    /// How many uses had been made when it began.
    pub uses: usize,
    pub is_over: bool,
}

/// What a thread has done since it last changed anything that the others can see.
#[derive(Default)]
pub struct Run {
    /// A hash of each step's site and address, with the value that it found.
    pub steps: Vec<(u64, u64)>,
    pub states: States,
    /// The futex on which its last step ended for no reason.
    pub woken_on: Option<usize>,
    /// What its last step failed to take, if that looked like the standard library's mutex.
    pub failed_lock: Option<usize>,
}

impl Run {
    pub fn clear(&mut self) {
        self.steps.clear();
        self.states.clear();
        (self.woken_on, self.failed_lock) = (None, None);
    }
}

pub struct Call {
    pub thread: usize,
    /// How many transitions came before its invocation.
    pub began: usize,
    /// At its return: the transitions that it follows, and the events that happen before it.
    pub follows: Clock,
    pub knows: Clock,
}

impl Reducer {
    pub fn begin_execution(&mut self, is_on: bool) {
        (self.is_on, self.open, self.postponed, self.warm_blocks) = (is_on, None, 0, 0);
        self.threads.clear();
        self.transitions.clear();
        self.uses.clear();
        self.calls.clear();
        self.accesses.clear();
    }

    pub fn thread(&mut self, number: usize) -> &mut Progress {
        if self.threads.len() <= number {
            self.threads.resize_with(number + 1, Progress::default);
        }
        &mut self.threads[number]
    }

    /// The threads that are postponed, and whose waits are over or are not.
    pub fn waiting(&self, is_over: bool) -> u64 {
        let is_member = |thread: &Progress| thread.wait.is_some_and(|it| it.is_over == is_over);
        let threads = self.threads.iter().enumerate();
        threads.fold(0, |set, (number, thread)| set | u64::from(is_member(thread)) << number)
    }

    /// The transition that made this event, if one did.
    pub fn transition_of(&self, event: Option<u32>) -> Option<usize> {
        let event = event? as usize;
        self.transitions.partition_point(|&(first, _)| first <= event).checked_sub(1)
    }
}
