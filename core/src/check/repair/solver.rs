//! The search for a total order that keeps some [`Rules`].
//!
//! **Idea.** Of a broken clause's literals, some would close a cycle with the condition's order and
//! the edges so far. If one is left it is *forced*, by the edges on those cycles. If several are
//! left, the one whose calls are nearest is *guessed*, but only once nothing is forced. If none is
//! left, some edges cannot all stay. Each forced one is replaced by the edges that forced it, the
//! latest first, until just one dates from the last guess that matters. That one must be reversed
//! if the others stay, which is a *learned clause*. The guesses after the last that this clause
//! needs are taken back.
//!
//! ```text
//! clause 1   b before a, or d before c
//! clause 2   a before b, or f before e, which real time forbids
//!
//! a b c d e f    breaks clause 1: guess b before a
//! b a c d e f    breaks clause 2, and no literal is left: learn a before b
//! a b c d e f    breaks clause 1: now d before c is forced
//! a b d c e f
//! ```
//!
//! Taking back moves no call. So the clauses that those guesses mended stay kept until some move
//! breaks them, however far back the wrong guess was.
//!
//! A clause that lapses if a value [vanishes](Rules::let_vanish) forces nothing and teaches
//! nothing. Its literals are only ever guessed, and if none is left, the value in the end vanishes.
//!
//! **Why a run is legal.** The total order always keeps the condition's order. It is given only
//! after a [review](Rules::review) of all of it has found no broken clause.
//!
//! **Why a refutation is sound.** Every legal run keeps every clause that cannot lapse. A run that
//! has the edges which forced another has that one too, so it keeps every learned clause. The calls
//! are refuted only when edges that cannot all stay were forced without any guess.
//!
//! **Why it ends.** Count the edges before the first guess, then those from there to the second,
//! and so on. A new edge raises the last count or starts another. A learned clause raises one and
//! drops those after it. So the list grows in dictionary order, and it is bounded, as no edge is
//! there twice. It starts afresh only a few times for each value that may vanish.
//!
//! **Cost.** A pass for each review, and for each edge the calls that lie between its two. The
//! number of learned clauses is exponential at worst.
//!
//! **Source.** Learned clauses are from Marques-Silva and Sakallah, "GRASP: A Search
//! Algorithm for Propositional Satisfiability", 1999.

use std::collections::BTreeSet;
use std::ops::Range;

use foldhash::HashMap;

use super::fixed::Fixed;
use super::start;
use super::total_order::{Before, Shift, TotalOrder};
use crate::check::budget::{Budget, Meter, bytes_of};
use crate::check::result::{EngineResult, Stop};
use crate::deadline::{Deadline, Late};

/// Going over this many calls of the total order counts as a step.
const CALLS_PER_STEP: u32 = 32;
/// To learn whether a literal is forced, none is tried whose calls are this many times as far
/// apart.
const TOO_FAR: u32 = 256;
/// How often all guesses are taken back for the sake of one value, before it vanishes.
const MOST_RETRIES: u8 = 8;

/// A run is legal only if it has one of these literals.
#[derive(Default)]
pub(super) struct Clause {
    pub literals: Vec<Before>,
    /// If this value [vanishes](Rules::let_vanish), the clause does not bind.
    pub unless: Option<u32>,
}

/// What makes a total order legal. A broken clause is found by one of its literals. One that
/// names one call twice is in no total order, and stands for a clause that is broken at that call.
pub(super) trait Rules {
    /// Some literals that follow at once from the rules and program order, for a [`start`].
    fn implied_orders(&self, fixed: &Fixed, deadline: Deadline) -> Result<Vec<Before>, Late>;

    /// Appends literals for some broken clauses, and at least one if there is any.
    fn review(
        &mut self,
        total: &TotalOrder<'_>,
        literals: &mut Vec<Before>,
        deadline: Deadline,
    ) -> Result<(), Late>;

