//! Cutting a client's text into tokens.

use super::error::{ClientError, Position};

/// Longer symbols come before their prefixes.
const SYMBOLS: &[&str] = &[
    ":=", "==", "!=", "<=", ">=", "&&", "||", "=", "<", ">", "!", "+", "-", "*", "/", "%", "(",
    ")", "{", "}", ",", ";", ":", ".",
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum TokenKind {
    Word,
    Number,
    Symbol,
    LineEnd,
    End,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Token<'a> {
    pub kind: TokenKind,
    pub text: &'a str,
    pub position: Position,
    /// Whether space comes before it.
    pub spaced: bool,
}

impl Token<'_> {
    /// Keywords ignore letter case, since the paper writes `Init` and `Thread`.
    pub fn is(&self, text: &str) -> bool {
        self.text.eq_ignore_ascii_case(text)
    }

    pub fn unexpected(&self, wanted: &str) -> ClientError {
        let found = match self.kind {
            TokenKind::LineEnd => "the end of the line".into(),
            TokenKind::End => "the end of the file".into(),
            _ => format!("`{}`", self.text),
        };
        self.position.error(format!("expected {wanted}, found {found}"))
    }
}

/// The tokens of `source`, of which the last is [`TokenKind::End`].
pub(super) fn tokens(source: &str) -> Result<Vec<Token<'_>>, ClientError> {
    let mut rest = source.trim_start_matches('\u{feff}');
    let mut position = Position { line: 1, column: 1 };
    let mut tokens = Vec::new();
    let mut spaced = false;
    while let Some(first) = rest.chars().next() {
        let run = |inside: fn(char) -> bool| rest.find(|c| !inside(c)).unwrap_or(rest.len());
        let (kind, length) = match first {
            '\r' if rest.starts_with("\r\n") => (Some(TokenKind::LineEnd), 2),
            '\r' | '\n' => (Some(TokenKind::LineEnd), 1),
            _ if first == '#' || rest.starts_with("//") => (None, run(|c| c != '\r' && c != '\n')),
            _ if first.is_whitespace() => (None, first.len_utf8()),
            '0'..='9' => (Some(TokenKind::Number), run(in_word)),
            _ if in_word(first) => (Some(TokenKind::Word), run(in_word)),
            _ => match SYMBOLS.iter().find(|symbol| rest.starts_with(**symbol)) {
                Some(symbol) => (Some(TokenKind::Symbol), symbol.len()),
                None => return Err(position.error(stray(first))),
            },
        };
        let (text, after) = rest.split_at(length);
        tokens.extend(kind.map(|kind| Token { kind, text, position, spaced }));
        position = match kind {
            Some(TokenKind::LineEnd) => Position { line: position.line + 1, column: 1 },
            _ => Position { column: position.column + text.chars().count(), ..position },
        };
        (rest, spaced) = (after, kind.is_none());
    }
    tokens.push(Token { kind: TokenKind::End, text: "", position, spaced });
    Ok(tokens)
}

fn in_word(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

fn stray(c: char) -> String {
    match c {
        '\0' | char::REPLACEMENT_CHARACTER => "this is not UTF-8 text; save it as UTF-8".into(),
        _ => format!("the character {c:?} has no meaning here"),
    }
}
