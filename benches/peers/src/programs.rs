//! Five programs of growing size, which `cargo histcheck interleave` and loom each search to the end.

/// Defines them on the threads and atomics of a library.
macro_rules! programs {
    ($library:ident) => {
        use $library::sync::Mutex;
        use $library::sync::atomic::{AtomicUsize, Ordering::*};
        use $library::thread;

        /// The object is leaked, since loom has no scoped threads, and a reference count would add steps.
        fn in_parallel<T: Sync>(threads: usize, object: T, work: fn(&T, usize)) -> &'static T {
            let object = &*Box::leak(Box::new(object));
            let others =
                Vec::from_iter((1..threads).map(|own| thread::spawn(move || work(object, own))));
            work(object, 0);
            others.into_iter().for_each(|thread| thread.join().unwrap());
            object
        }

        fn zeros<const N: usize>() -> [AtomicUsize; N] {
            std::array::from_fn(|_| AtomicUsize::new(0))
        }

        #[cfg_attr(test, test)]
        pub fn message() {
            in_parallel(2, zeros(), |[data, flag], own| {
                if own == 0 {
                    data.store(1, Relaxed);
                    flag.store(1, Release);
                } else if flag.load(Acquire) == 1 {
                    assert_eq!(data.load(Relaxed), 1);
                }
            });
        }

        #[cfg_attr(test, test)]
        pub fn lock() {
            let count = in_parallel(3, Mutex::new(0), |count, _| *count.lock().unwrap() += 1);
            assert_eq!(*count.lock().unwrap(), 3);
        }

        #[cfg_attr(test, test)]
        pub fn retries() {
            let [count] = in_parallel(3, zeros(), |[count], _| {
                let mut old = count.load(Relaxed);
                while let Err(found) = count.compare_exchange(old, old + 1, AcqRel, Relaxed) {
                    old = found;
                }
            });
            assert_eq!(count.load(Relaxed), 3);
        }

        #[cfg_attr(test, test)]
        pub fn tickets() {
            let [next] = in_parallel(3, zeros(), |[next], _| {
                let tickets = [(); 3].map(|()| next.fetch_add(1, AcqRel));
                assert!(tickets.is_sorted());
            });
            assert_eq!(next.load(Relaxed), 9);
        }

        #[cfg_attr(test, test)]
        pub fn snapshots() {
            in_parallel(4, zeros::<4>(), |cells, own| {
                cells[own].store(1, Release);
                assert!(cells.iter().map(|cell| cell.load(Acquire)).sum::<usize>() > 0);
            });
        }
    };
}

#[cfg(test)]
mod ours {
    programs!(std);
}

#[cfg(all(feature = "peers", not(test)))]
mod on_loom {
    programs!(loom);
}

/// Prints the executions and the seconds that loom takes for each, with no bound.
#[cfg(all(feature = "peers", not(test)))]
pub fn search_with_loom() {
    use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

    use on_loom::*;

    const LONGEST: std::time::Duration = std::time::Duration::from_secs(30);
    // Relaxed: only one thread runs at a time.
    static EXECUTIONS: AtomicU64 = AtomicU64::new(0);
    let programs: [(&str, fn()); 5] = [
        ("message", message),
        ("lock", lock),
        ("retries", retries),
        ("tickets", tickets),
        ("snapshots", snapshots),
    ];
    for (name, program) in programs {
        let started = std::time::Instant::now();
        let mut search = loom::model::Builder::new();
        search.max_duration = Some(LONGEST);
        search.check(move || {
            EXECUTIONS.fetch_add(1, Relaxed);
            program();
        });
        let (executions, time) = (EXECUTIONS.swap(0, Relaxed), started.elapsed());
        println!("loom {name}: {executions} executions, {time:.3?}, complete: {}", time < LONGEST);
    }
}
