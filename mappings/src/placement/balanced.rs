//! Which mappings can have `balanced` placement. It starts as `block`, and the protocol does the rest.

use crate::{Architecture, Grain, Mapping, Placement, Protocol};

/// Every part sends to every other in each cycle, which costs too much on many processors.
const MOST_UNASKED: usize = 8;

/// Why it cannot work under `protocol` with the rest of `mapping`.
pub(crate) fn refusal(mapping: &Mapping, protocol: Protocol) -> Option<String> {
    let (reason, nearest) = match () {
        _ if !matches!(protocol, Protocol::Window | Protocol::MultiList | Protocol::Auto | Protocol::EventList) => {
            (format!("`{protocol}` cannot"), "--protocol window")
        }
        _ if mapping.kind() == Architecture::Mpi => ("ranks cannot".into(), "--architecture channels"),
        _ if mapping.grain == Some(Grain::Component) => ("a node for each cannot".into(), "--grain processor"),
        _ if mapping.bits.is_some() || !mapping.assigned.is_empty() => {
            return Some("`balanced` may move any component, so none can be assigned: use --placement block".into());
        }
        _ => return None,
    };
    Some(format!("`balanced` moves components during the run, which {reason} do: use {nearest}, or --placement block"))
}

/// Whether `auto` means it, where it would mean `block`: for `window`, when each thread has a core.
pub(crate) fn is_wanted(mapping: &Mapping, protocol: Protocol, processors: usize) -> bool {
    let cores = || std::thread::available_parallelism().map_or(1, usize::from);
    mapping.placement.is_none_or(|asked| asked == Placement::Auto)
        && (protocol, mapping.kind(), mapping.emulate) == (Protocol::Window, Architecture::Channels, false)
        && refusal(mapping, protocol).is_none()
        && (2..=MOST_UNASKED.min(cores())).contains(&processors)
}
