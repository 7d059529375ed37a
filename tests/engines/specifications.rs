//! Each specification's engines, on random histories.

use std::ops::Range;
use std::time::Duration;

use fastrand::Rng;
use histcheck::spec::*;
use histcheck::{Spec, Value};

use crate::agreement::{Size, Tally};
use crate::support::clients::{self, Values};
use crate::support::store;
use crate::valid_histories::{Scale, count_decided};

type CountDecided = fn(&Scale, Range<u64>) -> usize;

/// Declares each subject's test, and the long tests over all of them.
macro_rules! subjects {
    ($($name:ident: $engines:expr, $make:expr;)*) => {
        $(#[test]
        fn $name() {
            let mut tally = Tally::default();
            tally.add(Size::Small, 0..1500, $make);
            tally.add(Size::Middling, 0..300, $make);
            tally.assert_both_verdicts_from(&$engines);
            let mut bounded = Tally::with_bounds();
            bounded.add(Size::Small, 0..300, $make);
            bounded.add(Size::Middling, 0..30, $make);
            let scale = Scale { calls: 100..=1000, timeout: Duration::from_millis(50) };
            count_decided(&scale, 0..12, $make);
        })*

        fn all_subjects(size: Size, seeds: Range<u64>) -> u64 {
            let mut histories = 0;
            $(Tally::default().add(size, seeds.clone(), $make);
            histories += seeds.end - seeds.start;)*
            histories
        }

        const VALID: &[(&str, CountDecided)] =
            &[$((stringify!($name), |scale, seeds| count_decided(scale, seeds, $make))),*];
    };
}

subjects! {
    stacks_with_distinct_values_agree: ["stack", "repair"],
        |rng| (Stack::holding(initial(rng)), clients::stack(Values::DISTINCT, peeks(rng)));
    stacks_with_repeated_values_agree: ["stack-search", "stack-beam"],
        |rng| (Stack::holding(initial(rng)), clients::stack(Values::among(3), peeks(rng)));
    queues_with_distinct_values_agree: ["queue", "repair"],
        |rng| (Queue::holding(initial(rng)), clients::queue(Values::DISTINCT, peeks(rng)));
    queues_with_repeated_values_agree: ["queue-search", "queue-ranks", "queue-beam"],
        |rng| (Queue::holding(initial(rng)), clients::queue(Values::among(3), peeks(rng)));
    bounded_queues_agree: ["search"],
        |rng| (Queue::new().capacity(rng.usize(0..3)), clients::queue(Values::among(4), peeks(rng)));
    bounded_queues_with_distinct_values_agree: ["queue", "repair"],
        |rng| (Queue::holding(initial(rng)).capacity(rng.usize(0..4)), clients::queue(Values::DISTINCT, peeks(rng)));
    channels_agree: ["search"],
        |rng| (Channel::new().capacity(rng.usize(1..3)).with_ends(2, 1), channel_op);
    rendezvous_agree: ["search"], |_| (Channel::new().capacity(0).with_ends(2, 1), channel_op);
    channels_that_stay_open_agree: ["search"], |rng| {
        let op = |rng: &mut Rng| if rng.bool() { ChannelOp::Send(rng.u64(..50)) } else { ChannelOp::Recv };
        (Channel::new().capacity(rng.usize(0..3)), op)
    };
    unique_ids_agree: [], |_| (UniqueIds::new(), |_: &mut Rng| UniqueIdsOp::Generate);
    priority_queues_with_distinct_values_agree: ["priority-queue", "repair"],
        |rng| (priority_queue(rng), clients::priority_queue(Values::DISTINCT, peeks(rng)));
    priority_queues_with_repeated_values_agree: ["priority-queue-search"],
        |rng| (priority_queue(rng), clients::priority_queue(Values::among(rng.u64(1..6)), peeks(rng)));
    deques_agree: ["search"], |rng| (Deque::holding(initial(rng)), clients::deque(Values::among(4)));
    deques_with_distinct_values_agree: ["repair"], |rng| (Deque::holding(initial(rng)), clients::deque(Values::DISTINCT));
    sets_agree: ["toggle"], |rng| (Set::holding(initial(rng)), clients::set(rng.u64(1..4)));
    registers_with_distinct_writes_agree: ["register", "repair"],
        |_| (Register::new(0), clients::register(Values::DISTINCT));
    registers_with_repeated_writes_agree: ["register-search"],
        |rng| (Register::new(0), clients::register(Values::among(rng.u64(1..5))));
    maps_with_distinct_writes_agree: ["register", "repair"],
        |rng| (Map::holding(initial(rng).into_iter().zip(7..)), clients::map(Values::DISTINCT, rng.u64(2..4)));
    maps_with_every_operation_agree: ["search", "register-search"],
        |rng| (if rng.bool() { Map::new() } else { Map::new().missing_reads_as(0) }, map_op(rng.bool()));
    transactions_agree: ["search", "repair"],
        |rng| (Map::new(), clients::transactions(Values::among(rng.u64(0..4)), 3));
    maps_of_text_agree: ["text-search"], |rng| (text_map(rng), clients::text(rng.u64(1..3), piece));
    maps_of_text_and_other_values_agree: ["text-search", "search"],
        |rng| (Map::new().missing_reads_as(json_value(rng)), json_op);
    counters_agree: ["search"], |rng| (Counter::new(rng.i64(0..2)), clients::counter(-1..3, 1));
    counters_that_go_one_way_agree: ["counter-search"], |rng| {
        let (sign, first) = (rng.choice([-1, 1]).unwrap(), rng.choice([0, i64::MAX]).unwrap());
        (Counter::new(first), clients::counter(0..3, sign))
    };
    mutexes_agree: ["toggle"],
        |_| (Mutex::new(), |rng: &mut Rng| if rng.bool() { MutexOp::Acquire } else { MutexOp::Release });
    stacks_that_are_measured_and_cleared_agree: ["stack", "search"], |rng| {
        let more = [StackOp::Len, StackOp::IsEmpty, StackOp::Clear];
        (Stack::holding(initial(rng)), clients::mixed(clients::stack(Values::DISTINCT, 0.0), more))
    };
    sets_that_are_measured_and_cleared_agree: ["toggle", "search"], |rng| {
        let more = [SetOp::Len, SetOp::IsEmpty, SetOp::Clear];
        (Set::holding(initial(rng)), clients::mixed(clients::set(3), more))
    };
    lists_agree: ["graph"], |rng| (ListAppend::new(), clients::list_append(rng.usize(1..4), 6));
    sets_that_are_read_whole_agree: ["graph"],
        |rng| (Set::holding(initial(rng)), clients::growing_set(Values::among(rng.u64(0..2) * 5), 0.4));
    banks_agree: ["bank-search"], |rng| {
        let bank = if rng.bool() { Bank::new() } else { Bank::holding([(0, 5)]) };
        let bank = if rng.u8(..4) == 0 { bank } else { bank.allow_negative_balances() };
        (bank, clients::bank(rng.u64(2..5), rng.i64(1..4)))
    };
    queues_with_drains_agree: ["drain", "contents-search"], |rng| {
        let values = Values::among(rng.u64(0..4) / 3 * 4);
        (Queue::holding(initial(rng)), clients::drained_queue(values, 0.2))
    };
    unordered_queues_agree: ["unordered-queue", "drain", "repair", "contents-search"], |rng| {
        let values = Values::among(rng.u64(0..4) / 3 * 4);
        (UnorderedQueue::holding(initial(rng)), clients::unordered_queue(values, 0.1))
    };
    a_store_with_revisions_agrees: ["search"], |rng| (store::spec(rng.u64(1..3)), store::client(2));
    a_specification_with_hidden_choices_agrees: ["search"],
        |_| (LossyRegister, |rng: &mut Rng| rng.bool().then(|| rng.u8(1..4)));
}

