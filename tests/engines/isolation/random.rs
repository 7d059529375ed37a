//! Small histories of transactions, from a store that keeps no promise for long.

use fastrand::Rng;
use histcheck::Outcome;
use histcheck::spec::{Access, HistoryOf, ListAccess, ListAppend, Map, MapOp, Reply};
use histcheck::{History, Spec};

#[derive(Clone, Debug)]
pub enum Step {
    Write(u8, u8),
    /// A register's read has one value at most.
    Read(u8, Vec<u8>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Ending {
    Returned,
    Failed,
    Pending,
    Bounded,
}

#[derive(Clone, Debug)]
pub struct Txn {
    pub thread: usize,
    /// Its invocation and its end. Events with the same half of their number are one instant.
    pub events: [usize; 2],
    pub has_ties: bool,
    pub ending: Ending,
    pub steps: Vec<Step>,
}

impl Txn {
    pub fn writes(&self) -> impl Iterator<Item = (u8, u8)> {
        self.steps.iter().filter_map(|step| match step {
            Step::Write(key, value) => Some((*key, *value)),
            Step::Read(..) => None,
        })
    }

    /// Each with its place among the steps.
    pub fn reads(&self) -> impl Iterator<Item = (usize, u8, &[u8])> {
        self.steps.iter().enumerate().filter_map(|(place, step)| match step {
            Step::Read(key, seen) if self.ending == Ending::Returned => {
                Some((place, *key, &seen[..]))
            }
            _ => None,
        })
    }

    pub fn has_ended_before(&self, other: &Self) -> bool {
        let instant = if self.has_ties && self.thread != other.thread { 2 } else { 1 };
        self.ending != Ending::Pending && self.events[1] / instant < other.events[0] / instant
    }
}

pub fn transactions(rng: &mut Rng, count: usize, has_lists: bool) -> Vec<Txn> {
    let (threads, keys, has_ties) = (rng.usize(2..=count.max(2)), rng.u8(1..=3), rng.u8(..8) == 0);
    let (mut txns, mut running, mut values) =
        (Vec::<Txn>::new(), vec![None::<usize>; threads], 0..);
    let mut event = 0;
    while txns.len() < count || running.iter().any(Option::is_some) {
        let thread = rng.usize(..threads);
        if let Some(txn) = running[thread].take() {
            txns[txn].events[1] = event;
        } else if txns.len() < count {
            let step = |_| match rng.bool() {
                true => Step::Write(rng.u8(..keys), values.next().unwrap()),
                false => Step::Read(rng.u8(..keys), Vec::new()),
            };
            let steps = (0..1 + (event + count) % 3).map(step).collect();
            let endings = [Ending::Failed, Ending::Pending, Ending::Bounded];
            let ending = endings.get(rng.usize(..20)).copied().unwrap_or(Ending::Returned);
            running[thread] = Some(txns.len());
            txns.push(Txn { thread, events: [event, 0], has_ties, ending, steps });
        } else {
            continue;
        }
        event += 1;
    }
    fill_in_reads(rng, &mut txns, has_lists);
    txns
}

fn fill_in_reads(rng: &mut Rng, txns: &mut [Txn], has_lists: bool) {
    let mut order = Vec::from_iter(0..txns.len());
    if rng.u8(..3) == 0 {
        rng.shuffle(&mut order);
    }
    let (habit, is_wild) = (rng.u8(..4), rng.u8(..5) == 0);
    for (place, &txn) in order.iter().enumerate() {
        let snapshot = if rng.bool() { place } else { rng.usize(..=place) };
        let some = Vec::from_iter(order[..place].iter().copied().filter(|_| rng.bool()));
        for step in 0..txns[txn].steps.len() {
            let Step::Read(key, _) = txns[txn].steps[step] else { continue };
            let visible = match habit {
                _ if is_wild && rng.u8(..3) == 0 => &order[..rng.usize(..=order.len())],
                0 | 1 => &order[..snapshot],
                2 => &order[..rng.usize(..=place)],
                _ => &some[..],
            };
            let is_committed = |other: &&usize| is_wild || txns[**other].ending != Ending::Failed;
            let writes =
                visible.iter().filter(is_committed).flat_map(|&other| txns[other].writes());
            let own = Txn { steps: txns[txn].steps[..step].to_vec(), ..txns[txn].clone() };
            let mut seen =
                Vec::from_iter(writes.chain(own.writes()).filter(|it| it.0 == key).map(|it| it.1));
            match rng.u8(..if is_wild { 8 } else { 200 }) {
                0 => rng.shuffle(&mut seen),
                1 if !seen.is_empty() => drop(seen.remove(rng.usize(..seen.len()))),
                2 => seen.push(rng.u8(..8)),
                _ => {}
            }
            let first = if has_lists { 0 } else { seen.len().saturating_sub(1) };
            txns[txn].steps[step] = Step::Read(key, seen.split_off(first));
        }
    }
}

pub fn of_lists(txns: &[Txn]) -> HistoryOf<ListAppend<u8, u8>> {
    let access = |step: &Step| match *step {
        Step::Write(key, value) => ListAccess::Append(key, value),
        Step::Read(key, _) => ListAccess::Read(key),
    };
    let result = |txn: &Txn| txn.reads().map(|read| read.2.to_vec()).collect();
    history::<ListAppend<u8, u8>>(txns, |txn| txn.steps.iter().map(access).collect(), result)
}

pub fn of_registers(txns: &[Txn]) -> HistoryOf<Map<u8, u8>> {
    let access = |step: &Step| match *step {
        Step::Write(key, value) => Access::Write(key, value),
        Step::Read(key, _) => Access::Read(key),
    };
    let result = |txn: &Txn| Reply::reads(txn.reads().map(|read| read.2.first().copied()));
    history::<Map<u8, u8>>(txns, |txn| MapOp::Txn(txn.steps.iter().map(access).collect()), result)
}

fn history<S: Spec>(
    txns: &[Txn],
    op: impl Fn(&Txn) -> S::Op,
    result: impl Fn(&Txn) -> S::Ret,
) -> HistoryOf<S> {
    let mut history = History::new();
    for event in 0..2 * txns.len() {
        let txn = txns.iter().find(|txn| txn.events.contains(&event)).unwrap();
        let added = match txn.ending {
            _ if txn.events[0] == event => history.invoke(txn.thread, op(txn)),
            Ending::Returned => history.ret(txn.thread, result(txn)),
            Ending::Failed => history.end(txn.thread, Outcome::Failed),
            Ending::Pending => history.end(txn.thread, Outcome::Pending),
            Ending::Bounded => history.end_bounded(txn.thread),
        };
        added.unwrap();
        if txn.has_ties && event % 2 == 1 {
            history.tie();
        }
    }
    history
}
