//! One object for each key, for a history such as `jepsen.independent` records.
//!
//! The objects share one enum, so that the engines are compiled for just one more type.

use std::collections::BTreeMap;
use std::fmt;

use super::catalog::RowLabel;
use super::{Decoded, Readable, error_of};
use crate::format::recording::RawCall;
use crate::format::{Error, Recording};
use crate::spec::*;
use crate::spec::{CallOf, Header, Keys, Operation};
use crate::{Outcome, Spec, Value};
use histcheck_core::internal::decode::{Decode, Misfit, Returned, misfit};
use histcheck_core::internal::{
    AnyState, Deadline, EditCall, EditHistory, Entries, Family, Internals, Kept, Meaning, Shape,
    Tables, with_builtins,
};

#[derive(Debug)]
pub struct Keyed {
    /// How the object at a key starts, unless the key is among `special`.
    usual: Object,
    special: BTreeMap<Value, Object>,
}

type States = BTreeMap<Value, ObjectState>;

impl Keyed {
    fn at(&self, key: &Value) -> &Object {
        self.special.get(key).unwrap_or(&self.usual)
    }

    fn outcomes(
        &self,
        mut states: States,
        (key, op): &(Value, ObjectOp),
        given: Option<&ObjectRet>,
    ) -> impl Iterator<Item = (ObjectRet, States)> {
        let own = states.remove(key);
        let with_own = |mut states: States, state: Option<ObjectState>| {
            states.extend(state.map(|state| (key.clone(), state)));
            states
        };
        // Most objects have no choice, so the first outcome takes the map and only others copy it.
        let (mut first, mut others) = (None, Vec::new());
        self.at(key).step(own, op, given, &mut |result, state| match first {
            None => first = Some((result, state)),
            Some(_) => others.push((result, with_own(states.clone(), state))),
        });
        first.map(|(result, state)| (result, with_own(states, state))).into_iter().chain(others)
    }
}

