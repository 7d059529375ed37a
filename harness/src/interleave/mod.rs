//! The runner for a build with hooks: unmodified code under a scheduler of our own.
//!
//! | module | job |
//! |---|---|
//! | `object`, `player`, `program` | Plays a scenario under a plan, and has it judged |
//! | `searches`, `coverage` | Which scenarios and plans to try, for how long, and what that covered |
//! | `proof`, `orders`, `proofs` | The complete search of one scenario, and of the small ones |
//! | `prove` | That of every client up to a size |
//! | `progress` | Obstruction-freedom, lock-freedom and wait-freedom |
//! | `closure` | A closure in place of a subject |
//! | `replay` | The line that makes a failure recur |
//!
//! The crate `histcheck-interleave` searches the plans, simplifies a failure and explains it.

mod closure;
mod coverage;
pub(crate) mod object;
mod orders;
mod player;
mod program;
mod progress;
mod proof;
mod proofs;
mod prove;
mod replay;
mod searches;

use std::time::Duration;

use histcheck_core::Spec;
use histcheck_interleave::{Executor, Explained, Found, Halt, explain, simplify};
use histcheck_runtime::{HAS_HOOKS, NO_HOOKS};

use crate::failure::{AnyFailure, Ending};
use crate::report::{Run, warn};
use crate::runner::Systematic;
use crate::settings::Settings;
use crate::shrink::shrink;
use crate::{Error, Runner, Subject};
pub use closure::interleave;
pub use coverage::Interleaved;
use program::Scenarios;
pub use progress::Classified;
pub use prove::{Prove, Proved};
use searches::Searches;

/// The settings of a run under the scheduler. [`Subject::interleave`](crate::Subject::interleave)
/// makes them.
///
/// It needs the build that `cargo histcheck test` makes, and no change to the object. It shares its
/// time between three searches. The *systematic* one runs small scenarios under every schedule with up
/// to two preemptions, and the *complete* one then runs them with no bound. The *random* one runs larger
/// scenarios under random schedules. By default it ends when the systematic search does, but after no
/// less than two seconds and no more than ten. The report says what was covered.
///
/// | setting | default |
/// |---|---|
/// | `threads` | Two, and three in some random scenarios |
/// | `calls` | Four in the systematic search, and a few hundred in the random one. With over eight there is no systematic search |
/// | `setup_calls` | Two |
///
/// A stale load counts against the bound as a preemption does. A seed gives one sequence of executions,
/// and the time decides only where that stops. Threads that keep taking steps get four million for each
/// second of `patience`, and are then unknown.
///
/// ```no_run
/// use std::sync::atomic::{AtomicI64, Ordering::SeqCst};
/// use histcheck_harness::{Subject, spec::Counter};
///
/// // The load and the store are two steps, so an update can be lost.
/// let counter = Subject::new(Counter::new(0), || AtomicI64::new(0))
///     .add(|counter, amount| counter.store(counter.load(SeqCst) + amount, SeqCst))
///     .read(|counter| counter.load(SeqCst));
/// let report = counter.interleave().run()?;
/// println!("{}", report.failure().unwrap().trace().unwrap());
/// # Ok::<(), histcheck_harness::Error>(())
/// ```
pub type Interleave<S> = Runner<S, Interleaved>;

impl Systematic for Interleaved {}

impl<S: Spec + Send + 'static, H: Send + 'static> Subject<S, H> {
    /// Prepares a run under the scheduler, which needs `cargo histcheck test`.
    pub fn interleave(&self) -> Interleave<S> {
        Runner::new(self, search)
    }

    /// Runs the strongest runner that the build allows, with its defaults, and prints which:
    /// [`interleave`](Self::interleave) under `cargo histcheck test`, and otherwise
    /// [`stress`](Self::stress).
    ///
    /// # Panics
    ///
    /// Panics unless the object is linearizable. See [`Report::assert_holds`](crate::Report::assert_holds).
    #[track_caller]
    pub fn assert_holds(&self) {
        if HAS_HOOKS {
            println!("runner: interleave");
            self.interleave().assert_holds();
        } else {
            println!("runner: stress");
            warn(&format!(
                "the test runs under `stress`, which looks for no data race, as {NO_HOOKS}"
            ));
            self.stress().assert_holds();
        }
    }
}

