//! Mapping files: `Mapping(protocol: "tree", architecture: Hm2a(fan_outs: [2, 4]), costs: (..), ..)`.
//! Study files hold the same fields, so the readers of single fields are public.

use std::fmt::Write;
use std::path::Path;
use std::sync::Arc;

use devs_architectures::{Bus, Cost, Costs};
use devs_coordinators::Cancellation;
use devs_core::{Limits, suggest};
use devs_formats::{Diagnostic, Fields, LoadError, Node, Sources, text};
use devs_node::WORK_KINDS;

use super::{MachineSpec, Mapping};
use crate::choices::Architecture;
use crate::origin::Origin;

const FIELDS: &[&str] = &[
    "version",
    "protocol",
    "architecture",
    "processors",
    "placement",
    "assign",
    "pilot",
    "grain",
    "emulate",
    "costs",
    "cancellation",
    "checkpoint_interval",
    "run_ahead",
];
/// The names of the costs: first those of `Work`, in its order, and then those that cannot be drawn at random.
pub const COSTS: &[&str] = &[
    "transition",
    "output",
    "null",
    "lookup",
    "mintn",
    "filing",
    "variate",
    "statistic",
    "record",
    "checkpoint",
    "send",
    "receive",
    "latency",
    "jitter",
    "queue_lock",
    "seed",
];

impl Mapping {
    /// Reads a mapping file.
    pub fn load(path: impl AsRef<Path>) -> Result<Mapping, LoadError> {
        Mapping::parse(&path.as_ref().display().to_string(), &text::read(path.as_ref(), &Limits::default())?)
    }

    /// Reads the text of a mapping file; errors call it `name`.
    pub fn parse(name: &str, text: &str) -> Result<Mapping, LoadError> {
        let (mut sources, limits) = (Sources::default(), Limits::default());
        let file = sources.add(name, text.into(), &limits)?;
        let sources = Arc::new(sources);
        let top = Node::parse(&sources, file, &limits).and_then(|top| match top.name() {
            Some(name) if name.text() != "Mapping" => name.span().fail("a mapping file holds one `Mapping(..)`"),
            _ => read(top, &sources),
        });
        top.map_err(|fault| sources.explain(fault))
    }

    /// The text of a mapping file that gives this mapping. A machine of your own is written as `Custom("its name")`,
    /// which cannot be read back.
    pub fn to_ron(&self) -> String {
        let mut text = String::from("Mapping(\n    version: 1,\n");
        let mut field =
            |name: &str, value: Option<String>| _ = value.map(|value| writeln!(text, "    {name}: {value},"));
        let quoted = |name: &str| format!("{name:?}");
        let bus = |bus: &Bus| format!("(arbitration: {:?}, per_byte: {:?})", bus.arbitration, bus.per_byte);
        field("protocol", self.protocol.map(|protocol| quoted(protocol.name())));
        let machine = match &self.machine {
            MachineSpec::Channels | MachineSpec::Mpi => format!("{:?}", self.machine),
            MachineSpec::Hep(hep) => format!(
                "Hep(modules: {:?}, streams: {}, pipeline: {}, switch_latency: {:?})",
                hep.modules, hep.streams, hep.pipeline, hep.switch_latency
            ),
            MachineSpec::Hm2a(hm2a) => format!(
                "Hm2a(fan_outs: {:?}, local_bus: {}, cluster_bus: {}, bridge_delay: {:?})",
                hm2a.fan_outs,
                bus(&hm2a.local_bus),
                bus(&hm2a.cluster_bus),
                hm2a.bridge_delay
            ),
            MachineSpec::Vme(vme) => format!("Vme(bus: {}, semaphore: {:?})", bus(&vme.bus), vme.semaphore),
            MachineSpec::Custom(_) => format!("Custom({:?})", self.machine.name()),
        };
        field("architecture", Some(machine));
        field("processors", self.processors.map(|count| count.to_string()));
        field(
            "placement",
            self.bits.as_ref().map(|bits| &*bits.0).or(self.placement.map(|placement| placement.name())).map(quoted),
        );
        let assigned: Vec<String> =
            self.assigned.iter().map(|(path, processor, _)| format!("{path:?}: {processor}")).collect();
        field("assign", (!assigned.is_empty()).then(|| format!("{{{}}}", assigned.join(", "))));
        field("pilot", (self.pilot > 0).then(|| self.pilot.to_string()));
        field("grain", self.grain.map(|grain| quoted(grain.name())));
        field("emulate", self.emulate.then(|| "true".into()));
        let prices = |costs: &Costs| -> Vec<String> {
            let work = costs
                .work
                .iter()
                .map(|cost| if let Cost::Fixed(each) = cost { format!("{each:?}") } else { format!("{cost:?}") });
            let rest = [costs.send, costs.receive, costs.latency, costs.jitter, costs.queue_lock]
                .map(|price| format!("{price:?}"));
            work.chain(rest)
                .chain([costs.seed.to_string()])
                .zip(COSTS)
                .map(|(price, name)| format!("{name}: {price}"))
                .collect()
        };
        let (mut changed, usual) = (prices(&self.costs), prices(&Costs::default()));
        changed.retain(|price| !usual.contains(price));
        field("costs", (!changed.is_empty()).then(|| format!("({})", changed.join(", "))));
        let (tuning, usual) = (&self.tuning, Mapping::new().tuning);
        field("cancellation", (tuning.cancellation == Cancellation::Lazy).then(|| quoted("lazy")));
        field(
            "checkpoint_interval",
            (tuning.checkpoint_interval != usual.checkpoint_interval).then(|| tuning.checkpoint_interval.to_string()),
        );
        field("run_ahead", (tuning.run_ahead != usual.run_ahead).then(|| tuning.run_ahead.to_string()));
        text + ")\n"
    }
}

