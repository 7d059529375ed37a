//! Splitting a history by key, deciding the subhistories side by side, and merging their runs.
//!
//! Calls that share no key cannot affect each other's results. So a run of the whole gives a run of
//! each subhistory, and one that is refuted refutes the whole. Under lin and qc the converse holds
//! too: [`merge`] interleaves their runs into one. Under sc it does not.
//!
//! **Source.** This is the locality of Herlihy and Wing, "Linearizability: A Correctness Condition
//! for Concurrent Objects", 1990, applied to the keys of one object as in Horn and Kroening,
//! "Faster Linearizability Checking via P-Compositionality", 2015.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use petgraph::unionfind::UnionFind;

use super::budget::Budget;
use super::result::{Decision, NONE, Run, Stop, or_late};
use crate::buckets::{Buckets, Places};
use crate::deadline::{Deadline, Late, Nested};
use crate::interner::Interner;
use crate::spec::HistoryOf;
use crate::{Spec, parallel};

/// Steps for each call in the first round. Each further round allows `EFFORT_GROWTH` times more.
const FIRST_EFFORT: u64 = 1024;
const EFFORT_GROWTH: u64 = 16;
/// Below this many calls, handing subhistories to other threads costs more than it saves.
const WORTH_SHARING: usize = 256;
/// How many subhistories are handed to the threads at once.
const BATCH: usize = 1 << 13;
/// Each share of a split has a table of all groups, so there are few.
const MAX_SHARES: usize = 8;

/// The calls that did not fail.
pub(super) fn whole<S: Spec>(history: &HistoryOf<S>) -> Vec<u32> {
    let mut calls = Vec::with_capacity(history.calls.len());
    calls.extend(
        (0..).zip(&history.calls).filter(|(_, call)| !call.is_failed()).map(|(call, _)| call),
    );
    calls
}

/// The calls that did not fail, in groups that share no key. There is at least one group.
pub(super) fn split<S: Spec>(
    spec: &S,
    history: &HistoryOf<S>,
    deadline: Deadline,
) -> Result<Nested<Vec<u32>>, Late> {
    let shares = parallel::share_for_each_thread(history.calls.len(), MAX_SHARES);
    let keyed = parallel::map_each(shares, |calls| {
        let mut share = KeyedShare::new(&calls);
        for (index, call) in history.calls[calls].iter().enumerate() {
            deadline.check_at(index)?;
            if call.is_failed() {
                share.key_of.push(NONE);
                continue;
            }
            let keys = spec.keys(call.op());
            let Some(hashes) = keys.hashes() else { return Ok(None) };
            share.push(hashes);
        }
        Ok(Some(share))
    });
    match keyed.into_iter().collect::<Result<_, Late>>()? {
        Some(shares) => group(shares, deadline),
        None => Ok(Nested(vec![whole::<S>(history)])),
    }
}

/// The keys of some consecutive calls, in numbers of their own.
struct KeyedShare {
    first_call: u32,
    hashes: Interner<u64>,
    /// Each call's first key, or [`NONE`] if it failed.
    key_of: Vec<u32>,
    /// The keys that share a call.
    joined: Vec<(u32, u32)>,
}

impl KeyedShare {
    fn new(calls: &Range<usize>) -> Self {
        let (first_call, key_of) = (calls.start as u32, Vec::with_capacity(calls.len()));
        // In a sparse table a key is found at the first try.
        let hashes = Interner::with_capacity((calls.len() / 16).min(4096));
        Self { first_call, hashes, key_of, joined: Vec::new() }
    }

    #[inline]
    fn push(&mut self, hashes: &[u64]) {
        // A call with no keys fits in any group.
        let first = self.hashes.number(hashes.first().copied().unwrap_or_default());
        for &hash in hashes.iter().skip(1) {
            self.joined.push((first, self.hashes.number(hash)));
        }
        self.key_of.push(first);
    }
}

