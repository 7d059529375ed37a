//! Each test's name starts with its verdict, or with the name of its finding.
//!
//! ```
//! panic!("it is no `#[test]`, and must not be run");
//! ```

#![cfg(test)]

use std::cell::{Cell, UnsafeCell};
use std::hint::{black_box, spin_loop};
use std::io::{Read, Write};
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicU64};
use std::sync::{Arc, LazyLock, Mutex, mpsc};
use std::thread::{self, scope, sleep, spawn};
use std::time::{Duration, Instant};

#[derive(Default)]
struct Racy(UnsafeCell<u64>);

// SAFETY: the scheduler runs one thread at a time.
unsafe impl Sync for Racy {}

impl Racy {
    fn increment(&self) {
        // SAFETY: see `Sync`.
        unsafe { *self.0.get() += 1 };
    }
}

fn twice(work: impl Fn() + Sync) {
    scope(|scope| {
        scope.spawn(&work);
        work();
    });
}

fn increments_twice() -> u64 {
    let count = AtomicU64::new(0);
    twice(|| count.store(count.load(SeqCst) + 1, SeqCst));
    count.into_inner()
}

#[test]
fn holds_alone() {
    assert_eq!(thread::current().name(), Some("holds_alone"));
    assert_eq!(thread::available_parallelism().unwrap().get().max(2), 2);
}

#[test]
fn holds_completely() {
    static COUNT: AtomicU64 = AtomicU64::new(0);
    let other = spawn(|| COUNT.fetch_add(1, SeqCst));
    assert_eq!(COUNT.fetch_add(1, SeqCst) + other.join().unwrap(), 1);
}

#[test]
fn holds_under_a_lock() {
    let count = Mutex::new(0);
    twice(|| *count.lock().unwrap() += 1);
    assert_eq!(count.into_inner().unwrap(), 2);
}

#[test]
fn holds_from_clean_statics_and_thread_locals() {
    struct Guard(Cell<u64>);
    impl Drop for Guard {
        fn drop(&mut self) {
            DROPS.fetch_add(1, SeqCst);
        }
    }
    static DROPS: AtomicU64 = AtomicU64::new(0);
    static CALLS: LazyLock<Mutex<Vec<u64>>> = LazyLock::new(Mutex::default);
    thread_local!(static OWN: Guard = const { Guard(Cell::new(0)) });
    let call = || CALLS.lock().unwrap().push(OWN.with(|own| own.0.replace(1)));
    let other = spawn(call);
    call();
    other.join().unwrap();
    println!("printing changes older memory");
    assert_eq!((&CALLS.lock().unwrap()[..], DROPS.load(SeqCst)), (&[0, 0][..], 1));
}

#[test]
fn holds_from_clean_variables() {
    assert!(std::env::vars().all(|(name, _)| name != "PLAIN" && !name.starts_with("HISTCHECK")));
    // SAFETY: there is no other thread yet.
    unsafe { std::env::set_var("PLAIN", "set") };
    increments_twice();
}

#[test]
fn holds_though_a_thread_panics_and_another_goes_on() {
    spawn(|| {
        loop {
            sleep(Duration::from_secs(1))
        }
    });
    spawn(thread::park);
    assert!(spawn(|| panic!("expected")).join().is_err());
}

#[test]
#[should_panic(expected = "as it should")]
fn holds_by_panicking() {
    increments_twice();
    panic!("as it should");
}

#[test]
fn holds_after_a_long_enough_sleep() {
    static IS_SET: AtomicBool = AtomicBool::new(false);
    let started = Instant::now();
    spawn(|| {
        (0..3000).for_each(|_| IS_SET.store(false, Relaxed));
        sleep(Duration::from_secs(59));
        IS_SET.store(true, Relaxed);
    });
    sleep(Duration::from_secs(60));
    assert!(IS_SET.load(Relaxed) && started.elapsed().as_millis() == 60_000);
}

#[test]
fn holds_while_one_spins_for_a_sleeper_and_for_the_clock() {
    let (is_set, started) = (AtomicBool::new(false), Instant::now());
    scope(|scope| {
        scope.spawn(|| {
            sleep(Duration::from_secs(10));
            is_set.store(true, Release);
        });
        #[expect(clippy::missing_spin_loop, reason = "a loop that gives no hint must be seen too")]
        while !is_set.load(Acquire) {}
    });
    while started.elapsed() < Duration::from_secs(20) {}
    assert!(started.elapsed() < Duration::from_secs(25));
}

#[test]
fn holds_with_a_timeout_as_a_guard() {
    let (sender, receiver) = mpsc::channel();
    spawn(move || sender.send(7));
    assert_eq!(receiver.recv_timeout(Duration::from_millis(100)), Ok(7));
}

#[test]
fn holds_through_a_pipe() {
    let ((mut reader, mut writer), data) = (std::io::pipe().unwrap(), Racy::default());
    scope(|scope| {
        scope.spawn(|| {
            data.increment();
            writer.write_all(b"x").unwrap();
        });
        reader.read_exact(&mut [0]).unwrap();
        data.increment();
    });
}

