//! The beam search for a queue with repeated values under sc.
//!
//! **Idea.** Choose which dequeue takes a value as the value is enqueued. The dequeues and peeks
//! that have been chosen are then *scheduled*, in a fixed order, and each runs as soon as its
//! thread gets to it. A wrong value shows at once, and not a queue's length later.
//!
//! Equal values still leave far more choices than can be tried, and most lead the threads so far
//! apart that no later empty result fits. But an object that is sc has mostly run in real time, by
//! clocks that disagree. So each configuration keeps a guess at each clock's *lag*: how late it
//! records its thread's calls. A call costs its *lead*: how far it is ahead, by those guesses, of the
//! earliest that is waiting at its end of the queue. Taking it also moves the guesses a little,
//! towards where it would cost nothing. The run that happened soon becomes cheap, and stays so if the
//! clocks drift.
//!
//! A pending call is *ready* once its thread has got to it. A few of the newest can be used, at a
//! cost.
//!
//! ```text
//! thread a:  enq 1     deq → 2   enq 1
//! thread b:  deq → 1   enq 2     deq → 1
//! ```
//!
//! The first 1 goes to `b`'s first dequeue, which runs at once and lets `b` enqueue 2. That goes to
//! `a`, whose second 1 goes to `b` again.
//!
//! **Why a run is legal.** A call runs only after the one that precedes it. Dequeues and peeks run
//! in the order in which they were scheduled, which is that of the enqueues whose values they gave.
//! A value that is given to a peek must be given to a dequeue before another is enqueued. An empty
//! result runs only when every value so far has been dequeued.
//!
//! The search ends once all the returned dequeues, peeks and empty results are chosen. A thread's
//! are scheduled in its own order, so only enqueues can hold up the first that is scheduled. Those
//! that are left then run, behind every value that is seen, and the scheduled calls with them.
//! Nothing here refutes.
//!
//! **Cost.** Linear in the history, times the width of the beam, the square of the threads and the
//! length of the queue.
//!
//! **Source.** Our own.

use std::collections::VecDeque;

use super::match_lists::{Match, MatchLists};
use super::search::{self, BeamEntry, BeamProblem, Successor, scramble};
use crate::buckets::Buckets;
use crate::check::budget::{Budget, bytes_of};
use crate::check::program_order::ProgramOrder;
use crate::check::result::{NONE, Stop};
use crate::spec::shape::Act;

/// The cost of each unit of time by which a call is ahead.
const LEAD_COST: f32 = 24.0;
/// The share of that lead by which the lags move: at first, and in the end.
const FIRST_RATE: f32 = 0.5;
const LAST_RATE: f32 = 0.02;
/// The number of moves in which the first rate halves.
const RATE_HALVES: f32 = 8.0;
/// The lead that a pending call is taken to have.
const PENDING_LEAD: f32 = 15.0;
/// How many pending calls are kept ready.
const MOST_READY: usize = 16;
/// How many of the calls that are scheduled first tell two configurations apart.
const SCHEDULED_IN_KEY: usize = 8;

/// A run of a queue that keeps program order, unless the search gives up.
pub(super) fn find_run(
    acts: &[Act],
    program: &ProgramOrder,
    budget: Budget<'_>,
) -> Result<Option<Vec<u32>>, Stop> {
    let mut clocks = QueueByThread::new(acts, program, budget);
    let pending = program.chains.len() - program.threads;
    let mut meter = budget.meter(acts.len() - pending, pending);
    let start = clocks.start();
    let Some(last) = search::run(&mut clocks, start.clone(), &mut meter)? else {
        return Ok(None);
    };

    // Configurations do not store their runs, so the moves are made again.
    let (mut state, mut run) = (start, Vec::with_capacity(acts.len()));
    for step in clocks.lists.matches(last.matches) {
        meter.tick()?;
        clocks.run_move(&mut state, step, |call| run.push(call));
    }
    loop {
        let Some(add) = clocks.next_calls(&state).find(|&call| clocks.end_of(call) == BACK) else {
            return Ok(Some(run));
        };
        meter.tick()?;
        clocks.run_call(&mut state, add);
        run.push(add);
        clocks.run_scheduled(&mut state, |call| run.push(call));
    }
}

#[derive(Clone, Copy)]
struct ThreadPosition {
    /// How many of its calls have run.
    ran: u32,
    /// Its first call that is no enqueue and has not been chosen, or [`NONE`].
    at_front: u32,
    lag: f32,
}

