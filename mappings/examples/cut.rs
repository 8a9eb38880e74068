//! Counts the couplings that each placement cuts in a netlist:
//! `cargo run --release -p devs-mappings --example cut -- MODEL PARTS [FILE.graph]`.
//! With a third argument the program also writes the coupling graph for METIS, whose `gpmetis FILE.graph PARTS` counts alike.

use std::collections::BTreeMap;
use std::error::Error;

use devs_mappings::{Mapping, Placement, Protocol, Run};

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [path, parts, rest @ ..] = &arguments[..] else { return Err("usage: cut MODEL PARTS [FILE.graph]".into()) };
    let (model, parts): (_, usize) = (devs_language::Loader::new().load(path)?, parts.parse()?);
    let count = model.component_count();
    for placement in [Placement::Random, Placement::Block, Placement::MinCut] {
        let mut run =
            Run::new(&model).mapping(Mapping::new().protocol(Protocol::Window).processors(parts).placement(placement));
        let (_, hosts) = run.prepare()?;
        let (cut, all) = devs_mappings::cut_couplings(&model.structure, hosts);
        let largest =
            (0..parts as u32).map(|part| hosts.iter().filter(|host| **host == part).count()).max().unwrap_or(0);
        println!(
            "{placement:<8} cuts {cut} of {all}; its largest part is {:.3} of the mean",
            (largest * parts) as f64 / count as f64
        );
    }
    if let [file] = rest {
        let mut neighbours = vec![BTreeMap::<usize, u32>::new(); count];
        for edge in model.structure.graph().raw_edges() {
            let (a, b) = (edge.source().index(), edge.target().index());
            for (from, to) in [(a, b), (b, a)].into_iter().filter(|_| a != b && a.max(b) < count) {
                *neighbours[from].entry(to + 1).or_default() += 1;
            }
        }
        let line = |edges: &BTreeMap<usize, u32>| {
            edges.iter().map(|(to, weight)| format!("{to} {weight} ")).collect::<String>() + "\n"
        };
        let edges = neighbours.iter().map(BTreeMap::len).sum::<usize>() / 2;
        std::fs::write(file, format!("{count} {edges} 001\n{}", neighbours.iter().map(line).collect::<String>()))?;
    }
    Ok(())
}
