//! The one way to play a scenario. A runner says only how its threads make a call, and run in parallel.

use histcheck_core::Outcome;

use crate::Scenario;
use crate::any::{Op, Ret};
use crate::log::Event;
use crate::subject::Erased;

/// Each method gives `None` if the execution ends there.
pub(crate) trait Player {
    /// Has `thread` make a call while no other runs, and logs it.
    fn call(&mut self, thread: usize, op: &Op) -> Option<Outcome<Ret>>;

    /// Has each thread make its parallel calls.
    fn parallel(&mut self) -> Option<()>;

    fn log(&mut self, event: Event);

    /// Lets `thread` make some calls in a row. A player that plays just one thread waits for its own
    /// turns, and passes over the others'.
    fn turn(&mut self, _thread: usize, calls: impl FnOnce(&mut Self) -> Option<()>) -> Option<()> {
        calls(self)
    }
}

/// Makes all the calls of a scenario, on an object that the player has made. Gives `None` if it ends early.
pub(crate) fn play(
    subject: &Erased,
    scenario: &Scenario<Op>,
    player: &mut impl Player,
) -> Option<()> {
    one_at_a_time(&scenario.setup, player)?;
    player.parallel()?;
    one_at_a_time(&scenario.closing, player)?;
    for (thread, op) in &scenario.drains {
        player.turn(*thread, |player| {
            player.log(Event::Drain);
            // A broken object may never be empty, so this takes no more than can have been added.
            for _ in 0..=scenario.call_count() {
                if subject.means_empty(&player.call(*thread, op)?) {
                    break;
                }
            }
            Some(())
        })?;
    }
    one_at_a_time(&scenario.last_looks, player)
}

fn one_at_a_time(calls: &[(usize, Op)], player: &mut impl Player) -> Option<()> {
    let mut calls = calls.iter();
    calls.try_for_each(|(thread, op)| {
        player.turn(*thread, |player| player.call(*thread, op).map(drop))
    })
}
