//! Verdicts and witnesses as text for standard output.

use histcheck::format::Sources;
use histcheck::internal::{layout_of, words};
use histcheck::report::Terminal;
use histcheck::spec::HistoryOf;
use histcheck::{Checked, Spec, Verdict, Violation, Witness};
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

/// The pending calls that take effect in a witness, each with the result that it is given. Lists no
/// more than `limit`, and is empty if there are none.
pub fn pending_calls<S: Spec>(
    spec: &S,
    history: &HistoryOf<S>,
    witness: &Witness<S::Ret>,
    sources: &Sources,
    limit: usize,
) -> String {
    let (layout, calls) = (layout(), history.calls());
    let effective = witness.extension().iter().filter_map(|(invoked, result)| {
        let call = &calls[calls.binary_search_by_key(invoked, |call| call.invoked()).ok()?];
        (!spec.is_read_only(call.op(), result)).then_some((call, result))
    });
    let mut effective: Vec<_> = effective.collect();
    if effective.is_empty() {
        return String::new();
    }
    effective.sort_by_key(|(call, _)| call.invoked());
    let rows = effective.iter().take(limit).map(|(call, result)| {
        let result = spec.describe_result(call.op(), result);
        let label = words::label(&spec.describe(call.op()), result.as_ref(), 60);
        let place = words::whereabouts(Some(sources), &[call.invoked()]);
        (PLAIN, vec![words::thread_label(history.thread_of(call)), label, place])
    });
    let pending = count(calls.iter().filter(|call| call.is_pending()).count(), "pending call");
    let (took, condition) = (effective.len(), witness.condition());
    let heading =
        format!("{took} of {pending} took effect in the {condition} order that was found:");
    let mut text = layout.paragraph("", 0, PLAIN, &heading) + &layout.table(rows.collect());
    if took > limit {
        text += &format!("  and {} more\n", took - limit);
    }
    text
}
