//! The runner for a build with hooks: unmodified code under a scheduler of our own.
//!
//! | module | job |
//! |---|---|
//! | `object`, `run`, `executor` | Runs a scenario under a plan, and judges the execution |
//! | `campaign`, `sweep` | Which scenarios and plans to try, and for how long |
//! | `simplify` | Makes a failure small, and sure to recur |
//! | `advice` | Which orderings would have prevented it |
//! | `steps`, `faults`, `symbols`, `symbolizer` | Its trace and its words, with files and lines |
//! | `session`, `panics` | Starts a scheduler, and makes sure that the hooks work |

mod advice;
mod campaign;
mod coverage;
mod executor;
pub(crate) mod faults;
pub(crate) mod object;
mod panics;
mod run;
pub(crate) mod session;
mod settings;
mod simplify;
mod steps;
mod sweep;
mod symbolizer;
mod symbols;

use std::time::Duration;

use histcheck_core::Spec;
use histcheck_runtime::{HAS_HOOKS, Plan};

use crate::report::{Ending, Invocation, Replay, warning};
use crate::{Error, Report, Subject, findings};
use campaign::Campaign;
pub use coverage::Interleaved;
use executor::{Executor, Found, Halt, Tally};
pub use settings::Interleave;
use simplify::Simplifier;

/// How long a replay line gets to fail again before it is printed.
const REPLAY_FOR: Duration = Duration::from_secs(2);

impl<S: Spec + Send + 'static, H: Send + 'static> Subject<S, H> {
    /// Prepares a run under the scheduler, which needs `cargo histcheck test`.
    pub fn interleave(&self) -> Interleave<S> {
        Interleave::new(self.erased())
    }

    /// Runs the strongest runner that the build allows, with its defaults, and prints which:
    /// [`interleave`](Self::interleave) under `cargo histcheck test`, and otherwise
    /// [`stress`](Self::stress).
    ///
    /// # Panics
    ///
    /// Panics unless the object is linearizable. See [`Report::assert_holds`].
    #[track_caller]
    pub fn assert_holds(&self) {
        if HAS_HOOKS {
            println!("runner: interleave");
            self.interleave().assert_holds();
        } else {
            println!("runner: stress");
            warning::print(
                "this build has no hooks, so the test runs under `stress`, which looks for no data \
                 race; `cargo histcheck test` would control the schedule",
            );
            self.stress().assert_holds();
        }
    }
}

impl<S: Spec + Send + 'static> Interleave<S> {
    /// Runs, and panics unless the condition held throughout. See [`Report::assert_holds`].
    #[track_caller]
    pub fn assert_holds(self) {
        match self.run() {
            Ok(report) => report.assert_holds(),
            Err(error) => panic!("{error}"),
        }
    }

    /// Runs, and says what was found. In a build without hooks, that is unknown.
    ///
    /// # Errors
    ///
    /// Fails if the settings do not suit the subject.
    pub fn run(mut self) -> Result<Report<S, Interleaved>, Error> {
        findings::collect(self.subject.clone(), self.patience, |subject| {
            self.subject = subject;
            self.run_once()
        })
    }

    fn run_once(&self) -> Result<Report<S, Interleaved>, Error> {
        let mut campaign = Campaign::new(self)?;
        let mut invocation = self.invocation();
        let mut warnings = Vec::new();
        let ended = Executor::run(self, |executor| match campaign.run(executor) {
            Ok(()) => {
                let Tally { had_overlap, has_spawned, had_second_call, .. } = executor.tally;
                let serial = "no two calls overlapped, so nothing concurrent was tested";
                warnings.extend((!had_overlap && !has_spawned).then(|| serial.to_owned()));
                warnings.extend(warning::nothing_ordered(self.condition, had_second_call));
                Ok(Ending::Passed(executor.sample.take()))
            }
            Err(Halt::Unknown(reason, history)) => {
                Ok(Ending::Undecided(reason, history.map(|history| *history)))
            }
            Err(Halt::Found(found)) => {
                let mut found = Simplifier::new(executor, self.shrink_for).simplify(*found);
                faults::explain(executor, &mut found);
                Err(Box::new(found))
            }
        });
        let ending = match ended {
            Ok(Ok(ending)) => ending,
            Ok(Err(found)) => {
                self.choose_replay(&mut invocation, &found, &campaign.coverage());
                Ending::Failed(found.failure)
            }
            Err(reason) => Ending::Undecided(reason, None),
        };
        let coverage = campaign.coverage();
        warnings.extend(coverage.warnings());
        Ok(Report::new(invocation, self.subject.spec.clone(), coverage, ending)
            .with_warnings(warnings))
    }

    /// A failure that needs what earlier executions have left behind, in statics or thread-locals, is
    /// replayed with all of them.
    fn choose_replay(&self, invocation: &mut Invocation, found: &Found<S>, run: &Interleaved) {
        let schedule = found.plan.to_string();
        if self.fails_again(found, schedule.clone()) {
            invocation.same_scenarios = format!(".scenario({})", found.failure.scenario);
            if !schedule.is_empty() {
                invocation.settings += &format!(".schedule({schedule:?})");
            }
        } else if run.executions > 1 {
            invocation.same_scenarios = self.settings_of_the_search(run.elapsed);
            invocation.replay = Replay::Run;
        } else {
            invocation.replay = Replay::None;
        }
    }

    /// Does what the replay line does, on threads that have no past.
    fn fails_again(&self, found: &Found<S>, schedule: String) -> bool {
        let replay = self.replay(found.failure.scenario.clone(), schedule).timeout(REPLAY_FOR);
        let Ok(mut campaign) = Campaign::new(&replay) else { return false };
        Executor::run(&replay, |executor| match campaign.run(executor) {
            Err(Halt::Found(again)) => again.failure.finding.name() == found.failure.finding.name(),
            _ => false,
        })
        .unwrap_or(false)
    }

    fn invocation(&self) -> Invocation {
        let settings = self.settings_that_matter();
        Invocation::new("interleave", self.condition, String::new(), settings)
    }

    fn plan(&self) -> Result<Option<Plan>, Error> {
        let parsed = self.schedule.as_deref().map(str::parse).transpose();
        match (parsed.map_err(Error::Schedule)?, &self.scenario) {
            (Some(_), None) => Err(Error::ScheduleWithoutScenario),
            (plan, _) => Ok(plan),
        }
    }
}
