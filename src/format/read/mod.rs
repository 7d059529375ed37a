//! From bytes to a recording.

mod blocks;
mod buffer;
mod encoding;
mod input;

use std::fs::File;
use std::io::Read;
use std::path::Path;

pub(super) use input::Input;

use super::assemble::Assembler;
use super::dialect::Head;
use super::entry::Sink;
use super::error::Kind;
use super::{Error, Format, NilRead, Recording};
use crate::Value;
use crate::spec::Header;

/// Reads histories in any [`Format`].
///
/// Input may be UTF-8 or UTF-16 and, with the `compression` feature, gzip or zstd. Large files with
/// a record a line are parsed in parallel, on rayon's current pool.
///
/// ```
/// use histcheck::format::Reader;
///
/// let log = "0 :invoke :write 3\n0 :ok :write 3\n";
/// let recording = Reader::new().spec("register").init(0).read(log.as_bytes())?;
/// assert_eq!((recording.format().name(), recording.call_count()), ("jepsen", 1));
/// # Ok::<(), histcheck::format::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Reader {
    format: Option<Format>,
    header: Header,
    independent: bool,
    nil_read: NilRead,
    allow_truncated: bool,
}

impl Reader {
    /// A reader that tells the format from the content, and believes the file's header.
    pub fn new() -> Self {
        Self::default()
    }

    /// Reads this format, whatever the content looks like.
    pub fn format(self, format: Format) -> Self {
        Self { format: Some(format), ..self }
    }

    /// Overrides the name of the specification.
    pub fn spec(mut self, name: impl Into<String>) -> Self {
        self.header.spec = Some(name.into().into());
        self
    }

    /// Overrides the initial state.
    pub fn init(mut self, init: impl Into<Value>) -> Self {
        self.header.init = Some(init.into());
        self
    }

    /// Overrides a queue's capacity.
    pub fn capacity(mut self, capacity: usize) -> Self {
        self.header.capacity = Some(capacity);
        self
    }

    /// Reads each value as a `[key value]` pair, as `jepsen.independent` writes them.
    pub fn independent(self, independent: bool) -> Self {
        Self { independent, ..self }
    }

    /// Sets what it means when a read returns nil.
    pub fn nil_read(self, nil_read: NilRead) -> Self {
        Self { nil_read, ..self }
    }

    /// Drops a last line that was cut short, with a warning in place of an error.
    pub fn allow_truncated(self, allow_truncated: bool) -> Self {
        Self { allow_truncated, ..self }
    }

    /// Reads the file at `path`, which errors will name.
    pub fn open(&self, path: impl AsRef<Path>) -> Result<Recording, Error> {
        let name = path.as_ref().to_string_lossy();
        let file = File::open(&path).map_err(|error| Error::from(error).in_file(Some(&name)))?;
        self.read_named(&name, file)
    }

    /// Reads `input` to its end.
    pub fn read(&self, input: impl Read + Send) -> Result<Recording, Error> {
        self.recording(Box::new(input))
    }

    /// Reads `input` to its end, and calls it `name` in errors.
    pub fn read_named(&self, name: &str, input: impl Read + Send) -> Result<Recording, Error> {
        let mut recording = self.read(input).map_err(|error| error.in_file(Some(name)))?;
        recording.sources.file = Some(name.into());
        Ok(recording)
    }

    fn recording(&self, input: Box<dyn Read + Send + '_>) -> Result<Recording, Error> {
        let input = Input::open(input, self.allow_truncated)?;
        let (text, is_whole) = input.head();
        let head = Head::new(&text, is_whole);
        let detected = Format::detect(&head);
        let format = self.format.or(detected).ok_or_else(|| Format::unrecognised(&head))?;
        let plan = format.plan(&head);

        let mut assembler = Assembler::new(format, self.independent);
        if let Some(preamble) = plan.preamble.clone() {
            assembler.preamble(1, preamble)?;
        }
        blocks::parse(input, &plan, &mut assembler).map_err(|error| match detected {
            Some(_) => error,
            None => error.kind(Kind::NotAHistory),
        })?;
        let mut recording = assembler.finish()?;

        let (Header { spec, init, capacity }, own) = (self.header.clone(), recording.header);
        recording.header = Header {
            spec: spec.or(own.spec),
            init: init.or(own.init),
            capacity: capacity.or(own.capacity),
        };
        Ok(match self.nil_read {
            NilRead::Value => recording,
            NilRead::Any => recording.without_nil_reads(),
        })
    }
}
