//! The input of fastlin (Lee and Mathur): `# stack`, and then `push 1 START END` for each call.

use super::{Dialect, Head, Plan, is_comment};

use crate::format::entry::{Name, Preamble, Role, Row, Sink, Symbols};
use crate::format::syntax::{self, incomplete};
use crate::format::{Error, SpecName, names};

pub(super) const DIALECT: Dialect = Dialect {
    names: &["fastlin"],
    summary: "fastlin's intervals: `# stack`, then `push 1 START END`; no threads",
    recognises,
    plan,

    echoes_arguments: false,
};

fn recognises(head: &Head<'_>) -> bool {
    let mut records = head.first_records().peekable();
    match records.peek() {
        Some(_) => records.any(|line| {
            columns(line).is_some_and(|(verb, _)| verb.starts_with(char::is_alphabetic))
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
    let parser = if is_set { parser::<true> } else { parser::<false> };
    Plan { parser, by_line: true, preamble: Some(preamble), skips: is_comment }
}

/// A line's operation, and then its value, its start and its end.
type Columns<'a> = (&'a str, [i64; 3]);

fn columns(line: &str) -> Option<Columns<'_>> {
    let mut words = line.split_whitespace();
    let verb = words.next()?;
    let mut number = || words.next()?.parse().ok();
    let numbers = [number()?, number()?, number()?];
    words.next().is_none_or(|word| word.starts_with('#')).then_some((verb, numbers))
}

/// Moves past a line that has one of `verbs`, single spaces and nothing else, as nearly all do.
#[inline]
fn tidy_line(text: &mut &str, verbs: &[Verb<'_>]) -> Option<(usize, [i64; 3])> {
    let start = u64::from_le_bytes(*text.as_bytes().first_chunk()?);
    let verb = verbs.iter().position(|verb| start & verb.mask == verb.start)?;
    let mut rest = text.get(verbs[verb].spelling.len()..)?;
    let mut numbers = [0; 3];
    for number in &mut numbers {
        rest = rest.strip_prefix(' ')?;
        *number = syntax::leading_integer(&mut rest)?;
    }
    *text = rest.strip_prefix('\n').or_else(|| rest.strip_prefix("\r\n"))?;
    Some((verb, numbers))
}

struct Verb<'a> {
    spelling: &'a str,
    role: Role,
    /// The spelling and a space, under `mask` in a line's first eight bytes. No line matches a verb
    /// that is too long for that.
    start: u64,
    mask: u64,
}

impl<'a> Verb<'a> {
    fn new(spelling: &'a str, role: Role) -> Self {
        let length = spelling.len() + 1;
        let start =
            spelling.bytes().chain([b' ']).rev().fold(0, |word, byte| word << 8 | u64::from(byte));
        let mask = if length <= 8 { u64::MAX >> (64 - 8 * length) } else { 0 };
        Self { spelling, role, start: if mask == 0 { 1 } else { start }, mask }
    }
}

fn meaning(verb: &str, is_set: bool, symbols: &mut Symbols) -> (Name, Role) {
    let (name, role) = match verb.rsplit_once('_') {
        Some((name, answer)) if names::is_among(answer, &["true", "false", "fail"]) => {
            (name, Role::Member(names::same(answer, "true")))
        }
        _ if is_set => (verb, Role::Member(true)),
        _ if crate::format::decode::adds_to_a_collection(verb) => (verb, Role::Argument),
        _ => (verb, Role::Result),
    };
    (symbols.name(name), role)
}

fn parser<const IS_SET: bool>(text: &str, sink: &mut dyn Sink) -> Result<(), Error> {
    const TYPICAL_LINE_BYTES: usize = 24;
    let (mut rows, mut names) = (Vec::with_capacity(text.len() / TYPICAL_LINE_BYTES), Vec::new());
    let parsed = read_rows(text, &mut rows, &mut |verb| {
        let (name, role) = meaning(verb, IS_SET, sink.symbols());
        names.push(name);
        role
    });
    // The rows before a last line that was cut short still count.
    sink.rows(rows, names).and(parsed)
}

/// `learn` is told each new spelling of an operation, in the order of the rows' names.
fn read_rows(
    mut text: &str,
    rows: &mut Vec<Row>,
    learn: &mut dyn FnMut(&str) -> Role,
) -> Result<(), Error> {
    const MAX_SPELLINGS: usize = 1000;
    let mut verbs: Vec<Verb<'_>> = Vec::new();
    let (mut line, has_last_line_end) = (0, text.ends_with('\n'));
    while !text.is_empty() {
        line += 1;
        let (verb, [value, start, end]) = match tidy_line(&mut text, &verbs) {
            Some(tidy) => tidy,
            None => {
                let is_ended = text.contains('\n');
                let (words, rest) = text.split_once('\n').unwrap_or((text, ""));
                text = rest;
                if words.trim_start().chars().next().is_none_or(|first| first == '#') {
                    continue;
                }
                let (spelling, numbers) = columns(words).ok_or_else(|| {
                    let cause =
                        "expected an operation and three 64-bit integers: value, start, end";
                    if is_ended { Error::new(cause) } else { incomplete(cause) }.at(line)
                })?;
                let known = verbs.iter().position(|verb| verb.spelling == spelling);
                if known.is_none() && verbs.len() == MAX_SPELLINGS {
                    return Err(Error::new("there are too many kinds of operation").at(line));
                } else if known.is_none() {
                    verbs.push(Verb::new(spelling, learn(spelling)));
                }
                (known.unwrap_or(verbs.len() - 1), numbers)
            }
        };
        if end < start {
            let cause = format!("the call ends at {end}, before it starts at {start}");
            // The end may have lost its last digits.
            let is_cut = text.is_empty() && !has_last_line_end;
            return Err(if is_cut { incomplete(cause) } else { Error::new(cause) }.at(line));
        }
        rows.push(Row {
            line,
            name: verb as u16,
            role: verbs[verb].role,
            value,
            times: [start, end],
        });
    }
    Ok(())
}
