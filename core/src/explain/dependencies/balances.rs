//! For a bank: a read depends on the transfers that may have come before it.
//!
//! ```text
//! history  transfer  read  transfer  read  read  transfer      the roots: the first and last read
//! kept               read  transfer        read
//! ```
//!
//! **Why it is right.** A transfer that follows all the roots changes nothing that they see. One that
//! precedes them all changes each alike. If the first balances are not known, it can be taken for a
//! part of those. If the roots' totals differ from each other or from the first, they need no
//! transfer at all: no history that holds has such reads.

use super::Dependencies;
use crate::explain::candidate::Lifetime;

/// One call of a candidate.
pub(in crate::explain) enum BankCall {
    Transfer(Lifetime),
    /// With the total that it found.
    Read(Lifetime, i64),
    /// A pending read, or one that no transfer could make legal.
    Idle,
}

pub(in crate::explain) struct BalanceDependencies {
    pub calls: Vec<BankCall>,
    pub first_total: Option<i64>,
}

impl Dependencies for BalanceDependencies {
    fn close(&self, roots: &[u32]) -> Vec<u32> {
        let mut kept = roots.to_vec();
        let reads = roots.iter().filter_map(|&root| match self.calls[root as usize] {
            BankCall::Read(lifetime, total) => Some((lifetime, total)),
            _ => None,
        });
        let mut totals = reads.clone().map(|(_, total)| total).chain(self.first_total);
        let is_balanced = totals.next().is_some_and(|first| totals.all(|total| total == first));
        let all = reads.map(|(lifetime, _)| lifetime).reduce(Lifetime::hull);
        if let Some(all) = all.filter(|_| is_balanced) {
            let all = if self.first_total.is_some() { Lifetime { start: 0, ..all } } else { all };
            let matters = |call: &BankCall| matches!(call, BankCall::Transfer(it) if it.meets(all));
            kept.extend((0..).zip(&self.calls).filter(|(_, call)| matters(call)).map(|it| it.0));
        }
        kept.sort_unstable();
        kept.dedup();
        kept
    }
}
