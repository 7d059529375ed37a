//! Progress: whether calls finish when the schedule is against them.
//!
//! | module | job |
//! |---|---|
//! | `trials` | Which unfair schedules to try, and what they covered |
//! | `referee` | Whether an execution shows a lack of progress |
//! | `classify` | The conditions and the class of one object, and what the paper makes of them |

mod classify;
mod referee;
mod trials;

use histcheck_core::{Progress, Spec};

use super::Interleave;
use crate::Finding;
pub use classify::Classified;
pub(super) use referee::{Referee, most_starving_calls};
pub(super) use trials::Trials;

impl<S: Spec + Send + 'static> Interleave<S> {
    /// Also requires that a call finishes if it runs alone, wherever the other threads have stopped.
    ///
    /// Here and for the other classes, a call that [blocks](crate::Subject::blocks) is judged only while its
    /// specification lets it return.
    pub fn obstruction_free(self) -> Self {
        self.requiring(Progress::ObstructionFree)
    }

    /// Also requires that some call finishes, whichever threads stop and however the rest take turns.
    pub fn lock_free(self) -> Self {
        self.requiring(Progress::LockFree)
    }

    /// Also requires that each call finishes within so many of its own steps, though the other threads keep
    /// making calls. [`Interleaved::most_steps`](crate::Interleaved::most_steps) has the counts that were seen.
    pub fn wait_free(self, steps: u64) -> Self {
        self.requiring(Progress::WaitFree).with(|settings| settings.most_steps = steps)
    }

    fn requiring(self, class: Progress) -> Self {
        self.with(|settings| settings.progress = settings.progress.max(class))
    }
}

/// The weakest class that a finding rules out, if it does any.
pub(super) fn ruled_out(finding: &Finding) -> Option<Progress> {
    match finding {
        Finding::NotObstructionFree(_) | Finding::Deadlock | Finding::LostWakeUp(_) => {
            Some(Progress::ObstructionFree)
        }
        Finding::NotLockFree(_) | Finding::Livelock => Some(Progress::LockFree),
        Finding::NotWaitFree(_) => Some(Progress::WaitFree),
        _ => None,
    }
}
