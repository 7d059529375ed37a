//! Trying a user's hints against `step`, before a verdict that rests on them is given.
//!
//! A hint speaks of every state, so it can only be tried in some. The audit *walks* through the calls
//! in the order they ended, each with its own result where that fits, and with any other where not.
//! That visits states like those of the true run. Each call is tried in the last few of them too.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use foldhash::HashMap;
use histcheck_text::escape;
use petgraph::unionfind::UnionFind;

use crate::interner::Interner;
use crate::phrase::brief;
use crate::spec::{CallOf, HistoryOf};
use crate::{Spec, Violation};

/// How many earlier states each call is tried in.
const RECENT: usize = 6;
/// So many calls are always walked through: at the start, and on either side of each suspect.
const NEAR: usize = 64;
const MOST_SUSPECTS: usize = 4;

/// What is wrong with the specification or with a result that the file left out, in a sentence. After
/// `time`, it looks only near the suspects of `violation`.
pub(crate) fn fault<S: Spec>(
    spec: &S,
    history: &HistoryOf<S>,
    violation: Option<&Violation>,
    time: Duration,
) -> Option<String> {
    let (started, calls) = (Instant::now(), history.calls());
    let mut order = Vec::from_iter((0..calls.len()).filter(|&it| !calls[it].is_failed()));
    order.sort_by_cached_key(|&it| calls[it].ended().unwrap_or(calls[it].invoked()));
    let suspects = violation.into_iter().flat_map(Violation::suspects).take(MOST_SUSPECTS);
    let centres = Vec::from_iter(suspects.chain([0]));
    let mut walk = Walk::new(spec, history);
    if walk.has_nothing_to_try() {
        return None;
    }
    order.into_iter().find_map(|index| {
        let is_near = centres.iter().any(|centre| centre.abs_diff(index) <= NEAR);
        (is_near || started.elapsed() < time).then(|| walk.take(index).err()).flatten()
    })
}

struct Walk<'a, S: Spec> {
    spec: &'a S,
    history: &'a HistoryOf<S>,
    /// The last few states, the newest last, each with the last revision on the way there.
    recent: VecDeque<(S::State, Option<u64>)>,
    has_revisions: bool,
    /// For each call, the group that it is checked in. It is empty if there is only one.
    group_of: Vec<usize>,
    /// The state that each group's own calls have led to.
    alone: HashMap<usize, S::State>,
}

impl<'a, S: Spec> Walk<'a, S> {
    fn new(spec: &'a S, history: &'a HistoryOf<S>) -> Self {
        let revision = |call: &CallOf<S>| spec.revision(call.op(), call.result()?);
        Self {
            spec,
            history,
            recent: VecDeque::from([(spec.init(), None)]),
            has_revisions: history.calls().iter().any(|call| revision(call).is_some()),
            group_of: groups(spec, history).unwrap_or_default(),
            alone: HashMap::default(),
        }
    }

    fn has_nothing_to_try(&self) -> bool {
        let is_read_only = |call: &CallOf<S>| self.is_read_only(call);
        !self.has_revisions
            && self.group_of.is_empty()
            && self.history.omitted_results.is_empty()
            && !self.history.calls().iter().any(is_read_only)
    }

    fn is_read_only(&self, call: &CallOf<S>) -> bool {
        call.result().is_some_and(|result| self.spec.is_read_only(call.op(), result))
    }

    fn outcomes(&self, state: &S::State, call: &CallOf<S>) -> Vec<(S::Ret, S::State)> {
        let own = call.result().into_iter().flat_map(|result| {
            let states = self.spec.step_giving(state.clone(), call.op(), result);
            states.into_iter().map(|state| (result.clone(), state))
        });
        own.chain(self.spec.step(state.clone(), call.op())).collect()
    }

    /// Tries the call with this index, and goes on to a state that it leaves.
    fn take(&mut self, index: usize) -> Result<(), String> {
        let call = &self.history.calls()[index];
        let mut outcomes = Vec::new();
        for (state, revision) in &self.recent {
            outcomes = self.outcomes(state, call);
            for (result, next) in &outcomes {
                self.try_outcome(index, (result, next == state), *revision)?;
            }
        }
        if let Some(&group) = self.group_of.get(index) {
            let state = self.alone.remove(&group).unwrap_or_else(|| self.spec.init());
            let alone = self.outcomes(&state, call);
            let gives_all = |these: &[(S::Ret, S::State)], of: &[(S::Ret, S::State)]| {
                of.iter().all(|(result, _)| these.iter().any(|it| it.0 == *result))
            };
            if !gives_all(&alone, &outcomes) || !gives_all(&outcomes, &alone) {
                return Err(format!(
                    "the specification's `keys` is wrong: the result of {} depends on a call that \
                     shares no key with it",
                    self.name(index)
                ));
            }
            let same = alone.into_iter().find(|it| it.0 == outcomes[0].0);
            self.alone.insert(group, same.map_or(state, |(_, next)| next));
        }
        if let Some((result, next)) = outcomes.into_iter().next() {
            let last = self.recent.back().and_then(|&(_, revision)| revision);
            self.recent.push_back((next, self.spec.revision(call.op(), &result).or(last)));
            if self.recent.len() > RECENT {
                // The first state stays, as it is the one that many an operation treats apart.
                self.recent.remove(1);
            }
        }
        Ok(())
    }

    /// `last` is the last revision before the call.
    fn try_outcome(
        &self,
        index: usize,
        (result, is_unchanged): (&S::Ret, bool),
        last: Option<u64>,
    ) -> Result<(), String> {
        let call = &self.history.calls()[index];
        let is_omitted = self.history.omitted_results.binary_search(&(index as u32)).is_ok();
        let giving = || {
            let result = self.spec.describe_result(call.op(), result);
            let result = result.map_or("nothing".into(), |result| escape(&brief(&result)));
            format!("{} can give {result}", self.name(index))
        };
        let wrong = |hint: &str, why: &str| {
            Err(format!("the specification's `{hint}` is wrong: {}, {why}", giving()))
        };
        match (self.spec.revision(call.op(), result), last) {
            _ if is_omitted && call.result() != Some(result) => Err(format!(
                "a result is missing from the file, where {}; for none, write null",
                giving()
            )),
            _ if !is_unchanged && self.spec.is_read_only(call.op(), result) => {
                wrong("is_read_only", "and change the state")
            }
            (None, _) if self.has_revisions && !is_unchanged => {
                wrong("revision", "which has none, and change the state")
            }
            (Some(made), Some(last)) if made <= last => {
                wrong("revision", "which is no greater than the one before")
            }
            _ => Ok(()),
        }
    }

    fn name(&self, index: usize) -> String {
        escape(&brief(&self.spec.describe(self.history.calls()[index].op())))
    }
}

/// For each call, a number that it shares with those that are joined to it by keys. `None` if all are.
fn groups<S: Spec>(spec: &S, history: &HistoryOf<S>) -> Option<Vec<usize>> {
    let (mut keys, mut pairs, mut firsts) = (Interner::default(), Vec::new(), Vec::new());
    for call in history.calls() {
        let own = spec.keys(call.op());
        let hashes = if call.is_failed() { &[] } else { own.hashes()? };
        let first = keys.number(hashes.first().copied().unwrap_or_default()) as usize;
        pairs.extend(hashes.iter().skip(1).map(|&other| (first, keys.number(other) as usize)));
        firsts.push(first);
    }
    let mut sets = UnionFind::new(keys.len());
    for (first, other) in pairs {
        sets.union(first, other);
    }
    Some(firsts.into_iter().map(|key| sets.find_mut(key)).collect())
}
