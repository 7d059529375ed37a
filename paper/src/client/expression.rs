//! Expressions over a client's variables, and their values.

use super::error::{ClientError, Position};
use histcheck_core::Value;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Operator {
    Or,
    And,
    Equal,
    Unequal,
    Less,
    AtMost,
    Greater,
    AtLeast,
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
}

#[derive(Clone, Debug)]
pub(crate) struct Expression {
    pub position: Position,
    pub form: ExpressionForm,
}

#[derive(Clone, Debug)]
pub(crate) enum ExpressionForm {
    Constant(Value),
    Variable(usize),
    Not(Box<Expression>),
    /// Operands of one precedence, applied from the left. A list keeps long sums shallow.
    Chain(Box<Expression>, Vec<(Operator, Expression)>),
}

/// A value as the client language writes it.
pub(crate) fn literal(value: &Value) -> String {
    if value.is_null() { "empty".into() } else { value.to_string() }
}

impl Expression {
    pub fn value(&self, variables: &[Value]) -> Result<Value, ClientError> {
        match &self.form {
            ExpressionForm::Constant(value) => Ok(value.clone()),
            ExpressionForm::Variable(index) => Ok(variables[*index].clone()),
            ExpressionForm::Not(operand) => Ok((!operand.truth(variables)?).into()),
            ExpressionForm::Chain(first, rest) => {
                rest.iter().try_fold(first.value(variables)?, |left, (operator, right)| {
                    first.apply(&left, *operator, right, variables)
                })
            }
        }
    }

    pub fn truth(&self, variables: &[Value]) -> Result<bool, ClientError> {
        self.as_truth(&self.value(variables)?)
    }

    pub fn integer(&self, variables: &[Value]) -> Result<i64, ClientError> {
        self.as_integer(&self.value(variables)?)
    }

    /// Adds the variables that the expression mentions to `found`.
    pub fn reads(&self, found: &mut Vec<usize>) {
        match &self.form {
            ExpressionForm::Constant(_) => {}
            ExpressionForm::Variable(index) => found.push(*index),
            ExpressionForm::Not(operand) => operand.reads(found),
            ExpressionForm::Chain(first, rest) => {
                first.reads(found);
                rest.iter().for_each(|(_, operand)| operand.reads(found));
            }
        }
    }

    /// Continues a chain that starts at `self`, and has come to `left`.
    fn apply(
        &self,
        left: &Value,
        operator: Operator,
        right: &Self,
        variables: &[Value],
    ) -> Result<Value, ClientError> {
        let integers = || Ok((self.as_integer(left)?, right.integer(variables)?));
        let compare = |holds: fn(&i64, &i64) -> bool| integers().map(|(a, b)| holds(&a, &b).into());
        let compute = |checked: fn(i64, i64) -> Option<i64>| {
            let (a, b) = integers()?;
            let cause = if b == 0 { "division by zero" } else { "the result overflows 64 bits" };
            checked(a, b).map(Value::from).ok_or_else(|| right.position.error(cause))
        };
        match operator {
            Operator::Or => Ok((self.as_truth(left)? || right.truth(variables)?).into()),
            Operator::And => Ok((self.as_truth(left)? && right.truth(variables)?).into()),
            Operator::Equal => Ok((*left == right.value(variables)?).into()),
            Operator::Unequal => Ok((*left != right.value(variables)?).into()),
            Operator::Less => compare(i64::lt),
            Operator::AtMost => compare(i64::le),
            Operator::Greater => compare(i64::gt),
            Operator::AtLeast => compare(i64::ge),
            Operator::Add => compute(i64::checked_add),
            Operator::Subtract => compute(i64::checked_sub),
            Operator::Multiply => compute(i64::checked_mul),
            Operator::Divide => compute(i64::checked_div_euclid),
            Operator::Remainder => compute(i64::checked_rem_euclid),
        }
    }

    fn as_truth(&self, value: &Value) -> Result<bool, ClientError> {
        value.as_bool().ok_or_else(|| self.mistyped("true or false", value))
    }

    fn as_integer(&self, value: &Value) -> Result<i64, ClientError> {
        value.as_i64().ok_or_else(|| self.mistyped("an integer", value))
    }

    fn mistyped(&self, wanted: &str, value: &Value) -> ClientError {
        self.position.error(format!("expected {wanted}, but this can be {}", literal(value)))
    }
}
