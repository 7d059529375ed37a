//! Waits for files, as in the drivers of async runtimes.
//!
//! A file is only ever asked whether it is ready. A test's threads are the only ones that use its pipes
//! and event counters, so one that finds none ready waits under the scheduler, and asks again whenever
//! another uses any file. An object may share its files with anything, and so is given up.

use std::ffi::c_int;
use std::time::Duration;

use libc::{epoll_event, fd_set, pollfd, sigset_t, timespec, timeval};

use super::replace;
use super::time::duration_at;
use crate::Kind;
use crate::scheduler::hook::Hook;
use crate::scheduler::os::real::{self, next};
use crate::scheduler::state::thread::{Futex, Queue};
use crate::scheduler::waits::Waited;

/// All files count as one lock, which has this address.
const FILES: usize = 8;

/// A negative number of them is no timeout.
pub fn milliseconds(timeout: c_int) -> Option<Duration> {
    timeout.try_into().ok().map(Duration::from_millis)
}

impl Hook {
    /// `ask` makes the call with no wait. With no files to watch, it is a sleep.
    pub fn await_files(
        &mut self,
        ask: impl Fn() -> c_int,
        has_files: bool,
        timeout: Option<Duration>,
    ) -> c_int {
        let deadline = timeout.map(|timeout| self.time.after(timeout));
        self.wake_point_after();
        loop {
            self.use_queue(FILES);
            match (ask(), timeout) {
                (0, Some(Duration::ZERO)) => return 0,
                (0, Some(timeout)) if !has_files => return self.sleep_for(timeout),
                (0, _) if self.test.is_none() => {
                    self.give_up("it blocks in a system call, to wait for a file or a signal")
                }
                (0, _) if self.wait(Futex::on_lock(FILES), deadline) == Waited::TimedOut => {
                    return 0;
                }
                (0, _) => {}
                (ready, _) => {
                    self.acquire_lock(FILES, true);
                    return ready;
                }
            }
        }
    }

    /// Comes just before a call that may make a file ready. What a test prints makes none so.
    fn change_file<T>(&mut self, file: c_int) -> Option<T> {
        if self.test.is_some() && file > libc::STDERR_FILENO {
            self.wake_point_after();
            self.acquire_lock(FILES, true);
            self.release_lock(FILES);
            let runnable = self.runnable();
            self.wake_all_unordered(Queue::of_lock(FILES));
            if self.runnable() != runnable {
                let event = self.event(Kind::Wake, FILES);
                self.note(event);
            }
        }
        None
    }

    /// Comes just before a call that reads from a file, and would block until it is ready.
    unsafe fn read_file<T>(&mut self, file: c_int, flags: c_int) -> Option<T> {
        // SAFETY: it only asks.
        let blocks = || unsafe { libc::fcntl(file, libc::F_GETFL) } & libc::O_NONBLOCK == 0;
        if self.test.is_some() && flags & libc::MSG_DONTWAIT == 0 && blocks() {
            let mut asked = pollfd { fd: file, events: libc::POLLIN, revents: 0 };
            // SAFETY: it is one entry.
            unsafe { self.poll(&raw mut asked, 1, None) };
        }
        self.change_file(file)
    }

    pub unsafe fn poll(
        &mut self,
        files: *mut pollfd,
        count: usize,
        timeout: Option<Duration>,
    ) -> c_int {
        // SAFETY: the caller vouches for the entries.
        let ask = || unsafe { next!(poll(files: *mut pollfd, count: usize, 0: c_int) -> c_int) };
        self.await_files(ask, count > 0, timeout)
    }

    unsafe fn select(
        &mut self,
        count: c_int,
        sets: [*mut fd_set; 3],
        timeout: Option<Duration>,
    ) -> c_int {
        // SAFETY: the caller vouches for the sets. Each call leaves only the ready files in them.
        unsafe {
            let given = sets.map(|set| set.as_ref().copied());
            let ask = || {
                sets.iter()
                    .zip(given)
                    .for_each(|(set, given)| _ = given.map(|given| set.write(given)));
                let [read, write, error] = sets.map(|set| set as usize);
                let mut no_time = timespec { tv_sec: 0, tv_nsec: 0 };
                let arguments = [count as usize, read, write, error, &raw mut no_time as usize, 0];
                real::with_errno(real::syscall(libc::SYS_pselect6, arguments)) as c_int
            };
            self.await_files(ask, count > 0, timeout)
        }
    }
}

replace! {
    fn poll(files: *mut pollfd, count: usize, timeout: c_int) -> c_int,
        |hook| Some(hook.poll(files, count, milliseconds(timeout)));
    fn ppoll(files: *mut pollfd, count: usize, timeout: *const timespec, mask: *const sigset_t) -> c_int,
        |hook| duration_at(timeout).ok().map(|timeout| hook.poll(files, count, timeout));
    fn epoll_wait(file: c_int, events: *mut epoll_event, most: c_int, timeout: c_int) -> c_int, |hook| {
        let ask = || next!(epoll_wait(file: c_int, events: *mut epoll_event, most: c_int, 0: c_int) -> c_int);
        Some(hook.await_files(ask, true, milliseconds(timeout)))
    };
    fn select(count: c_int, read: *mut fd_set, write: *mut fd_set, error: *mut fd_set, timeout: *mut timeval) -> c_int, |hook| {
        let time = timeout.as_ref().map(|time| {
            Duration::from_secs(time.tv_sec as u64).saturating_add(Duration::from_micros(time.tv_usec as u64))
        });
        Some(hook.select(count, [read, write, error], time))
    };
    fn pselect(count: c_int, read: *mut fd_set, write: *mut fd_set, error: *mut fd_set, timeout: *const timespec, mask: *const sigset_t) -> c_int,
        |hook| duration_at(timeout).ok().map(|time| hook.select(count, [read, write, error], time));

    fn read(file: c_int, buffer: usize, size: usize) -> isize, |hook| hook.read_file(file, 0);
    fn readv(file: c_int, buffers: usize, count: c_int) -> isize, |hook| hook.read_file(file, 0);
    fn recv(file: c_int, buffer: usize, size: usize, flags: c_int) -> isize, |hook| hook.read_file(file, flags);
    fn write(file: c_int, buffer: usize, size: usize) -> isize, |hook| hook.change_file(file);
    fn writev(file: c_int, buffers: usize, count: c_int) -> isize, |hook| hook.change_file(file);
    fn send(file: c_int, buffer: usize, size: usize, flags: c_int) -> isize, |hook| hook.change_file(file);
    fn sendmsg(file: c_int, message: usize, flags: c_int) -> isize, |hook| hook.change_file(file);
    fn eventfd_write(file: c_int, value: u64) -> c_int, |hook| hook.change_file(file);
    fn epoll_ctl(file: c_int, operation: c_int, other: c_int, event: usize) -> c_int, |hook| hook.change_file(file);
    fn shutdown(file: c_int, how: c_int) -> c_int, |hook| hook.change_file(file);
    fn close(file: c_int) -> c_int, |hook| hook.change_file(file);
}
