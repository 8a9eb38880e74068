//! The model view: coupled models as nested boxes with their ports, and an arrow for the couplings between each
//! pair of boxes. Given hosts, it is the placement view.

use std::collections::{BTreeMap, BTreeSet, HashMap, VecDeque};

use devs_core::shape::PortInfo;
use devs_core::structure::{End, FAN, OWN};
use devs_core::structure::{Part, Structure};

use super::{Anchor, Diagram, Edge, Node, NodeKind, Scope, fold};
use crate::text::{count, grouped, shorten};

/// A model with more arrows than this has their labels only as tooltips.
const MOST_LABELS: usize = 24;

/// An opened level, and the nodes that its children and ports became.
struct Opened {
    level: u32,
    children: Vec<usize>,
    inputs: HashMap<u32, usize>,
    outputs: HashMap<u32, usize>,
}

/// The ports at the two ends of a coupling, but for those that are drawn as nodes.
type PortPair<'a> = [Option<&'a PortInfo>; 2];

/// The couplings that one arrow stands for.
#[derive(Default)]
struct Bundle<'a> {
    count: usize,
    /// Up to three of the couplings, which differ in more than their indices.
    samples: Vec<PortPair<'a>>,
}

impl<'a> Bundle<'a> {
    fn add(&mut self, ports: PortPair<'a>) {
        let stems = |ports: PortPair<'a>| ports.map(|port| port.map(|port| &port.name));
        self.count += 1;
        if self.samples.len() < 3 && self.samples.iter().all(|&sample| stems(sample) != stems(ports)) {
            self.samples.push(ports);
        }
    }

    fn label(&self) -> String {
        let whole = self.count == self.samples.len();
        let name = |port: &PortInfo| shorten(&if whole { port.to_string() } else { port.name.to_string() }, 24);
        let pair = |ports: &PortPair<'_>| ports.iter().flatten().map(|port| name(port)).collect::<Vec<_>>().join(" → ");
        let mut pairs: Vec<_> = self.samples.iter().take(2).map(pair).filter(|pair| !pair.is_empty()).collect();
        pairs.extend((self.samples.len() > 2).then(|| "…".into()));
        let times = if whole && self.count <= 2 { String::new() } else { format!(" ×{}", grouped(self.count as u64)) };
        (pairs.join(", ") + &times).trim_start().into()
    }
}

impl Diagram {
    /// The couplings of a model, coloured by processor if `scope` has hosts.
    pub fn model(structure: &Structure, scope: &Scope<'_>) -> Diagram {
        let what = if scope.components.is_empty() { "Model" } else { "Placement of" };
        let mut diagram = Diagram::new(format!("{what} {}", structure.top().definition), structure, scope);
        let top = diagram.add(fold::node(structure, &[Part::Coupled(0)]));
        let mut opened = BTreeMap::new();
        // Breadth-first, so that it is the deepest models that stay closed when room runs out.
        let mut waiting = VecDeque::from([(top, vec![Part::Coupled(0)], 0)]);
        while let Some((parent, group, depth)) = waiting.pop_front() {
            let inside = fold::representative(structure, &group).map(|level| {
                let shape = &structure.levels[level as usize].shape;
                let ports = [fold::ports(&shape.inputs, "input"), fold::ports(&shape.outputs, "output")];
                (level, fold::children(structure, level), ports)
            });
            let Some((level, groups, [inputs, outputs])) = inside else {
                diagram.nodes[parent].lines.push(fold::hidden(structure, &group));
                continue;
            };
            if !scope.opens(depth, diagram.nodes.len() + groups.len() + inputs.len() + outputs.len()) {
                diagram.nodes[parent].lines.push(fold::hidden(structure, &group));
                diagram.note_closed(scope, depth);
                continue;
            }
            diagram.nodes[parent].kind = NodeKind::Open;
            diagram.nodes[parent].lines.extend(fold::shown(structure, &group));
            let [inputs, outputs] = [(NodeKind::Input, inputs), (NodeKind::Output, outputs)].map(|(kind, groups)| {
                let ports = groups.into_iter().flat_map(|(name, ports)| {
                    let node = diagram.add(Node { kind, parent, lines: vec![name], ..Node::default() });
                    ports.into_iter().map(move |port| (port, node))
                });
                ports.collect()
            });
            let mut children = vec![0; structure.levels[level as usize].children.len()];
            for group in groups {
                let loads = scope.loads(structure, &group);
                let node = diagram.add(Node { parent, loads, ..fold::node(structure, &group) });
                let labels = group.iter().filter_map(|&part| structure.label(part));
                labels.for_each(|label| children[label.position as usize] = node);
                if diagram.nodes[node].kind == NodeKind::Coupled {
                    waiting.push_back((node, group, depth + 1));
                }
            }
            opened.insert(parent, Opened { level, children, inputs, outputs });
        }
        opened.values().for_each(|level| diagram.couple(structure, level, &opened));
        if diagram.edges.iter().any(|edge| edge.dashed) {
            diagram.note("A dashed arrow is an addressed coupling.");
        }
        diagram
    }

    /// Adds the arrows inside one opened level.
    fn couple(&mut self, structure: &Structure, inside: &Opened, opened: &BTreeMap<usize, Opened>) {
        let level = &structure.levels[inside.level as usize];
        let anchor = |End { child, port }, source: bool| {
            if child == OWN {
                return (Anchor::from(if source { &inside.inputs } else { &inside.outputs }[&port]), None);
            }
            let (node, shape) = (inside.children[child as usize], structure.part_shape(level.children[child as usize]));
            match opened.get(&node) {
                Some(open) => {
                    (Anchor { node, port: if source { &open.outputs } else { &open.inputs }.get(&port).copied() }, None)
                }
                None => (Anchor::from(node), if source { &shape.outputs } else { &shape.inputs }.get(port)),
            }
        };
        // Each fan is reduced once, since n senders may share its n members.
        let reduce = |fan: &Vec<(u32, End)>| {
            let mut seen = BTreeSet::new();
            fan.iter().map(|member| anchor(member.1, false)).filter(|to| seen.insert(to.0)).collect::<Vec<_>>()
        };
        let fans: Vec<_> = level.fans.iter().map(reduce).collect();
        let mut bundles = BTreeMap::<_, Bundle<'_>>::new();
        for &(from, to) in level.couplings.iter() {
            let (from, addressed) = (anchor(from, true), to.child == FAN);
            let targets = if addressed { &fans[to.port as usize][..] } else { &[anchor(to, false)] };
            targets.iter().for_each(|to| bundles.entry((from.0, to.0, addressed)).or_default().add([from.1, to.1]));
        }
        for (&(from, to, dashed), bundle) in &bundles {
            let name = |anchor: Anchor| &self.nodes[anchor.node].lines[0];
            let label = bundle.label();
            let tooltip =
                format!("{} to {}: {}\n{label}", name(from), name(to), count(bundle.count as u64, "coupling"));
            let label = if bundles.len() <= MOST_LABELS { label } else { String::new() };
            self.edges.push(Edge { from, to, label, tooltip, dashed });
        }
    }
}
