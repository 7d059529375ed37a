//! Tells that a thread is spinning.
//!
//! `spin_loop` has no hook, so a wait in a loop shows only as *repeats*: steps at the same site and
//! address as a recent one of the same call, which find the same value again.

use crate::Site;

/// The longest loop that is recognised. A longer one ends its turn by the count of its steps.
const REMEMBERED: usize = 64;

#[derive(Default)]
pub struct Spin {
    /// The latest distinct steps: a hash of the site and the address, and the value.
    recent: Vec<(u64, u64)>,
    oldest: usize,
    /// The repeats since the last step that was not one.
    pub repeats: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Novelty {
    Repeat,
    /// The same site and address as before, with another value.
    NewValue,
    NewPlace,
}

impl Spin {
    pub fn clear(&mut self) {
        self.recent.clear();
        (self.oldest, self.repeats) = (0, 0);
    }

    /// Whether a step here would be the next of at least so many repeats, if it found the same again. The
    /// first step after a loop is not.
    pub fn goes_on_at(&self, site: Site, address: usize, repeats: u32) -> bool {
        self.repeats >= repeats
            && self.recent.iter().any(|recent| recent.0 == site ^ address as u64)
    }

    pub fn note(&mut self, site: Site, address: usize, value: u64) -> Novelty {
        let step = (site ^ address as u64, value);
        if self.recent.contains(&step) {
            self.repeats = self.repeats.saturating_add(1);
            return Novelty::Repeat;
        }
        let is_known = self.repeats > 0 && self.recent.iter().any(|recent| recent.0 == step.0);
        self.repeats = 0;
        if self.recent.len() < REMEMBERED {
            self.recent.extend([step]);
        } else {
            self.recent[self.oldest] = step;
            self.oldest = (self.oldest + 1) % REMEMBERED;
        }
        if is_known { Novelty::NewValue } else { Novelty::NewPlace }
    }
}
