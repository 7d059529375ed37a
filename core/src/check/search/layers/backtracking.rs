//! How wide the layered search is, and how far it backs up.

use super::discards::Discards;
use super::layer::Layer;
use crate::check::budget::Budget;

/// The width, and the *reach*, which is how many layers to back up, at first.
const FIRST_WIDTH: usize = 4;
const FIRST_REACH: u32 = 4;

pub(super) struct Backtracking {
    first_width: usize,
    first_reach: u32,
    /// How often the width and the reach have been doubled.
    widenings: u32,
    /// The deepest layer that was empty, or at which the search narrowed.
    last_change: u32,
    /// Layers to back up to, each with the number of back links after it. The first is the last
    /// complete one, and the rest lie ever closer together.
    kept: Vec<(Layer, usize)>,
}

impl Backtracking {
    pub fn new(budget: Budget<'_>) -> Self {
        Self {
            first_width: budget.threshold("first layer's width", FIRST_WIDTH).max(1),
            first_reach: budget.threshold("layers backed up", FIRST_REACH).max(1),
            widenings: 0,
            last_change: 0,
            kept: Vec::new(),
        }
    }

    pub fn width(&self) -> usize {
        self.first_width.saturating_mul(2_usize.saturating_pow(self.widenings))
    }

    fn reach(&self) -> u32 {
        self.first_reach.saturating_mul(2_u32.saturating_pow(self.widenings))
    }

    pub fn kept(&self) -> impl Iterator<Item = &Layer> {
        self.kept.iter().map(|(layer, _)| layer)
    }

    /// Takes a layer that has been expanded.
    pub fn pass(
        &mut self,
        layer: Layer,
        is_next_complete: bool,
        back_links: usize,
        discards: &Discards,
    ) {
        let depth = layer.depth;
        // The search narrows once it is as far past the last empty layer as it would back up.
        if depth.saturating_sub(self.last_change) > self.reach() {
            (self.widenings, self.last_change) = (self.widenings.saturating_sub(1), depth);
        }
        if is_next_complete {
            return layer.discard(discards);
        }
        self.kept.push((layer, back_links));
        // The more often two divides a layer's depth, the longer it is kept.
        let is_needless = |(kept, _): &mut (Layer, usize)| {
            let is_old = u64::from(depth - kept.depth) >= 8 << kept.depth.trailing_zeros();
            !kept.is_complete && (is_old || !kept.depth.is_multiple_of(self.first_reach))
        };
        self.kept.extract_if(.., is_needless).for_each(|(layer, _)| layer.discard(discards));
    }

    /// The layer to start again from, now that the one at `depth` is empty.
    pub fn back_up(&mut self, depth: u32) -> (Layer, usize) {
        self.widenings += 1;
        self.last_change = self.last_change.max(depth);
        let deepest = depth.saturating_sub(self.reach());
        self.kept.truncate(self.kept.partition_point(|(kept, _)| kept.depth <= deepest).max(1));
        let (mut layer, back_links) = self.kept.pop().expect("the last whole layer is kept");
        layer.reopen();
        (layer, back_links)
    }
}
