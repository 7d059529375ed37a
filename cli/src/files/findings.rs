//! All that was found out about one history, as text and as JSON.

use std::time::Duration;

use histcheck::explain::Explanation;
use histcheck::format::{Format, Sources, write_witness};
use histcheck::internal::{advice, if_bounded, words};
use histcheck::report::{Page, Terminal};
use histcheck::spec::HistoryOf;
use histcheck::{Checked, Condition, Limit, Spec, Verdict, Witness};
use serde_json::json;

use super::coverage::Coverage;
use super::evidence::{Evidence, Writer};
use super::paths::Paths;
use super::verdict_text;
use crate::options::BudgetOptions;

const NIL_READ_NOTE: &str = "this hinges on a nil read, and holds with --nil-read any";

/// A file that was read.
pub struct ReadFile<'a> {
    /// The path as given.
    pub name: &'a str,
    pub format: Format,
    pub read_time: Duration,
    pub warnings: &'a [String],
    /// Whether it is the only file, and so gets more than a line.
    pub is_alone: bool,
}

impl ReadFile<'_> {
    /// The verdicts. One file of many has one line for them, and for `inline`.
    pub fn heading<Ret>(
        &self,
        results: &[Checked<Ret>],
        coverage: &Coverage,
        inline: &[&str],
    ) -> String {
        let name = self.name;
        if self.is_alone {
            return verdict_text::table(name, results)
                + &verdict_text::remark("calls", &coverage.to_string());
        }
        let inline: String = inline.iter().flat_map(|note| ["; ", note]).collect();
        verdict_text::line(&format!("{name} ({coverage}){inline}"), results)
    }

    /// Why it means little that this condition holds.
    pub fn warning<Ret>(&self, checked: &Checked<Ret>, coverage: &Coverage) -> Option<String> {
        coverage.warning(checked.condition, self.format.name()).filter(|_| checked.verdict.holds())
    }

    /// The fields that every verdict of a condition has.
    pub fn json<Ret>(&self, checked: &Checked<Ret>, coverage: &Coverage) -> serde_json::Value {
        let verdict = [checked.condition.name(), checked.verdict.name(), checked.engine];
        self.json_of(verdict, checked.elapsed, self.warning(checked, coverage), coverage)
    }

    /// The same for a condition or a level.
    pub fn json_of(
        &self,
        [condition, verdict, engine]: [&str; 3],
        elapsed: Duration,
        warning: Option<String>,
        coverage: &Coverage,
    ) -> serde_json::Value {
        let warnings = self.warnings.iter().cloned().chain(warning);
        json!({
            "file": self.name,
            "condition": condition,
            "verdict": verdict,
            "operations": coverage.returned + coverage.failed + coverage.pending,
            "returned": coverage.returned,
            "failed": coverage.failed,
            "pending": coverage.pending,
            "warnings": warnings.collect::<Vec<_>>(),
            "engine": engine,
            "read_seconds": self.read_time.as_secs_f64(),
            "check_seconds": elapsed.as_secs_f64(),
        })
    }
}

/// A history that was read and checked.
pub struct CheckedHistory<'a, S: Spec> {
    pub file: &'a ReadFile<'a>,
    pub spec: &'a S,
    pub history: &'a HistoryOf<S>,
    pub sources: &'a Sources,
    pub budget: &'a BudgetOptions,
    /// Its places in the folder of `--out`.
    pub in_folder: Option<&'a Paths>,
    /// The violated conditions that would hold with `--nil-read any`.
    pub hinge_on_nil_reads: &'a [Condition],
    /// What the workload's usual checker asks, if a condition is violated and that would pass.
    pub usual_checker: Option<&'static str>,
    /// The weaker isolation levels that hold, if a condition is violated by transactions.
    pub weaker_levels: Option<String>,
}

pub struct Findings<'a, S: Spec> {
    pub subject: &'a CheckedHistory<'a, S>,
    /// The strongest condition first.
    pub results: &'a [Checked<S::Ret>],
    /// Of as many of the violations as will be shown, in the same order.
    pub explanations: Vec<Explanation>,
    pub coverage: Coverage,
}

