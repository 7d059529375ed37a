//! Replay lines, coverage and settings.

use std::cell::Cell;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::time::Duration;

use histcheck_harness::spec::StackOp::*;
use histcheck_harness::{Error, Scenario, Subject, Verdict};
use histcheck_hooked::{pooled, treiber};

use crate::support::*;

#[test]
fn the_replay_line_fails_in_its_first_execution() {
    let report = fails(pooled::subject().interleave().duration(AMPLE), "violation");
    let (message, scenario) = (panic_of(|| report.assert_holds()), failure(&report).scenario());
    let start = format!("replay:  .interleave().scenario({scenario}).schedule(\"");
    let schedule = message.split_once(&start).and_then(|(_, rest)| rest.split_once('"'));
    let (schedule, _) = schedule.unwrap_or_else(|| panic!("{message}"));
    let replay = pooled::subject().interleave().scenario(scenario.clone()).schedule(schedule);
    assert_eq!(fails(replay, "violation").coverage().executions, 1);
}

#[test]
fn a_schedule_that_no_longer_fits_is_passed_over_with_a_note() {
    let scenario = Scenario::new().thread([Push(1)]).thread([Pop]);
    let stack = treiber::subject(treiber::CORRECT);
    let report = holds(systematic(stack.interleave()).scenario(scenario).schedule("0.0.900b1"));
    says(&report, "the schedule no longer fits the code");
    assert!(report.coverage().executions > 3, "{report}");
}

#[test]
fn a_failure_that_does_not_recur_gets_no_replay_line() {
    static CALLS: AtomicU64 = AtomicU64::new(0);
    let once = threads(1, || (), |(), _| assert_ne!(CALLS.fetch_add(1, SeqCst), 0));
    let message = panic_of(|| once.assert_holds());
    assert!(message.contains("replay:  none, as it did not fail again"), "{message}");
}

#[test]
fn a_subjects_own_assertion_takes_this_runner() {
    let message = panic_of(|| pooled::subject().assert_holds());
    assert!(message.contains("not linearizable") && message.contains("interleave: "), "{message}");
}

#[test]
fn the_report_says_what_each_search_covered() {
    let stack = treiber::subject(treiber::CORRECT);
    let report = holds(systematic(stack.interleave()).scenarios(4));
    says(&report, "systematic: 4 scenarios, under every schedule with up to 2 preemptions");
    assert!(report.coverage().complete && report.coverage().random_executions == 0);

    let report = holds(stack.interleave().calls(40).duration(Duration::ZERO));
    says(&report, "random: ");
    assert!(!report.coverage().complete && !report.to_string().contains("systematic"));

    let cut = verdict(stack.interleave().timeout(Duration::ZERO), Verdict::Unknown);
    says(&cut, "ran out of time");
}

#[test]
fn a_schedule_that_cannot_be_used_is_an_error() {
    let interleave = || pooled::subject().interleave();
    assert_eq!(interleave().schedule("0.1.2b1").run().unwrap_err(), Error::ScheduleWithoutScenario);
    let garbled = interleave().scenario(Scenario::new().thread([Pop])).schedule("0.1.2b1 what");
    assert_eq!(garbled.run().unwrap_err(), Error::Schedule("what".into()));
}

#[test]
fn a_failure_that_needs_earlier_executions_is_shrunk_or_replayed_with_them() {
    let wearing_out = |is_sound: fn(u64) -> bool| {
        let calls = AtomicU64::new(0);
        let subject = Subject::shared(Anything, || ()).operation(|_| 0).apply(move |(), _| {
            assert!(is_sound(calls.fetch_add(1, SeqCst)));
        });
        fails(subject.interleave().seed(3).threads(2).duration(AMPLE), "panic")
    };
    let report = wearing_out(|calls| calls < 500);
    assert_eq!(failure(&report).scenario().call_count(), 1, "{report}");
    let message = panic_of(|| wearing_out(|calls| calls != 500).assert_holds());
    assert!(message.contains("replay:  .interleave().threads(2).duration("), "{message}");
    assert!(message.contains(".seed(3).assert_holds()"), "{message}");
}

#[test]
fn a_failure_in_a_threads_first_call_is_shrunk() {
    thread_local!(static IS_NEW: Cell<bool> = const { Cell::new(true) });
    let subject = Subject::shared(Anything, AtomicU64::default).apply(|steps, &op| {
        steps.fetch_add(1, SeqCst);
        assert!(op == 0 || !IS_NEW.replace(false));
    });
    let scenario = Scenario::new().thread([0, 0, 1, 0]).thread([0, 0]);
    let report = fails(subject.interleave().scenario(scenario), "panic");
    assert_eq!(failure(&report).scenario().call_count(), 1, "{report}");
}

#[test]
fn a_seed_gives_one_sequence_of_executions_whatever_the_budget() {
    /// The run ends by a panic once there have been this many.
    const CALLS: u64 = 40_000;
    let hash_of_calls = |duration| {
        let made = Arc::new(<(Plain, Plain)>::default());
        let kept = made.clone();
        let subject = Subject::shared(Anything, <[AtomicU64; 3]>::default)
            .operation(|draw| draw.below(3) as usize)
            .apply(move |counts, &op| {
                let found = counts.each_ref().map(|count| count.fetch_add(op as u64, SeqCst));
                let (calls, hash) = &*kept;
                assert!(calls.read() < CALLS);
                calls.increment();
                hash.write(BuildHasherDefault::<DefaultHasher>::new().hash_one((
                    hash.read(),
                    op,
                    found,
                )));
            });
        let interleave = subject.interleave().preemptions(3).timeout(AMPLE).data_races(false);
        drop(fails(interleave.duration(duration).shrink_for(Duration::ZERO), "panic"));
        made.1.read()
    };
    assert_eq!(hash_of_calls(Duration::ZERO), hash_of_calls(AMPLE));
}
