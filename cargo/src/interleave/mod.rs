//! `cargo histcheck interleave`: each test of a crate, again and again under the scheduler.
//!
//! Cargo builds the tests, and runs this command in place of each test program. So each has the folder
//! and the variables that Cargo gives it.
//!
//! | module | job |
//! |---|---|
//! | `options` | What the user asks for |
//! | `program` | The tests of one program, on all CPUs |
//! | `client` | One test's process, which makes the executions |
//! | `judge`, `search` | Whether an execution failed, and which to try |
//! | `kept` | The schedules of earlier failures |
//! | `verdict`, `page`, `junit` | What is printed and saved |

mod client;
mod judge;
mod junit;
mod kept;
mod options;
mod page;
mod program;
mod search;
mod verdict;

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::{env, fs};

use histcheck_interleave::SCHEDULED;

use crate::error::Fallible;
use crate::subcommand::{self, Build};
use crate::toolchain::Toolchain;
use crate::{arguments, handover, settings};
use client::Test;
use kept::Kept;
use options::Options;
pub use program::run_program;
use verdict::{Line, Summary, Verdict};

/// What the subcommand tells each copy of this program that Cargo runs.
#[derive(Clone, serde::Serialize, serde::Deserialize)]
struct Job {
    options: Options,
    /// The user's arguments for Cargo, which a replay needs too.
    cargo: Vec<String>,
    /// The folder for each finding's files.
    output: PathBuf,
    /// The user's own, in whose place Cargo runs this program.
    runner: Vec<String>,
    /// The file to which each test adds its line.
    results: PathBuf,
}

/// `arguments` start with the subcommand's name.
pub fn run(mut arguments: Vec<OsString>) -> Fallible<ExitCode> {
    let options = Options::take_from(&mut arguments)?;
    let folder = tempfile::tempdir()?;
    let (job_file, results) = (folder.path().join("job.json"), folder.path().join("results.jsonl"));
    let write = |file: &Path, text: &str| {
        fs::write(file, text).map_err(|error| format!("cannot write {}: {error}", file.display()))
    };
    // Nothing of an earlier run is to be taken for this one's.
    let junit = options.junit.clone();
    [&results]
        .into_iter()
        .chain(&options.report)
        .chain(&junit)
        .try_for_each(|file| write(file, ""))?;
    let runs_tests = !arguments.iter().any(|it| it == "--no-run" || it == "--list");
    let for_cargo =
        arguments::options(&arguments)[1..].iter().map(|it| it.to_string_lossy().into()).collect();
    arguments[0] = "test".into();
    let Build { mut cargo, for_program, target, toolchain } = subcommand::build(arguments, true)?;
    let stand_in = [env::current_exe()?, "program".into(), job_file.clone()];
    let setting = settings::in_place_of_runner(&cargo, &target, &toolchain.runner, &stand_in)?;
    cargo.args(setting).args(for_program);
    let (is_debugged, Toolchain { output, runner, .. }) = (options.debugger.is_some(), toolchain);
    let job = Job { options, cargo: for_cargo, output, runner, results };
    fs::write(job_file, serde_json::to_vec(&job)?)?;
    if is_debugged {
        // An interrupt is for the debugger, and would end Cargo too.
        // SAFETY: no handler is set.
        unsafe { libc::signal(libc::SIGINT, libc::SIG_IGN) };
    }
    let code = handover::wait_for(cargo)?;
    if code != ExitCode::SUCCESS || !runs_tests {
        return Ok(code);
    }
    let results = fs::read_to_string(job.results)?;
    let summary = Summary(results.lines().map(Line::from_result).collect::<Result<_, _>>()?);
    print!("{summary}");
    junit.iter().try_for_each(|file| write(file, &junit::junit(&summary.0)))?;
    Ok(summary.verdict().into())
}

/// `closure TEST NUMBER PROGRAM [ARGS]`, which `histcheck_harness::interleave` runs by the link of its
/// toolchain. Warnings and notes go to standard error.
pub fn run_closure(arguments: &[OsString]) -> Fallible<ExitCode> {
    let [name, number, program, own_arguments @ ..] = arguments else {
        return Err("`closure` is for histcheck-harness to run".into());
    };
    let Toolchain { output, runner, .. } =
        Toolchain::beside(env::args_os().next().unwrap_or_default().as_ref())?;
    fs::write(output.join(SCHEDULED), "")?;
    let mut test = Test::new(
        &runner,
        program.into(),
        &name.to_string_lossy(),
        number.to_string_lossy().parse()?,
    );
    if name == "main" {
        test.arguments = own_arguments.into();
    }
    let cargo = env::var("CARGO_PKG_NAME").map_or(Vec::new(), |name| vec!["-p".into(), name]);
    let (options, results) = (Options::take_from(&mut Vec::new())?, PathBuf::new());
    let line = Kept::read()?.search(&test, &Job { options, cargo, output, runner, results });
    println!("{}", line.headline());
    print!("{}", line.details);
    for cut in &line.cuts {
        println!("  cut: {cut}");
    }
    for warning in line.warnings.iter().chain(&line.notes) {
        eprintln!("{warning}");
    }
    Ok(line.verdict.into())
}

impl From<Verdict> for ExitCode {
    fn from(verdict: Verdict) -> Self {
        match verdict {
            Verdict::Holds => Self::SUCCESS,
            Verdict::Violated => Self::from(1),
            Verdict::Unknown => Self::from(3),
        }
    }
}
