use std::cell::UnsafeCell;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Duration;

use histcheck_harness::{
    Failure, Interleave, Interleaved, Report, Scenario, Spec, Subject, Verdict,
};

pub use crate::anything::Anything;

/// No test's result depends on the speed of the machine.
pub const AMPLE: Duration = Duration::from_secs(900);

pub type Run<S> = Report<S, Interleaved>;

/// Plain memory that nothing but the test's own care protects.
#[derive(Default)]
pub struct Plain(pub UnsafeCell<u64>);

// SAFETY: the scheduler runs one thread at a time, so accesses race only in its model.
unsafe impl Sync for Plain {}

impl Plain {
    pub fn read(&self) -> u64 {
        // SAFETY: see `Sync`.
        std::hint::black_box(unsafe { *self.0.get() })
    }

    pub fn write(&self, value: u64) {
        // SAFETY: see `Sync`.
        unsafe { *self.0.get() = value };
    }

    pub fn increment(&self) {
        self.write(self.read() + 1);
    }
}

/// The systematic search alone, to its end.
pub fn systematic<S: Spec + Send + 'static>(interleave: Interleave<S>) -> Interleave<S> {
    interleave.preemptions(2).duration(Duration::ZERO).timeout(AMPLE)
}

/// Thread `t` makes the one call `t`.
pub fn threads<O: Send + Sync + 'static>(
    count: usize,
    make: impl Fn() -> O + Send + Sync + 'static,
    call: impl Fn(&O, usize) + Send + Sync + 'static,
) -> Interleave<Anything> {
    let subject = Subject::new(Anything, make).apply(move |object, &op| call(object, op));
    let scenario = (0..count).map(|thread| [thread]).fold(Scenario::new(), Scenario::thread);
    systematic(subject.interleave().scenario(scenario))
}

#[track_caller]
pub fn verdict<S: Spec + Send + 'static>(interleave: Interleave<S>, expected: Verdict) -> Run<S> {
    let report = interleave.run().unwrap();
    assert_eq!(report.verdict(), expected, "{report}");
    report
}

#[track_caller]
pub fn holds<S: Spec + Send + 'static>(interleave: Interleave<S>) -> Run<S> {
    verdict(interleave, Verdict::Holds)
}

/// Requires a finding of this name.
#[track_caller]
pub fn fails<S: Spec + Send + 'static>(interleave: Interleave<S>, name: &str) -> Run<S> {
    let report = verdict(interleave, Verdict::Violated);
    assert_eq!(failure(&report).finding().name(), name, "{report}");
    report
}

#[track_caller]
pub fn failure<S: Spec>(report: &Run<S>) -> &Failure<S> {
    report.failure().unwrap()
}

#[track_caller]
pub fn says<S: Spec>(report: &Run<S>, words: &str) {
    assert!(report.to_string().contains(words), "{words:?} is not in:\n{report}");
}

/// Such as `ring.rs:30`: the one line of one of this package's files that has `code`.
#[track_caller]
pub fn line(file: &str, code: &str) -> String {
    let text = std::fs::read_to_string(format!("{}/{file}", env!("CARGO_MANIFEST_DIR"))).unwrap();
    let is_it = |(_, line): &(usize, &str)| line.contains(code) && !line.contains("line(");
    let found = Vec::from_iter((1..).zip(text.lines()).filter(is_it));
    assert_eq!(found.len(), 1, "{code:?} in {file}");
    format!("{file}:{}", found[0].0)
}

pub fn panic_of(test: impl FnOnce()) -> String {
    *catch_unwind(AssertUnwindSafe(test)).unwrap_err().downcast().unwrap()
}
