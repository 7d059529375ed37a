//! Checking some [isolation levels](crate::isolation) of one history, and explaining their violations.

mod confirm;
mod explain;

use std::time::{Duration, Instant};

use crate::check::Doubted;
use crate::deadline::Deadline;
use crate::explain::Explanation;
use crate::isolation::{Engine, Level, Reads, Unfit, Verdict};
use crate::spec::shape::{Transactions, Versions};
use crate::{Checker, Unknown};
pub use confirm::confirm;

/// A level's verdict.
#[derive(Debug)]
pub struct Judged {
    /// The level that was checked.
    pub level: Level,
    /// What was found.
    pub verdict: Verdict,
    /// The time from the start of the check until then.
    pub elapsed: Duration,
    /// Why it is violated, once [`Judge::explain`] has been asked.
    pub explanation: Option<Explanation>,
}

impl Judged {
    /// Whether a plain search has found the core to be violated too.
    pub fn is_confirmed(&self) -> bool {
        self.explanation.as_ref().is_some_and(|it| it.has_plain_run == Some(false))
    }
}

/// Checks some levels of one history.
#[derive(Debug)]
pub struct Judge<'a> {
    all: &'a Transactions,
    levels: Vec<Level>,
    /// Where reads must be of committed writes, and where they need not. Either is empty if no level asks.
    clean: Versions,
    dirty: Versions,
    started: Instant,
}

impl<'a> Judge<'a> {
    /// # Errors
    ///
    /// If a value is written to a key twice, by transactions that did not fail.
    pub fn new(all: &'a Transactions, levels: &[Level]) -> Result<Self, Unfit> {
        let started = Instant::now();
        let versions = |may_be_dirty: bool| match levels
            .iter()
            .any(|level| (level.reads == Reads::Uncommitted) == may_be_dirty)
        {
            true => Versions::new(all, may_be_dirty).map_err(|it| Unfit::of_repeat(all, it)),
            false => Ok(Versions::default()),
        };
        let levels = Level::ALL.iter().copied().filter(|level| levels.contains(level)).collect();
        Ok(Self { all, levels, clean: versions(false)?, dirty: versions(true)?, started })
    }

    fn versions(&self, level: Level) -> &Versions {
        if level.reads == Reads::Uncommitted { &self.dirty } else { &self.clean }
    }

    /// The verdicts, the strongest level first. Each level but the last gets half of the time that is left.
    pub fn check(&self, checker: &Checker) -> Vec<Judged> {
        let whole = Deadline::after(checker.timeout.saturating_sub(self.started.elapsed()));
        let mut results: Vec<Judged> = Vec::new();
        for &level in &self.levels {
            let settles =
                |it: &&Judged| matches!(it.verdict, Verdict::Holds(_)) && it.level.implies(level);
            let verdict =
                results.iter().find(settles).map(|it| it.verdict.clone()).unwrap_or_else(|| {
                    let deadline =
                        whole.first_of(if self.levels.last() == Some(&level) { 1 } else { 2 });
                    let (all, versions) = (self.all, self.versions(level));
                    Engine { all, versions, checker, deadline, wants_all: true }.decide(level)
                });
            let elapsed = self.started.elapsed();
            for stronger in results.iter_mut().filter(|it| it.level.implies(level)) {
                if let (Verdict::Unknown(_), Verdict::Violated(_)) = (&stronger.verdict, &verdict) {
                    (stronger.verdict, stronger.elapsed) = (verdict.clone(), elapsed);
                }
            }
            results.push(Judged { level, verdict, elapsed, explanation: None });
        }
        results
    }

    /// Gives a violation its core, within the checker's budget. If a plain search finds an order for
    /// that core, the verdict becomes unknown.
    pub fn explain(&self, judged: &mut Judged, checker: &Checker) {
        let Verdict::Violated(anomalies) = &mut judged.verdict else { return };
        let history = (self.all, self.versions(judged.level));
        let explanation = explain::explain(history, judged.level, anomalies, checker);
        match explanation.has_plain_run {
            Some(true) => judged.verdict = Verdict::Unknown(Unknown::doubting(Doubted::Refutation)),
            _ => judged.explanation = Some(explanation),
        }
    }
}

/// Those of the levels that hold which no other of them implies.
pub fn strongest(results: &[Judged]) -> Vec<Level> {
    let holding =
        || results.iter().filter(|it| matches!(it.verdict, Verdict::Holds(_))).map(|it| it.level);
    holding()
        .filter(|&level| !holding().any(|other| other != level && other.implies(level)))
        .collect()
}
