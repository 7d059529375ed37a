//! Whether an execution shows a lack of progress. The scheduler says where calls were stuck, and the
//! specification whether they may be.

use std::borrow::Cow;
use std::collections::{BTreeMap, HashMap};

use histcheck_core::{Progress, Spec};
use histcheck_runtime::{Cut, Fairness, Kind, MOST_THREADS, Record, Sign, Stuck};
use histcheck_text::english::count;

use crate::blocking::Standstills;
use crate::judge::Judge;
use crate::log::{Event, Log};
use crate::settings::Settings;

/// One call is kept from finishing for no more steps than this.
const MOST_STARVED_STEPS: u64 = 10_000;
const MOST_REMEMBERED: usize = 1 << 14;

#[derive(Default)]
pub struct Referee {
    /// For a log and a set of threads, whether their calls may be blocked at its end.
    may_wait: HashMap<(Log, u64), bool, foldhash::fast::RandomState>,
    /// For each operation, by its name.
    pub most_steps: BTreeMap<Cow<'static, str>, u64>,
    pub has_allocated: bool,
    /// Why the first execution that could not be judged could not. The search goes on, as another may fail.
    pub doubt: Option<String>,
}

#[derive(Clone)]
struct Running {
    name: Cow<'static, str>,
    is_blocking: bool,
    invocation: usize,
    steps: u64,
}

/// How many calls a thread is to make at most, to keep one call of another from finishing.
pub fn most_starving_calls(settings: &Settings) -> usize {
    settings.most_steps.min(MOST_STARVED_STEPS) as usize + 1
}

impl Referee {
    /// The first calls that should have got on, with the log up to there. An error says why it cannot be told.
    pub fn judge(
        &mut self,
        judge: &Judge,
        record: &Record,
        fairness: Fairness,
        log: &Log,
    ) -> Result<Option<(Stuck, Log)>, String> {
        let until = |stuck: &Stuck| {
            let is_logged = |kind| matches!(kind, Kind::Invoke | Kind::Return);
            first_events(
                log,
                record.events[..stuck.end].iter().filter(|it| is_logged(it.kind)).count(),
            )
        };
        let mut unproved = None;
        for stuck in &record.stuck {
            let log = until(stuck);
            match stuck.sign {
                _ if self.may_wait(&judge.standstills(), &log, stuck.threads)? => {}
                Sign::Count(_) => unproved = unproved.or(Some(*stuck)),
                _ => return Ok(Some((*stuck, log))),
            }
        }
        let overrun = self.count_steps(judge, record, fairness, log)?;
        Ok(overrun.or(unproved).map(|stuck| (stuck, until(&stuck))))
    }

    fn may_wait(
        &mut self,
        standstills: &Standstills<'_>,
        log: &Log,
        threads: u64,
    ) -> Result<bool, String> {
        if self.may_wait.len() > MOST_REMEMBERED {
            self.may_wait.clear();
        }
        let key = (log.clone(), threads);
        let may_wait = self
            .may_wait
            .get(&key)
            .map_or_else(|| standstills.may_wait(log, threads), |&it| Ok(it))?;
        self.may_wait.insert(key, may_wait);
        Ok(may_wait)
    }

    /// Gives the first call that takes more than its bound.
    fn count_steps(
        &mut self,
        judge: &Judge,
        record: &Record,
        fairness: Fairness,
        log: &Log,
    ) -> Result<Option<Stuck>, String> {
        let Settings { subject, progress, most_steps, .. } = &*judge.settings;
        let counts = *progress == Progress::WaitFree;
        let mut ops = log
            .iter()
            .filter_map(|event| if let Event::Invoke(_, op) = event { Some(op) } else { None });
        let (mut running, mut logged, mut longest) = (vec![None; MOST_THREADS], 0, 0);
        for (index, event) in record.events.iter().enumerate() {
            logged += usize::from(matches!(event.kind, Kind::Invoke | Kind::Return));
            let (call, threads) = (&mut running[usize::from(event.thread)], 1 << event.thread);
            match (event.kind, call) {
                (Kind::Invoke, call) => {
                    *call = ops.next().map(|op| Running {
                        name: if counts { subject.spec.describe(op).name } else { Cow::default() },
                        is_blocking: subject.is_blocking(op),
                        invocation: index,
                        steps: 0,
                    });
                }
                (Kind::Return, call) => {
                    if let Some(Running { name, steps, .. }) = call.take().filter(|_| counts) {
                        let most = self.most_steps.entry(name).or_default();
                        (*most, longest) = (steps.max(*most), steps.max(longest));
                    }
                }
                (kind, Some(call)) if event.is_step() => {
                    self.has_allocated |= matches!(kind, Kind::Alloc | Kind::Free);
                    let is_excused = !counts
                        || call.is_blocking
                            && self.may_wait(
                                &judge.standstills(),
                                &first_events(log, logged),
                                threads,
                            )?;
                    call.steps += u64::from(!is_excused);
                    if call.steps > *most_steps {
                        let sign = Sign::Overrun(*most_steps);
                        return Ok(Some(Stuck {
                            threads,
                            sign,
                            start: call.invocation,
                            end: index + 1,
                        }));
                    }
                }
                _ => {}
            }
        }
        let has_outlasted =
            matches!(fairness, Fairness::Starving(_)) && longest >= MOST_STARVED_STEPS;
        if has_outlasted || (counts && record.cuts.has(Cut::LongCall)) {
            return Err(format!(
                "a call took {} or more, and no more are counted; give `wait_free` a lower bound",
                count(longest, "step")
            ));
        }
        Ok(None)
    }
}

/// The log up to so many invocations and returns.
fn first_events(log: &Log, mut count: usize) -> Log {
    let is_due = |event: &&Event| {
        let is_due = count > 0;
        count -= usize::from(is_due && matches!(event, Event::Invoke(..) | Event::End(..)));
        is_due
    };
    log.iter().take_while(is_due).cloned().collect()
}
