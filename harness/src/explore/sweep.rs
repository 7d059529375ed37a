//! Explores many scenarios under one bound, spread over the CPUs.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};
use std::{panic, thread};

use histcheck_interleave::lock;

use super::trial::Trial;
use crate::failure::Ending;
use crate::loom_driver::bounds::{Bounds, End};
use crate::stress::cpus;

pub(super) struct Sweep {
    pub executions: u64,
    pub is_modelled: bool,
    pub spins_were_cut: bool,
    pub ran_out_of_time: bool,
    /// What stopped the first scenario that was stopped, with its index. Those before it are run to
    /// their end, so it is the same however the CPUs share the work.
    pub ending: Option<(usize, Ending)>,
}

pub(super) fn sweep(trials: &[Arc<Trial>], bounds: Bounds) -> Sweep {
    let sweep = Mutex::new(Sweep {
        executions: 0,
        is_modelled: false,
        spins_were_cut: false,
        ran_out_of_time: false,
        ending: None,
    });
    // Relaxed: the indices carry no data, and a late one only costs needless work.
    let next = AtomicUsize::new(0);
    let needed = Arc::new(AtomicUsize::new(trials.len()));
    let work = || {
        let indices = std::iter::repeat_with(|| next.fetch_add(1, Relaxed));
        for index in indices.take_while(|&index| index < needed.load(Relaxed)) {
            let limit = needed.clone();
            let (run, ending) = trials[index].run(bounds, move || index >= limit.load(Relaxed));
            let mut sweep = lock(&sweep);
            sweep.executions += run.executions;
            sweep.is_modelled |= run.is_modelled;
            sweep.spins_were_cut |= run.spins_were_cut;
            if let Some(ending) = ending
                && needed.fetch_min(index, Relaxed) > index
            {
                sweep.ending = Some((index, ending));
            }
            if matches!(run.end, End::OutOfTime) {
                sweep.ran_out_of_time = true;
                return;
            }
        }
    };
    thread::scope(|scope| {
        // A helper that cannot be started only makes the sweep slower.
        let helpers = (1..cpus().min(trials.len()))
            .filter_map(|_| thread::Builder::new().spawn_scoped(scope, work).ok());
        let helpers: Vec<_> = helpers.collect();
        work();
        for helper in helpers {
            helper.join().unwrap_or_else(|payload| panic::resume_unwind(payload));
        }
    });
    sweep.into_inner().unwrap_or_else(std::sync::PoisonError::into_inner)
}
