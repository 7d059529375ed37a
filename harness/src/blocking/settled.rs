//! Decides whether a standstill is rightful, as a plain check of another history.
//!
//! In that history the open calls have failed, so they have no place in a run. One more call, the
//! *rest*, is enabled only once every returned call has run, and only in a state where the open calls
//! cannot move. So its runs are the legal orders that leave them blocked.

use histcheck_core::internal::Internals;
use histcheck_core::{Checker, Condition, Event, History, Outcome, Spec, Unknown, Verdict};

use super::open::can_move;
use crate::any::{AnyCall, AnyData, AnyHistory, AnySpec, Op, Ret};

pub(super) enum Ruling {
    /// With the calls that took effect, in an order that shows it.
    Rightful(Vec<usize>),
    Wrongful,
    Unknown(Unknown),
}

/// `open` are the calls that are stuck. Any other that has not ended is pending.
pub(super) fn judge(
    spec: &AnySpec,
    history: &AnyHistory,
    open: &[&AnyCall],
    condition: Condition,
    checker: &Checker,
) -> Ruling {
    let calls = history.calls();
    let mut ended = History::new();
    let mut build = || {
        for event in history.events() {
            match event {
                Event::Invoke(index) => {
                    let (call, has_returned) = (&calls[index], calls[index].result().is_some());
                    let step = SettledOp::Call { op: call.op().clone(), has_returned };
                    ended.invoke(call.thread() as u64, step)?
                }
                Event::End(index) => {
                    let outcome = match calls[index].outcome() {
                        Outcome::Returned(result) => Outcome::Returned(Some(result.clone())),
                        Outcome::Failed => Outcome::Failed,
                        Outcome::Pending => Outcome::Pending,
                    };
                    ended.end(calls[index].thread() as u64, outcome)?
                }
                _ => continue,
            };
        }
        for call in open {
            ended.end(call.thread() as u64, Outcome::Failed)?;
        }
        ended.call("rest", SettledOp::Rest, None).map(drop)
    };
    build().expect("the events of a history make a history");
    let returned = calls.iter().filter(|call| call.result().is_some()).count();
    let settled = Settled { spec, open: open.iter().map(|call| call.op()).collect(), returned };
    match checker.check(&settled, &ended, condition) {
        Verdict::Holds(witness) => {
            let order = witness.order(&ended).into_iter();
            Ruling::Rightful(order.take_while(|&call| call < calls.len()).collect())
        }
        Verdict::Violated(_) => Ruling::Wrongful,
        Verdict::Unknown(unknown) => Ruling::Unknown(unknown),
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum SettledOp {
    Call { op: Op, has_returned: bool },
    Rest,
}

struct Settled<'a> {
    spec: &'a AnySpec,
    open: Vec<&'a Op>,
    returned: usize,
}

impl Spec for Settled<'_> {
    type Op = SettledOp;
    /// The rest gives `None`.
    type Ret = Option<Ret>;
    /// With the number of returned calls that have run. Under sc nothing else puts the rest last.
    type State = (AnyData, usize);

    fn init(&self) -> Self::State {
        (self.spec.init(), 0)
    }

    fn step(
        &self,
        (state, ran): Self::State,
        step: &Self::Op,
    ) -> impl IntoIterator<Item = (Self::Ret, Self::State)> {
        match step {
            SettledOp::Call { op, has_returned } => {
                let outcomes = self.spec.step(state, op).into_iter();
                let ran = ran + usize::from(*has_returned);
                outcomes.map(|(result, next)| (Some(result), (next, ran))).collect()
            }
            SettledOp::Rest => {
                let is_enabled = ran == self.returned
                    && !self.spec.internals().is_within_pair(&state)
                    && !can_move(self.spec, &state, &self.open);
                Vec::from_iter(is_enabled.then_some((None, (state, ran))))
            }
        }
    }

    fn step_giving(
        &self,
        (state, ran): Self::State,
        step: &Self::Op,
        result: &Self::Ret,
    ) -> impl IntoIterator<Item = Self::State> {
        match (step, result) {
            (SettledOp::Call { op, has_returned }, Some(result)) => {
                let reached = self.spec.step_giving(state, op, result).into_iter();
                Vec::from_iter(reached.map(|next| (next, ran + usize::from(*has_returned))))
            }
            _ => self.step((state, ran), step).into_iter().map(|(_, next)| next).collect(),
        }
    }

    fn internals(&self) -> &impl Internals<Self> {
        self
    }
}

impl Internals<Self> for Settled<'_> {
    fn is_within_pair(&self, (state, _): &(AnyData, usize)) -> bool {
        self.spec.internals().is_within_pair(state)
    }

    fn has_pairs(&self) -> bool {
        self.spec.internals().has_pairs()
    }
}
