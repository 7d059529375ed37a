//! Which calls behave alike, and which moves a search can therefore skip.
//!
//! Calls with the same operation and result form a *class*. A returned call is *enabled* if the
//! precedence lets it run next, and the most *urgent* is the one that must end first. Each rule
//! below turns a run that makes a skipped move into one that does not, with no more calls. So if
//! there is a run, one is left to find. The first two need the [`Freedom`] that the precedence
//! grants.
//!
//! 1. **A read-only call runs as soon as it fits.** Move it forward from where a run has it. No
//!    state changes, and no other call is held back.
//! 2. **Of enabled calls of one class, only the most urgent is tried.** If a run takes another
//!    first, exchange the two. The states are the same, and the call that is put off lasts at least
//!    as long.
//! 3. **Of pending calls of one class, only the earliest that may run is tried.** Exchange them in
//!    the same way. A pending call never ends, and so precedes nothing.
//! 4. **A pending call that changes nothing is left out.** No call needs it, and nobody saw its
//!    result.
//!
//! Within a [pair](crate::spec::internals::Internals::is_within_pair), rules 2 and 3 choose among the calls that may be
//! its second. An exchange then keeps every pair: both calls could run already, so neither waits for
//! a call that runs later, and the one that is put off holds back no more than the other did.

use std::hash::Hash;
use std::ops::Range;

use super::machine::Machine;
use super::precedence::{Freedom, Precedence};
use crate::deadline::{Deadline, Late};
use crate::interner::Interner;
use crate::spec::shape::Effect;

pub(in crate::check) struct CallClasses {
    /// Calls of one class have the same operation and result.
    class_of: Vec<u32>,
    class_count: usize,
    read_only: Vec<bool>,
    pub(super) has_read_only: bool,
    /// The pending calls that might change something, by class and then in order of invocation. A
    /// set of them is a bit for each place in this list.
    pub(super) pending: Vec<u32>,
    pub(super) pending_classes: Vec<Range<usize>>,
    pub(super) returned: usize,
}

/// One call, for [`CallClasses::new`].
pub(in crate::check) struct CallProfile<T> {
    /// Equal for calls that behave alike.
    pub identity: T,
    pub is_read_only: bool,
    pub is_pending: bool,
}

impl CallClasses {
    pub fn new<T: Eq + Hash>(
        profiles: impl Iterator<Item = CallProfile<T>>,
        deadline: Deadline,
    ) -> Result<Self, Late> {
        let mut identities = Interner::default();
        let (mut class_of, mut read_only, mut pending) = (Vec::new(), Vec::new(), Vec::new());
        let mut returned = 0;
        for (call, profile) in (0..).zip(profiles) {
            deadline.check_at(call as usize)?;
            class_of.push(identities.number(profile.identity));
            read_only.push(profile.is_read_only);
            if profile.is_pending && !profile.is_read_only {
                pending.push(call);
            }
            returned += usize::from(!profile.is_pending);
        }
        let class = |call: &u32| class_of[*call as usize];
        sort_by_class(&mut pending, &class_of);
        let mut pending_classes = Vec::new();
        let mut start = 0;
        for members in pending.chunk_by(|a, b| class(a) == class(b)) {
            pending_classes.push(start..start + members.len());
            start += members.len();
        }
        Ok(Self {
            class_of,
            class_count: identities.len(),
            has_read_only: read_only.contains(&true),
            read_only,
            pending,
            pending_classes,
            returned,
        })
    }

    /// Whether `call` can be run as soon as it fits, with no need to try it later.
    #[inline]
    pub(super) fn is_harmless(&self, precedence: &(impl Precedence + ?Sized), call: u32) -> bool {
        self.read_only[call as usize] && precedence.freedom(call) != Freedom::None
    }

    /// The place of the pending call that stands for its class: the first that `may_run` and is not
    /// in `used`. Equal pending calls thus count as a number, and not as a set.
    pub(super) fn next_pending(
        &self,
        class: usize,
        used: &[u64],
        may_run: impl Fn(u32) -> bool,
    ) -> Option<usize> {
        let mut unused = self.pending_classes[class]
            .clone()
            .filter(|place| used[place / 64] >> (place % 64) & 1 == 0);
        unused.find(|&place| may_run(self.pending[place]))
    }

