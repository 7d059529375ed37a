//! The limits on input. Each lies far above real use, and is stated in docs/reference/formats.md.

use super::Error;
use super::error::FaultKind;

/// Brackets around one value. Values are parsed, compared and dropped by recursion.
pub(super) const MAX_DEPTH: usize = 100;
/// The text of one value.
pub(super) const MAX_VALUE_BYTES: usize = 16 << 20;
/// One line, in a file that is read line by line. Also the start of a file that tells its format.
pub(super) const MAX_LINE_BYTES: usize = 64 << 20;
/// A record or a list of records, which must be held whole.
pub(super) const MAX_DOCUMENT_BYTES: usize = 2 << 30;

pub(super) fn too_deep() -> Error {
    Error::new(format!("a value is nested more than {MAX_DEPTH} deep"))
}

pub(super) fn too_large() -> Error {
    Error::new(format!("a value is larger than {} MiB", MAX_VALUE_BYTES >> 20))
}

pub(super) fn line_too_long() -> Error {
    let cause = format!("a line is longer than {} MiB", MAX_LINE_BYTES >> 20);
    Error::new(cause).kind(FaultKind::LineTooLong).at(1).showing("")
}

pub(super) fn document_too_large() -> Error {
    Error::new(format!(
        "a document may have at most {} GiB; write one record a line, without brackets",
        MAX_DOCUMENT_BYTES >> 30
    ))
}

/// Makes room for one more item, where `push` would abort the process if there were none.
#[inline]
pub(super) fn make_room<T>(items: &mut Vec<T>) -> Result<(), Error> {
    make_room_for(1, items)
}

#[inline]
pub(super) fn make_room_for<T>(more: usize, items: &mut Vec<T>) -> Result<(), Error> {
    items.try_reserve(more).map_err(|_| Error::new("the history does not fit in memory"))
}
