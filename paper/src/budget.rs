//! The limits of one exploration, and what has been spent of them.

use std::cell::Cell;
use std::fmt;
use std::hash::Hash;
use std::time::Duration;

use histcheck_core::internal::{Deadline, Interner, Late, free, hashed_bytes};

/// The budget that ran out, with its size.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Exhausted {
    /// See [`Explorer::timeout`](super::Explorer::timeout).
    Time(Duration),
    /// See [`Explorer::max_memory`](super::Explorer::max_memory).
    Memory(usize),
    /// See [`Explorer::max_states`](super::Explorer::max_states).
    States(usize),
}

impl fmt::Display for Exhausted {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Time(time) => write!(f, "out of time after {time:?}"),
            Self::Memory(bytes) if bytes < 1 << 20 => write!(f, "out of memory at {bytes} bytes"),
            Self::Memory(bytes) => write!(f, "out of memory at {} MiB", bytes >> 20),
            Self::States(states) => write!(f, "out of states at {states}"),
        }
    }
}

impl std::error::Error for Exhausted {}

#[derive(Clone, Copy, Debug)]
pub(super) struct ExplorerBudget {
    pub time: Duration,
    pub bytes: usize,
    pub states: usize,
}

pub(super) struct ExplorerMeter {
    pub budget: ExplorerBudget,
    pub deadline: Deadline,
    /// The bytes of finished structures that are still in use.
    kept: Cell<usize>,
}

impl ExplorerMeter {
    pub fn start(budget: ExplorerBudget) -> Self {
        Self { budget, deadline: Deadline::after(budget.time), kept: Cell::new(0) }
    }

    /// Whether work that holds `bytes` may go on.
    pub fn check(&self, bytes: usize) -> Result<(), Exhausted> {
        if self.kept.get().saturating_add(bytes) > self.budget.bytes {
            Err(Exhausted::Memory(self.budget.bytes))
        } else {
            self.deadline.check().map_err(|late| self.out_of_time(late))
        }
    }

    pub fn out_of_time(&self, Late: Late) -> Exhausted {
        Exhausted::Time(self.budget.time)
    }

    pub fn keep(&self, bytes: usize) {
        self.kept.set(self.kept.get() + bytes);
    }
}

/// Numbers distinct items from 0, and estimates the memory that they hold.
#[derive(Clone)]
pub(super) struct Table<T: Send + 'static> {
    /// Several tables may double in one step, and an `IndexSet` would then overrun the timeout.
    items: Interner<T>,
    bytes: usize,
}

impl<T: Eq + Hash + Send> Table<T> {
    pub fn new() -> Self {
        Self { items: Default::default(), bytes: 0 }
    }

    pub fn starting_with(item: T) -> Self {
        let mut table = Self::new();
        table.number(item);
        table
    }

    pub fn number(&mut self, item: T) -> u32 {
        let next = self.len() as u32;
        let number = self.items.number(item);
        if number == next {
            // Doubling allows for padding, spare capacity and the allocator's headers.
            let content = hashed_bytes(&self[number]);
            self.bytes += 2 * (size_of::<T>() + content + 2 * size_of::<usize>());
        }
        number
    }

    pub fn find(&self, item: &T) -> Option<u32> {
        self.items.find(item)
    }

    pub fn len(&self) -> usize {
        self.items.len()
    }

    pub fn bytes(&self) -> usize {
        self.bytes
    }
}

impl<T: Send> Drop for Table<T> {
    fn drop(&mut self) {
        free(self.items.len(), std::mem::take(&mut self.items));
    }
}

impl<T: Send> std::ops::Index<u32> for Table<T> {
    type Output = T;

    fn index(&self, number: u32) -> &T {
        self.items.get(number)
    }
}
