//! What the page's script is given. `script/base.js` declares the same types.

use std::collections::BTreeSet;

use histcheck_text::sheet::{Row, Sheet};
use serde_json::{Value as Json, json};

use super::{Page, window};
use crate::explain::{Explanation, keys_named};
use crate::isolation::{self, WordedLink};
use crate::levels::Judged;
use crate::native::Sources;
use crate::phrase;
use crate::report::text;
use crate::{Condition, Outcome, Spec, Verdict, Witness};
use histcheck_text::english;

const LABEL_CHARS: usize = 32;
const DETAIL_CHARS: usize = 300;
const MAX_NOTES: usize = 300;
const MAX_KEYS: usize = 16;

#[derive(Default)]
struct View {
    condition: &'static str,
    verdict: &'static str,
    finding: String,
    reason: String,
    remarks: Vec<String>,
    hints: Vec<String>,
    core: Vec<usize>,
    culprit: Option<usize>,
    named: Vec<usize>,
    caption: String,
    order: Vec<Json>,
    refusals: Vec<(usize, String)>,
    cycle: Vec<Json>,
}

/// `number` is the call's place in the order, from 1, and `completion` says how a pending one ends.
fn step(call: usize, number: usize, state: &str, completion: Option<String>) -> Json {
    json!({ "call": call, "number": number, "state": state, "completion": completion })
}

fn sheet(sheet: &Sheet) -> Json {
    let Sheet { caption, threads, rows } = sheet.escaped();
    let row = |Row { kind, thread, call, text, place, note }| {
        let kind = format!("{kind:?}").to_lowercase();
        json!({ "kind": kind, "thread": thread, "call": call, "text": text, "place": place, "note": note })
    };
    json!({ "caption": caption, "threads": threads, "rows": Json::from_iter(rows.into_iter().map(row)) })
}

fn shorten(text: &str, limit: usize) -> String {
    phrase::clip(&text::escape(text), limit)
}

pub(super) fn of<S: Spec>(page: &Page<'_, S>) -> Json {
    let (history, calls) = (page.history, page.history.calls());
    let shown = window::choose(calls.len(), &page.explanations);
    let thread_of = |&index: &usize| history.thread_of(&calls[index]);
    let threads = Vec::from_iter(shown.iter().map(thread_of).collect::<BTreeSet<_>>());
    let lane = |index| threads.partition_point(|&thread| thread < thread_of(index));
    // Between two calls that are both shown, or at an end of the history that is.
    let is_in_window = |event: usize| {
        let next = calls.partition_point(|call| call.invoked() <= event);
        let is_shown = |index| index >= calls.len() || shown.binary_search(&index).is_ok();
        is_shown(next) && is_shown(next.wrapping_sub(1))
    };
    let notes = history.notes.iter().filter(|(event, _)| is_in_window(*event as usize));
    let notes: Vec<_> =
        notes.take(MAX_NOTES).map(|(event, note)| (*event, shorten(note, DETAIL_CHARS))).collect();
    let mut quiescent = history.quiescent_points();
    quiescent.retain(|&event| is_in_window(event));
    let spec = page.spec.header().spec.map(|name| text::escape(&name));
    let sizes =
        [english::count(calls.len(), "call"), english::count(history.threads().len(), "thread")];
    let names = threads.iter().map(|name| shorten(&phrase::thread(name), LABEL_CHARS));
    json!({
        "title": text::escape(&page.title),
        "subtitle": spec.into_iter().chain(sizes).collect::<Vec<_>>().join(" · "),
        "omissions": omissions(page, shown.len(), notes.len()),
        "threads": Json::from_iter(names),
        "calls": Json::from_iter(shown.iter().map(|index| call(page, *index, lane(index)))),
        "notes": notes,
        "quiescent": quiescent,
        "views": Json::from_iter(views(page, &shown).into_iter().map(View::into_json)),
        "sheet": page.sheet.map(sheet),
    })
}

fn omissions<S: Spec>(page: &Page<'_, S>, calls: usize, notes: usize) -> Vec<String> {
    let (all_calls, all_notes) = (page.history.calls().len(), page.history.notes.len());
    let which = if page.explanations.is_empty() { "that come first" } else { "nearest the core" };
    let (shown, left_out) =
        (english::count(calls, "call"), english::count(all_calls - calls, "call"));
    let calls = (calls < all_calls)
        .then(|| format!("This page shows the {shown} {which}, and leaves out {left_out}."));
    let notes = (notes < all_notes)
        .then(|| format!("It leaves out {}.", english::count(all_notes - notes, "note")));
    calls.into_iter().chain(notes).collect()
}

