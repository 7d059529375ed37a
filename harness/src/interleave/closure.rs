//! One closure of a test, searched as `cargo histcheck interleave` searches a whole test.

use std::cell::Cell;
use std::ffi::OsString;
use std::process::Command;
use std::{env, thread};

use histcheck_runtime::{COMMAND, NO_HOOKS, is_scheduled, serve_closure};

thread_local! {
    /// How many closures this thread has given so far.
    static CLOSURES: Cell<u32> = const { Cell::new(0) };
}

/// Runs `body` again and again under the scheduler, with the threads that it spawns, as `loom::model`
/// does. It needs the build that `cargo histcheck test` makes, and no change to any other code.
///
/// The executions are made in another process, which runs the test up to this call. Each starts from
/// the statics and the captured values as they are here, and nothing that it writes outlasts it.
///
/// ```no_run
/// use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
///
/// histcheck_harness::interleave(|| {
///     let count = AtomicU64::new(0);
///     let increment = || count.store(count.load(SeqCst) + 1, SeqCst);
///     std::thread::scope(|scope| {
///         scope.spawn(increment);
///         increment();
///     });
///     assert_eq!(count.into_inner(), 2); // An update can be lost.
/// });
/// ```
///
/// # Panics
///
/// Panics with the finding and its trace, or with the cause if the closure cannot be scheduled.
#[track_caller]
pub fn interleave(body: impl Fn() + Sync) {
    if is_scheduled() { body() } else { search(&body) }
}

#[track_caller]
fn search(body: &(dyn Fn() + Sync)) {
    let Some(command) = COMMAND else { panic!("unknown: {NO_HOOKS}") };
    CLOSURES.set(CLOSURES.get() + 1);
    if serve_closure(CLOSURES.get(), body) {
        return;
    }
    // libtest names a test's thread after it.
    let test = thread::current().name().unwrap_or_default().to_owned();
    let program = env::current_exe().unwrap_or_default();
    let mut search = Command::new(command);
    search.args(["closure", &test, &CLOSURES.get().to_string()]).arg(program);
    search.args(if test == "main" {
        Vec::from_iter(env::args_os().skip(1))
    } else {
        Vec::<OsString>::new()
    });
    let ended = search.output().unwrap_or_else(|error| panic!("cannot run {command}: {error}"));
    let [report, warnings] =
        [&ended.stdout, &ended.stderr].map(|text| String::from_utf8_lossy(text));
    assert!(ended.status.success(), "{report}{warnings}");
    print!("{report}");
    for warning in warnings.lines() {
        crate::report::warn(warning);
    }
}
