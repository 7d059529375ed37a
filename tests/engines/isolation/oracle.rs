//! The levels by brute force: every choice of pending transactions, every order, and every prefix.

use std::collections::BTreeMap;

use super::random::{Ending, Step, Txn};

type State = BTreeMap<u8, Vec<u8>>;

pub fn holds(txns: &[Txn], has_lists: bool, level: &str) -> bool {
    fn extend(order: &mut Vec<usize>, txns: &[Txn], is_legal: &dyn Fn(&[usize]) -> bool) -> bool {
        let is_left = |order: &[usize], txn: usize| {
            !order.contains(&txn) && txns[txn].ending != Ending::Failed
        };
        let is_whole =
            (0..txns.len()).all(|txn| txns[txn].ending != Ending::Returned || order.contains(&txn));
        is_whole && is_legal(order)
            || (0..txns.len()).any(|next| {
                is_left(order, next) && {
                    order.push(next);
                    let is_found = extend(order, txns, is_legal);
                    order.pop();
                    is_found
                }
            })
    }
    extend(&mut Vec::new(), txns, &|order| Run { txns, has_lists, order }.satisfies(level))
}

pub struct Run<'a> {
    pub txns: &'a [Txn],
    pub has_lists: bool,
    pub order: &'a [usize],
}

impl Run<'_> {
    pub fn satisfies(&self, level: &str) -> bool {
        if level == "read-uncommitted" {
            return self.txns.iter().all(|txn| self.reads_what_was_written(txn));
        }
        let mut states = vec![State::new()];
        for &txn in self.order {
            let mut state = states[states.len() - 1].clone();
            self.txns[txn]
                .writes()
                .for_each(|(key, value)| state.entry(key).or_default().push(value));
            states.push(state);
        }
        (0..self.order.len()).all(|place| self.reads_as_it_may(place, &states, level))
    }

    fn at(&self, place: usize) -> &Txn {
        &self.txns[self.order[place]]
    }

    fn reads_as_it_may(&self, place: usize, states: &[State], level: &str) -> bool {
        let txn = self.at(place);
        let gives = |prefix: usize, (step, key, seen): (usize, u8, &[u8])| {
            let mut all = states[prefix].get(&key).cloned().unwrap_or_default();
            all.extend(own_writes(txn, step, key));
            seen == if self.has_lists { &all[..] } else { &all[all.len().saturating_sub(1)..] }
        };
        let must_be_in_prefix = |other: usize| {
            let (other_txn, is_earlier) = (self.at(other), other < place);
            let has_returned = other_txn.has_ended_before(txn);
            let shares_a_write =
                other_txn.writes().any(|(key, _)| txn.writes().any(|own| own.0 == key));
            level.ends_with("serializable") && is_earlier
                || level.ends_with("snapshot-isolation") && is_earlier && shares_a_write
                || (level.contains("session") || level == "causal")
                    && has_returned
                    && other_txn.thread == txn.thread
                || ["strict-serializable", "strong-snapshot-isolation"].contains(&level)
                    && has_returned
        };
        let least =
            (0..self.order.len()).filter(|&other| must_be_in_prefix(other)).map(|it| it + 1).max();
        let least = least.unwrap_or(0);
        if level.ends_with("serializable") || level.ends_with("snapshot-isolation") {
            return (least..=place).any(|prefix| txn.reads().all(|read| gives(prefix, read)));
        }
        let seen = self.seen(place, level);
        least <= place
            && txn.reads().all(|read| {
                let writes_key =
                    |other: &&usize| self.at(**other).writes().any(|write| write.0 == read.1);
                let least =
                    seen.iter().filter(writes_key).map(|other| other + 1).max().unwrap_or(0);
                (least..=place).any(|prefix| gives(prefix, read))
            })
    }

    /// The places of the transactions whose writes no read may be older than.
    fn seen(&self, place: usize, level: &str) -> Vec<usize> {
        let leads_to = |other: usize, reader: usize| {
            let (first, second) = (self.at(other), self.at(reader));
            let is_read = |(key, value): (u8, u8)| {
                second.reads().any(|it| it.1 == key && it.2.contains(&value))
            };
            other != reader && first.writes().any(is_read)
                || level == "causal"
                    && first.thread == second.thread
                    && first.has_ended_before(second)
        };
        let places = || 0..self.order.len();
        let mut seen =
            Vec::from_iter(places().filter(|&it| level != "read-committed" && leads_to(it, place)));
        while level == "causal"
            && let Some(more) =
                places().find(|it| !seen.contains(it) && seen.iter().any(|&to| leads_to(*it, to)))
        {
            seen.push(more);
        }
        seen
    }

    fn reads_what_was_written(&self, txn: &Txn) -> bool {
        let in_order = Vec::from_iter(self.order.iter().flat_map(|&it| self.txns[it].writes()));
        txn.reads().all(|(step, key, seen)| {
            let own = own_writes(txn, step, key);
            let own = if self.has_lists { &own[..] } else { &own[own.len().saturating_sub(1)..] };
            let is_written =
                |value: &u8| self.txns.iter().flat_map(Txn::writes).any(|it| it == (key, *value));
            let places =
                seen.iter().filter_map(|&value| in_order.iter().position(|&it| it == (key, value)));
            own.iter().all(|value| seen.contains(value))
                && seen.iter().all(|value| {
                    is_written(value) && seen.iter().filter(|&it| it == value).count() == 1
                })
                && places.is_sorted()
        })
    }
}

fn own_writes(txn: &Txn, before: usize, key: u8) -> Vec<u8> {
    let value = |step: &Step| {
        if let Step::Write(own, value) = *step { (own == key).then_some(value) } else { None }
    };
    txn.steps[..before].iter().filter_map(value).collect()
}
