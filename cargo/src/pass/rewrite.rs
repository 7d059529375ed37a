//! What is changed in a module. Each hook is named `__tsan_` and then as here.
//!
//! | code | hook |
//! |---|---|
//! | A weak compare-and-swap, which the sanitizer takes for a strong one | `weak_cas`, in its place |
//! | `fetch_min` and `fetch_max`, which it leaves out | `min_or_max`, in their place |
//! | A volatile read of an odd size, and a volatile copy | `volatile_read` before, `volatile_copy` in its place |
//! | Inline assembly that uses memory, is a fence or calls the system | `assembly`, before |
//! | A call that may be of C code: by a C name, or through a pointer | `foreign`, before and after |
//! | A plain access or a short copy of an odd size, which it leaves out, and a `memcmp` | `plain`, before |
//! | The functions of a `#[global_allocator]` | `rust_alloc` and so on, which are given the function |
//! | A load that only comes with that of an enum's tag | None: it is removed |
//! | Each `#[test]`, in the list that libtest is given | `test`, which is given the function |
//! | An atomic operation in the standard library's own code | `standard`, before |
//! | A use of a thread-local, or of the thread's id | `identity`, before |
//!
//! Each function also gets a mark before its code, by which `foreign` tells it from one of C.

#![allow(unsafe_op_in_unsafe_fn, reason = "all of it calls LLVM, on what `rewrite` is given")]

use std::ffi::{CString, c_char, c_int, c_uint};

use super::llvm::{self, Ref};
use super::processor;
use std::collections::BTreeSet;

const UNNAMED: *const c_char = c"".as_ptr();
/// `LLVMAtomicRMWBinOpMax`, which `Min`, `UMax` and `UMin` follow.
const FIRST_MIN_OR_MAX: c_int = 7;
const ALLOCATOR: [&str; 4] = ["rust_alloc", "rust_alloc_zeroed", "rust_realloc", "rust_dealloc"];

/// The C library has these linked into the program, where they would pass for any other C code.
const LINKED_IN: [&str; 3] = ["at_quick_exit", "atexit", "pthread_atfork"];
/// The C library's functions that give each thread another answer, and have no hook of their own.
const OF_THE_THREAD: [&str; 2] = ["pthread_self", "pthread_getspecific"];
/// The bits of the first argument of `assembly`.
const IS_FENCE: u64 = 1;
const CALLS_SYSTEM: u64 = 2;
/// So many addresses follow the first argument of `assembly` and of `foreign`.
const ADDRESSES: usize = 3;
/// The runtime has the same.
const MARK: u64 = u64::from_le_bytes(*b"hookedfn");

/// # Safety
///
/// `module` must be whole, and one that this thread may change.
pub unsafe fn rewrite(module: Ref, is_standard: bool) {
    let context = llvm::GetModuleContext(module);
    let (builder, word) =
        (llvm::CreateBuilderInContext(context), llvm::IntTypeInContext(context, 64));
    let rewriter = Rewriter { module, context, builder, word, is_standard };
    let functions = llvm::list(llvm::GetFirstFunction(module), llvm::GetNextFunction);
    for function in Vec::from_iter(functions.filter(|&it| llvm::IsDeclaration(it) == 0)) {
        let blocks = llvm::list(llvm::GetFirstBasicBlock(function), llvm::GetNextBasicBlock);
        let instructions = blocks.flat_map(|block| {
            llvm::list(llvm::GetFirstInstruction(block), llvm::GetNextInstruction)
        });
        for instruction in Vec::from_iter(instructions) {
            rewriter.instruction(instruction);
        }
        llvm::SetPrefixData(function, rewriter.number(MARK));
        rewriter.wrap_if_allocator(function);
    }
    llvm::DisposeBuilder(builder);
}

struct Rewriter {
    module: Ref,
    context: Ref,
    builder: Ref,
    /// The type of every hook's arguments.
    word: Ref,
    is_standard: bool,
}

