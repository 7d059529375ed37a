//! Gives a recording's calls the types of a built-in specification.

mod catalog;
mod completion;
mod init_by_key;
mod keyed;
mod pairs;
mod workload;

use catalog::RowLabel;
pub use catalog::SpecName;
use keyed::Keyed;
pub(super) use pairs::unpair;

use super::{Error, Recording, Sources, Unpacked, names};
use crate::Spec;
use crate::spec::{Deque, HistoryOf, PriorityQueue, Queue, Stack};
pub(super) use histcheck_core::internal::decode::Returned;
use histcheck_core::internal::decode::txn;
use histcheck_core::internal::decode::{Build, Decode, Given, Misfit, misfit};
use histcheck_core::internal::{CAS, EditHistory, READ, Tables};

/// A built-in specification over [`Value`](crate::Value)s, which a file can name. It cannot be implemented
/// elsewhere: for your own specification, see [`Recording::deserialize`].
pub trait Builtin: Spec + Readable + 'static {}

impl<S: Readable + 'static> Builtin for S {}

/// The private side of [`Builtin`].
pub trait Readable: Spec + Sized {
    fn read(recording: Unpacked) -> Decoded<Self>;

    fn read_result(&self, op: &Self::Op, returned: Returned<'_>) -> Result<Self::Ret, Error>;
}

/// Ends the error for a name that no built-in specification knows.
const OWN_MODEL: &str = " (a model of your own goes in --spec-command)";

type Decoded<S> = Result<(S, HistoryOf<S>, Sources), Error>;

#[cold]
fn error_of(misfit: Misfit) -> Error {
    Error::new(*misfit.0)
}

/// Code that works on any built-in specification.
pub trait Visitor {
    /// What the visit gives.
    type Output;

    /// Takes the specification, the typed history, and where its events came from.
    fn visit<S: Builtin>(self, spec: S, history: HistoryOf<S>, sources: Sources) -> Self::Output;
}

/// For when the file decides which specification it has.
pub trait AnyBuiltin {
    /// The built-in specification that the header names or, failing that, the only one that the
    /// names of the operations fit.
    fn spec_name(&self) -> Result<SpecName, Error>;

    /// Types the calls for that one. Where they have keys there is an object for each, and registers
    /// by key are a map.
    fn decode<V: Visitor>(self, visitor: V) -> Result<V::Output, Error>;
}

impl Unpacked {
    pub(super) fn spec_name(&self) -> Result<SpecName, Error> {
        let name = self.refuse_other_workloads().and_then(|()| {
            self.header.spec.as_ref().map_or_else(|| catalog::infer(self), |name| name.parse())
        });
        name.map_err(|error| self.in_file(error))
    }
}

impl AnyBuiltin for Recording {
    fn spec_name(&self) -> Result<SpecName, Error> {
        self.as_unpacked()?.spec_name()
    }

