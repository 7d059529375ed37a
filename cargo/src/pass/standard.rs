//! Takes the standard library's code from its archives, which hold it as bitcode too, for link-time
//! optimisation. So it can be compiled again with hooks, though its source is not installed.

use std::collections::HashSet;
use std::ffi::CStr;
use std::fs;
use std::path::{Path, PathBuf};

use super::llvm::{self, Ref};

/// Adds all that an archive defines to `module`.
///
/// # Safety
///
/// `module` must be one that this thread may change.
pub unsafe fn add_archive(module: Ref, path: &Path) {
    // SAFETY: the caller vouches for it.
    unsafe { link(module, path, |_| {}) };
}

/// Tells the runtime where the standard library counts the panicking threads, or null if it does not.
///
/// # Safety
///
/// As for [`add_archive`].
pub unsafe fn export_panic_count(module: Ref) {
    // SAFETY: each object is used as LLVM's headers say.
    unsafe {
        let pointer = llvm::PointerTypeInContext(llvm::GetModuleContext(module), 0);
        let count = llvm::list(llvm::GetFirstGlobal(module), llvm::GetNextGlobal)
            .find(|&it| llvm::text(it, llvm::GetValueName2).contains("GLOBAL_PANIC_COUNT"));
        let exported = llvm::AddGlobal(module, pointer, c"__histcheck_panic_count".as_ptr());
        llvm::SetInitializer(exported, count.unwrap_or(llvm::ConstNull(pointer)));
    }
}

/// An archive that has no hooks, and lends other crates its instances of generic code.
pub struct Lender {
    path: PathBuf,
    instances: HashSet<String>,
}

impl Lender {
    /// Under the v0 mangling, an instance's name ends with that of the crate which made it. Under the
    /// legacy one, which the standard library has before Rust 1.95, it only starts with another's.
    pub fn at(path: PathBuf) -> Self {
        let file = path.file_name().unwrap_or_default().to_string_lossy();
        let name = file.trim_start_matches("lib").split('-').next().unwrap_or_default();
        let own = format!("{}{name}", name.len());
        let is_instance = |symbol: &String| match symbol.strip_prefix("_ZN") {
            Some(legacy) => !legacy.starts_with(&own),
            None => symbol.ends_with(&format!("_{own}")),
        };
        let instances = symbols(&read(&path)).filter(is_instance).collect();
        Self { path, instances }
    }
}

/// Gives `module` a copy of its own of each instance that it would borrow.
///
/// # Safety
///
/// As for [`add_archive`].
pub unsafe fn copy_lent_code(module: Ref, Lender { path, instances }: &Lender) {
    // SAFETY: each object is used as LLVM's headers say.
    unsafe {
        let functions = |module| llvm::list(llvm::GetFirstFunction(module), llvm::GetNextFunction);
        let name_of = |value| llvm::text(value, llvm::GetValueName2);
        let declared = functions(module).filter(|&it| llvm::IsDeclaration(it) != 0).map(name_of);
        let lent = Vec::from_iter(declared.filter(|it| instances.contains(it)));
        if lent.is_empty() {
            return;
        }
        // What is internal is linked only as far as it is needed.
        link(module, path, |lender| {
            let globals = llvm::list(llvm::GetFirstGlobal(lender), llvm::GetNextGlobal);
            let aliases = llvm::list(llvm::GetFirstGlobalAlias(lender), llvm::GetNextGlobalAlias);
            for value in functions(lender).chain(globals).chain(aliases) {
                let is_kept = llvm::IsDeclaration(value) != 0 || lent.contains(&name_of(value));
                if !is_kept && llvm::GetLinkage(value) == llvm::EXTERNAL_LINKAGE {
                    llvm::SetLinkage(value, llvm::INTERNAL_LINKAGE);
                }
            }
        });
        let aliases = llvm::list(llvm::GetFirstGlobalAlias(module), llvm::GetNextGlobalAlias);
        for copy in functions(module).chain(aliases) {
            if llvm::IsDeclaration(copy) == 0 && lent.contains(&name_of(copy)) {
                llvm::SetLinkage(copy, llvm::INTERNAL_LINKAGE);
            }
        }
    }
}

/// Links each module of an archive, once `prepare` has had it. A fault ends the compiler, with its cause.
unsafe fn link(module: Ref, path: &Path, prepare: impl Fn(Ref)) {
    let archive = read(path);
    let mut modules = 0;
    for object in members(&archive).filter(|member| member.starts_with(b"\x7fELF")) {
        // SAFETY: each object is used as LLVM's headers say. They are few, and none is given back.
        unsafe {
            let context = llvm::GetModuleContext(module);
            let Some(bitcode) = section(context, object, c".llvmbc") else { continue };
            let mut read = std::ptr::null_mut();
            let is_linked = llvm::ParseBitcodeInContext2(context, bitcode, &raw mut read) == 0 && {
                prepare(read);
                llvm::LinkModules2(module, read) == 0
            };
            assert!(is_linked, "the bitcode in {} cannot be used", path.display());
        }
        modules += 1;
    }
    assert!(modules > 0, "{} has no bitcode", path.display());
}

fn read(archive: &Path) -> Vec<u8> {
    fs::read(archive).unwrap_or_else(|error| panic!("{}: {error}", archive.display()))
}

/// What an archive defines. Its first member has their count, a word for each, and then their names.
fn symbols(archive: &[u8]) -> impl Iterator<Item = String> {
    let index = members(archive).next().and_then(|index| index.split_first_chunk());
    let names = index.and_then(|(count, rest)| rest.get(4 * u32::from_be_bytes(*count) as usize..));
    names
        .unwrap_or_default()
        .split(|&byte| byte == 0)
        .map(|name| String::from_utf8_lossy(name).into())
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
    // SAFETY: as in `link`.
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
