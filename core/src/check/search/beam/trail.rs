//! What the configurations of a beam have chosen, with their common past kept once.

use crate::check::budget::bytes_of;
use crate::check::finding::NONE;

/// An add, and a call that saw its value. An empty result has [`NONE`] for an add.
#[derive(Clone, Copy)]
pub(super) struct Match {
    pub add: u32,
    pub call: u32,
}

enum Segment {
    After(u32, Match),
    Join(u32, u32),
}

/// A *trail* is a sequence of matches, known by a number. [`NONE`] is the empty one.
#[derive(Default)]
pub(super) struct Trails(Vec<Segment>);

impl Trails {
    pub fn extend(&mut self, trail: &mut u32, last: Match) {
        self.0.push(Segment::After(*trail, last));
        *trail = self.0.len() as u32 - 1;
    }

    pub fn join(&mut self, first: u32, second: u32) -> u32 {
        self.0.push(Segment::Join(first, second));
        self.0.len() as u32 - 1
    }

    pub fn matches(&self, trail: u32) -> Vec<Match> {
        let (mut matches, mut unread) = (Vec::new(), vec![trail]);
        while let Some(trail) = unread.pop() {
            if trail == NONE {
                continue;
            }
            match self.0[trail as usize] {
                Segment::After(earlier, last) => {
                    matches.push(last);
                    unread.push(earlier);
                }
                Segment::Join(first, second) => unread.extend([first, second]),
            }
        }
        matches.reverse();
        matches
    }

    pub fn bytes(&self) -> usize {
        bytes_of(&self.0)
    }
}
