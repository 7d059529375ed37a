//! A channel as a subject: a thread for each of its ends.

use std::fmt::Debug;
use std::ops::Range;
use std::sync::Arc;

use histcheck_core::spec::{Channel, ChannelOp, Reply};

use super::{Subject, in_object};
use crate::Draw;

/// A thread's handle on a [channel](Subject::channel): one sender or one receiver, until it is dropped.
#[derive(Debug)]
pub struct ChannelEnd<Tx, Rx> {
    sender: Option<Tx>,
    receiver: Option<Rx>,
}

impl<Tx, Rx> ChannelEnd<Tx, Rx> {
    fn sending(sender: Tx) -> Self {
        Self { sender: Some(sender), receiver: None }
    }

    fn receiving(receiver: Rx) -> Self {
        Self { sender: None, receiver: Some(receiver) }
    }

    /// The sender.
    ///
    /// # Panics
    ///
    /// Panics if this thread has none.
    pub fn sender(&mut self) -> &mut Tx {
        self.sender.as_mut().expect("the scenario sends on a thread that has no sender")
    }

    /// The receiver.
    ///
    /// # Panics
    ///
    /// Panics if this thread has none.
    pub fn receiver(&mut self) -> &mut Rx {
        self.receiver.as_mut().expect("the scenario receives on a thread that has no receiver")
    }
}

/// `name(the end, value) -> result => the call on the threads of one side, as its reply`
macro_rules! add {
    ($subject:ident, $side:ident, $variant:ident $(($value:ident))?, |$end:ident| $call:expr, $reply:expr) => {{
        let threads = $subject.$side();
        $subject
            .called_by(move |$end, op| match *op {
                ChannelOp::$variant $(($value))? => Some(in_object(|| $call, $reply)),
                _ => None,
            })
            .operation(|_draw: &mut Draw| {
                $(let $value = _draw.value();)?
                ChannelOp::$variant $(($value))?
            })
            .only_on(threads)
    }};
}

impl<Tx: 'static, Rx: 'static> Subject<Channel, ChannelEnd<Tx, Rx>> {
    /// A channel with this capacity, or `None` if it is unbounded. `make` gives its two ends.
    ///
    /// Each end has a thread: first the senders, and then the receivers.
    ///
    /// ```no_run
    /// use std::sync::mpsc;
    /// use histcheck_harness::Subject;
    ///
    /// Subject::channel(1, || mpsc::sync_channel(1))
    ///     .senders(2)
    ///     .send(|sender, value| sender.send(value))
    ///     .recv(|receiver| receiver.recv().ok())
    ///     .disconnects()
    ///     .assert_holds();
    /// ```
    pub fn channel(
        capacity: impl Into<Option<usize>>,
        make: impl Fn() -> (Tx, Rx) + Send + Sync + 'static,
    ) -> Self {
        let spec = capacity.into().into_iter().fold(Channel::new(), Channel::capacity);
        let mut subject = Self::with_handles(spec, move |_| {
            let (sender, receiver) = make();
            vec![ChannelEnd::sending(sender), ChannelEnd::receiving(receiver)]
        });
        subject.traits.fixed_threads = Some(2);
        subject
    }

    /// Clones the sender for this many threads.
    ///
    /// # Panics
    ///
    /// Panics if `count` is 0, or if an operation has been added.
    #[track_caller]
    pub fn senders(self, count: usize) -> Self
    where
        Tx: Clone,
    {
        let (threads, (_, receivers)) = (self.sending_threads(), self.spec.ends());
        self.with_copies((count, receivers), threads, count, |end| {
            ChannelEnd::sending(end.sender().clone())
        })
    }

    /// Clones the receiver for this many threads.
    ///
    /// # Panics
    ///
    /// Panics if `count` is 0, or if an operation has been added.
    #[track_caller]
    pub fn receivers(self, count: usize) -> Self
    where
        Rx: Clone,
    {
        let (threads, (senders, _)) = (self.receiving_threads(), self.spec.ends());
        self.with_copies((senders, count), threads, count, |end| {
            ChannelEnd::receiving(end.receiver().clone())
        })
    }

    /// Replaces the ends of `threads` by `count` copies of the first.
    #[track_caller]
    fn with_copies(
        mut self,
        (senders, receivers): (usize, usize),
        threads: Range<usize>,
        count: usize,
        copy: fn(&mut ChannelEnd<Tx, Rx>) -> ChannelEnd<Tx, Rx>,
    ) -> Self {
        assert!(count > 0, "a channel needs at least one sender and one receiver");
        assert!(self.operations.is_empty(), "say `senders` and `receivers` before any operation");
        let make = self.make.clone();
        self.make = Arc::new(move |all| {
            let mut ends = make(all);
            let copies = Vec::from_iter((1..count).map(|_| copy(&mut ends[threads.start])));
            ends.splice(threads.start + 1..threads.end, copies);
            ends
        });
        self.spec = Arc::new(Channel::clone(&self.spec).with_ends(senders, receivers));
        self.traits.fixed_threads = Some(senders + receivers);
        self
    }