/// Keys are numbered as they first appear in the history, so the shares leave no trace.
fn group(mut shares: Vec<KeyedShare>, deadline: Deadline) -> Result<Nested<Vec<u32>>, Late> {
    let mut all = std::mem::take(&mut shares[0].hashes);
    let mut numbers = vec![Vec::from_iter(0..all.len() as u32)];
    for share in &mut shares[1..] {
        let hashes = std::mem::take(&mut share.hashes).into_items();
        numbers.push(deadline.collect(hashes.into_iter().map(|hash| all.number(hash)))?);
    }
    let keys = all.len();
    let mut sets = UnionFind::new(keys);
    for (share, numbers) in shares.iter().zip(&numbers) {
        for &(a, b) in &share.joined {
            sets.union(numbers[a as usize], numbers[b as usize]);
        }
    }
    let group_of = sets.into_labeling();
    deadline.check()?;
    let sorted =
        parallel::map_each(shares.into_iter().zip(numbers).collect(), |(share, mut groups)| {
            groups.iter_mut().for_each(|key| *key = group_of[*key as usize]);
            let calls =
                share.key_of.iter().zip(share.first_call..).filter(|&(&key, _)| key != NONE);
            Buckets::new(keys, calls.map(|(&key, call)| (groups[key as usize], call)))
        });
    let groups = parallel::map_each(parallel::cut(keys, sorted.len()), |keys| {
        let (mut groups, mut parts) = (Nested::default(), Vec::new());
        for key in keys {
            deadline.check_at(key)?;
            parts.clear();
            parts.extend(sorted.iter().map(|share| share.get(key as u32)));
            groups.extend(Some(parts.concat()).filter(|calls| !calls.is_empty()));
        }
        Ok::<Nested<Vec<u32>>, Late>(groups)
    });
    let mut all = Nested::default();
    for groups in groups {
        all.append(&mut *groups?);
    }
    if all.is_empty() {
        all.push(Vec::new());
    }
    Ok(all)
}

/// An engine for one subhistory. What it gives is in the history's call numbers.
pub(super) type Decide<'a, T> = dyn Fn(&[u32], Budget<'_>) -> Decision<T> + Sync + 'a;

/// Decides every subhistory, or stops at one that is refuted.
///
/// Subhistories get a growing effort in rounds, so that a hard one cannot hide a violation in an
/// easy one, however few the CPUs.
pub(super) fn decide_each<T: Send + 'static>(
    subhistories: &[Vec<u32>],
    budget: Budget<'_>,
    decide: &Decide<'_, T>,
) -> Decision<Nested<T>> {
    let is_small = subhistories.iter().map(Vec::len).sum::<usize>() < WORTH_SHARING;
    let mut undecided: Vec<&[u32]> = subhistories.iter().map(Vec::as_slice).collect();
    let (mut found, mut out_of_budget) = (Nested::default(), None);
    let mut largest = (0, "");
    let first_effort = budget.threshold("first round of keys", FIRST_EFFORT);
    let mut effort = first_effort;
    while !undecided.is_empty() {
        let (refuted, has_next_round) = (AtomicBool::new(false), budget.allows_more_than(effort));
        let budget = if undecided.len() > 1 { budget.with_effort(effort) } else { budget };
        // The first round runs to its end, so that the same subhistory is blamed every time.
        let budget = if effort > first_effort { budget.until(&refuted) } else { budget };
        let attempt = |subhistory: &[u32]| {
            let decision = decide(subhistory, budget.for_calls(subhistory.len()));
            if matches!(decision.1, Err(Stop::Refuted(_))) {
                // Relaxed: the flag guards no other data.
                refuted.store(true, Relaxed);
            }
            decision
        };
        // A batch keeps the threads busy, and is soon over once time is up.
        for batch in std::mem::take(&mut undecided).chunks(BATCH) {
            let attempt =
                |index: usize| or_late(budget.deadline.check().map(|()| attempt(batch[index])));
            let decisions: Vec<_> = if batch.len() == 1 || (is_small && effort == first_effort) {
                (0..batch.len()).map(attempt).collect()
            } else {
                parallel::map(batch.len(), attempt)
            };
            for (&subhistory, (engine, result)) in batch.iter().zip(decisions) {
                largest = largest.max((subhistory.len(), engine));
                match result {
                    Ok(run) => found.push(run),
                    Err(Stop::Paused { .. }) if has_next_round => undecided.push(subhistory),
                    Err(refuted @ Stop::Refuted(_)) => return (engine, Err(refuted)),
                    Err(stop) => out_of_budget = out_of_budget.or(Some((engine, Err(stop)))),
                }
            }
            if let Some(stopped) = out_of_budget.take_if(|_| budget.deadline.check().is_err()) {
                return stopped;
            }
        }
        effort = effort.max(1).saturating_mul(EFFORT_GROWTH);
    }
    out_of_budget.unwrap_or((largest.1, Ok(found)))
}

/// Interleaves runs that each keep real time into one that does.
///
/// A call is put at the latest invocation in its own run so far. That is within the call's time, as
/// nothing before it in the run started after it ended.
pub(super) fn merge<Ret: Send>(
    mut runs: Nested<Run<Ret>>,
    calls: usize,
    deadline: Deadline,
) -> Result<Run<Ret>, Stop> {
    if runs.len() == 1 {
        return Ok(runs.remove(0));
    }
    let orders: Vec<&[u32]> = runs.iter().map(|run| run.order.as_slice()).collect();
    let order = interleave(&orders, calls, deadline)?;
    let results = runs.iter_mut().flat_map(|run| std::mem::take(&mut run.results)).collect();
    Ok(Run { order, results })
}

