//! Values as traces write them, such as `[1, 2]`, `Busy`, `Job(id: 7)` or `exponential(2)`: the expressions of the
//! action language that have no operator and no variable.

use devs_core::value::{Compound, MAX_DEPTH, Name};
use devs_core::{Distribution, Limits, Time, Value};

use crate::error::Span;
use crate::lexer::{Fragment, KEYWORDS, Number, Token, TokenKind};

/// The value that all of `text` spells, if it spells one within the limit on nesting.
pub(super) fn parse(text: &str, limits: &Limits) -> Option<Value> {
    let mut parser = Parser { code: &Fragment::plain(text, Span::default()), at: 0 };
    let value = parser.value(limits.nesting.min(MAX_DEPTH))?;
    (parser.next()?.kind == TokenKind::End).then_some(value)
}

#[derive(Clone, Copy)]
struct Parser<'a> {
    code: &'a Fragment,
    at: usize,
}

impl<'a> Parser<'a> {
    fn next(&mut self) -> Option<Token<'a>> {
        self.code.token(&mut self.at).ok()
    }

    fn peek(mut self) -> Option<&'a str> {
        self.next().map(|token| token.text)
    }

    fn eat(&mut self, symbol: &str) -> bool {
        self.peek() == Some(symbol) && self.next().is_some()
    }

    /// A value with at most `depth` levels of brackets around any part of it.
    fn value(&mut self, depth: u64) -> Option<Value> {
        let token = self.next()?;
        Some(match (token.kind, token.text) {
            (TokenKind::Number, _) => number("", token)?,
            (TokenKind::Text, _) => Compound::Text(token.unquoted().ok()?).into(),
            (_, "-") => number("-", self.next().filter(|token| token.kind == TokenKind::Number)?)?,
            (_, "true" | "false") => Value::Bool(token.text == "true"),
            (_, "inf") => Value::Time(Time::INF),
            (_, "(") => self.value(depth.checked_sub(1)?).filter(|_| self.eat(")"))?,
            (_, "[") => Compound::List(self.items("]", |parser| parser.value(depth.checked_sub(1)?))?.into()).into(),
            (TokenKind::Name, name) if !KEYWORDS.contains(&name) && self.eat("(") => {
                constructed(name, self.items(")", |parser| parser.argument(depth.checked_sub(1)?))?).into()
            }
            (TokenKind::Name, name) if name.starts_with(char::is_uppercase) => {
                Compound::Variant(name.into(), Vec::new()).into()
            }
            _ => return None,
        })
    }

    /// `value` or `field: value`.
    fn argument(&mut self, depth: u64) -> Option<(Option<Name>, Value)> {
        let mut ahead = *self;
        let field = ahead.next().filter(|token| token.kind == TokenKind::Name && ahead.eat(":"));
        if field.is_some() {
            *self = ahead;
        }
        Some((field.map(|field| field.text.into()), self.value(depth)?))
    }

    /// Items with commas between them, as far as the bracket `close`.
    fn items<T>(&mut self, close: &str, item: impl Fn(&mut Self) -> Option<T>) -> Option<Vec<T>> {
        let mut items = Vec::new();
        while !self.eat(close) {
            items.push(item(self)?);
            if !self.eat(",") && self.peek()? != close {
                return None;
            }
        }
        Some(items)
    }
}

fn number(sign: &str, token: Token) -> Option<Value> {
    let text = match token.number(sign).ok()? {
        Number::Int(int) => return Some(Value::Int(int)),
        Number::Decimal(text) => text,
    };
    // A late time has more digits than a real can hold.
    let real: f64 = text.parse().ok()?;
    let time = text.parse().ok().filter(|time: &Time| time.to_string() == text && real.to_string() != text);
    Some(time.map_or(Value::Real(real), Value::Time))
}

/// `name(..)`: a record if every argument names its field, and otherwise a distribution or else a variant.
fn constructed(name: &str, arguments: Vec<(Option<Name>, Value)>) -> Compound {
    let (fields, values): (Vec<_>, Vec<_>) = arguments.into_iter().unzip();
    if let Some(fields) = fields.into_iter().collect::<Option<Vec<_>>>() {
        return Compound::Record(name.into(), fields.into_iter().zip(values).collect());
    }
    let reals: Option<Vec<f64>> = values.iter().map(|value| value.get().ok()).collect();
    match reals.and_then(|reals| Distribution::new(name, &reals).ok()) {
        Some(distribution) => Compound::Distribution(distribution),
        None => Compound::Variant(name.into(), values),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_literal_may_be_spelt_as_in_an_action() {
        let read = |text| parse(text, &Limits::default());
        let list = Compound::List([Value::Int(-16), Value::Real(0.5), Value::Time(Time::INF)].into());
        assert_eq!(read("[- 0x10, (.5), inf,] // three"), Some(list.into()));
        assert_eq!(read("Job(id: 7)"), Some(Compound::Record("Job".into(), vec![("id".into(), Value::Int(7))]).into()));
        assert_eq!(read("constant(2)"), Some(Compound::Distribution(Distribution::constant(2.0)).into()));
    }

    #[test]
    fn operators_variables_and_open_brackets_are_no_literals() {
        for text in ["", "1 + 2", "-(1)", "!true", "busy", "Phase::Busy", "[1][0]", "[1", "[1 2]", "(1", "if(1)"] {
            assert_eq!(parse(text, &Limits::default()), None, "{text}");
        }
    }

    #[test]
    fn brackets_nest_as_far_as_the_limit() {
        let mut limits = Limits::default();
        limits.nesting = 2;
        assert!(parse("[Some(1)]", &limits).is_some());
        assert!(parse("[Some((1))]", &limits).is_none());
    }
}
