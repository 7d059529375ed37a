//! The client language.

pub(super) mod code;
mod cursor;
mod error;
pub(super) mod expression;
mod lex;
mod parse;
pub(super) mod program;
pub(super) mod sharing;

use std::str::FromStr;

pub use error::ClientError;

use histcheck_core::Value;

/// Threads that share variables and one object: the paper's client C.
///
/// ```
/// use histcheck::action::Client;
///
/// let client: Client = "
///     init x = 0, y = 0, z = 0
///     thread 1: s.push(1); s.push(2); s.pop(x)
///     thread 2: s.pop(y); z := x
/// ".parse()?;
/// assert!(client.observables().eq(["x", "y", "z"]));
/// # Ok::<(), histcheck::action::ClientError>(())
/// ```
///
/// | statement | meaning |
/// |---|---|
/// | `x := e`, `x, y := e, f` | Assigns in one step |
/// | `s.push(e)` | Calls the object |
/// | `s.pop(x)`, `x := s.pop()` | Calls the object, and assigns the result in a later step |
/// | `await c`, `await c then x := e` | Waits until `c` holds, and assigns in the same step |
/// | `if c { … } else { … }` | Tests `c` in one step |
/// | `while c { … }`, `loop { … }` | Repeats |
/// | `skip` | Does nothing |
///
/// `init` declares observable variables, and `hidden` declares others. Values are integers, `true`,
/// `false` and `empty`. Comments start with `#` or `//`.
#[derive(Clone, Debug)]
pub struct Client {
    pub(super) variables: Vec<Variable>,
    pub(super) threads: Vec<code::Thread>,
}

#[derive(Clone, Debug)]
pub(super) struct Variable {
    pub name: String,
    pub initial: Value,
    pub observable: bool,
}

impl Client {
    /// The names of the threads, in the order they were written.
    pub fn threads(&self) -> impl ExactSizeIterator<Item = &str> {
        self.threads.iter().map(|thread| thread.name.as_str())
    }

    /// The names of the observable variables, in the order that a trace's states list them.
    pub fn observables(&self) -> impl Iterator<Item = &str> {
        let observable = self.variables.iter().filter(|variable| variable.observable);
        observable.map(|variable| variable.name.as_str())
    }
}

impl FromStr for Client {
    type Err = ClientError;

    fn from_str(source: &str) -> Result<Self, ClientError> {
        parse::client(source)
    }
}
