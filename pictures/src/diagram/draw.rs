//! A diagram as SVG. The innermost models are laid out first, and each is then a block in the layout around it.

use super::layers::{Block, Column, Link, Segment, lay_out};
use super::{Anchor, Diagram, Edge, Node, NodeKind};
use crate::svg::{MUTED, Svg, colour, tip};
use crate::text::width;

const LINE: f64 = 15.0;
const EDGE_FONT: f64 = 10.0;
const KEYS_ACROSS: usize = 4;

type Point = (f64, f64);

/// Each node's size and corner, and each edge's route, measured from the corner of the node around it.
struct Geometry {
    sizes: Vec<Point>,
    corners: Vec<Point>,
    routes: Vec<Vec<Segment>>,
}

/// The room that a node's own text takes.
fn text_size(node: &Node) -> Point {
    let lines = node.label();
    let widest = lines.iter().enumerate().map(|(row, line)| width(line, if row == 0 { 12.5 } else { 11.0 }));
    let padding = match node.kind {
        NodeKind::Sheet => 0.0,
        NodeKind::Input | NodeKind::Output => 5.0,
        _ if node.loads.is_empty() => 12.0,
        _ => 18.0,
    };
    (widest.fold(0.0, f64::max) + 22.0, LINE * lines.len() as f64 + padding)
}

impl Diagram {
    fn geometry(&self) -> Geometry {
        let mut sizes: Vec<Point> = self.nodes.iter().map(text_size).collect();
        let (mut corners, mut routes) = (vec![(0.0, 0.0); sizes.len()], vec![Vec::new(); self.edges.len()]);
        for (parent, inside) in self.contents().iter().enumerate().rev().filter(|(_, inside)| !inside.is_empty()) {
            let block = |&node: &usize| {
                let column = match self.nodes[node].kind {
                    NodeKind::Input => Column::First,
                    NodeKind::Output => Column::Last,
                    _ => Column::Any,
                };
                Block { size: sizes[node], column }
            };
            let end = |Anchor { node, port }| {
                let below = port.map_or(0.0, |port: usize| corners[port].1 + (sizes[port].1 - sizes[node].1) / 2.0);
                (inside.partition_point(|&other| other < node), below)
            };
            let edges: Vec<_> =
                (0..).zip(&self.edges).filter(|(_, edge)| self.nodes[edge.from.node].parent == parent).collect();
            let link = |&(_, edge): &(usize, &Edge)| Link {
                from: end(edge.from),
                to: end(edge.to),
                label_width: width(&edge.label, EDGE_FONT),
            };
            let layout =
                lay_out(&inside.iter().map(block).collect::<Vec<_>>(), &edges.iter().map(link).collect::<Vec<_>>());
            let heading = sizes[parent];
            sizes[parent] = (layout.size.0.max(heading.0), heading.1 + layout.size.1 + 6.0);
            // Outputs stay on the right edge, even if the heading is what sets the width.
            let shift = |node: usize| {
                if self.nodes[node].kind == NodeKind::Output { sizes[parent].0 - layout.size.0 } else { 0.0 }
            };
            for (&node, corner) in inside.iter().zip(&layout.corners) {
                corners[node] = (corner.0 + shift(node), corner.1 + heading.1);
            }
            for ((number, edge), mut route) in edges.into_iter().zip(layout.routes.iter().cloned()) {
                route.iter_mut().for_each(|segment| segment.y += heading.1);
                route.last_mut().into_iter().for_each(|last| last.to += shift(edge.to.node));
                routes[number] = route;
            }
        }
        Geometry { sizes, corners, routes }
    }

