//! Random histories, most of them a little wrong, on which all ways of deciding must agree.

use std::collections::BTreeMap;
use std::ops::Range;

use fastrand::Rng;
use histcheck::{Checker, Condition, Limit, Outcome, Spec, Verdict, verify};

use crate::erased::{self, Erased, Hidden};
use crate::support::timed::{TimedHistory, history_of};
use crate::support::workload::Workload;
use crate::{oracle, premises, thresholds};

#[derive(Clone, Copy, PartialEq)]
pub enum Size {
    /// Small enough for the plain enumeration.
    Small,
    /// Compared with the general search.
    Middling,
}

/// An engine, and the search of its portfolio that lowered thresholds favoured, if any.
type Tactics = (&'static str, Option<&'static str>);

/// The engines that run a portfolio.
const PORTFOLIOS: [&str; 8] = [
    "contents-search",
    "search",
    "register-search",
    "register-excerpt",
    "queue-search",
    "priority-queue-search",
    "counter-search",
    "text-search",
];

/// How often each engine found a condition to hold, and to be violated.
#[derive(Default)]
pub struct Tally {
    counts: BTreeMap<Tactics, [usize; 2]>,
    /// Whether every history gets tied times, and not just a few.
    has_coarse_clock: bool,
    /// Whether many calls are pending, and most of those bounded.
    has_bounds: bool,
    has_lowered: bool,
}

impl Tally {
    pub fn with_coarse_clock() -> Self {
        Self { has_coarse_clock: true, ..Self::default() }
    }

    pub fn with_bounds() -> Self {
        Self { has_bounds: true, ..Self::default() }
    }

    /// Agreement means little unless the engine under test gave each verdict that it can, and did so
    /// by each search of its portfolio if thresholds were lowered.
    pub fn assert_both_verdicts_from(&self, engines: &[&str]) {
        for &engine in engines {
            let can_give = [!engine.ends_with("-beam"), !engine.ends_with("-excerpt")];
            let searches = thresholds::ROUNDS.map(Some).into_iter();
            for search in
                searches.filter(|_| self.has_lowered && PORTFOLIOS.contains(&engine)).chain([None])
            {
                let counts = self.counts.get(&(engine, search)).copied().unwrap_or_default();
                assert!(
                    counts.map(|count| count > 0) == can_give,
                    "{engine} is not exercised with {search:?}: {:?}",
                    self.counts
                );
            }
        }
    }

    /// Checks the history under `conditions`, and compares each verdict with `expected`'s. It may
    /// be unknown only where that is.
    pub fn compare<S: Spec>(
        &mut self,
        spec: &S,
        timed: &TimedHistory<S>,
        conditions: &[Condition],
        expected: impl Fn(Condition) -> Option<bool>,
    ) {
        self.compare_under(None, &Erased::new(spec), &erased::timed(timed), conditions, &expected);
    }

    /// The same, with the thresholds that a seed lowers if there is one. The tactics that are then left
    /// to decide may run out of memory, unless the history is tiny.
    fn compare_under(
        &mut self,
        seed: Option<u64>,
        spec: &Erased<'_>,
        timed: &TimedHistory<Erased<'_>>,
        conditions: &[Condition],
        expected: &dyn Fn(Condition) -> Option<bool>,
    ) {
        let (history, is_tiny) = (history_of(timed), timed.len() <= 8);
        self.has_lowered |= seed.is_some();
        let may_run_out = seed.is_some() && !is_tiny;
        // A search that has no verdict to match is likely to fill whatever it is given.
        let is_open = !is_tiny && conditions.iter().any(|&it| expected(it).is_none());
        let memory = if may_run_out {
            1 << 18
        } else if is_open {
            4 << 20
        } else {
            32 << 20
        };
        let checker = Checker::new().max_memory(memory);
        // Shrinking the longer ones would take most of the test's time.
        let checker = checker.second_opinion(is_tiny && seed.is_none());
        let checker = seed.into_iter().fold(checker, thresholds::lowered);
        for checked in checker.check_all(spec, &history, conditions) {
            let (condition, engine) = (checked.condition, checked.engine);
            let holds = match &checked.verdict {
                Verdict::Holds(witness) => {
                    assert_eq!(
                        (witness.condition(), verify(spec, &history, witness)),
                        (condition, Ok(()))
                    );
                    true
                }
                Verdict::Violated(violation) => violation.condition() != condition,
                Verdict::Unknown(unknown)
                    if unknown.limit() != Limit::Disagreement
                        && (may_run_out || expected(condition).is_none()) =>
                {
                    continue;
                }
                Verdict::Unknown(unknown) => {
                    panic!("{engine} on {condition}, lowered by {seed:?}: {unknown}\n{timed:#?}")
                }
            };
            let lines = || timed.iter().map(|call| format!("{call:?}\n")).collect::<String>();
            assert_eq!(
                holds,
                expected(condition).unwrap_or(holds),
                "{engine} on {condition}, lowered by {seed:?}, from {:?}:\n{}",
                spec.init(),
                lines()
            );
            let search =
                seed.and_then(thresholds::favourite).filter(|_| PORTFOLIOS.contains(&engine));
            self.counts.entry((engine, search)).or_default()[usize::from(holds)] += 1;
        }
    }

