//! Reads the commonest native event in one pass, several times as fast as the general path.
//!
//! It takes an object on one line whose fields are the five usual ones, in lower case, holding
//! plain strings and integers. At anything else it gives up, and the general path starts over and
//! words any error. So it need only be right about what it accepts.

use crate::Value;
use crate::format::entry::{Entry, EntryKind, Symbols};
use crate::format::limits::MAX_VALUE_BYTES;
use crate::format::syntax::json::{literal, plain_integer, plain_string};
use crate::format::tape::Tape;

/// Packs the events that `text` starts with, while each has a line to itself. Gives the text after the
/// last, on which `line` then is.
pub(super) fn pack<'a>(
    line: &mut u32,
    text: &'a str,
    tape: &mut Tape,
    symbols: &mut Symbols,
) -> Option<&'a str> {
    let (mut rest, mut next) = (None, Some((*line, text)));
    while let Some((number, text)) = next
        && let Some((entry, after)) = event(number, text, symbols)
    {
        tape.push(entry);
        (*line, rest) = (number, Some(after));
        next = after.strip_prefix('\n').map(|text| (number.saturating_add(1), text));
    }
    rest
}

/// The event that `text` starts with, and the text after it.
#[inline(always)]
pub(super) fn event<'a>(
    line: u32,
    text: &'a str,
    symbols: &mut Symbols,
) -> Option<(Entry, &'a str)> {
    let mut rest = text.strip_prefix('{')?;
    let (mut step, mut name, mut thread, mut key, mut value) = (None, None, None, None, None);
    loop {
        let is_repeated = if eat(&mut rest, "\"type\":") {
            step.replace(self::step(&mut rest)?).is_some()
        } else if eat(&mut rest, "\"thread\":") {
            thread.replace(scalar(&mut rest, symbols)?).is_some()
        } else if eat(&mut rest, "\"op\":") {
            name.replace(symbols.name(plain_string(&mut rest)?)).is_some()
        } else if eat(&mut rest, "\"value\":") {
            value.replace(scalar(&mut rest, symbols)?).is_some()
        } else if eat(&mut rest, "\"key\":") {
            key.replace(scalar(&mut rest, symbols)?).is_some()
        } else {
            return None;
        };
        if is_repeated {
            return None;
        }
        if !eat(&mut rest, ",") {
            break;
        }
    }
    let step = step.filter(|&step| step != EntryKind::Invoke || name.is_some())?;
    let thread = thread.filter(|thread| thread.as_i64().is_some() || thread.as_str().is_some())?;
    Some((Entry { name, key, value, ..Entry::new(line, step, thread) }, rest.strip_prefix('}')?))
}

/// Moves past `token`, and a space after it.
#[inline(always)]
fn eat(rest: &mut &str, token: &str) -> bool {
    let after = rest.strip_prefix(token);
    after.map(|after| *rest = after.strip_prefix(' ').unwrap_or(after)).is_some()
}

#[inline(always)]
fn step(rest: &mut &str) -> Option<EntryKind> {
    let (step, length) = match rest.as_bytes().first_chunk()? {
        b"\"inv\"" => (EntryKind::Invoke, 5),
        b"\"ret\"" => (EntryKind::Return, 5),
        _ if rest.starts_with("\"fail\"") => (EntryKind::Fail, 6),
        _ if rest.starts_with("\"info\"") => (EntryKind::Info, 6),
        _ => return None,
    };
    *rest = &rest[length..];
    Some(step)
}

#[inline(always)]
fn scalar(rest: &mut &str, symbols: &mut Symbols) -> Option<Value> {
    match rest.as_bytes().first()? {
        b'0'..=b'9' | b'-' => plain_integer(rest).map(Value::from),
        b'"' => plain_string(rest)
            .filter(|text| text.len() <= MAX_VALUE_BYTES)
            .map(|text| symbols.text(text)),
        _ => literal(rest),
    }
}
