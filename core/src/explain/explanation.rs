//! A core, and what there is to say about it.

use std::fmt;
use std::io::{self, Write};
use std::time::Duration;

use super::candidate::{CallRef, Excerpt};
use super::failing_history::{FailingHistory, Typed};
use super::gaps;
use super::hint::{self, Hint};
use super::reason::{Basis, Case, DeadEnd};
use super::shrink::Shrunk;
use crate::isolation::{Verbal, WordedLink};
use crate::native::Sources;
use crate::native::writer::NativeWriter;
use crate::phrase;
use crate::spec::family::ObjectKind;
use crate::spec::internals::Internals;
use crate::spec::meaning::Meaning;
use crate::spec::shape::Act;
use crate::spec::{Header, Operation};
use crate::{Condition, History, Spec, Value, Verdict};

/// Why a history is violated. The [`report`](crate::report) module shows one.
#[derive(Clone, Debug)]
pub struct Explanation {
    condition: Condition,
    /// The isolation level that is violated, if it is one in place of the condition.
    pub(crate) level: Option<&'static str>,
    header: Header,
    /// For each call of the core, its result with the places marked where a read lacks values.
    pub(crate) with_gaps: Vec<Option<Value>>,
    core: Excerpt<Operation, Option<Value>>,
    reason: String,
    hints: Vec<Hint>,
    ran_out: bool,
    /// What the plain search said of the core, if it finished.
    pub(crate) has_plain_run: Option<bool>,
    /// How the core differs from a plain selection of calls.
    pub(crate) remarks: Vec<String>,
    /// The call of the core that the reason is about.
    pub(crate) culprit: Option<usize>,
    /// The calls of the core that a difference in its result is about, ascending.
    pub(crate) named: Vec<usize>,
    /// Its calls are named by their indices in the core.
    pub(crate) dead_end: DeadEnd,
    /// The calls that must each come before the next, if that is the reason.
    pub(crate) cycle: Vec<WordedLink>,
    /// Whether the reason is a known pattern, which makes the dead end a detail.
    pub(crate) has_pattern: bool,
    /// The calls of the core that did return, but whose results it does without.
    pub(crate) forgotten: Vec<usize>,
    pub(crate) calls_in_history: usize,
}

impl Explanation {
    /// That of an isolation level, for a history of so many calls.
    pub(crate) fn of_level(
        (level, header): (&'static str, Header),
        (core, with_gaps): (Excerpt<Operation, Option<Value>>, Vec<Option<Value>>),
        Verbal { reason, culprit, cycle }: Verbal,
        calls_in_history: usize,
    ) -> Self {
        Self {
            condition: Condition::default(),
            level: Some(level),
            header,
            with_gaps,
            core,
            reason,
            hints: Vec::new(),
            ran_out: false,
            has_plain_run: None,
            remarks: Vec::new(),
            culprit,
            named: Vec::new(),
            dead_end: DeadEnd::default(),
            cycle,
            has_pattern: true,
            forgotten: Vec::new(),
            calls_in_history,
        }
    }

    pub(crate) fn remarking(
        self,
        remarks: Vec<String>,
        ran_out: bool,
        has_plain_run: Option<bool>,
    ) -> Self {
        Self { remarks, ran_out, has_plain_run, ..self }
    }

    /// The name of the condition or the level.
    pub(crate) fn subject(&self) -> &'static str {
        self.level.unwrap_or(self.condition.name())
    }

    /// Such as "not linearizable".
    pub(crate) fn finding(&self) -> String {
        format!("not {}", self.level.unwrap_or(self.condition.adjective()))
    }