struct PartialRun {
    threads: Vec<ThreadPosition>,
    scheduled: VecDeque<u32>,
    /// Pending calls that may be used, the newest last.
    ready: Vec<u32>,
    /// The enqueue whose value has no dequeue yet, because a peek was the last to see it.
    unclaimed: u32,
    moves: u32,
    matches: u32,
    /// A hash of the calls that have been chosen.
    key: u64,
}

impl Clone for PartialRun {
    fn clone(&self) -> Self {
        let (threads, scheduled, ready) =
            (self.threads.clone(), self.scheduled.clone(), self.ready.clone());
        Self { threads, scheduled, ready, ..*self }
    }

    fn clone_from(&mut self, from: &Self) {
        self.threads.clone_from(&from.threads);
        self.scheduled.clone_from(&from.scheduled);
        self.ready.clone_from(&from.ready);
        (self.unclaimed, self.moves) = (from.unclaimed, from.moves);
        (self.matches, self.key) = (from.matches, from.key);
    }
}

struct QueueByThread<'a> {
    acts: &'a [Act],
    program: &'a ProgramOrder,
    /// When each call returned, by its thread's clock.
    times: Vec<f32>,
    /// For each call, its thread's first from there on that is an enqueue, and that is not.
    first_from: Vec<[u32; 2]>,
    /// For each end, the pending calls there that each call makes ready. Last come those that are
    /// ready from the start.
    freed_by: [Buckets<u32>; 2],
    most_ready: usize,
    lists: MatchLists,
    last_rate: f32,
}

const BACK: usize = 0;
const FRONT: usize = 1;

impl<'a> QueueByThread<'a> {
    fn new(acts: &'a [Act], program: &'a ProgramOrder, budget: Budget<'_>) -> Self {
        let mut first_from = vec![[NONE; 2]; acts.len()];
        // For each call, its thread's last up to there that is no enqueue.
        let (start, mut last_at_front) = (acts.len() as u32, vec![NONE; acts.len()]);
        for chain in &program.chains[..program.threads] {
            let (mut first, mut last) = ([NONE; 2], NONE);
            for &call in chain.iter().rev() {
                first[end_of(acts[call as usize])] = call;
                first_from[call as usize] = first;
            }
            for &call in chain {
                last = if end_of(acts[call as usize]) == FRONT { call } else { last };
                last_at_front[call as usize] = last;
            }
        }
        // An enqueue must wait until the call before it has run. A dequeue can be chosen sooner.
        let pending = program.chains[program.threads..].iter().map(|chain| chain[0]);
        let pending = pending.map(|call| (acts[call as usize], program.after[call as usize], call));
        let adds = pending.clone().filter(|&(act, ..)| end_of(act) == BACK);
        let adds = adds.map(|(_, after, call)| (after.min(start), call));
        let removals =
            pending.filter(|&(act, ..)| act == Act::RemoveAny).map(|(_, after, call)| {
                (last_at_front.get(after as usize).map_or(start, |&last| last.min(start)), call)
            });
        let freed_by = [Buckets::new(acts.len() + 1, adds), Buckets::new(acts.len() + 1, removals)];
        let (lists, last_rate) = (MatchLists::default(), LAST_RATE);
        let (times, most_ready) =
            (even_times(program), budget.threshold("ready", MOST_READY).max(1));
        Self { acts, program, times, first_from, freed_by, most_ready, lists, last_rate }
    }

    fn start(&self) -> PartialRun {
        let thread =
            |chain| ThreadPosition { ran: 0, at_front: self.first_at(FRONT, chain, 0), lag: 0.0 };
        let mut state = PartialRun {
            threads: (0..self.program.threads).map(thread).collect(),
            scheduled: VecDeque::new(),
            ready: Vec::new(),
            unclaimed: NONE,
            moves: 0,
            matches: NONE,
            key: 0,
        };
        for end in [BACK, FRONT] {
            self.free_pending(&mut state, end, self.acts.len() as u32);
        }
        state
    }

    fn free_pending(&self, state: &mut PartialRun, end: usize, call: u32) {
        for &pending in self.freed_by[end].get(call) {
            if state.ready.len() == self.most_ready {
                state.ready.remove(0);
            }
            state.ready.push(pending);
        }
    }

