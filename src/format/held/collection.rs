//! Held calls to a collection, as the [rows](crate::format::recording::rows) that a monitor can take.

use histcheck_core::internal::isolation::SMALL;
use histcheck_core::internal::{NEVER, Tables, parallel};

use super::Packed;
use crate::format::entry::ValueRole;
use crate::format::recording::rows::{EMPTY, PackedKind, Rows};
use crate::format::tape::{ABSENT, NULL};
use crate::format::{Recording, Sources};
use crate::spec::Reply;
use crate::{Checked, Checker, Condition, Value};

impl Packed<'_> {
    /// As [`Recording::confirm`], for calls that all returned, with a whole number or with none.
    pub fn confirm(
        &self,
        checker: &Checker,
        conditions: &[Condition],
    ) -> Option<Vec<Checked<Reply<Value>>>> {
        let rows = self.rows()?;
        let mut sources = Sources::default();
        sources.tables_mut().names = self.symbols.names().map(Into::into).collect();
        let (keys, long_reads, warnings) = Default::default();
        let (history, header, format) = (rows.sample(), self.header.clone(), self.format);
        let rows = Some(Box::new(rows));
        Recording {
            history,
            rows,
            keys,
            long_reads,
            header,
            format,
            sources,
            warnings,
            is_blank: false,
        }
        .confirm(checker, conditions)
    }

    fn rows(&self) -> Option<Rows> {
        let (held, tapes) = (self.held, self.held.tapes());
        let shares = parallel::map_each(parallel::shares(held.calls.len(), usize::MAX), |share| {
            let (mut find, mut find_end) = (held.finder(), held.finder());
            let mut calls = Vec::with_capacity(share.len());
            for &[invoked, ended] in &held.calls[share] {
                let (block, call) = find(invoked);
                let (end_block, end) = (ended != NEVER).then(|| find_end(ended))?;
                let (role, token, block_of_value) = match (call.value, end.value) {
                    (NULL | ABSENT, result) => (ValueRole::Result, result, end_block),
                    (argument, NULL | ABSENT) => (ValueRole::Argument, argument, block),
                    _ => return None,
                };
                let value = match token {
                    ..SMALL => token.into(),
                    NULL => EMPTY,
                    _ => tapes[block_of_value].value(token)?.as_i64().filter(|&it| it != EMPTY)?,
                };
                calls.push((
                    PackedKind::new(held.blocks[block].names[call.name as usize], role, value).0,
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
        rows.events = held.calls.clone();
        Some(rows)
    }
}
