//! Which calls of a long history a page shows.

use std::collections::BTreeSet;

use crate::explain::Explanation;

/// A browser lays this many out at once, and they take well under a megabyte.
const MAX_CALLS: usize = 3000;

/// The indices of the calls to show, ascending: the cores, and as many of their neighbours as fit.
pub(super) fn choose(calls: usize, explanations: &[&Explanation]) -> Vec<usize> {
    let share = MAX_CALLS / 2 / explanations.len().max(1);
    let mut centres = BTreeSet::new();
    for explanation in explanations {
        let core = explanation.original_calls();
        let end = explanation.culprit.map_or(core.len(), |culprit| culprit + share / 4);
        let end = end.max(share).min(core.len());
        centres.extend(core[end.saturating_sub(share)..end].iter().flatten());
    }
    if calls <= MAX_CALLS || centres.is_empty() {
        return (0..calls.min(MAX_CALLS)).collect();
    }
    let mut shown: BTreeSet<usize> = centres.clone();
    let mut reach = 0;
    while shown.len() < MAX_CALLS {
        reach += 1;
        let neighbours =
            centres.iter().flat_map(|centre| [centre.wrapping_sub(reach), centre + reach]);
        for neighbour in neighbours.filter(|&neighbour| neighbour < calls) {
            if shown.len() < MAX_CALLS {
                shown.insert(neighbour);
            }
        }
    }
    shown.into_iter().collect()
}
