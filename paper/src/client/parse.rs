//! Reading declarations, threads and statements.

use std::collections::HashSet;

use super::code::{CallSite, Instruction, Statement, Thread};
use super::cursor::{Cursor, Parsed};
use super::error::Position;
use super::expression::{Expression, ExpressionForm};
use super::lex::{self, Token, TokenKind};
use super::{Client, Variable};
use histcheck_core::Value;

pub(super) fn client(source: &str) -> Parsed<Client> {
    let mut parser =
        ClientParser { cursor: Cursor::new(lex::tokens(source)?), object: None, code: Vec::new() };
    let variables = parser.declarations()?;
    let mut threads = Vec::new();
    let mut names = HashSet::new();
    while threads.is_empty() || parser.cursor.peek().kind != TokenKind::End {
        let name = parser.heading()?;
        if !names.insert(name.text) {
            return Err(name.position.error(format!("there is already a thread {}", name.text)));
        }
        parser.statements()?;
        threads.push(Thread { name: name.text.into(), code: std::mem::take(&mut parser.code) });
    }
    Ok(Client { variables, threads })
}

struct ClientParser<'a> {
    cursor: Cursor<'a>,
    /// What the first call named the object.
    object: Option<&'a str>,
    /// The instructions of the thread being read.
    code: Vec<Instruction>,
}

impl<'a> ClientParser<'a> {
    fn declarations(&mut self) -> Parsed<Vec<Variable>> {
        let mut variables = Vec::new();
        let mut values: Vec<Value> = Vec::new();
        loop {
            self.skip_separators();
            let observable = self.cursor.accept("init");
            if !observable && !self.cursor.accept("hidden") {
                return Ok(variables);
            }
            loop {
                let Token { text, position, .. } = self.cursor.name("a variable's name")?;
                if !self.cursor.accept(":=") {
                    self.cursor.expect("=")?;
                }
                let initial = self.cursor.expression()?.value(&values)?;
                if !self.cursor.variables.insert(text) {
                    return Err(position.error(format!("`{text}` is already declared")));
                }
                values.push(initial.clone());
                variables.push(Variable { name: text.into(), initial, observable });
                if !self.cursor.accept(",") {
                    break;
                }
                self.cursor.skip_lines();
            }
            self.end_of_statement()?;
        }
    }

