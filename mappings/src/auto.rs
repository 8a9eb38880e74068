//! `--protocol auto`. Lookahead says how much of a model can run between synchronisations, but not whether that
//! work pays for a synchronisation. So a short pilot run counts the model calls in a window, and on a live machine
//! times them.

use std::ops::RangeInclusive;
use std::time::{Duration, Instant};

use devs_coordinators::{Job, Pilot};
use devs_core::Time;

use crate::choices::{Placement, Protocol};
use crate::placement::{couplings_into, cut_couplings, deal};

/// The longest that a live pilot runs.
const PILOT_TIME: Duration = Duration::from_millis(15);
/// The most model calls in a pilot; a large model gets more when live. An emulated run must not depend on the clock,
/// so only this limit ends its pilot.
const PILOT_CALLS: u64 = 20_000;
/// The fewest windows after which a pilot may end early, because `window` clearly wins.
const CONVINCING_CYCLES: u32 = 4;
/// Seconds for one cycle of `window`, for a value that crosses processors, and for Time Warp's book-keeping of a
/// call. They are rounded up from the benchmarks, so that doubt favours the event list.
const CYCLE: f64 = 10e-6;
const CROSSING: f64 = 100e-9;
const BOOK_KEEPING: f64 = 300e-9;
/// With no lookahead, a call must take this long to make up for a step that waits between λ and δ.
const LIGHTEST_WITHOUT_LOOKAHEAD: f64 = 250e-9;

/// A sample is made of runs of this many consecutive components.
const SAMPLE_RUN: usize = 16;
/// The fewest runs in a sample.
const SAMPLE_RUNS: usize = 8;
/// A sample holds one component in n, with n in this range.
const SAMPLE_SCALES: RangeInclusive<usize> = 8..=32;

/// A pilot holds the whole model, which a rank may have no room for if it has more components than this.
pub(crate) const PILOTED_ON_RANKS: usize = 50_000;

/// What is known of a model once it is placed.
pub(crate) struct Cut {
    /// The least lookahead on any coupling between processors.
    pub lookahead: Time,
    /// The fraction of the plain couplings that join two processors.
    pub crossing: f64,
    /// Whether Time Warp can follow the placement.
    pub suits_time_warp: bool,
}

pub(crate) struct Choice {
    pub protocol: Protocol,
    pub reason: String,
    /// A live pilot, so that the event list need not run its steps again.
    pub pilot: Option<Box<Pilot>>,
    /// The time spent on building and running `pilot`.
    pub seconds: f64,
}

/// Whether a live pilot that began at `start` may go on, having made `done` model calls.
fn has_time(job: &Job<'_>, start: Instant, done: u64) -> bool {
    done < PILOT_CALLS.max(4 * job.model.component_count() as u64) && start.elapsed() < PILOT_TIME
}

/// Chooses by lookahead alone, for a model that is too large for a pilot.
pub(crate) fn without_pilot(cut: &Cut) -> Choice {
    let (protocol, no) = if cut.lookahead > Time::ZERO { (Protocol::Window, "") } else { (Protocol::TimeWarp, " no") };
    let reason =
        format!("the model is too large for a pilot run on each rank, and there is{no} lookahead between ranks");
    Choice { protocol, reason, pilot: None, seconds: 0.0 }
}

/// Chooses the event list before placing, if no placement could help. Placing a large model can take longer
/// than running it.
pub(crate) fn too_light(job: &Job<'_>, processors: usize) -> Option<Choice> {
    let structure = &job.model.structure;
    let count = structure.components.len();
    let falls_apart = || cut_couplings(structure, &deal(Placement::Block, count, processors, 0)).0 == 0;
    if structure.shapes.iter().any(|shape| shape.lookahead > Time::ZERO)
        || count < 2
        || (structure.routes.table_count() == 0 && falls_apart())
    {
        return None;
    }
    let made = Instant::now();
    let (mut pilot, start) = (Box::new(Pilot::new(job, false)), Instant::now());
    while pilot.next_time().is_some() && has_time(job, start, pilot.model_calls()) {
        pilot.advance(64).for_each(drop);
    }
    let call = start.elapsed().as_secs_f64() / pilot.model_calls().max(1) as f64;
    let reason = format!("the model has no lookahead, and a call takes only about {:.2} µs", call * 1e6);
    (call < LIGHTEST_WITHOUT_LOOKAHEAD).then_some(Choice {
        protocol: Protocol::EventList,
        reason,
        pilot: Some(pilot),
        seconds: made.elapsed().as_secs_f64(),
    })
}

/// Chooses the protocol for a placed model. `cut` is called only if the choice depends on the placement.
pub(crate) fn choose(job: &Job<'_>, cores: usize, emulated: bool, cut: impl FnOnce() -> Cut) -> Choice {
    if cores.min(job.model.component_count()) < 2 {
        let reason = "there is only one processor, core or component".into();
        return Choice { protocol: Protocol::EventList, reason, pilot: None, seconds: 0.0 };
    }
    let cut = cut();
    if !emulated && let Some(reason) = window_by_sample(job, cores, &cut) {
        return Choice { protocol: Protocol::Window, reason, pilot: None, seconds: 0.0 };
    }
    let (made, mut pilot) = (Instant::now(), Box::new(Pilot::new(job, false)));
    let (protocol, reason) = weigh(job, cores, emulated, &cut, &mut pilot, 1);
    Choice { protocol, reason, pilot: (!emulated).then_some(pilot), seconds: made.elapsed().as_secs_f64() }
}

