//! The functions through which the object's code reaches the scheduler.
//!
//! Only a build with hooks exports them, and a program's own definitions come before the C library's.
//! On a thread that is not watched, each does just what the function or the instruction that it
//! replaces would.

#![cfg_attr(not(histcheck), expect(dead_code, reason = "only a build with hooks calls them"))]

mod allocator;
mod files;
mod futex;
mod locks;
mod process;
mod sanitizer;
mod system;
mod time;

/// Defines functions of the C library. On a watched thread each gives what its body does. Otherwise,
/// or if that is `None`, it calls the real one.
macro_rules! replace {
    ($(fn $name:ident($($argument:ident: $type:ty),*) -> $result:ty, |$hook:ident| $body:expr;)*) => {$(
        #[cfg_attr(histcheck, unsafe(no_mangle))]
        unsafe extern "C" fn $name($($argument: $type),*) -> $result {
            // SAFETY: the caller vouches for the arguments, as it would to the real one.
            unsafe {
                let modelled = match &mut $crate::scheduler::hook::Hook::enter() {
                    Some($hook) => $body,
                    None => None,
                };
                modelled.unwrap_or_else(|| $crate::scheduler::os::real::next!($name($($argument: $type),*) -> $result))
            }
        }
    )*};
}

/// Defines a function that the compiler calls, whose name is `__tsan_` and then the literals.
macro_rules! hook {
    ([$($name:literal),*] ($($argument:ident: $type:ty),*) $(-> $result:ty)? $body:block) => {
        const _: () = {
            #[cfg_attr(histcheck, unsafe(export_name = concat!("__tsan_", $($name),*)))]
            #[inline(never)]
            unsafe extern "C" fn hook($($argument: $type),*) $(-> $result)? $body
        };
    };
}

pub(super) use hook;
use replace;
#[allow(unused_imports, reason = "not every processor has hooks of its own")]
pub(super) use sanitizer::ordering;
