//! The search for one cell under lin and qc, with a short cut to violations late in a long history.
//!
//! **Idea.** To refute a history, a search must exhaust everything before the fault, though a cell
//! soon forgets its past. So when the search stalls, take only an *excerpt*: the calls that meet a
//! few slots round that place. Until its first write any read fits, and a call that sticks out of it
//! may have run outside, and so may do nothing.
//!
//! ```text
//!                  :        excerpt         :
//! write 1   |---|  :                        :   left out
//! write 3      |---:--|                     :   may do nothing
//! write 2          :    |---|               :
//! read → 1         :           |---|        :
//! ```
//!
//! Whatever the cell held, and whether or not 3 was written within the excerpt, the read comes
//! after the write of 2 and cannot give 1.
//!
//! **Why a refutation is sound.** Give each call of a run of the history its slot. Those that fall
//! within the excerpt are legal from some value. Each other call that meets the excerpt sticks out
//! of it, and can stay where it is and do nothing. If it is pending, it is left out. That is a run
//! of the excerpt, so if there is none, the history has none. An excerpt that holds proves nothing,
//! and runs come only from the [whole search](super::best_first).
//!
//! **Cost.** There are O(log n) excerpts, and each gets O(n) steps at most.
//!
//! **Source.** Our own.

use super::call_classes::{CallClasses, CallProfile};
use super::machine::{CellMachine, Machine};
use super::{RealTime, classify, lowered};
use crate::check::budget::Budget;
use crate::check::result::{Decision, EngineResult, NONE, Stop, renumber};
use crate::check::timeline::{Span, Timeline};
use crate::deadline::Late;
use crate::spec::shape::{CellAct, Cells, Effect};

/// Steps for each call after which a search counts as stalled.
const PATIENCE: u64 = 256;
/// Slots on each side of the first excerpt. Each further one is `GROWTH` times as wide.
const FIRST_REACH: u32 = 2;
const GROWTH: u32 = 3;
/// The state of a cell that has not been written within the excerpt.
const ANY: u32 = NONE;

pub(in crate::check) fn decide(
    cell: &Cells,
    timeline: &Timeline,
    budget: Budget<'_>,
) -> Result<Decision, Late> {
    let is_pending = |call: u32| timeline.span(call).is_pending();
    let classes = classify(&cell.acts, is_pending, budget.deadline)?;
    let precedence = RealTime::new(timeline, budget.deadline)?;
    let search = |budget| lowered(&precedence, CellMachine(cell), &classes, budget);
    let mut found = search(budget.briefly("patience", PATIENCE));
    if let Err(Stop::Paused { placed }) = found {
        if let Some(suspects) = refute_near(cell, timeline, placed, budget) {
            return Ok(("register-excerpt", Err(Stop::Refuted(suspects))));
        }
        found = search(budget);
        // The excerpts may have left the second search no time to get as far.
        if let Err(Stop::OutOfBudget(unknown)) = &mut found {
            unknown.placed = unknown.placed.max(placed);
        }
    }
    Ok(("register-search", found))
}

/// Tries ever wider excerpts round the place where `placed` calls have run. Gives the suspects if
/// one is refuted.
fn refute_near(
    cell: &Cells,
    timeline: &Timeline,
    placed: usize,
    budget: Budget<'_>,
) -> Option<Vec<u32>> {
    let mut returned = timeline.spans.iter().filter(|span| !span.is_pending());
    let stalled_at = returned.nth(placed).map_or(timeline.slots, |span| span.lo);
    let widest = timeline.slots / budget.threshold("excerpts in a history", GROWTH).max(1);
    let mut reach = budget.threshold("first excerpt", FIRST_REACH);
    while reach < widest {
        let excerpt = Span { lo: stalled_at.saturating_sub(reach), hi: stalled_at + reach };
        match search_excerpt(cell, timeline, excerpt, budget) {
            Ok(_) => reach = (reach * GROWTH).max(1),
            Err(Stop::Refuted(suspects)) => return Some(suspects),
            Err(_) => break,
        }
    }
    None
}

pub(super) fn search_excerpt(
    cell: &Cells,
    timeline: &Timeline,
    excerpt: Span,
    budget: Budget<'_>,
) -> EngineResult {
    let deadline = budget.deadline;
    deadline.check()?;
    let calls: Vec<u32> =
        timeline.calls().filter(|&call| timeline.span(call).meets(excerpt)).collect();
    let spans = calls.iter().map(|&call| timeline.span(call));
    let sticks_out =
        |span: Span| !span.is_pending() && (span.lo < excerpt.lo || span.hi > excerpt.hi);
    let acts = calls.iter().map(|&call| cell.acts[call as usize]);
    let acts: Vec<(CellAct, bool)> = acts.zip(spans.clone().map(sticks_out)).collect();
    let profiles = acts.iter().zip(spans.clone()).map(|(identity, span)| CallProfile {
        identity,
        is_read_only: identity.0.is_read_only(),
        is_pending: span.is_pending(),
    });
    let classes = CallClasses::new(profiles, deadline)?;
    let within = Timeline::new(spans.collect(), deadline)?;
    // However small the excerpt, it gets a fixed multiple of the steps of the stalled search.
    let effort = PATIENCE * (GROWTH as usize * cell.acts.len() / calls.len().max(1)) as u64;
    let found = lowered(
        &RealTime::new(&within, deadline)?,
        ExcerptMachine(&acts),
        &classes,
        budget.with_effort(effort),
    );
    renumber(found, |call| Some(calls[call as usize]))
}

/// A cell seen through an excerpt: each act, and whether it may have happened outside.
#[derive(Clone)]
struct ExcerptMachine<'a>(&'a [(CellAct, bool)]);

impl Machine for ExcerptMachine<'_> {
    fn init(&mut self) -> u32 {
        ANY
    }

    fn is_plain(&self) -> bool {
        true
    }

    fn step(&mut self, state: u32, call: u32, next: &mut Vec<u32>) {
        let (act, is_optional) = self.0[call as usize];
        if is_optional {
            next.push(state);
        }
        next.extend(match act {
            // A read is read-only, so it may not fix what the cell holds.
            CellAct::Read(_) if state == ANY => Some(ANY),
            CellAct::Swap(_, value) if state == ANY => Some(value),
            _ => act.after(state),
        });
    }
}
