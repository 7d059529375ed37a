//! Where a value that nothing in the core supplies may have come from.

use super::{Case, Reason};
use crate::Value;
use crate::explain::acts::Spelled;
use crate::explain::{Hint, phrase};

/// What the whole history says of a value. Numbers are invocation events.
#[derive(Default)]
pub(super) struct Origin {
    earlier: bool,
    later: Option<usize>,
    failed: Option<usize>,
    /// A value of another type that is written with the same characters.
    lookalike: Option<(Value, usize)>,
}

impl Origin {
    /// Blames `reader` for a `value` that no call before it supplied. `supplies` lists what a call
    /// would add or write, and `verb` says which, as in "pushed".
    pub fn blame(
        case: &Case<'_>,
        reader: usize,
        (value, verb): (&Value, &str),
        supplies: impl Fn(Spelled) -> Vec<Value>,
    ) -> Reason {
        let origin = Self::search(case, reader, value, supplies);
        let shown = phrase::brief(value);
        let hint = |text: String, event| Hint { text, event };
        let (objection, hints) = match origin {
            Self { earlier: true, .. } => {
                (format!("no call could have {verb} {shown} in time"), vec![])
            }
            Self { failed: Some(event), later, .. } => {
                let text = format!(
                    "a call that is recorded as failed would have {verb} {shown}; if it may have \
                     taken effect, as after a timeout, record it as info and not as fail"
                );
                let when = if later.is_some() { " by then" } else { "" };
                (
                    format!("only a failed call had {verb} {shown}{when}"),
                    vec![hint(text, Some(event))],
                )
            }
            Self { later: Some(event), .. } => {
                let text = format!(
                    "if {shown} was really {verb} first, the recording is at fault: log each \
                     invocation before the call starts, and order all threads by one clock"
                );
                (format!("{shown} was not {verb} until later"), vec![hint(text, Some(event))])
            }
            Self { lookalike, .. } => {
                let advice = match lookalike {
                    Some((other, event)) => hint(
                        format!(
                            "{} was {verb}, which differs from {shown} only in type",
                            phrase::brief(&other)
                        ),
                        Some(event),
                    ),
                    None => hint(
                        format!("if the object started with {shown}, give that as its init"),
                        None,
                    ),
                };
                (format!("{shown} was never {verb}"), vec![advice])
            }
        };
        Reason { hints, ..case.blame(reader, &objection) }
    }

    fn search(
        case: &Case<'_>,
        reader: usize,
        value: &Value,
        supplies: impl Fn(Spelled) -> Vec<Value>,
    ) -> Self {
        let lookalike = match value.as_str() {
            Some(text) => serde_json::from_str(text).ok(),
            None => Some(Value::from(value.to_string())),
        };
        let reader = case.draft[reader].call as usize;
        let mut origin = Self::default();
        for (index, (call, event, is_failed)) in (0..).map_while(case.original).enumerate() {
            for supplied in supplies(call) {
                if Some(&supplied) == lookalike.as_ref() {
                    origin.lookalike.get_or_insert((supplied, event));
                } else if supplied != *value || index == reader {
                    continue;
                } else if is_failed {
                    // The last one before the reader is the likeliest, or else the first after it.
                    origin.failed = origin.failed.filter(|_| index > reader).or(Some(event));
                } else if index < reader {
                    origin.earlier = true;
                } else {
                    origin.later.get_or_insert(event);
                }
            }
        }
        origin
    }
}
