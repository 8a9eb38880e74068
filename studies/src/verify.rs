//! Checks that mappings agree: each run's trace is compared, line by line as it streams, with the event list's.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Seek, Write};
use std::sync::Arc;

use devs_coordinators::{Control, Report, Stopped};
use devs_core::model::InputRow;
use devs_core::{Model, RunError};
use devs_mappings::{Architecture, Execution, Grain, Mapping, Placement, Protocol, Results, Run, TraceFormat};

/// Beyond this many components, component grain is too slow to be tried unless the user asks for it.
const MOST_AT_COMPONENT_GRAIN: usize = 300;

/// The mappings to try, keeping to whatever `fixed` settles. With `all`, every combination is tried. Otherwise every
/// protocol meets every architecture, live and emulated, and the placements and grains are taken in turn.
pub fn covering_mappings(
    model: &Model,
    fixed: &Mapping,
    architecture: Option<Architecture>,
    all: bool,
) -> Vec<Mapping> {
    fn open<T: Copy>(fixed: Option<T>, all: &[T], keep: impl Fn(&T) -> bool) -> Vec<T> {
        fixed.map_or_else(|| all.iter().copied().filter(keep).collect(), |one| vec![one])
    }
    let fine = all || model.component_count() <= MOST_AT_COMPONENT_GRAIN;
    let (mut mappings, mut turn) = (Vec::new(), 0);
    for protocol in open(fixed.protocol, Protocol::ALL, |_| true) {
        for architecture in open(architecture, Architecture::ALL, |architecture| *architecture != Architecture::Mpi) {
            let on_ranks = architecture == Architecture::Mpi && !fixed.emulate;
            if on_ranks && protocol == Protocol::EventList && fixed.protocol.is_none() {
                continue;
            }
            let placements = open(fixed.placement, Placement::ALL, |placement| match placement {
                Placement::Dynamic | Placement::DynamicWaiting => architecture == Architecture::Channels,
                Placement::MinCut | Placement::Hierarchy => protocol != Protocol::Gasp,
                Placement::Balanced => fixed.clone().architecture(architecture).why_not_balanced(protocol).is_none(),
                _ => true,
            });
            let grains = open(fixed.grain, Grain::ALL, |grain| fine || *grain == Grain::Processor);
            for emulate in open(fixed.emulate.then_some(true), &[false, true], |emulate| !(on_ranks && *emulate)) {
                let mut base = fixed.clone().protocol(protocol).architecture(architecture).emulate(emulate);
                base.processors = if protocol == Protocol::EventList {
                    Some(1)
                } else {
                    base.processors.or((base.bits.is_none() && !on_ranks).then_some(if emulate { 5 } else { 2 }))
                };
                let mut choices: Vec<_> = placements
                    .iter()
                    .flat_map(|&placement| grains.iter().map(move |&grain| (placement, grain)))
                    .filter(|pair| *pair != (Placement::Balanced, Grain::Component) || fixed.grain.is_some())
                    .collect();
                if !all || protocol == Protocol::EventList {
                    // A stride of 11 shares no factor with the usual numbers of choices, or of runs for a protocol.
                    turn += 1;
                    choices = vec![choices[(turn * 11 + turn / 8) % choices.len()]];
                }
                mappings.extend(choices.into_iter().map(|(placement, grain)| {
                    let mapping = base.clone().grain(grain);
                    if base.bits.is_none() { mapping.placement(placement) } else { mapping }
                }));
            }
        }
    }
    mappings
}

/// The event list's run, with its trace and outputs in temporary files.
pub struct Reference<'a> {
    model: &'a Model,
    inputs: &'a [InputRow],
    control: Arc<Control>,
    files: [File; 2],
    /// The report, or the model's error.
    pub result: Result<Report, String>,
}

/// Takes a run's text, and remembers the first line in which it differs from a file.
struct Comparison<'a> {
    expected: BufReader<&'a File>,
    line: Vec<u8>,
    number: u64,
    difference: Option<String>,
}

