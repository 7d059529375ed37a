//! The complete search: about one execution for each class of equivalent ones.
//!
//! Two executions are equivalent if each load reads the same store, and each atomic's stores have the
//! same order. The memory model lets a load read an old store, and a store go before others. So one fixed
//! schedule, with every such *pick*, reaches each class in which no load reads a store that is made later.
//!
//! For the rest, a thread's next [transition](crate::graph::Transition) may be *postponed*: the thread
//! waits for a new store, and must then read one. So each class lies under just one branch:
//!
//! ```text
//!                  A: load x        B: store x 1
//!
//!     A reads 0, B stores           A is postponed, B stores, A reads 1
//! ```
//!
//! The second branch is taken only if the transition is *contested*: under the first, some thread made a
//! store that it could have read. That is dynamic partial order reduction (Flanagan and Godefroid, POPL
//! 2005), and the wait is a sleep set. Stores that are made later stand in for the backward revisits of
//! Kokologiannakis et al., "Truly stateless, optimal dynamic partial order reduction", POPL 2022.
//!
//! An execution is *dropped* when a postponed transition reads nothing new, or a loop comes round with
//! nothing changed. Nothing is tried after that, so no contest would show, and the transition counts as
//! contested. It has all its loads in one piece so that a retry is postponed from its start: they can
//! still read then what they could before.

use crate::graph::{Pick, Postponement, Reduction, Transition, Use};
use crate::record::members;
use crate::search::Search;
use crate::{Cut, Cuts, Deviation, Plan, Record};

/// Every execution that the memory model allows, up to equivalence, depth first.
#[derive(Debug)]
pub struct Complete {
    plan: Plan,
    /// The decisions of the last execution.
    path: Vec<Node>,
    executions: u64,
    cuts: Cuts,
}

#[derive(Debug)]
struct Node {
    decision: Decision,
    /// The executions before its first branch, and before the current one.
    first_began: u64,
    current_began: u64,
}

#[derive(Debug)]
enum Decision {
    Transition { transition: Transition, postponement: Postponement, is_postponed: bool },
    Pick { pick: Pick, taken: Option<u8>, left: u64 },
}

impl Decision {
    /// How many branches are finished, and how many are known to come after the current one.
    fn branches(&self) -> (u32, u32) {
        match self {
            Self::Transition { is_postponed: true, .. } => (1, 0),
            Self::Transition { transition, .. } => {
                (0, u32::from(transition.is_contested && transition.can_wait))
            }
            Self::Pick { pick, left, .. } => {
                ((pick.choices & !left).count_ones(), left.count_ones())
            }
        }
    }

    fn take_next_branch(&mut self) {
        match self {
            Self::Transition { is_postponed, .. } => *is_postponed = true,
            Self::Pick { taken, left, .. } => {
                *taken = members(*left).next();
                *left &= *left - 1;
            }
        }
    }
}

impl Complete {
    /// Its plans are like `root`, which has no deviations.
    pub fn new(reduction: Reduction, root: Plan) -> Self {
        let plan = Plan { reduction: Some(reduction), ..root };
        Self { plan, path: Vec::new(), executions: 0, cuts: Cuts::default() }
    }

    /// What it has left out or assumed.
    pub fn cuts(&self) -> Cuts {
        self.cuts
    }

    /// How many it has made.
    pub fn executions(&self) -> u64 {
        self.executions
    }

    /// An estimate of the share of its executions that it has made. Each branch that is left is taken to be as
    /// large as its earlier siblings, after Kilby et al., "Estimating search tree size", AAAI 2006.
    pub fn share(&self) -> f64 {
        let size = self.path.iter().rev().fold(1.0, |current, node| {
            let (finished, left) = node.decision.branches();
            let known = (node.current_began - node.first_began) as f64 + current;
            known * f64::from(finished + 1 + left) / f64::from(finished + 1)
        });
        self.executions as f64 / size.max(self.executions as f64)
    }

