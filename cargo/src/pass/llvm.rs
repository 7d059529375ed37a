//! The part of LLVM's C interface that is needed, as `llvm-c/Core.h` and its neighbours declare it.
//!
//! Each function is looked up when it is first called, since the library is also loaded into
//! programs that have no LLVM, such as the linker's driver.

use std::ffi::{c_char, c_int, c_uint, c_void};
use std::sync::OnceLock;

/// Any of LLVM's objects.
pub type Ref = *mut c_void;

pub const INVOKE: c_int = 5;
pub const LOAD: c_int = 27;
pub const STORE: c_int = 28;
pub const CALL: c_int = 45;
pub const FENCE: c_int = 55;
pub const CMPXCHG: c_int = 56;
pub const ATOMIC_RMW: c_int = 57;

pub const POINTER_TYPE: c_int = 12;
pub const VOID_TYPE: c_int = 0;
pub const INTERNAL_LINKAGE: c_int = 8;
pub const EXTERNAL_LINKAGE: c_int = 0;
pub const NOT_ATOMIC: c_int = 0;

const RTLD_NEXT: Ref = usize::MAX as Ref;

unsafe extern "C" {
    pub fn dlopen(file: *const c_char, flags: c_int) -> Ref;
    pub fn dlsym(library: Ref, name: *const c_char) -> Ref;
}

macro_rules! functions {
    ($($name:ident($($argument:ident: $type:ty),*) $(-> $result:ty)?;)*) => {$(
        #[allow(non_snake_case)]
        pub unsafe fn $name($($argument: $type),*) $(-> $result)? {
            static FOUND: OnceLock<usize> = OnceLock::new();
            let name = concat!("LLVM", stringify!($name), "\0");
            // SAFETY: the name ends with a nul, and the function has this signature.
            unsafe {
                let found = *FOUND.get_or_init(|| dlsym(RTLD_NEXT, name.as_ptr().cast()) as usize);
                assert_ne!(found, 0, "this compiler has no {name}");
                let function: unsafe extern "C" fn($($type),*) $(-> $result)? = std::mem::transmute(found);
                function($($argument),*)
            }
        }
    )*};
}

