//! Every outcome that a program may have, by trying every execution graph against the axioms of RC11
//! (Lahav, Vafeiadis, Kang, Hur and Dreyer, "Repairing sequential consistency in C/C++11", PLDI 2017).
//!
//! The relations have the paper's names. Release sequences are C++20's, which only read-modify-writes
//! continue. A wait counts as an Acquire load, and a signal as a Release store.

use std::collections::BTreeSet;
use std::sync::atomic::Ordering::{self, *};

use super::program::{Instruction, Outcome, VARIABLES, Variable};
use super::relation::Relation;

#[derive(Clone, Copy, Debug)]
pub struct Rules {
    /// Whether a load may read a store that can only run after it. C++20 says yes, and RC11 no.
    pub load_buffering: bool,
    /// Whether the order of SeqCst operations must respect what the paper asks of it.
    pub paper: bool,
    /// Whether it must respect what C++20's wording asks, which differs in a few corners.
    pub wording: bool,
}

impl Rules {
    /// What a runner should reach: all that no reading forbids and that needs no load buffering.
    pub const RUNNABLE: Self = Self { load_buffering: false, paper: true, wording: true };
}

#[derive(Clone, Copy)]
struct Event {
    thread: usize,
    instruction: Instruction,
    variable: Option<Variable>,
    order: Ordering,
    reads: bool,
    writes: bool,
}

impl Event {
    /// The events that an instruction can be: a CAS succeeds or fails.
    fn all(thread: usize, instruction: Instruction) -> Vec<Self> {
        use Instruction::*;
        let event = |variable, order, reads, writes| Self {
            thread,
            instruction,
            variable,
            order,
            reads,
            writes,
        };
        match instruction {
            Load(x, order) => vec![event(Some(x), order, true, false)],
            Store(x, _, order) => vec![event(Some(x), order, false, true)],
            Swap(x, _, order) | Add(x, _, order) => vec![event(Some(x), order, true, true)],
            Cas(x, _, _, success, failure) => {
                vec![event(Some(x), success, true, true), event(Some(x), failure, true, false)]
            }
            Fence(order) => vec![event(None, order, false, false)],
            Signal(x) => vec![event(Some(x), Release, false, true)],
            WaitIf(x) | WaitWhile(x) => vec![event(Some(x), Acquire, true, false)],
        }
    }

    fn written_over(&self, old: u64) -> u64 {
        use Instruction::*;
        match self.instruction {
            Store(_, new, _) | Swap(_, new, _) | Cas(_, _, new, ..) => new,
            Add(_, amount, _) => old + amount,
            Signal(_) => 1,
            _ => unreachable!("it does not write"),
        }
    }

    fn can_find(&self, value: u64) -> bool {
        match self.instruction {
            Instruction::Cas(_, expected, ..) => self.writes == (value == expected),
            Instruction::WaitWhile(_) => value != 0,
            _ => true,
        }
    }
}

pub fn outcomes(program: &[Vec<Instruction>], rules: Rules) -> BTreeSet<Outcome> {
    classes(program, rules, false).into_iter().collect()
}

/// The outcome of each consistent graph. Unless `repeats`, one for each outcome is enough.
pub fn classes(program: &[Vec<Instruction>], rules: Rules, repeats: bool) -> Vec<Outcome> {
    let instructions = program.iter().enumerate().flat_map(|(thread, instructions)| {
        instructions.iter().map(move |&instruction| Event::all(thread, instruction))
    });
    let mut outcomes = Vec::new();
    for events in product(instructions) {
        let writes_to = |variable| -> Vec<_> {
            let writes = |&e: &usize| events[e].writes && events[e].variable == Some(variable);
            (0..events.len()).filter(writes).collect()
        };
        for writes in product((0..VARIABLES).map(|variable| permutations(&writes_to(variable)))) {
            let places = events.iter().enumerate().map(|(index, event)| match event.variable {
                None => vec![0],
                Some(x) if event.writes => {
                    Vec::from_iter(writes[x].iter().position(|&w| w == index))
                }
                Some(x) => (0..=writes[x].len()).collect(),
            });
            for places in product(places) {
                let graph = Graph { events: &events, writes: &writes, places };
                let new = graph.outcome().filter(|outcome| repeats || !outcomes.contains(outcome));
                outcomes.extend(new.filter(|_| graph.is_consistent(rules)));
            }
        }
    }
    outcomes
}

