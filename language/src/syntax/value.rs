//! A RON value as an expression: a string is parsed as one, and anything else stands for itself.

use devs_core::Limits;
use devs_formats::lexer::{Number, Token, TokenKind};
use devs_formats::{Node, Result, Span};

use super::{Argument, Expr, ExprKind, Fragment, Ident, expression};

pub(crate) fn value(node: Node, limits: &Limits) -> Result<Expr> {
    let (text, span) = (node.text(), node.span());
    let ident = |name: Node| Ident { text: name.text().to_owned(), span: name.span() };
    let arguments = || {
        let argument = |(label, inner): (Option<Node>, Node)| {
            Ok(Argument { label: label.map(ident), value: value(inner, limits)? })
        };
        node.arguments()?.into_iter().map(argument).collect::<Result<_>>()
    };
    let kind = match node.name() {
        _ if node.is_string() => return expression(&Fragment::of(node)?, limits),
        _ if node.is_list() => {
            ExprKind::List(node.list()?.into_iter().map(|item| value(item, limits)).collect::<Result<_>>()?)
        }
        Some(_) if matches!(text, "true" | "false") => ExprKind::Bool(text == "true"),
        Some(name)
            if matches!(name.text(), "inf" | "inff32" | "inff64" | "NaNf32" | "NaNf64") && !text.ends_with(')') =>
        {
            return numbers(text, span);
        }
        Some(name) if node.is_bare() => ExprKind::Name(name.text().to_owned()),
        Some(name) => ExprKind::Call(ident(name), arguments()?),
        None if text.starts_with('(') => ExprKind::Unnamed(arguments()?),
        None if text.starts_with('{') => map(node, limits)?,
        None if text.starts_with('\'') => ExprKind::Text(node.get::<char>()?.into()),
        None if text.starts_with("b'") => ExprKind::Int(node.get::<u8>()?.into()),
        None if text.starts_with('b') => ExprKind::List(
            node.bytes()?.into_iter().map(|byte| Expr { kind: ExprKind::Int(byte.into()), span }).collect(),
        ),
        None => return numbers(text, span),
    };
    Ok(Expr { kind, span })
}

/// A map whose keys are all words is a record. Any other is a list of pairs.
fn map(node: Node, limits: &Limits) -> Result<ExprKind> {
    let pairs = node.pairs()?;
    if pairs.iter().all(|(key, _)| key.is_some_and(|key| key.word().is_ok())) {
        let field = |(key, inner): (Node, Node)| {
            Ok(Argument { label: Some(Ident { text: key.word()?, span: key.span() }), value: value(inner, limits)? })
        };
        return node.map()?.into_iter().map(field).collect::<Result<_>>().map(ExprKind::Unnamed);
    }
    let pair = |(key, inner): (Option<Node>, Node)| {
        let both = key.into_iter().chain([inner]).map(|node| value(node, limits)).collect::<Result<_>>()?;
        Ok(Expr { kind: ExprKind::List(both), span: inner.span() })
    };
    pairs.into_iter().map(pair).collect::<Result<_>>().map(ExprKind::List)
}

/// A number, or a range, which is a record with the fields `start` and `end`, as in Rust.
fn numbers(text: &str, span: Span) -> Result<Expr> {
    let Some((start, end)) = text.split_once("..") else { return number(text, span) };
    let bounds =
        [("start", start), ("end", end.trim_start_matches('='))].into_iter().filter(|bound| !bound.1.is_empty());
    let field = |(name, bound): (&str, &str)| {
        Ok(Argument { label: Some(Ident { text: name.to_owned(), span }), value: number(bound.trim(), span)? })
    };
    Ok(Expr { kind: ExprKind::Unnamed(bounds.map(field).collect::<Result<_>>()?), span })
}

fn number(written: &str, span: Span) -> Result<Expr> {
    let (sign, text) = (if written.starts_with('-') { "-" } else { "" }, written.trim_start_matches(['+', '-']));
    let infinity = || ExprKind::Name("inf".into());
    let kind = match text.get(..3) {
        Some("NaN") => ExprKind::Decimal("NaN".into()),
        Some("inf") if sign.is_empty() => infinity(),
        Some("inf") => ExprKind::Negate(Expr { kind: infinity(), span }.into()),
        _ => match (Token { kind: TokenKind::Number, text, span }).wide_number(sign)? {
            (Number::Int(int), _) => ExprKind::Int(int),
            (Number::Decimal(digits), false) => ExprKind::Decimal(digits),
            (Number::Decimal(digits), true) => ExprKind::Wide(digits),
        },
    };
    Ok(Expr { kind, span })
}
