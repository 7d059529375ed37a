//! Deciding one level.

use super::anomaly::{Anomalies, Anomaly, Evidence, Kind};
use super::cut::Cutter;
use super::graph::{self, Incoming, Sorted, View};
use super::level::{Keeps, Level, Reads};
use super::sight::Sight;
use super::{Verdict, cycles, verify, write_orders};
use crate::check::Doubted;
use crate::deadline::{Deadline, Late};
use crate::spec::shape::{Graph, Read, Transactions, Versions};
use crate::{Checker, Unknown};

/// How far a transaction may move, in the tries before a search with no bound. That one can lose itself
/// among far moves.
const REACHES: [u32; 3] = [128, 512, 2048];

pub(crate) struct Engine<'a> {
    pub all: &'a Transactions,
    /// Those of dirty reads, exactly if the level allows them.
    pub versions: &'a Versions,
    pub checker: &'a Checker,
    pub deadline: Deadline,
    /// Whether a violation is to have each kind of anomaly, and not just one.
    pub wants_all: bool,
}

/// All that a level's graph shows.
pub(crate) struct Shown {
    pub graph: Graph,
    pub sorted: Sorted,
    pub anomalies: Anomalies,
    /// The reason for each edge that a reader's sight gave.
    pub overwritten: Vec<(u32, Read)>,
}

impl Engine<'_> {
    pub fn decide(&self, level: Level) -> Verdict {
        self.try_to_decide(level)
            .unwrap_or_else(|Late| Verdict::Unknown(Unknown::late(self.all.txns.len())))
    }

    fn try_to_decide(&self, level: Level) -> Result<Verdict, Late> {
        let Self { all, versions, .. } = *self;
        if !self.wants_all && !versions.bad_reads.is_empty() {
            return Ok(Verdict::Violated(Anomalies::of_reads(versions)));
        }
        // For lists that is the quicker check, and leaves nothing open.
        if all.has_lists
            && level.reads == Reads::Snapshot
            && let holds @ Verdict::Holds(_) =
                (Engine { wants_all: false, ..*self }).decide(level.serial())
        {
            return Ok(holds);
        }
        let Shown { graph, mut sorted, anomalies, .. } = self.show(level)?;
        if !anomalies.0.is_empty() {
            return Ok(Verdict::Violated(anomalies));
        }
        if level.reads >= Reads::Snapshot && !write_orders::are_settled(all, versions, level) {
            let guess =
                all.has_lists.then(|| write_orders::guess(versions, graph, &sorted, self.deadline));
            match guess.transpose()?.flatten() {
                Some(guessed) => sorted = guessed,
                None => return Ok(self.search(level, &sorted.points)),
            }
        }
        let view = View::whole(level);
        let is_commit = |&point: &u32| point == view.point(view.node(point), true);
        let nodes = sorted.points.into_iter().filter(is_commit).map(|point| view.node(point));
        let order = nodes.filter(|&node| versions.is_committed.get(node as usize) == Some(&true));
        Ok(self.holds(level, order.collect(), cfg!(debug_assertions)))
    }

    pub fn show(&self, level: Level) -> Result<Shown, Late> {
        let Self { all, versions, deadline, .. } = *self;
        let mut anomalies = Anomalies::of_reads(versions);
        let mut graph = graph::of_level(all, versions, level, &mut anomalies);
        let mut sight = [Reads::Atomic, Reads::Causal]
            .contains(&level.reads)
            .then(|| Sight::new(all, versions, level.reads == Reads::Causal));
        loop {
            let incoming = Incoming::of(&graph);
            let sorted = incoming.sort(View::whole(level), deadline)?;
            if sorted.has_cycle {
                cycles::find(
                    (&incoming, &sorted),
                    level,
                    self.wants_all,
                    deadline,
                    &mut anomalies,
                )?;
            } else if let Some(sight) = &mut sight
                && sight.add_edges(&sorted.places, &mut graph, deadline)?
            {
                continue;
            }
            let overwritten = sight.map(|it| it.overwritten).unwrap_or_default();
            return Ok(Shown { graph, sorted, anomalies, overwritten });
        }
    }

    fn search(&self, level: Level, points: &[u32]) -> Verdict {
        let search = |reach: Option<u32>, deadline: Deadline| {
            let checker = self.checker.clone().timeout(deadline.time_left());
            write_orders::search((self.all, self.versions), level, (points, reach), &checker)
        };
        let mut found = None;
        // Time and the sessions say much about the order of writes, and most stores keep them.
        let more = if level.keeps == Keeps::Nothing { Keeps::Session } else { Keeps::Time };
        if let Some(stronger) = level.keeping(more).filter(|&stronger| stronger != level) {
            let hasty = Engine { deadline: self.deadline.first_of(3), wants_all: false, ..*self };
            if let holds @ Verdict::Holds(_) = hasty.decide(stronger) {
                return holds;
            }
            let mut cutter = Cutter::new(self.all, level, self.checker, self.deadline.first_of(3));
            if let Some(suspects) = cutter.violated_window() {
                return without_write_order(suspects);
            }
            let mut reaches =
                REACHES.into_iter().filter(|&reach| (reach as usize) < self.all.txns.len() / 4);
            found =
                reaches.find_map(|reach| search(Some(reach), self.deadline.first_of(3)).ok()?.ok());
        }
        match found.map_or_else(|| search(None, self.deadline), |order| Ok(Ok(order))) {
            Ok(Ok(order)) => self.holds(level, order, self.checker.wants_second_opinion),
            Ok(Err(suspects)) => without_write_order(suspects),
            Err(unknown) => Verdict::Unknown(unknown),
        }
    }

    fn holds(&self, level: Level, order: Vec<u32>, wants_second_opinion: bool) -> Verdict {
        if wants_second_opinion && verify(self.all, level, &order).is_err() {
            return Verdict::Unknown(Unknown::doubting(Doubted::Witness));
        }
        Verdict::Holds(order.into())
    }
}

fn without_write_order(suspects: Vec<u32>) -> Verdict {
    Verdict::Violated(Anomalies(vec![Anomaly::new(
        Kind::NoWriteOrder,
        Evidence::Suspects(suspects),
    )]))
}
