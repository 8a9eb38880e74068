//! A reader of `.bench` files, as far as Verilog's gate primitives can express them.
//! It shares nothing with the reader in `devs-run`, so that the waveform check covers that one too.

use std::collections::{HashMap, HashSet};

use anyhow::{Context, Result, bail, ensure};

use crate::process::Skipped;

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    /// A Verilog primitive, by name.
    Gate(&'static str),
    FlipFlop,
    Constant(u8),
}

pub struct Cell {
    pub kind: Kind,
    pub output: usize,
    pub inputs: Vec<usize>,
}

/// Nets are known by their positions in `names`.
#[derive(Default)]
pub struct Netlist {
    pub names: Vec<String>,
    pub inputs: Vec<usize>,
    pub outputs: Vec<usize>,
    pub cells: Vec<Cell>,
}

impl Netlist {
    pub fn parse(text: &str) -> Result<Netlist> {
        let (mut netlist, mut numbers) = (Netlist::default(), HashMap::new());
        for (number, line) in (1..).zip(text.lines()) {
            let line = line.split('#').next().unwrap_or_default().trim();
            if !line.is_empty() {
                netlist.add(line, &mut numbers).with_context(|| format!("line {number}"))?;
            }
        }
        let mut listed = HashSet::new();
        netlist.outputs.retain(|&net| listed.insert(net));
        if netlist.inputs.is_empty() || netlist.outputs.is_empty() {
            bail!(Skipped("it needs an input to drive and an output to watch".into()));
        }
        Ok(netlist)
    }

    fn add<'a>(&mut self, line: &'a str, numbers: &mut HashMap<&'a str, usize>) -> Result<()> {
        let mut net = |name: &'a str| {
            *numbers.entry(name.trim()).or_insert_with(|| {
                self.names.push(name.trim().into());
                self.names.len() - 1
            })
        };
        let (output, call) = line.split_once('=').map_or((None, line), |(output, call)| (Some(net(output)), call));
        let (head, list) = call.split_once('(').unwrap_or((call, ")"));
        let list = list.strip_suffix(')').context("expected `)`")?;
        let inputs: Vec<usize> = list.split(',').filter(|name| !name.trim().is_empty()).map(net).collect();
        let head = head.trim().to_uppercase();
        match (output, head.as_str(), &inputs[..]) {
            (None, "INPUT", &[net]) => self.inputs.push(net),
            (None, "OUTPUT", &[net]) => self.outputs.push(net),
            (None, ..) => bail!("expected INPUT(net), OUTPUT(net) or a gate"),
            (Some(output), ..) => self.cells.push(Cell { kind: kind(&head, inputs.len())?, output, inputs }),
        }
        Ok(())
    }

    pub fn is_clocked(&self) -> bool {
        self.cells.iter().any(|cell| cell.kind == Kind::FlipFlop)
    }

    /// The most gates on any path from an input or a flip-flop.
    pub fn depth(&self) -> Result<u64> {
        let gates: Vec<&Cell> = self.cells.iter().filter(|cell| matches!(cell.kind, Kind::Gate(_))).collect();
        let (mut readers, mut unknown) = (vec![Vec::new(); self.names.len()], vec![0; self.names.len()]);
        for gate in &gates {
            gate.inputs.iter().for_each(|&net| readers[net].push(gate.output));
            unknown[gate.output] += gate.inputs.len();
        }
        let mut depths = vec![0; self.names.len()];
        let mut known: Vec<usize> = (0..self.names.len()).filter(|&net| unknown[net] == 0).collect();
        while let Some(net) = known.pop() {
            for &reader in &readers[net] {
                depths[reader] = u64::max(depths[reader], depths[net] + 1);
                unknown[reader] -= 1;
                known.extend((unknown[reader] == 0).then_some(reader));
            }
        }
        if unknown.iter().any(|&inputs| inputs > 0) {
            bail!(Skipped("a loop of gates starts unknown in Verilog, and need not settle".into()));
        }
        Ok(depths.into_iter().max().unwrap_or(0))
    }
}

fn kind(name: &str, inputs: usize) -> Result<Kind> {
    let (kind, allowed) = match name {
        "AND" => (Kind::Gate("and"), 1..=usize::MAX),
        "NAND" => (Kind::Gate("nand"), 1..=usize::MAX),
        "OR" => (Kind::Gate("or"), 1..=usize::MAX),
        "NOR" => (Kind::Gate("nor"), 1..=usize::MAX),
        "XOR" => (Kind::Gate("xor"), 1..=usize::MAX),
        "XNOR" | "NXOR" => (Kind::Gate("xnor"), 1..=usize::MAX),
        "NOT" | "INV" => (Kind::Gate("not"), 1..=1),
        "BUF" | "BUFF" => (Kind::Gate("buf"), 1..=1),
        "DFF" => (Kind::FlipFlop, 1..=1),
        "VDD" | "VCC" => (Kind::Constant(1), 0..=0),
        "GND" | "VSS" => (Kind::Constant(0), 0..=0),
        _ if name.starts_with("LUT") => bail!(Skipped("Verilog has no gate primitive for a LUT".into())),
        _ => bail!("unknown gate `{name}`"),
    };
    ensure!(allowed.contains(&inputs), "{name} cannot have {inputs} inputs");
    Ok(kind)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_flip_flop_ends_a_path_and_a_loop_of_gates_is_skipped() {
        let depth = |last: &str| {
            Netlist::parse(&format!("INPUT(a)\nOUTPUT(c)\nc = not(b) # late\nb = AND(a, a, q)\nq = {last}(c)"))?.depth()
        };
        assert_eq!(depth("DFF").unwrap(), 2);
        assert!(depth("BUFF").unwrap_err().is::<Skipped>());
    }
}
