//! Which schedules to try.
//!
//! The plans of a scenario form a tree. Its root is the default schedule, and a plan's children each
//! add one deviation, at a choice point after its own last. So each schedule is in the tree once.
//!
//! ```text
//!                 A A A B B          the default
//!          ┌──────────┼──────────┐
//!      B B A A A  A B B A A  A A B B A     start with B (free), or preempt A
//!          │          │          │
//!      B A A A B  A B A A B  A A B A B     then preempt B
//! ```
//!
//! [`Systematic`] visits every plan within a bound on preemptions, as in Musuvathi and Qadeer,
//! "Iterative context bounding for systematic testing of multithreaded programs", 2007. [`Sampled`]
//! takes random paths down the tree. As in Burckhardt et al., "A randomized scheduler with
//! probabilistic guarantees of finding bugs", 2010, it relies on bugs needing few preemptions.

use fastrand::Rng;
use foldhash::HashMap;

pub use crate::complete::Complete;
pub use crate::conflicts::Conflicts;
use crate::record::members;
use crate::{ChoicePoint, Cut, Cuts, Deviation, Plan, Record, Site, Slot, Style};

/// A source of plans.
pub trait Search {
    /// The plan to run next, if any is left.
    fn next_plan(&mut self) -> Option<&Plan>;

    /// Takes in the execution of the last plan.
    fn learn(&mut self, record: &Record);
}

/// Every plan with up to so many paid choices, depth first, but for those that [`Conflicts`] shows to
/// equal another.
#[derive(Debug)]
pub struct Systematic {
    bound: usize,
    plan: Plan,
    /// For the plan and each of its ancestors, the children that are left, each with its site and
    /// its cost.
    children: Vec<Vec<(Deviation, Site, usize)>>,
    /// Where each of the plan's deviations is expected in the code.
    expected_sites: Vec<Site>,
    cuts: Cuts,
    cost: usize,
    has_begun: bool,
    was_bounded: bool,
    sites: Option<Vec<Site>>,
    /// What a free choice costs.
    fee: usize,
    conflicts: Conflicts,
}

impl Systematic {
    /// With `is_weak`, stale loads and spurious wake-ups are choices too. Plans that could never
    /// have one are then left out.
    pub fn new(bound: Option<usize>, is_weak: bool) -> Self {
        Self {
            bound: bound.unwrap_or(usize::MAX),
            plan: Plan { is_weak, ..Plan::default() },
            children: Vec::new(),
            expected_sites: Vec::new(),
            cuts: Cuts::default(),
            cost: 0,
            has_begun: false,
            was_bounded: false,
            sites: None,
            fee: 0,
            conflicts: Conflicts::default(),
        }
    }

    /// Takes paid choices only at these sites, idle or not: those of a plan that failed in a scenario
    /// much like this one.
    #[must_use]
    pub fn only_at(self, sites: Vec<Site>) -> Self {
        Self { sites: Some(sites), ..self }
    }

    /// Sets whether free choices count against the bound too. Where threads block often, those alone are
    /// too many to get through. See Emmi, Qadeer and Rakamarić, "Delay-bounded scheduling", 2011.
    #[must_use]
    pub fn counting_all(self, counts_all: bool) -> Self {
        Self { fee: counts_all.into(), ..self }
    }

    /// Starts from what an earlier search of the same scenario has learnt.
    #[must_use]
    pub fn knowing(self, conflicts: Conflicts) -> Self {
        Self { conflicts, ..self }
    }

    /// What it has learnt.
    pub fn into_conflicts(self) -> Conflicts {
        self.conflicts
    }

    /// What it has left out within its bound.
    pub fn cuts(&self) -> Cuts {
        self.cuts
    }

    /// Whether the bound has kept any plan out.
    pub fn was_bounded(&self) -> bool {
        self.was_bounded
    }
}

