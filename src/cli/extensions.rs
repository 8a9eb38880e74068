//! The format that a file's extension asks for. No file is written in one format under the name of another.

use std::path::Path;

use devs_core::trace::{OutputFormat, TableFormat};

use super::arguments::RunArguments;
use super::{Exit, files};

/// Extensions that name a format. Any other, such as `.txt` or `.dat`, gets the flag's usual format.
const NAMED_FORMATS: &str = "csv tsv tab json jsonl ndjson vcd html htm xml yaml yml toml md tex svg png jpg jpeg pdf \
    xls xlsx xlsm ods doc docx parquet arrow feather avro h5 hdf5 nc mat npy npz pkl pickle rds rdata db sqlite \
    fst ghw wlf fsdb gz bz2 xz zst zip tar";

/// The formats of `--output` and `--statistics`.
pub(super) struct Formats {
    pub output: OutputFormat,
    pub statistics: TableFormat,
}

impl Formats {
    /// Also refuses a `--report` or a `--log-messages` that is named for a format which it does not have.
    pub fn of(arguments: &RunArguments) -> Result<Formats, Exit> {
        let output = |extension: &str| match extension {
            "vcd" => Some(OutputFormat::Vcd),
            _ => table(extension).map(OutputFormat::Table),
        };
        let page = |extension: &str| matches!(extension, "html" | "htm").then_some(());
        choose("--report", arguments.report.as_deref(), ".html", page)?;
        choose("--log-messages", arguments.log_messages.as_deref(), ".txt or .log", |_| None::<()>)?;
        let output = choose("--output", arguments.output.as_deref(), ".csv, .tsv, .json, .jsonl or .vcd", output)?;
        let statistics = choose("--statistics", arguments.statistics.as_deref(), ".csv, .tsv, .json or .jsonl", table)?;
        Ok(Formats {
            output: output.unwrap_or(OutputFormat::Table(TableFormat::Csv)),
            statistics: statistics.unwrap_or(TableFormat::Csv),
        })
    }
}

fn table(extension: &str) -> Option<TableFormat> {
    match extension {
        "csv" => Some(TableFormat::Csv),
        "tsv" | "tab" => Some(TableFormat::Tsv),
        "json" => Some(TableFormat::Json),
        "jsonl" | "ndjson" => Some(TableFormat::Jsonl),
        _ => None,
    }
}

/// The format that `path` names among those of `flag`, or `None` if it names no format at all.
fn choose<T>(
    flag: &str,
    path: Option<&Path>,
    choices: &str,
    format: impl Fn(&str) -> Option<T>,
) -> Result<Option<T>, Exit> {
    let Some((path, extension)) = path.zip(path.and_then(files::extension)) else { return Ok(None) };
    match format(&extension) {
        None if NAMED_FORMATS.split_whitespace().any(|named| named == extension) => Err(Exit::Refused(format!(
            "{flag} {}: {flag} cannot write a .{extension} file; use {choices}",
            path.display()
        ))),
        found => Ok(found),
    }
}
