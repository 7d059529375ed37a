//! Checks a recorded file against a specification of your own, which here is nondeterministic.
//!
//!     cargo run --example connection_pool -- examples/connection_pool.jsonl

use std::collections::BTreeSet;
use std::error::Error;
use std::process::ExitCode;

use histcheck::format::Reader;
use histcheck::{Condition, Spec, check};

/// Lends out connections, numbered from 0. It may lend any that is idle.
struct Pool {
    size: u8,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, serde::Deserialize)]
enum Op {
    /// Returns a connection, or nothing if all are lent.
    Borrow,
    GiveBack(u8),
}

impl Spec for Pool {
    type Op = Op;
    type Ret = Option<u8>;
    /// The idle connections.
    type State = BTreeSet<u8>;

    fn init(&self) -> BTreeSet<u8> {
        (0..self.size).collect()
    }

    fn step(
        &self,
        idle: BTreeSet<u8>,
        op: &Op,
    ) -> impl IntoIterator<Item = (Option<u8>, BTreeSet<u8>)> {
        match *op {
            Op::Borrow if idle.is_empty() => vec![(None, idle)],
            Op::Borrow => idle.iter().map(|&lent| (Some(lent), &idle - &[lent].into())).collect(),
            // A connection that is idle cannot be given back: the call is not enabled.
            Op::GiveBack(lent) if idle.contains(&lent) => vec![],
            Op::GiveBack(lent) => vec![(None, &idle | &[lent].into())],
        }
    }
}

fn is_linearizable() -> Result<bool, Box<dyn Error>> {
    let path = std::env::args_os().nth(1).ok_or("usage: connection_pool HISTORY")?;
    let history = Reader::new().open(path)?.deserialize()?;
    let verdict = check(&Pool { size: 2 }, &history, Condition::Lin);
    println!("lin: {}", verdict.name());
    Ok(verdict.holds())
}

fn main() -> ExitCode {
    match is_linearizable() {
        Ok(holds) => ExitCode::from(u8::from(!holds)),
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::from(2)
        }
    }
}

#[test]
fn the_sample_holds_for_a_pool_of_two_and_not_of_three() {
    let sample = include_str!("connection_pool.jsonl").as_bytes();
    let history = Reader::new().read(sample).unwrap().deserialize().unwrap();
    assert!(check(&Pool { size: 2 }, &history, Condition::Lin).holds());
    assert!(check(&Pool { size: 3 }, &history, Condition::Lin).is_violated());
}