macro_rules! objects {
    ($($label:ident: $spec:ty, $names:expr, $summary:literal $(, per_key $object:ident)?;)*) => {
        objects!(@objects $($($label $object: $spec;)?)*);
    };
    (@objects $($label:ident $object:ident: $spec:ty;)*) => {
        #[derive(Clone, Debug)]
        enum Object {
            $($object($spec)),*
        }

        #[derive(Clone, Debug, PartialEq, Eq, Hash)]
        pub enum ObjectOp {
            $($object(<$spec as Spec>::Op)),*
        }

        #[derive(Clone, Debug, PartialEq, Eq, Hash)]
        pub enum ObjectRet {
            $($object(<$spec as Spec>::Ret)),*
        }

        #[derive(Clone, PartialEq, Eq, Hash)]
        pub enum ObjectState {
            $($object(<$spec as Spec>::State)),*
        }

        /// Reports show this text, so it is the object's own.
        impl fmt::Debug for ObjectState {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                match self {
                    $(Self::$object(state) => state.fmt(f)),*
                }
            }
        }

        fn read(recording: Recording) -> Decoded<Keyed> {
            let name = recording.spec_name()?;
            $(if name.0 == RowLabel::$label {
                return decode(recording, Object::$object, ObjectOp::$object, ObjectRet::$object);
            })*
            Err(Error::new(format!("these calls have keys, but {name} is one object; give each key's calls in a file of their own")))
        }

        impl Object {
            /// Gives `each` every outcome, or those with the `given` result. A state is `None` while
            /// it is the initial one, so that equal maps are equal states.
            fn step(&self, state: Option<ObjectState>, op: &ObjectOp, given: Option<&ObjectRet>, each: &mut dyn FnMut(ObjectRet, Option<ObjectState>)) {
                match (self, op) {
                    $((Self::$object(spec), ObjectOp::$object(op)) => {
                        let state = match state {
                            Some(ObjectState::$object(state)) => state,
                            _ => spec.init(),
                        };
                        let mut each = |(result, state)| each(ObjectRet::$object(result), (state != spec.init()).then_some(ObjectState::$object(state)));
                        match given {
                            None => spec.step(state, op).into_iter().for_each(each),
                            Some(ObjectRet::$object(given)) => spec.step_giving(state, op, given).into_iter().for_each(|state| each((given.clone(), state))),
                            Some(_) => {}
                        }
                    })*
                    _ => {}
                }
            }

            fn trimmed(&self, op: &ObjectOp, result: Option<&ObjectRet>, kept: &Kept) -> Option<(ObjectOp, Option<ObjectRet>)> {
                match (self, op) {
                    $((Self::$object(spec), ObjectOp::$object(op)) => {
                        let result = if let Some(ObjectRet::$object(result)) = result { Some(result) } else { None };
                        let (op, result) = spec.internals().trimmed(op, result, kept)?;
                        Some((ObjectOp::$object(op), result.map(ObjectRet::$object)))
                    })*
                    _ => None,
                }
            }

            fn meaning(&self, op: &ObjectOp, result: Option<&ObjectRet>) -> Meaning {
                match (self, op, result) {
                    $((Self::$object(spec), ObjectOp::$object(op), None) => spec.internals().meaning(op, None),)*
                    $((Self::$object(spec), ObjectOp::$object(op), Some(ObjectRet::$object(result))) => spec.internals().meaning(op, Some(result)),)*
                    _ => Meaning::Impossible,
                }
            }

            fn is_read_only(&self, op: &ObjectOp, result: &ObjectRet) -> bool {
                match (self, op, result) {
                    $((Self::$object(spec), ObjectOp::$object(op), ObjectRet::$object(result)) => spec.is_read_only(op, result),)*
                    _ => false,
                }
            }

            fn describe(&self, op: &ObjectOp) -> Operation {
                match (self, op) {
                    $((Self::$object(spec), ObjectOp::$object(op)) => spec.describe(op),)*
                    _ => Operation::new("call"),
                }
            }

            fn describe_result(&self, op: &ObjectOp, result: &ObjectRet) -> Option<Value> {
                match (self, op, result) {
                    $((Self::$object(spec), ObjectOp::$object(op), ObjectRet::$object(result)) => spec.describe_result(op, result),)*
                    _ => None,
                }
            }

            fn header(&self) -> Header {
                match self {
                    $(Self::$object(spec) => spec.header()),*
                }
            }

            fn family(&self) -> Family {
                match self {
                    $(Self::$object(spec) => spec.internals().family()),*
                }
            }

            fn with_init(&self, init: &Value) -> Option<Self> {
                match self {
                    $(Self::$object(spec) => spec.internals().with_init(init).map(Self::$object)),*
                }
            }

            fn own_state(&self, state: Option<&ObjectState>) -> Box<dyn AnyState> {
                match (self, state) {
                    $((_, Some(ObjectState::$object(state))) => Box::new(state.clone()),)*
                    $((Self::$object(spec), None) => Box::new(spec.init()),)*
                }
            }

            fn result(&self, op: &ObjectOp, returned: Returned<'_>) -> Result<ObjectRet, Misfit> {
                match (self, op) {
                    $((Self::$object(spec), ObjectOp::$object(op)) => spec.result(op, returned).map(ObjectRet::$object),)*
                    _ => misfit("the call is another object's"),
                }
            }

            fn shape(&self, calls: &[&CallOf<Keyed>], deadline: Deadline) -> Option<Shape> {
                match self {
                    $(Self::$object(spec) => shape(
                        spec,
                        calls,
                        deadline,
                        |op| if let ObjectOp::$object(op) = op { Some(op) } else { None },
                        |result| if let ObjectRet::$object(result) = result { Some(result) } else { None },
                    )),*
                }
            }
        }
    };
}

with_builtins!(objects);

fn decode<S: Decode>(
    mut recording: Recording,
    object: fn(S) -> Object,
    op: fn(S::Op) -> ObjectOp,
    result: fn(S::Ret) -> ObjectRet,
) -> Decoded<Keyed> {
    recording.resolve_init_by_key()?;
    let header = recording.header.clone();
    recording.header.init_by_key = None;
    let special = header.entries().map(|(key, init)| {
        let own = S::from_header(&header.clone().init(init.clone()));
        let fault = |misfit| error_of(misfit).reworded(|cause| format!("at key {key}, {cause}"));
        Ok((key.clone(), object(own.map_err(fault)?)))
    });
    let special = special.collect::<Result<_, Error>>();
    let special =
        special.map_err(|error| error.in_file(recording.sources.tables().file.as_deref()))?;
    let key_of = |call: &RawCall| {
        let key = recording.keys.get(call.op().key).filter(|key| !key.is_null()).cloned();
        key.ok_or_else(|| {
            recording.blame(call, Error::new("other calls have keys, but this one has none"))
        })
    };
    let keys: Vec<Value> =
        recording.history.calls().iter().map(key_of).collect::<Result<_, _>>()?;
    let (spec, history, sources) = S::read(Recording { keys: Default::default(), ..recording })?;
    let mut keys = keys.into_iter();
    let history = history.try_map(|call| {
        let outcome = map_outcome(call.outcome(), |given| Some(result(given.clone())));
        let key = keys.next().unwrap_or_default();
        Ok::<_, Error>(((key, op(call.op().clone())), outcome.unwrap_or(Outcome::Pending)))
    })?;
    Ok((Keyed { usual: object(spec), special }, history, sources))
}

