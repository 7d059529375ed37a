//! The steps of one execution, kept cheaply in case it fails.

use std::ops::Range;
use std::panic::Location;

use histcheck_interleave::trace::{Entry, Recording, Source, Step};

/// A line of the user's code.
pub(crate) type Site = &'static Location<'static>;

#[derive(Debug, Default)]
pub(crate) struct Journal {
    /// Each with the scenario's thread that made it.
    entries: Vec<(usize, Entry, Option<Site>)>,
    parallel: Option<Range<usize>>,
    /// For each of the model's threads that is in a call, the scenario's thread that it plays.
    roles: Vec<Option<usize>>,
    /// The model's thread that made the last entry, and what it means if another makes the next.
    last: Option<(usize, Entry)>,
}

impl Journal {
    pub fn invoke(&mut self, thread: usize, role: usize) {
        self.roles.resize(self.roles.len().max(thread + 1), None);
        self.roles[thread] = Some(role);
        self.push(thread, Entry::Invoke, None);
    }

    pub fn ret(&mut self, thread: usize) {
        self.push(thread, Entry::Return, None);
        self.roles[thread] = None;
    }

    /// Gives the index of the step's entry. Steps outside calls get none.
    pub fn step(&mut self, thread: usize, step: Step, site: Site) -> Option<usize> {
        self.push(thread, Entry::Step(step), Some(site))
    }

    /// The index that a step would get, if the thread took one now.
    pub fn next_index(&mut self, thread: usize) -> Option<usize> {
        self.roles.get(thread).copied()??;
        if self.last.as_ref().is_some_and(|&(last, _)| last != thread) {
            self.switch();
        }
        Some(self.entries.len())
    }

    fn push(&mut self, thread: usize, entry: Entry, site: Option<Site>) -> Option<usize> {
        let index = self.next_index(thread)?;
        self.entries.push((self.roles[thread]?, entry, site));
        self.last = Some((thread, Entry::Preempted));
        Some(index)
    }

    fn switch(&mut self) {
        if let Some(((_, cause), &(role, ..))) = self.last.take().zip(self.entries.last()) {
            self.entries.push((role, cause, None));
        }
    }

    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    pub fn preemptions(&self) -> usize {
        self.entries.iter().filter(|(_, entry, _)| matches!(entry, Entry::Preempted)).count()
    }

    /// Says why the finding is about a step.
    pub fn blame(&mut self, index: usize, fault: String) {
        if let Entry::Step(step) = &mut self.entries[index].1 {
            step.fault = Some(fault);
        }
    }

    /// The thread blocks or spins, so a switch away from it is no preemption.
    pub(super) fn waits(&mut self, thread: usize) {
        if let Some((_, cause)) = self.last.as_mut().filter(|(last, _)| *last == thread) {
            *cause = Entry::Waits;
        }
    }

    /// The thread has made its last call.
    pub(super) fn ends(&mut self, thread: usize) {
        self.last.take_if(|(last, _)| *last == thread);
    }

    pub(super) fn begin_parallel(&mut self) {
        self.last = None;
        self.parallel = Some(self.entries.len()..usize::MAX);
    }

    pub(super) fn end_parallel(&mut self) {
        self.parallel.iter_mut().for_each(|parallel| parallel.end = self.entries.len());
    }

    pub fn into_recording(mut self, callers: usize) -> Recording {
        if matches!(self.last, Some((_, Entry::Waits))) {
            self.switch();
        }
        // If the set-up failed, it is all that there is to show.
        let Range { start, end } = self.parallel.unwrap_or(0..usize::MAX);
        let parallel = start..end.min(self.entries.len());
        let entries = self.entries.into_iter().map(|(role, mut entry, site)| {
            if let Entry::Step(step) = &mut entry {
                step.source = site.map(Source::from);
            }
            (role, entry)
        });
        Recording { callers, entries: entries.collect(), parallel, ..Recording::default() }
    }
}
