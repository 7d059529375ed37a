//! Litmus tests: programs, each with one outcome that C++20 allows or forbids.
//!
//! The names are the usual ones. The verdicts are model-labelled, and `axioms.rs` derives each anew.

use std::sync::atomic::Ordering::*;

use super::program::Instruction::{self, *};
use super::program::{Outcome, Variable};

type Threads = &'static [&'static [Instruction]];
type Finals = &'static [(Variable, u64)];

#[derive(Debug)]
pub struct Litmus {
    pub name: &'static str,
    pub is_allowed: bool,
    /// What each instruction that reads finds, thread after thread.
    pub reads: &'static [u64],
    /// What these variables hold at the end.
    pub finals: Finals,
    pub threads: Threads,
}

impl Litmus {
    pub fn program(&self) -> Vec<Vec<Instruction>> {
        self.threads.iter().map(|thread| thread.to_vec()).collect()
    }

    /// Whether this is the outcome in question.
    pub fn matches(&self, outcome: &Outcome) -> bool {
        assert_eq!(outcome.reads.len(), self.reads.len(), "{}", self.name);
        outcome.reads == self.reads
            && self.finals.iter().all(|&(variable, value)| outcome.memory[variable] == value)
    }
}

const fn allowed(
    name: &'static str,
    reads: &'static [u64],
    finals: Finals,
    threads: Threads,
) -> Litmus {
    Litmus { name, is_allowed: true, reads, finals, threads }
}

const fn forbidden(
    name: &'static str,
    reads: &'static [u64],
    finals: Finals,
    threads: Threads,
) -> Litmus {
    Litmus { name, is_allowed: false, reads, finals, threads }
}

const X: Variable = 0;
const Y: Variable = 1;
const Z: Variable = 2;