    /// The diagram as an `<svg>` element, which is also a whole `.svg` file.
    pub fn svg(&self) -> String {
        let Geometry { sizes, mut corners, routes } = self.geometry();
        let key_width = self.keys.iter().map(|key| width(&key.1, 12.0) + 32.0).fold(0.0, f64::max);
        let keys_top = 36.0 + 17.0 * self.notes.len() as f64;
        let top = keys_top + 18.0 * self.keys.len().div_ceil(KEYS_ACROSS) as f64;
        let widths = [sizes[0].0, key_width * self.keys.len().min(KEYS_ACROSS) as f64, width(&self.title, 15.0)];
        let widest = self.notes.iter().map(|note| width(note, 12.0)).chain(widths).fold(0.0, f64::max);
        let mut svg = Svg::new(widest + 28.0, top + sizes[0].1 + 8.0, &self.title);
        for (row, note) in self.notes.iter().enumerate() {
            svg.text((14.0, 43.0 + 17.0 * row as f64), &format!(r#"fill="{MUTED}""#), note);
        }
        for (at, (host, text)) in self.keys.iter().enumerate() {
            let (x, y) = (14.0 + key_width * (at % KEYS_ACROSS) as f64, keys_top + 18.0 * (at / KEYS_ACROSS) as f64);
            svg.bar((x, y), (12.0, 12.0), colour(*host as usize), text);
            svg.text((x + 17.0, y + 10.0), "", text);
        }
        corners[0] = (14.0, top);
        let mut depths = vec![0; self.nodes.len()];
        for (number, node) in self.nodes.iter().enumerate().skip(1) {
            let origin = corners[node.parent];
            corners[number] = (origin.0 + corners[number].0, origin.1 + corners[number].1);
            depths[number] = depths[node.parent] + 1;
            draw_node(&mut svg, node, corners[number], sizes[number], depths[number]);
        }
        for (edge, route) in self.edges.iter().zip(&routes) {
            draw_edge(&mut svg, edge, route, corners[self.nodes[edge.from.node].parent]);
        }
        svg.finish()
    }
}

fn draw_node(svg: &mut Svg, node: &Node, (x, y): Point, (width, height): Point, depth: usize) {
    let (fill, stroke, radius) = match node.kind {
        NodeKind::Input | NodeKind::Output => ("#fff7e0", "#c99a2e", 10),
        NodeKind::Atomic => ("#eaf2fb", "#5a86b8", 4),
        NodeKind::Coupled => ("#e4e7eb", "#52606d", 8),
        NodeKind::Open | NodeKind::Sheet => (["white", "#f8fafc"][depth % 2], "#9aa5b1", 8),
    };
    svg.add(format_args!("<g>{}", tip(&node.lines.join("\n"))));
    for offset in if node.stacked { &[5.0, 2.5, 0.0][..] } else { &[0.0] } {
        svg.add(format_args!(
            r#"<rect x="{:.1}" y="{:.1}" width="{width:.1}" height="{height:.1}" rx="{radius}" fill="{fill}" stroke="{stroke}"/>"#,
            x + offset,
            y + offset
        ));
    }
    let (left, anchor) = if node.kind == NodeKind::Open { (x + 11.0, "start") } else { (x + width / 2.0, "middle") };
    let port = matches!(node.kind, NodeKind::Input | NodeKind::Output);
    let lines = node.label();
    for (row, line) in lines.iter().enumerate() {
        let style = match row {
            0 if port => r#"font-size="11""#.into(),
            0 => r#"font-weight="bold""#.into(),
            _ => format!(r#"font-size="11" fill="{MUTED}""#),
        };
        let baseline = y + if port { 14.0 } else { 17.5 } + LINE * row as f64;
        svg.text((left, baseline), &format!(r#"text-anchor="{anchor}" {style}"#), line);
    }
    // The strip under the text is divided among the processors. Past a few dozen processors, a strip would only be
    // noise.
    let (total, mut from) = (node.loads.values().sum::<usize>() as f64, x + 8.0);
    for (&host, &load) in node.loads.iter().filter(|_| node.loads.len() <= 64) {
        let length = (text_size(node).0 - 16.0) * load as f64 / total;
        let corner = (from, y + LINE * lines.len() as f64 + 8.0);
        svg.bar(corner, (length, 6.0), colour(host as usize), &format!("P{host}: {load}"));
        from += length;
    }
    svg.add(format_args!("</g>"));
}

fn draw_edge(svg: &mut Svg, edge: &Edge, route: &[Segment], (x, y): Point) {
    let route: Vec<_> = route.iter().map(|at| Segment { from: x + at.from, to: x + at.to, y: y + at.y }).collect();
    let [first, label, ..] = route[..] else { return };
    let last = route[route.len() - 1];
    let mut path = format!("M{:.1} {:.1}H{:.1}", first.from, first.y, first.to);
    for (step, pair) in route.windows(2).enumerate() {
        let (a, b) = (pair[0], pair[1]);
        // Two segments in one column are joined by a U-turn: to the right at the source, to the left at the target.
        let pull = match (a.to - b.from).abs() < 0.01 {
            true if step == 0 => a.to + 22.0,
            true => a.to - 26.0,
            false => a.to.midpoint(b.from),
        };
        path += &format!("C{pull:.1} {:.1} {pull:.1} {:.1} {:.1} {:.1}H{:.1}", a.y, b.y, b.from, b.y, b.to);
    }
    let dashes = if edge.dashed { "5 3" } else { "none" };
    svg.add(format_args!(
        r#"<g>{}<path d="{path}" fill="none" stroke="{MUTED}" stroke-dasharray="{dashes}"/><path d="M{:.1} {:.1}l-7-3.2v6.4z" fill="{MUTED}"/></g>"#,
        tip(edge.tooltip.trim_end()),
        last.to,
        last.y
    ));
    if !edge.label.is_empty() {
        let style = format!(r#"text-anchor="middle" font-size="{EDGE_FONT}""#);
        svg.text((label.from.midpoint(label.to), label.y - 4.0), &style, &edge.label);
    }
}
