//! Keeps apart the values that EDN tells apart and JSON cannot.
//!
//! `:a` and `"a"` differ in EDN, and so do `#{1}` and `[1]`, or `1.0` and `1`. But a file that uses
//! only one of a pair is best read in plain JSON: `--init '"a"'` then means its `:a`, and a report
//! shows `"a"`. So the parser *marks* each value that JSON has no kind for. Once the whole file is
//! read, a marked value becomes its *plain* form if no other value has that form, and is *spelt* out
//! otherwise. Either way, two values are then equal just if they are equal in EDN.
//!
//! | EDN | marked | plain | spelt |
//! |---|---|---|---|
//! | `:a` | `"\0:a"` | `"a"` | `":a"` |
//! | `#{1}` | `{"\0#set":[1]}` | `[1]` | `{"#set":[1]}` |

use std::collections::BTreeMap;

use foldhash::{HashMap, HashSet};

use crate::Value;

/// No keyword holds it, and a string that starts with it is itself marked.
pub(super) const MARK: char = '\0';

/// The kinds of value whose plain form is a string.
#[derive(Clone, Copy)]
#[repr(u8)]
pub(in crate::format) enum Word {
    Keyword = b':',
    Symbol = b'\'',
    Character = b'\\',
    /// A ratio, or an integer past 64 bits.
    Number = b'#',
    String = b'"',
}

const SIGILS: [char; 5] = [':', '\'', '\\', '#', '"'];

impl Word {
    pub fn marked(self, text: &str) -> Value {
        let mut marked = String::with_capacity(text.len() + 2);
        marked.extend([MARK, char::from(self as u8)]);
        (marked + text).into()
    }
}

/// The first few keywords in values, marked. A history repeats the same ones without end.
#[derive(Default)]
pub(in crate::format) struct Keywords(Vec<Value>);

impl Keywords {
    const MOST: usize = 16;

    pub fn marked(&mut self, name: &str) -> Value {
        let is_it = |known: &&Value| known.as_str().is_some_and(|known| known[2..] == *name);
        self.0.iter().find(is_it).cloned().unwrap_or_else(|| {
            let keyword = Word::Keyword.marked(name);
            if self.0.len() < Self::MOST {
                self.0.push(keyword.clone());
            }
            keyword
        })
    }
}

/// Marks `inner` as being of a kind that is no word.
pub(super) fn wrapped(kind: &str, inner: Value) -> Value {
    let mut object = BTreeMap::new();
    object.insert(["\0#", kind].concat(), inner);
    object.into()
}

enum Form<'a> {
    /// The text, after its sigil.
    Word(&'a str),
    Wrapped(&'a str, &'a Value),
    Unmarked,
}

#[inline]
fn form(value: &Value) -> Form<'_> {
    if let Some(text) = value.as_str() {
        return text.strip_prefix(MARK).map_or(Form::Unmarked, Form::Word);
    }
    let first = value.as_object().and_then(BTreeMap::first_key_value);
    let wrapped = first.and_then(|(kind, inner)| Some((kind.strip_prefix(MARK)?, inner)));
    wrapped.map_or(Form::Unmarked, |(kind, inner)| Form::Wrapped(kind, inner))
}

/// The name of a marked keyword or symbol, with its kind.
pub(in crate::format) fn as_name(value: &Value) -> Option<(Word, &str)> {
    let Form::Word(word) = form(value) else { return None };
    let keyword = word.strip_prefix(':').map(|name| (Word::Keyword, name));
    keyword.or_else(|| word.strip_prefix('\'').map(|name| (Word::Symbol, name)))
}

pub(in crate::format) fn plain(value: &Value) -> Value {
    Spelling::new(Spelt::These(HashSet::default())).of(value)
}

pub(super) fn spelt(value: &Value) -> Value {
    Spelling::new(Spelt::All).of(value)
}

/// Takes the marks off values.
pub(in crate::format) struct Spelling {
    spelt: Spelt,
    /// What each word has become, so that equal words share their memory.
    words: HashMap<Value, Value>,
}

enum Spelt {
    All,
    /// The plain forms that several values have.
    These(HashSet<Value>),
}

impl Spelling {
    fn new(spelt: Spelt) -> Self {
        Self { spelt, words: HashMap::default() }
    }

