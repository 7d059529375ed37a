//! A total order of all the calls, which keeps the [`Fixed`] orders and some edges.
//!
//! **Idea.** To add an edge from `a` to an earlier `b`, only the calls between them matter: any path
//! from `b` to `a` runs through those. If there is none, either `b` and the calls there that must
//! follow it move to just after `a`, or `a` and those that must precede it move to just before `b`,
//! whichever are fewer.
//!
//! ```text
//! before   b x y a        b precedes y
//! after    a b x y        a alone moves, rather than b and y
//! ```
//!
//! **Why it is right.** The calls that move keep their own order, and so do the rest. A call that is
//! passed need not follow one that moves later, nor precede one that moves earlier, or it would have
//! moved too. Taking an edge away moves nothing.
//!
//! **Cost.** Linear in the calls between `b` and `a`, and in their edges.
//!
//! **Source.** Marchetti-Spaccamela, Nanni and Rohnert, "Maintaining a Topological Order under Edge
//! Insertions", 1996.

use std::ops::Range;

use super::fixed::Fixed;
use crate::check::budget::bytes_of;
use crate::check::result::NONE;
use crate::history::NEVER;

/// A literal: the first call comes before the second.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Before(pub u32, pub u32);

impl Before {
    pub fn reversed(self) -> Self {
        Self(self.1, self.0)
    }
}

/// An edge, with the numbers of the previous edge from its first call, and to its second.
#[derive(Clone, Copy)]
struct Listed {
    edge: Before,
    previous_from: u32,
    previous_to: u32,
}

/// How a call must follow the one at which a scan began: through the call at this offset, by this
/// edge or by a fixed order, and with this many edges in all.
#[derive(Clone, Copy)]
struct Path {
    through: u32,
    edge: u32,
    edges: u32,
}

const NO_PATH: Path = Path { through: NONE, edge: NONE, edges: u32::MAX };

/// The calls at `places` were parted into two groups, each in its old order and with its old places.
#[derive(Default)]
pub(super) struct Shift {
    pub places: Range<usize>,
    pub earlier: Vec<(u32, u32)>,
    pub later: Vec<(u32, u32)>,
}

pub(super) struct TotalOrder<'a> {
    pub fixed: &'a Fixed,
    pub calls: Vec<u32>,
    places: Vec<u32>,
    /// Numbered in the order they were added.
    edges: Vec<Listed>,
    last_from: Vec<u32>,
    last_to: Vec<u32>,
    /// What the last scans found, for each call that they went over.
    paths: Vec<Path>,
    leads: Vec<bool>,
}

impl<'a> TotalOrder<'a> {
    pub fn new(fixed: &'a Fixed, calls: Vec<u32>) -> Self {
        let mut places = vec![0; calls.len()];
        (0..).zip(&calls).for_each(|(place, &call)| places[call as usize] = place);
        let (last_from, last_to) = (vec![NONE; calls.len()], vec![NONE; calls.len()]);
        let (edges, paths, leads) = Default::default();
        Self { fixed, calls, places, edges, last_from, last_to, paths, leads }
    }

    pub fn place(&self, call: u32) -> u32 {
        self.places[call as usize]
    }

    pub fn has(&self, Before(first, second): Before) -> bool {
        self.place(first) < self.place(second)
    }

    pub fn distance(&self, Before(first, second): Before) -> u32 {
        self.place(first).abs_diff(self.place(second))
    }

    pub fn edge(&self, number: u32) -> Before {
        self.edges[number as usize].edge
    }

    /// Whether `wanted`, which the total order lacks, would close a cycle. If so, the other edges
    /// on one are appended to `cycle`.
    pub fn forbids(&mut self, wanted: Before, cycle: &mut Vec<u32>) -> bool {
        self.find_followers(self.between(wanted), true);
        let mut path = self.paths[self.paths.len() - 1];
        let is_forbidden = path.edges != NO_PATH.edges;
        while path.through != NONE {
            cycle.extend(Some(path.edge).filter(|&edge| edge != NONE));
            path = self.paths[path.through as usize];
        }
        is_forbidden
    }

