//! `--spec-command`: a specification that is a program in any language.

mod copies;
mod group;
mod process;
mod protocol;

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use foldhash::HashMap;
use histcheck::format::{Recording, Sources};
use histcheck::internal::{Internals, omitted_results, untyped};
use histcheck::spec::{Header, HistoryOf, Keys, Operation};
use histcheck::{Spec, Value};
use histcheck_text::{clip, escape};
use serde_json::json;

use copies::Copies;
use protocol::Outcomes;

/// The time for an answer, unless the timeout is shorter or much longer.
const PATIENCE: Duration = Duration::from_secs(10);
/// Past so many bytes of answers they are all forgotten. In memory they take several times as much.
const MOST_REMEMBERED: usize = 64 << 20;
/// The fewest and the most questions that are asked a second time.
const ASKED_AGAIN: (usize, usize) = (64, 2000);

#[derive(clap::Args, Debug)]
#[command(next_help_heading = "Your own model")]
pub struct ProgramOptions {
    /// A program that answers for the specification, such as "python3 model.py"
    #[arg(long, value_name = "COMMAND", value_parser = words, conflicts_with = "spec")]
    spec_command: Option<Words>,
    /// Its operations whose results number the changes, as revisions do; a list with commas
    #[arg(long, value_name = "OPS", value_delimiter = ',', requires = "spec_command")]
    revisions: Vec<String>,
}

#[derive(Clone, Debug)]
struct Words(Vec<String>);

fn words(command: &str) -> Result<Words, String> {
    let words = shell_words::split(command).map_err(|error| error.to_string())?;
    if words.is_empty() { Err("the command is empty".into()) } else { Ok(Words(words)) }
}

impl ProgramOptions {
    pub fn is_given(&self) -> bool {
        self.spec_command.is_some()
    }

    /// Starts the program, and hands it to `work` with the calls of `recording`. It starts from `init`, if
    /// there is one. The error is safe to print.
    pub fn run<T>(
        &self,
        (recording, file): (Recording, &str),
        init: Option<Value>,
        timeout: Option<Duration>,
        work: impl FnOnce(&Program, HistoryOf<Program>, Sources) -> T,
    ) -> Result<T, String> {
        let Words(words) = self.spec_command.clone().expect("the option is given");
        let (mut history, sources) = untyped(recording).map_err(|error| error.to_string())?;
        let mut lacks_result = HashMap::default();
        for index in omitted_results(&mut history).into_iter().rev() {
            let call = &history.calls()[index];
            let line = call.ended().and_then(|event| sources.line(event)).unwrap_or_default();
            lacks_result.insert(call.op().name.to_string(), format!("{file}:{line}"));
        }
        let patience = timeout.map_or(PATIENCE, |timeout| timeout.min(PATIENCE).max(timeout / 6));
        let copies = Copies::new(words, patience);
        copies::catching(move || {
            let revisions = self.revisions.iter().map(|name| name.trim().to_owned());
            let revisions = revisions.chain(copies.start().revisions.clone()).collect();
            let program =
                Program { copies, init, revisions, lacks_result, known: Mutex::default() };
            work(&program, history, sources)
        })
    }
}

pub struct Program {
    copies: Copies,
    init: Option<Value>,
    revisions: Vec<String>,
    /// The operations whose returns have no result, each with the place of the first.
    lacks_result: HashMap<String, String>,
    known: Mutex<Known>,
}

/// The answers so far.
#[derive(Default)]
struct Known {
    by_state: HashMap<Value, HashMap<Operation, Outcomes>>,
    bytes: usize,
}

