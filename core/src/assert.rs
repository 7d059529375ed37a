//! A check as a test's assertion.

use histcheck_text::{DIM, Layout, PLAIN};

use crate::explain::{Explainer, advice::advice};
use crate::native::write_native;
use crate::report::save::save;
use crate::report::unknown::{if_bounded, stuck_call};
use crate::report::{Page, Terminal};
use crate::spec::{Data, HistoryOf};
use crate::{Checker, Condition, History, Limit, Spec, Unknown, Verdict};

impl<Op: Data, Ret: Data> History<Op, Ret> {
    /// Asserts that the history is linearizable. [`Checker::assert_holds`] takes other conditions and
    /// budgets, and says what a failure gives.
    ///
    /// # Panics
    ///
    /// Unless it is.
    #[track_caller]
    pub fn assert_holds(&self, spec: &impl Spec<Op = Op, Ret = Ret>) {
        Checker::new().assert_holds(spec, self, Condition::Lin);
    }
}

impl Checker {
    /// Asserts that `history` satisfies `condition`.
    ///
    /// # Panics
    ///
    /// If it is violated, with the reason and a drawing of the calls. Also if the verdict is unknown, or
    /// if no call returned, so that there was nothing to check. The history and its page are first saved
    /// in the folder `histcheck` of Cargo's target folder, and the message names them.
    #[track_caller]
    pub fn assert_holds<S: Spec>(&self, spec: &S, history: &HistoryOf<S>, condition: Condition) {
        let mut verdict = self.check(spec, history, condition);
        let explain = |violation| Explainer::new().explain(spec, history, violation);
        let explanation = verdict.violation().map(explain);
        explanation.iter().for_each(|explanation| explanation.review(&mut verdict));
        let explanation = explanation.filter(|_| verdict.is_violated());
        let text = match (&verdict, &explanation) {
            (_, Some(explanation)) => Terminal::plain().failure(explanation, None),
            (Verdict::Unknown(unknown), _) => self.unknown_text(spec, history, condition, unknown),
            _ if history.calls().iter().any(|call| call.result().is_some()) => return,
            _ => "unknown: no call returned, so there was no result to check\n".into(),
        };
        let write_page = |title: &str, out: &mut dyn std::io::Write| {
            let page = Page::new(spec, history).title(title).verdict(condition, &verdict);
            explanation.iter().fold(page, Page::explanation).write(out)
        };
        let saved =
            save(None, condition.name(), &|out| write_native(spec, history, out), &write_page);
        panic!("{text}\n{saved}\n");
    }

    fn unknown_text<S: Spec>(
        &self,
        spec: &S,
        history: &HistoryOf<S>,
        condition: Condition,
        unknown: &Unknown,
    ) -> String {
        let layout = Layout::PLAIN;
        let mut text = layout.paragraph("", 2, PLAIN, &format!("unknown: {unknown}"));
        let stuck = stuck_call(spec, history, None, unknown);
        text.extend(stuck.map(|call| layout.labelled(DIM, "stuck at", &call)));
        let mut hints = if_bounded(spec, history, (condition, unknown), self);
        if hints.is_empty() && unknown.limit() != Limit::Disagreement {
            hints = advice(spec, history, condition);
        }
        text.extend(hints.iter().map(|hint| layout.labelled(DIM, "hint", hint)));
        text
    }
}
