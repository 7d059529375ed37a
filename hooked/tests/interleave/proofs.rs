//! `prove`, and what the complete search makes of loops.

use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicI64, AtomicUsize};
use std::sync::{Arc, Barrier, Mutex};
use std::time::Duration;
use std::{hint, thread};

use histcheck_harness::objects::Object;
use histcheck_harness::spec::{Counter, Queue, Stack, StackOp::*};
use histcheck_harness::{
    Condition, Error, Prove, Proved, Report, Scenario, Spec, Subject, Verdict,
};
use histcheck_hooked::{michael_scott, treiber};

use crate::support::*;

#[track_caller]
fn ends<S: Spec + Send + 'static>(
    prove: Prove<S>,
    expected: Verdict,
    words: &str,
) -> Report<S, Proved> {
    let report = prove.timeout(AMPLE).shrink_for(Duration::ZERO).run().unwrap();
    assert_eq!(report.verdict(), expected, "{report}");
    assert!(report.to_string().contains(words), "{words:?} is not in:\n{report}");
    report
}

/// Requires a failure with so many calls, and a proof for one fewer.
#[track_caller]
fn needs<S: Spec + Send + 'static>(prove: Prove<S>, calls: usize) {
    let report = ends(prove, Verdict::Violated, "");
    assert_eq!(
        (report.failure().unwrap().scenario().call_count(), report.coverage().calls),
        (calls, calls - 1),
        "{report}"
    );
}

#[test]
fn a_pass_says_what_was_proved_and_assumed() {
    let claim = "proved: every client of up to 3 calls on up to 3 threads";
    let stack = ends(treiber::subject(treiber::CORRECT).prove(3), Verdict::Holds, claim);
    assert!(stack.to_string().contains("assumed: distinct values stand for all values"));
    // The multisets of one, two and three calls.
    assert_eq!(stack.coverage().clients, 2 + 3 + 4);
    let sc = ends(
        treiber::subject(treiber::CORRECT).prove(3).condition(Condition::Sc),
        Verdict::Holds,
        claim,
    );
    // Those of words over two letters, with one, two and three letters in all.
    assert_eq!(sc.coverage().clients, 2 + 7 + 20);
    assert!(stack.coverage().complete, "{stack}");
    drop(ends(
        michael_scott::subject().prove(3).threads(2),
        Verdict::Holds,
        "3 calls on up to 2 threads",
    ));
}

#[test]
fn each_faulty_stack_is_refuted_with_a_smallest_client() {
    for (name, calls) in [("treiber-relaxed", 2), ("treiber-no-cas", 3), ("treiber-aba", 4)] {
        needs(Object::named(name).unwrap().subject().prove(4), calls);
    }
    let heapless = Subject::new(Queue::new().capacity(16), heapless::mpmc::Q16::new)
        .enqueue(|queue, value| queue.enqueue(value).is_ok())
        .dequeue(|queue| queue.dequeue());
    needs(heapless.prove(3), 3);
}

#[test]
fn the_conditions_tell_the_sc_stack_from_the_qc_stack() {
    for object in ["sc-stack", "qc-stack"].map(|name| Object::named(name).unwrap()) {
        for &condition in Condition::ALL {
            let expected =
                if object.satisfies(condition) { Verdict::Holds } else { Verdict::Violated };
            drop(ends(object.subject().prove(3).condition(condition), expected, ""));
        }
    }
}

#[test]
fn a_failures_schedule_replays_it() {
    let broken = Object::named("treiber-aba").unwrap().subject();
    let message = panic_of(|| broken.prove(4).assert_holds());
    assert!(
        message.contains("replay:  .interleave().scenario(Scenario::new()")
            && message.contains(".schedule("),
        "{message}"
    );
}

#[test]
fn the_shards_share_the_clients_and_one_has_the_failure() {
    let stack = treiber::subject(treiber::CORRECT);
    let shard = |index| {
        ends(stack.prove(3).shard(index, 2), Verdict::Holds, &format!("shard {index} of 2"))
    };
    // Each takes the clients of one call.
    assert_eq!(shard(1).coverage().clients + shard(2).coverage().clients, 2 * 2 + 3 + 4);
    assert!(!shard(1).coverage().complete);
    let broken = Object::named("treiber-relaxed").unwrap().subject();
    let verdicts = [1, 2, 3].map(|index| broken.prove(2).shard(index, 3).run().unwrap().verdict());
    assert!(
        verdicts.contains(&Verdict::Violated) && verdicts.contains(&Verdict::Holds),
        "{verdicts:?}"
    );
    assert_eq!(stack.prove(3).shard(0, 2).run().unwrap_err(), Error::Shard("0/2".into()));
    drop(ends(broken.prove(1).shard(3, 3), Verdict::Unknown, "this shard has no client"));
}

