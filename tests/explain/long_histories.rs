use std::time::Duration;

use histcheck::explain::{Explainer, explain};
use histcheck::report::{Page, Terminal};
use histcheck::spec::{Counter, CounterOp, HistoryOf, Stack, StackOp};
use histcheck::{Condition, History};

use super::plant::{HIGH, LOW, planted};
use super::violation;
use crate::support::clients::{self, Values};

fn faulty_stack(calls: usize) -> (Stack, HistoryOf<Stack>) {
    let (stack, client) = (Stack::new(), clients::stack(Values::DISTINCT, 0.0));
    let history = planted(&stack, calls, client, (StackOp::Push, StackOp::Pop), [LOW, HIGH]);
    (stack, history)
}

#[test]
fn a_planted_fault_is_the_whole_core_under_each_condition() {
    let (stack, history) = faulty_stack(50_000);
    for &condition in Condition::ALL {
        let explanation = explain(&stack, &history, &violation(&stack, &history, condition));
        assert_eq!(explanation.core().calls().len(), 4, "{condition}");
        assert_eq!(
            explanation.reason(),
            format!(
                "pop on thread 0 returned {LOW}, but {HIGH} was pushed after {LOW} and was still on the stack"
            )
        );
    }
}

#[test]
fn without_time_the_core_is_the_history_and_its_reports_stay_small() {
    let (stack, history) = faulty_stack(50_000);
    let violation = violation(&stack, &history, Condition::Lin);
    let explanation =
        Explainer::new().timeout(Duration::ZERO).explain(&stack, &history, &violation);
    assert!(explanation.ran_out());
    assert_eq!(explanation.core().calls().len(), history.calls().len());

    let text = Terminal::plain().failure(&explanation, None);
    assert!(
        text.contains("shrinking ran out of its budget") && text.lines().count() < 100,
        "{text}"
    );
    let mut page = Vec::new();
    Page::new(&stack, &history).explanation(&explanation).write(&mut page).unwrap();
    assert!(page.len() < 1 << 20, "{} bytes", page.len());
}

#[test]
fn a_core_that_is_too_long_to_search_has_a_culprit_only_if_it_comes_early() {
    let culprit = |wrong: i64| {
        let (counter, mut history) = (Counter::new(0), History::new());
        for count in 0..12_000 {
            let seen = if count == wrong { -1 } else { count };
            history.call(1, CounterOp::FetchAdd(1), Some(seen)).unwrap();
        }
        let violation = violation(&counter, &history, Condition::Lin);
        Explainer::new().timeout(Duration::ZERO).explain(&counter, &history, &violation).culprit()
    };
    assert_eq!(culprit(5), Some(5));
    assert_eq!(culprit(11_000), None);
}
