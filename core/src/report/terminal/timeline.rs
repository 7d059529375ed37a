//! Calls as bars, with a lane for each thread.
//!
//! Only the order of events is drawn to scale: each takes the first column that is after the event
//! before it and leaves room for its call's label. If the labels do not fit, bars show their numbers
//! instead, and if those do not, the drawing goes on in a second band.

use std::collections::BTreeMap;

use anstyle::Style;
use histcheck_text::{BAD, DIM, Layout, PLAIN, UNSURE, pad};
use unicode_width::UnicodeWidthStr;

use crate::Value;

#[derive(Clone, Copy)]
pub(super) enum Emphasis {
    Plain,
    Culprit,
    Pending,
    StandIn,
}

impl Emphasis {
    pub fn style(self) -> Style {
        match self {
            Self::Plain => PLAIN,
            Self::Culprit => BAD,
            Self::Pending => UNSURE,
            Self::StandIn => DIM,
        }
    }

    /// A bar's first, middle and last characters. They tell the looks apart without colour.
    fn strokes(self) -> [&'static str; 3] {
        match self {
            Self::Plain | Self::StandIn => ["├", "─", "┤"],
            Self::Culprit => ["┣", "━", "┫"],
            Self::Pending => ["├", "╌", "╌"],
        }
    }
}

/// `start` and `end` are events.
pub(super) struct Bar {
    pub thread: Value,
    pub lane: String,
    pub start: usize,
    pub end: Option<usize>,
    pub number: usize,
    pub label: String,
    pub look: Emphasis,
}

/// One column of a lane. A label stands in its first column, and leaves the others empty.
type Glyph = (Style, String);

struct Placement {
    labels: Vec<String>,
    column_of: BTreeMap<usize, usize>,
    quiescent_columns: Vec<usize>,
    width: usize,
}

/// `quiescent` lists the events after which to rule a line. Events of one `instant` may share a column.
pub(super) fn render(
    terminal: &Layout,
    bars: &[Bar],
    quiescent: &[usize],
    instant: &dyn Fn(usize) -> u32,
) -> String {
    let margin = bars.iter().map(|bar| bar.lane.width()).max().unwrap_or(0);
    let room = terminal.width.saturating_sub(margin + 4).max(1);
    let layout = |label: fn(&Bar) -> String| {
        Placement::new(bars, bars.iter().map(label).collect(), quiescent, instant)
    };
    let layout = Some(layout(|bar| format!(" {} ", bar.label)))
        .filter(|layout| layout.width <= room)
        .unwrap_or_else(|| layout(|bar| format!("#{}", bar.number)));
    let lanes = layout.draw(bars, room);
    let band = |first: usize| {
        let line = |(name, cells): &(&str, Vec<Glyph>)| {
            let cells = &cells[first..layout.width.min(first + room)];
            let used = cells.iter().rposition(|cell| cell.1 != " ").map_or(0, |last| last + 1);
            let runs = cells[..used].chunk_by(|a, b| a.0 == b.0).map(|run| {
                terminal
                    .paint(run[0].0, &run.iter().map(|cell| cell.1.as_str()).collect::<String>())
            });
            let name = terminal.paint(DIM, &pad(name, margin));
            (used > 0).then(|| format!("  {name}  {}\n", runs.collect::<String>()))
        };
        lanes.values().filter_map(line).collect::<String>()
    };
    (0..layout.width).step_by(room).map(band).collect::<Vec<_>>().join("\n")
}

impl Placement {
    fn new(
        bars: &[Bar],
        labels: Vec<String>,
        quiescent: &[usize],
        instant: &dyn Fn(usize) -> u32,
    ) -> Self {
        let events = bars.iter().zip(&labels).flat_map(|(bar, label)| {
            [Some(bar.start), bar.end].into_iter().flatten().map(move |event| (event, (bar, label)))
        });
        let mut events: Vec<_> = events.collect();
        events.sort_by_key(|(event, _)| *event);
        let (mut column_of, mut quiescent_columns) = (BTreeMap::new(), Vec::new());
        let mut free_from: BTreeMap<&Value, usize> = BTreeMap::new();
        let (mut column, mut width) = (0, 0);
        for (index, &(event, (bar, label))) in events.iter().enumerate() {
            if let Some(&(previous, _)) = events[..index].last() {
                if quiescent.binary_search(&previous).is_ok() {
                    quiescent_columns.push(column + 2);
                    column += 2;
                }
                column += if instant(previous) == instant(event) { 0 } else { 2 };
            }
            let free = free_from.entry(&bar.thread).or_default();
            column = column.max(*free);
            // After a start come a stroke, the label and a stroke.
            *free = column + if event == bar.start { label.width() + 3 } else { 1 };
            width = width.max(*free + usize::from(event == bar.start));
            column_of.insert(event, column);
        }
        Self { labels, column_of, quiescent_columns, width }
    }

    fn draw<'a>(&self, bars: &'a [Bar], band: usize) -> BTreeMap<&'a Value, (&'a str, Vec<Glyph>)> {
        let mut blank = vec![(PLAIN, " ".to_owned()); self.width];
        self.quiescent_columns.iter().for_each(|&column| blank[column] = (DIM, "┊".into()));
        let mut lanes = BTreeMap::new();
        for (bar, label) in bars.iter().zip(&self.labels) {
            let (_, cells) =
                lanes.entry(&bar.thread).or_insert_with(|| (&*bar.lane, blank.clone()));
            let (style, [first, middle, last]) = (bar.look.style(), bar.look.strokes());
            let start = self.column_of[&bar.start];
            let end = bar.end.map_or(self.width - 1, |end| self.column_of[&end]);
            cells[start..end].fill((style, middle.into()));
            (cells[start], cells[end]) = ((style, first.into()), (style, last.into()));
            let at = start + 2;
            if at / band == (at + label.width() - 1) / band {
                cells[at..at + label.width()].fill((style, String::new()));
                cells[at].1.clone_from(label);
            } else {
                // Only numbers are ever drawn in bands, and each of their characters takes a column.
                cells[at..].iter_mut().zip(label.chars()).for_each(|(cell, c)| cell.1 = c.into());
            }
        }
        lanes
    }
}