    /// Whether some clause is broken that has `wanted`, which the total order lacks. If so, it is
    /// put in `clause`, which is empty.
    fn find_broken(&self, total: &TotalOrder<'_>, wanted: Before, clause: &mut Clause) -> bool;

    /// Hears that the calls at `places` have moved. The solver itself checks each literal that was
    /// lost, so only other literals need be appended.
    fn notice(&mut self, _: &TotalOrder<'_>, _places: Range<usize>, _: &mut Vec<Before>) {}

    /// Drops the clauses that name this value as [`Clause::unless`].
    fn let_vanish(&mut self, _value: u32) {}

    /// Whether a pending call belongs in the run.
    fn takes_effect(&self, pending: u32) -> bool;
}

/// Why the total order has an edge.
struct EdgeReason {
    /// How many guesses stood when it was added, itself included.
    guesses: u32,
    /// The places in [`Solver::causes`] of the edges that forced it.
    causes: Range<u32>,
    /// Whether it rests on no guess.
    is_certain: bool,
}

struct Solver<'a, R> {
    rules: R,
    total: TotalOrder<'a>,
    meter: Meter<'a>,
    /// One for each edge.
    reasons: Vec<EdgeReason>,
    causes: Vec<u32>,
    /// The numbers of the edges that were guessed.
    guesses: Vec<u32>,
    learned: Vec<Vec<Before>>,
    learned_bytes: usize,
    /// Each learned clause *watches* one of its literals, and is looked at only once that is lost.
    watches: HashMap<Before, Vec<u32>>,
    starts_a_watched_literal: Vec<bool>,
    /// How often each value has been kept from vanishing.
    retries: HashMap<u32, u8>,
    /// The literals that have not been looked at, and those that need a guess.
    fresh: Vec<Before>,
    put_off: Vec<Before>,
    clause: Clause,
    /// The edges that forbid the clause's literals.
    obstacles: Vec<u32>,
    shift: Shift,
}

pub(super) fn solve(
    rules: impl Rules,
    fixed: &Fixed,
    near: &[u32],
    budget: Budget<'_>,
) -> EngineResult {
    budget.deadline.check()?;
    let pending = fixed.calls().filter(|&call| fixed.is_pending(call)).count();
    let first_order = if near.is_empty() && !fixed.has_timeline {
        let implied = rules.implied_orders(fixed, budget.deadline)?;
        fixed.first_order(&start::order(fixed, &implied, budget.deadline)?)
    } else {
        fixed.first_order(near)
    };
    let mut solver = Solver {
        rules,
        total: TotalOrder::new(fixed, first_order),
        meter: budget.meter(fixed.calls().len() - pending, pending),
        reasons: Vec::new(),
        causes: Vec::new(),
        guesses: Vec::new(),
        learned: Vec::new(),
        learned_bytes: 0,
        watches: HashMap::default(),
        starts_a_watched_literal: vec![false; fixed.calls().len()],
        retries: HashMap::default(),
        fresh: Vec::new(),
        put_off: Vec::new(),
        clause: Clause::default(),
        obstacles: Vec::new(),
        shift: Shift::default(),
    };
    while solver.review(budget.deadline)? {
        solver.mend_all()?;
    }
    let Solver { rules, total: TotalOrder { mut calls, .. }, .. } = solver;
    calls.retain(|&call| !fixed.is_pending(call) || rules.takes_effect(call));
    Ok(calls)
}

impl<R: Rules> Solver<'_, R> {
    /// Whether any clause is broken.
    fn review(&mut self, deadline: Deadline) -> Result<bool, Stop> {
        self.rules.review(&self.total, &mut self.fresh, deadline)?;
        // Literals are popped, and the earliest should go first.
        self.fresh.reverse();
        let TotalOrder { calls, fixed, .. } = &self.total;
        let place_of = |&Before(a, b): &Before| self.total.place(a).max(self.total.place(b));
        let legal = &calls[..self.fresh.iter().map(place_of).min().unwrap_or(0) as usize];
        let placed = legal.iter().filter(|&&call| !fixed.is_pending(call)).count();
        if placed >= self.meter.placed {
            (self.meter.placed, self.meter.stuck) = (placed, calls.get(legal.len()).copied());
        }
        self.count_steps(calls.len() as u32)?;
        Ok(!self.fresh.is_empty())
    }

