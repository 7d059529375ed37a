//! Threads that the object spawns, and what the scheduler cannot control.

use std::io::Read;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::sync::{Arc, Mutex, mpsc};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use histcheck_harness::Verdict;

use crate::support::*;

#[test]
fn a_spawned_thread_is_scheduled_and_has_a_column() {
    let lost_update = threads(1, Arc::<AtomicU64>::default, |count, _| {
        let add = |count: &AtomicU64| count.store(count.load(SeqCst) + 1, SeqCst);
        let shared = count.clone();
        let spawned = thread::spawn(move || add(&shared));
        add(count);
        spawned.join().unwrap();
        assert_eq!(count.load(SeqCst), 2);
    });
    says(&fails(lost_update.preemptions(1), "panic"), "spawned 1");
}

#[test]
fn spawning_and_joining_order_accesses_and_nothing_else_does() {
    let scoped = |writes_meanwhile: bool| {
        threads(1, Plain::default, move |count, _| {
            count.increment();
            thread::scope(|scope| {
                scope.spawn(|| count.increment());
                if writes_meanwhile {
                    count.increment();
                }
            });
            count.increment();
        })
        .preemptions(2)
    };
    assert_eq!(holds(scoped(false)).warnings(), [""; 0]);
    drop(fails(scoped(true), "data-race"));
}

#[test]
fn a_new_thread_may_run_first_with_no_preemption() {
    let spawning = threads(1, AtomicU64::default, |word, _| {
        thread::scope(|scope| {
            scope.spawn(|| word.store(1, SeqCst));
            assert_eq!(word.load(SeqCst), 0);
        });
    });
    drop(fails(spawning.preemptions(0), "panic"));
}

#[test]
fn a_spawned_threads_panic_is_quoted_once() {
    let scoped = |is_joined: bool| {
        threads(
            1,
            || (),
            move |(), _| {
                thread::scope(|scope| {
                    let worker = scope.spawn(|| panic!("out of {}", "jobs"));
                    if is_joined {
                        std::panic::resume_unwind(worker.join().unwrap_err());
                    }
                });
            },
        )
    };
    for is_joined in [false, true] {
        let report = fails(scoped(is_joined), "panic");
        let place = line("tests/interleave/threads.rs", "let worker = scope");
        assert!(report.message().starts_with("panicked: out of jobs, at "), "{report}");
        assert!(report.message().contains(&place), "{report}");
        assert_eq!(report.to_string().matches("out of jobs").count(), 1, "{report}");
    }
}

#[test]
fn an_execution_may_spawn_more_threads_than_can_run_at_once() {
    let spawning = threads(1, Arc::<AtomicU64>::default, |count, _| {
        let spawn = |count: Arc<AtomicU64>| thread::spawn(move || count.fetch_add(1, SeqCst));
        let spawned = Vec::from_iter((0..100).map(|_| spawn(count.clone())));
        let sum: u64 = spawned.into_iter().map(|thread| thread.join().unwrap()).sum();
        assert_eq!(sum, (0..100).sum::<u64>());
    });
    let report = spawning.timeout(Duration::ZERO).run().unwrap();
    assert_eq!(report.coverage().histories, 1, "{report}");
    says(&report, "ran out of time");
}

/// A counter that lives on a thread of its own.
struct Server {
    requests: Option<mpsc::Sender<mpsc::Sender<u64>>>,
    thread: Option<JoinHandle<()>>,
}

impl Server {
    fn start() -> Self {
        let (requests, received) = mpsc::channel::<mpsc::Sender<u64>>();
        let serve =
            move || received.iter().zip(0..).for_each(|(reply, count)| reply.send(count).unwrap());
        Self { requests: Some(requests), thread: Some(thread::spawn(serve)) }
    }

    fn next(&self) -> u64 {
        let (reply, replied) = mpsc::channel();
        self.requests.as_ref().unwrap().send(reply).unwrap();
        replied.recv().unwrap()
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.requests = None;
        self.thread.take().unwrap().join().unwrap();
    }
}

#[test]
fn an_object_may_have_a_thread_of_its_own() {
    let served = threads(2, Server::start, |server, _| assert!(server.next() < 2));
    drop(holds(served.preemptions(0)));
}

#[test]
fn an_object_that_needs_a_thread_from_outside_is_unknown() {
    let outside = Arc::new(Server::start());
    let served = threads(2, move || outside.clone(), |server, _| _ = server.next());
    says(&verdict(served, Verdict::Unknown), "not spawned under the scheduler");
}

#[test]
fn an_object_that_blocks_in_the_system_is_unknown() {
    let (reader, _writer) = std::io::pipe().unwrap();
    let reading = threads(1, || (), move |(), _| drop((&reader).read(&mut [0])));
    let report = verdict(reading.patience(Duration::from_millis(200)), Verdict::Unknown);
    says(&report, "blocks in a system call");
}

#[test]
fn an_object_with_nothing_to_schedule_is_unknown() {
    says(&verdict(threads(2, || (), |(), _| {}), Verdict::Unknown), "nothing to schedule");
}

#[test]
fn runs_side_by_side_may_share_a_lock() {
    static SHARED: Mutex<u64> = Mutex::new(0);
    let run = || {
        let counting = threads(3, || (), |(), _| *SHARED.lock().unwrap() += 1);
        holds(counting.weak_memory(false)).coverage().executions
    };
    let executions =
        thread::scope(|scope| [(); 3].map(|()| scope.spawn(run)).map(|run| run.join().unwrap()));
    assert!(*SHARED.lock().unwrap() >= 3 * executions.iter().sum::<u64>());
}

#[test]
fn each_execution_has_new_thread_locals_and_ends_them() {
    static ALIVE: AtomicU64 = AtomicU64::new(0);
    struct Number(u64);
    impl Drop for Number {
        fn drop(&mut self) {
            ALIVE.store(0, SeqCst);
        }
    }
    // Two threads can get one number, but only in their first calls, and only with a preemption.
    thread_local!(static OWN: Number = {
        let number = ALIVE.load(SeqCst);
        ALIVE.store(number + 1, SeqCst);
        Number(number)
    });
    let numbering = || {
        threads(2, AtomicU64::default, |taken, _| {
            let bit = OWN.with(|own| 1 << own.0);
            assert!(bit <= 2 && taken.fetch_or(bit, SeqCst) & bit == 0, "a number is taken twice");
        })
    };
    drop(holds(numbering().preemptions(0).weak_memory(false)));
    says(&fails(numbering(), "panic"), "with 1 preemption");
}
