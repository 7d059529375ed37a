//! How a native operation with times ended. One that went wrong must never be taken for a success.

use crate::Value;
use crate::format::entry::{EntryKind, Symbols};
use crate::format::syntax::{self, Fields};
use crate::format::{Error, names};

/// The values of `outcome`, each with its synonyms.
const OUTCOMES: [(&[&str], EntryKind); 3] = [
    (&["ok", "ret", "return", "returned", "success"], EntryKind::Return),
    (&["fail", "failed", "failure"], EntryKind::Fail),
    (&["info", "timeout", "timed_out", "pending", "unknown"], EntryKind::Info),
];
const TIMEOUTS: [&str; 4] = ["timeout", "timed out", "timed_out", "deadline"];

/// What the record's fields say. Without `outcome`, the others are only shown, but may still tell of a
/// timeout or of some other error.
#[inline]
pub(super) fn of(
    fields: &mut Fields<'_>,
    has_end: bool,
    symbols: &mut Symbols,
) -> Result<EntryKind, Error> {
    let usual = if has_end { EntryKind::Return } else { EntryKind::Info };
    if fields.is_empty() {
        return Ok(usual);
    }
    let [outcome] = syntax::take(fields, &["outcome"])?;
    let Some(outcome) = outcome.filter(|outcome| !outcome.is_null()) else {
        return if has_end { told_by_others(fields, symbols) } else { Ok(usual) };
    };
    let name = outcome.into_text("outcome")?;
    match OUTCOMES.iter().find(|known| names::is_among(&name, known.0)) {
        Some(&(_, ending)) if has_end || ending == EntryKind::Info => Ok(ending),
        Some(_) => Err(Error::new(format!("a call whose outcome is {name:?} needs an \"end\""))),
        None => Err(Error::new(names::unknown(&name, "an outcome", &OUTCOMES.map(|it| it.0[0])))),
    }
}

fn told_by_others(fields: &Fields<'_>, symbols: &mut Symbols) -> Result<EntryKind, Error> {
    let mut doubt = None;
    for (name, datum) in fields {
        let is = |known: &[&str]| names::is_among(name, known);
        let is_error = is(&["error", "err", "exception", "error_message", "failed"]);
        if !is_error && !is(&["status", "ok", "success", "timeout", "timed_out"]) {
            continue;
        }
        let value = datum.clone().into_shown(symbols);
        let text = value.to_string().to_lowercase();
        if TIMEOUTS.iter().any(|words| text.contains(words)) || is(&TIMEOUTS) && text == "true" {
            return Ok(EntryKind::Info);
        }
        let is_nothing = ["null", "false", "0", "\"\"", "\"<nil>\"", "[]"].contains(&&*text);
        let is_bad_status =
            ["fail", "error", "unknown", "info"].iter().any(|word| text.contains(word));
        if is_error && !is_nothing || is(&["ok", "success"]) && text == "false" || is_bad_status {
            doubt = Some(format!("{name:?} is {value}"));
        }
    }
    doubt.map_or(Ok(EntryKind::Return), |doubt| {
        Err(Error::new(format!(
            "{doubt}, so say how the call ended: \"outcome\" is \"ok\" if it returned its output, \
             \"fail\" if it had no effect, or \"info\" if it may have had one"
        )))
    })
}

/// Whether `end` is the greatest integer, which is how Porcupine's users write a timeout. JavaScript's is
/// less, and it may round the others.
pub(super) fn is_never(end: &Value, start: &Value) -> bool {
    const GREATEST: [f64; 3] = [((1_u64 << 53) - 1) as f64, i64::MAX as f64, u64::MAX as f64];
    let times = end.as_f64().zip(start.as_f64());
    times.is_some_and(|(end, start)| GREATEST.contains(&end) && start < end / 2.0)
}
