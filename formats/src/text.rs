//! Text files as people save them: UTF-8 or UTF-16 with or without a byte-order mark, Windows-1252,
//! and any line ending. Every file that `devs-run` reads comes through here.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use devs_core::Limits;
use devs_core::settings::past_limit;
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::error::LoadError;

/// The decoded text of the file at `path`.
pub fn read(path: &Path, limits: &Limits) -> Result<String, LoadError> {
    let refuse = |reason: String| LoadError::new(format!("cannot read {}: {reason}", path.display()));
    let too_large = || refuse(format!("it is too large: {}", past_limit("file_size", limits.file_size)));
    let file = File::open(path).map_err(|error| refuse(error.to_string()))?;
    if file.metadata().is_ok_and(|about| about.is_file() && about.len() > limits.file_size) {
        return Err(too_large());
    }
    // A pipe does not tell its size, so the read is bounded too.
    let mut bytes = Vec::new();
    file.take(limits.file_size.saturating_add(1)).read_to_end(&mut bytes).map_err(|error| refuse(error.to_string()))?;
    if bytes.len() as u64 > limits.file_size {
        return Err(too_large());
    }
    decode(&bytes).map_err(refuse)
}

/// `bytes` as text whose lines end in `\n`.
pub fn decode(bytes: &[u8]) -> Result<String, String> {
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or_else(|| (unmarked(bytes), 0));
    if encoding == WINDOWS_1252
        && let Some(line) = bytes.split(|byte| *byte == b'\n').position(is_not_western)
    {
        return Err(format!("line {} is in an unknown encoding, or a mix of two; save the file as UTF-8", line + 1));
    }
    let Some(text) = encoding.decode_without_bom_handling_and_without_replacement(&bytes[mark..]) else {
        return Err(format!("it starts as {} but does not go on so; save it as UTF-8", encoding.name()));
    };
    if text.contains('\0') {
        return Err("it is not text in UTF-8, UTF-16 or Windows-1252".into());
    }
    Ok(tidy(&text))
}

/// Drops a byte-order mark and the end-of-file mark of DOS, and unifies line endings.
pub fn tidy(text: &str) -> String {
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
    if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text.to_owned() }
}

/// Guesses the encoding of a file with no byte-order mark. Our formats are mostly ASCII, which in UTF-16 leaves every
/// other byte zero.
fn unmarked(bytes: &[u8]) -> &'static Encoding {
    let head = &bytes[..bytes.len().min(1024)];
    let zeros = |first| head.iter().skip(first).step_by(2).filter(|byte| **byte == 0).count();
    if zeros(1) > head.len() / 4 {
        UTF_16LE
    } else if zeros(0) > head.len() / 4 {
        UTF_16BE
    } else if str::from_utf8(bytes).is_ok() {
        UTF_8
    } else {
        WINDOWS_1252
    }
}

/// Whether a line would be garbled as Windows-1252: it has a whole word outside ASCII, or some UTF-8. Comments are
/// ignored, since garbling does no harm there.
fn is_not_western(line: &[u8]) -> bool {
    let comment = (0..line.len()).find(|at| line[*at] == b'#' || line[*at..].starts_with(b"//"));
    let line = &line[..comment.unwrap_or(line.len())];
    line.split(u8::is_ascii).any(|run| run.len() > 3 || !run.is_empty() && str::from_utf8(run).is_ok())
}

/// Whether `text` is a web page, as a failed download leaves behind.
pub(crate) fn is_web_page(text: &str) -> bool {
    let head = text.trim_start().chars().take(16).collect::<String>().to_ascii_lowercase();
    ["<!doctype", "<html", "<head", "<?xml"].iter().any(|start| head.starts_with(start))
}
