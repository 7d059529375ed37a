//! Every client up to a size, under the complete search.

mod clients;
mod coverage;

use std::env;
use std::time::Duration;

use histcheck_core::Spec;

use crate::failure::Ending;
use crate::report::Run;
use crate::settings::Settings;
use crate::{Error, Runner, Subject};
use clients::{Clients, Halt};
pub use coverage::Proved;

const SHARD: &str = "HISTCHECK_SHARD";

/// The settings of a proof. [`Subject::prove`] makes them.
///
/// It needs the build that `cargo histcheck test` makes. It runs every client of one call, then of two,
/// and so on, each under every schedule and with every stale load, on all CPUs. The verdict is unknown unless
/// it gets through them all. A failure has a smallest client.
///
/// | setting | meaning here |
/// |---|---|
/// | `threads` | The most threads. By default there can be one for each call, unless `only_on` names them |
/// | `scenario` | Just this client, with its set-up and closing part |
/// | `timeout` | Ten minutes by default |
///
/// ```no_run
/// use std::sync::Mutex;
/// use histcheck_harness::{Subject, spec::Stack};
///
/// let stack = Subject::new(Stack::new(), || Mutex::new(Vec::new()))
///     .push(|stack, value| stack.lock().unwrap().push(value))
///     .pop(|stack| stack.lock().unwrap().pop());
/// stack.prove(3).assert_holds();
/// ```
pub type Prove<S> = Runner<S, Proved>;

impl<S: Spec + Send + 'static, H: Send + 'static> Subject<S, H> {
    /// Prepares a proof for every client of up to so many calls in all, which needs `cargo histcheck test`.
    pub fn prove(&self, calls: usize) -> Prove<S> {
        Runner::new(self, search).calls(calls)
    }
}

impl<S: Spec + Send + 'static> Prove<S> {
    /// Sets the time after which the verdict is unknown.
    pub fn timeout(self, timeout: Duration) -> Self {
        self.with(|settings| settings.timeout = Some(timeout))
    }

    /// Takes only a share of the clients: that of the job `index`, from 1, of `count`. The variable
    /// `HISTCHECK_SHARD`, set as in `2/8`, does the same.
    pub fn shard(self, index: usize, count: usize) -> Self {
        self.with(|settings| settings.shard = Some(format!("{index}/{count}")))
    }
}

/// The index, from 0, and the count.
fn shard(settings: &Settings) -> Result<(usize, usize), Error> {
    let of_job = || env::var_os(SHARD).map(|text| text.to_string_lossy().into());
    let Some(text) = settings.shard.clone().or_else(of_job).filter(|text| !text.is_empty()) else {
        return Ok((0, 1));
    };
    let numbers = text
        .split_once('/')
        .and_then(|(index, count)| Some((index.trim().parse().ok()?, count.trim().parse().ok()?)));
    let shard = numbers.filter(|&(index, count)| (1..=count).contains(&index));
    shard.map(|(index, count): (usize, usize)| (index - 1, count)).ok_or(Error::Shard(text))
}

fn search(settings: &Settings) -> Result<(Run, Proved), Error> {
    let mut clients = Clients::new(settings, shard(settings)?)?;
    let mut invocation = super::replay::invocation(settings);
    let ended = clients.prove()?;
    let (coverage, sample) = (clients.coverage, clients.seen.sample.take());
    let ending = match ended {
        Ok(()) => Ending::Passed(sample),
        Err(Halt::Unknown(reason)) => Ending::Undecided(reason, sample),
        Err(Halt::Found(found)) => {
            super::replay::choose(&mut invocation, settings, &found, None);
            Ending::Failed(found.failure)
        }
    };
    let warnings = clients.seen.nothing_ordered(settings.condition);
    Ok((Run::new(invocation, &settings.subject.spec, &coverage, ending, warnings), coverage))
}
