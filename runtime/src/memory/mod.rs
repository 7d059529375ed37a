//! The C++20 memory model, one event at a time, for any scheduler.
//!
//! Each atomic keeps its stores in modification order. For an access, [`Memory::places`] lists where
//! in that order it may go, the caller picks one, and [`Memory::perform`] puts it there. Over all
//! schedules and picks, that gives the executions of RC11 (Lahav et al., PLDI 2017) with C++20's
//! release sequences. So there is no load buffering: a load reads only stores that have run.
//!
//! Threads are small indices, and need no introduction. Starting one, joining one and passing a lock
//! are each a [`Memory::release`] and a [`Memory::acquire`].

mod clock;
mod plain;
mod seq_cst;

use std::sync::atomic::Ordering::{self, AcqRel, Acquire, Release, SeqCst};

pub use clock::Clock;
use clock::Firsts;
pub use plain::{Plain, Touch};
use seq_cst::SeqCstOrder;

/// After this many accesses in a row that miss an atomic's last store, a thread sees it. Stores
/// become visible in finite time, and a loop that waits for one must end.
const MOST_STALE_IN_A_ROW: u8 = 3;

/// What an operation does to an atomic.
#[derive(Clone, Copy, Debug)]
pub enum Effect {
    /// A load, or a compare-and-swap that fails.
    Load(Ordering),
    /// A store of this value.
    Store(u64, Ordering),
    /// A read-modify-write that writes this value.
    Update(u64, Ordering),
}

impl Effect {
    /// Its memory ordering.
    pub fn order(self) -> Ordering {
        let (Self::Load(order) | Self::Store(_, order) | Self::Update(_, order)) = self;
        order
    }

    /// The value that it leaves, if it writes.
    pub fn written(self) -> Option<u64> {
        match self {
            Self::Load(_) => None,
            Self::Store(value, _) | Self::Update(value, _) => Some(value),
        }
    }
}

/// An atomic of one [`Memory`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct AtomicId(usize);

/// A store that an access may read, or be written straight after. It is good until the next access.
#[derive(Clone, Copy, Debug)]
pub struct Place<Tag> {
    /// What that store wrote.
    pub value: u64,
    /// What the caller said of that store when it was made.
    pub tag: Tag,
    /// Whether another store comes after it.
    pub is_stale: bool,
    index: usize,
}

/// The atomics of one execution, and what each thread knows of them.
#[derive(Debug)]
pub struct Memory<Tag> {
    threads: Vec<View>,
    atomics: Vec<Atomic<Tag>>,
    seq_cst: SeqCstOrder,
    is_weak: bool,
    is_patient: bool,
}

#[derive(Debug, Default)]
struct View {
    /// All that happens before its next event.
    clock: Clock,
    /// Its clock at its last Release fence.
    fenced: Clock,
    /// What its next Acquire fence will acquire.
    unacquired: Clock,
}

#[derive(Debug)]
struct Atomic<Tag> {
    /// In modification order, and never empty.
    stores: Vec<Store<Tag>>,
    /// By thread.
    stale_in_a_row: Vec<u8>,
}

#[derive(Debug)]
struct Store<Tag> {
    value: u64,
    tag: Tag,
    /// Whether it read the store before it, so that nothing may come between them.
    is_update: bool,
    /// What an Acquire load of it acquires.
    released: Clock,
    /// The events that wrote or read it.
    accesses: Firsts,
    seq_cst_accesses: Firsts,
    /// The SeqCst operations that coherence puts before a load of it.
    before_loads: Clock,
    /// Those that it puts before the next store: these, and what the loads of this one add.
    before_next: Clock,
}

impl<Tag> Store<Tag> {
    fn new(value: u64, tag: Tag) -> Self {
        Self {
            value,
            tag,
            is_update: false,
            released: Clock::default(),
            accesses: Firsts::default(),
            seq_cst_accesses: Firsts::default(),
            before_loads: Clock::default(),
            before_next: Clock::default(),
        }
    }
}

