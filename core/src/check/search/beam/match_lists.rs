//! What the configurations of a beam have chosen, with their common past kept once.

use crate::check::budget::bytes_of;
use crate::check::result::NONE;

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

/// Lists of matches, each known by a number. [`NONE`] is the empty one.
#[derive(Default)]
pub(super) struct MatchLists(Vec<Segment>);

impl MatchLists {
    pub fn extend(&mut self, list: &mut u32, last: Match) {
        self.0.push(Segment::After(*list, last));
        *list = self.0.len() as u32 - 1;
    }

    pub fn join(&mut self, first: u32, second: u32) -> u32 {
        self.0.push(Segment::Join(first, second));
        self.0.len() as u32 - 1
    }

    pub fn matches(&self, list: u32) -> Vec<Match> {
        let (mut matches, mut unread) = (Vec::new(), vec![list]);
        while let Some(list) = unread.pop() {
            if list == NONE {
                continue;
            }
            match self.0[list as usize] {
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
