//! The token cursor, and expressions by precedence climbing.
//!
//! The depth of every tree is held under the `nesting` limit, which is what lets later passes recurse.

use devs_core::settings::past_limit;
use devs_core::{Limits, Unit};
use devs_formats::lexer::{Fragment, KEYWORDS, Number, Token, TokenKind};
use devs_formats::{Result, Span};

use super::{Argument, Expr, ExprKind, Ident, OPERATORS};

pub(super) struct Parser<'a> {
    code: &'a Fragment,
    at: usize,
    pub next: Token<'a>,
    /// The span of the token before `next`.
    pub last: Span,
    depth: u64,
    /// The deepest level that the current operand reaches. Each operator applied to the operand adds one.
    deepest: u64,
    limit: u64,
}

/// All of `code` as one expression.
pub(crate) fn expression(code: &Fragment, limits: &Limits) -> Result<Expr> {
    Parser::whole(code, limits, Parser::expression)
}

impl<'a> Parser<'a> {
    pub fn whole<T>(code: &'a Fragment, limits: &Limits, rule: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let mut at = 0;
        let next = code.token(&mut at)?;
        let mut parser = Parser { code, at, next, last: next.span, depth: 0, deepest: 0, limit: limits.nesting };
        let parsed = rule(&mut parser)?;
        if parser.next.kind == TokenKind::End { Ok(parsed) } else { parser.expected("nothing more") }
    }

    /// Parses the number that comes next, with `sign` before it.
    fn number(&mut self, sign: &str) -> Result<ExprKind> {
        let token = self.advance()?;
        if Unit::from_suffix(self.next.text).is_some() {
            let advice = format!("a duration has no space before its unit: write `{}{}`", token.text, self.next.text);
            return token.span.to(self.next.span).fail(advice);
        }
        number(sign, token)
    }

