//! How far an unfinished search has come.

use std::fmt;
use std::time::Duration;

#[derive(Clone, Copy, Debug)]
pub struct Estimate {
    /// From 0 to 1.
    pub share: f64,
    pub spent: Duration,
}

impl Estimate {
    pub fn seconds_left(self) -> f64 {
        self.spent.as_secs_f64() * (1.0 - self.share) / self.share.max(f64::MIN_POSITIVE)
    }
}

impl fmt::Display for Estimate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.share * 100.0 {
            ..1.0 => f.write_str("under 1%")?,
            percent => write!(f, "about {:.0}%", percent.min(99.0))?,
        }
        match self.seconds_left() {
            seconds @ ..120.0 => {
                write!(f, ", and the rest would take about {:.0} s", seconds.ceil())
            }
            seconds @ ..7200.0 => {
                write!(f, ", and the rest would take about {:.0} minutes", seconds / 60.0)
            }
            seconds @ ..172_800.0 => {
                write!(f, ", and the rest would take about {:.0} hours", seconds / 3600.0)
            }
            _ => f.write_str(", and the rest would take days or more"),
        }
    }
}