/// A pilot's work is lost if the model is then divided, so a large model is first tried on a sample. The sample gets no
/// input from the other components, so it counts only if few couplings lead into it, and only in favour of `window`.
/// Returns the reason for choosing `window`.
fn window_by_sample(job: &Job<'_>, cores: usize, cut: &Cut) -> Option<String> {
    let scale = (job.model.component_count() / (SAMPLE_RUN * SAMPLE_RUNS)).min(*SAMPLE_SCALES.end());
    if cut.lookahead == Time::ZERO || !SAMPLE_SCALES.contains(&scale) {
        return None;
    }
    let picks = |component: u32| (component as usize / SAMPLE_RUN).is_multiple_of(scale);
    let size = job.model.component_count() / scale;
    if couplings_into(&job.model.structure, picks) > size / 4 {
        return None;
    }
    let mut pilot = Pilot::sample(job, picks);
    let (protocol, reason) = weigh(job, cores, false, cut, &mut pilot, scale as u64);
    // A few busy components would say nothing of the rest.
    let is_typical = pilot.stirred() >= (size / 8).max(4 * SAMPLE_RUN);
    (protocol == Protocol::Window && is_typical).then(|| format!("by a sample, {reason}"))
}

/// The speedups that `window` and Time Warp promise, from what a pilot has found so far.
struct Forecast {
    /// Model calls in a window.
    width: f64,
    /// Seconds for one model call.
    call: f64,
    /// The time that a call spends on values that cross processors, as a multiple of the call's own time.
    crossing: f64,
    window: f64,
    optimistic: f64,
}

impl Forecast {
    fn new(cut: &Cut, components: usize, cores: usize, emulated: bool, width: f64, call: f64) -> Forecast {
        let (cycle, crossing, book_keeping) = if emulated {
            (0.0, 0.0, 0.0)
        } else {
            (CYCLE / call, cut.crossing * CROSSING / call, BOOK_KEEPING / call)
        };
        // Times are in model calls. The busiest processor gets its share of a window, plus about a standard deviation.
        let share = width / cores.min(components) as f64;
        let window = width / ((share + share.sqrt()).min(width) * (1.1 + crossing) + cycle).max(f64::MIN_POSITIVE);
        let optimistic = if cut.suits_time_warp && components >= 16 * cores && cut.lookahead < Time::INF {
            0.75 * cores as f64 / (1.0 + book_keeping + crossing)
        } else {
            0.0
        };
        Forecast { width, call, crossing, window, optimistic }
    }
}

/// Runs the pilot a window at a time, and chooses a protocol. One of the pilot's calls stands for `scale` calls.
fn weigh(job: &Job<'_>, cores: usize, emulated: bool, cut: &Cut, pilot: &mut Pilot, scale: u64) -> (Protocol, String) {
    let (lookahead, components) = (cut.lookahead, job.model.component_count());
    let (mut cycles, mut rounds) = (0u32, 0);
    let start = Instant::now();
    let goes_on = |pilot: &Pilot, rounds| {
        let done = scale * pilot.model_calls().max(rounds);
        if emulated { done < PILOT_CALLS } else { has_time(job, start, done) }
    };
    let forecast = |pilot: &Pilot, cycles: u32| {
        let width = (scale * pilot.model_calls()) as f64 / f64::from(cycles.max(1));
        let call = start.elapsed().as_secs_f64() / pilot.model_calls().max(1) as f64;
        Forecast::new(cut, components, cores, emulated, width, call)
    };
    // The pilot ends early once `window` is near the ideal.
    let is_convincing = |pilot: &Pilot, cycles| {
        lookahead > Time::ZERO
            && cycles >= CONVINCING_CYCLES
            && scale * pilot.model_calls() >= PILOT_CALLS
            && forecast(pilot, cycles).window >= 0.8 * cores as f64
    };
    while goes_on(pilot, rounds) && !is_convincing(pilot, cycles) {
        let Some(time) = pilot.next_time() else { break };
        let end = time.saturating_add(lookahead);
        (cycles, rounds) = (cycles + 1, rounds + 1);
        if end == time {
            pilot.advance(1).for_each(drop);
        }
        while pilot.next_time().is_some_and(|next| next < end) && goes_on(pilot, rounds) {
            pilot.advance_before(end, 64);
            rounds += 1;
        }
    }
    if !emulated && pilot.next_time().is_none() {
        return (Protocol::EventList, "the whole run fits in a short pilot run".into());
    }
    let Forecast { width, call, crossing, window, optimistic } = forecast(pilot, cycles);
    let facts = match lookahead {
        Time::ZERO => format!("with no lookahead between processors, a step has about {width:.0} model calls"),
        Time::INF => "no coupling joins two processors".to_string(),
        _ => format!("a lookahead of {lookahead} between processors holds about {width:.0} model calls"),
    };
    let facts = if emulated { facts } else { format!("{facts}, and a call takes about {:.2} µs", call * 1e6) };
    match () {
        _ if !emulated && lookahead == Time::ZERO && call < LIGHTEST_WITHOUT_LOOKAHEAD => {
            (Protocol::EventList, format!("{facts}: too light to divide"))
        }
        _ if window >= 1.25 && window >= optimistic => (Protocol::Window, facts),
        _ if optimistic >= 1.3 && crossing < 0.1 => (
            Protocol::TimeWarp,
            format!("{facts}: too few to synchronise on, but there are many components to run ahead"),
        ),
        _ => (Protocol::EventList, format!("{facts}: too little to pay for synchronisation")),
    }
}
