//! *Trimming*: dropping values from the calls that name many at once.
//!
//! **Idea.** A read of a whole set or list, or a drain, depends on the add of every value that it has,
//! and a transaction on the write of every value that it reads. So it is not enough to drop calls.
//! This step keeps a few values, and strikes the others out of every call.
//!
//! ```text
//! history  add(1)  add(2)  add(3)  read → [1, 3]
//! kept             add(2)          read → []
//! ```
//!
//! **Why it is right.** A legal run stays legal when it is trimmed, so if the trimmed history is
//! violated, so is the whole. Strike a value out of a legal run: the calls that add or remove just it,
//! its appends in transactions, and its place in every result. After each call the object holds what it
//! held before, less that value, and in the same order. So each result that is left is right. The
//! values that the object starts with cannot be struck. A call that may take any value stays, and is
//! left out of the run if it is pending and took a struck one. One that changes nothing may go. A count
//! or a full queue's refusal could become wrong, so those always go.
//!
//! In a map, a value is struck at one key: its writes there, and the reads that saw it. Each read that
//! is left still has the write that it saw, and no other write has come between them. That needs
//! every call to be made of plain reads and writes.
//!
//! **Cost.** For each value that is kept, a number of checks that is logarithmic in the values.
//!
//! **Source.** Our own.

use super::shrinker::{Shrinker, gallop};
use crate::explain::candidate::CallRef;
use crate::explain::failing_history::{FailingHistory, Typed};
use crate::interner::Interner;
use crate::spec::family::ObjectKind;
use crate::spec::meaning::{Kept, Leaves, Meaning, Sees, Touch};
use crate::spec::shape::{Act, ListAct};
use crate::{Spec, Value};

/// A value with its key in a map or of a list, and otherwise with null.
type KeyedValue = (Value, Value);

/// What one call has to do with the values.
#[derive(Default)]
struct Mention {
    /// The call stays if one of these values does.
    stays_for: Vec<KeyedValue>,
    seen: Vec<KeyedValue>,
    role: Role,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Role {
    /// It stays only for those values.
    #[default]
    Follows,
    /// It looks at the whole object, and so also stays if it is a root.
    SeesAll,
    /// It may take any value, and always stays.
    TakesAny,
}

/// The values that some roots name, and the calls that can stay for them.
pub(super) struct Trimming {
    /// First the initial ones, and then the likeliest to matter.
    values: Interner<KeyedValue>,
    initial: u32,
    /// Each with the values that keep it, or `None` if it always stays.
    calls: Vec<(CallRef, Option<Vec<u32>>)>,
}

/// Finds few values that the violation needs, if the candidate has a call that can be trimmed.
pub(super) fn trim<S: Spec>(failing: &mut Typed<'_, S>, shrinker: &mut Shrinker, suspects: &[u32]) {
    if shrinker.is_spent() || !failing.can_trim(&shrinker.best) {
        return;
    }
    let is_suspect = |call: CallRef| suspects.binary_search(&call.index).is_ok();
    let choices_of_roots: [&dyn Fn(CallRef) -> bool; 2] = [&is_suspect, &|_| true];
    for is_root in choices_of_roots {
        let Some(trimming) = Trimming::new(failing, &shrinker.best, is_root) else { return };
        let mut suffice = |values: &[u32]| {
            failing.kept = Some(trimming.kept(values));
            shrinker.is_violated(failing, &trimming.candidate(values))
        };
        let all: Vec<u32> = trimming.choices().collect();
        if suffice(&all) {
            let needed = fewest(all, &mut suffice);
            (failing.kept, shrinker.best) =
                (Some(trimming.kept(&needed)), trimming.candidate(&needed));
            return;
        }
        failing.kept = None;
        if shrinker.is_spent() {
            return;
        }
    }
}

/// Some of the `values`, which suffice, that suffice too. The earlier ones are preferred.
fn fewest(mut values: Vec<u32>, suffice: &mut dyn FnMut(&[u32]) -> bool) -> Vec<u32> {
    let mut needed = Vec::new();
    while !values.is_empty() && !suffice(&needed) {
        let last = gallop(values.len(), |last| suffice(&[&needed, &values[..=last]].concat()));
        if last == values.len() {
            // Time is up, and these are the last that were seen to suffice.
            return [needed, values].concat();
        }
        needed.push(values[last]);
        values.truncate(last);
    }
    needed
}

impl Trimming {
    /// `None` if what some call does is not known.
    pub fn new(
        failing: &dyn FailingHistory,
        candidate: &[CallRef],
        is_root: &dyn Fn(CallRef) -> bool,
    ) -> Option<Self> {
        let mut values = Interner::default();
        for value in failing.initial().as_array().unwrap_or_default() {
            values.number((Value::NULL, value.clone()));
        }
        let initial = values.len() as u32;
        let roots = || candidate.iter().copied().filter(|&call| is_root(call));
        for part in [|it: Mention| it.stays_for, |it: Mention| it.seen] {
            for root in roots() {
                part(Mention::of(failing.kind(), failing.meaning(root))?)
                    .into_iter()
                    .for_each(|it| _ = values.number(it));
            }
        }
        let mut calls = Vec::new();
        for &call in candidate.iter().filter(|&&call| is_root(call) || !failing.is_read_only(call))
        {
            // A transaction's appends are known without its reads, which may be long.
            let returns = call.returns && failing.kind() != ObjectKind::Lists;
            let Mention { stays_for, role, .. } =
                Mention::of(failing.kind(), failing.meaning(CallRef { returns, ..call }))?;
            let stays_for: Vec<u32> =
                stays_for.iter().filter_map(|entry| values.find(entry)).collect();
            if role == Role::TakesAny || (role == Role::SeesAll && is_root(call)) {
                calls.push((call, None));
            } else if !stays_for.is_empty() {
                calls.push((call, Some(stays_for)));
            }
        }
        Some(Self { values, initial, calls })
    }

