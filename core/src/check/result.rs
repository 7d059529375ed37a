//! What an engine gives back.

use super::Unknown;
use crate::deadline::Late;

/// Stands for no call, no node or no value.
pub(super) const NONE: u32 = u32::MAX;

/// Why an engine has no order to give.
#[derive(Debug)]
pub(super) enum Stop {
    /// There is none. The calls are where the engine got stuck.
    Refuted(Vec<u32>),
    /// A search ran out of time or memory.
    OutOfBudget(Unknown),
    /// The deadline came during a pass.
    Late,
    /// The effort allowed for this attempt is spent, or the answer is no longer wanted.
    Paused {
        /// The most returned calls that were in order.
        placed: usize,
    },
}

impl Stop {
    /// The same, if some search is known to have `placed` so many calls, and to be `stuck` there.
    pub fn having_reached(mut self, (placed, stuck): (usize, Option<u32>)) -> Self {
        if let Self::OutOfBudget(unknown) = &mut self
            && (placed > unknown.placed || unknown.stuck.is_none())
        {
            (unknown.placed, unknown.stuck) = (placed.max(unknown.placed), stuck);
        }
        self
    }
}

impl From<Late> for Stop {
    fn from(Late: Late) -> Self {
        Self::Late
    }
}

/// The calls that take effect, in a legal order. Calls are numbered as they were given.
pub(super) type EngineResult = Result<Vec<u32>, Stop>;

/// A result, with the name of the engine that reached it.
pub(super) type Decision<T = Vec<u32>> = (&'static str, Result<T, Stop>);

/// Whether this is a run or a refutation, so that no other engine need try.
pub(super) fn is_decided<T>(found: &Result<T, Stop>) -> bool {
    matches!(found, Ok(_) | Err(Stop::Refuted(_)))
}

pub(super) fn is_refuted<T>(found: &Result<T, Stop>) -> bool {
    matches!(found, Err(Stop::Refuted(_)))
}

/// The decision, unless time ran out before an engine was chosen.
pub(super) fn or_late<T>(decided: Result<Decision<T>, Late>) -> Decision<T> {
    decided.unwrap_or(("none", Err(Stop::Late)))
}

/// Restates a result in other numbers. Calls without a new number are left out.
pub(super) fn renumber(found: EngineResult, number: impl Fn(u32) -> Option<u32>) -> EngineResult {
    let restate = |calls: Vec<u32>| calls.into_iter().filter_map(&number).collect();
    match found {
        Ok(order) => Ok(restate(order)),
        Err(Stop::Refuted(suspects)) => Err(Stop::Refuted(restate(suspects))),
        Err(Stop::OutOfBudget(unknown)) => {
            Err(Stop::OutOfBudget(Unknown { stuck: unknown.stuck.and_then(&number), ..unknown }))
        }
        Err(stop) => Err(stop),
    }
}

/// A legal order, with a result for each pending call in it.
#[derive(Debug)]
pub(super) struct Run<Ret> {
    pub order: Vec<u32>,
    pub results: Vec<(u32, Ret)>,
}

/// [`renumber`] for a run over the calls that `numbers` lists.
pub(super) fn renumber_run<Ret>(
    found: Result<Run<Ret>, Stop>,
    numbers: &[u32],
) -> Result<Run<Ret>, Stop> {
    let (found, mut results) = match found {
        Ok(run) => (Ok(run.order), run.results),
        Err(stop) => (Err(stop), Vec::new()),
    };
    results.iter_mut().for_each(|(call, _)| *call = numbers[*call as usize]);
    renumber(found, |call| Some(numbers[call as usize])).map(|order| Run { order, results })
}