impl Comparison<'_> {
    fn end_line(&mut self) -> io::Result<()> {
        let mut expected = Vec::with_capacity(self.line.len());
        self.expected.read_until(b'\n', &mut expected)?;
        self.number += 1;
        if self.difference.is_none() && expected != self.line {
            let show = |line: &[u8]| {
                if line.is_empty() {
                    "(nothing more)".into()
                } else {
                    String::from_utf8_lossy(line).trim_end().to_string()
                }
            };
            self.difference = Some(format!(
                "line {}\n  event-list: {}\n  this run:   {}",
                self.number,
                show(&expected),
                show(&self.line)
            ));
        }
        self.line.clear();
        Ok(())
    }
}

impl Write for Comparison<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        for piece in bytes.split_inclusive(|&byte| byte == b'\n') {
            self.line.extend_from_slice(piece);
            if piece.ends_with(b"\n") {
                self.end_line()?;
            }
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Separates what must agree between mappings, the report or the model's own failure, from how the run went.
fn split(result: Result<Results, RunError>) -> Result<(Result<Report, String>, Option<Execution>), RunError> {
    match result {
        Ok(results) => Ok((Ok(results.report), Some(results.execution))),
        Err(error @ RunError::Model { .. }) => Ok((Err(error.to_string()), None)),
        Err(error) => Err(error),
    }
}

impl<'a> Reference<'a> {
    pub fn new(model: &'a Model, inputs: &'a [InputRow], control: Arc<Control>) -> Result<Reference<'a>, RunError> {
        let files = [tempfile::tempfile()?, tempfile::tempfile()?];
        let run = Run::new(model).input_rows(inputs.to_vec()).control(control.clone());
        let (result, _) = split(run.trace(TraceFormat::Jsonl, &files[0]).outputs(&files[1]).execute())?;
        Ok(Reference { model, inputs, control, files, result })
    }

    /// Runs `mapping`. Returns the execution, unless the model failed, and the first difference from the reference.
    pub fn compare(&self, mapping: Mapping) -> Result<(Option<Execution>, Option<String>), RunError> {
        self.files.iter().try_for_each(|mut file| file.rewind())?;
        let [mut trace, mut outputs] = self.files.each_ref().map(|file| Comparison {
            expected: BufReader::new(file),
            line: Vec::new(),
            number: 0,
            difference: None,
        });
        let run = || {
            Run::new(self.model).mapping(mapping.clone()).input_rows(self.inputs.to_vec()).control(self.control.clone())
        };
        let (traced, execution) = split(run().trace(TraceFormat::Jsonl, &mut trace).outputs(&mut outputs).execute())?;
        // The engines take short cuts when nothing is traced.
        let results = [traced, split(run().execute())?.0];
        if !devs_architectures::Ranks::speaks()
            || results.iter().flatten().any(|report| report.stopped == Stopped::Interrupted)
        {
            return Ok((execution, None));
        }
        trace.end_line()?;
        outputs.end_line()?;
        let difference = trace.difference.map(|place| format!("the traces part at {place}"));
        let difference = difference.or(outputs.difference.map(|place| format!("the outputs part at {place}")));
        let other = results.iter().find(|result| **result != self.result);
        Ok((execution, difference.or_else(|| other.map(|other| describe(&self.result, other)))))
    }
}

fn describe(expected: &Result<Report, String>, found: &Result<Report, String>) -> String {
    let pairs = expected.iter().zip(found).flat_map(|(a, b)| a.statistics.iter().zip(&b.statistics));
    let [expected, found] = match pairs.into_iter().find(|(a, b)| a != b) {
        Some((a, b)) => {
            [a, b].map(|(name, summary)| format!("{name} has count {} and mean {}", summary.count(), summary.mean()))
        }
        None => [expected, found].map(|result| {
            result.as_ref().map_or_else(String::clone, |report| {
                format!("digest {:016x}, end time {}", report.digest, report.end_time)
            })
        }),
    };
    format!("the traces agree, but the results differ\n  event-list: {expected}\n  this run:   {found}")
}
