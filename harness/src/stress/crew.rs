//! Threads that are kept from round to round, under a watchdog.
//!
//! The leader makes each round, plays in it or attends it, and checks it. The caller's own thread runs none of the
//! object's code, so it can still report when a call hangs. The hung threads are left behind.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use crossbeam_utils::CachePadded;
use histcheck_core::Spec;

use super::round::{Casting, Round};
use super::wait::Waiter;
use crate::Error;
use crate::blocking::Judge;
use crate::log::lock;
use crate::subject::Erased;
use crate::worker::Worker;

pub(super) struct Crew<S: Spec> {
    pub subject: Erased<S>,
    /// The round that is running, and its number.
    current: Mutex<Option<(u64, Arc<Round<S>>)>>,
    /// For each follower, the number of the last round that it was called to.
    calls: Vec<CachePadded<AtomicU64>>,
    rounds: AtomicU64,
    dismissed: CachePadded<AtomicBool>,
}

/// The leader's result, or the round that hung.
pub(super) type Led<T, S> = Result<T, Arc<Round<S>>>;

impl<S: Spec + Send + 'static> Crew<S> {
    /// Runs `lead` on the first of enough new threads for scenarios of `size`.
    pub fn gather<T: Send + 'static>(
        subject: Erased<S>,
        size: usize,
        patience: Duration,
        lead: impl FnOnce(&Self) -> T + Send + 'static,
    ) -> Result<Led<T, S>, Error> {
        // One for the leader, who then does not play, and a spare one to release the others.
        let size = size + if subject.may_block() { 2 } else { 0 };
        let crew = Arc::new(Self {
            subject,
            current: Mutex::new(None),
            calls: (1..size).map(|_| CachePadded::default()).collect(),
            rounds: AtomicU64::new(0),
            dismissed: CachePadded::default(),
        });
        let led = crew.supervise(patience, lead);
        crew.dismiss();
        led
    }

    fn supervise<T: Send + 'static>(
        self: &Arc<Self>,
        patience: Duration,
        lead: impl FnOnce(&Self) -> T + Send + 'static,
    ) -> Result<Led<T, S>, Error> {
        let mut followers = Vec::new();
        for follower in 0..self.calls.len() {
            followers.push(self.spawn(move |crew| crew.follow(follower))?);
        }
        let leader = self.spawn(lead)?;

        let current = || lock(&self.current).clone();
        let progress = || current().map(|(number, round)| (number, round.progress()));
        while leader.hangs(patience, progress) {
            if let Some((_, round)) = current() {
                round.abandon();
                return Ok(Err(round));
            }
        }
        self.dismiss();
        // The object's panics are caught, so one that comes here is a generator's or a specification's.
        followers.into_iter().for_each(Worker::join);
        Ok(Ok(leader.join()))
    }

    fn spawn<T: Send + 'static>(
        self: &Arc<Self>,
        work: impl FnOnce(&Self) -> T + Send + 'static,
    ) -> Result<Worker<T>, Error> {
        let crew = self.clone();
        Worker::start("histcheck-stress", move || work(&crew))
    }

    /// Runs one round. Only the leader may.
    pub fn run(
        &self,
        casting: &Arc<Casting<S::Op>>,
        judge: &Judge<'_, S>,
        seed: u64,
    ) -> Arc<Round<S>> {
        let round = Arc::new(Round::new(casting.clone(), seed));
        let number = self.rounds.fetch_add(1, Relaxed) + 1;
        *lock(&self.current) = Some((number, round.clone()));
        round.open(&self.subject);
        let (own, others) = casting.parts();
        // Release: a follower that sees its call finds this round current.
        self.calls[..others.len()].iter().for_each(|call| call.store(number, Release));
        match own {
            Some(own) => round.play(&self.subject, own),
            None => round.attend(judge, || self.is_dismissed()),
        }
        round.close(&self.subject, || self.is_dismissed());
        *lock(&self.current) = None;
        round
    }

    fn follow(&self, follower: usize) {
        let call = &self.calls[follower];
        let mut waiter = Waiter::among(self.calls.len() + 1);
        let mut played = 0;
        loop {
            waiter.until(|| call.load(Acquire) != played || self.is_dismissed());
            let current = lock(&self.current).clone().filter(|_| !self.is_dismissed());
            let Some((number, round)) = current else { return };
            round.play(&self.subject, round.casting.parts().1[follower]);
            (played, waiter) = (number, Waiter::among(round.casting.cast.len()));
        }
    }

    fn dismiss(&self) {
        // Relaxed: the flag carries no data.
        self.dismissed.store(true, Relaxed);
    }

    pub fn is_dismissed(&self) -> bool {
        self.dismissed.load(Relaxed)
    }
}
