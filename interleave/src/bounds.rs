//! Bounds on preemptions. `None` is no bound.

/// Past this bound, a step deeper costs about as much as going all the way.
const DEEPEST_STEP: usize = 3;

/// The bounds to explore in turn, up to `target`. A failure under a low one has a simple schedule.
pub fn rising_bounds(target: Option<usize>) -> impl Iterator<Item = Option<usize>> {
    let steps =
        (0..=DEEPEST_STEP).take_while(move |&step| target.is_none_or(|target| step < target));
    steps.map(Some).chain([target])
}

/// What to try, simplest first, for an execution that is simpler than one which paid for `cost` choices:
/// a bound on those, and whether a load may be stale.
pub fn simpler_than(cost: usize, is_weak: bool) -> impl Iterator<Item = (usize, bool)> {
    let cheaper = cost.min(DEEPEST_STEP + 1);
    let strong = (0..if is_weak { DEEPEST_STEP } else { cheaper }).map(|bound| (bound, false));
    strong.chain((1..cheaper).filter(move |_| is_weak).map(|bound| (bound, true)))
}
