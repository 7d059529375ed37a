//! Checks one history that has been read, whatever its specification.

use std::io::Write;
use std::path::Path;
use std::time::{Duration, Instant};

use histcheck::format::{Builtin, Error, Recording, Sources};
use histcheck::internal::isolation::{self, Judged, Level, Transactions};
use histcheck::internal::{AnyBuiltin, Compact, Visitor};
use histcheck::report::Page;
use histcheck::spec::HistoryOf;
use histcheck::{Checked, Checker, Condition, Spec};

use super::check::CheckArguments;
use super::file_report::FileReport;
use super::findings::{CheckedHistory, ReadFile};
use super::levels::{self, LevelCheck};
use super::paths::Paths;
use super::{reading, usual_checker};
use crate::options::{Conditions, Levels};

pub struct Judge<'a> {
    pub arguments: &'a CheckArguments,
    pub checker: Checker,
    pub path: &'a Path,
    pub file: ReadFile<'a>,
    pub in_folder: Option<&'a Paths>,
    pub started: Instant,
    pub with_nil_reads: Option<Recording>,
    pub is_last: bool,
}

impl Visitor for Judge<'_> {
    type Output = FileReport;

    fn visit<S: Builtin>(mut self, spec: S, history: HistoryOf<S>, sources: Sources) -> FileReport {
        if let Some(Levels(levels)) = &self.arguments.isolation {
            self.file.read_time = self.started.elapsed();
            let page = || Page::new(&spec, &history).title(self.file.name).sources(&sources);
            let draw = |results: &[Judged], out: &mut dyn Write| {
                isolation::with_levels(page(), results).write(out)
            };
            let report =
                self.levels(levels, &sources).run(Transactions::of(&spec, &history), Some(&draw));
            self.free(history);
            return report;
        }
        let results = self.check(&spec, &history, &sources);
        let violated = results.iter().filter(|checked| checked.verdict.is_violated());
        let violated: Vec<_> = violated.map(|checked| checked.condition).collect();
        // Within a transaction nil says that the key was absent, and ignoring that hides lost updates.
        let has_transactions =
            || history.calls().iter().any(|it| spec.describe(it.op()).name == "txn");
        let hinge_on_nil_reads = match self.with_nil_reads.take() {
            Some(recording) if !violated.is_empty() && !has_transactions() => {
                holding_without_nil_reads::<S>(recording, &self.briefly(), &violated)
            }
            _ => Vec::new(),
        };
        self.report(&spec, history, &sources, results, &hinge_on_nil_reads)
    }
}

impl Judge<'_> {
    pub fn run(mut self, recording: Recording) -> Result<FileReport, String> {
        let CheckArguments { program, reading, budget, .. } = self.arguments;
        if !program.is_given() {
            return self.built_in(recording).map_err(|error| error.to_string());
        }
        let (init, file) = (reading.program_init(&recording), reading::shown(self.path));
        program.run((recording, &file), init, Some(budget.timeout), |program, history, sources| {
            let results = self.check(program, &history, &sources);
            program.ask_again();
            self.report(program, history, &sources, results, &[])
        })
    }

    /// The calls are unpacked only if what is asked cannot be had without.
    fn built_in(mut self, recording: Recording) -> Result<FileReport, Error> {
        let CheckArguments { isolation, output, budget, condition: Conditions(conditions), .. } =
            self.arguments;
        if let Some(Levels(levels)) = isolation {
            let packed = (!output.wants_page()).then(|| recording.transactions()).flatten();
            let Some((all, lines)) = packed else { return recording.decode(self) };
            let sources = if output.wants_core() { recording.sources().clone() } else { lines };
            drop(recording);
            self.file.read_time = self.started.elapsed();
            return Ok(self.levels(levels, &sources).run(Ok(all), None));
        }
        let confirming = Instant::now();
        if let Some(report) = output.confirm(&self.file, &recording, &self.checker, conditions) {
            return Ok(report);
        }
        self.checker = self.checker.timeout(budget.timeout.saturating_sub(confirming.elapsed()));
        let recording = recording.unpacked()?;
        // Only a Jepsen user has reason to expect Knossos's reading of nil, and only of registers.
        let may_hinge = recording.format().name() == "jepsen"
            && recording.has_nil_reads()
            && recording.spec_name().is_ok_and(|spec| ["register", "map"].contains(&spec.name()));
        self.with_nil_reads = may_hinge.then(|| recording.clone());
        recording.decode(self)
    }

    fn levels<'s>(&'s self, levels: &'s [Level], sources: &'s Sources) -> LevelCheck<'s> {
        let CheckArguments { output, budget, .. } = self.arguments;
        let Self { file, checker, in_folder, .. } = self;
        LevelCheck { levels, file, sources, checker, output, budget, in_folder: *in_folder }
    }

    fn check<S: Spec>(
        &mut self,
        spec: &S,
        history: &HistoryOf<S>,
        sources: &Sources,
    ) -> Vec<Checked<S::Ret>> {
        self.file.read_time = self.started.elapsed();
        let mut conditions = self.arguments.condition.0.clone();
        conditions.retain(|&condition| reading::lacks_for(condition, sources).is_none());
        self.checker.check_all(spec, history, &conditions)
    }

    /// For answers that are only notes, and so get little more time than the verdict took.
    fn briefly(&self) -> Checker {
        let time = (self.started.elapsed() * 4).max(Duration::from_secs(1));
        self.checker.clone().timeout(time.min(self.arguments.budget.timeout))
    }

    fn report<S: Spec>(
        &self,
        spec: &S,
        history: HistoryOf<S>,
        sources: &Sources,
        results: Vec<Checked<S::Ret>>,
        hinge_on_nil_reads: &[Condition],
    ) -> FileReport {
        let Self { arguments, path, file, .. } = self;
        let is_violated = results.iter().any(|it| it.verdict.is_violated());
        let usual_checker = (file.format.name() == "jepsen" && is_violated)
            .then(|| usual_checker::note(spec, &history, sources))
            .flatten();
        let weaker_levels =
            is_violated.then(|| levels::note(spec, &history, sources, &self.briefly()));
        let mut report = FileReport::default();
        let subject = CheckedHistory {
            file,
            spec,
            history: &history,
            sources,
            in_folder: self.in_folder,
            budget: &arguments.budget,
            hinge_on_nil_reads,
            usual_checker,
            weaker_levels: weaker_levels.flatten(),
        };
        arguments.output.verdicts(&subject, results, &mut report);
        for &condition in &arguments.condition.0 {
            if let Some(lack) = reading::lacks_for(condition, sources) {
                let message = format!("{}: {lack}", reading::shown(path));
                arguments.output.error(file.name, &[condition.name()], &message, &mut report);
            }
        }
        self.free(history);
        report
    }

    fn free<T>(&self, history: T) {
        if self.is_last {
            // The process is about to end, which frees millions of calls faster than dropping them.
            std::mem::forget(history);
        }
    }
}

fn holding_without_nil_reads<S: Builtin>(
    recording: Recording,
    checker: &Checker,
    conditions: &[Condition],
) -> Vec<Condition> {
    let Ok((spec, history)) = recording.without_nil_reads().decode_as::<S>() else {
        return Vec::new();
    };
    let results = checker.check_all(&spec, &history, conditions).into_iter();
    results.filter(|checked| checked.verdict.holds()).map(|checked| checked.condition).collect()
}
