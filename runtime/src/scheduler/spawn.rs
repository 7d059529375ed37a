//! Brings threads under the scheduler: the callers, and those that the object spawns.

use std::ffi::{c_int, c_void};
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use libc::{pthread_attr_t, pthread_t};

use super::choose::Offer;
use super::hook::{Hook, LOCAL};
use super::os::context::Context;
use super::os::image::IMAGE;
use super::os::real::StartRoutine;
use super::os::{context, frames, interrupt, real};
use super::state::thread::{Ids, State, Thread};
use super::state::world::World;
use super::waits::Waited;
use crate::{Cut, Join, Kind, MOST_THREADS, Slot, Spawn};

const CALLER_STACK: usize = 8 << 20;
/// The C library runs keys' destructors in up to four rounds. A thread finishes in the third, after
/// the standard library has cleaned up.
const DESTRUCTOR_ROUNDS: usize = 3;

/// What a new thread needs to lend itself. The addresses are numbers, so that they can be sent.
struct Invitation {
    world: usize,
    reply: Arc<OnceLock<Reply>>,
}

struct Reply {
    context: usize,
    ids: Ids,
    stack: Range<usize>,
}

impl Invitation {
    /// Calls `start` with an invitation, and if that starts a thread, waits until it is lent.
    fn send<E>(world: *mut World, start: impl FnOnce(Self) -> Result<(), E>) -> Result<Thread, E> {
        let reply = Arc::new(OnceLock::new());
        start(Self { world: world as usize, reply: reply.clone() })?;
        let Reply { context, ids, stack } = reply.wait();
        let context = *context as *const Context;
        // SAFETY: the thread cannot exit before it is lent and given back.
        unsafe { &*context }.wait_until_lent();
        Ok(Thread::new(context, *ids, stack.clone()))
    }

    /// Returns when the scheduler first runs this thread, or gives it back.
    fn accept(self) -> Hook {
        let (context, stack) = (context::own(), frames::own_stack());
        LOCAL.with(|local| local.join(self.world as *mut World, stack.clone()));
        // SAFETY: it only reads the thread pointer.
        let ids = (unsafe { libc::pthread_self() }, interrupt::kernel_thread() as libc::pid_t);
        let _ = self.reply.set(Reply { context: context as usize, ids, stack });
        drop(self);
        // SAFETY: this thread is new.
        unsafe { context::lend(context) };
        Hook::unwatched()
    }
}

/// A thread that does the work of each part that it is in, until it is given back.
pub fn caller(world: *mut World, number: usize, spawn: Spawn) -> std::io::Result<(Thread, Join)> {
    let mut handle = None;
    let thread = Invitation::send(world, |invitation| {
        let builder = std::thread::Builder::new().name(format!("thread {number}"));
        let serve = move || {
            // SAFETY: it only reads the thread pointer.
            let own = IMAGE.thread_locals(unsafe { libc::pthread_self() });
            LOCAL.with(|local| local.undone_from.set(own.start));
            do_parts(invitation.accept(), number);
        };
        spawn(builder.stack_size(CALLER_STACK), Box::new(serve))
            .map(|spawned| handle = Some(spawned))
    })?;
    Ok((thread, handle.expect("the thread was spawned")))
}

/// Does a caller's work in each part that it is in, until it is given back.
pub fn do_parts(mut hook: Hook, number: usize) {
    let mut is_dismissed = hook.is_dismissed();
    while !is_dismissed {
        let work = hook.work.expect("a caller runs only in a part");
        hook.join_part();
        // SAFETY: the driver keeps the work until the part is over or given up.
        unsafe { (*work)(number) };
        hook.leave_part();
        hook.thread().step += 1;
        is_dismissed = hook.block(State::Idle) == Waited::Dismissed;
    }
}

struct Start {
    invitation: Invitation,
    routine: StartRoutine,
    argument: *mut c_void,
}

unsafe extern "C" fn start_spawned(start: *mut c_void) -> *mut c_void {
    // SAFETY: `Hook::spawn` made the box for this thread.
    let Start { invitation, routine, argument } = *unsafe { Box::from_raw(start.cast::<Start>()) };
    let mut hook = invitation.accept();
    hook.resumes_watched = true;
    if !hook.is_dismissed() {
        finish_after(DESTRUCTOR_ROUNDS);
    }
    drop(hook);
    // SAFETY: these are what `pthread_create` was given.
    unsafe { routine(argument) }
}

/// # Safety
///
/// As for `pthread_create`.
unsafe fn spawn_real(
    id: *mut pthread_t,
    attributes: *const pthread_attr_t,
    routine: StartRoutine,
    argument: *mut c_void,
) -> Result<Thread, c_int> {
    Invitation::send(LOCAL.with(|local| local.world.get()), |invitation| {
        let start = Box::into_raw(Box::new(Start { invitation, routine, argument }));
        // SAFETY: the caller vouches for the first two, and the new thread takes the box.
        match unsafe { real::pthread_create(id, attributes, start_spawned, start.cast()) } {
            0 => Ok(()),
            error => {
                // SAFETY: no thread has taken it.
                drop(unsafe { Box::from_raw(start) });
                Err(error)
            }
        }
    })
}

