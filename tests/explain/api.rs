use std::fmt::Debug;
use std::hash::Hash;

use histcheck::explain::{Explainer, Explanation, Hint, explain};
use histcheck::spec::{Header, Keys, Map, Register, RegisterOp, Reply, Stack, StackOp};
use histcheck::{Condition, History, Rejection, Witness};

use super::violation;

/// Fails to compile if a public type loses one of the usual traits.
const _: () = {
    const fn is_shareable<T: Clone + Debug + Send + Sync + 'static>() {}
    const fn is_plain_data<T: Clone + Debug + Eq + Hash + Send + Sync + 'static>() {}
    is_shareable::<(Explainer, Explanation)>();
    is_plain_data::<(Hint, Header, Keys, Stack, Map, Witness<()>, Rejection)>();
};

#[test]
fn an_explanation_names_its_culprit_and_prints_its_reason() {
    let (register, mut history) = (Register::new(0_u64), History::new());
    history.call(1, RegisterOp::Read, Some(7)).unwrap();
    let explanation = explain(&register, &history, &violation(&register, &history, Condition::Lin));
    assert_eq!(explanation.culprit(), Some(0));
    assert_eq!(explanation.to_string(), "read on thread 1 returned 7, but 7 was never written");
    assert_eq!(
        explanation.hints()[0].to_string(),
        "it holds with --init 7, if that is how the object started"
    );
}

#[test]
fn a_result_that_the_operation_never_gives_is_the_whole_core() {
    let (stack, mut history) = (Stack::<u64>::new(), History::new());
    history.call(1, StackOp::Push(1), ()).unwrap();
    history.call(1, StackOp::Push(2), Reply::Bool(true)).unwrap();
    history.call(2, StackOp::Pop, Some(1)).unwrap();
    let explanation = explain(&stack, &history, &violation(&stack, &history, Condition::Lin));
    assert_eq!(explanation.original_calls(), [Some(1)]);
    assert!(explanation.reason().ends_with("the specification gives nothing"), "{explanation}");
}
