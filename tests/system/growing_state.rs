//! State that grows is cheap to checkpoint, and values stay within their limits, on every mapping.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use devs_run::{Placement, Protocol, Run, TraceFormat};

use crate::support::{emulated, observe, on_every_protocol, parse, until};

thread_local! {
    /// The bytes that this thread has asked for. Copying a queue asks for as many as it holds.
    static ALLOCATED: Cell<usize> = const { Cell::new(0) };
}

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

// SAFETY: every call is passed on to the system's allocator.
#[allow(unsafe_code)]
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATED.set(ALLOCATED.get().wrapping_add(layout.size()));
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, address: *mut u8, layout: Layout) {
        unsafe { System.dealloc(address, layout) }
    }
}

/// Stations whose state grows without end when a job arrives at each unit of time.
const OVERLOADED: [&str; 9] = [
    "Reader",
    "Server(service: 2)",
    "Server(service: 2, discipline: Lifo)",
    r#"Server(servers: 1000000, service: "uniform(0, 1e6)")"#,
    "PriorityServer(service: [2])",
    "Keeper(way: 0)",
    "Keeper(way: 1)",
    "Keeper(way: 2)",
    "Keeper(way: 3)",
];

fn overloading(station: &str) -> String {
    let port = if station.starts_with("Priority") { "in[0]" } else { "in" };
    format!(
        r#"Model(top: "Top", define: {{
        "Reader": Process(inputs: {{"in": Time}}, body: "loop {{ let job = receive(in); hold(2); }}"),
        "Shelf": Record(fields: {{"jobs": List(Time)}}),
        "Keeper": Atomic(params: {{"way": Int}}, inputs: {{"in": Time}}, state: {{"q": List(Time), "shelf": Shelf}},
            external: "
                if way == 0 {{ push(q, now); push(q, now); dequeue(q); }}
                else if way == 1 {{ q = [now, now] + q; pop(q); }}
                else if way == 2 {{ push(shelf.jobs, now); shelf.jobs[len(shelf.jobs) / 2] = shelf.jobs[0]; }}
                else {{ insert(q, len(q) / 2, now); push(q, now); remove(q, len(q) / 3); }}"),
        "Top": Coupled(components: {{"door": Source(gap: 1), "desk": {station}}}, couplings: ["door.out -> desk.{port}"]),
    }})"#
    )
}

#[test]
fn checkpoints_of_a_growing_state_take_memory_in_proportion_to_the_run() {
    for station in OVERLOADED {
        for protocol in [Protocol::TimeWarp, Protocol::Gasp] {
            let [short, long] = ["500", "5000"].map(|end| {
                let (model, before) = (until(parse(&overloading(station)), end), ALLOCATED.get());
                Run::new(&model).mapping(emulated(protocol, 2).placement(Placement::Block)).execute().unwrap();
                ALLOCATED.get().wrapping_sub(before)
            });
            // Inserting and removing in the middle copy two paths, whose length grows with the logarithm of the list's.
            let most = if station == "Keeper(way: 3)" { 14 } else { 12 };
            // An emulated run stays on this thread. Whole copies would grow with the square of the run.
            assert!(2 * short < long && long <= most * short, "{station} under {protocol}: {short} bytes, then {long}");
        }
    }
}

#[test]
fn a_long_queue_shows_the_same_states_under_the_protocols_that_copy_it() {
    for station in OVERLOADED {
        let model = until(parse(&overloading(station)), "150");
        let expected = observe(Run::new(&model), TraceFormat::Jsonl);
        assert!(expected.result.is_ok());
        for protocol in [Protocol::TimeWarp, Protocol::Gasp] {
            let run = Run::new(&model).mapping(emulated(protocol, 2).placement(Placement::Block));
            assert_eq!(observe(run, TraceFormat::Jsonl), expected, "{station} under {protocol}");
        }
    }
}

#[test]
fn a_value_past_a_limit_fails_the_run_alike_on_every_mapping() {
    for (second, limit) in [("0", "the limit `value_depth` is 200"), ("i[0]", "the limit `value_size` is 1000")] {
        let mut model = parse(&format!(
            r#"Model(top: "Top", define: {{
            "R": Record(fields: {{"a": Any, "b": Any}}),
            "A": Atomic(inputs: {{"i": Any}}, outputs: {{"o": R}}, lookahead: 1, start: "post(o, R(), 1);",
                external: "post(o, R(a: i[0], b: {second}), 1);"),
            "Top": Coupled(components: {{"a": A, "b": A}}, couplings: ["a.o -> b.i", "b.o -> a.i"]),
        }})"#
        ));
        model.settings.limits.value_size = 1000;
        let error = on_every_protocol(|| Run::new(&model)).result.unwrap_err();
        assert!(error.contains(limit), "{error}");
    }
}

#[test]
fn a_number_in_a_list_of_distributions_is_a_constant() {
    let model = parse(
        r#"Model(until: 100, top: "Top", define: {"Top": Coupled(
            components: {"a": Source(gap: 5), "p": PriorityServer(service: [1, 2]), "k": Sink},
            couplings: ["a.out -> p.in[1]", "p.out[1] -> k.in"],
        )})"#,
    );
    let trace = on_every_protocol(|| Run::new(&model)).trace;
    let left: Vec<_> = trace.lines().filter(|row| row.contains(",p,")).collect();
    assert_eq!(left, (1..=19).map(|job| format!("{},p,out[1],{}", 5 * job + 2, 5 * job)).collect::<Vec<_>>());
}

#[test]
fn an_event_past_the_range_of_time_is_never_due_on_any_mapping() {
    // The steps of 0.1 from 1 miss 0 by a rounding error, and the next time advance is about 7 × 10¹⁴.
    let model = parse(
        r#"Model(until: 10, top: "Decay", define: {"Decay": Atomic(outputs: {"x": Real}, state: {"q": Real(1)},
            ta: "if q == 0 { inf } else { 0.1 / abs(q) }", output: "send(x, q);", internal: "q -= 0.1;")})"#,
    );
    assert_eq!(on_every_protocol(|| Run::new(&model)).outputs.lines().skip(1).count(), 10);
}