    /// A thread's first call at an end of the queue, from this position on.
    fn first_at(&self, end: usize, thread: usize, position: u32) -> u32 {
        let call = self.program.chains[thread].get(position as usize);
        call.map_or(NONE, |&call| self.first_from[call as usize][end])
    }

    fn end_of(&self, call: u32) -> usize {
        end_of(self.acts[call as usize])
    }

    fn is_pending(&self, call: u32) -> bool {
        self.program.stamps[call as usize].is_pending()
    }

    fn thread_of(&self, call: u32) -> usize {
        self.program.places[call as usize].0 as usize
    }

    /// The returned calls that may run next.
    fn next_calls(&self, state: &PartialRun) -> impl Iterator<Item = u32> {
        let threads = self.program.chains.iter().zip(&state.threads);
        let next = threads.filter_map(|(chain, thread)| chain.get(thread.ran as usize).copied());
        next.filter(|&call| self.is_next(state, call))
    }

    /// Whether the call that precedes this one has run.
    fn is_next(&self, state: &PartialRun, call: u32) -> bool {
        let before = self.program.places.get(self.program.after[call as usize] as usize);
        before.is_none_or(|&(thread, position)| position < state.threads[thread as usize].ran)
    }

    /// When a call returned, by the guess at its thread's clock.
    fn time_of(&self, state: &PartialRun, call: u32) -> f32 {
        self.times[call as usize] - state.threads[self.thread_of(call)].lag
    }

    /// The time and the thread of the earliest call that is waiting at an end of the queue.
    fn earliest(&self, state: &PartialRun, end: usize) -> (f32, usize) {
        let waiting = state.threads.iter().enumerate().filter_map(|(thread, it)| {
            let call = if end == BACK { self.first_at(BACK, thread, it.ran) } else { it.at_front };
            (call != NONE).then(|| (self.time_of(state, call), thread))
        });
        waiting.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default()
    }

    /// How far `call` is ahead of `earliest`.
    fn lead(&self, state: &PartialRun, call: u32, earliest: f32) -> f32 {
        if self.is_pending(call) { PENDING_LEAD } else { self.time_of(state, call) - earliest }
    }

    /// Moves the lags towards those by which `call` would be the earliest at its end.
    fn learn_from(&self, state: &mut PartialRun, call: u32) {
        if self.is_pending(call) {
            return;
        }
        let rate = self.last_rate.max(FIRST_RATE / (1.0 + state.moves as f32 / RATE_HALVES));
        let (time, overtaken) = self.earliest(state, self.end_of(call));
        let change = rate * (self.time_of(state, call) - time);
        state.threads[self.thread_of(call)].lag += change;
        state.threads[overtaken].lag -= change;
    }

    fn run_call(&self, state: &mut PartialRun, call: u32) {
        if !self.is_pending(call) {
            state.threads[self.thread_of(call)].ran += 1;
            self.free_pending(state, BACK, call);
        }
    }

    fn run_scheduled(&self, state: &mut PartialRun, mut ran: impl FnMut(u32)) {
        while let Some(&call) = state.scheduled.front()
            && self.is_next(state, call)
        {
            state.scheduled.pop_front();
            self.run_call(state, call);
            ran(call);
        }
    }

    /// Makes a move, and tells `ran` of each call that then runs.
    fn run_move(
        &self,
        state: &mut PartialRun,
        Match { add, call }: Match,
        mut ran: impl FnMut(u32),
    ) {
        state.ready.retain(|&ready| ready != add && ready != call);
        if add != state.unclaimed {
            self.run_call(state, add);
            ran(add);
        }
        let is_peek = matches!(self.acts[call as usize], Act::Peek(_));
        state.unclaimed = if is_peek { add } else { NONE };
        if !self.is_pending(call) {
            let (thread, position) = self.program.places[call as usize];
            let next = self.first_at(FRONT, thread as usize, position + 1);
            state.threads[thread as usize].at_front = next;
            self.free_pending(state, FRONT, call);
        }
        state.scheduled.push_back(call);
        self.run_scheduled(state, ran);
    }
}

