//! `check --isolation`: the levels of one history, as text and as JSON.

use std::io::{self, Write};
use std::path::Path;

use histcheck::format::Sources;
use histcheck::internal::isolation::{self, Judge, Judged, Level, Transactions, Unfit, Verdict};
use histcheck::internal::{CommitOrder, words};
use histcheck::report::Terminal;
use histcheck::spec::HistoryOf;
use histcheck::{Checker, Spec};
use histcheck_text::english::listed;
use histcheck_text::{BOLD, PLAIN, escape};

use super::coverage::Coverage;
use super::evidence::{Evidence, Writer};
use super::file_report::FileReport;
use super::findings::ReadFile;
use super::paths::Paths;
use super::present::Output;
use super::{reading, verdict_text};
use crate::exit::{self, Status};
use crate::options::BudgetOptions;

/// Writes the page of a history with these verdicts.
type Draw<'a> = dyn Fn(&[Judged], &mut dyn Write) -> io::Result<()> + 'a;

pub struct LevelCheck<'a> {
    pub levels: &'a [Level],
    pub file: &'a ReadFile<'a>,
    pub sources: &'a Sources,
    pub checker: &'a Checker,
    pub output: &'a Output,
    pub budget: &'a BudgetOptions,
    /// Its places in the folder of `--out`.
    pub in_folder: Option<&'a Paths>,
}

/// Why the file does not say enough for a level.
pub fn lacks_for(level: Level, sources: &Sources) -> Option<&'static str> {
    if level.needs_times() && !sources.has_times() {
        Some("the history has no invocations")
    } else {
        (level.needs_threads() && !sources.has_threads()).then_some("the history has no processes")
    }
}

fn checkable(levels: &[Level], sources: &Sources) -> Vec<Level> {
    levels.iter().copied().filter(|&level| lacks_for(level, sources).is_none()).collect()
}

/// An error that names the file and the lines.
pub fn unfit(file: &Path, sources: &Sources, Unfit { events, cause }: &Unfit) -> String {
    let place = (!events.is_empty()).then(|| words::whereabouts(Some(sources), events) + ": ");
    format!("{}: {}{}", reading::shown(file), place.unwrap_or_default(), exit::printable(cause))
}

/// What the weaker levels make of transactions that violate a condition.
pub fn note<S: Spec>(
    spec: &S,
    history: &HistoryOf<S>,
    sources: &Sources,
    checker: &Checker,
) -> Option<String> {
    history.calls().first().filter(|call| spec.describe(call.op()).name == "txn")?;
    let all = Transactions::of(spec, history).ok()?;
    let results = Judge::new(&all, &checkable(Level::ALL, sources)).ok()?.check(checker);
    let holding = names(&isolation::strongest(&results));
    let holding = (!holding.is_empty()).then(|| format!("--isolation {} holds", holding.join(",")));
    // The condition's own core may show only a milder anomaly.
    let weakest = results.iter().rev().find_map(|judged| {
        let found = Some(anomalies(judged)).filter(|found| !found.is_empty())?;
        (!judged.level.implies(Level::ALL[0]))
            .then(|| format!("{} is violated, by {}", judged.level, found[0]))
    });
    Some(Vec::from_iter(holding.into_iter().chain(weakest)).join("; "))
        .filter(|note| !note.is_empty())
}

fn names(levels: &[Level]) -> Vec<&'static str> {
    levels.iter().map(|level| level.name()).collect()
}

fn anomalies(judged: &Judged) -> Vec<String> {
    if let Verdict::Violated(anomalies) = &judged.verdict { anomalies.names() } else { Vec::new() }
}

/// The strongest level that holds, with its commit order.
fn witnessed(results: &[Judged]) -> Option<(Level, &[u32])> {
    results.iter().find_map(|judged| match &judged.verdict {
        Verdict::Holds(order) => Some((judged.level, &order[..])),
        _ => None,
    })
}

