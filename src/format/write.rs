//! Writes a history as native JSON Lines.

use std::io::{self, BufWriter, Write};

use serde::Serialize;

use crate::spec::HistoryOf;
use crate::{Event, Outcome, Spec, Value};

#[derive(Serialize)]
struct HeaderLine<'a> {
    histcheck: u32,
    #[serde(skip_serializing_if = "Option::is_none")]
    spec: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    init: Option<&'a Value>,
    #[serde(skip_serializing_if = "Option::is_none")]
    capacity: Option<usize>,
}

#[derive(Default, Serialize)]
struct EventLine<'a> {
    r#type: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    thread: Option<&'a Value>,
    #[serde(skip_serializing_if = "Option::is_none")]
    op: Option<std::borrow::Cow<'static, str>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    key: Option<Value>,
    #[serde(skip_serializing_if = "Option::is_none")]
    value: Option<Value>,
    #[serde(skip_serializing_if = "Option::is_none")]
    text: Option<&'a str>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    tie: bool,
}

/// Writes `history` in the native format, under a header that names `spec`.
pub fn write_native<S: Spec>(spec: &S, history: &HistoryOf<S>, out: impl Write) -> io::Result<()> {
    let mut out = BufWriter::new(out);
    let header = spec.header();
    let (init, capacity) = (header.init.as_ref(), header.capacity);
    write_line(
        &mut out,
        &HeaderLine { histcheck: 1, spec: header.spec.as_deref(), init, capacity },
    )?;
    for (index, event) in (0..).zip(history.events()) {
        let mut line =
            EventLine { tie: history.instant(index).start < index, ..Default::default() };
        match event {
            Event::Note(text) => (line.r#type, line.text) = ("note", Some(text)),
            Event::Invoke(call) | Event::End(call) => {
                let call = &history.calls()[call];
                let operation = spec.describe(call.op());
                (line.thread, line.op) = (Some(history.thread_of(call)), Some(operation.name));
                (line.r#type, line.key, line.value) = match call.outcome() {
                    _ if call.invoked == index => ("inv", operation.key, operation.value),
                    Outcome::Returned(result) => {
                        ("ret", None, spec.describe_result(call.op(), result))
                    }
                    Outcome::Failed => ("fail", None, None),
                    Outcome::Pending => ("info", None, None),
                };
            }
        }
        write_line(&mut out, &line)?;
    }
    out.flush()
}

fn write_line(out: &mut impl Write, line: &impl Serialize) -> io::Result<()> {
    serde_json::to_writer(&mut *out, line)?;
    out.write_all(b"\n")
}
