//! Data races and stale loads.

use std::sync::atomic::Ordering::{self, Acquire, Relaxed, Release, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicI8, AtomicU64, compiler_fence, fence};
use std::{ptr, thread};

use histcheck_harness::{Interleave, Scenario, Subject};
use histcheck_hooked::{ring, treiber};

use crate::support::*;

#[test]
fn the_ring_passes_and_is_caught_with_any_one_ordering_weakened() {
    use ring::{CORRECT, Design};
    let run = |design| ring::subject(design).interleave();
    assert!(holds(systematic(run(CORRECT))).coverage().complete);
    for (design, code, needed) in [
        (Design { store_tail: Relaxed, ..CORRECT }, "design.store_tail", "store at {} is Release"),
        (Design { load_tail: Relaxed, ..CORRECT }, "design.load_tail", "load at {} is Acquire"),
        (Design { store_head: Relaxed, ..CORRECT }, "design.store_head", "store at {} is Release"),
        (Design { load_head: Relaxed, ..CORRECT }, "design.load_head", "load at {} is Acquire"),
    ] {
        let report = fails(run(design).duration(AMPLE), "data-race");
        for access in ["get() = value", "let value = unsafe"] {
            assert!(report.message().contains(&line("src/ring.rs", access)), "{report}");
        }
        let needed = needed.replace("{}", &line("src/ring.rs", code));
        says(&report, &format!("this schedule passes if the {needed}."));
        says(&report, "The order should come from the");
    }
}

#[test]
fn the_treiber_stack_passes_and_is_caught_with_any_one_ordering_weakened() {
    use treiber::{CORRECT, Design};
    let run = |design| treiber::subject(design).interleave();
    assert!(holds(systematic(run(CORRECT)).scenarios(30)).coverage().complete);
    for (design, code, needed) in [
        (Design { publish: Relaxed, ..CORRECT }, "design.publish", "cas at {} is Release"),
        (Design { consume: Relaxed, ..CORRECT }, "design.consume", "load at {} is Acquire"),
    ] {
        let report = fails(run(design).duration(AMPLE), "data-race");
        let needed = needed.replace("{}", &line("src/treiber.rs", code));
        says(&report, &format!("this schedule passes if the {needed}."));
    }
}

fn unprotected_counter() -> Interleave<Anything> {
    threads(2, <(Plain, AtomicU64)>::default, |(count, calls), _| {
        calls.fetch_add(1, Relaxed);
        count.increment();
    })
}

#[test]
fn races_can_be_allowed_in_a_crate_or_a_file_or_everywhere() {
    for name in ["histcheck-hooked", "histcheck_hooked", "support.rs", "interleave/support.rs"] {
        drop(holds(unprotected_counter().allow_races_in(name)));
    }
    for name in ["hooked", "port.rs", "src/ring.rs"] {
        drop(fails(unprotected_counter().allow_races_in(name), "data-race"));
    }
    says(&holds(unprotected_counter().data_races(false)), "not looked for: data races");
}

#[test]
fn an_object_that_used_its_atomics_before_it_was_moved_hides_no_race() {
    let make = || {
        let object = <(Plain, [AtomicU64; 32])>::default();
        std::hint::black_box(&object).1.iter().for_each(|atomic| atomic.store(7, Relaxed));
        object
    };
    let racing = threads(2, make, |(count, atomics), thread| {
        std::hint::black_box([thread; 256]);
        atomics[0].load(Relaxed);
        count.increment();
    });
    assert_eq!(fails(racing, "data-race").coverage().executions, 1);
}

#[test]
fn a_copy_races_as_its_reads_and_writes_would() {
    type Buffers = ([Plain; 64], AtomicBool);
    let make = || -> Buffers { (std::array::from_fn(|_| Plain::default()), false.into()) };
    let copies = |written: usize| {
        threads(2, make, move |(buffer, flag), thread| {
            flag.load(Relaxed);
            if thread == 0 {
                return buffer[written].write(1);
            }
            let mut copy = [0_u64; 64];
            let length = std::hint::black_box(40);
            // SAFETY: both hold 64 words, and see `Plain`.
            unsafe { ptr::copy_nonoverlapping(buffer.as_ptr().cast(), copy.as_mut_ptr(), length) };
            std::hint::black_box(copy);
        })
    };
    drop(fails(copies(39), "data-race"));
    drop(holds(copies(40)));
}

