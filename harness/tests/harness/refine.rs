//! Clients on real objects under loom: no trace is missed, and none is invented.

use std::collections::BTreeSet;
use std::time::Duration;

use histcheck_harness::histcheck::action::{Client, Ending, Flaw};
use histcheck_harness::histcheck::spec::{self, Set, Stack};
use histcheck_harness::objects::Object;
use histcheck_harness::refine::{Refine, RefineError, Refined};
use histcheck_harness::sync::atomic::{AtomicBool, Ordering};
use histcheck_harness::sync::{self, Mutex};
use histcheck_harness::{Subject, Verdict};

const SECTION_2_1: &str = include_str!("../../../histories/clients/section-2-1.client");
const FIGURE_3: &str = include_str!("../../../histories/clients/figure-3.client");
const FIGURE_4: &str = include_str!("../../../histories/clients/figure-4.client");
const HANDOFF: &str = include_str!("../../../histories/clients/handoff.client");

fn client(source: &str) -> Client {
    source.parse().unwrap()
}

fn on(object: &str, source: &str) -> Refine<Stack> {
    Object::named(object).unwrap().subject().refine(&client(source))
}

/// Allows more preemptions until every abstract trace has been seen. None may show any other.
#[track_caller]
fn assert_has_exactly_the_abstract_traces(object: &str, source: &str) -> usize {
    for preemptions in 1..=4 {
        let refined = on(object, source).preemptions(preemptions).run().unwrap();
        assert!(refined.verdict() == Verdict::Holds && refined.complete, "{source}\n{refined}");
        let expected: BTreeSet<_> = refined.abstract_traces.unwrap().list().unwrap().collect();
        if refined.concrete_traces == expected {
            return expected.len();
        }
    }
    panic!("{object} never showed some trace of\n{source}");
}

fn offending_trace(refined: &Refined) -> String {
    let run = refined.counterexample().unwrap_or_else(|| panic!("{refined}"));
    run.trace().unwrap().to_string()
}

#[test]
fn correct_stacks_reach_all_9_7_and_10_traces_of_the_papers_clients() {
    for object in ["treiber", "locked"] {
        let counts = [SECTION_2_1, FIGURE_3, FIGURE_4]
            .map(|source| assert_has_exactly_the_abstract_traces(object, source));
        assert_eq!(counts, [9, 7, 10]);
    }
}

#[test]
fn random_clients_reach_exactly_their_abstract_traces() {
    for seed in 0..20 {
        let random = &mut fastrand::Rng::with_seed(seed);
        let threads = if seed % 4 == 0 { 3 } else { 2 };
        let mut source = "init x = 0, y = 0 \n hidden g = 0, h = 0".to_owned();
        for thread in 1..=threads {
            source += &format!("\n thread {thread}:");
            for _ in 0..5 - threads {
                let [a, b] = [(); 2].map(|()| random.choice(["x", "y", "g", "h"]).unwrap());
                source += &match random.u8(..8) {
                    0 | 1 => format!(" s.push({thread});"),
                    2 | 3 => format!(" s.pop({a});"),
                    4 => format!(" {a} := {};", random.u8(..2)),
                    5 => format!(" {a} := {b};"),
                    6 => format!(" await {a} != 1 or {b} == 0 then {a} := 1;"),
                    _ => format!(" if {a} == 0 {{ {b} := 2 }} else {{ await {b} != 0 }};"),
                };
            }
        }
        assert_has_exactly_the_abstract_traces("treiber", &source);
    }
}

#[test]
fn a_client_that_waits_or_deadlocks_by_itself_is_explored_to_the_end() {
    assert_eq!(assert_has_exactly_the_abstract_traces("treiber", HANDOFF), 1);
    let stuck = "init x = 0, y = 0
        thread 1: s.push(1); await x == 1; y := 1
        thread 2: s.pop(x); await y == 1; y := 2";
    assert_eq!(assert_has_exactly_the_abstract_traces("treiber", stuck), 2);
}

#[test]
fn the_clients_variables_do_not_hide_a_missing_acquire() {
    for source in [SECTION_2_1, FIGURE_3, FIGURE_4] {
        assert_eq!(on("treiber-relaxed", source).run().unwrap().verdict(), Verdict::Violated);
    }
}

/// A set of 0 and 1, whose flags have no more than release and acquire to order them.
fn buffered_set(source: &str) -> Refined {
    let flags = Subject::new(Set::<usize>::new(), || [(); 2].map(|()| AtomicBool::new(false)))
        .apply(|flags, op| match *op {
            spec::SetOp::Insert(key) => (!flags[key].swap(true, Ordering::Release)).into(),
            spec::SetOp::Contains(key) => flags[key].load(Ordering::Acquire).into(),
            _ => unreachable!("the clients do not remove"),
        });
    flags.refine(&client(source)).run().unwrap()
}