#[test]
fn a_proof_that_is_unfinished_or_cut_is_unknown() {
    let hurried =
        treiber::subject(treiber::CORRECT).prove(4).timeout(Duration::ZERO).run().unwrap();
    assert_eq!(hurried.verdict(), Verdict::Unknown);
    assert!(
        hurried.to_string().contains("covered: under 1%")
            && !hurried.to_string().contains("proved"),
        "{hurried}"
    );
    let sleepy = counter(|count, amount| {
        thread::sleep(Duration::from_millis(1));
        count.fetch_add(amount, SeqCst)
    });
    drop(ends(sleepy.prove(2), Verdict::Unknown, "it is no proof: it reads a clock, sleeps"));
    let inert = Subject::new(Anything, || ()).operation(|_| 0).apply(|_, _| ());
    drop(ends(inert.prove(2), Verdict::Unknown, "nothing to schedule"));
}

fn counter(fetch_add: fn(&AtomicI64, i64) -> i64) -> Subject<Counter, Arc<AtomicI64>> {
    Subject::new(Counter::new(0), AtomicI64::default)
        .fetch_add(move |count, amount| fetch_add(count, amount))
}

#[test]
fn an_object_in_a_static_is_not_shared_between_schedulers() {
    static COUNT: AtomicI64 = AtomicI64::new(0);
    let shared = Subject::new(Counter::new(0), || COUNT.store(0, SeqCst))
        .fetch_add(|_, amount| COUNT.fetch_add(amount, SeqCst));
    drop(ends(shared.prove(4), Verdict::Holds, "such as a static"));
}

#[test]
fn threads_that_join_the_epochs_warm_up_first() {
    let stack = Object::named("treiber").unwrap().subject();
    drop(ends(stack.prove(3), Verdict::Holds, "assumed: each thread has made its calls before"));
}

/// Each counter goes wrong only if one thread makes the second call and the third.
#[test]
fn an_object_that_tells_threads_apart_gets_the_narrower_clients_too() {
    thread_local!(static OWN: u8 = const { 0 });
    let identities: [fn(&u8) -> usize; 4] = [
        |_| OWN.with(|own| std::ptr::from_ref(own).addr()),
        // SAFETY: both only ask.
        |_| unsafe { libc::pthread_self() as usize },
        // SAFETY: as above.
        |_| unsafe { libc::gettid() as usize },
        |local| std::ptr::from_ref(local).addr(),
    ];
    for identity in identities {
        let counter = Subject::shared(Counter::new(0), <(AtomicI64, AtomicUsize)>::default)
            .fetch_add(move |(count, last), amount| {
                let (old, local) = (count.fetch_add(amount, SeqCst), hint::black_box(0));
                let is_same = old > 0 && last.swap(identity(&local), SeqCst) == identity(&local);
                if is_same { -1 } else { old }
            });
        needs(counter.prove(3), 3);
        let verdicts = [1, 2, 3].map(|index| {
            counter.prove(3).shard(index, 3).shrink_for(Duration::ZERO).run().unwrap().verdict()
        });
        assert!(verdicts.contains(&Verdict::Violated), "{verdicts:?}");
    }
}

#[test]
fn a_bug_in_a_later_retry_is_found() {
    let impatient = counter(|count, amount| {
        for _ in 0..3 {
            let old = count.load(Acquire);
            if count.compare_exchange(old, old + amount, AcqRel, Acquire).is_ok() {
                return old;
            }
        }
        -1
    });
    needs(impatient.prove(4), 4);
}

/// The scenario has too many executions for all retries to be tried before they are skipped.
#[test]
fn retries_are_skipped_only_if_they_leave_no_trace() {
    use histcheck_harness::spec::CounterOp::FetchAdd;
    let four = || (1..=4).map(|amount| [FetchAdd(amount)]).fold(Scenario::new(), Scenario::thread);
    let plain = counter(|count, amount| {
        loop {
            let old = count.load(Acquire);
            if count.compare_exchange(old, old + amount, AcqRel, Acquire).is_ok() {
                return old;
            }
        }
    });
    let report = ends(plain.prove(4).scenario(four()), Verdict::Holds, "taken to leave no trace");
    assert!(!report.coverage().complete);
    // Only a retry learns the value here, so with none there would be no execution at all.
    let guessing = counter(|count, amount| {
        let mut old = 0;
        while let Err(found) = count.compare_exchange(old, old + amount, AcqRel, Acquire) {
            old = found;
        }
        if (old, amount) == (9, 1) { -1 } else { old }
    });
    let five = four().thread([FetchAdd(100)]);
    drop(ends(guessing.prove(5).scenario(five), Verdict::Violated, "not linearizable"));
}