    /// `make` gives a specification, and a client for it.
    pub fn add<S: Spec, C: FnMut(&mut Rng) -> S::Op>(
        &mut self,
        size: Size,
        seeds: Range<u64>,
        make: impl Fn(&mut Rng) -> (S, C) + Sync,
    ) {
        for_each_seed(seeds, &mut |seed| {
            let rng = &mut Rng::with_seed(seed);
            let (spec, mut client) = make(rng);
            self.add_one(size, &Erased::new(&spec), &mut |rng| Hidden::new(client(rng)), seed, rng);
        });
    }

    fn add_one(
        &mut self,
        size: Size,
        spec: &Erased<'_>,
        client: &mut dyn FnMut(&mut Rng) -> Hidden,
        seed: u64,
        rng: &mut Rng,
    ) {
        let mut timed = workload(size, rng).run(spec, rng, client);
        (0..rng.u8(0..3)).for_each(|_| mutate(&mut timed, rng));
        if rng.u8(..6) == 0 || self.has_coarse_clock {
            let grain = rng.u64(128..1024) << (2 * u8::from(self.has_coarse_clock));
            timed
                .iter_mut()
                .for_each(|call| (call.start, call.end) = (call.start / grain, call.end / grain));
        }
        for call in timed.iter_mut().filter(|_| self.has_bounds) {
            if rng.u8(..if size == Size::Small { 4 } else { 12 }) == 0 {
                call.outcome = Outcome::Pending;
            }
            call.is_bounded = call.outcome == Outcome::Pending && rng.u8(..4) > 0;
        }
        let history = history_of(&timed);
        let search = |condition: Condition| {
            // Out of memory is the one unknown that does not depend on the machine's speed.
            let checker = Checker::new().max_memory(1 << 20).second_opinion(false);
            match checker.check(&spec.bare(), &history, condition) {
                Verdict::Unknown(unknown) => {
                    assert_ne!(unknown.limit(), Limit::Disagreement, "{timed:#?}");
                    None
                }
                verdict => Some(verdict.holds()),
            }
        };
        // In one long stretch, qc would be a search over all orders of all calls.
        let longest = history.quiescent_points().into_iter().chain([history.event_count()]);
        let longest =
            longest.scan(0, |last, point| Some(point - std::mem::replace(last, point))).max();
        let conditions = &Condition::ALL[..if longest < Some(30) { 3 } else { 2 }];
        let verdicts = conditions.iter().map(|&condition| {
            let found = search(condition);
            if size == Size::Small {
                let holds = oracle::holds(spec, &timed, condition);
                assert_eq!(found, Some(holds), "the general search on {condition}: {timed:#?}");
            }
            (condition, found)
        });
        let verdicts = BTreeMap::from_iter(verdicts);
        for seed in [None, Some(seed)] {
            self.compare_under(seed, spec, &timed, conditions, &|condition| verdicts[&condition]);
        }
        if size == Size::Small && seed.is_multiple_of(8) {
            premises::assert_hints_are_true(
                spec,
                &Vec::from_iter(timed.into_iter().map(|it| it.op)),
            );
        }
    }
}

/// Waking another thread takes longer than checking a short history. So only the first eighth of the
/// seeds get several threads.
pub fn for_each_seed(seeds: Range<u64>, each: &mut (dyn FnMut(u64) + Send)) {
    let cut = seeds.start + (seeds.end - seeds.start) / 8;
    (seeds.start..cut).for_each(&mut *each);
    on_one_thread(|| (cut..seeds.end).for_each(each));
}

pub fn on_one_thread<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap().install(work)
}

/// Many threads that sleep give the long, overlapping intervals on which published monitors failed.
fn workload(size: Size, rng: &mut Rng) -> Workload {
    let (calls, threads) = match size {
        Size::Small => (rng.usize(0..=8), rng.u32(1..=5)),
        Size::Middling if rng.bool() => (rng.usize(8..=16), rng.u32(3..=8)),
        Size::Middling => (rng.usize(16..=48), rng.u32(2..=4)),
    };
    let mut sometimes =
        |share: f64| if rng.u8(..3) == 0 { share / calls.max(1) as f64 } else { 0.0 };
    let (pending, failed, stall) = (sometimes(2.5), sometimes(1.0), sometimes(4.0));
    let skew = if rng.u8(..3) == 0 { rng.u64(..40) } else { 0 };
    Workload { pending, failed, stall, sleep: 40, skew, ..Workload::new(calls, threads) }
}

fn mutate(timed: &mut TimedHistory<Erased<'_>>, rng: &mut Rng) {
    let Some(a) = rng.choice(0..timed.len()) else { return };
    let b = (a + rng.usize(..6)).min(timed.len() - 1);
    let (first, second) = (timed[a].clone(), timed[b].clone());
    match rng.u8(..8) {
        0 => timed[a].outcome = Outcome::Failed,
        1 if first.op == second.op || rng.u8(..8) == 0 => timed[a].outcome = second.outcome,
        2 => timed[a].end = first.start + (first.end - first.start) / 4,
        3 => timed[a].start = first.end - (first.end - first.start) / 4,
        _ => {
            (timed[a].op, timed[a].outcome) = (second.op, second.outcome);
            (timed[b].op, timed[b].outcome) = (first.op, first.outcome);
        }
    }
}
