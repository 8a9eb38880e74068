//! The tokens of the action language, in which a table's cells write their values too. A token's span points into
//! the file, whatever escapes its RON string has.

use devs_core::Unit;
use unicode_ident::{is_xid_continue, is_xid_start};

use crate::document::Node;
use crate::error::{Result, Span};

/// The words that cannot be names.
pub const KEYWORDS: [&str; 12] =
    ["let", "if", "else", "while", "loop", "for", "break", "continue", "return", "true", "false", "inf"];

/// The error for a whole number past the range of an `Int`.
pub const TOO_LARGE: &str = "this number is too large for an Int; a Real is written with a point, as in `1.0`";

/// The operators and punctuation. Longer symbols come before their prefixes.
const SYMBOLS: [&str; 34] = [
    "..=", "..", "->", "::", "==", "!=", "<=", ">=", "&&", "||", "+=", "-=", "*=", "/=", "%=", "+", "-", "*", "/", "%",
    "<", ">", "=", "!", "(", ")", "[", "]", "{", "}", ",", ";", ":", ".",
];

/// The suffixes that give a number's type in RON. Those of reals come last.
const SUFFIXES: [&str; 12] = ["i8", "i16", "i32", "i64", "i128", "u8", "u16", "u32", "u64", "u128", "f32", "f64"];

/// Text to be parsed, and the way back from it to its file.
pub struct Fragment {
    text: String,
    origin: Span,
    /// After each escape: an offset in `text`, and the offset in `origin` that it came from.
    anchors: Vec<(usize, usize)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TokenKind {
    Name,
    Number,
    Text,
    Symbol,
    End,
}

#[derive(Clone, Copy, Debug)]
pub struct Token<'a> {
    pub kind: TokenKind,
    pub text: &'a str,
    pub span: Span,
}

/// The value of a number token.
#[derive(Debug)]
pub enum Number {
    Int(i64),
    /// The digits as written, so that they convert to a time exactly.
    Decimal(String),
}

impl Token<'_> {
    /// The value of a number token, with `sign` (`-` or nothing) before it.
    pub fn number(self, sign: &str) -> Result<Number> {
        match self.wide_number(sign)? {
            (_, true) => self.span.fail(TOO_LARGE),
            (number, false) => Ok(number),
        }
    }

    /// As [`Token::number`], but a whole number that no `Int` holds is a decimal, which comes with `true`.
    pub fn wide_number(self, sign: &str) -> Result<(Number, bool)> {
        let written = self.text.replace('_', "");
        let radix = match written.get(..2) {
            Some("0x") => 16,
            Some("0o") => 8,
            Some("0b") => 2,
            _ => 10,
        };
        let suffixes = &SUFFIXES[..if radix == 10 { 12 } else { 10 }];
        let suffix = suffixes.iter().find(|suffix| written.ends_with(**suffix)).copied().unwrap_or_default();
        let mut digits = written[if radix == 10 { 0 } else { 2 }..written.len() - suffix.len()].to_owned();
        let is_whole = !digits.is_empty() && digits.chars().all(|c| c.is_digit(radix)) && !suffix.starts_with('f');
        if is_whole && let Ok(whole) = i64::from_str_radix(&format!("{sign}{digits}"), radix) {
            return Ok((Number::Int(whole), false));
        } else if is_whole && radix != 10 {
            digits = u128::from_str_radix(&digits, radix).or_else(|_| self.span.fail(TOO_LARGE))?.to_string();
        }
        match digits.parse::<f64>() {
            Ok(real) if is_whole || radix == 10 && !suffix.starts_with(['i', 'u']) => match real.is_finite() {
                true => Ok((Number::Decimal(format!("{sign}{digits}")), is_whole)),
                false => self.span.fail("this number is too large for a Real"),
            },
            _ => self.span.fail(format!("`{}` is not a number{}", self.text, unit_advice(self.text))),
        }
    }

    /// The digits and the unit of a number token that is a duration, such as `2.5ns`.
    pub fn duration(self) -> Option<(String, Unit)> {
        let digits = self.text.trim_end_matches(char::is_alphabetic);
        let unit = Unit::from_suffix(&self.text[digits.len()..])?;
        Some((digits.replace('_', ""), unit)).filter(|(digits, _)| digits.parse::<f64>().is_ok())
    }

    /// The contents of a text token, without its quotes and with its escapes resolved.
    pub fn unquoted(self) -> Result<String> {
        let mut chars = self.text[1..self.text.len() - 1].chars();
        let mut text = String::new();
        while let Some(c) = chars.next() {
            text.push(match (c, if c == '\\' { chars.next() } else { None }) {
                (_, None) => c,
                (_, Some('n')) => '\n',
                (_, Some('r')) => '\r',
                (_, Some('t')) => '\t',
                (_, Some('0')) => '\0',
                (_, Some('u')) => {
                    let (digits, rest) = chars.as_str().split_once('}').unwrap_or_default();
                    let code = digits.strip_prefix('{').and_then(|digits| u32::from_str_radix(digits, 16).ok());
                    chars = rest.chars();
                    code.and_then(char::from_u32)
                        .ok_or_else(|| self.span.error("expected a character's code after `\\u`, as in `\\u{e9}`"))?
                }
                (_, Some(same @ ('\\' | '\'' | '"'))) => same,
                (_, Some(other)) => return self.span.fail(format!("unknown escape `\\{other}` in this text")),
            });
        }
        Ok(text)
    }
}

