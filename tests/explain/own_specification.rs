use histcheck::explain::explain;
use histcheck::report::Terminal;
use histcheck::spec::{Header, HistoryOf};
use histcheck::{Condition, History, Spec};

use crate::violation;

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