/// An excerpt refutes only what the search has just stalled on, which takes many seeds.
#[test]
fn excerpts_agree() {
    let mut tally = Tally::default();
    let register =
        |rng: &mut Rng| (Register::new(0), clients::register(Values::among(rng.u64(3..9))));
    tally.add(Size::Small, 0..8000, register);
    tally.add(Size::Middling, 0..2000, register);
    tally.assert_both_verdicts_from(&["register-excerpt"]);
}

#[test]
fn distinct_values_with_tied_times_agree() {
    fn agree<S: Spec, C: FnMut(&mut Rng) -> S::Op>(make: impl Fn(&mut Rng) -> (S, C) + Sync) {
        let mut tally = Tally::with_coarse_clock();
        tally.add(Size::Small, 0..1000, &make);
        tally.add(Size::Middling, 0..200, &make);
        tally.assert_both_verdicts_from(&["repair"]);
    }
    let values = Values::DISTINCT;
    agree(|rng| (Stack::holding(initial(rng)), clients::stack(values, peeks(rng))));
    agree(|rng| (Queue::holding(initial(rng)), clients::queue(values, peeks(rng))));
    agree(|rng| (Queue::new().capacity(rng.usize(1..3)), clients::queue(values, peeks(rng))));
    agree(|rng| (priority_queue(rng), clients::priority_queue(values, peeks(rng))));
    agree(|rng| (UnorderedQueue::holding(initial(rng)), clients::unordered_queue(values, 0.0)));
    agree(|rng| (Deque::holding(initial(rng)), clients::deque(values)));
    agree(|_| (Map::new(), clients::transactions(values, 3)));
    agree(|_| {
        let (mut values, mut plain) = (values, clients::map(values, 2));
        (Map::new(), move |rng: &mut Rng| match rng.u8(..8) {
            0 => MapOp::Swap(rng.u64(..2), values.next(rng) + 1),
            1 => MapOp::InsertIfAbsent(rng.u64(..2), values.next(rng) + 1),
            _ => plain(rng),
        })
    });
}

