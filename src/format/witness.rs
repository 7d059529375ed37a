//! Witnesses as JSON.

use std::io::{self, BufWriter, Read, Write};

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::decode::Returned;
use super::dialect::native::check_version;
use super::read::{Input, Sizes};
use super::{Builtin, Error, names, syntax};
use crate::spec::{CallOf, HistoryOf};
use crate::{Spec, Value, Witness};
use histcheck_core::internal::VERSION;

#[derive(Deserialize)]
struct Versioned {
    histcheck: Option<Value>,
    commit_order: Option<serde::de::IgnoredAny>,
}

#[derive(Deserialize, Serialize)]
struct Document<Mapping> {
    #[serde(default)]
    histcheck: u64,
    condition: String,
    #[serde(default)]
    extension: Vec<Appended>,
    mapping: Mapping,
}

/// A return that the extension appends. `inv` decides the call, and the rest must agree with it.
#[derive(Deserialize, Serialize)]
struct Appended {
    inv: usize,
    r#type: Option<String>,
    thread: Option<Value>,
    op: Option<String>,
    #[serde(default, deserialize_with = "present", skip_serializing_if = "Option::is_none")]
    value: Option<Value>,
}

/// Keeps `null` apart from a missing field.
fn present<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Value>, D::Error> {
    Value::deserialize(deserializer).map(Some)
}

struct MappingField<'a, Ret>(&'a Witness<Ret>);

impl<Ret> Serialize for MappingField<'_, Ret> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.0.mapping())
    }
}

fn call_at<S: Spec>(history: &HistoryOf<S>, invoked: usize) -> Option<&CallOf<S>> {
    let calls = history.calls();
    calls.binary_search_by_key(&invoked, |call| call.invoked()).ok().map(|index| &calls[index])
}

/// Writes `witness` as one line of JSON.
///
/// ```
/// use histcheck::format::{read_witness, write_witness};
/// use histcheck::spec::{Stack, StackOp};
/// use histcheck::{Condition, History, Value, Verdict, check, verify};
///
/// let (stack, mut history) = (Stack::<Value>::new(), History::new());
/// history.invoke(1, StackOp::Push(7.into()))?.call(2, StackOp::Pop, Some(Value::from(7)))?;
/// let Verdict::Holds(witness) = check(&stack, &history, Condition::Lin) else { panic!() };
/// let mut json = Vec::new();
/// write_witness(&stack, &history, &witness, &mut json)?;
/// verify(&stack, &history, &read_witness(&stack, &history, &json[..])??)?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
///
/// If `out` fails, or the witness's extension is not of this history.
pub fn write_witness<S: Spec>(
    spec: &S,
    history: &HistoryOf<S>,
    witness: &Witness<S::Ret>,
    mut out: impl Write,
) -> io::Result<()> {
    let appended = |(inv, result): &(usize, S::Ret)| {
        let call = call_at::<S>(history, *inv)?;
        Some(Appended {
            inv: *inv,
            r#type: Some("ret".into()),
            thread: Some(history.thread_of(call).clone()),
            op: Some(spec.describe(call.op()).name.into()),
            value: spec.describe_result(call.op(), result),
        })
    };
    let extension = witness.extension().iter().map(appended).collect::<Option<_>>();
    let extension =
        extension.ok_or_else(|| io::Error::other("the witness is another history's"))?;
    let condition = witness.condition().name().into();
    let document =
        Document { histcheck: VERSION, condition, extension, mapping: MappingField(witness) };
    write_line(&document, &mut out)
}

/// Reads a witness for `history`. Pass it to [`verify`](crate::verify) before believing it.
///
/// # Errors
///
/// The outer error is for input that is no witness. The inner one is for a witness whose extension
/// does not fit this history, and which therefore proves nothing.
pub fn read_witness<S: Builtin>(
    spec: &S,
    history: &HistoryOf<S>,
    input: impl Read + Send,
) -> Result<Result<Witness<S::Ret>, Error>, Error> {
    let bounded = spec.header().capacity.is_some();
    read_with(spec, history, Box::new(input), &|op, argument, value| {
        spec.read_result(op, Returned { value, argument, echoed: false, bounded, chunks: None })
    })
}