    fn heading(&mut self) -> Parsed<Token<'a>> {
        if !self.cursor.accept("thread") {
            return Err(self.cursor.peek().unexpected("a thread, such as `thread 1: s.push(1)`"));
        }
        let name = self.cursor.take();
        if !matches!(name.kind, TokenKind::Word | TokenKind::Number) {
            return Err(name.unexpected("the thread's name"));
        }
        self.cursor.expect(":")?;
        Ok(name)
    }

    fn skip_separators(&mut self) {
        self.cursor.skip_lines();
        while self.cursor.accept(";") {
            self.cursor.skip_lines();
        }
    }

    fn end_of_statement(&self) -> Parsed<()> {
        let next = self.cursor.peek();
        let ends = matches!(next.kind, TokenKind::LineEnd | TokenKind::End)
            || next.is(";")
            || next.is("}");
        if ends { Ok(()) } else { Err(next.unexpected("`;` or a new line")) }
    }

    fn statements(&mut self) -> Parsed<()> {
        loop {
            self.skip_separators();
            let next = self.cursor.peek();
            if next.kind == TokenKind::End || next.is("}") || next.is("thread") {
                return Ok(());
            } else if next.is("init") || next.is("hidden") {
                return Err(next.position.error("variables are declared before the first thread"));
            } else if next.is("if") {
                self.conditional()?;
            } else if next.is("while") || next.is("loop") {
                let test = self.test_and_block()?;
                self.emit(next.position, String::new(), Statement::Jump(test));
                self.aim_here(test);
            } else {
                let start = self.cursor.at;
                let effect = self.simple()?;
                self.emit(next.position, self.cursor.text_since(start), effect);
                self.end_of_statement()?;
            }
        }
    }

    fn conditional(&mut self) -> Parsed<()> {
        let mut exits = Vec::new();
        loop {
            let test = self.test_and_block()?;
            self.cursor.skip_lines();
            let position = self.cursor.peek().position;
            let has_else = self.cursor.accept("else");
            if has_else {
                exits.push(self.emit(position, String::new(), Statement::Jump(0)));
            }
            self.aim_here(test);
            if !has_else {
                break;
            } else if !self.cursor.peek().is("if") {
                self.block()?;
                break;
            }
        }
        exits.into_iter().for_each(|exit| self.aim_here(exit));
        Ok(())
    }

    /// Reads `if`, `while` or `loop` up to the end of its block, and gives the index of its test.
    fn test_and_block(&mut self) -> Parsed<usize> {
        let start = self.cursor.at;
        let keyword = self.cursor.take();
        let position = keyword.position;
        let condition = if keyword.is("loop") {
            Expression { position, form: ExpressionForm::Constant(true.into()) }
        } else {
            self.cursor.expression()?
        };
        let branch = Statement::Branch { condition, otherwise: 0 };
        let test = self.emit(position, self.cursor.text_since(start), branch);
        self.block()?;
        Ok(test)
    }

    fn block(&mut self) -> Parsed<()> {
        self.cursor.skip_lines();
        let opening = self.cursor.peek().position;
        self.cursor.expect("{")?;
        self.cursor.enter(opening)?;
        self.statements()?;
        self.cursor.leave();
        if self.cursor.accept("}") {
            Ok(())
        } else {
            Err(opening.error("this `{` is never closed"))
        }
    }

    fn simple(&mut self) -> Parsed<Statement> {
        if self.cursor.accept("skip") {
            Ok(Statement::Assign { guard: None, values: Vec::new() })
        } else if self.cursor.accept("await") {
            let guard = Some(self.cursor.expression()?);
            let values = if self.cursor.accept("then") { self.assignment()? } else { Vec::new() };
            Ok(Statement::Assign { guard, values })
        } else if self.cursor.ahead(1).is(".") {
            self.call(None)
        } else if self.cursor.ahead(1).is(":=")
            && self.cursor.ahead(2).kind == TokenKind::Word
            && self.cursor.ahead(3).is(".")
        {
            let result = self.cursor.variable("a statement")?;
            self.cursor.take();
            self.call(Some(result))
        } else if self.cursor.peek().kind == TokenKind::Word && self.cursor.ahead(1).is("(") {
            let Token { text, position, .. } = self.cursor.peek();
            Err(position.error(format!("a call names its object, as in `s.{text}(...)`")))
        } else {
            Ok(Statement::Assign { guard: None, values: self.assignment()? })
        }
    }

    fn assignment(&mut self) -> Parsed<Vec<(usize, Expression)>> {
        let position = self.cursor.peek().position;
        let targets = self.cursor.list(|cursor| cursor.variable("a statement"))?;
        self.cursor.expect(":=")?;
        let values = self.cursor.list(Cursor::expression)?;
        if targets.len() != values.len() {
            return Err(position.error("an assignment needs one value for each variable"));
        } else if targets.iter().collect::<HashSet<_>>().len() < targets.len() {
            return Err(position.error("this assigns one variable twice"));
        }
        Ok(targets.into_iter().zip(values).collect())
    }

    fn call(&mut self, result: Option<usize>) -> Parsed<Statement> {
        let Token { text, position, .. } = self.cursor.name("the object's name")?;
        let object = *self.object.get_or_insert(text);
        if object != text {
            return Err(position.error(format!("a client has one object, and it is `{object}`")));
        }
        self.cursor.expect(".")?;
        let procedure = self.cursor.take();
        if procedure.kind != TokenKind::Word {
            return Err(procedure.unexpected("a procedure's name"));
        }
        self.cursor.expect("(")?;
        let is_bare = self.cursor.peek().is(")");
        let arguments = if is_bare { Vec::new() } else { self.cursor.list(Cursor::expression)? };
        self.cursor.expect(")")?;
        Ok(Statement::Call(CallSite { procedure: procedure.text.into(), arguments, result }))
    }

    fn emit(&mut self, position: Position, text: String, effect: Statement) -> usize {
        self.code.push(Instruction { position, text, effect });
        self.code.len() - 1
    }

    /// Points the branch or jump at `index` to the next instruction.
    fn aim_here(&mut self, index: usize) {
        let here = self.code.len();
        if let Statement::Branch { otherwise: target, .. } | Statement::Jump(target) =
            &mut self.code[index].effect
        {
            *target = here;
        }
    }
}