#[test]
fn holds_with_more_threads_than_seats() {
    let threads = Vec::from_iter((0..100).map(|number| spawn(move || number)));
    assert!(threads.into_iter().map(|thread| thread.join().unwrap()).eq(0..100));
}

#[test]
fn panic_by_a_lost_update() {
    let count = increments_twice();
    println!("it counted \x1b<b>{count}");
    assert_eq!(count, 2);
}

#[test]
fn panic_by_a_race_to_initialise_a_static() {
    static IS_MADE: AtomicBool = AtomicBool::new(false);
    let makers = AtomicU64::new(0);
    twice(|| {
        if !IS_MADE.load(SeqCst) {
            makers.fetch_add(1, SeqCst);
            IS_MADE.store(true, SeqCst);
        }
    });
    assert_eq!(makers.into_inner(), 1);
}

#[test]
fn panic_by_a_stale_load() {
    let [message, is_sent] = <[AtomicBool; 2]>::default();
    scope(|scope| {
        scope.spawn(|| assert!(!is_sent.load(Relaxed) || message.load(Relaxed)));
        message.store(true, Relaxed);
        is_sent.store(true, Relaxed);
    });
}

#[test]
fn panic_by_a_short_timeout() {
    let (sender, receiver) = mpsc::channel();
    spawn(move || sender.send(7));
    assert_eq!(receiver.recv_timeout(Duration::from_millis(1)), Ok(7));
}

#[test]
#[should_panic(expected = "one thing")]
fn panic_with_another_message() {
    panic!("another");
}

#[test]
#[should_panic]
fn violation_by_not_panicking() {
    assert_ne!(increments_twice(), 2);
}

#[test]
fn violation_by_an_error() -> Result<(), String> {
    if increments_twice() == 2 { Ok(()) } else { Err("an update was lost".into()) }
}

#[test]
fn data_race_on_a_local() {
    let count = Racy::default();
    twice(|| count.increment());
}

#[test]
fn data_race_in_a_long_test() {
    let (count, steps) = (Arc::new(Racy::default()), AtomicU64::new(0));
    twice(|| {
        (0..15_000).for_each(|_| _ = steps.fetch_add(1, Relaxed));
        count.increment();
    });
}

#[test]
fn use_after_free_by_a_double_free() {
    let slot = AtomicPtr::new(Box::into_raw(Box::new(7_u64)));
    twice(|| {
        let block = slot.load(SeqCst);
        slot.store(std::ptr::null_mut(), SeqCst);
        if !block.is_null() {
            // SAFETY: none, as both threads may have it.
            drop(unsafe { Box::from_raw(block) });
        }
    });
}

#[test]
fn deadlock_by_two_locks() {
    let [first, second] = <[Mutex<()>; 2]>::default();
    scope(|scope| {
        scope.spawn(|| drop((first.lock(), second.lock())));
        drop((second.lock(), first.lock()));
    });
}

#[test]
fn livelock_by_a_lost_update() {
    let count = AtomicU64::new(increments_twice());
    while count.load(SeqCst) != 2 {
        spin_loop();
    }
}

#[test]
fn crash_by_a_lost_update() {
    if increments_twice() != 2 {
        std::process::abort();
    }
}

#[test]
fn unknown_with_a_socket() {
    std::net::TcpListener::bind("127.0.0.1:0").unwrap();
}

#[test]
fn unknown_with_a_child_process() {
    std::process::Command::new("true").status().unwrap();
}

#[test]
fn unknown_with_a_file_that_outlasts_it() {
    increments_twice();
    std::fs::File::create_new(std::env::temp_dir().join("outlasting")).unwrap();
}

#[test]
#[ignore]
fn leak_by_a_lost_swap() {
    static KEPT: AtomicPtr<u64> = AtomicPtr::new(std::ptr::null_mut());
    twice(|| {
        if KEPT.load(SeqCst).is_null() {
            KEPT.store(Box::into_raw(black_box(Box::new(7))), SeqCst);
        }
    });
}

#[test]
#[ignore]
fn holds_with_blocks_that_a_static_or_a_thread_reaches() {
    static KEPT: Mutex<Vec<Arc<u64>>> = Mutex::new(Vec::new());
    thread_local!(static OWN: Box<u64> = Box::new(7));
    let held = Box::new(7);
    spawn(move || {
        loop {
            thread::park();
            black_box(&held);
        }
    });
    twice(|| KEPT.lock().unwrap().push(OWN.with(|own| Arc::new(**own))));
}

#[test]
fn holds_reading_the_tag_beside_a_cell() {
    let tagged = Some(Racy::default());
    scope(|scope| {
        scope.spawn(|| tagged.as_ref().unwrap().increment());
        assert!(matches!(tagged, Some(Racy(_))));
    });
}

#[test]
fn unknown_counting_for_a_thread_that_has_panicked() {
    static POLLS: AtomicU64 = AtomicU64::new(0);
    spawn(|| panic!("before it could stop the other"));
    while POLLS.fetch_add(1, Relaxed) < u64::MAX {}
}
