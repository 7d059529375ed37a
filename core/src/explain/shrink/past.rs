//! Replacing the early calls of a draft by the one state that they can leave.

use std::time::{Duration, Instant};

use crate::Spec;
use crate::explain::draft::Pick;
use crate::explain::specimen::{Specimen, Typed};
use crate::spec::meaning::{CounterAct, Meaning};

/// The rest of a draft, and the state that it starts in.
pub(super) struct Resumed<State> {
    pub state: State,
    pub draft: Vec<Pick>,
}

/// Resumes from the last *gap*, a moment when no call is running, that has only one possible state.
///
/// ```text
/// thread 1  |- push(1) -|  ┊  |- pop → 1 -|  ┊  |- pop → 1 -|
/// thread 2   |- push(2) -| ┊                 ┊
/// states         [1, 2] or [2, 1]           [2]     resumes here
/// ```
///
/// **Why it is right.** Every call before a gap precedes every call after it. So a legal run is a
/// legal run of the earlier calls, and then one of the later calls from the state that those left.
/// The surveys find every state that they can leave. If there is one, the later calls hold from it.
pub(super) fn from_last_certain_state<S: Spec>(
    specimen: &Typed<'_, S>,
    draft: &[Pick],
    time: Duration,
) -> Option<Resumed<S::State>> {
    let started = Instant::now();
    let has_census = draft.iter().any(|&pick| matches!(specimen.meaning(pick), Meaning::Census));
    let mut states = vec![specimen.first_state()];
    let (mut followed, mut busy_until, mut certain) = (0, 0, None);
    for (place, &pick) in draft.iter().enumerate() {
        let lifetime = specimen.lifetime(pick);
        if place > 0 && busy_until < lifetime.start {
            let time = time.saturating_sub(started.elapsed());
            let survey = specimen.survey(&draft[followed..place], states, time);
            if !survey.is_complete || survey.ends.is_empty() {
                break;
            }
            (states, followed) = (survey.ends, place);
            if states.len() == 1 && specimen.can_resume_in(&states[0], has_census) {
                certain = Some((place, states[0].clone()));
            }
        }
        busy_until = busy_until.max(lifetime.end);
    }
    certain.map(|(place, state)| Resumed { state, draft: draft[place..].to_vec() })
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
    specimen: &Typed<'_, S>,
    draft: &[Pick],
    moment: u32,
) -> Option<Resumed<S::State>> {
    let mut resumed = Resumed { state: specimen.first_state(), draft: Vec::new() };
    for &pick in draft {
        let Meaning::Counter(act) = specimen.meaning(pick) else { return None };
        let lifetime = specimen.lifetime(pick);
        if lifetime.end <= moment {
            let op = specimen.ordered.call(pick).op();
            (_, resumed.state) = specimen.spec.step(resumed.state, op).into_iter().next()?;
        } else if lifetime.start > moment || !pick.returns || act == CounterAct::Add {
            resumed.draft.push(pick);
        } else if act == CounterAct::FetchAdd {
            resumed.draft.push(Pick { returns: false, ..pick });
        }
    }
    Some(resumed)
}
