//! The search for a lineup that keeps some [`Rules`].
//!
//! **Idea.** Of a broken rule's orders, some would close a cycle with the condition's order and the
//! edges so far. If one is left it is *forced*, by the edges on those cycles. If several are left, the
//! one whose calls are nearest is *guessed*, but only once nothing is forced. If none is left, some
//! edges cannot all stay. Each forced one is replaced by the edges that forced it, the latest first,
//! until just one dates from the last guess that matters. That one must be reversed if the others
//! stay, which is a new rule, a *lesson*. The guesses after the last that the lesson needs are taken
//! back.
//!
//! ```text
//! rule 1   b before a, or d before c
//! rule 2   a before b, or f before e, which real time forbids
//!
//! a b c d e f    breaks rule 1: guess b before a
//! b a c d e f    breaks rule 2, and no order is left: the lesson is a before b
//! a b c d e f    breaks rule 1: now d before c is forced
//! a b d c e f
//! ```
//!
//! Taking back moves no call. So the rules that those guesses mended stay kept until some move breaks
//! them, however far back the wrong guess was.
//!
//! A rule that lapses if a value is [excused](Rules::excuse) forces nothing and teaches nothing. Its
//! orders are only ever guessed, and if none is left, the value is in the end excused.
//!
//! **Why a run is legal.** The lineup always keeps the condition's order. It is given only after a
//! [review](Rules::review) of all of it has found no broken rule.
//!
//! **Why a refutation is sound.** Every legal run keeps every rule that cannot lapse. A run that has
//! the edges which forced another has that one too, so it keeps every lesson. The calls are refuted
//! only when edges that cannot all stay were forced without any guess.
//!
//! **Why it ends.** Count the edges before the first guess, then those from there to the second, and
//! so on. A new edge raises the last count or starts another. A lesson raises one and drops those
//! after it. So the list grows in dictionary order, and it is bounded, as no edge is there twice. It
//! starts afresh only a few times for each value that may be excused.
//!
//! **Cost.** A pass for each review, and for each edge the calls that lie between its two. The number
//! of lessons is exponential at worst.
//!
//! **Source.** Lessons are the learned clauses of Marques-Silva and Sakallah, "GRASP: A Search
//! Algorithm for Propositional Satisfiability", 1999.

use std::collections::BTreeSet;
use std::ops::Range;

use foldhash::HashMap;

use super::fixed::Fixed;
use super::lineup::{Before, Lineup, Shift};
use super::start;
use crate::check::budget::{Budget, Meter, bytes_of};
use crate::check::finding::{Finding, Stop};
use crate::deadline::{Deadline, Late};

/// Going over this many calls of the lineup counts as a step.
const CALLS_PER_STEP: u32 = 32;
/// To learn whether an order is forced, no other is looked at that is this many times as far apart.
const TOO_FAR: u32 = 256;
/// How often all guesses are taken back for the sake of one value, before it is excused.
const MOST_RETRIES: u8 = 8;

/// A run is legal only if it has one of these orders.
#[derive(Default)]
pub(super) struct Rule {
    pub orders: Vec<Before>,
    /// If this value is [excused](Rules::excuse), the rule does not bind.
    pub unless: Option<u32>,
}

/// What makes a lineup legal. A broken rule is found by a *wish*: one of its orders. A wish that
/// names one call twice is in no lineup, and stands for a rule that is broken at that call.
pub(super) trait Rules {
    /// Some orders that follow at once from the rules and program order, for a [`start`].
    fn implied_orders(&self, fixed: &Fixed, deadline: Deadline) -> Result<Vec<Before>, Late>;

    /// Appends wishes for some broken rules, and at least one if there is any.
    fn review(
        &mut self,
        lineup: &Lineup<'_>,
        wishes: &mut Vec<Before>,
        deadline: Deadline,
    ) -> Result<(), Late>;

