//! Checks types and emits register code, in one pass. One `Compiler` makes all the code of one definition.
//!
//! Registers are taken like a stack: parameters first, then state, then locals and temporaries, which are given
//! back at the end of their block or statement.

mod call;
mod conditional;
mod draw;
mod effect;
mod expression;
mod foreign;
mod library;
mod list;
mod literal;
mod maths;
mod operator;
mod peephole;
mod port;
mod process;
mod routine;
mod scope;
mod statement;

use std::fmt;

use devs_core::Value;
use devs_core::settings::past_limit;
use devs_core::statistics::StatisticKind;
use devs_formats::{Result, Span};
pub(crate) use library::{Function, Library};
use literal::Literal;
pub(crate) use port::PortFamily;
pub(crate) use process::EXPIRED;
pub(crate) use routine::END;
use rustc_hash::FxHashMap;
pub(crate) use scope::Role;
use scope::Scope;

use crate::flow::{Note, Notes};
use crate::types::Ty;
use crate::vm::number::Word;
use crate::vm::{Bank, DataOp, Frame, Label, Op, Program, Reg, Slot, as_word};

/// How many expressions inlining may add to one model. Functions that each call the next twice grow exponentially.
const MAX_INLINED: u64 = 2_000_000;

/// Where the code being compiled will run, which decides what it may do.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum CodeContext {
    Structure,
    InitialState,
    Start,
    Output,
    TimeAdvance,
    Internal,
    External,
    /// The second half of the default δ_con, in which no time has elapsed.
    ExternalAfterInternal,
    Confluent,
    Finish,
    Process,
}

impl CodeContext {
    fn changes_state(self) -> bool {
        !matches!(
            self,
            CodeContext::Structure | CodeContext::InitialState | CodeContext::Output | CodeContext::TimeAdvance
        )
    }

    fn sees_inputs(self) -> bool {
        matches!(
            self,
            CodeContext::External | CodeContext::ExternalAfterInternal | CodeContext::Confluent | CodeContext::Process
        )
    }
}

impl fmt::Display for CodeContext {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            CodeContext::Structure => "a parameter or structure",
            CodeContext::InitialState => "an initial value",
            CodeContext::Start => "`start`",
            CodeContext::Output => "`output`",
            CodeContext::TimeAdvance => "`ta`",
            CodeContext::Internal => "`internal`",
            CodeContext::External | CodeContext::ExternalAfterInternal => "`external`",
            CodeContext::Confluent => "`confluent`",
            CodeContext::Finish => "`finish`",
            CodeContext::Process => "a process",
        })
    }
}

/// The register that holds an expression's value.
#[derive(Clone)]
pub(crate) struct Operand {
    pub reg: Reg,
    pub ty: Ty,
    /// Whether nothing else will read the register, so that its value may be moved out.
    temporary: bool,
    literal: Option<Literal>,
}

impl Operand {
    pub fn slot(&self) -> Slot {
        Slot { reg: self.reg, ty: self.ty.clone() }
    }
}

/// The type and destination that the code around an expression expects of it.
#[derive(Clone, Copy)]
struct Expectation<'a> {
    ty: Option<&'a Ty>,
    /// Where to put a result of type `ty`. Only the expression's last instruction may write it.
    reg: Option<Reg>,
    unused: bool,
}

impl<'a> Expectation<'a> {
    const ANY: Expectation<'static> = Expectation { ty: None, reg: None, unused: false };
    const UNUSED: Expectation<'static> = Expectation { unused: true, ..Expectation::ANY };

    fn of(ty: &'a Ty) -> Expectation<'a> {
        Expectation { ty: Some(ty), ..Expectation::ANY }
    }

    fn at(to: &'a Operand) -> Expectation<'a> {
        Expectation { reg: Some(to.reg), ..Expectation::of(&to.ty) }
    }

    /// The expectation for an operand beside one of type `ty`. Numbers need not match, since they convert afterwards.
    fn like(ty: &'a Ty) -> Expectation<'a> {
        if ty.is_number() { Expectation::ANY } else { Expectation::of(ty) }
    }
}

enum Outcome {
    Value(Operand),
    Nothing,
    /// Control does not come back, as after `return`.
    Diverges,
}

/// A number of registers in each bank.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Extent {
    pub words: usize,
    pub values: usize,
}

impl Extent {
    fn cover(&mut self, other: Extent) {
        *self = Extent { words: self.words.max(other.words), values: self.values.max(other.values) };
    }
}

#[derive(Clone, Copy)]
struct Loop {
    again: Label,
    end: Label,
    broken: bool,
}

/// Where `return` goes.
#[derive(Clone)]
struct ReturnTarget {
    label: Label,
    result: Option<Operand>,
}

pub(crate) struct Compiler<'a> {
    pub library: &'a Library<'a>,
    pub ports: Vec<PortFamily>,
    pub statistics: Vec<(String, StatisticKind)>,
    /// Set when code that draws is compiled.
    pub draws: bool,
    /// Set when code that looks into a bag is compiled.
    pub reads_bags: bool,
    /// The registers that last from one call to the next.
    pub kept: Extent,
    context: CodeContext,
    ops: Vec<Op>,
    spans: Vec<Span>,
    /// The span for the instructions that are emitted next.
    span: Span,
    labels: Vec<Label>,
    /// The last instruction that a jump may lead to.
    last_place: Label,
    notes: Notes,
    /// Whether the expression being compiled is a part of a distribution.
    in_distribution: bool,
    /// Whether the expression being compiled is an argument of a Rust component, whose type the file cannot change.
    in_rust_argument: bool,
    words: FxHashMap<Word, Reg>,
    word_constants: Vec<Word>,
    value_constants: Vec<Value>,
    next: Extent,
    most: Extent,
    scope: Scope,
    loops: Vec<Loop>,
    exit: Option<ReturnTarget>,
    inlining: Vec<String>,
    /// In a process, the register of the time left to wait.
    timer: Reg,
    depth: u64,
}

impl<'a> Compiler<'a> {
    pub fn new(library: &'a Library<'a>, span: Span) -> Compiler<'a> {
        Compiler {
            library,
            ports: Vec::new(),
            statistics: Vec::new(),
            draws: false,
            reads_bags: false,
            kept: Extent::default(),
            context: CodeContext::Structure,
            ops: Vec::new(),
            spans: Vec::new(),
            span,
            labels: Vec::new(),
            last_place: 0,
            notes: Notes::default(),
            in_distribution: false,
            in_rust_argument: false,
            words: FxHashMap::default(),
            word_constants: Vec::new(),
            value_constants: Vec::new(),
            next: Extent::default(),
            most: Extent::default(),
            scope: Scope::default(),
            loops: Vec::new(),
            exit: None,
            inlining: Vec::new(),
            timer: 0,
            depth: 0,
        }
    }

