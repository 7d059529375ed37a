//! Lowering transactions on lists to their [dependencies](super::dependencies), when no value is
//! appended to a key twice.

use super::{Graph, Halt, Lowered, Shape, Transactions, Txn, Versions};
use crate::Call;
use crate::deadline::Deadline;
use crate::interner::Interner;
use crate::spec::Data;

/// What one access of a transaction does to the list at a key.
#[derive(Clone, Debug)]
pub enum ListAct<K, V, List> {
    Append(K, V),
    Read(K, List),
}

/// A key's longest read so far. A list only grows, so any other must be a prefix of it, and then
/// needs no numbering of its own.
struct Longest<'a, V> {
    values: &'a [V],
    numbers: Vec<u32>,
    reader: u32,
}

impl Shape {
    /// `acts` gives `None` for a result that the transaction never gives.
    pub(crate) fn lists<'a, Op, Ret, K: Data, V: Data, Acts>(
        calls: &[&'a Call<Op, Ret>],
        deadline: Deadline,
        acts: impl Fn(&'a Op, Option<&'a Ret>) -> Option<Acts>,
    ) -> Option<Self>
    where
        Acts: Iterator<Item = ListAct<&'a K, &'a V, &'a [V]>>,
    {
        let lower = || {
            let mut all = Transactions { has_lists: true, ..Transactions::default() };
            let (mut keys, mut lists) = (Interner::default(), Vec::new());
            for (reader, call) in (0..).zip(calls) {
                deadline.check_at(reader as usize)?;
                all.begin(Txn::of(call));
                let impossible = || Halt::Contradiction(vec![reader]);
                for act in acts(call.op(), call.result()).ok_or_else(impossible)? {
                    let (ListAct::Append(key, _) | ListAct::Read(key, _)) = act;
                    let key = keys.number(key);
                    lists.resize_with(keys.len(), || (Interner::default(), Longest::new()));
                    let (values, longest) = &mut lists[key as usize];
                    match act {
                        ListAct::Append(_, value) => all.write(key, values.number(value)),
                        ListAct::Read(_, seen) => {
                            all.read(key, longest.read(reader, seen, values)?)
                        }
                    }
                }
            }
            all.keys = (0..keys.len() as u32).collect();
            graph(&all, deadline).map(Lowered::Graph)
        };
        Self::of(lower())
    }
}

impl<'a, V: Data> Longest<'a, V> {
    fn new() -> Self {
        Self { values: &[], numbers: Vec::new(), reader: 0 }
    }

    /// The numbers of what was `seen`.
    fn read(
        &mut self,
        reader: u32,
        seen: &'a [V],
        values: &mut Interner<&'a V>,
    ) -> Result<&[u32], Halt> {
        if seen.iter().zip(self.values).any(|(own, other)| own != other) {
            return Err(Halt::Contradiction(vec![self.reader, reader]));
        }
        if seen.len() > self.values.len() {
            self.numbers.extend(seen[self.values.len()..].iter().map(|it| values.number(it)));
            (self.values, self.reader) = (seen, reader);
        }
        Ok(&self.numbers[..seen.len()])
    }
}

fn graph(all: &Transactions, deadline: Deadline) -> Result<Graph, Halt> {
    let versions = Versions::new(all, false).map_err(|_| Halt::NoShape)?;
    if let Some(bad) = versions.bad_reads.first() {
        return Err(Halt::Contradiction(bad.suspects()));
    }
    deadline.check()?;
    let (mut graph, lost_update) = Graph::of_versions(&versions, true);
    lost_update.map_or(Ok(()), |txns| Err(Halt::Contradiction(txns)))?;
    let writes = all.accesses_in(all.numbers()).filter(|it| all.access(it.1).is_write());
    let shown = |(txn, write): (u32, u32)| Some((txn, versions.shown_by(all.access(write).key)?));
    graph.shown_by = writes.filter_map(shown).collect();
    Ok(graph)
}
