//! What every runner has: its settings, and the way from those to a report.

use std::fmt;
use std::marker::PhantomData;
use std::time::Duration;

use histcheck_core::{Checker, Condition, Spec};
use histcheck_interleave::environment;

use crate::any::AnyData;
use crate::failure::Ending;
use crate::model::dry_run;
use crate::report::{Run, Runs};
use crate::settings::Settings;
use crate::{Error, Finding, Report, Scenario, Subject, known};

const MOST_FINDINGS: usize = 10;

/// The settings of a run: an [`Interleave`](crate::Interleave), a [`Stress`](crate::Stress) or an
/// `Explore`. Each of those gives its defaults, and has more methods.
#[must_use = "nothing runs until `assert_holds` or `run`"]
pub struct Runner<S: Spec, Coverage> {
    pub(crate) settings: Settings,
    search: Search<Coverage>,
    spec: PhantomData<fn() -> S>,
}

/// Runs until the first finding that is not known.
type Search<Coverage> = fn(&Settings) -> Result<(Run, Coverage), Error>;

/// The coverage of a runner that tries small scenarios under every schedule within a bound.
pub trait Systematic {}

impl<S: Spec + Send + 'static, Coverage> Runner<S, Coverage> {
    pub(crate) fn new<H: Send + 'static>(
        subject: &Subject<S, H>,
        search: Search<Coverage>,
    ) -> Self {
        Self { settings: Settings::new(subject.erased()), search, spec: PhantomData }
    }

    pub(crate) fn with(mut self, change: impl FnOnce(&mut Settings)) -> Self {
        change(&mut self.settings);
        self
    }

    /// Sets the number of threads. The default is as many as [`Subject::only_on`] names, and at least
    /// two. Without that, each runner has its own.
    pub fn threads(self, threads: usize) -> Self {
        self.with(|settings| settings.threads = Some(threads))
    }

    /// Sets the most calls in a scenario's parallel part, over all threads. Under `stress`, each scenario
    /// has just this many calls in all.
    pub fn calls(self, calls: usize) -> Self {
        self.with(|settings| settings.calls = Some(calls))
    }

    /// Runs this scenario, in place of generated ones.
    pub fn scenario(self, scenario: Scenario<S::Op>) -> Self {
        self.with(|settings| settings.scenario = Some(scenario.map(|op| AnyData::new(op.clone()))))
    }

    /// Sets the seed of the runner's random choices. By default it is `HISTCHECK_SEED`, or else 0, and random
    /// under `stress`.
    pub fn seed(self, seed: u64) -> Self {
        self.with(|settings| settings.seed = Some(seed))
    }

    /// Sets the condition that each history must satisfy.
    pub fn condition(self, condition: Condition) -> Self {
        self.with(|settings| settings.condition = condition)
    }

    /// Sets the checker, and so the budget for each history.
    pub fn checker(self, checker: Checker) -> Self {
        self.with(|settings| settings.checker = checker)
    }

    /// Sets how long no call may return before an execution counts as hung. The default is ten seconds.
    pub fn patience(self, patience: Duration) -> Self {
        self.with(|settings| settings.patience = patience)
    }

    /// Sets the most time to spend on shrinking a failure. The default is ten seconds.
    pub fn shrink_for(self, budget: Duration) -> Self {
        self.with(|settings| settings.shrink_for = budget)
    }

    /// Runs, and panics unless the condition held throughout. See [`Report::assert_holds`].
    #[track_caller]
    pub fn assert_holds(self) {
        match self.run() {
            Ok(report) => report.assert_holds(),
            Err(error) => panic!("{error}"),
        }
    }

    /// Runs, and says what was found.
    ///
    /// # Errors
    ///
    /// Fails if the settings do not suit the subject or the runner, or if threads cannot be started.
    pub fn run(self) -> Result<Report<S, Coverage>, Error> {
        let mut first = None;
        let runs = run_all(self.settings, &mut |settings| {
            let (run, coverage) = (self.search)(settings)?;
            first.get_or_insert(coverage);
            Ok(run)
        })?;
        Ok(Report::new(runs, first.expect("there is a first run")))
    }
}

impl<S: Spec + Send + 'static, Coverage: Systematic> Runner<S, Coverage> {
    /// Sets the most calls in the set-up of the systematic search's scenarios.
    pub fn setup_calls(self, calls: usize) -> Self {
        self.with(|settings| settings.setup_calls = Some(calls))
    }

    /// Sets the most scenarios in the systematic search, by default 100. If the size allows more, it
    /// takes the smallest for one half and a random sample for the other. With `None` it takes them all.
    pub fn scenarios(self, most: impl Into<Option<usize>>) -> Self {
        self.with(|settings| settings.most_scenarios = most.into())
    }

    /// Bounds how often a thread that could go on may be switched out in one execution. The default is
    /// two, and `None` is no bound. Lower bounds are tried first. The search must reach a bound that
    /// you set within the [`timeout`](Self::timeout).
    pub fn preemptions(self, most: impl Into<Option<usize>>) -> Self {
        self.with(|settings| settings.preemptions = Some(most.into()))
    }

    /// Requires the systematic search to reach its bound within this time, or else the verdict is
    /// unknown. Where it must reach it anyway, the default is a minute.
    pub fn timeout(self, timeout: Duration) -> Self {
        self.with(|settings| settings.timeout = Some(timeout))
    }
}

impl<S: Spec, Coverage> fmt::Debug for Runner<S, Coverage> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.settings.fmt(f)
    }
}

/// Tries a model first. Then it searches once, or again and again with the findings so far passed over.
pub(crate) fn run_all(
    mut settings: Settings,
    search: &mut dyn FnMut(&Settings) -> Result<Run, Error>,
) -> Result<Runs, Error> {
    histcheck_runtime::leave_test();
    settings.seed = settings.seed.or(environment::seed().map_err(Error::Variable)?);
    settings.duration = settings.duration.or(environment::duration().map_err(Error::Variable)?);
    let has_model = settings.subject.traits.has_model;
    if has_model {
        settings.subject = dry_run::with_roles(&settings.subject, settings.patience)?;
    }
    let mut runs = Vec::new();
    loop {
        let (run, subject) = (search(&settings)?, &settings.subject);
        let failure = run.failure();
        if let Some(failure) = failure.filter(|it| matches!(it.finding, Finding::Violation(_)))
            && has_model
        {
            dry_run::confirm(subject, &failure.history)?;
        }
        let is_last = !subject.traits.keeps_going || runs.len() + 1 == MOST_FINDINGS;
        let new = failure.filter(|_| !is_last).and_then(|it| known::signature(&subject.spec, it));
        if runs.is_empty() || !matches!(run.ending, Ending::Passed(_)) {
            runs.push(run);
        }
        match new {
            Some(new) => settings.known.push(new),
            None => return Ok(Runs(runs)),
        }
    }
}
