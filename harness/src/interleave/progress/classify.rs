//! The conditions and the class of progress of one object, and what the paper makes of them.

use std::collections::BTreeSet;
use std::fmt;

use histcheck_core::{Condition, Progress, Spec};

use super::ruled_out;
use crate::failure::Ending;
use crate::interleave::{Interleave, search};
use crate::report::Run;
use crate::runner::run_all;
use crate::settings::Settings;
use crate::{Error, Finding, Verdict};

/// The bound for a call of a wait-free object, unless one is given.
const DEFAULT_STEPS: u64 = 1000;

/// Which conditions an object satisfies, its class of progress, and what a client may conclude by Dongol and
/// Groves's "Contextual trace refinement for concurrent objects". [`Interleave::classify`] makes it.
#[derive(Clone, Debug)]
#[must_use = "a failure goes unnoticed unless the report is read"]
pub struct Classified {
    conditions: Vec<(Condition, Verdict, String)>,
    progress: Option<Progress>,
    /// What each run of progress came to, from the one that asked for the least.
    reasons: Vec<String>,
    warnings: BTreeSet<String>,
}

impl<S: Spec + Send + 'static> Interleave<S> {
    /// Makes a run for each condition and each class of progress that the others leave open. An object counts as
    /// wait-free within 1,000 steps, or within the bound of [`wait_free`](Self::wait_free).
    ///
    /// # Errors
    ///
    /// As for [`run`](Self::run).
    pub fn classify(self) -> Result<Classified, Error> {
        let has_bound = self.settings.progress == Progress::WaitFree;
        let steps = if has_bound { self.settings.most_steps } else { DEFAULT_STEPS };
        let settings = Settings {
            classifies: true,
            progress: Progress::Blocking,
            most_steps: u64::MAX,
            ..self.settings
        };
        let mut classified = Classified {
            conditions: Vec::new(),
            progress: None,
            reasons: Vec::new(),
            warnings: BTreeSet::new(),
        };
        classified.find_conditions(&settings)?;
        classified.find_progress(&settings, steps)?;
        Ok(classified)
    }
}

impl Classified {
    fn run(&mut self, settings: Settings) -> Result<Run, Error> {
        let run = run_all(settings, &mut |settings| Ok(search(settings)?.0))?.0.swap_remove(0);
        self.warnings.extend(run.warnings.iter().cloned());
        Ok(run)
    }

    fn find_conditions(&mut self, settings: &Settings) -> Result<(), Error> {
        for &condition in Condition::ALL {
            let (verdict, reason) = if self.verdict(Condition::Lin) == Verdict::Holds {
                (Verdict::Holds, "as lin does".into())
            } else {
                let run = self.run(Settings { condition, ..settings.clone() })?;
                let verdict = match &run.ending {
                    Ending::Passed(_) => Verdict::Holds,
                    Ending::Failed(failure) if matches!(failure.finding, Finding::Violation(_)) => {
                        Verdict::Violated
                    }
                    Ending::Failed(_) | Ending::Undecided(..) => Verdict::Unknown,
                };
                (verdict, run.message())
            };
            self.conditions.push((condition, verdict, reason));
        }
        Ok(())
    }

    fn find_progress(&mut self, settings: &Settings, steps: u64) -> Result<(), Error> {
        let mut lacks = None;
        for progress in [Progress::WaitFree, Progress::LockFree, Progress::ObstructionFree] {
            if lacks.is_some_and(|lacks| lacks <= progress) {
                continue;
            }
            let most_steps = if progress == Progress::WaitFree { steps } else { u64::MAX };
            let run = self.run(Settings {
                progress,
                most_steps,
                condition: Condition::Lin,
                ..settings.clone()
            })?;
            if matches!(run.ending, Ending::Passed(_)) {
                self.progress = Some(progress);
                return Ok(());
            }
            self.reasons.insert(0, run.message());
            lacks = run
                .failure()
                .and_then(|failure| ruled_out(&failure.finding))
                .filter(|&it| it <= progress);
            if lacks.is_none() {
                return Ok(());
            }
        }
        self.progress = Some(Progress::Blocking);
        Ok(())
    }

    /// It is unknown if its run failed in another way, such as by a data race.
    pub fn verdict(&self, condition: Condition) -> Verdict {
        self.conditions.iter().find(|row| row.0 == condition).map_or(Verdict::Unknown, |row| row.1)
    }

    /// The strongest class that the object has, unless that is unknown.
    pub fn progress(&self) -> Option<Progress> {
        self.progress
    }

    /// Whether the paper lets the object replace its specification under any scheduler: it is linearizable, and
    /// lock-free.
    pub fn refines(&self) -> bool {
        self.verdict(Condition::Lin) == Verdict::Holds && self.progress >= Some(Progress::LockFree)
    }

    fn conclusion(&self) -> &'static str {
        let holds = |condition| self.verdict(condition) == Verdict::Holds;
        match (self.verdict(Condition::Lin), self.progress) {
            (Verdict::Violated, _) if holds(Condition::Sc) => {
                "Sc is not enough: even threads that share nothing else may tell it from its specification (Theorem 4)."
            }
            (Verdict::Violated, _) if holds(Condition::Qc) => {
                "Qc is not enough: even threads that share nothing else may tell it from its specification (Theorem 5)."
            }
            (Verdict::Violated, _) => "A client may tell it from its specification.",
            (Verdict::Unknown, _) | (_, None) => {
                "Nothing follows until lin and progress are known."
            }
            (_, Some(Progress::LockFree | Progress::WaitFree)) => {
                "It has minimal progress under any scheduler. So no client can tell it from its specification (Theorem 3)."
            }
            (_, Some(Progress::ObstructionFree)) => {
                "It has minimal progress, and so may replace its specification (Theorem 3), only under a scheduler that lets a call run alone."
            }
            (_, Some(Progress::Blocking)) => {
                "It has minimal progress, and so may replace its specification (Theorem 3), only under a scheduler that lets every thread go on."
            }
        }
    }
}

impl fmt::Display for Classified {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (condition, verdict, reason) in &self.conditions {
            writeln!(f, "{:8}  {verdict}: {reason}", condition.name())?;
        }
        writeln!(f, "progress  {}", self.progress.map_or("unknown", Progress::name))?;
        self.reasons.iter().try_for_each(|reason| writeln!(f, "  {reason}"))?;
        self.warnings.iter().try_for_each(|warning| writeln!(f, "  warning: {warning}"))?;
        write!(f, "{}\nWhat holds is as far as the searches went.", self.conclusion())
    }
}
