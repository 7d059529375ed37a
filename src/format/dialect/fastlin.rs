//! The input of fastlin (Lee and Mathur): `# stack`, and then `push 1 START END` for each call.

use std::hint::select_unpredictable;

use super::{Dialect, Head, Layout, Plan, is_comment};
use crate::format::entry::{IntegerRow, Name, Preamble, Sink, Symbols, ValueRole};
use crate::format::syntax::{self, Passage, incomplete};
use crate::format::{Error, SpecName, names};

pub(super) const DIALECT: Dialect = Dialect {
    names: &["fastlin"],
    summary: "fastlin's intervals: `# stack`, then `push 1 START END`; no threads",
    recognises,
    plan,
    echoes_arguments: false,
    synonym: |_| None,
};

fn recognises(head: &Head<'_>) -> bool {
    let mut records = head.first_records().peekable();
    match records.peek() {
        Some(_) => records.any(|line| {
            columns(line).is_some_and(|(verb, ..)| verb.starts_with(char::is_alphabetic))
        }),
        None => spec(head).is_some_and(|name| name.parse::<SpecName>().is_ok()),
    }
}

/// The comment that names a specification, or else a one-word comment that was meant to.
fn spec<'a>(head: &Head<'a>) -> Option<&'a str> {
    let known = head.opening_comments().find(|name| name.parse::<SpecName>().is_ok());
    known.or_else(|| head.opening_comments().find(|name| name.split_whitespace().count() == 1))
}

fn plan(head: &Head<'_>) -> Plan {
    let mut preamble = Preamble { threadless: true, ..Preamble::default() };
    preamble.header.spec = spec(head).map(|name| name.to_owned().into());
    let is_set = spec(head).is_some_and(|name| names::same(name, "set"));
    // fastlin sorts a return before a start at the same time, but its set's check does not sort.
    preamble.ties_overlap = is_set;
    let parser = if is_set { parser::<true> } else { parser::<false> };
    Plan { preamble: Some(preamble), any_encoding: is_comment, ..Plan::new(parser, Layout::Lines) }
}

/// A line's operation, its value, and then its start and its end. fastlin's times are unsigned.
type Columns<'a> = (&'a str, i64, [i128; 2]);

fn columns(line: &str) -> Option<Columns<'_>> {
    let mut words = line.split_whitespace();
    let (verb, value) = (words.next()?, words.next()?.parse().ok()?);
    let range = i128::from(i64::MIN)..=i128::from(u64::MAX);
    let mut time = || words.next()?.parse().ok().filter(|time| range.contains(time));
    let times = [time()?, time()?];
    words.next().is_none_or(|word| word.starts_with('#')).then_some((verb, value, times))
}

/// Moves past a line that has one of `verbs`, single spaces and nothing else, as nearly all do.
#[inline]
fn tidy_line(text: &mut &str, verbs: &[FastlinOp<'_>]) -> Option<(usize, [i64; 3])> {
    let bytes = text.as_bytes();
    let start = u64::from_le_bytes(*bytes.first_chunk()?);
    // Which verb comes next cannot be foreseen, so all are tried, with no branch.
    let verb = (0..).zip(verbs).fold(usize::MAX, |found, (index, verb)| {
        select_unpredictable(start & verb.mask == verb.start, index, found)
    });
    let after_space = |at: usize| (bytes.get(at) == Some(&b' ')).then_some(at + 1);
    let (value, at) = syntax::integer_at(bytes, verbs.get(verb)?.spelling.len() + 1)?;
    let (start, at) = syntax::integer_at(bytes, after_space(at)?)?;
    let (end, at) = syntax::integer_at(bytes, after_space(at)?)?;
    let rest = text.get(at..)?;
    *text = rest.strip_prefix('\n').or_else(|| rest.strip_prefix("\r\n"))?;
    Some((verb, [value, start, end]))
}

struct FastlinOp<'a> {
    spelling: &'a str,
    role: ValueRole,
    /// The spelling and a space, under `mask` in a line's first eight bytes. No line matches a verb
    /// that is too long for that.
    start: u64,
    mask: u64,
}

