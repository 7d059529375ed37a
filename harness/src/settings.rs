//! The settings of a run, for every runner. `runner` has the methods that set them.

use std::time::Duration;

use histcheck_core::{Checker, Condition, Progress};
use histcheck_interleave::Detectors;

use crate::any::Op;
use crate::generate::Generator;
use crate::known::Signature;
use crate::subject::Erased;
use crate::{Error, Scenario, watchdog};

pub(crate) const DEFAULT_SCENARIOS: usize = 100;
pub(crate) const DEFAULT_PREEMPTIONS: usize = 2;
pub(crate) const DEFAULT_TIMEOUT: Duration = Duration::from_secs(60);
const DEFAULT_CALLS: usize = 4;

/// What is `None` is left to the runner.
#[derive(Clone, Debug)]
pub(crate) struct Settings {
    pub subject: Erased,
    /// The findings that have been listed, and are now passed over.
    pub known: Vec<Signature>,
    pub threads: Option<usize>,
    pub calls: Option<usize>,
    pub setup_calls: Option<usize>,
    pub most_scenarios: Option<usize>,
    pub scenario: Option<Scenario<Op>>,
    pub schedule: Option<String>,
    pub shard: Option<String>,
    pub seed: Option<u64>,
    /// Within it, `None` is no bound.
    pub preemptions: Option<Option<usize>>,
    pub condition: Condition,
    pub duration: Option<Duration>,
    pub timeout: Option<Duration>,
    pub checker: Checker,
    pub patience: Duration,
    pub shrink_for: Duration,
    pub detectors: Detectors,
    /// The class that the object must have, with the bound on steps if that is wait-free.
    pub progress: Progress,
    pub most_steps: u64,
    /// Whether this is one of the runs of a classification, which look at a condition or at progress alone.
    pub classifies: bool,
    #[cfg(feature = "loom")]
    pub calls_loom: bool,
}

impl Settings {
    pub fn new(subject: Erased) -> Self {
        Self {
            subject,
            known: Vec::new(),
            threads: None,
            calls: None,
            setup_calls: None,
            most_scenarios: Some(DEFAULT_SCENARIOS),
            scenario: None,
            schedule: None,
            shard: None,
            seed: None,
            preemptions: None,
            condition: Condition::Lin,
            duration: None,
            timeout: None,
            checker: Checker::new(),
            patience: watchdog::DEFAULT_PATIENCE,
            shrink_for: Duration::from_secs(10),
            detectors: Detectors::default(),
            progress: Progress::Blocking,
            most_steps: u64::MAX,
            classifies: false,
            #[cfg(feature = "loom")]
            calls_loom: false,
        }
    }

    /// The scenario that was given, and the number of threads if that or anything else fixes it.
    pub fn fixed(
        &self,
        most_threads: usize,
    ) -> Result<(Option<Scenario<Op>>, Option<usize>), Error> {
        let named = || self.subject.named_threads().map(|named| named.max(2));
        let asked =
            self.scenario.as_ref().map(Scenario::thread_count).or(self.threads).or_else(named);
        asked.map_or(Ok(()), |asked| Error::unless_threads_fit(asked, most_threads))?;
        let given = self.scenario.as_ref().map(|given| self.subject.admit(given)).transpose()?;
        let threads = given.as_ref().map(Scenario::thread_count).or(asked);
        Ok((given, threads))
    }

    pub fn generator(&self, threads: usize) -> Result<Generator, Error> {
        self.subject.validate(threads)?;
        Ok(Generator::new(&self.subject, threads, self.condition))
    }

    /// The most calls in the set-up and in the parallel part of a systematic search's scenarios.
    pub fn size(
        &self,
        threads: usize,
        default_setup: usize,
        most: usize,
    ) -> Result<(usize, usize), Error> {
        let calls = self.calls.unwrap_or(DEFAULT_CALLS.max(threads));
        let setup = self.setup_calls.unwrap_or(default_setup);
        Error::unless_calls_fit(calls, threads, most)?;
        Error::unless_calls_fit(setup, 0, most)?;
        Ok((setup, calls))
    }

    pub fn checks_histories(&self) -> bool {
        !self.classifies || self.progress == Progress::Blocking
    }

    /// That of a systematic search.
    pub fn bound(&self) -> Option<usize> {
        self.preemptions.unwrap_or(Some(DEFAULT_PREEMPTIONS))
    }
}
