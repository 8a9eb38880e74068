//! A RON value as an expression: a string is parsed as one, and anything else stands for itself.

use devs_core::Limits;
use devs_formats::{Node, Result};

use super::{Argument, Expr, ExprKind, Fragment, Ident, expression};

pub(crate) fn value(node: Node, limits: &Limits) -> Result<Expr> {
    let ident = |name: Node| Ident { text: name.text().to_owned(), span: name.span() };
    let kind = match node.name() {
        _ if node.is_string() => return expression(&Fragment::of(node)?, limits),
        _ if node.is_list() => {
            ExprKind::List(node.list()?.into_iter().map(|item| value(item, limits)).collect::<Result<_>>()?)
        }
        Some(name) if name.text() != node.text() => {
            let argument = |(label, inner): (Option<Node>, Node)| {
                Ok(Argument { label: label.map(ident), value: value(inner, limits)? })
            };
            ExprKind::Call(ident(name), node.arguments()?.into_iter().map(argument).collect::<Result<_>>()?)
        }
        _ if node.text().starts_with(['{', '(']) => {
            return node.span().fail("expected a number, a Boolean, a list, a name, or an expression in a string");
        }
        _ => {
            let plus = usize::from(node.text().starts_with('+'));
            return expression(
                &Fragment::plain(&node.text()[plus..], node.span().part(plus, node.text().len())),
                limits,
            );
        }
    };
    Ok(Expr { kind, span: node.span() })
}