impl Rewriter {
    unsafe fn instruction(&self, it: Ref) {
        let opcode = llvm::GetInstructionOpcode(it);
        let is_atomic = match opcode {
            llvm::LOAD | llvm::STORE => llvm::GetOrdering(it) != llvm::NOT_ATOMIC,
            llvm::CMPXCHG | llvm::ATOMIC_RMW | llvm::FENCE => true,
            llvm::CALL | llvm::INVOKE => return self.call(it),
            _ => return,
        };
        match opcode {
            _ if is_atomic && self.is_standard => self.announce(it, "standard", &[]),
            llvm::CMPXCHG if llvm::GetWeak(it) != 0 => self.weak_cas(it),
            llvm::ATOMIC_RMW => self.min_or_max(it),
            llvm::LOAD if llvm::GetVolatile(it) != 0 => {
                let size = self.size_of(it);
                if is_odd(size) {
                    let arguments = [llvm::GetOperand(it, 0), self.number(size)];
                    self.announce(it, "volatile_read", &arguments);
                }
            }
            llvm::LOAD if !is_atomic && is_unused_half(it) => llvm::InstructionEraseFromParent(it),
            llvm::LOAD if is_odd(self.size_of(it)) => {
                self.plain(it, 0, self.number(self.size_of(it)), false);
            }
            llvm::STORE if llvm::GetVolatile(it) == 0 => {
                let size = self.size_of(llvm::GetOperand(it, 0));
                if is_odd(size) {
                    self.plain(it, 1, self.number(size), true);
                }
            }
            _ => {}
        }
    }

    /// Announces an access at one of an instruction's operands, unless that is a local by its name.
    unsafe fn plain(&self, it: Ref, operand: c_uint, size: Ref, writes: bool) {
        let address = llvm::GetOperand(it, operand);
        if llvm::IsAAllocaInst(address).is_null() {
            self.announce(it, "plain", &[address, size, self.number(writes.into())]);
        }
    }

    unsafe fn weak_cas(&self, it: Ref) {
        let [address, expected, new] = [0, 1, 2].map(|index| llvm::GetOperand(it, index));
        if self.size_of(new) > 8 {
            return;
        }
        let orderings = [llvm::GetCmpXchgSuccessOrdering(it), llvm::GetCmpXchgFailureOrdering(it)];
        let [success, failure] = orderings.map(|ordering| self.ordering(ordering));
        let arguments = [address, self.number(self.size_of(new)), expected, new, success, failure];
        let pair = llvm::StructTypeInContext(self.context, [self.word; 2].as_ptr(), 2, 0);
        self.go_before(it);
        let answer = self.hook("weak_cas", &arguments, pair);
        let mut result = llvm::GetPoison(llvm::TypeOf(it));
        for (index, of) in (0..).zip([llvm::TypeOf(new), llvm::IntTypeInContext(self.context, 1)]) {
            let field =
                self.cast(llvm::BuildExtractValue(self.builder, answer, index, UNNAMED), of);
            result = llvm::BuildInsertValue(self.builder, result, field, index, UNNAMED);
        }
        replace(it, result);
    }

    unsafe fn min_or_max(&self, it: Ref) {
        let (which, size) = (llvm::GetAtomicRMWBinOp(it) - FIRST_MIN_OR_MAX, self.size_of(it));
        if (0..4).contains(&which) && size <= 8 {
            let [address, operand] = [0, 1].map(|index| llvm::GetOperand(it, index));
            let [size, which] = [size, which as u64].map(|number| self.number(number));
            let arguments = [address, size, which, operand, self.ordering(llvm::GetOrdering(it))];
            self.go_before(it);
            replace(
                it,
                self.cast(self.hook("min_or_max", &arguments, self.word), llvm::TypeOf(it)),
            );
        }
    }

