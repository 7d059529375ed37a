//! What a runner hands back.

mod save;
mod text;
pub(crate) mod warning;

use std::fmt;
use std::io::{self, Write};
use std::sync::Arc;

use histcheck_core::explain::{Explanation, explain};
use histcheck_core::report::{Page, Terminal};
use histcheck_core::spec::HistoryOf;
use histcheck_core::{Condition, Spec, Unknown};

use crate::{Failure, Finding, StepTrace};

/// Whether an object passed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Verdict {
    /// Everything that was run satisfied the condition.
    Holds,
    /// There is a [`Failure`].
    Violated,
    /// Nothing failed, but the run was cut short or tested nothing concurrent.
    Unknown,
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Holds => "holds",
            Self::Violated => "violated",
            Self::Unknown => "unknown",
        })
    }
}

/// How a run ended, with a history to show for it if there is one.
#[expect(clippy::large_enum_variant, reason = "a run has one")]
pub(crate) enum Ending<S: Spec> {
    Passed(Option<HistoryOf<S>>),
    Failed(Failure<S>),
    Undecided(String, Option<HistoryOf<S>>),
}

impl<S: Spec> Ending<S> {
    pub fn unchecked(unknown: &Unknown, history: HistoryOf<S>) -> Self {
        Self::Undecided(unchecked(unknown), Some(history))
    }

    /// Explains a violation. Its core may be the first to get a second opinion, and so undo it.
    fn explained(self, spec: &S) -> (Self, Option<Explanation>) {
        let Self::Failed(failure @ Failure { finding: Finding::Violation(violation), .. }) = &self
        else {
            return (self, None);
        };
        let explanation = explain(spec, &failure.history, violation);
        let mut verdict = histcheck_core::Verdict::<S::Ret>::Violated(violation.clone());
        explanation.review(&mut verdict);
        if let histcheck_core::Verdict::Unknown(unknown) = &verdict {
            return (Self::unchecked(unknown, failure.history.clone()), None);
        }
        // A hint would take a call that gave up or was cancelled for one that is misrecorded.
        let has_endings = failure.endings.iter().any(Option::is_some);
        (self, Some(if has_endings { explanation.without_hints() } else { explanation }))
    }
}

pub(crate) fn unchecked(unknown: &Unknown) -> String {
    format!("a history could not be checked: {unknown}")
}

/// How a runner was called, as far as it takes to call it again.
pub(crate) struct Invocation {
    /// The method of [`Subject`](crate::Subject).
    pub runner: &'static str,
    pub condition: Condition,
    /// The method calls that gave it the same scenarios, such as `.seed(1)`.
    pub same_scenarios: String,
    /// Other method calls without which the failure may not recur.
    pub settings: String,
    pub replay: Replay,
}

/// What it takes to see a failure again.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Replay {
    Scenario,
    /// The whole run, as it depends on what earlier executions have left behind.
    Run,
    /// Nothing is known to: the scenario passed when it was tried, and no execution came before it.
    None,
}

impl Invocation {
    pub fn new(
        runner: &'static str,
        condition: Condition,
        same_scenarios: String,
        settings: String,
    ) -> Self {
        Self { runner, condition, same_scenarios, settings, replay: Replay::Scenario }
    }
}

/// What a run found, and how much it tested: an [`Interleaved`](crate::Interleaved), a
/// [`Stressed`](crate::Stressed) or an `Explored`.
///
/// It prints as [`render`](Self::render) does on a plain terminal.
#[must_use = "a failure goes unnoticed unless the report is read"]
pub struct Report<S: Spec, Coverage> {
    invocation: Invocation,
    spec: Arc<S>,
    coverage: Coverage,
    ending: Ending<S>,
    explanation: Option<Explanation>,
    warnings: Vec<String>,
    /// The runs that went on past this one's finding, and did not pass.
    later: Vec<Self>,
}

