//! Use after free, double free, and crashes. The test process lives through each.

use std::ptr::null_mut;
use std::sync::atomic::{AtomicPtr, AtomicU64, Ordering::SeqCst};

use histcheck_harness::spec::StackOp::*;
use histcheck_harness::{Scenario, Verdict};
use histcheck_hooked::treiber::{self, CORRECT, Design};

use crate::careless_drop;
use crate::support::*;
use histcheck_harness::Subject;
use histcheck_harness::objects::Object;
use histcheck_harness::spec::Stack;
use std::sync::Mutex;

const HASTY: Design = Design { frees_at_once: true, ..CORRECT };

#[test]
fn a_stack_that_frees_a_popped_node_at_once_uses_it_after_free() {
    let report = fails(treiber::subject(HASTY).interleave().duration(AMPLE), "use-after-free");
    assert!(report.message().starts_with("use after free"), "{report}");
    for code in ["Box::new(Node", "drop(unsafe { Box::from_raw(top)", "top.as_ref()"] {
        assert!(report.message().contains(&line("src/treiber.rs", code)), "{code}: {report}");
    }
    assert_eq!(failure(&report).scenario().call_count(), 3, "{report}");
}

#[test]
fn with_those_checks_off_its_reused_addresses_show_as_aba() {
    let scenario = Scenario::new()
        .setup(0, [Push(1), Push(2)])
        .thread([Pop])
        .thread([Pop, Push(3)])
        .closing(0, [Pop, Pop]);
    let interleave = systematic(treiber::subject(HASTY).interleave().scenario(scenario));
    let report = fails(interleave.use_after_free(false).data_races(false), "violation");
    says(&report, "ABA");
    says(&report, "not looked for: use after free");
}

#[test]
fn aba_that_touches_no_freed_memory_is_found_with_the_checks_on() {
    let fresh = || Box::into_raw(Box::new(0_u64));
    // The generation is only there to tell the test that the CAS found another block.
    let make = move || (AtomicPtr::new(fresh()), AtomicU64::new(0));
    let slot = threads(2, make, move |(slot, generation), thread| {
        if thread == 0 {
            let seen = slot.load(SeqCst);
            let was_first = generation.load(SeqCst) == 0;
            let is_replaced = generation.load(SeqCst) == 2;
            let is_same = slot.compare_exchange(seen, seen, SeqCst, SeqCst).is_ok();
            return assert!(!(was_first && is_replaced && is_same), "it is another block");
        }
        for _ in 0..2 {
            generation.fetch_add(1, SeqCst);
            // SAFETY: the other thread never reads through the pointer.
            drop(unsafe { Box::from_raw(slot.swap(null_mut(), SeqCst)) });
            slot.store(fresh(), SeqCst);
        }
    });
    let report = fails(slot.preemptions(1), "panic");
    says(&report, "it is another block");
    says(&report, "ABA");
}

#[test]
fn a_second_free_is_reported_with_the_first() {
    let make = || AtomicPtr::new(Box::into_raw(Box::new(0_u64)));
    let twice = threads(2, make, |slot, _| {
        let block = slot.load(SeqCst);
        slot.store(null_mut(), SeqCst);
        if !block.is_null() {
            // SAFETY: none, as both threads may have it. The scheduler takes the second free.
            drop(unsafe { Box::from_raw(block) });
        }
    });
    let message = fails(twice, "use-after-free").message();
    let free = line("tests/interleave/heap.rs", "Box::from_raw(block)");
    assert!(message.contains("double free") && message.matches(&free).count() == 2, "{message}");
}

#[test]
fn a_drop_that_is_wrong_only_while_there_are_values_is_found() {
    let report = fails(careless_drop::subject().interleave().duration(AMPLE), "panic");
    assert_eq!(failure(&report).scenario().call_count(), 1, "{report}");
}

#[test]
fn a_crash_is_shown_with_its_scenario_and_its_steps() {
    let make = || AtomicPtr::new(Box::into_raw(Box::new(0_u64)));
    let wild = threads(2, make, |slot, thread| match thread {
        0 => slot.store(std::ptr::dangling_mut(), SeqCst),
        // SAFETY: none. The scheduler takes the signal.
        _ => _ = unsafe { slot.load(SeqCst).read_volatile() },
    });
    let report = fails(wild, "crash");
    assert_eq!(failure(&report).scenario().call_count(), 2);
    for words in ["SIGSEGV", "store slot", &line("tests/interleave/heap.rs", ".read_volatile()")] {
        says(&report, words);
    }
}

#[test]
fn an_abort_and_an_overflowing_stack_are_crashes_too() {
    fn deeper(depth: &AtomicU64) -> u64 {
        let frame = std::hint::black_box([0_u8; 4096]);
        if depth.fetch_add(1, SeqCst) == u64::MAX { 0 } else { deeper(depth) + u64::from(frame[1]) }
    }
    says(&fails(threads(1, || (), |(), _| std::process::abort()), "crash"), "SIGABRT");
    let endless = threads(1, AtomicU64::default, |depth, _| _ = deeper(depth));
    says(&verdict(endless, Verdict::Violated), "SIGSEGV");
}

#[test]
fn a_leak_is_found_on_request_and_what_a_call_returns_is_none() {
    struct Slot(AtomicPtr<u64>);
    impl Drop for Slot {
        fn drop(&mut self) {
            // SAFETY: each thread has stored a box, or found one there.
            drop(unsafe { Box::from_raw(*self.0.get_mut()) });
        }
    }
    let filling = || {
        threads(
            2,
            || Slot(AtomicPtr::default()),
            |Slot(slot), _| {
                if slot.load(SeqCst).is_null() {
                    slot.store(Box::into_raw(Box::new(77)), SeqCst);
                }
            },
        )
    };
    drop(holds(filling()));
    let leaked = line("tests/interleave/heap.rs", "Box::new(77)");
    assert!(fails(filling().leaks(true), "leak").message().contains(&leaked));

    let texts =
        Subject::new(Stack::<String>::default(), || Mutex::new(Vec::new())).apply(|stack, op| {
            match op {
                Push(text) => {
                    stack.lock().unwrap().push(text.clone());
                    ().into()
                }
                _ => stack.lock().unwrap().pop().into(),
            }
        });
    let scenario = Scenario::new().thread([Push("text".into())]).thread([Pop]);
    drop(holds(systematic(texts.interleave().scenario(scenario)).leaks(true)));
    let epochs = Object::named("treiber").unwrap().subject();
    drop(holds(systematic(epochs.interleave()).scenarios(10).leaks(true)));
}
