//! The built-in specifications: a file for each, and the list that makes them known to files and to
//! the command line. `CONTRIBUTING.md` shows how to add one.

pub(crate) mod bank;
mod channel;
mod counter;
mod deque;
mod list_append;
mod map;
mod mutex;
pub(crate) mod priority_queue;
mod queue;
pub(crate) mod register;
pub(crate) mod set;
mod stack;
pub(crate) mod txn;
mod unique_ids;
mod unordered_queue;

pub use bank::{Bank, BankOp};
pub use channel::{Channel, ChannelOp, ChannelState};
pub use counter::{Counter, CounterOp};
pub use deque::{Deque, DequeOp};
pub use list_append::{ListAccess, ListAppend};
pub use map::{Access, Map, MapOp};
pub use mutex::{Mutex, MutexOp};
pub use priority_queue::{PriorityQueue, PriorityQueueOp};
pub use queue::{Queue, QueueOp};
pub use register::{Register, RegisterOp};
pub use set::{Set, SetOp};
pub use stack::{Stack, StackOp};
pub use unique_ids::{UniqueIds, UniqueIdsOp};
pub use unordered_queue::{UnorderedQueue, UnorderedQueueOp};

/// Hands the list to the macro `$reader`.
///
/// A row has a label, the type that files are read as, its name and synonyms, and its line in
/// `histcheck list`. `per_key`, with a second label, lets a file have one such object for each key.
#[doc(hidden)]
#[macro_export]
macro_rules! with_builtins {
    ($reader:ident) => {
        $reader! {
            Stack: Stack<Value>, &["stack", "atomic-stack", "lifo"],
                "push v, pop, peek, len, is_empty, clear", per_key Stacks;
            Queue: Queue<Value>, &["queue", "atomic-queue", "fifo", "fifo-queue", "bounded-queue"],
                "enqueue v, dequeue, peek, drain, len, is_empty, clear; it may have a capacity",
                per_key Queues;
            Deque: Deque<Value>, &["deque", "double-ended-queue"],
                "push_front v, push_back v, pop_front, pop_back, len, is_empty, clear", per_key Deques;
            MaxHeap: PriorityQueue<Value>,
                &["priority-queue", "max-priority-queue", "pq", "pqueue", "max-heap"],
                "insert v, poll, peek, len, is_empty, clear; the greatest first", per_key MaxHeaps;
            MinHeap: PriorityQueue<Value>, $crate::internal::LEAST_FIRST,
                "insert v, poll, peek, len, is_empty, clear; the least first", per_key MinHeaps;
            Set: Set<Value>, &["set", "g-set", "set-full", "broadcast"],
                "insert v, remove v, contains v, len, is_empty, clear; add v, and read for them all", per_key Sets;
            Register: Register<Value>,
                &["register", "cas-register", "rw-register", "atomic-register"],
                "read, write v, cas [old, new]";
            Map: Map<Value, Value>,
                &["map", "kv", "key-value", "multi-register", "hash-map", "dictionary"],
                "with a key: get, put v, append s, cas [old, new], swap v, remove, \
                 get_or_insert v, insert_if_absent v; and txn, len, is_empty, clear";
            Counter: Counter, &["counter"], "add n, fetch_add n, read", per_key Counters;
            Mutex: Mutex, &["mutex", "lock"], "acquire, release", per_key Mutexes;
            Channel: Channel<Value>, &["channel"],
                "send v, recv, try_send v, try_recv, len, is_empty, close, drop_sender, \
                 drop_receiver; it may have a capacity, even 0";
            Ids: UniqueIds, &["unique-ids", "ids", "id-generator"],
                "generate, which returns an id that has not been given before";
            Unordered: UnorderedQueue<Value>, &["unordered-queue", "total-queue"],
                "enqueue v, dequeue, drain, len, is_empty, clear; any value may come out";
            Lists: ListAppend<Value, Value>, &["list-append", "txn-list-append", "append"],
                "txn, of appends to lists and reads of them";
            Bank: Bank<Value>, &["bank"], "transfer {from, to, amount}, and read for every balance";
        }
    };
}
