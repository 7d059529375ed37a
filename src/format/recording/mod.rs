//! A history as it was read. Its calls stay [packed](super::packed) until something needs them one by one.

mod deserialize;
pub(super) mod long_reads;
pub(super) mod nil_read;
mod omitted;
mod unpacked;

use std::borrow::Cow;
use std::io::{self, Write};
use std::sync::Arc;

use histcheck_core::internal::NativeWriter;
use histcheck_core::internal::isolation::Transactions;
pub(super) use unpacked::{
    KeyTable, NO_KEY, RawCall, RawHistory, RawOp, Unpacked, describe, try_map_outcome,
};

use super::packed::Packed;
use super::{Error, Format, NilRead, Sources};
use crate::spec::{Header, Reply};
use crate::{Checked, Checker, Condition, Value};

/// A well-formed history whose operations are still names and JSON values.
#[derive(Clone, Debug)]
pub struct Recording {
    /// While there is `packed`, this has all but the calls and what belongs to each event.
    pub(super) unpacked: Unpacked,
    pub(super) packed: Option<Arc<Packed>>,
    /// It takes effect when the calls are unpacked.
    pub(super) nil_read: NilRead,
    pub(super) warnings: Vec<String>,
    pub(super) is_blank: bool,
}

impl Recording {
    /// Writes the recording in the native format, with its operations spelt as they were read.
    ///
    /// # Errors
    ///
    /// If `out` fails, or the calls do not fit in memory.
    pub fn write_native(&self, mut out: impl Write) -> io::Result<()> {
        let mut unpacked = self.as_unpacked().map_err(io::Error::other)?;
        if !unpacked.long_reads.is_empty() {
            unpacked = Cow::Owned(unpacked.into_owned().with_whole_reads());
        }
        let Unpacked { history, keys, header, sources, .. } = &*unpacked;
        let writer = NativeWriter { origins: None, sources: Some(sources) };
        writer.write_described(header, history, |op| describe(op, sources, keys), &mut out)
    }

    /// The format that the input had.
    pub fn format(&self) -> Format {
        self.unpacked.format
    }

    /// The file's header, with the reader's overrides.
    pub fn header(&self) -> &Header {
        &self.unpacked.header
    }

    /// The number of calls.
    pub fn call_count(&self) -> usize {
        self.packed.as_ref().map_or(self.unpacked.history.calls().len(), |it| it.call_count())
    }

    /// Whether the input was an empty list, with no event and no header.
    pub fn is_blank(&self) -> bool {
        self.is_blank
    }

    /// Where the events came from.
    pub fn sources(&self) -> &Sources {
        let sources = &self.unpacked.sources;
        self.packed.as_ref().map_or(sources, |packed| packed.sources(sources))
    }

    /// What was odd about the input, though not wrong.
    pub fn warnings(&self) -> impl Iterator<Item = &str> {
        self.warnings.iter().map(String::as_str)
    }

    /// A quick way to show that lin or qc holds, in less memory than [`decode_as`](Self::decode_as) and
    /// [`Checker::check_all`] take. Each result has its witness.
    ///
    /// It takes a stack, a queue or a priority queue of distinct integers, whose calls all returned. `None`
    /// says nothing of the history: decode it, and check that.
    ///
    /// ```
    /// use histcheck::format::Reader;
    /// use histcheck::{Checker, Condition};
    ///
    /// let recording = Reader::new().read("# queue\nenq 1 0 5\ndeq 1 2 3".as_bytes())?;
    /// assert!(recording.confirm(&Checker::new(), &[Condition::Lin]).is_some());
    /// # Ok::<(), histcheck::format::Error>(())
    /// ```
    pub fn confirm(
        &self,
        checker: &Checker,
        conditions: &[Condition],
    ) -> Option<Vec<Checked<Reply<Value>>>> {
        let packed = self.checkable().filter(|_| !conditions.contains(&Condition::Sc))?;
        packed.rows()?.confirm(&self.unpacked, checker, conditions)
    }

    /// The packed calls, unless they are still to lose their reads of nil.
    fn checkable(&self) -> Option<&Packed> {
        self.packed.as_deref().filter(|_| self.nil_read == NilRead::Value)
    }

    /// Fails only if the calls do not fit in memory.
    pub(super) fn unpack(self) -> Result<Unpacked, Error> {
        let unpacked = match self.packed {
            Some(packed) => packed.unpack(self.unpacked)?,
            None => self.unpacked,
        };
        Ok(match self.nil_read {
            NilRead::Value => unpacked,
            NilRead::Any => unpacked.without_nil_reads(),
        })
    }

    pub(super) fn as_unpacked(&self) -> Result<Cow<'_, Unpacked>, Error> {
        match (&self.packed, self.nil_read) {
            (None, NilRead::Value) => Ok(Cow::Borrowed(&self.unpacked)),
            _ => self.clone().unpack().map(Cow::Owned),
        }
    }
}

/// What the command asks of a recording's compact form.
pub trait Compact: Sized {
    /// The transactions, if they can be had without unpacking. The sources have only the events' lines.
    fn transactions(&self) -> Option<(Transactions, Sources)>;

    /// The same recording unpacked, so that no later question need unpack a copy.
    ///
    /// # Errors
    ///
    /// If the calls do not fit in memory.
    fn unpacked(self) -> Result<Self, Error>;
}

impl Compact for Recording {
    fn transactions(&self) -> Option<(Transactions, Sources)> {
        let tapes = self.checkable()?.tapes()?;
        Some((tapes.transactions(self.header())?, tapes.with_lines(&self.unpacked.sources)))
    }

    fn unpacked(mut self) -> Result<Self, Error> {
        let (warnings, is_blank) = (std::mem::take(&mut self.warnings), self.is_blank);
        let (packed, nil_read) = (None, NilRead::Value);
        Ok(Self { unpacked: self.unpack()?, packed, nil_read, warnings, is_blank })
    }
}
