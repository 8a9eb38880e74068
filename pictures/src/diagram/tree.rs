//! The tree view: the abstract simulator, with a coordinator for each coupled model and a simulator for each
//! atomic one, under the root coordinator.

use std::collections::VecDeque;

use devs_core::structure::{Part, Structure};

use super::{Diagram, Edge, Node, NodeKind, Scope, fold, loads};

impl Diagram {
    /// The coordinator tree of a model, coloured by processor if `scope` has hosts.
    pub fn tree(structure: &Structure, scope: &Scope<'_>) -> Diagram {
        let mut diagram = Diagram::new(format!("Coordinator tree of {}", structure.top().definition), structure, scope);
        let root = diagram.add(Node { kind: NodeKind::Input, lines: vec!["root".into()], ..Node::default() });
        let host = |part: &Part| match *part {
            Part::Atomic(component) => scope.components.get(component as usize).copied(),
            Part::Coupled(level) => scope.coordinators.get(level as usize).copied(),
        };
        let mut waiting = VecDeque::from([(root, vec![Part::Coupled(0)], 0)]);
        while let Some((above, group, depth)) = waiting.pop_front() {
            let mut node = Node { loads: loads(group.iter().filter_map(host)), ..fold::node(structure, &group) };
            let role = if node.kind == NodeKind::Atomic { "simulator" } else { "coordinator" };
            node.lines.push(format!("{role}{}", if node.stacked { "s" } else { "" }));
            let number = diagram.nodes.len();
            match fold::representative(structure, &group).map(|level| fold::children(structure, level)) {
                Some(groups) if scope.opens(depth, number + waiting.len() + groups.len()) => {
                    node.lines.extend(fold::shown(structure, &group));
                    waiting.extend(groups.into_iter().map(|group| (number, group, depth + 1)));
                }
                Some(_) => {
                    node.lines.push(fold::hidden(structure, &group));
                    diagram.note_closed(scope, depth);
                }
                None => node.lines.extend((node.kind == NodeKind::Coupled).then(|| fold::hidden(structure, &group))),
            }
            let tooltip = format!("{} to {}", diagram.nodes[above].lines[0], node.lines[0]);
            diagram.add(node);
            diagram.edges.push(Edge {
                from: above.into(),
                to: number.into(),
                label: String::new(),
                tooltip,
                dashed: false,
            });
        }
        diagram
    }
}
