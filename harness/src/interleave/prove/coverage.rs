//! What a proof covered, and what it assumed.

use std::fmt;
use std::time::{Duration, Instant};

use histcheck_interleave::Estimate;
use histcheck_runtime::{Cut, Cuts, Loss};
use histcheck_text::english::{count, grouped};

/// The seconds that a size is taken to need, where it took fewer. Those are mostly the starting of threads.
const SHORTEST_SIZE: f64 = 0.001;

/// What a proof covered, shrinking aside.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Proved {
    /// Every client of up to so many calls has been searched to the end.
    pub calls: usize,
    /// The clients that it took. One that has each call on a thread of its own may stand for others.
    pub clients: usize,
    /// The executions of all clients.
    pub executions: u64,
    /// The histories that were checked and held. An execution that repeats one needs no check.
    pub histories: u64,
    /// Whether it holds for all the clients that were asked for, with nothing assumed but what the report
    /// says of values and threads.
    pub complete: bool,
    /// The time that it took.
    pub elapsed: Duration,
    pub(super) wanted: usize,
    shard: (usize, usize),
    /// Whether the clients with one call on each thread stand for all.
    pub(super) takes_only_wide: bool,
    threads: usize,
    is_of_one_scenario: bool,
    cuts: Cuts,
    /// The clients whose retries were skipped.
    hurried: usize,
    /// What the last two finished sizes took.
    last_times: [Duration; 2],
    estimate: Option<Estimate>,
}

impl Proved {
    pub(super) fn before(
        wanted: usize,
        threads: usize,
        shard: (usize, usize),
        is_of_one_scenario: bool,
    ) -> Self {
        let (elapsed, last_times, cuts) = Default::default();
        Self {
            calls: 0,
            clients: 0,
            executions: 0,
            histories: 0,
            complete: false,
            elapsed,
            wanted,
            shard,
            takes_only_wide: false,
            threads,
            is_of_one_scenario,
            cuts,
            hurried: 0,
            last_times,
            estimate: None,
        }
    }

    pub(super) fn count_client(&mut self, cuts: Cuts) {
        self.clients += 1;
        self.hurried += usize::from(cuts.has(Cut::Retry));
        self.cuts |= cuts;
    }

    pub(super) fn finish_size(&mut self, calls: usize, time: Duration) {
        (self.calls, self.last_times) = (calls, [self.last_times[1], time]);
    }

    /// Forgets the clients since `earlier`, which are to be searched again.
    pub(super) fn go_back_to(&mut self, earlier: &Self) {
        *self =
            Self { executions: self.executions, takes_only_wide: self.takes_only_wide, ..*earlier };
    }

    /// Time has run out with a share of one size done. This size is taken to grow no less than the last one
    /// did, and each further one as this has.
    pub(super) fn run_out(&mut self, calls: usize, share: f64, spent: Duration) {
        let [earlier, last] = self.last_times.map(|time| time.as_secs_f64().max(SHORTEST_SIZE));
        let whole = (spent.as_secs_f64() / share.max(f64::EPSILON)).max(last * last / earlier);
        let growth = (whole / last).max(1.0);
        let sizes: f64 = (0..=self.wanted - calls).map(|later| growth.powi(later as i32)).sum();
        self.estimate = Some(Estimate { share: spent.as_secs_f64() / whole / sizes, spent });
    }

    pub(super) fn finish(&mut self, histories: u64, holds: bool, started: Instant) {
        (self.histories, self.elapsed) = (histories, started.elapsed());
        self.complete = holds && self.cuts.is_empty() && self.shard.1 == 1;
    }

    pub(super) fn grave_cut(&self) -> Option<Cut> {
        self.cuts.iter().find(|cut| cut.loss() != Loss::Assumed)
    }

    fn claim(&self) -> String {
        let (calls, threads) =
            (count(self.calls, "call"), count(self.threads.min(self.calls), "thread"));
        let clients = match self.shard {
            _ if self.is_of_one_scenario => "the scenario".into(),
            (_, 1) => format!("every client of up to {calls} on up to {threads}"),
            (index, all) => format!(
                "shard {} of {all} of the clients of up to {calls} on up to {threads}",
                index + 1
            ),
        };
        match self.grave_cut() {
            None => format!("proved: {clients}, under every schedule and with every stale load"),
            Some(_) => format!("searched: {clients}, but for what was cut"),
        }
    }
}

impl fmt::Display for Proved {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (clients, executions) =
            (count(self.clients, "client"), count(self.executions, "execution"));
        write!(
            f,
            "prove: {clients}, {executions}, {} checked, {:.2} s",
            grouped(self.histories),
            self.elapsed.as_secs_f64()
        )?;
        if let Some(estimate) = self.estimate {
            write!(f, "\n  covered: {estimate}")?;
        }
        if self.calls == 0 {
            return Ok(());
        }
        write!(f, "\n  {}", self.claim())?;
        if self.takes_only_wide {
            f.write_str(
                "\n  by: the clients with one call on each thread, as no call told threads apart",
            )?;
        }
        if !self.is_of_one_scenario {
            f.write_str("\n  assumed: distinct values stand for all values, and two keys for all keys\n  assumed: threads that may make the same calls are alike")?;
        }
        self.cuts.iter().try_for_each(|cut| match cut.loss() {
            _ if cut == Cut::Retry => {
                write!(f, "\n  assumed: in {}, {}", count(self.hurried, "client"), cut.sentence())
            }
            Loss::Assumed => write!(f, "\n  assumed: {}", cut.sentence()),
            _ => write!(f, "\n  cut: {}", cut.sentence()),
        })
    }
}
