//! Returns that have no result, for a specification that is not built in.
//!
//! Such a return may be that of an operation which gives nothing. It may as well have a misspelt field,
//! or a zero that its recorder left out, and must then not be taken for a wrong result.

use histcheck_core::internal::{EditHistory, Tables};

use super::unpacked::{RawCall, Unpacked, blame};
use crate::format::{Error, names};

impl Unpacked {
    /// Refuses such a return if the file shows that it lacks something. The others are noted in the
    /// history, for the checker to hold against the specification.
    pub(in crate::format) fn noting_omitted_results(mut self) -> Result<Self, Error> {
        let mut has_results = vec![false; self.sources.tables().names.len()];
        for call in self.history.calls() {
            let result = call.result().and_then(Option::as_ref);
            has_results[call.op().name as usize] |= result.is_some_and(|result| !result.is_null());
        }
        let is_omitted = |(_, call): &(u32, &RawCall)| call.result() == Some(&None);
        let mut omitted = Vec::new();
        for (index, call) in (0..).zip(self.history.calls()).filter(is_omitted) {
            let ended = call.ended().unwrap_or_default();
            let is_like_result = |name: &&str| {
                names::is_among(name, &["result", "return", "ret", "response", "value", "output"])
                    || names::nearest(name, ["value", "output"]).is_some()
            };
            let advice = match self.sources.fields(ended).map(|(name, _)| name).find(is_like_result)
            {
                Some(name) => format!("is {name:?} meant to be it?"),
                None if has_results[call.op().name as usize] => "for none, write null".into(),
                None => {
                    omitted.push(index);
                    continue;
                }
            };
            let error = Error::new(format!("the result is missing; {advice}"));
            return Err(blame(&self.sources, &self.keys, call, ended, error));
        }
        *self.history.parts().omitted_results = omitted;
        Ok(self)
    }
}
