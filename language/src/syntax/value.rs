//! A RON value as an expression: a string is parsed as one, and anything else stands for itself.

use devs_core::Limits;
use devs_formats::{Node, Result};

use super::{Argument, Code, Expr, ExprKind, Word, expression};

pub(crate) fn value(node: Node, limits: &Limits) -> Result<Expr> {
    let word = |name: Node| Word { text: name.text().to_owned(), span: name.span() };
    let kind = match node.name() {
        _ if node.is_string() => return expression(&Code::of(node)?, limits),
        _ if node.is_list() => {
            ExprKind::List(node.list()?.into_iter().map(|item| value(item, limits)).collect::<Result<_>>()?)
        }
        Some(name) if name.text() != node.text() => {
            let argument = |(label, inner): (Option<Node>, Node)| {
                Ok(Argument { label: label.map(word), value: value(inner, limits)? })
            };
            ExprKind::Call(word(name), node.arguments()?.into_iter().map(argument).collect::<Result<_>>()?)
        }
        _ if node.text().starts_with(['{', '(']) => {
            return node.span().fail("expected a number, a Boolean, a list, a name, or an expression in a string");
        }
        _ => {
            let plus = usize::from(node.text().starts_with('+'));
            return expression(&Code::plain(&node.text()[plus..], node.span().part(plus, node.text().len())), limits);
        }
    };
    Ok(Expr { kind, span: node.span() })
}
