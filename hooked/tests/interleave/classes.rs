//! Obstruction-freedom, lock-freedom and wait-freedom.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, AtomicI64, AtomicU64, Ordering::SeqCst};
use std::sync::{Arc, Condvar, Mutex};
use std::time::{Duration, Instant};
use std::{hint, thread};

use crossbeam_queue::ArrayQueue;
use histcheck_harness::histcheck::action::models::{LivelockStack, QcStack, ScStack, Treiber};
use histcheck_harness::histcheck::action::{Explorer, GeneralClient, Model};
use histcheck_harness::objects::Object;
use histcheck_harness::spec::{Counter, Queue, Stack, StackOp};
use histcheck_harness::{
    Classified, Condition, Draw, Interleave, Progress, Spec, Subject, Verdict,
};
use histcheck_hooked::{livelock, michael_scott, treiber};

use crate::support::*;

fn small<S: Spec + Send + 'static, H: Send + 'static>(subject: &Subject<S, H>) -> Interleave<S> {
    systematic(subject.interleave().calls(2).setup_calls(1))
}

fn counter(fetch_add: fn(&AtomicI64, i64) -> i64) -> Subject<Counter, Arc<AtomicI64>> {
    Subject::new(Counter::new(0), AtomicI64::default)
        .fetch_add(move |count, amount| fetch_add(count, amount))
}

fn spin_lock(pause: fn()) -> Interleave<Anything> {
    threads(2, AtomicBool::default, move |is_held, _| {
        while is_held.swap(true, SeqCst) {
            pause();
        }
        is_held.store(false, SeqCst);
    })
}

#[test]
fn a_lock_is_not_obstruction_free_and_the_trace_has_both_lines() {
    let locking = || threads(2, Mutex::<u64>::default, |count, _| *count.lock().unwrap() += 1);
    let report = fails(locking().obstruction_free(), "not-obstruction-free");
    println!("{report}");
    let at = line("tests/interleave/classes.rs", "*count.lock().unwrap() += 1");
    assert_eq!(
        report.message(),
        format!("not obstruction-free: thread 1 waits at {at}, while thread 0 is stopped at {at}")
    );
    assert!(failure(&report).history().calls().iter().all(|call| call.is_pending()));
    says(&fails(locking().lock_free(), "not-obstruction-free"), "So it is not lock-free.");
    says(&fails(locking().wait_free(1000), "not-obstruction-free"), "So it is not wait-free.");
}

#[test]
fn a_spin_is_proved_to_be_a_cycle_however_it_pauses_and_is_shown_once() {
    let pauses: [fn(); 5] = [
        || {},
        hint::spin_loop,
        thread::yield_now,
        || thread::sleep(Duration::from_secs(1)),
        || drop(hint::black_box(vec![1_u8; 24])),
    ];
    for pause in pauses {
        let report = fails(spin_lock(pause).obstruction_free(), "not-obstruction-free");
        println!("{report}");
        let spins = line("tests/interleave/classes.rs", "while is_held.swap(true, SeqCst)");
        let stops = line("tests/interleave/classes.rs", "is_held.store(false, SeqCst)");
        says(
            &report,
            &format!(
                "thread 1 goes round a loop for ever at {spins}, while thread 0 is stopped at {stops}"
            ),
        );
        assert_eq!(report.to_string().matches("swap is_held: 1 → 1").count(), 1, "{report}");
    }
}

#[test]
fn a_back_off_that_stops_growing_is_a_cycle_too() {
    let queue = Subject::new(Queue::new().capacity(2), || ArrayQueue::new(2))
        .enqueue(|queue, value| queue.push(value).is_ok())
        .dequeue(|queue| queue.pop());
    let report = fails(small(&queue).obstruction_free(), "not-obstruction-free");
    println!("{report}");
    says(&report, "src/array_queue.rs:");
    assert!(report.to_string().lines().count() < 50, "{report}");
}

/// Thread 0 raises a flag for a moment, and thread 1 waits for it to fall as `wait` does.
fn waiting(wait: fn(&AtomicBool, &[Plain; 2])) -> Interleave<Anything> {
    let waiting = threads(
        2,
        <(AtomicBool, [Plain; 2])>::default,
        move |(is_up, counts), thread| match thread {
            0 => [true, false].into_iter().for_each(|value| is_up.store(value, SeqCst)),
            _ => wait(is_up, counts),
        },
    );
    waiting.preemptions(1).weak_memory(false).obstruction_free()
}