    pub fn finish(mut self) -> (Program, Notes) {
        self.ops.iter_mut().filter_map(Op::label_mut).for_each(|label| *label = self.labels[*label as usize]);
        peephole::optimise(&mut self.ops, &self.word_constants);
        let words = Bank::new(self.word_constants, self.most.words);
        let frame = Frame { words, values: Bank::new(self.value_constants, self.most.values) };
        self.notes.targets = self.ops.iter().filter_map(Op::jumps_to).collect();
        self.notes.variables = (self.most.words, self.most.values);
        (Program { ops: self.ops, spans: self.spans, frame }, self.notes)
    }

    /// Counts one more level of recursion. The parser has bounded each tree, but inlining stacks them up.
    fn descend(&mut self) -> Result<()> {
        self.depth += 1;
        let nesting = self.library.limits.nesting;
        if self.depth / 4 > nesting {
            return self
                .span
                .fail(format!("calls or clauses are nested too deeply: {}", past_limit("nesting", nesting)));
        }
        let inlined = &self.library.inlined;
        inlined.set(inlined.get() + u64::from(!self.inlining.is_empty()));
        if inlined.get() > MAX_INLINED {
            return self.span.fail(format!("the calls of functions expand to more than {MAX_INLINED} expressions"));
        }
        Ok(())
    }

    fn emit(&mut self, op: Op) {
        self.emit_at(self.span, op);
    }

    fn emit_at(&mut self, span: Span, op: Op) {
        self.ops.push(op);
        self.spans.push(span);
    }

    /// Attaches `note` to the last instruction.
    fn note(&mut self, note: Note) {
        self.notes.ops.insert(self.entry() - 1, note);
    }

    fn label(&mut self) -> Label {
        self.labels.push(0);
        self.labels.len() as Label - 1
    }

    fn place(&mut self, label: Label) {
        self.last_place = self.entry();
        self.labels[label as usize] = self.last_place;
    }

    fn word(&mut self, ty: Ty, word: Word) -> Operand {
        let reg = *self.words.entry(word).or_insert_with(|| {
            self.word_constants.push(word);
            -(self.word_constants.len() as Reg)
        });
        Operand { reg, ty, temporary: false, literal: None }
    }

    pub fn constant(&mut self, ty: Ty, value: Value) -> Operand {
        if let Some(word) = as_word(&ty, &value) {
            return self.word(ty, word);
        }
        self.value_constants.push(value);
        Operand { reg: -(self.value_constants.len() as Reg), ty, temporary: false, literal: None }
    }

    /// The word in `operand`, if it is a constant.
    fn known(&self, operand: &Operand) -> Option<Word> {
        (operand.reg < 0 && operand.ty.is_word()).then(|| self.word_constants[(-1 - operand.reg) as usize])
    }

    pub fn temporary(&mut self, ty: Ty) -> Operand {
        let count = if ty.is_word() { &mut self.next.words } else { &mut self.next.values };
        let reg = *count as Reg;
        *count += 1;
        self.most.cover(self.next);
        Operand { reg, ty, temporary: true, literal: None }
    }

    /// The register for a result of type `ty`.
    fn result(&mut self, want: Expectation, ty: Ty) -> Operand {
        match want.reg {
            Some(reg) if want.ty == Some(&ty) => Operand { reg, ty, temporary: false, literal: None },
            _ => self.temporary(ty),
        }
    }

    fn copy(&mut self, from: &Operand, to: &Operand) {
        match from {
            _ if from.reg == to.reg => {}
            _ if from.ty.is_word() => self.emit(Op::Move(to.reg, from.reg)),
            Operand { temporary: true, .. } => self.emit(Op::TakeValue(to.reg, from.reg)),
            _ => self.emit(Op::CloneValue(to.reg, from.reg)),
        }
    }

    fn forget(&mut self, operand: &Operand) {
        if operand.temporary && !operand.ty.is_word() {
            self.emit(Op::Data(DataOp::Forget(operand.reg)));
        }
    }

    /// Fails unless `allowed`, saying that `what` cannot be used in the code being compiled.
    fn permit(&self, allowed: bool, what: &str, advice: &str) -> Result<()> {
        if allowed { Ok(()) } else { self.span.fail(format!("{what} cannot be used in {}{advice}", self.context)) }
    }
}
