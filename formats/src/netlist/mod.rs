//! ISCAS `.bench` netlists as coupled models: one component for each gate, named for the net that it drives.
//! The checks on a circuit's inputs serve model files that are made of the standard gates too.

mod circuit;
mod foreign;
mod reader;
mod undriven;

pub use circuit::{CLOCK_PORT, Circuit, Element, check_level, unclocked};
use devs_components::{FlipFlop, Gate, Lut, WideGate};
use devs_core::model::Submodel;
use devs_core::settings::past_limit;
use devs_core::shape::{MAX_PORTS, PortInfo, Shape};
use devs_core::structure::{End, NO_INDEX, OWN};
use devs_core::value::Type;
use devs_core::{Coupled, Limits, Time};
pub use foreign::{foreign_file, foreign_text};
use reader::{GateInstance, GateType, Lexeme, Statement};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::error::{Diagnostic, Result, Span};
use crate::source::Sources;

const CLOCK: &str = "clock";

/// The truth table of `MUX(select, if_1, if_0)`, which is the order of inputs that ABC reads.
const MUX: u64 = 0xd8;

#[derive(Default)]
struct Netlist<'a> {
    shape: Shape,
    gates: Vec<GateInstance<'a>>,
    outputs: Vec<Lexeme<'a>>,
    /// What drives each net, and where that is written.
    drivers: FxHashMap<&'a str, (End, Span)>,
    warnings: Vec<Diagnostic>,
}

fn port(name: &str) -> PortInfo {
    PortInfo { name: name.into(), index: None, kind: Type::Int }
}

impl<'a> Netlist<'a> {
    fn read(sources: &'a Sources, file: Span, limits: &Limits) -> Result<Netlist<'a>> {
        let (mut netlist, mut outputs, mut couplings) = (Netlist::default(), FxHashSet::default(), 0);
        for statement in reader::statements(Lexeme { text: sources.text(file), span: file }) {
            let (net, driver) = match statement? {
                Statement::Input(net) => (net, End { child: OWN, port: netlist.shape.inputs.push(port(net.text)) }),
                Statement::Output(net) => {
                    // Some published netlists list an output twice.
                    if outputs.insert(net.text) {
                        netlist.shape.outputs.push(port(net.text));
                        netlist.outputs.push(net);
                    }
                    continue;
                }
                Statement::Gate(gate) => {
                    couplings += gate.inputs.len() as u64;
                    if netlist.gates.len() as u64 >= limits.components {
                        return gate
                            .net
                            .span
                            .fail(format!("too many gates: {}", past_limit("components", limits.components)));
                    } else if couplings > limits.couplings {
                        return gate
                            .net
                            .span
                            .fail(format!("too many wires: {}", past_limit("couplings", limits.couplings)));
                    }
                    let driven = (gate.net, End { child: netlist.gates.len() as u32, port: 0 });
                    netlist.gates.push(gate);
                    driven
                }
            };
            if let Some((_, first)) = netlist.drivers.insert(net.text, (driver, net.span)) {
                return net.span.fail(format!(
                    "the net `{}` is driven twice: here and on line {}",
                    net.text,
                    sources.line(first)
                ));
            }
        }
        if netlist.drivers.is_empty() && netlist.outputs.is_empty() {
            return file.part(0, 0).fail("the netlist is empty");
        }
        Ok(netlist)
    }

    /// Drops the reset, set and enable inputs of each `DFFRSE`, as ABC does, and warns of those that are not `gnd`.
    fn drop_controls(&mut self) {
        let flip_flops = self.gates.iter_mut().filter(|gate| matches!(gate.kind, GateType::FlipFlop(_)));
        let mut used = flip_flops.filter_map(|gate| gate.inputs.drain(1..).find(|control| control.text != "gnd"));
        if let Some(first) = used.next() {
            let others = match used.count() {
                0 => String::new(),
                count => format!(", here and in {count} more"),
            };
            self.warnings.push(first.span.error(format!(
                "`{}` is ignored: as in ABC, only the first input of a `DFFRSE` counts{others}",
                first.text
            )));
        }
    }
}

/// The circuit in `file`, as a coupled model called `name` whose gates all have the same `delay`, and the warnings
/// about it.
pub fn read(
    name: &str,
    sources: &Sources,
    file: Span,
    delay: Time,
    limits: &Limits,
) -> Result<(Coupled, Vec<Diagnostic>)> {
    let mut netlist = Netlist::read(sources, file, limits)?;
    netlist.drop_controls();
    let mut shape = Shape { definition: name.into(), ..std::mem::take(&mut netlist.shape) };
    let clocked = netlist.gates.iter().any(|gate| matches!(gate.kind, GateType::FlipFlop(_)));
    let clock = clocked.then(|| shape.inputs.find(CLOCK, None).unwrap_or_else(|| shape.inputs.push(port(CLOCK))));
    let (mut top, mut undriven) = (Coupled::with_shape(shape), Vec::new());
    let mut wire = |top: &mut Coupled, net: Lexeme<'_>, to: End| match netlist.drivers.get(net.text) {
        Some((driver, _)) => top.couple(*driver, to),
        None => undriven.push((net.span, to)),
    };
    for GateInstance { net, kind, inputs } in &netlist.gates {
        let name = top.name(net.text);
        let child = match kind {
            GateType::Logic(_) if inputs.len() > MAX_PORTS as usize => {
                return net
                    .span
                    .fail(format!("a gate takes at most {MAX_PORTS} inputs, but this has {}", inputs.len()));
            }
            GateType::Logic(logic) if inputs.len() > Gate::MAX_INPUTS => {
                WideGate::new(*logic, inputs.len(), delay).join(&mut top, name, NO_INDEX)
            }
            GateType::Logic(logic) => {
                let gate = Gate::new(*logic, inputs.len(), delay).map_err(|message| net.span.error(message))?;
                gate.join(&mut top, name, NO_INDEX)
            }
            GateType::Mux => Lut::new(&[MUX], 3, delay).join(&mut top, name, NO_INDEX),
            GateType::FlipFlop(level) => FlipFlop::holding(*level, delay).join(&mut top, name, NO_INDEX),
            GateType::Constant(level) => constant(&mut top, name, *level, delay),
            GateType::Table(table) => Lut::new(table, inputs.len(), delay).join(&mut top, name, NO_INDEX),
        };
        // A gate's inputs are its ports in order, and a flip-flop's clock follows its one input.
        for (port, input) in (0..).zip(inputs) {
            wire(&mut top, *input, End { child, port });
        }
        if let (GateType::FlipFlop(_), Some(port)) = (kind, clock) {
            top.couple(End { child: OWN, port }, End { child, port: CLOCK_PORT });
        }
    }
    for (port, net) in (0..).zip(&netlist.outputs) {
        wire(&mut top, *net, End { child: OWN, port });
    }
    let undriven: Vec<_> =
        undriven.into_iter().map(|(span, to)| (Lexeme { text: sources.text(span), span }, to)).collect();
    netlist.resolve(&undriven, &mut top, delay)?;
    Ok((top, netlist.warnings))
}

/// Adds a component that drives `level` for ever, and returns its number.
fn constant(top: &mut Coupled, name: u32, level: bool, delay: Time) -> u32 {
    Lut::new(&[level.into()], 0, delay).join(top, name, NO_INDEX)
}