impl<S: Spec, Coverage: fmt::Display> Report<S, Coverage> {
    pub(crate) fn new(
        invocation: Invocation,
        spec: Arc<S>,
        coverage: Coverage,
        mut ending: Ending<S>,
    ) -> Self {
        if let Ending::Failed(failure) = &mut ending {
            if !matches!(failure.finding, Finding::Violation(_)) {
                // The calls alone would not tell a reader of the file what went wrong.
                let _ = failure.history.note(failure.finding.to_string());
            }
            let steps = failure.recording.take();
            failure.trace = steps.map(|steps| StepTrace::new(&*spec, failure, &steps));
        }
        let (ending, explanation) = ending.explained(&spec);
        Self {
            invocation,
            spec,
            coverage,
            ending,
            explanation,
            warnings: Vec::new(),
            later: Vec::new(),
        }
    }

    pub(crate) fn with_later(self, later: Vec<Self>) -> Self {
        Self { later, ..self }
    }

    /// Adds the reasons why a pass means little. Any other verdict drops them.
    pub(crate) fn with_warnings(mut self, warnings: impl IntoIterator<Item = String>) -> Self {
        if self.verdict() == Verdict::Holds {
            self.warnings.extend(warnings);
        }
        self
    }

    /// Why a pass means little, if it does: few calls overlapped, the condition ordered none, or a
    /// check was off or weakened.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Whether the object passed.
    pub fn verdict(&self) -> Verdict {
        match self.ending {
            Ending::Passed(_) => Verdict::Holds,
            Ending::Failed(_) => Verdict::Violated,
            Ending::Undecided(..) => Verdict::Unknown,
        }
    }

    /// The condition that was tested.
    pub fn condition(&self) -> Condition {
        self.invocation.condition
    }

    /// How much was tested.
    pub fn coverage(&self) -> &Coverage {
        &self.coverage
    }

    /// The shrunk failure, if the verdict is violated.
    pub fn failure(&self) -> Option<&Failure<S>> {
        if let Ending::Failed(failure) = &self.ending { Some(failure) } else { None }
    }

    /// Every distinct failure: more than one only under [`keep_going`](crate::Subject::keep_going).
    pub fn failures(&self) -> impl Iterator<Item = &Failure<S>> {
        self.failure().into_iter().chain(self.later.iter().filter_map(Self::failure))
    }

    /// Why the failure's history violates the condition, if that is how it failed.
    pub fn explanation(&self) -> Option<&Explanation> {
        self.explanation.as_ref()
    }

    /// The verdict in a sentence, or the reason why there is none.
    pub fn message(&self) -> String {
        match (&self.ending, &self.explanation) {
            (Ending::Passed(_), _) => format!("every history was {}", self.condition().adjective()),
            (Ending::Failed(failure), Some(why)) => {
                format!("{}: {}", failure.finding, why.reason())
            }
            (Ending::Failed(failure), None) => failure.finding.to_string(),
            (Ending::Undecided(reason, _), _) => reason.clone(),
        }
    }

    /// The history that failed or could not be checked. Otherwise one that passed, with overlapping
    /// calls if any had them.
    pub fn history(&self) -> Option<&HistoryOf<S>> {
        match &self.ending {
            Ending::Passed(history) | Ending::Undecided(_, history) => history.as_ref(),
            Ending::Failed(failure) => Some(&failure.history),
        }
    }

    /// The verdict, what is known of a failure, and how much was tested.
    pub fn render(&self, terminal: &Terminal) -> String {
        self.for_each_finding(|report, _| report.render_own(terminal))
    }

    /// The text of this report and of each later one, which `words` gets with its number from 1.
    fn for_each_finding(&self, words: impl Fn(&Self, usize) -> String) -> String {
        if self.later.is_empty() {
            return words(self, 1);
        }
        let findings = self.failures().count();
        let texts = (1..).zip([self].into_iter().chain(&self.later)).map(|(number, report)| {
            match report.failure() {
                Some(_) => format!("finding {number} of {findings}\n{}", words(report, number)),
                None => format!("there may be more findings: {}", report.message()),
            }
        });
        Vec::from_iter(texts).join("\n\n")
    }

