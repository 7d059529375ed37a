//! A glance at JSON or EDN, to tell what it holds without requiring that it be valid.

use super::json::end_of_string;

/// A header, a note and an event are enough to tell a format by.
const RECORDS: usize = 3;

/// The names of the outermost fields in the first few records.
#[derive(Default)]
pub(in crate::format) struct Outline<'a> {
    /// Each `"name":`, with the first byte of its value.
    json: Vec<(&'a str, u8)>,
    keywords: Vec<&'a str>,
}

impl<'a> Outline<'a> {
    pub fn of(text: &'a str) -> Self {
        let mut outline = Self::default();
        if !text.trim_start().starts_with(['{', '[', '(', '#', ';']) {
            return outline;
        }
        let bytes = text.as_bytes();
        let (mut at, mut depth, mut records) = (0, 0_usize, 0);
        while let Some(&byte) = bytes.get(at).filter(|_| records < RECORDS) {
            at += 1;
            let start = at;
            let length_until = |stop: fn(&u8) -> bool| {
                bytes[start..].iter().position(stop).unwrap_or(bytes.len() - start)
            };
            match byte {
                b'{' => depth += 1,
                b'}' => {
                    records += usize::from(depth == 1);
                    depth = depth.saturating_sub(1);
                }
                b';' => at += length_until(|&byte| byte == b'\n'),
                b'"' => {
                    at = end_of_string(bytes, start);
                    if let (1, [b':', value @ ..]) = (depth, bytes[at..].trim_ascii_start()) {
                        let first = value.trim_ascii_start().first().copied().unwrap_or_default();
                        outline.json.push((&text[start..at - 1], first));
                    }
                }
                b':' if depth == 1 => {
                    at += length_until(|byte| !byte.is_ascii_alphabetic());
                    outline.keywords.push(&text[start..at]);
                }
                _ => {}
            }
        }
        outline
    }

    /// The first byte of the value of the JSON field called `name`.
    pub fn json_field(&self, name: &str) -> Option<u8> {
        self.json.iter().find(|field| field.0.eq_ignore_ascii_case(name)).map(|field| field.1)
    }

    pub fn has_json_field(&self, name: &str) -> bool {
        self.json_field(name).is_some()
    }

    pub fn has_keyword(&self, name: &str) -> bool {
        self.keywords.iter().any(|keyword| keyword.eq_ignore_ascii_case(name))
    }
}
