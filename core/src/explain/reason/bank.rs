//! The usual faults of a bank.

use std::collections::BTreeMap;

use super::{Basis, Case, Reason};
use crate::Value;
use crate::explain::candidate::CallRef;
use crate::phrase::brief;
use crate::spec::builtin::bank::balances;
use crate::spec::meaning::Meaning;
use crate::spec::shape::total;

/// What a read of the core found, or what the bank starts with.
struct AccountStatement {
    reader: Option<CallRef>,
    balances: BTreeMap<Value, i64>,
}

pub(super) fn find(case: &Case<'_>) -> Option<Reason> {
    let start = balances(&case.whole.init(None))
        .ok()
        .map(|balances| AccountStatement { reader: None, balances });
    let reads = case.returned_calls().filter_map(|call| match case.whole.meaning(call) {
        Meaning::Balances(balances) => Some(AccountStatement { reader: Some(call), balances }),
        _ => None,
    });
    let statements: Vec<AccountStatement> = start.into_iter().chain(reads).collect();
    let pairs = || {
        let all = statements.iter().enumerate();
        all.flat_map(|(place, last)| statements[..place].iter().map(move |first| (first, last)))
    };
    let changed_total = pairs().find_map(|(first, last)| changed_total(case, first, last));
    (case.returned_calls().find_map(|read| overdrawn(case, read)).or(changed_total))
        .or_else(|| pairs().find_map(|(first, last)| out_of_reach(case, first, last)))
}

fn overdrawn(case: &Case<'_>, read: CallRef) -> Option<Reason> {
    let found = case.whole.result(read).filter(|_| !case.failing.header().negative_balances)?;
    let (account, balance) = balances(&found).ok()?.into_iter().find(|it| it.1 < 0)?;
    let sentence = format!(
        "{} found {balance} in account {}, but no balance may be below 0 without \
         --allow-negative-balances",
        case.name(read),
        brief(&account),
    );
    Some(Reason::new(sentence, read, Basis::Conflict))
}

impl AccountStatement {
    /// Such as "read on thread 1 found".
    fn lead_in(&self, case: &Case<'_>) -> String {
        self.reader.map_or("the bank started with".into(), |it| format!("{} found", case.name(it)))
    }

    fn balance(&self, account: &Value) -> i64 {
        self.balances.get(account).copied().unwrap_or(0)
    }
}

fn changed_total(
    case: &Case<'_>,
    first: &AccountStatement,
    last: &AccountStatement,
) -> Option<Reason> {
    let (before, after) = (total(&first.balances), total(&last.balances));
    let culprit = last.reader.filter(|_| before != after)?;
    let sentence = format!(
        "{} a total of {after}, but {} a total of {before}, and no transfer changes that",
        last.lead_in(case),
        first.lead_in(case),
    );
    Some(Reason::new(sentence, culprit, Basis::Conflict))
}

/// An account has changed by more, or by less, than the transfers between two reads allow.
fn out_of_reach(
    case: &Case<'_>,
    first: &AccountStatement,
    last: &AccountStatement,
) -> Option<Reason> {
    let (whole, culprit) = (case.whole, last.reader?);
    let follows_first = |call| first.reader.is_none_or(|first| whole.precedes(first, call));
    if !follows_first(culprit) {
        return None;
    }
    // The least and the most that each account can hold.
    let accounts = first.balances.keys().chain(last.balances.keys());
    let mut reach: BTreeMap<Value, [i128; 2]> =
        accounts.map(|account| (account.clone(), [first.balance(account).into(); 2])).collect();
    for call in whole.live_calls() {
        if whole.precedes(culprit, call) || first.reader.is_some_and(|it| whole.precedes(call, it))
        {
            continue;
        }
        let Meaning::Transfer { from, to, amount } = whole.intent(call) else { continue };
        let is_certain = follows_first(call) && whole.precedes(call, culprit);
        for (account, change) in [(from, -i128::from(amount)), (to, amount.into())] {
            let [least, most] = reach.entry(account).or_default();
            *least += if is_certain { change } else { change.min(0) };
            *most += if is_certain { change } else { change.max(0) };
        }
    }
    let (account, range) = reach.iter().find_map(|(account, &[least, most])| {
        // Past 64 bits a balance wraps round.
        let range = i64::try_from(least).ok()?..=i64::try_from(most).ok()?;
        (!range.contains(&last.balance(account))).then_some((account, range))
    })?;
    let left = match range.into_inner() {
        (least, most) if least == most => least.to_string(),
        (least, most) => format!("from {least} to {most}"),
    };
    let sentence = format!(
        "{} {} in account {}, but {} {} there, and the transfers since can only have left {left}",
        last.lead_in(case),
        last.balance(account),
        brief(account),
        first.lead_in(case),
        first.balance(account),
    );
    Some(Reason::new(sentence, culprit, Basis::OtherPattern))
}
