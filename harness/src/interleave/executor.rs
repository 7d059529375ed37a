//! Runs a scenario under a plan, and judges the execution.

use std::collections::{HashMap, HashSet};

use histcheck_core::spec::HistoryOf;
use histcheck_core::{Checker, Condition, Spec, Verdict};
use histcheck_runtime::search::Search;
use histcheck_runtime::{Cut, Cuts, Fault, Plan, Record};

use super::run::Run;
use super::session::Session;
use super::{Interleave, faults};
use crate::blocking::{Aid, Judge};
use crate::deadline::Deadline;
use crate::generate::{LONG_CHECK, NEVER_SET_ASIDE};
use crate::log::Log;
use crate::report::warning;
use crate::subject::Erased;
use crate::{Failure, Finding, Scenario, findings};

/// The events of the histories that are remembered to hold.
const MOST_REMEMBERED: usize = 1 << 20;
/// Each execution that stops leaves threads behind, so only this many are passed over as known.
const MOST_KNOWN_STOPS: u64 = 1000;
/// An execution costs about as much as this many events more than it has.
const OVERHEAD: u64 = 20;

/// A log, and whether each thread is idle at its end.
type StandstillKey<S> = (Log<S>, Vec<bool>);

pub(super) struct Executor<'a, S: Spec> {
    pub session: Session<'a>,
    pub subject: &'a Erased<S>,
    condition: Condition,
    checker: &'a Checker,
    /// Whether a long history that is slow to check is set aside, and does not end the run.
    pub sets_aside: bool,
    /// Whether one has been in this search, so that its other long ones are not checked either. The
    /// search goes on all the same, since a seed's executions must not depend on the machine's speed.
    has_set_aside: bool,
    /// The state of the system's random numbers that each execution starts with, if they are not to
    /// go on from the last.
    pub entropy: Option<u64>,
    passed: HashSet<Log<S>, foldhash::fast::RandomState>,
    /// The aid for each standstill that has been seen.
    aids: HashMap<StandstillKey<S>, Aid<S::Op>, foldhash::fast::RandomState>,
    remembered: usize,
    is_hasty: bool,
    known_stops: u64,
    /// A history that passed, with overlapping calls if any had them.
    pub sample: Option<HistoryOf<S>>,
    pub tally: Tally,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Tally {
    pub executions: u64,
    pub histories: u64,
    pub set_aside: u64,
    /// A measure of time that is the same in every run: about the number of events.
    pub work: u64,
    /// Whether any call took a step.
    pub has_stepped: bool,
    pub had_overlap: bool,
    /// Whether the object spawned a thread.
    pub has_spawned: bool,
    pub had_second_call: bool,
    /// What the executions have left out.
    pub cuts: Cuts,
}

/// An execution that failed.
pub(super) struct Found<S: Spec> {
    pub failure: Failure<S>,
    /// A plan that repeats it.
    pub plan: Plan,
    pub record: Record,
    /// The fault that the finding is, if it is one.
    pub fault: Option<Fault>,
}

/// What ends a search early.
pub(super) enum Halt<S: Spec> {
    Found(Box<Found<S>>),
    Unknown(String, Option<Box<HistoryOf<S>>>),
}

