//! The schedules of earlier failures, which a package keeps in a file and which are tried first.
//!
//! A line has what `--replay` takes, and then the options without which the failure may not recur.

use std::ffi::OsString;
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::{env, fs};

use super::client::Test;
use super::options::{Checks, Options, Replay};
use super::verdict::{Line, Verdict};
use super::{Job, search};
use crate::error::Fallible;

const FILE: &str = "histcheck-regressions.txt";

pub struct Kept {
    path: PathBuf,
    /// Each with its line.
    schedules: Vec<(usize, Replay, Checks)>,
}

impl Kept {
    /// Those of the package whose tests Cargo is running.
    pub fn read() -> Fallible<Self> {
        let path = Path::new(&env::var_os("CARGO_MANIFEST_DIR").unwrap_or_default()).join(FILE);
        let text = match fs::read_to_string(&path) {
            Err(error) if error.kind() == ErrorKind::NotFound => String::new(),
            text => text.map_err(|error| format!("cannot read {}: {error}", path.display()))?,
        };
        let mut schedules = Vec::new();
        for (number, line) in (1..).zip(text.trim_start_matches('\u{feff}').lines()) {
            let parsed =
                parse(line).map_err(|error| format!("{}:{number}: {error}", path.display()))?;
            schedules.extend(parsed.map(|(replay, checks)| (number, replay, checks)));
        }
        Ok(Self { path, schedules })
    }

    /// Tries the test's own schedules, and if none fails, searches as usual.
    pub fn search(&self, test: &Test, job: &Job) -> Line {
        let mut notes = Vec::new();
        let is_wanted =
            |replay: &Replay| job.options.replay.is_none() && test.is_replayed_by(replay);
        for (number, replay, checks) in self.schedules.iter().filter(|it| is_wanted(&it.1)) {
            let options = Options {
                replay: Some(replay.clone()),
                checks: checks.with(&job.options.checks),
                ..job.options.clone()
            };
            let line = search::search(test, &Job { options, ..job.clone() });
            let what = match line.finding.as_deref() {
                _ if line.verdict == Verdict::Violated => "still fails".into(),
                None => "now passes".into(),
                Some(search::DIVERGED) => "no longer fits the code, and is passed over".into(),
                Some(cause) => format!("is passed over: {cause}"),
            };
            notes.push(format!("the schedule at {FILE}:{number} {what}"));
            if line.verdict == Verdict::Violated {
                return Line { notes, ..line };
            }
        }
        let line = search::search(test, job);
        let schedule = line.schedule.as_deref().filter(|_| job.options.keeps);
        notes.extend(schedule.map(|schedule| {
            match self.add(schedule, &line, &job.options.checks) {
                Ok(()) => format!("its schedule is now kept in {}", self.path.display()),
                Err(error) => {
                    format!("its schedule could not be kept in {}: {error}", self.path.display())
                }
            }
        }));
        Line { notes, ..line }
    }

    fn add(&self, schedule: &str, line: &Line, checks: &Checks) -> Fallible<()> {
        let options = checks.arguments();
        let words = shlex::try_join(schedule.split(' ').chain(options.iter().map(String::as_str)))?;
        // One write, as other tests may be adding theirs. The last line may lack its end.
        let entry = format!("\n# {}\n{words}\n", line.kind.as_deref().unwrap_or_default());
        Ok(fs::File::options()
            .create(true)
            .append(true)
            .open(&self.path)?
            .write_all(entry.as_bytes())?)
    }
}

/// `None` for a line that is blank or a comment.
fn parse(line: &str) -> Fallible<Option<(Replay, Checks)>> {
    let words = shlex::split(line).ok_or("a quote is not closed")?;
    if words.is_empty() {
        return Ok(None);
    }
    let mut words = Vec::from_iter(words.into_iter().map(OsString::from));
    let checks = Checks::take_from(&mut words)?;
    Ok(Some((Replay::parse(&words.join(" ".as_ref()).to_string_lossy())?, checks)))
}
