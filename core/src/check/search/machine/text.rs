//! One cell of text, with appends.
//!
//! A *reading* is a text that some read returned. Appends only lengthen the text, so until the next
//! write it can be read only if it is a prefix of a reading. So a state is a length, and the range
//! of the sorted readings that start with the text. All text that no reading starts with is a
//! single state, which merges the orders of appends that nobody saw.

use super::Machine;
use crate::interner::Interner;
use crate::spec::shape::{Text, TextAct};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Content {
    Absent,
    Prefix { len: usize, first: usize, end: usize },
    Unseen,
}

#[derive(Clone)]
pub(in crate::check) struct TextMachine<'a> {
    text: &'a Text,
    states: Interner<Content>,
}

impl<'a> TextMachine<'a> {
    pub fn new(text: &'a Text) -> Self {
        Self { text, states: Interner::default() }
    }

    fn append(&self, content: Content, fragment: u32) -> Content {
        let (len, first, end) = match content {
            Content::Absent => (0, 0, self.text.readings.len()),
            Content::Prefix { len, first, end } => (len, first, end),
            Content::Unseen => return content,
        };
        let fragment = self.text.fragments[fragment as usize].as_bytes();
        let readings = &self.text.readings[first..end];
        let skipped = readings.partition_point(|reading| &reading.as_bytes()[len..] < fragment);
        match readings[skipped..]
            .partition_point(|reading| reading.as_bytes()[len..].starts_with(fragment))
        {
            0 => Content::Unseen,
            matching => Content::Prefix {
                len: len + fragment.len(),
                first: first + skipped,
                end: first + skipped + matching,
            },
        }
    }

    fn holding(&self, fragment: Option<u32>) -> Content {
        fragment.map_or(Content::Absent, |fragment| self.append(Content::Absent, fragment))
    }

    fn reads_as(&self, content: Content, reading: Option<u32>) -> bool {
        match (content, reading) {
            (Content::Absent, None) => true,
            // A text sorts before every longer one that starts with it.
            (Content::Prefix { len, first, .. }, Some(reading)) => {
                first == reading as usize && self.text.readings[first].len() == len
            }
            _ => false,
        }
    }
}

impl Machine for TextMachine<'_> {
    fn init(&mut self) -> u32 {
        self.states.number(self.holding(self.text.initial))
    }

    fn step(&mut self, state: u32, call: u32, next: &mut Vec<u32>) {
        let content = *self.states.get(state);
        match self.text.acts[call as usize] {
            TextAct::Read(reading) if self.reads_as(content, reading) => next.push(state),
            TextAct::Write(fragment) => next.push(self.states.number(self.holding(fragment))),
            TextAct::Append(fragment) => {
                next.push(self.states.number(self.append(content, fragment)))
            }
            TextAct::Read(_) | TextAct::Idle => {}
        }
    }

    fn bytes(&self) -> usize {
        self.states.bytes()
    }
}
