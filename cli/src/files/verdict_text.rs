//! Verdicts and witnesses as text for standard output.

use super::coverage::Coverage;
use histcheck::format::Sources;
use histcheck::internal::{layout_of, words};
use histcheck::report::Terminal;
use histcheck::spec::{HistoryOf, Operation};
use histcheck::{Checked, Condition, Spec, Value, Verdict, Violation, Witness};
use histcheck_text::english::count;
use histcheck_text::{BAD, BOLD, DIM, GOOD, Layout, PLAIN, UNSURE, escape};

pub fn layout() -> Layout {
    layout_of(&Terminal::stdout()).clone()
}

/// A verdict's name, in its colour and as wide as any.
pub fn painted(layout: &Layout, verdict: &str) -> String {
    let style = match verdict {
        "holds" => GOOD,
        "violated" => BAD,
        _ => UNSURE,
    };
    layout.paint(style, &format!("{verdict:8}"))
}

/// A history's name, over a table with a row for each condition.
pub fn table<Ret>(name: &str, results: &[Checked<Ret>]) -> String {
    let layout = layout();
    let row = |Checked { condition, verdict, .. }: &Checked<Ret>| {
        let lead = format!("  {condition:3}  {}  ", painted(&layout, verdict.name()));
        layout.paragraph(&lead, 17, PLAIN, &words::finding(*condition, verdict))
    };
    layout.paint(BOLD, &escape(name)) + "\n" + &results.iter().map(row).collect::<String>()
}

/// One line for one history of many: each verdict, and its name.
pub fn line<Ret>(name: &str, results: &[Checked<Ret>]) -> String {
    let layout = layout();
    let cell =
        |it: &Checked<Ret>| format!("{} {}  ", it.condition, painted(&layout, it.verdict.name()));
    let mut line = results.iter().map(cell).collect::<String>() + &escape(name);
    let violations = results.iter().filter_map(|checked| checked.verdict.violation());
    if let Some(are_all_confirmed) = violations.map(Violation::is_confirmed).min() {
        line.extend(["; ", words::confirmation(are_all_confirmed)]);
    }
    line.extend(results.iter().find_map(|checked| match &checked.verdict {
        Verdict::Unknown(unknown) => Some(format!(": {unknown}")),
        _ => None,
    }));
    line + "\n"
}

/// A line or a few under a verdict, such as `  hint: …`.
pub fn remark(label: &str, text: &str) -> String {
    layout().labelled(DIM, label, text)
}

/// A pending call that takes effect in a witness.
pub struct PendingCall<'a> {
    pub thread: &'a Value,
    pub op: Operation,
    /// The one that it is given.
    pub result: Option<Value>,
    pub invoked: usize,
}

/// Those of a witness that change something, in the order they were invoked.
pub fn effective_calls<'a, S: Spec>(
    spec: &S,
    history: &'a HistoryOf<S>,
    witness: &Witness<S::Ret>,
) -> Vec<PendingCall<'a>> {
    let calls = history.calls();
    let effective = |&(invoked, ref result): &(usize, S::Ret)| {
        let call = &calls[calls.binary_search_by_key(&invoked, |call| call.invoked()).ok()?];
        (!spec.is_read_only(call.op(), result)).then(|| PendingCall {
            thread: history.thread_of(call),
            op: spec.describe(call.op()),
            result: spec.describe_result(call.op(), result),
            invoked,
        })
    };
    witness.extension().iter().filter_map(effective).collect()
}

/// A table of them, which is empty if there are none.
pub fn pending_calls(
    effective: &[PendingCall<'_>],
    (coverage, condition): (&Coverage, Condition),
    sources: &Sources,
    lists_all: bool,
) -> String {
    const FEW: usize = 5;
    if effective.is_empty() {
        return String::new();
    }
    let (layout, took) = (layout(), effective.len());
    let limit = if lists_all { took } else { FEW };
    let rows = effective.iter().take(limit).map(|call| {
        let label = words::label(&call.op, call.result.as_ref(), 60);
        let place = words::whereabouts(Some(sources), &[call.invoked]);
        (PLAIN, vec![words::thread_label(call.thread), label, place])
    });
    let pending = count(coverage.pending, "pending call");
    let heading =
        format!("{took} of {pending} took effect in the {condition} order that was found:");
    let mut text = layout.paragraph("", 0, PLAIN, &heading) + &layout.table(rows.collect());
    if took > limit {
        text += &format!("  and {} more\n", took - limit);
    }
    text
}
