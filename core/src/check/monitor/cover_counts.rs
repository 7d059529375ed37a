//! Counts that only fall, range by range, and that tell when one reaches zero.

use crate::check::timeline::Span;

/// Children of a node. A wide, shallow tree does its work in loops that the compiler vectorises.
const WIDTH: usize = 16;
/// Within an enclosure of fewer slots, it is quicker to go through the leaves than down the tree.
const SMALL: u32 = 256;
/// The count of a slot that has been reported. No number of decrements brings it down to zero.
const SPENT: i32 = i32::MAX / 2;

/// A tree of differences. A slot's count is the sum of the entries on the way down to it, and in
/// each node below the root the least entry is zero.
pub(super) struct CoverCounts {
    /// The leaves first. The last level has one node.
    levels: Vec<Vec<i32>>,
}

impl CoverCounts {
    /// Counts that are not positive are never reported.
    pub fn new(mut counts: Vec<i32>) -> Self {
        counts.iter_mut().for_each(|count| *count = if *count > 0 { *count } else { SPENT });
        let (mut entries, mut levels) = (counts, Vec::new());
        loop {
            let len = entries.len().next_multiple_of(WIDTH);
            entries.reserve_exact(len - entries.len());
            entries.resize(len, SPENT);
            if len == WIDTH {
                levels.push(entries);
                return Self { levels };
            }
            let above = entries.as_chunks_mut().0.iter_mut().map(take_least).collect();
            levels.push(std::mem::replace(&mut entries, above));
        }
    }

    /// Takes one from each count in `span`, and reports the slots that reach zero.
    ///
    /// `enclosure` holds `span`. Every later span that meets it must lie within it, and come with an
    /// enclosure that does too.
    pub fn decrement(&mut self, span: Span, enclosure: Span, report: &mut impl FnMut(u32)) {
        if enclosure.hi - enclosure.lo < SMALL {
            self.lower_leaves(span, report);
        } else {
            self.lower(self.levels.len() - 1, 0, 0, span, report);
        }
    }

    /// Goes slot by slot. This keeps the sums right, but not the least entries. Those matter only in a
    /// node that lies within a span, and no large enclosure can meet these slots again.
    fn lower_leaves(&mut self, span: Span, report: &mut impl FnMut(u32)) {
        let (lo, hi) = (span.lo as usize, span.hi as usize);
        let [leaves, inner @ ..] = &mut self.levels[..] else { return };
        for node in lo / WIDTH..hi / WIDTH + 1 {
            let path = inner.iter().zip((0..).step_by(WIDTH.ilog2() as usize));
            let above: i32 = path.map(|(entries, shift): (_, u32)| entries[node >> shift]).sum();
            let base = node * WIDTH;
            let (first, last) = (lo.saturating_sub(base) as i32, (hi - base) as i32);
            let entries = &mut leaves.as_chunks_mut::<WIDTH>().0[node];
            let mut zeros = 0_u32;
            for (child, entry) in (0..).zip(&mut *entries) {
                let is_within = (first <= child) & (child <= last);
                *entry -= i32::from(is_within);
                zeros |= u32::from(is_within & (above + *entry == 0)) << child;
            }
            while zeros != 0 {
                entries[zeros.trailing_zeros() as usize] += SPENT;
                report(base as u32 + zeros.trailing_zeros());
                zeros &= zeros - 1;
            }
        }
    }

    /// `above` is the sum of the entries over the node. Returns what its own entry gains.
    fn lower(
        &mut self,
        level: usize,
        node: usize,
        above: i32,
        span: Span,
        report: &mut impl FnMut(u32),
    ) -> i32 {
        let shift = WIDTH.ilog2() as usize * level;
        let (lo, hi) = (span.lo as usize, span.hi as usize);
        let base = node * WIDTH;
        let mut has_changed = false;
        for child in (lo >> shift).max(base)..=(hi >> shift).min(base + WIDTH - 1) {
            let entry = self.levels[level][child];
            let is_within = lo <= child << shift && (child + 1) << shift <= hi + 1;
            let gain = if is_within && above + entry > 1 {
                -1
            } else if level == 0 {
                report(child as u32);
                SPENT
            } else {
                self.lower(level - 1, child, above + entry, span, report)
            };
            self.levels[level][child] += gain;
            has_changed |= gain != 0;
        }
        let is_root = level + 1 == self.levels.len();
        if has_changed && !is_root {
            take_least(&mut self.levels[level].as_chunks_mut().0[node])
        } else {
            0
        }
    }
}

fn take_least(entries: &mut [i32; WIDTH]) -> i32 {
    let least = entries.iter().fold(i32::MAX, |least, &entry| least.min(entry));
    entries.iter_mut().for_each(|entry| *entry -= least);
    least
}

#[cfg(test)]
mod tests {
    use crate::check::timeline::Span;

    #[test]
    fn it_reports_what_a_plain_array_would() {
        let mut rng = fastrand::Rng::with_seed(1);
        for len in [1, 16, 17, 256, 5000] {
            let mut counts: Vec<i32> = (0..len).map(|_| rng.i32(-1..40)).collect();
            let mut tree = super::CoverCounts::new(counts.clone());
            // Now and then an enclosure is cut in two.
            let mut enclosures = vec![Span { lo: 0, hi: len - 1 }];
            for _ in 0..2000 {
                let picked = rng.usize(..enclosures.len());
                let enclosure = enclosures[picked];
                let lo = rng.u32(enclosure.lo..=enclosure.hi);
                let hi = rng.u32(lo..=enclosure.hi);
                let mut reported = Vec::new();
                tree.decrement(Span { lo, hi }, enclosure, &mut |slot| reported.push(slot));
                (lo..=hi).for_each(|slot| counts[slot as usize] -= 1);
                let zeros: Vec<u32> =
                    (lo..=hi).filter(|&slot| counts[slot as usize] == 0).collect();
                assert_eq!(reported, zeros);
                if lo < enclosure.hi && rng.u8(..50) == 0 {
                    enclosures[picked].hi = lo;
                    enclosures.push(Span { lo: lo + 1, ..enclosure });
                }
            }
        }
    }
}
