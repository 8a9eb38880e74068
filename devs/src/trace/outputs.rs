//! The record of what leaves the top model, in each of its formats.

use std::io::{self, BufWriter, Write};

use serde_json::Value as Json;

use super::csv::{CsvWriter, TabSeparated};
use super::jsonl::json;
use super::probe::{PortWriter, Selection};
use super::vcd::VcdWriter;
use super::watch::{Pin, Side, Watch};
use super::{Interest, Observer, What};
use crate::base::Time;
use crate::model::Model;
use crate::structure::Part;

/// The formats of a table of results.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TableFormat {
    Csv,
    /// As CSV, with tabs for commas.
    Tsv,
    /// One JSON value.
    Json,
    /// A JSON object on each line.
    Jsonl,
}

/// The formats of the top model's outputs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OutputFormat {
    /// A row or an object for each value, with `time`, `port` and `value`.
    Table(TableFormat),
    /// A waveform of the output ports.
    Vcd,
}

/// The observer that records the outputs of `model` to `out`.
pub fn output_writer<'a>(model: &Model, format: OutputFormat, out: impl Write + Send + 'a) -> Box<dyn Observer + 'a> {
    let structure = &model.structure;
    let ports = &structure.top().outputs;
    match format {
        OutputFormat::Table(TableFormat::Csv) => Box::new(CsvWriter::outputs(structure, out)),
        OutputFormat::Table(TableFormat::Tsv) => Box::new(CsvWriter::outputs(structure, TabSeparated::new(out))),
        OutputFormat::Table(table) => Box::new(JsonOutputs {
            out: BufWriter::with_capacity(1 << 16, out),
            ports: ports.iter().map(|(port, _)| Json::from(ports.name(port)).to_string()).collect(),
            is_array: table == TableFormat::Json,
            is_first: true,
        }),
        OutputFormat::Vcd => {
            let watch = Watch { parts: Vec::new(), pins: ports.iter().map(|(port, _)| top_output(port)).collect() };
            let selection = Selection::new(structure, &watch, false);
            Box::new(VcdOutputs { writer: VcdWriter::new(&selection, out).in_unit(model.settings.unit), selection })
        }
    }
}

fn top_output(port: u32) -> Pin {
    Pin { part: Part::Coupled(0), side: Side::Output, port }
}

struct JsonOutputs<W: Write> {
    out: BufWriter<W>,
    /// Each port's name as a JSON string.
    ports: Vec<String>,
    is_array: bool,
    is_first: bool,
}

impl<W: Write + Send> Observer for JsonOutputs<W> {
    fn interest(&self) -> Interest {
        Interest { outputs: true, ..Interest::default() }
    }

    fn record(&mut self, time: Time, what: &What) -> io::Result<()> {
        let What::Output { port, event } = what else { return Ok(()) };
        let (before, after) = match (self.is_array, std::mem::take(&mut self.is_first)) {
            (false, _) => ("", "\n"),
            (true, true) => ("[\n", ""),
            (true, false) => (",\n", ""),
        };
        let (port, value) = (&self.ports[*port as usize], json(&event.value));
        write!(self.out, r#"{before}{{"time":{time},"port":{port},"value":{value}}}{after}"#)
    }

    fn finish(&mut self, _: Time) -> io::Result<()> {
        if self.is_array {
            self.out.write_all(if self.is_first { b"[]\n" } else { b"\n]\n" })?;
        }
        self.out.flush()
    }
}

struct VcdOutputs<W: Write> {
    selection: Selection,
    writer: VcdWriter<W>,
}

impl<W: Write + Send> Observer for VcdOutputs<W> {
    fn interest(&self) -> Interest {
        Interest { outputs: true, ..Interest::default() }
    }

    fn record(&mut self, time: Time, what: &What) -> io::Result<()> {
        let What::Output { port, event } = what else { return Ok(()) };
        self.writer.value(&self.selection, time, top_output(*port), &event.value)
    }

    fn finish(&mut self, end_time: Time) -> io::Result<()> {
        self.writer.finish(&self.selection, end_time)
    }
}
