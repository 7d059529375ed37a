//! Makes each choice as the plan says, and records what else it could have been.

use super::state::world::{Part, World};
use crate::record::members;
use crate::{ChoicePoint, Cut, Deviation, Position, Slot, Style};

/// The most choice points and deviations that a record holds.
const MOST_RECORDED: usize = 20_000;

/// The choices at one position, besides the default. See [`ChoicePoint`].
#[derive(Clone, Copy)]
pub struct Offer {
    pub slot: Slot,
    pub free: u64,
    pub paid: u64,
    pub is_idle: bool,
    pub is_in_spin: bool,
}

impl Offer {
    pub fn free(slot: Slot, choices: u64) -> Self {
        Self { slot, free: choices, paid: 0, is_idle: false, is_in_spin: false }
    }

    pub fn paid(slot: Slot, choices: u64) -> Self {
        Self { slot, free: 0, paid: choices, is_idle: false, is_in_spin: false }
    }
}

impl World {
    /// The choice that is to replace the default, if any.
    pub fn deviation(&mut self, offer: Offer) -> Option<usize> {
        let choices = offer.free | offer.paid;
        let steered =
            if self.reducer.is_on && offer.slot.is_switch() { self.steer() } else { None };
        if choices == 0 || self.part == Part::WindDown || self.is_unchecked() {
            return None;
        }
        let (number, thread) = (self.current as u8, self.thread());
        let (call, step, site) = (thread.call, thread.step, thread.site);
        let at = match offer.slot {
            Slot::Start => Position { thread: 0, call: 0, step: 0, slot: Slot::Start },
            slot => Position { thread: number, call, step, slot },
        };
        if self.reducer.is_on && !offer.slot.is_switch() {
            self.note_pick(at, choices);
        }
        let choice = match steered {
            Some(thread) => (choices >> thread & 1 == 1).then_some(thread as u8),
            None => match (self.planned(at, choices), self.unfair_choice(offer.slot, choices)) {
                // The plan's fairness makes it again in a replay, so it is no deviation.
                (None, Some(next)) => return Some(next.into()),
                (planned, _) => planned.or_else(|| self.styled(offer.slot, choices)),
            },
        };
        let needs_conflict = offer.slot == Slot::Before && site != 0;
        let record = &mut self.record;
        match choice {
            Some(choice) if record.taken.len() < MOST_RECORDED => {
                record.taken.push(Deviation { at, choice });
                record.taken_sites.extend([site]);
                record.points.clear();
                self.threads.iter_mut().for_each(|thread| thread.point_after = None);
                self.let_recur(at.slot, choice);
            }
            None if self.plan.reduction.is_some() => {}
            None if record.points.len() < MOST_RECORDED => {
                let Offer { free, paid, is_idle, is_in_spin, .. } = offer;
                record.points.push(ChoicePoint {
                    at,
                    site,
                    free,
                    paid,
                    is_idle,
                    is_in_spin,
                    needs_conflict,
                });
            }
            _ => record.cuts.add(Cut::LongCall),
        }
        choice.map(usize::from)
    }

    fn planned(&mut self, at: Position, choices: u64) -> Option<u8> {
        let deviations = &self.plan.deviations;
        let planned =
            deviations[deviations.binary_search_by_key(&at, |deviation| deviation.at).ok()?];
        let is_offered = choices >> planned.choice & 1 == 1;
        self.reached += usize::from(is_offered);
        is_offered.then_some(planned.choice)
    }

    fn styled(&mut self, slot: Slot, choices: u64) -> Option<u8> {
        match self.plan.style {
            Style::Default => None,
            // What is not recorded could not be replayed.
            Style::Noisy { .. } if self.record.taken.len() >= MOST_RECORDED => None,
            Style::Noisy { one_in, .. } => {
                let is_rare = matches!(slot, Slot::Before | Slot::After);
                let one_in = if is_rare { one_in } else { one_in.min(4) };
                (self.noise.u32(..one_in) == 0).then_some(())?;
                members(choices).nth(self.noise.usize(..choices.count_ones() as usize))
            }
            // Threads that have been found stuck are to get out of that.
            Style::LockStep(_) if self.stall.stuck != 0 => None,
            Style::LockStep(steps) => {
                let is_due = slot == Slot::Before && self.turn.steps >= steps;
                is_due.then(|| self.next_among(choices & self.runnable()))?.map(|next| next as u8)
            }
        }
    }

    /// The first of `threads` after the running one, going round.
    pub fn next_among(&self, threads: u64) -> Option<usize> {
        let later = threads & (!1 << self.current);
        members(if later == 0 { threads } else { later }).next().map(usize::from)
    }
}