/// The weakest level with a core, which is one of the stronger levels' too.
fn cored(results: &[Judged]) -> Option<&Judged> {
    results.iter().rfind(|judged| judged.explanation.is_some())
}

impl LevelCheck<'_> {
    /// Without `draw`, no page may have been asked for.
    pub fn run(&self, all: Result<Transactions, Unfit>, draw: Option<&Draw<'_>>) -> FileReport {
        let (mut report, path) = (FileReport::default(), Path::new(self.file.name));
        let checked = all.and_then(|all| {
            let results = &self.check(&all)?;
            let page = draw.map(|draw| -> Writer<'_> { Box::new(move |out| draw(results, out)) });
            self.present(
                results,
                &self.evidence(&all, results, page),
                &Coverage::of_fates(all.fates()),
                &mut report,
            );
            Ok(())
        });
        if let Err(error) = checked {
            let message = unfit(path, self.sources, &error);
            self.output.error(self.file.name, &names(self.levels), &message, &mut report);
            return report;
        }
        let mut lacking = Vec::from_iter(
            self.levels
                .iter()
                .filter_map(|&level| Some((lacks_for(level, self.sources)?, level.name()))),
        );
        lacking.sort_by_key(|it| it.0);
        for together in lacking.chunk_by(|a, b| a.0 == b.0) {
            let (lack, levels) = (together[0].0, Vec::from_iter(together.iter().map(|it| it.1)));
            let message = format!(
                "{}: {lack}, so {} cannot be checked",
                reading::shown(path),
                listed(&levels, "and")
            );
            self.output.error(self.file.name, &levels, &message, &mut report);
        }
        report
    }

    fn check(&self, all: &Transactions) -> Result<Vec<Judged>, Unfit> {
        let judge = Judge::new(all, &checkable(self.levels, self.sources))?;
        let mut results = judge.check(self.checker);
        let shrinker = self.budget.checker().timeout(self.output.core_timeout(self.budget));
        let violated =
            results.iter_mut().rev().filter(|it| matches!(it.verdict, Verdict::Violated(_)));
        let wanted = self.output.explanations_wanted(self.file);
        for (nth, judged) in violated.enumerate() {
            // What only a search refutes gets its name from its core.
            if nth < wanted || anomalies(judged).is_empty() {
                judge.explain(judged, &shrinker);
            }
            judged.explanation.take_if(|_| nth >= wanted);
        }
        Ok(results)
    }

    fn evidence<'e>(
        &'e self,
        all: &'e Transactions,
        results: &'e [Judged],
        page: Option<Writer<'e>>,
    ) -> Evidence<'e> {
        let explanation = cored(results).and_then(|judged| judged.explanation.as_ref());
        Evidence {
            witness: witnessed(results).map(|(level, order)| -> Writer<'_> {
                Box::new(move |out| CommitOrder::write(level.name(), all.invocations(order), out))
            }),
            core: explanation.map(|explanation| -> Writer<'_> {
                Box::new(move |out| explanation.write_core(Some(self.sources), out))
            }),
            page,
        }
    }

    fn present(
        &self,
        results: &[Judged],
        evidence: &Evidence<'_>,
        coverage: &Coverage,
        report: &mut FileReport,
    ) {
        let status = |judged: &Judged| match judged.verdict {
            Verdict::Holds(_) => Status::Holds,
            Verdict::Violated(_) => Status::Violated,
            Verdict::Unknown(_) => Status::Unknown,
        };
        report.status = results.iter().map(status).max();
        report.warn(Path::new(self.file.name), coverage.without_results());
        let written =
            self.in_folder.map(|paths| paths.write_found(evidence, report)).unwrap_or_default();
        if self.output.json {
            report
                .stdout
                .extend(results.iter().map(|it| self.json_line(it, results, coverage, &written)));
        } else if !results.is_empty() {
            report.stdout += &self.text(results, coverage, &written);
        }
        report.written = written;
        self.output.paths().write_all(evidence, report);
    }

    fn json_line(
        &self,
        judged: &Judged,
        results: &[Judged],
        coverage: &Coverage,
        written: &Paths,
    ) -> String {
        let Judged { level, verdict, elapsed, explanation, .. } = judged;
        let names = [level.name(), verdict.name(), "isolation"];
        let mut line = self.file.json_of(names, *elapsed, coverage.without_results(), coverage);
        match verdict {
            Verdict::Holds(_) => {}
            Verdict::Unknown(unknown) => line["message"] = unknown.to_string().into(),
            Verdict::Violated(anomalies) => {
                let reason = explanation.as_ref().map(|why| format!(": {}", why.reason()));
                line["message"] = format!("not {level}{}", reason.unwrap_or_default()).into();
                line["anomalies"] = anomalies.names().into();
                line["confirmed"] = judged.is_confirmed().into();
            }
        }
        let has_witness = witnessed(results).is_some_and(|it| it.0 == *level);
        written.add_to(&mut line, has_witness, cored(results).is_some_and(|it| it.level == *level));
        format!("{line}\n")
    }

    fn text(&self, results: &[Judged], coverage: &Coverage, written: &Paths) -> String {
        let heading = match self.file.is_alone {
            true => self.table(results) + &verdict_text::remark("calls", &coverage.to_string()),
            false => self.line(results, coverage),
        };
        let explanation = cored(results).and_then(|judged| judged.explanation.as_ref());
        let failure = explanation.map(|it| Terminal::stdout().failure(it, Some(self.sources)));
        let gap = if self.file.is_alone { "" } else { "\n" };
        heading
            + &written.text()
            + &failure.map(|text| format!("\n{text}{gap}")).unwrap_or_default()
    }

    fn table(&self, results: &[Judged]) -> String {
        let layout = verdict_text::layout();
        let width = results.iter().map(|judged| judged.level.name().len()).max().unwrap_or(0);
        let mut table = layout.paint(BOLD, &escape(self.file.name)) + "\n";
        for judged in results {
            let verdict = verdict_text::painted(&layout, judged.verdict.name());
            let lead = format!("  {:width$}  {verdict}  ", judged.level);
            table += layout.paragraph(&lead, width + 14, PLAIN, &finding(judged)).trim_end();
            table += "\n";
        }
        let strongest = names(&isolation::strongest(results));
        if results.len() > 1 && !strongest.is_empty() {
            table += &verdict_text::remark("strongest", &listed(&strongest, "and"));
        }
        table
    }

    /// One line for one history of many. Of several levels it names only the strongest that hold.
    fn line(&self, results: &[Judged], coverage: &Coverage) -> String {
        let has = |name: &str| results.iter().find(|judged| judged.verdict.name() == name);
        let worst = has("violated").or(has("unknown")).unwrap_or(&results[0]);
        let verdict = verdict_text::painted(&verdict_text::layout(), worst.verdict.name());
        let mut line = format!("{verdict}  {} ({coverage})", escape(self.file.name));
        line.extend(Some(finding(worst)).filter(|it| !it.is_empty()).map(|it| format!("; {it}")));
        let strongest = names(&isolation::strongest(results));
        if results.len() > 1 && !strongest.is_empty() {
            line += &format!("; strongest: {}", listed(&strongest, "and"));
        }
        line + "\n"
    }
}

/// What follows a verdict's name.
fn finding(judged: &Judged) -> String {
    match (&judged.verdict, &judged.explanation) {
        (Verdict::Unknown(unknown), _) => unknown.to_string(),
        (_, Some(_)) => {
            let parts =
                [anomalies(judged).join(", "), words::confirmation(judged.is_confirmed()).into()];
            Vec::from_iter(parts.into_iter().filter(|part| !part.is_empty())).join("; ")
        }
        _ => anomalies(judged).join(", "),
    }
}
