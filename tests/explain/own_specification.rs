use histcheck::explain::explain;
use histcheck::report::Terminal;
use histcheck::spec::{Counter, CounterOp, Header, HistoryOf, Reply};
use histcheck::{Condition, History, Outcome, Spec, Value};
use histcheck_core::internal::Internals;

use super::violation;

/// A bank account, under whatever name.
struct Account(Header);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Op {
    Deposit(u32),
    /// Waits until there is enough.
    Withdraw(u32),
}

impl Spec for Account {
    type Op = Op;
    /// The new balance.
    type Ret = u32;
    type State = u32;

    fn init(&self) -> u32 {
        0
    }

    fn step(&self, balance: u32, op: &Op) -> impl IntoIterator<Item = (u32, u32)> {
        let balance = match *op {
            Op::Deposit(amount) => balance.checked_add(amount),
            Op::Withdraw(amount) => balance.checked_sub(amount),
        };
        balance.map(|balance| (balance, balance))
    }

    fn header(&self) -> Header {
        self.0.clone()
    }
}

/// Deposits of 1, and then three calls at once that all start from that balance.
fn overdrawn_after(deposits: u32) -> HistoryOf<Account> {
    let mut history = History::new();
    for balance in 1..=deposits {
        history.call("a", Op::Deposit(1), balance).unwrap();
    }
    history.invoke("a", Op::Withdraw(deposits)).unwrap();
    history.invoke("b", Op::Withdraw(deposits)).unwrap();
    history.invoke("c", Op::Deposit(1)).unwrap();
    history.ret("a", 0_u32).unwrap().ret("b", 0_u32).unwrap().ret("c", deposits + 2).unwrap();
    history
}

fn failure(account: &Account, history: &HistoryOf<Account>) -> String {
    let explanation = explain(account, history, &violation(account, history, Condition::Lin));
    Terminal::plain().failure(&explanation, None)
}

#[test]
fn the_longest_legal_order_is_given_with_its_states_and_each_refusal() {
    insta::assert_snapshot!(failure(&Account(Header::default()), &overdrawn_after(2)));
}

#[test]
fn a_long_past_is_summed_up_by_its_state() {
    insta::assert_snapshot!(failure(&Account(Header::default()), &overdrawn_after(500)));
}

#[test]
fn a_specification_that_borrows_a_built_in_name_is_not_shrunk_as_one() {
    let history = overdrawn_after(2);
    let unnamed = failure(&Account(Header::default()), &history);
    assert_eq!(failure(&Account(Header::new("stack")), &history), unnamed);
}

/// A counter that has a name, but does not say what its calls mean.
struct Tally(i64);

impl Spec for Tally {
    type Op = CounterOp;
    type Ret = Reply<i64>;
    type State = i64;

    fn init(&self) -> i64 {
        self.0
    }

    fn step(&self, count: i64, op: &CounterOp) -> impl IntoIterator<Item = (Reply<i64>, i64)> {
        Counter::default().step(count, op).into_iter().next()
    }

    fn header(&self) -> Header {
        Header::new("tally").init(self.0)
    }

    fn internals(&self) -> &impl Internals<Self> {
        self
    }
}

impl Internals<Self> for Tally {
    fn with_init(&self, init: &Value) -> Option<Self> {
        init.as_i64().map(Self)
    }
}

#[test]
fn a_named_specification_resumes_from_a_state_that_an_init_can_give() {
    let (tally, mut history) = (Tally(0), History::new());
    for _ in 0..50 {
        history.call(1, CounterOp::Add(1), ()).unwrap();
    }
    history.call(1, CounterOp::Read, Some(77)).unwrap();
    let explanation = explain(&tally, &history, &violation(&tally, &history, Condition::Lin));
    assert_eq!(explanation.header(), &Header::new("tally").init(49));
    assert_eq!(explanation.original_calls(), [Some(49), Some(50)]);
}

#[test]
fn failed_reads_do_not_hide_the_failed_call_that_took_effect() {
    let (tally, mut history) = (Tally(10), History::new());
    for op in std::iter::once(CounterOp::Add(1)).chain(vec![CounterOp::Read; 5]) {
        history.invoke(1, op).unwrap().end(1, Outcome::Failed).unwrap();
    }
    history.call(2, CounterOp::Read, Some(11)).unwrap();
    let explanation = explain(&tally, &history, &violation(&tally, &history, Condition::Lin));
    let hint = explanation.hints()[0].text();
    assert!(hint.starts_with("it holds if the failed add(1) on thread 1 is pending"), "{hint}");
}
