//! A station: servers that share a waiting room. Service is never pre-empted, so a job's departure is posted as
//! its service begins, and the shortest service is the lookahead. The internal event only frees the server.

mod heap;

use devs_core::value::Deque;
use devs_core::{Atomic, Context, Distribution, Level, Output, Port, Random, Statistic, Tally, Time};
use heap::Heap;
use serde::{Deserialize, Serialize};

use super::{IN, Job, MAX_ROW, OUT, unit_exponential};
use crate::check::{self, MAX_POPULATION};
use crate::component::{Arguments, Component};
use crate::duration::Duration;

const LOST: Output<Job> = Output::new("lost");

const WAIT: Tally = Tally::new("wait");
const QUEUE_LENGTH: Level = Level::new("queue_length");
const UTILISATION: Level = Level::new("utilisation");
const LOSS: Tally = Tally::new("loss");

/// The order of service within a class.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
enum Discipline {
    Fifo,
    Lifo,
}

#[derive(Clone, Serialize)]
struct Waiting {
    job: Job,
    since: Time,
}

#[derive(Clone, Serialize)]
struct Class {
    service: Duration,
    queue: Deque<Waiting>,
}

/// A station. With `ROWS` each port is a row, whose index is the job's class, so a job stays one word.
#[derive(Clone, Serialize)]
struct Server<const ROWS: bool> {
    servers: u32,
    capacity: Option<u64>,
    discipline: Discipline,
    population: u32,
    /// The classes of job, the most urgent first.
    classes: Vec<Class>,
    /// How many jobs are in all the queues.
    waiting: u64,
    /// When each busy server is next free.
    busy_until: Heap,
    until_free: Time,
}

impl<const ROWS: bool> Server<ROWS> {
    /// A station with one class for each of `services`. The initial `population` is of the first class.
    fn new(args: &Arguments, services: &[Distribution]) -> Result<Self, String> {
        if !(1..=MAX_ROW as usize).contains(&services.len()) {
            return Err(format!("`service` must list a distribution for each of 1 to {MAX_ROW} classes"));
        }
        let servers = check::count(args, "servers", 1..=u32::MAX)?;
        let capacity = check::bound(args, "capacity")?;
        let population = check::count(args, "population", 0..=MAX_POPULATION)?;
        for (name, least) in [("servers", servers), ("population", population)] {
            if let Some(capacity) = capacity.filter(|&capacity| capacity < least.into()) {
                return Err(format!(
                    "`capacity` ({capacity}) counts jobs in service too, and is below `{name}` ({least})"
                ));
            }
        }
        let discipline = args.get("discipline")?;
        let class = |&service| Class { service: Duration::new("service", service), queue: Deque::new() };
        let (classes, busy_until) = (services.iter().map(class).collect(), Heap::new());
        Ok(Server { servers, capacity, discipline, population, classes, waiting: 0, busy_until, until_free: Time::INF })
    }

    /// The body of every transition. Departures make room first; then all arrivals join, and only then are servers
    /// given out, so the discipline also settles ties.
    #[inline]
    fn step(&mut self, cx: &mut Context<Self>, arrivals: impl Iterator<Item = (usize, Job)>) {
        let (now, was_waiting, was_busy) = (cx.now(), self.waiting, self.busy_until.len());
        while self.busy_until.earliest().is_some_and(|free| free <= now) {
            self.busy_until.pop();
        }
        for (class, job) in arrivals {
            self.admit(cx, class, job);
        }
        while self.waiting > 0 && self.busy_until.len() < self.servers as usize {
            self.serve_next(cx);
        }
        if self.waiting != was_waiting {
            cx.accumulate(QUEUE_LENGTH, self.waiting as f64);
        }
        if self.busy_until.len() != was_busy {
            cx.accumulate(UTILISATION, self.busy_until.len() as f64 / f64::from(self.servers));
        }
        self.until_free = self.busy_until.earliest().map_or(Time::INF, |free| free - now);
    }

    #[inline]
    fn admit(&mut self, cx: &mut Context<Self>, class: usize, job: Job) {
        if let Some(capacity) = self.capacity {
            let is_full = self.waiting + self.busy_until.len() as u64 >= capacity;
            cx.tally(LOSS, f64::from(is_full));
            if is_full {
                return cx.post(LOST.at(class), job, Time::ZERO);
            }
        }
        self.classes[class].queue.push_back(Waiting { job, since: cx.now() });
        self.waiting += 1;
    }

    #[inline]
    fn serve_next(&mut self, cx: &mut Context<Self>) {
        self.waiting -= 1;
        for (number, Class { service, queue }) in self.classes.iter_mut().enumerate() {
            let next = if self.discipline == Discipline::Fifo { queue.pop_front() } else { queue.pop_back() };
            if let Some(Waiting { job, since }) = next {
                let service = service.draw(cx);
                cx.tally(WAIT, (cx.now() - since).as_f64());
                cx.post(OUT.at(number), job, service);
                return self.busy_until.push(cx.now().saturating_add(service));
            }
        }
    }
}

impl<const ROWS: bool> Atomic for Server<ROWS> {
    const PORTS: &'static [Port] =
        if ROWS { &[IN.row(), OUT.row(), LOST.row()] } else { &[IN.port(), OUT.port(), LOST.port()] };
    const STATISTICS: &'static [Statistic] =
        &[WAIT.statistic(), QUEUE_LENGTH.statistic(), UTILISATION.statistic(), LOSS.statistic()];

    fn row_length(&self, _: &str) -> usize {
        self.classes.len()
    }

    /// A job that is turned away leaves at once, so a station that can be full has no lookahead.
    fn lookahead(&self) -> Time {
        let least = self.classes.iter().map(|class| class.service.least()).min();
        least.filter(|_| self.capacity.is_none()).unwrap_or(Time::ZERO)
    }

    #[inline]
    fn ta(&self, _: &mut Random<'_>) -> Time {
        self.until_free
    }

    fn start(&mut self, cx: &mut Context<Self>) {
        self.step(cx, (0..self.population).map(|_| (0, Time::ZERO)));
    }

    #[inline]
    fn internal(&mut self, cx: &mut Context<Self>) {
        self.step(cx, std::iter::empty());
    }

    #[inline]
    fn external(&mut self, cx: &mut Context<Self>) {
        self.step(cx, cx.received_on_row(IN));
    }

    #[inline]
    fn confluent(&mut self, cx: &mut Context<Self>) {
        self.external(cx);
    }
}

pub(super) fn components() -> [Component; 2] {
    let about = "Servers that share one queue.";
    let plain = Component::new("Server", about, |args| Server::<false>::new(args, &[args.get("service")?])).param(
        "service",
        unit_exponential(),
        "The time that one job takes.",
    );
    let about = "Servers that take the jobs of `in[0]` before those of `in[1]`, and so on, without pre-emption.";
    let priority =
        Component::new("PriorityServer", about, |args| Server::<true>::new(args, &args.get::<Vec<_>>("service")?))
            .param("service", vec![unit_exponential(); 2], "For each class, the time that one job takes.");
    [plain, priority].map(|component| {
        component
            .param("servers", 1, "How many jobs it serves at once.")
            .param("capacity", f64::INFINITY, "The most jobs waiting or in service. Any more leave on `lost`.")
            .param("discipline", Discipline::Fifo, "Fifo or Lifo.")
            .param("population", 0, "How many jobs it holds at time 0.")
    })
}
