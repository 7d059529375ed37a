//! Makes loom try each of several alternatives.
//!
//! Loom offers no way to ask for that, but it does try every store that a load may read. So its main
//! thread, with which no other synchronises, sets a row of flags. Each is then a coin: its one load
//! gives false in some executions, and true in the others.

use std::sync::atomic::Ordering::Relaxed;

use super::context;
use super::context::Coins;
use super::schedule::quietly;

/// For the main thread, after it has started the only thread that it does.
pub(super) fn mint_coins() {
    let coins = context::with(|execution| execution.coins.coins.clone());
    quietly(|| coins.iter().for_each(|coin| coin.store(true, Relaxed)));
}

/// False first, and true in a later execution. No other thread runs meanwhile, provided that this
/// one has woken none since it last passed a crossing.
fn toss() -> bool {
    let coin = context::with(|execution| {
        if execution.is_spinning_on() {
            return None;
        }
        let Coins { coins, tossed } = &mut execution.coins;
        *tossed += 1;
        if *tossed > coins.len() {
            let needed = &mut execution.seen.needs.coins;
            *needed = (2 * *tossed).max(*needed);
            return None;
        }
        Some((coins.clone(), *tossed - 1))
    });
    coin.is_some_and(|(coins, index)| coins[index].load(Relaxed))
}

/// Each number below `count` in some execution, from 0 up.
pub(crate) fn choose(count: usize) -> usize {
    (1..count).rev().find(|_| toss()).unwrap_or(0)
}

/// Whether something happens that needs no cause. It does at most once in an execution, or a loop
/// that tries again would never end.
pub(crate) fn spuriously() -> bool {
    let happens = context::with(|execution| !execution.had_spurious_event) && toss();
    context::with(|execution| execution.had_spurious_event |= happens);
    happens
}
