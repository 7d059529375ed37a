//! Runs a row as `run` asks, and prints its result for `run` to read.

use std::fmt::Display;
use std::time::{Duration, Instant};

use histcheck_harness::{Interleave, Report, Spec, Subject, Verdict};

pub trait Score<S: Spec> {
    /// Like `assert_holds`, with the seed, the time and the runner that the environment names.
    fn score(&self) {
        self.score_with(|run| run);
    }

    /// The same, with more settings for `interleave`.
    fn score_with(&self, configure: impl FnOnce(Interleave<S>) -> Interleave<S>);
}

impl<S: Spec + Send + 'static, H: Send + 'static> Score<S> for Subject<S, H> {
    fn score_with(&self, configure: impl FnOnce(Interleave<S>) -> Interleave<S>) {
        let number = |name| std::env::var(name).ok().and_then(|text| text.parse().ok());
        let (seed, started) = (number("SCOREBOARD_SEED").unwrap_or(0), Instant::now());
        let duration = number("SCOREBOARD_SECONDS").map(Duration::from_secs);
        if cfg!(histcheck) {
            let mut interleave = configure(self.interleave().seed(seed));
            if let Some(duration) = duration {
                interleave = interleave.duration(duration);
            }
            if std::env::var("SCOREBOARD_NO_BOUND").is_ok_and(|it| it == "true") {
                interleave = interleave
                    .preemptions(None)
                    .timeout(duration.unwrap_or(Duration::from_secs(10)));
            }
            let report = interleave.run().unwrap();
            conclude(&report, report.coverage().executions, report.coverage().elapsed, started);
        } else {
            let stress =
                self.stress().seed(seed).duration(duration.unwrap_or(Duration::from_secs(10)));
            let report = stress.run().unwrap();
            conclude(&report, report.coverage().rounds, report.coverage().elapsed, started);
        }
    }
}

fn conclude<S: Spec, C: Display>(
    report: &Report<S, C>,
    executions: u64,
    search: Duration,
    started: Instant,
) {
    let result = match report.failure() {
        Some(failure) => failure.finding().name(),
        None if report.verdict() == Verdict::Holds => "holds",
        None => "unknown",
    };
    let trace = report.failure().and_then(|failure| failure.trace());
    let preemptions = trace.map_or("-".into(), |trace| trace.preemptions().to_string());
    let [search, all] = [search, started.elapsed()].map(|time| time.as_secs_f64());
    println!("\nscore {result} {executions} {search:.2} {all:.2} {preemptions}");
    report.assert_holds();
}
