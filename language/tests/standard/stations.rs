//! The queueing nodes on cases small enough to work out on paper. A job's value serves as its name.

use devs_coordinators::Simulation;
use devs_core::{Model, Time};

use crate::{coupled, mean, respond};

fn wrapped(component: &str, couplings: &str) -> Model {
    coupled(&format!(
        r#"inputs: {{"a": Time, "b": Time}}, outputs: {{"x": Time, "y": Time}},
           components: {{"it": {component}}}, couplings: [{couplings}]"#
    ))
}

fn server(parameters: &str) -> Model {
    let couplings = r#""a -> it.in", "it.out -> x", "it.lost -> y""#;
    wrapped(&format!(r#"Server(service: "constant(10)", {parameters})"#), couplings)
}

#[test]
fn fifo_serves_the_oldest_and_lifo_the_newest_without_pre_emption() {
    let arrivals = "1,a,1 2,a,2 3,a,3";
    let (departures, report) = respond::<Time>(&server(""), arrivals);
    assert_eq!(departures, "11,x,1 21,x,2 31,x,3");
    for (statistic, expected) in [("it.wait", 9.0), ("it.queue_length", 0.27), ("it.utilisation", 0.3)] {
        assert!((mean(&report, statistic) - expected).abs() < 1e-12, "{statistic}");
    }
    assert_eq!(respond::<Time>(&server("discipline: Lifo"), arrivals).0, "11,x,1 21,x,3 31,x,2");
}

#[test]
fn a_full_station_turns_a_job_away_unless_one_leaves_in_that_step() {
    let (rows, report) = respond::<Time>(&server("servers: 2, capacity: 2, population: 1"), "1,a,1 2,a,2 10,a,3");
    assert_eq!(rows, "2,y,2 10,x,0 11,x,1 20,x,3");
    assert_eq!(mean(&report, "it.loss"), 0.25);
}

#[test]
fn an_urgent_job_goes_first_even_if_it_arrives_just_as_the_server_is_freed() {
    let model = wrapped(
        r#"PriorityServer(service: ["constant(1)", "constant(10)"])"#,
        r#""a -> it.in[0]", "b -> it.in[1]", "it.out[0] -> x", "it.out[1] -> y""#,
    );
    assert_eq!(respond::<Time>(&model, "0,b,0 1,b,1 2,a,2 11,a,3").0, "10,y,0 11,x,2 12,x,3 22,y,1");
}

#[test]
fn a_source_stops_after_its_count_and_a_delay_holds_jobs_side_by_side() {
    let model = coupled(
        r#"outputs: {"x": Time}, couplings: ["door.out -> hall.in", "hall.out -> x"], components: {
            "door": Source(gap: "constant(2)", count: 3), "hall": Delay(delay: "constant(7)", population: 1),
        }"#,
    );
    assert_eq!(respond::<Time>(&model, "").0, "7,x,0 9,x,2 11,x,4 13,x,6");
}

#[test]
fn a_fork_deals_in_turn_and_never_takes_a_way_of_no_weight() {
    let route = |fork| {
        let model = wrapped(fork, r#""a -> it.in", "it.out[0] -> x", "it.out[1] -> y""#);
        respond::<Time>(&model, "1,a,1 1,a,2 2,a,3").0
    };
    assert_eq!(route("Fork(routing: InTurn)"), "1,x,1 1,y,2 2,x,3");
    assert_eq!(route("Fork(ways: 3, weights: [0, 5, 0])"), "1,y,1 1,y,2 2,y,3");
}

#[test]
fn the_shortest_way_is_judged_after_the_departures_of_that_step() {
    let couplings = r#""a -> it.in", "b -> it.done[1]", "it.out[0] -> x", "it.out[1] -> y""#;
    let model = wrapped("Fork(routing: Shortest)", couplings);
    assert_eq!(respond::<Time>(&model, "1,a,1 2,a,2 3,a,3 3,b,2 4,a,4").0, "1,x,1 2,y,2 3,y,3 4,x,4");
}

#[test]
fn a_job_from_the_future_or_one_never_sent_fails_the_run() {
    for (component, coupling, complaint) in
        [("Sink", r#""a -> it.in""#, "yet to come"), ("Fork(routing: Shortest)", r#""a -> it.done[0]""#, "more jobs")]
    {
        let mut simulation = Simulation::new(&wrapped(component, coupling));
        simulation.inject(Time::units(1), "a", Time::units(2)).unwrap();
        let error = simulation.run().unwrap_err().to_string();
        assert!(error.contains(complaint), "{error}");
    }
}

#[test]
fn of_jobs_that_arrive_together_the_more_urgent_get_the_room() {
    for targets in ["desk.in[0], desk.in[1]", "desk.in[1], desk.in[0]"] {
        let model = coupled(&format!(
            r#"inputs: {{"in": Time}}, outputs: {{"lost0": Time, "lost1": Time}},
            components: {{"desk": PriorityServer(capacity: 1)}},
            couplings: ["in -> {targets}", "desk.lost[0] -> lost0", "desk.lost[1] -> lost1"]"#
        ));
        assert_eq!(respond::<Time>(&model, "1,in,1").0, "1,lost1,1");
    }
}
