//! How much work repair takes, counted in steps; and its solver against every permutation.

use fastrand::Rng;

use super::fixed::Fixed;
use super::solver::{Clause, Rules, solve};
use super::total_order::{Before, TotalOrder};
use super::{GivenOrders, decide};
use crate::check::budget::Budget;
use crate::check::program_order::Stamp;
use crate::check::result::Stop;
use crate::deadline::{Deadline, Late};
use crate::history::NEVER;
use crate::spec::shape::{Act, CellAct, Cells, Collection, Discipline, Lowered};

const CALLS: u32 = 4000;
const THREADS: u32 = 4;

/// The acts of a legal run, which `next` makes when told whether to add, as if the threads' logs
/// had been joined end to end. With `roles`, half of the threads only add, and the rest never do.
fn joined_logs<A: Copy>(roles: bool, mut next: impl FnMut(bool, u32) -> A) -> (Vec<A>, Vec<Stamp>) {
    let rng = &mut Rng::with_seed(1);
    let call = |value: u32| {
        let thread = rng.u32(..THREADS);
        (thread, next(if roles { thread.is_multiple_of(2) } else { rng.bool() }, value))
    };
    let mut calls: Vec<(u32, A)> = (1..CALLS).map(call).collect();
    calls.sort_by_key(|&(thread, _)| thread);
    let stamp = |(time, (thread, act))| (act, Stamp { thread, invoked: time, returned: time });
    (0..).zip(calls).map(stamp).unzip()
}

fn assert_holds_in_few_steps(shape: &Lowered, stamps: &[Stamp]) {
    let given = GivenOrders { stamps: Some(stamps), ..GivenOrders::default() };
    let found = decide(shape, given, Budget::usual().with_effort(16));
    assert_eq!(found.unwrap().unwrap().len(), stamps.len());
}

#[test]
fn a_collection_with_unrelated_clocks_takes_few_steps_for_each_call() {
    for discipline in [Discipline::Queue, Discipline::Stack] {
        for roles in [false, true] {
            let mut held = std::collections::VecDeque::new();
            let (acts, stamps) = joined_logs(roles, |adds, value| {
                match (adds, discipline) {
                    (true, Discipline::Stack) => held.push_front(value),
                    (true, _) => held.push_back(value),
                    (false, _) => return held.pop_front().map_or(Act::Empty, Act::Remove),
                }
                Act::Add(value)
            });
            let (initial, values) = (Vec::new(), CALLS as usize);
            let collection = Collection { discipline, initial, acts, values };
            assert_holds_in_few_steps(&Lowered::Collection(collection), &stamps);
        }
    }
}

#[test]
fn a_cell_with_unrelated_clocks_takes_few_steps_for_each_call() {
    for roles in [false, true] {
        let mut held = 0;
        let (acts, stamps) = joined_logs(roles, |writes, value| {
            held = if writes { value } else { held };
            if writes { CellAct::Write(held) } else { CellAct::Read(held) }
        });
        let (cell_of, values) = (vec![0; acts.len()], CALLS as usize);
        let cell = Cells { initial: vec![0], cell_of, acts, values };
        assert_holds_in_few_steps(&Lowered::Cells(cell), &stamps);
    }
}

#[test]
fn a_read_keeps_the_whole_chain_of_pending_calls_that_led_to_its_value() {
    let acts = vec![CellAct::Swap(0, 1), CellAct::Swap(1, 2), CellAct::Read(2)];
    let stamps = [(0, NEVER), (1, NEVER), (2, 2)].map(|(call, returned)| Stamp {
        thread: call,
        invoked: call,
        returned,
    });
    let cell = Cells { initial: vec![0], cell_of: vec![0; 3], acts, values: 3 };
    assert_holds_in_few_steps(&Lowered::Cells(cell), &stamps);
}

