//! The statements of a `.bench` file, in the spellings that the common tools write.

use devs_components::Logic;
use devs_core::suggest::hint;

use crate::error::{Result, Span};

/// The most inputs of a look-up table, whose size doubles with each.
const MAX_TABLE_INPUTS: usize = 24;

/// The gates whose names may go on, as in `BUFX2`, `MUX21` and `DFFRSE`. ABC looks only at these first letters.
const FAMILIES: [&str; 5] = ["BUF", "MUX", "DFF0", "DFF1", "DFF"];

const KINDS: [(&str, GateType); 20] = [
    ("AND", GateType::Logic(Logic::And)),
    ("NAND", GateType::Logic(Logic::Nand)),
    ("OR", GateType::Logic(Logic::Or)),
    ("NOR", GateType::Logic(Logic::Nor)),
    ("XOR", GateType::Logic(Logic::Xor)),
    ("XNOR", GateType::Logic(Logic::Xnor)),
    ("NXOR", GateType::Logic(Logic::Xnor)),
    ("NOT", GateType::Logic(Logic::Not)),
    ("INV", GateType::Logic(Logic::Not)),
    ("BUF", GateType::Logic(Logic::Buffer)),
    ("BUFF", GateType::Logic(Logic::Buffer)),
    ("MUX", GateType::Mux),
    ("DFF", GateType::FlipFlop(false)),
    ("DFF0", GateType::FlipFlop(false)),
    ("DFF1", GateType::FlipFlop(true)),
    ("DFFRSE", GateType::FlipFlop(false)),
    ("VDD", GateType::Constant(true)),
    ("VCC", GateType::Constant(true)),
    ("GND", GateType::Constant(false)),
    ("VSS", GateType::Constant(false)),
];

/// A piece of the file's text, with its span.
#[derive(Clone, Copy)]
pub(super) struct Lexeme<'a> {
    pub text: &'a str,
    pub span: Span,
}

#[derive(Clone)]
pub(super) enum GateType {
    Logic(Logic),
    Mux,
    /// A flip-flop, with the level that it holds at the start.
    FlipFlop(bool),
    Constant(bool),
    /// The truth table, least significant word first. Rows past its end are 0.
    Table(Vec<u64>),
}

/// A gate, and the net that it drives.
pub(super) struct GateInstance<'a> {
    pub net: Lexeme<'a>,
    pub kind: GateType,
    pub inputs: Vec<Lexeme<'a>>,
}

pub(super) enum Statement<'a> {
    Input(Lexeme<'a>),
    Output(Lexeme<'a>),
    Gate(GateInstance<'a>),
}

impl<'a> Lexeme<'a> {
    fn part(self, start: usize, end: usize) -> Lexeme<'a> {
        let text = &self.text[start..end];
        let start = end - text.trim_start().len();
        Lexeme { text: text.trim(), span: self.span.part(start, start + text.trim().len()) }
    }

    fn split(self, separator: char) -> Option<(Lexeme<'a>, Lexeme<'a>)> {
        self.text.find(separator).map(|at| (self.part(0, at), self.part(at + 1, self.text.len())))
    }

    fn net(self) -> Result<Lexeme<'a>> {
        let balanced = self.text.matches('(').count() == self.text.matches(')').count();
        if self.text.is_empty() || !balanced || self.text.contains(|c: char| c.is_whitespace() || c == '=' || c == ',')
        {
            return self.span.fail("expected the name of one net");
        }
        Ok(self)
    }

    /// Splits `head` or `head(a, b, ..)` into the head and the nets.
    fn call(self) -> Result<(Lexeme<'a>, Vec<Lexeme<'a>>)> {
        let Some((head, rest)) = self.split('(') else { return Ok((self, Vec::new())) };
        if !rest.text.ends_with(')') {
            return self.span.part(self.text.len(), self.text.len()).fail("expected the line to end with `)`");
        }
        let (mut rest, mut nets) = (rest.part(0, rest.text.len() - 1), Vec::new());
        while let Some((net, after)) = rest.split(',') {
            nets.push(net.net()?);
            rest = after;
        }
        if !rest.text.is_empty() || !nets.is_empty() {
            nets.push(rest.net()?);
        }
        Ok((head, nets))
    }
}

