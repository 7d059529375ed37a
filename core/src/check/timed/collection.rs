//! Choosing the engine for a stack, a queue or a priority queue under lin and qc: a monitor, then
//! repair, then a search.

use crate::check::budget::Budget;
use crate::check::monitor::{self, ranks};
use crate::check::repair::{self, GivenOrders};
use crate::check::result::{Decision, is_decided};
use crate::check::search::{self, HandOff, Multiset, RealTime, TwoEnds, beam};
use crate::check::timeline::Timeline;
use crate::deadline::Late;
use crate::spec::shape::{Collection, Discipline};

/// `None` leaves the calls to the search that takes any specification.
pub(super) fn decide(
    collection: &Collection,
    timeline: &Timeline,
    budget: Budget<'_>,
) -> Result<Option<Decision>, Late> {
    let (acts, deadline) = (&collection.acts, budget.deadline);
    let by_monitor =
        |collection: &Collection| monitor::collection::decide(collection, timeline, deadline);
    let mut monitored = by_monitor(collection);
    if monitored.is_none() {
        deadline.check()?;
        // Dropping the repeated values can refute the history, but cannot show that it holds.
        monitored = by_monitor(&collection.without_repeats()).filter(Result::is_err);
    }
    if let Some(found) = monitored {
        return Ok(Some((monitor::collection::name(collection.discipline), found)));
    }
    if collection.discipline == Discipline::Queue
        && let Some(found) = ranks::decide(collection, timeline, deadline)
    {
        return Ok(Some(("queue-ranks", found)));
    }
    // Where the monitor's guess at the pending removals fails, another may not.
    let given = GivenOrders { timeline: Some(timeline), ..GivenOrders::default() };
    let repaired = repair::decide_collection(collection, None, None, given, budget.half("repair"));
    if let Some(found) = repaired.filter(is_decided) {
        return Ok(Some((repair::ENGINE, found)));
    }
    let classes = search::classify(acts, |call| timeline.span(call).is_pending(), deadline)?;
    Ok(Some(match collection.discipline {
        Discipline::Any => search::contents::decide(collection, &[], timeline, budget),
        Discipline::Stack => {
            let precedence = RealTime::new(timeline, deadline)?;
            beam::in_turn_with("stack-beam", collection, timeline, budget, |budget| {
                let found = search::shared_stack::decide(acts, &precedence, &classes, budget);
                ("stack-search", found)
            })
        }
        Discipline::Queue => {
            let precedence = TwoEnds::new(timeline, acts, deadline)?;
            beam::in_turn_with("queue-beam", collection, timeline, budget, |budget| {
                let taken = search::lowered(&precedence, HandOff(acts), &classes, budget);
                ("queue-search", taken.map(|taken| precedence.linearize(taken)))
            })
        }
        Discipline::Priority => {
            let (precedence, machine) =
                (RealTime::new(timeline, deadline)?, Multiset::new(collection));
            ("priority-queue-search", search::lowered(&precedence, machine, &classes, budget))
        }
    }))
}
