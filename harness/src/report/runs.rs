//! A report with its types hidden: its text, its files, and the panic that a failure becomes.

use std::fmt::Display;
use std::io::{self, Write};
use std::panic::Location;
use std::sync::Arc;

use histcheck_core::explain::{Explanation, explain};
use histcheck_core::internal::{layout_of, save, with_sheet};
use histcheck_core::native::write_native;
use histcheck_core::report::{Page, Terminal};
use histcheck_core::{Progress, Verdict, check};
use histcheck_interleave::trace::sheet;

use super::text::{self, Invocation};
use crate::any::{AnyHistory, AnySpec, Ret};
use crate::failure::{AnyFailure, Ending, unchecked};
use crate::{Finding, StepTrace};

/// The first run, and those that went on past its finding and did not pass.
pub(crate) struct Runs(pub Vec<Run>);

pub(crate) struct Run {
    pub invocation: Invocation,
    spec: Arc<AnySpec>,
    coverage: String,
    pub ending: Ending,
    pub explanation: Option<Explanation>,
    pub trace: Option<StepTrace>,
    pub warnings: Vec<String>,
}

/// Unlike `eprintln`, this is not captured with a passing test's output.
#[track_caller]
pub(crate) fn warn(warning: &str) {
    let _ = writeln!(io::stderr(), "warning: {}: {warning}", Location::caller());
}

impl Runs {
    pub fn render(&self, terminal: &Terminal) -> String {
        self.for_each_finding(|run, _| run.render(terminal))
    }

    #[track_caller]
    pub fn assert_holds(&self) {
        match self.0[0].ending {
            Ending::Passed(_) => {
                println!("{}", self.render(&Terminal::plain()));
                for warning in &self.0[0].warnings {
                    warn(warning);
                }
            }
            Ending::Undecided(..) => panic!("{}", self.render(&Terminal::plain())),
            Ending::Failed(_) => panic!("{}", self.for_each_finding(Run::saved_and_rendered)),
        }
    }

    /// The text of each run, which `words` gets with its number from 1.
    fn for_each_finding(&self, words: impl Fn(&Run, usize) -> String) -> String {
        if let [only] = &self.0[..] {
            return words(only, 1);
        }
        let findings = self.0.iter().filter_map(Run::failure).count();
        let texts = (1..).zip(&self.0).map(|(number, run)| match run.failure() {
            Some(_) => format!("finding {number} of {findings}\n{}", words(run, number)),
            None => format!("there may be more findings: {}", run.message()),
        });
        Vec::from_iter(texts).join("\n\n")
    }
}

impl Run {
    /// `warnings` are the reasons why a pass means little. Any other verdict drops them.
    pub fn new(
        invocation: Invocation,
        spec: &Arc<AnySpec>,
        coverage: &dyn Display,
        ending: Ending,
        warnings: impl IntoIterator<Item = String>,
    ) -> Self {
        let (mut ending, explanation) = explained(ending, spec);
        let mut trace = None;
        if let Ending::Failed(failure) = &mut ending {
            if !matches!(failure.finding, Finding::Violation(_)) {
                // The calls alone would not tell a reader of the file what went wrong.
                let _ = failure.history.note(failure.finding.to_string());
            }
            trace = failure.trace(spec);
        }
        let warnings =
            warnings.into_iter().filter(|_| matches!(ending, Ending::Passed(_))).collect();
        let (spec, coverage) = (spec.clone(), coverage.to_string());
        Self { invocation, spec, coverage, ending, explanation, trace, warnings }
    }

    pub fn failure(&self) -> Option<&AnyFailure> {
        if let Ending::Failed(failure) = &self.ending { Some(failure) } else { None }
    }

    pub fn message(&self) -> String {
        match (&self.ending, &self.explanation) {
            (Ending::Passed(_), _) => {
                let histories =
                    format!("every history was {}", self.invocation.condition.adjective());
                match self.invocation.progress {
                    Progress::Blocking => histories,
                    class => format!(
                        "{histories}, and the calls were {class} under every schedule that was tried"
                    ),
                }
            }
            (Ending::Failed(failure), Some(why)) => {
                format!("{}: {}", failure.finding, why.reason())
            }
            (Ending::Failed(failure), None) => failure.finding.to_string(),
            (Ending::Undecided(reason, _), _) => reason.clone(),
        }
    }

