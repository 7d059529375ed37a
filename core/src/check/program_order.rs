//! Program order: all that sc keeps.

use foldhash::HashMap;

use super::finding::NONE;
use crate::Call;
use crate::deadline::{Deadline, Late, Nested};
use crate::history::NEVER;

/// A call's thread, and its times, which serve only to guide a search.
#[derive(Clone, Copy, Debug)]
pub(super) struct Turn {
    pub thread: u32,
    pub invoked: u32,
    pub returned: u32,
}

impl Turn {
    /// A made-up call that builds the initial state. Such calls come first, and precede all others.
    pub const PRELUDE: Self = Self { thread: NONE, invoked: 0, returned: 0 };

    pub fn of<Op, Ret>(call: &Call<Op, Ret>) -> Self {
        Self { thread: call.thread, invoked: call.invoked, returned: call.runs_until() }
    }

    pub fn is_pending(self) -> bool {
        self.returned == NEVER
    }
}

/// Calls in chains: one for each thread's returned calls. A pending call precedes nothing, so it is
/// a chain of its own.
pub(super) struct ProgramOrder {
    pub turns: Vec<Turn>,
    /// The threads' chains, and then those of the pending calls.
    pub chains: Nested<Vec<u32>>,
    pub threads: usize,
    /// Each call's chain, and its position there.
    pub places: Vec<(u32, u32)>,
    /// The call that directly precedes each, or [`NONE`].
    pub after: Vec<u32>,
}

impl ProgramOrder {
    pub fn new(turns: Vec<Turn>, deadline: Deadline) -> Result<Self, Late> {
        let mut chains: Nested<Vec<u32>> = Nested::default();
        let mut chain_of: HashMap<u32, usize> = HashMap::default();
        let mut after = Vec::with_capacity(turns.len());
        let mut end_of_prelude = NONE;
        for (call, turn) in (0..).zip(&turns) {
            deadline.check_at(call as usize)?;
            let chain = *chain_of.entry(turn.thread).or_insert(chains.len());
            chains.resize_with(chain_of.len(), Vec::new);
            after.push(chains[chain].last().copied().unwrap_or(end_of_prelude));
            if !turn.is_pending() {
                chains[chain].push(call);
            }
            if turn.thread == NONE {
                end_of_prelude = call;
            }
        }
        chains.retain(|chain| !chain.is_empty());
        let threads = chains.len();
        let pending = (0..).zip(&turns).filter(|(_, turn)| turn.is_pending());
        chains.extend(pending.map(|(call, _)| vec![call]));
        let mut places = vec![(0, 0); turns.len()];
        for (chain, calls) in (0..).zip(chains.iter()) {
            for (position, &call) in (0..).zip(calls) {
                places[call as usize] = (chain, position);
            }
        }
        Ok(Self { turns, chains, threads, places, after })
    }

    /// Whether `order`, which has every returned call, keeps program order.
    pub fn is_kept_by(&self, order: &[u32]) -> bool {
        let mut done = vec![false; self.turns.len()];
        order.iter().all(|&call| {
            done[call as usize] = true;
            let before = self.after[call as usize];
            before == NONE || done[before as usize]
        })
    }
}
