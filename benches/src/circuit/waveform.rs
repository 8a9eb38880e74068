//! Output waveforms in a form that both simulators reduce to: for each output, its level when the circuit has
//! first settled, and then every change.

use std::collections::HashMap;
use std::io::Read;

use anyhow::{Context, Result, bail, ensure};

pub struct Waveforms {
    settled: u64,
    /// Times and levels. Each list opens with the level at `settled`.
    outputs: Vec<Vec<(u64, char)>>,
}

impl Waveforms {
    fn new(outputs: usize, settled: u64, level: char) -> Waveforms {
        Waveforms { settled, outputs: vec![vec![(settled, level)]; outputs] }
    }

    fn set(&mut self, output: usize, time: u64, level: char) {
        let changes = &mut self.outputs[output];
        if time <= self.settled {
            changes[0].1 = level;
        } else if changes.last().is_some_and(|last| last.1 != level) {
            changes.push((time, level));
        }
    }

    /// Reads lines of a time and one digit for each output.
    pub fn from_monitor(text: &str, names: &[&str], settled: u64) -> Result<Waveforms> {
        let mut waveforms = Waveforms::new(names.len(), settled, 'x');
        for line in text.lines() {
            let fields = line.split_once(' ').filter(|(_, levels)| levels.len() == names.len());
            let fields = fields.and_then(|(time, levels)| Some((time.parse().ok()?, levels)));
            let (time, levels) = fields.with_context(|| format!("vvp said: {line}"))?;
            levels.chars().enumerate().for_each(|(output, level)| waveforms.set(output, time, level));
        }
        Ok(waveforms)
    }

    /// Reads the file that `devs-run --output` wrote.
    pub fn from_csv(file: impl Read, names: &[&str], settled: u64) -> Result<Waveforms> {
        let positions: HashMap<&str, usize> = names.iter().copied().zip(0..).collect();
        let mut waveforms = Waveforms::new(names.len(), settled, '0');
        for row in csv::Reader::from_reader(file).deserialize() {
            let (time, port, level): (u64, String, char) = row?;
            let output = positions.get(port.as_str()).with_context(|| format!("`{port}` is not an output"))?;
            waveforms.set(*output, time, level);
        }
        Ok(waveforms)
    }

    /// The number of changes, or else the first difference on the first output that has one.
    pub fn compare(&self, icarus: &Waveforms, names: &[&str]) -> Result<usize> {
        let describe = |change: Option<&(u64, char)>| match change {
            Some((time, level)) => format!("{level} at {time}"),
            None => "no more changes".into(),
        };
        for ((ours, theirs), name) in self.outputs.iter().zip(&icarus.outputs).zip(names) {
            if let Some(at) = (0..ours.len().max(theirs.len())).find(|&at| ours.get(at) != theirs.get(at)) {
                bail!("on `{name}` devs-run has {} and Icarus {}", describe(ours.get(at)), describe(theirs.get(at)));
            }
        }
        let changes = self.outputs.iter().map(|changes| changes.len() - 1).sum();
        ensure!(changes > 0, crate::process::Skipped("no output changed on either side; try more --vectors".into()));
        Ok(changes)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn compare(rows: &str) -> Result<usize> {
        let icarus = Waveforms::from_monitor("0 xx\n2 10\n12 11\n13 10\n", &["a", "b"], 9)?;
        let ours = Waveforms::from_csv(format!("time,port,value\n{rows}").as_bytes(), &["a", "b"], 9)?;
        ours.compare(&icarus, &["a", "b"])
    }

    #[test]
    fn how_the_circuit_first_settles_does_not_count() {
        assert_eq!(compare("1,a,1\n1,b,1\n2,b,0\n12,b,1\n13,b,0\n").unwrap(), 2);
    }

    #[test]
    fn a_lost_glitch_or_a_wrong_settled_level_is_a_difference() {
        assert!(compare("1,a,1\n").unwrap_err().to_string().contains("Icarus 1 at 12"));
        assert!(compare("12,b,1\n13,b,0\n").unwrap_err().to_string().contains("`a`"));
    }
}
