//! Which steps are worth a preemption.
//!
//! Two steps *conflict* if different threads take them on the same word, and the word changes. A step
//! that conflicts with none can be moved past the other threads' steps, and nothing changes. So
//! preempting before it gives nothing that preempting after it does not.
//!
//! ```text
//!     A:        pin  load head     equals     A: pin         load head
//!     B:  push                                B:       push
//! ```
//!
//! Which steps conflict is learnt from the executions, by their sites. Take the first schedule that
//! is skipped wrongly. Up to its first such conflict it equals one that is run, and so that conflict
//! is seen. A search that then starts again, until it sees nothing new, therefore misses nothing.

use foldhash::HashSet;

use crate::{Block, ChoicePoint, Event, Kind, Record, Site};

/// The sites whose steps have been seen to conflict, in the executions of one scenario.
#[derive(Clone, Debug, Default)]
pub struct Conflicts {
    sites: HashSet<Site>,
    /// The sites before which a preemption has been left out.
    skipped: HashSet<Site>,
    skipped_wrongly: bool,
    /// The [course](Record::course) that the default schedule last took.
    default_course: Option<u64>,
    /// Whether only the blocks that an execution has allocated count.
    pub(crate) is_of_new_blocks: bool,
    /// A word, with the index of an event on it. It is kept for its memory.
    uses: Vec<(usize, usize)>,
}

impl Conflicts {
    pub(crate) fn learn(&mut self, record: &Record) {
        let concurrent = record.concurrent();
        let mut uses = std::mem::take(&mut self.uses);
        uses.clear();
        record.sites_beside_plain.iter().for_each(|&site| self.add(site));
        for index in concurrent {
            let event = &record.events[index];
            match event.kind {
                Kind::Yield => self.add(event.site),
                Kind::Alloc | Kind::Free => {}
                _ if event.address != 0 => {
                    uses.extend([(event.address / size_of::<usize>(), index)])
                }
                _ => {}
            }
        }
        uses.sort_unstable_by_key(|&used| used);
        if self.is_of_new_blocks {
            let new = record.blocks.iter().filter(|block| block.allocated.is_some());
            uses = new.flat_map(|block| within(&uses, block)).copied().collect();
            uses.sort_unstable_by_key(|&used| used);
        }
        self.add_freed(&uses, record);
        for of_word in uses.chunk_by(|one, next| one.0 == next.0) {
            let events = of_word.iter().map(|&(_, index)| &record.events[index]);
            if events.clone().any(|event| !self.sites.contains(&event.site))
                && conflict(events.clone())
            {
                events.for_each(|event| self.add(event.site));
            }
        }
        self.uses = uses;
    }

    /// A step conflicts with another thread's freeing of its word. `uses` is sorted.
    fn add_freed(&mut self, uses: &[(usize, usize)], record: &Record) {
        for block in &record.blocks {
            let freed =
                block.freed.filter(|freed| record.concurrent().contains(&(freed.event as usize)));
            let Some(freed) = freed else { continue };
            for of_word in within(uses, block).chunk_by(|one, next| one.0 == next.0) {
                let events = of_word.iter().map(|&(_, index)| &record.events[index]);
                if events.clone().any(|event| event.thread != freed.thread) {
                    events.for_each(|event| self.add(event.site));
                }
            }
        }
    }

    /// Whether an execution of the default schedule went as the last one did.
    pub(crate) fn repeats_default(&mut self, record: &Record) -> bool {
        let course = record.course();
        self.default_course.replace(course).is_none_or(|last| last == course)
    }

    fn add(&mut self, site: Site) {
        self.skipped_wrongly |= self.sites.insert(site) && self.skipped.contains(&site);
    }

    /// Whether a deviation at `point` can be left out, as far as is known.
    pub(crate) fn skips(&mut self, point: &ChoicePoint) -> bool {
        let skips = point.needs_conflict && !self.sites.contains(&point.site);
        if skips {
            self.skipped.insert(point.site);
        }
        skips
    }

    /// Whether one has been left out that is now known to matter. It forgets what was left out.
    pub(crate) fn take_mistake(&mut self) -> bool {
        self.skipped.clear();
        std::mem::take(&mut self.skipped_wrongly)
    }
}

/// The part of the sorted `uses` that is in `block`.
fn within<'a>(uses: &'a [(usize, usize)], block: &Block) -> &'a [(usize, usize)] {
    let place_of = |address| uses.partition_point(|used| used.0 * size_of::<usize>() < address);
    &uses[place_of(block.range.start)..place_of(block.range.end)]
}

/// `events` are all on one word, and there is at least one.
fn conflict<'a>(mut events: impl Iterator<Item = &'a Event> + Clone) -> bool {
    let Some(first) = events.clone().next() else { return false };
    let is_shared = events.clone().any(|event| event.thread != first.thread);
    // A write without a hook shows only in what the loads find.
    let changes = |event: &Event| event.kind != Kind::Load || event.read != first.read;
    is_shared && events.any(changes)
}