    /// The plainest spelling that keeps `values`, and all their parts, apart. With
    /// `numbers_by_size`, `1.0` is left equal to `1`.
    pub fn apart<'a>(
        values: impl Iterator<Item = &'a Value> + Clone,
        numbers_by_size: bool,
    ) -> Self {
        // Most files have one way to write each kind of JSON value, and so nothing to compare.
        let (mut first_ways, mut is_mixed) = ([None; KINDS], [false; KINDS]);
        for value in values.clone() {
            each_part(value, &mut |part| {
                let (kind, way) = (plain_kind(part), way_of_writing(part));
                is_mixed[kind] |= way.is_none() || *first_ways[kind].get_or_insert(way) != way;
            });
        }
        is_mixed[NUMBER] &= !numbers_by_size;
        let (mut claimed, mut shared) = (HashSet::default(), HashSet::default());
        let each_doubtful = |is_marked: bool, visit: &mut dyn FnMut(&'a Value)| {
            for value in values.clone().take_while(|_| is_mixed.contains(&true)) {
                each_part(value, &mut |part| {
                    if is_mixed[plain_kind(part)]
                        && is_marked != matches!(form(part), Form::Unmarked)
                    {
                        visit(part);
                    }
                });
            }
        };
        let mut marked = HashSet::default();
        each_doubtful(true, &mut |part| {
            if marked.insert(part) {
                shared.extend(claimed.replace(plain(part)));
            }
        });
        each_doubtful(false, &mut |part| {
            let form = if plain_kind(part) < ARRAY { part } else { &plain(part) };
            shared.extend(claimed.get(form).cloned());
        });
        Self::new(Spelt::These(shared))
    }

    fn of(mut self, value: &Value) -> Value {
        let mut value = value.clone();
        self.unmark(&mut value);
        value
    }

    pub fn unmark(&mut self, value: &mut Value) {
        match form(value) {
            Form::Word(word) => {
                *value = self.words.get(value).cloned().unwrap_or_else(|| {
                    let plain = Value::from(&word[1..]);
                    let unmarked = match self.spells(|| plain.clone()) {
                        true => word.into(),
                        false => self.escaped(&word[1..]).unwrap_or(plain),
                    };
                    self.words.insert(value.clone(), unmarked.clone());
                    unmarked
                });
            }
            Form::Wrapped(kind, inner) => {
                let kind = self.spells(|| plain(value)).then(|| kind.to_owned());
                *value = inner.clone();
                self.unmark(value);
                if let Some(kind) = kind {
                    *value = BTreeMap::from([(kind, std::mem::take(value))]).into();
                }
            }
            Form::Unmarked => match value.as_str().and_then(|text| self.escaped(text)) {
                Some(escaped) => *value = escaped,
                None => {
                    histcheck_core::internal::for_each_item_mut(value, |item| self.unmark(item))
                }
            },
        }
    }

    fn spells(&self, plain: impl FnOnce() -> Value) -> bool {
        match &self.spelt {
            Spelt::All => true,
            Spelt::These(forms) => !forms.is_empty() && forms.contains(&plain()),
        }
    }

    /// Where `:a` is spelt out, the string `":a"` must make way for it.
    fn escaped(&self, text: &str) -> Option<Value> {
        let is_taken =
            text.starts_with(SIGILS) && self.spells(|| text.trim_start_matches(SIGILS).into());
        is_taken.then(|| format!("\"{text}").into())
    }
}

/// The kinds of JSON value. Those from `ARRAY` on hold other values.
const NUMBER: usize = 0;
const TEXT: usize = 1;
const LITERAL: usize = 2;
const ARRAY: usize = 3;
const OBJECT: usize = 4;
const KINDS: usize = 5;

#[inline]
fn plain_kind(value: &Value) -> usize {
    match unwrapped(value) {
        value if value.as_f64().is_some() => NUMBER,
        value if value.as_str().is_some() => TEXT,
        value if value.as_array().is_some() => ARRAY,
        value if value.as_object().is_some() => OBJECT,
        _ => LITERAL,
    }
}

/// A value's mark, which is empty if it has none. A value with several has no one way.
#[inline]
fn way_of_writing(value: &Value) -> Option<&str> {
    match form(value) {
        Form::Unmarked => Some(""),
        Form::Word(word) => Some(&word[..1]),
        Form::Wrapped(kind, inner) => matches!(form(inner), Form::Unmarked).then_some(kind),
    }
}

#[inline]
fn unwrapped(mut value: &Value) -> &Value {
    while let Form::Wrapped(_, inner) = form(value) {
        value = inner;
    }
    value
}

/// Visits `value` and every value within it. What a mark wraps is no value of its own.
fn each_part<'a>(value: &'a Value, visit: &mut impl FnMut(&'a Value)) {
    visit(value);
    let nest = unwrapped(value);
    if let Some(items) = nest.as_array() {
        items.iter().for_each(|item| each_part(item, visit));
    } else if let Some(fields) = nest.as_object() {
        fields.values().for_each(|item| each_part(item, visit));
    }
}
