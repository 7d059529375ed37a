//! Replacing the early calls of a draft by the one state that they can leave.

use std::time::{Duration, Instant};

use crate::Spec;
use crate::explain::draft::Pick;
use crate::explain::subject::{Subject, Typed};

/// The rest of a draft, and the state that it starts in.
pub(super) struct Resumed<State> {
    pub state: State,
    pub draft: Vec<Pick>,
}

/// Follows every state across each moment when no call is running, and resumes from the last such
/// moment at which there was only one. Every run of the draft passes through that state.
pub(super) fn from_last_certain_state<S: Spec>(
    subject: &Typed<'_, S>,
    draft: &[Pick],
    time: Duration,
) -> Option<Resumed<S::State>> {
    let started = Instant::now();
    let mut states = vec![subject.first_state()];
    let (mut followed, mut busy_until, mut certain) = (0, 0, None);
    for (place, &pick) in draft.iter().enumerate() {
        let span = subject.span(pick);
        if place > 0 && busy_until < span.start {
            let time = time.saturating_sub(started.elapsed());
            let walk = subject.walk(&draft[followed..place], states, time);
            if !walk.is_complete || walk.ends.is_empty() {
                break;
            }
            (states, followed) = (walk.ends, place);
            if states.len() == 1 && subject.can_resume_in(&states[0]) {
                certain = Some((place, states[0].clone()));
            }
        }
        busy_until = busy_until.max(span.end);
    }
    certain.map(|(place, state)| Resumed { state, draft: draft[place..].to_vec() })
}

/// A counter's additions commute, so those that had returned by `moment` can be summed however they
/// overlapped. A call that was running then may have seen only some of them, so its result goes.
pub(super) fn counter_from<S: Spec>(
    subject: &Typed<'_, S>,
    draft: &[Pick],
    moment: u32,
) -> Option<Resumed<S::State>> {
    let mut resumed = Resumed { state: subject.first_state(), draft: Vec::new() };
    for &pick in draft {
        let span = subject.span(pick);
        if span.end <= moment {
            let op = subject.order.call(pick).op();
            (_, resumed.state) = subject.spec.step(resumed.state, op).into_iter().next()?;
        } else if span.start > moment || subject.spell(pick).result.is_none() {
            resumed.draft.push(pick);
        } else if !subject.is_read_only(pick) {
            resumed.draft.push(Pick { returns: false, ..pick });
        }
    }
    Some(resumed)
}
