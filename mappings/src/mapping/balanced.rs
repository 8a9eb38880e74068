//! Which mappings can have `balanced` placement. That placement starts as `block`, and the protocol then moves
//! components during the run.

use super::Mapping;
use crate::choices::{Architecture, Grain, Placement, Protocol};

/// The most processors on which `auto` chooses `balanced`. Balancing has every part send to every other in each
/// cycle, which costs too much on more.
const MOST_BY_DEFAULT: usize = 8;

impl Mapping {
    /// Why `balanced` placement cannot work under `protocol` with the rest of this mapping.
    #[doc(hidden)]
    pub fn why_not_balanced(&self, protocol: Protocol) -> Option<String> {
        let (reason, nearest) = match () {
            _ if !matches!(protocol, Protocol::Window | Protocol::MultiList | Protocol::Auto | Protocol::EventList) => {
                (format!("`{protocol}` cannot"), "--protocol window")
            }
            _ if self.kind() == Architecture::Mpi => ("ranks cannot".into(), "--architecture channels"),
            _ if self.grain == Some(Grain::Component) => ("a node for each cannot".into(), "--grain processor"),
            _ if self.bits.is_some() || !self.assigned.is_empty() => {
                return Some(
                    "`balanced` may move any component, so none can be assigned: use --placement block".into(),
                );
            }
            _ => return None,
        };
        Some(format!(
            "`balanced` moves components during the run, which {reason} do: use {nearest}, or --placement block"
        ))
    }

    /// Whether placement `auto` takes `balanced` in place of `block`: for `window`, when each thread has a core.
    pub(crate) fn prefers_balanced(&self, protocol: Protocol, processors: usize) -> bool {
        let cores = || std::thread::available_parallelism().map_or(1, usize::from);
        self.placement.is_none_or(|asked| asked == Placement::Auto)
            && (protocol, self.kind(), self.emulate) == (Protocol::Window, Architecture::Channels, false)
            && self.why_not_balanced(protocol).is_none()
            && (2..=MOST_BY_DEFAULT.min(cores())).contains(&processors)
    }
}