#[test]
fn a_fetch_max_that_changes_nothing_still_acquires_and_is_a_step() {
    drop(holds(threads(2, <(Plain, AtomicU64)>::default, |(message, is_sent), thread| {
        if thread == 0 {
            message.write(1);
            is_sent.store(1, Release);
        } else if is_sent.fetch_max(0, Acquire) == 1 {
            assert_eq!(message.read(), 1);
        }
    })));
    let between = threads(2, AtomicU64::default, |highest, thread| match thread {
        0 => (1..=2).for_each(|value| _ = highest.fetch_max(value, SeqCst)),
        _ => assert_ne!(highest.fetch_min(9, SeqCst), 1),
    });
    says(&fails(between, "panic"), "fetch_min highest: 1 → 1  (SeqCst)");
}

#[test]
fn fetch_min_and_fetch_max_have_their_own_orderings_and_signs() {
    let passing = |send: Ordering, receive: Ordering| {
        threads(2, <(Plain, AtomicI8)>::default, move |(message, is_sent), thread| {
            if thread == 0 {
                message.write(1);
                assert_eq!(is_sent.fetch_min(-1, send), 0);
            } else if is_sent.fetch_max(-2, receive) == -1 {
                assert_eq!((message.read(), is_sent.load(Relaxed)), (1, -1));
            }
        })
    };
    drop(holds(passing(Release, Acquire)));
    says(&fails(passing(Relaxed, Acquire), "data-race"), "passes if the fetch_min at");
    says(&fails(passing(Release, Relaxed), "data-race"), "passes if the fetch_max at");
}

#[test]
fn a_weak_compare_and_swap_may_fail_for_no_reason_and_a_strong_one_may_not() {
    let claiming = |claim: fn(&AtomicU64) -> Result<u64, u64>| {
        threads(1, AtomicU64::default, move |word, _| assert_eq!(claim(word), Ok(0)))
    };
    let once = |word: &AtomicU64| word.compare_exchange_weak(0, 1, SeqCst, SeqCst);
    let report = fails(claiming(once), "panic");
    for words in ["left: Err(0)", "spuriously, cas word", "to fail for no reason"] {
        says(&report, words);
    }
    drop(holds(claiming(once).weak_memory(false)));
    drop(holds(claiming(|word| word.compare_exchange(0, 1, SeqCst, SeqCst))));
    assert!(
        holds(claiming(|word| word.fetch_update(SeqCst, SeqCst, |_| Some(1)))).coverage().complete
    );
}

#[test]
fn a_compiler_fence_publishes_nothing_even_after_an_update() {
    let passing =
        threads(2, <(Plain, [AtomicU64; 2])>::default, |(message, [own, is_sent]), thread| {
            if thread == 0 {
                message.write(1);
                own.fetch_add(1, SeqCst);
                compiler_fence(SeqCst);
                is_sent.store(1, Relaxed);
            } else if is_sent.load(Acquire) == 1 {
                message.read();
            }
        });
    drop(fails(passing, "data-race"));
}

#[test]
fn an_allowed_race_hides_no_other_and_loses_no_schedule() {
    // The write is in the allowed file, and comes after a read that is not.
    let covered = threads(2, <(Plain, AtomicBool)>::default, |(data, step), thread| {
        step.load(Relaxed);
        // SAFETY: see `Plain`.
        unsafe {
            match thread {
                0 => data.write(std::hint::black_box(*data.0.get())),
                _ => *data.0.get() = 2,
            }
        }
    });
    let report = fails(covered.allow_races_in("support.rs"), "data-race");
    assert!(!report.message().contains("support.rs"), "{report}");

    let early = threads(2, <(AtomicBool, Plain)>::default, |(is_set, data), thread| {
        if thread == 0 {
            is_set.store(true, SeqCst);
            data.write(1);
        } else if is_set.load(SeqCst) {
            assert_eq!(data.read(), 1);
        }
    });
    drop(fails(early.allow_races_in("support.rs").weak_memory(false), "panic"));
}

