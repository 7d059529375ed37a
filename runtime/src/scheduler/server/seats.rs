//! A test's threads. Starting a real one takes longer than a small test's whole execution.
//!
//! So real threads are made once, only for their thread pointers, and then sleep for good. A forked
//! process lacks them, but has their memory, which is all that a carrier needs. To start a thread is to
//! reset the thread-locals of one such *seat*, and to aim its context at the routine.

use std::ffi::{c_int, c_void};
use std::io;
use std::sync::OnceLock;

use crate::MOST_THREADS;
use crate::scheduler::hook::{Hook, LOCAL};
use crate::scheduler::os::context::Context;
use crate::scheduler::os::image::IMAGE;
use crate::scheduler::os::real::{self, StartRoutine};
use crate::scheduler::os::{arena, interrupt};
use crate::scheduler::state::test::Seat;
use crate::scheduler::state::thread::{Ids, Thread};
use crate::scheduler::state::world::World;
use crate::scheduler::{cpu, spawn, thread_locals};

const GUARD: usize = 1 << 16;
/// Room below its frame for the real thread to go to sleep in.
const MARGIN: usize = 1024;

/// A real thread's frame, and its ids.
type Arrival = OnceLock<(usize, Ids)>;

pub fn make() -> io::Result<Vec<Seat>> {
    unsafe extern "C" fn sleep(arrival: *mut c_void) -> *mut c_void {
        // SAFETY: the first only blocks signals, whose frames would land on the stack. `arrival` is
        // never freed.
        unsafe {
            let all = [libc::SIG_SETMASK as usize, &u64::MAX as *const _ as usize, 0, 8, 0, 0];
            real::syscall(libc::SYS_rt_sigprocmask, all);
            let ids = (libc::pthread_self(), interrupt::kernel_thread() as libc::pid_t);
            let _ = (*arrival.cast::<Arrival>()).set((cpu::frame_pointer(), ids));
            loop {
                real::syscall(libc::SYS_ppoll, [0; 6]);
            }
        }
    }
    let seat = |number| {
        let (stack, arrival) = (arena::stack(number), &*Box::leak(Box::new(Arrival::new())));
        // SAFETY: this part of the arena is for this stack alone.
        unsafe {
            let start = stack.start as *mut c_void;
            libc::mprotect(start, GUARD, libc::PROT_NONE);
            let placed = |attributes| libc::pthread_attr_setstack(attributes, start, stack.len());
            spawn(placed, sleep, std::ptr::from_ref(arrival).cast_mut().cast())?;
        }
        let &(frame, ids) = arrival.wait();
        Ok(Seat { stack, top: frame - MARGIN, ids, context: Context::new(), start: None, uses: 0 })
    };
    (0..MOST_THREADS).map(seat).collect()
}

/// Starts a real thread, with the attributes that `configure` sets.
///
/// # Safety
///
/// As for `pthread_create`.
pub unsafe fn spawn(
    configure: impl FnOnce(*mut libc::pthread_attr_t) -> c_int,
    routine: StartRoutine,
    argument: *mut c_void,
) -> io::Result<()> {
    // SAFETY: the attributes are initialised first, and own nothing.
    let error = unsafe {
        let (mut id, mut attributes) = std::mem::zeroed();
        libc::pthread_attr_init(&raw mut attributes);
        configure(&raw mut attributes);
        real::pthread_create(&raw mut id, &raw const attributes, routine, argument)
    };
    if error == 0 { Ok(()) } else { Err(io::Error::from_raw_os_error(error)) }
}

impl World {
    /// A thread that will call `start`, or else do the work of each part. Whichever thread had this
    /// number before must never run again.
    pub fn seat(
        &mut self,
        number: usize,
        start: Option<(StartRoutine, *mut c_void)>,
        thread_locals: &[u8],
    ) -> Thread {
        let world = std::ptr::from_mut(self) as usize;
        let seat = &mut self.test().seats[number];
        let (id, kernel_id) = seat.ids;
        // SAFETY: nothing else uses the seat, and the copy is as long as its thread-locals.
        unsafe {
            let own = IMAGE.thread_locals(id).start as *mut u8;
            own.copy_from(thread_locals.as_ptr(), thread_locals.len());
            seat.context.aim(seat.top, id, enter, world);
        }
        // An earlier thread of this seat may be yet to be joined, and needs an id of its own.
        let ids = (id + seat.uses, kernel_id);
        (seat.start, seat.uses) = (start, seat.uses + 1);
        Thread::new(&raw const seat.context, ids, seat.stack.clone())
    }
}

unsafe extern "C" fn enter(world: usize) -> ! {
    let world = world as *mut World;
    // SAFETY: this is now the running thread, so nothing else is using the world.
    LOCAL.with(|local| local.join(world, unsafe { (*world).thread().stack.clone() }));
    thread_locals::clear_keys();
    let mut hook = Hook::unwatched();
    let number = hook.current;
    if let Some((routine, argument)) = hook.test().seats[number].start {
        hook.resumes_watched = true;
        drop(hook);
        // SAFETY: these are what `pthread_create` was given.
        let result = unsafe { routine(argument) };
        thread_locals::destroy();
        thread_locals::destroy_keys();
        hook = Hook::unwatched();
        let id = hook.thread().id;
        hook.test().results.extend((!result.is_null()).then_some((id, result)));
        hook.finish();
    } else {
        spawn::do_parts(hook, number);
    }
    unreachable!("a test's thread is never given back")
}
