//! The options of `interleave`, which may stand anywhere among Cargo's.

use std::ffi::OsString;
use std::fmt::Display;
use std::fs;
use std::path::{self, PathBuf};
use std::time::Duration;

use histcheck_interleave::environment;
use histcheck_runtime::Plan;
use serde::{Deserialize, Serialize};

use crate::arguments;
use crate::error::Fallible;

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Options {
    pub duration: Option<Duration>,
    pub seed: u64,
    pub checks: Checks,
    pub report: Option<PathBuf>,
    pub junit: Option<PathBuf>,
    pub keeps: bool,
    pub replay: Option<Replay>,
    /// A program, and its arguments.
    pub debugger: Option<Vec<String>>,
}

/// The options without which a finding may not recur.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Checks {
    pub leaks: bool,
    pub stall: Option<Duration>,
    pub allowed_races: Vec<String>,
}

/// One execution of one test. As text it is `program test#closure plan`.
#[derive(Clone, Serialize, Deserialize)]
pub struct Replay {
    pub program: String,
    pub test: String,
    pub closure: u32,
    pub plan: String,
}

impl Options {
    /// Leaves only Cargo's in `arguments`.
    pub fn take_from(arguments: &mut Vec<OsString>) -> Fallible<Self> {
        let words =
            |text: &str| shlex::split(text).filter(|it| !it.is_empty()).ok_or("expected a command");
        let options = Self {
            duration: take(arguments, "--duration", humantime::parse_duration)?
                .pop()
                .or(environment::duration()?),
            seed: take(arguments, "--seed", str::parse)?
                .pop()
                .or(environment::seed()?)
                .unwrap_or(0),
            checks: Checks::take_from(arguments)?,
            report: take(arguments, "--report", |file| path::absolute(file))?.pop(),
            junit: take(arguments, "--junit", |file| path::absolute(file))?.pop(),
            keeps: take_flag(arguments, "--keep")
                || environment::variable("HISTCHECK_KEEP", truth)? == Some(true),
            replay: take(arguments, "--replay", Replay::read)?.pop(),
            debugger: take(arguments, "--debugger", words)?.pop(),
        };
        if options.debugger.is_some() && options.replay.is_none() {
            return Err("--debugger needs the --replay that a finding's last line has".into());
        }
        Ok(options)
    }
}

impl Checks {
    pub fn take_from(arguments: &mut Vec<OsString>) -> Fallible<Self> {
        Ok(Self {
            leaks: take_flag(arguments, "--leaks"),
            stall: take(arguments, "--stall", humantime::parse_duration)?.pop(),
            allowed_races: take(arguments, "--allow-races-in", str::parse)?,
        })
    }

    /// These, and whatever `others` add to them.
    pub fn with(&self, others: &Self) -> Self {
        Self {
            leaks: self.leaks || others.leaks,
            stall: self.stall.or(others.stall),
            allowed_races: [&self.allowed_races[..], &others.allowed_races].concat(),
        }
    }

    pub fn arguments(&self) -> Vec<String> {
        let stall =
            self.stall.map(|stall| format!("--stall={}", humantime::format_duration(stall)));
        let allowed = self.allowed_races.iter().map(|name| format!("--allow-races-in={name}"));
        self.leaks.then(|| "--leaks".into()).into_iter().chain(stall).chain(allowed).collect()
    }
}

fn truth(text: &str) -> Result<bool, &'static str> {
    match &*text.to_ascii_lowercase() {
        "true" | "1" => Ok(true),
        "false" | "0" => Ok(false),
        _ => Err("expected true or false"),
    }
}

fn take_flag(arguments: &mut Vec<OsString>, name: &str) -> bool {
    let is_given = arguments::has(arguments, &[name]);
    arguments.retain(|it| !is_given || it != name);
    is_given
}

/// Removes each use of an option, and gives its values.
fn take<T, E: Display>(
    arguments: &mut Vec<OsString>,
    name: &str,
    parse: impl Fn(&str) -> Result<T, E>,
) -> Fallible<Vec<T>> {
    let values = arguments::values(arguments, name);
    arguments::remove(arguments, name, |_| true);
    if arguments::has(arguments, &[name]) {
        return Err(format!("{name} needs a value").into());
    }
    let parsed = values.iter().map(|value| {
        let text = value.to_str().filter(|it| !it.starts_with("--"));
        let text = text.ok_or_else(|| format!("{name} cannot take {value:?} for its value"))?;
        Ok(parse(text).map_err(|error| format!("{name} {text:?}: {error}"))?)
    });
    parsed.collect()
}

impl Replay {
    /// After `@` comes the name of a file that has the text.
    fn read(text: &str) -> Fallible<Self> {
        Self::parse(&text.strip_prefix('@').map_or(Ok(text.into()), fs::read_to_string)?)
    }

    pub fn parse(text: &str) -> Fallible<Self> {
        let mut words = text.split_whitespace();
        let (Some(program), Some(test)) = (words.next(), words.next()) else {
            return Err("expected a program, a test and a schedule".into());
        };
        // A raw name has a `#` too.
        let numbered =
            test.rsplit_once('#').and_then(|(test, number)| Some((test, number.parse().ok()?)));
        let ((test, closure), plan) =
            (numbered.unwrap_or((test, 0)), Vec::from_iter(words).join(" "));
        plan.parse::<Plan>().map_err(|word| format!("{word:?} is no part of a schedule"))?;
        Ok(Self { program: program.into(), test: test.into(), closure, plan })
    }
}
