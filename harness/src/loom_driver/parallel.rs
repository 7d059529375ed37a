//! Starts the threads of an execution, and waits for them.

use std::mem::ManuallyDrop;
use std::sync::{Arc, Mutex};

use histcheck_interleave::lock;
use histcheck_runtime::memory::Clock;

use super::bounds::MOST_THREADS;
use super::{context, join, schedule, spawn};

/// Runs each task on a thread of the model, at most [`MOST_THREADS`] and once in an execution, and
/// gives their results. What a task owns is leaked if the execution fails before it starts.
pub(crate) fn in_parallel<T: Send + 'static>(
    tasks: impl IntoIterator<Item = impl FnOnce() -> T + Send + 'static>,
) -> Vec<T> {
    let tasks: Vec<_> = tasks.into_iter().map(ManuallyDrop::new).collect();
    let (parent, count) = (context::thread(), tasks.len());
    let mut start = Clock::default();
    let calls_loom = context::with(|execution| {
        execution.width = count.max(1);
        execution.memory.release(parent, &mut start);
        execution.journal.begin_parallel();
        execution.calls_loom
    });

    let finished = Arc::new(Mutex::new(Vec::with_capacity(count)));
    let numbers = Vec::from_iter(tasks.iter().map(|_| context::new_thread()));
    context::with(|execution| execution.standstill.unfinished.clone_from(&numbers));
    let mut tasks = tasks.into_iter().zip(numbers).map(|(task, thread)| {
        let (start, finished) = (start.clone(), finished.clone());
        move || {
            context::become_thread(thread);
            context::with(|execution| execution.memory.acquire(thread, &start));
            let result = ManuallyDrop::into_inner(task)();
            context::with(|execution| {
                execution.journal.ends(thread);
                execution.standstill.unfinished.retain(|&other| other != thread);
            });
            schedule::notice_standstill(None);
            let mut finished = lock(&finished);
            finished.push((thread, result));
            if finished.len() == count {
                schedule::wake(parent);
            }
        }
    });
    // The caller takes a task only if it must: switching away from it would count as a preemption.
    let threads: Vec<_> = tasks.by_ref().take(MOST_THREADS - 1).map(spawn).collect();
    tasks.for_each(|task| task());
    context::become_thread(parent);
    if calls_loom {
        threads.into_iter().for_each(join);
    } else if lock(&finished).len() < count {
        // Loom takes a join for a race with the thread's end, and tries every other thread there.
        // Only its own types need one, to know that what follows cannot race with the tasks.
        schedule::sleep(parent);
    }

    let mut finished = std::mem::take(&mut *lock(&finished));
    context::with(|execution| {
        let mut end = Clock::default();
        finished.iter().for_each(|&(thread, _)| execution.memory.release(thread, &mut end));
        execution.memory.acquire(parent, &end);
        execution.journal.end_parallel();
        execution.width = 1;
    });
    finished.sort_by_key(|&(thread, _)| thread);
    finished.into_iter().map(|(_, result)| result).collect()
}