#[test]
#[ignore = "takes many minutes"]
fn a_million_histories_of_each_size_agree() {
    for size in [Size::Small, Size::Middling] {
        let mut batches = (10..).map(|batch| all_subjects(size, batch * 1000..(batch + 1) * 1000));
        let mut histories = 0;
        while histories < 1_000_000 {
            histories += batches.next().unwrap();
        }
    }
}

#[test]
#[ignore = "takes many minutes"]
fn no_valid_history_of_twenty_thousand_is_violated() {
    let scale = Scale { calls: 100..=10_000, timeout: Duration::from_millis(300) };
    let each = 20_000_usize.div_ceil(VALID.len());
    let mut all_decided = 0;
    for (name, count_decided) in VALID {
        let decided = count_decided(&scale, 100..100 + each as u64);
        println!("{name}: {decided} of {each} hold, and the rest are unknown");
        all_decided += decided;
    }
    println!("{all_decided} of {} hold", each * VALID.len());
    assert!(all_decided > 10_000, "too few were decided for this to show much");
}

/// Timeouts make the search stall, and only then does it try excerpts.
#[test]
fn a_cas_register_with_timeouts_is_never_violated() {
    let scale = Scale { calls: 1000..=5000, timeout: Duration::from_millis(200) };
    count_decided(&scale, 0..24, |_| (Register::new(0), clients::register(Values::among(50))));
}

fn initial(rng: &mut Rng) -> Vec<u64> {
    [1, 0, 2][..rng.usize(0..6).saturating_sub(3)].to_vec()
}

fn peeks(rng: &mut Rng) -> f64 {
    [0.0, 0.2, 0.4][rng.usize(..3)]
}

fn priority_queue(rng: &mut Rng) -> PriorityQueue {
    let queue = PriorityQueue::holding(initial(rng));
    if rng.bool() { queue.least_first() } else { queue }
}

fn map_op(has_transactions: bool) -> impl FnMut(&mut Rng) -> MapOp {
    let mut plain = clients::map(Values::among(3), 3);
    let access = |rng: &mut Rng| {
        if rng.bool() {
            Access::Read(rng.u64(..3))
        } else {
            Access::Write(rng.u64(..3), rng.u64(..3))
        }
    };
    move |rng| match rng.u8(..11) {
        8 => MapOp::GetOrInsert(rng.u64(..3), rng.u64(..3)),
        9 => MapOp::InsertIfAbsent(rng.u64(..3), rng.u64(..3)),
        10 if has_transactions => rng.choice([MapOp::Len, MapOp::IsEmpty, MapOp::Clear]).unwrap(),
        0 => MapOp::Swap(rng.u64(..3), rng.u64(..3)),
        1 => MapOp::Remove(rng.u64(..3)),
        2 | 3 if has_transactions => MapOp::Txn((0..rng.u8(..4)).map(|_| access(rng)).collect()),
        _ => plain(rng),
    }
}

/// Pieces that are prefixes of one another, so that a text can be cut in several ways.
fn piece(rng: &mut Rng) -> String {
    ["", "a", "b", "ab", "é"][rng.usize(..5)].into()
}

fn text_map(rng: &mut Rng) -> Map<u64, String> {
    let map = Map::holding((rng.u8(..4) == 0).then(|| (0, piece(rng))));
    if rng.bool() { map } else { map.missing_reads_as(piece(rng)) }
}

fn json_value(rng: &mut Rng) -> Value {
    match rng.u8(..8) {
        0 => 1.into(),
        1..=3 => Value::NULL,
        _ => piece(rng).into(),
    }
}

fn json_op(rng: &mut Rng) -> MapOp<u64, Value> {
    match rng.u8(..5) {
        0 => MapOp::Put(0, json_value(rng)),
        1 | 2 => MapOp::Append(0, piece(rng)),
        _ => MapOp::Get(0),
    }
}

/// A write may be lost, which its result does not show. A read of 3 may also give 0.
pub struct LossyRegister;

impl Spec for LossyRegister {
    type Op = Option<u8>;
    type Ret = u8;
    type State = u8;

    fn init(&self) -> u8 {
        0
    }

    fn step(&self, held: u8, write: &Option<u8>) -> impl IntoIterator<Item = (u8, u8)> {
        write.map_or([(held, held), (held % 3, held)], |value| [(0, value), (0, held)])
    }

    fn is_read_only(&self, write: &Option<u8>, _: &u8) -> bool {
        write.is_none()
    }
}

fn channel_op(rng: &mut Rng) -> ChannelOp {
    use ChannelOp::*;
    match rng.u8(..24) {
        0..7 => Send(rng.u64(..2)),
        7..15 => Recv,
        15..17 => TrySend(rng.u64(..2)),
        17..19 => TryRecv,
        _ => rng.choice([Len, IsEmpty, Close, DropSender, DropReceiver]).unwrap(),
    }
}
