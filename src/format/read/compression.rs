//! Undoes gzip or zstd, which the first bytes give away.

use std::io::{self, Read};

pub(super) type Stream<'a> = Box<dyn Read + Send + 'a>;

const GZIP: &[u8] = b"\x1f\x8b";

/// The first few bytes, and a stream that still has them.
pub(super) fn peek(mut stream: Stream<'_>) -> io::Result<(Vec<u8>, Stream<'_>)> {
    let mut start = Vec::new();
    (&mut stream).take(4).read_to_end(&mut start)?;
    Ok((start.clone(), Box::new(io::Cursor::new(start).chain(stream))))
}

/// A stream that is cut short ends with [`io::ErrorKind::UnexpectedEof`].
pub(super) fn decompressed(stream: Stream<'_>) -> io::Result<Stream<'_>> {
    let (start, stream) = peek(stream)?;
    // Parallel zstd starts its files with the second, a frame that is skipped.
    let is_zstd = matches!(start[..], [0x28, 0xb5, 0x2f, 0xfd] | [0x50..=0x5f, 0x2a, 0x4d, 0x18]);
    if is_zstd || start.starts_with(GZIP) { decoder(stream, is_zstd) } else { Ok(stream) }
}

#[cfg(feature = "compression")]
fn decoder(stream: Stream<'_>, is_zstd: bool) -> io::Result<Stream<'_>> {
    if !is_zstd {
        return Ok(Box::new(flate2::read::MultiGzDecoder::new(stream)));
    }
    let mut decoder = zstd::Decoder::new(stream)?;
    // The most that `zstd --long` allows.
    decoder.window_log_max(if usize::BITS < 64 { 30 } else { 31 })?;
    Ok(Box::new(decoder))
}

#[cfg(not(feature = "compression"))]
fn decoder(_: Stream<'_>, _: bool) -> io::Result<Stream<'_>> {
    Err(io::Error::other("the input is compressed, which needs histcheck's `compression` feature"))
}

/// Whether the compressed data was whole, and something else follows it. The decoders tell that
/// only by their words. Were those to change, the file would be refused all the same.
pub(super) fn is_followed_by_other_bytes(error: &io::Error) -> bool {
    ["invalid gzip header", "Unknown frame descriptor"].contains(&&*error.to_string())
}

pub(super) fn needs_dictionary(error: &io::Error) -> bool {
    error.to_string() == "Dictionary mismatch"
}