#[test]
fn repair_that_spends_its_effort_says_how_far_it_got() {
    let mut held = 0;
    let (acts, stamps) = joined_logs(false, |writes, value| {
        held = if writes { value } else { held };
        if writes { CellAct::Write(held) } else { CellAct::Read(held) }
    });
    // The last read finds the initial value again.
    let acts = [&acts[..acts.len() - 1], &[CellAct::Read(0)]].concat();
    let cell =
        Cells { initial: vec![0], cell_of: vec![0; acts.len()], acts, values: CALLS as usize };
    let given = GivenOrders { stamps: Some(&stamps), ..GivenOrders::default() };
    let found = decide(&Lowered::Cells(cell), given, Budget::usual().with_effort(0));
    assert!(matches!(found, Some(Err(Stop::Paused { placed: 1.. }))), "{found:?}");
}

/// Any clauses at all, which need more guessing and learning than a small history's do.
struct Clauses<'a>(&'a [Vec<Before>]);

impl Clauses<'_> {
    fn broken(&self, total: &TotalOrder<'_>) -> impl Iterator<Item = &Vec<Before>> {
        self.0.iter().filter(|clause| !clause.iter().any(|&literal| total.has(literal)))
    }

    /// Whether some total order that starts with `order` keeps them all.
    fn allow(&self, order: &[u32], calls: u32) -> bool {
        let place = |call| order.iter().position(|&other| other == call).unwrap_or(usize::MAX);
        let may_hold = |&Before(first, second): &Before| place(first) <= place(second);
        if !self.0.iter().all(|clause| clause.iter().any(may_hold)) {
            return false;
        }
        order.len() == calls as usize
            || (0..calls)
                .any(|next| !order.contains(&next) && self.allow(&[order, &[next]].concat(), calls))
    }
}

impl Rules for Clauses<'_> {
    fn implied_orders(&self, _: &Fixed, _: Deadline) -> Result<Vec<Before>, Late> {
        Ok(Vec::new())
    }

    fn review(
        &mut self,
        total: &TotalOrder<'_>,
        literals: &mut Vec<Before>,
        _: Deadline,
    ) -> Result<(), Late> {
        literals.extend(self.broken(total).map(|clause| clause[0]));
        Ok(())
    }

    fn find_broken(&self, total: &TotalOrder<'_>, wanted: Before, clause: &mut Clause) -> bool {
        let found = self.broken(total).find(|clause| clause.contains(&wanted));
        clause.literals.extend(found.into_iter().flatten());
        found.is_some()
    }

    fn takes_effect(&self, _: u32) -> bool {
        true
    }
}

#[test]
fn the_solver_agrees_with_every_permutation_on_random_clauses() {
    const CALLS: u32 = 7;
    let stamp = |call| Stamp { thread: call, invoked: call, returned: call };
    let stamps = Vec::from_iter((0..CALLS).map(stamp));
    let fixed = Fixed::new(GivenOrders { stamps: Some(&stamps), ..GivenOrders::default() }, 0);
    let mut verdicts = [0, 0];
    for seed in 0..600 {
        let rng = &mut Rng::with_seed(seed);
        let mut literal = || {
            let first = rng.u32(..CALLS);
            Before(first, (first + rng.u32(1..CALLS)) % CALLS)
        };
        let clauses = Vec::from_iter((0..60).map(|_| vec![literal(), literal(), literal()]));
        let holds = match solve(Clauses(&clauses), &fixed, &[], Budget::usual()) {
            Ok(order) => {
                assert!(Clauses(&clauses).allow(&order, CALLS), "seed {seed}");
                true
            }
            Err(Stop::Refuted(_)) => false,
            Err(_) => panic!("seed {seed} is undecided"),
        };
        assert_eq!(holds, Clauses(&clauses).allow(&[], CALLS), "seed {seed}");
        verdicts[usize::from(holds)] += 1;
    }
    assert!(verdicts.iter().all(|&count| count > 100), "{verdicts:?}");
}
