//! The strings that describe structure: keys such as `node[i] for i in 0..n`, and couplings such as
//! `a.out -> b.in, c.in if wide`.

use devs_core::Limits;
use devs_formats::lexer::Fragment;
use devs_formats::{Node, Result, Span};

use super::parser::Parser;
use super::{Expr, Ident, Sequence};

#[derive(Debug)]
pub(crate) enum Clause {
    For(Ident, Sequence),
    If(Expr),
}

#[derive(Debug)]
pub(crate) enum Index {
    At(Expr),
    /// `[*]`: the sender picks the index for each value.
    Addressed(Span),
}

/// The name of a component or port, with its indices.
#[derive(Debug)]
pub(crate) struct Reference {
    pub name: Ident,
    pub indices: Vec<Index>,
    pub span: Span,
}

/// The key of a component or port, which stands for one reference in each round of its clauses.
#[derive(Debug)]
pub(crate) struct Key {
    pub reference: Reference,
    pub clauses: Vec<Clause>,
}

/// A port of a component, or with no component a port of the enclosing model.
#[derive(Debug)]
pub(crate) struct Endpoint {
    pub component: Option<Reference>,
    pub port: Reference,
}

#[derive(Debug)]
pub(crate) struct Coupling {
    pub from: Endpoint,
    pub to: Vec<Endpoint>,
    pub clauses: Vec<Clause>,
}

/// A key that is one plain name.
pub(crate) fn name(node: Node, limits: &Limits) -> Result<Ident> {
    Parser::whole(&Fragment::of(node)?, limits, Parser::variable)
}

/// The key of a component or port, or an entry of `select`.
pub(crate) fn key(node: Node, limits: &Limits) -> Result<Key> {
    Parser::whole(&Fragment::of(node)?, limits, |parser| {
        Ok(Key { reference: parser.reference()?, clauses: parser.clauses()? })
    })
}

pub(crate) fn coupling(node: Node, limits: &Limits) -> Result<Coupling> {
    Parser::whole(&Fragment::of(node)?, limits, |parser| {
        let from = parser.endpoint()?;
        parser.expect("->")?;
        let mut to = vec![parser.endpoint()?];
        while parser.eat(",")? {
            to.push(parser.endpoint()?);
        }
        Ok(Coupling { from, to, clauses: parser.clauses()? })
    })
}

impl Parser<'_> {
    fn reference(&mut self) -> Result<Reference> {
        let name = self.ident()?;
        let mut indices = Vec::new();
        while self.eat("[")? {
            indices.push(if self.eat("*")? { Index::Addressed(self.last) } else { Index::At(self.expression()?) });
            self.expect("]")?;
        }
        Ok(Reference { span: name.span.to(self.last), name, indices })
    }

    fn endpoint(&mut self) -> Result<Endpoint> {
        let first = self.reference()?;
        if !self.eat(".")? {
            return Ok(Endpoint { component: None, port: first });
        }
        let port = self.reference()?;
        if self.next.text == "." {
            return self.next.span.fail("a coupling reaches only the ports of this model and of its own components");
        }
        Ok(Endpoint { component: Some(first), port })
    }

    fn clauses(&mut self) -> Result<Vec<Clause>> {
        let mut clauses = Vec::new();
        loop {
            clauses.push(if self.eat("for")? {
                let name = self.variable()?;
                self.expect("in")?;
                Clause::For(name, self.sequence()?)
            } else if self.eat("if")? {
                Clause::If(self.expression()?)
            } else {
                return Ok(clauses);
            });
        }
    }
}
