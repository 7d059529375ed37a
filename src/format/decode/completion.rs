//! Arguments that only a call's return gives.
//!
//! A Jepsen client may choose a value while the call runs. The invocation then has nil in its
//! place, and Knossos takes the value from the `:ok`.

use crate::format::Unpacked;
use crate::{Outcome, Value};
use histcheck_core::internal::decode::txn::lacks_a_value;
use histcheck_core::internal::decode::{Build, Decode, Given, Returned};
use histcheck_core::internal::{CallParts, EditCall, EditHistory, Tables};

/// Fills in the arguments. `builds` has the operation for each of the recording's names.
pub(super) fn complete<S: Decode>(
    spec: &S,
    builds: &[Option<Build<S::Op>>],
    recording: &mut Unpacked,
) {
    let some_key = Value::from(0);
    let build_with = |build: Build<S::Op>, value: Option<&Value>| {
        build(Given { key: Some(&some_key), value, echoed: true, unpaired_line: None }).ok()
    };
    let taking_argument =
        |build: &Option<_>| build.filter(|&build| build_with(build, None).is_none());
    let builds: Vec<_> = builds.iter().map(taking_argument).collect();
    let txns: Vec<bool> =
        recording.sources.tables().names.iter().map(|name| super::is_txn(name)).collect();
    // Where an operation has a result, as a swap does, the return's value is that result.
    let has_no_result = |op: S::Op| {
        let nothing =
            Returned { value: None, argument: None, echoed: true, bounded: false, chunks: None };
        spec.result(&op, nothing).is_ok()
    };
    for call in recording.history.parts().calls {
        let name = call.op().name as usize;
        let CallParts { op, outcome, .. } = call.parts();
        let (Some(build), Some(asked)) = (builds[name], &mut op.value) else { continue };
        let given = match &*outcome {
            Outcome::Returned(Some(given)) if txns[name] => {
                (lacks_a_value(asked) && fills(given, asked)).then(|| given.clone())
            }
            Outcome::Returned(Some(given)) if given != asked && fills(given, asked) => {
                build_with(build, Some(given)).is_some_and(has_no_result).then(|| given.clone())
            }
            // The value of a failed call is never learned, and does not matter.
            Outcome::Failed if asked.is_null() && build_with(build, Some(asked)).is_none() => {
                let unknown = Value::from("unknown");
                let stand_ins = [
                    unknown.clone(),
                    [unknown.clone(), unknown].into_iter().collect(),
                    0.into(),
                    Vec::<Value>::new().into_iter().collect(),
                ];
                stand_ins.into_iter().find(|value| build_with(build, Some(value)).is_some())
            }
            _ => None,
        };
        if let Some(given) = given {
            *asked = given;
        }
    }
}

/// Whether `given` is `asked`, but for values in the place of its nils.
fn fills(given: &Value, asked: &Value) -> bool {
    if let (Some(given), Some(asked)) = (given.as_array(), asked.as_array()) {
        given.len() == asked.len()
            && given.iter().zip(asked).all(|(given, asked)| fills(given, asked))
    } else if let (Some(given), Some(asked)) = (given.as_object(), asked.as_object()) {
        asked.iter().all(|(name, asked)| given.get(name).is_some_and(|given| fills(given, asked)))
    } else {
        asked.is_null() || given == asked
    }
}
