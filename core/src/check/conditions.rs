//! Deciding several conditions within one budget, so that a hard one cannot starve an easy one.
//!
//! lin implies sc and qc. So a run for lin serves for all three, and a refutation of either of the
//! others refutes lin.
//!
//! An engine cannot be resumed, so a condition gets up to three attempts, each from the start:
//!
//! 1. A *brief* one, with steps enough for most histories. lin goes first, as it has the fastest
//!    engines and implies the others. Then sc and qc go side by side, where there is a thread.
//! 2. A *long* one, alone, with all the memory and an equal share of the time that is left.
//! 3. If the others then leave it more time than it has had, a last one.
//!
//! A [`Share`] binds only while another condition is waiting. So a condition that is asked for
//! alone, or that has a thread to itself, is not started twice.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::budget::{Budget, Share};
use super::{Checked, Limit, Verdict};
use crate::Condition::{self, Lin, Qc, Sc};
use crate::parallel;

/// In a brief attempt each search may take this many steps for each call of the history, and a few
/// more, which matter only to a short one.
const BRIEF_STEPS_PER_CALL: u64 = 512;
const BRIEF_STEPS: u64 = 1 << 16;

/// Runs the engines for a condition. It is given the calls at which lin failed, if it has.
pub(super) type Attempt<'a, Ret> =
    dyn Fn(Condition, &[u32], Budget<'_>) -> Checked<Ret> + Sync + 'a;

#[derive(Clone, Copy, PartialEq)]
enum Stage {
    Waiting,
    Running,
    /// It used up its share, which was this long.
    OutOfTime(Duration),
    /// It is decided, or out of memory, or of no more use.
    Closed,
}

struct Standing<Ret> {
    condition: Condition,
    stage: Stage,
    latest: Option<Checked<Ret>>,
}

struct Board<Ret> {
    /// lin is first.
    standings: [Standing<Ret>; 3],
    /// Whether memory ran out while two conditions were running, so that either may be to blame.
    was_crowded: bool,
}

struct Dispatcher<'a, Ret> {
    wanted: &'a [Condition],
    budget: Budget<'a>,
    attempt: &'a Attempt<'a, Ret>,
    board: Mutex<Board<Ret>>,
    is_anyone_waiting: AtomicBool,
}

/// A result for each of `wanted`, on a history of this many calls.
pub(super) fn decide<Ret: Clone + Send>(
    wanted: &[Condition],
    calls: usize,
    budget: Budget<'_>,
    attempt: &Attempt<'_, Ret>,
) -> Vec<Checked<Ret>> {
    if wanted == [Lin] {
        return vec![attempt(Lin, &[], budget)];
    }
    let (board, is_anyone_waiting) = (Mutex::new(Board::new(wanted)), AtomicBool::new(false));
    let dispatcher = Dispatcher { wanted, budget, attempt, board, is_anyone_waiting };
    let is_waiting = |condition: Condition| dispatcher.stage(condition) == Stage::Waiting;

    let steps =
        budget.threshold("brief attempt", BRIEF_STEPS + BRIEF_STEPS_PER_CALL * calls as u64);
    let briefly = |condition: Condition| {
        if is_waiting(condition) {
            dispatcher.run(condition, Some(steps));
        }
    };
    briefly(Lin);
    if is_waiting(Sc) && is_waiting(Qc) {
        parallel::join(|| briefly(Sc), || briefly(Qc));
    } else {
        [Sc, Qc].into_iter().for_each(briefly);
    }
    for condition in [Lin, Sc, Qc] {
        if is_waiting(condition) && !budget.time_left().is_zero() {
            dispatcher.run(condition, None);
        }
    }
    for condition in [Lin, Sc, Qc] {
        if matches!(dispatcher.stage(condition), Stage::OutOfTime(had) if had < budget.time_left())
        {
            dispatcher.run(condition, None);
        }
    }
    let board = dispatcher.board();
    wanted.iter().map(|&condition| board.result(condition)).collect()
}

