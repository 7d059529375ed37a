//! More calls used something up than there were copies of it.

use super::{Case, Reason};
use crate::explain::candidate::CallRef;
use crate::phrase;

/// More calls than this are counted, and not named.
const MAX_NAMED: usize = 3;

/// One value in one object. Calls are in the order they were invoked.
pub(super) struct Supply<'a> {
    /// The copies that the object starts with.
    pub initial: usize,
    /// The calls that put a copy there, or may have.
    pub givers: &'a [CallRef],
    /// The returned calls that each used one up.
    pub takers: &'a [CallRef],
}

impl Supply<'_> {
    /// Blames the takers that had returned when `last` did, if there were too few copies for them.
    /// `given` says what a copy is, as in "4 was pushed".
    pub fn shortage(&self, case: &Case<'_>, last: CallRef, given: &str) -> Option<Reason> {
        let whole = case.whole;
        let by_then = |taker: &CallRef| whole.placing(*taker).ended <= whole.placing(last).ended;
        let takers: Vec<CallRef> = self.takers.iter().copied().filter(by_then).collect();
        let latest = whole.last_of(&takers);
        let is_too_late = |giver: CallRef| latest.iter().all(|&taker| whole.precedes(taker, giver));
        let in_time: Vec<CallRef> =
            self.givers.iter().copied().filter(|&g| !is_too_late(g)).collect();
        let copies = self.initial + in_time.len();
        if copies == 0 || takers.len() <= copies || !takers.contains(&last) {
            return None;
        }
        let returned = case.returned(last);
        if takers.iter().any(|&taker| case.returned(taker) != returned) {
            return None;
        }

        // A pending giver may have given nothing, and one that is slow may not have given yet.
        let is_exact = self.givers.iter().all(|giver| giver.returns);
        let total = times(self.initial + self.givers.len());
        let objection = if in_time.len() == self.givers.len() {
            format!("{given} {} {total}", if is_exact { "only" } else { "at most" })
        } else {
            let had_given = in_time.iter().all(by_then);
            let up_to = if is_exact { "" } else { "at most " };
            let just = if had_given { "just" } else { "at most" };
            format!("{given} {up_to}{total}, and {just} {} by then", times(copies))
        };
        let all = if takers.len() == 2 { "both" } else { "all" };
        let sentence = format!("{} {all} {returned}, but {objection}", names(case, &takers, last));
        Some(Reason { sentence, ..case.blame(last, "") })
    }
}

fn names(case: &Case<'_>, takers: &[CallRef], last: CallRef) -> String {
    if takers.len() > MAX_NAMED {
        let others = phrase::count(takers.len() - 1, "call");
        return format!("{} and {others} that ended before it", case.name(last));
    }
    let mut names: Vec<String> = takers.iter().map(|&taker| case.name(taker)).collect();
    let final_name = names.pop().unwrap_or_default();
    format!("{} and {final_name}", names.join(", "))
}

fn times(count: usize) -> String {
    match count {
        1 => "once".into(),
        2 => "twice".into(),
        _ => phrase::count(count, "time"),
    }
}
