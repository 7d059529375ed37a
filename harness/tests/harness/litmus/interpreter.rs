//! Runs a program on whichever atomics and locks the parent module names as `primitives`.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use histcheck_harness::{Scenario, Subject};

use super::primitives::atomic::{AtomicU64, fence};
use super::primitives::{Condvar, Mutex};
use super::program::{Instruction, Outcome, VARIABLES};
use crate::anything::Anything;

#[derive(Default)]
struct Machine {
    variables: [AtomicU64; VARIABLES],
    mutex: Mutex<()>,
    condvar: Condvar,
}

impl Machine {
    /// Gives the value that the instruction read, if it reads.
    fn run(&self, instruction: Instruction) -> Option<u64> {
        let Self { variables, mutex, condvar } = self;
        match instruction {
            Instruction::Load(x, order) => return Some(variables[x].load(order)),
            Instruction::Store(x, value, order) => variables[x].store(value, order),
            Instruction::Swap(x, value, order) => return Some(variables[x].swap(value, order)),
            Instruction::Add(x, amount, order) => {
                return Some(variables[x].fetch_add(amount, order));
            }
            Instruction::Cas(x, old, new, success, failure) => {
                let (Ok(found) | Err(found)) =
                    variables[x].compare_exchange(old, new, success, failure);
                return Some(found);
            }
            Instruction::Fence(order) => fence(order),
            Instruction::Signal(x) => {
                let _guard = mutex.lock().unwrap();
                variables[x].store(1, Relaxed);
                condvar.notify_all();
            }
            Instruction::WaitIf(x) | Instruction::WaitWhile(x) => {
                let mut guard = mutex.lock().unwrap();
                while variables[x].load(Relaxed) == 0 {
                    guard = condvar.wait(guard).unwrap();
                    if matches!(instruction, Instruction::WaitIf(_)) {
                        break;
                    }
                }
                return Some(variables[x].load(Relaxed));
            }
        }
        None
    }
}

/// One execution of a program. Each thread writes its own entry, so they do not synchronise.
pub struct Execution {
    machine: Machine,
    reads: Vec<std::sync::Mutex<Vec<u64>>>,
}

/// The outcomes of the executions that `run` makes. It should check sc, which orders no calls. The call
/// `t` runs the program's thread `t`.
pub fn outcomes(
    program: &[Vec<Instruction>],
    run: impl FnOnce(Subject<Anything, Arc<Execution>>, Scenario<usize>),
) -> BTreeSet<Outcome> {
    let outcomes = Arc::new(std::sync::Mutex::new(BTreeSet::new()));
    let (threads, program, collected) = (program.len(), program.to_vec(), outcomes.clone());
    let make = move || Execution {
        machine: Machine::default(),
        reads: (0..threads).map(|_| Default::default()).collect(),
    };
    let subject = Subject::new(Anything, make)
        .apply(move |execution, &thread| {
            let reads = program[thread].iter().filter_map(|&next| execution.machine.run(next));
            *execution.reads[thread].lock().unwrap() = reads.collect();
        })
        .invariant(move |execution| {
            let reads = execution.reads.iter().flat_map(|reads| reads.lock().unwrap().clone());
            let memory = execution.machine.variables.each_ref().map(|x| x.load(Relaxed));
            collected.lock().unwrap().insert(Outcome { reads: reads.collect(), memory });
            true
        });
    run(subject, (0..threads).map(|thread| [thread]).fold(Scenario::new(), Scenario::thread));
    outcomes.lock().unwrap().clone()
}
