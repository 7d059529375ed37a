//! What a run recorded, in a form that is cheap to build, hash and compare.

use histcheck_core::Outcome;

use crate::any::{Op, Ret};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Event {
    Invoke(usize, Op),
    /// A call that does not return was cancelled.
    End(usize, Outcome<Ret>),
    /// The next call is not the scenario's: it is made to release those that are blocked.
    Release,
    /// The calls from here on are those of the scenario's drains and last looks.
    Drain,
}

/// Events in the order they happened, each with its thread.
pub(crate) type Log = Vec<Event>;

/// How many calls there are, and how many of them ran at the same time as another.
pub(crate) fn count_calls(log: &Log) -> (usize, usize) {
    let (mut calls, mut overlapping, mut running, mut is_alone) = (0, 0, 0, false);
    for event in log {
        match event {
            Event::Invoke(..) => {
                overlapping += if running == 0 { 0 } else { 1 + usize::from(is_alone) };
                (calls, running, is_alone) = (calls + 1, running + 1, running == 0);
            }
            Event::End(..) => running -= 1,
            Event::Release | Event::Drain => {}
        }
    }
    (calls, overlapping)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_call_overlaps_if_another_runs_at_its_start_or_starts_before_its_end() {
        let event = |letter: char| match letter.is_uppercase() {
            true => Event::Invoke(letter.to_ascii_lowercase() as usize, Op::new(())),
            false => Event::End(letter as usize, Outcome::Failed),
        };
        let counts = ["AaBb", "ABabCc", "ABbCca", "AaBC"]
            .map(|letters| count_calls(&letters.chars().map(event).collect()));
        assert_eq!(counts, [(2, 0), (3, 2), (3, 3), (3, 2)]);
    }
}
