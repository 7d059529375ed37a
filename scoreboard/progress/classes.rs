//! Each object is asked for its class, and for the next.

use std::sync::atomic::{AtomicI64, Ordering::SeqCst};
use std::sync::{Arc, Mutex};

use crossbeam_queue::{ArrayQueue, SegQueue};
use histcheck_harness::spec::{Counter, Queue, Stack};
use histcheck_harness::{Interleave, Subject};
use histcheck_hooked::{livelock, michael_scott, treiber};

use crate::STEPS;
use crate::score::Score;

#[test]
fn mutex() {
    Subject::new(Stack::new(), || Mutex::new(Vec::new()))
        .push(|stack, value| stack.lock().unwrap().push(value))
        .pop(|stack| stack.lock().unwrap().pop())
        .score_with(Interleave::obstruction_free);
}

#[test]
fn spin_lock() {
    Subject::new(Stack::new(), || spin::Mutex::new(Vec::new()))
        .push(|stack, value| stack.lock().push(value))
        .pop(|stack| stack.lock().pop())
        .score_with(Interleave::obstruction_free);
}

#[test]
fn array_queue() {
    Subject::new(Queue::new().capacity(2), || ArrayQueue::new(2))
        .enqueue(|queue, value| queue.push(value).is_ok())
        .dequeue(|queue| queue.pop())
        .score_with(Interleave::obstruction_free);
}

#[test]
fn seg_queue() {
    Subject::new(Queue::new(), SegQueue::new)
        .enqueue(|queue, value| queue.push(value))
        .dequeue(|queue| queue.pop())
        .score_with(Interleave::obstruction_free);
}

#[test]
fn livelock_alone() {
    livelock::subject().score_with(Interleave::obstruction_free);
}

#[test]
fn livelock_together() {
    livelock::subject().score_with(Interleave::lock_free);
}

#[test]
fn treiber_together() {
    treiber::subject(treiber::CORRECT).score_with(Interleave::lock_free);
}

#[test]
fn treiber_starved() {
    treiber::subject(treiber::CORRECT).score_with(|run| run.wait_free(STEPS));
}

#[test]
fn michael_scott_together() {
    michael_scott::subject().score_with(Interleave::lock_free);
}

#[test]
fn michael_scott_starved() {
    michael_scott::subject().score_with(|run| run.wait_free(STEPS));
}

fn counter(fetch_add: fn(&AtomicI64, i64) -> i64) -> Subject<Counter, Arc<AtomicI64>> {
    Subject::new(Counter::new(0), AtomicI64::default)
        .fetch_add(move |count, amount| fetch_add(count, amount))
        .read(|count| count.load(SeqCst))
}

fn by_a_loop(count: &AtomicI64, amount: i64) -> i64 {
    count.fetch_update(SeqCst, SeqCst, |old| Some(old + amount)).unwrap()
}

#[test]
fn cas_loop_together() {
    counter(by_a_loop).score_with(Interleave::lock_free);
}

#[test]
fn cas_loop_starved() {
    counter(by_a_loop).score_with(|run| run.wait_free(STEPS));
}

#[test]
fn fetch_add() {
    counter(|count, amount| count.fetch_add(amount, SeqCst)).score_with(|run| run.wait_free(1));
}

#[test]
fn rtrb() {
    let ends = |_| {
        let (producer, consumer) = rtrb::RingBuffer::new(2);
        vec![(Some(producer), None), (None, Some(consumer))]
    };
    Subject::with_handles(Queue::new().capacity(2), ends)
        .enqueue(|(producer, _), value| producer.as_mut().unwrap().push(value).is_ok())
        .only_on([0])
        .dequeue(|(_, consumer)| consumer.as_mut().unwrap().pop().ok())
        .only_on([1])
        .score_with(|run| run.wait_free(STEPS));
}
