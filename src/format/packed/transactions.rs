//! The transactions on tapes, in the form that their dependency graph is made of.

use histcheck_core::internal::decode::txn::APPEND;
use histcheck_core::internal::isolation::{Fate, Lowering, SMALL, Transactions};
use histcheck_core::internal::{NEVER, READ, WRITE};

use super::tapes::{Tapes, Workload};
use crate::Value;
use crate::format::entry::EntryKind;
use crate::format::syntax::edn::marks::{self, Word};
use crate::format::tape::{self, ABSENT, NULL, Token, View};
use crate::format::{SpecName, names};
use crate::spec::Header;

#[derive(Clone, Copy, PartialEq)]
enum Verb {
    Read,
    Write,
    Append,
}

/// One access, as a tape has it.
#[derive(Clone, Copy)]
struct Triple<'a> {
    verb: Verb,
    key: Token,
    /// One token, or the items of an array.
    values: &'a [Token],
    is_array: bool,
}

/// Goes over the accesses of one event.
struct Triples<'a> {
    tape: &'a View<'a>,
    /// For each of the tape's other values.
    verbs: &'a [Option<Verb>],
    left: usize,
    tokens: &'a [Token],
}

impl<'a> Triples<'a> {
    #[inline]
    fn new(tape: &'a View<'a>, verbs: &'a [Option<Verb>], value: Token) -> Option<Self> {
        let (&first, tokens) = tape.array(value)?.split_first()?;
        Some(Self { tape, verbs, left: tape::length(first)?, tokens })
    }

    /// `None` if the next item is no access. An array within a list is refused when it is numbered.
    #[inline]
    fn take(&mut self) -> Option<Triple<'a>> {
        let (&[first, verb, key, value], rest) = self.tokens.split_first_chunk()?;
        (tape::length(first)? == 3).then_some(())?;
        let (verb, length) = (self.verbs[tape::other(verb)?]?, tape::length(value));
        let (items, rest) = rest.split_at_checked(length.unwrap_or(0))?;
        let values = if length.is_some() { items } else { &self.tokens[3..4] };
        (self.tokens, self.left) = (rest, self.left - 1);
        Some(Triple { verb, key, values, is_array: length.is_some() })
    }
}

struct Numbering {
    lowering: Lowering,
    /// The verb of all accesses that are no reads.
    change: Verb,
    /// Whether the texts so far were keywords. With strings beside them, each would have to be spelt.
    has_keywords: Option<bool>,
    list: Vec<u32>,
}

fn verbs(tape: &View<'_>) -> Vec<Option<Verb>> {
    let verb = |value: &Value| {
        let name = value.as_str()?.trim_start_matches(['\0', ':']);
        let verbs = [(READ, Verb::Read), (WRITE, Verb::Write), (APPEND, Verb::Append)];
        verbs.into_iter().find(|it| names::is_among(name, it.0)).map(|it| it.1)
    };
    tape.others.iter().map(verb).collect()
}

impl Tapes {
    /// `None` unless each key and value is an integer or a
    /// text, and each return plainly repeats its invocation.
    pub fn transactions(&self, header: &Header) -> Option<Transactions> {
        let tapes = (self.workload == Some(Workload::Transactions)).then(|| self.views())?;
        let verbs = Vec::from_iter(tapes.iter().map(verbs));
        let triples =
            |block: usize, value: Token| Triples::new(&tapes[block], &verbs[block], value);
        let (mut find, mut find_end) = (self.finder(), self.finder());
        let change = self.calls.iter().find_map(|&[invoked, _]| {
            let (block, row) = find(invoked);
            let mut asked = triples(block, row.value)?;
            (0..asked.left)
                .map_while(|_| asked.take())
                .map(|it| it.verb)
                .find(|&verb| verb != Verb::Read)
        })?;
        let mut numbering = Numbering {
            lowering: self.lowering(header, change)?,
            change,
            has_keywords: None,
            list: Vec::new(),
        };
        for &events @ [invoked, ended] in &self.calls {
            let ((block, row), end) = (find(invoked), (ended != NEVER).then(|| find_end(ended)));
            let fate = match end.map(|it| it.1.step) {
                Some(EntryKind::Return) => Fate::Returned,
                Some(EntryKind::Fail) => Fate::Failed,
                Some(EntryKind::BoundedInfo) => Fate::Bounded,
                _ => Fate::Pending,
            };
            let given = match end.filter(|it| fate == Fate::Returned && it.1.value != ABSENT) {
                Some((block, end)) => Some(triples(block, end.value)?),
                None => None,
            };
            numbering.lowering.begin(row.thread, fate, events, events);
            numbering.add(triples(block, row.value)?, given, fate)?;
        }
        Some(numbering.lowering.finish((0..self.running.len()).map(Value::from).collect()))
    }

