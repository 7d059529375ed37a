//! Runs a client's threads under loom.

use std::collections::HashMap;
use std::mem::ManuallyDrop;
use std::ops::ControlFlow;
use std::sync::atomic::Ordering::AcqRel;
use std::sync::{Arc, Mutex};

use histcheck_interleave::lock;
use histcheck_paper::action::Callable;
use histcheck_runtime::{Cut, Cuts};
use loom::thread;
use loom::thread::Thread;

use super::OUT_OF_TIME;
use super::outcome::Conclusion;
use super::stage::{Pass, Runner, Stage};
use crate::loom_driver::bounds::{Bounds, End};
use crate::loom_driver::schedule::Baton;
use crate::{Finding, loom_driver};

/// Loom gives up on an execution that is very long. Past this many steps, the client's own length
/// may be why.
const MOST_STEPS_IN_A_LIVELOCK: usize = 500;

struct Loom {
    gates: Vec<Baton>,
    sleepers: Mutex<HashMap<usize, Thread>>,
}

impl Runner for Loom {
    fn pass_gate(&self, gate: usize) {
        self.gates[gate].pass(AcqRel);
    }

    fn rest(&self, number: usize) {
        lock(&self.sleepers).insert(number, thread::current());
        thread::park();
    }

    fn rouse(&self, number: usize) {
        let sleeper = lock(&self.sleepers).remove(&number);
        sleeper.inspect(|sleeper| sleeper.unpark());
    }

    fn call(&self, work: &mut dyn FnMut()) {
        work();
    }
}

pub(super) fn explore<S: Callable + Send + 'static>(stage: &Arc<Stage<S>>, bounds: Bounds) -> Pass {
    let shared = stage.clone();
    let run = loom_driver::run(bounds.for_threads(stage.threads), move || execute(&shared));
    let is_blind = !run.is_modelled && !bounds.calls_loom && stage.has_called();
    let is_finished = matches!(run.end, End::Finished) && !is_blind;
    let unknown = |reason: &str| Conclusion::Unknown(reason.into());
    let conclusion = match run.end {
        End::Failed(Finding::Livelock | Finding::Hang)
            if stage.step_count() > MOST_STEPS_IN_A_LIVELOCK =>
        {
            unknown("the client's runs are too long for loom")
        }
        End::Failed(finding) => stage.judge_failure(&finding),
        End::Broken(reason) => Conclusion::Unknown(reason),
        End::OutOfTime => unknown(OUT_OF_TIME),
        _ if is_blind => unknown(
            "the object uses nothing from `histcheck_harness::sync`, so loom cannot order its \
             calls; run the test with `cargo histcheck test`, or if it uses loom's own types, say \
             `calls_loom`",
        ),
        End::Finished | End::Stopped => Conclusion::Holds,
    };
    let mut cuts = Cuts::default();
    cuts.add_if(run.spins_were_cut, Cut::Spin);
    Pass { conclusion, executions: run.executions, is_finished, cuts }
}

fn execute<S: Callable + Send + 'static>(stage: &Arc<Stage<S>>) -> ControlFlow<()> {
    stage.begin_execution();
    let gates = (0..stage.script.gates()).map(|_| Baton::default()).collect();
    let runner = Arc::new(Loom { gates, sleepers: Mutex::default() });
    // A failed execution leaks the object, whose destructor may hang or panic.
    let handles = stage.subject.handles(stage.threads).into_iter().map(ManuallyDrop::new);
    let tasks = (0..).zip(handles.collect::<Vec<_>>()).map(|(thread, mut handle)| {
        let (stage, runner) = (stage.clone(), runner.clone());
        move || {
            stage.play(&*runner, thread, &mut handle);
            handle
        }
    });
    loom_driver::in_parallel(tasks).into_iter().map(ManuallyDrop::into_inner).for_each(drop);
    stage.end_execution()
}
