//! Shows values on the ports that they pass. Protocols use flat routes and report only emissions, so the probe
//! follows each emission and each input row through the couplings as they were written.

use std::io;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::watch::{Pin, Side, Watch, pins};
use super::{Interest, Observer, What};
use crate::base::event::PLAIN;
use crate::base::settings::past_limit;
use crate::base::{Time, Value};
use crate::kernel::Kind;
use crate::model::{InputRow, Model};
use crate::structure::{End, FAN, OWN, Part, Structure};

/// The ports and the components' transitions that a trace shows.
pub(super) struct Selection {
    pub structure: Arc<Structure>,
    /// Where the ports of each component, and then of each level, begin in `pins`.
    starts: Vec<usize>,
    pins: Vec<bool>,
    components: Vec<bool>,
    /// Whether any port but an atomic component's output is shown.
    follows: bool,
}

impl Selection {
    /// A watched model brings the outputs of the atomic components in it, and a coupled one its own ports too.
    /// `inner_ports` adds those of the coupled models inside it.
    pub fn new(structure: &Arc<Structure>, watch: &Watch, inner_ports: bool) -> Selection {
        let (count, levels) = (structure.components.len() as u32, structure.levels.len() as u32);
        let (mut starts, mut total) = (Vec::new(), 0);
        for part in (0..count).map(Part::Atomic).chain((0..levels).map(Part::Coupled)) {
            let shape = structure.part_shape(part);
            starts.push(total);
            total += shape.outputs.0.len() + shape.inputs.0.len();
        }
        let (pins, components) = (vec![false; total], vec![false; count as usize]);
        let mut selection = Selection { structure: structure.clone(), starts, pins, components, follows: false };
        watch.pins.iter().for_each(|&pin| selection.show(pin));
        let named = if watch.is_empty() { &[Part::Coupled(0)] } else { &watch.parts[..] };
        let mut open: Vec<_> = named.iter().map(|&part| (part, true)).collect();
        while let Some((part, own_ports)) = open.pop() {
            let sides: &[Side] = match part {
                Part::Atomic(component) => {
                    selection.components[component as usize] = true;
                    &[Side::Output]
                }
                Part::Coupled(level) => {
                    open.extend(structure.levels[level as usize].children.iter().map(|&child| (child, inner_ports)));
                    if own_ports { &[Side::Input, Side::Output] } else { &[] }
                }
            };
            for &side in sides {
                side.of(structure.part_shape(part))
                    .iter()
                    .for_each(|(port, _)| selection.show(Pin { part, side, port }));
            }
        }
        selection
    }

    fn show(&mut self, pin: Pin) {
        let number = self.number(pin);
        self.pins[number] = true;
        self.follows |= !matches!((pin.part, pin.side), (Part::Atomic(_), Side::Output));
    }

    /// One more than the highest [`Selection::number`].
    pub fn pin_count(&self) -> usize {
        self.pins.len()
    }

    pub fn number(&self, pin: Pin) -> usize {
        let start = match pin.part {
            Part::Atomic(component) => self.starts[component as usize],
            Part::Coupled(level) => self.starts[self.components.len() + level as usize],
        };
        let outputs = if pin.side == Side::Input { self.structure.part_shape(pin.part).outputs.0.len() } else { 0 };
        start + outputs + pin.port as usize
    }

    pub fn shows(&self, pin: Pin) -> bool {
        self.pins[self.number(pin)]
    }
}

/// A format that can show a value on any port.
pub(super) trait PortWriter: Send {
    fn value(&mut self, selection: &Selection, time: Time, pin: Pin, value: &Value) -> io::Result<()>;

    /// What takes the transitions, if the format has them.
    fn transitions(&mut self) -> Option<&mut dyn Observer> {
        None
    }

    fn finish(&mut self, selection: &Selection, end_time: Time) -> io::Result<()>;
}

pub(super) struct Probe<W> {
    selection: Selection,
    writer: W,
    transitions: bool,
    /// Input rows still to come, the next one last.
    rows: Vec<InputRow>,
    /// Ports that the value being followed has still to pass, the next one last.
    ahead: Vec<Pin>,
    most_ports: u64,
}

