//! What the whole history does to the cells of a core.
//!
//! A *cell* holds one value at a time. A register is one, and so is each key of a map. A lock is a
//! cell that holds whether it is taken, and a set has one for each member: whether it is present.

use foldhash::fast::RandomState;
use indexmap::IndexMap;

use super::candidate::CallRef;
use super::whole::Whole;
use crate::Value;
use crate::spec::family::ObjectKind;
use crate::spec::meaning::{Leaves, Meaning, Sees, Touch};

/// Each member that is asked about costs a pass over every read of the whole set.
const MAX_MEMBERS: usize = 8;

pub(super) struct CellHistory {
    /// Where there is a set or a lock for each key, that key.
    pub object: Option<Value>,
    /// A map's key, or a set's member.
    pub key: Value,
    pub initial: Value,
    /// Those of the calls that did not fail, in the order they were invoked.
    pub visits: Vec<CellVisit>,
}

/// What one call does to the cell, if it takes effect. A transaction may make several visits.
pub(super) struct CellVisit {
    pub call: CallRef,
    pub sees: Sees,
    pub leaves: Leaves,
}

impl CellVisit {
    /// The value that the call certainly found.
    pub fn found(&self) -> Option<&Value> {
        if let (Sees::Value(value), true) = (&self.sees, self.call.returns) {
            Some(value)
        } else {
            None
        }
    }
}

impl CellHistory {
    /// The cells that `calls` name, or `None` if what some call of the history does is not known.
    pub fn all_of(
        whole: &dyn Whole,
        calls: impl IntoIterator<Item = (CallRef, Meaning)>,
    ) -> Option<Vec<Self>> {
        let kind = whole.family().kind;
        let mut cells = IndexMap::<_, _, RandomState>::default();
        for (call, meaning) in calls {
            let keys: Vec<Value> = match meaning {
                Meaning::Members(seen) => seen.iter().take(MAX_MEMBERS).cloned().collect(),
                other => other.touches()?.into_iter().map(|touch| touch.key).collect(),
            };
            cells.extend(keys.into_iter().map(|key| ((whole.object_of(call), key), Vec::new())));
        }
        for call in whole.live_calls() {
            let meaning = whole.meaning(call);
            match meaning {
                Meaning::Impossible => return None,
                Meaning::ReadsAllCells => continue,
                Meaning::Members(seen) => {
                    let own = whole.object_of(call);
                    for ((_, member), visits) in cells.iter_mut().filter(|(cell, _)| cell.0 == own)
                    {
                        let sees = Sees::Value(seen.iter().any(|it| it == member).into());
                        visits.push(CellVisit { call, sees, leaves: Leaves::Same });
                    }
                    continue;
                }
                _ => {}
            }
            for Touch { key, sees, leaves, .. } in meaning.touches()? {
                if let Some(visits) = cells.get_mut(&(whole.object_of(call), key)) {
                    // The patterns count on knowing whether a call wrote.
                    if sees == Sees::OwnOrMissing {
                        return None;
                    }
                    visits.push(CellVisit { call, sees, leaves });
                }
            }
        }
        let cell = |((object, key), visits): ((Option<Value>, Value), _)| {
            let init =
                whole.init(if kind == ObjectKind::Map { Some(&key) } else { object.as_ref() });
            let initial = match kind {
                ObjectKind::Set { .. } => init.as_array().unwrap_or_default().contains(&key).into(),
                ObjectKind::Mutex => false.into(),
                _ => init,
            };
            Self { object, key, initial, visits }
        };
        Some(cells.into_iter().map(cell).collect())
    }

    pub fn visits_by(&self, call: CallRef) -> &[CellVisit] {
        let first = self.visits.partition_point(|visit| visit.call.index < call.index);
        let end = self.visits.partition_point(|visit| visit.call.index <= call.index);
        &self.visits[first..end]
    }

    /// The calls that replace the cell's value, or may, each with its new value.
    pub fn writes(&self) -> impl Iterator<Item = (CallRef, &Value)> {
        self.visits.iter().filter_map(|visit| match &visit.leaves {
            Leaves::Value(value) => Some((visit.call, value)),
            _ => None,
        })
    }
}
