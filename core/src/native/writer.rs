//! Writes a history as native JSON Lines.

use std::io::{self, BufWriter, Write};

use serde::Serialize;

use super::Sources;
use crate::spec::{Header, HistoryOf, Operation};
use crate::{Event, History, Outcome, Spec, Value};

/// The version of the format.
pub const VERSION: u64 = 1;
/// The fields that an event's line may have.
pub const EVENT_FIELDS: [&str; 7] = ["type", "thread", "op", "value", "key", "text", "tie"];

/// Writes `history` in the native format, under a header that names `spec`.
///
/// ```
/// use histcheck::History;
/// use histcheck::spec::{Stack, StackOp};
///
/// let mut history = History::new();
/// history.invoke("a", StackOp::Push(7))?;
/// let mut text = Vec::new();
/// histcheck::format::write_native(&Stack::<u64>::new(), &history, &mut text)?;
/// assert!(text.ends_with(b"{\"type\":\"inv\",\"thread\":\"a\",\"op\":\"push\",\"value\":7}\n"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
///
/// If `out` fails.
pub fn write_native<S: Spec>(spec: &S, history: &HistoryOf<S>, out: impl Write) -> io::Result<()> {
    NativeWriter::default().write(spec, history, out)
}

/// [`write_native`] with options.
#[derive(Debug, Default)]
pub struct NativeWriter<'a> {
    /// Where the history is a part of another, the index there of each event: its `source` field.
    pub origins: Option<&'a [usize]>,
    /// Those of the original file, whose fields for display are carried over.
    pub sources: Option<&'a Sources>,
}

/// One line, apart from the fields that are kept for display.
#[derive(Default)]
struct NativeLine<'a> {
    step: &'static str,
    thread: Option<&'a Value>,
    operation: Option<Operation>,
    text: Option<&'a str>,
    tie: bool,
    is_bounded: bool,
}

impl NativeWriter<'_> {
    /// Writes `history` to `out`.
    pub fn write<S: Spec>(
        &self,
        spec: &S,
        history: &HistoryOf<S>,
        mut out: impl Write,
    ) -> io::Result<()> {
        let mut lines = lines(history, |op| spec.describe(op), |op, r| spec.describe_result(op, r));
        self.write_lines(&spec.header(), &mut lines, &mut out)
    }

    /// Writes calls that have no specification, as `describe` gives them.
    pub fn write_described<Op>(
        &self,
        header: &Header,
        history: &History<Op, Option<Value>>,
        describe: impl Fn(&Op) -> Operation,
        out: &mut dyn Write,
    ) -> io::Result<()> {
        self.write_lines(header, &mut lines(history, describe, |_, result| result.clone()), out)
    }

    fn write_lines(
        &self,
        header: &Header,
        lines: &mut dyn Iterator<Item = NativeLine<'_>>,
        out: &mut dyn Write,
    ) -> io::Result<()> {
        let mut out = BufWriter::with_capacity(1 << 16, out);
        write!(out, "{{\"histcheck\":{VERSION}")?;
        field(&mut out, "spec", header.spec.as_ref())?;
        field(&mut out, "init", header.init.as_ref())?;
        field(&mut out, "init_by_key", header.init_by_key.as_ref())?;
        field(&mut out, "capacity", header.capacity)?;
        field(&mut out, "negative_balances", header.negative_balances.then_some(true))?;
        if let Some(sources) = self.sources {
            field(&mut out, "threadless", sources.0.threadless.then_some(true))?;
            field(&mut out, "timeless", sources.0.timeless.then_some(true))?;
            for (name, value) in &sources.0.header_fields {
                field(&mut out, name, Some(value))?;
            }
        }
        out.write_all(b"}\n")?;
        for (index, line) in lines.enumerate() {
            out.write_all(b"{\"type\":")?;
            serde_json::to_writer(&mut out, line.step)?;
            field(&mut out, "thread", line.thread)?;
            if let Some(Operation { name, key, value }) = line.operation {
                field(&mut out, "op", Some(name))?;
                field(&mut out, "key", key)?;
                field(&mut out, "value", value)?;
            }
            field(&mut out, "bounded", line.is_bounded.then_some(true))?;
            field(&mut out, "text", line.text)?;
            field(&mut out, "tie", line.tie.then_some(true))?;
            self.write_provenance(index, line.step == "info", &mut out)?;
            out.write_all(b"}\n")?;
        }
        out.flush()
    }

    fn write_provenance(
        &self,
        event: usize,
        is_info: bool,
        out: &mut impl Write,
    ) -> io::Result<()> {
        let origin = self.origins.and_then(|origins| origins.get(event).copied());
        field(out, "source", origin)?;
        let original = if self.origins.is_some() { origin } else { Some(event) };
        let Some((sources, original)) = self.sources.zip(original) else { return Ok(()) };
        for (name, value) in sources.fields(original) {
            // Another format's field must not be read back as one of ours.
            let others = [origin.map(|_| &"source"), is_info.then_some(&"bounded")];
            let mut taken = EVENT_FIELDS.iter().chain(others.into_iter().flatten());
            if taken.any(|taken| name.eq_ignore_ascii_case(taken)) {
                field(out, &format!("original_{name}"), Some(value))?;
            } else {
                field(out, name, Some(value))?;
            }
        }
        Ok(())
    }
}

fn lines<Op, Ret>(
    history: &History<Op, Ret>,
    describe: impl Fn(&Op) -> Operation,
    describe_result: impl Fn(&Op, &Ret) -> Option<Value>,
) -> impl Iterator<Item = NativeLine<'_>> {
    (0..).zip(history.events()).map(move |(index, event)| {
        let tie = history.instant(index).start < index;
        let call = match event {
            Event::Note(text) => {
                return NativeLine { step: "note", text: Some(text), tie, ..NativeLine::default() };
            }
            Event::Invoke(call) | Event::End(call) => &history.calls()[call],
        };
        let Operation { name, key, value } = describe(call.op());
        let (step, key, value) = match call.outcome() {
            _ if call.invoked == index => ("inv", key, value),
            Outcome::Returned(result) => ("ret", None, describe_result(call.op(), result)),
            Outcome::Failed => ("fail", None, None),
            Outcome::Pending => ("info", None, None),
        };
        let operation = Some(Operation { name, key, value });
        let (thread, is_bounded) =
            (Some(history.thread_of(call)), step == "info" && call.is_bounded());
        NativeLine { step, thread, operation, text: None, tie, is_bounded }
    })
}

/// Adds a field to an object that has one already, if there is a value.
fn field(out: &mut impl Write, name: &str, value: Option<impl Serialize>) -> io::Result<()> {
    let Some(value) = value else { return Ok(()) };
    out.write_all(b",")?;
    serde_json::to_writer(&mut *out, name)?;
    out.write_all(b":")?;
    Ok(serde_json::to_writer(out, &value)?)
}
