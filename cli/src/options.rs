//! Options that several commands share.

use std::time::Duration;

use bytesize::ByteSize;
use histcheck::internal::isolation::Level;
use histcheck::{Checker, Condition, UnknownCondition};

/// The value of `--condition`: one or more, the strongest first.
#[derive(Clone, Debug)]
pub struct Conditions(pub Vec<Condition>);

impl std::str::FromStr for Conditions {
    type Err = UnknownCondition;

    fn from_str(list: &str) -> Result<Self, Self::Err> {
        chosen(list, Condition::ALL).map(Self)
    }
}

/// The value of `--isolation`: one level or more, the strongest first.
#[derive(Clone, Debug)]
pub struct Levels(pub Vec<Level>);

impl std::str::FromStr for Levels {
    type Err = String;

    fn from_str(list: &str) -> Result<Self, String> {
        chosen(list, Level::ALL).map(Self)
    }
}

/// Those of `all` that a list with commas names, in their own order. `all` names each.
fn chosen<T: std::str::FromStr + Copy + PartialEq>(
    list: &str,
    all: &[T],
) -> Result<Vec<T>, T::Err> {
    let mut named = Vec::new();
    for name in list.split(',').map(str::trim) {
        if name.eq_ignore_ascii_case("all") {
            named.extend(all);
        } else {
            named.push(name.parse()?);
        }
    }
    Ok(all.iter().copied().filter(|it| named.contains(it)).collect())
}

#[derive(clap::Args, Debug)]
#[command(next_help_heading = "Budget")]
pub struct BudgetOptions {
    /// Time for each history or model, after which the verdict is unknown
    #[arg(long, default_value = "60s", value_parser = duration, value_name = "TIME")]
    pub timeout: Duration,
    /// Memory for searches, past which the verdict is unknown [default: 4GiB, or what there is room for]
    #[arg(long, value_name = "SIZE")]
    max_memory: Option<ByteSize>,
}

impl BudgetOptions {
    pub fn checker(&self) -> Checker {
        self.max_bytes().into_iter().fold(Checker::new().timeout(self.timeout), Checker::max_memory)
    }

    /// `--max-memory` if it is given, or all that this machine can address if that is less.
    pub fn max_bytes(&self) -> Option<usize> {
        self.max_memory.map(|size| usize::try_from(size.as_u64()).unwrap_or(usize::MAX))
    }
}

/// Reads `500ms`, `5s`, `2m` and the like. A bare number is seconds.
pub fn duration(text: &str) -> Result<Duration, String> {
    match text.parse::<f64>() {
        Ok(seconds) => Duration::try_from_secs_f64(seconds).map_err(|error| error.to_string()),
        Err(_) => humantime::parse_duration(text).map_err(|error| error.to_string()),
    }
}
