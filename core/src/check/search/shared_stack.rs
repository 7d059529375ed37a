//! The search for a stack with repeated values or pending pops.
//!
//! **Idea.** What happens between a push and its pop does not depend on what lies underneath. So a
//! configuration need not hold the whole stack. Call the set of calls that have run a *position*.
//! It is enough to know that and the top *level*: the value, and the position just after its push.
//! The empty stack has a level of its own. A position with the level that is on top there is a
//! *fact*. A level remembers the facts from which it was pushed and the positions after its pops,
//! and *joins* each of the former with each of the latter: what was on top before the push is on
//! top again after the pop. Orders of pushes that are still undecided share all the work above
//! them.
//!
//! ```text
//! a: push 1   |---|                           1 on top, after b a --+
//! b: push 2    |---|                                                +-- 1 on top, after c
//! c: push 1          |---|                    2 on top, after a b --+
//! d: pop → 1               |---|
//! e: pop → 1                     |---|
//! ```
//!
//! Both orders of `a` and `b` push the same level by `c`, so `d` is tried once. Its pop is joined
//! with both pushes, which uncovers 1 and 2. Only the first lets `e` follow.
//!
//! **Why a run is legal.** There is a fact only if some legal run gets to that position with that
//! level on top. A push or a peek plainly keeps that so. For a join, take the run that made the
//! push, and add the calls from the level's start to its pop. They never look beneath the level,
//! and what may run next depends only on the position, so they are legal after that run too.
//!
//! **Why a refutation is sound.** Every prefix of a legal run gives a fact, by induction on its
//! length. For a pop, the fact before the matching push and the fact before the pop are both found,
//! and whichever is expanded second makes the join. The only moves left out are
//! [needless](super::call_classes). So if no fact has a finished position, there is no run.
//!
//! **Cost.** At most cubic in the number of positions. At bounded concurrency that number is linear
//! in the history, for each set of pending calls. In practice few levels can be on top at one
//! position.
//!
//! **Source.** This is reachability in a pushdown system. Pushes and pops are matched as calls and
//! returns are in Reps, Horwitz and Sagiv, "Precise Interprocedural Dataflow Analysis via Graph
//! Reachability", 1995. Its use on histories is our own.

use std::collections::BinaryHeap;

use super::best_first::PENDING_PRICE;
use super::call_classes::{CallClasses, Candidates};
use super::precedence::Precedence;
use super::row_interner::RowInterner;
use crate::check::budget::{Budget, Meter, bytes_of};
use crate::check::result::{EngineResult, NONE, Stop};
use crate::interner::Interner;
use crate::spec::shape::Act;

/// The level of the empty stack.
const FLOOR: u32 = 0;

#[derive(Clone, Copy)]
struct Level {
    value: u32,
    /// The heads of two lists in [`StackSearch::links`].
    pushes: u32,
    pops: u32,
    /// The push that first reached it.
    first_push: u32,
}

/// A call made at a fact, the position after it, and the next link of its list.
#[derive(Clone, Copy)]
struct FactLink {
    fact: u32,
    call: u32,
    position: u32,
    next: u32,
}

#[derive(Clone, Copy)]
enum Derivation {
    /// The level has just been pushed.
    Fresh,
    Read {
        fact: u32,
        call: u32,
    },
    /// A level came and went, by these two links.
    Visit {
        push: u32,
        pop: u32,
    },
}

#[derive(Clone, Copy)]
struct Fact {
    level: u32,
    position: u32,
    derivation: Derivation,
}

