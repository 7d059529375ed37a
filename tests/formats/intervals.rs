//! Times become events. The order that they give is compared with the contract's own words.

use histcheck::format::Reader;
use histcheck::spec::{Reply, Stack, StackOp};
use histcheck::{Condition, Value, Witness, verify};

use super::{holds, meaning};

#[derive(Clone, Copy, Debug)]
struct Call {
    thread: u8,
    /// Also its place in its thread's order.
    id: u64,
    start: u8,
    end: Option<u8>,
}

/// A few calls on a clock so coarse that most times are equal.
fn random_calls(random: &mut fastrand::Rng) -> Vec<Call> {
    let mut clocks = [0; 3];
    let mut tick = |thread: u8, random: &mut fastrand::Rng| {
        clocks[usize::from(thread)] += random.u8(..2);
        clocks[usize::from(thread)]
    };
    let call = |id| {
        let thread = random.u8(..3);
        let start = tick(thread, random);
        Call { thread, id, start, end: (random.u8(..8) > 0).then(|| tick(thread, random)) }
    };
    (0..5).map(call).collect()
}

/// Every order of the calls' ids.
fn orders(calls: u64) -> Vec<Vec<u64>> {
    (0..calls).fold(vec![vec![]], |orders, id| {
        let insertions = |order: Vec<u64>| {
            (0..=order.len()).map(move |at| [&order[..at], &[id], &order[at..]].concat())
        };
        orders.into_iter().flat_map(insertions).collect()
    })
}

/// Checks that the pushes in `text` may run in just the orders that keep `precedes`.
fn assert_orders(
    text: &str,
    calls: &[Call],
    condition: Condition,
    precedes: impl Fn(&Call, &Call) -> bool,
) {
    let (stack, history) =
        Reader::new().read(text.as_bytes()).unwrap().decode_as::<Stack<Value>>().unwrap();
    for order in orders(calls.len() as u64) {
        let (mut mapping, mut extension) = (vec![None; history.event_count()], Vec::new());
        for (place, &id) in order.iter().enumerate() {
            let call =
                history.calls().iter().find(|call| *call.op() == StackOp::Push(id.into())).unwrap();
            mapping[call.invoked()] = Some(2 * place);
            if call.is_pending() {
                extension.push((call.invoked(), Reply::Unit));
                mapping.push(Some(2 * place + 1));
            } else {
                mapping[call.ended().unwrap()] = Some(2 * place + 1);
            }
        }
        let call = |place: usize| &calls[order[place] as usize];
        let is_legal =
            (0..order.len()).all(|late| (0..late).all(|early| !precedes(call(late), call(early))));
        let accepted = verify(&stack, &history, &Witness::new(condition, extension, mapping));
        assert_eq!(accepted.is_ok(), is_legal, "{condition}, {order:?} of\n{text}");
    }
}

#[test]
fn equal_times_overlap_across_threads_and_keep_one_threads_order_even_after_conversion() {
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..400 {
        let calls = random_calls(&mut random);
        // Only among one thread's calls that take no time does the file's order matter.
        let mut listed = calls.clone();
        let keys: [u8; 64] = std::array::from_fn(|_| random.u8(..));
        listed.sort_by_key(|call| keys[usize::from(call.thread * 16 + call.start)]);
        let scale = [1.0, 0.5][random.usize(..2)];
        let line = |&Call { thread, id, start, end }: &Call| {
            let (start, end) = (f64::from(start) * scale, end.map(|end| f64::from(end) * scale));
            let call = serde_json::json!({"thread": thread, "op": "push", "input": id, "start": start, "end": end});
            format!("{call}\n")
        };
        let text: String = listed.iter().map(line).collect();

        let in_thread = |a: &Call, b: &Call| a.end.is_some() && a.thread == b.thread && a.id < b.id;
        let in_time =
            |a: &Call, b: &Call| a.end.is_some_and(|end| end < b.start) || in_thread(a, b);
        // A quiescent point splits the calls in two, with all of one part before all of the other.
        let across_quiescence = |a: &Call, b: &Call| {
            let is_early = |part: u32, call: &Call| part >> call.id & 1 == 1;
            (0..32).filter(|&part| is_early(part, a) && !is_early(part, b)).any(|part| {
                let (early, late): (Vec<_>, Vec<_>) = calls.iter().partition(|c| is_early(part, c));
                early.iter().all(|a| late.iter().all(|b| in_time(a, b)))
            })
        };
        for text in [meaning(&Reader::new(), &text).unwrap(), text] {
            assert_orders(&text, &calls, Condition::Lin, in_time);
            assert_orders(&text, &calls, Condition::Sc, in_thread);
            assert_orders(&text, &calls, Condition::Qc, across_quiescence);
        }
    }
}

#[test]
fn in_fastlins_format_the_return_comes_first_at_equal_times() {
    let mut random = fastrand::Rng::with_seed(2);
    for _ in 0..300 {
        let finished = |call: Call| Call { end: call.end.or(Some(9)), ..call };
        let calls: Vec<_> = random_calls(&mut random).into_iter().map(finished).collect();
        let line = |call: &Call| format!("push {} {} {}\n", call.id, call.start, call.end.unwrap());
        let text: String = calls.iter().map(line).collect();
        let returned_by = |a: &Call, b: &Call| a.end <= Some(b.start);
        assert_orders(&text, &calls, Condition::Lin, |a, b| {
            returned_by(a, b) && !returned_by(b, a)
        });
    }
}

#[test]
fn nanosecond_times_that_a_float_would_merge_stay_apart() {
    let history = |pop_start: &str| {
        format!(
            r#"{{"thread":1,"op":"push","input":1,"start":0.5,"end":18000000000000000001}}
               {{"thread":2,"op":"pop","output":null,"start":{pop_start},"end":1e20}}"#
        )
    };
    assert!(holds(&Reader::new(), &history("18000000000000000001"), Condition::Lin));
    assert!(!holds(&Reader::new(), &history("18000000000000000002"), Condition::Lin));
    assert!(!holds(&Reader::new(), &history("\"18000000000000000002\""), Condition::Lin));
}
