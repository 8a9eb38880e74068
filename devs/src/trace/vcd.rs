//! The `.vcd` trace: a value change dump with a scope for each model and a variable for each port.
//!
//! The header must give each variable's width, and only the run tells whether an `Int` port is a wire of 0s and
//! 1s. So the changes wait in a temporary file until the run ends.

use std::io::{self, BufRead, BufReader, BufWriter, Seek, Write};

use rustc_hash::{FxHashMap, FxHashSet};
use tempfile::SpooledTempFile;
use vcd::{IdCode, SimulationCommand, TimescaleUnit, VarType, Writer};

use super::probe::{PortWriter, Selection};
use super::watch::{Pin, children, pins};
use crate::base::value::Type;
use crate::base::{Time, Unit, Value};
use crate::structure::{Part, Structure};

/// Changes stay in memory up to this many bytes.
const SPOOL_BYTES: usize = 1 << 20;

pub(super) struct VcdWriter<W: Write> {
    out: Writer<BufWriter<W>>,
    changes: Writer<BufWriter<SpooledTempFile>>,
    /// For each port, whether it has carried an `Int` other than 0 and 1.
    wide: Vec<bool>,
    scale: Timescale,
    /// The time of the latest change, as a count of the timescale.
    time: u128,
    /// Whether some time was finer than the timescale.
    rounded: bool,
}

/// The longest timescale that VCD allows and that divides a tick, or else the shortest, which is 1 fs.
struct Timescale {
    number: u32,
    unit: TimescaleUnit,
    /// A tick is `above / below` of the timescale.
    above: u128,
    below: u128,
}

impl Timescale {
    fn of(unit: Unit) -> Timescale {
        // A tick is `factor` times 10 to the `power` femtoseconds.
        let (factor, power) = (unit.length().0, unit.length().1 + 6);
        let (kept, lost) = (power.max(0) as u32, (-power).max(0) as u32);
        let unit = [TimescaleUnit::FS, TimescaleUnit::PS, TimescaleUnit::NS][kept as usize / 3];
        Timescale { number: 10u32.pow(kept % 3), unit, above: factor, below: 10u128.pow(lost) }
    }
}

fn port_type(structure: &Structure, pin: Pin) -> &Type {
    pin.side.of(structure.part_shape(pin.part)).get(pin.port).map_or(&Type::Any, |info| &info.kind)
}

/// `text` as one word, with the octal escapes that GTKWave reads.
fn word(text: &str) -> String {
    let mut word = String::with_capacity(text.len());
    for byte in text.bytes() {
        match byte {
            b'!'..=b'~' if byte != b'\\' => word.push(byte.into()),
            _ => word += &format!("\\{byte:03o}"),
        }
    }
    word
}

/// The names given out in one scope.
#[derive(Default)]
struct Names {
    taken: FxHashSet<String>,
    clashes: FxHashMap<String, u32>,
}

impl Names {
    /// `name` without what a reader would take for a keyword, a separator or an escape, and unlike the others.
    fn claim(&mut self, name: &str) -> String {
        let keep = |letter: char| letter.is_alphanumeric() || (letter.is_ascii_graphic() && !"$.:\\".contains(letter));
        let mut safe: String = name.chars().map(|letter| if keep(letter) { letter } else { '_' }).collect();
        if safe.is_empty() {
            safe.push('_');
        }
        let mut unique = safe.clone();
        while !self.taken.insert(unique.clone()) {
            let count = self.clashes.entry(safe.clone()).or_insert(1);
            *count += 1;
            unique = format!("{safe}_{count}");
        }
        unique
    }
}

fn spool_error(error: io::Error) -> io::Error {
    let folder = std::env::temp_dir();
    io::Error::new(error.kind(), format!("cannot keep the waveform's changes in {}: {error}", folder.display()))
}

impl<W: Write> VcdWriter<W> {
    pub fn new(selection: &Selection, out: W) -> Self {
        VcdWriter {
            out: Writer::new(BufWriter::with_capacity(1 << 16, out)),
            changes: Writer::new(BufWriter::with_capacity(1 << 16, SpooledTempFile::new(SPOOL_BYTES))),
            wide: vec![false; selection.pin_count()],
            scale: Timescale::of(Unit::Seconds),
            time: 0,
            rounded: false,
        }
    }

    /// Has the timescale follow the model's unit. Without one, a model unit shows as a second.
    pub fn in_unit(self, unit: Option<Unit>) -> Self {
        VcdWriter { scale: Timescale::of(unit.unwrap_or(Unit::Seconds)), ..self }
    }

    fn advance(&mut self, time: Time) -> io::Result<()> {
        let Timescale { above, below, .. } = self.scale;
        let mut time = u128::from(time.ticks()) * above;
        if below > 1 {
            self.rounded |= time % below != 0;
            time = (time + below / 2) / below;
        }
        if time > self.time {
            self.time = time;
            writeln!(self.changes.writer(), "#{time}")?;
        }
        Ok(())
    }

