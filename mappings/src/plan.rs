//! From a mapping to a plan: what was left open is settled, what cannot work is refused, and the nodes are laid out.

use devs_architectures::{Layout, Sharing};
use devs_coordinators::{GASP_WRITER, Job, Partition, Pilot, gasp_hosts};
use devs_core::Time;

use crate::auto;
use crate::choices::{Architecture, Grain, Placement, Protocol};
use crate::mapping::Mapping;
use crate::placement::{self, Hosts, Target};

const MOST_THREADS: usize = 1024;
const MOST_EMULATED: usize = 65_536;

/// What a protocol needs to know of the placement.
pub(crate) enum Division {
    /// The event list and GASP keep the model whole. The event list may go on from the pilot that chose it.
    Whole(Option<Box<Pilot>>),
    /// The node of each coordinator, and then of each simulator.
    Processes(Vec<u32>),
    Parts(Box<Partition>),
}

pub(crate) struct Plan {
    pub protocol: Protocol,
    /// `None` if a string of bits gives the placement, or GASP places its own tasks.
    pub placement: Option<Placement>,
    pub grain: Grain,
    pub layout: Layout,
    pub hosts: Hosts,
    pub division: Division,
    /// What `auto` chose, and why.
    pub reasons: Vec<String>,
    /// Seconds spent on a pilot that the event list may go on from.
    pub head_start: f64,
}

fn processor_count(mapping: &Mapping) -> Result<usize, String> {
    let capacity = mapping.machine.capacity();
    let by_bits = mapping.bits.as_ref().map(|bits| placement::count_processors(&bits.0));
    let ranks = mapping.ranks()?.map(|ranks| ranks.size());
    match mapping.processor_count(ranks) {
        count if let Some(ranks) = ranks.filter(|&ranks| ranks != count) => {
            Err(format!("there are {ranks} ranks, not {count}: leave out --processors, or use mpiexec -n {count}"))
        }
        0 => Err("a run needs at least one processor".into()),
        count if let Some(needed) = by_bits.filter(|&needed| needed > count) => {
            Err(format!("the string of bits needs {needed} processors, not {count}: use --processors {needed}"))
        }
        count if let Some(capacity) = capacity.filter(|&capacity| capacity < count) => Err(mapping.machine_origin.explain(format!(
            "this machine has room for {capacity} processors, not {count}: use --processors {capacity}, or enlarge it"
        ))),
        count if count > MOST_EMULATED => {
            Err(format!("{count} processors are too many: the most is --processors {MOST_EMULATED}, with --emulate"))
        }
        count if count > MOST_THREADS && !mapping.emulate && ranks.is_none() => {
            Err(format!("{count} threads are too many: add --emulate, or use --processors {MOST_THREADS} or fewer"))
        }
        count => Ok(count),
    }
}

/// Groups processes (coordinators and components) into nodes, given each one's processor: a node for each processor
/// in use, or for each process, by `grain`. Nodes are numbered in order of first appearance. Returns each process's
/// node, and each node's processor.
fn nodes(hosts: impl Iterator<Item = u32>, grain: Grain, processors: usize) -> (Vec<u32>, Vec<u32>) {
    let (mut node_of, mut node_hosts) = (vec![None; processors], Vec::new());
    let nodes = hosts.map(|host| {
        let known = node_of[host as usize].filter(|_| grain == Grain::Processor);
        *node_of[host as usize].insert(known.unwrap_or_else(|| {
            node_hosts.push(host);
            node_hosts.len() as u32 - 1
        }))
    });
    let nodes = nodes.collect();
    node_hosts.resize(node_hosts.len().max(1), 0);
    (nodes, node_hosts)
}

impl Plan {
    pub fn new(job: &Job<'_>, mapping: &Mapping) -> Result<Plan, String> {
        let processors = processor_count(mapping)?;
        let protocol = mapping.protocol.unwrap_or(if processors > 1 { Protocol::Auto } else { Protocol::EventList });
        let placement = mapping.placement.unwrap_or(Placement::Auto);
        let spelled_out = mapping.bits.is_some() || !mapping.assigned.is_empty();
        if placement.is_dynamic() && mapping.kind() != Architecture::Channels {
            return Err(format!(
                "on `{}` a node stays on its processor, so `{placement}` cannot move it: use --architecture channels, or --placement auto",
                mapping.machine.name()
            ));
        } else if placement.is_dynamic() && spelled_out {
            return Err(format!(
                "`{placement}` moves every node, so none can be assigned by path: use --placement auto"
            ));
        }
        if placement == Placement::Balanced
            && let Some(reason) = mapping.why_not_balanced(protocol)
        {
            return Err(reason);
        }
        let per_process = placement.is_dynamic() || (protocol == Protocol::Tree && mapping.kind() == Architecture::Hep);
        let sharing = if placement.is_dynamic() {
            Sharing::Dynamic { waiting: placement == Placement::DynamicWaiting }
        } else {
            Sharing::Static
        };
        let mut plan = Plan {
            protocol,
            placement: mapping.bits.is_none().then_some(placement),
            grain: mapping.grain.unwrap_or(if per_process { Grain::Component } else { Grain::Processor }),
            layout: Layout { processors, hosts: vec![0], sharing },
            hosts: Hosts::default(),
            division: Division::Whole(None),
            reasons: Vec::new(),
            head_start: 0.0,
        };
        match protocol {
            Protocol::EventList if processors > 1 => {
                return Err(format!(
                    "`event-list` runs on one processor, not {processors}: use --protocol auto, or --processors 1"
                ));
            }
            Protocol::EventList if !spelled_out => {}
            Protocol::Auto
                if !spelled_out
                    && !mapping.emulate
                    && mapping.kind() != Architecture::Mpi
                    && let Some(choice) = auto::too_light(job, processors) =>
            {
                plan.adopt(choice)
            }
            Protocol::Gasp => plan.place_tasks(job, placement, spelled_out)?,
            _ => plan.place_components(job, mapping)?,
        }
        if let Some(ranks) = mapping.ranks()? {
            // Rank 0 has the files, so it changes places with the host of the node that writes them.
            let writer = plan.layout.hosts[if protocol == Protocol::Gasp { GASP_WRITER as usize } else { 0 }];
            plan.layout
                .hosts
                .iter_mut()
                .filter(|host| [0, writer].contains(host))
                .for_each(|host| *host = writer - *host);
            plan.layout.processors = ranks.size();
        }
        Ok(plan)
    }

