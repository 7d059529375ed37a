//! Theorems 2 and 3: no client can tell a linearizable stack with minimal progress from the
//! abstract one.

use fastrand::Rng;
use histcheck::action::models::{Canonical, LazyStack, LivelockStack, QcStack, ScStack, Treiber};
use histcheck::spec::Stack;

use super::refine;

const CLIENTS: u64 = 80;

fn statement(random: &mut Rng) -> String {
    let [a, b] = [(); 2].map(|()| random.choice(["x", "y", "h"]).unwrap());
    let n = random.u8(1..3);
    match random.u8(..15) {
        0..=2 => format!("s.push({n})"),
        3..=5 => format!("s.pop({a})"),
        6 => format!("s.peek({a})"),
        7 => format!("{a} := {b}"),
        8 => format!("{a} := {n}"),
        9 => "s.push(k); k := 3 - k".into(),
        10 => format!("await {a} != {n}"),
        11 => format!("if {a} == {b} {{ {} }} else {{ s.pop({b}) }}", statement(random)),
        12 => format!("while {a} == empty {{ s.pop({a}) }}"),
        13 => format!("s.push({n}); {a} := {n}"),
        _ => format!("s.push(1); s.push(2); s.pop({a})"),
    }
}

fn random_client(seed: u64) -> String {
    let random = &mut Rng::with_seed(seed);
    let threads = if seed.is_multiple_of(5) { 3 } else { 2 };
    let mut source = "init x = 0, y = 0 \n hidden h = 0, k = 1".to_owned();
    for thread in 1..=threads {
        let body: Vec<_> = (0..random.u8(1..=5 - threads)).map(|_| statement(random)).collect();
        source += &format!("\n thread {thread}: {}", body.join("; "));
    }
    if seed % 5 == 1 {
        source += "; loop { s.push(1); s.pop(y); y := 0 }";
    }
    source
}

#[test]
fn random_clients_have_the_abstract_traces_with_every_linearizable_stack_that_progresses() {
    for source in (0..CLIENTS).map(random_client) {
        for found in [
            refine(&source, &Treiber::new()),
            refine(&source, &Canonical::new(Stack::<i64>::new())),
            refine(&source, &LazyStack::new()),
        ] {
            assert!(found.report.holds(), "{source}\n{}", found.report);
            let counts = [found.abstract_traces, found.concrete_traces].map(|t| t.unwrap().count());
            assert_eq!(counts[0], counts[1], "{source}");
        }
    }
}

#[test]
fn the_same_clients_do_tell_the_other_stacks_apart() {
    let mut sources = (0..CLIENTS).filter(|seed| seed % 5 != 1).map(random_client);
    assert!(sources.clone().any(|source| refine(&source, &ScStack::new()).report.is_violated()));
    assert!(sources.clone().any(|source| refine(&source, &QcStack::new()).report.is_violated()));
    assert!(sources.any(|source| refine(&source, &LivelockStack::new()).report.is_violated()));
}
