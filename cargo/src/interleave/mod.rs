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
//! | `verdict`, `page` | What is printed and saved |

mod client;
mod judge;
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
use crate::preflight::TARGET;
use crate::subcommand::{self, Build};
use crate::{arguments, handover};
use client::Test;
use options::Options;
pub use program::run_program;
use verdict::{Summary, Verdict};

/// What the subcommand tells each copy of this program that Cargo runs.
#[derive(Default, serde::Serialize, serde::Deserialize)]
struct Job {
    options: Options,
    /// The user's arguments for Cargo, which a replay needs too.
    cargo: Vec<String>,
    /// The folder for each finding's files.
    output: PathBuf,
    /// The files to which each test adds its line of JSON.
    reports: Vec<PathBuf>,
}

/// `arguments` start with the subcommand's name.
pub fn run(mut arguments: Vec<OsString>) -> Fallible<ExitCode> {
    let options = Options::take_from(&mut arguments)?;
    let folder = tempfile::tempdir()?;
    let (job_file, results) = (folder.path().join("job.json"), folder.path().join("results.jsonl"));
    let reports = Vec::from_iter([results.clone()].into_iter().chain(options.report.clone()));
    for file in &reports {
        fs::write(file, "").map_err(|error| format!("cannot write {}: {error}", file.display()))?;
    }
    let runs_tests = !arguments.iter().any(|it| it == "--no-run" || it == "--list");
    let for_cargo =
        arguments::options(&arguments)[1..].iter().map(|it| it.to_string_lossy().into()).collect();
    // A list of JSON is one of TOML.
    let runner = serde_json::to_string(&[env::current_exe()?, "program".into(), job_file.clone()])?;
    let runner = format!("target.{TARGET}.runner={runner}");
    arguments.splice(..1, ["test", "--config", &runner].map(OsString::from));

    let Build { cargo, output } = subcommand::build(arguments, true)?;
    let is_debugged = options.debugger.is_some();
    fs::write(job_file, serde_json::to_vec(&Job { options, cargo: for_cargo, output, reports })?)?;
    if is_debugged {
        // An interrupt is for the debugger, and would end Cargo too.
        // SAFETY: no handler is set.
        unsafe { libc::signal(libc::SIGINT, libc::SIG_IGN) };
    }
    let code = handover::wait_for(cargo)?;
    if code != ExitCode::SUCCESS || !runs_tests {
        return Ok(code);
    }
    let results = fs::read_to_string(results)?;
    let summary = Summary(results.lines().map(serde_json::from_str).collect::<Result<_, _>>()?);
    print!("{summary}");
    Ok(summary.verdict().into())
}

/// `closure OUTPUT TEST NUMBER PROGRAM [ARGS]`, which `histcheck_harness::interleave` runs. Warnings go
/// to standard error.
pub fn run_closure(arguments: &[OsString]) -> Fallible<ExitCode> {
    let [output, name, number, program, own_arguments @ ..] = arguments else {
        return Err("`closure` is for histcheck-harness to run".into());
    };
    fs::write(Path::new(output).join(SCHEDULED), "")?;
    let mut test =
        Test::new(program.into(), &name.to_string_lossy(), number.to_string_lossy().parse()?);
    if name == "main" {
        test.arguments = own_arguments.into();
    }
    let cargo = env::var("CARGO_PKG_NAME").map_or(Vec::new(), |name| vec!["-p".into(), name]);
    let line = search::search(&test, &Job { cargo, output: output.into(), ..Job::default() });
    println!("{}", line.headline());
    print!("{}", line.details);
    for cut in &line.cuts {
        println!("  cut: {cut}");
    }
    for warning in &line.warnings {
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
