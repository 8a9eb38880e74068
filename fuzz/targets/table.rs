//! Tables, from their bytes: as long and wide input tables for a model with a port of each type, as `Data` records and
//! as grids, with and without a unit and an origin. Whatever is read must have the type that was asked for.
#![no_main]

use std::sync::LazyLock;

use devs_core::schema::{Field, Schema, Schemas};
use devs_core::shape::{PortInfo, Shape, split_index};
use devs_core::structure::{End, OWN};
use devs_core::value::{Compound, Type};
use devs_core::{Coupled, Model, Time, Unit, Value};
use devs_formats::text::decode;
use devs_formats::{InputTable, Sources, parse_origin, read_data};

fn named(name: &'static str) -> Type {
    Type::Named(name.into())
}

fn schemas() -> Schemas {
    let field = |name: &str, kind, default, optional| Field { name: name.into(), kind, default, optional };
    let fields = vec![
        field("id", Type::Int, Value::Int(7), true),
        field("due", Type::Time, Value::Time(Time::ZERO), false),
        field("size", Type::Real, Value::Real(1.0), true),
        field("phase", named("Phase"), Compound::Variant("Idle".into(), Vec::new()).into(), true),
        field("route", named("List(Int)"), Compound::List(Default::default()).into(), true),
    ];
    let phase = Schema::Enum(vec!["Idle".into(), "Busy".into()]);
    [("Job".into(), Schema::Record("Job".into(), fields)), ("Phase".into(), phase)].into()
}

fn model((unit, origin): (Option<Unit>, Option<&str>)) -> Model {
    let mut shape = Shape { definition: "Top".into(), ..Shape::default() };
    let numbers =
        [("n", Type::Int), ("x", Type::Real), ("t", Type::Time), ("row[0]", Type::Int), ("row[1]", Type::Int)];
    let others = [("b", Type::Bool), ("s", Type::Text), ("any", Type::Any), ("d", Type::Distribution)];
    let compounds = [("p", named("Phase")), ("job", named("Job")), ("l", named("List(Real)"))];
    for (port, kind) in numbers.into_iter().chain(others).chain(compounds) {
        let (name, index) = split_index(port);
        shape.inputs.push(PortInfo { name: name.into(), index, kind });
    }
    // Inputs that lead straight to outputs are given whole records.
    shape.outputs = shape.inputs.clone();
    let mut top = Coupled::with_shape(shape.clone());
    shape.inputs.iter().for_each(|(port, _)| top.couple(End { child: OWN, port }, End { child: OWN, port }));
    let mut model = Model::new(top).expect("the model is sound");
    let settings = &mut model.settings;
    (settings.unit, settings.origin) = (unit, origin.map(|origin| parse_origin(origin).expect("the origin is sound")));
    (settings.until, settings.limits.list_size, settings.limits.nesting) = (Some(Time::units(1000)), 300, 40);
    model.schemas = schemas();
    model
}

static MODELS: LazyLock<[Model; 4]> = LazyLock::new(|| {
    [
        (None, None),
        (Some(Unit::Minutes), Some("2026-03-02 08:00")),
        (Some(Unit::Nanoseconds), Some("2026-03-02T08:00+01:00")),
        (None, Some("1700000000")),
    ]
    .map(model)
});

fn fits(kind: &Type, value: &Value, schemas: &Schemas) -> bool {
    match (schemas.get(&kind.to_string()), value.compound()) {
        (Some(Schema::Enum(variants)), Some(Compound::Variant(name, _))) => variants.contains(name),
        (Some(Schema::Record(_, fields)), Some(Compound::Record(_, values))) => {
            let mut pairs = fields.iter().zip(values);
            fields.len() == values.len()
                && pairs.all(|(field, (name, value))| field.name == *name && fits(&field.kind, value, schemas))
        }
        (Some(_), _) => false,
        (None, Some(Compound::List(items))) if *kind != Type::Any => [Type::Int, Type::Real, Type::Time]
            .iter()
            .any(|item| kind.to_string() == format!("List({item})") && items.iter().all(|it| fits(item, it, schemas))),
        (None, _) => kind.admit(value.clone()).is_ok_and(|it| same_variant(&it, value)),
    }
}

fn same_variant(one: &Value, other: &Value) -> bool {
    std::mem::discriminant(one) == std::mem::discriminant(other)
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(text) = decode(bytes) else { return };
    let model = &MODELS[bytes.len() % MODELS.len()];
    let (settings, schemas) = (&model.settings, &model.schemas);
    if let Ok(InputTable { rows, .. }) = InputTable::parse("in.csv", &text, model, &settings.limits) {
        assert!(rows.is_sorted_by_key(|row| row.time) && rows.iter().all(|row| row.time != Time::INF));
        let kind = |port| &model.structure.top().inputs.get(port).expect("the port exists").kind;
        rows.iter().for_each(|row| assert!(fits(kind(row.port), &row.value, schemas), "{row:?}"));
    }
    if let Ok(origin) = parse_origin(&text) {
        assert_eq!(parse_origin(&origin.to_string()), Ok(origin));
    }
    let mut sources = Sources::default();
    let Ok(file) = sources.add("data.csv", text, &settings.limits) else { return };
    for row in ["Job", "List(Real)", "List(Time)"].map(named) {
        match read_data(&sources, file, &row, &[], schemas, settings) {
            Ok((rows, _)) => rows.iter().for_each(|value| assert!(fits(&row, value, schemas), "{value}")),
            Err(error) => drop(sources.explain(error)),
        }
    }
});
