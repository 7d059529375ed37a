//! The input of fastlin (Lee and Mathur): `# stack`, and then `push 1 START END` for each call.

use super::{Dialect, Head, Plan};
use crate::Value;
use crate::format::entry::{Extras, Interval, Name, Preamble, Sink, Symbols};
use crate::format::syntax::{self, incomplete};
use crate::format::{Error, SpecName, names};

pub(super) const DIALECT: Dialect = Dialect {
    names: &["fastlin"],
    summary: "fastlin's intervals: `# stack`, then `push 1 START END`; no threads",
    recognises,
    plan,
    has_threads: false,
    echoes_arguments: false,
};

const EMPTY: i64 = -1;

/// What a line's value is to its call.
#[derive(Clone, Copy)]
enum Role {
    Argument,
    Result,
    /// The argument of a set's call, which gave this answer.
    Member(bool),
}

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
    Plan { parser, by_line: true, preamble: Some(preamble) }
}

/// The operation, and then the value, the start and the end.
fn columns(line: &str) -> Option<(&str, [Value; 3])> {
    let mut words = line.split_whitespace();
    let verb = words.next()?;
    let mut number = || syntax::integer(words.next()?);
    let numbers = [number()?, number()?, number()?];
    words.next().is_none_or(|word| word.starts_with('#')).then_some((verb, numbers))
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
    const REMEMBERED: usize = 8;
    let mut verbs: Vec<(&str, (Name, Role))> = Vec::new();
    syntax::each_line(text, |number, line| {
        if line.starts_with('#') {
            return Ok(());
        }
        let (verb, [value, start, end]) = columns(line).ok_or_else(|| {
            incomplete("expected an operation and three integers: value, start, end")
        })?;
        let (name, role) =
            verbs.iter().find(|known| known.0 == verb).map(|known| known.1).unwrap_or_else(|| {
                let meaning = meaning(verb, IS_SET, sink.symbols());
                verbs.truncate(REMEMBERED);
                verbs.push((verb, meaning));
                meaning
            });
        let element =
            |value: Value| if value.as_i64() == Some(EMPTY) { Value::NULL } else { value };
        let (input, output) = match role {
            Role::Argument => (Some(element(value)), None),
            Role::Result => (None, Some(element(value))),
            Role::Member(answer) => (Some(value), Some(answer.into())),
        };
        let (thread, end, extras) = (Value::NULL, Some(end), Extras::new());
        sink.interval(Interval {
            line: number,
            name,
            thread,
            key: None,
            input,
            output,
            start,
            end,
            extras,
        })
    })
}
