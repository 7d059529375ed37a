//! Replacing the early calls of a candidate by the one state that they can leave.

use std::time::{Duration, Instant};

use crate::Spec;
use crate::explain::candidate::CallRef;
use crate::explain::failing_history::{FailingHistory, Typed};
use crate::spec::meaning::{CounterAct, Meaning};

/// The rest of a candidate, and the state that it starts in.
pub(super) struct Resumed<State> {
    pub state: State,
    pub candidate: Vec<CallRef>,
}

/// Resumes from the last moment at which no call is running and only one state is possible. The
/// call with the index `kept` stays.
///
/// ```text
/// thread 1  |- push(1) -|  ┊  |- pop → 1 -|  ┊  |- pop → 1 -|
/// thread 2   |- push(2) -| ┊                 ┊
/// states         [1, 2] or [2, 1]           [2]     resumes here
/// ```
///
/// **Why it is right.** Every call before that moment precedes every call after it. So a legal run
/// is a legal run of the earlier calls, and then one of the later calls from the state that those
/// left. The surveys find every state that they can leave. If there is one, the later calls hold
/// from it.
pub(super) fn from_last_certain_state<S: Spec>(
    failing: &Typed<'_, S>,
    candidate: &[CallRef],
    kept: Option<u32>,
    time: Duration,
) -> Option<Resumed<S::State>> {
    let started = Instant::now();
    let reads_all_cells =
        candidate.iter().any(|&call| matches!(failing.meaning(call), Meaning::ReadsAllCells));
    let mut states = vec![failing.first_state()];
    let (mut followed, mut busy_until, mut certain) = (0, 0, None);
    let may_go = candidate.iter().take_while(|call| kept.is_none_or(|kept| call.index <= kept));
    for (place, &call) in may_go.enumerate() {
        let lifetime = failing.ordered.bounded_lifetime(call);
        if place > 0 && busy_until < lifetime.start {
            let time = time.saturating_sub(started.elapsed());
            let survey = failing.survey(&candidate[followed..place], states, time);
            if !survey.is_complete || survey.ends.is_empty() {
                break;
            }
            (states, followed) = (survey.ends, place);
            if states.len() == 1 && failing.can_resume_in(&states[0], reads_all_cells) {
                certain = Some((place, states[0].clone()));
            }
        }
        busy_until = busy_until.max(lifetime.end);
    }
    certain.map(|(place, state)| Resumed { state, candidate: candidate[place..].to_vec() })
}

/// Resumes a counter from the sum of the calls that had returned by `moment`.
///
/// ```text
///                        moment
/// thread 1  |- add(1) -|   ┊   |- read → 0 -|     the add becomes init 1
/// thread 2       |- fetch_add(2) → 0 -|           becomes pending
/// ```
///
/// **Why it is right.** Additions commute, so in a legal run those that had returned can move to
/// the front. A call that began after the moment had them all before it already, and finds the same
/// count. One that was running then may have seen only some, so it loses its result: a read goes,
/// and a `fetch_add` becomes pending. A read that had returned goes too.
pub(super) fn counter_from<S: Spec>(
    failing: &Typed<'_, S>,
    candidate: &[CallRef],
    moment: u32,
) -> Option<Resumed<S::State>> {
    let mut resumed = Resumed { state: failing.first_state(), candidate: Vec::new() };
    for &call in candidate {
        let Meaning::Counter(act) = failing.meaning(call) else { return None };
        let lifetime = failing.lifetime(call);
        if lifetime.end <= moment {
            let op = failing.ordered.call(call).op();
            (_, resumed.state) = failing.spec.step(resumed.state, op).into_iter().next()?;
        } else if lifetime.start > moment || !call.returns || act == CounterAct::Add {
            resumed.candidate.push(call);
        } else if act == CounterAct::FetchAdd {
            resumed.candidate.push(CallRef { returns: false, ..call });
        }
    }
    Some(resumed)
}
