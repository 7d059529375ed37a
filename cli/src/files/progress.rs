//! A line on standard error that shows long work, if that is a terminal.

use std::io::{self, IsTerminal};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use histcheck::Checker;
use indicatif::{HumanCount, ProgressBar, ProgressDrawTarget, ProgressStyle};

/// Work that ends sooner than this shows nothing.
const PATIENCE: Duration = Duration::from_millis(500);
const TICK: Duration = Duration::from_millis(100);

pub struct Progress(Option<ProgressBar>);

impl Progress {
    /// Runs `work` on this many files, with the line shown once it has taken a while.
    pub fn during<T>(files: usize, work: impl FnOnce(&Self) -> T) -> T {
        if !io::stderr().is_terminal() {
            return work(&Self(None));
        }
        let template = match files {
            1 => "{spinner} checking, {elapsed} {wide_msg}",
            _ => "{spinner} {pos} of {len} files, {elapsed} {wide_msg}",
        };
        let style = ProgressStyle::with_template(template)
            .unwrap_or_else(|_| ProgressStyle::default_spinner());
        let bar = ProgressBar::with_draw_target(Some(files as u64), ProgressDrawTarget::hidden());
        bar.set_style(style);
        let (working, done) = mpsc::channel::<()>();
        thread::scope(|scope| {
            let bar = &bar;
            scope.spawn(move || {
                let lasts = |time| done.recv_timeout(time) == Err(RecvTimeoutError::Timeout);
                if lasts(PATIENCE) {
                    bar.set_draw_target(ProgressDrawTarget::stderr());
                    while lasts(TICK) {
                        bar.tick();
                    }
                    bar.finish_and_clear();
                }
            });
            let _until_the_work_ends = working;
            work(&Self(Some(bar.clone())))
        })
    }

    /// Has `checker`'s long searches report here.
    pub fn watch(&self, checker: Checker) -> Checker {
        let Some(bar) = self.0.clone() else { return checker };
        checker.on_progress(move |placed, calls| {
            let [placed, calls] = [placed, calls].map(|count| HumanCount(count as u64));
            bar.set_message(format!("({placed} of {calls} calls put in order)"));
        })
    }

    /// Counts a file as done, and clears the line while `print` reports it.
    pub fn file_done(&self, print: impl FnOnce()) {
        let Some(bar) = &self.0 else { return print() };
        bar.set_message("");
        bar.inc(1);
        bar.suspend(print);
    }
}