impl Program {
    /// Puts some of the questions so far to a new copy of the program, in another order. One that keeps
    /// state of its own, or chooses at random, is likely to answer otherwise.
    pub fn ask_again(&self) {
        let asked: Vec<(Value, Operation, Outcomes)> = {
            let known = self.known();
            let all = known.by_state.iter().flat_map(|(state, answers)| {
                answers.iter().map(|(op, outcomes)| (state.clone(), op.clone(), outcomes.clone()))
            });
            let count = all.clone().count().clamp(ASKED_AGAIN.0, ASKED_AGAIN.1);
            all.cycle().take(count).collect()
        };
        if asked.is_empty() {
            return;
        }
        let questions =
            Vec::from_iter(asked.iter().map(|(state, op, _)| protocol::step(state, op)));
        self.copies.stop();
        self.copies.ask(&questions, |index, line| {
            let (state, _, first) = &asked[index];
            if protocol::outcomes(line, state)? == *first {
                return Ok(());
            }
            let first =
                first.iter().map(|(result, state)| json!({"result": result, "state": state}));
            Err(copies::two_answers(&json!({"outcomes": Vec::from_iter(first)}).to_string()))
        });
    }

    fn known(&self) -> MutexGuard<'_, Known> {
        self.known.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn ask(&self, state: &Value, ops: &[&Operation]) -> Vec<Outcomes> {
        let questions = Vec::from_iter(ops.iter().map(|op| protocol::step(state, op)));
        let answers = self
            .copies
            .ask(&questions, |_, line| Ok((protocol::outcomes(line, state)?, line.len())));
        let (answers, lengths): (Vec<Outcomes>, Vec<usize>) = answers.into_iter().unzip();
        for (op, outcomes) in ops.iter().zip(&answers) {
            if let Some(place) = self.lacks_result.get(&*op.name)
                && let Some((result, _)) = outcomes.iter().find(|(result, _)| !result.is_null())
            {
                let [op, result] =
                    [op.to_string(), result.to_string()].map(|it| escape(&clip(&it, 60)));
                self.copies.fail(format!(
                    "{place}: the result is missing, and the model gives {result} for {op}"
                ));
            }
        }
        let mut known = self.known();
        known.bytes += lengths.iter().sum::<usize>();
        if known.bytes > MOST_REMEMBERED {
            *known = Known::default();
        }
        let new = ops.iter().map(|&op| op.clone()).zip(answers.iter().cloned());
        known.by_state.entry(state.clone()).or_default().extend(new);
        answers
    }
}

impl Spec for Program {
    type Op = Operation;
    type Ret = Value;
    type State = Value;

    fn init(&self) -> Value {
        self.init.as_ref().unwrap_or(&self.copies.start().state).clone()
    }

    fn step(&self, state: Value, op: &Operation) -> impl IntoIterator<Item = (Value, Value)> {
        let known = self.known().by_state.get(&state).and_then(|answers| answers.get(op)).cloned();
        known.unwrap_or_else(|| self.ask(&state, &[op]).remove(0)).to_vec()
    }

    fn keys(&self, op: &Operation) -> Keys {
        let key = op.key.as_ref().filter(|key| self.copies.start().by_key && !key.is_null());
        key.map_or(Keys::all(), Keys::one)
    }

    fn is_read_only(&self, op: &Operation, _: &Value) -> bool {
        self.copies.start().read_only.iter().any(|name| *name == op.name)
    }

    fn revision(&self, op: &Operation, result: &Value) -> Option<u64> {
        self.revisions.iter().find(|name| **name == op.name)?;
        result.as_object().and_then(|fields| fields.get("revision")).unwrap_or(result).as_u64()
    }

    fn describe(&self, op: &Operation) -> Operation {
        op.clone()
    }

    fn header(&self) -> Header {
        self.init.iter().cloned().fold(Header::default(), Header::init)
    }

    fn internals(&self) -> &impl Internals<Self> {
        self
    }
}

impl Internals<Self> for Program {
    fn foresee(&self, state: &Value, ops: &mut dyn Iterator<Item = &Operation>) {
        let mut new: Vec<&Operation> = ops.collect();
        if let Some(answers) = self.known().by_state.get(state) {
            new.retain(|op| !answers.contains_key(op));
        }
        if !new.is_empty() {
            self.ask(state, &new);
        }
    }
}
