//! Settings that the rest of a mapping leaves with nothing to do.

use devs_architectures::Costs;
use devs_coordinators::Tuning;

use super::Mapping;
use crate::choices::{Architecture, Grain, Placement, Protocol};

/// A setting that is not at its default, and whether the run can feel it.
struct Setting {
    name: &'static str,
    is_heeded: bool,
    /// When the setting does nothing.
    when: &'static str,
}

impl Mapping {
    /// A warning for each setting that some of `mappings` give, and that can affect none of their runs.
    #[doc(hidden)]
    pub fn ignored_settings<'a>(mappings: impl IntoIterator<Item = &'a Mapping>) -> Vec<String> {
        let mut given: Vec<Setting> = mappings.into_iter().flat_map(Mapping::settings).collect();
        given.sort_by_key(|setting| (setting.name, !setting.is_heeded));
        given.dedup_by_key(|setting| setting.name);
        given.retain(|setting| !setting.is_heeded);
        given.iter().map(|Setting { name, when, .. }| format!("{name} does nothing {when}")).collect()
    }

    fn settings(&self) -> impl Iterator<Item = Setting> {
        // The number of ranks is not known here, so `auto` stands for whichever protocol they will get.
        let alone = self.kind() != Architecture::Mpi && self.processor_count(None) == 1;
        let protocol = self.protocol.unwrap_or(if alone { Protocol::EventList } else { Protocol::Auto });
        let (tuning, usual) = (&self.tuning, Tuning::default());
        let may_roll_back = matches!(protocol, Protocol::TimeWarp | Protocol::Auto);
        let is_sequential = protocol == Protocol::EventList;
        let is_whole = is_sequential || protocol == Protocol::Gasp;
        let placement = self.placement.unwrap_or(Placement::Auto);
        let weighs = matches!(placement, Placement::Auto | Placement::MinCut | Placement::Hierarchy);
        let is_placed = placement != Placement::Auto || self.bits.is_some() || !self.assigned.is_empty();
        let (warp, divides) = ("without the protocol `time-warp`", !is_whole);
        let settings = [
            ("`cancellation`", tuning.cancellation != usual.cancellation, may_roll_back, warp),
            ("`checkpoint_interval`", tuning.checkpoint_interval != usual.checkpoint_interval, may_roll_back, warp),
            (
                "`run_ahead`",
                tuning.run_ahead != usual.run_ahead,
                divides && protocol != Protocol::Tree,
                "under `event-list`, `tree` or `gasp`",
            ),
            (
                "`pilot`",
                self.pilot > 0,
                divides && weighs && self.bits.is_none(),
                "unless `min-cut` or `hierarchy` places the components of a parallel run",
            ),
            ("`grain`", self.grain == Some(Grain::Component), divides, "under `event-list` or `gasp`"),
            ("a placement", is_placed, !is_sequential, "on the event list, which has one processor"),
            ("a cost", self.costs != Costs::default(), self.emulate, "without --emulate, or `emulate: true` in a file"),
        ];
        let given = settings.into_iter().filter(|(_, is_given, ..)| *is_given);
        given.map(|(name, _, is_heeded, when)| Setting { name, is_heeded, when })
    }
}