    pub(super) fn new<S: Spec>(
        failing: &Typed<'_, S>,
        (shrunk, suspects): (&Shrunk, &[u32]),
        has_plain_run: Option<bool>,
        time_for_hints: Duration,
    ) -> Self {
        let mut dead_end = DeadEnd::new(failing, &shrunk.candidate, suspects);
        let (spec, ordered) = (failing.spec, &failing.ordered);
        let core = ordered.excerpt(
            &shrunk.candidate,
            |call| spec.describe(failing.trimmed(call).op()),
            |call| {
                let call = failing.trimmed(call);
                call.result().map(|result| spec.describe_result(call.op(), result))
            },
        );
        // Stand-ins shift the calls, so a place in the candidate is not an index in the core.
        let index_of: Vec<usize> =
            (0..core.originals.len()).filter(|&index| core.originals[index].is_some()).collect();
        let case = Case {
            whole: failing,
            core: &shrunk.candidate,
            core_init: failing.header().init.unwrap_or_default(),
            failing,
            is_trimmed: failing.kept.is_some(),
            excerpt: &core,
            index_of: &index_of,
        };
        let reason = case.reason(&dead_end);
        let hints = hint::find(&case, &reason, time_for_hints);
        for (place, _) in dead_end.order.iter_mut().chain(&mut dead_end.refusals) {
            *place = index_of[*place];
        }
        let named =
            dead_end.difference.iter().flat_map(|it| it.changes.iter().chain([&it.culprit]));
        let mut named: Vec<usize> = named.map(|&place| index_of[place]).collect();
        named.sort_unstable();
        let is_forgotten =
            |call_ref: CallRef| !call_ref.returns && !ordered.call(call_ref).is_pending();
        let forgotten =
            shrunk.candidate.iter().zip(&index_of).filter(|(call_ref, _)| is_forgotten(**call_ref));
        let start =
            shrunk.is_resumed.then(|| phrase::state(&failing.object_state(&failing.first_state())));
        let has_lists = spec.internals().family().kind == ObjectKind::Lists;
        let with_gaps = core.originals.iter().zip(core.history.calls()).map(|(index, kept)| {
            let whole = &ordered.history.calls()[index.filter(|_| has_lists)?];
            let whole = spec.describe_result(whole.op(), whole.result()?)?;
            gaps::result_with_gaps(&whole, kept.result()?.as_ref()?)
        });
        Self {
            condition: ordered.condition,
            level: None,
            with_gaps: with_gaps.collect(),
            header: failing.header(),
            remarks: remarks(failing, shrunk, start, index_of.len() < core.originals.len()),
            reason: reason.sentence,
            hints,
            ran_out: shrunk.ran_out,
            has_plain_run,
            culprit: reason.culprit.and_then(|call_ref| {
                core.originals.iter().position(|&call| call == Some(call_ref.index as usize))
            }),
            named,
            dead_end,
            cycle: reason.cycle,
            has_pattern: reason.basis != Basis::DeadEnd,
            forgotten: forgotten.map(|(_, &index)| index).collect(),
            calls_in_history: ordered.history.calls().len(),
            core,
        }
    }

    /// The condition that is violated.
    pub fn condition(&self) -> Condition {
        self.condition
    }

    /// The reason in a sentence, such as "pop on thread 2 returned 1, but 2 was pushed after 1 and
    /// was still on the stack". It is true of the whole history, unless it speaks of the core. The
    /// wording may change between releases.
    pub fn reason(&self) -> &str {
        &self.reason
    }

    /// The call that the reason is about, as an index into the [`core`](Self::core)'s calls. A reason
    /// that is about the core as a whole has none.
    pub fn culprit(&self) -> Option<usize> {
        self.culprit
    }

    /// The mistakes of recording that were found to account for the violation.
    pub fn hints(&self) -> &[Hint] {
        &self.hints
    }

    /// The same with no hints, for a history that is known to be recorded rightly.
    #[must_use]
    pub fn without_hints(self) -> Self {
        Self { hints: Vec::new(), ..self }
    }

    /// The core, with its calls as a file spells them. It starts from [`header`](Self::header).
    pub fn core(&self) -> &History<Operation, Option<Value>> {
        &self.core.history
    }