struct StackSearch<'a, P> {
    acts: &'a [Act],
    precedence: &'a P,
    classes: &'a CallClasses,
    meter: Meter<'a>,
    /// A frontier, and then the set of pending calls used.
    positions: RowInterner,
    frontier_words: usize,
    /// For each position, how many returned calls have run, and how many pending ones.
    counts: Vec<(u32, u32)>,
    levels: Vec<Level>,
    /// The (value, position) of each level.
    level_keys: Interner<(u32, u32)>,
    /// The (level, position) of each pop, so that equal ones are joined once.
    popped: Interner<(u32, u32)>,
    links: Vec<FactLink>,
    facts: Vec<Fact>,
    /// The (level, position) of each fact.
    known: Interner<(u32, u32)>,
    agenda: BinaryHeap<(i64, u32)>,
    row: Vec<u64>,
}

pub(in crate::check) fn decide(
    acts: &[Act],
    precedence: &impl Precedence,
    classes: &CallClasses,
    budget: Budget<'_>,
) -> EngineResult {
    let mut row = precedence.start();
    let frontier_words = row.len();
    row.resize(frontier_words + classes.pending_words(), 0);
    let mut positions = RowInterner::new(row.len());
    let start = positions.number(&row);
    let mut search = StackSearch {
        acts,
        precedence,
        classes,
        meter: budget.meter(classes.returned, classes.pending.len()),
        positions,
        frontier_words,
        counts: vec![(0, 0)],
        levels: vec![Level { value: NONE, pushes: NONE, pops: NONE, first_push: NONE }],
        level_keys: Interner::default(),
        popped: Interner::default(),
        links: Vec::new(),
        facts: Vec::new(),
        known: Interner::default(),
        agenda: BinaryHeap::new(),
        row,
    };
    search.level_keys.number((NONE, start));
    search.learn(FLOOR, start, Derivation::Fresh)?;
    search.run()
}