#[test]
fn a_local_that_another_thread_reaches_can_race_and_be_stale() {
    let sharing = |store: Ordering, load: Ordering| {
        threads(
            1,
            || (),
            move |(), _| {
                let (message, is_sent) = <(Plain, AtomicBool)>::default();
                thread::scope(|scope| {
                    scope.spawn(|| is_sent.load(load).then(|| message.read()));
                    message.write(1);
                    is_sent.store(true, store);
                });
            },
        )
        .preemptions(1)
    };
    assert_eq!(fails(sharing(Relaxed, Acquire), "data-race").coverage().executions, 1);
    drop(holds(sharing(Release, Acquire)));

    let stale = threads(
        1,
        || (),
        |(), _| {
            let [message, is_sent] = <[AtomicBool; 2]>::default();
            thread::scope(|scope| {
                scope.spawn(|| assert!(!is_sent.load(Relaxed) || message.load(Relaxed)));
                message.store(true, Relaxed);
                is_sent.store(true, Relaxed);
            });
        },
    );
    says(&fails(stale.preemptions(1), "panic"), "This needs weak memory");
}

#[test]
fn a_race_is_found_within_the_standard_librarys_own_code_and_far_into_a_copy() {
    struct Text(std::cell::UnsafeCell<String>);
    // SAFETY: see `Plain`.
    unsafe impl Sync for Text {}
    let make = || (Text("text".to_owned().into()), AtomicBool::default());
    let cloning = threads(2, make, |(Text(text), step), thread| {
        step.load(Relaxed);
        // SAFETY: see `Plain`.
        let text = unsafe { &mut *text.get() };
        if thread == 0 { text.make_ascii_uppercase() } else { drop(text.clone()) }
    });
    drop(fails(cloning, "data-race"));

    let make = || (Vec::from_iter((0..1024).map(|_| Plain::default())), AtomicBool::default());
    let filling = threads(2, make, |(buffer, step), thread| {
        step.load(Relaxed);
        // SAFETY: it holds so many words, and see `Plain`.
        let fill = || unsafe { buffer.as_ptr().cast_mut().write_bytes(1, 1024) };
        if thread == 0 { fill() } else { buffer[1023].write(2) }
    });
    drop(fails(filling, "data-race"));
}

#[test]
fn fences_order_relaxed_steps() {
    let passing = |before: Option<Ordering>, after: Option<Ordering>| {
        threads(2, <(Plain, AtomicBool)>::default, move |(message, is_sent), thread| {
            if thread == 0 {
                message.write(1);
                before.into_iter().for_each(fence);
                is_sent.store(true, Relaxed);
            } else if is_sent.load(Relaxed) {
                after.into_iter().for_each(fence);
                assert_eq!(message.read(), 1);
            }
        })
    };
    drop(holds(passing(Some(Release), Some(Acquire))));
    drop(fails(passing(None, Some(Acquire)), "data-race"));
    drop(fails(passing(Some(Release), None), "data-race"));
}

/// Thread 0 writes a pair, and thread 1 reads it.
fn seqlock(checks_again: bool) -> Interleave<Anything> {
    threads(2, <(AtomicU64, [Plain; 2])>::default, move |(version, pair), thread| {
        if thread == 0 {
            version.swap(1, Acquire);
            fence(Release);
            // SAFETY: see `Plain`.
            pair.iter().for_each(|half| unsafe { half.0.get().write_volatile(7) });
            return version.store(2, Release);
        }
        let before = version.load(Acquire);
        // SAFETY: see `Plain`.
        let [first, second] = pair.each_ref().map(|half| unsafe { half.0.get().read_volatile() });
        fence(Acquire);
        if before % 2 == 0 && (!checks_again || version.load(Relaxed) == before) {
            assert_eq!(first, second, "a torn read");
        }
    })
    .weak_memory(false)
}

#[test]
fn a_seqlock_races_on_purpose_and_a_torn_read_is_still_found() {
    drop(holds(seqlock(true)));
    says(&fails(seqlock(false), "panic"), "a torn read");
}

