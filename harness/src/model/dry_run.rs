//! Tries a model on one thread before a run: whether it is deterministic, and what its operations are
//! good for.
//!
//! A user names no operation as a drain or an observer, so they are told by their results. A wrong
//! guess only makes the scenarios less apt.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use fastrand::Rng;
use histcheck_core::Spec;
use histcheck_interleave::lock;

use crate::any::{AnyData, AnyHistory, Op, Ret};
use crate::subject::{Erased, Role};
use crate::worker::Worker;
use crate::{Draw, Error};

const WALKS: usize = 24;
const CALLS_IN_A_WALK: usize = 12;
/// How often the calls of a violated history are repeated before the object is blamed.
const REPEATS_OF_A_FAILURE: usize = 8;

/// Calls in a row, each with the index of its operation.
type Walk = Vec<(usize, Op)>;

/// The subject, with the roles of its operations filled in.
pub(crate) fn with_roles(subject: &Erased, patience: Duration) -> Result<Erased, Error> {
    let dry_run = Arc::new(DryRun { subject: subject.clone(), running: Mutex::default() });
    let own = dry_run.clone();
    let worker = Worker::start("histcheck-dry-run", move || own.run())?;
    let running = || lock(&dry_run.running).clone();
    if worker.hangs(patience, running)
        && let Some((_, op)) = running()
    {
        return Err(Error::ModelBlocks(subject.spec.describe(&op).to_string()));
    }
    worker.join()
}

/// Fails if the model, which found these calls to be wrong, does not always say the same of them.
pub(crate) fn confirm(subject: &Erased, history: &AnyHistory) -> Result<(), Error> {
    let calls = Vec::from_iter(history.calls().iter().map(|call| call.op()));
    let dry_run = DryRun { subject: subject.clone(), running: Mutex::default() };
    (0..REPEATS_OF_A_FAILURE).try_for_each(|_| dry_run.repeat(&calls))
}

struct DryRun {
    subject: Erased,
    /// How many calls have been made, and the last one.
    running: Mutex<Option<(u64, Op)>>,
}

impl DryRun {
    fn run(&self) -> Result<Erased, Error> {
        let mut rng = Rng::with_seed(0);
        let walks = Vec::from_iter((0..WALKS).map(|_| self.walk(&mut rng)));
        for walk in &walks {
            self.repeat(&Vec::from_iter(walk.iter().map(|(_, op)| op)))?;
        }
        let mut subject = self.subject.clone();
        for (index, operation) in self.subject.operations.iter().enumerate() {
            let calls = walks.iter().flatten().filter(|(of, _)| *of == index).map(|(_, op)| op);
            let calls = Vec::from_iter(calls);
            let Some(&first) = calls.first() else { continue };
            if operation.role != Role::Changes || subject.is_blocking(first) {
                continue;
            }
            let has_no_argument = calls.iter().all(|&op| op == first);
            if let Some(empty) = has_no_argument.then(|| self.drains_until(first, &walks)).flatten()
            {
                subject.set_drain(index, empty);
            } else if walks.iter().all(|walk| self.goes_unnoticed(index, walk)) {
                subject.operations[index].role = Role::Observes;
            }
        }
        Ok(subject)
    }

    fn walk(&self, rng: &mut Rng) -> Walk {
        let mut draw = Draw::random(rng.fork(), CALLS_IN_A_WALK, rng.u64(1..=3));
        let operations = &self.subject.operations;
        let indices = (0..CALLS_IN_A_WALK).filter_map(|_| rng.choice(0..operations.len()));
        indices.map(|index| (index, (operations[index].generate)(&mut draw))).collect()
    }

    /// Each call's result and the state after it, or `None` where it is not enabled. Of several
    /// outcomes this takes the last, as the first choice is often to do nothing.
    fn outcomes<'a>(&self, calls: impl IntoIterator<Item = &'a Op>) -> Vec<Option<(Ret, AnyData)>> {
        let (spec, mut outcomes) = (&self.subject.spec, Vec::new());
        let mut state = spec.init();
        for op in calls {
            let count = lock(&self.running).as_ref().map_or(0, |(count, _)| count + 1);
            *lock(&self.running) = Some((count, op.clone()));
            let outcome = spec.step(state.clone(), op).into_iter().last();
            state = outcome.as_ref().map_or(state, |(_, next)| next.clone());
            outcomes.push(outcome);
        }
        outcomes
    }

    fn results<'a>(&self, calls: impl IntoIterator<Item = &'a Op>) -> Vec<Option<Ret>> {
        self.outcomes(calls).into_iter().map(|outcome| Some(outcome?.0)).collect()
    }

    fn repeat(&self, calls: &[&Op]) -> Result<(), Error> {
        let [first, second] = [(); 2].map(|()| self.outcomes(calls.iter().copied()));
        let Some(at) = (0..calls.len()).find(|&at| first[at] != second[at]) else { return Ok(()) };
        let what = match (&first[at], &second[at]) {
            (Some((one, _)), Some((other, _))) if one != other => {
                format!("gave {one:?} once, and {other:?} another time")
            }
            (Some((_, one)), Some((_, other))) => {
                format!("left {one:?} once, and {other:?} another time")
            }
            _ => "blocked once, and not another time".into(),
        };
        let op = self.subject.spec.describe(calls[at]);
        Err(Error::NotDeterministic(format!("after the same calls, {op} {what}")))
    }

    /// What `op` gives at the start, if repeating it always comes back to that and it can give more.
    fn drains_until(&self, op: &Op, walks: &[Walk]) -> Option<Ret> {
        let empty = self.results([op]).pop()??;
        let mut has_other_result = false;
        for walk in walks {
            let calls = walk.iter().map(|(_, op)| op).chain([op; CALLS_IN_A_WALK + 2]);
            let results = self.results(calls).split_off(walk.len());
            has_other_result |= results[0].as_ref() != Some(&empty);
            results.iter().rev().take(2).all(|last| last.as_ref() == Some(&empty)).then_some(())?;
        }
        has_other_result.then_some(empty)
    }

    /// Whether the other calls of `walk` give the same once all but the last call of one operation
    /// are left out.
    fn goes_unnoticed(&self, operation: usize, walk: &Walk) -> bool {
        let whole = self.results(walk.iter().map(|(_, op)| op));
        let last = walk.iter().rposition(|(of, _)| *of == operation);
        let kept = Vec::from_iter(
            (0..walk.len()).filter(|&at| walk[at].0 != operation || Some(at) == last),
        );
        let results = self.results(kept.iter().map(|&at| &walk[at].1));
        kept.iter().zip(results).all(|(&at, result)| whole[at] == result)
    }
}
