//! The messages as bytes. The two ends may come from different compilers, so no layout is relied on;
//! and serde would be one more wait before a user's first test.

use std::ops::Range;
use std::sync::atomic::Ordering;
use std::time::Duration;

use super::{Ending, Outcome, Request, Run};
use crate::graph::{Graph, Pick, Postponement, Reading, Reduction, Transition, Use};
use crate::{
    Access, Block, ChoicePoint, Cuts, Deviation, Event, Fairness, Fault, Frames, Kind, Moment,
    Plan, Position, Record, Rmw, Sign, Slot, Stop, Stuck, Style,
};

/// A part of a message. The methods are `inline` so that each end compiles only its own half.
pub trait Wire: Sized {
    /// Appends it.
    fn put(&self, out: &mut Vec<u8>);

    /// Takes it off the front.
    fn take(bytes: &mut &[u8]) -> Option<Self>;
}

macro_rules! integers {
    ($($type:ty),*) => {$(
        impl Wire for $type {
            #[inline]
            fn put(&self, out: &mut Vec<u8>) {
                out.extend_from_slice(&self.to_le_bytes());
            }

            #[inline]
            fn take(bytes: &mut &[u8]) -> Option<Self> {
                let (own, rest) = bytes.split_first_chunk()?;
                *bytes = rest;
                Some(Self::from_le_bytes(*own))
            }
        }
    )*};
}

/// For each type, what it is sent as, and the conversions there and back.
macro_rules! converted {
    ($($type:ty: $sent:ty, $there:expr, $back:expr;)*) => {$(
        impl Wire for $type {
            #[inline]
            fn put(&self, out: &mut Vec<u8>) {
                ($there as fn(&Self) -> $sent)(self).put(out);
            }

            #[inline]
            fn take(bytes: &mut &[u8]) -> Option<Self> {
                <$sent>::take(bytes).map($back)
            }
        }
    )*};
}

macro_rules! structs {
    ($($type:ty { $($field:ident)* })*) => {$(
        impl Wire for $type {
            #[inline]
            fn put(&self, out: &mut Vec<u8>) {
                $(self.$field.put(out);)*
            }

            #[inline]
            fn take(bytes: &mut &[u8]) -> Option<Self> {
                Some(Self { $($field: Wire::take(bytes)?),* })
            }
        }
    )*};
}

macro_rules! enums {
    ($($name:ident $(<$($parameter:ident),*>)? {
        $($tag:literal $variant:ident $(($($item:ident)*))? $({$($field:ident)*})?),*
    })*) => {$(
        impl $(<$($parameter: Wire),*>)? Wire for $name $(<$($parameter),*>)? {
            #[inline]
            fn put(&self, out: &mut Vec<u8>) {
                match self {
                    $(Self::$variant $(($($item),*))? $({$($field),*})? => {
                        u8::put(&$tag, out);
                        $($($item.put(out);)*)? $($($field.put(out);)*)?
                    })*
                    #[allow(unreachable_patterns, reason = "`Ordering` may get more variants")]
                    _ => unreachable!("{} has a variant with no tag", stringify!($name)),
                }
            }

            #[inline]
            fn take(bytes: &mut &[u8]) -> Option<Self> {
                match u8::take(bytes)? {
                    $($tag => {
                        $($(let $item = Wire::take(bytes)?;)*)? $($(let $field = Wire::take(bytes)?;)*)?
                        Some(Self::$variant $(($($item),*))? $({$($field),*})?)
                    })*
                    _ => None,
                }
            }
        }
    )*};
}

impl<T: Wire> Wire for Vec<T> {
    fn put(&self, out: &mut Vec<u8>) {
        self.len().put(out);
        self.iter().for_each(|item| item.put(out));
    }

    fn take(bytes: &mut &[u8]) -> Option<Self> {
        let count = usize::take(bytes)?;
        let mut items = Self::with_capacity(count.min(bytes.len()));
        items.extend((0..count).map_while(|_| T::take(bytes)));
        (items.len() == count).then_some(items)
    }
}

impl Wire for () {
    fn put(&self, _: &mut Vec<u8>) {}

