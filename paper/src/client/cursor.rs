//! Reading tokens, and the expressions that they form, by recursive descent.

use indexmap::IndexSet;

use super::error::{ClientError, Position};
use super::expression::{Expression, ExpressionForm, Operator};
use super::lex::{Token, TokenKind};
use histcheck_core::Value;

/// How deep blocks and parentheses may nest, so that no input overflows the stack.
const MAX_DEPTH: usize = 64;

const KEYWORDS: &[&str] = &[
    "init", "hidden", "thread", "skip", "await", "then", "if", "else", "while", "loop", "and",
    "or", "not", "true", "false", "empty",
];

/// The binary operators, the loosest first.
const LEVELS: &[&[(&str, Operator)]] = {
    use Operator::*;
    &[
        &[("or", Or), ("||", Or)],
        &[("and", And), ("&&", And)],
        &[
            ("==", Equal),
            ("=", Equal),
            ("!=", Unequal),
            ("<", Less),
            ("<=", AtMost),
            (">", Greater),
            (">=", AtLeast),
        ],
        &[("+", Add), ("-", Subtract)],
        &[("*", Multiply), ("/", Divide), ("%", Remainder)],
    ]
};

/// The index in [`LEVELS`] of the comparisons.
const COMPARISONS: usize = 2;

pub(super) type Parsed<T> = Result<T, ClientError>;

pub(super) struct Cursor<'a> {
    tokens: Vec<Token<'a>>,
    pub at: usize,
    depth: usize,
    /// The variables declared so far.
    pub variables: IndexSet<&'a str>,
}

impl<'a> Cursor<'a> {
    pub fn new(tokens: Vec<Token<'a>>) -> Self {
        Self { tokens, at: 0, depth: 0, variables: IndexSet::new() }
    }

    pub fn peek(&self) -> Token<'a> {
        self.ahead(0)
    }

    pub fn ahead(&self, distance: usize) -> Token<'a> {
        self.tokens[(self.at + distance).min(self.tokens.len() - 1)]
    }

    pub fn take(&mut self) -> Token<'a> {
        let token = self.peek();
        self.at += usize::from(token.kind != TokenKind::End);
        token
    }

    pub fn accept(&mut self, text: &str) -> bool {
        let found = self.peek().is(text);
        self.at += usize::from(found);
        found
    }

    pub fn expect(&mut self, text: &str) -> Parsed<()> {
        if self.accept(text) { Ok(()) } else { Err(self.peek().unexpected(&format!("`{text}`"))) }
    }

    pub fn skip_lines(&mut self) {
        while self.peek().kind == TokenKind::LineEnd {
            self.at += 1;
        }
    }

    /// The text from token `start` up to here, with single spaces.
    pub fn text_since(&self, start: usize) -> String {
        let pieces = self.tokens[start..self.at].iter();
        let text: String = pieces.flat_map(|t| [if t.spaced { " " } else { "" }, t.text]).collect();
        text.trim_start().into()
    }

    /// One or more items, with commas between them.
    pub fn list<T>(&mut self, item: fn(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.accept(",") {
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// Goes one level deeper, until the matching [`leave`](Self::leave).
    pub fn enter(&mut self, position: Position) -> Parsed<()> {
        self.depth += 1;
        if self.depth > MAX_DEPTH {
            return Err(position.error(format!("this is nested more than {MAX_DEPTH} deep")));
        }
        Ok(())
    }

    pub fn leave(&mut self) {
        self.depth -= 1;
    }

    pub fn name(&mut self, wanted: &str) -> Parsed<Token<'a>> {
        let token = self.take();
        let is_name = token.kind == TokenKind::Word && !KEYWORDS.iter().any(|word| token.is(word));
        if is_name { Ok(token) } else { Err(token.unexpected(wanted)) }
    }

    pub fn variable(&mut self, wanted: &str) -> Parsed<usize> {
        let Token { text, position, .. } = self.name(wanted)?;
        self.variables.get_index_of(text).ok_or_else(|| {
            position.error(format!("`{text}` is not declared; add `init {text} = 0` at the top"))
        })
    }

    pub fn expression(&mut self) -> Parsed<Expression> {
        self.chain(0)
    }

    fn chain(&mut self, level: usize) -> Parsed<Expression> {
        let Some(operators) = LEVELS.get(level) else { return self.operand() };
        let position = self.peek().position;
        if level == COMPARISONS && (self.accept("not") || self.accept("!")) {
            let operand = self.nested(position, |cursor| cursor.chain(COMPARISONS))?;
            return Ok(Expression { position, form: ExpressionForm::Not(operand.into()) });
        }
        let first = self.chain(level + 1)?;
        let mut rest = Vec::new();
        while let Some(&(_, operator)) = operators.iter().find(|(text, _)| self.peek().is(text)) {
            let sign = self.take();
            if level == COMPARISONS && !rest.is_empty() {
                return Err(sign.position.error("comparisons do not chain; join them with `and`"));
            }
            rest.push((operator, self.chain(level + 1)?));
        }
        if rest.is_empty() {
            return Ok(first);
        }
        Ok(Expression { position, form: ExpressionForm::Chain(first.into(), rest) })
    }

    fn operand(&mut self) -> Parsed<Expression> {
        let Token { kind, text, position, .. } = self.peek();
        let form = if self.accept("(") {
            let inner = self.nested(position, Self::expression)?;
            self.expect(")")?;
            return Ok(inner);
        } else if self.accept("-") {
            let zero = Expression { position, form: ExpressionForm::Constant(0.into()) };
            let operand = self.nested(position, Self::operand)?;
            ExpressionForm::Chain(zero.into(), vec![(Operator::Subtract, operand)])
        } else if self.accept("empty") {
            ExpressionForm::Constant(Value::NULL)
        } else if self.accept("true") {
            ExpressionForm::Constant(true.into())
        } else if self.accept("false") {
            ExpressionForm::Constant(false.into())
        } else if kind == TokenKind::Number {
            self.take();
            let unfit = |_| position.error(format!("`{text}` is not a 64-bit decimal integer"));
            ExpressionForm::Constant(text.parse::<i64>().map_err(unfit)?.into())
        } else if kind == TokenKind::Word && self.ahead(1).is(".") {
            return Err(position.error("a call is a statement of its own, as in `s.pop(x)`"));
        } else {
            ExpressionForm::Variable(self.variable("a value")?)
        };
        Ok(Expression { position, form })
    }

    fn nested(
        &mut self,
        position: Position,
        inner: fn(&mut Self) -> Parsed<Expression>,
    ) -> Parsed<Expression> {
        self.enter(position)?;
        let expression = inner(self);
        self.leave();
        expression
    }
}