/// Views name a call by `id`, its index in the history.
fn call<S: Spec>(page: &Page<'_, S>, id: usize, lane: usize) -> Json {
    let Page { spec, history, sources, .. } = page;
    let call = &history.calls()[id];
    let op = spec.describe(call.op());
    let result = call.result().and_then(|result| spec.describe_result(call.op(), result));
    let blames = |it: &&&Explanation| {
        it.culprit.is_some_and(|culprit| it.original_calls()[culprit] == Some(id))
    };
    let blaming =
        page.explanations.iter().find(blames).filter(|it| it.dead_end.difference.is_some());
    let label = |limit| match blaming.and_then(|it| Some((it, it.culprit?))) {
        Some((explanation, culprit)) => text::core_label(explanation, culprit, limit),
        None => text::label(&op, result.as_ref(), limit),
    };
    let events: Vec<usize> = [Some(call.invoked()), call.ended()].into_iter().flatten().collect();
    // An event, and the first event of its instant.
    let moment = |event: usize| (event as u32, history.instant(event as u32).start);
    let fields =
        sources.iter().flat_map(|sources| events.iter().flat_map(|&event| sources.fields(event)));
    let bounded = call.is_bounded().then(|| "bounded".to_owned());
    let fields = Vec::from_iter(
        bounded.into_iter().chain(fields.map(|(name, value)| format!("{name}: {value}"))),
    );
    let keys = keys_named(*spec, call.op()).into_iter().take(MAX_KEYS);
    let outcome = match call.outcome() {
        Outcome::Returned(_) => "returned",
        Outcome::Failed => "failed",
        Outcome::Pending => "pending",
    };
    json!({
        "id": id,
        "lane": lane,
        "start": moment(call.invoked()),
        "end": call.ended().map(moment),
        "outcome": outcome,
        "label": label(LABEL_CHARS),
        "detail": Some(label(DETAIL_CHARS)).filter(|detail| *detail != label(LABEL_CHARS)),
        "place": text::whereabouts(*sources, &events),
        "keys": Json::from_iter(keys.map(|key| text::escape(&phrase::brief(&key)))),
        "fields": shorten(&fields.join(", "), DETAIL_CHARS),
    })
}

fn views<S: Spec>(page: &Page<'_, S>, shown: &[usize]) -> Vec<View> {
    let view = |&condition: &Condition| {
        if let Some(explanation) =
            page.explanations.iter().find(|it| it.subject() == condition.name())
        {
            return Some(View::of_violation(explanation, page.sources, shown));
        }
        let (_, verdict) = page.verdicts.iter().find(|(checked, _)| *checked == condition)?;
        let mut view =
            View { condition: condition.name(), verdict: verdict.name(), ..View::default() };
        view.finding = text::finding(condition, verdict);
        match verdict {
            Verdict::Holds(witness) => {
                view.reason = "The calls can take effect one at a time, in the order shown".into();
                view.caption = format!(
                    "A legal order, from the state {}",
                    text::escape(&phrase::state(&page.spec.init()))
                );
                view.order = replay(page, witness, shown);
            }
            Verdict::Unknown(_) => {
                view.reason = std::mem::replace(&mut view.finding, "undecided".into())
            }
            Verdict::Violated(_) => {}
        }
        Some(view)
    };
    let level = |judged: &Judged| {
        let (condition, verdict) = (judged.level.name(), judged.verdict.name());
        let reason = match (&judged.explanation, &judged.verdict) {
            (Some(explanation), _) => return View::of_violation(explanation, page.sources, shown),
            (_, isolation::Verdict::Holds(_)) => {
                "The transactions have a commit order that it allows".into()
            }
            (_, isolation::Verdict::Violated(anomalies)) => anomalies.names().join(", "),
            (_, isolation::Verdict::Unknown(unknown)) => unknown.to_string(),
        };
        View {
            condition,
            verdict,
            finding: format!("{condition}: {verdict}"),
            reason,
            ..View::default()
        }
    };
    Condition::ALL.iter().filter_map(view).chain(page.levels.iter().map(level)).collect()
}

