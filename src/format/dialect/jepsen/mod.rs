//! Jepsen's histories: EDN, the same as JSON, `history.txt`, and the lines of `jepsen.log`.

mod rows;
mod shortcut;

use super::native::{missing, thread};
use super::{Dialect, Head, Layout, Plan};
use crate::Value;
use crate::format::entry::{Entry, EntryKind, Sink, Symbols};
use crate::format::syntax::{self, Datum, Fields, Passage, edn, json};
use crate::format::{Error, names};
use histcheck_core::internal::decode::txn::{self, TXN};
use shortcut::Shortcut;

pub(super) const DIALECT: Dialect = Dialect {
    names: &["jepsen", "knossos", "edn"],
    summary: "Jepsen and Knossos: EDN, the same as JSON, history.txt, or log lines",
    recognises: |head| spelling(head).is_some(),
    plan,
    echoes_arguments: true,
    synonym: |_| None,
};

const FIELDS: [&str; 5] = ["type", "process", "f", "value", "key"];
const STEPS: [(&str, EntryKind); 4] = [
    ("invoke", EntryKind::Invoke),
    ("ok", EntryKind::Return),
    ("fail", EntryKind::Fail),
    ("info", EntryKind::Info),
];

/// The spellings that a file's start gives away. A log's first operation may come at any depth.
enum Notation {
    Edn,
    Json,
    Table,
}

fn spelling(head: &Head<'_>) -> Option<Notation> {
    spelling_with(2, head)
}

/// The spelling, if at least `fields` of an operation's three main ones are seen.
fn spelling_with(fields: usize, head: &Head<'_>) -> Option<Notation> {
    let outline = &head.outline;
    let enough =
        |has: &dyn Fn(&str) -> bool| FIELDS[..3].iter().filter(|name| has(name)).count() >= fields;
    if enough(&|name| outline.has_json_field(name)) && !head.is_json_log() {
        Some(Notation::Json)
    } else if enough(&|name| outline.has_keyword(name))
        || outline.has_keyword("type") && outline.has_keyword("value")
        || outline.is_empty_list
    {
        Some(Notation::Edn)
    } else if head.first_records().any(rows::marks_a_table) {
        Some(Notation::Table)
    } else {
        None
    }
}

fn plan(head: &Head<'_>) -> Plan {
    match spelling(head).or_else(|| spelling_with(1, head)) {
        Some(Notation::Edn) => Plan::new(edn_parser, head.bracketed_layout()),
        Some(Notation::Json) => Plan::new(json_parser, head.bracketed_layout()),
        Some(Notation::Table) => Plan {
            any_encoding: rows::is_ascii_where_it_counts,
            ..Plan::new(rows::table_parser, Layout::Lines)
        },
        None => log_plan(),
    }
}

pub(super) fn log_plan() -> Plan {
    let plan = Plan::new(rows::log_parser, Layout::Lines);
    Plan { any_encoding: rows::is_logged_in_ascii, is_search: true, ..plan }
}

fn edn_parser(passage: Passage<'_>, sink: &mut dyn Sink) -> Result<(), Error> {
    edn::records(passage, &mut EdnRecords { sink, shortcut: Shortcut::default() })
}

struct EdnRecords<'s> {
    sink: &'s mut dyn Sink,
    shortcut: Shortcut,
}

impl<'a> edn::Records<'a> for EdnRecords<'_> {
    #[inline]
    fn shortcut(&mut self, line: u32, text: &'a str) -> Option<usize> {
        let (tape, symbols) = self.sink.tape()?;
        self.shortcut.event(line, text, tape, symbols)
    }

    fn record(&mut self, line: u32, fields: &mut Fields<'a>) -> Result<(), Error> {
        let entry = operation(line, fields, self.sink.symbols())?;
        self.sink.entry(entry)
    }
}

fn json_parser(passage: Passage<'_>, sink: &mut dyn Sink) -> Result<(), Error> {
    json::records(passage, &mut |line, fields| {
        let entry = operation(line, fields, sink.symbols())?;
        sink.entry(entry)
    })
}

#[inline]
fn step(name: &str) -> Option<EntryKind> {
    let name = name.strip_prefix(':').unwrap_or(name);
    STEPS.iter().find(|step| name.eq_ignore_ascii_case(step.0)).map(|step| step.1)
}

fn is_nemesis(process: &str) -> bool {
    process.strip_prefix(':').unwrap_or(process).eq_ignore_ascii_case("nemesis")
}

fn is_transaction(value: &Datum<'_>) -> bool {
    match value {
        Datum::Value(value) | Datum::Marked(value) => txn::is_accesses(value),
        Datum::Json(text) => json::value(text).is_ok_and(|value| txn::is_accesses(&value)),
        _ => false,
    }
}

#[inline]
fn operation(line: u32, fields: &mut Fields<'_>, symbols: &mut Symbols) -> Result<Entry, Error> {
    let [kind, process, f, value, key] = syntax::take(fields, &FIELDS)?;
    let kind = kind.ok_or_else(|| missing("type", fields))?.into_text("type")?;
    let step = step(&kind).ok_or_else(|| {
        Error::new(names::unknown(&kind, "a type of operation", &STEPS.map(|step| step.0)))
    })?;
    let process = match process {
        Some(process) => thread(process, symbols)?,
        // Elle's users often leave it out.
        None if value.as_ref().is_some_and(is_transaction) => Value::NULL,
        None => return Err(missing("process", fields)),
    };
    let is_note = process.as_str().is_some_and(is_nemesis);
    let mut entry = Entry::new(line, if is_note { EntryKind::Note } else { step }, process);
    let value = value.unwrap_or(Datum::Value(Value::NULL));
    if is_note {
        let words = f.into_iter().chain([value]).filter(|word| !word.is_null());
        let mut text = String::from("nemesis");
        for word in words {
            let word = word.into_shown(symbols);
            text = format!("{text} {}", word.as_str().map_or_else(|| word.to_string(), Into::into));
        }
        entry.value = Some(text.into());
    } else {
        let name = match f.filter(|f| !f.is_null()) {
            // Elle's transactions need no name.
            None if step == EntryKind::Invoke && is_transaction(&value) => Some(TXN[0].into()),
            None if step == EntryKind::Invoke => return Err(missing("f", fields)),
            f => f.map(|f| f.into_text("f")).transpose()?,
        };
        let name = name.as_deref().map(|name| name.strip_prefix(':').unwrap_or(name));
        entry.name = name.map(|name| symbols.name(name));
        // Where a transaction has no invocation, its ending stands for that.
        let is_compared =
            matches!(step, EntryKind::Invoke | EntryKind::Return) || is_transaction(&value);
        entry.has_marks =
            is_compared && value.has_marks() || key.as_ref().is_some_and(Datum::has_marks);
        entry.key = key.map(|key| key.into_marked(symbols)).transpose()?;
        entry.value =
            Some(if is_compared { value.into_marked(symbols)? } else { value.into_shown(symbols) });
    }
    entry.extras = syntax::extras(fields, symbols);
    Ok(entry)
}
