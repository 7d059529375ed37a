//! Why a run could not start.

use std::fmt;

/// A subject or a setting that a runner cannot work with.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// There is no operation to build scenarios from.
    NoOperations,
    /// Every operation is restricted to other threads than this one.
    IdleThread(usize),
    /// An operation is restricted to threads that the run does not have.
    MissingThread(usize),
    /// The runner cannot take this many threads.
    #[non_exhaustive]
    Threads {
        /// The number that was asked for.
        asked: usize,
        /// The most that the runner takes.
        most: usize,
    },
    /// The runner cannot take this many calls.
    #[non_exhaustive]
    Calls {
        /// The number that was asked for.
        asked: usize,
        /// The fewest that give each thread a call.
        least: usize,
        /// The most that the runner takes.
        most: usize,
    },
    /// Every scenario was asked for, and there are too many to list.
    TooManyScenarios(usize),
    /// This word is not one that a replay line's schedule has.
    Schedule(String),
    /// This text does not name a shard.
    Shard(String),
    /// A schedule was given, and no scenario.
    ScheduleWithoutScenario,
    /// A channel has a thread for each end, and the run would have another number.
    #[non_exhaustive]
    ChannelThreads {
        /// The number that was asked for.
        asked: usize,
        /// The senders and the receivers together.
        ends: usize,
    },
    /// A scenario has a call that cannot be made where it stands.
    Unfit,
    /// A [`Model`](crate::Model) acted in two ways after the same calls, as the text says.
    NotDeterministic(String),
    /// This call of a [`Model`](crate::Model) did not return when it ran alone.
    ModelBlocks(String),
    /// A variable of the environment has a value that cannot be used, as the text says.
    Variable(String),
    /// The system would not start a thread.
    Spawn(String),
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NoOperations => write!(
                f,
                "the subject has no operations; add some with `push`, `operation` and the like"
            ),
            Self::IdleThread(thread) => write!(
                f,
                "thread {thread} may call no operation; run fewer threads, or widen an `only_on`"
            ),
            Self::MissingThread(thread) => write!(
                f,
                "an operation may run only on thread {thread}, which does not exist; run more threads"
            ),
            Self::Threads { asked, most } => {
                write!(f, "cannot run {asked} threads; the range is 1 to {most}")
            }
            Self::Calls { asked, least, most } => write!(
                f,
                "cannot run {asked} calls; with these threads the range is {least} to {most}"
            ),
            Self::TooManyScenarios(most) => write!(
                f,
                "there are more than {most} scenarios of this size; take fewer calls, or a sample"
            ),
            Self::Schedule(word) => write!(
                f,
                "{word:?} is no part of a schedule; copy the whole text from the replay line"
            ),
            Self::Shard(text) => {
                write!(f, "{text:?} is no shard; expected an index from 1 and a count, as in 2/8")
            }
            Self::ScheduleWithoutScenario => write!(
                f,
                "a schedule needs the scenario that it is for; copy both from the replay line"
            ),
            Self::ChannelThreads { asked, ends } => write!(
                f,
                "cannot run {asked} threads on a channel with {ends} ends; set `senders` and `receivers`"
            ),
            Self::Unfit => write!(
                f,
                "the scenario has a call that could block with no other running, or that follows the drop \
         of its thread's end; put blocking calls in the parallel part, and drops last"
            ),
            Self::NotDeterministic(how) => write!(
                f,
                "the model is not deterministic: {how}; it must not depend on time, randomness or the order of \
         a hash table, and `choosing_op` says that a call has a choice"
            ),
            Self::ModelBlocks(call) => write!(
                f,
                "{call} does not return when the model runs alone; give a `Model`, and use `blocking_op`"
            ),
            Self::Variable(cause) => f.write_str(cause),
            Self::Spawn(cause) => write!(f, "cannot start a thread: {cause}"),
        }
    }
}

impl std::error::Error for Error {}

impl Error {
    pub(crate) fn unless_threads_fit(asked: usize, most: usize) -> Result<(), Self> {
        if (1..=most).contains(&asked) { Ok(()) } else { Err(Self::Threads { asked, most }) }
    }

    pub(crate) fn unless_calls_fit(asked: usize, least: usize, most: usize) -> Result<(), Self> {
        let fits = (least..=most).contains(&asked);
        if fits { Ok(()) } else { Err(Self::Calls { asked, least, most }) }
    }

    pub(crate) fn spawn(cause: std::io::Error) -> Self {
        Self::Spawn(cause.to_string())
    }
}