/// Thread 0 is woken for the new `gate`, behind which it does not look at `cell`. It must wait again for that.
#[test]
fn a_thread_that_is_postponed_twice_still_waits_for_what_it_read_first() {
    let branching = threads(3, <[AtomicBool; 2]>::default, |[gate, cell], thread| match thread {
        0 => assert!(gate.load(Relaxed) || !cell.load(Relaxed), "it saw the cell and not the gate"),
        1 if gate.load(Relaxed) => cell.store(true, Relaxed),
        1 => {}
        _ => gate.store(true, Relaxed),
    });
    let bare = branching.preemptions(None).condition(Condition::Sc).shrink_for(Duration::ZERO);
    says(&fails(bare, "panic"), "it saw the cell and not the gate");
}

#[test]
fn a_failure_of_warm_threads_has_its_trace() {
    let stack = Object::named("treiber").unwrap();
    // It takes four calls, and by then the threads warm up.
    let forgetful = Subject::with_handles(Stack::new(), |threads| stack.handles(threads))
        .push(|stack, value| {
            if value < 3 {
                stack.push(value)
            }
        })
        .pop(|stack| stack.pop());
    let report = ends(forgetful.prove(4), Verdict::Violated, "The trace");
    assert!(report.to_string().contains("each thread has made its calls before"), "{report}");
}

#[test]
fn twins_start_in_one_order_only() {
    let adds = Subject::new(Anything, AtomicUsize::default)
        .operation(|_| 0)
        .apply(|count, _| _ = count.fetch_add(1, Relaxed));
    let executions = |prove: Prove<Anything>| ends(prove, Verdict::Holds, "").coverage().executions;
    let apart = (0..5).map(|_| [0]).fold(Scenario::new(), Scenario::thread);
    let (all_clients, one_client) =
        (executions(adds.prove(5)), executions(adds.prove(5).scenario(apart)));
    assert!(one_client >= 120 && all_clients < 2 * one_client, "{all_clients}, {one_client}");
}

#[test]
fn spins_and_locks_are_searched_to_the_end() {
    let is_complete = |wait: fn(&AtomicBool)| {
        let passing = threads(2, <(AtomicBool, Plain)>::default, move |(is_set, data), thread| {
            if thread == 0 {
                wait(is_set);
                assert_eq!(data.read(), 1);
            } else {
                data.write(1);
                is_set.store(true, Release);
            }
        });
        let report = holds(passing.preemptions(None));
        assert!(report.coverage().complete && report.coverage().executions < 50, "{report}");
    };
    is_complete(|is_set| {
        while !is_set.load(Acquire) {
            hint::spin_loop()
        }
    });
    is_complete(|is_set| {
        while !is_set.load(Acquire) {
            thread::yield_now()
        }
    });
    is_complete(|is_set| while !is_set.swap(false, Acquire) {});
    is_complete(
        |is_set| while is_set.compare_exchange_weak(true, false, Acquire, Relaxed).is_err() {},
    );
    let locking = threads(3, Mutex::<u64>::default, |count, _| *count.lock().unwrap() += 1);
    let report = holds(locking.preemptions(None));
    assert!(report.coverage().complete, "{report}");
}

#[test]
fn a_spin_that_counts_is_not_taken_to_repeat() {
    let counting = threads(2, AtomicBool::default, |is_set, thread| match thread {
        0 => assert_ne!((0..).take_while(|_| !is_set.load(SeqCst)).count(), 9),
        _ => is_set.store(true, SeqCst),
    });
    drop(fails(counting.preemptions(None).shrink_for(Duration::ZERO), "panic"));
}

#[test]
fn two_threads_that_push_and_pop_take_few_executions() {
    let scenario = Scenario::new().thread([Push(1), Pop]).thread([Push(2), Pop]);
    let stack: Subject<Stack, _> = treiber::subject(treiber::CORRECT);
    let report = holds(stack.interleave().scenario(scenario).preemptions(None).timeout(AMPLE));
    println!("{report}");
    assert!(report.coverage().complete && report.coverage().executions < 1000, "{report}");
}

#[test]
fn a_panic_in_another_test_changes_nothing() {
    /// Keeps its thread unwinding between two meetings.
    struct Unwinding<'a>(&'a Barrier);
    impl Drop for Unwinding<'_> {
        fn drop(&mut self) {
            self.0.wait();
            self.0.wait();
        }
    }
    let stack = Subject::new(Stack::new(), Mutex::<Vec<u64>>::default)
        .push(|stack, value| stack.lock().unwrap().push(value))
        .pop(|stack| stack.lock().unwrap().pop());
    let meeting = Barrier::new(2);
    let report = thread::scope(|scope| {
        let other = scope.spawn(|| {
            let _unwinding = Unwinding(&meeting);
            std::panic::resume_unwind(Box::new(()))
        });
        meeting.wait();
        let report = stack.prove(3).run();
        meeting.wait();
        assert!(other.join().is_err());
        report.unwrap()
    });
    assert_eq!(report.verdict(), Verdict::Holds, "{report}");
    assert!(report.to_string().contains("no call told threads apart"), "{report}");
}
