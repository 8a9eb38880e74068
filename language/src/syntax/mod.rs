//! The syntax of what stands inside a model file's strings: expressions and statements, and the keys and
//! couplings that are built from them. Names are resolved and types checked later, in `compile`.

mod parser;
mod statement;
mod structure;
mod value;

use devs_core::Unit;
use devs_formats::Span;
pub(crate) use devs_formats::lexer::Fragment;
pub(crate) use parser::expression;
pub(crate) use statement::action;
pub(crate) use structure::{Clause, Coupling, Endpoint, Index, Key, Reference, coupling, key, name};
pub(crate) use value::value;

#[derive(Clone, Debug)]
pub(crate) struct Ident {
    pub text: String,
    pub span: Span,
}

#[derive(Debug)]
pub(crate) struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

#[derive(Debug)]
pub(crate) enum ExprKind {
    Int(i64),
    /// A number with a fraction or exponent, kept as written so that it converts to a time exactly.
    Decimal(String),
    /// A whole number in RON that no `Int` holds, which is how `ron` writes a large `Real`.
    Wide(String),
    /// The digits and the unit of a literal such as `2.5ns`.
    Duration(String, Unit),
    Bool(bool),
    Text(String),
    Name(String),
    /// `Enum::Variant`.
    Variant(Ident, Ident),
    List(Vec<Expr>),
    /// RON's `(a, b)` or `(field: a, ..)`: a list or a record, by the type that is wanted.
    Unnamed(Vec<Argument>),
    Negate(Box<Expr>),
    Not(Box<Expr>),
    Binary(Operator, Box<Expr>, Box<Expr>),
    Item(Box<Expr>, Box<Expr>),
    Field(Box<Expr>, Ident),
    Call(Ident, Vec<Argument>),
    /// Each condition with its block, and the block of the last `else`.
    If(Vec<(Expr, Block)>, Option<Box<Block>>),
}

#[derive(Debug)]
pub(crate) struct Argument {
    pub label: Option<Ident>,
    pub value: Expr,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    And,
    Or,
}

/// Each operator with its spelling and how tightly it binds.
const OPERATORS: [(Operator, &str, u8); 13] = [
    (Operator::Add, "+", 4),
    (Operator::Subtract, "-", 4),
    (Operator::Multiply, "*", 5),
    (Operator::Divide, "/", 5),
    (Operator::Remainder, "%", 5),
    (Operator::Equal, "==", 3),
    (Operator::NotEqual, "!=", 3),
    (Operator::Less, "<", 3),
    (Operator::LessOrEqual, "<=", 3),
    (Operator::Greater, ">", 3),
    (Operator::GreaterOrEqual, ">=", 3),
    (Operator::And, "&&", 2),
    (Operator::Or, "||", 1),
];

impl Operator {
    pub fn symbol(self) -> &'static str {
        OPERATORS[self as usize].1
    }

    pub fn compares(self) -> bool {
        OPERATORS[self as usize].2 == 3
    }
}

#[derive(Debug)]
pub(crate) struct Block {
    pub statements: Vec<Statement>,
    /// The last expression, if no semicolon follows it.
    pub value: Option<Expr>,
    pub span: Span,
}

#[derive(Debug)]
pub(crate) enum Statement {
    Let(Ident, Option<TypeName>, Expr),
    Assign(Expr, Option<Operator>, Expr),
    /// `while`, or `loop` if there is no condition.
    While(Option<Expr>, Block),
    For(Ident, Sequence, Block),
    Break(Span),
    Continue(Span),
    Return(Span, Option<Expr>),
    Expr(Expr),
}

/// What a `for` goes through.
#[derive(Debug)]
pub(crate) enum Sequence {
    Range { from: Expr, to: Expr, inclusive: bool },
    Items(Expr),
}

/// `Int`, `Job` or `List(List(Job))`: a name inside some number of lists.
#[derive(Debug)]
pub(crate) struct TypeName {
    pub name: Ident,
    pub lists: usize,
}
