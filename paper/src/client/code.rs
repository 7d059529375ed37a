//! A client thread's statements, as a flat list of atomic instructions.

use super::error::Position;
use super::expression::Expression;

#[derive(Clone, Debug)]
pub(crate) struct Thread {
    pub name: String,
    pub code: Vec<Instruction>,
}

#[derive(Clone, Debug)]
pub(crate) struct Instruction {
    pub position: Position,
    /// The statement as it was written.
    pub text: String,
    pub effect: Statement,
}

#[derive(Clone, Debug)]
pub(crate) enum Statement {
    /// `skip`, `await` and assignments: the paper's guarded action.
    Assign {
        guard: Option<Expression>,
        values: Vec<(usize, Expression)>,
    },
    Call(CallSite),
    /// Goes on if the condition holds, and to `otherwise` if not.
    Branch {
        condition: Expression,
        otherwise: usize,
    },
    /// Takes no step. It leads forwards or to a branch, so jumps never form a cycle.
    Jump(usize),
}

#[derive(Clone, Debug)]
pub(crate) struct CallSite {
    pub procedure: String,
    /// Until the client meets its object, the last of these may be the result parameter.
    pub arguments: Vec<Expression>,
    pub result: Option<usize>,
}

impl Thread {
    /// Where control comes to rest from `index`, which is past the code if the thread is finished.
    pub fn land(&self, mut index: usize) -> usize {
        while let Some(Instruction { effect: Statement::Jump(target), .. }) = self.code.get(index) {
            index = *target;
        }
        index
    }
}
