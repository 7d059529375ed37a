//! Random scenarios. The mix of operations is itself drawn, and drawn again in the course of a long
//! scenario, so that an object is often empty, often full and sometimes deep.

use fastrand::Rng;

use super::Generator;
use crate::any::Op;
use crate::subject::{Operation, Role};
use crate::{Draw, Scenario};

/// The calls for which a thread keeps one mix are up to 2 to this power.
const LONGEST_PHASE_BITS: u32 = 8;
/// Of more operations than this, a mix has only some. One such as `clear` or `close` would otherwise
/// keep the object from ever getting far.
const ALWAYS_MIXED: usize = 3;

impl Generator {
    /// A scenario of a few calls, or a dozen or two.
    pub fn any_short(&self, rng: &mut Rng) -> Scenario<Op> {
        let setup = rng.usize(..=2) << rng.u32(..=2);
        let extra = rng.usize(1..=3) << rng.u32(..=2);
        self.short(rng, setup, self.threads + extra)
    }

    /// A scenario with `setup` calls and then `parallel` ones, at least one on each thread.
    pub fn short(&self, rng: &mut Rng, setup: usize, parallel: usize) -> Scenario<Op> {
        let mut draw = Draw::random(rng.fork(), setup + parallel, rng.u64(1..=3));
        let mut scenario = Scenario::new();
        let changers: Vec<_> = self.changers().collect();
        for operation in (0..setup).filter_map(|_| rng.choice(&changers)) {
            scenario.setup.push((operation.first_thread(), (operation.generate)(&mut draw)));
        }
        let mut lengths = vec![1; self.threads];
        (self.threads..parallel).for_each(|_| lengths[rng.usize(..self.threads)] += 1);
        for (thread, length) in lengths.into_iter().enumerate() {
            let mix = self.mix(rng, thread);
            let calls = (0..length).map(|_| (pick(rng, &mix).generate)(&mut draw));
            scenario.threads.push(calls.collect());
        }
        self.close(&mut scenario, &mut draw);
        self.subject.fit(scenario)
    }

    /// A scenario of `calls` in all, with no set-up.
    ///
    /// A thread that can ends by taking out as much as it put in. A correct collection is then
    /// empty, and each drain is a single call.
    pub fn long(&self, rng: &mut Rng, calls: usize) -> Scenario<Op> {
        let keys = 1 << rng.u32(..=calls.max(1).ilog2().min(12) / 2);
        let mut draw = Draw::random(rng.fork(), calls, keys);
        let mut scenario = Scenario::new();
        self.close(&mut scenario, &mut draw);
        let closing = scenario.closing.len() + scenario.drains.len() + scenario.last_looks.len();
        let parallel = calls.saturating_sub(closing).max(self.threads);
        for thread in 0..self.threads {
            let length = parallel / self.threads + usize::from(thread < parallel % self.threads);
            scenario.threads.push(self.phases(rng, &mut draw, thread, length));
        }
        self.subject.fit(scenario)
    }

    fn phases(&self, rng: &mut Rng, draw: &mut Draw, thread: usize, length: usize) -> Vec<Op> {
        let drain = self.allowed_on(thread).find(|operation| operation.role == Role::Drains);
        let mut calls = Vec::with_capacity(length);
        let mut added = 0_usize;
        while calls.len() < length {
            let mix = self.mix(rng, thread);
            // Without a pull towards empty, the depth would wander off and stay away.
            let is_deep = added > 1 << rng.u32(..=LONGEST_PHASE_BITS + 2);
            let phase = 1 << rng.u32(..=LONGEST_PHASE_BITS);
            for left in (1..=length - calls.len()).rev().take(phase) {
                let must_drain = added + 1 >= left || (is_deep && rng.bool());
                let operation = drain.filter(|_| must_drain).unwrap_or_else(|| pick(rng, &mix));
                match operation.role {
                    Role::Changes => added += 1,
                    Role::Drains => added = added.saturating_sub(1),
                    Role::Observes | Role::Retires => {}
                }
                calls.push((operation.generate)(draw));
            }
        }
        calls
    }

    /// The operations of `thread`, each as many times as its weight.
    fn mix(&self, rng: &mut Rng, thread: usize) -> Vec<&Operation<Op>> {
        let mut allowed = Vec::from_iter(self.allowed_on(thread));
        if allowed.len() > ALWAYS_MIXED || allowed.iter().any(|it| it.role == Role::Retires) {
            rng.shuffle(&mut allowed);
            allowed.truncate(rng.usize(1..=allowed.len()));
        }
        let weighted = |operation| std::iter::repeat_n(operation, rng.usize(1..=4));
        allowed.into_iter().flat_map(weighted).collect()
    }
}

fn pick<T: Copy>(rng: &mut Rng, items: &[T]) -> T {
    items[rng.usize(..items.len())]
}
