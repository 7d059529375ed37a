//! Code whose accesses have no hooks raises no alarm, and the report says that it ran.

use std::hint::black_box;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicU64};

use histcheck_harness::Interleave;

use crate::cpu;
use crate::support::*;

unsafe extern "C" {
    /// It stands for a C function that makes an Acquire load.
    safe fn load_in_c(word: &AtomicU64) -> u64;
}

/// Each thread raises its flag, and goes in if the other's is down.
fn dekker(fence: fn()) -> Interleave<Anything> {
    threads(2, <([AtomicBool; 2], AtomicU64)>::default, move |(flags, inside), thread| {
        flags[thread].store(true, Relaxed);
        fence();
        if !flags[1 - thread].load(Relaxed) {
            assert_eq!(inside.fetch_add(1, Relaxed), 0, "both are inside");
        }
    })
}

#[test]
fn a_barrier_in_assembly_is_a_fence_and_other_assembly_is_none() {
    for &fence in cpu::FENCES {
        assert!(holds(dekker(fence)).coverage().complete);
    }
    says(&fails(dekker(cpu::pause), "panic"), "This needs weak memory");
}

fn passing(send: fn(&AtomicU64), receive: fn(&AtomicU64) -> u64) -> Interleave<Anything> {
    threads(2, <(Plain, AtomicU64)>::default, move |(message, is_sent), thread| {
        if thread == 0 {
            message.write(1);
            send(is_sent);
        } else if receive(is_sent) == 1 {
            assert_eq!(message.read(), 1);
        }
    })
}

#[test]
fn a_load_or_a_store_in_assembly_orders_accesses() {
    let (load, store) = (cpu::load, cpu::store_one);
    for run in
        [passing(|word| word.store(1, Release), load), passing(store, |word| word.load(Acquire))]
    {
        let report = holds(run);
        says(&report, "cut: inline assembly used shared memory");
        assert!(!report.coverage().complete);
    }
    drop(fails(passing(|word| word.store(1, Relaxed), load), "data-race"));
}

#[test]
fn a_load_in_c_orders_accesses_and_gets_a_warning() {
    let by_pointer = |word: &AtomicU64| black_box(load_in_c as extern "C" fn(_) -> _)(word);
    for load in [|word: &AtomicU64| load_in_c(word), by_pointer] {
        let report = holds(passing(|word| word.store(1, Release), load));
        assert!(report.warnings()[0].starts_with("C code ran"), "{report}");
    }
}

#[test]
fn rust_is_not_taken_for_c_by_its_calling_convention() {
    extern "C" fn load(word: &AtomicU64) -> u64 {
        word.load(Relaxed)
    }
    let by_pointer = |word: &AtomicU64| black_box(load as extern "C" fn(_) -> _)(word);
    drop(fails(passing(|word| word.store(1, Release), by_pointer), "data-race"));
}

/// One thread writes a text, and the other gives `read` its bytes.
fn reading(read: fn(*const u8)) -> Interleave<Anything> {
    threads(2, <(Plain, AtomicU64)>::default, move |(text, calls), thread| {
        calls.fetch_add(1, Relaxed);
        match thread {
            0 => text.write(u64::from_le_bytes(*b"written\0")),
            _ => read(std::ptr::from_ref(text).cast()),
        }
    })
}

#[test]
fn a_comparison_of_memory_and_a_read_of_an_odd_size_can_race() {
    // SAFETY: each reads within the text, and the scheduler runs one thread at a time.
    let reads: [fn(*const u8); 3] = unsafe {
        [
            |text| _ = black_box(std::slice::from_raw_parts(text, black_box(7)) == &b"written"[..]),
            |text| _ = black_box(&*text.cast::<[u8; 7]>() == b"written"),
            |text| _ = black_box(*text.cast::<[u8; 3]>()),
        ]
    };
    for read in reads {
        drop(fails(reading(read), "data-race"));
    }
}

#[test]
fn a_run_says_that_the_system_was_given_shared_memory() {
    // SAFETY: the text ends with a nul, and the scheduler runs one thread at a time.
    let report = holds(reading(|text| _ = black_box(unsafe { libc::strlen(text.cast()) })));
    says(&report, "cut: a function of the system's libraries was given memory");
    assert!(!report.coverage().complete);
}

#[test]
fn a_write_that_no_hook_announces_gets_a_warning() {
    let send = |word: &AtomicU64| {
        let copy = black_box(libc::memmove as unsafe extern "C" fn(_, _, usize) -> _);
        // SAFETY: the scheduler runs one thread at a time.
        unsafe { copy(word.as_ptr().cast(), std::ptr::from_ref(&1_u64).cast(), 8) };
    };
    let report = holds(passing(send, |word| word.load(Acquire)));
    assert!(report.warnings()[0].starts_with("code without hooks wrote"), "{report}");
}
