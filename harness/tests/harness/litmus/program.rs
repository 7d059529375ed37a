//! Small concurrent programs as data, and what a run of one can give.

use std::sync::atomic::Ordering::{self, *};

/// The index of an atomic. Each starts at 0.
pub type Variable = usize;
pub const VARIABLES: usize = 3;

#[derive(Clone, Copy, Debug)]
pub enum Instruction {
    Load(Variable, Ordering),
    Store(Variable, u64, Ordering),
    Swap(Variable, u64, Ordering),
    Add(Variable, u64, Ordering),
    /// From the first value to the second, with the orderings of success and of failure.
    Cas(Variable, u64, u64, Ordering, Ordering),
    Fence(Ordering),
    /// Under the program's mutex, stores 1 and notifies its condition variable.
    Signal(Variable),
    /// Under the mutex, waits once if the variable is 0, and then reads it.
    WaitIf(Variable),
    /// Under the mutex, waits for as long as the variable is 0, and then reads it.
    WaitWhile(Variable),
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Outcome {
    /// What each instruction that reads found, thread after thread.
    pub reads: Vec<u64>,
    /// The variables after all threads have ended.
    pub memory: [u64; VARIABLES],
}

/// Two or three threads of atomic accesses and fences, which each write a value of their own.
pub fn random(seed: u64) -> Vec<Vec<Instruction>> {
    let rng = &mut fastrand::Rng::with_seed(seed);
    let lengths: &[usize] = rng.choice([&[3, 3][..], &[2, 4], &[2, 2, 2], &[1, 3, 2]]).unwrap();
    // The subtle rules are SeqCst's, and it takes several such accesses to meet them.
    let seq_cst_share = rng.f32();
    let mut values = 1..;
    let mut instruction = |variable: Variable| {
        let mut pick = |weaker: &[Ordering]| {
            if rng.f32() < seq_cst_share { SeqCst } else { *rng.choice(weaker).unwrap() }
        };
        let (load, store) = (pick(&[Relaxed, Acquire]), pick(&[Relaxed, Release]));
        let both = pick(&[Relaxed, Acquire, Release, AcqRel]);
        let fence = pick(&[Acquire, Release, AcqRel, SeqCst]);
        let (variable, value) = ((variable + usize::from(rng.u8(..4) == 0)) % 2, values.next());
        let value = value.unwrap();
        match rng.u8(..12) {
            0..4 => Instruction::Load(variable, load),
            4..8 => Instruction::Store(variable, value, store),
            8 => Instruction::Add(variable, 10 * value, both),
            9 => Instruction::Cas(variable, 0, value, both, load),
            _ => Instruction::Fence(fence),
        }
    };
    // Threads that go through the variables in opposite orders can disagree about them.
    let thread = |(thread, &length): (usize, &usize)| {
        (0..length).map(|index| instruction(thread + 2 * index / length)).collect()
    };
    lengths.iter().enumerate().map(thread).collect()
}
