//! The small scenarios under the unfair schedules that a class must withstand.

use fastrand::Rng;
use histcheck_core::Progress;
use histcheck_interleave::{Covered, Deadline, Executor, Halt, Sweep};
use histcheck_runtime::{Cuts, Fairness, Plan};
use histcheck_text::english::count;

use crate::Scenario;
use crate::any::Op;
use crate::failure::AnyFailure;
use crate::interleave::program::Scenarios;
use crate::settings::{DEFAULT_PREEMPTIONS, Settings};

pub struct Trials {
    class: Progress,
    scenarios: usize,
    alone: Sweep,
    recurring: Sweep,
    /// Each thread that is to be starved, with its scenario, and how many have been.
    victims: Vec<(usize, u8)>,
    starved: usize,
}

impl Trials {
    pub fn new(settings: &Settings, scenarios: &[Scenario<Op>]) -> Self {
        let (class, bound) = (settings.progress, settings.bound().unwrap_or(DEFAULT_PREEMPTIONS));
        let for_class = |least: Progress| if class >= least { scenarios } else { &[] };
        let sweep = |least| Sweep::new(for_class(least).len(), Some(bound), false);
        let victims =
            for_class(Progress::WaitFree).iter().enumerate().flat_map(|(index, scenario)| {
                let busy = (0..scenario.thread_count())
                    .filter(|&thread| !scenario.calls_of(thread).is_empty());
                busy.map(move |thread| (index, thread as u8))
            });
        Self {
            class,
            scenarios: scenarios.len(),
            alone: sweep(Progress::ObstructionFree),
            recurring: sweep(Progress::LockFree),
            victims: victims.collect(),
            starved: 0,
        }
    }

    pub fn is_finished(&self) -> bool {
        self.alone.is_finished()
            && self.recurring.is_finished()
            && self.starved == self.victims.len()
    }

    /// It takes one preemption to stop a thread, and two for threads to restart each other.
    pub fn is_short_of_time(&self) -> bool {
        !has_reached(&self.alone, 1)
            || !has_reached(&self.recurring, 2)
            || self.starved < self.victims.len()
    }

    pub fn cuts(&self) -> Cuts {
        self.alone.covered.cuts | self.recurring.covered.cuts
    }

    /// Goes on for about so much work. What shows the gravest lack comes first within each bound.
    pub fn advance(
        &mut self,
        executor: &mut Executor<'_, Scenarios>,
        scenarios: &[Scenario<Op>],
        work: u64,
        deadline: Deadline,
    ) -> Result<(), Halt<AnyFailure>> {
        if has_reached(&self.alone, 1)
            && let Some(&(scenario, victim)) = self.victims.get(self.starved)
        {
            self.starved += 1;
            return executor.execute(
                &scenarios[scenario],
                &Plan { fairness: Fairness::Starving(victim), ..Plan::default() },
            );
        }
        let (sweep, fairness) = match self.alone.may_follow(&self.recurring) {
            true => (&mut self.alone, Fairness::Alone),
            false => (&mut self.recurring, Fairness::Recurring),
        };
        executor.program.fairness = fairness;
        sweep.advance(executor, scenarios, work, deadline)
    }

    /// That of a random scenario on so many threads.
    pub fn random_fairness(&self, rng: &mut Rng, threads: usize) -> Fairness {
        match (self.class, self.class > Progress::Blocking && rng.bool()) {
            (_, false) => Fairness::Fair,
            (Progress::WaitFree, _) if rng.u32(..3) == 0 => {
                Fairness::Starving(rng.usize(..threads) as u8)
            }
            (Progress::WaitFree | Progress::LockFree, _) => {
                [Fairness::Alone, Fairness::Together, Fairness::Recurring][rng.usize(..3)]
            }
            _ => Fairness::Alone,
        }
    }

    /// What they have covered, a line for each class.
    pub fn lines(&self) -> Vec<String> {
        let swept = |Covered { bound, .. }: Covered, how: &str| match bound {
            _ if self.scenarios == 0 => "only random scenarios".into(),
            None => "not finished under any bound".into(),
            Some(most) => {
                let preemptions = most.map_or("any number of preemptions".into(), |most| {
                    format!("up to {}", count(most, "preemption"))
                });
                format!("{}, with {preemptions}, {how}", count(self.scenarios, "scenario"))
            }
        };
        let starved = format!(
            "{} in which a call finished between each two steps of one thread",
            count(self.starved, "execution")
        );
        let lines = [
            (Progress::ObstructionFree, swept(self.alone.covered, "and then one thread alone")),
            (
                Progress::LockFree,
                swept(self.recurring.covered, "each again in every turn of its loop"),
            ),
            (Progress::WaitFree, starved),
        ];
        lines
            .iter()
            .filter(|(class, _)| *class <= self.class)
            .map(|(class, line)| format!("{class}: {line}"))
            .collect()
    }
}

fn has_reached(sweep: &Sweep, preemptions: usize) -> bool {
    sweep.is_finished() || sweep.covered.bound.flatten() >= Some(preemptions)
}
