//! Our own format: JSON events, or JSON operations with times.

use super::{Dialect, Head, Plan, native_shortcut, outcome};
use crate::Value;
use crate::format::entry::{Entry, EntryKind, Interval, Preamble, Sink, Symbols};
use crate::format::syntax::{self, Datum, Fields, Passage, count_lines, json::Scanner};
use crate::format::{Error, names};
use crate::spec::Header;
use histcheck_core::internal::{EVENT_FIELDS, VERSION};

pub(super) const DIALECT: Dialect = Dialect {
    names: &["native", "histcheck", "jsonl", "json"],
    summary: "JSON Lines or one JSON document, of events or of operations with times",
    recognises,
    plan: |head| Plan::new(parser, head.bracketed_layout()),
    echoes_arguments: false,
    synonym: |_| None,
};

const OPERATION_FIELDS: [&str; 7] = ["thread", "op", "start", "end", "input", "output", "key"];
const HEADER_FIELDS: [&str; 10] = [
    "histcheck",
    "spec",
    "init",
    "init_by_key",
    "capacity",
    "negative_balances",
    "threadless",
    "timeless",
    "events",
    "operations",
];

fn recognises(head: &Head<'_>) -> bool {
    let has = |name| head.outline.has_json_field(name);
    let starts = |name, byte| head.outline.json_field(name) == Some(byte);
    let is_bare_array = || head.text.split_whitespace().take(3).collect::<String>() == "[]";
    let is_ours = has("histcheck") && !has("mapping") && !has("commit_order")
        || starts("spec", b'"')
        || starts("events", b'[')
        || starts("operations", b'[')
        || has("thread") && has("op")
        || has("type") && (has("thread") || has("op") || has("text"))
        || head.outline.is_empty_list && is_bare_array();
    // A Jepsen operation may have a thread among its extra fields.
    is_ours
        && (has("op") || has("histcheck") || !(has("process") && has("f")))
        && !head.is_json_log()
}

fn parser(passage: Passage<'_>, sink: &mut dyn Sink) -> Result<(), Error> {
    records(passage.text, Scanner::new(passage, 1), false, sink)
}

/// Reads the records of the whole `text` or, if `is_list`, of a document's list within it.
fn records(
    text: &str,
    mut scanner: Scanner<'_>,
    is_list: bool,
    sink: &mut dyn Sink,
) -> Result<(), Error> {
    while scanner.finds_record()? {
        let (line, start) = (scanner.line, scanner.rest);
        if !scanner.in_array
            && let Some((tape, symbols)) = sink.tape()
            && let Some(rest) = native_shortcut::pack(&mut scanner.line, start, tape, symbols)
        {
            scanner.rest = rest;
            continue;
        }
        if let Some((entry, rest)) = native_shortcut::event(line, start, sink.symbols()) {
            sink.entry(entry)
                .map_err(|error| error.at(line).showing(&start[..start.len() - rest.len()]))?;
            scanner.rest = rest;
            continue;
        }
        scanner.record(&mut |line, fields| {
            if call_record(line, fields, sink)? {
                return Ok(());
            } else if is_list {
                return Err(unknown_record(fields));
            }
            let Some(list) = header(line, fields, sink)? else { return Ok(()) };
            let line =
                count_lines(&text.as_bytes()[..syntax::offset(text, list)]).saturating_add(1);
            records(text, Scanner::new(Passage { text: list, is_last: true }, line), true, sink)
        })?;
    }
    Ok(())
}

/// Reads the record if it is an event or an operation.
#[inline]
fn call_record(line: u32, fields: &mut Fields<'_>, sink: &mut dyn Sink) -> Result<bool, Error> {
    let has = |name| fields.iter().any(|field| field.0.eq_ignore_ascii_case(name));
    if has("type") {
        let entry = event(line, fields, sink.symbols())?;
        sink.entry(entry)?;
    } else if has("start") && (has("op") || has("thread")) {
        let interval = operation(line, fields, sink.symbols())?;
        sink.interval(interval)?;
    } else {
        return Ok(false);
    }
    Ok(true)
}

#[cold]
fn unknown_record(fields: &Fields<'_>) -> Error {
    missing("type", fields)
        .reworded(|cause| format!("{cause} (an operation with times has \"start\" instead)"))
}

#[cold]
pub(super) fn missing(name: &str, others: &Fields<'_>) -> Error {
    Error::new(match names::nearest(name, others.iter().map(|field| &*field.0)) {
        Some(slip) => format!("the field {name:?} is missing; is {slip:?} meant to be it?"),
        None => format!("the field {name:?} is missing"),
    })
}