impl View {
    fn into_json(self) -> Json {
        json!({
            "condition": self.condition, "verdict": self.verdict, "finding": self.finding,
            "reason": self.reason, "remarks": self.remarks, "hints": self.hints,
            "core": self.core, "culprit": self.culprit,
            "named": self.named, "caption": self.caption,
            "order": self.order, "refusals": self.refusals, "cycle": self.cycle,
        })
    }

    fn of_violation(explanation: &Explanation, sources: Option<&Sources>, shown: &[usize]) -> Self {
        let (core, dead_end) = (explanation.original_calls(), &explanation.dead_end);
        let id = |index: usize| core[index].filter(|id| shown.binary_search(id).is_ok());
        let in_order = |(number, (index, state)): (usize, &(usize, String))| {
            let completion =
                explanation.core().calls()[*index].is_pending().then(|| "takes effect".into());
            Some(step(id(*index)?, number, &text::escape(state), completion))
        };
        let refusal = |(index, why): &(usize, String)| Some((id(*index)?, text::escape(why)));
        let link = |link: &WordedLink| {
            let (number, kind, words) = (link.from + 1, link.kind, text::escape(&link.words));
            Some(json!({ "call": id(link.from)?, "number": number, "kind": kind, "words": words }))
        };
        // Beside a cycle, how far an order gets would only distract.
        let most = if explanation.cycle.is_empty() { usize::MAX } else { 0 };
        let size = format!("the core has {}", text::core_size(explanation));
        let found = if dead_end.is_longest { "" } else { " found" };
        let first_state = text::escape(&dead_end.first_state);
        Self {
            condition: explanation.subject(),
            verdict: "violated",
            finding: explanation.finding(),
            reason: text::escape(explanation.reason()),
            remarks: [&size]
                .into_iter()
                .chain(&explanation.remarks)
                .map(|remark| text::escape(remark))
                .collect(),
            hints: explanation
                .hints()
                .iter()
                .map(|hint| text::escape(&text::hint(hint, sources)))
                .collect(),
            core: (0..core.len()).filter_map(id).collect(),
            culprit: explanation.culprit.and_then(id),
            named: explanation.named.iter().copied().filter_map(id).collect(),
            caption: match explanation.level {
                Some(_) => String::new(),
                None => format!(
                    "The longest legal order{found} of the core, from the state {first_state}"
                ),
            },
            order: (1..).zip(&dead_end.order).take(most).filter_map(in_order).collect(),
            refusals: dead_end.refusals.iter().take(most).filter_map(refusal).collect(),
            cycle: explanation.cycle.iter().filter_map(link).collect(),
        }
    }
}

/// Runs the witness's order as far as the last call that is shown, following every possible state.
fn replay<S: Spec>(page: &Page<'_, S>, witness: &Witness<S::Ret>, shown: &[usize]) -> Vec<Json> {
    let (spec, is_shown) = (page.spec, |index: &usize| shown.binary_search(index).is_ok());
    let completions: foldhash::HashMap<usize, &S::Ret> =
        witness.extension().iter().map(|(invoked, result)| (*invoked, result)).collect();
    let mut order = witness.order(page.history);
    order.truncate(order.iter().rposition(is_shown).map_or(0, |last| last + 1));
    let (mut states, mut steps) = (vec![spec.init()], Vec::new());
    for (number, index) in (1..).zip(order) {
        let call = &page.history.calls()[index];
        let Some(result) = call.result().or_else(|| completions.get(&call.invoked()).copied())
        else {
            break;
        };
        let after = |state| spec.step_giving(state, call.op(), result);
        states = states.into_iter().flat_map(after).collect();
        if states.len() > 1 {
            states = states.into_iter().collect::<indexmap::IndexSet<_>>().into_iter().collect();
        }
        let Some(state) = states.first().filter(|_| is_shown(&index)) else { continue };
        let others = if states.len() > 1 {
            format!(", or {} more", states.len() - 1)
        } else {
            String::new()
        };
        let completion = call.is_pending().then(|| match spec.describe_result(call.op(), result) {
            Some(result) => {
                format!("takes effect, and gives {}", text::escape(&phrase::brief(&result)))
            }
            None => "takes effect".into(),
        });
        let state = text::escape(&phrase::state(state)) + &others;
        steps.push(step(index, number, &state, completion));
    }
    steps
}