/// Reads a named choice, such as a protocol.
pub fn choice<T: std::str::FromStr<Err = String>>(node: Node<'_>) -> Result<T, Diagnostic> {
    node.word()?.parse().map_err(|message: String| node.span().error(message))
}

/// Reads a whole number above 0.
pub fn count(node: Node<'_>) -> Result<usize, Diagnostic> {
    let count = node.get::<u32>().ok().filter(|count| *count > 0);
    count.map(|count| count as usize).ok_or_else(|| node.span().error("expected a whole number above 0"))
}

fn price(node: Node<'_>) -> Result<f64, Diagnostic> {
    let price = node.get::<f64>().ok().filter(|price| (0.0..=1e15).contains(price));
    price.map(f64::abs).ok_or_else(|| node.span().error("expected a cost: a number from 0 to 1e15"))
}

fn cost(node: Node<'_>) -> Result<Cost, Diagnostic> {
    let Some(name) = node.name() else { return price(node).map(Cost::Fixed) };
    match (name.text(), &node.arguments()?.iter().map(|argument| price(argument.1)).collect::<Result<Vec<_>, _>>()?[..])
    {
        ("Fixed", &[each]) => Ok(Cost::Fixed(each)),
        ("Exponential", &[mean]) => Ok(Cost::Exponential(mean)),
        ("Uniform", &[low, high]) if low <= high => Ok(Cost::Uniform(low, high)),
        _ => node.span().fail("expected a number, `Uniform(low, high)` with low <= high, or `Exponential(mean)`"),
    }
}

/// Sets `place` from the field `name`, if the file gives that field.
fn set<'a, T>(
    place: &mut T,
    fields: &Fields<'a>,
    name: &str,
    read: impl Fn(Node<'a>) -> Result<T, Diagnostic>,
) -> Result<(), Diagnostic> {
    fields.get(name).map_or(Ok(()), |node| read(node).map(|value| *place = value))
}

fn bus(node: Node<'_>) -> Result<Bus, Diagnostic> {
    let (fields, mut bus) = (node.fields(&["arbitration", "per_byte"])?, Bus::default());
    set(&mut bus.arbitration, &fields, "arbitration", price)?;
    set(&mut bus.per_byte, &fields, "per_byte", price).map(|()| bus)
}

/// Reads an architecture: `"hep"`, `Hep`, or `Hep(streams: 50, ..)`.
pub fn machine(node: Node<'_>) -> Result<MachineSpec, Diagnostic> {
    let name = node.name().filter(|_| !node.is_string()).unwrap_or(node);
    if name.text() == "Custom" {
        return node
            .span()
            .fail("a file cannot hold a machine of your own: leave this out, and use `Mapping::machine`");
    }
    let kind: Architecture =
        name.word()?.to_lowercase().parse().map_err(|message: String| name.span().error(message))?;
    let mut machine = MachineSpec::new(kind);
    match &mut machine {
        _ if node.is_string() => {}
        MachineSpec::Channels | MachineSpec::Mpi | MachineSpec::Custom(_) => _ = node.fields(&[])?,
        MachineSpec::Hep(hep) => {
            let fields = node.fields(&["modules", "streams", "pipeline", "switch_latency"])?;
            set(&mut hep.modules, &fields, "modules", |node| count(node).map(Some))?;
            set(&mut hep.streams, &fields, "streams", count)?;
            set(&mut hep.pipeline, &fields, "pipeline", count)?;
            set(&mut hep.switch_latency, &fields, "switch_latency", price)?;
        }
        MachineSpec::Hm2a(hm2a) => {
            let fields = node.fields(&["fan_outs", "local_bus", "cluster_bus", "bridge_delay"])?;
            set(&mut hm2a.fan_outs, &fields, "fan_outs", |node| match node.list()? {
                levels if levels.len() > 64 => node.span().fail("a machine can have at most 64 levels of buses"),
                levels => levels.into_iter().map(count).collect(),
            })?;
            set(&mut hm2a.local_bus, &fields, "local_bus", bus)?;
            set(&mut hm2a.cluster_bus, &fields, "cluster_bus", bus)?;
            set(&mut hm2a.bridge_delay, &fields, "bridge_delay", price)?;
        }
        MachineSpec::Vme(vme) => {
            let fields = node.fields(&["bus", "semaphore"])?;
            set(&mut vme.bus, &fields, "bus", bus)?;
            set(&mut vme.semaphore, &fields, "semaphore", price)?;
        }
    }
    Ok(machine)
}