    fn reduction(&mut self) -> &mut Reduction {
        self.plan.reduction.get_or_insert_default()
    }

    /// Adds the decisions that are new, and gives `None` if an earlier one is not met again.
    fn follow(&mut self, record: &Record) -> Option<()> {
        let (graph, mut at) = (&record.graph, 0);
        let branched_within =
            self.path.iter().rposition(|node| matches!(node.decision, Decision::Transition { .. }));
        for (index, made) in graph.transitions.iter().enumerate() {
            while let Some(Node {
                decision: Decision::Transition { is_postponed: true, .. }, ..
            }) = self.path.get(at)
            {
                at += 1;
            }
            if at == self.path.len() {
                let earlier =
                    made.waited.map(|it| self.reduction().postponements[it].footprint.clone());
                let postponement = Postponement {
                    transition: index,
                    thread: made.thread,
                    footprint: earlier.unwrap_or_default(),
                };
                self.add(Decision::Transition {
                    transition: made.clone(),
                    postponement,
                    is_postponed: false,
                });
            }
            let Decision::Transition { transition, postponement, .. } = &mut self.path[at].decision
            else {
                return None;
            };
            ((transition.thread, transition.site) == (made.thread, made.site)).then_some(())?;
            transition.is_contested |= made.is_contested;
            if Some(at) >= branched_within {
                widen(&mut postponement.footprint, &graph.uses[made.uses.clone()]);
            }
            at += 1;
            for offered in &graph.picks[made.picks.clone()] {
                match self.path.get(at).map(|node| &node.decision) {
                    Some(Decision::Pick { pick, .. }) if pick == offered => {}
                    Some(_) => return None,
                    None => self.add(Decision::Pick {
                        pick: *offered,
                        taken: None,
                        left: offered.choices,
                    }),
                }
                at += 1;
            }
        }
        let is_postponed =
            |node: &Node| matches!(node.decision, Decision::Transition { is_postponed: true, .. });
        self.path[at..].iter().all(is_postponed).then_some(())
    }

    fn add(&mut self, decision: Decision) {
        self.path.push(Node {
            decision,
            first_began: self.executions,
            current_began: self.executions,
        });
    }
}

fn widen(footprint: &mut Vec<Use>, uses: &[Use]) {
    for used in uses {
        if !footprint.contains(used) {
            footprint.push(used.clone());
        }
    }
}

impl Search for Complete {
    fn next_plan(&mut self) -> Option<&Plan> {
        if self.executions == 0 {
            return Some(&self.plan);
        }
        let (mut deviations, mut postponements) =
            (self.plan.deviations.len(), self.reduction().postponements.len());
        let node = loop {
            let node = self.path.last_mut()?;
            match node.decision {
                Decision::Transition { is_postponed, .. } => {
                    postponements -= usize::from(is_postponed)
                }
                Decision::Pick { taken, .. } => deviations -= usize::from(taken.is_some()),
            }
            if node.decision.branches().1 > 0 {
                break node;
            }
            self.path.pop();
        };
        node.decision.take_next_branch();
        node.current_began = self.executions;
        let reduction = self.plan.reduction.get_or_insert_default();
        self.plan.deviations.truncate(deviations);
        reduction.postponements.truncate(postponements);
        match &node.decision {
            Decision::Transition { postponement, .. } => {
                reduction.postponements.push(postponement.clone())
            }
            Decision::Pick { pick, taken, .. } => {
                self.plan.deviations.extend(taken.map(|choice| Deviation { at: pick.at, choice }));
            }
        }
        Some(&self.plan)
    }

    fn learn(&mut self, record: &Record) {
        self.cuts |= record.cuts | record.graph.cuts;
        self.cuts.add_if(record.entropy.is_some(), Cut::Randomness);
        self.cuts.add_if(!record.sites_beside_plain.is_empty(), Cut::Volatile);
        if self.follow(record).is_none() {
            self.cuts.add(Cut::Diverged);
            self.path.clear();
        }
        self.executions += 1;
    }
}
