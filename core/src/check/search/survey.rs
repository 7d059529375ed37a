//! The general search, run on past the first legal order until it has seen them all.
//!
//! A verdict only says whether a legal order exists. An explanation also wants the longest order
//! where none is whole, and every state in which whole ones end. The cost is exponential, so a
//! *survey* is bounded, and says whether it was cut short.
//!
//! It misses no end state. Each call is put in a class of its own and none is taken for read-only,
//! so of the [skipped moves](super::call_classes) only pending calls that change nothing remain,
//! and the memo drops a configuration only for one that reaches all the same states.

use std::cmp::Reverse;

use super::best_first::{BestFirst, Tactic};
use super::call_classes::{CallClasses, CallProfile};
use super::machine::{Machine, SpecMachine};
use super::memo::{Memo, Node};
use super::precedence::{Precedence, RealTime, Threads};
use super::steps::{Reached, Steps};
use crate::check::Checker;
use crate::check::budget::{Account, Budget};
use crate::check::program_order::{ProgramOrder, Stamp};
use crate::check::result::NONE;
use crate::check::timeline::{Span, Timeline};
use crate::deadline::Late;
use crate::spec::CallOf;
use crate::{Condition, Spec};
use indexmap::IndexSet;

pub(crate) struct SurveyRequest {
    pub condition: Condition,
    /// When each call starts and ends, on the condition's own scale. It is not used under sc.
    pub times: Vec<(u32, u32)>,
    pub max_configurations: usize,
}

/// Calls are named by their places among those that were surveyed.
#[derive(Default)]
pub(crate) struct Survey<State> {
    /// Whether every order was tried.
    pub is_complete: bool,
    /// Whether that leaves out some that could never have had every call, and may be longer.
    pub skips_hopeless_orders: bool,
    /// The distinct states left by the orders that have every returned call.
    pub ends: Vec<State>,
    /// The order with the most returned calls, and of those the fewest pending ones. Each call has
    /// the state after it.
    pub longest: Vec<(usize, State)>,
    /// The returned calls that the condition would let come next.
    pub next: Vec<usize>,
}

impl<State> Survey<State> {
    /// `None` if the survey was cut short before it could tell.
    pub fn is_violated(&self) -> Option<bool> {
        if self.ends.is_empty() { self.is_complete.then_some(true) } else { Some(false) }
    }
}

impl Checker {
    /// Tries every legal order of `calls`, from each of `starts`. The calls are in the order they
    /// were invoked, and none has failed.
    pub(crate) fn survey<S: Spec>(
        &self,
        spec: &S,
        calls: &[&CallOf<S>],
        starts: Vec<S::State>,
        request: SurveyRequest,
    ) -> Survey<S::State> {
        let steps = Steps::new(spec, calls);
        let mut machine = SpecMachine::new(&steps);
        let starts =
            Vec::from_iter(starts.into_iter().map(|it| machine.number(Reached::start(it))));
        let stamps = calls.iter().map(|call| Stamp::of(call)).collect();
        let account = Account::new(self);
        let budget = Budget::start(&account).for_calls(calls.len());
        let Survey { is_complete, ends, longest, next, .. } =
            survey_erased(&mut machine, stamps, &starts, request, budget).unwrap_or_default();
        let state = |number: u32| machine.state(number).clone();
        Survey {
            is_complete,
            skips_hopeless_orders: steps.has_revisions(),
            ends: ends.into_iter().map(state).collect::<IndexSet<_>>().into_iter().collect(),
            longest: longest.into_iter().map(|(call, after)| (call, state(after))).collect(),
            next,
        }
    }
}

/// Not generic, so that it is compiled once, and not again for each specification.
fn survey_erased(
    machine: &mut dyn Machine,
    stamps: Vec<Stamp>,
    starts: &[u32],
    request: SurveyRequest,
    budget: Budget<'_>,
) -> Result<Survey<u32>, Late> {
    // No call is taken for read-only or for another's equal, so that no order is passed over.
    let profiles = stamps.iter().enumerate().map(|(identity, stamp)| CallProfile {
        identity,
        is_read_only: false,
        is_pending: stamp.is_pending(),
    });
    let classes = CallClasses::new(profiles, budget.deadline)?;
    let program = ProgramOrder::new(stamps, budget.deadline)?;
    let limit = request.max_configurations;
    if request.condition == Condition::Sc {
        return Ok(survey_in(&Threads(&program), machine, &classes, starts, limit, budget));
    }
    let spans = request.times.into_iter().map(|(lo, hi)| Span { lo, hi }).collect();
    let timeline = Timeline::new(spans, budget.deadline)?;
    let mut real_time = RealTime::new(&timeline, budget.deadline)?;
    if request.condition == Condition::Lin {
        // A thread's calls keep their order even where their times tie.
        real_time = real_time.and_after(&program.after);
    }
    Ok(survey_in(&real_time, machine, &classes, starts, limit, budget))
}

/// No call may be read-only, since nodes do not store their reads.
fn survey_in(
    precedence: &impl Precedence,
    machine: &mut dyn Machine,
    classes: &CallClasses,
    starts: &[u32],
    limit: usize,
    budget: Budget<'_>,
) -> Survey<u32> {
    let search = BestFirst::new(precedence, &mut *machine, classes, Tactic::ByInvocation, budget);
    let (Memo { nodes, places, pending_sets, .. }, is_complete) = search.exhaust(starts, limit);
    let state_at = precedence.start().len();
    let state_in = |place: u32| places.get(place)[state_at] as u32;

    let whole = nodes.iter().filter(|node| machine.first_of_pair(state_in(node.place)).is_none());
    let finished = whole.clone().filter(|node| precedence.is_finished(places.get(node.place)));
    let mut ends: Vec<u32> = finished.map(|node| state_in(node.place)).collect();
    ends.sort_unstable();
    ends.dedup();

    let pending_in = |node: &Node| -> u32 {
        pending_sets.get(node.used).iter().map(|word| word.count_ones()).sum()
    };
    let best = whole.min_by_key(|node| (Reverse(node.placed), pending_in(node)));
    let path = std::iter::successors(best, |node| nodes.get(node.parent as usize));
    let moves = path.filter(|node| node.parent != NONE);
    let mut longest: Vec<_> = moves.map(|it| (it.call as usize, state_in(it.place))).collect();
    longest.reverse();

    let mut next = Vec::new();
    if let Some(best) = best {
        precedence.enabled(places.get(best.place), &mut next);
    }
    let next = next.into_iter().map(|call| call as usize).collect();
    Survey { is_complete, skips_hopeless_orders: false, ends, longest, next }
}
