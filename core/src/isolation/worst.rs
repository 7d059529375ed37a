//! The worst anomaly that a core shows.

use super::anomaly::{Anomaly, Evidence, Kind};
use super::cut;
use super::decide::{Engine, Shown};
use super::graph::{Incoming, View};
use super::level::{Keeps, Level};
use super::words::{Verbal, Words};
use crate::Checker;
use crate::deadline::Deadline;
use crate::spec::shape::{Link, Transactions, Versions};

/// Putting a cycle in words goes over the core for each link.
const MOST_WORDED: usize = 1000;

pub(crate) struct Worst {
    pub anomaly: Anomaly,
    /// Whether it rests on an order of writes that no read shows.
    pub is_supposed: bool,
    pub verbal: Verbal,
}

/// `core` must violate the level, and have the `known` versions.
pub(crate) fn worst(
    core: &Transactions,
    known: Versions,
    level: Level,
    checker: &Checker,
) -> Option<Worst> {
    (core.txns.len() <= MOST_WORDED).then_some(())?;
    let deadline = Deadline::NEVER;
    let show = |versions: &Versions| {
        Engine { all: core, versions, checker, deadline, wants_all: true }.show(level).ok()
    };
    let has_words = |it: &&Anomaly| !matches!(it.evidence, Evidence::Suspects(_));
    let first = |shown: &Shown| shown.anomalies.0.iter().find(has_words).cloned();
    let shown = show(&known)?;
    let lost_update = shown.anomalies.0.first().filter(|it| !has_words(it));
    let common_name = lost_update.and_then(|it| it.common_name);
    let is_completed = first(&shown).is_none();
    let (versions, shown, is_supposed) = if is_completed {
        let graph = Incoming::of(&shown.graph);
        let flow = View::of(&[Link::WriteWrite, Link::WriteRead, Link::Order]);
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
    let words = Words { core, versions: &versions, level, overwritten: &shown.overwritten };
    let mut verbal = words.of(&anomaly);
    if is_supposed {
        verbal.reason += ". That supposes an order of the writes, and each other has a cycle too";
    }
    Some(Worst { anomaly, is_supposed, verbal })
}