struct Graph<'a> {
    events: &'a [Event],
    /// Each variable's writes, in modification order.
    writes: &'a [Vec<usize>],
    /// For each access, how many of those come before it. It reads the last of them, or else the
    /// initial 0. So a read-modify-write is atomic by construction.
    places: Vec<usize>,
}

impl Graph<'_> {
    /// Nothing, if some instruction would not have acted as its event says.
    fn outcome(&self) -> Option<Outcome> {
        let after =
            |writes: &[usize]| writes.iter().fold(0, |old, &w| self.events[w].written_over(old));
        let mut reads = Vec::new();
        for (event, &place) in self.events.iter().zip(&self.places).filter(|(event, _)| event.reads)
        {
            let value = after(&self.writes[event.variable?][..place]);
            reads.push(event.can_find(value).then_some(value)?);
        }
        Some(Outcome { reads, memory: std::array::from_fn(|x| after(&self.writes[x])) })
    }

    fn is_consistent(&self, rules: Rules) -> bool {
        let (events, places) = (self.events, &self.places);
        let pairs = |holds: &dyn Fn(usize, usize) -> bool| Relation::of(events.len(), holds);
        let only = |holds: fn(&Event) -> bool| pairs(&|a, b| a == b && holds(&events[a]));
        let same_variable = |a: usize, b: usize| {
            events[a].variable.is_some() && events[a].variable == events[b].variable
        };

        let sb = pairs(&|a, b| a < b && events[a].thread == events[b].thread);
        let rf = pairs(&|a, b| {
            same_variable(a, b) && events[a].writes && events[b].reads && places[b] == places[a] + 1
        });
        let mo_or_rb = pairs(&|a, b| {
            same_variable(a, b) && a != b && events[b].writes && places[a] <= places[b]
        });
        let eco = (rf | mo_or_rb).plus();

        let fences = only(|event| event.variable.is_none());
        let releases = only(|event| matches!(event.order, Release | AcqRel | SeqCst));
        let acquires = only(|event| matches!(event.order, Acquire | AcqRel | SeqCst));
        // A chain of `rf` can only pass through read-modify-writes, so it is a release sequence.
        let sw = releases * (fences * sb).maybe() * rf.plus() * (sb * fences).maybe() * acquires;
        let hb = (sb | sw).plus();
        let is_coherent = (hb * eco.maybe()).is_irreflexive();
        if !is_coherent || !(rules.load_buffering || (sb | rf).is_acyclic()) {
            return false;
        }

        let sc = only(|event| event.order == SeqCst);
        let sc_fences = sc & fences;
        let (from, to) = (sc | (sc_fences * hb), sc | (hb * sc_fences));
        let mut psc = pairs(&|_, _| false);
        if rules.paper {
            let sb_elsewhere = sb & pairs(&|a, b| !same_variable(a, b));
            let scb =
                sb | (sb_elsewhere * hb * sb_elsewhere) | (hb & pairs(&same_variable)) | mo_or_rb;
            psc = psc | (from * scb * to) | (sc_fences * (hb | (hb * eco * hb)) * sc_fences);
        }
        if rules.wording {
            // "Strongly happens before", and "coherence-ordered before".
            psc = psc | (sc * (sb | (sb * hb * sb)) * sc) | (from * eco * to);
        }
        psc.is_acyclic()
    }
}

/// Every way to take one item from each list.
fn product<T: Clone>(lists: impl Iterator<Item = Vec<T>>) -> Vec<Vec<T>> {
    lists.fold(vec![Vec::new()], |prefixes, list| {
        let extend = |prefix: &Vec<T>| -> Vec<Vec<T>> {
            list.iter().map(|item| prefix.iter().chain([item]).cloned().collect()).collect()
        };
        prefixes.iter().flat_map(extend).collect()
    })
}

fn permutations(items: &[usize]) -> Vec<Vec<usize>> {
    let Some((&first, rest)) = items.split_first() else { return vec![Vec::new()] };
    let with_first = |order: Vec<usize>| {
        (0..=order.len()).map(move |at| [&order[..at], &[first], &order[at..]].concat())
    };
    permutations(rest).into_iter().flat_map(with_first).collect()
}
