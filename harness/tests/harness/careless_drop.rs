//! A stack whose destructor is wrong unless it is empty.

use std::sync::Arc;

use histcheck_harness::Subject;
use histcheck_harness::spec::Stack;
use histcheck_harness::sync::Mutex;

pub struct Careless(Mutex<Vec<u64>>);

impl Drop for Careless {
    fn drop(&mut self) {
        let is_empty = self.0.lock().unwrap().is_empty();
        assert!(is_empty, "it was dropped with values");
    }
}

/// Its invariant counts on the drain, and so must not be what fails.
pub fn subject() -> Subject<Stack, Arc<Careless>> {
    Subject::new(Stack::new(), || Careless(Mutex::new(Vec::new())))
        .push(|stack, value| stack.0.lock().unwrap().push(value))
        .pop(|stack| stack.0.lock().unwrap().pop())
        .invariant(|stack| stack.0.lock().unwrap().is_empty())
}