    unsafe fn call(&self, it: Ref) {
        let callee = llvm::GetCalledValue(it);
        if !llvm::IsAInlineAsm(callee).is_null() {
            return self.assembly(it, &llvm::text(callee, llvm::GetInlineAsmAsmString));
        }
        if llvm::IsAFunction(callee).is_null() {
            // The standard library's own pointers are all to Rust, even to libtest, which has no marks.
            if !self.is_standard {
                self.foreign(it, callee);
            }
            return;
        }
        if llvm::IsDeclaration(callee) == 0 {
            return;
        }
        let name = llvm::text(callee, llvm::GetValueName2);
        let is_copy = name.starts_with("llvm.memcpy.p") || name.starts_with("llvm.memmove.p");
        if is_copy && llvm::IsNull(llvm::GetOperand(it, 3)) == 0 {
            self.announce(it, "volatile_copy", &[0, 1, 2].map(|index| llvm::GetOperand(it, index)));
            llvm::InstructionEraseFromParent(it);
        } else if is_copy {
            // The optimiser would make it a load and a store of that size.
            let size = llvm::GetOperand(it, 2);
            let is_known = !llvm::IsAConstantInt(size).is_null();
            if is_known && matches!(llvm::ConstIntGetZExtValue(size), 3 | 5..=7) {
                self.plain(it, 1, size, false);
                self.plain(it, 0, size, true);
            }
        } else if name.contains("4test16test_main_static") {
            let mut tests = Vec::from_iter(functions_in(llvm::GetOperand(it, 0)));
            // By name, so that each build is the same.
            tests.sort_by_cached_key(|&test| llvm::text(test, llvm::GetValueName2));
            tests.into_iter().for_each(|test| self.wrap_test(test));
        } else if name.starts_with("llvm.threadlocal.address") || OF_THE_THREAD.contains(&&*name) {
            self.announce(it, "identity", &[]);
        } else if processor::FENCES.contains(&&*name) {
            self.announce(it, "assembly", &self.with_addresses(self.number(IS_FENCE), Vec::new()));
        } else if matches!(&*name, "memcmp" | "bcmp") {
            (0..2).for_each(|operand| self.plain(it, operand, llvm::GetOperand(it, 2), false));
        } else if !is_rust(&name)
            && !LINKED_IN.contains(&&*name)
            && (!pointers(it).is_empty() || !is_of_the_system(&name))
        {
            self.foreign(it, callee);
        }
    }

    unsafe fn foreign(&self, it: Ref, callee: Ref) {
        let arguments = self.with_addresses(callee, pointers(it));
        self.announce(it, "foreign", &arguments);
        // A call that may unwind ends its block.
        if llvm::GetInstructionOpcode(it) == llvm::CALL {
            let arguments = self.with_addresses(callee, Vec::new());
            self.announce(llvm::GetNextInstruction(it), "foreign", &arguments);
        }
    }

    unsafe fn with_addresses(&self, first: Ref, mut addresses: Vec<Ref>) -> Vec<Ref> {
        addresses.resize(ADDRESSES, self.number(0));
        [vec![first], addresses].concat()
    }

    unsafe fn assembly(&self, it: Ref, text: &str) {
        let text = text.to_ascii_lowercase();
        let words = || text.split(|c: char| !c.is_ascii_alphanumeric());
        let uses_memory = text.contains(processor::ADDRESS_STARTS);
        let is_fence = words().any(|word| processor::is_fence(word, uses_memory));
        let calls_system = words().any(|word| word == processor::SYSTEM_CALL);
        let flags = u64::from(is_fence) * IS_FENCE + u64::from(calls_system) * CALLS_SYSTEM;
        if flags == 0 && !uses_memory {
            return;
        }
        let mut addresses = pointers(it);
        if addresses.is_empty() {
            addresses.extend(operands(it).filter(|&it| llvm::TypeOf(it) == self.word));
        }
        addresses.retain(|_| uses_memory);
        self.announce(it, "assembly", &self.with_addresses(self.number(flags), addresses));
    }