impl Fragment {
    /// Text that stands in its file just as it is.
    pub fn plain(text: &str, origin: Span) -> Fragment {
        Fragment { text: text.to_owned(), origin, anchors: Vec::new() }
    }

    /// The contents of a RON string, or a bare name.
    pub fn of(node: Node) -> Result<Fragment> {
        let (text, written) = (node.word()?, node.text());
        let mut at = written.find('"').map_or_else(|| written.len() - text.len(), |quote| quote + 1);
        let mut anchors = vec![(0, at)];
        if written.starts_with('"') {
            for (offset, c) in text.char_indices() {
                // A backslash at the end of a line stands for nothing, and nor does the white space after it.
                while let Some(next_line) = written.get(at..).and_then(|rest| rest.strip_prefix("\\\n")) {
                    at = written.len() - next_line.trim_start_matches([' ', '\t', '\n', '\r']).len();
                    anchors.push((offset, at));
                }
                let rest = written.as_bytes().get(at..).unwrap_or_default();
                at += match rest {
                    [b'\\', b'u', ..] => rest.iter().position(|byte| *byte == b'}').map_or(2, |close| close + 1),
                    [b'\\', b'x', ..] => 4 * c.len_utf8(),
                    [b'\\', ..] => 2,
                    _ => c.len_utf8(),
                };
                if rest.starts_with(b"\\") {
                    anchors.push((offset + c.len_utf8(), at));
                }
            }
        }
        Ok(Fragment { text, origin: node.span(), anchors })
    }

    fn span(&self, start: usize, end: usize) -> Span {
        let locate = |offset| {
            let before = &self.anchors[..self.anchors.partition_point(|anchor| anchor.0 <= offset)];
            before.last().map_or(offset, |(here, there)| there + offset - here)
        };
        self.origin.part(locate(start), locate(end))
    }

    /// The first token at or after the offset `*at`, which is moved past the token.
    pub fn token(&self, at: &mut usize) -> Result<Token<'_>> {
        let mut rest = self.text[*at..].trim_start();
        while rest.starts_with("//") {
            rest = rest.split_once('\n').map_or("", |(_, after)| after.trim_start());
        }
        let start = self.text.len() - rest.len();
        let here = || self.span(start, start + rest.chars().next().map_or(0, char::len_utf8));
        let (kind, length) = match rest.chars().next() {
            // The end is shown just after the last token, where the missing one belongs.
            None => return Ok(Token { kind: TokenKind::End, text: "", span: self.span(*at, *at) }),
            Some(c) if c.is_alphabetic() || is_xid_start(c) || c == '_' => (TokenKind::Name, word_length(rest)),
            Some(c) if c.is_ascii_digit() || c == '.' && starts_with_digit(&rest[1..]) => {
                (TokenKind::Number, number_length(rest))
            }
            Some(quote @ ('"' | '\'')) => {
                (TokenKind::Text, text_length(rest, quote).ok_or_else(|| here().error("this text is never closed"))?)
            }
            Some(c) => match SYMBOLS.iter().find(|symbol| rest.starts_with(**symbol)) {
                Some(symbol) => (TokenKind::Symbol, symbol.len()),
                None => return here().fail(format!("unexpected character `{}`{}", c.escape_debug(), advice(c))),
            },
        };
        *at = start + length;
        Ok(Token { kind, text: &rest[..length], span: self.span(start, *at) })
    }
}

fn advice(stray: char) -> &'static str {
    match stray {
        '&' => "; did you mean `&&`?",
        '|' => "; did you mean `||`?",
        '^' => "; a power is written `pow(x, y)`",
        '#' => "; a comment starts with `//`",
        _ => "",
    }
}

/// What to say of a bad number that looks like a duration, such as `5sec` or `1h30min`.
fn unit_advice(written: &str) -> String {
    if written.starts_with("0x") || !written.ends_with(char::is_alphabetic) {
        return String::new();
    }
    format!(
        "; a duration is one number and one of {}",
        Unit::ALL.iter().map(|unit| unit.suffix()).collect::<Vec<_>>().join(", ")
    )
}

fn starts_with_digit(text: &str) -> bool {
    text.starts_with(|c: char| c.is_ascii_digit())
}

fn word_length(text: &str) -> usize {
    text.find(|c: char| !c.is_alphanumeric() && !is_xid_continue(c)).unwrap_or(text.len())
}

/// The length of the number that `text` starts with. It includes any letters that follow, so that `3x` is one bad
/// number and not two tokens.
fn number_length(text: &str) -> usize {
    let mut end = word_length(text);
    if text[end..].starts_with('.') && !text[end..].starts_with("..") {
        end += 1 + word_length(&text[end + 1..]);
    }
    let signed_exponent = text[..end].ends_with(['e', 'E']) && text[end..].starts_with(['+', '-']);
    if signed_exponent && !text.starts_with("0x") {
        end += 1 + word_length(&text[end + 1..]);
    }
    end
}

fn text_length(text: &str, quote: char) -> Option<usize> {
    let mut escaped = false;
    let closes = |(_, c): &(usize, char)| {
        let closes = *c == quote && !escaped;
        escaped = *c == '\\' && !escaped;
        closes
    };
    text.char_indices().skip(1).find(closes).map(|(at, _)| at + 1)
}
