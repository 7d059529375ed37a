//! Tells whose code is at an address that is about to be called.

use std::ffi::{CStr, c_void};
use std::mem::MaybeUninit;

use super::peek::try_read;

/// What the pass of `cargo-histcheck` puts just before each function that has hooks.
const MARK: u64 = u64::from_le_bytes(*b"hookedfn");
/// How the names of the system's files begin.
const SYSTEM_LIBRARIES: [&str; 8] =
    ["libc.", "libm.", "libgcc_s.", "libpthread.", "libdl.", "librt.", "ld-linux", "linux-vdso."];

/// Code that has no hooks.
#[derive(Clone, Copy)]
pub enum Code {
    /// A function of the C library that this crate stands in for.
    Replaced,
    /// Any other of the system's libraries.
    System,
    /// C, or any other language.
    Foreign,
}

impl Code {
    pub fn has_hooks(function: usize) -> bool {
        try_read(function.wrapping_sub(size_of_val(&MARK))) == Some(MARK)
    }

    pub fn at(function: usize) -> Self {
        let Some(origin) = origin_of(function as *const c_void) else { return Self::Foreign };
        if is_of_the_system(&origin) {
            return Self::System;
        }
        // A program exports each of its functions that one of its libraries defines too.
        if origin.dli_saddr as usize != function {
            return Self::Foreign;
        }
        // SAFETY: with the symbol's address, the loader has given its name.
        let hidden = unsafe { libc::dlsym(libc::RTLD_NEXT, origin.dli_sname) };
        match origin_of(hidden) {
            Some(origin) if is_of_the_system(&origin) => Self::Replaced,
            _ => Self::Foreign,
        }
    }
}

fn origin_of(address: *const c_void) -> Option<libc::Dl_info> {
    let mut origin = MaybeUninit::uninit();
    // SAFETY: it is filled in unless the call gives 0.
    unsafe { (libc::dladdr(address, origin.as_mut_ptr()) != 0).then(|| origin.assume_init()) }
}

fn is_of_the_system(origin: &libc::Dl_info) -> bool {
    // SAFETY: the loader has given the path, which ends with a nul.
    let path = unsafe { CStr::from_ptr(origin.dli_fname) }.to_string_lossy();
    let file = path.rsplit('/').next().unwrap_or_default();
    SYSTEM_LIBRARIES.iter().any(|start| file.starts_with(start))
}