impl<Ret: Clone> Dispatcher<'_, Ret> {
    fn board(&self) -> MutexGuard<'_, Board<Ret>> {
        self.board.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn stage(&self, condition: Condition) -> Stage {
        self.board().standing(condition).stage
    }

    /// Makes one attempt, which is brief if it has a number of `steps`.
    fn run(&self, condition: Condition, steps: Option<u64>) {
        let (suspects, sharers) = self.update(|board| {
            board.standing_mut(condition).stage = Stage::Running;
            (board.suspects().to_vec(), 1 + board.count(Stage::Waiting))
        });
        let (started, end) = (Instant::now(), self.budget.end_of_share(sharers));
        let share = Share { end, steps: steps.unwrap_or(u64::MAX), binds: &self.is_anyone_waiting };
        let checked = (self.attempt)(condition, &suspects, self.budget.with_share(share));
        let limit = match &checked.verdict {
            Verdict::Unknown(unknown) => Some(unknown.limit()),
            _ => None,
        };
        self.update(|board| {
            board.was_crowded |= limit == Some(Limit::Memory) && board.count(Stage::Running) > 1;
            let stage = match limit {
                Some(Limit::Time) if end.check().is_err() => Stage::OutOfTime(started.elapsed()),
                Some(Limit::Time) if steps.is_some() => Stage::Waiting,
                Some(Limit::Memory) if steps.is_some() && board.was_crowded => Stage::Waiting,
                _ => Stage::Closed,
            };
            *board.standing_mut(condition) = Standing { condition, stage, latest: Some(checked) };
            board.close_needless(self.wanted);
        });
    }

    fn update<T>(&self, change: impl FnOnce(&mut Board<Ret>) -> T) -> T {
        let mut board = self.board();
        let result = change(&mut board);
        // Relaxed: the flag guards no other data.
        self.is_anyone_waiting.store(board.count(Stage::Waiting) > 0, Relaxed);
        result
    }
}

impl<Ret: Clone> Board<Ret> {
    fn new(wanted: &[Condition]) -> Self {
        let standing = |condition: Condition| {
            let is_of_use = condition == Lin || wanted.contains(&condition);
            let stage = if is_of_use { Stage::Waiting } else { Stage::Closed };
            Standing { condition, stage, latest: None }
        };
        Self { standings: [Lin, Sc, Qc].map(standing), was_crowded: false }
    }

    fn place(&self, condition: Condition) -> usize {
        let place = self.standings.iter().position(|standing| standing.condition == condition);
        place.expect("every condition has an entry")
    }

    fn standing(&self, condition: Condition) -> &Standing<Ret> {
        &self.standings[self.place(condition)]
    }

    fn standing_mut(&mut self, condition: Condition) -> &mut Standing<Ret> {
        &mut self.standings[self.place(condition)]
    }

    fn count(&self, stage: Stage) -> u32 {
        self.standings.iter().filter(|standing| standing.stage == stage).count() as u32
    }

    fn suspects(&self) -> &[u32] {
        match self.standing(Lin).latest.as_ref().map(|lin| &lin.verdict) {
            Some(Verdict::Violated(violation)) => &violation.suspects,
            _ => &[],
        }
    }

    /// The result that decides `condition`: its own, a lin that holds, or for lin any violation.
    fn decider(&self, condition: Condition) -> Option<&Checked<Ret>> {
        let mut results = self.standings.iter().filter_map(|standing| standing.latest.as_ref());
        results.find(|checked| match checked.verdict {
            Verdict::Holds(_) => [condition, Lin].contains(&checked.condition),
            Verdict::Violated(_) => [checked.condition, Lin].contains(&condition),
            Verdict::Unknown(_) => false,
        })
    }

    fn close_needless(&mut self, wanted: &[Condition]) {
        let is_all_decided = wanted.iter().all(|&condition| self.decider(condition).is_some());
        for condition in [Lin, Sc, Qc] {
            if is_all_decided || self.decider(condition).is_some() {
                self.standing_mut(condition).stage = Stage::Closed;
            }
        }
    }

    fn result(&self, condition: Condition) -> Checked<Ret> {
        let checked = self.decider(condition).or(self.standing(condition).latest.as_ref());
        checked.expect("a condition is tried unless it is decided").restated_for(condition)
    }
}
