//! The built-in specifications by name.

use std::str::FromStr;

use super::{OWN_MODEL, Visitor};
use crate::Value;
use crate::format::{Error, Unpacked, names};
use crate::spec::*;
use histcheck_core::internal::decode::{Decode, Given};
use histcheck_core::internal::with_builtins;
use histcheck_text::english::listed;

/// The name of a built-in specification.
///
/// ```
/// use histcheck::internal::SpecName;
///
/// assert_eq!("CAS-Register".parse::<SpecName>()?.name(), "register");
/// # Ok::<(), histcheck::format::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SpecName(pub(super) RowLabel);

macro_rules! catalog {
    ($($label:ident: $spec:ty, $names:expr, $summary:literal $(, per_key $objects:ident)?;)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(super) enum RowLabel {
            $($label),*
        }

        impl SpecName {
            /// Every built-in specification.
            pub const ALL: &[Self] = &[$(Self(RowLabel::$label)),*];

            /// One line about its operations.
            pub fn summary(self) -> &'static str {
                match self.0 {
                    $(RowLabel::$label => $summary),*
                }
            }

            /// The name, and then its synonyms.
            fn names(self) -> &'static [&'static str] {
                match self.0 {
                    $(RowLabel::$label => $names),*
                }
            }

            fn operations(self) -> Vec<&'static [&'static str]> {
                match self.0 {
                    $(RowLabel::$label => <$spec>::OPERATIONS.iter().map(|operation| operation.0).collect()),*
                }
            }

            fn takes_no_argument(self, operation: &str) -> bool {
                let bare = Given { key: None, value: None, echoed: false, unpaired_line: None };
                match self.0 {
                    $(RowLabel::$label => <$spec>::OPERATIONS.iter().any(|(known, build)| {
                        names::is_among(operation, known) && build(bare).is_ok()
                    })),*
                }
            }

            /// See [`Decode::TAKES_NUMBERS_BY_SIZE`].
            pub(in crate::format) fn takes_numbers_by_size(self) -> bool {
                match self.0 {
                    $(RowLabel::$label => <$spec>::TAKES_NUMBERS_BY_SIZE),*
                }
            }

            pub(super) fn visit<V: Visitor>(self, recording: Unpacked, visitor: V) -> Result<V::Output, Error> {
                match self.0 {
                    $(RowLabel::$label => super::visit::<$spec, V>(recording, visitor)),*
                }
            }
        }
    };
}

with_builtins!(catalog);

impl SpecName {
    /// The name that `--spec` takes, and that headers are written with.
    pub fn name(self) -> &'static str {
        self.names()[0]
    }
}

/// Whether some specification has an operation of this name that needs no value.
pub(super) fn takes_no_argument(operation: &str) -> bool {
    SpecName::ALL.iter().any(|spec| spec.takes_no_argument(operation))
}

/// The specification that the values leave no doubt of. Failing that, the one whose own names for
/// its operations are those used or, if there is none, the one whose synonyms are.
pub(super) fn infer(recording: &Unpacked) -> Result<SpecName, Error> {
    let used = recording.used_names();
    if used.is_empty() {
        // With no calls every specification gives the same verdict, so any that takes the header will do.
        return Ok(SpecName(if recording.header.capacity.is_some() {
            RowLabel::Queue
        } else if recording.header.init_by_key.is_some() {
            RowLabel::Map
        } else {
            RowLabel::Register
        }));
    }
    if recording.has_only_transactions() {
        return Ok(SpecName(if recording.appends_to_lists() {
            RowLabel::Lists
        } else {
            RowLabel::Map
        }));
    }
    if recording.only_reads_balances() {
        return Ok(SpecName(RowLabel::Bank));
    }
    let fitting = |with_synonyms: bool, may_be: &dyn Fn(RowLabel) -> bool| -> Vec<SpecName> {
        let fits = |spec: &SpecName| {
            let known = spec.operations();
            let known =
                known.iter().flat_map(|&names| if with_synonyms { names } else { &names[..1] });
            may_be(spec.0)
                && used.iter().all(|name| known.clone().any(|known| names::same(name, known)))
        };
        let mut specs: Vec<_> = SpecName::ALL.iter().copied().filter(fits).collect();
        // These two differ in whether calls have keys.
        if specs.contains(&SpecName(RowLabel::Register)) {
            specs.retain(|spec| spec.0 != RowLabel::Map);
        }
        specs
    };
    let as_set = fitting(true, &|label| label == RowLabel::Set);
    if !as_set.is_empty() && recording.reads_a_set_whole() {
        return Ok(SpecName(RowLabel::Set));
    }
    // Nothing tells an unordered queue from a queue. A read that gives no array is hardly a set's.
    let has_read = used.iter().any(|name| super::is_read(name));
    let may_be = |label| match label {
        RowLabel::Unordered | RowLabel::Lists | RowLabel::Channel => false,
        RowLabel::Set => !has_read,
        _ => true,
    };
    // `send` and `recv` alone are a queue's, whose `recv` does not block.
    let as_channel = fitting(true, &|label| label == RowLabel::Channel);
    let choices = [fitting(false, &may_be), fitting(true, &may_be), as_set, as_channel];
    let specs = choices.into_iter().find(|specs| !specs.is_empty()).unwrap_or_default();
    let used = listed(&used[..used.len().min(8)], "and");
    let candidates: Vec<_> = specs.iter().map(|spec| spec.name()).collect();
    Err(Error::new(match specs[..] {
        [only] => return Ok(only),
        [] => format!(
            "no built-in specification has the operations {used}; see `histcheck list`{OWN_MODEL}"
        ),
        _ => format!(
            "no specification is named, and {used} could belong to {}; choose with --spec",
            listed(&candidates, "or")
        ),
    }))
}

impl FromStr for SpecName {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let known = Self::ALL.iter().find(|spec| names::is_among(name, spec.names()));
        known.copied().ok_or_else(|| {
            let known: Vec<_> = Self::ALL.iter().map(|spec| spec.name()).collect();
            Error::new(names::unknown(name, "a built-in specification", &known) + OWN_MODEL)
        })
    }
}