    fn decode<V: Visitor>(self, visitor: V) -> Result<V::Output, Error> {
        let recording = self.unpack()?;
        let (name, recording) = (recording.spec_name()?, recording.with_evident_keys());
        let has_keys = recording.keys.has_any();
        match name.0 {
            RowLabel::Register if has_keys || recording.has_only_transactions() => {
                SpecName(RowLabel::Map).visit(recording, visitor)
            }
            RowLabel::Map | RowLabel::Lists => name.visit(recording, visitor),
            _ if has_keys => visit::<Keyed, V>(recording, visitor),
            _ => name.visit(recording, visitor),
        }
    }
}

fn visit<S: Builtin, V: Visitor>(recording: Unpacked, visitor: V) -> Result<V::Output, Error> {
    let (spec, history, sources) = S::read(recording)?;
    Ok(visitor.visit(spec, history, sources))
}

impl Recording {
    /// Types the calls for `S`, which gets the header's `init` and `capacity`.
    ///
    /// Values that can only be `[key value]` pairs are read as
    /// [`Reader::independent`](super::Reader::independent) would.
    pub fn decode_as<S: Builtin>(self) -> Result<(S, HistoryOf<S>), Error> {
        S::read(self.unpack()?.with_evident_keys()).map(|(spec, history, _)| (spec, history))
    }
}

impl<S: Decode> Readable for S {
    fn read(mut recording: Unpacked) -> Decoded<S> {
        if !S::TAKES_CHUNKS {
            recording = recording.with_whole_reads();
        }
        if S::OPERATIONS.iter().any(|known| known.0 == txn::TXN) {
            recording.name_transactions();
        }
        recording.resolve_init_by_key()?;
        let spec = match recording.header.init_by_key {
            Some(_) if !S::TAKES_INIT_BY_KEY => {
                misfit("init_by_key is only for a map, or for calls with an object for each key")
            }
            _ => S::from_header(&recording.header),
        };
        let spec = spec.map_err(|misfit| recording.in_file(error_of(misfit)))?;
        let builds = builds::<S>(&recording);
        let unknown = |name: &str| {
            let what = format!("an operation of the {}", spec.header().spec.unwrap_or_default());
            let known: Vec<_> = S::OPERATIONS.iter().map(|known| known.0[0]).collect();
            Error::new(names::unknown(name, &what, &known) + OWN_MODEL)
        };
        let echoed = recording.format.echoes_arguments();
        let bounded = recording.header.capacity.is_some();
        let unpaired_line = recording.first_unpaired_line();
        if echoed {
            completion::complete(&spec, &builds, &mut recording);
        }
        let (history, context) = recording.into_parts();
        let history = history.try_map_in_parallel(|call| {
            let (name, argument) = (call.op().name, call.op().value.as_ref());
            let op = |key| {
                let build = builds[name as usize]
                    .ok_or_else(|| unknown(context.sources.tables().spelling(name)))?;
                spec.op(build, Given { key, value: argument, echoed, unpaired_line })
                    .map_err(error_of)
            };
            context.typed(call, op, |op, value| {
                let chunks = context.long_reads.get(call.invoked() as u32);
                let returned =
                    Returned { value, argument, echoed, bounded, chunks: chunks.as_ref() };
                spec.result(op, returned).map_err(error_of)
            })
        })?;
        Ok((spec, history, context.sources))
    }

    fn read_result(&self, op: &S::Op, returned: Returned<'_>) -> Result<S::Ret, Error> {
        self.result(op, returned).map_err(error_of)
    }
}

/// How to build the operation of each of the recording's names.
fn builds<S: Decode>(recording: &Unpacked) -> Vec<Option<Build<S::Op>>> {
    let find = |name: &str| S::OPERATIONS.iter().find(|known| names::is_among(name, known.0));
    let synonym = |name: &str| recording.format.synonym(name).filter(|_| S::TAKES_FORMAT_SYNONYMS);
    let first_return = |number: u32| {
        let mut calls = recording.history.calls().iter().filter(|call| call.op().name == number);
        let (value, echoed) =
            (calls.find_map(|call| call.result())?.as_ref(), recording.format.echoes_arguments());
        Some(Returned { value, argument: None, echoed, bounded: false, chunks: None })
    };
    let build = |(number, name): (u32, &str)| {
        let by_name = || Some(find(name).or_else(|| find(synonym(name)?))?.1);
        S::build_by_result(name, || first_return(number)).or_else(by_name)
    };
    (0..).zip(recording.sources.tables().names.iter().map(|name| &**name)).map(build).collect()
}

/// Whether the name adds to a set, and writes to no register.
pub(super) fn adds_to_a_set(name: &str) -> bool {
    names::is_among(name, &["add", "insert", "broadcast"])
}

pub(super) fn is_read(name: &str) -> bool {
    names::is_among(name, READ)
}

pub(super) fn is_cas(name: &str) -> bool {
    // Called for each return of a Jepsen history, and few names start like these.
    name.starts_with(['c', 'C']) && names::is_among(name, CAS)
}

pub(super) fn is_txn(name: &str) -> bool {
    names::is_among(name, txn::TXN)
}

pub(super) fn adds_to_a_collection(name: &str) -> bool {
    let adds = [
        Stack::OPERATIONS[0].0,
        Queue::OPERATIONS[0].0,
        PriorityQueue::OPERATIONS[0].0,
        Deque::OPERATIONS[0].0,
        Deque::OPERATIONS[1].0,
    ];
    adds.iter().any(|known| names::is_among(name, known))
}

pub(super) fn is_of_a_collection(name: &str) -> bool {
    let stack = Stack::OPERATIONS.iter().map(|known| known.0);
    let queue = Queue::OPERATIONS.iter().map(|known| known.0);
    let priority_queue = PriorityQueue::OPERATIONS.iter().map(|known| known.0);
    stack.chain(queue).chain(priority_queue).any(|known| names::is_among(name, known))
}