/// Types a result, given its operation and that one's argument.
type ReadResult<'a, S> = dyn Fn(&<S as Spec>::Op, Option<&Value>, Option<&Value>) -> Result<<S as Spec>::Ret, Error>
    + 'a;

pub(super) fn read_with<S: Spec>(
    spec: &S,
    history: &HistoryOf<S>,
    input: Box<dyn Read + Send + '_>,
    read_result: &ReadResult<'_, S>,
) -> Result<Result<Witness<S::Ret>, Error>, Error> {
    let document = parse(input)?;
    let condition = document.condition.parse().map_err(|error| Error::new(format!("{error}")))?;
    let appended = |Appended { inv, r#type, thread, op, value }| {
        let misfit =
            |why: &str| Error::new(format!("the extension's return for event {inv} {why}"));
        let call = call_at::<S>(history, inv).ok_or_else(|| misfit("names no invocation"))?;
        let operation = spec.describe(call.op());
        if r#type.is_some_and(|step: String| !names::same(&step, "ret"))
            || thread.is_some_and(|thread| thread != *history.thread_of(call))
            || op.is_some_and(|op: String| !names::same(&op, &operation.name))
        {
            return Err(misfit("does not match that call"));
        }
        let result = read_result(call.op(), operation.value.as_ref(), value.as_ref());
        Ok((inv, result.map_err(|error| misfit(&format!("is wrong: {error}")))?))
    };
    let extension: Result<_, _> = document.extension.into_iter().map(appended).collect();
    Ok(extension.map(|extension| Witness::new(condition, extension, document.mapping)))
}

/// The witness of an isolation level.
#[derive(Debug, Deserialize, Serialize)]
pub struct CommitOrder {
    #[serde(default)]
    histcheck: u64,
    /// The level's name.
    pub condition: String,
    /// The invocation of each committed transaction.
    pub commit_order: Vec<usize>,
}

impl CommitOrder {
    /// Writes one as a line of JSON.
    ///
    /// # Errors
    ///
    /// If `out` fails.
    pub fn write(level: &str, commit_order: Vec<usize>, out: &mut dyn Write) -> io::Result<()> {
        write_line(&Self { histcheck: VERSION, condition: level.into(), commit_order }, out)
    }

    /// `None` for the witness of a condition.
    ///
    /// # Errors
    ///
    /// If the input is no witness.
    pub fn read(input: &[u8]) -> Result<Option<Self>, Error> {
        let (text, kind) = text_of(Box::new(input))?;
        kind.commit_order.map(|_| serde_json::from_str(&text).map_err(invalid)).transpose()
    }
}

fn write_line(document: &impl Serialize, out: &mut dyn Write) -> io::Result<()> {
    let mut out = BufWriter::new(out);
    serde_json::to_writer(&mut out, document)?;
    out.write_all(b"\n")?;
    out.flush()
}

fn parse(input: Box<dyn Read + Send + '_>) -> Result<Document<Vec<Option<usize>>>, Error> {
    serde_json::from_str(&text_of(input)?.0).map_err(invalid)
}

/// The text of a witness whose version can be read.
fn text_of(input: Box<dyn Read + Send + '_>) -> Result<(String, Versioned), Error> {
    let text = Input::open(input, Sizes::default())?.into_text()?;
    let versioned: Versioned = serde_json::from_str(&text).map_err(invalid)?;
    versioned.histcheck.as_ref().map(check_version).transpose()?;
    Ok((text, versioned))
}

fn invalid(error: serde_json::Error) -> Error {
    Error::new(format!("not a witness: {}", syntax::json::cause(&error))).at(error.line() as u32)
}
