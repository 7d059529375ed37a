//! Bundled stacks, some correct and some broken, each written once for every runner.
//!
//! The broken ones have real bugs, but no undefined behaviour and nothing planted to help a runner.
//!
//! ```
//! use histcheck_harness::{Verdict, objects::Object};
//!
//! let report = Object::named("treiber-aba").unwrap().subject().explore().run()?;
//! assert_eq!(report.verdict(), Verdict::Violated);
//! # Ok::<(), histcheck_harness::Error>(())
//! ```

mod elimination;
mod handle;
mod locked;
mod pool;
mod pooled;
mod qc_stack;
mod sc_stack;
mod treiber;

use std::fmt::Debug;

use histcheck_core::Condition;
use histcheck_core::Condition::{Qc, Sc};
use histcheck_core::spec::Stack;

use crate::Subject;
use handle::StackHandle;
use pooled::Flaw;

/// One thread's access to a bundled stack.
#[derive(Debug)]
pub struct Handle(Box<dyn StackHandle>);

impl Handle {
    /// Puts `value` on top.
    #[inline]
    pub fn push(&mut self, value: u64) {
        self.0.push(value);
    }

    /// Takes the top value.
    #[inline]
    pub fn pop(&mut self) -> Option<u64> {
        self.0.pop()
    }
}

fn share(handle: impl StackHandle + Clone + 'static, threads: usize) -> Vec<Handle> {
    std::iter::repeat_n(handle, threads).map(|handle| Handle(Box::new(handle))).collect()
}

/// A bundled stack.
#[derive(Debug)]
pub struct Object {
    name: &'static str,
    summary: &'static str,
    satisfies: &'static [Condition],
    make: fn(usize) -> Vec<Handle>,
}

impl Object {
    /// Every bundled object.
    pub const ALL: &[Self] = &[
        Self {
            name: "treiber",
            summary: "Treiber's lock-free stack, with epoch-based reclamation",
            satisfies: Condition::ALL,
            make: |threads| share(treiber::Handle::default(), threads),
        },
        Self {
            name: "treiber-tagged",
            summary: "Treiber's stack with pooled nodes and a versioned head",
            satisfies: Condition::ALL,
            make: |threads| share(pooled::Handle::new(None), threads),
        },
        Self {
            name: "elimination",
            summary: "Treiber's stack with elimination backoff",
            satisfies: Condition::ALL,
            make: |threads| share(elimination::Handle::new(), threads),
        },
        Self {
            name: "locked",
            summary: "A vector behind a mutex",
            satisfies: Condition::ALL,
            make: |threads| share(locked::Handle::default(), threads),
        },
        Self {
            name: "sc-stack",
            summary: "Only sc: a thread that saw it empty says so once more without looking",
            satisfies: &[Sc],
            make: |threads| share(sc_stack::Handle::new(), threads),
        },
        Self {
            name: "qc-stack",
            summary: "Only qc: a push that meets another call is put off until all have left",
            satisfies: &[Qc],
            make: |threads| share(qc_stack::Handle::new(), threads),
        },
        Self {
            name: "treiber-aba",
            summary: "Broken: nodes are reused, and the head has no version",
            satisfies: &[],
            make: |threads| share(pooled::Handle::new(Some(Flaw::NoVersion)), threads),
        },
        Self {
            name: "treiber-no-cas",
            summary: "Broken: a plain store in place of the compare-and-swap",
            satisfies: &[],
            make: |threads| share(pooled::Handle::new(Some(Flaw::PlainStore)), threads),
        },
        Self {
            name: "treiber-relaxed",
            summary: "Broken: pop reads the head without Acquire, which x86 hides",
            satisfies: &[],
            make: |threads| share(pooled::Handle::new(Some(Flaw::NoAcquire)), threads),
        },
    ];

    /// The object of this name, in any letter case.
    pub fn named(name: &str) -> Option<&'static Self> {
        Self::ALL.iter().find(|object| object.name.eq_ignore_ascii_case(name))
    }

    /// Its name on the command line.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// A line about it.
    pub fn summary(&self) -> &'static str {
        self.summary
    }

    /// Whether it satisfies `condition` by design. The runners never ask; tests hold them to it.
    pub fn satisfies(&self, condition: Condition) -> bool {
        self.satisfies.contains(&condition)
    }

    /// A fresh, empty stack, as a handle for each thread.
    pub fn handles(&self, threads: usize) -> Vec<Handle> {
        (self.make)(threads)
    }

    /// The object, described for the runners.
    pub fn subject(&self) -> Subject<Stack, Handle> {
        Subject::with_handles(Stack::new(), self.make).push(Handle::push).pop(Handle::pop)
    }
}
