//! Reading and writing histories.
//!
//! A [`Reader`] turns a file in any [`Format`] into a [`Recording`], whose calls are still names and
//! JSON values. [`Recording::decode_as`] types them for a built-in specification, and
//! [`Recording::deserialize`] for your own.
//!
//! ```
//! use histcheck::format::Reader;
//! use histcheck::spec::Stack;
//! use histcheck::{Condition, Value, check};
//!
//! let text = "# stack\npush 1 10 20\npop -1 30 40\n";
//! let (stack, history) = Reader::new().read(text.as_bytes())?.decode_as::<Stack<Value>>()?;
//! assert!(check(&stack, &history, Condition::Lin).is_violated());
//! # Ok::<(), histcheck::format::Error>(())
//! ```

mod assemble;
pub(crate) mod decode;
mod dialect;
mod entry;
mod error;
mod limits;
mod names;
mod packed;
mod read;
pub(crate) mod recording;
mod syntax;
mod tape;
pub(crate) mod untyped;
pub(crate) mod witness;
mod write_file;

pub use decode::Builtin;
use decode::SpecName;
pub use dialect::Format;
pub use error::Error;
pub use histcheck_core::native::{Sources, write_native};
pub use read::Reader;
pub use recording::Recording;
use recording::Unpacked;
pub use recording::nil_read::NilRead;
pub use witness::{read_witness, write_witness};
pub use write_file::write_file;