impl<S: Spec + Send + 'static> Interleave<S> {
    /// Runs the [`scenario`](Self::scenario) under this schedule first. The text is from the replay
    /// line of a failure. If that passes, the search goes on as usual.
    pub fn schedule(self, schedule: impl Into<String>) -> Self {
        self.with(|settings| settings.schedule = Some(schedule.into()))
    }

    /// Searches for just this long, or for longer if the systematic search must finish.
    pub fn duration(self, duration: Duration) -> Self {
        self.with(|settings| settings.duration = Some(duration))
    }

    /// Sets whether to look for data races, as it does by default.
    pub fn data_races(self, looks: bool) -> Self {
        self.with(|settings| settings.detectors.races = looks)
    }

    /// Lets a data race pass if either access is in this crate, such as `"crossbeam-deque"`, or in a
    /// file whose path ends like this, such as `"src/seqlock.rs"`. Call it once for each.
    pub fn allow_races_in(self, crate_or_file: impl Into<String>) -> Self {
        self.with(|settings| settings.detectors.allowed_races.push(crate_or_file.into()))
    }

    /// Sets whether to look for uses of freed memory and second frees, as it does by default.
    pub fn use_after_free(self, looks: bool) -> Self {
        self.with(|settings| settings.detectors.use_after_free = looks)
    }

    /// Sets whether to look for memory that nothing reaches once the object is dropped. By default it
    /// does not.
    pub fn leaks(self, looks: bool) -> Self {
        self.with(|settings| settings.detectors.leaks = looks)
    }

    /// Sets whether loads may read stale values and waits may end early, as they may by default.
    pub fn weak_memory(self, is_weak: bool) -> Self {
        self.with(|settings| settings.detectors.weak_memory = is_weak)
    }
}

fn search(settings: &Settings) -> Result<(Run, Interleaved), Error> {
    let mut searches = Searches::new(settings)?;
    let mut warnings = Vec::new();
    let ended = Scenarios::run(settings, |executor| match searches.run(executor) {
        Ok(()) => {
            let seen = &mut executor.program.judge.seen;
            if seen.most_overlapping == 0
                && !executor.tally.has_spawned
                && settings.checks_histories()
            {
                warnings.push("no two calls overlapped, so nothing concurrent was tested".into());
            }
            warnings.extend(seen.nothing_ordered(settings.condition));
            Ok(Ending::Passed(seen.sample.take()))
        }
        Err(Halt::Unknown(reason)) => {
            Ok(Ending::Undecided(reason, executor.program.undecided.take()))
        }
        Err(Halt::Found(found)) => Err(Box::new(simplify_and_explain(settings, executor, *found))),
    });
    let Searches { coverage, has_stale_schedule: is_stale, .. } = searches;
    let mut invocation = replay::invocation(settings);
    let ending = match ended {
        Ok(Ok(ending)) => ending,
        Ok(Err(found)) => {
            replay::choose(&mut invocation, settings, &found, Some(&coverage));
            Ending::Failed(found.failure)
        }
        Err(reason) => Ending::Undecided(reason, None),
    };
    warnings.extend(coverage.warnings());
    warnings.extend(
        is_stale.then(|| "the schedule no longer fits the code, and was passed over".into()),
    );
    Ok((Run::new(invocation, &settings.subject.spec, &coverage, ending, warnings), coverage))
}

fn simplify_and_explain(
    settings: &Settings,
    executor: &mut Executor<'_, Scenarios>,
    found: Found<AnyFailure>,
) -> Found<AnyFailure> {
    (executor.program.judge.sets_aside, executor.program.fairness) = (true, found.plan.fairness);
    let mut found = simplify(executor, found, settings.shrink_for, |failure, efforts, attempt| {
        shrink(settings, failure, efforts, attempt);
    });
    let callers = found.failure.scenario.thread_count();
    let Explained { finding, notes, recording } = explain(executor, &found, callers);
    found.failure.notes.extend(notes);
    let class = settings.progress;
    if progress::ruled_out(&finding).is_some_and(|lacks| lacks <= class)
        && !finding.name().ends_with(class.name())
    {
        found.failure.notes.push(format!("So it is not {class}."));
    }
    found.failure = AnyFailure { finding, ..found.failure }.with_steps(recording);
    found
}
