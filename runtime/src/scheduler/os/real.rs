//! The system's own versions of the functions that the hooks replace.

use std::ffi::{CStr, c_int, c_long, c_void};
use std::sync::atomic::{AtomicPtr, Ordering::Relaxed};
use std::time::Duration;

use libc::{pthread_attr_t, pthread_t, timespec};

use crate::scheduler::cpu;
pub use crate::scheduler::cpu::syscall;

pub type StartRoutine = unsafe extern "C" fn(*mut c_void) -> *mut c_void;

unsafe extern "C" {
    #[link_name = "__libc_malloc"]
    pub safe fn malloc(size: usize) -> *mut c_void;
    #[link_name = "__libc_calloc"]
    pub safe fn calloc(count: usize, size: usize) -> *mut c_void;
    #[link_name = "__libc_memalign"]
    pub safe fn memalign(alignment: usize, size: usize) -> *mut c_void;
    #[link_name = "__libc_realloc"]
    pub fn realloc(block: *mut c_void, size: usize) -> *mut c_void;
    #[link_name = "__libc_free"]
    pub fn free(block: *mut c_void);
}

/// Calls the next definition of a C function after the program's own. Each argument has its type.
macro_rules! next {
    ($name:ident($($argument:tt: $type:ty),*) -> $result:ty) => {{
        use std::sync::atomic::AtomicPtr;
        static FOUND: AtomicPtr<std::ffi::c_void> = AtomicPtr::new(std::ptr::null_mut());
        let found = $crate::scheduler::os::real::find(&FOUND, concat!(stringify!($name), "\0"));
        std::mem::transmute::<*mut std::ffi::c_void, unsafe extern "C" fn($($type),*) -> $result>(found)($($argument),*)
    }};
}

pub(crate) use next;

/// `name` ends with a nul.
pub fn find(found: &AtomicPtr<c_void>, name: &str) -> *mut c_void {
    // Relaxed: every thread finds the same address, of code that was there from the start.
    let mut function = found.load(Relaxed);
    if function.is_null() {
        let symbol = CStr::from_bytes_with_nul(name.as_bytes()).unwrap_or_default().as_ptr();
        // Before glibc 2.36, `dlsym` gives a function's oldest version.
        let version = cpu::newest_version(name.trim_end_matches('\0'));
        // SAFETY: both names end with a nul.
        function = unsafe {
            match version {
                Some(version) => libc::dlvsym(libc::RTLD_NEXT, symbol, version.as_ptr()),
                None => libc::dlsym(libc::RTLD_NEXT, symbol),
            }
        };
        assert!(!function.is_null(), "the C library lacks {name}; it must be linked dynamically");
        found.store(function, Relaxed);
    }
    function
}

/// # Safety
///
/// As for the C function.
pub unsafe fn pthread_create(
    id: *mut pthread_t,
    attributes: *const pthread_attr_t,
    start: StartRoutine,
    argument: *mut c_void,
) -> c_int {
    // SAFETY: the caller vouches for it.
    unsafe {
        next!(pthread_create(
            id: *mut pthread_t, attributes: *const pthread_attr_t, start: StartRoutine, argument: *mut c_void
        ) -> c_int)
    }
}

/// Turns a system call's result into the C library's: -1 for an error, whose number is in `errno`.
pub fn with_errno(result: c_long) -> c_long {
    if !(-4095..0).contains(&result) {
        return result;
    }
    // SAFETY: each thread has an `errno`.
    unsafe { *libc::__errno_location() = -result as c_int };
    -1
}

/// The same for a result that has the error's number apart.
pub fn errno_result(result: Result<c_long, c_int>) -> c_long {
    with_errno(result.unwrap_or_else(|error| -c_long::from(error)))
}

/// Waits on or wakes a futex of this process, with no timeout.
pub fn futex(word: *const u32, operation: c_int, value: u32) {
    let operation = (operation | libc::FUTEX_PRIVATE_FLAG) as usize;
    // SAFETY: the kernel checks the address, and writes nothing.
    unsafe { syscall(libc::SYS_futex, [word as usize, operation, value as usize, 0, 0, 0]) };
}

/// The time on one of the system's clocks.
pub fn now(clock: c_int) -> Duration {
    let mut time = timespec { tv_sec: 0, tv_nsec: 0 };
    let out = &raw mut time;
    // SAFETY: `time` is writable.
    unsafe { next!(clock_gettime(clock: c_int, out: *mut timespec) -> c_int) };
    duration(time)
}

pub fn duration(time: timespec) -> Duration {
    Duration::new(time.tv_sec.max(0) as u64, time.tv_nsec.clamp(0, 999_999_999) as u32)
}
