//! What `cargo histcheck interleave` and a test's own process say to each other.
//!
//! The command is the *client*, and has the search. The test's process is the *server*, and only runs
//! the plans that it is sent. So a crash loses nothing, and a crate needs no dependency on us.
//!
//! ```text
//! server   its VERSION
//! client   an Ending to hand to libtest, and no more; or none, and then again and again:
//! client   a Request
//! server   a Reply
//! ```

mod wire;

use std::io::{self, Read, Write};
use std::time::Duration;

pub use wire::Wire;

use crate::{Plan, Record, Site};

/// It must change with the form of any message, and with that of any hook.
pub const VERSION: &str = concat!(env!("CARGO_PKG_VERSION"), ", protocol 3");
/// The variable that makes a process a server, on its standard input. It holds 0 for the test itself,
/// or the number of a closure that the test gives to `interleave`, from 1.
pub const SERVE: &str = "HISTCHECK_SERVE";
/// With this variable too, it makes the one [`Run`] in the file of that name, for a debugger.
pub const DEBUG: &str = "HISTCHECK_DEBUG";
/// The cause for which a test is given up if it starts a runner of the harness.
pub const HAS_OWN_RUNNER: &str = "it has a runner of its own";

/// That for which one is given up once its [time](Run::time) is over.
pub const IS_OUT_OF_TIME: &str = "it is out of time";

/// How a test's function ended.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Ending {
    /// With success.
    Returned,
    /// With an error, which libtest has put in these words.
    Failed(String),
    /// With a panic, which has this message unless its payload is no text.
    Panicked(Option<String>),
}

/// What the client asks for.
#[derive(Debug)]
#[expect(clippy::large_enum_variant, reason = "it is sent at once")]
pub enum Request {
    /// One execution.
    Run(Run),
    /// That the next be the first of a new process. The reply is empty.
    Renew,
}

/// How to make one execution.
#[derive(Clone, Debug, Default)]
pub struct Run {
    /// Its schedule.
    pub plan: Plan,
    /// The seed of the system's random numbers, unless the plan has their state.
    pub seed: u64,
    /// How long it may take, if it keeps taking steps.
    pub time: Option<Duration>,
    /// Whether to look for data races.
    pub races: bool,
    /// The sites whose accesses may race, if any races are allowed.
    pub racy_sites: Option<Vec<Site>>,
    /// Whether to look for leaks.
    pub leaks: bool,
    /// Whether to take threads for stuck much sooner.
    pub is_hasty: bool,
    /// Whether what the test prints is kept.
    pub is_heard: bool,
    /// How long threads may be kept from running while a wait runs out, if the user has said.
    pub stall: Option<Duration>,
    /// The parts of stacks that earlier executions have shown to be shared.
    pub shared_depths: Vec<usize>,
}

/// What follows the [`Record`] in a reply to a [`Run`].
#[derive(Debug, Default)]
pub struct Outcome {
    /// `None` if the execution was given up before that.
    pub ending: Option<Ending>,
    /// Whether it was the first of its process, and so cannot have been affected by another.
    pub is_first: bool,
    /// As in the [`Run`], with what this one has added.
    pub shared_depths: Vec<usize>,
}

/// An error says how the process died. A record's addresses are those in the program's file, and are
/// left out if nothing went wrong.
pub type Reply = Result<(Record, Outcome), String>;

/// Writes a [`Reply`] that is no error, without owning its parts.
pub fn put_reply(record: &Record, outcome: &Outcome, out: &mut Vec<u8>) {
    Result::<(), ()>::Ok(()).put(out);
    record.put(out);
    outcome.put(out);
}

/// Sends what `put` writes, after its length.
///
/// # Errors
///
/// Fails if `to` does.
pub fn send(to: &mut dyn Write, put: &dyn Fn(&mut Vec<u8>)) -> io::Result<()> {
    const LENGTH: usize = size_of::<usize>();
    let mut bytes = Vec::with_capacity(1 << 14);
    bytes.extend([0; LENGTH]);
    put(&mut bytes);
    let length = bytes.len() - LENGTH;
    bytes[..LENGTH].copy_from_slice(&length.to_le_bytes());
    to.write_all(&bytes)
}

/// Takes the next message.
///
/// # Errors
///
/// Fails if `from` does, or has something else.
pub fn receive<T: Wire>(from: &mut dyn Read) -> io::Result<T> {
    let mut length = [0; size_of::<usize>()];
    from.read_exact(&mut length)?;
    let mut bytes = vec![0; usize::from_le_bytes(length)];
    from.read_exact(&mut bytes)?;
    T::take(&mut &bytes[..]).ok_or(io::ErrorKind::InvalidData.into())
}
