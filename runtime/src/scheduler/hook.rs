//! The way from the object's code into the scheduler, and from one thread to the next.

use std::cell::Cell;
use std::ops::{Deref, DerefMut, Range};
use std::ptr::NonNull;

use super::cpu;
use super::os::context;
use super::state::states::Arrival;
use super::state::world::World;

/// What a hook must know before it may touch the [`World`].
pub struct Local {
    /// The world of a thread that is under a scheduler, and otherwise null.
    pub world: Cell<*mut World>,
    /// Whether the thread is in the object's code, and not in the harness's or the scheduler's.
    pub is_watched: Cell<bool>,
    /// From this address up, a write to its own stack is to a thread-local that is to be put back.
    pub undone_from: Cell<usize>,
    stack: Cell<(usize, usize)>,
}

thread_local! {
    pub static LOCAL: Local = const {
        Local {
            world: Cell::new(std::ptr::null_mut()),
            is_watched: Cell::new(false),
            undone_from: Cell::new(usize::MAX),
            stack: Cell::new((0, 0)),
        }
    };
}

impl Local {
    pub fn stack(&self) -> Range<usize> {
        let (start, end) = self.stack.get();
        start..end
    }

    pub fn join(&self, world: *mut World, stack: Range<usize>) {
        self.world.set(world);
        self.stack.set((stack.start, stack.end));
    }
}

/// The running thread's hold on the [`World`]. While there is one, hooks do only the real operation.
///
/// All the threads of a world run on one carrier, and a switch takes `&mut self`. So no reference
/// into the world outlives the turn in which it was made.
pub struct Hook {
    world: NonNull<World>,
    /// Whether the thread is watched once this is dropped.
    pub resumes_watched: bool,
    /// The frame of the function that took this.
    pub frame: usize,
}

impl Hook {
    /// `None` unless this thread is watched.
    #[inline(always)]
    pub fn enter() -> Option<Self> {
        let frame = cpu::frame_pointer();
        LOCAL.with(|local| {
            if !local.is_watched.get() {
                return None;
            }
            local.is_watched.set(false);
            Some(Self { world: NonNull::new(local.world.get())?, resumes_watched: true, frame })
        })
    }

    /// For the harness's code, on a thread that is under a scheduler.
    pub fn unwatched() -> Self {
        LOCAL.with(|local| {
            local.is_watched.set(false);
            let world = NonNull::new(local.world.get()).expect("the thread is under a scheduler");
            Self { world, resumes_watched: false, frame: 0 }
        })
    }

    /// The running thread here, where it has found something with this hash.
    pub fn arrival(&self, found: u64) -> Arrival {
        let (thread, event) = (self.current, self.record.events.len());
        Arrival { thread, stack: self.frame..self.threads[thread].stack.end, found, event }
    }

    /// Runs `thread`, or the driver for `None`, and returns when this thread is run again.
    pub fn switch_to(&mut self, thread: Option<usize>) {
        if thread == Some(self.current) {
            return;
        }
        let from = self.threads[self.current].context;
        let to = thread.map_or(self.driver, |thread| self.arrive(thread));
        // SAFETY: `from` is the running thread's, and every other context of the world is saved.
        unsafe { context::switch(from, to) };
    }

    /// Runs the driver, and never this thread again.
    pub fn abandon(&mut self) -> ! {
        // SAFETY: the driver was saved when it handed over.
        unsafe { context::resume(self.driver) }
    }

    /// Whether the scheduler has given this thread back, as it does when it ends. Then the world is
    /// gone, and nothing more may be done with this but to drop it.
    pub fn is_dismissed(&mut self) -> bool {
        let is_dismissed = context::is_returned();
        if is_dismissed {
            self.resumes_watched = false;
            LOCAL.with(|local| local.world.set(std::ptr::null_mut()));
        }
        is_dismissed
    }
}

impl Deref for Hook {
    type Target = World;

    fn deref(&self) -> &World {
        // SAFETY: see the type.
        unsafe { self.world.as_ref() }
    }
}

impl DerefMut for Hook {
    fn deref_mut(&mut self) -> &mut World {
        // SAFETY: see the type.
        unsafe { self.world.as_mut() }
    }
}

impl Drop for Hook {
    #[inline]
    fn drop(&mut self) {
        LOCAL.with(|local| local.is_watched.set(self.resumes_watched));
    }
}