    fn sending_threads(&self) -> Range<usize> {
        0..self.spec.ends().0
    }

    fn receiving_threads(&self) -> Range<usize> {
        let (senders, receivers) = self.spec.ends();
        senders..senders + receivers
    }

    /// Says how to send, and wait for room. An error means that the channel is closed.
    pub fn send<E>(
        self,
        call: impl Fn(&mut Tx, u64) -> Result<(), E> + Send + Sync + 'static,
    ) -> Self {
        let reply = |is_sent| if is_sent { Reply::Unit } else { Reply::Closed };
        add!(self, sending_threads, Send(value), |end| call(end.sender(), value).is_ok(), reply)
            .blocks()
    }

    /// Says how to receive, and wait for a value. `None` means that the channel is closed.
    pub fn recv(self, call: impl Fn(&mut Rx) -> Option<u64> + Send + Sync + 'static) -> Self {
        let reply = |value: Option<u64>| value.map_or(Reply::Closed, Reply::Value);
        add!(self, receiving_threads, Recv, |end| call(end.receiver()), reply).blocks()
    }

    /// Says how to send if there is room. The error's `Debug` text must have `Full`, `Closed` or
    /// `Disconnected` in it. To [`may_give_up`](Self::may_give_up), a full channel is `false`.
    pub fn try_send<E: Debug>(
        self,
        call: impl Fn(&mut Tx, u64) -> Result<(), E> + Send + Sync + 'static,
    ) -> Self {
        let reply = |sent: Result<(), E>| match sent {
            Ok(()) => Reply::Bool(true),
            Err(error) => refusal(&error, "Full", Reply::Bool(false)),
        };
        add!(self, sending_threads, TrySend(value), |end| call(end.sender(), value), reply)
    }

    /// Says how to receive if there is a value. The error's `Debug` text must have `Empty`, `Closed`
    /// or `Disconnected` in it. To [`may_give_up`](Self::may_give_up), an empty channel is
    /// `None::<u64>`.
    pub fn try_recv<E: Debug>(
        self,
        call: impl Fn(&mut Rx) -> Result<u64, E> + Send + Sync + 'static,
    ) -> Self {
        let reply = |received: Result<u64, E>| match received {
            Ok(value) => Reply::Value(value),
            Err(error) => refusal(&error, "Empty", Reply::Empty),
        };
        add!(self, receiving_threads, TryRecv, |end| call(end.receiver()), reply)
            .drains_until(Reply::Empty)
            .drains_until(Reply::Closed)
    }

    /// Says how a receiver asks how many values there are.
    pub fn len(self, call: impl Fn(&mut Rx) -> usize + Send + Sync + 'static) -> Self {
        add!(self, receiving_threads, Len, |end| call(end.receiver()), Reply::Count).observes()
    }

    /// Says how a receiver asks whether there are no values.
    pub fn is_empty(self, call: impl Fn(&mut Rx) -> bool + Send + Sync + 'static) -> Self {
        add!(self, receiving_threads, IsEmpty, |end| call(end.receiver()), Reply::Bool).observes()
    }

    /// Says how a receiver closes the channel.
    pub fn close(self, call: impl Fn(&mut Rx) + Send + Sync + 'static) -> Self {
        add!(self, receiving_threads, Close, |end| call(end.receiver()), Reply::from)
    }

    /// Lets each thread drop its end, as its last call.
    pub fn disconnects(self) -> Self {
        let subject =
            add!(self, sending_threads, DropSender, |end| drop(end.sender.take()), Reply::from)
                .retires();
        add!(subject, receiving_threads, DropReceiver, |end| drop(end.receiver.take()), Reply::from)
            .retires()
    }
}

/// Each crate has its own type of error, but all name its variants alike.
fn refusal(error: &dyn Debug, word: &str, for_now: Reply<u64>) -> Reply<u64> {
    let text = format!("{error:?}");
    match (text.contains(word), text.contains("Closed") || text.contains("Disconnected")) {
        (true, false) => for_now,
        (false, true) => Reply::Closed,
        _ => panic!(
            "the error {text} must say one of {word}, Closed and Disconnected; map it to one that does"
        ),
    }
}