    /// The values that may be struck.
    pub fn choices(&self) -> impl Iterator<Item = u32> {
        self.initial..self.values.len() as u32
    }

    pub fn kept(&self, chosen: &[u32]) -> Kept {
        Kept::new(
            (0..self.initial).chain(chosen.iter().copied()).map(|it| self.values.get(it).clone()),
        )
    }

    pub fn candidate(&self, chosen: &[u32]) -> Vec<CallRef> {
        let mut is_kept = vec![false; self.values.len()];
        (0..self.initial).chain(chosen.iter().copied()).for_each(|it| is_kept[it as usize] = true);
        let stays = |stays_for: &Vec<u32>| stays_for.iter().any(|&value| is_kept[value as usize]);
        self.calls
            .iter()
            .filter(|(_, stays_for)| stays_for.as_ref().is_none_or(stays))
            .map(|it| it.0)
            .collect()
    }
}

impl Mention {
    fn of(kind: ObjectKind, meaning: Meaning) -> Option<Self> {
        if kind == ObjectKind::Map {
            return Self::in_map(meaning);
        }
        let entry = |value: &Value| (Value::NULL, value.clone());
        let mut mention = Self::default();
        match meaning {
            Meaning::Collection { act: Act::RemoveAny | Act::Clear, .. } | Meaning::Clear(_) => {
                mention.role = Role::TakesAny;
            }
            Meaning::Collection { act: Act::Empty, .. } => mention.role = Role::SeesAll,
            Meaning::Collection { act, .. } => mention.stays_for.extend(act.value_ref().map(entry)),
            Meaning::Cell(touch) => mention.stays_for.push(entry(&touch.key)),
            Meaning::ReadsAllCells => {}
            Meaning::Drain(taken) => {
                (mention.stays_for, mention.role) =
                    (taken.iter().map(entry).collect(), Role::SeesAll);
            }
            Meaning::Members(seen) => {
                (mention.seen, mention.role) = (seen.iter().map(entry).collect(), Role::SeesAll);
            }
            Meaning::Lists(acts) => {
                mention.role = Role::SeesAll;
                for act in acts {
                    match act {
                        ListAct::Append(key, value) => mention.stays_for.push((key, value)),
                        ListAct::Read(key, list) => {
                            mention.seen.extend(list.into_iter().rev().map(|it| (key.clone(), it)));
                        }
                    }
                }
            }
            _ => return None,
        }
        Some(mention)
    }

    fn in_map(meaning: Meaning) -> Option<Self> {
        if matches!(meaning, Meaning::ReadsAllCells) {
            return Some(Self::default());
        }
        if matches!(meaning, Meaning::Impossible) {
            return None;
        }
        let mut stays_for = Vec::new();
        for Touch { key, sees, leaves, .. } in meaning.touches()? {
            match (sees, leaves) {
                (Sees::Value(value), Leaves::Same) | (Sees::Nothing, Leaves::Value(value)) => {
                    stays_for.push((key, value))
                }
                (Sees::Nothing, Leaves::Same) => {}
                _ => return None,
            }
        }
        Some(Self { stays_for, ..Self::default() })
    }
}
