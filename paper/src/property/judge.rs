//! Whether every history of a model satisfies a condition.
//!
//! The most general client's graph becomes a deterministic automaton over invocations and returns,
//! whose paths are the distinct histories, prefixes included. Each goes to the checker once, so the
//! cost is their number, which is exponential in the calls. This is Dongol and Groves's `OC ⊨ Z`.

use crate::budget::{Exhausted, ExplorerMeter};
use crate::object::model::{OpOf, RetOf};
use crate::observation::automaton::Automaton;
use crate::report::Claim;
use crate::system::general_client::{Alphabet, Letter};
use crate::system::graph::StateGraph;
use crate::{Counterexample, Flaw, GeneralClient, Model, Report};
use histcheck_core::spec::Data;
use histcheck_core::{Checker, Condition, History, Limit, Outcome, Verdict};
use histcheck_text::english::plain_count;

/// Whether a model satisfies a condition, and the history that shows it if not.
#[derive(Clone, Debug)]
#[non_exhaustive]
#[must_use]
pub struct Judgement<Op, Ret> {
    /// The answer.
    pub report: Report,
    /// How many histories were checked.
    pub histories: u64,
    /// The history of the counterexample, whose threads are numbered from 1.
    pub violating: Option<History<Op, Ret>>,
}

pub(crate) fn decide<M: Model>(
    model: &M,
    client: &GeneralClient<OpOf<M>>,
    condition: Condition,
    meter: &ExplorerMeter,
) -> Judgement<OpOf<M>, RetOf<M>> {
    let (spec, budget) = (model.spec(), meter.budget);
    let mut alphabet = Alphabet::new();
    let graph = client.explore(model, &mut alphabet, meter);
    let checker = Checker::new().max_memory(budget.bytes);
    let mut histories = 0_u64;
    let found = shortest(&graph, meter, &mut |word| {
        histories += 1;
        let checker = checker.clone().timeout(meter.deadline.time_left());
        match checker.check(&spec, &history(&alphabet, word), condition) {
            Verdict::Holds(_) => Ok(false),
            Verdict::Violated(_) => Ok(true),
            Verdict::Unknown(unknown) if unknown.limit() == Limit::Memory => {
                Err(Exhausted::Memory(budget.bytes))
            }
            Verdict::Unknown(_) => Err(Exhausted::Time(budget.time)),
        }
    });
    let violating = found.iter().flatten().map(|word| history(&alphabet, word)).next();
    let cause = "no legal order of the calls explains this history";
    let search = found.map(|word| word.map(|word| run_of(&graph, &word, cause)));
    let claim = Claim {
        holds: &format!("every history is {}", condition.adjective()),
        violated: &format!("not {}", condition.adjective()),
    };
    let (states, checked) = (plain_count(graph.len(), "state"), plain_count(histories, "history"));
    let bounds = client.bounds(&spec, format_args!("{states}, {checked} checked"));
    Judgement { report: Report::new(search, claim, bounds, graph.len()), histories, violating }
}

/// A shortest run whose history is `word`.
pub(crate) fn run_of(graph: &StateGraph, word: &[u32], cause: &str) -> Counterexample {
    let path = graph.path_showing(0, word, &|_| true).expect("the word was read from this graph");
    Counterexample::new(Flaw::History, cause, graph.describe(&path))
}

fn history<Op: Data, Ret: Data>(alphabet: &Alphabet<Op, Ret>, word: &[u32]) -> History<Op, Ret> {
    let mut history = History::new();
    for &letter in word {
        let Letter { thread, op, result } = alphabet.events[letter];
        let thread = thread as u64 + 1;
        let added = match result {
            None => history.invoke(thread, alphabet.ops[op].clone()),
            Some(result) => {
                history.end(thread, Outcome::Returned(alphabet.results[result].clone()))
            }
        };
        added.expect("a thread's invocations and returns alternate");
    }
    history
}

type Test<'a> = dyn FnMut(&[u32]) -> Result<bool, Exhausted> + 'a;

/// A shortest word that `offends`. Each length is walked by itself, which keeps memory flat.
fn shortest(
    graph: &StateGraph,
    meter: &ExplorerMeter,
    offends: &mut Test<'_>,
) -> Result<Option<Vec<u32>>, Exhausted> {
    let automaton = Automaton::of(graph, meter).map_err(|spent| graph.cut.unwrap_or(spent))?;
    for length in 1.. {
        let mut any_so_long = false;
        let mut word = Vec::new();
        let mut branches = vec![automaton.edges(0)];
        while let Some(branch) = branches.last_mut() {
            let Some((letter, node)) = branch.next() else {
                branches.pop();
                word.pop();
                continue;
            };
            word.push(letter);
            if word.len() < length {
                branches.push(automaton.edges(node));
                continue;
            }
            any_so_long = true;
            meter.check(0)?;
            if offends(&word)? {
                return Ok(Some(word));
            }
            word.pop();
        }
        if !any_so_long {
            break;
        }
    }
    graph.cut.map_or(Ok(None), Err)
}
