//! Text for a terminal, a pipe or a panic message.

mod failure;
mod sheet;
mod timeline;

use std::io::IsTerminal;

use anstyle::{AnsiColor, Style};
use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

use super::sheet::Sheet;
use super::text;
use crate::explain::{Explanation, phrase};
use crate::format::Sources;
use crate::spec::HistoryOf;
use crate::{Checked, Spec, Verdict, Violation, Witness, english};

const PLAIN: Style = Style::new();
const BOLD: Style = Style::new().bold();
const DIM: Style = Style::new().dimmed();
const GOOD: Style = AnsiColor::Green.on_default().bold();
const BAD: Style = AnsiColor::Red.on_default().bold();
const UNSURE: Style = AnsiColor::Yellow.on_default();

const DEFAULT_WIDTH: usize = 100;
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
pub struct Terminal {
    width: usize,
    color: bool,
}

impl Default for Terminal {
    fn default() -> Self {
        Self::plain()
    }
}

impl Terminal {
    /// 100 columns, without colour.
    pub fn plain() -> Self {
        Self { width: DEFAULT_WIDTH, color: false }
    }

    /// Suits standard output. It has colour only on a terminal, or if `CLICOLOR_FORCE` is set, and
    /// never if `NO_COLOR` is. `COLUMNS` overrides the width.
    pub fn stdout() -> Self {
        let variable = |name| std::env::var(name).ok().filter(|value| !value.is_empty());
        let stdout = std::io::stdout();
        let is_capable = stdout.is_terminal() && variable("TERM").as_deref() != Some("dumb");
        let is_forced = variable("CLICOLOR_FORCE").is_some_and(|value| value != "0");
        let measured = || Some(terminal_size::terminal_size_of(&stdout)?.0.0.into());
        let width = variable("COLUMNS").and_then(|value| value.parse().ok()).or_else(measured);
        Self::plain()
            .width(width.unwrap_or(DEFAULT_WIDTH))
            .color(variable("NO_COLOR").is_none() && (is_capable || is_forced))
    }

    /// Sets the number of columns, which is 30 at least.
    #[must_use]
    pub fn width(self, columns: usize) -> Self {
        Self { width: columns.max(MIN_WIDTH), ..self }
    }

    /// Sets whether to use ANSI colours.
    #[must_use]
    pub fn color(self, color: bool) -> Self {
        Self { color, ..self }
    }

    /// The reason for a violation, a timeline of its core, where its calls are, and any hints.
    /// Without `sources`, it gives the indices of events in place of lines.
    pub fn failure(&self, explanation: &Explanation, sources: Option<&Sources>) -> String {
        failure::render(self, explanation, sources)
    }

    #[doc(hidden)]
    pub fn sheet(&self, steps: &Sheet) -> String {
        sheet::render(self, steps)
    }

    /// A history's name, over a table with a row for each condition.
    pub fn verdicts<Ret>(&self, name: &str, checked: &[Checked<Ret>]) -> String {
        let row = |checked: &Checked<Ret>| {
            let Checked { condition, verdict, .. } = checked;
            let name = self.paint(style_of(verdict), &format!("{:8}", verdict.name()));
            self.paragraph(
                &format!("  {condition:3}  {name}  "),
                17,
                PLAIN,
                &text::finding(*condition, verdict),
            )
        };
        format!(
            "{}\n{}",
            self.paint(BOLD, &text::escape(name)),
            checked.iter().map(row).collect::<String>()
        )
    }

    /// One line for one history of many: its name, and each verdict.
    pub fn summary<Ret>(&self, name: &str, checked: &[Checked<Ret>]) -> String {
        let cell = |Checked { condition, verdict, .. }: &Checked<Ret>| {
            format!(
                "{condition} {}  ",
                self.paint(style_of(verdict), &format!("{:8}", verdict.name()))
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
        self.labelled(DIM, &text::escape(label), words)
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
        let mut text = self.paragraph("", 0, PLAIN, &heading) + &self.table(rows.collect());
        if effective.len() > limit {
            text += &format!("  and {} more\n", effective.len() - limit);
        }
        text
    }

    fn paint(&self, style: Style, text: &str) -> String {
        if self.color { format!("{style}{text}{style:#}") } else { text.into() }
    }

    /// Wraps `words` after `lead`, which is `indent` columns wide.
    fn paragraph(&self, lead: &str, indent: usize, style: Style, words: &str) -> String {
        let lines = wrap(&text::escape(words), self.width.saturating_sub(indent).max(10));
        let lines: Vec<String> = lines.iter().map(|line| self.paint(style, line)).collect();
        format!("{lead}{}\n", lines.join(&format!("\n{:indent$}", "")))
    }

    fn labelled(&self, style: Style, label: &str, words: &str) -> String {
        let lead = format!("  {label}: ");
        self.paragraph(&self.paint(style, &lead), lead.width(), PLAIN, words)
    }

    /// Aligns the cells of each row, or runs them on if that would be too wide.
    fn table(&self, rows: Vec<(Style, Vec<String>)>) -> String {
        let columns = rows.iter().map(|(_, cells)| cells.len()).max().unwrap_or(0);
        let widest =
            |column| rows.iter().filter_map(|row| Some(row.1.get::<usize>(column)?.width())).max();
        let widths: Vec<usize> = (0..columns).map(|column| widest(column).unwrap_or(0)).collect();
        let fits = widths.iter().map(|width| width + 2).sum::<usize>() <= self.width;
        let line = |(style, cells): &(Style, Vec<String>)| {
            let padded = cells
                .iter()
                .zip(&widths)
                .map(|(cell, &width)| pad(cell, if fits { width } else { 0 }));
            let joined = padded.collect::<Vec<_>>().join("  ");
            let lines = if fits { vec![joined] } else { wrap(&joined, self.width - 4) };
            let lines: Vec<String> =
                lines.iter().map(|l| self.paint(*style, l.trim_end())).collect();
            format!("  {}\n", lines.join("\n    "))
        };
        rows.iter().map(line).collect()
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

fn pad(text: &str, width: usize) -> String {
    format!("{text}{}", " ".repeat(width.saturating_sub(text.width())))
}

/// Breaks at spaces, and within a word only if it is wider than a line.
fn wrap(text: &str, width: usize) -> Vec<String> {
    let (mut lines, mut line) = (Vec::new(), String::new());
    for word in text.split_inclusive(' ') {
        if !line.is_empty() && line.width() + word.trim_end().width() > width {
            lines.push(std::mem::take(&mut line));
        }
        for c in word.chars() {
            if c != ' ' && line.width() + c.width().unwrap_or(0) > width {
                lines.push(std::mem::take(&mut line));
            }
            line.push(c);
        }
    }
    lines.push(line);
    lines.iter().map(|line| line.trim_end().to_owned()).collect()
}
