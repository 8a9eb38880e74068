//! `devs-run graph`: the model, its coordinator tree or its placement, as DOT or SVG.

use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};
use devs_language::Loader;
use devs_mappings::Run;
use devs_pictures::{Diagram, Scope};

use super::arguments::{MappingArguments, ModelArguments};
use super::summary::grouped;
use super::{Exit, files, say};

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum View {
    /// Components, ports and couplings
    Model,
    /// Coordinators and simulators
    Tree,
    /// The model, coloured by processor
    Placement,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Format {
    Dot,
    Svg,
}

#[derive(Args)]
pub(super) struct GraphArguments {
    #[command(flatten)]
    model: ModelArguments,
    /// What to draw
    #[arg(long, default_value = "model", help_heading = "Picture")]
    view: View,
    /// Where to write it: a .svg or .dot file [default: standard output]
    #[arg(long, value_name = "FILE", help_heading = "Picture")]
    out: Option<PathBuf>,
    /// Its format [default: by the file's extension, or dot]
    #[arg(long, help_heading = "Picture")]
    format: Option<Format>,
    /// How many levels of coupled models to open, counting the top [default: up to 3, while it stays readable]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..), help_heading = "Picture")]
    depth: Option<u32>,
    #[command(flatten)]
    mapping: MappingArguments,
}

fn format(out: Option<&Path>, asked: Option<Format>) -> Result<Format, Exit> {
    let Some(path) = out else { return Ok(asked.unwrap_or(Format::Dot)) };
    let implied = match files::extension(path).as_deref() {
        Some("svg") => Some(Format::Svg),
        Some("dot" | "gv") => Some(Format::Dot),
        _ => None,
    };
    let refuse = |reason| Err(Exit::Refused(format!("--out {}: {reason}", path.display())));
    match (implied, asked) {
        (Some(implied), Some(asked)) if implied != asked => refuse("the extension and --format disagree"),
        (Some(format), _) | (_, Some(format)) => Ok(format),
        (None, None) => refuse("the extension must be .svg or .dot, unless --format is given"),
    }
}

pub(super) fn graph(loader: Loader, arguments: &GraphArguments) -> Result<(), Exit> {
    let out = arguments.out.as_deref().filter(|path| *path != Path::new("-"));
    let format = format(out, arguments.format)?;
    let mapping = arguments.mapping.load()?;
    let (model, rows) = arguments.model.load(loader)?;
    let [protocol, _, _, placement, ..] = mapping.names();
    if arguments.view == View::Placement && protocol == "gasp" {
        return Err(Exit::Refused("`gasp` places tasks, not components, so it has no placement to draw".into()));
    }
    let mut run = Run::new(&model).mapping(mapping).input_rows(rows);
    let (coordinators, components) = run.prepare()?;
    let (structure, undivided) = (&*model.structure, vec![0; model.component_count()]);
    let unplaced = Scope { depth: arguments.depth.map(|depth| depth as usize), ..Scope::default() };
    let mut diagram = match arguments.view {
        View::Model => Diagram::model(structure, &unplaced),
        View::Tree => Diagram::tree(structure, &Scope { coordinators, components, ..unplaced }),
        View::Placement if components.is_empty() => {
            let mut diagram = Diagram::model(structure, &Scope { components: &undivided, ..unplaced });
            diagram.note("This mapping runs it on one event list; --protocol and --processors divide it.");
            diagram
        }
        View::Placement => {
            let mut diagram = Diagram::model(structure, &Scope { components, ..unplaced });
            let (cut, all) = devs_mappings::cut_couplings(structure, components);
            if all > 0 {
                let [cut, all] = [cut, all].map(|count| grouped(count as u64));
                diagram.note(format!("Plain couplings between processors: {cut} of {all}."));
            }
            diagram
        }
    };
    if arguments.view != View::Model && placement.starts_with("dynamic") {
        diagram.note("This placement is dynamic: any processor may take any of the work as the run goes on.");
    } else if arguments.view != View::Model && placement == "balanced" {
        diagram.note("This is how the run begins: components then move to even out the load.");
    }
    let text = if format == Format::Svg { diagram.svg() } else { diagram.dot() };
    let inputs = model.files.iter().chain(&arguments.model.input).chain(&arguments.mapping.mapping).cloned();
    let [file] = files::create([out], &inputs.collect::<Vec<_>>())?;
    file.map_or_else(|| say(&text), |file| file.write_whole(&text))
}