impl<'a> FastlinOp<'a> {
    fn new(spelling: &'a str, role: ValueRole) -> Self {
        let length = spelling.len() + 1;
        let start =
            spelling.bytes().chain([b' ']).rev().fold(0, |word, byte| word << 8 | u64::from(byte));
        let mask = if length <= 8 { u64::MAX >> (64 - 8 * length) } else { 0 };
        Self { spelling, role, start: if mask == 0 { 1 } else { start }, mask }
    }
}

fn meaning(verb: &str, is_set: bool, symbols: &mut Symbols) -> (Name, ValueRole) {
    let (name, role) = match verb.rsplit_once('_') {
        Some((name, answer)) if names::is_among(answer, &["true", "false", "fail"]) => {
            (name, ValueRole::Member(names::same(answer, "true")))
        }
        _ if is_set => (verb, ValueRole::Member(true)),
        _ if crate::format::decode::adds_to_a_collection(verb) => (verb, ValueRole::Argument),
        _ => (verb, ValueRole::Result),
    };
    (symbols.name(name), role)
}

fn parser<const IS_SET: bool>(passage: Passage<'_>, sink: &mut dyn Sink) -> Result<(), Error> {
    const TYPICAL_LINE_BYTES: usize = 24;
    const MAX_ROWS_FORESEEN: usize = 1 << 13;
    let (mut text, mut line) = (passage.text, 0);
    while !text.is_empty() {
        let mut rows = Vec::with_capacity(MAX_ROWS_FORESEEN.min(text.len() / TYPICAL_LINE_BYTES));
        let mut names = Vec::new();
        let parsed = read_rows(text, line, &mut rows, &mut |verb| {
            let (name, role) = meaning(verb, IS_SET, sink.symbols());
            names.push(name);
            role
        });
        // The rows before a last line that was cut short still count.
        (text, line) = sink.rows(rows, names).and(parsed)?;
    }
    Ok(())
}

/// Reads the lines after `line`, until they have too many spellings to search. Returns the text
/// that is left, and the line before it.
///
/// `learn` is told each new spelling of an operation, in the order of the rows' names.
fn read_rows<'a>(
    mut text: &'a str,
    mut line: u32,
    rows: &mut Vec<IntegerRow>,
    learn: &mut dyn FnMut(&str) -> ValueRole,
) -> Result<(&'a str, u32), Error> {
    const MAX_SPELLINGS: usize = 32;
    let mut verbs: Vec<FastlinOp<'_>> = Vec::new();
    while !text.is_empty() {
        line += 1;
        let before = text;
        match tidy_line(&mut text, &verbs) {
            Some((verb, [value, start, end])) if start <= end => {
                let (name, role) = (verb as u16, verbs[verb].role);
                rows.push(IntegerRow {
                    line,
                    name,
                    role,
                    large_times: 0,
                    value,
                    times: [start, end],
                });
                continue;
            }
            _ if verbs.len() == MAX_SPELLINGS => return Ok((before, line - 1)),
            _ => {}
        }
        let ended = before.split_once('\n');
        let words;
        (words, text) = ended.unwrap_or((before, ""));
        if words.trim_start().chars().next().is_none_or(|first| first == '#') {
            continue;
        }
        // A last line may have lost its last digits.
        let fault = |cause: &str| {
            if ended.is_some() { Error::new(cause) } else { incomplete(cause) }.at(line)
        };
        let (spelling, value, times @ [start, end]) = columns(words).ok_or_else(|| {
            fault("expected an operation and three 64-bit integers: value, start, end")
        })?;
        if end < start {
            return Err(fault(&format!("the call ends at {end}, before it starts at {start}")));
        }
        let verb = verbs.iter().position(|verb| verb.spelling == spelling).unwrap_or_else(|| {
            verbs.push(FastlinOp::new(spelling, learn(spelling)));
            verbs.len() - 1
        });
        let large_times = times.iter().filter(|&&time| time > i64::MAX.into()).count() as u8;
        let (name, role) = (verb as u16, verbs[verb].role);
        let times = times.map(|time| time as i64);
        rows.push(IntegerRow { line, name, role, large_times, value, times });
    }
    Ok((text, line))
}
