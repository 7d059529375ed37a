//! A method for each operation of the built-in specifications. Each adds the operation's generator
//! and says how to call it, so that a test needs no `match`.

use histcheck_core::spec::{
    Counter, CounterOp, Deque, DequeOp, Map, MapOp, PriorityQueue, PriorityQueueOp, Queue, QueueOp,
    Register, RegisterOp, Reply, Set, SetOp, Stack, StackOp,
};

use super::{SharedSubject, Subject, in_object};

/// `name(argument: type = its generator, ..) -> result => variant as reply, role`
///
/// `with_size` adds the operations that all collections, sets and maps have.
macro_rules! operations {
    ($spec:ty, with_size $op:ident, |$draw:ident| $($own:tt)*) => {
        operations! { $spec, |$draw|
            $($own)*
            /// Says how to ask how many entries there are.
            len() -> usize => $op::Len as Reply::Count, observes();
            /// Says how to ask whether there are no entries.
            #[allow(clippy::wrong_self_convention, reason = "it is named after the operation")]
            is_empty() -> bool => $op::IsEmpty as Reply::from, observes();
            /// Says how to remove every entry.
            clear() => $op::Clear as Reply::from;
        }
    };
    ($spec:ty, |$draw:ident| $(
        $(#[$doc:meta])*
        $name:ident $(<$generic:ident>)? ($($argument:ident: $type:ty = $generate:expr),*)
            $(-> $result:ty)? => $op:ident::$variant:ident as $reply:expr $(, $role:ident($($empty:expr)?))?;
    )*) => {
        impl<H> Subject<$spec, H> {$(
            $(#[$doc])*
            pub fn $name $(<$generic: Into<Reply<u64>>>)? (
                self,
                call: impl Fn(&mut H $(, $type)*) $(-> $result)? + Send + Sync + 'static,
            ) -> Self {
                self.called_by(move |handle, op| match *op {
                    variant!($op::$variant $(, $argument)*) => {
                        Some(in_object(|| call(handle $(, $argument)*), $reply))
                    }
                    _ => None,
                })
                .operation(|$draw| {
                    let _ = &$draw;
                    variant!($op::$variant $(, $generate)*)
                })$(.$role($($empty)?))?
            }
        )*}

        impl<O> SharedSubject<$spec, O> {$(
            $(#[$doc])*
            pub fn $name $(<$generic: Into<Reply<u64>>>)? (
                self,
                call: impl Fn(&O $(, $type)*) $(-> $result)? + Send + Sync + 'static,
            ) -> Self {
                Self(self.0.$name(move |object $(, $argument)*| call(object $(, $argument)*)))
            }
        )*}
    };
}

/// A variant with or without fields, as a pattern or an expression.
macro_rules! variant {
    ($op:ident::$variant:ident) => { $op::$variant };
    ($op:ident::$variant:ident, $($fields:tt)*) => { $op::$variant($($fields)*) };
}

operations! { Stack, with_size StackOp, |draw|
    /// Says how to put a value on top.
    push(value: u64 = draw.value()) => StackOp::Push as Reply::from;
    /// Says how to take the top value.
    pop() -> Option<u64> => StackOp::Pop as Reply::from, drains_until(Reply::Empty);
    /// Says how to read the top value.
    peek() -> Option<u64> => StackOp::Peek as Reply::from, observes();
}

operations! { Queue, with_size QueueOp, |draw|
    /// Says how to add a value at the back. `call` returns `()`, or, if the queue has a capacity,
    /// whether there was room.
    enqueue<R>(value: u64 = draw.value()) -> R => QueueOp::Enqueue as R::into;
    /// Says how to take the front value.
    dequeue() -> Option<u64> => QueueOp::Dequeue as Reply::from, drains_until(Reply::Empty);
    /// Says how to read the front value.
    peek() -> Option<u64> => QueueOp::Peek as Reply::from, observes();
}

operations! { Deque, with_size DequeOp, |draw|
    /// Says how to add a value at the front.
    push_front(value: u64 = draw.value()) => DequeOp::PushFront as Reply::from;
    /// Says how to add a value at the back.
    push_back(value: u64 = draw.value()) => DequeOp::PushBack as Reply::from;
    /// Says how to take the front value.
    pop_front() -> Option<u64> => DequeOp::PopFront as Reply::from, drains_until(Reply::Empty);
    /// Says how to take the back value.
    pop_back() -> Option<u64> => DequeOp::PopBack as Reply::from, drains_until(Reply::Empty);
}

operations! { PriorityQueue, with_size PriorityQueueOp, |draw|
    /// Says how to add a value.
    insert(value: u64 = draw.priority()) => PriorityQueueOp::Insert as Reply::from;
    /// Says how to take the first value.
    poll() -> Option<u64> => PriorityQueueOp::Poll as Reply::from, drains_until(Reply::Empty);
    /// Says how to read the first value.
    peek() -> Option<u64> => PriorityQueueOp::Peek as Reply::from, observes();
}

operations! { Set, with_size SetOp, |draw|
    /// Says how to add a value. `call` returns whether it was absent.
    insert(value: u64 = draw.key()) -> bool => SetOp::Insert as Reply::from;
    /// Says how to remove a value. `call` returns whether it was present.
    remove(value: u64 = draw.key()) -> bool => SetOp::Remove as Reply::from;
    /// Says how to ask whether a value is present.
    contains(value: u64 = draw.key()) -> bool => SetOp::Contains as Reply::from, observes();
}

operations! { Register, |draw|
    /// Says how to read the value.
    read() -> u64 => RegisterOp::Read as Reply::Value, observes();
    /// Says how to replace the value.
    write(value: u64 = draw.value()) => RegisterOp::Write as Reply::from;
    /// Says how to replace an old value by a new one. `call` returns whether the old one was there.
    cas(old: u64 = draw.recent_value(), new: u64 = draw.value()) -> bool
        => RegisterOp::Cas as Reply::from;
}

operations! { Map, with_size MapOp, |draw|
    /// Says how to read a key.
    get(key: u64 = draw.key()) -> Option<u64> => MapOp::Get as Reply::from, observes();
    /// Says how to set a key to a value.
    put(key: u64 = draw.key(), value: u64 = draw.value()) => MapOp::Put as Reply::from;
    /// Says how to set a key to a value. `call` returns the old value.
    swap(key: u64 = draw.key(), value: u64 = draw.value()) -> Option<u64>
        => MapOp::Swap as Reply::from;
    /// Says how to remove a key. `call` returns the old value.
    remove(key: u64 = draw.key()) -> Option<u64> => MapOp::Remove as Reply::from;
    /// Says how to replace a key's old value by a new one. `call` returns whether the old one was
    /// there.
    cas(key: u64 = draw.key(), old: u64 = draw.recent_value(), new: u64 = draw.value()) -> bool
        => MapOp::Cas as Reply::from;
    /// Says how to set a key to a value if it has none. `call` returns the value that it then has.
    get_or_insert(key: u64 = draw.key(), value: u64 = draw.value()) -> u64
        => MapOp::GetOrInsert as Reply::Value;
    /// Says how to set a key to a value if it has none. `call` returns whether it did.
    insert_if_absent(key: u64 = draw.key(), value: u64 = draw.value()) -> bool
        => MapOp::InsertIfAbsent as Reply::from;
}

operations! { Counter, |draw|
    /// Says how to add to the count.
    #[expect(clippy::should_implement_trait, reason = "it is named after the operation")]
    add(amount: i64 = draw.value().cast_signed()) => CounterOp::Add as Reply::from;
    /// Says how to add to the count. `call` returns the old count.
    fetch_add(amount: i64 = draw.value().cast_signed()) -> i64 => CounterOp::FetchAdd as Reply::Value;
    /// Says how to read the count.
    read() -> i64 => CounterOp::Read as Reply::Value, observes();
}
