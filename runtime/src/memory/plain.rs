//! Data races.

use smallvec::SmallVec;

use super::clock::{Clock, Time};

/// An access to one place, of up to eight bytes.
#[derive(Clone, Copy, Debug)]
pub struct Touch<Site> {
    /// Who made it.
    pub thread: usize,
    /// Whether it writes.
    pub writes: bool,
    /// Two atomic accesses never race, but one can with a plain access.
    pub is_atomic: bool,
    /// A bit for each of the place's bytes that it covers.
    pub bytes: u8,
    /// The caller's way to say where in the code it was.
    pub site: Site,
}

impl<Site> Touch<Site> {
    fn conflicts_with(&self, other: &Self) -> bool {
        self.bytes & other.bytes != 0
            && (self.writes || other.writes)
            && !(self.is_atomic && other.is_atomic)
    }

    /// Whether all that conflicts with `other` conflicts with this too.
    fn covers(&self, other: &Self) -> bool {
        other.bytes & !self.bytes == 0
            && (self.writes || !other.writes)
            && (other.is_atomic || !self.is_atomic)
    }
}

/// The accesses to one place that a later one could race with. Each method's `clock` is from the
/// access's own [`Memory::tick`](super::Memory::tick).
#[derive(Clone, Debug)]
pub struct Plain<Site>(SmallVec<[(Touch<Site>, Time); 2]>);

impl<Site> Default for Plain<Site> {
    fn default() -> Self {
        Self(SmallVec::new())
    }
}

impl<Site: Copy> Plain<Site> {
    /// An earlier access that conflicts with `touch` and does not happen before it.
    pub fn rival(&self, touch: &Touch<Site>, clock: &Clock) -> Option<Touch<Site>> {
        let unordered = self.0.iter().filter(|(earlier, time)| *time > clock.get(earlier.thread));
        unordered.map(|(earlier, _)| *earlier).find(|earlier| earlier.conflicts_with(touch))
    }

    /// Whether it keeps an access of another thread's.
    pub fn has_other_than(&self, thread: usize) -> bool {
        self.0.iter().any(|(touch, _)| touch.thread != thread)
    }

    /// Records an access. Whatever races with one that it covers and follows, races with it too.
    pub fn add(&mut self, touch: Touch<Site>, clock: &Clock) {
        self.0
            .retain(|(earlier, time)| *time > clock.get(earlier.thread) || !touch.covers(earlier));
        self.0.push((touch, clock.get(touch.thread)));
    }
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;

    #[test]
    fn it_finds_a_rival_just_when_a_list_of_all_accesses_has_one() {
        for seed in 0..2000 {
            let rng = &mut Rng::with_seed(seed);
            let mut clocks: [Clock; 3] = Default::default();
            let (mut kept, mut all) = (Plain::default(), Vec::<(Touch<()>, Time)>::new());
            for _ in 0..8 {
                let (thread, known) = (rng.usize(..3), clocks[rng.usize(..3)].clone());
                let clock = &mut clocks[thread];
                clock.set(thread, clock.get(thread) + 1);
                if rng.bool() {
                    clock.join(&known);
                }
                let (writes, is_atomic, bytes) = (rng.bool(), rng.bool(), rng.u8(1..4));
                let touch = Touch { thread, writes, is_atomic, bytes, site: () };
                let races = all.iter().any(|(earlier, time)| {
                    *time > clock.get(earlier.thread)
                        && earlier.bytes & bytes != 0
                        && (earlier.writes || writes)
                        && !(earlier.is_atomic && is_atomic)
                });
                assert_eq!(kept.rival(&touch, clock).is_some(), races, "seed {seed}");
                kept.add(touch, clock);
                all.push((touch, clock.get(thread)));
            }
        }
    }
}
