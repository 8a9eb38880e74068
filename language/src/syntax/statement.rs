//! Statements and blocks. As in Rust, a block's last expression is its value unless a semicolon follows.

use devs_core::Limits;
use devs_formats::Result;
use devs_formats::lexer::{Fragment, TokenKind};

use super::parser::Parser;
use super::{Block, Expr, OPERATORS, Sequence, Statement, TypeName};

/// All of `code` as a block without its braces.
pub(crate) fn action(code: &Fragment, limits: &Limits) -> Result<Block> {
    Parser::whole(code, limits, Parser::statements)
}

impl Parser<'_> {
    pub(super) fn block(&mut self) -> Result<Block> {
        let start = self.next.span;
        self.expect("{")?;
        let block = self.nested(Self::statements)?;
        self.expect("}")?;
        Ok(Block { span: start.to(self.last), ..block })
    }

    fn at_block_end(&self) -> bool {
        self.next.kind == TokenKind::End || self.next.text == "}"
    }

    fn statements(&mut self) -> Result<Block> {
        let start = self.next.span;
        let (mut statements, mut value) = (Vec::new(), None);
        while !self.at_block_end() {
            if self.eat(";")? {
                continue;
            }
            let ends_in_brace = matches!(self.next.text, "if" | "while" | "loop" | "for");
            match self.statement()? {
                Statement::Expr(last) if self.at_block_end() => value = Some(last),
                statement => statements.push(statement),
            }
            if !ends_in_brace && !self.at_block_end() && !self.eat(";")? {
                return self.last.fail(format!("expected `;` after this, found `{}`", self.next.text));
            }
        }
        Ok(Block { statements, value, span: start.to(self.last) })
    }

    fn statement(&mut self) -> Result<Statement> {
        let start = self.next.span;
        if self.next.text == "if" {
            return Ok(Statement::Expr(Expr { kind: self.conditional()?, span: start.to(self.last) }));
        }
        Ok(if self.eat("let")? {
            // `let mut` is accepted from Rust's habit, although every variable can be assigned.
            if !self.then_comes("=") && !self.then_comes(":") {
                self.eat("mut")?;
            }
            let name = self.variable()?;
            let declared = if self.eat(":")? { Some(self.type_name()?) } else { None };
            self.expect("=")?;
            Statement::Let(name, declared, self.expression()?)
        } else if self.eat("while")? {
            Statement::While(Some(self.expression()?), self.block()?)
        } else if self.eat("loop")? {
            Statement::While(None, self.block()?)
        } else if self.eat("for")? {
            let name = self.variable()?;
            self.expect("in")?;
            Statement::For(name, self.sequence()?, self.block()?)
        } else if self.eat("break")? {
            Statement::Break(start)
        } else if self.eat("continue")? {
            Statement::Continue(start)
        } else if self.eat("return")? {
            let bare = self.at_block_end() || self.next.text == ";";
            Statement::Return(start, if bare { None } else { Some(self.expression()?) })
        } else {
            let target = self.expression()?;
            if !matches!(self.next.text, "=" | "+=" | "-=" | "*=" | "/=" | "%=") {
                return Ok(Statement::Expr(target));
            }
            let symbol = self.advance()?.text.trim_end_matches('=');
            let operator = OPERATORS.iter().find(|operator| operator.1 == symbol).map(|operator| operator.0);
            Statement::Assign(target, operator, self.expression()?)
        })
    }

    pub(super) fn sequence(&mut self) -> Result<Sequence> {
        let from = self.expression()?;
        if !matches!(self.next.text, ".." | "..=") {
            return Ok(Sequence::Items(from));
        }
        let inclusive = self.advance()?.text == "..=";
        Ok(Sequence::Range { from, to: self.expression()?, inclusive })
    }

    fn type_name(&mut self) -> Result<TypeName> {
        let name = self.ident()?;
        if name.text != "List" {
            return Ok(TypeName { name, lists: 0 });
        }
        self.expect("(")?;
        let item = self.nested(Self::type_name)?;
        self.expect(")")?;
        Ok(TypeName { lists: item.lists + 1, ..item })
    }
}
