//! A subject's scenarios, as a program whose schedules can be searched.

use std::collections::HashMap;
use std::sync::Arc;

use histcheck_core::{Condition, Progress};
use histcheck_interleave::{Executor, Halt, Program, Session, SessionSettings};
use histcheck_runtime::{Fairness, Plan, Sign};

use super::progress::{Referee, most_starving_calls};
use super::{object, orders, player};
use crate::any::{AnyHistory, Op};
use crate::blocking::Aid;
use crate::failure::{AnyFailure, Ending};
use crate::judge::{Judge, Ruling};
use crate::log::Event;
use crate::log::Log;
use crate::settings::Settings;
use crate::{Finding, Scenario, known};
use histcheck_core::Outcome;
use histcheck_runtime::Scheduler;

/// The standstills whose aid is remembered.
const MOST_AIDS: usize = 1 << 14;
/// Each execution that stops leaves threads behind, so only this many are passed over as known.
const MOST_KNOWN_STOPS: u64 = 1000;

pub(super) struct Scenarios {
    pub judge: Judge,
    /// The history to show for the last execution that was unknown.
    pub undecided: Option<AnyHistory>,
    /// For each log at a standstill, with whether each thread is idle there.
    aids: HashMap<(Log, Vec<bool>), Aid, foldhash::fast::RandomState>,
    known_stops: u64,
    /// Whether calls are made with no regard to real time, and judged in each order that they allow.
    pub skips_real_time: bool,
    pub last_log: Log,
    /// That of each plan which has none of its own.
    pub fairness: Fairness,
    pub referee: Referee,
}

impl Scenarios {
    /// Does `work` on a new scheduler, or says why there can be none.
    pub fn run<T: Send>(
        settings: &Settings,
        work: impl FnOnce(&mut Executor<'_, Self>) -> T + Send,
    ) -> Result<T, String> {
        let Settings { detectors, patience, seed, .. } = settings;
        let (patience, seed, is_harness) = (*patience, seed.unwrap_or(0), object::is_harness);
        let judge = Judge::new(Arc::new(settings.clone()));
        let program = Self {
            judge,
            undecided: None,
            aids: HashMap::default(),
            known_stops: 0,
            skips_real_time: false,
            last_log: Log::new(),
            fairness: Fairness::Fair,
            referee: Referee::default(),
        };
        Executor::run(SessionSettings { detectors, patience, seed, is_harness }, program, work)
    }

    fn play(
        &mut self,
        session: &mut Session<'_>,
        scenario: &Scenario<Op>,
        plan: &Plan,
    ) -> (Log, Option<Finding>) {
        if self.aids.len() > MOST_AIDS {
            self.aids.clear();
        }
        let standstills = self.judge.standstills();
        let mut execution = session.host::<Scheduler>().begin(plan, scenario.thread_count());
        let is_timed = standstills.condition != Condition::Sc && !self.skips_real_time;
        if plan.is_warm {
            execution.warm_up(&mut |execution| {
                player::warm_up(standstills.subject, scenario, execution)
            });
        }
        let starving_calls = matches!(plan.fairness, Fairness::Starving(_))
            .then(|| most_starving_calls(&self.judge.settings));
        let played = player::play_once(
            standstills.subject,
            scenario,
            &mut execution,
            is_timed,
            starving_calls,
            &mut |log, is_idle| {
                let entry = self.aids.entry((log.clone(), is_idle.into()));
                entry.or_insert_with(|| standstills.aid(log, is_idle)).clone()
            },
        );
        if self.judge.settings.detectors.leaks {
            let results = played.0.iter().filter_map(|event| match event {
                Event::End(_, Outcome::Returned(result)) => Some(result.addresses()),
                _ => None,
            });
            execution.find_leaks(&Vec::from_iter(results));
        }
        execution.end();
        played
    }

    fn judge_history(
        &mut self,
        session: &Session<'_>,
        scenario: &Scenario<Op>,
        log: &Log,
    ) -> Ruling {
        if !self.skips_real_time {
            return self.judge.judge(scenario, log, None);
        }
        let record = session.host.record();
        // An execution that is not whole repeats one that is.
        if !record.graph.is_whole || record.stop.is_some() {
            return Ruling::Passes;
        }
        let orders =
            orders::strictest(log, 2 * scenario.setup.len(), &record.graph.invoked_before_return);
        let mut rulings = orders.map(|order| self.judge.judge(scenario, &order, None));
        rulings.find(|ruling| !matches!(ruling, Ruling::Passes)).unwrap_or(Ruling::Passes)
    }

    /// For an execution in which nothing else has gone wrong.
    fn judge_progress(
        &mut self,
        session: &mut Session<'_>,
        scenario: &Scenario<Op>,
        plan: &Plan,
        log: &Log,
    ) -> Ruling {
        let reason =
            match self.referee.judge(&self.judge, session.host.record(), plan.fairness, log) {
                Ok(None) => return Ruling::Passes,
                Ok(Some((stuck, _))) if matches!(stuck.sign, Sign::Count(_)) => {
                    session.describe(stuck, scenario.thread_count())
                }
                Ok(Some((stuck, log))) => {
                    let finding = session.blame(stuck);
                    return self.judge(session, scenario, &log, finding);
                }
                Err(reason) => reason,
            };
        self.referee.doubt.get_or_insert(reason);
        Ruling::Passes
    }

    /// A finding's lines take long to look up, so it gets them here only to be told from those listed.
    fn judge(
        &mut self,
        session: &mut Session<'_>,
        scenario: &Scenario<Op>,
        log: &Log,
        finding: Finding,
    ) -> Ruling {
        if self.judge.settings.known.is_empty() || finding.is_stuck() {
            return self.judge.judge(scenario, log, Some(finding));
        }
        let with_lines = session.with_lines(finding.clone(), scenario.thread_count());
        match self.judge.judge(scenario, log, Some(with_lines)) {
            Ruling::Ends(Ending::Failed(failure)) => {
                Ruling::Ends(Ending::Failed(AnyFailure { finding, ..failure }))
            }
            ruling => ruling,
        }
    }
}

impl Program for Scenarios {
    type Failure = AnyFailure;