#[inline]
fn optional(datum: Option<Datum<'_>>, symbols: &mut Symbols) -> Result<Option<Value>, Error> {
    datum.map(|datum| datum.into_value(symbols)).transpose()
}

/// Recorders that write every field of a struct give `null` for those that do not apply.
#[inline]
fn given(datum: Option<Datum<'_>>) -> Option<Datum<'_>> {
    datum.filter(|datum| !datum.is_null())
}

#[inline]
pub(super) fn thread(datum: Datum<'_>, symbols: &mut Symbols) -> Result<Value, Error> {
    let name = datum.into_value(symbols)?;
    if name.as_i64().is_some() || name.as_str().is_some() || name.as_u64().is_some() {
        return Ok(name);
    }
    Err(Error::new(format!("a thread is an integer or a string, but this one is {name}")))
}

#[inline]
fn step(name: &str) -> Result<EntryKind, Error> {
    const STEPS: [(&str, EntryKind); 9] = [
        ("inv", EntryKind::Invoke),
        ("ret", EntryKind::Return),
        ("fail", EntryKind::Fail),
        ("info", EntryKind::Info),
        ("note", EntryKind::Note),
        ("invoke", EntryKind::Invoke),
        ("call", EntryKind::Invoke),
        ("return", EntryKind::Return),
        ("ok", EntryKind::Return),
    ];
    let exact = STEPS.iter().find(|step| step.0 == name);
    let step = exact.or_else(|| STEPS.iter().find(|step| names::same(step.0, name)));
    step.map(|step| step.1).ok_or_else(|| {
        Error::new(names::unknown(name, "a type of event", &STEPS.map(|step| step.0)[..5]))
    })
}

#[inline]
fn event(line: u32, fields: &mut Fields<'_>, symbols: &mut Symbols) -> Result<Entry, Error> {
    let [kind, caller, op, value, key, text, tie] = syntax::take(fields, &EVENT_FIELDS)?;
    let step = step(&kind.ok_or_else(|| missing("type", fields))?.into_text("type")?)?;
    let mut entry = Entry::new(line, with_bound(step, fields, symbols)?, Value::NULL);
    entry.tie = flag("tie", optional(given(tie), symbols)?)?;
    if step == EntryKind::Note {
        entry.value = Some(text.map_or_else(|| "".into(), |text| text.into_shown(symbols)));
    } else {
        entry.thread = thread(caller.ok_or_else(|| missing("thread", fields))?, symbols)?;
        entry.name = match given(op) {
            Some(op) => Some(symbols.name(&op.into_text("op")?)),
            None if step == EntryKind::Invoke => return Err(missing("op", fields)),
            None => None,
        };
        entry.key = optional(key, symbols)?;
        if matches!(step, EntryKind::Invoke | EntryKind::Return) {
            entry.value = optional(value, symbols)?;
        }
        fields.extend(text.map(|text| ("text".into(), text)));
    }
    entry.extras = syntax::extras(fields, symbols);
    Ok(entry)
}

fn operation(line: u32, fields: &mut Fields<'_>, symbols: &mut Symbols) -> Result<Interval, Error> {
    let [caller, op, start, end, input, output, key] = syntax::take(fields, &OPERATION_FIELDS)?;
    if end.is_none() && seems_finished(output.as_ref(), fields) {
        return Err(missing("end", fields));
    }
    let start = time(start.ok_or_else(|| missing("start", fields))?, symbols)?;
    let mut end = given(end).map(|end| time(end, symbols)).transpose()?;
    let is_endless = end.as_ref().is_some_and(|end| outcome::is_never(end, &start));
    let ending = match outcome::of(fields, end.is_some(), symbols)? {
        EntryKind::Return if is_endless => EntryKind::Info,
        ending => with_bound(ending, fields, symbols)?,
    };
    if ending == EntryKind::BoundedInfo && (end.is_none() || is_endless) {
        return Err(Error::new("a bounded call needs an \"end\", which is its bound"));
    } else if is_endless {
        end = Some(start.clone());
    }
    Ok(Interval {
        line,
        thread: thread(caller.ok_or_else(|| missing("thread", fields))?, symbols)?,
        name: symbols.name(&op.ok_or_else(|| missing("op", fields))?.into_text("op")?),
        start,
        end,
        ending,
        key: optional(key, symbols)?,
        input: optional(input, symbols)?,
        output: optional(output, symbols)?,
        extras: syntax::extras(fields, symbols),
    })
}

/// Takes the field `bounded`, if the call ends as a pending one.
#[inline]
fn with_bound(
    step: EntryKind,
    fields: &mut Fields<'_>,
    symbols: &mut Symbols,
) -> Result<EntryKind, Error> {
    if step != EntryKind::Info {
        return Ok(step);
    }
    let [bounded] = syntax::take(fields, &["bounded"])?;
    Ok(if flag("bounded", optional(given(bounded), symbols)?)? {
        EntryKind::BoundedInfo
    } else {
        step
    })
}

/// A misnamed `end` would make every call pending, and so every history hold.
fn seems_finished(output: Option<&Datum<'_>>, others: &Fields<'_>) -> bool {
    const OTHER_NAMES: [&str; 6] = ["stop", "finish", "return", "ended", "end_time", "duration"];
    output.is_some_and(|output| !output.is_null())
        || others.iter().any(|field| names::is_among(&field.0, &OTHER_NAMES))
}

/// JavaScript and protobuf write 64-bit integers as strings, so those are times too.
fn time(datum: Datum<'_>, symbols: &mut Symbols) -> Result<Value, Error> {
    let time = match datum {
        Datum::Text(text) => syntax::integer(text).unwrap_or_else(|| text.into()),
        other => other.into_value(symbols)?,
    };
    match time.as_f64() {
        Some(_) => Ok(time),
        None => {
            Err(Error::new(format!("a time is a number, such as nanoseconds, but this is {time}")))
        }
    }
}

#[inline]
fn flag(name: &str, value: Option<Value>) -> Result<bool, Error> {
    let Some(value) = value else { return Ok(false) };
    value.as_bool().ok_or_else(|| Error::new(format!("{name:?} must be true or false")))
}

pub(in crate::format) fn check_version(version: &Value) -> Result<(), Error> {
    match version.as_u64() {
        Some(1..=VERSION) => Ok(()),
        Some(newer @ 1..) => Err(Error::new(format!(
            "this file has format version {newer}, and this histcheck reads version {VERSION}; \
             upgrade histcheck"
        ))),
        _ => Err(Error::new(format!("{version} is not a format version; ours is {VERSION}"))),
    }
}

/// Reads a header, and returns the text of its list of events or operations if it has one.
fn header<'a>(
    line: u32,
    fields: &mut Fields<'a>,
    sink: &mut dyn Sink,
) -> Result<Option<&'a str>, Error> {
    let found = syntax::take(fields, &HEADER_FIELDS)?;
    if found.iter().all(Option::is_none) {
        return Err(unknown_record(fields));
    }
    let [
        version,
        spec,
        init,
        init_by_key,
        capacity,
        negative,
        threadless,
        timeless,
        events,
        operations,
    ] = found;
    let symbols = sink.symbols();
    optional(version, symbols)?.as_ref().map(check_version).transpose()?;
    let size = |size: Value| {
        let size = size.as_u64().and_then(|size| size.try_into().ok());
        size.ok_or_else(|| Error::new("\"capacity\" must be a whole number, 0 or more"))
    };
    let mut header = Header::default();
    let name = given(spec).map(|spec| spec.into_text("spec")).transpose()?;
    header.spec = name.map(|name| name.into_owned().into());
    header.init = optional(init, symbols)?;
    header.init_by_key = optional(init_by_key, symbols)?;
    header.capacity = optional(given(capacity), symbols)?.map(size).transpose()?;
    header.negative_balances = flag("negative_balances", optional(given(negative), symbols)?)?;
    let threadless = flag("threadless", optional(given(threadless), symbols)?)?;
    let timeless = flag("timeless", optional(given(timeless), symbols)?)?;
    let list = match (given(events), given(operations)) {
        (None, None) => None,
        (Some(Datum::Json(list)), None) | (None, Some(Datum::Json(list)))
            if list.starts_with('[') =>
        {
            Some(list)
        }
        _ => {
            return Err(Error::new("a document has one array, of \"events\" or of \"operations\""));
        }
    };
    let mut extras = Vec::new();
    for (name, datum) in fields.drain(..) {
        let value = datum.into_shown(symbols);
        // Read as a mere header, such a document would have no calls, and hold.
        let first = value.as_array().and_then(<[_]>::first).and_then(Value::as_object);
        if list.is_none() && first.is_some_and(|first| first.contains_key("op")) {
            let cause =
                format!("calls are listed under \"events\" or \"operations\", not {name:?}");
            return Err(Error::new(cause));
        }
        extras.push((name.into_owned(), value));
    }
    sink.preamble(line, Preamble { header, threadless, timeless, ties_overlap: false, extras })?;
    Ok(list)
}
