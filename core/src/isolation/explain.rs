//! A violation's core, with the worst anomaly that it shows.

use super::anomaly::{Anomalies, Anomaly, Evidence, Kind, Link};
use super::cut::{self, Cut, Cutter};
use super::decide::{Engine, Shown};
use super::graph::View;
use super::level::{Keeps, Level};
use super::transactions::{Fate, Transactions};
use super::versions::Versions;
use super::words::Words;
use crate::deadline::Deadline;
use crate::explain::{Excerpt, Explanation, Verbal, with_gaps};
use crate::history::NEVER;
use crate::spec::{Header, Operation};
use crate::{Checker, History, Outcome, Value};

/// Putting a cycle in words goes over the core for each link.
const MOST_WORDED: usize = 1000;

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
    let known = cut::versions_of(core, level);
    let found =
        (core.txns.len() <= MOST_WORDED).then(|| worst(core, known.clone(), level, checker));
    let verbal = match found.flatten() {
        Some(Worst { anomaly, versions, shown, is_supposed }) => {
            let mut verbal =
                Words { core, versions: &versions, level, overwritten: &shown.overwritten }
                    .of(&anomaly);
            if is_supposed {
                verbal.reason +=
                    ". That supposes an order of the writes, and each other has a cycle too";
            }
            // A supposed order names the violation only where nothing else does.
            if !is_supposed || anomalies.names().is_empty() {
                let suspects =
                    anomaly.suspects().iter().map(|&txn| cut.txns[txn as usize]).collect();
                anomalies.add(Anomaly { evidence: Evidence::Suspects(suspects), ..anomaly });
            }
            verbal
        }
        None => {
            let anomaly = Anomaly::new(Kind::NoWriteOrder, Evidence::Suspects(Vec::new()));
            Words { core, versions: &known, level, overwritten: &[] }.of(&anomaly)
        }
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

struct Worst {
    anomaly: Anomaly,
    versions: Versions,
    shown: Shown,
    /// Whether it rests on an order of writes that no read shows.
    is_supposed: bool,
}

fn worst(core: &Transactions, known: Versions, level: Level, checker: &Checker) -> Option<Worst> {
    let deadline = Deadline::NEVER;
    let show = |versions: &Versions| {
        Engine { all: core, versions, checker, deadline, wants_all: true }.show(level).ok()
    };
    let first = |shown: &Shown| {
        shown.anomalies.0.iter().find(|it| !matches!(it.evidence, Evidence::Suspects(_))).cloned()
    };
    let shown = show(&known)?;
    let lost_update =
        shown.anomalies.0.first().filter(|it| matches!(it.evidence, Evidence::Suspects(_)));
    let common_name = lost_update.and_then(|it| it.common_name);
    let is_completed = first(&shown).is_none();
    let (versions, shown, is_supposed) = if is_completed {
        let (graph, flow) =
            (shown.edges.graph(), View::of(&[Link::WriteWrite, Link::WriteRead, Link::Order]));
        let completed = known.supposing(&graph.sort(flow, deadline).ok()?.places);
        let is_open = |pair: &[u32]| !graph.has_path(flow, pair[0], pair[1]);
        let is_supposed = completed.keys().any(|key| completed.known(key).windows(2).any(is_open));
        let shown = show(&completed)?;
        (completed, shown, is_supposed)
    } else {
        (known, shown, false)
    };
    let mut anomaly = first(&shown)?;
    if anomaly.kind == Kind::GSingle {
        anomaly.common_name = common_name.or(anomaly.common_name);
    }
    // The order of the writes may rest on time where the cycle does not.
    let violates =
        |level: Level| cut::violates(core, level, checker, Deadline::after(checker.timeout));
    if is_completed && !level.keeping(Keeps::Nothing).is_some_and(violates) {
        anomaly.keeps = level.keeps;
    }
    Some(Worst { anomaly, versions, shown, is_supposed })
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
                let key = &core.keys[core.access(access).key as usize];
                all.names.header.init_at(Some(key)).cloned().unwrap_or_default()
            }
        }
    };
    let spelt = |txn: u32, read: &dyn Fn(u32) -> Value| -> Value {
        let triple = |access: u32| {
            let (verb, value) = match core.access(access).is_write() {
                true => (
                    if core.has_lists { "append" } else { "write" },
                    values(core, access).remove(0),
                ),
                false => ("read", read(access)),
            };
            Value::from_iter([
                verb.into(),
                core.keys[core.access(access).key as usize].clone(),
                value,
            ])
        };
        core.accesses_of(txn).map(triple).collect()
    };
    let result = |txn: u32, marks_gaps: bool| spelt(txn, &|access| read(access, marks_gaps));
    let op = |txn: u32| Operation::new("txn").value(spelt(txn, &|_| Value::NULL));
    let excerpt = excerpt(cut, op, |txn| result(txn, false));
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
fn excerpt(
    cut: &Cut,
    op: impl Fn(u32) -> Operation,
    result: impl Fn(u32) -> Value,
) -> Excerpt<Operation, Option<Value>> {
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
            _ if half == 0 => history.invoke(thread, op(number)),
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