fn map_outcome<A, B>(
    outcome: &Outcome<A>,
    convert: impl Fn(&A) -> Option<B>,
) -> Option<Outcome<B>> {
    Some(match outcome {
        Outcome::Returned(result) => Outcome::Returned(convert(result)?),
        Outcome::Failed => Outcome::Failed,
        Outcome::Pending => Outcome::Pending,
    })
}

fn shape<S: Spec>(
    spec: &S,
    calls: &[&CallOf<Keyed>],
    deadline: Deadline,
    op: fn(&ObjectOp) -> Option<&S::Op>,
    result: fn(&ObjectRet) -> Option<&S::Ret>,
) -> Option<Shape> {
    let plain = |call: &&CallOf<Keyed>| {
        let outcome = map_outcome(call.outcome(), |given| result(given).cloned())?;
        let op = op(&call.op().1)?.clone();
        Some(call.with(op, outcome))
    };
    let plain = deadline.collect(calls.iter().map(plain)).ok()?;
    spec.internals().shape(&plain.iter().map(Option::as_ref).collect::<Option<Vec<_>>>()?, deadline)
}

impl Spec for Keyed {
    type Op = (Value, ObjectOp);
    type Ret = ObjectRet;
    type State = States;

    fn init(&self) -> Self::State {
        BTreeMap::new()
    }

    fn step(
        &self,
        states: Self::State,
        op: &Self::Op,
    ) -> impl IntoIterator<Item = (ObjectRet, Self::State)> {
        self.outcomes(states, op, None)
    }

    fn step_giving(
        &self,
        states: Self::State,
        op: &Self::Op,
        result: &ObjectRet,
    ) -> impl IntoIterator<Item = Self::State> {
        self.outcomes(states, op, Some(result)).map(|(_, states)| states)
    }

    fn keys(&self, (key, _): &Self::Op) -> Keys {
        Keys::one(key)
    }

    fn is_read_only(&self, (_, op): &Self::Op, result: &ObjectRet) -> bool {
        self.usual.is_read_only(op, result)
    }

    fn describe(&self, (key, op): &Self::Op) -> Operation {
        self.usual.describe(op).key(key.clone())
    }

    fn describe_result(&self, (_, op): &Self::Op, result: &ObjectRet) -> Option<Value> {
        self.usual.describe_result(op, result)
    }

    fn header(&self) -> Header {
        let init = |object: &Object| object.header().init.unwrap_or_default();
        self.usual
            .header()
            .with_entries(self.special.iter().map(|(key, it)| (key.clone(), init(it))))
    }

    fn internals(&self) -> &impl Internals<Self> {
        self
    }
}

impl Internals<Self> for Keyed {
    fn family(&self) -> Family {
        self.usual.family().for_each_key()
    }

    fn meaning(&self, (_, op): &(Value, ObjectOp), result: Option<&ObjectRet>) -> Meaning {
        self.usual.meaning(op, result)
    }

    fn trimmed(
        &self,
        (key, op): &(Value, ObjectOp),
        result: Option<&ObjectRet>,
        kept: &Kept,
    ) -> Option<((Value, ObjectOp), Option<ObjectRet>)> {
        self.usual.trimmed(op, result, kept).map(|(op, result)| ((key.clone(), op), result))
    }

    fn with_init(&self, init: &Value) -> Option<Self> {
        Some(Self { usual: self.usual.with_init(init)?, special: self.special.clone() })
    }

    fn state_at(&self, states: &States, key: &Value) -> Option<Box<dyn AnyState>> {
        Some(self.at(key).own_state(states.get(key)))
    }

    /// The calls on one key are those of a plain object.
    fn shape(&self, calls: &[&CallOf<Self>], deadline: Deadline) -> Option<Shape> {
        let is_one_key = calls.windows(2).all(|pair| pair[0].op().0 == pair[1].op().0);
        if is_one_key { self.at(&calls.first()?.op().0).shape(calls, deadline) } else { None }
    }
}

impl Readable for Keyed {
    fn read(recording: Recording) -> Decoded<Self> {
        read(recording)
    }

    fn read_result(&self, (_, op): &Self::Op, returned: Returned<'_>) -> Result<ObjectRet, Error> {
        self.usual.result(op, returned).map_err(error_of)
    }
}
