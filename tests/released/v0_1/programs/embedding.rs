//! A simulation inside a Rust program, with no model file: the program steps it, reads its outputs and answers.
//!
//! `cargo run --example embedding`

use devs_run::prelude::*;

const REFILL: Input<i64> = Input::new("refill");
const LEFT: Output<i64> = Output::new("left");

/// Loses one litre in each unit of time, and tells how many are left.
#[derive(Clone, serde::Serialize)]
struct Tank {
    litres: i64,
}

impl Atomic for Tank {
    const PORTS: &[Port] = &[REFILL.port(), LEFT.port()];

    fn ta(&self, _: &mut Random) -> Time {
        if self.litres > 0 { Time::units(1) } else { Time::INF }
    }

    fn output(&self, out: &mut Outputs<Self>) {
        out.send(LEFT, self.litres - 1);
    }

    fn internal(&mut self, _: &mut Context<Self>) {
        self.litres -= 1;
    }

    fn external(&mut self, cx: &mut Context<Self>) {
        self.litres += cx.received(REFILL).sum::<i64>();
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut plant = Coupled::new("Plant");
    let tank = plant.add("tank", Tank { litres: 2 });
    plant.connect(REFILL, (tank, REFILL));
    plant.connect((tank, LEFT), LEFT);
    let mut model = Model::new(plant)?;
    model.settings.until = Some(Time::units(6));

    let mut simulation = Simulation::new(&model);
    while simulation.step()?.is_some() {
        for output in simulation.take_outputs() {
            let litres: i64 = output.value.get()?;
            println!("{litres} left at {}", output.time);
            if litres == 0 {
                simulation.inject(output.time + Time::new(0.5), "refill", 3)?;
            }
        }
    }
    println!("ended at {}", simulation.finish()?.end_time);
    Ok(())
}