    fn mend_all(&mut self) -> Result<(), Stop> {
        loop {
            let may_guess = self.fresh.is_empty();
            let Some(wanted) = self.fresh.pop().or_else(|| self.put_off.pop()) else {
                return Ok(());
            };
            self.count_steps(0)?;
            if self.find_broken(wanted) {
                // The literal may stand for more clauses than this one.
                let is_mended = self.mend(wanted, may_guess)?;
                if is_mended { &mut self.fresh } else { &mut self.put_off }.push(wanted);
            }
        }
    }

    fn find_broken(&mut self, wanted: Before) -> bool {
        self.clause.literals.clear();
        self.clause.unless = None;
        !self.total.has(wanted)
            && (self.rules.find_broken(&self.total, wanted, &mut self.clause)
                || self.starts_a_watched_literal[wanted.0 as usize]
                    && self.find_broken_learned(wanted))
    }

    fn find_broken_learned(&mut self, wanted: Before) -> bool {
        while let Some(listed) = self.watches.get_mut(&wanted)
            && let Some(&number) = listed.last()
        {
            let clause = &self.learned[number as usize];
            let Some(&kept) = clause.iter().find(|&&literal| self.total.has(literal)) else {
                self.clause.literals.extend(clause);
                return true;
            };
            listed.pop();
            self.watch(number, kept);
        }
        false
    }

    fn watch(&mut self, number: u32, literal: Before) {
        self.watches.entry(literal).or_default().push(number);
        self.starts_a_watched_literal[literal.0 as usize] = true;
    }

    /// Takes a step towards keeping the clause, unless that needs a guess and none is allowed.
    fn mend(&mut self, wanted: Before, may_guess: bool) -> Result<bool, Stop> {
        let (literal, is_forced) = self.choose()?;
        match (literal, self.clause.unless) {
            (Some(literal), None) if is_forced => self.add(literal, false)?,
            (None, None) => self.learn(wanted)?,
            (None, Some(value)) => self.retry_or_let_vanish(value),
            (Some(literal), _) if may_guess => self.add(literal, true)?,
            (Some(_), _) => return Ok(false),
        }
        Ok(true)
    }

    /// The nearest literal of the clause that can be had, and whether `obstacles` forbid all the
    /// others.
    fn choose(&mut self) -> Result<(Option<Before>, bool), Stop> {
        let Self { total, clause, .. } = self;
        // The literals that the condition forbids go last, where they still name suspects.
        let is_open = |literal: Before| !total.fixed.precedes(literal.1, literal.0);
        clause.literals.sort_by_key(|&literal| {
            if is_open(literal) { total.distance(literal) } else { u32::MAX }
        });
        let open = clause.literals.partition_point(|&literal| is_open(literal));
        self.obstacles.clear();
        let (mut chosen, too_far) = (None, self.meter.budget.threshold("too far", TOO_FAR).max(1));
        for index in 0..open {
            let literal = self.clause.literals[index];
            let distance = self.total.distance(literal);
            if chosen.is_some_and(|chosen| distance / too_far > self.total.distance(chosen)) {
                return Ok((chosen, false));
            }
            self.count_steps(distance)?;
            if !self.total.forbids(literal, &mut self.obstacles) {
                if chosen.is_some() {
                    return Ok((chosen, false));
                }
                chosen = Some(literal);
            }
        }
        Ok((chosen, true))
    }

    /// Adds an edge, which unless it is a guess the `obstacles` force.
    fn add(&mut self, edge: Before, is_guess: bool) -> Result<(), Stop> {
        let first_cause = self.causes.len() as u32;
        if is_guess {
            self.guesses.push(self.reasons.len() as u32);
        } else {
            self.causes.extend(&self.obstacles);
        }
        let is_certain = |&cause: &u32| self.reasons[cause as usize].is_certain;
        self.reasons.push(EdgeReason {
            guesses: self.guesses.len() as u32,
            causes: first_cause..self.causes.len() as u32,
            is_certain: !is_guess && self.obstacles.iter().all(is_certain),
        });
        let mut shift = std::mem::take(&mut self.shift);
        self.total.add(edge, &mut shift);
        self.rules.notice(&self.total, shift.places.clone(), &mut self.fresh);
        // A clause breaks only when the last of its literals is lost.
        for &(overtaker, was_at) in &shift.earlier {
            let overtaken = &shift.later[..shift.later.partition_point(|&(_, at)| at < was_at)];
            self.meter.tick()?;
            for &(call, _) in overtaken {
                if self.find_broken(Before(call, overtaker)) {
                    self.fresh.push(Before(call, overtaker));
                }
            }
        }
        self.shift = shift;
        Ok(())
    }