    pub fn advance(&mut self) -> Result<Token<'a>> {
        self.last = self.next.span;
        Ok(std::mem::replace(&mut self.next, self.code.token(&mut self.at)?))
    }

    /// Whether the token after the next is `text`.
    pub fn then_comes(&self, text: &str) -> bool {
        self.code.token(&mut { self.at }).is_ok_and(|token| token.text == text)
    }

    pub fn eat(&mut self, text: &str) -> Result<bool> {
        if self.next.text == text { self.advance().map(|_| true) } else { Ok(false) }
    }

    pub fn expect(&mut self, text: &str) -> Result<()> {
        if self.eat(text)? { Ok(()) } else { self.expected(&format!("`{text}`")) }
    }

    pub fn expected<T>(&self, what: &str) -> Result<T> {
        self.next.span.fail(match self.next.kind {
            TokenKind::End => format!("expected {what}, but the string ends here"),
            _ => format!("expected {what}, found `{}`", self.next.text),
        })
    }

    pub fn ident(&mut self) -> Result<Ident> {
        if self.next.kind != TokenKind::Name {
            return self.expected("a name");
        }
        self.advance().map(|token| Ident { text: token.text.to_owned(), span: token.span })
    }

    /// A name for something that expressions will mention.
    pub fn variable(&mut self) -> Result<Ident> {
        if KEYWORDS.contains(&self.next.text) {
            return self.next.span.fail(format!("`{}` is a keyword, and cannot be a name", self.next.text));
        }
        self.ident()
    }

    fn check_depth(&mut self, depth: u64) -> Result<()> {
        self.deepest = self.deepest.max(depth);
        if depth > self.limit {
            let limit = past_limit("nesting", self.limit);
            return self.next.span.fail(format!("brackets or operators are nested too deeply: {limit}"));
        }
        Ok(())
    }

    pub fn nested<T>(&mut self, rule: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.depth += 1;
        self.check_depth(self.depth)?;
        let parsed = rule(self);
        self.depth -= 1;
        parsed
    }

    pub fn expression(&mut self) -> Result<Expr> {
        self.binary(0)
    }

    fn binary(&mut self, above: u8) -> Result<Expr> {
        let outer = std::mem::replace(&mut self.deepest, self.depth);
        let mut left = self.unary()?;
        let mut compared = false;
        while let Some(&(operator, _, power)) = OPERATORS.iter().find(|op| op.1 == self.next.text && op.2 > above) {
            if compared && operator.compares() {
                return self.next.span.fail("comparisons do not chain; join them with `&&`");
            }
            compared = operator.compares();
            self.check_depth(self.deepest + 1)?;
            self.advance()?;
            let right = self.nested(|parser| parser.binary(power))?;
            left = Expr { span: left.span.to(right.span), kind: ExprKind::Binary(operator, left.into(), right.into()) };
        }
        self.deepest = self.deepest.max(outer);
        Ok(left)
    }

    fn unary(&mut self) -> Result<Expr> {
        let start = self.next.span;
        let kind = if self.eat("-")? {
            match self.next.kind {
                TokenKind::Number => self.number("-")?,
                _ => ExprKind::Negate(self.nested(Self::unary)?.into()),
            }
        } else if self.eat("!")? {
            ExprKind::Not(self.nested(Self::unary)?.into())
        } else {
            return self.postfix();
        };
        Ok(Expr { kind, span: start.to(self.last) })
    }

    fn postfix(&mut self) -> Result<Expr> {
        let start = self.next.span;
        let mut expr = Expr { kind: self.primary()?, span: start.to(self.last) };
        while matches!(self.next.text, "[" | ".") {
            self.check_depth(self.deepest + 1)?;
            let kind = if self.advance()?.text == "[" {
                let index = self.nested(Self::expression)?;
                self.expect("]")?;
                ExprKind::Item(expr.into(), index.into())
            } else {
                let field = self.ident()?;
                if self.next.text == "(" {
                    return field.span.fail(format!("there are no methods; write `{}(value, ..)`", field.text));
                }
                ExprKind::Field(expr.into(), field)
            };
            expr = Expr { kind, span: start.to(self.last) };
        }
        Ok(expr)
    }

    fn primary(&mut self) -> Result<ExprKind> {
        match (self.next.kind, self.next.text) {
            (TokenKind::Number, _) => self.number(""),
            (TokenKind::Text, _) => self.advance()?.unquoted().map(ExprKind::Text),
            (_, "true" | "false") => Ok(ExprKind::Bool(self.advance()?.text == "true")),
            (_, "inf") => Ok(ExprKind::Name(self.ident()?.text)),
            (_, "if") => self.conditional(),
            (_, "(") => {
                self.advance()?;
                let inner = self.nested(Self::expression)?;
                self.expect(")").map(|()| inner.kind)
            }
            (_, "[") => self.separated("]", Self::expression).map(ExprKind::List),
            (TokenKind::Name, name) if !KEYWORDS.contains(&name) => {
                let name = self.ident()?;
                Ok(if self.next.text == "(" {
                    ExprKind::Call(name, self.separated(")", Self::argument)?)
                } else if self.eat("::")? {
                    ExprKind::Variant(name, self.ident()?)
                } else {
                    ExprKind::Name(name.text)
                })
            }
            _ => self.expected("an expression"),
        }
    }

    fn argument(&mut self) -> Result<Argument> {
        let label = if self.then_comes(":") { Some(self.ident()?) } else { None };
        if label.is_some() {
            self.advance()?;
        }
        Ok(Argument { label, value: self.expression()? })
    }

    /// Parses the opening bracket that comes next, and items with commas between them as far as `close`.
    fn separated<T>(&mut self, close: &str, item: fn(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        self.advance()?;
        let mut items = Vec::new();
        while !self.eat(close)? {
            items.push(self.nested(item)?);
            if !self.eat(",")? && self.next.text != close {
                return self.expected(&format!("`,` or `{close}`"));
            }
        }
        Ok(items)
    }

    pub fn conditional(&mut self) -> Result<ExprKind> {
        let mut arms = Vec::new();
        while self.eat("if")? {
            let condition = self.nested(Self::expression)?;
            if self.next.text == "=" {
                return self.next.span.fail("`=` assigns; did you mean `==`?");
            }
            arms.push((condition, self.block()?));
            if !self.eat("else")? {
                return Ok(ExprKind::If(arms, None));
            }
        }
        Ok(ExprKind::If(arms, Some(self.block()?.into())))
    }
}

fn number(sign: &str, token: Token) -> Result<ExprKind> {
    if let Some((digits, unit)) = token.duration() {
        return Ok(ExprKind::Duration(format!("{sign}{digits}"), unit));
    }
    Ok(match token.number(sign)? {
        Number::Int(int) => ExprKind::Int(int),
        Number::Decimal(digits) => ExprKind::Decimal(digits),
    })
}