functions! {
    CreateDIBuilder(module: Ref) -> Ref;
    DIBuilderFinalize(builder: Ref);
    GetModuleContext(module: Ref) -> Ref;
    GetModuleDataLayout(module: Ref) -> Ref;
    StoreSizeOfType(layout: Ref, of: Ref) -> u64;

    GetFirstFunction(module: Ref) -> Ref;
    GetNextFunction(function: Ref) -> Ref;
    GetFirstGlobal(module: Ref) -> Ref;
    GetNextGlobal(global: Ref) -> Ref;
    GetFirstGlobalAlias(module: Ref) -> Ref;
    GetNextGlobalAlias(alias: Ref) -> Ref;
    GetFirstBasicBlock(function: Ref) -> Ref;
    GetNextBasicBlock(block: Ref) -> Ref;
    GetFirstInstruction(block: Ref) -> Ref;
    GetNextInstruction(instruction: Ref) -> Ref;

    GetPreviousInstruction(instruction: Ref) -> Ref;
    GetFirstUse(value: Ref) -> Ref;
    GetInstructionOpcode(instruction: Ref) -> c_int;
    GetOperand(instruction: Ref, index: c_uint) -> Ref;
    GetNumArgOperands(call: Ref) -> c_uint;
    GetCalledValue(call: Ref) -> Ref;
    GetOrdering(instruction: Ref) -> c_int;
    GetCmpXchgSuccessOrdering(instruction: Ref) -> c_int;
    GetCmpXchgFailureOrdering(instruction: Ref) -> c_int;
    GetAtomicRMWBinOp(instruction: Ref) -> c_int;
    GetWeak(instruction: Ref) -> c_int;
    GetVolatile(instruction: Ref) -> c_int;
    GetInlineAsmAsmString(assembly: Ref, length: *mut usize) -> *const c_char;
    GetValueName2(value: Ref, length: *mut usize) -> *const c_char;
    SetValueName2(value: Ref, name: *const c_char, length: usize);
    IsAInlineAsm(value: Ref) -> Ref;
    IsAFunction(value: Ref) -> Ref;
    IsAGlobalVariable(value: Ref) -> Ref;
    IsAConstant(value: Ref) -> Ref;
    GetInitializer(global: Ref) -> Ref;
    GetNumOperands(value: Ref) -> c_int;
    IsAAllocaInst(value: Ref) -> Ref;
    IsAConstantInt(value: Ref) -> Ref;
    ConstIntGetZExtValue(constant: Ref) -> u64;
    IsDeclaration(function: Ref) -> c_int;
    IsNull(value: Ref) -> c_int;
    ReplaceAllUsesWith(old: Ref, new: Ref);
    InstructionEraseFromParent(instruction: Ref);
    InstructionGetDebugLoc(instruction: Ref) -> Ref;

    TypeOf(value: Ref) -> Ref;
    GetTypeKind(of: Ref) -> c_int;
    GetReturnType(function_type: Ref) -> Ref;
    GlobalGetValueType(function: Ref) -> Ref;
    VoidTypeInContext(context: Ref) -> Ref;
    IntTypeInContext(context: Ref, bits: c_uint) -> Ref;
    StructTypeInContext(context: Ref, fields: *const Ref, count: c_uint, is_packed: c_int) -> Ref;
    FunctionType(result: Ref, parameters: *const Ref, count: c_uint, is_variadic: c_int) -> Ref;
    ConstInt(of: Ref, value: u64, is_signed: c_int) -> Ref;
    GetPoison(of: Ref) -> Ref;

    PointerTypeInContext(context: Ref, address_space: c_uint) -> Ref;
    ConstNull(of: Ref) -> Ref;
    AddGlobal(module: Ref, of: Ref, name: *const c_char) -> Ref;
    SetInitializer(global: Ref, value: Ref);
    GetNamedFunction(module: Ref, name: *const c_char) -> Ref;
    AddFunction(module: Ref, name: *const c_char, of: Ref) -> Ref;
    AddTargetDependentFunctionAttr(function: Ref, name: *const c_char, value: *const c_char);
    GetEnumAttributeKindForName(name: *const c_char, length: usize) -> c_uint;
    GetEnumAttributeAtIndex(function: Ref, index: c_uint, kind: c_uint) -> Ref;
    AddAttributeAtIndex(function: Ref, index: c_uint, attribute: Ref);
    SetPrefixData(function: Ref, data: Ref);
    CountParams(function: Ref) -> c_uint;
    GetParam(function: Ref, index: c_uint) -> Ref;
    GetVisibility(function: Ref) -> c_int;
    SetVisibility(function: Ref, visibility: c_int);
    GetLinkage(function: Ref) -> c_int;
    SetLinkage(function: Ref, linkage: c_int);
    AppendBasicBlockInContext(context: Ref, function: Ref, name: *const c_char) -> Ref;

    CreateBuilderInContext(context: Ref) -> Ref;
    DisposeBuilder(builder: Ref);
    PositionBuilderBefore(builder: Ref, instruction: Ref);
    PositionBuilderAtEnd(builder: Ref, block: Ref);
    SetCurrentDebugLocation2(builder: Ref, location: Ref);
    BuildCall2(builder: Ref, of: Ref, callee: Ref, arguments: *const Ref, count: c_uint, name: *const c_char) -> Ref;
    BuildIntCast2(builder: Ref, value: Ref, to: Ref, is_signed: c_int, name: *const c_char) -> Ref;
    BuildPtrToInt(builder: Ref, value: Ref, to: Ref, name: *const c_char) -> Ref;
    BuildIntToPtr(builder: Ref, value: Ref, to: Ref, name: *const c_char) -> Ref;
    BuildExtractValue(builder: Ref, from: Ref, index: c_uint, name: *const c_char) -> Ref;
    BuildInsertValue(builder: Ref, into: Ref, value: Ref, index: c_uint, name: *const c_char) -> Ref;
    BuildRet(builder: Ref, value: Ref) -> Ref;
    BuildRetVoid(builder: Ref) -> Ref;

    CreateMemoryBufferWithMemoryRangeCopy(bytes: *const c_char, length: usize, name: *const c_char) -> Ref;
    CreateBinary(buffer: Ref, context: Ref, error: *mut *mut c_char) -> Ref;
    ObjectFileCopySectionIterator(binary: Ref) -> Ref;
    ObjectFileIsSectionIteratorAtEnd(binary: Ref, section: Ref) -> c_int;
    MoveToNextSection(section: Ref);
    GetSectionName(section: Ref) -> *const c_char;
    GetSectionContents(section: Ref) -> *const c_char;
    GetSectionSize(section: Ref) -> u64;
    ParseBitcodeInContext2(context: Ref, buffer: Ref, module: *mut Ref) -> c_int;
    LinkModules2(into: Ref, from: Ref) -> c_int;
}

/// The members of one of LLVM's lists.
pub unsafe fn list(first: Ref, next: unsafe fn(Ref) -> Ref) -> impl Iterator<Item = Ref> {
    let present = |member: Ref| (!member.is_null()).then_some(member);
    // SAFETY: the caller vouches that `next` is for this list.
    std::iter::successors(present(first), move |&member| present(unsafe { next(member) }))
}

/// A text that LLVM gives with its length.
pub unsafe fn text(of: Ref, get: unsafe fn(Ref, *mut usize) -> *const c_char) -> String {
    let mut length = 0;
    // SAFETY: the caller vouches that `get` is for this object, and so gives that many bytes.
    unsafe {
        let start = get(of, &raw mut length);
        let bytes =
            if length == 0 { &[] } else { std::slice::from_raw_parts(start.cast(), length) };
        String::from_utf8_lossy(bytes).into_owned()
    }
}
