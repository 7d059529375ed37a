//! The questions that a model's program is asked, and the answers that it may give.

use std::sync::Arc;

use histcheck::Value;
use histcheck::internal::parse_json;
use histcheck::spec::Operation;

pub const INIT: &str = "{\"ask\":\"init\"}";

/// The answer to [`INIT`]: the first state, and the hints.
#[derive(PartialEq)]
pub struct Start {
    pub state: Value,
    /// The names of the operations that change nothing.
    pub read_only: Vec<String>,
    /// The names of those whose results are revisions.
    pub revisions: Vec<String>,
    /// Whether calls on different keys are independent.
    pub by_key: bool,
}

/// Each result with the state that it leaves, in no order that the program chose, and each once.
pub type Outcomes = Arc<[(Value, Value)]>;

pub fn step(state: &Value, op: &Operation) -> String {
    let field = |name: &str, value: &Option<Value>| {
        value.as_ref().map_or(String::new(), |it| format!(",\"{name}\":{it}"))
    };
    let (name, key, value) =
        (Value::from(&*op.name), field("key", &op.key), field("value", &op.value));
    format!("{{\"ask\":\"step\",\"state\":{state},\"op\":{name}{key}{value}}}")
}

/// The error says what the program did, as do the others here.
pub fn start(line: &[u8]) -> Result<Start, String> {
    let answer = parse(line)?;
    let given = |name: &str| field(&answer, name).ok().filter(|value| !value.is_null());
    let names = |name: &str| {
        let names = given(name).map_or(Some(&[][..]), Value::as_array);
        let names =
            names.and_then(|it| it.iter().map(|it| it.as_str().map(String::from)).collect());
        names.ok_or_else(|| format!("gave {name:?} that is no list of operations' names"))
    };
    Ok(Start {
        state: field(&answer, "state")?.clone(),
        read_only: names("read_only")?,
        revisions: names("revisions")?,
        by_key: given("by_key")
            .map_or(Some(false), Value::as_bool)
            .ok_or("gave \"by_key\" that is neither true nor false")?,
    })
}

/// `state` is the one that was asked about.
pub fn outcomes(line: &[u8], state: &Value) -> Result<Outcomes, String> {
    let answer = parse(line)?;
    let list = field(&answer, "outcomes")?;
    // Go writes an empty slice as null.
    let list = if list.is_null() {
        &[]
    } else {
        list.as_array().ok_or("gave \"outcomes\" that is no list")?
    };
    let outcome = |outcome: &Value| {
        let next = field(outcome, "state")?;
        // Most steps change nothing, and those then share one copy.
        Ok((field(outcome, "result")?.clone(), if next == state { state } else { next }.clone()))
    };
    let mut outcomes = list.iter().map(outcome).collect::<Result<Vec<_>, String>>()?;
    outcomes.sort();
    outcomes.dedup();
    Ok(outcomes.into())
}

fn parse(line: &[u8]) -> Result<Value, String> {
    let text = str::from_utf8(line).map_err(|_| "printed a line that is not UTF-8")?;
    parse_json(text.trim()).map_err(|error| {
        format!(
            "printed a line that is no answer ({error}); anything else belongs on standard error"
        )
    })
}

fn field<'a>(object: &'a Value, name: &str) -> Result<&'a Value, String> {
    let value = object.as_object().and_then(|fields| fields.get(name));
    value.ok_or_else(|| format!("gave an answer that lacks {name:?}"))
}