    /// Whether some rule is broken that has `wish`, which the lineup lacks. If so, it is put in
    /// `rule`, which is empty.
    fn find_broken(&self, lineup: &Lineup<'_>, wish: Before, rule: &mut Rule) -> bool;

    /// Hears that the calls at `places` have moved. The solver itself wishes for each order that was
    /// lost, so only other wishes need be appended.
    fn notice(&mut self, _lineup: &Lineup<'_>, _places: Range<usize>, _wishes: &mut Vec<Before>) {}

    /// Drops the rules that name this value as [`Rule::unless`].
    fn excuse(&mut self, _value: u32) {}

    /// Whether a pending call belongs in the run.
    fn takes_effect(&self, pending: u32) -> bool;
}

/// Why the lineup has an edge.
struct Ground {
    /// How many guesses stood when it was added, itself included.
    guesses: u32,
    /// The places in [`Solver::causes`] of the edges that forced it.
    causes: Range<u32>,
    /// Whether it rests on no guess.
    is_certain: bool,
}

struct Solver<'a, R> {
    rules: R,
    lineup: Lineup<'a>,
    meter: Meter<'a>,
    /// One for each edge.
    grounds: Vec<Ground>,
    causes: Vec<u32>,
    /// The numbers of the edges that were guessed.
    guesses: Vec<u32>,
    lessons: Vec<Vec<Before>>,
    lesson_bytes: usize,
    /// Each lesson is listed under one of its orders, and looked at only once that is lost.
    lessons_by_order: HashMap<Before, Vec<u32>>,
    starts_a_listed_order: Vec<bool>,
    /// How often each value has been spared from being excused.
    retries: HashMap<u32, u8>,
    /// The wishes that have not been looked at, and those that need a guess.
    fresh: Vec<Before>,
    put_off: Vec<Before>,
    rule: Rule,
    /// The edges that forbid the rule's orders.
    obstacles: Vec<u32>,
    shift: Shift,
}

pub(super) fn solve(rules: impl Rules, fixed: &Fixed, near: &[u32], budget: Budget<'_>) -> Finding {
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
        lineup: Lineup::new(fixed, first_order),
        meter: budget.meter(fixed.calls().len() - pending, pending),
        grounds: Vec::new(),
        causes: Vec::new(),
        guesses: Vec::new(),
        lessons: Vec::new(),
        lesson_bytes: 0,
        lessons_by_order: HashMap::default(),
        starts_a_listed_order: vec![false; fixed.calls().len()],
        retries: HashMap::default(),
        fresh: Vec::new(),
        put_off: Vec::new(),
        rule: Rule::default(),
        obstacles: Vec::new(),
        shift: Shift::default(),
    };
    while solver.review(budget.deadline)? {
        solver.mend_all()?;
    }
    let Solver { rules, lineup: Lineup { mut calls, .. }, .. } = solver;
    calls.retain(|&call| !fixed.is_pending(call) || rules.takes_effect(call));
    Ok(calls)
}

