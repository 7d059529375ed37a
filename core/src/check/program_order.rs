//! Program order: all that sc keeps.
//!
//! A *chain* is a list of calls of which each precedes the next.

use foldhash::HashMap;

use super::result::NONE;
use crate::Call;
use crate::deadline::{Deadline, Late, Nested};
use crate::history::NEVER;

/// A call's thread, and its timestamps, which serve only to guide a search.
#[derive(Clone, Copy, Debug)]
pub(super) struct Stamp {
    pub thread: u32,
    pub invoked: u32,
    pub returned: u32,
}

impl Stamp {
    /// A made-up call that builds the initial state. Such calls come first, and precede all others.
    pub const INITIAL: Self = Self { thread: NONE, invoked: 0, returned: 0 };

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
    pub stamps: Vec<Stamp>,
    /// The threads' chains, and then those of the pending calls.
    pub chains: Nested<Vec<u32>>,
    pub threads: usize,
    /// Each call's chain, and its position there.
    pub places: Vec<(u32, u32)>,
    /// The call that directly precedes each, or [`NONE`].
    pub after: Vec<u32>,
}

impl ProgramOrder {
    pub fn new(stamps: Vec<Stamp>, deadline: Deadline) -> Result<Self, Late> {
        let mut chains: Nested<Vec<u32>> = Nested::default();
        let mut chain_of: HashMap<u32, usize> = HashMap::default();
        let mut after = Vec::with_capacity(stamps.len());
        let mut last_initial = NONE;
        for (call, stamp) in (0..).zip(&stamps) {
            deadline.check_at(call as usize)?;
            let chain = *chain_of.entry(stamp.thread).or_insert(chains.len());
            chains.resize_with(chain_of.len(), Vec::new);
            after.push(chains[chain].last().copied().unwrap_or(last_initial));
            if !stamp.is_pending() {
                chains[chain].push(call);
            }
            if stamp.thread == NONE {
                last_initial = call;
            }
        }
        chains.retain(|chain| !chain.is_empty());
        let threads = chains.len();
        let pending = (0..).zip(&stamps).filter(|(_, stamp)| stamp.is_pending());
        chains.extend(pending.map(|(call, _)| vec![call]));
        let mut places = vec![(0, 0); stamps.len()];
        for (chain, calls) in (0..).zip(chains.iter()) {
            for (position, &call) in (0..).zip(calls) {
                places[call as usize] = (chain, position);
            }
        }
        Ok(Self { stamps, chains, threads, places, after })
    }

    /// Whether `order`, which has every returned call, keeps program order.
    pub fn is_kept_by(&self, order: &[u32]) -> bool {
        let mut done = vec![false; self.stamps.len()];
        order.iter().all(|&call| {
            done[call as usize] = true;
            let before = self.after[call as usize];
            before == NONE || done[before as usize]
        })
    }
}
