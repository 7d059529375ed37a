//! Data races: two accesses to the same bytes, of which one writes, one is not atomic, and neither
//! happens before the other.

use std::ops::Range;

use crate::memory::Touch;
use crate::scheduler::state::checks::Checks;
use crate::scheduler::state::word_map::LONGEST_ACCESS;
use crate::scheduler::state::world::World;
use crate::{Access, Cut, Fault, Kind};

impl World {
    /// Checks and records an access for which the running thread has just ticked.
    pub(super) fn touch(&mut self, range: &Range<usize>, access: Access) {
        self.record.cuts.add_if(range.len() > LONGEST_ACCESS, Cut::LongAccess);
        let Checks { memory, touches, .. } = &mut self.checks;
        let (clock, mut has_rival) = (memory.clock(self.current), false);
        touches.insert(range, |_, word, bytes| {
            let touch = touch(access, bytes);
            has_rival |= word.rival(&touch, clock).is_some();
            word.add(touch, clock);
        });
        if has_rival {
            self.check_races(range, access);
        }
    }

    pub(super) fn check_races(&mut self, range: &Range<usize>, later: Access) {
        let Checks { memory, touches, .. } = &mut self.checks;
        let (clock, mut rival) = (memory.tick(self.current), None);
        touches
            .update(range, |word, bytes| rival = rival.or(word.rival(&touch(later, bytes), clock)));
        if let Some(Touch { site: earlier, .. }) = rival
            && !self.notice_unseen_writes()
        {
            self.note_fault(Fault::Race { address: range.start, earlier, later });
        }
    }
}

fn touch(access: Access, bytes: u8) -> Touch<Access> {
    let is_atomic = access.kind.is_some_and(Kind::is_atomic);
    Touch {
        thread: access.moment.thread.into(),
        writes: access.writes,
        is_atomic,
        bytes,
        site: access,
    }
}