#[test]
fn a_wait_that_gives_up_is_no_cycle_wherever_it_counts() {
    drop(holds(waiting(|is_up, _| _ = (0..3000).find(|_| !is_up.load(SeqCst)))));
    // Each digit soon repeats its values, and only the two together do not.
    drop(holds(waiting(|is_up, [low, high]| {
        while is_up.load(SeqCst) && high.read() < 30 {
            low.write((low.read() + 1) % 30);
            high.write(high.read() + u64::from(low.read() == 0));
        }
    })));
    drop(holds(waiting(|is_up, _| {
        let start = Instant::now();
        while is_up.load(SeqCst) && start.elapsed() < Duration::from_micros(1) {}
    })));
    drop(holds(waiting(|is_up, _| {
        thread::park_timeout(Duration::from_millis(is_up.load(SeqCst).into()))
    })));
}

#[test]
fn a_count_that_runs_out_is_unknown() {
    let counting =
        || waiting(|is_up, _| _ = hint::black_box((0..u64::MAX).find(|_| !is_up.load(SeqCst))));
    says(&verdict(counting(), Verdict::Unknown), "no cycle was seen; thread 1 may be stuck at");
    drop(fails(counting().wait_free(1000).shrink_for(Duration::ZERO), "not-wait-free"));
}

#[test]
fn calls_that_restart_each_other_are_obstruction_free_and_not_lock_free() {
    let stack = livelock::subject();
    says(
        &holds(small(&stack).obstruction_free().duration(Duration::from_millis(300))),
        "and then one thread alone",
    );
    let report = fails(small(&stack).lock_free(), "not-lock-free");
    println!("{report}");
    says(&report, "can keep each other in their loops for ever");
    says(&report, "the cycle ends here");
    assert!(report.to_string().lines().count() < 50, "{report}");
}

#[test]
fn a_loop_that_others_restart_by_finishing_is_lock_free_and_not_wait_free() {
    fn check<S: Spec + Send + 'static, H: Send + 'static>(subject: &Subject<S, H>) -> String {
        let pass = holds(small(subject).lock_free());
        let report = fails(small(subject).wait_free(500), "not-wait-free");
        println!("{report}");
        says(&report, "took more than 500 steps, in a loop at");
        assert!(report.to_string().lines().count() < 60, "{report}");
        pass.to_string()
    }
    let passes = [
        check(&treiber::subject(treiber::CORRECT)),
        check(&michael_scott::subject()),
        check(&counter(|count, amount| {
            count.fetch_update(SeqCst, SeqCst, |old| Some(old + amount)).unwrap()
        })),
    ];
    assert_eq!(
        passes.map(|pass| pass.contains("an allocation or a free is one step")),
        [true, true, false]
    );
}

#[test]
fn a_pass_gives_the_most_steps_and_one_fewer_fails() {
    let subject = counter(|count, amount| {
        let old = count.fetch_add(amount, SeqCst);
        _ = (0..3).find(|_| count.load(SeqCst) == old + amount);
        old
    });
    let subject = subject.read(|count| count.load(SeqCst));
    let report = holds(small(&subject).wait_free(4));
    println!("{report}");
    assert_eq!(Vec::from_iter(report.coverage().most_steps.values().copied()), [4, 1]);
    drop(fails(small(&subject).wait_free(3), "not-wait-free"));
}

#[test]
fn a_bound_that_is_too_high_to_be_tried_is_unknown() {
    let stack = treiber::subject(treiber::CORRECT);
    says(
        &verdict(small(&stack).setup_calls(0).wait_free(u64::MAX), Verdict::Unknown),
        "give `wait_free` a lower bound",
    );
}

#[test]
fn each_finding_has_a_line_that_replays_it() {
    let replay = |run: Interleave<Stack>| panic_of(|| run.assert_holds());
    let locked = Object::named("locked").unwrap().subject();
    let messages = [
        (replay(small(&locked).obstruction_free()), ".obstruction_free().schedule(", "alone"),
        (replay(small(&livelock::subject()).lock_free()), ".lock_free().schedule(", "recurring"),
        (
            replay(small(&treiber::subject(treiber::CORRECT)).wait_free(200)),
            ".wait_free(200).schedule(",
            "starving=",
        ),
    ];
    for (message, calls, word) in messages {
        assert!(
            message.split_once(calls).is_some_and(|(_, schedule)| schedule.contains(word)),
            "{message}"
        );
    }
}

