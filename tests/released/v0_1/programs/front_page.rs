//! The example on the front page of the API documentation, verbatim.

#[test]
#[rustfmt::skip]
fn the_front_page_example_passes_its_own_assertions() -> Result<(), Box<dyn std::error::Error>> {
    use devs_run::prelude::*;

    const JOB: Output<i64> = Output::new("job");

    #[derive(Clone, serde::Serialize)]
    struct Generator { period: Time, next: i64 }

    impl Atomic for Generator {
        const PORTS: &[Port] = &[JOB.port()];
        fn ta(&self, _: &mut Random) -> Time { self.period }
        fn output(&self, out: &mut Outputs<Self>) { out.send(JOB, self.next) }
        fn internal(&mut self, _: &mut Context<Self>) { self.next += 1 }
    }

    const IN: Input<i64> = Input::new("in");
    const DONE: Output<i64> = Output::new("done");

    /// Hands each job on two units later.
    #[derive(Clone, serde::Serialize)]
    struct Belt;

    impl Atomic for Belt {
        const PORTS: &[Port] = &[IN.port(), DONE.port()];
        fn lookahead(&self) -> Time { Time::units(2) }
        fn external(&mut self, cx: &mut Context<Self>) {
            for job in cx.received(IN) { cx.post(DONE, job, Time::units(2)) }
        }
    }

    let mut line = Coupled::new("Line");
    let source = line.add("source", Generator { period: Time::new(1.5), next: 1 });
    let belt = line.add("belt", Belt);
    line.connect((source, JOB), (belt, IN));
    line.connect(IN, (belt, IN));
    line.connect((belt, DONE), DONE);
    let mut model = Model::new(line)?;
    model.settings.until = Some(Time::units(5));

    // Step it, and inject into it.
    let mut simulation = Simulation::new(&model);
    assert_eq!(simulation.step()?, Some(Time::new(1.5)));
    simulation.inject(Time::units(2), "in", 99)?;
    simulation.run_until(Time::units(4))?;
    let done: Vec<_> = simulation.take_outputs().iter().map(|out| format!("{} at {}", out.value, out.time)).collect();
    assert_eq!(done, ["1 at 3.5", "99 at 4"]);

    // Or run it whole, on any mapping.
    let mut outputs = Vec::new();
    let mapping = Mapping::new().protocol(Protocol::TimeWarp).processors(2);
    let results = Run::new(&model).mapping(mapping).outputs(&mut outputs).execute()?;
    assert_eq!(outputs, b"time,port,value\n3.5,done,1\n5,done,2\n");
    assert_eq!(results.report, Simulation::new(&model).run()?);
    Ok::<(), Box<dyn std::error::Error>>(())
}
