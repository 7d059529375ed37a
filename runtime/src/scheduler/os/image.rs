//! Where the loader has put the parts of the program's own file.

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
    /// How far below a thread's pointer they start.
    thread_locals_depth: usize,
}

impl Image {
    /// The program's own, in the thread that has this pointer.
    pub fn thread_locals(&self, thread: libc::pthread_t) -> Range<usize> {
        let start = thread as usize - self.thread_locals_depth;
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
    // SAFETY: the loader passes a valid `info`, whose segments are mapped, and `out` is an `Image`. On
    // x86-64 a thread's id is its pointer.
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
                    image.thread_locals_depth =
                        libc::pthread_self() as usize - info.dlpi_tls_data as usize;
                }
                _ => {}
            }
        }
        image.statics.start = image.statics.start.max(fixed_end);
    }
    1
}