    /// The specification's header. Where the core sums up earlier calls, `init` is what they left.
    pub fn header(&self) -> &Header {
        &self.header
    }

    /// For each event of the core, its index in the whole history.
    pub fn sources(&self) -> &[usize] {
        &self.core.sources
    }

    /// For each call of the core, its index in the whole history.
    ///
    /// Under qc a core may have a failed call that stands for the dropped calls that kept the object
    /// busy. That has `None`, and the sources of its events are the ends of the quiescent stretch.
    pub fn original_calls(&self) -> &[Option<usize>] {
        &self.core.originals
    }

    /// Whether shrinking ran out of time or memory, so that a smaller core may exist.
    pub fn ran_out(&self) -> bool {
        self.ran_out
    }

    /// Gives the second opinion on this core to a verdict on the same history, if that rests on the
    /// violation that was explained. A check has little time for one, and may have had a larger core.
    /// The violation is then [confirmed](crate::Violation::is_confirmed), or the verdict becomes
    /// unknown if the core has a run after all.
    pub fn review<Ret>(&self, verdict: &mut Verdict<Ret>) {
        if verdict
            .violation()
            .is_some_and(|it| [it.condition, it.refuted].contains(&self.condition))
        {
            verdict.hear(self.has_plain_run);
        }
    }

    /// Writes the core as a native history, in which each event has its `source`. With `sources`,
    /// events keep the extra fields that they had in their file.
    ///
    /// # Errors
    ///
    /// Those of `out`.
    pub fn write_core(&self, sources: Option<&Sources>, mut out: impl Write) -> io::Result<()> {
        let writer = NativeWriter { origins: Some(self.sources()), sources };
        writer.write_described(&self.header, self.core(), Operation::clone, &mut out)
    }
}

/// Prints the [`reason`](Self::reason).
impl fmt::Display for Explanation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.reason)
    }
}

fn remarks<S: Spec>(
    failing: &Typed<'_, S>,
    shrunk: &Shrunk,
    start: Option<String>,
    has_stand_in: bool,
) -> Vec<String> {
    let mut remarks = Vec::new();
    if let Some(state) = start {
        remarks.push(format!(
            "the core starts in the state {state}, which sums up the earlier calls that matter"
        ));
    } else if shrunk.dropped_earlier_writes {
        remarks.push("the core leaves out earlier writes, which cannot make it legal".into());
    }
    if failing.kept.is_some() {
        remarks.push("the core leaves out of its calls the values that do not matter".into());
    }
    if has_broken_drain(failing, &shrunk.candidate) {
        remarks.push(
            "a drain counts as one step; if it is a loop of dequeues, record each of those".into(),
        );
    }
    match failing.condition() {
        Condition::Lin => {}
        Condition::Sc => remarks.push("under sc only the order within each thread counts".into()),
        Condition::Qc => {
            remarks.push("under qc only the order across a quiescent point counts".into())
        }
    }
    if has_stand_in {
        remarks
            .push("one failed call stands for the dropped calls that kept the object busy".into());
    }
    if shrunk.ran_out {
        remarks.push("shrinking ran out of its budget, so a smaller core may exist".into());
    }
    remarks
}

/// Whether another removal ran during a drain, and so may have broken into it.
fn has_broken_drain(failing: &dyn FailingHistory, core: &[CallRef]) -> bool {
    let is_removal = |call: CallRef| match failing.meaning(call) {
        Meaning::Collection { act, .. } => !matches!(act, Act::Add(_)),
        meaning => matches!(meaning, Meaning::Drain(_)),
    };
    let mut drains =
        core.iter().filter(|&&call| matches!(failing.meaning(call), Meaning::Drain(_)));
    drains.any(|&drain| {
        let overlaps = |other: CallRef| failing.lifetime(drain).meets(failing.lifetime(other));
        core.iter().any(|&other| other != drain && overlaps(other) && is_removal(other))
    })
}