/// Has this thread finish after so many rounds of destructors. Those of its thread-locals are the
/// object's code too.
fn finish_after(rounds: usize) {
    unsafe extern "C" fn destructor(rounds: *mut c_void) {
        if rounds as usize > 1 {
            finish_after(rounds as usize - 1);
        } else if let Some(mut hook) = Hook::enter() {
            hook.finish();
        }
    }
    static KEY: OnceLock<libc::pthread_key_t> = OnceLock::new();
    let key = *KEY.get_or_init(|| {
        let mut key = 0;
        // SAFETY: `key` is writable.
        let error = unsafe { libc::pthread_key_create(&raw mut key, Some(destructor)) };
        assert_eq!(error, 0, "the process has no thread-local key left");
        key
    });
    // SAFETY: the key exists, and its value is only ever a number.
    unsafe { libc::pthread_setspecific(key, rounds as *const c_void) };
}

impl Hook {
    /// # Safety
    ///
    /// As for `pthread_create`.
    pub unsafe fn spawn(
        &mut self,
        id: *mut pthread_t,
        attributes: *const pthread_attr_t,
        routine: StartRoutine,
        argument: *mut c_void,
    ) -> c_int {
        let event = self.event(Kind::Spawn, 0);
        self.before_system_call(&event);
        let child = self.number_for_a_new_thread();
        let spawned = if self.test.is_some() {
            if !self.record.has_spawned {
                self.begin_threads();
            }
            let thread = self.seat(child, Some((routine, argument)), &IMAGE.fresh_thread_locals);
            // SAFETY: the caller passes a place for it.
            unsafe { id.write(thread.id) };
            Ok(thread)
        } else {
            // SAFETY: the caller vouches for them.
            unsafe { spawn_real(id, attributes, routine, argument) }
        };
        let thread = match spawned {
            Ok(thread) => Thread { state: State::Runnable, ..thread },
            Err(error) => return error,
        };
        match self.threads.get_mut(child) {
            Some(gone) => *gone = thread,
            None => self.threads.push(thread),
        }
        let parent = self.current;
        self.order(parent, child);
        self.note(event);
        self.record.has_spawned = true;
        if self.test.is_none() {
            self.cut_reduction(Cut::Background);
        }
        // Either may as well go first. That is free once in a call, or it would double with each thread.
        let is_first = !std::mem::replace(&mut self.thread().has_spawned, true);
        if self.deviation(Offer::free(Slot::Blocked, u64::from(is_first) << child)).is_some() {
            self.note_bare(Kind::Preempted);
            self.run(child);
        }
        self.after(&event);
        0
    }

    /// Once all numbers are taken, a new thread gets that of one which has finished. It inherits that
    /// one's past in the memory model, which can only hide a race.
    fn number_for_a_new_thread(&mut self) -> usize {
        for _ in 0..MOST_THREADS {
            if self.threads.len() < MOST_THREADS {
                return self.threads.len();
            }
            let is_over = |thread: &Thread| matches!(thread.state, State::Finished | State::Gone);
            let Some(number) = self.threads.iter().position(is_over) else {
                self.give_way(Kind::GaveWay);
                continue;
            };
            if self.threads[number].state == State::Finished {
                self.dismiss(number);
            }
            self.record.cuts.add(Cut::ManyThreads);
            return number;
        }
        self.give_up(match self.test {
            Some(_) => "it has over 64 threads at once",
            None => "it has over 64 threads; those that it spawns must end when it is dropped",
        })
    }

    pub fn finish(&mut self) {
        self.checks.contents.settle_if_due();
        let joining = State::Joining(self.current);
        for joiner in self.threads.iter_mut().filter(|thread| thread.state == joining) {
            joiner.state = State::Runnable;
        }
        self.thread().step += 1;
        self.block(State::Finished);
    }

    /// Waits until a thread has finished and lets it exit, so that it can really be joined. Says
    /// whether the scheduler knew the thread.
    pub fn await_finish(&mut self, id: pthread_t) -> bool {
        let find = |world: &World| {
            world.threads.iter().position(|thread| thread.id == id && thread.state != State::Gone)
        };
        if find(self).is_none() && !self.retired.contains(&id) {
            self.record.is_disturbed = true;
            return false;
        }
        let event = self.event(Kind::Join, 0);
        self.before_system_call(&event);
        self.note(event);
        if let Some(index) =
            find(self).filter(|&index| self.threads[index].state != State::Finished)
        {
            self.block(State::Joining(index));
        }
        // Its number may have gone to another thread meanwhile.
        if let Some(index) = find(self) {
            let joiner = self.current;
            self.order(index, joiner);
            self.dismiss(index);
        } else {
            self.synchronise_all(Cut::ManyThreads);
        }
        self.retired.remove(&id);
        self.after(&event);
        true
    }
}

impl World {
    /// Gives a spawned thread back, which must be waiting or finished.
    pub fn dismiss(&mut self, index: usize) {
        let thread = &mut self.threads[index];
        if self.test.is_none() {
            // SAFETY: it is not running, and as it is now gone, it never will be here.
            unsafe { Context::give_back(thread.context) };
        }
        if std::mem::replace(&mut thread.state, State::Gone) == State::Finished {
            self.retired.insert(thread.id);
        }
        // The next thread may get the same stack.
        let stack = std::mem::take(&mut thread.stack);
        self.checks.forget(stack);
    }
}
