//! One cell of text that calls read, replace and append to.

use super::{CellAct, Cells, Effect, Lowered, Shape};
use crate::deadline::{Deadline, Late, Nested};
use crate::interner::Interner;

/// What a call does to the text. `None` is the lack of any, which an append treats as empty.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum TextAct<T = u32> {
    Read(Option<T>),
    Write(Option<T>),
    Append(T),
    /// A pending read.
    Idle,
}

impl Effect for TextAct {
    fn is_read_only(&self) -> bool {
        matches!(self, Self::Read(_) | Self::Idle)
    }
}

#[derive(Debug)]
pub(crate) struct Text {
    /// The distinct texts that were read, sorted. Reads index these.
    pub readings: Nested<String>,
    /// The distinct texts that were written or appended. Everything else indexes these.
    pub fragments: Nested<String>,
    pub initial: Option<u32>,
    pub acts: Vec<TextAct>,
}

impl Text {
    /// The same calls on a cell that holds only the end of the text, as many bytes as the shortest
    /// append has. An append then sets that end whatever came before, so it is a plain write, and
    /// every legal run on the text is one on the cell. The lack of text counts as empty text.
    pub(crate) fn endings(&self, deadline: Deadline) -> Result<Cells, Late> {
        let fragment = |fragment: u32| self.fragments[fragment as usize].as_str();
        let appended = self.acts.iter().filter_map(|act| match *act {
            TextAct::Append(suffix) => Some(fragment(suffix).len()).filter(|&bytes| bytes > 0),
            _ => None,
        });
        let kept = appended.min().unwrap_or(usize::MAX);
        let mut endings = Interner::default();
        let mut ending = |text| {
            let bytes = Option::map_or(text, &[][..], str::as_bytes);
            endings.number(&bytes[bytes.len().saturating_sub(kept)..])
        };
        let initial = vec![ending(self.initial.map(fragment))];
        let acts = deadline.collect(self.acts.iter().map(|&act| match act {
            TextAct::Read(text) => {
                CellAct::Read(ending(text.map(|text| self.readings[text as usize].as_str())))
            }
            TextAct::Write(text) => CellAct::Write(ending(text.map(fragment))),
            TextAct::Append(suffix) if !fragment(suffix).is_empty() => {
                CellAct::Write(ending(Some(fragment(suffix))))
            }
            TextAct::Append(_) | TextAct::Idle => CellAct::Idle,
        }))?;
        Ok(Cells { initial, cell_of: vec![0; acts.len()], acts, values: endings.len() })
    }
}

impl Shape {
    pub(crate) fn text<'a>(
        initial: Option<&'a str>,
        acts: &[TextAct<&'a str>],
        deadline: Deadline,
    ) -> Result<Self, Late> {
        let read =
            |act: &TextAct<&'a str>| if let TextAct::Read(text) = *act { text } else { None };
        let mut distinct = Interner::default();
        deadline.collect(acts.iter().filter_map(read).map(|text| distinct.number(text)))?;
        let mut readings = distinct.into_items();
        deadline.sort_by(&mut readings, &Ord::cmp)?;
        let reading = |text: &str| readings.partition_point(|&other| other < text) as u32;

        let mut fragments = Interner::default();
        let mut fragment = |text: &'a str| fragments.number(text);
        let initial = initial.map(&mut fragment);
        let acts = acts.iter().map(|&act| match act {
            TextAct::Read(text) => TextAct::Read(text.map(reading)),
            TextAct::Write(text) => TextAct::Write(text.map(&mut fragment)),
            TextAct::Append(text) => TextAct::Append(fragment(text)),
            TextAct::Idle => TextAct::Idle,
        });
        let acts = deadline.collect(acts)?;
        let owned =
            |texts: Vec<&str>| deadline.collect(texts.into_iter().map(str::to_owned)).map(Nested);
        let (readings, fragments) = (owned(readings)?, owned(fragments.into_items())?);
        Ok(Self(Lowered::Text(Text { readings, fragments, initial, acts })))
    }
}