impl<S: Spec + Send + 'static> Executor<'_, S> {
    /// Does `work` on a new scheduler, or says why there can be none.
    pub fn run<T: Send>(
        settings: &Interleave<S>,
        work: impl FnOnce(&mut Executor<'_, S>) -> T + Send,
    ) -> Result<T, String> {
        Session::run(&settings.detectors, settings.patience, settings.seed, |session| {
            work(&mut Executor {
                session,
                subject: &settings.subject,
                condition: settings.condition,
                checker: &settings.checker,
                sets_aside: false,
                has_set_aside: false,
                entropy: None,
                passed: HashSet::default(),
                aids: HashMap::default(),
                remembered: 0,
                is_hasty: false,
                known_stops: 0,
                sample: None,
                tally: Tally::default(),
            })
        })
    }

    pub fn record(&self) -> &Record {
        self.session.scheduler.record()
    }

    /// Runs the plans of `search` while `goes_on`, and says whether they ran out.
    pub fn search(
        &mut self,
        scenario: &Scenario<S::Op>,
        search: &mut dyn Search,
        deadline: Deadline,
        mut goes_on: impl FnMut(&Self) -> bool,
    ) -> Result<bool, Halt<S>> {
        self.has_set_aside = false;
        while let Some(plan) = search.next_plan() {
            self.execute(scenario, plan)?;
            // It was a known failure, and the scenario's other schedules would mostly stop too.
            if self.record().stop.is_some() {
                self.session.cuts.add(Cut::KnownFinding);
                return Ok(true);
            }
            search.learn(self.record());
            if !goes_on(self) || deadline.has_passed() {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Sets whether to take threads for stuck much sooner, at the risk of being wrong.
    pub fn set_hasty(&mut self, is_hasty: bool) {
        self.is_hasty = is_hasty;
        self.session.scheduler.set_hasty(is_hasty);
    }

    pub fn execute(&mut self, scenario: &Scenario<S::Op>, plan: &Plan) -> Result<(), Halt<S>> {
        let scenario = self.subject.with_spare_thread(scenario);
        let seeded = self.entropy.map(|state| Plan { entropy: Some(state), ..plan.clone() });
        let plan = seeded.as_ref().unwrap_or(plan);
        // Making sure of a deadlock takes long, and a known one comes up again and again.
        if !self.is_hasty && findings::knows_of_stuck_threads(self.subject) {
            self.set_hasty(true);
            let ended = self.execute_for_good(&scenario, plan);
            self.set_hasty(false);
            if ended.is_ok() {
                return ended;
            }
        }
        self.execute_for_good(&scenario, plan)
    }

    fn execute_for_good(&mut self, scenario: &Scenario<S::Op>, plan: &Plan) -> Result<(), Halt<S>> {
        loop {
            let ended = self.execute_once(scenario, plan);
            let verdict = match ended {
                Ok(()) => crate::Verdict::Holds,
                Err(Halt::Found(_)) => crate::Verdict::Violated,
                Err(Halt::Unknown(..)) => crate::Verdict::Unknown,
            };
            if !self.session.deserves_another_try(verdict) {
                self.count();
                return ended;
            }
        }
    }

    fn execute_once(&mut self, scenario: &Scenario<S::Op>, plan: &Plan) -> Result<(), Halt<S>> {
        let judge =
            Judge { subject: self.subject, condition: self.condition, checker: self.checker };
        let (log, own_finding) = self.perform(&judge, scenario, plan);
        let unknown = |cause| Halt::Unknown(cause, Some(Box::new(judge.subject.history(&log))));
        let (finding, fault) = match self.session.finding(own_finding) {
            Some((stuck @ (Finding::Deadlock | Finding::Livelock), _)) => {
                let finding = judge.finding(&log, stuck).map_err(unknown)?;
                (finding.ok_or_else(|| unknown(judge.hopeless(&log)))?, None)
            }
            Some(found) => found,
            None => match (self.session.lack_of_control(), self.check(&log)?) {
                (_, Some(violation)) => (violation, None),
                (Some(cause), None) => return Err(unknown(cause)),
                (None, None) => return Ok(()),
            },
        };
        let failure = Failure::new(finding, self.subject, scenario, &log);
        if self.is_known(&failure, fault) {
            self.known_stops += u64::from(self.record().stop.is_some());
            if self.known_stops > MOST_KNOWN_STOPS {
                return Err(unknown("too many executions end in those that are listed".into()));
            }
            if matches!(failure.finding, Finding::Violation(_)) {
                self.remember(&log);
            }
            return Ok(());
        }
        let record = self.record().clone();
        Err(Halt::Found(Box::new(Found { failure, plan: record.replay_of(plan), record, fault })))
    }

    fn perform(
        &mut self,
        judge: &Judge<'_, S>,
        scenario: &Scenario<S::Op>,
        plan: &Plan,
    ) -> (Log<S>, Option<Finding>) {
        let run = Run::new(self.subject, scenario);
        let mut execution = self.session.scheduler.begin(plan, scenario.thread_count());
        run.perform(&mut execution, self.condition != Condition::Sc, &mut |log, is_idle| {
            let entry = self.aids.entry((log.clone(), is_idle.into()));
            let aid = entry.or_insert_with(|| {
                self.remembered += log.len();
                judge.aid(log, is_idle)
            });
            aid.clone()
        });
        execution.end();
        run.finish()
    }

    fn is_known(&mut self, failure: &Failure<S>, fault: Option<Fault>) -> bool {
        if self.subject.traits.known.is_empty() {
            return false;
        }
        let (callers, found) = (failure.scenario.thread_count(), (failure.finding.clone(), fault));
        let finding = faults::with_lines(&mut self.session, callers, found);
        findings::is_known(self.subject, &Failure { finding, ..failure.clone() })
    }

    fn count(&mut self) {
        let (tally, record) = (&mut self.tally, self.session.scheduler.record());
        tally.executions += 1;
        // Other tests may change what the standard library's own code does.
        tally.work +=
            record.events.iter().filter(|event| !event.is_standard).count() as u64 + OVERHEAD;
        tally.cuts |= record.cuts;
        tally.has_stepped = tally.has_stepped || record.has_step_in_a_call();
        tally.has_spawned |= record.has_spawned;
    }

    /// Checks each distinct history once.
    fn check(&mut self, log: &Log<S>) -> Result<Option<Finding>, Halt<S>> {
        if self.passed.contains(log) {
            return Ok(None);
        }
        let is_hasty = self.sets_aside && log.len() > 2 * NEVER_SET_ASIDE;
        if is_hasty && self.has_set_aside {
            self.tally.set_aside += 1;
            return Ok(None);
        }
        let history = self.subject.history(log);
        let hasty = is_hasty.then(|| self.checker.clone().timeout(LONG_CHECK));
        match hasty.as_ref().unwrap_or(self.checker).check(
            &*self.subject.spec,
            &history,
            self.condition,
        ) {
            Verdict::Holds(_) => self.tally.histories += 1,
            Verdict::Violated(violation) => return Ok(Some(Finding::Violation(violation))),
            Verdict::Unknown(_) if is_hasty => {
                self.has_set_aside = true;
                self.tally.set_aside += 1;
                self.tally.cuts.add(Cut::SetAside);
                return Ok(None);
            }
            Verdict::Unknown(unknown) => {
                return Err(Halt::Unknown(
                    crate::report::unchecked(&unknown),
                    Some(Box::new(history)),
                ));
            }
        }
        self.tally.had_second_call |= warning::has_second_call(&history);
        if !self.tally.had_overlap {
            self.tally.had_overlap = history.overlap() > 0.0;
            self.sample = Some(history);
        }
        self.remember(log);
        Ok(None)
    }

    fn remember(&mut self, log: &Log<S>) {
        if self.remembered > MOST_REMEMBERED {
            self.passed.clear();
            self.aids.clear();
            self.remembered = 0;
        }
        self.remembered += log.len();
        self.passed.insert(log.clone());
    }
}