impl<Tag> Atomic<Tag> {
    /// The index of the last store that any of `events` wrote or read.
    fn last_known(&self, events: &Clock) -> usize {
        self.stores.iter().rposition(|store| store.accesses.is_among(events)).unwrap_or(0)
    }
}

impl<Tag> Default for Memory<Tag> {
    fn default() -> Self {
        Self {
            threads: Vec::new(),
            atomics: Vec::new(),
            seq_cst: SeqCstOrder::default(),
            is_weak: true,
            is_patient: false,
        }
    }
}

impl<Tag: Copy> Memory<Tag> {
    /// Forgets every atomic and every event.
    pub fn clear(&mut self) {
        self.threads.clear();
        self.atomics.clear();
        self.seq_cst = SeqCstOrder::default();
    }

    /// Memory that is not weak keeps only happens-before, which is much cheaper. Every access must
    /// then go to the [`latest`](Self::latest) store. It may turn weak only before it has been so.
    pub fn set_weak(&mut self, is_weak: bool) {
        self.is_weak = is_weak;
    }

    /// Whether an access may go elsewhere than to the latest store.
    pub fn is_weak(&self) -> bool {
        self.is_weak
    }

    /// A new atomic, whose first value every thread can see.
    pub fn atomic(&mut self, value: u64, tag: Tag) -> AtomicId {
        self.atomics.push(Atomic { stores: vec![Store::new(value, tag)], stale_in_a_row: vec![] });
        AtomicId(self.atomics.len() - 1)
    }

    /// Forgets an atomic's stores, as after a write through an exclusive reference.
    pub fn reset(&mut self, atomic: AtomicId, value: u64, tag: Tag) {
        self.atomics[atomic.0].stores = vec![Store::new(value, tag)];
    }

    /// Forgets an atomic's stores, as after an update by nobody that it knows. That continues the
    /// release sequence.
    pub fn overtake(&mut self, atomic: AtomicId, value: u64, tag: Tag) {
        let stores = &mut self.atomics[atomic.0].stores;
        let released = stores.pop().map(|latest| latest.released).unwrap_or_default();
        *stores = vec![Store { released, ..Store::new(value, tag) }];
    }

    /// Forgets all but each atomic's latest store, as when much time has passed.
    pub fn forget_old_stores(&mut self) {
        for Atomic { stores, .. } in self.atomics.iter_mut().filter(|_| self.is_weak) {
            stores.drain(..stores.len() - 1);
        }
    }

    /// Makes all that has been released through these atomics happen before the thread's next event.
    pub fn acquire_through(&mut self, thread: usize, atomics: impl IntoIterator<Item = AtomicId>) {
        self.tick(thread);
        for store in atomics.into_iter().flat_map(|atomic| self.atomics[atomic.0].stores.last()) {
            self.threads[thread].clock.join(&store.released);
        }
    }

    /// Every atomic.
    pub fn all(&self) -> impl Iterator<Item = AtomicId> + use<Tag> {
        (0..self.atomics.len()).map(AtomicId)
    }

    /// Whether [`places`](Self::places) leaves out all but the latest, only so that a loop ends.
    fn is_due(&self, thread: usize, atomic: AtomicId) -> bool {
        let stale_in_a_row = &self.atomics[atomic.0].stale_in_a_row;
        !self.is_patient
            && stale_in_a_row.get(thread).is_some_and(|&count| count >= MOST_STALE_IN_A_ROW)
    }

    /// Lifts the limit on stale accesses in a row, for a caller that ends loops by itself.
    pub fn be_patient(&mut self) {
        self.is_patient = true;
    }

    /// Whether any of `events` wrote or read a store that comes after the one with this tag.
    pub fn is_superseded(&self, atomic: AtomicId, tag: Tag, events: &Clock) -> bool
    where
        Tag: PartialEq,
    {
        let atomic = &self.atomics[atomic.0];
        atomic.stores[..atomic.last_known(events)].iter().any(|store| store.tag == tag)
    }

