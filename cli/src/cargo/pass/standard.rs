//! Takes the standard library's code from its archives, which hold it as bitcode too, for link-time
//! optimisation. So it can be compiled again with hooks, though its source is not installed.

use std::ffi::CStr;
use std::fs;
use std::path::Path;

use super::llvm::{self, Ref};

/// Adds all that an archive defines to `module`. A fault ends the compiler, with its cause.
///
/// # Safety
///
/// `module` must be one that this thread may change.
pub unsafe fn add_archive(module: Ref, path: &Path) {
    let archive = fs::read(path).unwrap_or_else(|error| panic!("{}: {error}", path.display()));
    let mut modules = 0;
    for object in members(&archive).filter(|member| member.starts_with(b"\x7fELF")) {
        // SAFETY: each object is used as LLVM's headers say. The process is about to end, so none is
        // given back.
        unsafe {
            let context = llvm::GetModuleContext(module);
            let Some(bitcode) = section(context, object, c".llvmbc") else { continue };
            let mut read = std::ptr::null_mut();
            let has_failed = llvm::ParseBitcodeInContext2(context, bitcode, &raw mut read) != 0
                || llvm::LinkModules2(module, read) != 0;
            assert!(!has_failed, "the bitcode in {} cannot be used", path.display());
        }
        modules += 1;
    }
    assert!(modules > 0, "{} has no bitcode", path.display());
}

/// As ar(5) has it: each member follows a header of 60 bytes that gives its size, and is padded to
/// an even one.
fn members(archive: &[u8]) -> impl Iterator<Item = &[u8]> {
    let mut rest = archive.strip_prefix(b"!<arch>\n").unwrap_or_default();
    std::iter::from_fn(move || {
        let (header, after) = rest.split_at_checked(60)?;
        let size: usize = str::from_utf8(&header[48..58]).ok()?.trim().parse().ok()?;
        rest = after.get(size.next_multiple_of(2)..).unwrap_or_default();
        after.get(..size)
    })
}

/// A buffer with the contents of an object's section.
unsafe fn section(context: Ref, object: &[u8], wanted: &CStr) -> Option<Ref> {
    // SAFETY: as in `add_archive`.
    unsafe {
        let buffer = |bytes, length| {
            llvm::CreateMemoryBufferWithMemoryRangeCopy(bytes, length, c"".as_ptr())
        };
        let mut error = std::ptr::null_mut();
        let binary = llvm::CreateBinary(
            buffer(object.as_ptr().cast(), object.len()),
            context,
            &raw mut error,
        );
        let section = (!binary.is_null()).then(|| llvm::ObjectFileCopySectionIterator(binary))?;
        while llvm::ObjectFileIsSectionIteratorAtEnd(binary, section) == 0 {
            let name = llvm::GetSectionName(section);
            if !name.is_null() && CStr::from_ptr(name) == wanted {
                let size = llvm::GetSectionSize(section) as usize;
                return Some(buffer(llvm::GetSectionContents(section), size));
            }
            llvm::MoveToNextSection(section);
        }
        None
    }
}
