//! How much work repair takes, counted in steps.

use fastrand::Rng;

use super::{GivenOrders, decide};
use crate::check::budget::Budget;
use crate::check::program_order::Stamp;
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
