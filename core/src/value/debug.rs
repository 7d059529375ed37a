//! Reads derived `Debug` text as a value, so that a user's types need no serde to be shown and saved.

use std::collections::BTreeMap;

use super::Value;

/// Deeper text is kept as a string, which bounds the recursion.
const MAX_DEPTH: usize = 64;

pub(super) fn parse(text: &str) -> Value {
    let mut parser = DebugParser { rest: text };
    parser.value(0).filter(|_| parser.rest.is_empty()).unwrap_or_else(|| text.into())
}

struct DebugParser<'a> {
    rest: &'a str,
}

/// An item between brackets, with its name if it has one.
type BracketedItem = (Option<Value>, Value);

impl DebugParser<'_> {
    fn value(&mut self, depth: usize) -> Option<Value> {
        if depth > MAX_DEPTH {
            return None;
        }
        if self.eat("\"") {
            return self.quoted('"');
        }
        if self.eat("'") {
            return self.quoted('\'');
        }
        if let Some(close) = self.opening() {
            return self.group(close, depth);
        }
        let is_word = |c: char| c.is_alphanumeric() || "_-+.".contains(c);
        let (word, rest) =
            self.rest.split_at(self.rest.find(|c| !is_word(c)).unwrap_or(self.rest.len()));
        self.rest = rest.trim_start();
        let Some(close) = self.opening() else { return atom(word) };
        let fields = self.group(close, depth)?;
        let fields = match fields.as_array() {
            Some([only]) => only.clone(),
            _ => fields,
        };
        Some(if word == "Some" { fields } else { BTreeMap::from([(word.into(), fields)]).into() })
    }

    fn eat(&mut self, token: &str) -> bool {
        self.rest.strip_prefix(token).map(|rest| self.rest = rest).is_some()
    }

    fn opening(&mut self) -> Option<&'static str> {
        let brackets = [("(", ")"), ("[", "]"), ("{", "}")];
        brackets.into_iter().find(|(open, _)| self.eat(open)).map(|(_, close)| close)
    }

    fn group(&mut self, close: &str, depth: usize) -> Option<Value> {
        let mut items: Vec<BracketedItem> = Vec::new();
        loop {
            self.rest = self.rest.trim_start_matches([' ', ',']);
            if self.eat(close) {
                break;
            }
            let first = self.value(depth + 1)?;
            let named = self.eat(": ");
            items.push(if named { (Some(first), self.value(depth + 1)?) } else { (None, first) });
        }
        if items.is_empty() && close == ")" {
            return Some(Value::NULL);
        }
        if items.iter().all(|(name, _)| name.is_none()) {
            return Some(items.into_iter().map(|(_, value)| value).collect());
        }
        let field = |(name, value): BracketedItem| {
            name.map(|name| (name.as_str().map_or_else(|| name.to_string(), Into::into), value))
        };
        items.into_iter().map(field).collect::<Option<BTreeMap<_, _>>>().map(Into::into)
    }

    fn quoted(&mut self, quote: char) -> Option<Value> {
        let mut text = String::new();
        let mut chars = self.rest.chars();
        loop {
            text.push(match chars.next()? {
                c if c == quote => break,
                '\\' => match chars.next()? {
                    'n' => '\n',
                    'r' => '\r',
                    't' => '\t',
                    '0' => '\0',
                    'u' => {
                        let (digits, rest) = chars.as_str().strip_prefix('{')?.split_once('}')?;
                        chars = rest.chars();
                        char::from_u32(u32::from_str_radix(digits, 16).ok()?)?
                    }
                    c => c,
                },
                c => c,
            });
        }
        self.rest = chars.as_str();
        Some(text.into())
    }
}

fn atom(word: &str) -> Option<Value> {
    match word {
        "" => None,
        "None" => Some(Value::NULL),
        "true" | "false" => Some((word == "true").into()),
        // An integer too wide for 64 bits stays a string: as a float it could equal another.
        _ => (word.parse::<i64>().map(Value::from).ok())
            .or_else(|| word.parse::<u64>().map(Value::from).ok())
            .or_else(|| {
                word.parse::<f64>().ok().filter(|_| word.contains(['.', 'e'])).map(Value::from)
            })
            .or_else(|| Some(word.into())),
    }
}

#[cfg(test)]
mod tests {
    use crate::Value;

    #[derive(Debug, serde::Serialize)]
    enum Sample {
        Unit,
        One(Option<i8>),
        Two(String, Vec<char>),
        Named { from: (u8, bool), share: f32 },
    }

    #[test]
    fn derived_debug_text_gives_the_value_that_serde_gives() {
        let samples = [
            Sample::Unit,
            Sample::One(None),
            Sample::One(Some(-3)),
            Sample::Two("a \"b\"\n\u{7f}, ж)".into(), vec!['\'']),
            Sample::Named { from: (1, true), share: 0.5 },
        ];
        for sample in samples {
            assert_eq!(Value::of(&sample).to_string(), serde_json::to_string(&sample).unwrap());
        }
    }

    #[test]
    fn other_text_stays_a_string() {
        for text in ["<opaque>", "1 + 2", "Open(", &"[".repeat(10_000), &u128::MAX.to_string()] {
            assert_eq!(super::parse(text), Value::from(text));
        }
    }
}
