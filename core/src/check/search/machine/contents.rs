//! A queue, in order or in none, whose state is all that it holds. [`contents`](super::super::contents)
//! says what it may refuse, and why.

use super::Machine;
use crate::check::budget::bytes_of;
use crate::check::search::contents::{Fates, UNSEEN};
use crate::interner::Interner;
use crate::spec::shape::Effect;

/// Values from front to back, or else ascending, each with its number of copies in a row.
type Held = Vec<(u32, u32)>;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(in crate::check::search) enum ContentsAct {
    Add(u32),
    Remove(u32),
    Peek(u32),
    /// Finds just these values, and takes them.
    Drain(Held),
    RemoveAny,
    /// A pending drain.
    Clear,
    Idle,
}

impl ContentsAct {
    pub fn drain(mut values: Vec<u32>, is_ordered: bool) -> Self {
        if !is_ordered {
            values.sort_unstable();
        }
        Self::Drain(values.chunk_by(u32::eq).map(|equal| (equal[0], equal.len() as u32)).collect())
    }
}

impl Effect for ContentsAct {
    fn is_read_only(&self) -> bool {
        match self {
            Self::Drain(values) => values.is_empty(),
            _ => matches!(self, Self::Peek(_) | Self::Idle),
        }
    }
}

#[derive(Clone)]
pub(in crate::check::search) struct Contents<'a> {
    acts: &'a [ContentsAct],
    fates: &'a Fates,
    is_ordered: bool,
    states: Interner<Held>,
    owned_bytes: usize,
}

impl<'a> Contents<'a> {
    pub fn new(acts: &'a [ContentsAct], fates: &'a Fates, is_ordered: bool) -> Self {
        Self { acts, fates, is_ordered, states: Interner::default(), owned_bytes: 0 }
    }

    fn number(&mut self, held: Held) -> u32 {
        let (known, bytes) = (self.states.len(), bytes_of(&held));
        let number = self.states.number(held);
        self.owned_bytes += if self.states.len() > known { bytes } else { 0 };
        number
    }

    /// The places of the values that could come out next.
    fn within_reach(&self, held: &Held) -> std::ops::Range<usize> {
        0..if self.is_ordered { held.len().min(1) } else { held.len() }
    }

    fn with(&self, held: &Held, value: u32) -> Held {
        let end =
            if self.is_ordered { held.len() } else { held.partition_point(|it| it.0 <= value) };
        match held[..end].split_last() {
            Some((&(last, copies), before)) if last == value => {
                [before, &[(value, copies + 1)], &held[end..]].concat()
            }
            _ => [&held[..end], &[(value, 1)], &held[end..]].concat(),
        }
    }
}

fn without(held: &Held, place: usize) -> Held {
    let mut held = held.clone();
    held[place].1 -= 1;
    held.retain(|&(_, copies)| copies > 0);
    held
}

fn count(held: &[(u32, u32)]) -> u64 {
    held.iter().map(|&(_, copies)| u64::from(copies)).sum()
}

impl Machine for Contents<'_> {
    fn init(&mut self) -> u32 {
        self.number(Held::new())
    }

    fn step(&mut self, state: u32, call: u32, next: &mut Vec<u32>) {
        let held = self.states.get(state);
        let find = |value: u32| self.within_reach(held).find(|&place| held[place].0 == value);
        let is_spare = |&place: &usize| !self.fates.is_claimed(held[place].0);
        let may_add = |value: u32| self.fates.may_follow(held.iter().map(|it| it.0), value);
        let reached: Vec<Held> = match self.acts[call as usize] {
            ContentsAct::Add(value) if !self.is_ordered || may_add(value) => {
                vec![self.with(held, value)]
            }
            ContentsAct::Remove(value) => Vec::from_iter(find(value).map(|it| without(held, it))),
            ContentsAct::Peek(value) if find(value).is_some() => return next.push(state),
            ContentsAct::Drain(ref values) if values == held => vec![Held::new()],
            ContentsAct::RemoveAny => {
                self.within_reach(held).filter(is_spare).map(|place| without(held, place)).collect()
            }
            ContentsAct::Clear if (0..held.len()).all(|place| is_spare(&place)) => {
                vec![Held::new()]
            }
            _ => return,
        };
        next.extend(reached.into_iter().map(|held| self.number(held)));
    }

    fn shortfall(&self, state: u32, call: u32) -> Option<u64> {
        let held = self.states.get(state);
        Some(match self.acts[call as usize] {
            ContentsAct::Remove(value) | ContentsAct::Peek(value) => {
                match (held.iter().position(|it| it.0 == value), self.is_ordered) {
                    (Some(place), true) => count(&held[..place]),
                    (None, true) => count(held) + 1,
                    (place, false) => place.is_none().into(),
                }
            }
            // Only unseen values are surely too many, so they count again.
            ContentsAct::Drain(ref values) => {
                let unseen = held.iter().filter(|it| it.0 == UNSEEN).map(|it| u64::from(it.1));
                count(held).abs_diff(count(values)) + 2 * unseen.sum::<u64>()
            }
            _ => 0,
        })
    }

    fn bytes(&self) -> usize {
        self.states.bytes() + self.owned_bytes
    }
}
