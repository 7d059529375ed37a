//! The logs of Violin (Emmi, Enea and Hamza): `[1] call push(a)`, and later `[1] return`.

use super::{Dialect, Head, Plan, is_comment};
use crate::Value;
use crate::format::Error;
use crate::format::entry::{Entry, Preamble, Sink, Step, Symbols};
use crate::format::syntax::{self, Datum, incomplete};

pub(super) const DIALECT: Dialect = Dialect {
    names: &["violin"],
    summary: "Violin's logs: `# @object atomic-stack`, `[1] call push(a)`, `[1] return`",
    recognises: |head| {
        object(head).is_some() || head.first_records().any(|line| split(line).is_some())
    },
    plan,

    echoes_arguments: false,
};

fn object<'a>(head: &Head<'a>) -> Option<&'a str> {
    head.opening_comments().find_map(|comment| after_word(comment, "@object"))
}

fn plan(head: &Head<'_>) -> Plan {
    let mut preamble = Preamble::default();
    preamble.header.spec = object(head).map(|name| name.to_owned().into());
    Plan { parser, by_line: true, preamble: Some(preamble), skips: is_comment }
}

/// What follows `word`, if `text` starts with it.
fn after_word<'a>(text: &'a str, word: &str) -> Option<&'a str> {
    let (first, rest) = text.split_once(char::is_whitespace).unwrap_or((text, ""));
    first.eq_ignore_ascii_case(word).then(|| rest.trim())
}

/// A line's call number, its step, and the rest.
fn split(line: &str) -> Option<(&str, Step, &str)> {
    let (id, rest) = line.strip_prefix('[')?.split_once(']')?;
    let after = |word, step| Some((id.trim(), step, after_word(rest.trim_start(), word)?));
    after("call", Step::Invoke).or_else(|| after("return", Step::Return))
}

fn parser(text: &str, sink: &mut dyn Sink) -> Result<(), Error> {
    syntax::each_line(text, |number, line| {
        let line = line.split_once('#').map_or(line, |(line, _comment)| line.trim_end());
        if line.is_empty() {
            return Ok(());
        }
        let (id, step, mut values) = split(line)
            .ok_or_else(|| incomplete("expected `[ID] call NAME(VALUE)` or `[ID] return VALUE`"))?;
        let symbols = sink.symbols();
        let thread = syntax::integer(id).unwrap_or_else(|| symbols.text(id));
        let mut entry = Entry::new(number, step, thread);
        if step == Step::Invoke {
            let (name, arguments) = values.split_once('(').unwrap_or((values, ")"));
            values = (arguments.strip_suffix(')').filter(|_| !name.is_empty()))
                .ok_or_else(|| incomplete("expected `call NAME` or `call NAME(VALUE)`"))?;
            entry.name = Some(symbols.name(name.trim_end()));
        }
        entry.value = match values.trim() {
            "" => None,
            list if list.contains(',') => {
                Some(list.split(',').map(|word| value(word, symbols)).collect::<Result<_, _>>()?)
            }
            word => Some(value(word, symbols)?),
        };
        sink.entry(entry)
    })
}

fn value(word: &str, symbols: &mut Symbols) -> Result<Value, Error> {
    let word = word.trim();
    let is = |name| word.eq_ignore_ascii_case(name);
    match syntax::integer(word) {
        Some(number) => Ok(number),
        None if is("empty") => Ok(Value::NULL),
        None if is("true") || is("false") => Ok(is("true").into()),
        None => Datum::Text(word).into_value(symbols),
    }
}
