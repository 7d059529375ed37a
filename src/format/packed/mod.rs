//! The compact forms in which a recording keeps its calls, and the checks that need no more.
//!
//! A file of events stays on the [`Tapes`] that it was parsed onto, and one of integers with times in
//! [`Rows`]. The monitors of collections take rows, of which tapes can be made. The graph of transactions
//! takes tapes. A search, a model in another language and a page need calls, and so have them unpacked.

mod collection;
pub(super) mod column;
mod confirm;
pub(super) mod rows;
pub(super) mod tapes;
mod transactions;

use std::borrow::Cow;
use std::fmt;
use std::sync::OnceLock;

use histcheck_core::internal::Tables;

use super::assemble::Assembler;
use super::{Error, Sources, Unpacked};
use rows::Rows;
use tapes::Tapes;

pub(super) enum Form {
    Rows(Rows),
    Tapes(Tapes),
}

pub(super) struct Packed {
    form: Form,
    sources: OnceLock<Sources>,
}

impl Packed {
    pub fn new(form: Form) -> Self {
        Self { form, sources: OnceLock::new() }
    }

    pub fn call_count(&self) -> usize {
        match &self.form {
            Form::Rows(rows) => rows.events.len(),
            Form::Tapes(tapes) => tapes.calls.len(),
        }
    }

    pub fn rows(&self) -> Option<Cow<'_, Rows>> {
        match &self.form {
            Form::Rows(rows) => Some(Cow::Borrowed(rows)),
            Form::Tapes(tapes) => tapes.rows().map(Cow::Owned),
        }
    }

    pub fn tapes(&self) -> Option<&Tapes> {
        if let Form::Tapes(tapes) = &self.form { Some(tapes) } else { None }
    }

    /// `rest` has all that does not depend on the events.
    pub fn sources(&self, rest: &Sources) -> &Sources {
        self.sources.get_or_init(|| match &self.form {
            Form::Rows(rows) => rows.with_lines(rest),
            Form::Tapes(tapes) => {
                let mut sources = tapes.with_lines(rest);
                sources.tables_mut().fields = tapes.fields();
                sources
            }
        })
    }

    /// Puts the calls into `rest`.
    pub fn unpack(&self, rest: Unpacked) -> Result<Unpacked, Error> {
        match &self.form {
            Form::Rows(rows) => Ok(rows.unpack(rest)),
            Form::Tapes(tapes) => Assembler::unpack(tapes, rest),
        }
    }
}

impl fmt::Debug for Packed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} packed calls", self.call_count())
    }
}
