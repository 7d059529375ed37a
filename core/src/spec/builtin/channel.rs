//! A queue whose calls may block, and which can be closed.

use std::collections::VecDeque;
use std::fmt;
use std::marker::PhantomData;

use crate::Value;
use crate::spec::decode::{Decode, Given, IS_EMPTY, LEN, Misfit, Operations, Returned, misfit};
use crate::spec::internals::Internals;
use crate::spec::reply::CLOSED;
use crate::spec::{Data, Header, Operation, Reply, Spec};

/// A channel of `T`s, first in and first out.
///
/// It is *closed* after a [`Close`](ChannelOp::Close), or once all its senders or all its receivers
/// have been dropped. It then takes no more values, but those that it holds can still be received.
///
/// With a capacity of 0 it holds nothing: a send takes effect at the same instant as the receive that
/// gets its value. That is a *rendezvous*.
///
/// ```
/// use histcheck::spec::{Channel, ChannelOp::*};
/// use histcheck::{Condition, History, check};
///
/// let mut history = History::new();
/// history.call(1, Send(7), ())?.call(2, Recv, Some(7))?;
/// assert!(check(&Channel::<u64>::new(), &history, Condition::Lin).holds());
/// // The send returned before the receive began.
/// assert!(check(&Channel::new().capacity(0), &history, Condition::Lin).is_violated());
/// # Ok::<(), histcheck::Malformed>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Channel<T = u64> {
    capacity: Option<usize>,
    senders: usize,
    receivers: usize,
    values: PhantomData<T>,
}

/// A call to a [`Channel`]. A send to a closed one gives [`Reply::Closed`], and so does a receive
/// from one that is closed and empty.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ChannelOp<T = u64> {
    /// Blocks until there is room, and adds a value.
    Send(T),
    /// Adds a value if there is room, and returns whether there was. At a rendezvous it may always
    /// say no, since nothing shows when a receive has begun to wait.
    TrySend(T),
    /// Blocks until there is a value, and takes it.
    Recv,
    /// Takes a value, or returns empty.
    TryRecv,
    /// Returns how many values it holds.
    Len,
    /// Returns whether it holds none.
    IsEmpty,
    /// Closes it.
    Close,
    /// Drops one of the senders.
    DropSender,
    /// Drops one of the receivers.
    DropReceiver,
}

/// The state of a [`Channel`].
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct ChannelState<T> {
    /// At a rendezvous, a value is here only between its send and its receive.
    items: VecDeque<T>,
    senders: usize,
    receivers: usize,
    is_closed: bool,
}

/// Such as `[1, 2]`, or `[] (closed)`.
impl<T: fmt::Debug> fmt::Debug for ChannelState<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}{}", self.items, if self.is_closed { " (closed)" } else { "" })
    }
}

impl<T> Channel<T> {
    /// An unbounded channel with one sender and one receiver.
    pub fn new() -> Self {
        Self { capacity: None, senders: 1, receivers: 1, values: PhantomData }
    }

    /// Bounds the values that it holds.
    #[must_use]
    pub fn capacity(self, capacity: usize) -> Self {
        Self { capacity: Some(capacity), ..self }
    }

    /// Sets how many senders and receivers it starts with, which matters only if some are dropped.
    #[must_use]
    pub fn with_ends(self, senders: usize, receivers: usize) -> Self {
        Self { senders, receivers, ..self }
    }

    /// How many senders and receivers it starts with.
    pub fn ends(&self) -> (usize, usize) {
        (self.senders, self.receivers)
    }

    fn is_rendezvous(&self) -> bool {
        self.capacity == Some(0)
    }
}

impl<T> Default for Channel<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T: Data> Channel<T> {
    /// What `op` gives, or `None` if it is not enabled.
    fn apply(&self, state: &mut ChannelState<T>, op: &ChannelOp<T>) -> Option<Reply<T>> {
        use ChannelOp::*;
        if self.is_within_pair(state) && !matches!(op, Recv | TryRecv) {
            return None;
        }
        let has_room = self.capacity.is_none_or(|capacity| state.items.len() < capacity.max(1));
        let reply = match op {
            Send(_) | TrySend(_) if state.is_closed => Reply::Closed,
            Send(value) | TrySend(value) if has_room => {
                state.items.push_back(value.clone());
                if matches!(op, Send(_)) { Reply::Unit } else { Reply::Bool(true) }
            }
            Send(_) => return None,
            TrySend(_) => Reply::Bool(false),
            Recv | TryRecv if state.items.is_empty() && state.is_closed => Reply::Closed,
            Recv => Reply::Value(state.items.pop_front()?),
            TryRecv => state.items.pop_front().into(),
            Len => Reply::Count(state.items.len()),
            IsEmpty => Reply::Bool(state.items.is_empty()),
            Close => {
                state.is_closed = true;
                Reply::Unit
            }
            DropSender | DropReceiver => {
                let ends = if matches!(op, DropSender) {
                    &mut state.senders
                } else {
                    &mut state.receivers
                };
                *ends = ends.checked_sub(1)?;
                state.is_closed |= *ends == 0;
                Reply::Unit
            }
        };
        Some(reply)
    }
}

impl<T: Data> Spec for Channel<T> {
    type Op = ChannelOp<T>;
    type Ret = Reply<T>;
    type State = ChannelState<T>;

