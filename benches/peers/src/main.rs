//! `run` has `cargo histcheck interleave` search the test, and then runs this program.

#![cfg(any(test, feature = "peers"))]

mod programs;

/// Two threads each add to a counter under a lock, and twice to an atomic.
macro_rules! program {
    ($library:ident) => {{
        use $library::sync::atomic::{AtomicU64, Ordering::SeqCst};
        use $library::sync::{Arc, Mutex};

        let shared = Arc::new((AtomicU64::new(0), Mutex::new(0)));
        let threads = [shared.clone(), shared.clone()].map(|shared| {
            $library::thread::spawn(move || {
                shared.0.fetch_add(1, SeqCst);
                *shared.1.lock().unwrap() += 1;
                shared.0.fetch_add(1, SeqCst);
            })
        });
        threads.into_iter().for_each(|thread| thread.join().unwrap());
        assert_eq!((shared.0.load(SeqCst), *shared.1.lock().unwrap()), (4, 2));
    }};
}

/// It asks for a random number, so that its search is never complete and takes all its time.
#[test]
fn two_threads() {
    std::hint::black_box(std::hash::RandomState::new());
    program!(std);
}

#[cfg(feature = "peers")]
fn main() {
    use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
    use std::time::Instant;

    // Relaxed: only one thread runs at a time.
    static EXECUTIONS: AtomicU64 = AtomicU64::new(0);
    let loom = || {
        loom::model(|| {
            EXECUTIONS.fetch_add(1, Relaxed);
            program!(loom);
        });
    };
    let shuttle = || {
        let program = || {
            EXECUTIONS.fetch_add(1, Relaxed);
            program!(shuttle);
        };
        shuttle::check_random(program, 10_000);
    };
    for (name, search) in [("loom", loom as fn()), ("shuttle", shuttle)] {
        let started = Instant::now();
        while started.elapsed().as_secs() < 3 {
            search();
        }
        let rate = EXECUTIONS.swap(0, Relaxed) as f64 / started.elapsed().as_secs_f64();
        println!("{name} {rate:.0} executions a second");
    }
    #[cfg(not(test))]
    programs::search_with_loom();
}
