//! How far `prove` gets: `cargo histcheck bench -p histcheck-hooked --bench proofs -- [SECONDS [CALLS [NAME]]]`.
//!
//! Each object whose name has `NAME` in it is proved for `CALLS`, or for as many as `SECONDS` allow.

use std::env;
use std::time::Duration;

use crossbeam_queue::ArrayQueue;
use histcheck_harness::objects::Object;
use histcheck_harness::spec::Queue;
use histcheck_harness::{Spec, Subject};
use histcheck_hooked::{michael_scott, treiber};

const CAPACITY: usize = 2;

fn row<S: Spec + Send + 'static, H: Send + 'static>(name: &str, subject: &Subject<S, H>) {
    let arguments = Vec::from_iter(env::args().skip(1).filter(|it| it != "--bench"));
    let number =
        |index: usize| arguments.get(index).map(|it| it.parse().expect("expected a number"));
    if arguments.get(2).is_none_or(|wanted| name.contains(wanted)) {
        let timeout = Duration::from_secs(number(0).unwrap_or(600) as u64);
        println!(
            "{name}: {}\n",
            subject.prove(number(1).unwrap_or(12)).timeout(timeout).run().unwrap()
        );
    }
}

fn main() {
    row("Treiber", &treiber::subject(treiber::CORRECT));
    row("Michael-Scott", &michael_scott::subject());
    let array_queue = Subject::new(Queue::new().capacity(CAPACITY), || ArrayQueue::new(CAPACITY))
        .enqueue(|queue, value| queue.push(value).is_ok())
        .dequeue(|queue| queue.pop());
    row("ArrayQueue", &array_queue);
    for object in Object::ALL {
        row(&format!("bundled {}", object.name()), &object.subject());
    }
}