/// Times that go up by one for each return while all threads are at work. A history only counts
/// events, so its time slows down when threads have finished or have yet to start. That would look
/// like a sudden drift, and is undone here.
fn even_times(program: &ProgramOrder) -> Vec<f32> {
    let mut returns: Vec<u32> = program.chains[..program.threads].concat();
    returns.sort_by_key(|&call| program.stamps[call as usize].returned);
    let mut times = vec![0.0; program.stamps.len()];
    let (mut time, mut working, mut most_working) = (0.0, 0, 0);
    for call in returns {
        let (thread, position) = program.places[call as usize];
        working += u32::from(position == 0);
        most_working = most_working.max(working);
        time += 1.0 / f64::from(working);
        times[call as usize] = time;
        working -= u32::from(position as usize + 1 == program.chains[thread as usize].len());
    }
    times.into_iter().map(|time| (time * f64::from(most_working)) as f32).collect()
}

fn end_of(act: Act) -> usize {
    if matches!(act, Act::Add(_)) { BACK } else { FRONT }
}

fn key_after(state: &PartialRun, Match { add, call }: Match) -> u64 {
    let added = if add == state.unclaimed { 0 } else { scramble(add) };
    state.key.wrapping_add(added).wrapping_add(scramble(call))
}

impl BeamProblem for QueueByThread<'_> {
    type Configuration = PartialRun;
    type Move = Match;

    fn is_finished(&self, state: &PartialRun) -> bool {
        state.threads.iter().all(|thread| thread.at_front == NONE)
    }

    fn successors(
        &mut self,
        state: &PartialRun,
        mut take: impl FnMut(Option<Successor<Match>>) -> Result<(), Stop>,
    ) -> Result<(), Stop> {
        let scheduled = state.scheduled.iter().take(SCHEDULED_IN_KEY);
        let order =
            scheduled.fold(state.unclaimed.into(), |key, &call| scramble(key ^ u64::from(call)));
        let successor = |step: Match, lead: f32| {
            let (kind, cost) = (key_after(state, step), (LEAD_COST * lead) as i64);
            // A pending call is paid for by its lead.
            Some(Successor { step, cost, pending: 0, key: kind ^ order, kind })
        };
        // An empty result changes nothing, so it runs as soon as it fits.
        if state.scheduled.is_empty()
            && state.unclaimed == NONE
            && let Some(call) =
                self.next_calls(state).find(|&call| self.acts[call as usize] == Act::Empty)
        {
            return take(successor(Match { add: NONE, call }, 0.0));
        }
        let [back, front] = [BACK, FRONT].map(|end| self.earliest(state, end).0);
        let ready_removal = state.ready.iter().find(|&&call| self.end_of(call) == FRONT);
        let mut take_value_of = |add: u32, lead: f32| {
            let value = self.acts[add as usize].value();
            let sees_it =
                |&call: &u32| self.acts.get(call as usize).is_some_and(|act| act.value() == value);
            let returned = state.threads.iter().map(|thread| thread.at_front).filter(sees_it);
            // A value that a pending call adds and another removes might as well not be there.
            let is_needless = self.is_pending(add) && add != state.unclaimed;
            for call in returned.chain(ready_removal.copied().filter(|_| !is_needless)) {
                take(successor(Match { add, call }, lead + self.lead(state, call, front)))?;
            }
            take(None)
        };
        if state.unclaimed != NONE {
            return take_value_of(state.unclaimed, 0.0);
        }
        let calls = self.next_calls(state).chain(state.ready.iter().copied());
        for add in calls.filter(|&call| self.end_of(call) == BACK) {
            take_value_of(add, self.lead(state, add, back))?;
        }
        Ok(())
    }

    fn apply(&mut self, state: &mut PartialRun, step: Match) {
        if step.add != state.unclaimed {
            self.learn_from(state, step.add);
        }
        self.learn_from(state, step.call);
        (state.key, state.moves) = (key_after(state, step), state.moves + 1);
        self.lists.extend(&mut state.matches, step);
        self.run_move(state, step, |_| {});
    }

    /// The beam may have died because the clocks drift faster than the guesses follow.
    fn prepare(&mut self, _: &mut Vec<BeamEntry<PartialRun>>, widenings: u32) {
        self.last_rate = LAST_RATE * (1 + widenings) as f32;
    }

    fn bytes(&self) -> usize {
        self.lists.bytes()
    }

    fn bytes_in(state: &PartialRun) -> usize {
        bytes_of(&state.threads) + bytes_of(&state.ready) + state.scheduled.len() * size_of::<u32>()
    }
}
