//! DEVStone as xdevs ships it, with no artificial work, and the number of transitions that each model makes.

use anyhow::{Context, Result};
use xdevs::devstone::{HI, HO, HOmod, LI};
use xdevs::simulation::RootCoordinator;

#[derive(Clone, Copy)]
pub enum Family {
    Li,
    Hi,
    Ho,
    HoMod,
}

impl Family {
    pub fn name(self) -> &'static str {
        match self {
            Family::Li => "LI",
            Family::Hi => "HI",
            Family::Ho => "HO",
            Family::HoMod => "HOmod",
        }
    }

    pub fn named(name: &str) -> Result<Family> {
        let mut families = [Family::Li, Family::Hi, Family::Ho, Family::HoMod].into_iter();
        families.find(|family| family.name() == name).context("the families are LI, HI, HO and HOmod")
    }
}

#[derive(Clone, Copy)]
pub struct Devstone {
    pub family: Family,
    pub width: u32,
    pub depth: u32,
}

impl Devstone {
    pub fn run_xdevs(self) {
        let create = match self.family {
            Family::Li => LI::create,
            Family::Hi => HI::create,
            Family::Ho => HO::create,
            Family::HoMod => HOmod::create,
        };
        let mut root = RootCoordinator::new(create(self.width as usize, self.depth as usize, 0, 0));
        root.simulate(f64::INFINITY);
        // The process is about to end, and freeing the model piece by piece would count against xdevs.
        std::mem::forget(root);
    }

    /// The internal transitions, which equal the external ones, with a confluent one as both and without the seeder's.
    pub fn transitions(self) -> u64 {
        let (width, levels) = (u64::from(self.width), u64::from(self.depth) - 1);
        let (n, triangle) = (width - 1, width * (width - 1) / 2);
        1 + match self.family {
            Family::Li => n * levels,
            Family::Hi | Family::Ho => triangle * levels,
            Family::HoMod => (0..levels).map(|k| (1 + k * n) * triangle + n * (width + k * n)).sum(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_formulas_give_the_counts_of_cadmium() {
        let counts = [Family::Li, Family::Hi, Family::Ho, Family::HoMod]
            .map(|family| Devstone { family, width: 10, depth: 7 }.transitions());
        assert_eq!(counts, [55, 271, 271, 8101]);
    }
}
