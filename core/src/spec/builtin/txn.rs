//! Transactions as files spell them: an array of accesses, each `[verb, key, value]`.

use super::register::{READ, WRITE};
use crate::Value;
use crate::spec::decode::{Given, Misfit, Returned, is_among, misfit};

/// The names of a transaction.
pub const TXN: &[&str] = &["txn", "transaction"];
/// The names of an access that appends.
pub const APPEND: &[&str] = &["append"];

/// The names of the one access that is no read: [`WRITE`] or [`APPEND`].
pub(super) type Change = &'static [&'static str];

/// The name of an access's verb. The reader asks while EDN's marks are still on.
pub fn verb(access: &[Value]) -> Option<&str> {
    Some(access.first()?.as_str()?.trim_start_matches(['\0', ':']))
}

/// An access's verb, its key, and its value if it has one.
pub fn parts(access: &Value) -> Option<(&str, &Value, Option<&Value>)> {
    match access.as_array()? {
        all @ [_, key, value] => Some((verb(all)?, key, Some(value))),
        all @ [_, key] => Some((verb(all)?, key, None)),
        _ => None,
    }
}

/// An access's key, and the value that it writes or appends unless it is a read.
fn access(access: &Value, change: Change) -> Result<(&Value, Option<&Value>), Misfit> {
    match parts(access) {
        Some((verb, key, _)) if is_among(verb, READ) => Ok((key, None)),
        Some((verb, key, Some(value))) if is_among(verb, change) => Ok((key, Some(value))),
        _ => misfit(format!(
            "each part of a txn is [read or {}, key, value], but one is {access}",
            change[0]
        )),
    }
}

/// Whether a transaction, as it was invoked, leaves open what it writes or appends.
pub fn lacks_a_value(txn: &Value) -> bool {
    let is_open = |access: &Value| matches!(parts(access), Some((verb, _, Some(value))) if value.is_null() && !is_among(verb, READ));
    txn.is_null() || txn.as_array().is_some_and(|accesses| accesses.iter().any(is_open))
}

/// Whether `value` is an array of reads, writes and appends, and nothing else.
pub fn is_accesses(value: &Value) -> bool {
    let is_access = |access: &Value| {
        parts(access).is_some_and(|(verb, _, value)| {
            value.is_some() && [READ, WRITE, APPEND].iter().any(|names| is_among(verb, names))
        })
    };
    value.as_array().is_some_and(|accesses| accesses.iter().all(is_access))
}

/// The accesses of an invocation, each made by `make` from what [`access`] gives.
pub(super) fn accesses<A>(
    given: Given<'_>,
    change: Change,
    make: impl Fn(Value, Option<Value>) -> A,
) -> Result<Vec<A>, Misfit> {
    let Some(written) = given.value.and_then(Value::as_array) else {
        let change = change[0];
        return misfit(format!("the value of a txn is an array of [read or {change}, key, value]"));
    };
    let mut accesses = Vec::with_capacity(written.len());
    for written in written {
        let (key, value) = access(written, change)?;
        // A txn that has a key itself, as under --independent, works on that key's own object.
        let key = match given.key.filter(|outer| !outer.is_null()) {
            Some(outer) => Value::from_iter([outer.clone(), key.clone()]),
            None => key.clone(),
        };
        accesses.push(make(key, value.cloned()));
    }
    Ok(accesses)
}

/// What the reads saw, from a result that repeats the transaction with their values filled in.
pub(super) fn reads(returned: Returned<'_>, change: Change) -> Result<Vec<&Value>, Misfit> {
    let asked = returned.argument.and_then(Value::as_array).unwrap_or_default();
    let has_no_read = || asked.iter().all(|it| matches!(access(it, change), Ok((_, Some(_)))));
    let mismatch = || misfit("a txn returns its own accesses, with what each read saw filled in");
    let given = match returned.value.and_then(Value::as_array) {
        Some(given) if given.len() == asked.len() => given,
        None if has_no_read() => return returned.nothing().map(|()| Vec::new()),
        _ => return mismatch(),
    };
    let mut seen = Vec::new();
    for (asked, given) in asked.iter().zip(given) {
        let asked = access(asked, change)?;
        if asked != access(given, change)? {
            return mismatch();
        }
        match (asked, parts(given)) {
            ((_, None), Some((_, _, Some(value)))) => seen.push(value),
            ((_, None), _) => return mismatch(),
            _ => {}
        }
    }
    Ok(seen)
}
