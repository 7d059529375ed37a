//! Small pieces of English.

use std::fmt::Display;

/// "1 thread" or "2 threads".
pub(super) fn count(number: impl Display, noun: &str) -> String {
    let number = number.to_string();
    match noun.strip_suffix('y') {
        _ if number == "1" => format!("1 {noun}"),
        Some(stem) => format!("{number} {stem}ies"),
        None => format!("{number} {noun}s"),
    }
}

/// "a, b or c". A long list is cut short.
pub(super) fn either(items: Vec<String>) -> String {
    let mut items = abridged(items);
    match items.pop() {
        Some(last) if !items.is_empty() => format!("{} or {last}", items.join(", ")),
        only => only.unwrap_or_default(),
    }
}

/// As many of `items` as a person will read, and then a count of the rest.
pub(super) fn abridged(mut items: Vec<String>) -> Vec<String> {
    const SHOWN: usize = 8;
    if items.len() > SHOWN + 1 {
        let rest = items.split_off(SHOWN).len();
        items.push(format!("{rest} more"));
    }
    items
}
