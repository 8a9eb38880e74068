//! The statements of a `.bench` file, in the spellings that the common tools write.

use devs_components::Logic;
use devs_core::suggest::hint;

use crate::error::{Result, Span};

/// The most inputs of a look-up table, whose size doubles with each.
const MAX_TABLE_INPUTS: usize = 24;

const KINDS: [(&str, Kind); 16] = [
    ("AND", Kind::Gate(Logic::And)),
    ("NAND", Kind::Gate(Logic::Nand)),
    ("OR", Kind::Gate(Logic::Or)),
    ("NOR", Kind::Gate(Logic::Nor)),
    ("XOR", Kind::Gate(Logic::Xor)),
    ("XNOR", Kind::Gate(Logic::Xnor)),
    ("NXOR", Kind::Gate(Logic::Xnor)),
    ("NOT", Kind::Gate(Logic::Not)),
    ("INV", Kind::Gate(Logic::Not)),
    ("BUF", Kind::Gate(Logic::Buffer)),
    ("BUFF", Kind::Gate(Logic::Buffer)),
    ("DFF", Kind::FlipFlop),
    ("VDD", Kind::Constant(true)),
    ("VCC", Kind::Constant(true)),
    ("GND", Kind::Constant(false)),
    ("VSS", Kind::Constant(false)),
];

/// A piece of the file.
#[derive(Clone, Copy)]
pub(super) struct Piece<'a> {
    pub text: &'a str,
    pub span: Span,
}

#[derive(Clone)]
pub(super) enum Kind {
    Gate(Logic),
    FlipFlop,
    Constant(bool),
    /// The truth table, least significant word first. Rows past its end are 0.
    Table(Vec<u64>),
}

/// A gate, and the net that it drives.
pub(super) struct Cell<'a> {
    pub net: Piece<'a>,
    pub kind: Kind,
    pub inputs: Vec<Piece<'a>>,
}

pub(super) enum Statement<'a> {
    Input(Piece<'a>),
    Output(Piece<'a>),
    Cell(Cell<'a>),
}

impl<'a> Piece<'a> {
    fn part(self, start: usize, end: usize) -> Piece<'a> {
        let text = &self.text[start..end];
        let start = end - text.trim_start().len();
        Piece { text: text.trim(), span: self.span.part(start, start + text.trim().len()) }
    }

    fn split(self, separator: char) -> Option<(Piece<'a>, Piece<'a>)> {
        self.text.find(separator).map(|at| (self.part(0, at), self.part(at + 1, self.text.len())))
    }

    fn net(self) -> Result<Piece<'a>> {
        let balanced = self.text.matches('(').count() == self.text.matches(')').count();
        if self.text.is_empty() || !balanced || self.text.contains(|c: char| c.is_whitespace() || c == '=' || c == ',')
        {
            return self.span.fail("expected the name of one net");
        }
        Ok(self)
    }

    /// `head` or `head(a, b, ..)`.
    fn call(self) -> Result<(Piece<'a>, Vec<Piece<'a>>)> {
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

pub(super) fn statements(file: Piece<'_>) -> impl Iterator<Item = Result<Statement<'_>>> {
    let mut at = 0;
    let lines = file.text.split_inclusive('\n').map(move |line| {
        at += line.len();
        file.part(at - line.len(), at - line.len() + line.find('#').unwrap_or(line.len()))
    });
    lines.filter(|line| !line.text.is_empty()).map(statement)
}

fn statement(line: Piece<'_>) -> Result<Statement<'_>> {
    if let Some((net, gate)) = line.split('=') {
        let (net, (head, inputs)) = (net.net()?, gate.call()?);
        return Ok(Statement::Cell(Cell { net, kind: kind(head, inputs.len())?, inputs }));
    }
    match line.call()? {
        (head, nets) if nets.len() == 1 && head.text.eq_ignore_ascii_case("INPUT") => Ok(Statement::Input(nets[0])),
        (head, nets) if nets.len() == 1 && head.text.eq_ignore_ascii_case("OUTPUT") => Ok(Statement::Output(nets[0])),
        _ => line.span.fail("expected `INPUT(net)`, `OUTPUT(net)` or `net = GATE(net, ..)`"),
    }
}

fn kind(head: Piece, inputs: usize) -> Result<Kind> {
    let name = head.text;
    if name.get(..3).is_some_and(|start| start.eq_ignore_ascii_case("LUT")) {
        return table(head.part(3, name.len()), inputs);
    }
    let Some((_, kind)) = KINDS.iter().find(|(known, _)| known.eq_ignore_ascii_case(name)) else {
        return head.span.fail(format!("unknown gate `{name}`{}", hint(name, KINDS.map(|(known, _)| known))));
    };
    let wanted = match kind {
        Kind::Constant(_) if inputs != 0 => "no inputs",
        Kind::FlipFlop if inputs != 1 => "one input",
        _ => return Ok(kind.clone()),
    };
    head.span.fail(format!("`{name}` takes {wanted}, but has {inputs}"))
}

fn table(written: Piece, inputs: usize) -> Result<Kind> {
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
    Ok(Kind::Table(digits.chunks(16).map(word).collect()))
}