#[test]
fn volatile_reads_of_plain_writes_can_be_torn() {
    let reading = threads(2, <[Plain; 2]>::default, |pair, thread| {
        if thread == 0 {
            return pair.iter().for_each(|half| half.write(7));
        }
        // SAFETY: see `Plain`.
        let [first, second] = pair.each_ref().map(|half| unsafe { half.0.get().read_volatile() });
        assert_eq!(first, second, "a torn read");
    });
    says(&fails(reading.shrink_for(std::time::Duration::ZERO), "panic"), "a torn read");
}

#[test]
fn a_volatile_array_can_be_torn() {
    let copying = threads(2, <[Plain; 3]>::default, |words, thread| {
        let array = words.as_ptr().cast_mut().cast::<[u64; 3]>();
        // SAFETY: see `Plain`.
        unsafe {
            if thread == 0 {
                return array.write_volatile([7; 3]);
            }
            let [first, .., last] = array.read_volatile();
            assert_eq!(first, last, "a torn read");
        }
    });
    says(&fails(copying, "panic"), "a torn read");
}

/// Each thread raises its flag, and goes in if the other's is down.
fn dekker(store: Ordering, load: Ordering) -> Interleave<Anything> {
    threads(2, <([AtomicBool; 2], AtomicU64)>::default, move |(flags, inside), thread| {
        flags[thread].store(true, store);
        if !flags[1 - thread].load(load) {
            assert_eq!(inside.fetch_add(1, Relaxed), 0, "both are inside");
        }
    })
}

#[test]
fn a_failure_that_needs_a_stale_load_says_so() {
    let report = fails(dekker(Release, Acquire).preemptions(3), "panic");
    for words in ["This needs weak memory", "stale: it reads the initial value", "is SeqCst"] {
        says(&report, words);
    }
    drop(holds(dekker(SeqCst, SeqCst).preemptions(3)));
    says(&holds(dekker(Release, Acquire).weak_memory(false)), "not looked for: stale loads");
}

#[test]
fn a_stale_load_is_marked_with_the_store_that_it_read() {
    let passing = threads(2, <[AtomicU64; 2]>::default, |[message, is_sent], thread| {
        if thread == 0 {
            message.store(1, Relaxed);
            message.store(2, Relaxed);
            is_sent.store(1, Relaxed);
        } else if is_sent.load(Relaxed) == 1 {
            assert_ne!(message.load(Relaxed), 1);
        }
    });
    let store = line("tests/interleave/races.rs", "message.store(1, Relaxed)");
    let report = fails(passing.preemptions(3), "panic");
    let words = Vec::from_iter(report.to_string().split_whitespace().map(String::from)).join(" ");
    assert!(
        words.contains("stale: it reads the store of thread 0 at") && words.contains(&store),
        "{report}"
    );
}

#[test]
fn a_stale_load_may_read_a_store_of_the_set_up() {
    let subject = Subject::shared(Anything, <[AtomicU64; 2]>::default).apply(
        |[value, is_sent], &op| match op {
            0 => value.store(5, Relaxed),
            1 => {
                [(value, 6), (is_sent, 1)].iter().for_each(|(cell, new)| cell.store(*new, Relaxed))
            }
            _ => assert_ne!([is_sent, value].map(|cell| cell.load(Relaxed)), [1, 5]),
        },
    );
    let scenario = Scenario::new().setup(1, [0]).thread([1]).thread([2]);
    let report = fails(systematic(subject.interleave().scenario(scenario)), "panic");
    says(&report, "store value = 5");
    says(&report, "stale: it reads the store of thread 1");
}

#[test]
fn a_failure_that_needs_no_weak_memory_is_shown_without_it() {
    let lost_update = threads(2, <[AtomicU64; 2]>::default, |[count, done], _| {
        count.store(count.load(Relaxed) + 1, Relaxed);
        if done.fetch_add(1, Relaxed) == 1 {
            assert_eq!(count.load(Relaxed), 2);
        }
    });
    let text = fails(lost_update, "panic").to_string();
    assert!(!text.contains("stale:") && !text.contains("weak memory"), "{text}");
}
