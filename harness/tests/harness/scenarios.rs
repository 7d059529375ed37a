//! Which scenarios are explored, and what an exploration admits about itself.

use std::sync::Arc;
use std::time::Duration;

use histcheck_harness::spec::{Counter, Queue, Stack, StackOp::*};
use histcheck_harness::sync::Mutex;
use histcheck_harness::sync::atomic::{AtomicU64, Ordering::*};
use histcheck_harness::{Error, Scenario, Subject, Verdict};

use crate::support::{bundled, failure};

#[test]
fn every_scenario_up_to_a_size_is_explored_once_up_to_the_order_of_threads() {
    let count = |threads, calls, setup| {
        let explore = bundled("locked").explore().threads(threads).calls(calls).setup_calls(setup);
        let report = explore.scenarios(None).preemptions(0).run().unwrap();
        assert_eq!(report.coverage().sampled_from, None);
        report.coverage().scenarios
    };
    // Unordered pairs of words over push and pop, by their lengths: 1+1, 1+2, 1+3 and 2+2.
    assert_eq!(count(2, 4, 0), 3 + 2 * 4 + 2 * 8 + 10);
    assert_eq!(count(2, 2, 2), 3 * 3);
    assert_eq!(count(3, 3, 0), 4);
}

#[test]
fn a_sample_says_that_it_is_one_and_follows_its_seed() {
    let sample = |seed| {
        let explore = bundled("treiber").explore().calls(8).scenarios(6).seed(seed);
        explore.preemptions(1).run().unwrap()
    };
    assert_eq!(sample(7).coverage().scenarios, 6);
    assert!(sample(7).to_string().contains("sampled from seed 7"));
    assert_eq!(sample(7).coverage().executions, sample(7).coverage().executions);
    assert_ne!(sample(7).coverage().executions, sample(8).coverage().executions);
}

#[test]
fn an_exploration_that_is_cut_off_is_unknown() {
    let scenario = Scenario::new().thread([Push(1), Pop, Pop, Push(3)]).thread([Push(2), Pop, Pop]);
    let explore = bundled("elimination").explore().scenario(scenario).preemptions(None);
    let report = explore.timeout(Duration::from_millis(50)).run().unwrap();
    assert_eq!(report.verdict(), Verdict::Unknown);
    assert!(!report.coverage().complete);
    assert!(report.to_string().contains("stopped"), "{report}");
}

#[test]
fn an_object_that_loom_cannot_see_is_unknown() {
    use std::sync::atomic::AtomicI64;
    let lossy = Subject::new(Counter::new(0), AtomicI64::default)
        .add(|count, amount| count.store(count.load(SeqCst) + amount, SeqCst))
        .read(|count| count.load(SeqCst));
    let report = lossy.explore().run().unwrap();
    assert_eq!(report.verdict(), Verdict::Unknown);
    assert!(report.message().contains("histcheck_harness::sync"));
}

#[test]
fn a_lost_value_shows_in_the_drain() {
    let forgetful = Subject::new(Stack::new(), Mutex::<Option<u64>>::default)
        .push(|top, value| *top.lock().unwrap() = Some(value))
        .pop(|top| top.lock().unwrap().take());
    let report = forgetful.explore().calls(2).setup_calls(0).run();
    assert_eq!(failure(&report).scenario().call_count(), 4);
}

/// A queue of capacity one that is right only for one producer and one consumer.
fn mailbox(producers: &[usize]) -> Subject<Queue, Arc<AtomicU64>> {
    Subject::new(Queue::new().capacity(1), AtomicU64::default)
        .enqueue(|slot, value| {
            let has_room = slot.load(Acquire) == 0;
            has_room.then(|| slot.store(value, Release)).is_some()
        })
        .only_on(producers.to_vec())
        .dequeue(|slot| Some(slot.swap(0, AcqRel)).filter(|&value| value != 0))
        .only_on([1])
}

#[test]
fn operations_stay_on_their_threads() {
    mailbox(&[0]).explore().assert_holds();
    let report = mailbox(&[0, 2]).explore().run();
    failure(&report);
    assert_eq!(report.unwrap().coverage().threads, 3);
}

#[test]
fn settings_that_cannot_work_are_errors() {
    let stack = bundled("treiber");
    assert!(matches!(stack.explore().threads(5).run(), Err(Error::Threads { most: 4, .. })));
    assert!(matches!(stack.stress().threads(0).run(), Err(Error::Threads { .. })));
    assert!(matches!(stack.stress().threads(4).calls(3).run(), Err(Error::Calls { least: 4, .. })));
    assert!(matches!(stack.explore().scenario(Scenario::new()).run(), Err(Error::Threads { .. })));
    let huge = stack.explore().calls(40).scenarios(None).run();
    assert!(matches!(huge, Err(Error::TooManyScenarios(_))));
    assert_eq!(mailbox(&[0]).stress().threads(3).run().unwrap_err(), Error::IdleThread(2));
    assert_eq!(mailbox(&[0]).explore().threads(1).run().unwrap_err(), Error::MissingThread(1));
    let blank = Subject::new(Stack::<u64>::new(), || ());
    assert_eq!(blank.stress().run().unwrap_err(), Error::NoOperations);
}

#[test]
fn the_object_is_also_dropped_while_it_holds_values() {
    let stack = crate::careless_drop::subject();
    let stress = stack.stress().duration(Duration::from_secs(900)).run();
    for failure in [failure(&stack.explore().run()), failure(&stress)] {
        assert!(failure.finding().to_string().contains("dropped with values"), "{failure:?}");
    }
}
