//! The guide's first test, word for word. Rustdoc compiles its other blocks, but skips a `#[test]`.

use histcheck_harness::sync::Mutex;

#[derive(Default)]
struct MyStack(Mutex<Vec<u64>>);

impl MyStack {
    fn push(&self, value: u64) {
        self.0.lock().unwrap().push(value);
    }

    fn pop(&self) -> Option<u64> {
        self.0.lock().unwrap().pop()
    }
}

// The guide's text starts here.
use histcheck_harness::{Subject, spec::Stack};

#[test]
fn my_stack_is_linearizable() {
    let stack = Subject::new(Stack::new(), MyStack::default)
        .push(|stack, value| stack.push(value))
        .pop(|stack| stack.pop());
    stack.stress().assert_holds();
    stack.explore().assert_holds();
}
// The guide's text ends here.

#[test]
fn the_guide_opens_with_that_test() {
    let own = include_str!("guide.rs").split("// The guide's text").nth(1).unwrap();
    let test = own.split_once('\n').unwrap().1;
    assert!(test.lines().count() <= 12);
    assert!(include_str!("../../../docs/harness.md").contains(test));
}