    /// Holds the classes to the machine's steps, in the first few states that it can reach.
    ///
    /// # Panics
    ///
    /// If a read-only call changes one of those, or two calls of a class differ in it.
    pub(super) fn assert_true_of(&self, mut machine: impl Machine) {
        const MOST_STEPS: usize = 512;
        let mut states = vec![machine.init()];
        for visited in 0..=MOST_STEPS / self.calls().max(1) {
            let Some(&state) = states.get(visited) else { break };
            let mut outcomes_of_class = vec![None; self.class_count];
            for (call, &class) in self.class_of.iter().enumerate() {
                let mut next = Vec::new();
                machine.step(state, call as u32, &mut next);
                let is_unchanged = next.iter().all(|&next| next == state);
                assert!(is_unchanged || !self.read_only[call], "call {call} is not read-only");
                let first = outcomes_of_class[class as usize].get_or_insert_with(|| next.clone());
                assert_eq!(*first, next, "call {call} differs from its class");
                next.retain(|next| !states.contains(next));
                states.extend(next);
            }
        }
    }

    pub(super) fn calls(&self) -> usize {
        self.class_of.len()
    }

    pub(super) fn pending_words(&self) -> usize {
        self.pending.len().div_ceil(64)
    }
}

/// The classes of lowered calls.
pub(in crate::check) fn classify(
    acts: &[impl Effect],
    is_pending: impl Fn(u32) -> bool,
    deadline: Deadline,
) -> Result<CallClasses, Late> {
    let profiles = (0..).zip(acts).map(|(call, act)| CallProfile {
        identity: act,
        is_read_only: act.is_read_only(),
        is_pending: is_pending(call),
    });
    CallClasses::new(profiles, deadline)
}

/// Not generic, so that the sort is compiled once.
fn sort_by_class(calls: &mut [u32], class_of: &[u32]) {
    calls.sort_by_key(|&call| class_of[call as usize]);
}

/// The calls worth trying at a frontier.
#[derive(Default)]
pub(super) struct Candidates {
    pub calls: Vec<u32>,
    /// The places of the pending calls worth trying, once those are listed.
    pub pending: Vec<usize>,
    /// Made when first needed, since in many histories no two calls are of one class.
    class_is_listed: Vec<bool>,
}

impl Candidates {
    /// Lists the enabled calls, without those that an equal, more urgent one makes needless.
    pub fn list(
        &mut self,
        classes: &CallClasses,
        precedence: &(impl Precedence + ?Sized),
        frontier: &[u64],
        first_of_pair: Option<u32>,
    ) {
        self.calls.clear();
        precedence.enabled(frontier, &mut self.calls);
        self.narrow(classes, precedence, first_of_pair);
    }

    /// Lists the pending call that stands for each class.
    pub fn list_pending(
        &mut self,
        classes: &CallClasses,
        used: &[u64],
        may_run: impl Fn(u32) -> bool,
    ) {
        let each_class = 0..classes.pending_classes.len();
        self.pending.clear();
        self.pending
            .extend(each_class.filter_map(|class| classes.next_pending(class, used, &may_run)));
    }

    /// As [`list`](Self::list), where [`calls`](Self::calls) has the enabled calls already.
    pub fn narrow(
        &mut self,
        classes: &CallClasses,
        precedence: &(impl Precedence + ?Sized),
        first_of_pair: Option<u32>,
    ) {
        if let Some(first) = first_of_pair {
            self.calls.retain(|&call| precedence.may_pair(first, call));
        }
        if classes.class_count == classes.class_of.len() {
            return;
        }
        if self.class_is_listed.is_empty() {
            self.class_is_listed = vec![false; classes.class_count];
        }
        let class = |call: u32| classes.class_of[call as usize] as usize;
        self.calls.retain(|&call| {
            if precedence.freedom(call) != Freedom::SoonerAndFirstOfEquals {
                return true;
            }
            let is_first = !self.class_is_listed[class(call)];
            self.class_is_listed[class(call)] = true;
            is_first
        });
        self.calls.iter().for_each(|&call| self.class_is_listed[class(call)] = false);
    }
}
