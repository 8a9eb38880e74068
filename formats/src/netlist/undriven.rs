//! Nets that a netlist uses and never drives: the constants that ABC supplies, dead wiring, and mistakes.

use devs_core::structure::{End, OWN};
use devs_core::suggest::hint;
use devs_core::{Coupled, Time};
use rustc_hash::FxHashSet;

use super::reader::Lexeme;
use super::{Netlist, constant};
use crate::error::Result;

/// The nets that ABC takes as constants where nothing drives them.
const IMPLIED: [(&str, bool); 4] = [("gnd", false), ("vdd", true), ("1", false), ("2", true)];

/// How many dead nets get a warning each.
const MAX_WARNINGS: usize = 10;

impl Netlist<'_> {
    /// Deals with each use of a net that has no driver: ties it to a constant, leaves it at 0, or refuses it.
    pub(super) fn resolve(&mut self, uses: &[(Lexeme, End)], top: &mut Coupled, delay: Time) -> Result<()> {
        for (implied, level) in IMPLIED {
            let mut uses = uses.iter().filter(|(net, _)| net.text == implied).peekable();
            let Some((first, _)) = uses.peek() else { continue };
            // Many netlists number their nets, so an undriven `1` or `2` may be a forgotten input.
            if implied.parse::<u8>().is_ok() {
                let level = u8::from(level);
                let message = format!("nothing drives the net `{implied}`, so it is the constant {level}, as in ABC");
                self.warnings.push(first.span.error(message));
            }
            let name = top.name(implied);
            let child = constant(top, name, level, delay);
            uses.for_each(|(_, to)| top.couple(End { child, port: 0 }, *to));
        }
        let floating: Vec<_> = uses.iter().filter(|(net, _)| IMPLIED.iter().all(|(it, _)| *it != net.text)).collect();
        if floating.is_empty() {
            return Ok(());
        }
        let live = self.live_gates();
        if let Some((net, _)) = floating.iter().find(|(_, to)| to.child == OWN || live[to.child as usize]) {
            let mut known: Vec<&str> = self.drivers.keys().copied().collect();
            known.sort_unstable();
            return net.span.fail(format!("nothing drives the net `{}`{}", net.text, hint(net.text, known)));
        }
        let mut seen = FxHashSet::default();
        let dead: Vec<Lexeme> = floating.iter().map(|(net, _)| *net).filter(|net| seen.insert(net.text)).collect();
        for net in dead.iter().take(MAX_WARNINGS) {
            let message = format!("nothing drives the net `{}`, which reaches no output and stays at 0", net.text);
            self.warnings.push(net.span.error(message));
        }
        if let Some(next) = dead.get(MAX_WARNINGS) {
            let message = format!("{} nets in all have no driver and reach no output", dead.len());
            self.warnings.push(next.span.error(message));
        }
        Ok(())
    }

    /// For each gate, whether it reaches an output. A netlist without outputs is run for its trace, so all its gates
    /// count.
    fn live_gates(&self) -> Vec<bool> {
        let (mut live, mut waiting) = (vec![self.outputs.is_empty(); self.gates.len()], self.outputs.clone());
        while let Some(net) = waiting.pop() {
            if let Some(&(End { child, .. }, _)) = self.drivers.get(net.text)
                && child != OWN
                && !std::mem::replace(&mut live[child as usize], true)
            {
                waiting.extend(&self.gates[child as usize].inputs);
            }
        }
        live
    }
}