    fn lowering(&self, header: &Header, change: Verb) -> Option<Lowering> {
        let has_lists = change == Verb::Append;
        let fits = |name: SpecName| {
            if has_lists { &["list-append"][..] } else { &["map", "register"] }
                .contains(&name.name())
        };
        let is_plain = header.spec.as_ref().is_none_or(|name| name.parse().is_ok_and(fits))
            && header.init.as_ref().is_none_or(|init| !has_lists && init.as_i64().is_some())
            && header.init_by_key.is_none()
            && header.capacity.is_none();
        is_plain.then(|| Lowering::new(self.calls.len(), has_lists, header.clone()))
    }
}

impl Numbering {
    /// Adds the accesses that were `asked`, with what the return has `given` for the reads.
    #[inline]
    fn add(
        &mut self,
        mut asked: Triples<'_>,
        mut given: Option<Triples<'_>>,
        fate: Fate,
    ) -> Option<()> {
        given.as_ref().is_none_or(|given| given.left == asked.left).then_some(())?;
        while asked.left > 0 {
            let access = asked.take()?;
            let key = self.number(asked.tape, access.key)?;
            let written = self.written(asked.tape, access)?;
            if let Some(value) = written {
                self.lowering.write(key, value).then_some(())?;
            }
            let Some(given) = &mut given else {
                (written.is_some() || fate != Fate::Returned).then_some(())?;
                continue;
            };
            let answer = given.take()?;
            (self.number(given.tape, answer.key)? == key).then_some(())?;
            if written.is_some() || answer.verb != Verb::Read {
                (self.written(given.tape, answer)? == written).then_some(())?;
            } else {
                self.read(key, given.tape, answer)?;
            }
        }
        Some(())
    }

    /// The inner `None` is for a read that has no result yet.
    #[inline]
    fn written(&mut self, tape: &View<'_>, access: Triple<'_>) -> Option<Option<u32>> {
        match (access.verb, access.values) {
            _ if access.is_array => None,
            (Verb::Read, _) => Some(None),
            (verb, &[value]) if verb == self.change && value != NULL => {
                self.number(tape, value).map(Some)
            }
            _ => None,
        }
    }

    #[inline]
    fn read(
        &mut self,
        key: u32,
        tape: &View<'_>,
        Triple { values, is_array, .. }: Triple<'_>,
    ) -> Option<()> {
        let has_lists = self.change == Verb::Append;
        let values = if has_lists && !is_array && values == [NULL] {
            &[]
        } else {
            (has_lists == is_array).then_some(values)?
        };
        if values.iter().fold(0, |all, token| all | token) < SMALL {
            self.lowering.read(key, values);
            return Some(());
        }
        self.list.clear();
        for &token in values {
            let number = self.number(tape, token)?;
            self.list.push(number);
        }
        self.lowering.read(key, &self.list);
        Some(())
    }

    #[inline]
    fn number(&mut self, tape: &View<'_>, token: Token) -> Option<u32> {
        if token < SMALL { Some(token) } else { self.number_slowly(tape, token) }
    }

    fn number_slowly(&mut self, tape: &View<'_>, token: Token) -> Option<u32> {
        let mut value = tape.value(token).filter(|_| tape::length(token).is_none())?;
        if let Some(text) = value.as_str() {
            let keyword = marks::as_name(&value).filter(|it| matches!(it.0, Word::Keyword));
            let is_keyword = keyword.is_some();
            (*self.has_keywords.get_or_insert(is_keyword) == is_keyword).then_some(())?;
            (is_keyword || !text.starts_with('\0')).then_some(())?;
            value = keyword.map(|it| it.1.into()).unwrap_or(value);
        } else if value.as_i64().is_none() && !value.is_null() {
            return None;
        }
        Some(self.lowering.number(value))
    }
}
