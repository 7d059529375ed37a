//! A vector behind a mutex.

use std::sync::Arc;

use super::handle::StackHandle;
use crate::sync::{Mutex, MutexGuard};

#[derive(Clone, Debug, Default)]
pub(super) struct Handle(Arc<Mutex<Vec<u64>>>);

impl Handle {
    fn items(&self) -> MutexGuard<'_, Vec<u64>> {
        self.0.lock().expect("nothing panics under this lock")
    }
}

impl StackHandle for Handle {
    fn push(&mut self, value: u64) {
        self.items().push(value);
    }

    fn pop(&mut self) -> Option<u64> {
        self.items().pop()
    }
}
