//! Puts calls that get nowhere in words, and marks the steps that show it.

use std::ops::Range;

use histcheck_runtime::{Event, Fault, Kind, Moment, Sign, Stuck, members};
use histcheck_text::english::{count, listed};

use crate::explain::Words;
use crate::steps::Marked;
use crate::trace::thread_name;
use crate::{Finding, Session};

/// Of a longer cycle, only the first and the last step are marked.
const MOST_MARKED: usize = 32;

impl Session<'_> {
    /// Makes calls of the last execution its finding. That has no text until it is given its lines.
    pub fn blame<V>(&mut self, stuck: Stuck) -> Finding<V> {
        self.fault = Some(Fault::Stuck(stuck));
        finding(stuck, String::new())
    }

    /// What the calls do, with their lines.
    pub fn describe(&mut self, stuck: Stuck, callers: usize) -> String {
        Words::new(self.host.record(), callers, &mut self.symbols).stuck(stuck)
    }
}

pub(crate) fn finding<V>(stuck: Stuck, text: String) -> Finding<V> {
    match stuck.sign {
        Sign::Overrun(_) => Finding::NotWaitFree(text),
        _ if stuck.threads.is_power_of_two() => Finding::NotObstructionFree(text),
        _ => Finding::NotLockFree(text),
    }
}

impl Words<'_> {
    pub fn stuck(&mut self, stuck: Stuck) -> String {
        let (events, first) = (&self.record.events, stuck.threads.trailing_zeros() as u8);
        let own = |range: Range<usize>| {
            range.filter(move |&index| events[index].thread == first && events[index].is_step())
        };
        let who = thread_name(self.callers, first.into());
        self.end = Some(stuck.end);
        match stuck.sign {
            Sign::Wait => {
                self.mark(Marked::Event(stuck.start), "only another thread can end this wait");
                format!("{who} waits{}{}", self.at_event(Some(stuck.start)), self.stopped(stuck))
            }
            Sign::Cycle => self.cycle(stuck) + &self.stopped(stuck),
            Sign::Count(steps) => {
                let (steps, at) =
                    (count(steps, "step"), self.at_event(own(0..stuck.end).next_back()));
                format!(
                    "no call returned in {steps}, and no cycle was seen; {who} may be stuck{at}, or in a long loop"
                )
            }
            Sign::Overrun(bound) => {
                let steps = Vec::from_iter(own(stuck.start..stuck.end));
                let visits =
                    |site| steps.iter().copied().filter(move |&index| events[index].site == site);
                // One turn of a loop shows what the others do.
                let mut sites = steps.iter().take(MOST_MARKED).map(|&index| events[index].site);
                let again = sites
                    .find(|&site| visits(site).count() > 2)
                    .and_then(|site| visits(site).nth(1));
                let shown = again.or(steps.last().copied());
                if let Some(shown) = shown {
                    let (text, left) =
                        ("this step is one too many".into(), own(shown + 1..stuck.end).count());
                    let text = if left == 0 {
                        text
                    } else {
                        format!("it starts again, and goes on for {}", count(left, "more step"))
                    };
                    self.mark(Marked::Event(shown), &text);
                    self.end = Some(shown + 1);
                }
                let place = if again.is_some() { ", in a loop" } else { ", the last" };
                format!(
                    "a call of {who} took more than {}{place}{}",
                    count(bound, "step"),
                    self.at_event(shown)
                )
            }
        }
    }

    /// Shows the first turn in which the steps are those of the cycle.
    fn cycle(&mut self, Stuck { threads, mut start, mut end, .. }: Stuck) -> String {
        let events = &self.record.events;
        let is_of_the_heap = |it: &Event| matches!(it.kind, Kind::Alloc | Kind::Free);
        let key = |it: &Event| {
            (
                it.thread,
                it.kind,
                it.site,
                (!is_of_the_heap(it)).then_some(it.address),
                it.read,
                it.written,
            )
        };
        while start > 0 && start < end && key(&events[start - 1]) == key(&events[end - 1]) {
            (start, end) = (start - 1, end - 1);
        }
        let steps = Vec::from_iter((start..end).filter(|&index| events[index].is_step()));
        for (place, &index) in steps.iter().enumerate() {
            let text = match (place == 0, place + 1 == steps.len()) {
                (true, true) => "this step repeats for ever",
                (true, false) => "the cycle starts here",
                (false, true) => "the cycle ends here, and all is as at its start",
                (false, false) if steps.len() <= MOST_MARKED => "",
                (false, false) => continue,
            };
            self.mark(Marked::Event(index), text);
        }
        self.end = Some(end);
        let loops = members(threads).map(|thread| {
            let own = || steps.iter().copied().filter(|&index| events[index].thread == thread);
            // A back-off's yield says less than what the loop looks at.
            let first = own().find(|&index| events[index].address != 0).or_else(|| own().next());
            (thread_name(self.callers, thread.into()), self.at_event(first))
        });
        match &Vec::from_iter(loops)[..] {
            [(who, at)] => format!("{who} goes round a loop for ever{at}"),
            loops => {
                let loops = Vec::from_iter(loops.iter().map(|(who, at)| format!("{who}{at}")));
                format!("{} can keep each other in their loops for ever", listed(&loops, "and"))
            }
        }
    }

    /// The other threads that were preempted with steps left to take.
    fn stopped(&mut self, stuck: Stuck) -> String {
        let (before, after) = self.record.events.split_at(stuck.end);
        let others = before.iter().fold(0, |set, event| set | 1 << event.thread) & !stuck.threads;
        let stopped = members(others).filter_map(|thread| {
            let last = before.iter().rposition(|event| event.thread == thread);
            let preempted = last.filter(|&last| before[last].kind == Kind::Preempted)?;
            let next = after.iter().find(|event| {
                event.thread == thread && (event.is_step() || event.kind == Kind::Invoke)
            });
            let frames = next.filter(|next| next.is_step())?.frames;
            let moment = Moment { thread, event: preempted as u32 + 1, frames };
            self.mark(Marked::Moment(moment, "stop", None), "it stops for good");
            Some(format!(
                "{} is stopped{}",
                thread_name(self.callers, thread.into()),
                self.at(frames)
            ))
        });
        match &Vec::from_iter(stopped)[..] {
            [] => String::new(),
            stopped => format!(", while {}", listed(stopped, "and")),
        }
    }

    fn at_event(&mut self, index: Option<usize>) -> String {
        index.map_or(String::new(), |index| self.at(self.record.events[index].frames))
    }
}
