//! Threads that are kept from round to round, under a watchdog.
//!
//! The leader makes each round, plays in it or attends it, and checks it. The caller's own thread runs none of the
//! object's code, so it can still report when a call hangs. The hung threads are left behind.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use crossbeam_utils::CachePadded;
use histcheck_interleave::lock;

use super::round::{Prepared, Round};
use super::wait::Waiter;
use crate::Error;
use crate::blocking::Standstills;
use crate::subject::Erased;
use crate::worker::Worker;

pub(super) struct Pool {
    pub subject: Erased,
    /// The round that is running, and its number.
    current: Mutex<Option<(u64, Arc<Round>)>>,
    /// For each follower, the number of the last round that it was called to.
    calls: Vec<CachePadded<AtomicU64>>,
    rounds: AtomicU64,
    dismissed: CachePadded<AtomicBool>,
}

/// The leader's result, or the round that hung.
pub(super) type Led<T> = Result<T, Arc<Round>>;

impl Pool {
    /// Runs `lead` on the first of enough new threads for scenarios of `size`.
    pub fn start<T: Send + 'static>(
        subject: Erased,
        size: usize,
        patience: Duration,
        lead: impl FnOnce(&Self) -> T + Send + 'static,
    ) -> Result<Led<T>, Error> {
        // One for the leader, who then does not play, and a spare one to release the others.
        let size = size + if subject.may_block() { 2 } else { 0 };
        let pool = Arc::new(Self {
            subject,
            current: Mutex::new(None),
            calls: (1..size).map(|_| CachePadded::default()).collect(),
            rounds: AtomicU64::new(0),
            dismissed: CachePadded::default(),
        });
        let led = pool.supervise(patience, lead);
        pool.dismiss();
        led
    }

    fn supervise<T: Send + 'static>(
        self: &Arc<Self>,
        patience: Duration,
        lead: impl FnOnce(&Self) -> T + Send + 'static,
    ) -> Result<Led<T>, Error> {
        let mut followers = Vec::new();
        for follower in 0..self.calls.len() {
            followers.push(self.spawn(move |pool| pool.follow(follower))?);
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
        let pool = self.clone();
        Worker::start("histcheck-stress", move || work(&pool))
    }

    /// Runs one round. Only the leader may.
    pub fn run(
        &self,
        prepared: &Arc<Prepared>,
        standstills: &Standstills<'_>,
        seed: u64,
    ) -> Arc<Round> {
        let round = Arc::new(Round::new(prepared.clone(), seed));
        let number = self.rounds.fetch_add(1, Relaxed) + 1;
        *lock(&self.current) = Some((number, round.clone()));
        round.open(&self.subject);
        let (own, others) = prepared.parts();
        // Release: a follower that sees its call finds this round current.
        self.calls[..others.len()].iter().for_each(|call| call.store(number, Release));
        match own {
            Some(own) => round.play(&self.subject, own),
            None => round.attend(standstills, || self.is_dismissed()),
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
            round.play(&self.subject, round.prepared.parts().1[follower]);
            (played, waiter) = (number, Waiter::among(round.prepared.active.len()));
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
