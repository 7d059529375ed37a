//! One object for each key, for a history such as `jepsen.independent` records.
//!
//! The objects share one enum, so that the engines are compiled for just one more type.

use std::collections::BTreeMap;
use std::convert::Infallible;
use std::fmt;

use super::catalog::RowLabel;
use super::{Decoded, Readable, error_of};
use crate::format::recording::{RawCall, try_map_outcome};
use crate::format::{Error, Unpacked};
use crate::spec::*;
use crate::{Spec, Value};
use histcheck_core::internal::decode::{Decode, Returned};
use histcheck_core::internal::{
    AnyState, Deadline, EditCall, EditHistory, Entries, Family, Internals, Kept, Meaning, Shape,
    with_builtins,
};

#[derive(Debug)]
pub struct Keyed {
    /// How the object at a key starts, unless the key is among `special`.
    usual: Object,
    special: BTreeMap<Value, Object>,
}

type States = BTreeMap<Value, ObjectState>;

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

        fn read(recording: Unpacked) -> Decoded<Keyed> {
            let name = recording.spec_name()?;
            $(if name.0 == RowLabel::$label {
                return decode(recording, Object::$object, ObjectOp::$object, ObjectRet::$object);
            })*
            Err(Error::new(format!("these calls have keys, but {} is one object; give each key's calls in a file of their own", name.name())))
        }

        /// Evaluates `$body` with the object's own specification. There `Own`, `Op`, `Ret` and `State`
        /// are its variants of the four enums.
        macro_rules! with_spec {
            ($of:expr, $own:ident => $body:expr) => {
                match $of {
                    $(Object::$object($own) => {
                        #[allow(unused_imports)]
                        use {Object::$object as Own, ObjectOp::$object as Op, ObjectRet::$object as Ret, ObjectState::$object as State};
                        $body
                    })*
                }
            };
        }
    };
}

with_builtins!(objects);

/// What `$of` holds as this variant.
macro_rules! inside {
    ($variant:ident, $of:expr) => {
        match $of {
            $variant(inner) => inner,
            _ => unreachable!("the objects at all keys are of one type"),
        }
    };
}

fn decode<S: Decode>(
    mut recording: Unpacked,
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
    let special = special.collect::<Result<_, _>>().map_err(|error| recording.in_file(error))?;
    let key_of = |call: &RawCall| {
        let key = recording.keys.get(call.op().key).filter(|key| !key.is_null()).cloned();
        key.ok_or_else(|| {
            recording.blame(call, Error::new("other calls have keys, but this one has none"))
        })
    };
    let keys: Vec<Value> =
        recording.history.calls().iter().map(key_of).collect::<Result<_, _>>()?;
    let (spec, history, sources) = S::read(Unpacked { keys: Default::default(), ..recording })?;
    let mut keys = keys.into_iter();
    let history = history.try_map(|call| {
        let outcome =
            try_map_outcome(call.outcome(), |given| Ok::<_, Error>(result(given.clone())))?;
        Ok::<_, Error>(((keys.next().unwrap_or_default(), op(call.op().clone())), outcome))
    })?;
    Ok((Keyed { usual: object(spec), special }, history, sources))
}

impl Keyed {
    fn at(&self, key: &Value) -> &Object {
        self.special.get(key).unwrap_or(&self.usual)
    }

    /// Every outcome, or those with the `given` result. An object in its initial state has no entry,
    /// so that equal maps are equal states.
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
        let mut add = |result, state| match first {
            None => first = Some((result, state)),
            Some(_) => others.push((result, with_own(states.clone(), state))),
        };
        with_spec!(self.at(key), spec => {
            let (own, op) = (own.map_or_else(|| spec.init(), |own| inside!(State, own)), inside!(Op, op));
            let changed = |state| (state != spec.init()).then_some(State(state));
            match given {
                None => for (result, state) in spec.step(own, op) {
                    add(Ret(result), changed(state));
                },
                Some(given) => for state in spec.step_giving(own, op, inside!(Ret, given)) {
                    add(given.clone(), changed(state));
                },
            }
        });
        first.map(|(result, state)| (result, with_own(states, state))).into_iter().chain(others)
    }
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
        with_spec!(&self.usual, spec => spec.is_read_only(inside!(Op, op), inside!(Ret, result)))
    }

    fn describe(&self, (key, op): &Self::Op) -> Operation {
        with_spec!(&self.usual, spec => spec.describe(inside!(Op, op))).key(key.clone())
    }

    fn describe_result(&self, (_, op): &Self::Op, result: &ObjectRet) -> Option<Value> {
        with_spec!(&self.usual, spec => spec.describe_result(inside!(Op, op), inside!(Ret, result)))
    }

    fn header(&self) -> Header {
        let header = |object: &Object| with_spec!(object, spec => spec.header());
        let init = |object| header(object).init.unwrap_or_default();
        header(&self.usual)
            .with_entries(self.special.iter().map(|(key, it)| (key.clone(), init(it))))
    }

    fn internals(&self) -> &impl Internals<Self> {
        self
    }
}

impl Internals<Self> for Keyed {
    fn family(&self) -> Family {
        with_spec!(&self.usual, spec => spec.family()).for_each_key()
    }

    fn meaning(&self, (_, op): &(Value, ObjectOp), result: Option<&ObjectRet>) -> Meaning {
        with_spec!(&self.usual, spec => {
            spec.meaning(inside!(Op, op), result.map(|result| inside!(Ret, result)))
        })
    }

    fn trimmed(
        &self,
        (key, op): &(Value, ObjectOp),
        result: Option<&ObjectRet>,
        kept: &Kept,
    ) -> Option<((Value, ObjectOp), Option<ObjectRet>)> {
        with_spec!(&self.usual, spec => {
            let (op, result) = spec.trimmed(inside!(Op, op), result.map(|it| inside!(Ret, it)), kept)?;
            Some(((key.clone(), Op(op)), result.map(Ret)))
        })
    }

    fn with_init(&self, init: &Value) -> Option<Self> {
        let usual = with_spec!(&self.usual, spec => Own(spec.with_init(init)?));
        Some(Self { usual, special: self.special.clone() })
    }

    fn state_at(&self, states: &States, key: &Value) -> Option<Box<dyn AnyState>> {
        with_spec!(self.at(key), spec => {
            Some(Box::new(states.get(key).map_or_else(|| spec.init(), |it| Clone::clone(inside!(State, it)))))
        })
    }

    /// The calls on one key are those of a plain object.
    fn shape(&self, calls: &[&CallOf<Self>], deadline: Deadline) -> Option<Shape> {
        let key = &calls.first()?.op().0;
        if calls.iter().any(|call| call.op().0 != *key) {
            return None;
        }
        with_spec!(self.at(key), spec => {
            let plain = calls.iter().map(|call| {
                let own = |result: &ObjectRet| Ok::<_, Infallible>(inside!(Ret, result)).cloned();
                let Ok(outcome) = try_map_outcome(call.outcome(), own);
                call.with(inside!(Op, &call.op().1).clone(), outcome)
            });
            spec.shape(&Vec::from_iter(&deadline.collect(plain).ok()?), deadline)
        })
    }
}

impl Readable for Keyed {
    fn read(recording: Unpacked) -> Decoded<Self> {
        read(recording)
    }

    fn read_result(&self, (_, op): &Self::Op, returned: Returned<'_>) -> Result<ObjectRet, Error> {
        with_spec!(&self.usual, spec => spec.read_result(inside!(Op, op), returned).map(Ret))
    }
}
