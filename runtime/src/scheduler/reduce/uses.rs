//! Adds each use of something shared to the graph.

use std::ops::Range;

use crate::graph::{Reading, Use};
use crate::memory::{AtomicId, Place};
use crate::record::{members, mix};
use crate::scheduler::request::Request;
use crate::scheduler::state::world::World;
use crate::{Cut, Event, Kind};

/// Each use is compared with those before it, and nothing so long can be searched to its end anyway.
const MOST_USES: usize = 4096;
/// The places in the execution's heap blocks start here, above all addresses, and are this far apart.
const BLOCKS: usize = 1 << 62;
const BLOCK: usize = 1 << 40;
/// The place of a futex's queue is this far from its word's.
const QUEUES: usize = 1 << 61;

impl World {
    fn place_of(&self, range: &Range<usize>) -> Range<usize> {
        let mut blocks = self.record.blocks.iter().enumerate().rev();
        let own = blocks.find_map(|(index, block)| {
            let allocated = block.allocated.filter(|_| block.range.contains(&range.start))?;
            // Those of the warm-up differ in number. To take two for one only costs executions.
            let number = index.checked_sub(self.reducer.warm_blocks).unwrap_or_else(|| {
                let site = self.record.events[allocated.event as usize].site;
                (mix(site, allocated.thread.into()) >> 45) as usize | 1 << 19
            });
            Some(BLOCKS + number * BLOCK + range.start - block.range.start)
        });
        let start = own.unwrap_or(range.start);
        start..start + range.len()
    }

    /// Notes an atomic operation that has just been made.
    pub fn use_atomic(
        &mut self,
        atomic: AtomicId,
        request: &Request,
        event: &Event,
        may_be_stale: bool,
    ) {
        let range = &(request.address..request.address + usize::from(request.size));
        let writes = matches!(event.kind, Kind::Store | Kind::Update(_));
        let reading = match event.kind {
            _ if !may_be_stale => Reading::Latest,
            Kind::Store => Reading::Nothing,
            _ => Reading::Any,
        };
        let place = self.place_of(range);
        if writes
            && !event.is_standard
            && self.test.is_none()
            && place.start < BLOCKS
            && self.stack_of(range.start).is_none()
        {
            self.cut_reduction(Cut::Statics);
        }
        if request
            .access(event.read)
            .written()
            .is_some_and(|it| self.stack_of(it as usize).is_some())
        {
            self.note_identity();
        }
        let own = Some(self.record.events.len() as u32);
        let store = if writes { own } else { event.reads_from };
        let thread = self.reducer.thread(self.current);
        if writes && event.is_standard {
            thread.run.clear();
            thread.woken_in_vain.retain(|&futex| futex != range.start);
        }
        let is_failed_lock =
            event.kind == Kind::FailedCas && !event.is_standard && request.is_like_mutex();
        thread.run.failed_lock = is_failed_lock.then_some(range.start);
        let call = thread.call;
        self.reducer.accesses.extend(call.map(|call| (call, atomic, store)));
        if let (Kind::FailedCas, Some(expected)) = (event.kind, request.expected()) {
            self.contest_update(&place, expected);
        }
        let source =
            self.reducer.transition_of(event.reads_from).filter(|_| reading == Reading::Any);
        let replaced = matches!(event.kind, Kind::Update(_)).then_some(event.read);
        self.add_use(place, reading, writes, source, replaced);
    }

    /// Notes a step outside the memory model, such as a volatile access or the taking of a C lock.
    pub fn use_in_order(&mut self, range: &Range<usize>, writes: bool) {
        if self.reducer.is_on && !self.is_alone() {
            self.add_use(self.place_of(range), Reading::Latest, writes, None, None);
        }
    }

    /// Notes that a thread waits on or wakes the futex at this address.
    pub fn use_queue(&mut self, address: usize) {
        if self.reducer.is_on && !self.is_alone() {
            let start = self.place_of(&(address..address + 1)).start + QUEUES;
            self.add_use(start..start + 1, Reading::Latest, true, None, None);
        }
    }

    /// `source` is the transition whose store it reads, where it had a choice.
    pub(super) fn add_use(
        &mut self,
        place: Range<usize>,
        reading: Reading,
        writes: bool,
        source: Option<usize>,
        replaced: Option<u64>,
    ) {
        if self.reducer.uses.len() == MOST_USES {
            self.cut_reduction(Cut::LongExecution);
            return self.drop_execution();
        }
        let used = Use { place, reading, writes, depth: self.transition().uses.len() };
        let own = self.reducer.transitions.len() - 1;
        if writes || reading == Reading::Latest {
            self.take_last_step();
            self.contest(&used);
            self.end_waits(&used);
            for index in 0..self.reducer.uses.len() {
                if self.record.graph.uses[index].is_ordered_with(&used) {
                    self.follow(self.reducer.uses[index].0);
                }
            }
        }
        if let Some(source) = source {
            self.follow(source);
            // A load could have read an older store, so that a contest shows under another pick.
            if let Some(open) = self.reducer.open.as_mut().filter(|open| !open.is_ending) {
                open.follows.join(&self.reducer.transitions[source].1);
            }
        }
        self.transition().uses.end += 1;
        self.record.graph.uses.push(used);
        self.reducer.uses.push((own, replaced));
    }

