//! Turns the placements of a stack's or a priority queue's values into an order of calls.
//!
//! A value's *placement* is the slots from its add to its removal, in the run that is being built.
//!
//! In both, a value can be seen only while no value that *hides* it is present. In a stack, a
//! value hides those that were peeled before it, and is to lie above them. Within a slot the
//! calls go in this order:
//!
//! 1. The values that leave, highest first.
//! 2. The empty results, and the peeks at values that are there throughout the slot.
//! 3. The values that both arrive and leave, one after another.
//! 4. The values that arrive, lowest first.
//!
//! So at any call, a higher value is present only if the slot is strictly inside its placement. The
//! monitors choose slots that are not: for the calls that see a value, and in a stack for the
//! pushes too.
//!
//! A peek whose slot is not strictly inside its own value's placement runs just after the add, or
//! just before the removal. That is within its span, as the monitors add a value by the end of each
//! peek, and remove it no sooner than the start.

use super::windows::Windows;
use crate::buckets::Places;
use crate::check::result::EngineResult;

/// The slots in which a value is added and removed.
#[derive(Clone, Copy, Debug)]
pub(super) struct Placement {
    pub value: u32,
    pub from: u32,
    pub to: u32,
}

/// Of `placements`, each may hide only those before it. No call that sees a value, and none of the
/// `empties`, may have its slot strictly inside the placement of a value that hides it.
pub(super) fn order(
    windows: &Windows<'_>,
    mut placements: Vec<Placement>,
    empties: Vec<(u32, u32)>,
    peek_slot: impl Fn(Placement, u32) -> u32,
) -> EngineResult {
    let Windows { by_value, end, deadline, .. } = *windows;
    let peeks = |placement: Placement| {
        let peek_slot = &peek_slot;
        let peeks = by_value.peeks(placement.value).iter();
        peeks.map(move |&peek| {
            (peek_slot(placement, peek).clamp(placement.from, placement.to), peek)
        })
    };
    let (mut still, mut passing) = (empties, Vec::new());
    deadline.check()?;
    let mut places = Places::new(end as usize + 1, |tally| {
        still.iter().for_each(|&(slot, _)| tally.add(slot, 1));
        placements.retain(|&placement @ Placement { value, from, to }| {
            tally.add(from, 1);
            tally.add(to, by_value.removal(value).is_some().into());
            for (slot, peek) in peeks(placement) {
                tally.add(slot, 1);
                if from < slot && slot < to {
                    still.push((slot, peek));
                }
            }
            if from == to {
                passing.push((from, value));
            }
            from < to
        });
    });

    let mut order = vec![0; places.total()];
    let mut put = |(slot, call): (u32, u32)| order[places.next(slot)] = call;
    deadline.check()?;
    for &placement in placements.iter().rev() {
        peeks(placement).rev().filter(|&(slot, _)| slot == placement.to).for_each(&mut put);
        by_value.removal(placement.value).into_iter().for_each(|call| put((placement.to, call)));
    }
    still.into_iter().for_each(&mut put);
    for (slot, value) in passing {
        by_value.calls(value).for_each(|call| put((slot, call)));
    }
    deadline.check()?;
    for placement in placements {
        put((placement.from, by_value.add(placement.value)));
        peeks(placement).filter(|&(slot, _)| slot == placement.from).for_each(&mut put);
    }
    Ok(order)
}
