//! The one way to judge an execution, by its log and by what its runner saw.

use std::collections::HashSet;
use std::sync::Arc;

use histcheck_core::{Condition, Verdict};

use crate::any::{AnyHistory, Op};
use crate::blocking::Standstills;
use crate::failure::{AnyFailure, Ending, unchecked};
use crate::generate::LONG_CHECK;
use crate::log::{Log, count_calls};
use crate::settings::Settings;
use crate::{Finding, Scenario, known};

/// A history of up to this many calls is not long, and gets the checker's whole budget.
const NEVER_SET_ASIDE: usize = 16;
/// The events of all the logs that are remembered to pass, and of one. A longer one seldom recurs.
const MOST_REMEMBERED: usize = 1 << 20;
const LONGEST_REMEMBERED: usize = 4096;

type Logs = HashSet<Log, foldhash::fast::RandomState>;

/// It checks each distinct history once.
pub(crate) struct Judge {
    pub settings: Arc<Settings>,
    /// Whether a long history that is slow to check is set aside, and does not end the run.
    pub sets_aside: bool,
    /// Whether one has been. Until this is cleared, no other long one is checked.
    pub has_set_aside: bool,
    pub passed: Logs,
    rightly_blocked: Logs,
    remembered: usize,
    pub seen: Seen,
}

/// What the histories that held were like.
#[derive(Default)]
pub(crate) struct Seen {
    pub histories: u64,
    pub set_aside: u64,
    /// Whether any thread made two calls in one of them.
    had_second_call: bool,
    /// The one with the most overlapping calls, and their number.
    pub sample: Option<AnyHistory>,
    pub most_overlapping: usize,
}

#[expect(clippy::large_enum_variant, reason = "it is looked at at once")]
pub(crate) enum Ruling {
    Passes,
    /// It looks like a failure that has been listed.
    Known,
    /// Calls are stuck, and the specification leaves them blocked.
    RightlyBlocked,
    Ends(Ending),
}

impl Ruling {
    pub fn ending(self) -> Option<Ending> {
        if let Self::Ends(ending) = self { Some(ending) } else { None }
    }
}

impl Judge {
    pub fn new(settings: Arc<Settings>) -> Self {
        let (passed, rightly_blocked, seen) = Default::default();
        let (sets_aside, has_set_aside) = (false, false);
        Self { settings, sets_aside, has_set_aside, passed, rightly_blocked, remembered: 0, seen }
    }

    pub fn standstills(&self) -> Standstills<'_> {
        let Settings { subject, condition, checker, .. } = &*self.settings;
        Standstills { subject, condition: *condition, checker }
    }

    /// `finding` is what the runner saw go wrong, if anything.
    pub fn judge(
        &mut self,
        scenario: &Scenario<Op>,
        log: &Log,
        finding: Option<Finding>,
    ) -> Ruling {
        match finding {
            None => self.check(scenario, log),
            Some(stuck @ (Finding::Deadlock | Finding::Livelock)) => {
                self.judge_standstill(scenario, log, stuck)
            }
            Some(finding) => self.fail(scenario, log, finding),
        }
    }

    /// For an execution whose open calls are stuck, as `stuck` says.
    pub fn judge_standstill(
        &mut self,
        scenario: &Scenario<Op>,
        log: &Log,
        stuck: Finding,
    ) -> Ruling {
        if self.rightly_blocked.contains(log) {
            return Ruling::RightlyBlocked;
        }
        let history = self.settings.subject.history(log);
        match self.standstills().finding(&history, stuck) {
            Ok(Some(finding)) => self.fail(scenario, log, finding),
            Ok(None) => {
                self.seen.add(log, history);
                self.remember(log, |judge| &mut judge.rightly_blocked);
                Ruling::RightlyBlocked
            }
            Err(reason) => Ruling::Ends(Ending::Undecided(reason, Some(history))),
        }
    }

    /// How a run ends that cannot go on after calls were rightly blocked.
    pub fn hopeless(&self, log: &Log) -> Ending {
        let history = self.settings.subject.history(log);
        Ending::Undecided(self.standstills().hopeless(&history), Some(history))
    }

    /// For a run that will not meet the same logs again.
    pub fn forget(&mut self) {
        self.passed.clear();
        self.rightly_blocked.clear();
        self.remembered = 0;
    }

    fn check(&mut self, scenario: &Scenario<Op>, log: &Log) -> Ruling {
        if log.len() <= LONGEST_REMEMBERED && self.passed.contains(log) {
            return Ruling::Passes;
        }
        let is_hasty = self.sets_aside && log.len() > 2 * NEVER_SET_ASIDE;
        if is_hasty && self.has_set_aside {
            self.seen.set_aside += 1;
            return Ruling::Passes;
        }
        let Settings { subject, condition, checker, .. } = &*self.settings;
        let history = subject.history(log);
        let hasty = is_hasty.then(|| checker.clone().timeout(LONG_CHECK));
        let ruling =
            match hasty.as_ref().unwrap_or(checker).check(&*subject.spec, &history, *condition) {
                Verdict::Holds(_) => {
                    self.seen.add(log, history);
                    Ruling::Passes
                }
                Verdict::Violated(violation) => {
                    self.fail(scenario, log, Finding::Violation(violation))
                }
                Verdict::Unknown(_) if is_hasty => {
                    self.has_set_aside = true;
                    self.seen.set_aside += 1;
                    return Ruling::Passes;
                }
                Verdict::Unknown(unknown) => {
                    Ruling::Ends(Ending::Undecided(unchecked(&unknown), Some(history)))
                }
            };
        if !matches!(ruling, Ruling::Ends(_)) {
            self.remember(log, |judge| &mut judge.passed);
        }
        ruling
    }

    fn fail(&self, scenario: &Scenario<Op>, log: &Log, finding: Finding) -> Ruling {
        let Settings { subject, known, .. } = &*self.settings;
        let failure = AnyFailure::new(finding, subject, scenario, log);
        match known::is_among(known, &subject.spec, &failure) {
            true => Ruling::Known,
            false => Ruling::Ends(Ending::Failed(failure)),
        }
    }

    fn remember(&mut self, log: &Log, among: fn(&mut Self) -> &mut Logs) {
        if self.remembered > MOST_REMEMBERED {
            self.forget();
        }
        if log.len() <= LONGEST_REMEMBERED {
            self.remembered += log.len();
            among(self).insert(log.clone());
        }
    }
}

impl Seen {
    fn add(&mut self, log: &Log, history: AnyHistory) {
        let (calls, most_overlapping) = count_calls(log);
        let had_second_call = calls > history.threads().len();
        self.merge(Self {
            histories: 1,
            set_aside: 0,
            had_second_call,
            sample: Some(history),
            most_overlapping,
        });
    }

    pub fn merge(&mut self, other: Self) {
        self.histories += other.histories;
        self.set_aside += other.set_aside;
        self.had_second_call |= other.had_second_call;
        if self.sample.is_none() || other.most_overlapping > self.most_overlapping {
            (self.sample, self.most_overlapping) = (other.sample, other.most_overlapping);
        }
    }

    /// Why a pass means little, if it is for the condition's sake.
    pub fn nothing_ordered(&self, condition: Condition) -> Option<String> {
        (condition == Condition::Sc && !self.had_second_call)
            .then(|| "sc orders nothing, as no thread makes two calls".into())
    }
}