#[rustfmt::skip]
pub const TABLE: &[Litmus] = &[
    // Store buffering: each thread misses the other's store.
    allowed("SB, Relaxed", &[0, 0], &[], &[
        &[Store(X, 1, Relaxed), Load(Y, Relaxed)],
        &[Store(Y, 1, Relaxed), Load(X, Relaxed)],
    ]),
    allowed("SB, Release and Acquire", &[0, 0], &[], &[
        &[Store(X, 1, Release), Load(Y, Acquire)],
        &[Store(Y, 1, Release), Load(X, Acquire)],
    ]),
    forbidden("SB, SeqCst", &[0, 0], &[], &[
        &[Store(X, 1, SeqCst), Load(Y, SeqCst)],
        &[Store(Y, 1, SeqCst), Load(X, SeqCst)],
    ]),
    allowed("SB, SeqCst but for one load", &[0, 0], &[], &[
        &[Store(X, 1, SeqCst), Load(Y, Acquire)],
        &[Store(Y, 1, SeqCst), Load(X, SeqCst)],
    ]),
    allowed("SB, SeqCst but for one store", &[0, 0], &[], &[
        &[Store(X, 1, Release), Load(Y, SeqCst)],
        &[Store(Y, 1, SeqCst), Load(X, SeqCst)],
    ]),
    allowed("SB, a Release store after a SeqCst one", &[0, 0], &[], &[
        &[Store(X, 0, SeqCst), Store(X, 1, Release), Load(Y, SeqCst)],
        &[Store(Y, 1, SeqCst), Load(X, SeqCst)],
    ]),
    allowed("SB, AcqRel swaps", &[0, 0, 0, 0], &[], &[
        &[Swap(X, 1, AcqRel), Load(Y, Acquire)],
        &[Swap(Y, 1, AcqRel), Load(X, Acquire)],
    ]),
    forbidden("SB, AcqRel additions for loads", &[0, 0, 0], &[], &[
        &[Store(X, 1, Relaxed), Add(Y, 0, AcqRel)],
        &[Swap(Y, 1, AcqRel), Load(X, Relaxed)],
    ]),
    forbidden("SB, SeqCst fences", &[0, 0], &[], &[
        &[Store(X, 1, Relaxed), Fence(SeqCst), Load(Y, Relaxed)],
        &[Store(Y, 1, Relaxed), Fence(SeqCst), Load(X, Relaxed)],
    ]),
    allowed("SB, AcqRel fences", &[0, 0], &[], &[
        &[Store(X, 1, Relaxed), Fence(AcqRel), Load(Y, Relaxed)],
        &[Store(Y, 1, Relaxed), Fence(AcqRel), Load(X, Relaxed)],
    ]),
    allowed("SB, one SeqCst fence", &[0, 0], &[], &[
        &[Store(X, 1, Relaxed), Fence(SeqCst), Load(Y, Relaxed)],
        &[Store(Y, 1, Release), Load(X, Acquire)],
    ]),
    forbidden("SB, SeqCst accesses against a SeqCst fence", &[0, 0], &[], &[
        &[Store(X, 1, SeqCst), Load(Y, SeqCst)],
        &[Store(Y, 1, Relaxed), Fence(SeqCst), Load(X, Relaxed)],
    ]),
    allowed("SB, a SeqCst swap of a third variable for a fence", &[0, 0, 0], &[], &[
        &[Store(X, 1, Relaxed), Swap(Z, 1, SeqCst), Load(Y, Relaxed)],
        &[Store(Y, 1, Relaxed), Fence(SeqCst), Load(X, Relaxed)],
    ]),
    allowed("SB, each reading its own store first", &[1, 0, 1, 0], &[], &[
        &[Store(X, 1, Release), Load(X, Acquire), Load(Y, Acquire)],
        &[Store(Y, 1, Release), Load(Y, Acquire), Load(X, Acquire)],
    ]),

    // Message passing: the flag Y is seen, and the data X is not.
    allowed("MP, Relaxed", &[1, 0], &[], &[
        &[Store(X, 1, Relaxed), Store(Y, 1, Relaxed)],
        &[Load(Y, Relaxed), Load(X, Relaxed)],
    ]),
    forbidden("MP, Release and Acquire", &[1, 0], &[], &[
        &[Store(X, 1, Relaxed), Store(Y, 1, Release)],
        &[Load(Y, Acquire), Load(X, Relaxed)],
    ]),
    allowed("MP, no Acquire", &[1, 0], &[], &[
        &[Store(X, 1, Relaxed), Store(Y, 1, Release)],
        &[Load(Y, Relaxed), Load(X, Relaxed)],
    ]),
    allowed("MP, no Release", &[1, 0], &[], &[
        &[Store(X, 1, Relaxed), Store(Y, 1, Relaxed)],
        &[Load(Y, Acquire), Load(X, Relaxed)],
    ]),
    forbidden("MP, SeqCst flag", &[1, 0], &[], &[
        &[Store(X, 1, Relaxed), Store(Y, 1, SeqCst)],
        &[Load(Y, SeqCst), Load(X, Relaxed)],
    ]),
    forbidden("MP, fences", &[1, 0], &[], &[
        &[Store(X, 1, Relaxed), Fence(Release), Store(Y, 1, Relaxed)],
        &[Load(Y, Relaxed), Fence(Acquire), Load(X, Relaxed)],
    ]),
    forbidden("MP, a Release fence and an Acquire load", &[1, 0], &[], &[
        &[Store(X, 1, Relaxed), Fence(Release), Store(Y, 1, Relaxed)],
        &[Load(Y, Acquire), Load(X, Relaxed)],
    ]),
    forbidden("MP, a Release store and an Acquire fence", &[1, 0], &[], &[
        &[Store(X, 1, Relaxed), Store(Y, 1, Release)],
        &[Load(Y, Relaxed), Fence(Acquire), Load(X, Relaxed)],
    ]),
    allowed("MP, the fences swapped", &[1, 0], &[], &[
        &[Store(X, 1, Relaxed), Fence(Acquire), Store(Y, 1, Relaxed)],
        &[Load(Y, Relaxed), Fence(Release), Load(X, Relaxed)],
    ]),
    allowed("MP, an Acquire fence too early", &[1, 0], &[], &[
        &[Store(X, 1, Relaxed), Store(Y, 1, Release)],
        &[Fence(Acquire), Load(Y, Relaxed), Load(X, Relaxed)],
    ]),
    forbidden("MP, a failed CAS that acquires", &[1, 0], &[], &[
        &[Store(X, 1, Relaxed), Store(Y, 1, Release)],
        &[Cas(Y, 0, 2, Relaxed, Acquire), Load(X, Relaxed)],
    ]),
    allowed("MP, a failed CAS that does not acquire", &[1, 0], &[], &[
        &[Store(X, 1, Relaxed), Store(Y, 1, Release)],
        &[Cas(Y, 0, 2, Acquire, Relaxed), Load(X, Relaxed)],
    ]),
    allowed("MP, a failed CAS that reads old data", &[1, 0], &[], &[
        &[Store(X, 1, Relaxed), Store(Y, 1, Relaxed)],
        &[Load(Y, Relaxed), Cas(X, 1, 2, Relaxed, Relaxed)],
    ]),
    allowed("MP, an addition that reads old data", &[1, 0], &[], &[
        &[Store(X, 1, Relaxed), Store(Y, 1, Relaxed)],
        &[Load(Y, Relaxed), Add(X, 2, Relaxed)],
    ]),
    allowed("MP, a SeqCst store that would have to acquire", &[1, 0], &[], &[
        &[Store(X, 1, Relaxed), Store(Y, 1, SeqCst)],
        &[Load(Y, Relaxed), Store(Y, 2, SeqCst), Load(X, Relaxed)],
    ]),
    allowed("MP, a SeqCst load of 0 that would have to release", &[0, 1, 0, 0], &[], &[
        &[Store(Z, 0, SeqCst), Store(X, 1, Relaxed), Load(Z, SeqCst), Store(Y, 1, Relaxed)],
        &[Load(Y, Relaxed), Load(Z, SeqCst), Load(X, Relaxed)],
    ]),

    // Load buffering: each thread reads the store that follows the other's load.
    allowed("LB, Relaxed", &[1, 1], &[], &[
        &[Load(X, Relaxed), Store(Y, 1, Relaxed)],
        &[Load(Y, Relaxed), Store(X, 1, Relaxed)],
    ]),
    forbidden("LB, Release and Acquire", &[1, 1], &[], &[
        &[Load(X, Acquire), Store(Y, 1, Release)],
        &[Load(Y, Acquire), Store(X, 1, Release)],
    ]),
    forbidden("LB, fences", &[1, 1], &[], &[
        &[Load(X, Relaxed), Fence(AcqRel), Store(Y, 1, Relaxed)],
        &[Load(Y, Relaxed), Fence(AcqRel), Store(X, 1, Relaxed)],
    ]),

    // Coherence: all threads agree on the order of one variable's stores.
    forbidden("CoRR", &[1, 0], &[], &[
        &[Store(X, 1, Relaxed)],
        &[Load(X, Relaxed), Load(X, Relaxed)],
    ]),
    forbidden("CoRR, two readers", &[1, 2, 2, 1], &[], &[
        &[Store(X, 1, Relaxed)],
        &[Store(X, 2, Relaxed)],
        &[Load(X, Relaxed), Load(X, Relaxed)],
        &[Load(X, Relaxed), Load(X, Relaxed)],
    ]),
    forbidden("CoWR", &[2], &[(X, 1)], &[
        &[Store(X, 1, Relaxed), Load(X, Relaxed)],
        &[Store(X, 2, Relaxed)],
    ]),
    forbidden("CoRW", &[2], &[(X, 2)], &[
        &[Load(X, Relaxed), Store(X, 1, Relaxed)],
        &[Store(X, 2, Relaxed)],
    ]),
    forbidden("CoWW", &[0], &[(X, 1)], &[
        &[Store(X, 1, Relaxed), Store(X, 2, Relaxed)],
        &[Load(X, Relaxed)],
    ]),

    // 2+2W: each thread's first store is the last to its variable.
    allowed("2+2W, Relaxed", &[], &[(X, 1), (Y, 1)], &[
        &[Store(X, 1, Relaxed), Store(Y, 2, Relaxed)],
        &[Store(Y, 1, Relaxed), Store(X, 2, Relaxed)],
    ]),
    allowed("2+2W, Release", &[], &[(X, 1), (Y, 1)], &[
        &[Store(X, 1, Release), Store(Y, 2, Release)],
        &[Store(Y, 1, Release), Store(X, 2, Release)],
    ]),
    forbidden("2+2W, SeqCst", &[], &[(X, 1), (Y, 1)], &[
        &[Store(X, 1, SeqCst), Store(Y, 2, SeqCst)],
        &[Store(Y, 1, SeqCst), Store(X, 2, SeqCst)],
    ]),
    forbidden("2+2W, SeqCst fences", &[], &[(X, 1), (Y, 1)], &[
        &[Store(X, 1, Relaxed), Fence(SeqCst), Store(Y, 2, Relaxed)],
        &[Store(Y, 1, Relaxed), Fence(SeqCst), Store(X, 2, Relaxed)],
    ]),

    // S: a store made after seeing the flag is overwritten by one made before the flag.
    allowed("S, Relaxed", &[1], &[(X, 2)], &[
        &[Store(X, 2, Relaxed), Store(Y, 1, Relaxed)],
        &[Load(Y, Relaxed), Store(X, 1, Relaxed)],
    ]),
    forbidden("S, Release and Acquire", &[1], &[(X, 2)], &[
        &[Store(X, 2, Relaxed), Store(Y, 1, Release)],
        &[Load(Y, Acquire), Store(X, 1, Relaxed)],
    ]),

    // R: a thread overwrites the flag, and misses the data.
    allowed("R, Release and Acquire", &[0], &[(Y, 2)], &[
        &[Store(X, 1, Release), Store(Y, 1, Release)],
        &[Store(Y, 2, Release), Load(X, Acquire)],
    ]),
    allowed("R, SeqCst flag", &[0], &[(Y, 2)], &[
        &[Store(X, 1, Relaxed), Store(Y, 1, SeqCst)],
        &[Store(Y, 2, SeqCst), Load(X, Relaxed)],
    ]),
    forbidden("R, SeqCst", &[0], &[(Y, 2)], &[
        &[Store(X, 1, SeqCst), Store(Y, 1, SeqCst)],
        &[Store(Y, 2, SeqCst), Load(X, SeqCst)],
    ]),
    forbidden("R, SeqCst fences", &[0], &[(Y, 2)], &[
        &[Store(X, 1, Relaxed), Fence(SeqCst), Store(Y, 1, Relaxed)],
        &[Store(Y, 2, Relaxed), Fence(SeqCst), Load(X, Relaxed)],
    ]),

    // Write-to-read causality: a message passed on by a thread that only read the data.
    allowed("WRC, Relaxed", &[1, 1, 0], &[], &[
        &[Store(X, 1, Relaxed)],
        &[Load(X, Relaxed), Store(Y, 1, Relaxed)],
        &[Load(Y, Relaxed), Load(X, Relaxed)],
    ]),
    forbidden("WRC, Release and Acquire", &[1, 1, 0], &[], &[
        &[Store(X, 1, Relaxed)],
        &[Load(X, Relaxed), Store(Y, 1, Release)],
        &[Load(Y, Acquire), Load(X, Relaxed)],
    ]),
    allowed("WRC, an Acquire fence for another thread's load", &[1, 1, 0], &[], &[
        &[Store(X, 1, Relaxed), Store(Y, 1, Release)],
        &[Load(Y, Relaxed), Store(Z, 1, Release)],
        &[Load(Z, Acquire), Fence(Acquire), Load(X, Relaxed)],
    ]),

    // Read-to-write causality: store buffering, with one store seen through a reader.
    allowed("RWC, Release and Acquire", &[1, 0, 0], &[], &[
        &[Store(X, 1, Release)],
        &[Load(X, Acquire), Load(Y, Acquire)],
        &[Store(Y, 1, Release), Load(X, Acquire)],
    ]),
    forbidden("RWC, SeqCst", &[1, 0, 0], &[], &[
        &[Store(X, 1, SeqCst)],
        &[Load(X, SeqCst), Load(Y, SeqCst)],
        &[Store(Y, 1, SeqCst), Load(X, SeqCst)],
    ]),
    allowed("RWC, SeqCst but for the first load", &[1, 0, 0], &[], &[
        &[Store(X, 1, SeqCst)],
        &[Load(X, Acquire), Load(Y, SeqCst)],
        &[Store(Y, 1, SeqCst), Load(X, SeqCst)],
    ]),
    forbidden("RWC, SeqCst fences", &[1, 0, 0], &[], &[
        &[Store(X, 1, Relaxed)],
        &[Load(X, Relaxed), Fence(SeqCst), Load(Y, Relaxed)],
        &[Store(Y, 1, Relaxed), Fence(SeqCst), Load(X, Relaxed)],
    ]),
    forbidden("W+RWC, SeqCst fences", &[1, 0, 0], &[], &[
        &[Store(X, 1, Relaxed), Store(Z, 1, Release)],
        &[Load(Z, Acquire), Fence(SeqCst), Load(Y, Relaxed)],
        &[Store(Y, 1, Relaxed), Fence(SeqCst), Load(X, Relaxed)],
    ]),
    forbidden("W+RWC, SeqCst accesses joined by Release and Acquire", &[1, 0, 0], &[], &[
        &[Store(X, 1, SeqCst), Store(Z, 1, Release)],
        &[Load(Z, Acquire), Load(Y, SeqCst)],
        &[Store(Y, 1, SeqCst), Load(X, SeqCst)],
    ]),
    allowed("Z6.U", &[1, 3, 0], &[], &[
        &[Store(X, 1, SeqCst), Store(Y, 1, Release)],
        &[Add(Y, 1, SeqCst), Load(Y, Relaxed)],
        &[Store(Y, 3, SeqCst), Load(X, SeqCst)],
    ]),

    // Independent reads of independent writes: two readers see two stores in opposite orders.
    allowed("IRIW, Release and Acquire", &[1, 0, 1, 0], &[], &[
        &[Store(X, 1, Release)],
        &[Store(Y, 1, Release)],
        &[Load(X, Acquire), Load(Y, Acquire)],
        &[Load(Y, Acquire), Load(X, Acquire)],
    ]),
    forbidden("IRIW, SeqCst", &[1, 0, 1, 0], &[], &[
        &[Store(X, 1, SeqCst)],
        &[Store(Y, 1, SeqCst)],
        &[Load(X, SeqCst), Load(Y, SeqCst)],
        &[Load(Y, SeqCst), Load(X, SeqCst)],
    ]),
    allowed("IRIW, SeqCst but for the first loads", &[1, 0, 1, 0], &[], &[
        &[Store(X, 1, SeqCst)],
        &[Store(Y, 1, SeqCst)],
        &[Load(X, Acquire), Load(Y, SeqCst)],
        &[Load(Y, Acquire), Load(X, SeqCst)],
    ]),
    forbidden("IRIW, SeqCst fences", &[1, 0, 1, 0], &[], &[
        &[Store(X, 1, Relaxed)],
        &[Store(Y, 1, Relaxed)],
        &[Load(X, Relaxed), Fence(SeqCst), Load(Y, Relaxed)],
        &[Load(Y, Relaxed), Fence(SeqCst), Load(X, Relaxed)],
    ]),

    // Release sequences: read-modify-writes carry a Release on, and stores do not.
    forbidden("Release sequence, carried by an addition", &[1, 2, 0], &[], &[
        &[Store(X, 1, Relaxed), Store(Y, 1, Release)],
        &[Add(Y, 1, Relaxed)],
        &[Load(Y, Acquire), Load(X, Relaxed)],
    ]),
    forbidden("Release sequence, from a fence", &[1, 2, 0], &[], &[
        &[Store(X, 1, Relaxed), Fence(Release), Store(Y, 1, Relaxed)],
        &[Add(Y, 1, Relaxed)],
        &[Load(Y, Acquire), Load(X, Relaxed)],
    ]),
    allowed("Release sequence, ended by another thread's store", &[1, 2, 0], &[], &[
        &[Store(X, 1, Relaxed), Store(Y, 1, Release)],
        &[Load(Y, Relaxed), Store(Y, 2, Relaxed)],
        &[Load(Y, Acquire), Load(X, Relaxed)],
    ]),
    allowed("Release sequence, ended by its own thread's store", &[2, 0], &[], &[
        &[Store(X, 1, Relaxed), Store(Y, 1, Release), Store(Y, 2, Relaxed)],
        &[Load(Y, Acquire), Load(X, Relaxed)],
    ]),

    // Atomicity: nothing comes between the read and the write of a read-modify-write.
    forbidden("RMW, two additions", &[0, 0], &[], &[
        &[Add(X, 1, Relaxed)],
        &[Add(X, 1, Relaxed)],
    ]),
    forbidden("RMW, two CASes", &[0, 0], &[], &[
        &[Cas(X, 0, 1, Relaxed, Relaxed)],
        &[Cas(X, 0, 2, Relaxed, Relaxed)],
    ]),
    forbidden("RMW, an addition and a store", &[0], &[(X, 1)], &[
        &[Add(X, 1, Relaxed)],
        &[Store(X, 7, Relaxed)],
    ]),

    // A wait may end before anything has notified it.
    allowed("Condvar, waiting once", &[0], &[], &[
        &[WaitIf(X)],
        &[Signal(X)],
    ]),
    forbidden("Condvar, waiting in a loop", &[0], &[], &[
        &[WaitWhile(X)],
        &[Signal(X)],
    ]),
    forbidden("Condvar, passing a message", &[1, 0], &[], &[
        &[WaitWhile(Y), Load(X, Relaxed)],
        &[Store(X, 1, Relaxed), Signal(Y)],
    ]),
];
