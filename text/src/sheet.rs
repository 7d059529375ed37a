//! The steps of one execution, in words and ready to show.

use unicode_width::UnicodeWidthStr;

use crate::{BAD, BOLD, DIM, Layout, PLAIN, UNSURE, clip, escape, pad};

/// The columns start at most this far apart.
const WIDEST_COLUMN: usize = 24;
const NARROWEST_COLUMN: usize = 10;
const LONGEST_TEXT: usize = 90;

/// A table with a column for each thread, and a row for each thing that one of them did.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Sheet {
    /// What the table shows.
    pub caption: String,
    /// The heading of each column.
    pub threads: Vec<String>,
    /// In the order that they happened.
    pub rows: Vec<Row>,
}

/// One line of a [`Sheet`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Row {
    /// What it tells of.
    pub kind: RowKind,
    /// Its column.
    pub thread: usize,
    /// The index in the history of the call that it is part of.
    pub call: Option<usize>,
    /// The words in the column.
    pub text: String,
    /// The file and line.
    pub place: String,
    /// A source line, or why the step matters. It goes under the text.
    pub note: String,
}

/// What a [`Row`] tells of.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum RowKind {
    /// An invocation, a return, or a whole call.
    Call,
    /// A step within a call.
    Step,
    /// A step that the finding is about.
    Fault,
    /// Steps or calls that are left out.
    Fold,
    /// The thread stops here, and another runs.
    Switch,
}

impl Sheet {
    /// Each thread has a column. A row belongs to one thread, so its text may run on under the next.
    pub fn render(&self, layout: &Layout) -> String {
        let sheet = self.escaped();
        let column = layout.width / 4 / (sheet.threads.len().max(2) - 1);
        let column = column.clamp(NARROWEST_COLUMN, WIDEST_COLUMN);
        let margin = |row: &Row| pad("│", column).repeat(row.thread) + "│";
        let with_places = sheet.rows.iter().filter(|row| !row.place.is_empty());
        let places_start =
            with_places.map(|row| margin(row).width() + words(row).width() + 2).max();

        let headings: String = sheet.threads.iter().map(|name| pad(name, column)).collect();
        let mut text = layout.paragraph("  ", 2, PLAIN, &sheet.caption);
        text += &format!("\n  {}\n", layout.paint(BOLD, headings.trim_end()));
        for row in &sheet.rows {
            let style = match row.kind {
                RowKind::Call => BOLD,
                RowKind::Step => PLAIN,
                RowKind::Fault => BAD,
                RowKind::Fold => DIM,
                RowKind::Switch => UNSURE,
            };
            let (margin, words) = (margin(row), words(row));
            let gap = places_start.unwrap_or(0).saturating_sub(margin.width() + words.width());
            let margin = layout.paint(DIM, &margin);
            text += &format!("  {margin}{}", layout.paint(style, &words));
            if !row.place.is_empty() {
                text += &format!("{:gap$}{}", "", layout.paint(DIM, &row.place));
            }
            text += "\n";
            if !row.note.is_empty() {
                let note = layout.paint(style, &clip(&row.note, LONGEST_TEXT));
                text += &format!("  {margin}     {note}\n");
            }
        }
        text
    }

    /// A copy without the characters that could steer a terminal.
    pub fn escaped(&self) -> Self {
        let row = |row: &Row| Row {
            text: escape(&row.text),
            place: escape(&row.place),
            note: escape(&row.note),
            ..*row
        };
        Self {
            caption: escape(&self.caption),
            threads: self.threads.iter().map(|name| escape(name)).collect(),
            rows: self.rows.iter().map(row).collect(),
        }
    }
}

/// What goes in the column. Each kind can be told without colour.
fn words(row: &Row) -> String {
    let lead = match row.kind {
        RowKind::Call => " ",
        RowKind::Step => "   ",
        RowKind::Fault => " ✗ ",
        RowKind::Fold => "   … ",
        RowKind::Switch => " ⇄ ",
    };
    format!("{lead}{}", clip(&row.text, LONGEST_TEXT))
}