/// Permits, whose `take` may block.
fn permits<O: Default + Send + Sync + 'static>(
    give: fn(&O),
    take: fn(&O),
) -> Interleave<histcheck_harness::Model<u64>> {
    let subject = Subject::shared(histcheck_harness::Model::new(0_u64), O::default)
        .op("give", Draw::none, |count, ()| *count += 1, move |permits, ()| give(permits))
        .blocking_op(
            "take",
            Draw::none,
            |count, ()| count.checked_sub(1).map(|left| *count = left),
            move |permits, ()| take(permits),
        );
    systematic(subject.interleave().calls(3).setup_calls(0)).preemptions(1)
}

#[test]
fn a_call_that_may_block_is_judged_only_where_it_may_return() {
    let spinning = || {
        permits::<AtomicU64>(
            |count| _ = count.fetch_add(1, SeqCst),
            |count| while count.fetch_update(SeqCst, SeqCst, |old| old.checked_sub(1)).is_err() {},
        )
    };
    drop(holds(spinning().lock_free()));
    let locking = permits::<(Mutex<VecDeque<()>>, Condvar)>(
        |(permits, changed)| (permits.lock().unwrap().push_back(()), changed.notify_all()).0,
        |(permits, changed)| {
            changed
                .wait_while(permits.lock().unwrap(), |it| it.is_empty())
                .unwrap()
                .pop_front()
                .unwrap()
        },
    );
    drop(fails(locking.obstruction_free(), "not-obstruction-free"));
    // A `take` waits for each `give` that has begun, though an earlier one has left it a permit.
    let patient = permits::<[AtomicU64; 2]>(
        |[count, giving]| {
            giving.fetch_add(1, SeqCst);
            count.fetch_add(1, SeqCst);
            giving.fetch_sub(1, SeqCst);
        },
        |[count, giving]| {
            while giving.load(SeqCst) > 0
                || count.fetch_update(SeqCst, SeqCst, |old| old.checked_sub(1)).is_err()
            {
            }
        },
    );
    let report = fails(patient.obstruction_free(), "not-obstruction-free");
    assert_eq!(failure(&report).scenario().call_count(), 3, "{report}");
}

fn classify<H: Send + 'static>(subject: &Subject<Stack, H>) -> Classified {
    let classified =
        small(subject).calls(3).wait_free(100).shrink_for(Duration::ZERO).classify().unwrap();
    println!("{classified}");
    classified
}

#[test]
fn each_object_is_as_its_model_is() {
    fn agrees<M: Model<Spec = Stack<i64>>>(model: &M, code: &Classified, theorem: &str) {
        let client = |calls| {
            GeneralClient::new([StackOp::Push(1), StackOp::Push(2), StackOp::Pop]).calls(calls)
        };
        let progress = Explorer::new().progress(model, &client(3));
        assert_eq!(code.progress().min(Some(Progress::LockFree)), progress.progress(), "{code}");
        for &condition in Condition::ALL {
            // A violation may take four calls. Where there is none, that many take most of a minute.
            let calls = if code.verdict(condition) == Verdict::Violated { 4 } else { 3 };
            let holds = Explorer::new().judge(model, &client(calls), condition).report.holds();
            assert_eq!(
                code.verdict(condition),
                if holds { Verdict::Holds } else { Verdict::Violated },
                "{code}"
            );
        }
        assert_eq!(
            code.refines(),
            progress.holds() && code.verdict(Condition::Lin) == Verdict::Holds
        );
        assert!(code.to_string().contains(theorem), "{code}");
    }
    let bundled = |name| classify(&Object::named(name).unwrap().subject());
    agrees(&Treiber::new(), &classify(&treiber::subject(treiber::CORRECT)), "no client can tell");
    agrees(&LivelockStack::new(), &classify(&livelock::subject()), "lets a call run alone");
    agrees(&ScStack::new(), &bundled("sc-stack"), "Theorem 4");
    agrees(&QcStack::new(), &bundled("qc-stack"), "Theorem 5");
    assert_eq!(bundled("locked").progress(), Some(Progress::Blocking));
}

#[test]
fn a_classification_concludes_nothing_from_a_data_race() {
    let racy =
        classify(&treiber::subject(treiber::Design { frees_at_once: true, ..treiber::CORRECT }));
    assert_eq!((racy.verdict(Condition::Lin), racy.refines()), (Verdict::Unknown, false), "{racy}");
    let counter =
        small(&counter(|count, amount| count.fetch_add(amount, SeqCst))).classify().unwrap();
    assert!(counter.refines() && counter.progress() == Some(Progress::WaitFree), "{counter}");
}
