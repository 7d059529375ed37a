//! Makes a user's text safe to show.

/// Writes out the characters that could move a cursor, or reorder or hide the text beside them.
pub fn escape(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for c in text.chars() {
        let steers = matches!(
            c,
            '\u{61c}' | '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}'
        );
        if c.is_control() || steers {
            escaped.extend(c.escape_default());
        } else {
            escaped.push(c);
        }
    }
    escaped
}

/// `text` with no more than `limit` characters, cut in the middle, since values that share a
/// beginning tend to differ at the end.
pub fn clip(text: &str, limit: usize) -> String {
    let count = text.chars().count();
    if count <= limit {
        return text.to_owned();
    }
    let in_head = limit / 2;
    let in_tail = limit.saturating_sub(in_head + 1);
    let (head, tail) = (text.chars().take(in_head), text.chars().skip(count - in_tail));
    head.chain(['…']).chain(tail).collect()
}