impl Search for Systematic {
    fn next_plan(&mut self) -> Option<&Plan> {
        while std::mem::replace(&mut self.has_begun, true) {
            let Some(children) = self.children.last_mut() else {
                if !self.conflicts.take_mistake() {
                    return None;
                }
                self.plan.deviations.clear();
                self.expected_sites.clear();
                self.cost = 0;
                break;
            };
            if let Some((deviation, site, cost)) = children.pop() {
                self.plan.deviations.truncate(self.children.len() - 1);
                self.plan.deviations.push(deviation);
                self.expected_sites.truncate(self.children.len() - 1);
                self.expected_sites.extend([site]);
                self.cost = cost;
                break;
            }
            self.children.pop();
        }
        Some(&self.plan)
    }

    fn learn(&mut self, record: &Record) {
        let is_weak = |deviation: &Deviation| deviation.at.slot == Slot::Weak;
        let owes_weak = self.plan.is_weak && !self.plan.deviations.iter().any(is_weak);
        let mut children = Vec::new();
        self.conflicts.learn(record);
        let is_as_planned = record.taken_sites == self.expected_sites
            && (!self.plan.deviations.is_empty() || self.conflicts.repeats_default(record));
        self.cuts |= record.cuts;
        self.cuts.add_if(!is_as_planned, Cut::Diverged);
        let is_wanted = |point: &&ChoicePoint| match &self.sites {
            Some(sites) if point.paid != 0 => sites.contains(&point.site),
            _ => !point.is_idle && !self.conflicts.skips(point),
        };
        for point in record.points.iter().rev().filter(is_wanted) {
            let reserve = usize::from(owes_weak && point.at.slot != Slot::Weak);
            for (choices, cost) in [(point.paid, self.cost + 1), (point.free, self.cost + self.fee)]
            {
                if cost + reserve > self.bound {
                    self.was_bounded |= choices != 0;
                } else if point.is_in_spin && !(self.sites.is_some() && point.paid != 0) {
                    self.cuts.add_if(choices != 0, Cut::Spin);
                } else if !record.has_diverged {
                    let child = |choice| (Deviation { at: point.at, choice }, point.site, cost);
                    children.extend(members(choices).map(child));
                }
            }
        }
        // The last is tried first, and a trace reads best if it starts with the first thread.
        children.sort_by_key(|(deviation, ..)| deviation.at.slot != Slot::Start);
        self.children.push(children);
    }
}

/// Random plans, without end.
#[derive(Debug)]
pub struct Sampled {
    rng: Rng,
    bound: Option<usize>,
    plan: Plan,
    /// The plans that a path may start from, with their choice points: one for each first thread.
    roots: Vec<(Vec<Deviation>, Vec<ChoicePoint>)>,
    unseen_roots: Vec<Vec<Deviation>>,
    is_at_root: bool,
    points: Vec<ChoicePoint>,
    deviations_left: usize,
    tries_lock_step: bool,
    /// A random number for each site. The site itself differs from one process to the next.
    ranks: HashMap<Site, u64>,
    conflicts: Conflicts,
}

impl Sampled {
    const DEEPEST_PATH: usize = 5;

    /// With a `bound`, no plan has more paid choices than that.
    pub fn new(seed: u64, bound: Option<usize>, is_weak: bool) -> Self {
        Self {
            rng: Rng::with_seed(seed),
            bound,
            plan: Plan { is_weak, ..Plan::default() },
            roots: Vec::new(),
            unseen_roots: vec![Vec::new()],
            is_at_root: false,
            points: Vec::new(),
            deviations_left: 0,
            tries_lock_step: false,
            ranks: HashMap::default(),
            conflicts: Conflicts::default(),
        }
    }

    /// Sets whether some plans have the threads keep in step. By default none does.
    #[must_use]
    pub fn with_lock_step(self, tries_lock_step: bool) -> Self {
        Self { tries_lock_step, ..self }
    }