/// The history is cut into periods, each of which takes a stretch of every order, and is sorted
/// apart from the others.
fn interleave(orders: &[&[u32]], calls: usize, deadline: Deadline) -> Result<Vec<u32>, Late> {
    // A stretch of fewer calls is not worth its place in the table.
    const LEAST_STRETCH: usize = 32;
    let periods = parallel::shares(calls, calls / orders.len().max(1) / LEAST_STRETCH);
    let stretches = parallel::map_each(parallel::cut(orders.len(), periods.len()), |share| {
        let mut stretches = Vec::with_capacity(share.len() * periods.len());
        for mut rest in orders[share].iter().copied() {
            stretches.extend(periods.iter().map(|period| {
                let end = rest.iter().position(|&call| call as usize >= period.end);
                rest.split_off(..end.unwrap_or(rest.len())).unwrap_or_default()
            }));
        }
        stretches
    });
    let stretches = stretches.concat();
    let stretches_in = |period: usize| stretches.iter().skip(period).step_by(periods.len());

    let mut order = vec![0; orders.iter().map(|order| order.len()).sum()];
    let mut rest = order.as_mut_slice();
    let parts = (0..periods.len()).map(|period| {
        let length = stretches_in(period).map(|stretch| stretch.len()).sum();
        (period, rest.split_off_mut(..length).unwrap_or_default())
    });
    let sorted = parallel::map_each(parts.collect(), |(period, part)| {
        deadline.check()?;
        // A stretch starts with a call of its period, which is later than all before it.
        let start = periods[period].start as u32;
        let timed = stretches_in(period).flat_map(|stretch| {
            let mut latest = 0;
            stretch.iter().map(move |&call| {
                latest = call.max(latest);
                (latest - start, call)
            })
        });
        let mut places = Places::new(periods[period].len(), |tally| {
            timed.clone().for_each(|(time, _)| tally.add(time, 1));
        });
        deadline.check()?;
        timed.for_each(|(time, call)| part[places.next(time)] = call);
        Ok(())
    });
    sorted.into_iter().collect::<Result<(), Late>>().map(|()| order)
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;
    use crate::spec::{Access, Map, MapOp};
    use crate::{History, Outcome};

    /// Enough for three shares.
    const CALLS: u32 = 70_000;

    #[test]
    fn the_groups_are_the_same_on_any_number_of_threads() {
        let (mut rng, mut history) = (Rng::with_seed(1), History::new());
        let mut expected = vec![Vec::new(); 500];
        for call in 0..CALLS {
            // New keys keep coming, and each even one is tied to the next from its first call.
            let group = rng.u64(..=u64::from(call) * 500 / u64::from(CALLS));
            let op = match expected[group as usize].is_empty() {
                true => MapOp::Txn(vec![Access::Read(2 * group), Access::Read(2 * group + 1)]),
                false => MapOp::Get(2 * group + rng.u64(..2)),
            };
            let outcome = if rng.u8(..10) == 0 { Outcome::Failed } else { Outcome::Pending };
            expected[group as usize].extend((outcome == Outcome::Pending).then_some(call));
            history.invoke(0, op).unwrap().end(0, outcome).unwrap();
        }
        expected.retain(|calls| !calls.is_empty());
        expected.sort();
        let groups = |history: &HistoryOf<Map>, threads: usize| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| split(&Map::new(), history, Deadline::NEVER)).unwrap().to_vec()
        };
        assert!(groups(&history, 1) == expected && groups(&history, 3) == expected);
        history.invoke(0, MapOp::Len).unwrap();
        assert!(groups(&history, 3) == [whole::<Map>(&history)]);
    }

    #[test]
    fn interleaving_by_periods_is_one_stable_sort() {
        let mut rng = Rng::with_seed(1);
        for keys in [2, 50, 5000] {
            let mut orders = vec![Vec::new(); keys];
            for call in 0..CALLS {
                let order = &mut orders[rng.usize(..keys)];
                let back = if rng.u16(..2000) == 0 { order.len() } else { order.len().min(3) };
                if rng.u8(..10) > 0 {
                    order.insert(order.len() - rng.usize(..=back), call);
                }
            }
            let timed = orders.iter().flat_map(|order| {
                order.iter().scan(0, |latest, &call| {
                    *latest = call.max(*latest);
                    Some((*latest, call))
                })
            });
            let mut timed = Vec::from_iter(timed);
            timed.sort_by_key(|&(latest, _)| latest);
            let orders = Vec::from_iter(orders.iter().map(Vec::as_slice));
            let merged = interleave(&orders, CALLS as usize, Deadline::NEVER).unwrap();
            assert!(merged.iter().eq(timed.iter().map(|(_, call)| call)));
        }
    }
}
