//! The workloads whose usual checker asks less than lin does.
//!
//! Whoever brings such a run has often seen it pass, and must not take a violation here for a
//! disagreement. But a run that the usual checker fails too must get no excuse. So each rule here is
//! enough for that checker to pass the run, by its source in Jepsen or Maelstrom.

use std::collections::{BTreeMap, HashMap, HashSet};

use histcheck::format::Sources;
use histcheck::spec::HistoryOf;
use histcheck::{Outcome, Spec, Value};

/// Past this many sums of a counter's pending adds, no more are worked out.
const MOST_SUMS: usize = 1 << 16;

/// A call as a file spells it. Its result may be long, and so is spelled only when it is asked for.
struct Row<'a> {
    name: String,
    value: Value,
    outcome: Outcome<Box<dyn Fn() -> Value + 'a>>,
    ended: Option<usize>,
}

impl Row<'_> {
    fn result(&self) -> Option<Value> {
        if let Outcome::Returned(result) = &self.outcome { Some(result()) } else { None }
    }

    fn has_returned(&self) -> bool {
        matches!(self.outcome, Outcome::Returned(_))
    }
}

/// A line about what the usual checker asks, if it would pass this violated history of Jepsen's.
pub fn note<S: Spec>(spec: &S, history: &HistoryOf<S>, sources: &Sources) -> Option<&'static str> {
    // As in `jepsen.independent`, each key is judged alone.
    let passes = |rule: &dyn Fn(&[Row<'_>]) -> bool| {
        rows_by_key(spec, history).values().all(|rows| rule(rows))
    };
    let header = spec.header();
    let (is_passed, note) = match header.spec.as_deref()? {
        "counter" => (
            passes(&|rows| final_reads_add_up(rows, sources)),
            "this is stricter than Maelstrom's counter, which judges only the final reads",
        ),
        "set" => (
            passes(&last_reads_have_all),
            "this is stricter than the set and broadcast checkers, which let reads lag",
        ),
        "bank" => (
            passes(&|rows| totals_agree(rows, header.init.as_ref(), header.negative_balances)),
            "this is stricter than Jepsen's bank, which judges each read alone, by its total",
        ),
        "queue" | "unordered-queue" => (
            passes(&all_came_out),
            "this is stricter than Jepsen's total-queue, which ignores order and time",
        ),
        _ => return None,
    };
    is_passed.then_some(note)
}

fn rows_by_key<'a, S: Spec>(
    spec: &'a S,
    history: &'a HistoryOf<S>,
) -> BTreeMap<Option<Value>, Vec<Row<'a>>> {
    let mut rows: BTreeMap<_, Vec<Row<'a>>> = BTreeMap::new();
    for call in history.calls() {
        let outcome: Outcome<Box<dyn Fn() -> Value>> = match call.outcome() {
            Outcome::Returned(result) => Outcome::Returned(Box::new(move || {
                spec.describe_result(call.op(), result).unwrap_or_default()
            })),
            Outcome::Failed => Outcome::Failed,
            Outcome::Pending => Outcome::Pending,
        };
        let op = spec.describe(call.op());
        let (name, value) = (op.name.into(), op.value.unwrap_or_default());
        rows.entry(op.key).or_default().push(Row { name, value, outcome, ended: call.ended() });
    }
    rows
}

fn named<'a, 'r>(rows: &'a [Row<'r>], name: &str) -> impl DoubleEndedIterator<Item = &'a Row<'r>> {
    rows.iter().filter(move |row| row.name == name)
}

