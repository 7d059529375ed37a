//! How one execution is to be scheduled.
//!
//! The *default schedule* runs a thread until it cannot go on, and then the next. A plan lists where
//! to do otherwise. It counts steps within a call, so that if the object acts a little differently
//! from one execution to the next, only that call is affected.

use std::fmt;
use std::str::FromStr;
use std::sync::atomic::Ordering;

use crate::Reduction;

/// A place in the code, with the calls that led to it: a hash of return addresses.
pub type Site = u64;

/// A place in an execution at which there can be a choice.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Position {
    /// The thread that is running.
    pub thread: u8,
    /// Which of its calls in the parallel part, from 1. Serial calls count on from a high number.
    pub call: u32,
    /// How many steps it has begun in that call.
    pub step: u32,
    /// Which of the step's choices.
    pub slot: Slot,
}

/// What is chosen. Unless it says otherwise, a choice is the number of the thread to run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Slot {
    /// The parallel part starts.
    Start,
    /// The step is about to be taken.
    Before,
    /// The step has been taken.
    After,
    /// The thread has finished, or must wait.
    Blocked,
    /// One of several waiting threads is to be woken.
    Woken,
    /// The step reads the store that is this far from the latest; or with 1, a wait ends at once; or
    /// with 16, a weak compare-and-swap fails.
    Weak,
    /// With 1, allocations take the addresses of freed blocks from here on.
    Reuse,
    /// With 1, the call's future is dropped here.
    Cancel,
}

impl Slot {
    /// Whether the choice is of the thread to run.
    #[cfg_attr(not(histcheck), allow(dead_code, reason = "some platforms have no scheduler"))]
    pub(crate) fn is_switch(self) -> bool {
        matches!(self, Self::Start | Self::Before | Self::After | Self::Blocked)
    }

    const LETTERS: [(Self, char); 8] = [
        (Self::Start, 's'),
        (Self::Before, 'b'),
        (Self::After, 'a'),
        (Self::Blocked, 'k'),
        (Self::Woken, 'n'),
        (Self::Weak, 'w'),
        (Self::Reuse, 'r'),
        (Self::Cancel, 'c'),
    ];
}

/// A choice other than the default.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Deviation {
    /// Where.
    pub at: Position,
    /// What, as the position's [`Slot`] says.
    pub choice: u8,
}

/// How the choices are made that a plan does not list.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Style {
    /// By the default schedule.
    #[default]
    Default,
    /// At random.
    Noisy {
        /// The seed of the choices.
        seed: u64,
        /// One in so many is a deviation.
        one_in: u32,
    },
    /// The threads take turns of this many steps, for ever.
    LockStep(u32),
}

/// Whether a thread that gets nowhere lets the others run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Fairness {
    /// It does.
    #[default]
    Fair,
    /// A call that is not preempted runs alone, until it returns or is [stuck](crate::Stuck).
    Alone,
    /// The same, and calls that come to a cycle by taking turns are stuck too.
    Together,
    /// The same again, and each preemption recurs whenever its call comes to that place again.
    Recurring,
    /// Between each two steps of this thread, another finishes a call.
    Starving(u8),
}

/// How to schedule an execution. It prints as text that it can be parsed from.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Plan {
    /// In the order that they are expected.
    pub deviations: Vec<Deviation>,
    /// How the other choices are made.
    pub style: Style,
    /// Who runs when a thread gets nowhere.
    pub fairness: Fairness,
    /// Whether [`Slot::Weak`] has choices.
    pub is_weak: bool,
    /// Whether the threads first [warm up](crate::Execution::warm_up).
    pub is_warm: bool,
    /// The state from which the system's random numbers are to come, unless they just go on.
    pub entropy: Option<u64>,
    /// Steps that are to act as if they had another ordering.
    pub strengthened: Vec<(Site, Ordering)>,
    /// With this, the complete search says which thread runs. It is no part of the text.
    pub reduction: Option<Reduction>,
}

impl fmt::Display for Plan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut words = Vec::new();
        if let Style::LockStep(turn) = self.style {
            words.push(format!("turns={turn}"));
        }
        for Deviation { at: Position { thread, call, step, slot }, choice } in &self.deviations {
            let letters = Slot::LETTERS.iter().filter(|(other, _)| other == slot);
            words.extend(
                letters.map(|(_, letter)| format!("{thread}.{call}.{step}{letter}{choice}")),
            );
        }
        words.extend(match self.fairness {
            Fairness::Fair => None,
            Fairness::Alone => Some("alone".into()),
            Fairness::Together => Some("together".into()),
            Fairness::Recurring => Some("recurring".into()),
            Fairness::Starving(thread) => Some(format!("starving={thread}")),
        });
        if self.is_weak {
            words.push("weak".into());
        }
        words.extend(self.is_warm.then(|| "warm".into()));
        words.extend(self.entropy.map(|state| format!("random={state:x}")));
        f.write_str(&words.join(" "))
    }
}

impl FromStr for Plan {
    /// The word that could not be read.
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let mut plan = Self::default();
        for word in text.split_whitespace() {
            if word == "weak" {
                plan.is_weak = true;
            } else if word == "warm" {
                plan.is_warm = true;
            } else if word == "alone" {
                plan.fairness = Fairness::Alone;
            } else if word == "together" {
                plan.fairness = Fairness::Together;
            } else if word == "recurring" {
                plan.fairness = Fairness::Recurring;
            } else if let Some(thread) = word.strip_prefix("starving=") {
                let thread = thread.parse().ok().filter(|&thread| u32::from(thread) < u64::BITS);
                plan.fairness = Fairness::Starving(thread.ok_or(word)?);
            } else if let Some(state) = word.strip_prefix("random=") {
                plan.entropy = Some(u64::from_str_radix(state, 16).map_err(|_| word)?);
            } else if let Some(turn) = word.strip_prefix("turns=") {
                let turn = turn.parse().ok().filter(|&turn| turn > 0);
                plan.style = Style::LockStep(turn.ok_or(word)?);
            } else {
                plan.deviations.push(deviation(word).ok_or(word)?);
            }
        }
        Ok(plan)
    }
}

fn deviation(word: &str) -> Option<Deviation> {
    let (slot, letter) = Slot::LETTERS.into_iter().find(|&(_, letter)| word.contains(letter))?;
    let (place, choice) = word.split_once(letter)?;
    let (thread, rest) = place.split_once('.')?;
    let (call, step) = rest.split_once('.')?;
    let (thread, call, step) = (thread.parse().ok()?, call.parse().ok()?, step.parse().ok()?);
    let choice = choice.parse().ok().filter(|&choice| u32::from(choice) < u64::BITS)?;
    Some(Deviation { at: Position { thread, call, step, slot }, choice })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_plan_is_read_back_from_its_text() {
        let text = "turns=3 0.0.0s1 1.2.14b0 0.1.3a1 0.1.4k2 1.1.1n2 1.1.2w3 0.2.0r1 1.3.5c1 weak warm random=9f";
        let plan: Plan = text.parse().unwrap();
        assert_eq!((plan.deviations.len(), plan.to_string().as_str()), (8, text));
        for text in ["alone", "together", "0.1.2b1 recurring", "starving=1 weak"] {
            assert_eq!(text.parse::<Plan>().unwrap().to_string(), text);
        }
        for bad in ["turns=0", "starving=64", "random=", "1.2b0", "1.2.3x0", "1.2.3b64", "b"] {
            assert_eq!(bad.parse::<Plan>(), Err(bad.into()));
        }
    }
}