impl<W: PortWriter> Probe<W> {
    pub fn new(model: &Model, rows: &[InputRow], selection: Selection, mut writer: W) -> Probe<W> {
        let mut rows = if selection.follows { rows.to_vec() } else { Vec::new() };
        rows.sort_by_key(|row| row.time);
        rows.reverse();
        let (transitions, most_ports) = (writer.transitions().is_some(), model.settings.limits.couplings);
        Probe { selection, writer, transitions, rows, ahead: Vec::new(), most_ports }
    }

    /// Shows `value` on `first` and on the ports after it, depth-first as the couplings were written.
    fn follow(&mut self, time: Time, first: Pin, address: u32, value: &Value) -> io::Result<()> {
        let structure = &*self.selection.structure;
        let mut passed = 0;
        self.ahead.push(first);
        while let Some(pin) = self.ahead.pop() {
            if self.selection.shows(pin) {
                self.writer.value(&self.selection, time, pin, value)?;
            }
            // Couplings that part and meet again, level after level, multiply the paths.
            if passed > self.most_ports {
                let limit = past_limit("couplings", self.most_ports);
                return Err(io::Error::other(format!("one value passes too many ports to trace; {limit}")));
            }
            passed += 1;
            let (number, child) = match (pin.side, pin.part, structure.label(pin.part)) {
                _ if !self.selection.follows => continue,
                (Side::Input, Part::Coupled(level), _) => (level, OWN),
                (Side::Output, _, Some(label)) => (label.parent, label.position),
                _ => continue,
            };
            let level = &structure.levels[number as usize];
            for &(_, to) in level.couplings_from(End { child, port: pin.port }).iter().rev() {
                let to = if to.child == FAN { level.pick(to.port, address) } else { Some(to) };
                self.ahead.extend(to.map(|End { child, port }| match child {
                    OWN => Pin { part: Part::Coupled(number), side: Side::Output, port },
                    _ => Pin { part: level.children[child as usize], side: Side::Input, port },
                }));
            }
        }
        Ok(())
    }

    /// Rows come first in the first step at their time.
    fn follow_rows(&mut self, until: Time) -> io::Result<()> {
        while let Some(row) = self.rows.pop_if(|row| row.time <= until) {
            let pin = Pin { part: Part::Coupled(0), side: Side::Input, port: row.port };
            self.follow(row.time, pin, PLAIN, &row.value)?;
        }
        Ok(())
    }
}

impl<W: PortWriter> Observer for Probe<W> {
    fn interest(&self) -> Interest {
        Interest { emissions: true, transitions: self.transitions, ..Interest::default() }
    }

    fn record(&mut self, time: Time, what: &What) -> io::Result<()> {
        match what {
            What::Emission(event) => {
                self.follow_rows(time)?;
                let pin = Pin { part: Part::Atomic(event.sender), side: Side::Output, port: event.port() };
                self.follow(time, pin, event.address, &event.value)
            }
            What::Transition { component, kind, .. } if self.transitions => {
                if *kind != Kind::Start {
                    self.follow_rows(time)?;
                }
                let observer = self.writer.transitions().filter(|_| self.selection.components[*component as usize]);
                observer.map_or(Ok(()), |observer| observer.record(time, what))
            }
            _ => Ok(()),
        }
    }

    fn finish(&mut self, end_time: Time) -> io::Result<()> {
        self.follow_rows(end_time).and(self.writer.finish(&self.selection, end_time))
    }
}

/// How a text format spells each port, made when first needed.
pub(super) struct Spellings {
    spelled: FxHashMap<usize, Box<str>>,
    spell: fn(path: &str, side: Side, port: &str) -> String,
}

impl Spellings {
    pub fn new(spell: fn(&str, Side, &str) -> String) -> Spellings {
        Spellings { spelled: FxHashMap::default(), spell }
    }

    pub fn get(&mut self, selection: &Selection, pin: Pin) -> &str {
        let number = selection.number(pin);
        if !self.spelled.contains_key(&number) {
            let path = selection.structure.part_path(pin.part);
            for (pin, name) in pins(&selection.structure, pin.part).filter(|(pin, _)| selection.shows(*pin)) {
                self.spelled.insert(selection.number(pin), (self.spell)(&path, pin.side, &name).into());
            }
        }
        self.spelled.get(&number).map_or("", |text| text)
    }
}
