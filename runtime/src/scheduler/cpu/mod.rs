//! All that is particular to a processor. Each has a file that defines these, as `cargo/src/processor`
//! has one for its assembly.
//!
//! | item | is |
//! |---|---|
//! | `lend` | Saves this thread in its context, and sleeps off its stack until it is given back. It returns at once on a carrier that switches to it |
//! | `switch`, `resume` | Run a context that is saved, the first after saving the running thread |
//! | `first_frame` | What `resume` must find on a stack, to call a function there with one argument |
//! | `thread_pointer`, `frame_pointer` | Those registers |
//! | `PRESERVED` | The registers that calls preserve, as DWARF numbers them |
//! | `place`, `go_to` | Where a signal found a thread: its instruction, frame and stack; and where it is to go on |
//! | `read` | A load that is its function's first instruction |
//! | `with_caller!` | The body of a function that hands its return address on, as a fourth argument |
//! | `syscall`, `SYSTEM_CALL`, `SYS_POLL` | A system call, whose error is its number negated; its instruction; and a call that not all have |
//! | `newest_version` | That of a function of the C library, if it has several |
//! | `UPDATE_IS_FENCE` | Whether no load passes a SeqCst read-modify-write |

#[cfg_attr(target_arch = "aarch64", path = "aarch64.rs")]
#[cfg_attr(target_arch = "x86_64", path = "x86_64.rs")]
mod own;

pub use own::*;
