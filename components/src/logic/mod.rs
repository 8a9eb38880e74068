//! Logic circuits. The gates and the flip-flop are the models that netlists are made of, under names of their own.

mod clock;
mod gate;

use devs_core::Time;
pub use gate::{FlipFlop, Gate, Logic, Lut, WideGate};

use crate::check;
use crate::component::{Arguments, Component};

const GATES: [(&str, Logic, &str); 8] = [
    ("And", Logic::And, "A gate: 1 if every input is 1."),
    ("Nand", Logic::Nand, "A gate: 0 if every input is 1."),
    ("Or", Logic::Or, "A gate: 1 if any input is 1."),
    ("Nor", Logic::Nor, "A gate: 0 if any input is 1."),
    ("Xor", Logic::Xor, "A gate: 1 if an odd number of inputs are 1."),
    ("Xnor", Logic::Xnor, "A gate: 0 if an odd number of inputs are 1."),
    ("Not", Logic::Not, "A gate: the opposite of `in[0]`."),
    ("Buffer", Logic::Buffer, "A gate: the same as `in[0]`."),
];

fn delay(args: &Arguments) -> Result<Time, String> {
    Some(args.get("delay")?).filter(|&delay| delay != Time::INF).ok_or_else(|| "`delay` must be finite".into())
}

fn gate((name, logic, about): (&str, Logic, &str)) -> Component {
    let component = if matches!(logic, Logic::Not | Logic::Buffer) {
        Component::new(name, about, move |args| Gate::new(logic, 1, delay(args)?))
    } else {
        let inputs = |args: &Arguments| check::count(args, "inputs", 1..=64);
        Component::new(name, about, move |args| Gate::new(logic, inputs(args)? as usize, delay(args)?)).param(
            "inputs",
            2,
            "The length of the row `in`, up to 64.",
        )
    };
    component.param("delay", Time::units(1), "From a change of input to the output.")
}

pub(crate) fn components() -> Vec<Component> {
    let about = "A D flip-flop: when `clock` rises, `out` takes the level that `d` had before that step.";
    let flip_flop = Component::new("FlipFlop", about, |args| delay(args).map(FlipFlop::new)).param(
        "delay",
        Time::units(1),
        "From the clock's rise to the output.",
    );
    GATES.into_iter().map(gate).chain([flip_flop, clock::component()]).collect()
}
