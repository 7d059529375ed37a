//! Mistakes of recording that would look like this violation.
//!
//! Each is only a guess until it is tried: the whole history is checked again with the mistake
//! mended, and the hint is given only if it then holds.

mod init;

use std::fmt;
use std::time::{Duration, Instant};

use super::candidate::CallRef;
use super::reason::{Basis, Case, Reason};
use super::whole::Remedy;
use crate::Value;
use crate::phrase;
use crate::spec::family::ObjectKind;
use crate::spec::meaning::{Leaves, Meaning, Touch};

/// One check may take this share of the time, so that a hard guess leaves some for the others.
const CHECKS_IN_BUDGET: u32 = 3;
/// How many failed calls are each tried alone.
const MAX_SUSPECTS: usize = 3;
/// A longer `init` is of no use on a command line.
const MAX_INIT_CHARS: usize = 200;

/// A change to the recording, or to how it is read, with which the whole history holds.
///
/// It has been tried. Whether the recording or the object is at fault is still for you to say.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Hint {
    text: String,
    event: Option<usize>,
}

impl Hint {
    /// What may have gone wrong, and what to do about it.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The event of the whole history that prompted it.
    pub fn event(&self) -> Option<usize> {
        self.event
    }
}

/// Prints the [`text`](Self::text).
impl fmt::Display for Hint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.text)
    }
}

struct Trials<'a> {
    case: &'a Case<'a>,
    culprit: CallRef,
    basis: Basis,
    started: Instant,
    budget: Duration,
}

pub(super) fn find(case: &Case<'_>, reason: &Reason, budget: Duration) -> Vec<Hint> {
    let Some(culprit) = reason.culprit.filter(|_| !budget.is_zero()) else { return Vec::new() };
    if reason.basis == Basis::Conflict {
        return Vec::new();
    }
    let trials = Trials { case, culprit, basis: reason.basis, started: Instant::now(), budget };
    let guesses = [Trials::failed_calls, Trials::other_init, Trials::null_reads];
    let hints: Vec<Hint> = guesses.iter().filter_map(|guess| guess(&trials)).collect();
    // Other clocks excuse a great deal, so they are the last resort.
    if hints.is_empty() { trials.other_clocks().into_iter().collect() } else { hints }
}

