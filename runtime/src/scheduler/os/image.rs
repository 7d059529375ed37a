//! Where the loader has put the parts of the program's own file.

use crate::scheduler::cpu;
use std::ffi::{c_int, c_void};
use std::ops::Range;
use std::sync::LazyLock;

pub static IMAGE: LazyLock<Image> = LazyLock::new(|| {
    let mut image = Image::default();
    // SAFETY: the callback takes just this argument.
    unsafe { libc::dl_iterate_phdr(Some(read_first), (&raw mut image).cast()) };
    image
});

#[derive(Default)]
pub struct Image {
    /// What to take from an address to get its address in the file.
    base: usize,
    pub code: Range<usize>,
    /// The statics that can change.
    pub statics: Range<usize>,
    /// What a new thread's thread-locals hold.
    pub fresh_thread_locals: Vec<u8>,
    /// What to add to a thread's id, with wrapping, for their start; and for its thread pointer. To the
    /// GNU C library an id is an address beside both.
    to_thread_locals: usize,
    to_thread_pointer: usize,
}

impl Image {
    pub fn thread_pointer(&self, thread: libc::pthread_t) -> usize {
        (thread as usize).wrapping_add(self.to_thread_pointer)
    }

    /// The program's own, in the thread that has this id.
    pub fn thread_locals(&self, thread: libc::pthread_t) -> Range<usize> {
        let start = (thread as usize).wrapping_add(self.to_thread_locals);
        start..start + self.fresh_thread_locals.len()
    }
}

/// What to take from a return address to get its address in the program's file.
pub fn load_address() -> usize {
    IMAGE.base
}

/// The program comes first, and this stops there. Its headers are in the order of their addresses.
unsafe extern "C" fn read_first(
    info: *mut libc::dl_phdr_info,
    _: usize,
    out: *mut c_void,
) -> c_int {
    // SAFETY: the loader passes a valid `info`, whose segments are mapped, and `out` is an `Image`.
    unsafe {
        let (info, image) = (&*info, &mut *out.cast::<Image>());
        let mut fixed_end = 0;
        image.base = info.dlpi_addr as usize;
        for header in std::slice::from_raw_parts(info.dlpi_phdr, info.dlpi_phnum.into()) {
            let start = image.base + header.p_vaddr as usize;
            let range = start..start + header.p_memsz as usize;
            match header.p_type {
                libc::PT_LOAD if header.p_flags & libc::PF_X != 0 => image.code = range,
                libc::PT_LOAD if header.p_flags & libc::PF_W != 0 => image.statics = range,
                libc::PT_GNU_RELRO => fixed_end = range.end,
                libc::PT_TLS => {
                    image.fresh_thread_locals = vec![0; range.len()];
                    let given = header.p_filesz as usize;
                    image.fresh_thread_locals.as_mut_ptr().copy_from(start as *const u8, given);
                    let id = libc::pthread_self() as usize;
                    image.to_thread_locals = (info.dlpi_tls_data as usize).wrapping_sub(id);
                    image.to_thread_pointer = cpu::thread_pointer().wrapping_sub(id);
                }
                _ => {}
            }
        }
        image.statics.start = image.statics.start.max(fixed_end);
    }
    1
}
