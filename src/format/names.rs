//! Names as people write them: in any case, with any word separator, and misspelt.

use histcheck_core::internal::decode::letters;
pub(super) use histcheck_core::internal::decode::{is_among, same};
use histcheck_text::english::listed;

/// The known name that `name` is likeliest to be a slip for.
pub(super) fn nearest<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let name: String = letters(name).take(64).collect();
    let distance = |known: &str| strsim::osa_distance(&name, &letters(known).collect::<String>());
    let close = known.into_iter().map(|known| (distance(known), known));
    let close = close.filter(|&(distance, known)| distance <= (known.len() / 3).max(1));
    close.min_by_key(|&(distance, _)| distance).map(|(_, known)| known)
}

/// Says that `name` is not `what`, and what it could have been.
pub(super) fn unknown(name: &str, what: &str, known: &[&str]) -> String {
    match nearest(name, known.iter().copied()) {
        Some(nearest) => format!("{name:?} is not {what}; did you mean {nearest}?"),
        None => format!("{name:?} is not {what}; expected {}", listed(known, "or")),
    }
}
