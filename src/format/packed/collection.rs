//! The calls to a collection on tapes, as the [rows](super::rows) that a monitor can take.

use histcheck_core::internal::isolation::SMALL;
use histcheck_core::internal::{NEVER, parallel};

use super::rows::{EMPTY, PackedKind, Rows};
use super::tapes::{Tapes, Workload};
use crate::format::entry::ValueRole;
use crate::format::tape::{ABSENT, NULL};

impl Tapes {
    /// `None` unless all the calls returned, each with one integer or with none.
    pub(super) fn rows(&self) -> Option<Rows> {
        let has_only_calls = self.event_count() == 2 * self.calls.len();
        let views = (self.workload == Some(Workload::Collection) && has_only_calls)
            .then(|| self.views())?;
        let shares = parallel::map_each(parallel::shares(self.calls.len(), usize::MAX), |share| {
            let (mut find, mut find_end) = (self.finder(), self.finder());
            let mut calls = Vec::with_capacity(share.len());
            for &[invoked, ended] in &self.calls[share] {
                let (block, call) = find(invoked);
                let (end_block, end) = (ended != NEVER).then(|| find_end(ended))?;
                let (role, token, block_of_value) = match (call.value, end.value) {
                    (NULL | ABSENT, result) => (ValueRole::Result, result, end_block),
                    (argument, NULL | ABSENT) => (ValueRole::Argument, argument, block),
                    (argument, result) if argument < SMALL && argument == result => {
                        (ValueRole::Echo, argument, block)
                    }
                    _ => return None,
                };
                let value = match token {
                    ..SMALL => token.into(),
                    NULL => EMPTY,
                    _ => views[block_of_value].value(token)?.as_i64().filter(|&it| it != EMPTY)?,
                };
                calls.push((
                    PackedKind::new(self.blocks[block].names[call.name as usize], role, value).0,
                    value,
                ));
            }
            Some(calls)
        });
        let mut rows = Rows::default();
        for calls in shares {
            let calls = calls?;
            rows.kinds.extend(calls.iter().map(|call| call.0)).ok()?;
            rows.values.extend(calls.iter().map(|call| call.1)).ok()?;
        }
        rows.events = self.calls.clone();
        Some(rows)
    }
}
