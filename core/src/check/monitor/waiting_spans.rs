//! Spans that each wait for any one of their slots to be served. Each is called a *need*.

use std::array;

use crate::buckets::{Buckets, Places};
use crate::check::timeline::Span;

/// Children of a node in the tree of maxima.
const WIDTH: usize = 16;
/// Up to this many leaf nodes are cheaper to look through than the tree.
const NEAR: usize = 8;

/// Signed, since more processors can compare those side by side.
type MaximaNode = [i32; WIDTH];

/// Each need is met at most once, at a cost logarithmic in their number.
pub(super) struct WaitingSpans<T> {
    /// The needs' tags, by the first slot that they accept.
    tags: Buckets<T>,
    /// At the leaves, one past the last slot that each need accepts, or 0 once it is met. Above
    /// them, at least the greatest of each node's children.
    limits: Vec<Vec<MaximaNode>>,
    /// For each `WIDTH` slots, a number of leaf nodes whose needs all end before them.
    over_by: Vec<u32>,
}

impl<T: Copy + Default> WaitingSpans<T> {
    /// No need may start after `end`.
    pub fn new(end: u32, needs: impl Iterator<Item = (Span, T)> + Clone) -> Self {
        let mut places = Places::new(end as usize + 1, |tally| {
            needs.clone().for_each(|(span, _)| tally.add(span.lo, 1));
        });
        let mut tags = vec![T::default(); places.total()];
        let mut leaves = vec![[0; WIDTH]; places.total().div_ceil(WIDTH)];
        needs.for_each(|(span, tag)| {
            let place = places.next(span.lo);
            (tags[place], leaves.as_flattened_mut()[place]) = (tag, span.hi as i32 + 1);
        });
        let (tags, mut limits) = (places.into_buckets(tags), vec![leaves]);
        while let Some(below) = limits.last().filter(|nodes| nodes.len() > 1) {
            let node =
                |children: &[MaximaNode]| array::from_fn(|i| children.get(i).map_or(0, greatest));
            limits.push(below.chunks(WIDTH).map(node).collect());
        }
        let mut over_by = Vec::with_capacity(end as usize / WIDTH + 1);
        for (node, limit) in (0..).zip(limits[0].iter().map(greatest)) {
            over_by.resize(over_by.len().max((limit as usize).div_ceil(WIDTH)), node);
        }
        Self { tags, limits, over_by }
    }

    /// Meets every waiting need that accepts `slot`.
    pub fn serve(&mut self, slot: u32, met: &mut impl FnMut(T)) {
        let Some(&over) = self.over_by.get(slot as usize / WIDTH) else { return };
        let Some(last) = self.tags.count_below(slot + 1).checked_sub(1) else { return };
        // Most needs are short, so the candidates lie in a few leaf nodes, and the tree is spared.
        if last / WIDTH < over as usize + NEAR {
            for node in over as usize..last / WIDTH + 1 {
                self.visit_leaves(node, last, slot, met);
            }
        } else {
            self.visit(self.limits.len() - 1, 0, last, slot, met);
        }
    }

    /// Looks under a node at the needs up to `last`.
    fn visit(
        &mut self,
        level: usize,
        node: usize,
        last: usize,
        slot: u32,
        met: &mut impl FnMut(T),
    ) {
        if level == 0 {
            return self.visit_leaves(node, last, slot, met);
        }
        for child in self.waiting(level, node, last, slot) {
            self.visit(level - 1, child, last, slot, met);
            self.limits[level][node][child % WIDTH] = greatest(&self.limits[level - 1][child]);
        }
    }

    #[inline]
    fn visit_leaves(&mut self, node: usize, last: usize, slot: u32, met: &mut impl FnMut(T)) {
        for need in self.waiting(0, node, last, slot) {
            met(self.tags.sorted()[need]);
            self.limits[0][node][need % WIDTH] = 0;
        }
    }

    /// The node's children that may have a need up to `last` which accepts `slot`.
    #[inline]
    fn waiting(
        &self,
        level: usize,
        node: usize,
        last: usize,
        slot: u32,
    ) -> impl Iterator<Item = usize> + use<T> {
        let first = node * WIDTH;
        let children = WIDTH.min((last >> (WIDTH.ilog2() as usize * level)) + 1 - first);
        let limits = self.limits[level][node].iter().enumerate();
        let reaching =
            limits.fold(0_u32, |bits, (i, &limit)| bits | u32::from(limit > slot as i32) << i);
        let mut bits = reaching & ((1 << children) - 1);
        std::iter::from_fn(move || {
            let child = (bits != 0).then(|| first + bits.trailing_zeros() as usize)?;
            bits &= bits - 1;
            Some(child)
        })
    }
}

fn greatest(limits: &MaximaNode) -> i32 {
    limits.iter().fold(0, |greatest, &limit| greatest.max(limit))
}
