//! Program order, for sc. The frontier is the number of calls that each thread has run.

use super::{Freedom, Precedence, lags};
use crate::check::program_order::ProgramOrder;
use crate::history::NEVER;

pub(in crate::check) struct Threads<'a>(pub &'a ProgramOrder);

impl Threads<'_> {
    fn next_calls(&self, frontier: &[u64]) -> impl Iterator<Item = u32> {
        let chains = self.0.chains.iter().take(self.0.threads);
        (0..)
            .zip(chains)
            .filter_map(|(chain, calls)| calls.get(count(frontier, chain) as usize).copied())
    }
}

impl Precedence for Threads<'_> {
    fn start(&self) -> Vec<u64> {
        vec![0; self.0.threads.div_ceil(2)]
    }

    fn is_finished(&self, frontier: &[u64]) -> bool {
        self.next_calls(frontier).next().is_none()
    }

    /// Real time binds nothing here, but an object that is sc seldom strays far from it.
    fn enabled(&self, frontier: &[u64], calls: &mut Vec<u32>) {
        calls.extend(self.next_calls(frontier).filter(|&call| self.admits(frontier, call)));
        calls.sort_unstable_by_key(|&call| self.0.stamps[call as usize].returned);
    }

    fn admits(&self, frontier: &[u64], call: u32) -> bool {
        let before = self.0.places.get(self.0.after[call as usize] as usize);
        before.is_none_or(|&(chain, position)| position < count(frontier, chain))
    }

    fn may_pair(&self, last: u32, next: u32) -> bool {
        self.0.after[next as usize] != last
    }

    fn take(&self, frontier: &mut [u64], call: u32) {
        let (chain, _) = self.0.places[call as usize];
        if (chain as usize) < self.0.threads {
            frontier[chain as usize / 2] += 1 << (chain % 2 * 32);
        }
    }

    /// Equal calls cannot be exchanged: each holds back its own thread's next.
    fn freedom(&self, _: u32) -> Freedom {
        Freedom::Sooner
    }

    fn includes(&self, frontier: &[u64], other: &[u64]) -> bool {
        (0..self.0.threads as u32).all(|chain| count(frontier, chain) >= count(other, chain))
    }

    fn note_words(&self) -> usize {
        self.0.threads
    }

    fn penalty(&self, frontier: &[u64], notes: &mut [u64], call: u32, nth: u32) -> f32 {
        let ProgramOrder { stamps, chains, places, .. } = self.0;
        if let Some(note) = notes.get_mut(places[call as usize].0 as usize) {
            lags::note_move(note, stamps[call as usize].invoked);
        }
        let next_return = |chain: usize| {
            let calls = &chains[chain];
            let next = calls.get(count(frontier, chain as u32) as usize);
            next.map_or(NEVER, |&call| stamps[call as usize].returned)
        };
        lags::penalty(notes, next_return, nth)
    }

    fn bytes(&self) -> usize {
        0
    }
}

fn count(frontier: &[u64], chain: u32) -> u32 {
    (frontier[chain as usize / 2] >> (chain % 2 * 32)) as u32
}
