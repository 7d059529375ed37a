//! A configuration of the search for a [matching](super::matching).

use super::contents::Held;

pub(super) struct PartialMatching {
    /// The frontier of the returned observations.
    pub frontier: Vec<u64>,
    /// The slot in which the last of them ran.
    pub slot: u32,
    /// How many of the returned adds have been put in `held`.
    pub opened: usize,
    pub held: Vec<Held>,
    /// The [fork](super::merged_stacks) with the rest of a stack, if there is one.
    pub fork: u32,
    /// The number of a row that counts the pending calls used, by class.
    pub spent: u32,
    /// The matches since `fork` was made.
    pub matches: u32,
    /// A hash of the calls that have run, and the values that have been removed or seen. It is a
    /// sum, so that their order does not count.
    pub key: u64,
}

impl Clone for PartialMatching {
    fn clone(&self) -> Self {
        Self { frontier: self.frontier.clone(), held: self.held.clone(), ..*self }
    }

    fn clone_from(&mut self, from: &Self) {
        self.frontier.clone_from(&from.frontier);
        self.held.clone_from(&from.held);
        let (frontier, held) = (std::mem::take(&mut self.frontier), std::mem::take(&mut self.held));
        *self = Self { frontier, held, ..*from };
    }
}