    fn init(&self) -> Self::State {
        let (senders, receivers) = self.ends();
        let is_closed = senders == 0 || receivers == 0;
        ChannelState { items: VecDeque::new(), senders, receivers, is_closed }
    }

    fn step(
        &self,
        mut state: Self::State,
        op: &Self::Op,
    ) -> impl IntoIterator<Item = (Reply<T>, Self::State)> {
        let may_find_nobody = matches!(op, ChannelOp::TrySend(_))
            && self.is_rendezvous()
            && state.items.is_empty()
            && !state.is_closed;
        let refusal = may_find_nobody.then(|| (Reply::Bool(false), state.clone()));
        refusal.into_iter().chain(self.apply(&mut state, op).map(|reply| (reply, state)))
    }

    fn is_read_only(&self, op: &Self::Op, result: &Reply<T>) -> bool {
        matches!(op, ChannelOp::Len | ChannelOp::IsEmpty)
            || matches!(result, Reply::Empty | Reply::Closed | Reply::Bool(false))
    }

    fn describe(&self, op: &Self::Op) -> Operation {
        match op {
            ChannelOp::Send(value) => Operation::new("send").value(Value::of(value)),
            ChannelOp::TrySend(value) => Operation::new("try_send").value(Value::of(value)),
            ChannelOp::Recv => Operation::new("recv"),
            ChannelOp::TryRecv => Operation::new("try_recv"),
            ChannelOp::Len => Operation::new("len"),
            ChannelOp::IsEmpty => Operation::new("is_empty"),
            ChannelOp::Close => Operation::new("close"),
            ChannelOp::DropSender => Operation::new("drop_sender"),
            ChannelOp::DropReceiver => Operation::new("drop_receiver"),
        }
    }

    fn describe_result(&self, _: &Self::Op, result: &Reply<T>) -> Option<Value> {
        result.describe()
    }

    fn header(&self) -> Header {
        let counts = [("senders", self.senders), ("receivers", self.receivers)];
        let counts = counts.map(|(name, count)| (name.to_owned(), Value::from(count)));
        let init = (self.ends() != (1, 1)).then(|| std::collections::BTreeMap::from(counts).into());
        Header { capacity: self.capacity, init, ..Header::new("channel") }
    }

    fn internals(&self) -> &impl Internals<Self> {
        self
    }
}

impl<T: Data> Internals<Self> for Channel<T> {
    fn is_within_pair(&self, state: &ChannelState<T>) -> bool {
        self.is_rendezvous() && !state.items.is_empty()
    }

    fn has_pairs(&self) -> bool {
        self.is_rendezvous()
    }
}

impl Decode for Channel<Value> {
    const OPERATIONS: Operations<Self::Op> = &[
        (&["send"], |given| message(given).map(ChannelOp::Send)),
        (&["try_send"], |given| message(given).map(ChannelOp::TrySend)),
        (&["recv", "receive"], |given| given.bare(ChannelOp::Recv)),
        (&["try_recv", "try_receive"], |given| given.bare(ChannelOp::TryRecv)),
        (LEN, |given| given.bare(ChannelOp::Len)),
        (IS_EMPTY, |given| given.bare(ChannelOp::IsEmpty)),
        (&["close"], |given| given.bare(ChannelOp::Close)),
        (&["drop_sender"], |given| given.bare(ChannelOp::DropSender)),
        (&["drop_receiver"], |given| given.bare(ChannelOp::DropReceiver)),
    ];

    fn from_header(header: &Header) -> Result<Self, Misfit> {
        let mut channel = Self { capacity: header.capacity, ..Self::new() };
        let Some(init) = header.init.as_ref().filter(|init| !init.is_null()) else {
            return Ok(channel);
        };
        let refuse = || {
            let example = r#"{"senders": 2, "receivers": 1}"#;
            misfit(format!("a channel's init counts its ends, as in {example}, but this is {init}"))
        };
        let Some(fields) = init.as_object() else { return refuse() };
        for (name, count) in fields {
            match (name.as_str(), count.as_u64().and_then(|count| count.try_into().ok())) {
                ("senders", Some(count)) => channel.senders = count,
                ("receivers", Some(count)) => channel.receivers = count,
                _ => return refuse(),
            }
        }
        Ok(channel)
    }

    fn result(&self, op: &Self::Op, returned: Returned<'_>) -> Result<Self::Ret, Misfit> {
        use ChannelOp::*;
        let is_echo = returned.echoed && returned.value == returned.argument;
        match op {
            Send(_) | TrySend(_) | Recv | TryRecv if returned.value.is_some_and(says_closed) => {
                Ok(Reply::Closed)
            }
            TrySend(_) if is_echo => Ok(Reply::Bool(true)),
            TrySend(_) | IsEmpty => returned.boolean(),
            Recv if returned.value.is_some_and(Value::is_null) => {
                misfit("recv blocks, and never finds nothing; write \"closed\", or use try_recv")
            }
            Recv | TryRecv => returned.element_or_empty(),
            Len => returned.count(),
            Send(_) | Close | DropSender | DropReceiver => returned.unit(),
        }
    }
}

fn says_closed(value: &Value) -> bool {
    value.as_str() == Some(CLOSED)
}

fn message(given: Given<'_>) -> Result<Value, Misfit> {
    match given.element()? {
        value if says_closed(&value) => {
            misfit("\"closed\" is what a closed channel gives, and cannot be sent")
        }
        value => Ok(value),
    }
}
