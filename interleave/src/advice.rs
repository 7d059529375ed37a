//! Finds orderings that would have prevented a race or a stale load, by trying them in the model.
//!
//! It makes every atomic step of the failing execution SeqCst. If the schedule then passes, it takes
//! each line back as far as it can.

use std::sync::atomic::Ordering::{self, AcqRel, Acquire, Release, SeqCst};
use std::time::Duration;

use histcheck_runtime::memory::at_least;
use histcheck_runtime::{Fault, Kind, Plan, Record, Site};

use crate::symbols::Symbols;
use crate::trace::Source;
use crate::{Deadline, Executor, Failed, Found, Halt, Program, steps};

const BUDGET: Duration = Duration::from_secs(3);

/// The steps that one operation in the source has taken.
struct Line {
    source: Source,
    is_in_another_crate: bool,
    kind: Kind,
    ordering: Ordering,
    sites: Vec<Site>,
    added: Option<Ordering>,
}

/// A sentence, if the failure is one that orderings can cause.
pub(crate) fn stronger_orderings<P: Program>(
    executor: &mut Executor<'_, P>,
    found: &Found<P::Failure>,
) -> Option<String> {
    let is_race = matches!(found.fault, Some(Fault::Race { .. }));
    // Each try that stops would leave threads behind.
    if !(is_race || found.record.events.iter().any(|event| event.is_stale)) {
        return None;
    }
    let mut lines = lines(&mut executor.session.symbols, &found.record);
    let deadline = Deadline::after(BUDGET);
    let mut passes = |lines: &[Line]| {
        let added = lines.iter().filter_map(|line| Some((&line.sites, line.added?)));
        let strengthened =
            added.flat_map(|(sites, added)| sites.iter().map(move |&site| (site, added)));
        let plan = Plan { strengthened: strengthened.collect(), ..found.plan.clone() };
        match executor.execute(found.failure.input(), &plan) {
            Ok(()) => Some(true),
            Err(Halt::Found(_)) => Some(false),
            Err(Halt::Unknown(..)) => None,
        }
    };
    // An object that does not fail the same way twice proves nothing by passing.
    if passes(&[])? {
        return None;
    }
    if !passes(&lines)? {
        return Some(
            "No ordering is to blame: the schedule fails with every step SeqCst too.".into(),
        );
    }
    for trials in [&[None][..], &[Some(Acquire), Some(Release), Some(AcqRel)]] {
        for index in
            (0..lines.len()).filter(|&index| lines[index].added.is_some()).collect::<Vec<_>>()
        {
            for &added in trials {
                lines[index].added = added;
                if deadline.has_passed() {
                    return None;
                } else if passes(&lines)? {
                    break;
                }
                lines[index].added = Some(SeqCst);
            }
        }
    }
    let changes = Vec::from_iter(lines.iter().filter_map(Line::change));
    (!changes.is_empty() && !passes(&[])? && passes(&lines)?)
        .then(|| format!("Tried in the model: this schedule passes if {}.", changes.join(", and ")))
}

/// Those within other crates come first, so that they are the first to be taken back.
fn lines(symbols: &mut Symbols, record: &Record) -> Vec<Line> {
    let mut lines: Vec<Line> = Vec::new();
    for event in record.events.iter().filter(|event| !event.is_standard) {
        let Some(ordering) = event.ordering.filter(|&ordering| ordering != SeqCst) else {
            continue;
        };
        let place = symbols.place(record.stack(event.frames));
        let Some(source) = place.source else { continue };
        let kind = if event.kind == Kind::SpuriousCas { Kind::FailedCas } else { event.kind };
        match lines.iter_mut().find(|line| line.source == source) {
            Some(line) if line.sites.contains(&event.site) => {}
            Some(line) => line.sites.push(event.site),
            None => {
                let (is_in_another_crate, sites) = (place.caller.is_some(), vec![event.site]);
                lines.push(Line {
                    source,
                    is_in_another_crate,
                    kind,
                    ordering,
                    sites,
                    added: Some(SeqCst),
                });
            }
        }
    }
    lines.sort_by_key(|line| !line.is_in_another_crate);
    lines
}

impl Line {
    fn change(&self) -> Option<String> {
        let failing = if self.kind == Kind::FailedCas { "failing " } else { "" };
        let (verb, ordering) = (steps::verb(self.kind), at_least(self.ordering, self.added?));
        Some(format!("the {failing}{verb} at {} is {ordering:?}", self.source))
    }
}