    /// Gives the function's name to a new one, which hands it to the hook with the arguments.
    unsafe fn wrap_if_allocator(&self, real: Ref) {
        let name = llvm::text(real, llvm::GetValueName2);
        let is_it = |hook: &&str| name.starts_with("_R") && name.ends_with(&format!("___{hook}"));
        let Some(hook) =
            name.contains("___rustc").then(|| ALLOCATOR.into_iter().find(is_it)).flatten()
        else {
            return;
        };
        let (signature, renamed) = (llvm::GlobalGetValueType(real), format!("{name}.real"));
        llvm::SetValueName2(real, renamed.as_ptr().cast(), renamed.len());
        let wrapper = llvm::AddFunction(self.module, c_string(name).as_ptr(), signature);
        llvm::SetVisibility(wrapper, llvm::GetVisibility(real));
        llvm::AddTargetDependentFunctionAttr(wrapper, c"frame-pointer".as_ptr(), c"all".as_ptr());
        llvm::SetPrefixData(wrapper, self.number(MARK));
        llvm::ReplaceAllUsesWith(real, wrapper);
        llvm::SetLinkage(real, llvm::INTERNAL_LINKAGE);

        self.go_into(wrapper);
        let parameters = (0..llvm::CountParams(wrapper)).map(|at| llvm::GetParam(wrapper, at));
        let result = llvm::GetReturnType(signature);
        let answer = self.hook(hook, &Vec::from_iter(parameters.chain([real])), result);
        match llvm::GetTypeKind(result) {
            llvm::VOID_TYPE => llvm::BuildRetVoid(self.builder),
            _ => llvm::BuildRet(self.builder, answer),
        };
    }

    /// A test's one parameter is the place for its result. A benchmark has two, and is left as it is.
    unsafe fn wrap_test(&self, real: Ref) {
        if llvm::CountParams(real) != 1 {
            return;
        }
        let wrapper = llvm::AddFunction(
            self.module,
            c"histcheck_test".as_ptr(),
            llvm::GlobalGetValueType(real),
        );
        // This says in which register that place is passed.
        let sret = llvm::GetEnumAttributeKindForName(c"sret".as_ptr(), c"sret".count_bytes());
        llvm::AddAttributeAtIndex(wrapper, 1, llvm::GetEnumAttributeAtIndex(real, 1, sret));
        llvm::SetLinkage(wrapper, llvm::INTERNAL_LINKAGE);
        llvm::ReplaceAllUsesWith(real, wrapper);
        self.go_into(wrapper);
        let result = llvm::GetParam(wrapper, 0);
        self.hook("test", &[result, real], llvm::VoidTypeInContext(self.context));
        llvm::BuildRetVoid(self.builder);
    }

    /// Goes to the start of a new function.
    unsafe fn go_into(&self, function: Ref) {
        let block = llvm::AppendBasicBlockInContext(self.context, function, UNNAMED);
        llvm::PositionBuilderAtEnd(self.builder, block);
        llvm::SetCurrentDebugLocation2(self.builder, std::ptr::null_mut());
    }

    /// Calls a hook that gives nothing back, just before an instruction.
    unsafe fn announce(&self, instruction: Ref, name: &str, arguments: &[Ref]) {
        self.go_before(instruction);
        self.hook(name, arguments, llvm::VoidTypeInContext(self.context));
    }

    unsafe fn go_before(&self, instruction: Ref) {
        llvm::PositionBuilderBefore(self.builder, instruction);
        llvm::SetCurrentDebugLocation2(self.builder, llvm::InstructionGetDebugLoc(instruction));
    }

    unsafe fn hook(&self, name: &str, arguments: &[Ref], result: Ref) -> Ref {
        let (name, count) = (c_string(format!("__tsan_{name}")), arguments.len() as u32);
        let signature =
            llvm::FunctionType(result, vec![self.word; arguments.len()].as_ptr(), count, 0);
        let mut function = llvm::GetNamedFunction(self.module, name.as_ptr());
        if function.is_null() {
            function = llvm::AddFunction(self.module, name.as_ptr(), signature);
        }
        let words = Vec::from_iter(arguments.iter().map(|&it| self.cast(it, self.word)));
        llvm::BuildCall2(self.builder, signature, function, words.as_ptr(), count, UNNAMED)
    }

