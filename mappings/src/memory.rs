//! The `memory` limit. The system would kill a process that outgrows it, and leave half a trace; this ends the run first.
//!
//! The figures come from Linux's `/proc` and `/sys`. Where there are none, no limit is enforced.

use std::fs::read_to_string;
use std::path::Path;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;

use devs_core::settings::past_limit;

/// The time between two readings, in microseconds.
const INTERVAL: u64 = 4000;
/// The share of what the system allows that a process may hold by default. The rest is for growth between readings.
const SHARE: f64 = 0.8;

pub(crate) struct MemoryLimit {
    /// The user's limit in bytes, or 0.
    limit: u64,
    start: Instant,
    /// When the next reading is due, in microseconds from `start`.
    due: AtomicU64,
    /// The process's size at the last full reading, in pages that are mapped and pages that are resident.
    pages: [AtomicU64; 2],
    error: OnceLock<String>,
}

impl MemoryLimit {
    pub fn new(limit: u64) -> MemoryLimit {
        MemoryLimit {
            limit,
            start: Instant::now(),
            due: INTERVAL.into(),
            pages: Default::default(),
            error: OnceLock::new(),
        }
    }

    /// The error, once the process has been found to hold too much. Any thread may ask, and often.
    pub fn check(&self) -> Option<String> {
        let (now, due) = (self.start.elapsed().as_micros() as u64, self.due.load(Ordering::Relaxed));
        if now >= due && self.due.compare_exchange(due, now + INTERVAL, Ordering::Relaxed, Ordering::Relaxed).is_ok() {
            self.excess().into_iter().for_each(|error| _ = self.error.set(error));
        }
        self.error.get().cloned()
    }

    fn excess(&self) -> Option<String> {
        // The full reading is dear, so it waits until the process has grown by a thirty-second.
        let sizes = read_to_string("/proc/self/statm").ok()?;
        let mut has_grown = false;
        for (last, size) in self.pages.iter().zip(sizes.split(' ')) {
            let size: u64 = size.parse().ok()?;
            has_grown |= last
                .fetch_update(Ordering::Relaxed, Ordering::Relaxed, |last| (size > last + last / 32).then_some(size))
                .is_ok();
        }
        let status = has_grown.then(|| read_to_string("/proc/self/status").ok())??;
        let held = kibibytes(&status, "VmRSS:")? + kibibytes(&status, "VmSwap:").unwrap_or(0);
        let limit = if self.limit > 0 { self.limit } else { (SHARE * allowed(held, &status)? as f64) as u64 };
        (held > limit).then(|| {
            let why = if self.limit > 0 { "" } else { ", near all that the system allows" };
            let advice = past_limit("memory", limit);
            format!("the process holds {held} bytes{why}; posts, queues or lists may be piling up; {advice}")
        })
    }
}

/// The first word after `label` on its line, as a number.
fn number(text: &str, label: &str) -> Option<u64> {
    text.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?.parse().ok()
}

/// The bytes of a figure that is given in KiB.
fn kibibytes(text: &str, label: &str) -> Option<u64> {
    number(text, label).map(|kibibytes| kibibytes << 10)
}

/// The limits that stay as they are while the process lives.
struct FixedLimits {
    cgroup: Option<u64>,
    /// Each of `ulimit -v` and `ulimit -d` that is set, with the label of the figure that it bounds.
    mapped: Vec<(&'static str, u64)>,
}

/// The most that the system would let this process hold, given that it holds `held` now.
fn allowed(held: u64, status: &str) -> Option<u64> {
    static FIXED: OnceLock<FixedLimits> = OnceLock::new();
    let fixed = FIXED.get_or_init(|| {
        let [groups, limits] =
            ["cgroup", "limits"].map(|file| read_to_string(format!("/proc/self/{file}")).unwrap_or_default());
        let mapped = [("VmSize:", "Max address space"), ("VmData:", "Max data size")].into_iter();
        FixedLimits {
            cgroup: cgroup_limit(&groups, Path::new("/sys/fs/cgroup")),
            mapped: mapped.filter_map(|(figure, name)| Some((figure, number(&limits, name)?))).collect(),
        }
    });
    let machine = read_to_string("/proc/meminfo")
        .ok()
        .and_then(|info| Some(held + kibibytes(&info, "MemAvailable:")? + kibibytes(&info, "SwapFree:").unwrap_or(0)));
    // A list that doubles maps as much again, so under `ulimit` only half the room can be counted on.
    let mapped = fixed
        .mapped
        .iter()
        .filter_map(|(figure, limit)| Some((held + limit).saturating_sub(kibibytes(status, figure)?) / 2));
    mapped.chain(machine).chain(fixed.cgroup).min()
}

/// The least limit on the process's control groups and their ancestors, in version 1 or 2. `groups` lists the groups.
fn cgroup_limit(groups: &str, root: &Path) -> Option<u64> {
    let limits = groups.lines().filter_map(|line| {
        let (controllers, path) = line.split_once(':')?.1.split_once(':')?;
        let (folder, file) = match controllers {
            "" => (root.to_owned(), "memory.max"),
            _ if controllers.split(',').any(|name| name == "memory") => (root.join("memory"), "memory.limit_in_bytes"),
            _ => return None,
        };
        let limit = |group: &Path| read_to_string(folder.join(group).join(file)).ok()?.trim().parse().ok();
        Path::new(path.trim_start_matches('/')).ancestors().filter_map(limit).min()
    });
    limits.min()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_control_group_is_bound_by_the_least_limit_of_its_ancestors() {
        let root = tempfile::tempdir().unwrap();
        let files = [
            ("job/memory.max", "5000\n"),
            ("job/step/memory.max", "max\n"),
            ("memory/old/memory.limit_in_bytes", "700\n"),
        ];
        for (file, text) in files {
            std::fs::create_dir_all(root.path().join(file).parent().unwrap()).unwrap();
            std::fs::write(root.path().join(file), text).unwrap();
        }
        assert_eq!(cgroup_limit("0::/job/step\n", root.path()), Some(5000));
        assert_eq!(cgroup_limit("3:cpu:/job\n2:memory:/old\n", root.path()), Some(700));
        assert_eq!(cgroup_limit("0::/\n", root.path()), None);
    }
}
