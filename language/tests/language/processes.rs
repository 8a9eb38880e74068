//! Bodies that wait, and their queues.

use crate::support::*;

fn process(body: &str) -> Twins {
    load(&format!(
        r#""pause": Function(params: {{"t": Time}}, returns: Time, body: "hold(t); hold(t); now"),
           "Top": Process(inputs: {{"a": Int, "b": Int}}, outputs: {{"out": Any}}, body: "{body}")"#
    ))
}

#[test]
fn an_arrival_does_not_cut_a_hold_short() {
    assert_eq!(outputs(&process("hold(5); send(out, [len(a), a[1]]);"), "1,a,1\n5,a,2\n6,a,3"), ["5,out,[2, 2]"]);
}

#[test]
fn locals_and_half_finished_expressions_survive_a_wait() {
    let model = process("let q = [1]; send(out, q + [10 * receive(a) + receive(b)]); send(out, now + pause(2));");
    assert_eq!(outputs(&model, "1,b,2\n3,a,4"), ["3,out,[1, 42]", "7,out,10"]);
}

#[test]
fn instances_of_one_process_keep_their_own_places() {
    let model = load(
        r#"
        "P": Process(params: {"n": Int}, outputs: {"out": Int}, body: "for i in 0..2 { hold(n); send(out, 10 * n + i); }"),
        "Top": Coupled(outputs: {"out": Int}, components: {"p[n] for n in 2..4": P(n: "n")},
            couplings: ["p[n].out -> out for n in 2..4"])"#,
    );
    assert_eq!(outputs(&model, ""), ["2,out,20", "3,out,30", "4,out,21", "6,out,31"]);
}

#[test]
fn receiving_from_several_ports_prefers_the_first_listed() {
    let model = process("loop { send(out, receive(b, a)); }");
    assert_eq!(outputs(&model, "1,a,1\n2,a,2\n2,b,3"), ["1,out,1", "2,out,3", "2,out,2"]);
}

#[test]
fn a_wait_times_out_unless_its_own_port_has_a_value_by_then() {
    let model = process("for i in 0..3 { send(out, if wait(a, timeout: 4) { receive(a) } else { -1 }); }");
    assert_eq!(outputs(&model, "1,a,1\n2,b,0\n9,a,2"), ["1,out,1", "5,out,-1", "9,out,2"]);
}

#[test]
fn a_finished_body_stays_passive() {
    assert_eq!(outputs(&process("send(out, 1); return; send(out, 2);"), "1,a,0\n2,a,0"), ["0,out,1"]);
}

#[test]
fn a_queue_keeps_its_length_and_waiting_time() {
    // Three arrive at 0 and leave the queue at 0, 2 and 4, and the run ends at 6.
    let report = try_run(&process("loop { receive(a); hold(2); }"), "0,a,0\n0,a,0\n0,a,0").unwrap().1;
    assert_eq!(report.statistic("Top.a.wait").unwrap().mean(), 2.0);
    assert!((report.statistic("Top.a.length").unwrap().mean() - 1.0).abs() < 1e-12);
}

#[test]
fn a_negative_hold_fails_the_run() {
    assert_fails(&process("hold(1); hold(-1);"), "", "Top failed at time 1: a time cannot be negative");
}
