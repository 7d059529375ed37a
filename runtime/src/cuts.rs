//! The one record of all that a run left out.

use std::ops::{BitOr, BitOrAssign};

/// Defines [`Cut`], with each one's sentence for its documentation too.
macro_rules! cuts {
    ($($name:ident: $loss:ident, $sentence:literal;)*) => {
        /// A reason why a run covered less than its settings say.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Cut {
            $(#[doc = $sentence] $name,)*
        }

        impl Cut {
            const ALL: &[Self] = &[$(Self::$name),*];

            /// What to tell a user.
            pub fn sentence(self) -> &'static str {
                match self { $(Self::$name => $sentence,)* }
            }

            /// What it costs.
            pub fn loss(self) -> Loss {
                match self { $(Self::$name => Loss::$loss,)* }
            }
        }
    };
}

cuts! {
    Spin: Schedules, "long spinning was left out";
    Diverged: Schedules, "some executions went another way than planned, as the object keeps state between them, so schedules were missed";
    LongCall: Schedules, "past 20,000 steps, the switches of an execution were not varied";
    LongTimeout: Schedules, "a timeout of over 0.1 s ran out only when no thread could run";
    Timing: Schedules, "threads were kept from running only briefly while a sleep or a timeout ran out, and no load was stale after one";
    KnownFinding: Schedules, "a scenario was left at an execution that ended in a listed finding";
    Retry: Assumed, "a turn of a loop that wrote nothing was taken to leave no trace";
    Wakes: Assumed, "in each call, a wait ended for no reason only once";
    Reuse: Assumed, "the addresses of freed blocks were not given out again in every way";
    Randomness: Assumed, "the system's random numbers came from one seed";
    Statics: Assumed, "it writes to memory that outlives it, such as a static, and each execution began with what the last had left there";
    Warm: Assumed, "each thread has made its calls before, alone and on another object, as the first use of its statics does not repeat";
    Clock: Schedules, "it reads a clock, sleeps or has a timeout, and not every timing was tried";
    Volatile: Schedules, "plain accesses may race here, and not every order of them was tried";
    Background: Schedules, "a thread that it spawned ran between the calls or after the end, and not in every way";
    LongExecution: Schedules, "past 4,096 accesses to shared atomics, an execution was not varied";
    OldStore: Part, "no load was stale past an execution's first 4,096 events, or by over 15 stores";
    CompilerFence: Assumed, "a SeqCst update with a compiler fence after it was taken to order later loads, as it does on x86";

    LongAccess: Part, "past the first MiB of one copy, no data race was looked for";
    ManyFrees: Part, "past 4,096 freed blocks or 64 MiB in one execution, no use after free was looked for";
    ManyThreads: Part, "past 64 threads in one execution, a new thread was taken to follow one that had ended";
    UnfinishedThread: Part, "a spawned thread was still running or sleeping when its execution ended";
    Assembly: Part, "inline assembly used shared memory, and was taken to acquire and release there";
    MixedSizes: Part, "atomics of two sizes shared a word, and were taken to acquire and release there";
    SystemCall: Part, "inline assembly called the system, which the scheduler does not see";
    SystemRead: Part, "a function of the system's libraries was given memory that the object wrote, and what it read there raced with nothing";
    LongTest: Part, "past 200,000 steps or 4 million accesses, an execution ran on with no preemption and no check of memory";
    SetAside: Part, "some long histories took too long to check, and were set aside";

    ForeignCode: Check, "C code ran, which has no hooks; it was taken to synchronise, which can hide a data race or a stale load";
    UnseenWrite: Check, "code without hooks wrote to the object's memory; all threads were taken to synchronise there, which can hide a data race or a stale load";
    Membarrier: Check, "`membarrier` was taken to synchronise all threads, which can hide a data race or a stale load";
    UnseenLeaks: Check, "no leak was looked for in an execution that ran C code or took over 20,000 steps";
    AllowedRace: Asked, "a data race was passed over, as `allow_races_in` asks";
    RacesOff: Asked, "not looked for: data races";
    UseAfterFreeOff: Asked, "not looked for: use after free";
    WeakMemoryOff: Asked, "not looked for: stale loads";
    SpawnedPanic: Check, "a thread that the object spawned panicked, and no call failed for it";
    FewTrials: Check, "the search for a lack of progress did not get through the schedules that most need; give it more time, or smaller scenarios";
    NoPreemption: Check, "the systematic search did not get through the schedules with one preemption; give it more time, or smaller scenarios";
}

/// What a [`Cut`] costs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Loss {
    /// Some schedules were not tried.
    Schedules,
    /// Nothing, if what the sentence takes for granted is so.
    Assumed,
    /// Some part of an execution was not looked at in full.
    Part,
    /// So much that a pass comes with a warning.
    Check,
    /// A check that the user has turned off, which gets a warning too.
    Asked,
}

/// A set of [`Cut`]s.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Cuts(pub(crate) u64);

impl Cuts {
    /// Adds one.
    pub fn add(&mut self, cut: Cut) {
        self.add_if(true, cut);
    }

    /// Adds one if it was made.
    pub fn add_if(&mut self, is_made: bool, cut: Cut) {
        self.0 |= u64::from(is_made) << cut as u32;
    }

    /// Whether it has this one.
    pub fn has(self, cut: Cut) -> bool {
        self.0 >> cut as u32 & 1 == 1
    }

    /// Whether it has none.
    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    /// Whether a complete search with these still proves something.
    pub fn are_assumptions(self) -> bool {
        self.iter().all(|cut| cut.loss() == Loss::Assumed || cut == Cut::WeakMemoryOff)
    }

    /// Its members.
    pub fn iter(self) -> impl Iterator<Item = Cut> {
        Cut::ALL.iter().copied().filter(move |&cut| self.has(cut))
    }
}

impl BitOr for Cuts {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl BitOrAssign for Cuts {
    fn bitor_assign(&mut self, other: Self) {
        self.0 |= other.0;
    }
}
