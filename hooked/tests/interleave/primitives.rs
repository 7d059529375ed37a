//! The standard library's primitives order what they promise to.

use std::io::{self, Read, Write};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Barrier, Condvar, LazyLock, Mutex, Once, OnceLock, RwLock, mpsc};
use std::thread::{self, Thread};
use std::time::Duration;

use histcheck_harness::{Scenario, Subject};

use crate::support::*;

#[test]
fn a_mutex() {
    drop(holds(threads(3, <(Mutex<()>, Plain)>::default, |(lock, count), _| {
        let _guard = lock.lock();
        count.increment();
    })));
}

#[test]
fn a_read_write_lock() {
    for writers in 1..=2 {
        drop(holds(threads(3, RwLock::<Vec<u64>>::default, move |values, thread| {
            if thread < writers {
                values.write().unwrap().push(7);
            }
            assert!(values.read().unwrap().iter().all(|&value| value == 7));
        })));
    }
}

#[test]
fn but_a_write_under_its_read_lock_is_a_race() {
    let careless = threads(2, <(RwLock<()>, Plain)>::default, |(lock, count), _| {
        let _guard = lock.read();
        count.increment();
    });
    drop(fails(careless, "data-race"));
}

#[test]
fn cells_that_are_set_once() {
    drop(holds(threads(3, OnceLock::new, |cell, thread| {
        assert_eq!(cell.get_or_init(|| vec![thread; 2]).len(), 2);
    })));
    drop(holds(threads(
        3,
        || (Once::new(), Plain::default()),
        |(once, value), _| {
            once.call_once(|| value.write(1));
            assert_eq!(value.read(), 1);
        },
    )));
    let lazy = || LazyLock::<_, fn() -> Vec<u8>>::new(|| vec![1]);
    drop(holds(threads(2, lazy, |lazy, _| assert_eq!(**lazy, [1]))));
}

#[test]
fn the_last_owner_of_an_arc_drops_it() {
    let owners =
        Subject::with_handles(Anything, |threads| vec![Some(Arc::new(vec![1_u8])); threads]).apply(
            |owner, _| {
                let (shared, weak) =
                    owner.take().map(|arc| (arc.clone(), Arc::downgrade(&arc))).unwrap();
                assert_eq!(*shared, [1]);
                drop(shared);
                weak.upgrade().inspect(|again| assert_eq!(**again, [1]));
            },
        );
    let scenario = Scenario::new().thread([0]).thread([0]);
    drop(holds(systematic(owners.interleave().scenario(scenario))));
}

#[test]
fn a_condition_variable() {
    drop(holds(threads(
        3,
        <(Mutex<bool>, Condvar, Plain)>::default,
        |(is_set, changed, message), thread| {
            if thread == 0 {
                message.write(1);
                *is_set.lock().unwrap() = true;
                return changed.notify_all();
            }
            drop(changed.wait_while(is_set.lock().unwrap(), |is_set| !*is_set));
            assert_eq!(message.read(), 1);
        },
    )));
}

#[test]
fn a_barrier() {
    drop(holds(threads(
        2,
        || (Barrier::new(2), <[Plain; 2]>::default()),
        |(barrier, own), thread| {
            own[thread].write(1);
            barrier.wait();
            own[1 - thread].increment();
            barrier.wait();
            assert_eq!(own[thread].read(), 2);
        },
    )));
}

#[test]
fn channels() {
    let call = |receiver: &Mutex<mpsc::Receiver<Box<u64>>>| {
        assert_eq!(*receiver.lock().unwrap().recv().unwrap(), 1);
    };
    let unbounded = || {
        let (sender, receiver) = mpsc::channel();
        (sender, Mutex::new(receiver))
    };
    drop(holds(threads(2, unbounded, move |(sender, receiver), thread| match thread {
        0 => sender.send(Box::new(1)).unwrap(),
        _ => call(receiver),
    })));
    for capacity in [0, 1] {
        let bounded = move || {
            let (sender, receiver) = mpsc::sync_channel(capacity);
            (sender, Mutex::new(receiver))
        };
        let pair = threads(2, bounded, move |(sender, receiver), thread| {
            for _ in 0..2 {
                if thread == 0 { sender.send(Box::new(1)).unwrap() } else { call(receiver) }
            }
        });
        drop(holds(pair.preemptions(1)));
    }
}

#[test]
fn parking() {
    type Shared = (Mutex<Option<Thread>>, AtomicU64);
    drop(holds(threads(2, Shared::default, |(sleeper, is_done), thread| {
        if thread == 0 {
            is_done.store(1, Relaxed);
            return sleeper.lock().unwrap().iter().for_each(Thread::unpark);
        }
        *sleeper.lock().unwrap() = Some(thread::current());
        while is_done.load(Relaxed) == 0 {
            thread::park();
        }
    })));
}

/// The runtime has no hooks, and must lend the object none of its generic code.
#[test]
fn no_write_of_the_standard_librarys_goes_unseen() {
    let growing =
        threads(1, <(Mutex<(Vec<u64>, Vec<usize>)>, AtomicU64)>::default, |(lists, word), _| {
            let (sender, receiver) = mpsc::sync_channel(0);
            thread::scope(|scope| {
                scope.spawn(move || sender.send(()));
                let (numbers, sizes) = &mut *lists.lock().unwrap();
                numbers.push(1);
                sizes.push(1);
                receiver.recv().unwrap();
            });
            // Memory is compared with what the hooks announced before a load is stale.
            thread::scope(|scope| {
                scope.spawn(|| word.store(2, Relaxed));
                thread::yield_now();
                word.load(Relaxed);
            });
        });
    assert_eq!(holds(growing.preemptions(1)).warnings(), [""; 0]);
}

/// The standard library numbers its threads and lists them, for the whole process.
#[test]
fn a_thread_that_another_test_spawns_hides_no_race() {
    let (mut requests, asking) = io::pipe().unwrap();
    let (answers, mut answering) = io::pipe().unwrap();
    thread::spawn(move || {
        let mut kept = Vec::new();
        while requests.read_exact(&mut [0]).is_ok() {
            let (sender, receiver) = mpsc::sync_channel(0);
            thread::spawn(move || [(); 2].map(|()| sender.send(())));
            receiver.recv().unwrap();
            kept = vec![receiver];
            answering.write_all(&[0]).unwrap();
        }
        drop(kept);
    });
    let racing = threads(1, Plain::default, move |value, _| {
        thread::scope(|scope| {
            scope.spawn(|| value.write(1));
            thread::sleep(Duration::from_millis(1));
            (&asking).write_all(&[0]).unwrap();
            (&answers).read_exact(&mut [0]).unwrap();
            value.write(2);
        });
    });
    drop(fails(racing, "data-race"));
}
