//! Scenarios that reach the ends of blocks, wrap-arounds and resizes.
//!
//! Those come after a number of calls that is a power of two, or the capacity, give or take a few. So
//! the set-up is made of *bursts*, runs of one operation, of about such a length. In the parallel
//! part one thread may run bursts too, which takes the object past an edge while another is stopped.
//! Or it makes a *round trip*: out past an edge, back to about where it began, and out again. A
//! stopped thread then finds familiar indices, though the memory behind them has moved.

use std::ops::Range;

use fastrand::Rng;
use histcheck_core::Spec;

use super::Generator;
use crate::any::{AnySpec, Op};
use crate::subject::{Erased, Operation, Role};
use crate::{Draw, Scenario};

/// Edges are up to 2 to this power.
const LARGEST_EDGE_BITS: u32 = 7;
const LARGEST_CAPACITY: usize = 1024;
const MOST_BURSTS: usize = 3;
/// The most calls before a round trip.
const LONGEST_START: u64 = 12;

/// What a specification says of how far an object can be taken from its initial state.
#[derive(Default)]
pub(crate) struct Extent {
    /// After how many calls of one operation the state stops changing, if it is a few.
    capacity: Option<usize>,
    /// The indices of the operations that change the initial state, as a `push` does and a `pop` does
    /// not. If none does, all that may change a state.
    fillers: Vec<usize>,
}

impl Extent {
    pub fn of(subject: &Erased) -> Self {
        let (spec, operations) = (&subject.spec, &subject.operations);
        let changers = (0..operations.len()).filter(|&it| operations[it].role == Role::Changes);
        let counts = Vec::from_iter(changers.map(|it| (it, changes(spec, &operations[it]))));
        let has_filler = counts.iter().any(|&(_, count)| count != Some(0));
        let fillers = counts.iter().filter(|&&(_, count)| count != Some(0) || !has_filler);
        Self {
            capacity: counts.iter().filter_map(|it| it.1).filter(|&count| count > 1).max(),
            fillers: fillers.map(|&(index, _)| index).collect(),
        }
    }

    fn draw_edge(&self, rng: &mut Rng) -> usize {
        self.capacity.filter(|_| rng.u32(..4) > 0).unwrap_or(1 << rng.u32(1..=LARGEST_EDGE_BITS))
    }
}

/// How many calls of `operation` in a row change the state, unless they are very many.
fn changes(spec: &AnySpec, operation: &Operation<Op>) -> Option<usize> {
    let mut draw = Draw::random(Rng::with_seed(0), LARGEST_CAPACITY, 1);
    let mut state = spec.init();
    (0..=LARGEST_CAPACITY).find(|&count| {
        let op = draw.with_key(count as u64, &*operation.generate);
        let next = spec.step(state.clone(), &op).into_iter().next().map(|(_, next)| next);
        next.is_none_or(|next| std::mem::replace(&mut state, next) == state)
    })
}

impl Generator {
    pub fn edge(&self, rng: &mut Rng, extent: &Extent) -> Scenario<Op> {
        let edge = extent.draw_edge(rng);
        self.near(edge, rng, |bursts| self.in_bursts(bursts, extent))
    }

    /// It is plain bursts if the thread that is drawn has no second operation to come back with.
    pub fn round_trip(&self, rng: &mut Rng, extent: &Extent) -> Scenario<Op> {
        // It passes the smaller edges on its way.
        let edge = extent.draw_edge(rng).max(extent.draw_edge(rng));
        self.near(edge, rng, |bursts| {
            self.out_and_back(bursts, extent).unwrap_or_else(|| self.in_bursts(bursts, extent))
        })
    }

    fn fillers(&self, extent: &Extent) -> Vec<&Operation<Op>> {
        extent.fillers.iter().map(|&index| &self.subject.operations[index]).collect()
    }

