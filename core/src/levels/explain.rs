//! A violation's core, with the worst anomaly that it shows.

use crate::deadline::Deadline;
use crate::explain::{Excerpt, Explanation, with_gaps};
use crate::history::NEVER;
use crate::isolation::cut::{self, Cut, Cutter};
use crate::isolation::{Anomalies, Anomaly, Evidence, Level, Verbal, Worst, worst};
use crate::spec::shape::{Fate, Transactions, Versions};
use crate::spec::{Header, Operation};
use crate::{Checker, History, Outcome, Value};

/// Adds to `anomalies` what only the core shows.
pub(super) fn explain(
    (all, versions): (&Transactions, &Versions),
    level: Level,
    anomalies: &mut Anomalies,
    checker: &Checker,
) -> Explanation {
    let deadline = Deadline::after(checker.timeout);
    let cut = Cutter::new(all, level, checker, deadline).core(versions, &anomalies.0[0].suspects());
    let (ran_out, core) = (deadline.check().is_err(), &cut.part);
    let mut remarks = Vec::new();
    let verbal = match worst(core, cut::versions_of(core, level), level, checker) {
        Some(Worst { anomaly, is_supposed, verbal }) => {
            // A supposed order names the violation only where nothing else does.
            if !is_supposed || anomalies.names().is_empty() {
                let suspects =
                    anomaly.suspects().iter().map(|&txn| cut.txns[txn as usize]).collect();
                anomalies.add(Anomaly { evidence: Evidence::Suspects(suspects), ..anomaly });
            }
            verbal
        }
        None => Verbal::without_order(level),
    };
    let whole_size: usize = cut.txns.iter().map(|&txn| all.accesses_of(txn).len()).sum();
    if cut.accesses.len() < whole_size {
        remarks.push("the core leaves out of its calls the accesses that do not matter".into());
    }
    if ran_out {
        remarks.push("shrinking ran out of its budget, so a smaller core may exist".into());
    }
    explanation(all, &cut, level, verbal).remarking(
        remarks,
        ran_out,
        cut::has_any_order(core, level),
    )
}

fn explanation(all: &Transactions, cut: &Cut, level: Level, verbal: Verbal) -> Explanation {
    let core = &cut.part;
    let values = |of: &Transactions, access: u32| {
        Vec::from_iter(of.values(access).iter().map(|&it| all.names.value(it)))
    };
    let read = |access: u32, marks_gaps: bool| {
        let own = values(core, access);
        match own.first() {
            _ if marks_gaps && core.has_lists => {
                with_gaps(&values(all, cut.accesses[access as usize]), &own)
            }
            _ if core.has_lists => Value::from_iter(own),
            Some(value) => value.clone(),
            None => {
                let key = &core.key(core.access(access).key);
                all.names.header.init_at(Some(key)).cloned().unwrap_or_default()
            }
        }
    };
    let result = |txn: u32, marks_gaps: bool| core.spelt(txn, &|access| read(access, marks_gaps));
    let excerpt = excerpt(cut, |txn| result(txn, false));
    let shown =
        core.numbers().map(|txn| (core.txn(txn).fate == Fate::Returned).then(|| result(txn, true)));
    let spec = Some(if core.has_lists { "list-append" } else { "map" }.into());
    let header = Header { spec, ..all.names.header.clone() };
    Explanation::of_level(
        (level.name(), header),
        (excerpt, shown.collect()),
        verbal,
        all.txns.len(),
    )
}

/// The history of a cut's transactions. It orders two of them exactly when the whole one does.
fn excerpt(cut: &Cut, result: impl Fn(u32) -> Value) -> Excerpt<Operation, Option<Value>> {
    let core = &cut.part;
    let halves =
        core.numbers().flat_map(|txn| [0, 1].map(|half| (core.txn(txn).events[half], half, txn)));
    let mut events = Vec::from_iter(halves.filter(|event| event.0 != NEVER));
    events.sort_unstable();
    let (mut history, mut last_instant) = (History::new(), None);
    for &(_, half, number) in &events {
        let txn = core.txn(number);
        let thread = core.names.threads[txn.thread as usize].clone();
        let added = match txn.fate {
            _ if half == 0 => history.invoke(thread, core.described(number).1),
            Fate::Returned => history.ret(thread, Some(result(number))),
            Fate::Failed => history.end(thread, Outcome::Failed),
            Fate::Pending => history.end(thread, Outcome::Pending),
            Fate::Bounded => history.end_bounded(thread),
        };
        added.expect("part of a well-formed history is well-formed");
        if last_instant.replace(txn.instants[half]) == Some(txn.instants[half]) {
            history.tie();
        }
    }
    Excerpt {
        history,
        sources: events.iter().map(|event| event.0 as usize).collect(),
        originals: cut.txns.iter().map(|&txn| Some(txn as usize)).collect(),
    }
}