    /// The last store in modification order. Every access may go there.
    pub fn latest(&self, atomic: AtomicId) -> Place<Tag> {
        self.place(atomic, self.atomics[atomic.0].stores.len() - 1)
    }

    fn place(&self, atomic: AtomicId, index: usize) -> Place<Tag> {
        let stores = &self.atomics[atomic.0].stores;
        let Store { value, tag, .. } = stores[index];
        Place { value, tag, is_stale: index + 1 < stores.len(), index }
    }

    /// Where a thread's next access may go, from the [`latest`](Self::latest) back. `access` says
    /// what it would be if it found a given value.
    pub fn places(
        &self,
        thread: usize,
        atomic: AtomicId,
        access: impl Fn(u64) -> Effect,
    ) -> Vec<Place<Tag>> {
        let own @ Atomic { stores, .. } = &self.atomics[atomic.0];
        let unborn = Clock::default();
        let clock = self.threads.get(thread).map_or(&unborn, |thread| &thread.clock);
        let last = stores.len() - 1;
        let first = if self.is_due(thread, atomic) { last } else { own.last_known(clock) };
        let is_open = |&index: &usize| {
            let access = access(stores[index].value);
            let splits_update = access.written().is_some() && stores[index + 1].is_update;
            !splits_update && {
                let earlier = self.seq_cst_before(thread, clock, &stores[index], access);
                !reaches(&self.seq_cst, &earlier, &stores[index + 1..])
            }
        };
        let indices = [last].into_iter().chain((first..last).rev().filter(is_open));
        indices.map(|index| self.place(atomic, index)).collect()
    }

    /// The SeqCst operations that must precede whatever comes after this access in coherence order.
    fn seq_cst_before(
        &self,
        thread: usize,
        clock: &Clock,
        at: &Store<Tag>,
        access: Effect,
    ) -> Clock {
        let mut events = self.seq_cst.fences_among(clock);
        if access.order() == SeqCst {
            // The last event that is known of another thread has nothing after it that is.
            let mut strictly = Clock::default();
            for (other, time) in clock.iter() {
                strictly.set(other, time - u32::from(other != thread));
            }
            events.join(&strictly);
            events.join(if access.written().is_some() {
                &at.before_next
            } else {
                &at.before_loads
            });
        }
        self.seq_cst.up_to(&events)
    }

    /// Makes an access at one of its [`places`](Self::places). `tag` goes with the store, if any.
    pub fn perform(
        &mut self,
        thread: usize,
        atomic: AtomicId,
        place: Place<Tag>,
        access: Effect,
        tag: Tag,
    ) {
        let time = self.tick(thread).get(thread);
        if !self.is_weak {
            let latest = &mut self.atomics[atomic.0].stores[place.index];
            if let Some(store) = self.threads[thread].synchronise(latest, access, tag) {
                *latest = store;
            }
            return;
        }
        let at = &self.atomics[atomic.0].stores[place.index];
        let mut earlier = self.seq_cst_before(thread, &self.threads[thread].clock, at, access);
        let is_seq_cst = access.order() == SeqCst;
        if is_seq_cst {
            earlier.set(thread, time);
        }

        let Atomic { stores, stale_in_a_row } = &mut self.atomics[atomic.0];
        stale_in_a_row.resize(stale_in_a_row.len().max(thread + 1), 0);
        stale_in_a_row[thread] =
            if place.is_stale { stale_in_a_row[thread].saturating_add(1) } else { 0 };
        if place.is_stale && !earlier.is_empty() {
            let missed = &mut stores[place.index + 1..];
            self.seq_cst.put_before(&earlier, |order, up_to| reaches(order, up_to, missed));
            for store in missed {
                store.before_loads.join(&earlier);
                store.before_next.join(&earlier);
            }
        }

        let mut index = place.index;
        if let Some(store) = self.threads[thread].synchronise(&stores[index], access, tag) {
            index += 1;
            stores.insert(index, store);
            stores[index].before_loads.join(&earlier);
        }
        let store = &mut stores[index];
        store.before_next.join(&earlier);
        store.accesses.note(thread, time);
        if is_seq_cst {
            store.seq_cst_accesses.note(thread, time);
            self.seq_cst.add_access(thread, time, earlier);
        }
    }

