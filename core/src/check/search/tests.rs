//! The short cuts that only a long search reaches, tried directly on small random cells. The plain
//! search that they are held to is compared with brute force in `tests/engines`.

mod effort;
mod layers;

use fastrand::Rng;

use super::best_first::{BestFirst, Tactic};
use super::{CellMachine, RealTime, cell, classify};
use crate::check::budget::Budget;
use crate::check::timeline::{Span, Timeline};
use crate::deadline::Deadline;
use crate::history::NEVER;
use crate::spec::shape::{CellAct, Cells};

fn random_cell(calls: u32, values: u32, rng: &mut Rng) -> Cells {
    let act = |_| match (rng.u32(..values), rng.u32(..values), rng.u8(..8)) {
        (value, _, 0..=3) => CellAct::Write(value),
        (value, _, 4 | 5) => CellAct::Read(value),
        (value, _, 6) => CellAct::Differs(value),
        (old, new, _) => CellAct::Swap(old, new),
    };
    let acts = (0..calls).map(act).collect();
    Cells { initial: vec![0], cell_of: Vec::new(), acts, values: values as usize }
}

/// One call starts in each slot, and one in ten is pending.
fn random_timeline(calls: u32, longest: u32, rng: &mut Rng) -> Timeline {
    let span =
        |lo| Span { lo, hi: if rng.u8(..10) == 0 { NEVER } else { lo + rng.u32(..longest) } };
    Timeline::new((0..calls).map(span).collect(), Deadline::NEVER).unwrap()
}

fn random_history(rng: &mut Rng) -> (Cells, Timeline) {
    (random_cell(12, 3, rng), random_timeline(12, 4, rng))
}

/// Whether a search finds a run, when it is paused after every step.
fn finds_a_run(cell: &Cells, timeline: &Timeline, tactic: Tactic) -> bool {
    let classes =
        classify(&cell.acts, |call| timeline.span(call).is_pending(), Deadline::NEVER).unwrap();
    let precedence = RealTime::new(timeline, Deadline::NEVER).unwrap();
    let mut search =
        BestFirst::new(&precedence, CellMachine(cell), &classes, tactic, Budget::usual());
    std::iter::repeat_with(|| search.advance(1)).find_map(Result::transpose).unwrap().is_ok()
}

#[test]
fn the_tactics_agree_save_that_a_lenient_search_may_find_too_much() {
    let mut outcomes = std::collections::BTreeSet::new();
    for seed in 0..5000 {
        let (cell, timeline) = random_history(&mut Rng::with_seed(seed));
        let tactics = [Tactic::ByDeadline, Tactic::ByInvocation, Tactic::Lenient];
        outcomes.insert(tactics.map(|tactic| finds_a_run(&cell, &timeline, tactic)));
    }
    assert_eq!(Vec::from_iter(outcomes), [[false; 3], [false, false, true], [true; 3]]);
}

#[test]
fn an_excerpt_is_refuted_only_if_the_whole_history_is() {
    let mut refuted_excerpts = 0;
    for seed in 0..3000 {
        let rng = &mut Rng::with_seed(seed);
        let (cell, timeline) = random_history(rng);
        let lo = rng.u32(..timeline.slots);
        let excerpt = Span { lo, hi: lo + rng.u32(..4) };
        if cell::search_excerpt(&cell, &timeline, excerpt, Budget::usual()).is_err() {
            assert!(!finds_a_run(&cell, &timeline, Tactic::ByDeadline), "seed {seed}");
            refuted_excerpts += 1;
        }
    }
    assert!(refuted_excerpts > 100, "{refuted_excerpts}");
}
