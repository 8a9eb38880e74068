//! What a run tells the outside world, step by step, and the writers that stream it to files.

mod csv;
mod jsonl;
mod outputs;
mod probe;
mod vcd;
mod watch;

use std::io::{self, Write};

pub use csv::{CsvWriter, TabSeparated, cell};
pub use jsonl::JsonlWriter;
pub use outputs::{OutputFormat, TableFormat, output_writer};
pub use watch::Watch;

use self::csv::WatchedCsv;
use self::jsonl::WatchedJsonl;
use self::probe::{Probe, Selection};
use self::vcd::VcdWriter;
use crate::base::Time;
pub use crate::kernel::{Interest, What};
use crate::model::{InputRow, Model};
use crate::structure::Structure;

/// The formats of a trace.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TraceFormat {
    /// `time,model,port,value`: a row for each value that an atomic component emits.
    Csv,
    /// A JSON object for each such value, and for each transition with the state after it.
    Jsonl,
    /// A waveform of the atomic components' outputs and the coupled models' ports. It is written when the run ends.
    Vcd,
}

/// The observer that traces `watch` to `out`, in a run of `model` that is fed `rows`.
pub fn tracer<'a>(
    model: &Model,
    rows: &[InputRow],
    watch: &Watch,
    format: TraceFormat,
    out: impl Write + Send + 'a,
) -> Box<dyn Observer + 'a> {
    let structure = &model.structure;
    let select = || Selection::new(structure, watch, format == TraceFormat::Vcd);
    match format {
        TraceFormat::Csv if watch.is_empty() => Box::new(CsvWriter::trace(structure, out)),
        TraceFormat::Jsonl if watch.is_empty() => Box::new(JsonlWriter::new(structure, out)),
        TraceFormat::Csv => Box::new(Probe::new(model, rows, select(), WatchedCsv::new(structure, out))),
        TraceFormat::Jsonl => Box::new(Probe::new(model, rows, select(), WatchedJsonl::new(structure, out))),
        TraceFormat::Vcd => {
            let selection = select();
            let writer = VcdWriter::new(&selection, out).in_unit(model.settings.unit);
            Box::new(Probe::new(model, rows, selection, writer))
        }
    }
}

/// Takes the records of committed steps, in order. An observer ignores the kinds that it did not ask for.
pub trait Observer: Send {
    fn interest(&self) -> Interest;
    fn record(&mut self, time: Time, what: &What) -> io::Result<()>;
    /// The run is over, whether or not it succeeded.
    fn finish(&mut self, end_time: Time) -> io::Result<()>;
}

impl Observer for Vec<Box<dyn Observer + '_>> {
    fn interest(&self) -> Interest {
        self.iter().map(|observer| observer.interest()).fold(Interest::default(), |a, b| Interest {
            emissions: a.emissions || b.emissions,
            outputs: a.outputs || b.outputs,
            transitions: a.transitions || b.transitions,
            series: a.series || b.series,
        })
    }

    fn record(&mut self, time: Time, what: &What) -> io::Result<()> {
        self.iter_mut().try_for_each(|observer| observer.record(time, what))
    }

    fn finish(&mut self, end_time: Time) -> io::Result<()> {
        let results: Vec<_> = self.iter_mut().map(|observer| observer.finish(end_time)).collect();
        results.into_iter().collect()
    }
}

/// Each component's path as one format spells it, made when first needed.
struct Paths {
    spelled: Vec<Option<Box<str>>>,
    spell: fn(&str) -> String,
}

impl Paths {
    fn new(structure: &Structure, spell: fn(&str) -> String) -> Paths {
        Paths { spelled: vec![None; structure.components.len()], spell }
    }

    fn get(&mut self, structure: &Structure, component: u32) -> &str {
        self.spelled[component as usize].get_or_insert_with(|| (self.spell)(&structure.path(component)).into())
    }
}
