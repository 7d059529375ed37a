//! From bytes to a recording.

mod blocks;
mod buffer;
mod compression;
mod input;
#[cfg(test)]
mod tests;

use std::fs::File;
use std::io::Read;
use std::path::Path;

pub(super) use input::{Input, Sizes};

use super::assemble::Assembler;
use super::dialect::{Choice, Head};
use super::error::FaultKind;
use super::{Error, Format, NilRead, Recording};
use crate::Value;
use crate::spec::Header;
use histcheck_core::internal::Tables;

/// Reads histories in any [`Format`].
///
/// Input may be UTF-8, or UTF-16 with a byte-order mark. With the `compression` feature it may be
/// gzip or zstd. Large files with a record a line are parsed in parallel, on rayon's current pool.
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
    allow_skipped_rows: bool,
    never_packs: bool,
    sizes: Sizes,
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

    /// Overrides what single keys start with, in a map or where there is an object for each key.
    /// It is an object, or an array of `[key, init]`. Other keys start from [`init`](Self::init).
    pub fn init_by_key(mut self, inits: impl Into<Value>) -> Self {
        self.header.init_by_key = Some(inits.into());
        self
    }

    /// Overrides a queue's capacity.
    pub fn capacity(mut self, capacity: usize) -> Self {
        self.header.capacity = Some(capacity);
        self
    }

    /// Lets a bank's read find a balance below 0, whatever the file's header says.
    pub fn allow_negative_balances(mut self, allow: bool) -> Self {
        self.header.negative_balances = allow;
        self
    }

    /// Reads each value as a `[key value]` pair, as `jepsen.independent` writes them.
    /// [`Recording::decode_as`] does so unasked where the values leave no doubt.
    pub fn independent(self, independent: bool) -> Self {
        Self { independent, ..self }
    }

    /// Sets what it means when a read returns nil.
    pub fn nil_read(self, nil_read: NilRead) -> Self {
        Self { nil_read, ..self }
    }

    /// Reads what is left of a file that was cut short, with a warning in place of an error.
    pub fn allow_truncated(self, allow_truncated: bool) -> Self {
        Self { allow_truncated, ..self }
    }

    /// Goes on past a line of a Jepsen log or table that looks like a call and cannot be read as
    /// one, with a warning in place of an error.
    pub fn allow_skipped_rows(self, allow_skipped_rows: bool) -> Self {
        Self { allow_skipped_rows, ..self }
    }

    /// For histcheck's own tests: assembles each block of events at once.
    #[doc(hidden)]
    pub fn never_packing(self) -> Self {
        Self { never_packs: true, ..self }
    }

    /// Reads the file at `path`, which errors will name.
    ///
    /// # Errors
    ///
    /// If the file cannot be opened, and otherwise as [`read`](Self::read).
    pub fn open(&self, path: impl AsRef<Path>) -> Result<Recording, Error> {
        let name = path.as_ref().to_string_lossy();
        let file = File::open(&path).map_err(|error| Error::from(error).in_file(Some(&name)))?;
        self.read_named(&name, file)
    }

    /// Reads `input` to its end.
    ///
    /// # Errors
    ///
    /// If the input cannot be read, is in no known format, is malformed, or is past a limit.
    pub fn read(&self, input: impl Read + Send) -> Result<Recording, Error> {
        self.parse(Box::new(input))
    }

    /// Reads `input` to its end, and calls it `name` in errors.
    ///
    /// # Errors
    ///
    /// As [`read`](Self::read).
    pub fn read_named(&self, name: &str, input: impl Read + Send) -> Result<Recording, Error> {
        let mut recording =
            self.parse(Box::new(input)).map_err(|error| error.of_input_named(name))?;
        recording.unpacked.sources.tables_mut().file = Some(name.into());
        Ok(recording)
    }

    fn parse(&self, input: Box<dyn Read + Send + '_>) -> Result<Recording, Error> {
        let mut input = Input::open(input, self.sizes)?;
        let choice = self.choose(&mut input);
        let preamble = choice.plan.preamble.clone().unwrap_or_default();
        let mut assembler = Assembler::new(choice.format, self.independent, preamble);
        if self.never_packs {
            assembler.release()?;
        }
        let dropped = blocks::parse(&mut input, &choice.plan, &mut assembler).map_err(|error| {
            // A search for rows fails only at a row, or for want of any lines.
            let is_foreign = match choice.plan.is_search {
                true => assembler.is_blank() && error.is_line_too_long(),
                false => !choice.is_recognised,
            };
            if is_foreign { error.kind(FaultKind::NotAHistory) } else { error }
        });
        let dropped = match dropped {
            Err(error) if input.was_cut && error.is_cut_short() => return Err(input::cut_short()),
            dropped => dropped?,
        };
        let mut recording = assembler.finish(&self.header, self.allow_skipped_rows)?;
        match choice.if_blank.filter(|_| recording.is_blank) {
            Some(_) if input.was_cut => return Err(input::cut_short()),
            Some(error) => return Err(error),
            None => {}
        }
        recording.warnings.splice(..0, self.losses(&input, dropped)?);
        Ok(Recording { nil_read: self.nil_read, ..recording })
    }

    /// Reads as far as it takes to tell the format.
    fn choose(&self, input: &mut Input<'_>) -> Choice {
        let mut has_room = true;
        loop {
            let (text, is_whole) = input.head();
            let head = Head::new(&text, is_whole);
            if !(has_room && head.wants_more()) {
                return Format::choose(self.format, &head);
            }
            has_room = input.read_further();
        }
    }

    /// Warns of what was left out at the file's end, or refuses the file for it. This comes last, so
    /// that `--allow-truncated` is advised only if the file could then be read.
    fn losses(&self, input: &Input<'_>, dropped: Option<Error>) -> Result<Vec<String>, Error> {
        let mut warnings = Vec::new();
        if input.was_cut && !self.allow_truncated {
            let advice = |cause: &str| format!("{cause}; --allow-truncated reads what is left");
            return Err(input::cut_short().reworded(advice));
        }
        match dropped {
            Some(error) if !self.allow_truncated => {
                return Err(error.reworded(|cause| {
                    format!("{cause}; if the last line was cut short, --allow-truncated drops it")
                }));
            }
            Some(error) => warnings.push(format!(
                "dropped the end of the file, which is cut short at line {}",
                error.line().unwrap_or_default()
            )),
            None if input.was_cut => warnings.push("the file is cut short".into()),
            None => {}
        }
        if input.has_trailing_bytes && !self.allow_truncated {
            return Err(Error::new(
                "the compressed data is followed by something else, which may be more calls; \
                 --allow-truncated reads the file without it",
            ));
        }
        if input.has_trailing_bytes {
            warnings.push("ignored what follows the compressed data".into());
        }
        Ok(warnings)
    }
}