fn has_only(rows: &[Row<'_>], names: &[&str]) -> bool {
    rows.iter().all(|row| names.contains(&&*row.name))
}

/// Each read marked `:final?` is the sum of the adds that returned, and of some pending ones.
fn final_reads_add_up(rows: &[Row<'_>], sources: &Sources) -> bool {
    let (mut certain, mut possible) = (0_i128, HashSet::from([0_i128]));
    for add in named(rows, "add") {
        let amount = i128::from(add.value.as_i64().unwrap_or(0));
        match add.outcome {
            Outcome::Returned(_) => certain += amount,
            Outcome::Pending if possible.len() < MOST_SUMS => {
                possible.extend(Vec::from_iter(possible.iter().map(|sum| sum + amount)));
            }
            _ => {}
        }
    }
    let is_final = |read: &&Row<'_>| {
        let mut fields = read.ended.into_iter().flat_map(|event| sources.fields(event));
        fields.any(|(name, value)| name == "final?" && value.as_bool() == Some(true))
    };
    let mut counts = named(rows, "read").filter(is_final).filter_map(Row::result).peekable();
    let adds_up = |count: Value| {
        count.as_i64().is_some_and(|count| possible.contains(&(i128::from(count) - certain)))
    };
    has_only(rows, &["add", "read"]) && counts.peek().is_some() && counts.all(adds_up)
}

/// No read has a value twice, or one that nobody tried to add. The last to begin and the last to
/// end have every value that was added or read.
fn last_reads_have_all(rows: &[Row<'_>]) -> bool {
    let tried: HashSet<&Value> = named(rows, "add").map(|add| &add.value).collect();
    let mut known: HashSet<Value> =
        named(rows, "add").filter(|add| add.has_returned()).map(|add| add.value.clone()).collect();
    let values_of = |read: &Row<'_>| Some(read.result()?.as_array()?.to_vec());
    let reads = || named(rows, "read").filter(|read| read.has_returned());
    for values in reads().map(|read| values_of(read).unwrap_or_default()) {
        if values.iter().filter(|it| tried.contains(it)).collect::<HashSet<_>>().len()
            < values.len()
        {
            return false;
        }
        known.extend(values);
    }
    let lasts = [reads().next_back(), reads().max_by_key(|read| read.ended)];
    let has_all =
        |read: Option<&Row<'_>>| read.and_then(values_of).is_some_and(|it| it.len() == known.len());
    has_only(rows, &["add", "read"]) && !known.is_empty() && lasts.into_iter().all(has_all)
}

/// All reads have one total, which is that of `init` if that is given.
fn totals_agree(rows: &[Row<'_>], init: Option<&Value>, may_be_negative: bool) -> bool {
    let total = |balances: Value| {
        let balances = balances.as_object()?.values().map(Value::as_i64);
        let allowed = balances.map(|balance| balance.filter(|&it| it >= 0 || may_be_negative));
        allowed.map(|balance| balance.map(i128::from)).sum::<Option<i128>>()
    };
    let reads = named(rows, "read").filter_map(Row::result);
    let totals: HashSet<Option<i128>> = reads.chain(init.cloned()).map(total).collect();
    totals.len() == 1 && !totals.contains(&None)
}

/// Each value that was enqueued came out, and nothing else but values that somebody tried to enqueue.
/// To that checker a dequeue that returns nil gives such a value, and a pending drain is an error.
fn all_came_out(rows: &[Row<'_>]) -> bool {
    let mut inside: HashMap<&Value, isize> = HashMap::new();
    for enqueue in named(rows, "enqueue") {
        *inside.entry(&enqueue.value).or_default() += isize::from(enqueue.has_returned());
    }
    let drained = named(rows, "drain").filter_map(Row::result);
    let drained = drained.flat_map(|values| values.as_array().unwrap_or_default().to_vec());
    for value in named(rows, "dequeue").filter_map(Row::result).chain(drained) {
        let Some(copies) = inside.get_mut(&value) else { return false };
        *copies -= 1;
    }
    has_only(rows, &["enqueue", "dequeue", "drain"])
        && !named(rows, "drain").any(|drain| matches!(drain.outcome, Outcome::Pending))
        && inside.values().all(|&copies| copies <= 0)
}
