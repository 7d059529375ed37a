//! The parts in which one result differs from another.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;

use crate::Value;
use crate::phrase;

/// Of a long text, so many characters are shown on either side of the first that differs.
const CONTEXT_CHARS: usize = 20;

#[derive(Clone, Debug, PartialEq)]
enum Selector {
    Field(String),
    Item(usize),
}

/// The way from a value to a part of it.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Part(Vec<Selector>);

/// The innermost parts in which `a` and `b` differ. Where lists have different lengths that is only the
/// first item to differ, since all after it may have shifted.
pub(super) fn differing(a: &Value, b: &Value) -> Vec<Part> {
    // `Debug` prints an empty map as it does an empty set, and that is read as a list.
    let no_fields = BTreeMap::new();
    let fields = [a, b].map(|it| {
        it.as_object().or(it.as_array().filter(|it| it.is_empty()).and(Some(&no_fields)))
    });
    let mut selectors: Vec<Selector> = match (fields[0], fields[1], a.as_array(), b.as_array()) {
        _ if a == b => return Vec::new(),
        (Some(a), Some(b), ..) if a.len() + b.len() > 0 => {
            let names: BTreeSet<&String> = a.keys().chain(b.keys()).collect();
            names.into_iter().cloned().map(Selector::Field).collect()
        }
        (.., Some(a), Some(b)) => (0..a.len().max(b.len())).map(Selector::Item).collect(),
        _ => return vec![Part::default()],
    };
    selectors.retain(|selector| selector.of(a) != selector.of(b));
    if a.as_array().zip(b.as_array()).is_some_and(|(a, b)| a.len() != b.len()) {
        selectors.truncate(1);
    }
    let within = |selector: Selector| {
        let inner = selector.of(a).zip(selector.of(b));
        let parts = inner.map_or(vec![Part::default()], |(a, b)| differing(a, b));
        parts.into_iter().map(move |Part(rest)| Part([vec![selector.clone()], rest].concat()))
    };
    selectors.into_iter().flat_map(within).collect()
}

impl Selector {
    fn of<'a>(&self, value: &'a Value) -> Option<&'a Value> {
        match self {
            Self::Field(name) => value.as_object()?.get(name),
            Self::Item(index) => value.as_array()?.get(*index),
        }
    }
}

impl Part {
    pub fn of<'a>(&self, value: &'a Value) -> Option<&'a Value> {
        self.0.iter().try_fold(value, |value, selector| selector.of(value))
    }

    /// Such as `.cells["a b"][0]`. It is empty for the whole.
    pub fn name(&self) -> String {
        let is_word = |name: &str| {
            name.starts_with(char::is_alphabetic)
                && name.chars().all(|c| c.is_alphanumeric() || c == '_')
        };
        self.0.iter().fold(String::new(), |mut text, selector| {
            let _ = match selector {
                Selector::Field(name) if is_word(name) => write!(text, ".{name}"),
                Selector::Field(name) => {
                    write!(text, "[{}]", phrase::brief(&Value::from(name.as_str())))
                }
                Selector::Item(index) => write!(text, "[{index}]"),
            };
            text
        })
    }

    /// This part of `value`, shortened so that it still shows where it differs from that of `other`.
    pub fn shown(&self, value: &Value, other: &Value) -> String {
        let Some(own) = self.of(value) else { return "nothing".into() };
        let (text, other) =
            (own.to_string(), self.of(other).map(Value::to_string).unwrap_or_default());
        if phrase::brief(&text) == text {
            return text;
        }
        let shared = text.chars().zip(other.chars()).take_while(|(a, b)| a == b).count();
        let skipped = shared.saturating_sub(CONTEXT_CHARS);
        let kept: String = text.chars().skip(skipped).take(2 * CONTEXT_CHARS).collect();
        let dots = |is_cut: bool| if is_cut { "…" } else { "" };
        format!(
            "{}{kept}{}",
            dots(skipped > 0),
            dots(text.chars().count() > skipped + 2 * CONTEXT_CHARS)
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn in_words(a: &str, b: &str) -> Vec<String> {
        let [a, b] = [a, b].map(|text| serde_json::from_str::<Value>(text).unwrap());
        let words =
            |part: Part| format!("{} {} {}", part.name(), part.shown(&a, &b), part.shown(&b, &a));
        differing(&a, &b).into_iter().map(words).collect()
    }

    #[test]
    fn only_what_differs_is_named() {
        assert_eq!(in_words("[1]", "[1]"), [""; 0]);
        assert_eq!(in_words("1", "[1]"), [" 1 [1]"]);
        assert_eq!(in_words("[]", "{}"), [" [] {}"]);
        assert_eq!(in_words("[]", r#"{"a":1}"#), [".a nothing 1"]);
        assert_eq!(in_words("[1,2,3]", "[1,3]"), ["[1] 2 3"]);
        assert_eq!(
            in_words(r#"{"a":[1,2],"b":3,"c d":null}"#, r#"{"a":[1,5],"b":3}"#),
            [".a[1] 2 5", r#"["c d"] null nothing"#]
        );
    }

    #[test]
    fn a_long_text_keeps_the_place_where_it_differs() {
        let text = |middle: &str| format!("\"{0}{middle}{0}\"", "é".repeat(100));
        let [words] = &in_words(&text("old"), &text("new"))[..] else { panic!() };
        assert!(words.contains("éoldé") && words.contains("énewé") && words.chars().count() < 90);
    }
}
