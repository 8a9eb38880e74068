//! ISCAS `.bench` netlists as coupled models: one component for each gate, named for the net that it drives.

mod reader;

use devs_components::{FlipFlop, Gate, Lut};
use devs_core::model::Submodel;
use devs_core::settings::past_limit;
use devs_core::shape::{PortInfo, Shape};
use devs_core::structure::{End, NO_INDEX, OWN};
use devs_core::suggest::hint;
use devs_core::value::Type;
use devs_core::{Coupled, Limits, Time};
use reader::{GateInstance, GateType, Lexeme, Statement};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::error::{Result, Span};
use crate::source::Sources;

const CLOCK: &str = "clock";

#[derive(Default)]
struct Netlist<'a> {
    shape: Shape,
    gates: Vec<GateInstance<'a>>,
    outputs: Vec<Lexeme<'a>>,
    /// What drives each net, and where that is written.
    drivers: FxHashMap<&'a str, (End, Span)>,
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

    fn driver(&self, net: Lexeme) -> Result<End> {
        self.drivers.get(net.text).map(|driver| driver.0).ok_or_else(|| {
            let mut known: Vec<&str> = self.drivers.keys().copied().collect();
            known.sort_unstable();
            net.span.error(format!("nothing drives the net `{}`{}", net.text, hint(net.text, known)))
        })
    }
}

/// The circuit in `file`, as a coupled model called `name` whose gates all have the same `delay`.
pub fn build(name: &str, sources: &Sources, file: Span, delay: Time, limits: &Limits) -> Result<Coupled> {
    let mut netlist = Netlist::read(sources, file, limits)?;
    let mut shape = Shape { definition: name.into(), ..std::mem::take(&mut netlist.shape) };
    let clocked = netlist.gates.iter().any(|gate| matches!(gate.kind, GateType::FlipFlop));
    let clock = clocked.then(|| shape.inputs.find(CLOCK, None).unwrap_or_else(|| shape.inputs.push(port(CLOCK))));
    let mut top = Coupled::with_shape(shape);
    for GateInstance { net, kind, inputs } in &netlist.gates {
        let name = top.name(net.text);
        let child = match kind {
            GateType::Logic(logic) => {
                let gate = Gate::new(*logic, inputs.len(), delay).map_err(|message| net.span.error(message))?;
                gate.join(&mut top, name, NO_INDEX)
            }
            GateType::FlipFlop => FlipFlop::new(delay).join(&mut top, name, NO_INDEX),
            GateType::Constant(level) => Lut::new(&[(*level).into()], 0, delay).join(&mut top, name, NO_INDEX),
            GateType::Table(table) => Lut::new(table, inputs.len(), delay).join(&mut top, name, NO_INDEX),
        };
        // A gate's inputs are its ports in order, and a flip-flop's clock follows its one input.
        for (port, input) in (0..).zip(inputs) {
            top.couple(netlist.driver(*input)?, End { child, port });
        }
        if let (GateType::FlipFlop, Some(port)) = (kind, clock) {
            top.couple(End { child: OWN, port }, End { child, port: 1 });
        }
    }
    for (port, net) in (0..).zip(&netlist.outputs) {
        top.couple(netlist.driver(*net)?, End { child: OWN, port });
    }
    Ok(top)
}