    /// Adds an edge that the total order lacks and does not forbid, and says in `shift` what moved.
    pub fn add(&mut self, edge: Before, shift: &mut Shift) {
        let places = self.between(edge);
        self.find_followers(places.clone(), false);
        self.find_leaders(places.clone());
        let follows = |offset: usize| self.paths[offset].edges != NO_PATH.edges;
        let followers = (0..places.len()).filter(|&offset| follows(offset)).count();
        let leaders = self.leads.iter().filter(|&&leads| leads).count();
        // Of two, the call that lasts longer is the likelier to be out of place.
        let room = |call: u32| self.fixed.span(call).hi - self.fixed.span(call).lo;
        let followers_move = (followers, room(edge.0)) < (leaders, room(edge.1));

        shift.earlier.clear();
        shift.later.clear();
        for (offset, place) in places.clone().enumerate() {
            let is_later = if followers_move { follows(offset) } else { !self.leads[offset] };
            let group = if is_later { &mut shift.later } else { &mut shift.earlier };
            group.push((self.calls[place], place as u32));
        }
        for (place, &(call, _)) in places.clone().zip(shift.earlier.iter().chain(&shift.later)) {
            (self.calls[place], self.places[call as usize]) = (call, place as u32);
        }
        shift.places = places;

        let number = self.edges.len() as u32;
        self.edges.push(Listed {
            edge,
            previous_from: std::mem::replace(&mut self.last_from[edge.0 as usize], number),
            previous_to: std::mem::replace(&mut self.last_to[edge.1 as usize], number),
        });
    }

    /// Takes away all edges but the first `count`.
    pub fn keep_edges(&mut self, count: usize) {
        for Listed { edge, previous_from, previous_to } in self.edges.drain(count..).rev() {
            self.last_from[edge.0 as usize] = previous_from;
            self.last_to[edge.1 as usize] = previous_to;
        }
    }

    pub fn bytes(&self) -> usize {
        4 * bytes_of(&self.calls) + bytes_of(&self.edges) + bytes_of(&self.paths)
    }

    fn between(&self, Before(first, second): Before) -> Range<usize> {
        self.place(second) as usize..self.place(first) as usize + 1
    }

    /// Finds a path with few edges to each call at `places` that must follow the first of them. If
    /// it `wants_last_only`, it stops as soon as it has a path to the last.
    fn find_followers(&mut self, places: Range<usize>, wants_last_only: bool) {
        let Self { fixed, calls, edges, paths, .. } = self;
        let offset_of =
            |call: u32| (self.places[call as usize] as usize).wrapping_sub(places.start);
        paths.clear();
        paths.resize(places.len(), NO_PATH);
        paths[0].edges = 0;
        // The follower that ends first, and so precedes whatever any other does in real time.
        let (mut first_end, mut first_to_end) = (NEVER, 0);
        for (offset, &call) in calls[places.clone()].iter().enumerate() {
            let span = fixed.span(call);
            let in_time = (first_end < span.lo).then_some(first_to_end);
            let in_thread = fixed.after(call).map(offset_of).filter(|&before| before < offset);
            for through in [in_time, in_thread].into_iter().flatten() {
                if paths[through].edges < paths[offset].edges {
                    paths[offset] = Path { through: through as u32, edge: NONE, ..paths[through] };
                }
            }
            if paths[offset].edges == NO_PATH.edges {
                continue;
            }
            if wants_last_only && fixed.precedes(call, calls[places.end - 1]) {
                paths[places.len() - 1] =
                    Path { through: offset as u32, edge: NONE, ..paths[offset] };
                return;
            }
            if span.hi < first_end {
                (first_end, first_to_end) = (span.hi, offset);
            }
            let (mut number, count) = (self.last_from[call as usize], paths[offset].edges + 1);
            while let Some(listed) = edges.get(number as usize) {
                if let Some(path) = paths.get_mut(offset_of(listed.edge.1))
                    && count < path.edges
                {
                    *path = Path { through: offset as u32, edge: number, edges: count };
                }
                number = listed.previous_from;
            }
        }
    }

    /// Marks each call at `places` that must precede the last of them.
    fn find_leaders(&mut self, places: Range<usize>) {
        let Self { fixed, calls, edges, leads, .. } = self;
        let offset_of =
            |call: u32| (self.places[call as usize] as usize).wrapping_sub(places.start);
        leads.clear();
        leads.resize(places.len(), false);
        leads[places.len() - 1] = true;
        let mut last_start = 0;
        for (offset, &call) in calls[places.clone()].iter().enumerate().rev() {
            let span = fixed.span(call);
            leads[offset] |= span.hi < last_start;
            if !leads[offset] {
                continue;
            }
            last_start = last_start.max(span.lo);
            let listed = |number: u32| edges.get(number as usize);
            let into = std::iter::successors(listed(self.last_to[call as usize]), |it| {
                listed(it.previous_to)
            });
            for before in into.map(|listed| listed.edge.0).chain(fixed.after(call)) {
                if let Some(leads) = leads.get_mut(offset_of(before)) {
                    *leads = true;
                }
            }
        }
    }
}
