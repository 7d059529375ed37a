//! Stands in for one test program, and shares its tests between the CPUs.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;
use std::process::ExitCode;
use std::sync::Mutex;
use std::time::Duration;
use std::{env, thread};

use histcheck_interleave::lock;
use histcheck_text::english::count;
use indicatif::{ProgressBar, ProgressStyle};

use super::Job;
use super::client::{Test, run_by};
use super::kept::Kept;
use super::verdict::Line;
use crate::compiler::LIBTEST_MARK;
use crate::error::Fallible;
use crate::output::output;
use crate::{arguments, handover};

/// `program JOB PROGRAM [ARGS]`, where the last are libtest's.
pub fn run_program(arguments: &[OsString]) -> Fallible<ExitCode> {
    let [job, program, arguments @ ..] = arguments else {
        return Err("`program` is for Cargo to run".into());
    };
    let (job, program): (Job, _) = (serde_json::from_slice(&fs::read(job)?)?, Path::new(program));
    if !program.with_extension(LIBTEST_MARK).exists() {
        eprintln!("note: it is not run, as it has a `main` of its own or tests a procedural macro");
        return Ok(ExitCode::SUCCESS);
    }
    if arguments::has(arguments, &["--list", "-h", "--help"]) {
        let mut command = run_by(&job.runner, program);
        command.args(arguments);
        return handover::replace_with(command);
    }
    let tests = chosen_tests(&job, program, arguments)?;
    if tests.is_empty() {
        return Ok(ExitCode::SUCCESS);
    }
    println!("\nrunning {} under the scheduler", count(tests.len(), "test"));
    let lines = search_all(&job, &tests, threads(arguments))?;
    for line in lines.iter().filter(|line| !line.details.is_empty()) {
        print!("\n---- {} ----\n{}", line.test, line.details);
    }
    println!();
    Ok(ExitCode::SUCCESS)
}

/// libtest itself applies the filters. It lists the tests that it would ignore too.
fn chosen_tests(job: &Job, program: &Path, arguments: &[OsString]) -> Fallible<Vec<Test>> {
    let list = |arguments: &[OsString]| -> Fallible<Vec<String>> {
        let listed = output(run_by(&job.runner, program).arg("--list").args(arguments))?;
        Ok(listed
            .lines()
            .filter_map(|line| line.strip_suffix(": test"))
            .map(String::from)
            .collect())
    };
    if let Some(replay) = &job.options.replay {
        let test = Test::new(&job.runner, program.into(), &replay.test, replay.closure);
        let is_here = test.is_replayed_by(replay) && list(&[])?.contains(&replay.test);
        return Ok(Vec::from_iter(is_here.then_some(test)));
    }
    let mut names = list(arguments)?;
    if !arguments::has(arguments, &["--ignored", "--include-ignored"]) {
        let ignored = list(&["--ignored".into()])?;
        names.retain(|name| !ignored.contains(name));
    }
    Ok(names.iter().map(|name| Test::new(&job.runner, program.into(), name, 0)).collect())
}

/// As many as libtest would use.
fn threads(arguments: &[OsString]) -> usize {
    let asked =
        arguments::values(arguments, "--test-threads").pop().or(env::var_os("RUST_TEST_THREADS"));
    let asked = asked.and_then(|number| number.to_str()?.parse().ok());
    asked.or(thread::available_parallelism().ok()).map_or(1, usize::from)
}

fn search_all(job: &Job, tests: &[Test], threads: usize) -> Fallible<Vec<Line>> {
    let kept = Kept::read()?;
    let bar = match job.options.debugger {
        Some(_) => ProgressBar::hidden(),
        None => ProgressBar::new(tests.len() as u64),
    };
    bar.set_style(ProgressStyle::with_template("{elapsed:>4} {pos}/{len} {wide_msg}")?);
    bar.enable_steady_tick(Duration::from_millis(250));
    let (waiting, running, lines) =
        (Mutex::new(tests.iter()), Mutex::new(Vec::new()), Mutex::new(Vec::new()));
    let take = || lock(&waiting).next();
    let work = || -> io::Result<()> {
        while let Some(test) = take() {
            lock(&running).push(&*test.name);
            bar.set_message(lock(&running).join(", "));
            let line = kept.search(test, job);
            lock(&running).retain(|name| *name != test.name);
            let mut lines = lock(&lines);
            bar.suspend(|| print!("{}", line.heading()));
            bar.inc(1);
            let append = |file: &Path, json: String| {
                File::options().append(true).open(file)?.write_all((json + "\n").as_bytes())
            };
            append(&job.results, line.to_result()?)?;
            if let Some(report) = &job.options.report {
                append(report, serde_json::to_string(&line)?)?;
            }
            lines.push(line);
        }
        Ok(())
    };
    thread::scope(|scope| {
        let workers = Vec::from_iter((0..threads.min(tests.len())).map(|_| scope.spawn(work)));
        workers.into_iter().try_for_each(|worker| {
            worker.join().unwrap_or_else(|payload| std::panic::resume_unwind(payload))
        })
    })?;
    bar.finish_and_clear();
    let mut lines = std::mem::take(&mut *lock(&lines));
    lines.sort_by(|one, other| one.test.cmp(&other.test));
    Ok(lines)
}
