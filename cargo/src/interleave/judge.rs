//! A test, as a program whose schedules can be searched. An execution fails as it would under `cargo test`,
//! or by what the scheduler finds.

use std::collections::HashMap;
use std::io::{self, ErrorKind};
use std::time::{Duration, Instant};

use histcheck_interleave::{Failed, Halt, Program, Session};
use histcheck_runtime::protocol::{Ending, IS_OUT_OF_TIME};
use histcheck_runtime::{Plan, Record, Stop};

use super::client::{self, Client, Test};

/// A violation is a failure with no panic, in words.
pub type Finding = histcheck_interleave::Finding<String>;

#[derive(Clone)]
pub struct Failure {
    /// That of the system's random numbers.
    pub seed: u64,
    pub finding: Finding,
}

impl Failed for Failure {
    type Input = u64;
    type Violation = String;

    fn input(&self) -> &u64 {
        &self.seed
    }

    fn finding(&self) -> &Finding {
        &self.finding
    }
}

pub struct Judge<'a> {
    pub test: &'a Test,
    /// When an execution is broken off.
    pub deadline: Instant,
    /// Whether a failure counts only if it recurs in a new process.
    pub confirms: bool,
    /// Whether each execution gets a new process, as one has been seen to affect the next.
    pub is_apart: bool,
    /// The executions that came to an end, and the time that the longest took.
    pub executions: u64,
    pub longest: Duration,
    /// How long the one that was broken off had run.
    pub broken_off: Option<Duration>,
    pub has_passed_by_default: bool,
    passes: HashMap<Ending, bool>,
}

impl<'a> Judge<'a> {
    pub fn new(test: &'a Test) -> Self {
        Self {
            test,
            deadline: Instant::now(),
            confirms: true,
            is_apart: false,
            executions: 0,
            longest: Duration::ZERO,
            broken_off: None,
            has_passed_by_default: false,
            passes: HashMap::new(),
        }
    }

    /// Gives the finding, if any, and whether the execution had a process to itself.
    fn attempt(
        &mut self,
        session: &mut Session<'_>,
        is_apart: bool,
    ) -> io::Result<(Option<Finding>, bool)> {
        let started = Instant::now();
        let executed = session.host::<Client>().execute(self.test, is_apart, self.deadline);
        let is_late = match &executed {
            Ok(_) => {
                matches!(session.host.record().stop, Some(Stop::Uncontrolled(IS_OUT_OF_TIME, _)))
            }
            Err(error) => error.kind() == ErrorKind::TimedOut,
        };
        self.broken_off = is_late.then(|| started.elapsed());
        let outcome = executed?;
        if !is_late {
            self.longest = self.longest.max(started.elapsed());
        }
        let own = match outcome.ending {
            Some(ending) if !self.passes(&ending)? => Some(failure(ending, session.host.record())),
            _ => None,
        };
        Ok((session.finding(own), outcome.is_first))
    }

    fn passes(&mut self, ending: &Ending) -> io::Result<bool> {
        // Only a test that is to panic can pass by panicking, and it cannot pass by returning.
        let has_returned = *ending == Ending::Returned;
        if self.test.closure > 0 || self.passes.get(&Ending::Returned) == Some(&true) {
            return Ok(has_returned);
        }
        if !self.passes.contains_key(ending) {
            self.passes.insert(ending.clone(), client::passes(self.test, ending)?);
        }
        Ok(self.passes[ending])
    }
}

fn failure(ending: Ending, record: &Record) -> Finding {
    match ending {
        Ending::Returned => Finding::Violation("the test did not panic, as it should".into()),
        Ending::Failed(_) => Finding::Violation("the test returned an error".into()),
        Ending::Panicked(message) => {
            let message = message.unwrap_or("(no message)".into());
            let is_it = |text: &&String| text.starts_with(&message);
            let own = record.panics.iter().filter(|(moment, _)| moment.thread == 0);
            Finding::Panic(
                own.map(|(_, with_place)| with_place).rfind(is_it).unwrap_or(&message).clone(),
            )
        }
    }
}

impl Program for Judge<'_> {
    type Failure = Failure;

    fn execute(
        &mut self,
        session: &mut Session<'_>,
        &seed: &u64,
        plan: &Plan,
    ) -> Result<(), Halt<Failure>> {
        let run = &mut session.host::<Client>().run;
        (run.seed, run.plan) = (seed, plan.clone());
        let unknown = |error: io::Error| Halt::Unknown(error.to_string());
        let (mut finding, is_first) = self.attempt(session, self.is_apart).map_err(unknown)?;
        if finding.is_some() && self.confirms && !is_first {
            (finding, _) = self.attempt(session, true).map_err(unknown)?;
            self.is_apart = finding.is_none();
        }
        if let Some(cause) = session.lack_of_control("the test").filter(|_| finding.is_none()) {
            return Err(Halt::Unknown(cause));
        }
        self.executions += 1;
        self.has_passed_by_default |= finding.is_none() && session.host.record().taken.is_empty();
        finding.map_or(Ok(()), |finding| Err(session.found(Failure { seed, finding }, plan)))
    }
}
