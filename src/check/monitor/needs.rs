//! Ranges of slots, each waiting for any one of its slots to be offered.

use crate::check::buckets::Buckets;
use crate::check::timeline::Span;

/// Children of a node in the tree of maxima.
const WIDTH: usize = 16;

/// Each need is met at most once, at a cost logarithmic in their number.
pub(super) struct Needs<T> {
    /// The needs' tags, by the first slot that they accept.
    tags: Buckets<(u32, T)>,
    /// At the leaves, one past the last slot that each need accepts, or 0 once it is met. Above
    /// them, the greatest of each node's children.
    limits: Vec<Vec<u32>>,
}

impl<T: Copy + Default> Needs<T> {
    /// No need may start after `end`.
    pub fn new(end: u32, needs: &[(Span, T)]) -> Self {
        let entries = needs.iter().map(|&(span, tag)| (span.lo, (span.hi + 1, tag)));
        let tags = Buckets::new(end as usize + 1, entries);
        let mut limits: Vec<Vec<u32>> =
            vec![tags.sorted().iter().map(|&(limit, _)| limit).collect()];
        while let Some(below) = limits.last().filter(|level| level.len() > WIDTH) {
            limits.push(below.chunks(WIDTH).map(greatest).collect());
        }
        Self { tags, limits }
    }

    /// Meets every waiting need that accepts `slot`.
    pub fn offer(&mut self, slot: u32, met: &mut impl FnMut(T)) {
        let started = self.tags.count_below(slot + 1);
        if started > 0 {
            self.visit(self.limits.len() - 1, 0, started - 1, slot, met);
        }
    }

    /// Looks under a node at the needs up to `last`. Returns whether any was met.
    fn visit(
        &mut self,
        level: usize,
        node: usize,
        last: usize,
        slot: u32,
        met: &mut impl FnMut(T),
    ) -> bool {
        let first = node * WIDTH;
        let stop = (first + WIDTH).min((last >> (WIDTH.ilog2() as usize * level)) + 1);
        let limits = self.limits[level][first..stop].iter().enumerate();
        let mut waiting =
            limits.fold(0_u32, |bits, (i, &limit)| bits | u32::from(limit > slot) << i);
        let mut any_met = false;
        while waiting != 0 {
            let child = first + waiting.trailing_zeros() as usize;
            waiting &= waiting - 1;
            if level == 0 {
                met(self.tags.sorted()[child].1);
                self.limits[0][child] = 0;
                any_met = true;
            } else if self.visit(level - 1, child, last, slot, met) {
                let below = &self.limits[level - 1][child * WIDTH..];
                self.limits[level][child] = greatest(&below[..below.len().min(WIDTH)]);
                any_met = true;
            }
        }
        any_met
    }
}

fn greatest(limits: &[u32]) -> u32 {
    limits.iter().fold(0, |greatest, &limit| greatest.max(limit))
}
