//! Showing that conditions hold for transactions, without making calls of them.

use std::time::Instant;

use crate::deadline::Deadline;
use crate::history::NEVER;
use crate::isolation::{self, Engine, Level};
use crate::spec::shape::{Transactions, Versions};
use crate::{Checked, Checker, Condition, Verdict, Witness};

/// A result for each of `conditions`, if all are found to hold in half of the checker's time. The history
/// has so many `events`. A witness gives its pending calls no results.
pub fn confirm(
    (all, events): (&Transactions, usize),
    checker: &Checker,
    conditions: &[Condition],
) -> Option<Vec<Checked<()>>> {
    let (started, deadline) = (Instant::now(), Deadline::after(checker.timeout / 2));
    let condition = if conditions == [Condition::Sc] { Condition::Sc } else { Condition::Lin };
    let versions = &Versions::new(all, false).ok()?;
    let engine = Engine { all, versions, checker, deadline, wants_all: false };
    let isolation::Verdict::Holds(order) = engine.decide(Level::of(condition)) else { return None };
    let events_of = |txn: u32| {
        let [invoked, ended] = all.txn(txn).events;
        [invoked, if all.is_pending(txn) { NEVER } else { ended }]
    };
    let pending = order.iter().filter(|&&txn| all.is_pending(txn)).map(|&txn| (txn, ())).collect();
    let verdict =
        Verdict::Holds(Witness::of_events(condition, (events, events_of), &order, pending));
    let checked = Checked { condition, verdict, engine: "isolation", elapsed: started.elapsed() };
    Some(conditions.iter().map(|&condition| checked.restated_for(condition)).collect())
}
