//! A cycle of transactions on lists, each of which must come before the next.
//!
//! | link | from a transaction that | to one that |
//! |---|---|---|
//! | ww | appended a value | appended a value that a read has after it |
//! | wr | appended a value | read it |
//! | rw | read a list | appended a value that the list lacks |
//! | realtime, process | returned | the condition puts after it |
//!
//! A cycle is named by its weakest links, so the one that is given has the fewest of those: first
//! the fewest that rest on time, then of rw, then of wr.

use super::lists::Lists;
use super::{Basis, Reason};
use crate::Condition;
use crate::explain::candidate::CallRef;
use crate::explain::phrase::{self, brief};

/// Why one call of a cycle must come before the next.
#[derive(Clone, Debug)]
pub(crate) struct Link {
    /// The call's index in the core.
    pub from: usize,
    /// Such as "rw".
    pub kind: &'static str,
    /// Such as "#2 read key 1 without 7, which #1 appended".
    pub words: String,
}

/// From the strongest to the weakest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Kind {
    WriteWrite,
    WriteRead,
    ReadWrite,
    Order,
}

impl Kind {
    /// More than that of any cycle of stronger links, since a core with a pattern is small.
    fn weight(self) -> u64 {
        1 << (10 * self as u32)
    }
}

/// The strongest link from each call to each other, by their places in the core.
struct Links<'a> {
    lists: &'a Lists<'a>,
    between: Vec<Vec<Option<(Kind, String)>>>,
}

pub(super) fn find(lists: &Lists<'_>) -> Option<Reason> {
    if !lists.has_distinct_appends() {
        return None;
    }
    let (case, links) = (lists.case, Links::new(lists));
    let places = links.lightest_cycle()?;
    let order = if case.failing.condition() == Condition::Sc { "process" } else { "realtime" };
    let (mut cycle, mut kinds) = (Vec::new(), Vec::new());
    for (&from, &to) in places.iter().zip(places.iter().cycle().skip(1)) {
        let (kind, words) = links.between[from][to].clone()?;
        kinds.push(kind);
        let kind = ["ww", "wr", "rw", order][kind as usize];
        cycle.push(Link { from: case.index_of[from], kind, words });
    }
    let count = |kind: Kind| kinds.iter().filter(|&&other| other == kind).count();
    let mut pairs = kinds.iter().zip(kinds.iter().cycle().skip(1));
    let has_adjacent_overwrites = pairs.any(|pair| pair == (&Kind::ReadWrite, &Kind::ReadWrite));
    let anomaly = match (count(Kind::ReadWrite), count(Kind::WriteRead)) {
        (0, 0) => "G0",
        (0, _) => "G1c",
        (1, _) => "G-single",
        _ if has_adjacent_overwrites => "G2",
        _ => "G-nonadjacent",
    };
    let suffix = if count(Kind::Order) > 0 { format!("-{order}") } else { String::new() };
    let on_thread = |&place: &usize| {
        let thread = phrase::thread(case.whole.thread(case.core[place]));
        format!("{} on thread {thread}", links.number(place))
    };
    let names =
        histcheck_text::english::listed(&places.iter().map(on_thread).collect::<Vec<_>>(), "and");
    let words: Vec<&str> = cycle.iter().map(|link| &*link.words).collect();
    let sentence =
        format!("{anomaly}{suffix}: the txns {names} form a cycle: {}", words.join("; "));
    // A read that missed something is the likeliest to be at fault.
    let culprit = places[kinds.iter().position(|&kind| kind == Kind::ReadWrite).unwrap_or(0)];
    Some(Reason { cycle, ..Reason::new(sentence, case.core[culprit], Basis::Conflict) })
}

impl<'a> Links<'a> {
    fn new(lists: &'a Lists<'a>) -> Self {
        let (whole, calls) = (lists.case.whole, lists.case.core.len());
        let mut links = Self { lists, between: vec![vec![None; calls]; calls] };
        for read in &lists.reads {
            let key = brief(&read.key);
            let appender = |value| lists.append_of(&read.key, value).map(|append| append.call);
            let seen: Vec<_> =
                read.list.iter().filter_map(|it| Some((appender(it)?, brief(it)))).collect();
            for (place, (writer, value)) in seen.iter().enumerate() {
                links.add(*writer, read.call, Kind::WriteRead, |writer, reader| {
                    format!("{writer} appended {value} to key {key}, and {reader} read it")
                });
                for (next, later) in &seen[place + 1..] {
                    links.add(*writer, *next, Kind::WriteWrite, |first, next| {
                        format!(
                            "{first} appended {value} to key {key} before {next} appended {later}"
                        )
                    });
                }
            }
            let on_key = lists.appended.iter().filter(|(_, other, _)| *other == read.key);
            for (writer, _, value) in on_key.filter(|(.., value)| read.place_of(value).is_none()) {
                links.add(read.call, *writer, Kind::ReadWrite, |reader, writer| {
                    format!(
                        "{reader} read key {key} without {}, which {writer} appended",
                        brief(value)
                    )
                });
            }
        }
        let all = || lists.case.core.iter().map(|call| whole.call_at(call.index));
        for (first, second) in all().flat_map(|first| all().map(move |second| (first, second))) {
            if whole.precedes(first, second) {
                links.add(first, second, Kind::Order, |first, second| {
                    format!("{first} returned before {second} began")
                });
            }
        }
        links
    }

    /// Such as "#2", as the core's calls are listed.
    fn number(&self, place: usize) -> String {
        format!("#{}", self.lists.case.index_of[place] + 1)
    }

    /// `words` gets the numbers of the two calls.
    ///
    /// A link out of a pending call shows that a read has its value. So one that is on a cycle did
    /// take effect.
    fn add(
        &mut self,
        from: CallRef,
        to: CallRef,
        kind: Kind,
        words: impl Fn(&str, &str) -> String,
    ) {
        let place =
            |call: CallRef| self.lists.case.core.iter().position(|it| it.index == call.index);
        let Some((from, to)) = place(from).zip(place(to)).filter(|(from, to)| from != to) else {
            return;
        };
        if self.between[from][to].as_ref().is_none_or(|(known, _)| kind < *known) {
            self.between[from][to] = Some((kind, words(&self.number(from), &self.number(to))));
        }
    }

    /// The places on it, from the first. This is Floyd and Warshall's algorithm.
    fn lightest_cycle(&self) -> Option<Vec<usize>> {
        // For each two places, the weight of the lightest path and its first step.
        let direct =
            |(to, link): (usize, &Option<(Kind, String)>)| Some((link.as_ref()?.0.weight(), to));
        let mut paths: Vec<Vec<Option<(u64, usize)>>> =
            self.between.iter().map(|row| row.iter().enumerate().map(direct).collect()).collect();
        let places = 0..paths.len();
        for via in places.clone() {
            for (from, to) in
                places.clone().flat_map(|from| places.clone().map(move |to| (from, to)))
            {
                if let (Some((there, step)), Some((onward, _))) = (paths[from][via], paths[via][to])
                    && paths[from][to].is_none_or(|(known, _)| there + onward < known)
                {
                    paths[from][to] = Some((there + onward, step));
                }
            }
        }
        let (_, start) = places.filter_map(|place| Some((paths[place][place]?.0, place))).min()?;
        let next = |&place: &usize| Some(paths[place][start]?.1).filter(|&next| next != start);
        Some(std::iter::successors(Some(start), next).collect())
    }
}