impl<R: Rules> Solver<'_, R> {
    /// Whether any rule is broken.
    fn review(&mut self, deadline: Deadline) -> Result<bool, Stop> {
        self.rules.review(&self.lineup, &mut self.fresh, deadline)?;
        // Wishes are popped, and the earliest should go first.
        self.fresh.reverse();
        let Lineup { calls, fixed, .. } = &self.lineup;
        let place_of = |&Before(a, b): &Before| self.lineup.place(a).max(self.lineup.place(b));
        let legal = &calls[..self.fresh.iter().map(place_of).min().unwrap_or(0) as usize];
        let placed = legal.iter().filter(|&&call| !fixed.is_pending(call)).count();
        self.meter.placed = self.meter.placed.max(placed);
        self.count_steps(calls.len() as u32)?;
        Ok(!self.fresh.is_empty())
    }

    fn mend_all(&mut self) -> Result<(), Stop> {
        loop {
            let may_guess = self.fresh.is_empty();
            let Some(wish) = self.fresh.pop().or_else(|| self.put_off.pop()) else { return Ok(()) };
            self.count_steps(0)?;
            if self.find_broken(wish) {
                // The wish may stand for more rules than this one.
                let is_mended = self.mend(wish, may_guess)?;
                if is_mended { &mut self.fresh } else { &mut self.put_off }.push(wish);
            }
        }
    }

    fn find_broken(&mut self, wish: Before) -> bool {
        self.rule.orders.clear();
        self.rule.unless = None;
        !self.lineup.has(wish)
            && (self.rules.find_broken(&self.lineup, wish, &mut self.rule)
                || self.starts_a_listed_order[wish.0 as usize] && self.find_broken_lesson(wish))
    }

    fn find_broken_lesson(&mut self, wish: Before) -> bool {
        while let Some(listed) = self.lessons_by_order.get_mut(&wish)
            && let Some(&number) = listed.last()
        {
            let lesson = &self.lessons[number as usize];
            let Some(&kept) = lesson.iter().find(|&&order| self.lineup.has(order)) else {
                self.rule.orders.extend(lesson);
                return true;
            };
            listed.pop();
            self.list_lesson(number, kept);
        }
        false
    }

    fn list_lesson(&mut self, number: u32, order: Before) {
        self.lessons_by_order.entry(order).or_default().push(number);
        self.starts_a_listed_order[order.0 as usize] = true;
    }

    /// Takes a step towards keeping the rule, unless that needs a guess and none is allowed.
    fn mend(&mut self, wish: Before, may_guess: bool) -> Result<bool, Stop> {
        let (order, is_forced) = self.choose()?;
        match (order, self.rule.unless) {
            (Some(order), None) if is_forced => self.add(order, false)?,
            (None, None) => self.learn(wish)?,
            (None, Some(value)) => self.retry_or_excuse(value),
            (Some(order), _) if may_guess => self.add(order, true)?,
            (Some(_), _) => return Ok(false),
        }
        Ok(true)
    }

    /// The nearest order of the rule that can be had, and whether `obstacles` forbid all the others.
    fn choose(&mut self) -> Result<(Option<Before>, bool), Stop> {
        let Self { lineup, rule, .. } = self;
        // The orders that the condition forbids go last, where they still name suspects.
        let is_open = |order: Before| !lineup.fixed.precedes(order.1, order.0);
        rule.orders
            .sort_by_key(|&order| if is_open(order) { lineup.distance(order) } else { u32::MAX });
        let open = rule.orders.partition_point(|&order| is_open(order));
        self.obstacles.clear();
        let (mut chosen, too_far) = (None, self.meter.budget.threshold("too far", TOO_FAR).max(1));
        for index in 0..open {
            let order = self.rule.orders[index];
            let distance = self.lineup.distance(order);
            if chosen.is_some_and(|chosen| distance / too_far > self.lineup.distance(chosen)) {
                return Ok((chosen, false));
            }
            self.count_steps(distance)?;
            if !self.lineup.forbids(order, &mut self.obstacles) {
                if chosen.is_some() {
                    return Ok((chosen, false));
                }
                chosen = Some(order);
            }
        }
        Ok((chosen, true))
    }

    /// Adds an edge, which unless it is a guess the `obstacles` force.
    fn add(&mut self, edge: Before, is_guess: bool) -> Result<(), Stop> {
        let first_cause = self.causes.len() as u32;
        if is_guess {
            self.guesses.push(self.grounds.len() as u32);
        } else {
            self.causes.extend(&self.obstacles);
        }
        let is_certain = |&cause: &u32| self.grounds[cause as usize].is_certain;
        self.grounds.push(Ground {
            guesses: self.guesses.len() as u32,
            causes: first_cause..self.causes.len() as u32,
            is_certain: !is_guess && self.obstacles.iter().all(is_certain),
        });
        let mut shift = std::mem::take(&mut self.shift);
        self.lineup.add(edge, &mut shift);
        self.rules.notice(&self.lineup, shift.places.clone(), &mut self.fresh);
        // A rule breaks only when the last of its orders is lost.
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

    /// A rule that need not bind can teach no lesson. If guesses may be to blame, they all go instead.
    fn retry_or_excuse(&mut self, value: u32) {
        let retries = self.retries.entry(value).or_default();
        let is_certain = |&edge: &u32| self.grounds[edge as usize].is_certain;
        let most_retries = self.meter.budget.threshold("retries", MOST_RETRIES);
        if *retries == most_retries || self.obstacles.iter().all(is_certain) {
            self.rules.excuse(value);
        } else {
            *retries += 1;
            self.keep_guesses(0);
        }
    }

    /// Takes back the later guesses, and all edges since.
    fn keep_guesses(&mut self, count: u32) {
        let kept = self.guesses[count as usize] as usize;
        self.guesses.truncate(count as usize);
        self.causes.truncate(self.grounds[kept].causes.start as usize);
        self.grounds.truncate(kept);
        self.lineup.keep_edges(kept);
    }

    /// The `obstacles` cannot all stay.
    fn learn(&mut self, wish: Before) -> Result<(), Stop> {
        let ground = |edge: u32| &self.grounds[edge as usize];
        let is_uncertain = |edge: &u32| !ground(*edge).is_certain;
        let mut blamed: BTreeSet<u32> =
            self.obstacles.iter().copied().filter(is_uncertain).collect();
        // An edge that is certain is in every run, so the lesson need not name it.
        let (culprit, guesses) = loop {
            let Some(latest) = blamed.pop_last() else { return Err(self.refutation(wish)) };
            let guesses = blamed.last().map_or(0, |&next| ground(next).guesses);
            if guesses < ground(latest).guesses {
                break (latest, guesses);
            }
            self.meter.tick()?;
            blamed.extend(self.causes_of(latest).iter().copied().filter(is_uncertain));
        };
        let reversed = |edge: u32| self.lineup.edge(edge).reversed();
        let lesson: Vec<Before> = blamed.iter().copied().chain([culprit]).map(reversed).collect();
        let forced = reversed(culprit);
        self.lesson_bytes += bytes_of(&lesson) + 2 * size_of::<Vec<u32>>();
        self.list_lesson(self.lessons.len() as u32, forced);
        self.lessons.push(lesson);
        self.keep_guesses(guesses);
        // Just before the culprit was added, the lineup had its reverse and all the edges that are
        // left. So this closes no cycle.
        self.obstacles = Vec::from_iter(blamed);
        self.add(forced, false)
    }

    fn causes_of(&self, edge: u32) -> &[u32] {
        let Range { start, end } = self.grounds[edge as usize].causes;
        &self.causes[start as usize..end as usize]
    }

    /// Points at the calls of the rule, and of the edges that forbid its orders.
    fn refutation(&self, wish: Before) -> Stop {
        let mut unvisited = BTreeSet::from_iter(self.obstacles.iter().copied());
        let mut orders = [&self.rule.orders[..], &[wish]].concat();
        while let Some(edge) = unvisited.pop_last() {
            orders.push(self.lineup.edge(edge));
            unvisited.extend(self.causes_of(edge));
        }
        Stop::Refuted(
            orders.into_iter().flat_map(|Before(first, second)| [first, second]).collect(),
        )
    }

    /// Counts a step, and more for going over this many calls.
    fn count_steps(&mut self, calls: u32) -> Result<(), Stop> {
        (0..=calls / CALLS_PER_STEP).try_for_each(|_| {
            self.meter.step(|| {
                let wishes = bytes_of(&self.fresh) + bytes_of(&self.put_off);
                let edges = bytes_of(&self.grounds) + bytes_of(&self.causes);
                self.lineup.bytes() + self.lesson_bytes + wishes + edges
            })
        })
    }
}
