//! One cell of text that calls read, replace and append to.

use super::{Effect, Lowered, Shape};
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
    pub readings: Vec<String>,
    /// The distinct texts that were written or appended. Everything else indexes these.
    pub pieces: Vec<String>,
    pub initial: Option<u32>,
    pub acts: Vec<TextAct>,
}

impl Shape {
    pub(crate) fn text<'a>(initial: Option<&'a str>, acts: &[TextAct<&'a str>]) -> Self {
        let read =
            |act: &TextAct<&'a str>| if let TextAct::Read(text) = *act { text } else { None };
        let mut readings: Vec<&str> = acts.iter().filter_map(read).collect();
        readings.sort_unstable();
        readings.dedup();
        let reading = |text: &str| readings.partition_point(|&other| other < text) as u32;

        let mut pieces = Interner::default();
        let mut piece = |text: &'a str| pieces.number(text);
        let initial = initial.map(&mut piece);
        let acts = acts.iter().map(|&act| match act {
            TextAct::Read(text) => TextAct::Read(text.map(reading)),
            TextAct::Write(text) => TextAct::Write(text.map(&mut piece)),
            TextAct::Append(text) => TextAct::Append(piece(text)),
            TextAct::Idle => TextAct::Idle,
        });
        let acts = acts.collect();
        let owned = |texts: Vec<&str>| texts.into_iter().map(str::to_owned).collect();
        let (readings, pieces) = (owned(readings), owned(pieces.into_items()));
        Self(Lowered::Text(Text { readings, pieces, initial, acts }))
    }
}
