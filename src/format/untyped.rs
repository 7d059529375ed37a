//! Files for a specification that takes calls and results as JSON, as a model in another language does.

use std::io::Read;

use histcheck_core::internal::EditHistory;

use super::recording::describe;
use super::{Error, Recording, Sources, syntax, witness};
use crate::spec::{HistoryOf, Operation};
use crate::{History, Spec, Value, Witness};

/// The calls as the file spells them, and where they came from. A missing result is null.
///
/// # Errors
///
/// If a result is missing where another call of the operation has one.
pub fn untyped(recording: Recording) -> Result<(History<Operation, Value>, Sources), Error> {
    let (history, context) =
        recording.unpack()?.with_whole_reads().noting_omitted_results()?.into_parts();
    let history = history.try_map(|call| {
        let op = |_| Ok(describe(call.op(), &context.sources, &context.keys));
        context.typed(call, op, |_, result| Ok(result.cloned().unwrap_or_default()))
    })?;
    Ok((history, context.sources))
}

/// Takes the indices of the calls whose results were missing.
pub fn omitted_results(history: &mut History<Operation, Value>) -> Vec<usize> {
    history.parts().omitted_results.drain(..).map(|call| call as usize).collect()
}

/// As [`read_witness`](super::read_witness).
///
/// # Errors
///
/// The same.
pub fn read_witness<S: Spec<Ret = Value>>(
    spec: &S,
    history: &HistoryOf<S>,
    input: Box<dyn Read + Send + '_>,
) -> Result<Result<Witness<Value>, Error>, Error> {
    witness::read_with(spec, history, input, &|_, _, result| {
        Ok(result.cloned().unwrap_or_default())
    })
}

/// The value of `text`, within the limits that a history's values have.
///
/// # Errors
///
/// If it is no JSON, or would not stay exact.
pub fn parse_json(text: &str) -> Result<Value, Error> {
    syntax::json::value(text)
}