    fn render_own(&self, terminal: &Terminal) -> String {
        let listing = |failure: &Failure<S>| match &failure.trace {
            Some(trace) => trace.render(terminal),
            None => text::listing(&*self.spec, failure),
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
                if adds_calls || failure.trace.is_some() {
                    text = format!("{text}\n{}", listing(failure));
                }
                text
            }
        };
        let notes = match self.failure().map(|failure| failure.notes.join("\n")) {
            Some(notes) if !notes.is_empty() => format!("\n{notes}\n"),
            _ => String::new(),
        };
        let coverage = self.coverage.to_string();
        let unsaid = self.warnings.iter().filter(|warning| !coverage.contains(*warning));
        let warnings = unsaid.map(|warning| format!("\n  warning: {warning}"));
        format!("{verdict}{notes}\n  {coverage}{}", String::from_iter(warnings))
    }

    /// Writes [`history`](Self::history) as a native file, which `histcheck check` reads.
    ///
    /// # Errors
    ///
    /// Fails if `out` does.
    pub fn write_history(&self, out: impl Write) -> io::Result<()> {
        let none = HistoryOf::<S>::new();
        histcheck_core::native::write_native(&*self.spec, self.history().unwrap_or(&none), out)
    }

    /// Writes a self-contained HTML page that shows [`history`](Self::history).
    ///
    /// # Errors
    ///
    /// Fails if `out` does.
    pub fn write_page(&self, title: &str, out: impl Write) -> io::Result<()> {
        let none = HistoryOf::<S>::new();
        let (spec, history) = (&*self.spec, self.history().unwrap_or(&none));
        let verdict = match &self.ending {
            Ending::Passed(_) => Some(histcheck_core::check(spec, history, self.condition())),
            Ending::Failed(Failure { finding: Finding::Violation(violation), .. }) => {
                Some(histcheck_core::Verdict::Violated(violation.clone()))
            }
            _ => None,
        };
        let mut page = Page::new(spec, history).title(title);
        if let Some(verdict) = &verdict {
            page = page.verdict(self.condition(), verdict);
        }
        if let Some(explanation) = &self.explanation {
            page = page.explanation(explanation);
        }
        if let Some(trace) = self.failure().and_then(Failure::trace) {
            page = histcheck_core::internal::with_sheet(page, trace.sheet());
        }
        page.write(out)
    }

    /// Prints how much was tested, which `cargo test -- --show-output` shows. Any
    /// [warnings](Self::warnings) also go to standard error, where they show without that.
    ///
    /// # Panics
    ///
    /// Panics with the report unless the verdict is [`Verdict::Holds`]. A failure is first saved, as
    /// a history and a page, in the folder `histcheck` of Cargo's target folder. The message names
    /// the files, and gives the code that replays the failure.
    #[track_caller]
    pub fn assert_holds(&self) {
        match &self.ending {
            Ending::Passed(_) => {
                println!("{self}");
                for warning in &self.warnings {
                    warning::print(warning);
                }
            }
            Ending::Undecided(..) => panic!("{self}"),
            Ending::Failed(_) => panic!("{}", self.for_each_finding(Self::saved_and_rendered)),
        }
    }

    fn saved_and_rendered(&self, number: usize) -> String {
        let Invocation { runner, condition, .. } = self.invocation;
        let suffix = if number == 1 { String::new() } else { format!("-{number}") };
        let saved = save::save(
            &format!("{runner}-{condition}{suffix}"),
            &|out| self.write_history(out),
            &|title, out| self.write_page(title, out),
        );
        let replay =
            self.failure().map(|failure| text::replay(&self.invocation, &failure.scenario));
        let text = self.render_own(&Terminal::plain());
        format!("{text}\n\n{saved}\nreplay:  {}\n", replay.unwrap_or_default())
    }
}

impl<S: Spec, Coverage: fmt::Display> fmt::Display for Report<S, Coverage> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.render(&Terminal::plain()))
    }
}

impl<S: Spec, Coverage: fmt::Debug> fmt::Debug for Report<S, Coverage> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut report = f.debug_struct("Report");
        match &self.ending {
            Ending::Passed(_) => &mut report,
            Ending::Failed(failure) => report.field("failure", failure),
            Ending::Undecided(reason, _) => report.field("unknown", reason),
        }
        .field("coverage", &self.coverage)
        .finish_non_exhaustive()
    }
}