    fn near(
        &self,
        edge: usize,
        rng: &mut Rng,
        build: impl FnOnce(&mut Bursts<'_>) -> Scenario<Op>,
    ) -> Scenario<Op> {
        let draw = Draw::random(rng.fork(), 2 * MOST_BURSTS * (edge + 2), 1);
        let mut bursts = Bursts { rng, draw, edge, keys: 0 };
        let mut scenario = build(&mut bursts);
        bursts.draw.set_keys(bursts.keys + 1);
        self.close(&mut scenario, &mut bursts.draw);
        self.subject.fit(scenario)
    }

    fn in_bursts(&self, bursts: &mut Bursts<'_>, extent: &Extent) -> Scenario<Op> {
        let mut scenario = Scenario::new();
        let fillers = self.fillers(extent);
        let lasting =
            Vec::from_iter(self.subject.operations.iter().filter(|it| it.role != Role::Retires));
        for index in 0..bursts.rng.usize(..=MOST_BURSTS) {
            if let Some(operation) = bursts.rng.choice(if index == 0 { &fillers } else { &lasting })
            {
                scenario = scenario.setup(operation.first_thread(), bursts.burst(operation));
            }
        }
        let is_bursty = scenario.setup.is_empty() || bursts.rng.u32(..3) == 0;
        let bursty = bursts.rng.usize(..self.threads);
        for thread in 0..self.threads {
            scenario.threads.push(self.few(bursts, thread, is_bursty && thread == bursty));
        }
        if bursts.rng.u32(..4) == 0 {
            self.end_at(bursts.edge, &mut scenario);
        }
        scenario
    }

    /// Shortens the first burst, so that the calls of its operation come to a multiple of `edge` in all. The
    /// closing part then finds the object just there.
    fn end_at(&self, edge: usize, scenario: &mut Scenario<Op>) {
        let name = |op: &Op| self.subject.spec.describe(op).name;
        let first = scenario.setup.first().map(|(_, op)| name(op));
        let is_alike = |op: &&Op| Some(name(op)) == first;
        let setup = scenario.setup.iter().map(|(_, op)| op);
        let burst = setup.clone().take_while(is_alike).count();
        let all = setup.chain(scenario.threads.iter().flatten()).filter(is_alike).count();
        if all > edge && all % edge <= burst {
            scenario.setup.drain(..all % edge);
        }
    }

    fn out_and_back(&self, bursts: &mut Bursts<'_>, extent: &Extent) -> Option<Scenario<Op>> {
        let out = bursts.rng.choice(self.fillers(extent))?;
        let traveller = out.first_thread();
        let ways_back = self.allowed_on(traveller).filter(|back| {
            matches!(back.role, Role::Changes | Role::Drains) && !std::ptr::eq(*back, out)
        });
        let back = bursts.rng.choice(Vec::from_iter(ways_back))?;
        let start = bursts.rng.u64(1..=LONGEST_START);
        let (turn, low) = (start + bursts.edge as u64, bursts.rng.u64(..=start / 2));
        let mut scenario = Scenario::new().setup(traveller, bursts.run(out, 0..start));
        for thread in 0..self.threads {
            scenario.threads.push(if thread == traveller {
                let legs = [(out, start..turn), (back, low..turn), (out, low..low + 2)];
                legs.into_iter().flat_map(|(operation, keys)| bursts.run(operation, keys)).collect()
            } else {
                self.few(bursts, thread, false)
            });
        }
        Some(scenario)
    }

    /// A few calls for a thread, or a few bursts.
    fn few(&self, bursts: &mut Bursts<'_>, thread: usize, is_bursty: bool) -> Vec<Op> {
        let (allowed, mut calls) = (Vec::from_iter(self.allowed_on(thread)), Vec::new());
        for _ in 0..bursts.rng.usize(1..=MOST_BURSTS) {
            let operation = allowed[bursts.rng.usize(..allowed.len())];
            if is_bursty {
                calls.extend(bursts.burst(operation));
            } else {
                calls.push(bursts.single(operation));
            }
        }
        calls
    }
}

struct Bursts<'a> {
    rng: &'a mut Rng,
    draw: Draw,
    edge: usize,
    /// How many keys have been used, from 0 up.
    keys: u64,
}

impl Bursts<'_> {
    /// Each call has another key: new ones, or those from the start again.
    fn burst(&mut self, operation: &Operation<Op>) -> Vec<Op> {
        let length = match self.rng.u32(..8) {
            0 => self.rng.usize(1..=3),
            1 => self.edge * self.rng.usize(2..=3) / 4 + self.rng.usize(..=1),
            _ => self.edge + 1 - self.rng.usize(..=3).min(self.edge),
        };
        let first = if self.rng.bool() { self.keys } else { 0 };
        self.run(operation, first..first + length as u64)
    }

    /// A call for each key.
    fn run(&mut self, operation: &Operation<Op>, keys: Range<u64>) -> Vec<Op> {
        self.keys = self.keys.max(keys.end);
        keys.map(|key| self.draw.with_key(key, &*operation.generate)).collect()
    }

    /// Its key is the first, the last or the next, so that calls collide.
    fn single(&mut self, operation: &Operation<Op>) -> Op {
        let key = [0, self.keys.saturating_sub(1), self.keys][self.rng.usize(..3)];
        self.draw.with_key(key, &*operation.generate)
    }
}