    fn place_tasks(&mut self, job: &Job<'_>, placement: Placement, spelled_out: bool) -> Result<(), String> {
        let processors = self.layout.processors;
        let own = gasp_hosts(processors).ok_or_else(|| {
            format!("`gasp` has eight tasks, too few for {processors} processors: use --processors 8")
        })?;
        if spelled_out || matches!(placement, Placement::MinCut | Placement::Hierarchy) {
            return Err("`gasp` places tasks, not components: use --placement auto, or --protocol fst".into());
        }
        self.placement.take_if(|placement| *placement == Placement::Auto);
        self.layout.hosts =
            self.placement.map_or(own, |placement| placement::deal(placement, 8, processors, job.model.settings.seed));
        Ok(())
    }

    fn place_components(&mut self, job: &Job<'_>, mapping: &Mapping) -> Result<(), String> {
        let (structure, processors) = (&job.model.structure, self.layout.processors);
        let cluster_sizes = mapping.machine.cluster_sizes(processors);
        let target = Target { processors, cluster_sizes, tree: self.protocol == Protocol::Tree };
        let chosen = (self.placement == Some(Placement::Auto)).then(|| placement::choose(structure, &target));
        self.placement = chosen.as_ref().map(|chosen| chosen.0).or(self.placement);
        self.divide(job, mapping, &target)?;
        if let (Some((_, reason)), Some(placement), 2..) = (chosen, self.placement, self.layout.processors) {
            self.reasons.push(format!("placement {placement}: {reason}"));
        }
        Ok(())
    }

    /// Places the components and groups them into nodes. Also chooses the protocol, if the mapping says `auto`.
    fn divide(&mut self, job: &Job<'_>, mapping: &Mapping, target: &Target) -> Result<(), String> {
        let (structure, processors, tree) = (&job.model.structure, target.processors, target.tree);
        self.hosts = match &mapping.bits {
            Some(bits) => placement::from_bits(structure, bits)?,
            None => placement::place(job, self.placement.unwrap_or(Placement::Block), target, mapping.pilot),
        };
        placement::assign(structure, &mapping.assigned, processors, &mut self.hosts)?;
        let coordinators = self.hosts.coordinators.iter().filter(|_| tree);
        let (nodes, node_hosts) = nodes(coordinators.chain(&self.hosts.components).copied(), self.grain, processors);
        if tree {
            (self.division, self.layout.hosts) = (Division::Processes(nodes), node_hosts);
            return Ok(());
        }
        let mut partition = Partition::new(structure, &nodes, node_hosts.len());
        if self.protocol != Protocol::TimeWarp {
            let nearest = "use --grain processor with fewer processors, or --protocol time-warp";
            partition = partition.linked().map_err(|reason| format!("{reason}: {nearest}"))?;
        }
        if self.protocol == Protocol::Auto {
            let ranks = mapping.ranks()?;
            let cores = if mapping.emulate || ranks.is_some() {
                processors
            } else {
                std::thread::available_parallelism().map_or(1, usize::from)
            };
            let cut = || {
                let (cut, all) = placement::cut_couplings(structure, &self.hosts.components);
                let lookahead = (0..partition.count() as u32).map(|part| partition.lookahead(part)).min();
                auto::Cut {
                    lookahead: lookahead.unwrap_or(Time::INF),
                    crossing: cut as f64 / all.max(1) as f64,
                    suits_time_warp: self.placement != Some(Placement::Balanced),
                }
            };
            let mut choice =
                if ranks.is_some() && processors > 1 && job.model.component_count() > auto::PILOTED_ON_RANKS {
                    auto::without_pilot(&cut())
                } else {
                    auto::choose(job, processors.min(cores), mapping.emulate, cut)
                };
            if let Some(ranks) = ranks {
                // The ranks' pilots had different timings and may disagree, so all follow rank 0.
                choice.protocol = ranks.exchange(Ok(choice.protocol.to_string()))?[0].parse()?;
                choice.pilot = None;
            }
            self.adopt(choice);
        }
        if self.protocol == Protocol::EventList {
            (self.layout.processors, self.hosts) = (1, Hosts::default());
        } else {
            if self.placement == Some(Placement::Block) && mapping.prefers_balanced(self.protocol, processors) {
                self.placement = Some(Placement::Balanced);
            }
            if self.placement == Some(Placement::Balanced) {
                partition = partition
                    .movable()
                    .map_err(|reason| format!("{reason}: use fewer processors, or --placement block"))?;
            }
            (self.division, self.layout.hosts) = (Division::Parts(partition.into()), node_hosts);
        }
        Ok(())
    }

    fn adopt(&mut self, auto::Choice { protocol, reason, pilot, seconds }: auto::Choice) {
        if protocol == Protocol::EventList {
            self.head_start = seconds;
            (self.layout.processors, self.division) = (1, Division::Whole(pilot));
        }
        self.reasons.push(format!("protocol {protocol}: {reason}"));
        self.protocol = protocol;
    }
}
