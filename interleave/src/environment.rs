//! The settings that a job can give to every search, with no edit. They take the place of the defaults.

use std::env;
use std::fmt::Display;
use std::time::Duration;

pub fn seed() -> Result<Option<u64>, String> {
    variable("HISTCHECK_SEED", str::parse)
}

pub fn duration() -> Result<Option<Duration>, String> {
    variable("HISTCHECK_DURATION", humantime::parse_duration)
}

/// One that is empty is not set, since a job cannot always leave it out.
pub fn variable<T, E: Display>(
    name: &str,
    parse: fn(&str) -> Result<T, E>,
) -> Result<Option<T>, String> {
    let value = env::var_os(name).unwrap_or_default();
    let text = value.to_string_lossy();
    let parsed = Some(text.trim()).filter(|text| !text.is_empty()).map(parse);
    parsed.transpose().map_err(|error| format!("{name}={text:?}: {error}"))
}