    pub fn history(&self) -> Option<&AnyHistory> {
        match &self.ending {
            Ending::Passed(history) | Ending::Undecided(_, history) => history.as_ref(),
            Ending::Failed(failure) => Some(&failure.history),
        }
    }

    fn render(&self, terminal: &Terminal) -> String {
        let listing = |failure: &AnyFailure| match &self.trace {
            Some(trace) => sheet(trace).render(layout_of(terminal)),
            None => text::listing(&self.spec, failure),
        };
        let verdict = match (&self.ending, &self.explanation) {
            (Ending::Passed(_), _) => format!("holds: {}", self.message()),
            (Ending::Undecided(reason, _), _) => format!("unknown: {reason}"),
            (Ending::Failed(failure), None) => {
                format!("{}\n\n{}", failure.finding, listing(failure))
            }
            (Ending::Failed(failure), Some(explanation)) => {
                let calls = failure.history.calls().len();
                let mut text = terminal.failure(explanation, None);
                let adds_calls =
                    explanation.core().calls().len() < calls && calls <= text::LISTED_CALLS;
                if adds_calls || self.trace.is_some() {
                    text = format!("{text}\n{}", listing(failure));
                }
                text
            }
        };
        let notes = match self.failure().map(|failure| failure.notes.join("\n")) {
            Some(notes) if !notes.is_empty() => format!("\n{notes}\n"),
            _ => String::new(),
        };
        let coverage = &self.coverage;
        let unsaid = self.warnings.iter().filter(|warning| !coverage.contains(*warning));
        let warnings = unsaid.map(|warning| format!("\n  warning: {warning}"));
        format!("{verdict}{notes}\n  {coverage}{}", String::from_iter(warnings))
    }

    pub fn write_history(&self, out: &mut dyn Write) -> io::Result<()> {
        let none = AnyHistory::new();
        write_native(&*self.spec, self.history().unwrap_or(&none), out)
    }

    pub fn write_page(&self, title: &str, out: &mut dyn Write) -> io::Result<()> {
        let none = AnyHistory::new();
        let (spec, history) = (&*self.spec, self.history().unwrap_or(&none));
        let verdict = match &self.ending {
            Ending::Passed(_) => Some(check(spec, history, self.invocation.condition)),
            Ending::Failed(AnyFailure { finding: Finding::Violation(violation), .. }) => {
                Some(Verdict::Violated(violation.clone()))
            }
            _ => None,
        };
        let mut page = Page::new(spec, history).title(title);
        if let Some(verdict) = &verdict {
            page = page.verdict(self.invocation.condition, verdict);
        }
        if let Some(explanation) = &self.explanation {
            page = page.explanation(explanation);
        }
        if let Some(trace) = &self.trace {
            page = with_sheet(page, sheet(trace));
        }
        page.write(out)
    }

    fn saved_and_rendered(&self, number: usize) -> String {
        let Invocation { runner, condition, .. } = self.invocation;
        let suffix = if number == 1 { String::new() } else { format!("-{number}") };
        // `cargo histcheck` builds further down in the target folder, and says where its top is.
        let saved = save(
            histcheck_runtime::OUTPUT,
            &format!("{runner}-{condition}{suffix}"),
            &|out| self.write_history(out),
            &|title, out| self.write_page(title, out),
        );
        let replay =
            self.failure().map(|failure| text::replay(&self.invocation, &failure.scenario));
        let text = self.render(&Terminal::plain());
        format!("{text}\n\n{saved}\nreplay:  {}\n", replay.unwrap_or_default())
    }
}

/// Explains a violation. Its core may be the first to get a second opinion, and so undo it.
fn explained(ending: Ending, spec: &AnySpec) -> (Ending, Option<Explanation>) {
    let Ending::Failed(failure @ AnyFailure { finding: Finding::Violation(violation), .. }) =
        &ending
    else {
        return (ending, None);
    };
    let explanation = explain(spec, &failure.history, violation);
    let mut verdict = Verdict::<Ret>::Violated(violation.clone());
    explanation.review(&mut verdict);
    if let Verdict::Unknown(unknown) = &verdict {
        return (Ending::Undecided(unchecked(unknown), Some(failure.history.clone())), None);
    }
    // A hint would take a call that gave up or was cancelled for one that is misrecorded.
    let has_endings = failure.endings.iter().any(Option::is_some);
    (ending, Some(if has_endings { explanation.without_hints() } else { explanation }))
}
