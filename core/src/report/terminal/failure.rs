//! The text of one explanation.

use anstyle::Style;
use histcheck_text::{BAD, BOLD, DIM, Layout, PLAIN, UNSURE, english};

use super::timeline::{self, Bar, Emphasis};
use crate::Condition;
use crate::explain::{DeadEnd, Explanation};
use crate::native::Sources;
use crate::report::text;

/// Of a larger core, this many calls round the culprit are shown.
const MAX_CALLS: usize = 24;
const LABEL_CHARS: usize = 70;

struct Failure<'a> {
    layout: &'a Layout,
    explanation: &'a Explanation,
    sources: Option<&'a Sources>,
}

pub(super) fn render(
    layout: &Layout,
    explanation: &Explanation,
    sources: Option<&Sources>,
) -> String {
    let failure = Failure { layout, explanation, sources };
    let calls = explanation.core().calls().len();
    let end = explanation.culprit.map_or(calls, |culprit| culprit + MAX_CALLS / 4);
    let end = end.max(MAX_CALLS).min(calls);
    // In a long history, the rest of the core would bury the few calls that the reason names.
    let is_focused = !explanation.named.is_empty() && explanation.calls_in_history > MAX_CALLS;
    let shown = match is_focused {
        true => explanation.named.clone(),
        false => (end.saturating_sub(MAX_CALLS)..end).collect(),
    };
    let sections = [
        failure.headline(),
        failure.timeline(&shown),
        failure.list(&shown),
        if explanation.has_pattern || is_focused {
            String::new()
        } else {
            failure.dead_end(&explanation.dead_end)
        },
        failure.remarks(calls - shown.len(), is_focused),
    ];
    sections.into_iter().filter(|section| !section.is_empty()).collect::<Vec<_>>().join("\n")
}

impl Failure<'_> {
    fn headline(&self) -> String {
        let Self { layout, explanation, .. } = self;
        let finding = explanation.finding() + ":";
        let size = format!("{finding} the core has {}", text::core_size(explanation));
        let size = layout.paragraph("", 0, PLAIN, &size);
        size.replacen(&finding, &layout.paint(BAD, &finding), 1)
            + &layout.paragraph("  ", 2, BOLD, explanation.reason())
    }

    fn look(&self, index: usize) -> Emphasis {
        match &self.explanation.core().calls()[index] {
            _ if self.explanation.culprit == Some(index) => Emphasis::Culprit,
            call if call.is_pending() => Emphasis::Pending,
            call if call.is_failed() => Emphasis::StandIn,
            _ => Emphasis::Plain,
        }
    }

    fn is_stand_in(&self, index: usize) -> bool {
        self.explanation.original_calls()[index].is_none()
    }

    fn label(&self, index: usize, limit: usize) -> String {
        if self.is_stand_in(index) {
            return "other calls".into();
        }
        text::core_label(self.explanation, index, limit)
    }

    fn thread(&self, index: usize) -> String {
        let core = self.explanation.core();
        let call = &core.calls()[index];
        if self.is_stand_in(index) {
            "(busy)".into()
        } else {
            text::thread_label(core.thread_of(call))
        }
    }

    fn timeline(&self, shown: &[usize]) -> String {
        let core = self.explanation.core();
        let bar = |index: usize| {
            let call = &core.calls()[index];
            // A pending call runs on to the edge, unless its thread needs the lane.
            let goes_on = shown
                .iter()
                .any(|&later| later > index && core.calls()[later].thread() == call.thread());
            Bar {
                thread: core.thread_of(call).clone(),
                lane: self.thread(index),
                start: call.invoked(),
                end: call.ended().filter(|_| goes_on || !call.runs_for_ever()),
                number: index + 1,
                label: self.label(index, 28),
                look: self.look(index),
            }
        };
        let is_qc = self.explanation.condition() == Condition::Qc;
        let quiescent = if is_qc { core.quiescent_points() } else { Vec::new() };
        let instant = |event: usize| core.instant(event as u32).start;
        timeline::render(
            self.layout,
            &shown.iter().copied().map(bar).collect::<Vec<_>>(),
            &quiescent,
            &instant,
        )
    }

    fn row(&self, index: usize, last: String) -> (Style, Vec<String>) {
        let cells = vec![
            format!("#{}", index + 1),
            self.thread(index),
            self.label(index, LABEL_CHARS),
            last,
        ];
        (self.look(index).style(), cells)
    }

    fn list(&self, shown: &[usize]) -> String {
        let explanation = self.explanation;
        let row = |index: usize| {
            let call = &explanation.core().calls()[index];
            let events = [Some(call.invoked()), call.ended()].into_iter().flatten();
            let events: Vec<usize> = events.map(|event| explanation.sources()[event]).collect();
            let status = match call.is_pending() {
                true if explanation.forgotten.contains(&index) => "; its result is not needed",
                true if call.is_bounded() => "; pending, bounded",
                true => "; pending",
                false if call.is_failed() && !self.is_stand_in(index) => "; failed",
                false => "",
            };
            self.row(index, text::whereabouts(self.sources, &events) + status)
        };
        self.layout.table(shown.iter().copied().map(row).collect())
    }

    fn dead_end(&self, dead_end: &DeadEnd) -> String {
        let layout = self.layout;
        let heading = |words: &str| layout.paragraph("  ", 2, BOLD, words);
        let skipped = dead_end.order.len().saturating_sub(MAX_CALLS);
        let which = if dead_end.is_longest {
            "the longest legal order"
        } else {
            "the longest legal order found"
        };
        let mut section = heading(&match skipped {
            _ if dead_end.order.is_empty() => {
                format!("no call is legal in the first state, {}:", dead_end.first_state)
            }
            0 => format!("{which}, from the state {}:", dead_end.first_state),
            _ => format!("{which}, after its first {}:", english::count(skipped, "call")),
        });
        let step = |(index, state): &(usize, String)| {
            self.row(*index, format!("leaves {}", text::escape(state)))
        };
        let refusal = |(index, why): &(usize, String)| self.row(*index, text::escape(why));
        section += &layout.table(dead_end.order[skipped..].iter().map(step).collect());
        if !dead_end.order.is_empty() && !dead_end.refusals.is_empty() {
            section += &heading("and then each call that could come next is refused:");
        }
        section + &layout.table(dead_end.refusals.iter().take(MAX_CALLS).map(refusal).collect())
    }

    fn remarks(&self, hidden: usize, is_focused: bool) -> String {
        let Self { layout, explanation, sources } = self;
        let hidden = (hidden > 0)
            .then(|| format!("not shown here: {} of the core", english::count(hidden, "call")));
        let notes = explanation.remarks.iter().filter(|_| !is_focused).chain(&hidden);
        let notes = notes.map(|note| layout.labelled(DIM, "note", note));
        let hints = explanation.hints().iter();
        let hints = hints.map(|hint| layout.labelled(UNSURE, "hint", &text::hint(hint, *sources)));
        notes.chain(hints).collect()
    }
}