    fn execute(
        &mut self,
        session: &mut Session<'_>,
        scenario: &Scenario<Op>,
        plan: &Plan,
    ) -> Result<(), Halt<AnyFailure>> {
        let scenario = &*self.judge.settings.subject.with_spare_thread(scenario);
        let unfair = (plan.fairness == Fairness::Fair && self.fairness != Fairness::Fair)
            .then(|| Plan { fairness: self.fairness, ..plan.clone() });
        let plan = unfair.as_ref().unwrap_or(plan);
        let (log, own_finding) = self.play(session, scenario, plan);
        let (mut cause, ruling) = match session.finding(own_finding) {
            Some(finding) => (None, self.judge(session, scenario, &log, finding)),
            None => {
                let (cause, settings) =
                    (session.lack_of_control("the object"), &self.judge.settings);
                let checks_progress = settings.progress > Progress::Blocking && cause.is_none();
                // A thread that starves another repeats its values, which makes a history slow to check.
                let checks_history =
                    settings.checks_histories() && !matches!(plan.fairness, Fairness::Starving(_));
                match checks_history.then(|| self.judge_history(session, scenario, &log)) {
                    None | Some(Ruling::Passes) if checks_progress => {
                        (cause, self.judge_progress(session, scenario, plan, &log))
                    }
                    ruling => (cause, ruling.unwrap_or(Ruling::Passes)),
                }
            }
        };
        if matches!(ruling, Ruling::Known)
            && cause.is_none()
            && session.host.record().stop.is_some()
        {
            self.known_stops += 1;
            cause = (self.known_stops > MOST_KNOWN_STOPS)
                .then(|| "too many executions end in those that are listed".into());
        }
        let ending = match (ruling, cause) {
            (Ruling::Ends(ending), _) => ending,
            (Ruling::RightlyBlocked, _) => self.judge.hopeless(&log),
            (_, Some(cause)) => {
                Ending::Undecided(cause, Some(self.judge.settings.subject.history(&log)))
            }
            (Ruling::Passes | Ruling::Known, None) => {
                self.last_log = log;
                return Ok(());
            }
        };
        match ending {
            Ending::Passed(_) => Ok(()),
            Ending::Failed(failure) => Err(session.found(failure, plan)),
            Ending::Undecided(reason, history) => {
                self.undecided = history;
                Err(Halt::Unknown(reason))
            }
        }
    }

    /// A search goes on after a history is set aside, since a seed's executions must not depend on the
    /// machine's speed.
    fn begin_search(&mut self) {
        self.judge.has_set_aside = false;
    }

    fn expects_stuck_threads(&self) -> bool {
        known::has_stuck_threads(&self.judge.settings.known)
    }
}