    /// From or to a word.
    unsafe fn cast(&self, value: Ref, to: Ref) -> Ref {
        match [llvm::TypeOf(value), to].map(|of| llvm::GetTypeKind(of)) {
            [llvm::POINTER_TYPE, _] => llvm::BuildPtrToInt(self.builder, value, to, UNNAMED),
            [_, llvm::POINTER_TYPE] => llvm::BuildIntToPtr(self.builder, value, to, UNNAMED),
            _ => llvm::BuildIntCast2(self.builder, value, to, 0, UNNAMED),
        }
    }

    unsafe fn number(&self, number: u64) -> Ref {
        llvm::ConstInt(self.word, number, 0)
    }

    /// The sanitizer numbers the orderings as C does, which is two below LLVM.
    unsafe fn ordering(&self, ordering: c_int) -> Ref {
        self.number(ordering as u64 - 2)
    }

    unsafe fn size_of(&self, value: Ref) -> u64 {
        llvm::StoreSizeOfType(llvm::GetModuleDataLayout(self.module), llvm::TypeOf(value))
    }
}

/// To read the tag of an enum that fits two registers, the compiler loads its field too, which another
/// thread may rightly be writing through a cell.
unsafe fn is_unused_half(load: Ref) -> bool {
    let line = llvm::InstructionGetDebugLoc(load);
    let earlier = llvm::list(load, llvm::GetPreviousInstruction).skip(1);
    let mut of_the_line = earlier.take_while(|&it| llvm::InstructionGetDebugLoc(it) == line);
    let is_tag = |it| {
        llvm::GetInstructionOpcode(it) == llvm::LOAD
            && llvm::GetTypeKind(llvm::TypeOf(it)) != llvm::POINTER_TYPE
    };
    llvm::GetFirstUse(load).is_null() && of_the_line.any(is_tag)
}

/// The functions that a constant points to, however indirectly.
unsafe fn functions_in(constant: Ref) -> BTreeSet<Ref> {
    if constant.is_null() || llvm::IsAConstant(constant).is_null() {
        BTreeSet::new()
    } else if !llvm::IsAFunction(constant).is_null() {
        [constant].into()
    } else if !llvm::IsAGlobalVariable(constant).is_null() {
        functions_in(llvm::GetInitializer(constant))
    } else {
        let parts =
            (0..llvm::GetNumOperands(constant) as c_uint).map(|at| llvm::GetOperand(constant, at));
        parts.flat_map(|part| functions_in(part)).collect()
    }
}

unsafe fn replace(instruction: Ref, with: Ref) {
    llvm::ReplaceAllUsesWith(instruction, with);
    llvm::InstructionEraseFromParent(instruction);
}

/// Whether the sanitizer has no hook for an access of this size.
fn is_odd(size: u64) -> bool {
    !matches!(size, 0 | 1 | 2 | 4 | 8 | 16)
}

unsafe fn operands(call: Ref) -> impl Iterator<Item = Ref> {
    (0..llvm::GetNumArgOperands(call)).map(move |index| llvm::GetOperand(call, index))
}

unsafe fn pointers(call: Ref) -> Vec<Ref> {
    operands(call).filter(|&it| llvm::GetTypeKind(llvm::TypeOf(it)) == llvm::POINTER_TYPE).collect()
}

fn is_rust(name: &str) -> bool {
    ["_R", "_ZN", "llvm.", "__tsan_"].iter().any(|start| name.starts_with(start))
}

/// It goes by the name, since the compiler links its own versions of some, such as `cbrt`.
unsafe fn is_of_the_system(name: &str) -> bool {
    const RTLD_LAZY: c_int = 1;
    let is_in = |library: &std::ffi::CStr| {
        let library = llvm::dlopen(library.as_ptr(), RTLD_LAZY);
        !library.is_null() && !llvm::dlsym(library, c_string(name.into()).as_ptr()).is_null()
    };
    [c"libc.so.6", c"libm.so.6", c"libgcc_s.so.1"].into_iter().any(is_in)
}

fn c_string(text: String) -> CString {
    CString::new(text).unwrap_or_default()
}
