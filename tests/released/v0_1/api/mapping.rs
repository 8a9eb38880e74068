//! `Mapping`, and the choices that it is made of.

use devs_run::{Architecture, Cancellation, Grain, LoadError, Mapping, Placement, Protocol, Run, Simulation};

use super::models::line;
use crate::v0_1::support::{ARCHITECTURES, PLACEMENTS, PROTOCOLS, path};

/// Asserts that the variants of a choice have these names, are all in `ALL`, and keep their order.
macro_rules! assert_choices {
    ($Type:ident, $names:expr, [$($Variant:ident),*]) => {
        let (variants, all): (_, &'static [$Type]) = ([$($Type::$Variant),*], $Type::ALL);
        assert_eq!(variants.map($Type::name), $names);
        assert!(variants.is_sorted());
        for variant in variants {
            let (name, about): (&'static str, &'static str) = (variant.name(), variant.about());
            assert!(all.contains(&variant) && !about.is_empty());
            assert_eq!((variant.to_string(), name.parse()), (name.to_string(), Ok::<$Type, String>(variant)));
        }
        assert!("no-such-choice".parse::<$Type>().is_err());
    };
}

#[test]
fn every_choice_keeps_its_variant_and_its_name() {
    assert_choices!(
        Protocol,
        PROTOCOLS,
        [
            EventList,
            Tree,
            MultiList,
            Window,
            CmbEager,
            CmbLazyNull,
            CmbLazySingle,
            CmbLazyMulti,
            CmbDemand,
            CmbAdaptive,
            CmbRecovery,
            Fst,
            TimeWarp,
            Gasp,
            Auto
        ]
    );
    assert_choices!(Architecture, ARCHITECTURES, [Channels, Hep, Hm2a, Vme, Mpi]);
    assert_choices!(
        Placement,
        PLACEMENTS,
        [Auto, Block, RoundRobin, Random, MinCut, Hierarchy, Dynamic, DynamicWaiting, Balanced]
    );
    assert_choices!(Grain, ["processor", "component"], [Processor, Component]);
    assert_eq!(Cancellation::default(), Cancellation::Aggressive);
}

#[test]
fn the_default_mapping_is_the_event_list_on_one_processor() {
    for mapping in [Mapping::new(), Mapping::default()] {
        let execution = Run::new(&line()).mapping(mapping).execute().unwrap().execution;
        assert_eq!((execution.protocol, execution.processors, execution.placement), (Protocol::EventList, 1, None));
        assert_eq!((execution.architecture, execution.usage.machine_time), (Architecture::Channels, None));
    }
}

#[test]
fn each_method_of_a_mapping_means_what_its_field_in_a_file_does() {
    let warp = || Mapping::new().protocol(Protocol::TimeWarp).processors(2);
    let cases = [
        (warp().architecture(Architecture::Hep), "architecture: Hep"),
        (warp().placement(Placement::RoundRobin), r#"placement: "round-robin""#),
        (warp().assign("relay", 1_usize), r#"assign: {"relay": 1}"#),
        (warp().bits("101"), r#"placement: "101""#),
        (warp().pilot(10_u64), "pilot: 10"),
        (warp().grain(Grain::Component), r#"grain: "component""#),
        (warp().emulate(true), "emulate: true"),
        (warp().cancellation(Cancellation::Lazy), r#"cancellation: "lazy""#),
        (warp().checkpoint_interval(3_u32), "checkpoint_interval: 3"),
        (warp().run_ahead(7_u32), "run_ahead: 7"),
    ];
    let (model, report) = (line(), Simulation::new(&line()).run().unwrap());
    for (mapping, field) in cases {
        let file = format!(r#"Mapping(protocol: "time-warp", processors: 2, {field})"#);
        let text: String = mapping.to_ron();
        assert_eq!(text, Mapping::parse("mapping.ron", &file).unwrap().to_ron());
        assert_ne!(text, warp().to_ron());
        assert_eq!(Run::new(&model).mapping(mapping).execute().unwrap().report, report, "{field}");
    }
}

#[test]
fn a_model_in_rust_gives_one_report_under_every_protocol() {
    let (model, report) = (line(), Simulation::new(&line()).run().unwrap());
    for name in &PROTOCOLS[1..] {
        let mapping = Mapping::new().protocol(name.parse().unwrap()).processors(2);
        let results = Run::new(&model).mapping(mapping).execute().unwrap();
        assert_eq!(results.report, report, "{name}");
        assert_ne!(results.execution.protocol, Protocol::Auto);
    }
}

#[test]
fn naming_the_architecture_that_a_file_gave_keeps_its_shape() {
    let mapping = Mapping::load(path("files/mappings/hm2a.ron")).unwrap();
    assert_eq!(mapping.clone().architecture(Architecture::Hm2a).to_ron(), mapping.to_ron());
}

#[test]
fn a_bad_mapping_file_is_an_error_with_its_name_and_line() {
    let error: LoadError = Mapping::parse("mine.ron", "Mapping(\n  no_such_field: 1)").unwrap_err();
    assert!(error.to_string().contains("mine.ron"));
    assert_eq!(error.position(), Some((2, 3)));
    let missing: Result<Mapping, LoadError> = Mapping::load("missing.ron");
    assert!(missing.is_err());
}
