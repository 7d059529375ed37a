//! Jepsen's histories: EDN, the same as JSON, `history.txt`, and the lines of `jepsen.log`.

use super::native::{missing, thread};
use super::{Dialect, Head, Parser, Plan};
use crate::Value;
use crate::format::entry::{Entry, Sink, Step};
use crate::format::syntax::{self, Datum, Fields, edn, incomplete, json};
use crate::format::{Error, decode, names};

pub(super) const DIALECT: Dialect = Dialect {
    names: &["jepsen", "knossos", "edn"],
    summary: "Jepsen and Knossos: EDN, the same as JSON, history.txt, or log lines",
    recognises: |head| spelling(head).is_some(),
    plan,

    echoes_arguments: true,
};

const FIELDS: [&str; 5] = ["type", "process", "f", "value", "key"];
const STEPS: [(&str, Step); 4] =
    [("invoke", Step::Invoke), ("ok", Step::Return), ("fail", Step::Fail), ("info", Step::Info)];
/// The loggers through which Jepsen prints operations.
const LOGGERS: [&str; 2] = ["jepsen.util", "jepsen.print"];

enum Spelling {
    Edn,
    Json,
    Table,
    Log,
}

fn spelling(head: &Head<'_>) -> Option<Spelling> {
    let outline = &head.outline;
    let most =
        |has: &dyn Fn(&str) -> bool| FIELDS[..3].iter().filter(|name| has(name)).count() >= 2;
    // The first operation of a log may come after a long setup.
    let is_long_log = || !head.is_whole && head.text.contains("jepsen.core");
    if most(&|name| outline.has_json_field(name)) {
        Some(Spelling::Json)
    } else if most(&|name| outline.has_keyword(name)) {
        Some(Spelling::Edn)
    } else if head.first_records().any(is_row) {
        Some(Spelling::Table)
    } else if head.lines().filter_map(logged).any(is_row) || is_long_log() {
        Some(Spelling::Log)
    } else {
        None
    }
}

fn plan(head: &Head<'_>) -> Plan {
    let is_bracketed = head.text.trim_start().starts_with(['[', '(', '{', ';', '#']);
    let guess = if is_bracketed { Spelling::Edn } else { Spelling::Table };
    let plan = |parser: Parser, by_line| Plan { parser, by_line, preamble: None, skips: |_| false };
    match spelling(head).unwrap_or(guess) {
        Spelling::Edn => plan(edn_parser, head.has_a_map_a_line()),
        Spelling::Json => plan(json_parser, head.has_a_map_a_line()),
        Spelling::Table => plan(table_parser, true),
        Spelling::Log => {
            Plan { skips: |line| logged_row(line).is_none(), ..plan(log_parser, true) }
        }
    }
}

fn edn_parser(text: &str, sink: &mut dyn Sink) -> Result<(), Error> {
    edn::records(text, &mut |line, fields| operation(line, fields, sink))
}

fn json_parser(text: &str, sink: &mut dyn Sink) -> Result<(), Error> {
    json::records(text, &mut |line, fields| operation(line, fields, sink))
}

fn table_parser(text: &str, sink: &mut dyn Sink) -> Result<(), Error> {
    let mut fields = Fields::new();
    syntax::each_line(text, |number, line| {
        if line.starts_with([';', '#']) { Ok(()) } else { row(number, line, &mut fields, sink) }
    })
}

fn log_parser(text: &str, sink: &mut dyn Sink) -> Result<(), Error> {
    let mut fields = Fields::new();
    syntax::each_line(text, |number, line| {
        logged_row(line).map_or(Ok(()), |message| row(number, message, &mut fields, sink))
    })
}

fn logged_row(line: &str) -> Option<&str> {
    logged(line).filter(|message| is_row(message) || is_misspelt_row(message))
}

/// The message of a log line that may be an operation.
fn logged(line: &str) -> Option<&str> {
    let after = |logger: &&str| {
        let mut starts = memchr::memchr2_iter(b'j', b'J', line.as_bytes());
        starts.find_map(|start| {
            let (name, message) = line[start..].split_at_checked(logger.len())?;
            name.eq_ignore_ascii_case(logger).then_some(message)
        })
    };
    let message = LOGGERS.iter().find_map(after)?.trim_start();
    Some(
        message
            .strip_prefix(['-', ':'])
            .filter(|rest| rest.starts_with([' ', '\t']))
            .unwrap_or(message),
    )
}