impl<S: Spec> Findings<'_, S> {
    /// That of the strongest condition that holds.
    pub fn witness(&self) -> Option<&Witness<S::Ret>> {
        self.results.iter().find_map(|checked| match &checked.verdict {
            Verdict::Holds(witness) => Some(witness),
            _ => None,
        })
    }

    pub fn evidence(&self) -> Evidence<'_> {
        let CheckedHistory { file, spec, history, sources, .. } = *self.subject;
        Evidence {
            witness: self.witness().map(|witness| -> Writer<'_> {
                Box::new(move |out| write_witness(spec, history, witness, out))
            }),
            core: self.explanations.first().map(|explanation| -> Writer<'_> {
                Box::new(move |out| explanation.write_core(Some(sources), out))
            }),
            page: Some(Box::new(move |out| {
                let page = Page::new(spec, history).title(file.name).sources(sources);
                let page = self
                    .results
                    .iter()
                    .fold(page, |page, it| page.verdict(it.condition, &it.verdict));
                self.explanations.iter().fold(page, Page::explanation).write(out)
            })),
        }
    }

    /// What would make an unknown verdict easier to reach.
    fn advice(&self, checked: &Checked<S::Ret>) -> Vec<String> {
        match &checked.verdict {
            Verdict::Unknown(unknown) if unknown.limit() != Limit::Disagreement => {
                let CheckedHistory { spec, history, budget, .. } = *self.subject;
                let hints =
                    if_bounded(spec, history, (checked.condition, unknown), &budget.checker());
                if hints.is_empty() { advice(spec, history, checked.condition) } else { hints }
            }
            _ => Vec::new(),
        }
    }

    /// The call at which the search was stuck, if the verdict is unknown.
    fn stuck_call(&self, checked: &Checked<S::Ret>) -> Option<String> {
        let CheckedHistory { spec, history, sources, .. } = *self.subject;
        let Verdict::Unknown(unknown) = &checked.verdict else { return None };
        words::stuck_call(spec, history, Some(sources), unknown)
    }

    /// What whoever sees this verdict should know of other checkers.
    fn notes(&self, checked: &Checked<S::Ret>) -> impl Iterator<Item = &str> {
        let CheckedHistory { hinge_on_nil_reads, usual_checker, .. } = *self.subject;
        let nil_read = hinge_on_nil_reads.contains(&checked.condition).then_some(NIL_READ_NOTE);
        let others = [usual_checker, self.subject.weaker_levels.as_deref()];
        nil_read
            .into_iter()
            .chain(others.into_iter().flatten())
            .filter(|_| checked.verdict.is_violated())
    }

    /// `written` are its files in the folder of `--out`.
    pub fn text(&self, lists_all_pending: bool, written: &Paths) -> String {
        let CheckedHistory { file, spec, history, sources, .. } = *self.subject;
        let (terminal, is_alone) = (Terminal::stdout(), file.is_alone);
        let mut notes: Vec<&str> = self.results.iter().flat_map(|it| self.notes(it)).collect();
        notes.sort_unstable();
        notes.dedup();
        // One of many has one line, unless it is explained.
        let is_one_line = !is_alone && self.explanations.is_empty();
        let inline = if is_one_line { notes.split_off(0) } else { Vec::new() };
        let mut heading = file.heading(self.results, &self.coverage, &inline);
        let unknown = self.results.iter().find(|it| matches!(it.verdict, Verdict::Unknown(_)));
        let stuck = unknown.and_then(|it| self.stuck_call(it));
        heading
            .extend(stuck.filter(|_| is_alone).map(|call| verdict_text::remark("stuck at", &call)));
        let advice = unknown.filter(|_| is_alone).map(|it| self.advice(it)).unwrap_or_default();
        heading.extend(advice.iter().map(|advice| verdict_text::remark("hint", advice)));
        let mut sections = vec![heading + &written.text()];
        let failure = self.explanations.first().map(|it| terminal.failure(it, Some(sources)));
        let is_long = is_alone || failure.is_some();
        sections.extend(failure);
        if let Some(witness) = self.witness().filter(|_| is_alone || lists_all_pending) {
            let calls = verdict_text::effective_calls(spec, history, witness);
            let whole = (&self.coverage, witness.condition());
            sections.push(verdict_text::pending_calls(&calls, whole, sources, lists_all_pending));
        }
        sections.push(notes.iter().map(|note| format!("  note: {note}\n")).collect());
        sections.retain(|section| !section.is_empty());
        let gap = if is_long { "\n" } else { "" };
        sections.join(gap) + if is_alone { "" } else { gap }
    }

    pub fn json_line(&self, checked: &Checked<S::Ret>, written: &Paths) -> String {
        let Checked { condition, verdict, .. } = checked;
        let mut line = self.subject.file.json(checked, &self.coverage);
        match verdict {
            Verdict::Holds(_) => {}
            Verdict::Unknown(unknown) => {
                let stuck =
                    self.stuck_call(checked).map(|call| format!("; it was stuck at {call}"));
                line["message"] = format!("{unknown}{}", stuck.unwrap_or_default()).into();
                line["hints"] = self.advice(checked).into();
            }
            Verdict::Violated(violation) => {
                line["confirmed"] = violation.is_confirmed().into();
                let mut message = format!("not {}", condition.adjective());
                if let Some(why) = self.explanations.iter().find(|it| it.condition() == *condition)
                {
                    message += &format!(": {}", why.reason());
                    line["hints"] = why.hints().iter().map(|hint| hint.text()).collect();
                }
                message.extend(self.notes(checked).flat_map(|note| ["; ", note]));
                line["message"] = message.into();
            }
        }
        let has_witness = self.witness().map(Witness::condition) == Some(*condition);
        let has_core = self.explanations.first().map(Explanation::condition) == Some(*condition);
        written.add_to(&mut line, has_witness, has_core);
        format!("{line}\n")
    }
}
