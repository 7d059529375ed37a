//! An atomic in an exploration. Loom schedules its accesses, and [`memory`](histcheck_runtime::memory) says what
//! each may find.

use std::panic::Location as Caller;
use std::sync::atomic::Ordering;
use std::sync::atomic::Ordering::SeqCst;

use histcheck_interleave::trace::{OVERTAKEN_STORE, Stale, Step, Word};
use histcheck_runtime::memory::{AtomicId, Effect};

use super::mixed::{Accessed, LoomAtomic};
use super::shadow::{Shadow, Use};
use crate::loom_driver::journal::Site;
use crate::loom_driver::schedule::Lanes;
use crate::loom_driver::{choice, context};

#[derive(Debug)]
pub(super) struct Location {
    backing: Backing,
    lanes: Lanes,
    address: usize,
    /// How a trace shows the values.
    show: fn(u64) -> Word,
}

#[derive(Debug)]
enum Backing {
    /// Making an atomic is a plain write, which every access must come after.
    Own {
        id: AtomicId,
        making: Shadow,
    },
    Loom(LoomAtomic),
}

/// A call of one of an atomic's methods.
pub(super) struct Request<'a> {
    pub verb: &'static str,
    /// What it does, given the value that it finds.
    pub access: &'a dyn Fn(u64) -> Effect,
    /// If it may fail for no reason, the ordering of the load that it then is.
    pub weak_failure: Option<Ordering>,
}

impl<'a> Request<'a> {
    pub fn new(verb: &'static str, access: &'a dyn Fn(u64) -> Effect) -> Self {
        Self { verb, access, weak_failure: None }
    }
}

impl Location {
    pub fn new(value: u64, show: fn(u64) -> Word, site: Site) -> Self {
        let backing = if context::with(|execution| execution.calls_loom) {
            Backing::Loom(LoomAtomic::new(value))
        } else {
            let id = context::with(|execution| execution.memory.atomic(value, Stale::Initial));
            Backing::Own { id, making: Shadow::new(site) }
        };
        Self { backing, lanes: Lanes::default(), address: context::new_address(), show }
    }

    #[cold]
    #[track_caller]
    pub fn load(&self, order: Ordering) -> u64 {
        self.operate(&Request::new("load", &|_| Effect::Load(order)), Some(order)).found
    }

    /// Runs an operation that may write.
    #[cold]
    #[track_caller]
    pub fn write(&self, operation: &Request<'_>) -> Accessed {
        self.operate(operation, None)
    }

    /// Takes the value that was left through an exclusive reference.
    pub fn reset(&self, value: u64) {
        match &self.backing {
            Backing::Own { id, .. } => {
                context::with(|execution| execution.memory.reset(*id, value, Stale::Initial));
            }
            Backing::Loom(atomic) => {
                atomic.write(&self.lanes, &|_| Effect::Store(value, Ordering::Relaxed));
            }
        }
    }

    /// `load` is the operation's ordering if it only ever reads.
    #[track_caller]
    fn operate(&self, operation: &Request<'_>, load: Option<Ordering>) -> Accessed {
        let (thread, site) = (context::thread(), Caller::caller());
        let mut step =
            Step { verb: operation.verb, address: Some(self.address), ..Step::default() };
        let accessed = match (&self.backing, load) {
            (Backing::Loom(atomic), Some(order)) => atomic.load(&self.lanes, order),
            (Backing::Loom(atomic), None) => atomic.write(&self.lanes, operation.access),
            (Backing::Own { id, .. }, _) => {
                if load.is_some() {
                    self.lanes.pass_own(thread)
                } else {
                    self.lanes.pass_all()
                }
                perform(thread, *id, operation, &mut step)
            }
        };

        let Accessed { found, access, .. } = accessed;
        step.ordering = Some(access.order());
        step.read = (!matches!(access, Effect::Store(..))).then(|| (self.show)(found));
        step.written = access.written().map(self.show);
        step.changes = step.written.is_some();
        step.failed = load.is_none() && !step.changes;
        let entry = context::with(|execution| execution.journal.step(thread, step, site));
        if let Backing::Own { making, .. } = &self.backing {
            making.touch(thread, false, Use { verb: operation.verb, site, entry });
        }
        accessed
    }
}

/// Has loom try each thing that the operation may do, and notes in `step` what is unusual about it.
fn perform(thread: usize, id: AtomicId, operation: &Request<'_>, step: &mut Step) -> Accessed {
    let (places, has_weak_failures) = context::with(|execution| {
        let places = if execution.has_stale_accesses() {
            execution.memory.places(thread, id, operation.access)
        } else {
            vec![execution.memory.latest(id)]
        };
        (places, execution.has_weak_failures())
    });
    let place = places[choice::choose(places.len())];
    let mut access = (operation.access)(place.value);
    match (access, operation.weak_failure) {
        (Effect::Store(..), _) if place.is_stale => step.verb = OVERTAKEN_STORE,
        _ if place.is_stale => step.stale = Some(place.tag),
        (Effect::Update(..), Some(failure)) if has_weak_failures && choice::spuriously() => {
            access = Effect::Load(failure);
            step.verb = "spuriously, cas";
        }
        _ => {}
    }
    context::with(|execution| {
        if access.order() != SeqCst {
            execution.note_weaker_than_seq_cst();
        }
        let tag = execution.journal.next_index(thread).map_or(Stale::Initial, Stale::Entry);
        execution.memory.perform(thread, id, place, access, tag);
        Accessed { found: place.value, access, latest: execution.memory.latest(id).value }
    })
}