    fn follow(&mut self, earlier: usize) {
        let is_news = self.is_news(earlier);
        let reducer = &mut self.reducer;
        reducer.threads[self.current].follows.join(&reducer.transitions[earlier].1);
        reducer.open.iter_mut().for_each(|open| open.is_in_vain &= !is_news);
    }

    /// Whether another thread has made this transition since the running one was postponed.
    fn is_news(&self, transition: usize) -> bool {
        let wait = self.reducer.threads.get(self.current).and_then(|thread| thread.wait);
        wait.is_some_and(|wait| transition >= self.postponements()[wait.postponement].transition)
            && usize::from(self.record.graph.transitions[transition].thread) != self.current
    }

    /// Whether the open transition could have come before this one.
    fn may_precede(&self, transition: usize) -> bool {
        let thread = self.record.graph.transitions[transition].thread.into();
        self.reducer
            .open
            .as_ref()
            .is_some_and(|open| open.follows.get(thread) as usize <= transition)
    }

    /// Marks the transitions that would have gained by waiting for `used`.
    fn contest(&mut self, used: &Use) {
        for index in 0..self.reducer.transitions.len() {
            let (graph, earlier) = (&self.record.graph, &self.record.graph.transitions[index]);
            if earlier.can_wait && !earlier.is_contested && self.may_precede(index) {
                let footprint =
                    earlier.waited.map_or(&[][..], |it| &self.postponements()[it].footprint);
                let gains = graph.uses[earlier.uses.clone()]
                    .iter()
                    .chain(footprint)
                    .any(|it| it.gains_by(used));
                self.record.graph.transitions[index].is_contested = gains;
            }
        }
    }

    /// Only one update can follow a store. So an exchange that fails contests each that has replaced the
    /// value which it expects.
    fn contest_update(&mut self, place: &Range<usize>, expected: u64) {
        self.transition();
        for index in 0..self.reducer.uses.len() {
            let (transition, replaced) = self.reducer.uses[index];
            if replaced == Some(expected)
                && self.record.graph.uses[index].place == *place
                && self.may_precede(transition)
            {
                self.record.graph.transitions[transition].is_contested = true;
            }
        }
    }

    fn end_waits(&mut self, used: &Use) {
        let Some(reduction) = &self.plan.reduction else { return };
        for wait in self.reducer.threads.iter_mut().filter_map(|thread| thread.wait.as_mut()) {
            let footprint = &reduction.postponements[wait.postponement].footprint;
            wait.is_over = wait.is_over || footprint.iter().any(|it| it.gains_by(used));
        }
    }

    /// Leaves out of `choices` those after which a postponed transition can gain nothing. Each is an
    /// index into `places`, or else goes to the first.
    pub fn gainful(&mut self, choices: u64, places: &[Place<Option<u32>>], reads: bool) -> u64 {
        let Some(wait) = self.reducer.thread(self.current).wait else { return choices };
        let depth = self.transition().uses.len();
        let footprint = &self.postponements()[wait.postponement].footprint;
        let may_gain_later = self.record.graph.uses[wait.uses..].iter().any(|new| {
            footprint.iter().any(|own| match own.depth == depth {
                true => own.is_ordered_with(new),
                false => own.depth > depth && own.gains_by(new),
            })
        });
        if may_gain_later || self.reducer.open.as_ref().is_some_and(|open| !open.is_in_vain) {
            return choices;
        }
        let is_gainful = |&choice: &u8| {
            let place = places.get(usize::from(choice)).or(places.first()).filter(|_| reads);
            let source = place.and_then(|place| self.reducer.transition_of(place.tag));
            source.is_some_and(|source| self.is_news(source))
        };
        members(choices).filter(is_gainful).fold(0, |set, choice| set | 1 << choice)
    }

    /// Comes before a block is freed. If an atomic has pointed into it, a later block at its address
    /// could be taken for it, and no order of frees and allocations is searched for that.
    pub fn note_freed_for_reuse(&mut self, block: &Range<usize>) {
        if self.reducer.is_on && !self.is_alone() {
            self.reducer.thread(self.current).run.clear();
            let points_there = |event: &Event| {
                !event.is_standard
                    && event.kind.is_atomic()
                    && block.contains(&(event.written as usize))
            };
            if self.record.events.iter().any(points_there) {
                self.cut_reduction(Cut::Reuse);
            }
        }
    }
}