    /// Sets whether to preempt mostly at steps on the execution's own blocks. In a few executions, those
    /// on globals, as a thread takes to join an epoch, would crowd them out.
    #[must_use]
    pub fn on_new_blocks(mut self, is_of_new_blocks: bool) -> Self {
        self.conflicts.is_of_new_blocks = is_of_new_blocks;
        self
    }

    /// Has the next plan start afresh, as the program may now go another way. It keeps the conflicts.
    pub fn reroot(&mut self, is_weak: bool) {
        let conflicts = std::mem::take(&mut self.conflicts);
        *self = Self { conflicts, ..Self::new(self.rng.u64(..), self.bound, is_weak) };
    }

    /// Starts a new path, or gives the plan a style that needs none.
    fn restart(&mut self) {
        let rng = &mut self.rng;
        let (deviations, points) = &self.roots[rng.usize(..self.roots.len())];
        self.plan.deviations.clone_from(deviations);
        self.plan.style = match rng.u32(..32) {
            _ if self.bound.is_some() => Style::Default,
            0 if self.tries_lock_step => Style::LockStep(rng.u32(1..=3) << rng.u32(..2)),
            1..=8 => Style::Noisy { seed: rng.u64(..), one_in: 2 << rng.u32(..7) },
            _ => Style::Default,
        };
        if self.plan.style == Style::Default {
            self.points.clone_from(points);
            let depth = rng.usize(1..=Self::DEEPEST_PATH);
            self.deviations_left = depth.min(self.bound.unwrap_or(depth));
        }
    }

    /// Adds a deviation, if there is a point for one.
    ///
    /// It mostly draws a site first, and then one of its points. The one step of a resize then has
    /// as good a chance as all the steps of a long burst.
    fn deviate(&mut self) -> Option<()> {
        self.deviations_left = self.deviations_left.checked_sub(1)?;
        let rng = &mut self.rng;
        let takes_idle = rng.u32(..4) == 0;
        let salt = if rng.u32(..4) == 0 { 0 } else { rng.u64(..) | 1 };
        let is_wanted = |point: &&ChoicePoint| {
            takes_idle || !(point.is_idle || point.is_in_spin || self.conflicts.skips(point))
        };
        let points = self.points.iter().filter(is_wanted);
        let point = points.min_by_key(|point| {
            let rank = self.ranks.entry(point.site).or_insert_with(|| rng.u64(..));
            (rank.wrapping_mul(salt), rng.u32(..))
        })?;
        let choices = point.free | point.paid;
        let choice = members(choices).nth(rng.usize(..choices.count_ones() as usize))?;
        self.plan.deviations.push(Deviation { at: point.at, choice });
        Some(())
    }
}

impl Search for Sampled {
    fn next_plan(&mut self) -> Option<&Plan> {
        self.is_at_root = !self.unseen_roots.is_empty();
        if let Some(deviations) = self.unseen_roots.pop() {
            self.plan.deviations = deviations;
        } else if self.deviate().is_none() {
            self.deviations_left = 0;
            self.restart();
            self.deviate();
        }
        Some(&self.plan)
    }

    fn learn(&mut self, record: &Record) {
        self.conflicts.learn(record);
        self.points.clear();
        let (starts, others) = (|p: &&ChoicePoint| p.at.slot == Slot::Start, &record.points);
        self.points.extend(others.iter().filter(|point| !starts(point)));
        if self.is_at_root {
            for &ChoicePoint { at, free, .. } in others.iter().filter(starts) {
                if self.roots.is_empty() {
                    let roots = members(free).map(|choice| vec![Deviation { at, choice }]);
                    self.unseen_roots.extend(roots);
                }
            }
            self.roots.push((self.plan.deviations.clone(), self.points.clone()));
        }
    }
}

/// The given plans, in turn.
#[derive(Debug)]
pub struct Listed<'a>(pub std::slice::Iter<'a, Plan>);

impl Search for Listed<'_> {
    fn next_plan(&mut self) -> Option<&Plan> {
        self.0.next()
    }

    fn learn(&mut self, _: &Record) {}
}