    fn change(&mut self, number: usize, kind: &Type, value: &Value) -> io::Result<()> {
        let id = IdCode::from(number as u64);
        match (kind, value) {
            (Type::Bool, Value::Bool(level)) => self.changes.change_scalar(id, *level),
            (Type::Int, Value::Int(n)) => {
                self.wide[number] |= !(0..=1).contains(n);
                writeln!(self.changes.writer(), "b{n:b} {id}")
            }
            (Type::Real | Type::Time, Value::Int(_) | Value::Real(_) | Value::Time(_)) => {
                writeln!(self.changes.writer(), "r{value} {id}")
            }
            // A value of the wrong type can come through a port of type `Any`.
            (Type::Bool | Type::Int, _) => self.changes.change_vector(id, [vcd::Value::X]),
            (Type::Real | Type::Time, _) => self.changes.change_real(id, f64::NAN),
            _ => self.changes.change_string(id, &word(&value.to_string())),
        }
    }

    /// Writes the scopes that have something to show, and returns the wires.
    fn declare(&mut self, selection: &Selection) -> io::Result<Vec<IdCode>> {
        let structure = &*selection.structure;
        let shown = |part| pins(structure, part).filter(|(pin, _)| selection.shows(*pin));
        let mut occupied = vec![false; structure.levels.len()];
        let has_ports = |occupied: &[bool], part| match part {
            Part::Coupled(level) if occupied[level as usize] => true,
            _ => shown(part).next().is_some(),
        };
        for (number, level) in structure.levels.iter().enumerate().rev() {
            occupied[number] = level.children.iter().any(|&child| has_ports(&occupied, child));
        }
        let mut wires = Vec::new();
        // `None` closes a scope.
        let mut open = vec![Some((Part::Coupled(0), Names::default().claim(&structure.top().definition)))];
        while let Some(next) = open.pop() {
            let Some((part, name)) = next else {
                self.out.upscope()?;
                continue;
            };
            self.out.add_module(&name)?;
            let mut names = Names::default();
            for (pin, name) in shown(part) {
                let number = selection.number(pin);
                let (kind, width) = match port_type(structure, pin) {
                    Type::Int if self.wide[number] => (VarType::Integer, 64),
                    Type::Int | Type::Bool => (VarType::Wire, 1),
                    Type::Real | Type::Time => (VarType::Real, 64),
                    _ => (VarType::String, 1),
                };
                // Square brackets after a variable would pick a bit of it.
                let name = names.claim(&name.replace('[', "(").replace(']', ")"));
                self.out.var_def(kind, width, IdCode::from(number as u64), &name, None)?;
                wires.extend((kind == VarType::Wire).then_some(IdCode::from(number as u64)));
            }
            let mut names = Names::default();
            let inside = children(structure, part).filter(|child| has_ports(&occupied, child.0));
            let inside: Vec<_> = inside.map(|(child, name)| Some((child, names.claim(&name)))).collect();
            open.push(None);
            open.extend(inside.into_iter().rev());
        }
        Ok(wires)
    }
}

impl<W: Write + Send> PortWriter for VcdWriter<W> {
    fn value(&mut self, selection: &Selection, time: Time, pin: Pin, value: &Value) -> io::Result<()> {
        let kind = port_type(&selection.structure, pin);
        self.advance(time).and_then(|()| self.change(selection.number(pin), kind, value)).map_err(spool_error)
    }

    fn finish(&mut self, selection: &Selection, end_time: Time) -> io::Result<()> {
        self.advance(end_time).and_then(|()| self.changes.flush()).map_err(spool_error)?;
        self.out.version("devs-run")?;
        if self.rounded {
            self.out.comment("Times are rounded to the nearest femtosecond, the shortest timescale of this format.")?;
        }
        self.out.timescale(self.scale.number, self.scale.unit)?;
        let wires = self.declare(selection)?;
        self.out.enddefinitions()?;
        self.out.timestamp(0)?;
        self.out.begin(SimulationCommand::Dumpvars)?;
        wires.iter().try_for_each(|&id| self.out.change_scalar(id, false))?;
        self.out.end()?;

        let wires: FxHashSet<IdCode> = wires.into_iter().collect();
        let spool = self.changes.writer().get_mut();
        spool.rewind().map_err(spool_error)?;
        let (mut spool, mut line) = (BufReader::with_capacity(1 << 16, spool), String::new());
        while spool.read_line(&mut line).map_err(spool_error)? > 0 {
            // Readers expect a wire to change as a scalar.
            match line.strip_prefix('b').and_then(|change| change.trim_end().split_once(' ')) {
                Some((bit, id)) if id.parse().is_ok_and(|id| wires.contains(&id)) => {
                    writeln!(self.out.writer(), "{bit}{id}")?;
                }
                _ => self.out.writer().write_all(line.as_bytes())?,
            }
            line.clear();
        }
        self.out.flush()
    }
}