    /// Makes a fence.
    pub fn fence(&mut self, thread: usize, order: Ordering) {
        self.tick(thread);
        let View { clock, fenced, unacquired } = &mut self.threads[thread];
        if acquires(order) {
            clock.join(unacquired);
        }
        if releases(order) {
            fenced.clone_from(clock);
        }
        if order == SeqCst {
            self.order_as_fence(thread);
        }
    }

    /// Gives the thread's last event the place of a fence in the order of SeqCst operations. It neither
    /// acquires nor releases.
    pub fn order_as_fence(&mut self, thread: usize) {
        if self.is_weak {
            let clock = &self.threads[thread].clock;
            let mut events = clock.clone();
            for atomic in &self.atomics {
                events.join(&atomic.stores[atomic.last_known(clock)].before_loads);
            }
            self.seq_cst.add_fence(thread, clock.clone(), self.seq_cst.up_to(&events));
        }
    }

    /// Adds all that a thread has done or knows of to `into`.
    pub fn release(&mut self, thread: usize, into: &mut Clock) {
        into.join(self.tick(thread));
    }

    /// Makes all of `from` happen before the thread's next event.
    pub fn acquire(&mut self, thread: usize, from: &Clock) {
        self.tick(thread);
        self.threads[thread].clock.join(from);
    }

    /// All that happens before the next event of a thread that has had one.
    pub fn clock(&self, thread: usize) -> &Clock {
        &self.threads[thread].clock
    }

    /// Counts an event of the thread, and gives it with all that happens before it.
    pub fn tick(&mut self, thread: usize) -> &Clock {
        if self.threads.len() <= thread {
            self.threads.resize_with(thread + 1, View::default);
        }
        let clock = &mut self.threads[thread].clock;
        clock.set(thread, clock.get(thread) + 1);
        clock
    }
}

impl View {
    /// Acquires what an access reads at `at`, and gives the store that it makes.
    fn synchronise<Tag>(
        &mut self,
        at: &Store<Tag>,
        access: Effect,
        tag: Tag,
    ) -> Option<Store<Tag>> {
        let order = access.order();
        if !matches!(access, Effect::Store(..)) {
            if acquires(order) { &mut self.clock } else { &mut self.unacquired }.join(&at.released);
        }
        let value = access.written()?;
        let mut store = Store {
            is_update: matches!(access, Effect::Update(..)),
            released: if releases(order) { &self.clock } else { &self.fenced }.clone(),
            before_loads: at.before_next.clone(),
            before_next: at.before_next.clone(),
            ..Store::new(value, tag)
        };
        if store.is_update {
            // It continues the release sequence.
            store.released.join(&at.released);
        }
        Some(store)
    }
}

/// Whether one of `operations` accessed one of `stores`, or is a fence after such an access.
fn reaches<Tag>(order: &SeqCstOrder, operations: &Clock, stores: &[Store<Tag>]) -> bool {
    !operations.is_empty() && {
        let fenced = order.fenced_by(operations);
        (stores.iter()).any(|store| {
            store.seq_cst_accesses.is_among(operations) || store.accesses.is_among(&fenced)
        })
    }
}

/// Whether an ordering is Acquire or stronger.
pub fn acquires(order: Ordering) -> bool {
    matches!(order, Acquire | AcqRel | SeqCst)
}

/// Whether an ordering is Release or stronger.
pub fn releases(order: Ordering) -> bool {
    matches!(order, Release | AcqRel | SeqCst)
}

/// The weakest ordering that is as strong as both.
pub fn at_least(one: Ordering, other: Ordering) -> Ordering {
    match (acquires(one) || acquires(other), releases(one) || releases(other)) {
        _ if one == SeqCst || other == SeqCst => SeqCst,
        (true, true) => AcqRel,
        (true, false) => Acquire,
        (false, true) => Release,
        (false, false) => one,
    }
}