/// Sets the cost called `name`, which is one of [`COSTS`].
pub fn set_cost(costs: &mut Costs, name: &str, node: Node<'_>) -> Result<(), Diagnostic> {
    match (name, COSTS[..WORK_KINDS].iter().position(|work| *work == name)) {
        (_, Some(work)) => costs.work[work] = cost(node)?,
        ("send", _) => costs.send = price(node)?,
        ("receive", _) => costs.receive = price(node)?,
        ("latency", _) => costs.latency = price(node)?,
        ("jitter", _) => costs.jitter = price(node)?,
        ("queue_lock", _) if price(node)? == 0.0 => {
            return node
                .span()
                .fail("the work queue's lock must cost something, or idle nodes would go round it for ever");
        }
        ("queue_lock", _) => costs.queue_lock = price(node)?,
        _ => costs.seed = node.get()?,
    }
    Ok(())
}

fn costs(node: Node<'_>) -> Result<Costs, Diagnostic> {
    let (fields, mut costs) = (node.fields(COSTS)?, Costs::default());
    COSTS.iter().try_for_each(|name| fields.get(name).map_or(Ok(()), |node| set_cost(&mut costs, name, node)))?;
    Ok(costs)
}

/// Sets the placement from its name, or from a string of bits.
pub fn set_placement(mapping: Mapping, node: Node<'_>, sources: &Arc<Sources>) -> Result<Mapping, Diagnostic> {
    match node.word()? {
        bits if bits.starts_with(['0', '1']) => {
            Ok(Mapping { bits: Some((bits, origin(node, sources))), placement: None, ..mapping })
        }
        _ => Ok(mapping.placement(choice(node)?)),
    }
}

fn origin(node: Node<'_>, sources: &Arc<Sources>) -> Origin {
    let (span, sources) = (node.span(), sources.clone());
    Origin::new(move |message| sources.explain(span.error(message)).to_string())
}

/// Refuses a file whose `version` this release does not know.
pub fn check_version(fields: &Fields<'_>) -> Result<(), Diagnostic> {
    match fields.get("version") {
        Some(version) if version.get::<u64>()? != 1 => version.span().fail("this release reads version 1 only"),
        _ => Ok(()),
    }
}

/// Reads a whole `Mapping(..)`.
pub fn read(node: Node<'_>, sources: &Arc<Sources>) -> Result<Mapping, Diagnostic> {
    let (fields, mut mapping) = (node.fields(FIELDS)?, Mapping::new());
    check_version(&fields)?;
    set(&mut mapping.protocol, &fields, "protocol", |node| choice(node).map(Some))?;
    set(&mut mapping.machine, &fields, "architecture", machine)?;
    set(&mut mapping.machine_origin, &fields, "architecture", |node| Ok(origin(node, sources)))?;
    set(&mut mapping.processors, &fields, "processors", |node| count(node).map(Some))?;
    mapping =
        fields.get("placement").into_iter().try_fold(mapping, |mapping, node| set_placement(mapping, node, sources))?;
    for (path, processor) in fields.map("assign")? {
        let number =
            processor.get::<u32>().or_else(|_| processor.span().fail("expected the number of a processor, from 0"))?;
        mapping.assigned.push((path.word()?, number as usize, origin(path, sources)));
    }
    set(&mut mapping.pilot, &fields, "pilot", Node::get)?;
    set(&mut mapping.grain, &fields, "grain", |node| choice(node).map(Some))?;
    set(&mut mapping.emulate, &fields, "emulate", Node::get)?;
    set(&mut mapping.costs, &fields, "costs", costs)?;
    set(&mut mapping.tuning.cancellation, &fields, "cancellation", |node| match &*node.word()? {
        "aggressive" => Ok(Cancellation::Aggressive),
        "lazy" => Ok(Cancellation::Lazy),
        other => {
            node.span().fail(format!("unknown cancellation `{other}`{}", suggest::hint(other, ["aggressive", "lazy"])))
        }
    })?;
    set(&mut mapping.tuning.checkpoint_interval, &fields, "checkpoint_interval", |node| Ok(count(node)? as u32))?;
    set(&mut mapping.tuning.run_ahead, &fields, "run_ahead", |node| Ok(count(node)? as u32))?;
    Ok(mapping)
}
