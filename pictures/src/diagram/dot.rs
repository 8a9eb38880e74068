//! A diagram in Graphviz's DOT language, with opened models as clusters.

use std::fmt::Write;

use super::{Anchor, Diagram, NodeKind};
use crate::svg::{MUTED, colour};

/// `lines` as one quoted string. Graphviz reads both backslash escapes and HTML entities in it.
fn quoted(lines: &[impl AsRef<str>]) -> String {
    let escape = |line: &str| {
        let line = line.replace(|letter: char| letter.is_control() || matches!(letter, '\u{fffe}' | '\u{ffff}'), " ");
        line.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;")
    };
    format!("\"{}\"", lines.iter().map(|line| escape(line.as_ref())).collect::<Vec<_>>().join("\\n"))
}

impl Diagram {
    /// The diagram as a `.dot` file.
    pub fn dot(&self) -> String {
        let keys = self.keys.iter().map(|key| key.1.as_str()).collect::<Vec<_>>();
        let mut heading = vec![self.title.clone()];
        heading.extend(self.notes.iter().cloned().chain(keys.chunks(4).map(|keys| keys.join("; "))));
        let mut dot = format!(
            "digraph model {{\n  graph [rankdir=LR, fontname=Helvetica, labelloc=t, label={}];\n  \
             node [shape=box, fontname=Helvetica, fontsize=11];\n  \
             edge [fontname=Helvetica, fontsize=9, color=\"{MUTED}\"];\n",
            quoted(&heading)
        );
        let contents = self.contents();
        // `None` closes a cluster.
        let mut open: Vec<_> = contents[0].iter().rev().copied().map(Some).collect();
        while let Some(next) = open.pop() {
            let Some(number) = next else {
                dot += "  }\n";
                continue;
            };
            let node = &self.nodes[number];
            let label = quoted(&node.label());
            let style = match node.kind {
                NodeKind::Open | NodeKind::Sheet => {
                    let _ = writeln!(dot, "  subgraph cluster{number} {{ label={label}; style=rounded; fontsize=11;");
                    open.push(None);
                    open.extend(contents[number].iter().rev().copied().map(Some));
                    continue;
                }
                NodeKind::Input | NodeKind::Output => "shape=ellipse, height=0.3",
                _ if node.stacked => "shape=box3d",
                NodeKind::Coupled => "peripheries=2",
                NodeKind::Atomic => "shape=box",
            };
            let fill = match node.loads.first_key_value() {
                Some((&host, _)) if node.loads.len() == 1 => {
                    format!(", style=filled, fillcolor=\"{}40\"", colour(host as usize))
                }
                _ => String::new(),
            };
            let _ = writeln!(dot, "  n{number} [label={label}, {style}{fill}];");
        }
        for edge in &self.edges {
            let [from, to] = [edge.from, edge.to].map(|Anchor { node, port }| port.unwrap_or(node));
            let style = if edge.dashed { ", style=dashed" } else { "" };
            let _ = writeln!(dot, "  n{from} -> n{to} [label={}{style}];", quoted(&[&edge.label]));
        }
        dot + "}\n"
    }
}
