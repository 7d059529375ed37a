//! Runs threads one step at a time, in an order that the caller chooses.
//!
//! This is the engine of `histcheck-harness`, and has no stable interface of its own. It is a crate
//! apart because `cargo histcheck test` builds every other crate with *hooks*: each atomic operation
//! and each access to memory becomes a call of a function that is defined here.
//!
//! An *execution* is one run of some threads. A [`Plan`] says how to schedule it, a [`Scheduler`]
//! runs it, and a [`Record`] says what happened. The module [`search`] makes the next plan from the
//! last record.
//!
//! A crate lends others its instances of the standard library's `#[inline(never)]` generic functions,
//! and this one's have no hooks. So it makes none that an object could use. It grows a `Vec` of plain
//! types with `extend` and not `push`, uses no channel, and is given a way to [`Spawn`] threads.

mod complete;
mod conflicts;
mod cuts;
mod graph;
pub mod memory;
mod plan;
pub mod protocol;
mod record;
pub mod search;

#[cfg(all(
    target_os = "linux",
    target_env = "gnu",
    any(target_arch = "x86_64", target_arch = "aarch64")
))]
mod scheduler;
#[cfg(not(all(
    target_os = "linux",
    target_env = "gnu",
    any(target_arch = "x86_64", target_arch = "aarch64")
)))]
#[path = "unsupported.rs"]
mod scheduler;

use std::time::Duration;
use std::{io, thread};

pub use cuts::{Cut, Cuts, Loss};
pub use graph::{Graph, Reduction};
pub use plan::{Deviation, Fairness, Plan, Position, Site, Slot, Style};
pub use record::{
    Access, Block, ChoicePoint, Event, Fault, Frames, Kind, Moment, Record, Rmw, Sign, Stop, Stuck,
    members,
};
pub use scheduler::{
    Execution, NO_HOOKS, Scheduler, call, cancels, enter_object, is_scheduled, is_starving_another,
    leave_test, load_address, note_panic, pass_gate, rest, rouse, serve_closure, watched,
};

/// Whether this is a build with hooks.
pub const HAS_HOOKS: bool = cfg!(histcheck);

// The compiler's hooks and the messages to the command change from one version to the next.
const _: () = assert!(
    !HAS_HOOKS || is_version(option_env!("HISTCHECK_VERSION")),
    concat!(
        "this histcheck-harness is ",
        env!("CARGO_PKG_VERSION"),
        ", and `cargo histcheck` is of another version or commit; install the command from where the harness \
         comes from, or update the harness"
    )
);

const fn is_version(text: Option<&str>) -> bool {
    matches!(text, Some(text) if text.eq_ignore_ascii_case(protocol::VERSION))
}

/// The `cargo-histcheck` that made this build, which also tells the lines of code addresses.
pub const COMMAND: Option<&str> = option_env!("HISTCHECK_COMMAND");

/// The folder in which that command keeps what it makes.
pub const OUTPUT: Option<&str> = option_env!("HISTCHECK_OUTPUT");
/// The most threads in an execution, with those that the object spawns. A set of them is a `u64`.
pub const MOST_THREADS: usize = 64;

/// What a [`Scheduler`] looks for.
#[derive(Clone, Copy, Debug)]
pub struct Settings {
    /// Whether to look for data races.
    pub races: bool,
    /// Whether to look for uses of freed memory.
    pub use_after_free: bool,
    /// Whether [`Execution::find_leaks`] will be called.
    pub leaks: bool,
    /// Whether some races will be allowed, so that a plain access may be as good as a step.
    pub allows_races: bool,
    /// How long one call may take.
    pub patience: Duration,
    /// The seed of the random numbers that the object asks the system for.
    pub seed: u64,
    /// Starts the scheduler's own threads.
    pub spawn: Spawn,
}

/// Does what [`thread::Builder::spawn`] does.
pub type Spawn = fn(thread::Builder, Work<'static>) -> io::Result<Join>;

/// What a new thread runs.
pub type Work<'a> = Box<dyn FnOnce() + Send + 'a>;

/// Joins a thread. Dropping it detaches the thread.
pub type Join = Box<dyn FnOnce() -> thread::Result<()>>;

/// What to do about a *standstill*: a moment at which the callers that have work left seem stuck.
#[derive(Clone, Copy, Debug)]
pub enum Aid {
    /// This caller, which is idle, does the part's work once more.
    Run(usize),
    /// Nothing: they should get on by themselves.
    Wait,
    /// The execution is given up as a deadlock.
    GiveUp,
}

/// Decides on [`Aid`], given the set of idle callers.
pub type Aide<'a> = &'a mut dyn FnMut(u64) -> Aid;

/// The execution was given up before its end. [`Record::stop`] says why.
#[derive(Clone, Copy, Debug)]
pub struct Stopped;
