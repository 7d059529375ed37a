//! Colours, paragraphs and tables, for a terminal, a pipe or a panic message.

use anstyle::{AnsiColor, Style};
use textwrap::{Options, WordSeparator, WordSplitter};
use unicode_width::UnicodeWidthStr;

use crate::escape;

/// For most text.
pub const PLAIN: Style = Style::new();
/// For a heading.
pub const BOLD: Style = Style::new().bold();
/// For a detail.
pub const DIM: Style = Style::new().dimmed();
/// For what holds.
pub const GOOD: Style = AnsiColor::Green.on_default().bold();
/// For what is wrong.
pub const BAD: Style = AnsiColor::Red.on_default().bold();
/// For what is unknown.
pub const UNSURE: Style = AnsiColor::Yellow.on_default();

/// Where text is to be shown.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Layout {
    /// In columns.
    pub width: usize,
    /// Whether to use ANSI colours.
    pub color: bool,
}

impl Layout {
    /// For a panic message or a file.
    pub const PLAIN: Self = Self { width: 100, color: false };

    /// `text` in that style, if there are colours.
    pub fn paint(&self, style: Style, text: &str) -> String {
        if self.color { format!("{style}{text}{style:#}") } else { text.into() }
    }

    /// Wraps `words` after `lead`, which is `indent` columns wide.
    pub fn paragraph(&self, lead: &str, indent: usize, style: Style, words: &str) -> String {
        let lines = wrap(&escape(words), self.width.saturating_sub(indent).max(10));
        let lines: Vec<String> = lines.iter().map(|line| self.paint(style, line)).collect();
        format!("{lead}{}\n", lines.join(&format!("\n{:indent$}", "")))
    }

    /// Such as `  note: …`.
    pub fn labelled(&self, style: Style, label: &str, words: &str) -> String {
        let lead = format!("  {label}: ");
        self.paragraph(&self.paint(style, &lead), lead.width(), PLAIN, words)
    }

    /// Aligns the cells of each row, or runs them on if that would be too wide.
    pub fn table(&self, rows: Vec<(Style, Vec<String>)>) -> String {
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

/// `text`, and spaces up to so many columns.
pub fn pad(text: &str, width: usize) -> String {
    format!("{text}{}", " ".repeat(width.saturating_sub(text.width())))
}

/// Breaks at spaces, and within a word only if it is wider than a line. A hyphen is no place for a
/// break, as it may be in a path or an option.
fn wrap(text: &str, width: usize) -> Vec<String> {
    let options = Options::new(width)
        .word_separator(WordSeparator::AsciiSpace)
        .word_splitter(WordSplitter::NoHyphenation);
    textwrap::wrap(text, options).into_iter().map(String::from).collect()
}
