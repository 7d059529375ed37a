//! How a client's calls become a specification's operations.

use histcheck_core::Spec;
use histcheck_core::spec::{
    Counter, CounterOp, Data, Deque, DequeOp, Map, MapOp, Mutex, MutexOp, PriorityQueue,
    PriorityQueueOp, Queue, QueueOp, Register, RegisterOp, Set, SetOp, Stack, StackOp,
};

/// A specification whose operations a [`Client`](crate::Client) can call by name.
///
/// Results reach the client as [`Spec::describe_result`] writes them.
pub trait Callable: Spec {
    /// The procedures that clients may call.
    fn procedures(&self) -> Vec<Procedure<Self::Op>>;
}

/// A name that clients call, and the operation that it stands for.
///
/// ```
/// use histcheck::action::Procedure;
/// use histcheck::spec::CounterOp;
///
/// let subtract = Procedure::new("subtract", |[n]| n.checked_neg().map(CounterOp::Add));
/// assert_eq!(subtract.name(), "subtract");
/// ```
pub struct Procedure<Op> {
    pub(crate) signature: Signature,
    make: Box<Maker<Op>>,
}

type Maker<Op> = dyn Fn(&[i64]) -> Option<Op> + Send + Sync;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Signature {
    pub name: &'static str,
    /// The number of value parameters.
    pub arity: usize,
}

impl<Op> Procedure<Op> {
    /// A procedure with `N` value parameters. `make` gives `None` for arguments that it refuses.
    pub fn new<const N: usize>(
        name: &'static str,
        make: impl Fn([i64; N]) -> Option<Op> + Send + Sync + 'static,
    ) -> Self {
        let make = Box::new(move |arguments: &[i64]| make(arguments.try_into().ok()?));
        Self { signature: Signature { name, arity: N }, make }
    }

    /// The name that clients call.
    pub fn name(&self) -> &'static str {
        self.signature.name
    }

    pub(crate) fn op(&self, arguments: &[i64]) -> Option<Op> {
        (self.make)(arguments)
    }
}

impl<Op> std::fmt::Debug for Procedure<Op> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Procedure").field(&self.signature).finish()
    }
}

fn plain<Op: Data>(name: &'static str, op: Op) -> Procedure<Op> {
    Procedure::new(name, move |[]| Some(op.clone()))
}

fn taking<T: Data + TryFrom<i64>, Op: Data>(name: &'static str, op: fn(T) -> Op) -> Procedure<Op> {
    Procedure::new(name, move |[value]| fit(value).map(op))
}

fn fit<T: TryFrom<i64>>(value: i64) -> Option<T> {
    value.try_into().ok()
}

impl<T: Data + TryFrom<i64>> Callable for Stack<T> {
    fn procedures(&self) -> Vec<Procedure<StackOp<T>>> {
        use StackOp::*;
        vec![taking("push", Push), plain("pop", Pop), plain("peek", Peek)]
    }
}

impl<T: Data + TryFrom<i64>> Callable for Queue<T> {
    fn procedures(&self) -> Vec<Procedure<QueueOp<T>>> {
        use QueueOp::*;
        vec![taking("enqueue", Enqueue), plain("dequeue", Dequeue), plain("peek", Peek)]
    }
}

impl<T: Data + TryFrom<i64>> Callable for Deque<T> {
    fn procedures(&self) -> Vec<Procedure<DequeOp<T>>> {
        vec![
            taking("push_front", DequeOp::PushFront),
            taking("push_back", DequeOp::PushBack),
            plain("pop_front", DequeOp::PopFront),
            plain("pop_back", DequeOp::PopBack),
        ]
    }
}

impl<T: Data + Ord + TryFrom<i64>> Callable for PriorityQueue<T> {
    fn procedures(&self) -> Vec<Procedure<PriorityQueueOp<T>>> {
        use PriorityQueueOp::*;
        vec![taking("insert", Insert), plain("poll", Poll), plain("peek", Peek)]
    }
}

impl<T: Data + Ord + TryFrom<i64>> Callable for Set<T> {
    fn procedures(&self) -> Vec<Procedure<SetOp<T>>> {
        use SetOp::*;
        vec![taking("insert", Insert), taking("remove", Remove), taking("contains", Contains)]
    }
}

impl<T: Data + TryFrom<i64>> Callable for Register<T> {
    fn procedures(&self) -> Vec<Procedure<RegisterOp<T>>> {
        let cas = Procedure::new("cas", |[old, new]| Some(RegisterOp::Cas(fit(old)?, fit(new)?)));
        vec![plain("read", RegisterOp::Read), taking("write", RegisterOp::Write), cas]
    }
}

impl<K: Data + Ord + TryFrom<i64>, V: Data + TryFrom<i64>> Callable for Map<K, V> {
    fn procedures(&self) -> Vec<Procedure<MapOp<K, V>>> {
        use MapOp::*;
        vec![
            taking("get", Get),
            Procedure::new("put", |[key, value]| Some(Put(fit(key)?, fit(value)?))),
            Procedure::new("cas", |[key, old, new]| Some(Cas(fit(key)?, fit(old)?, fit(new)?))),
            Procedure::new("swap", |[key, value]| Some(Swap(fit(key)?, fit(value)?))),
            taking("remove", Remove),
        ]
    }
}

impl Callable for Counter {
    fn procedures(&self) -> Vec<Procedure<CounterOp>> {
        use CounterOp::*;
        vec![taking("add", Add), taking("fetch_add", FetchAdd), plain("read", Read)]
    }
}

impl Callable for Mutex {
    fn procedures(&self) -> Vec<Procedure<MutexOp>> {
        vec![plain("acquire", MutexOp::Acquire), plain("release", MutexOp::Release)]
    }
}