    fn take(_: &mut &[u8]) -> Option<Self> {
        Some(())
    }
}

impl<A: Wire, B: Wire> Wire for (A, B) {
    fn put(&self, out: &mut Vec<u8>) {
        self.0.put(out);
        self.1.put(out);
    }

    fn take(bytes: &mut &[u8]) -> Option<Self> {
        Some((A::take(bytes)?, B::take(bytes)?))
    }
}

integers!(u8, u32, u64, usize);

converted! {
    bool: u8, |flag| u8::from(*flag), |number| number != 0;
    Cuts: u64, |cuts| cuts.0, Self;
    String: Vec<u8>, |text| text.as_bytes().into(), |bytes| Self::from_utf8_lossy(&bytes).into();
    // Only the cause of a stop is one of these, and a search ends at few.
    &'static str: String, |text| (*text).into(), |text| &*text.leak();
    Duration: (u64, u32), |time| (time.as_secs(), time.subsec_nanos()), |(whole, part)| Self::new(whole, part);
}

structs! {
    Range<usize> { start end }
    Position { thread call step slot }
    Deviation { at choice }
    Stuck { threads sign start end }
    Plan { deviations style fairness is_weak is_warm entropy strengthened reduction }
    Reduction { postponements twins skips_retries }
    Postponement { transition thread footprint }
    Use { place reading writes depth }
    Transition { thread site uses picks waited can_wait is_contested }
    Pick { at choices }
    Graph { transitions uses picks cuts is_whole invoked_before_return }
    Frames { start len }
    Event { thread kind address size ordering read written reads_from is_stale is_standard frames site }
    Moment { thread event frames }
    Block { range allocated freed }
    Access { moment site writes kind }
    ChoicePoint { at site free paid is_idle is_in_spin needs_conflict }
    Record {
        events parallel blocks faults stuck stop points sites_beside_plain taken taken_sites has_diverged
        is_disturbed has_spawned tells_threads_apart is_provisional shares_clock entropy panics stalled cuts addresses graph
    }
    Run { plan seed time races racy_sites leaks is_hasty is_heard stall shared_depths }
    Outcome { ending is_first shared_depths }
}

enums! {
    Option<T> { 0 None, 1 Some(value) }
    Result<T, E> { 0 Ok(value), 1 Err(error) }
    Ordering { 0 Relaxed, 1 Acquire, 2 Release, 3 AcqRel, 4 SeqCst }
    Slot { 0 Start, 1 Before, 2 After, 3 Blocked, 4 Woken, 5 Weak, 6 Reuse, 7 Cancel }
    Fairness { 0 Fair, 1 Alone, 2 Together, 3 Recurring, 4 Starving(thread) }
    Sign { 0 Wait, 1 Cycle, 2 Count(steps), 3 Overrun(bound) }
    Reading { 0 Nothing, 1 Any, 2 Latest }
    Style { 0 Default, 1 Noisy { seed one_in }, 2 LockStep(steps) }
    Rmw { 0 Swap, 1 Add, 2 Sub, 3 And, 4 Or, 5 Xor, 6 Nand, 7 Max { is_signed }, 8 Min { is_signed }, 9 Cas }
    Kind {
        0 Invoke, 1 Return, 2 Load, 3 Store, 4 Update(rmw), 5 FailedCas, 6 SpuriousCas, 7 Assembly, 8 Lock,
        9 FailedLock, 10 Unlock, 11 Fence, 12 VolatileRead, 13 VolatileWrite, 14 Wait, 15 SpuriousWake,
        16 TimedOut, 17 Wake, 18 Sleep, 19 Yield, 20 Spawn, 21 Join, 22 Alloc, 23 Free, 24 Preempted,
        25 GaveWay
    }
    Fault {
        0 Race { address earlier later }, 1 UseAfterFree { address block access },
        2 Leak { block blocks bytes_in_all },
        3 Stuck(stuck)
    }
    Stop { 0 Deadlock, 1 Livelock, 2 Hang(moment), 3 Crash(signal moment), 4 Uncontrolled(cause moment) }
    Ending { 0 Returned, 1 Failed(message), 2 Panicked(message) }
    Request { 0 Run(run), 1 Renew }
}