impl Trials<'_> {
    fn helps(&self, remedy: Remedy<'_>) -> bool {
        let left = self.budget.saturating_sub(self.started.elapsed());
        let time = left.min(self.budget / CHECKS_IN_BUDGET);
        !time.is_zero() && self.case.whole.holds_after(remedy, time) == Some(true)
    }

    fn hint(&self, text: String, prompt: CallRef) -> Hint {
        Hint { text, event: Some(self.case.whole.placing(prompt).invoked as usize) }
    }

    fn other_init(&self) -> Option<Hint> {
        let guesses = init::guesses(self.case, self.culprit, self.basis);
        let init = guesses.into_iter().find(|init| self.helps(Remedy::Init(init)))?;
        let argument = shell_word(&init.to_string());
        let is_long = argument.chars().count() > MAX_INIT_CHARS;
        let argument = phrase::clip(&argument, MAX_INIT_CHARS);
        let text = match (init.as_array(), self.case.kind()) {
            (Some(values), kind) if is_long && !is_one_value(kind) => {
                let (values, init) = (phrase::count(values.len(), "value"), phrase::brief(&init));
                format!("it holds with an --init of the {values} that came from nowhere, {init}")
            }
            (_, ObjectKind::Map) => {
                format!("it holds with --init {argument}, if that is what a missing key reads as")
            }
            _ => format!("it holds with --init {argument}, if that is how the object started"),
        };
        Some(Hint { text, event: None })
    }

    fn null_reads(&self) -> Option<Hint> {
        let whole = self.case.whole;
        let is_null_read = |call: &CallRef| whole.result(*call).is_some_and(|it| it.is_null());
        if self.case.kind() != ObjectKind::Register || !is_null_read(&self.culprit) {
            return None;
        }
        let reads: Vec<CallRef> = whole.live_calls().filter(is_null_read).collect();
        let text = "it holds if the reads of null are pending; null is a value here, so record a \
                    read whose result is not known as info";
        self.helps(Remedy::Pending(&reads)).then(|| Hint { text: text.into(), event: None })
    }

    /// Tries a few failed calls alone, then all of the likeliest one's operation, then all.
    fn failed_calls(&self) -> Option<Hint> {
        let (case, whole) = (self.case, self.case.whole);
        let mut failed: Vec<CallRef> =
            whole.calls().filter(|&call_ref| whole.is_failed(call_ref)).collect();
        let is_unsupplied = matches!(self.basis, Basis::Unsupplied { .. });
        // Jepsen records each refused cas as failed, and one of so many could excuse most stale reads.
        failed.retain(|&call_ref| is_unsupplied || !self.is_cas(call_ref));
        let suspects = self.suspects(&failed);
        let hint = |which: String, prompt| {
            let text = format!(
                "it holds if {which} is pending; record a call that may have taken effect, as \
                 after a timeout, as info and not as fail"
            );
            Some(self.hint(text, prompt))
        };
        if let Some(&alone) =
            suspects.iter().find(|&&call_ref| self.helps(Remedy::Pending(&[call_ref])))
        {
            return hint(format!("the failed {}", case.name(alone)), alone);
        }
        let likeliest = *suspects.first()?;
        let name = whole.operation(likeliest).name;
        let is_alike = |call_ref: &CallRef| whole.operation(*call_ref).name == name;
        let alike: Vec<CallRef> = failed.iter().copied().filter(is_alike).collect();
        if alike.len() > 1 && self.helps(Remedy::Pending(&alike)) {
            return hint(format!("every failed {name}"), likeliest);
        }
        if is_unsupplied && failed.len() > alike.len() && self.helps(Remedy::Pending(&failed)) {
            return hint("every failed call".into(), likeliest);
        }
        None
    }

    /// Whether a failed call would have changed a register or a map only on finding a certain value.
    fn is_cas(&self, failed: CallRef) -> bool {
        let mut touches = self.case.whole.meaning(failed).touches().into_iter().flatten();
        matches!(self.case.kind(), ObjectKind::Register | ObjectKind::Map)
            && touches.any(|touch| touch.seen().is_some())
    }

    /// The last few failed calls that could have changed what the culprit found. Those that would
    /// have supplied just that come first.
    fn suspects(&self, failed: &[CallRef]) -> Vec<CallRef> {
        let whole = self.case.whole;
        let found: Vec<Value> = match whole.meaning(self.culprit).touches() {
            Some(touches) => touches.iter().filter_map(Touch::seen).cloned().collect(),
            None => whole.result(self.culprit).into_iter().collect(),
        };
        let supplies_it = |call: CallRef| match whole.meaning(call).touches() {
            Some(touches) => touches.iter().any(
                |touch| matches!(&touch.leaves, Leaves::Value(value) if found.contains(value)),
            ),
            None => whole.operation(call).value.is_some_and(|value| found.contains(&value)),
        };
        let in_time = failed.iter().rev().copied().filter(|&call| {
            whole.share_a_key(self.culprit, call) && !whole.precedes_in_time(self.culprit, call)
        });
        let mut changes: Vec<CallRef> =
            in_time.filter(|&it| !whole.meaning(it).only_looks()).collect();
        // A call with no known meaning can only be tried out, to see if it is likely to be a read.
        let seems_a_read =
            |call| matches!(whole.meaning(call), Meaning::Opaque) && whole.keeps_first_state(call);
        changes.sort_by_cached_key(|&call| (!supplies_it(call), seems_a_read(call)));
        changes.truncate(MAX_SUSPECTS);
        changes
    }

    fn other_clocks(&self) -> Option<Hint> {
        let text = "it is sequentially consistent, so only the times are against it; log each \
                    invocation before the call starts, and order all threads by one clock";
        let is_supplied_later = self.basis == Basis::Unsupplied { is_supplied_later: true };
        (is_supplied_later && self.helps(Remedy::OtherClocks))
            .then(|| self.hint(text.into(), self.culprit))
    }
}

/// Whether the `init` is a single value, and not a list of them.
fn is_one_value(kind: ObjectKind) -> bool {
    matches!(kind, ObjectKind::Register | ObjectKind::Map | ObjectKind::Counter)
}

/// `text` as one word of a POSIX shell.
fn shell_word(text: &str) -> String {
    if text.chars().all(|c| c.is_ascii_alphanumeric() || "-.".contains(c)) {
        return text.into();
    }
    format!("'{}'", text.replace('\'', r"'\''"))
}
