//! Text for a terminal, a pipe or a panic message.

mod failure;
mod timeline;

use anstyle::Style;
use histcheck_text::{BAD, BOLD, DIM, GOOD, Layout, PLAIN, UNSURE};

use super::text;
use crate::explain::{Explanation, phrase};
use crate::native::Sources;
use crate::spec::HistoryOf;
use crate::{Checked, Spec, Verdict, Violation, Witness};
use histcheck_text::english;

const MIN_WIDTH: usize = 30;

/// Lays out verdicts and explanations as text. Control characters in a history are escaped.
///
/// ```
/// use histcheck::report::Terminal;
/// use histcheck::spec::{Queue, QueueOp::*};
/// use histcheck::{Condition, History, Verdict, check, explain::explain};
///
/// let mut history = History::new();
/// history.call(1, Enqueue(7), ())?.call(2, Dequeue, None)?;
///
/// let queue = Queue::<u64>::new();
/// let Verdict::Violated(violation) = check(&queue, &history, Condition::Lin) else { panic!() };
/// let text = Terminal::plain().failure(&explain(&queue, &history, &violation), None);
/// assert!(text.contains("thread 1  ├─ enqueue(7) ─┤"));
/// # Ok::<(), histcheck::Malformed>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Terminal(pub(crate) Layout);

impl Default for Terminal {
    fn default() -> Self {
        Self::plain()
    }
}

impl Terminal {
    /// 100 columns, without colour.
    pub fn plain() -> Self {
        Self(Layout::PLAIN)
    }

    /// Suits standard output. It has colour only on a terminal, or if `CLICOLOR_FORCE` is set, and
    /// never if `NO_COLOR` is. `COLUMNS` overrides the width.
    #[cfg(feature = "terminal")]
    pub fn stdout() -> Self {
        let stdout = std::io::stdout();
        let given = std::env::var("COLUMNS").ok().and_then(|columns| columns.parse().ok());
        let measured = || Some(terminal_size::terminal_size_of(&stdout)?.0.0.into());
        Self::plain()
            .width(given.or_else(measured).unwrap_or(Layout::PLAIN.width))
            .color(anstream::AutoStream::choice(&stdout) != anstream::ColorChoice::Never)
    }

    /// Sets the number of columns, which is 30 at least.
    #[must_use]
    pub fn width(self, columns: usize) -> Self {
        Self(Layout { width: columns.max(MIN_WIDTH), ..self.0 })
    }

    /// Sets whether to use ANSI colours.
    #[must_use]
    pub fn color(self, color: bool) -> Self {
        Self(Layout { color, ..self.0 })
    }

    /// The reason for a violation, a timeline of its core, where its calls are, and any hints.
    /// Without `sources`, it gives the indices of events in place of lines.
    pub fn failure(&self, explanation: &Explanation, sources: Option<&Sources>) -> String {
        failure::render(&self.0, explanation, sources)
    }

    /// A history's name, over a table with a row for each condition.
    pub fn verdicts<Ret>(&self, name: &str, checked: &[Checked<Ret>]) -> String {
        let row = |checked: &Checked<Ret>| {
            let Checked { condition, verdict, .. } = checked;
            let name = self.0.paint(style_of(verdict), &format!("{:8}", verdict.name()));
            self.0.paragraph(
                &format!("  {condition:3}  {name}  "),
                17,
                PLAIN,
                &text::finding(*condition, verdict),
            )
        };
        format!(
            "{}\n{}",
            self.0.paint(BOLD, &text::escape(name)),
            checked.iter().map(row).collect::<String>()
        )
    }

    /// One line for one history of many: its name, and each verdict.
    pub fn summary<Ret>(&self, name: &str, checked: &[Checked<Ret>]) -> String {
        let cell = |Checked { condition, verdict, .. }: &Checked<Ret>| {
            format!(
                "{condition} {}  ",
                self.0.paint(style_of(verdict), &format!("{:8}", verdict.name()))
            )
        };
        let excuse = checked.iter().find_map(|checked| match &checked.verdict {
            Verdict::Unknown(unknown) => Some(format!(": {unknown}")),
            _ => None,
        });
        let violations = checked.iter().filter_map(|checked| checked.verdict.violation());
        let confirmation = (violations.map(Violation::is_confirmed).min())
            .map(|are_all_confirmed| format!("; {}", text::confirmation(are_all_confirmed)));
        let cells: String = checked.iter().map(cell).collect();
        let after: String = confirmation.into_iter().chain(excuse).collect();
        format!("{cells}{}{after}\n", text::escape(name))
    }

    /// A line or a few under a verdict, such as `  note: …`.
    pub fn remark(&self, label: &str, words: &str) -> String {
        self.0.labelled(DIM, &text::escape(label), words)
    }

    /// The pending calls that take effect in a witness, each with the result that it is given. Lists
    /// no more than `limit`, and is empty if there are none.
    pub fn pending_calls<S: Spec>(
        &self,
        spec: &S,
        history: &HistoryOf<S>,
        witness: &Witness<S::Ret>,
        sources: Option<&Sources>,
        limit: usize,
    ) -> String {
        let calls = history.calls();
        let mut effective: Vec<_> = (witness.extension().iter())
            .filter_map(|(invoked, result)| {
                let call =
                    &calls[calls.binary_search_by_key(invoked, |call| call.invoked()).ok()?];
                (!spec.is_read_only(call.op(), result)).then_some((call, result))
            })
            .collect();
        if effective.is_empty() {
            return String::new();
        }
        effective.sort_by_key(|(call, _)| call.invoked());
        let rows = effective.iter().take(limit).map(|(call, result)| {
            let result = spec.describe_result(call.op(), result);
            let label = text::label(&spec.describe(call.op()), result.as_ref(), 60);
            let place = text::whereabouts(sources, &[call.invoked()]);
            (PLAIN, vec![thread_label(history.thread_of(call)), label, place])
        });
        let pending =
            english::count(calls.iter().filter(|c| c.is_pending()).count(), "pending call");
        let heading = format!(
            "{} of {pending} took effect in the {} order that was found:",
            effective.len(),
            witness.condition()
        );
        let mut text = self.0.paragraph("", 0, PLAIN, &heading) + &self.0.table(rows.collect());
        if effective.len() > limit {
            text += &format!("  and {} more\n", effective.len() - limit);
        }
        text
    }
}

fn style_of<Ret>(verdict: &Verdict<Ret>) -> Style {
    match verdict {
        Verdict::Holds(_) => GOOD,
        Verdict::Violated(_) => BAD,
        Verdict::Unknown(_) => UNSURE,
    }
}

fn thread_label(name: &crate::Value) -> String {
    format!("thread {}", phrase::clip(&text::escape(&phrase::thread(name)), 16))
}
