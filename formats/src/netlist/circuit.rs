//! The gates and flip-flops of a finished model, whether a netlist or a model file made them, and the checks on the
//! inputs that feed them.

use devs_components::{FlipFlop, Gate, Lut, WideGate};
use devs_core::model::InputRow;
use devs_core::structure::routes::Target;
use devs_core::{Model, Time, Value};

/// The number of a flip-flop's port `clock`. Its port `d` is number 0.
pub const CLOCK_PORT: u32 = 1;

/// A kind of logic component.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Element {
    Gate,
    FlipFlop,
}

impl Element {
    fn of_shape(model: &Model, shape: usize) -> Option<Element> {
        let is_gate =
            model.shape_is::<Gate>(shape) || model.shape_is::<Lut>(shape) || model.shape_is::<WideGate>(shape);
        is_gate.then_some(Element::Gate).or(model.shape_is::<FlipFlop>(shape).then_some(Element::FlipFlop))
    }
}

/// Tells which components of a model are logic.
pub struct Circuit<'a> {
    model: &'a Model,
    by_shape: Vec<Option<Element>>,
}

impl Circuit<'_> {
    pub fn of(model: &Model) -> Circuit<'_> {
        let by_shape = (0..model.structure.shapes.len()).map(|shape| Element::of_shape(model, shape)).collect();
        Circuit { model, by_shape }
    }

    /// Whether the model has nothing but gates and flip-flops.
    pub fn is_all_logic(&self) -> bool {
        self.by_shape.iter().all(Option::is_some)
    }

    /// What `component` is, or `None` if it is not logic or is not a component's number.
    pub fn element(&self, component: u32) -> Option<Element> {
        self.by_shape[self.model.structure.components.get(component as usize)?.shape as usize]
    }

    /// Whether `target` is the clock of a flip-flop.
    pub fn is_clock(&self, target: &Target) -> bool {
        target.port == CLOCK_PORT && self.element(target.component) == Some(Element::FlipFlop)
    }
}

/// What the top model's input number `port` is coupled to.
fn fed_by(model: &Model, port: u32) -> &[Target] {
    let routes = &model.structure.routes;
    routes.targets(routes.input(port))
}

/// Refuses `value` for the top model's input number `port`, if it would reach logic and is neither 0 nor 1.
pub fn check_level(model: &Model, port: u32, value: &Value) -> Result<(), String> {
    let is_logic = |target: &Target| {
        let component = model.structure.components.get(target.component as usize);
        component.is_some_and(|component| Element::of_shape(model, component.shape as usize).is_some())
    };
    match value {
        Value::Int(level) if !(0..=1).contains(level) && fed_by(model, port).iter().any(is_logic) => {
            let name = model.structure.top().inputs.name(port);
            Err(format!("input `{name}`: a logic level is 0 or 1, found `{level}`"))
        }
        _ => Ok(()),
    }
}

/// A warning for each input that clocks flip-flops and that `rows` never raise, and one for the flip-flops whose clock
/// is coupled to nothing.
pub fn unclocked(model: &Model, rows: &[InputRow]) -> Vec<String> {
    let (circuit, structure, inputs) = (Circuit::of(model), &model.structure, &model.structure.top().inputs);
    if !circuit.by_shape.contains(&Some(Element::FlipFlop)) {
        return Vec::new();
    }
    let (mut rises, until) = (vec![false; inputs.0.len()], model.settings.until.unwrap_or(Time::INF));
    for row in rows.iter().filter(|row| row.time <= until && row.value == Value::Int(1)) {
        rises[row.port as usize] = true;
    }
    let (raised, low): (Vec<u32>, Vec<u32>) =
        inputs.iter().map(|(port, _)| port).partition(|port| rises[*port as usize]);
    let clocked_by = |port: u32| fed_by(model, port).iter().filter(|to| circuit.is_clock(to)).map(|to| to.component);

    let components = 0..model.component_count() as u32;
    let mut idle: Vec<bool> = components.clone().map(|it| circuit.element(it) == Some(Element::FlipFlop)).collect();
    raised.iter().flat_map(|port| clocked_by(*port)).for_each(|flip_flop| idle[flip_flop as usize] = false);
    if !idle.contains(&true) {
        return Vec::new();
    }
    let in_rows = (0..structure.routes.table_count() as u32).flat_map(|table| structure.routes.members(table));
    let inner = components.clone().flat_map(|sender| structure.targets_of(sender).copied()).chain(in_rows);
    inner.filter(|to| circuit.is_clock(to)).for_each(|to| idle[to.component as usize] = false);

    let subject = |flip_flops: Vec<u32>| match flip_flops[..] {
        [] => None,
        [only] => Some(format!("the flip-flop `{}` never sees", structure.path(only))),
        [first, ..] => Some(format!("{} flip-flops, such as `{}`, never see", flip_flops.len(), structure.path(first))),
    };
    // An input that rises and is coupled to nothing is most likely the clock, under another name.
    let unused = raised.iter().find(|port| fed_by(model, **port).is_empty()).map(|port| inputs.name(*port));
    let mut warnings = Vec::new();
    for port in low {
        let found = subject(clocked_by(port).filter(|it| std::mem::take(&mut idle[*it as usize])).collect());
        let Some(subject) = found else { continue };
        let name = inputs.name(port);
        let advice = match &unused {
            Some(unused) => {
                format!("`{unused}` drives nothing; if it is the clock, call it `{name}` in the input table")
            }
            None => format!("Give `{name}` rows of 1 and 0 in an input table"),
        };
        warnings.push(format!("{subject} a clock edge, since the input `{name}` does not rise in this run. {advice}"));
    }
    let uncoupled = subject(components.filter(|it| idle[*it as usize]).collect());
    warnings.extend(
        uncoupled.map(|subject| format!("{subject} a clock edge, since nothing is coupled to the port `clock`")),
    );
    warnings
}