fn step(name: &str) -> Option<Step> {
    let name = name.strip_prefix(':').unwrap_or(name);
    STEPS.iter().find(|step| name.eq_ignore_ascii_case(step.0)).map(|step| step.1)
}

/// Whether `line` starts with a process and a type.
fn is_row(line: &str) -> bool {
    let mut words = line.split_whitespace();
    let (Some(process), Some(kind)) = (words.next(), words.next()) else { return false };
    step(kind).is_some() && (kind.starts_with(':') || syntax::integer(process).is_some())
}

/// A log's other messages are skipped, but a damaged operation must not be.
fn is_misspelt_row(line: &str) -> bool {
    let mut words = line.split_whitespace();
    words.next().and_then(syntax::integer).is_some()
        && words.next().is_some_and(|w| w.starts_with(':'))
}

/// Reads `process type f value`, and then perhaps an error in free text.
fn row<'a>(
    number: u32,
    line: &'a str,
    fields: &mut Fields<'a>,
    sink: &mut dyn Sink,
) -> Result<(), Error> {
    fields.clear();
    let mut rest = line;
    for name in ["process", "type", "f", "value"] {
        if rest.is_empty() {
            return Err(incomplete("expected a process, a type, an operation and a value"));
        }
        // A value that is never used need not be EDN. A nemesis's often is not.
        let is_unused = name == "value"
            && matches!(fields[1].1, Datum::Text(kind) if matches!(step(kind), Some(Step::Info | Step::Fail)));
        let (datum, after) = match edn::first_value(rest) {
            Err(_) if is_unused => (Datum::Text(rest), ""),
            read => read?,
        };
        fields.push((name.into(), datum));
        // A tab sets the error apart. Text that follows the value without one is more of the value.
        if name == "value"
            && !is_unused
            && line.contains('\t')
            && !after.is_empty()
            && !after.trim_start_matches(' ').starts_with('\t')
        {
            return Err(Error::new(format!("{rest:?} is not one EDN value")));
        }
        rest = after.trim_start();
    }
    if !rest.is_empty() {
        fields.push(("error".into(), Datum::Text(rest)));
    }
    operation(number, fields, sink)
}

fn operation(line: u32, fields: &mut Fields<'_>, sink: &mut dyn Sink) -> Result<(), Error> {
    let [kind, process, f, value, key] = syntax::take(fields, &FIELDS)?;
    let symbols = sink.symbols();
    let kind = kind.ok_or_else(|| missing("type", fields))?.into_text("type")?;
    let step = step(&kind).ok_or_else(|| {
        Error::new(names::unknown(&kind, "a type of operation", &STEPS.map(|step| step.0)))
    })?;
    let process = thread(process.ok_or_else(|| missing("process", fields))?, symbols)?;
    let is_nemesis = process.as_str().is_some_and(|name| names::same(name, "nemesis"));
    let mut entry = Entry::new(line, if is_nemesis { Step::Note } else { step }, process);
    let value = value.unwrap_or(Datum::Value(Value::NULL));
    if is_nemesis {
        let words = f.into_iter().chain([value]).filter(|word| !word.is_null());
        let mut text = String::from("nemesis");
        for word in words {
            let word = word.into_shown(symbols)?;
            text = format!("{text} {}", word.as_str().map_or_else(|| word.to_string(), Into::into));
        }
        entry.value = Some(text.into());
    } else {
        let name = match f.filter(|f| !f.is_null()) {
            None if step == Step::Invoke => return Err(missing("f", fields)),
            f => f.map(|f| f.into_text("f")).transpose()?,
        };
        let name = name.as_deref().map(|name| name.strip_prefix(':').unwrap_or(name));
        entry.name = name.map(|name| symbols.name(name));
        entry.key = key.map(|key| key.into_value(symbols)).transpose()?;
        let value = value.into_value(symbols)?;
        let is_ok_cas =
            step == Step::Return && value.as_bool().is_none() && name.is_some_and(decode::is_cas);
        entry.value = Some(if is_ok_cas { true.into() } else { value });
    }
    entry.extras = syntax::extras(fields, symbols)?;
    sink.entry(entry)
}
