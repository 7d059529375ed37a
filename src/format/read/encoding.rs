//! Undoes compression and character encodings, which the first bytes give away.

use std::io::{self, BufRead, BufReader, Cursor, Read};

use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_16BE, UTF_16LE};

use crate::format::Error;
use crate::format::error::Kind;

pub(super) type Stream<'a> = Box<dyn Read + Send + 'a>;

const GZIP: &[u8] = b"\x1f\x8b";
const ZSTD: &[u8] = b"\x28\xb5\x2f\xfd";

/// The stream as UTF-8, without a byte-order mark.
pub(super) fn plain_text(mut stream: Stream<'_>) -> Result<Stream<'_>, Error> {
    let mut start = first_bytes(&mut stream)?;
    if start.starts_with(GZIP) || start.starts_with(ZSTD) || is_skippable_frame(&start) {
        stream = decompressed(start.starts_with(GZIP), Box::new(Cursor::new(start).chain(stream)))?;
        start = first_bytes(&mut stream)?;
    }
    let (encoding, mark) = match start[..] {
        [0xff, 0xfe, 0, 0] | [0, 0, 0xfe, 0xff] => {
            return Err(Error::new("the text is UTF-32; save it as UTF-8").kind(Kind::NotAHistory));
        }
        [1..0x80, 0, 1..0x80, 0] => (UTF_16LE, 0),
        [0, 1..0x80, 0, 1..0x80] => (UTF_16BE, 0),
        _ => Encoding::for_bom(&start).unwrap_or((encoding_rs::UTF_8, 0)),
    };
    let stream = Box::new(Cursor::new(start.split_off(mark)).chain(stream));
    if encoding == encoding_rs::UTF_8 {
        return Ok(stream);
    }
    let decoder = Some(encoding.new_decoder_without_bom_handling());
    Ok(Box::new(Utf16 { bytes: BufReader::new(stream), decoder, text: Cursor::default() }))
}

fn first_bytes(stream: &mut Stream<'_>) -> io::Result<Vec<u8>> {
    let mut start = Vec::with_capacity(4);
    stream.take(4).read_to_end(&mut start)?;
    Ok(start)
}

/// Parallel zstd starts its files with one.
fn is_skippable_frame(start: &[u8]) -> bool {
    matches!(start, [0x50..=0x5f, 0x2a, 0x4d, 0x18])
}

#[cfg(not(feature = "compression"))]
fn decompressed(_is_gzip: bool, _stream: Stream<'_>) -> Result<Stream<'_>, Error> {
    Err(Error::new("the input is compressed, which needs histcheck's `compression` feature"))
}

#[cfg(feature = "compression")]
fn decompressed(is_gzip: bool, stream: Stream<'_>) -> Result<Stream<'_>, Error> {
    Ok(if is_gzip {
        Box::new(flate2::read::MultiGzDecoder::new(stream))
    } else {
        Box::new(zstd::Frames::new(stream))
    })
}

#[cfg(feature = "compression")]
mod zstd {
    use std::io::{self, BufRead, BufReader, Read};

    use ruzstd::decoding::errors::{FrameDecoderError, ReadFrameHeaderError};
    use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder};

    /// Reads every frame. The crate's own stream stops after the first, which would lose events.
    pub struct Frames<R> {
        bytes: BufReader<R>,
        decoder: FrameDecoder,
        in_frame: bool,
    }

    impl<R: Read> Frames<R> {
        pub fn new(stream: R) -> Self {
            Self { bytes: BufReader::new(stream), decoder: FrameDecoder::new(), in_frame: false }
        }

        fn fault(&mut self, error: FrameDecoderError) -> io::Error {
            if self.bytes.fill_buf().is_ok_and(<[u8]>::is_empty) {
                return io::ErrorKind::UnexpectedEof.into();
            }
            io::Error::other(format!("corrupt zstd data: {error}"))
        }

        fn start_frame(&mut self) -> io::Result<()> {
            match self.decoder.reset(&mut self.bytes) {
                Ok(()) => self.in_frame = true,
                Err(FrameDecoderError::ReadFrameHeaderError(ReadFrameHeaderError::SkipFrame {
                    length,
                    ..
                })) => {
                    io::copy(&mut (&mut self.bytes).take(length.into()), &mut io::sink())?;
                }
                Err(error) => return Err(self.fault(error)),
            }
            Ok(())
        }
    }

    impl<R: Read> Read for Frames<R> {
        fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
            loop {
                if !self.in_frame {
                    if self.bytes.fill_buf()?.is_empty() {
                        return Ok(0);
                    }
                    self.start_frame()?;
                } else if self.decoder.can_collect() > 0 {
                    return self.decoder.read(out);
                } else if self.decoder.is_finished() {
                    self.in_frame = false;
                    let stated = self.decoder.get_checksum_from_data();
                    if stated.is_some() && stated != self.decoder.get_calculated_checksum() {
                        return Err(io::Error::other("corrupt zstd data: wrong checksum"));
                    }
                } else {
                    let one_block = BlockDecodingStrategy::UptoBlocks(1);
                    let decoded = self.decoder.decode_blocks(&mut self.bytes, one_block);
                    decoded.map_err(|error| self.fault(error))?;
                }
            }
        }
    }
}

/// Refuses broken text: with replacement characters, two distinct values could become equal.
struct Utf16<R> {
    bytes: BufReader<R>,
    /// `None` once the input has ended.
    decoder: Option<Decoder>,
    text: Cursor<Vec<u8>>,
}

impl<R: Read> Read for Utf16<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while self.text.fill_buf()?.is_empty() {
            let Some(decoder) = &mut self.decoder else { break };
            let bytes = self.bytes.fill_buf()?;
            let is_last = bytes.is_empty();
            let mut text = String::with_capacity(2 * bytes.len() + 16);
            let (result, read) =
                decoder.decode_to_string_without_replacement(bytes, &mut text, is_last);
            self.bytes.consume(read);
            self.text = Cursor::new(text.into_bytes());
            if is_last {
                self.decoder = None;
            }
            match result {
                DecoderResult::Malformed(..) if is_last => {
                    return Err(io::ErrorKind::UnexpectedEof.into());
                }
                DecoderResult::Malformed(..) => {
                    return Err(io::Error::other("the text starts as UTF-16, but is not valid"));
                }
                _ => {}
            }
        }
        self.text.read(out)
    }
}
