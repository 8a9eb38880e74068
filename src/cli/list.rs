//! `devs-run list`: what there is to choose from.

use devs_components::Component;
use devs_core::statistics::StatisticKind;
use devs_core::{Limits, suggest};
use devs_language::Loader;
use devs_mappings::{Architecture, Placement, Protocol};

use super::summary::{grouped, table};
use super::{Exit, say};

fn section<const N: usize>(title: &str, rows: impl IntoIterator<Item = [String; N]>) -> String {
    let rows: Vec<Vec<String>> = rows.into_iter().map(Vec::from).collect();
    if rows.is_empty() { String::new() } else { format!("{title}:\n{}\n", table(&rows, N)) }
}

fn describe(component: &Component) -> String {
    let ports = |inputs: bool| {
        let ports = component.ports().iter().filter(move |port| port.is_input == inputs);
        ports.map(|port| [format!("{}{}", port.name, if port.is_row { "[i]" } else { "" }), (port.kind)().to_string()])
    };
    let params = component.params().iter().map(|param| {
        [param.name().into(), param.kind().to_string(), format!("= {}", param.default()), param.about().into()]
    });
    let statistics = component.statistics().iter().map(|statistic| {
        [statistic.name, if statistic.kind == StatisticKind::Tally { "tally" } else { "time average" }]
            .map(String::from)
    });
    let sections = [
        section("Parameters", params),
        section("Inputs", ports(true)),
        section("Outputs", ports(false)),
        section("Statistics", statistics),
    ];
    format!("{}: {}\n\n{}", component.name(), component.about(), sections.concat())
}

pub(super) fn list(loader: &Loader, name: Option<&str>) -> Result<(), Exit> {
    let components = loader.components();
    let row = |name: &str, about: &str| [name.to_string(), about.to_string()];
    let choices: [(&str, Vec<_>); 3] = [
        ("Protocols", Protocol::ALL.iter().map(|choice| row(choice.name(), choice.about())).collect()),
        ("Architectures", Architecture::ALL.iter().map(|choice| row(choice.name(), choice.about())).collect()),
        ("Placements", Placement::ALL.iter().map(|choice| row(choice.name(), choice.about())).collect()),
    ];
    let text = match name {
        Some(name) if let Some([_, about]) = choices.iter().flat_map(|kind| &kind.1).find(|row| row[0] == name) => {
            format!("{name}: {about}")
        }
        Some(name) => components.iter().find(|component| component.name() == name).map(describe).ok_or_else(|| {
            Exit::Refused(format!(
                "unknown component `{name}`{}",
                suggest::hint(name, components.iter().map(Component::name))
            ))
        })?,
        None => [
            section(
                "Components (`devs-run list NAME` shows one)",
                components.iter().map(|component| row(component.name(), component.about())),
            ),
            choices.map(|(title, rows)| section(title, rows)).concat(),
            section(
                "Limits (--limit NAME=N)",
                Limits::default()
                    .entries()
                    .into_iter()
                    .map(|(name, about, value)| [name.into(), grouped(*value), about.into()]),
            ),
        ]
        .concat(),
    };
    say(&format!("{}\n", text.trim_end()))
}