impl<P: Precedence> StackSearch<'_, P> {
    fn run(&mut self) -> EngineResult {
        let mut candidates = Candidates::default();
        let mut stuck_at = Vec::new();
        while let Some((_, number)) = self.agenda.pop() {
            self.meter.tick()?;
            let Fact { level, position, .. } = self.facts[number as usize];
            let row = self.positions.get(position);
            if self.precedence.is_finished(row) {
                return Ok(self.run_to(number));
            }
            candidates.list(self.classes, self.precedence, row, None);
            let placed = self.counts[position as usize].0 as usize;
            if placed >= self.meter.placed {
                (self.meter.placed, self.meter.stuck) = (placed, candidates.calls.first().copied());
                stuck_at.clone_from(&candidates.calls);
            }
            let top = self.levels[level as usize].value;
            // A call that only sees the top runs at once, and nothing else need be tried.
            let look = if level == FLOOR { Act::Empty } else { Act::Peek(top) };
            if let Some(&call) =
                candidates.calls.iter().find(|&&call| self.acts[call as usize] == look)
            {
                let next = self.after(position, call, None);
                self.learn(level, next, Derivation::Read { fact: number, call })?;
                continue;
            }
            for class in 0..self.classes.pending_classes.len() {
                let (frontier, used) = self.positions.get(position).split_at(self.frontier_words);
                let is_admitted = |call| self.precedence.admits(frontier, call);
                if let Some(place) = self.classes.next_pending(class, used, is_admitted) {
                    self.try_call(number, self.classes.pending[place], Some(place))?;
                }
            }
            // The newest fact goes first, so the most urgent call is tried last.
            for &call in candidates.calls.iter().rev() {
                self.try_call(number, call, None)?;
            }
        }
        Err(Stop::Refuted(stuck_at))
    }

    fn try_call(&mut self, fact: u32, call: u32, pending: Option<usize>) -> Result<(), Stop> {
        let Fact { level, position, .. } = self.facts[fact as usize];
        let top = self.levels[level as usize].value;
        match self.acts[call as usize] {
            Act::Add(value) => {
                let position = self.after(position, call, pending);
                self.push(value, FactLink { fact, call, position, next: NONE })
            }
            act if level != FLOOR && (act == Act::Remove(top) || act == Act::RemoveAny) => {
                let position = self.after(position, call, pending);
                self.pop(level, FactLink { fact, call, position, next: NONE })
            }
            _ => Ok(()),
        }
    }

    fn push(&mut self, value: u32, link: FactLink) -> Result<(), Stop> {
        let (push, fresh) = (self.links.len() as u32, self.levels.len() as u32);
        let level = self.level_keys.number((value, link.position));
        if level == fresh {
            self.levels.push(Level { value, pushes: NONE, pops: NONE, first_push: push });
            self.learn(level, link.position, Derivation::Fresh)?;
        }
        let Level { pushes, pops, .. } = &mut self.levels[level as usize];
        self.links.push(FactLink { next: std::mem::replace(pushes, push), ..link });
        let mut pop = *pops;
        while pop != NONE {
            self.join(push, pop)?;
            pop = self.links[pop as usize].next;
        }
        Ok(())
    }

    fn pop(&mut self, level: u32, link: FactLink) -> Result<(), Stop> {
        if self.popped.number_if_new((level, link.position)).is_none() {
            return Ok(());
        }
        let pop = self.links.len() as u32;
        let Level { pushes, pops, .. } = &mut self.levels[level as usize];
        self.links.push(FactLink { next: std::mem::replace(pops, pop), ..link });
        let mut push = *pushes;
        while push != NONE {
            self.join(push, pop)?;
            push = self.links[push as usize].next;
        }
        Ok(())
    }

    fn join(&mut self, push: u32, pop: u32) -> Result<(), Stop> {
        let beneath = self.facts[self.links[push as usize].fact as usize].level;
        self.learn(beneath, self.links[pop as usize].position, Derivation::Visit { push, pop })
    }

    fn learn(&mut self, level: u32, position: u32, derivation: Derivation) -> Result<(), Stop> {
        if let Some(fact) = self.known.number_if_new((level, position)) {
            let (returned, pending) = self.counts[position as usize];
            self.agenda.push((i64::from(returned) - PENDING_PRICE * i64::from(pending), fact));
            self.facts.push(Fact { level, position, derivation });
        }
        self.meter.step(|| {
            let tables = self.known.bytes() + self.popped.bytes() + self.level_keys.bytes();
            let lists = bytes_of(&self.levels) + bytes_of(&self.links) + bytes_of(&self.facts);
            let positions =
                self.positions.bytes() + bytes_of(&self.counts) + self.precedence.bytes();
            tables + lists + positions + bytes_of(self.agenda.as_slice())
        })
    }

    /// The position after `call`, which if pending has that place in the list of such calls.
    fn after(&mut self, position: u32, call: u32, pending: Option<usize>) -> u32 {
        self.row.copy_from_slice(self.positions.get(position));
        self.precedence.take(&mut self.row, call);
        let (mut returned, mut spent) = self.counts[position as usize];
        if let Some(place) = pending {
            self.row[self.frontier_words + place / 64] |= 1 << (place % 64);
            spent += 1;
        } else {
            returned += 1;
        }
        let next = self.positions.number(&self.row);
        if next as usize == self.counts.len() {
            self.counts.push((returned, spent));
        }
        next
    }

    /// Follows origins back from `fact`. A level that is still on the stack came by its first push.
    fn run_to(&self, mut fact: u32) -> Vec<u32> {
        let mut run = Vec::new();
        let mut open_pushes = Vec::new();
        loop {
            let Fact { level, derivation, .. } = self.facts[fact as usize];
            let link = match derivation {
                Derivation::Read { fact, call } => {
                    FactLink { fact, call, position: NONE, next: NONE }
                }
                Derivation::Visit { push, pop } => {
                    open_pushes.push(push);
                    self.links[pop as usize]
                }
                Derivation::Fresh if level == FLOOR => break,
                Derivation::Fresh => {
                    let first_push = self.levels[level as usize].first_push;
                    self.links[open_pushes.pop().unwrap_or(first_push) as usize]
                }
            };
            run.push(link.call);
            fact = link.fact;
        }
        run.reverse();
        run
    }
}
