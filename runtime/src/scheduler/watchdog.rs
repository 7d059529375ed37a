//! Notices a call that takes longer than the patience.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, AtomicUsize};
use std::time::Duration;

use super::os::{interrupt, real};

/// It counts looks and not the time between them, so that a suspended process is not taken for hung.
const LOOKS: u32 = 20;
const BETWEEN_INTERRUPTS: Duration = Duration::from_millis(1);

/// What the carrier shows the watchdog. Relaxed throughout: none of it carries other data.
#[derive(Default)]
pub struct Watch {
    pub carrier: AtomicUsize,
    /// Grows as calls return. It is odd while the object's threads run.
    progress: AtomicU64,
    is_overdue: AtomicBool,
    /// A futex, as a test's first thread has the watchdog's own handle, and so would share its parking.
    is_over: AtomicU32,
}

/// The carrier holds this. Dropping it ends the watch.
pub struct Running<'a>(pub &'a Watch);

impl Drop for Running<'_> {
    fn drop(&mut self) {
        self.0.is_over.store(1, Relaxed);
        real::futex(self.0.is_over.as_ptr(), libc::FUTEX_WAKE, 1);
    }
}

impl Watch {
    /// Only the carrier calls this.
    pub fn advance(&self, is_running: bool) {
        let next = (self.progress.load(Relaxed) | 1) + 1;
        self.progress.store(next + u64::from(is_running), Relaxed);
        self.is_overdue.store(false, Relaxed);
    }

    pub fn is_overdue(&self) -> bool {
        self.is_overdue.load(Relaxed)
    }

    /// Returns once [`Running`] has been dropped.
    pub fn keep(&self, patience: Duration) {
        let interval = (patience / LOOKS).max(BETWEEN_INTERRUPTS);
        let (mut last, mut idle_looks) = (0, 0);
        let pause = |idle_looks| if idle_looks < LOOKS { interval } else { BETWEEN_INTERRUPTS };
        while self.goes_on_for(pause(idle_looks)) {
            let progress = self.progress.load(Relaxed);
            idle_looks = if progress == last && progress % 2 == 1 { idle_looks + 1 } else { 0 };
            last = progress;
            if idle_looks >= LOOKS {
                self.is_overdue.store(true, Relaxed);
                interrupt::interrupt(self.carrier.load(Relaxed));
            }
        }
    }

    /// A signal may cut it short.
    fn goes_on_for(&self, pause: Duration) -> bool {
        let pause =
            libc::timespec { tv_sec: pause.as_secs() as i64, tv_nsec: pause.subsec_nanos().into() };
        let operation = (libc::FUTEX_WAIT | libc::FUTEX_PRIVATE_FLAG) as usize;
        let arguments =
            [self.is_over.as_ptr() as usize, operation, 0, &raw const pause as usize, 0, 0];
        // SAFETY: the kernel only reads both.
        unsafe { real::syscall(libc::SYS_futex, arguments) };
        self.is_over.load(Relaxed) == 0
    }
}
