//! Small pieces of English: counts, plurals and lists.

use std::borrow::Borrow;
use std::fmt::Display;

/// Such as "1 call" or "1,000 calls".
pub fn count(number: impl Display, noun: &str) -> String {
    let number = grouped(number);
    format!("{number} {}", noun_for(number == "1", noun))
}

/// A whole number, not below 0, with commas between its thousands.
pub fn grouped(number: impl Display) -> String {
    let digits = number.to_string();
    let mut grouped = String::new();
    for (place, digit) in digits.char_indices() {
        if place > 0 && (digits.len() - place).is_multiple_of(3) {
            grouped.push(',');
        }
        grouped.push(digit);
    }
    grouped
}

/// Such as "1 state" or "1000 states". The bounds of an exploration are told so, in JSON too.
pub fn plain_count(number: impl Display, noun: &str) -> String {
    let number = number.to_string();
    format!("{number} {}", noun_for(number == "1", noun))
}

/// `noun` itself for one thing, and otherwise its plural.
pub fn noun_for(is_one: bool, noun: &str) -> String {
    match noun.strip_suffix('y') {
        _ if is_one => noun.into(),
        Some(stem) if !stem.ends_with(['a', 'e', 'o', 'u']) => format!("{stem}ies"),
        _ => format!("{noun}s"),
    }
}

/// Such as "a, b or c".
pub fn listed(items: &[impl Borrow<str>], conjunction: &str) -> String {
    match items {
        [most @ .., last] if !most.is_empty() => {
            format!("{} {conjunction} {}", most.join(", "), last.borrow())
        }
        _ => items.concat(),
    }
}

/// As many of `items` as a person will read, and then a count of the rest.
pub fn abridged(mut items: Vec<String>) -> Vec<String> {
    const SHOWN: usize = 8;
    if items.len() > SHOWN + 1 {
        let rest = items.split_off(SHOWN).len();
        items.push(format!("{rest} more"));
    }
    items
}

#[cfg(test)]
mod tests {
    use super::{count, listed, plain_count};

    #[test]
    fn a_count_agrees_with_its_noun() {
        assert_eq!(count(1, "history"), "1 history");
        assert_eq!(count(0, "key"), "0 keys");
        assert_eq!(count(100, "history"), "100 histories");
        assert_eq!(count(1_234_567, "call"), "1,234,567 calls");
        assert_eq!(plain_count(1000, "state"), "1000 states");
    }

    #[test]
    fn a_list_has_its_conjunction_before_the_last_item() {
        let lists = [0, 1, 2, 3].map(|len| listed(&["a", "b", "c"][..len], "or"));
        assert_eq!(lists, ["", "a", "a or b", "a, b or c"]);
    }
}