pub(super) fn statements(file: Lexeme<'_>) -> impl Iterator<Item = Result<Statement<'_>>> {
    let mut at = 0;
    let lines = file.text.split_inclusive('\n').map(move |line| {
        at += line.len();
        file.part(at - line.len(), at - line.len() + line.find('#').unwrap_or(line.len()))
    });
    lines.filter(|line| !line.text.is_empty()).map(statement)
}

fn statement(line: Lexeme<'_>) -> Result<Statement<'_>> {
    if let Some((net, gate)) = line.split('=') {
        let (net, (head, inputs)) = (net.net()?, gate.call()?);
        return Ok(Statement::Gate(GateInstance { net, kind: kind(head, inputs.len())?, inputs }));
    }
    let (head, nets) = line.call()?;
    // `PINPUT` and `POUTPUT` are the pseudo-primary ports that stand for the flip-flops of a scan circuit.
    let keyword = head.text.strip_prefix(['P', 'p']).unwrap_or(head.text);
    match nets[..] {
        [net] if keyword.eq_ignore_ascii_case("INPUT") => Ok(Statement::Input(net)),
        [net] if keyword.eq_ignore_ascii_case("OUTPUT") => Ok(Statement::Output(net)),
        _ => line.span.fail("expected `INPUT(net)`, `OUTPUT(net)` or `net = GATE(net, ..)`"),
    }
}

fn kind(head: Lexeme, inputs: usize) -> Result<GateType> {
    let name = head.text;
    let starts_with = |start: &&str| name.get(..start.len()).is_some_and(|it| it.eq_ignore_ascii_case(start));
    if starts_with(&"LUT") {
        return table(head.part(3, name.len()), inputs);
    }
    let find = |name: &str| KINDS.iter().find(|(known, _)| known.eq_ignore_ascii_case(name));
    let Some((known, kind)) = find(name).or_else(|| find(FAMILIES.into_iter().find(starts_with)?)) else {
        return head.span.fail(format!("unknown gate `{name}`{}", hint(name, KINDS.map(|(known, _)| known))));
    };
    let wanted = match kind {
        GateType::Constant(_) if inputs != 0 => "no inputs",
        GateType::FlipFlop(_) if *known == "DFFRSE" && inputs == 5 => return Ok(kind.clone()),
        GateType::FlipFlop(_) if *known == "DFFRSE" && inputs != 1 => "five inputs",
        GateType::FlipFlop(_) | GateType::Logic(Logic::Not | Logic::Buffer) if inputs != 1 => "one input",
        GateType::Logic(_) if inputs == 0 => "at least one input",
        GateType::Mux if inputs != 3 => "three inputs",
        _ => return Ok(kind.clone()),
    };
    head.span.fail(format!("`{name}` takes {wanted}, but has {inputs}"))
}

fn table(written: Lexeme, inputs: usize) -> Result<GateType> {
    let digits = written.text.strip_prefix("0x").or(written.text.strip_prefix("0X")).unwrap_or_default();
    let Some(digits) =
        digits.chars().rev().map(|c| c.to_digit(16)).collect::<Option<Vec<_>>>().filter(|d| !d.is_empty())
    else {
        return written.span.fail("expected a truth table in hexadecimal, as in `LUT 0x8 (a, b)`");
    };
    if inputs > MAX_TABLE_INPUTS {
        return written.span.fail(format!("a LUT takes at most {MAX_TABLE_INPUTS} inputs, but this has {inputs}"));
    }
    let rows = 1usize << inputs;
    // A table of fewer than four rows may be repeated to fill its one digit.
    let fits = |(place, digit): (usize, &u32)| match (place, rows) {
        (0, 1) => matches!(digit, 0 | 1 | 15),
        (0, 2) => *digit < 4 || digit >> 2 == digit & 3,
        _ => *digit == 0 || place * 4 < rows,
    };
    if !digits.iter().enumerate().all(fits) {
        return written.span.fail(format!("this table has more than the {rows} rows that {inputs} inputs select"));
    }
    let word = |digits: &[u32]| digits.iter().rev().fold(0, |word, digit| word << 4 | u64::from(*digit));
    Ok(GateType::Table(digits.chunks(16).map(word).collect()))
}