#[test]
fn store_buffering_shows_through_steps_that_share_nothing() {
    for (first, second) in [
        ("skip", "skip"),
        ("a := 1", "b := 1"),
        ("x := 0", "y := 0"),
        ("await a == 0", "await a == 0"),
        ("if y == 7 {}", "b := 1"),
    ] {
        let refined = buffered_set(&format!(
            "init x = 0, y = 0 \n hidden a = 0, b = 0
             thread 1: s.insert(0); {first}; s.contains(1, x)
             thread 2: s.insert(1); {second}; s.contains(0, y)"
        ));
        assert!(offending_trace(&refined).ends_with("(false, false)"), "{first}");
    }
}

#[test]
fn a_shared_variable_between_the_calls_orders_them() {
    let source = "init x = 0, y = 0 \n hidden a = 0
        thread 1: s.insert(0); a := 1; s.contains(1, x)
        thread 2: s.insert(1); if a == 1 {}; s.contains(0, y)";
    buffered_set(source).assert_holds();
}

#[test]
fn the_sc_stack_and_the_qc_stack_are_told_from_the_abstract_one() {
    let independent = "init x = 0, y = 0, z = 0
        thread 1: s.push(1); x := 1
        thread 2: s.pop(); y := 1; s.pop(z); s.pop(y)";
    assert!(
        offending_trace(&on("sc-stack", independent).run().unwrap()).ends_with("(1, 1, empty)")
    );
    assert_eq!(on("qc-stack", FIGURE_4).run().unwrap().verdict(), Verdict::Violated);
}

#[test]
fn a_bounded_or_cut_off_search_is_never_exhaustive() {
    assert!(on("treiber", HANDOFF).preemptions(None).run().unwrap().is_exhaustive());

    let bounded = on("treiber", SECTION_2_1).preemptions(0).run().unwrap();
    assert!(bounded.verdict() == Verdict::Holds && bounded.complete && !bounded.is_exhaustive());
    assert!(bounded.concrete_traces.len() < 9 && bounded.bounds().contains("bound of 0"));

    let long = format!("thread 1: {0} \n thread 2: {0}", "s.push(1); s.pop();".repeat(20));
    for timeout in [Duration::ZERO, Duration::from_millis(200)] {
        let cut = on("treiber", &long).preemptions(None).timeout(timeout).run().unwrap();
        assert!(cut.verdict() == Verdict::Unknown && !cut.complete && !cut.is_exhaustive());
    }
}

#[test]
fn an_object_that_loom_cannot_see_into_is_unknown() {
    let unseen = Subject::new(Stack::<u64>::new(), || std::sync::Mutex::new(Vec::new()))
        .push(|stack, value| stack.lock().unwrap().push(value))
        .pop(|stack| stack.lock().unwrap().pop());
    assert_eq!(unseen.refine(&client(FIGURE_3)).run().unwrap().verdict(), Verdict::Unknown);
}

/// A stack whose pop, on finding it empty, does something else than say so.
fn when_empty(fault: fn(&Mutex<Vec<u64>>)) -> Refined {
    let stack = Subject::new(Stack::<u64>::new(), || Mutex::new(Vec::new())).pop(move |stack| {
        fault(stack);
        None
    });
    stack.refine(&client("init x = 0 \n thread 1: x := 1; s.pop(x)")).run().unwrap()
}

#[test]
fn a_call_that_blocks_spins_or_panics_is_a_violation() {
    let blocked = when_empty(|stack| drop(sync::Condvar::new().wait(stack.lock().unwrap())));
    assert_eq!(offending_trace(&blocked), "(0) (1)");
    assert!(blocked.message().contains("deadlocks"), "{blocked}");

    let spinning = when_empty(|stack| {
        while stack.lock().unwrap().is_empty() {
            sync::spin_loop();
        }
    });
    assert_eq!(spinning.counterexample().unwrap().trace().unwrap().ending(), Ending::Diverges);

    let panicking = when_empty(|_| panic!("nothing to pop"));
    assert_eq!(panicking.counterexample().unwrap().flaw(), Flaw::Crash);
    assert!(panicking.message().contains("nothing to pop"));
}

#[test]
fn a_client_that_loom_or_the_object_cannot_run_is_an_error() {
    let error = |source| on("locked", source).run().unwrap_err();
    assert_eq!(error("thread 1: loop { s.pop() }"), RefineError::Endless);
    assert_eq!(
        error("init x = 0 \n thread 1: while x == 0 {} \n thread 2: x := 1"),
        RefineError::Endless
    );
    assert_eq!(
        error("thread 1: s.peek()").to_string(),
        "line 1, column 11: this object has no `peek`"
    );
    assert!(matches!(
        error("thread a: thread b: thread c: thread d: thread e:"),
        RefineError::Runner(_)
    ));
}
