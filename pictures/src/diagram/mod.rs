//! Diagrams of a model's structure. A view folds the model into a bounded number of boxes and arrows, which are
//! then written as DOT, or laid out here and drawn as SVG.

mod dot;
mod draw;
mod fold;
mod layers;
mod model;
mod tree;

use std::collections::BTreeMap;

use devs_core::structure::{Part, Structure};

use crate::text::{count, shorten};

/// How many levels are opened unless a depth is asked for.
const USUAL_DEPTH: usize = 3;
/// No further model is opened once it would take a diagram past this many boxes.
const USUAL_BOXES: usize = 64;
const MOST_BOXES: usize = 600;
/// The legend has an entry for this many processors, since colours repeat after that.
const MOST_KEYS: usize = 16;

/// What to show of a model.
#[derive(Clone, Copy, Debug, Default)]
pub struct Scope<'a> {
    /// How many levels to open, counting the top. `None` opens as many as stay readable.
    pub depth: Option<usize>,
    /// The processor of each level's coordinator, or nothing.
    pub coordinators: &'a [u32],
    /// The processor of each component, or nothing.
    pub components: &'a [u32],
}

/// How many components or coordinators each processor runs.
type Loads = BTreeMap<u32, usize>;

fn loads(hosts: impl IntoIterator<Item = u32>) -> Loads {
    let mut loads = Loads::new();
    hosts.into_iter().for_each(|host| *loads.entry(host).or_default() += 1);
    loads
}

impl Scope<'_> {
    /// Whether a model at `depth` may be opened, if the diagram would then have `boxes`. The top always is.
    fn opens(&self, depth: usize, boxes: usize) -> bool {
        let most = if self.depth.is_some() { MOST_BOXES } else { USUAL_BOXES };
        depth == 0 || (depth < self.depth.unwrap_or(USUAL_DEPTH) && boxes <= most)
    }

    /// Where the components in `parts` run.
    fn loads(&self, structure: &Structure, parts: &[Part]) -> Loads {
        let components = parts.iter().flat_map(|&part| fold::components(structure, part));
        loads(components.filter_map(|component| self.components.get(component as usize).copied()))
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum NodeKind {
    Input,
    Output,
    #[default]
    Atomic,
    /// A coupled model or a coordinator, as one box.
    Coupled,
    /// A coupled model with its ports and components drawn inside it.
    Open,
    /// The sheet, which holds everything else and is not drawn.
    Sheet,
}

#[derive(Debug, Default)]
struct Node {
    kind: NodeKind,
    /// The node that this one is drawn inside, which comes earlier in the list.
    parent: usize,
    /// A name, and then remarks.
    lines: Vec<String>,
    /// Whether the node stands for several models.
    stacked: bool,
    loads: Loads,
}

impl Node {
    /// The node's lines as they are drawn, with one more for its processors.
    fn label(&self) -> Vec<String> {
        let hosts: Vec<_> = self.loads.iter().map(|(host, count)| format!("P{host}: {count}")).take(5).collect();
        let hosts = match self.loads.first_key_value() {
            None => None,
            Some((host, _)) if hosts.len() == 1 => Some(format!("on P{host}")),
            Some(_) if hosts.len() <= 4 => Some(hosts.join(", ")),
            Some(_) => Some(format!("on {}", count(self.loads.len() as u64, "processor"))),
        };
        self.lines.iter().map(|line| shorten(line, 44)).chain(hosts).collect()
    }
}

/// Where an arrow meets a box: for an open model, at one of the ports inside it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Anchor {
    node: usize,
    port: Option<usize>,
}

impl From<usize> for Anchor {
    fn from(node: usize) -> Anchor {
        Anchor { node, port: None }
    }
}

/// An arrow between two nodes that have the same parent.
#[derive(Debug)]
struct Edge {
    from: Anchor,
    to: Anchor,
    label: String,
    tooltip: String,
    /// Whether the arrow is dashed, as an addressed coupling's is.
    dashed: bool,
}

/// A picture of a model, ready to be written. Its size is bounded, however large the model is.
#[derive(Debug)]
pub struct Diagram {
    title: String,
    notes: Vec<String>,
    /// The boxes, of which the first is the sheet.
    nodes: Vec<Node>,
    edges: Vec<Edge>,
    /// What each processor's colour stands for.
    keys: Vec<(u32, String)>,
}

impl Diagram {
    fn new(title: String, structure: &Structure, scope: &Scope<'_>) -> Diagram {
        let key = |(host, load): (u32, usize)| (host, format!("P{host}: {}", count(load as u64, "component")));
        let loads = loads(scope.components.iter().copied());
        let sizes = [
            count(structure.components.len() as u64, "component"),
            count(structure.levels.len() as u64, "coupled model"),
        ];
        let mut notes = vec![sizes.join(" in ") + "."];
        if loads.len() > MOST_KEYS {
            notes.push(format!("Colours repeat: the key has the first {MOST_KEYS} of {} processors.", loads.len()));
        }
        let keys = loads.into_iter().take(MOST_KEYS).map(key).collect();
        let nodes = vec![Node { kind: NodeKind::Sheet, ..Node::default() }];
        Diagram { title: shorten(&title, 100), notes, nodes, edges: Vec::new(), keys }
    }

    /// Adds a line under the title.
    pub fn note(&mut self, text: impl Into<String>) {
        self.notes.push(text.into());
    }

    fn add(&mut self, node: Node) -> usize {
        self.nodes.push(node);
        self.nodes.len() - 1
    }

    /// Says why a coupled model at `depth` was left closed.
    fn note_closed(&mut self, scope: &Scope<'_>, depth: usize) {
        let text = match scope.depth {
            Some(asked) if depth >= asked => return,
            Some(_) => format!("Some coupled models are closed, to stay within {MOST_BOXES} boxes."),
            None => "Some coupled models are closed; --depth opens more.".into(),
        };
        if !self.notes.contains(&text) {
            self.notes.push(text);
        }
    }

    /// The nodes inside each node.
    fn contents(&self) -> Vec<Vec<usize>> {
        let mut contents = vec![Vec::new(); self.nodes.len()];
        self.nodes.iter().enumerate().skip(1).for_each(|(number, node)| contents[node.parent].push(number));
        contents
    }
}