    /// A clause that need not bind teaches nothing. If guesses may be to blame, they all go.
    fn retry_or_let_vanish(&mut self, value: u32) {
        let retries = self.retries.entry(value).or_default();
        let is_certain = |&edge: &u32| self.reasons[edge as usize].is_certain;
        let most_retries = self.meter.budget.threshold("retries", MOST_RETRIES);
        if *retries == most_retries || self.obstacles.iter().all(is_certain) {
            self.rules.let_vanish(value);
        } else {
            *retries += 1;
            self.keep_guesses(0);
        }
    }

    /// Takes back the later guesses, and all edges since.
    fn keep_guesses(&mut self, count: u32) {
        let kept = self.guesses[count as usize] as usize;
        self.guesses.truncate(count as usize);
        self.causes.truncate(self.reasons[kept].causes.start as usize);
        self.reasons.truncate(kept);
        self.total.keep_edges(kept);
    }

    /// The `obstacles` cannot all stay.
    fn learn(&mut self, wanted: Before) -> Result<(), Stop> {
        let reason = |edge: u32| &self.reasons[edge as usize];
        let is_uncertain = |edge: &u32| !reason(*edge).is_certain;
        let mut blamed: BTreeSet<u32> =
            self.obstacles.iter().copied().filter(is_uncertain).collect();
        // An edge that is certain is in every run, so the learned clause need not name it.
        let (culprit, guesses) = loop {
            let Some(latest) = blamed.pop_last() else { return Err(self.refutation(wanted)) };
            let guesses = blamed.last().map_or(0, |&next| reason(next).guesses);
            if guesses < reason(latest).guesses {
                break (latest, guesses);
            }
            self.meter.tick()?;
            blamed.extend(self.causes_of(latest).iter().copied().filter(is_uncertain));
        };
        let reversed = |edge: u32| self.total.edge(edge).reversed();
        let clause: Vec<Before> = blamed.iter().copied().chain([culprit]).map(reversed).collect();
        let forced = reversed(culprit);
        self.learned_bytes += bytes_of(&clause) + 2 * size_of::<Vec<u32>>();
        self.watch(self.learned.len() as u32, forced);
        self.learned.push(clause);
        self.keep_guesses(guesses);
        // Just before the culprit was added, the total order had its reverse and all the edges that
        // are left. So this closes no cycle.
        self.obstacles = Vec::from_iter(blamed);
        self.add(forced, false)
    }

    fn causes_of(&self, edge: u32) -> &[u32] {
        let Range { start, end } = self.reasons[edge as usize].causes;
        &self.causes[start as usize..end as usize]
    }

    /// Points at the calls of the clause, and of the edges that forbid its literals.
    fn refutation(&self, wanted: Before) -> Stop {
        let mut unvisited = BTreeSet::from_iter(self.obstacles.iter().copied());
        let mut literals = [&self.clause.literals[..], &[wanted]].concat();
        while let Some(edge) = unvisited.pop_last() {
            literals.push(self.total.edge(edge));
            unvisited.extend(self.causes_of(edge));
        }
        Stop::Refuted(
            literals.into_iter().flat_map(|Before(first, second)| [first, second]).collect(),
        )
    }

    /// Counts a step, and more for going over this many calls.
    fn count_steps(&mut self, calls: u32) -> Result<(), Stop> {
        (0..=calls / CALLS_PER_STEP).try_for_each(|_| {
            self.meter.step(|| {
                let literals = bytes_of(&self.fresh) + bytes_of(&self.put_off);
                let edges = bytes_of(&self.reasons) + bytes_of(&self.causes);
                self.total.bytes() + self.learned_bytes + literals + edges
            })
        })
    }
}
