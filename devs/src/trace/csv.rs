//! The `.csv` trace (`time,model,port,value`) and the output table (`time,port,value`).

use std::io::{self, BufWriter, Write};
use std::sync::Arc;

use super::probe::{PortWriter, Selection, Spellings};
use super::watch::Pin;
use super::{Interest, Observer, Paths, What};
use crate::base::shape::Ports;
use crate::base::{Time, Value};
use crate::structure::Structure;

/// `text` as a CSV cell. Text that a spreadsheet would run as a formula gets an apostrophe in front, and so
/// does text that starts with one, so that a reader can always take it off again.
pub fn cell(text: &str) -> String {
    let guard = if text.trim_start_matches(' ').starts_with(['=', '+', '-', '@', '\t', '\r', '\'']) { "'" } else { "" };
    if text.contains([',', ';', '"', '\n', '\r', '\t']) || text.trim() != text {
        format!("\"{guard}{}\"", text.replace('"', "\"\""))
    } else {
        format!("{guard}{text}")
    }
}

/// Takes CSV, and passes it on with a tab for each comma between cells. [`cell`] quotes text that holds a tab.
pub struct TabSeparated<W> {
    out: W,
    quoted: bool,
}

impl<W> TabSeparated<W> {
    pub fn new(out: W) -> Self {
        TabSeparated { out, quoted: false }
    }
}

impl<W: Write> Write for TabSeparated<W> {
    fn write(&mut self, csv: &[u8]) -> io::Result<usize> {
        let separate = |&byte: &u8| {
            self.quoted ^= byte == b'"';
            if byte == b',' && !self.quoted { b'\t' } else { byte }
        };
        let tsv: Vec<u8> = csv.iter().map(separate).collect();
        self.out.write_all(&tsv).map(|()| csv.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}

pub struct CsvWriter<W: Write> {
    out: BufWriter<W>,
    structure: Arc<Structure>,
    /// The components' paths, which the output table lacks.
    paths: Option<Paths>,
    /// The port cells of each shape, or of the top model alone.
    ports: Vec<Vec<String>>,
    time: (Time, String),
}

fn port_cells(ports: &Ports) -> Vec<String> {
    (0..ports.0.len() as u32).map(|port| cell(&ports.name(port))).collect()
}

fn end_row(out: &mut impl Write, value: &Value) -> io::Result<()> {
    match value {
        Value::Compound(_) => writeln!(out, "{}", cell(&value.to_string())),
        _ => writeln!(out, "{value}"),
    }
}

impl<W: Write> CsvWriter<W> {
    pub fn trace(structure: &Arc<Structure>, out: W) -> Self {
        let ports = structure.shapes.iter().map(|shape| port_cells(&shape.outputs)).collect();
        CsvWriter::new(structure, out, "time,model,port,value\n", Some(Paths::new(structure, cell)), ports)
    }

    pub fn outputs(structure: &Arc<Structure>, out: W) -> Self {
        CsvWriter::new(structure, out, "time,port,value\n", None, vec![port_cells(&structure.top().outputs)])
    }

    fn new(structure: &Arc<Structure>, out: W, header: &str, paths: Option<Paths>, ports: Vec<Vec<String>>) -> Self {
        let mut out = BufWriter::with_capacity(1 << 16, out);
        // The buffer is far longer than the header, so writing the header cannot fail.
        let _ = out.write_all(header.as_bytes());
        CsvWriter { out, structure: structure.clone(), paths, ports, time: (Time::INF, String::new()) }
    }
}

impl<W: Write + Send> Observer for CsvWriter<W> {
    fn interest(&self) -> Interest {
        Interest { emissions: self.paths.is_some(), outputs: self.paths.is_none(), ..Interest::default() }
    }

    fn record(&mut self, time: Time, what: &What) -> io::Result<()> {
        let (path, port, value) = match (what, &mut self.paths) {
            (What::Emission(event), Some(paths)) => {
                let shape = self.structure.components[event.sender as usize].shape as usize;
                (
                    Some(paths.get(&self.structure, event.sender)),
                    &self.ports[shape][event.port() as usize],
                    &event.value,
                )
            }
            (What::Output { port, event }, None) => (None, &self.ports[0][*port as usize], &event.value),
            _ => return Ok(()),
        };
        if self.time.0 != time {
            self.time = (time, time.to_string());
        }
        for text in [Some(self.time.1.as_str()), path, Some(port)].into_iter().flatten() {
            self.out.write_all(text.as_bytes())?;
            self.out.write_all(b",")?;
        }
        end_row(&mut self.out, value)
    }

    fn finish(&mut self, _: Time) -> io::Result<()> {
        self.out.flush()
    }
}

/// The trace of watched ports, which may be any model's.
pub(super) struct WatchedCsv<W: Write> {
    out: BufWriter<W>,
    ports: Spellings,
}

impl<W: Write> WatchedCsv<W> {
    pub fn new(structure: &Arc<Structure>, out: W) -> Self {
        let ports = Spellings::new(|path, _, port| format!("{},{}", cell(path), cell(port)));
        WatchedCsv { out: CsvWriter::trace(structure, out).out, ports }
    }
}

impl<W: Write + Send> PortWriter for WatchedCsv<W> {
    fn value(&mut self, selection: &Selection, time: Time, pin: Pin, value: &Value) -> io::Result<()> {
        write!(self.out, "{time},{},", self.ports.get(selection, pin))?;
        end_row(&mut self.out, value)
    }

    fn finish(&mut self, _: &Selection, _: Time) -> io::Result<()> {
        self.out.flush()
    }
}
