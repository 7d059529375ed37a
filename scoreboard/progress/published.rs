//! Each crate is asked for the class that it names. Its results are held to no specification.

use std::sync::Arc;

use histcheck_harness::{Draw, Interleave, Model, Subject};

use crate::STEPS;
use crate::score::Score;

/// An object with one call that is given a value, and one that is not.
fn with_calls<O: Send + Sync + 'static>(
    make: fn() -> O,
    give: fn(&O, u64),
    take: fn(&O),
) -> Subject<Model<u64>, Arc<O>> {
    Subject::new(Model::new(0), make)
        .op("give", Draw::value, |given, _| *given += 1, move |object, value| give(object, value))
        .op("take", Draw::none, |_, ()| (), move |object, ()| take(object))
}

/// The same with two ends, each on a thread of its own.
fn with_ends<A: Send + 'static, B: Send + 'static>(
    make: fn() -> (A, B),
    give: fn(&mut A, u64),
    take: fn(&mut B),
) -> Subject<Model<u64>, (Option<A>, Option<B>)> {
    let ends = move |_| {
        let (giver, taker) = make();
        vec![(Some(giver), None), (None, Some(taker))]
    };
    Subject::with_handles(Model::new(0), ends)
        .op(
            "give",
            Draw::value,
            |given, _| *given += 1,
            move |ends, value| give(ends.0.as_mut().unwrap(), value),
        )
        .only_on([0])
        .op("take", Draw::none, |_, ()| (), move |ends, ()| take(ends.1.as_mut().unwrap()))
        .only_on([1])
}

#[test]
fn arc_swap() {
    with_calls(
        || arc_swap::ArcSwap::from_pointee(0),
        |cell, value| cell.store(Arc::new(value)),
        |cell| drop(cell.load()),
    )
    .score_with(Interleave::lock_free);
}

#[test]
fn boxcar() {
    with_calls(boxcar::Vec::new, |list, value| _ = list.push(value), |list| _ = list.get(0))
        .score_with(Interleave::lock_free);
}

#[test]
fn concurrent_queue() {
    with_calls(
        || concurrent_queue::ConcurrentQueue::bounded(2),
        |queue, value| _ = queue.push(value),
        |queue| _ = queue.pop(),
    )
    .score_with(Interleave::lock_free);
}

#[test]
fn crossbeam_skiplist() {
    with_calls(
        crossbeam_skiplist::SkipSet::new,
        |set, value| drop(set.insert(value)),
        |set| drop(set.pop_front()),
    )
    .score_with(Interleave::lock_free);
}

#[test]
fn heapless() {
    with_calls(
        heapless::mpmc::Q4::new,
        |queue, value| _ = queue.enqueue(value),
        |queue| _ = queue.dequeue(),
    )
    .score_with(Interleave::lock_free);
}

/// It has a data race too, as `pop` loads the front with Relaxed.
#[test]
fn lockfree() {
    with_calls(
        lockfree::queue::Queue::new,
        |queue, value| queue.push(value),
        |queue| _ = queue.pop(),
    )
    .score_with(|run| run.lock_free().data_races(false).weak_memory(false));
}

#[test]
fn papaya() {
    with_calls(
        papaya::HashMap::new,
        |map, value| _ = map.pin().insert(value, value),
        |map| _ = map.pin().get(&1),
    )
    .score_with(Interleave::lock_free);
}

#[test]
fn ringbuf() {
    use ringbuf::traits::{Consumer, Producer, Split};
    with_ends(
        || ringbuf::HeapRb::new(2).split(),
        |ring, value| _ = ring.try_push(value),
        |ring| _ = ring.try_pop(),
    )
    .score_with(|run| run.wait_free(STEPS));
}

#[test]
fn scc() {
    with_calls(
        scc::Queue::default,
        |queue, value| drop(queue.push(value)),
        |queue| drop(queue.pop()),
    )
    .score_with(Interleave::lock_free);
}

#[test]
fn thingbuf() {
    with_calls(
        || thingbuf::ThingBuf::new(2),
        |buffer, value| _ = buffer.push(value),
        |buffer| _ = buffer.pop(),
    )
    .score_with(Interleave::lock_free);
}

#[test]
fn triple_buffer() {
    with_ends(
        || triple_buffer::triple_buffer(&0),
        |input, value| input.write(value),
        |output| _ = output.read(),
    )
    .score_with(|run| run.wait_free(STEPS));
}
