use histcheck_harness::{Subject, spec::Stack, sync::Mutex};

#[test]
fn my_stack_is_linearizable() {
    let stack = Subject::new(Stack::new(), || Mutex::new(Vec::new()))
        .push(|stack, value| stack.lock().unwrap().push(value))
        .pop(|stack| stack.lock().unwrap().pop());
    stack.stress().assert_holds(); // on real threads
    stack.explore().assert_holds(); // under loom
}
