//! Marking the places where a core leaves values out of a list that was read.

use crate::Value;
use crate::spec::builtin::txn;

/// Stands in a list that is only shown, for one or more values.
pub(crate) const GAP: &str = "…";

/// `kept`, which has some of the values of `whole` in their order, with a [`GAP`] for the others.
pub(crate) fn with_gaps(whole: &[Value], kept: &[Value]) -> Value {
    let (mut kept, mut shown, mut is_in_gap) = (kept.iter().peekable(), Vec::new(), false);
    for value in whole {
        let next = kept.next_if_eq(&value);
        shown.extend(next.cloned().or_else(|| (!is_in_gap).then(|| GAP.into())));
        is_in_gap = next.is_none();
    }
    Value::from_iter(shown)
}

/// The same for each read in the result of a transaction on lists, of whose keys `kept` has all reads
/// or none.
pub(super) fn result_with_gaps(whole: &Value, kept: &Value) -> Option<Value> {
    let mut reads = whole.as_array()?.iter().filter_map(txn::parts).filter(|it| it.0 == "read");
    let access = |access: &Value| {
        let ("read", key, Some(list)) = txn::parts(access)? else { return Some(access.clone()) };
        let whole = reads.find(|it| it.1 == key)?.2?;
        Some(Value::from_iter([
            "read".into(),
            key.clone(),
            with_gaps(whole.as_array()?, list.as_array()?),
        ]))
    };
    kept.as_array()?.iter().map(access).collect()
}
