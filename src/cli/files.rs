//! Output files. None is emptied until there is something to write to it, and none may be a model or another file
//! that the run reads.

use std::fs::{File, OpenOptions};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use same_file::is_same_file;

use super::Exit;

/// An output whose errors name it. `-` is standard output.
pub(super) struct OutputFile {
    path: PathBuf,
    file: Option<File>,
    state: State,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Existed,
    Created,
    Written,
}

impl Drop for OutputFile {
    fn drop(&mut self) {
        if self.state == State::Created {
            let _ = std::fs::remove_file(&self.path);
        }
    }
}

impl OutputFile {
    fn named<T>(&self, result: io::Result<T>) -> io::Result<T> {
        let name = if self.file.is_some() { &self.path } else { Path::new("standard output") };
        result.map_err(|error| io::Error::new(error.kind(), format!("cannot write {}: {error}", name.display())))
    }

    fn begin(&mut self) -> io::Result<()> {
        match (std::mem::replace(&mut self.state, State::Written), &self.file) {
            (State::Existed, Some(file)) if self.path.is_file() => self.named(file.set_len(0)),
            _ => Ok(()),
        }
    }

    pub fn write_whole(mut self, text: &str) -> Result<(), Exit> {
        self.write_all(text.as_bytes()).and_then(|()| self.flush()).map_err(|error| Exit::Refused(error.to_string()))
    }
}

impl Write for OutputFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.begin()?;
        let result = self.file.as_mut().map_or_else(|| io::stdout().write(bytes), |file| file.write(bytes));
        self.named(result)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.begin()?;
        let result = self.file.as_mut().map_or_else(|| io::stdout().flush(), File::flush);
        self.named(result)
    }
}

/// The extension of `path`, in lower case.
pub(super) fn extension(path: &Path) -> Option<String> {
    path.extension().map(|extension| extension.to_string_lossy().to_lowercase())
}

/// Opens the outputs that are asked for.
pub(super) fn create<const N: usize>(
    outputs: [Option<&Path>; N],
    inputs: &[PathBuf],
) -> Result<[Option<OutputFile>; N], Exit> {
    let refuse = |reason| Err(Exit::Refused(reason));
    let same = |a: &Path, b: &Path| a.is_file() && b.is_file() && is_same_file(a, b).unwrap_or(false);
    let mut files = [const { None }; N];
    for (at, path) in outputs.into_iter().enumerate().filter_map(|(at, path)| Some((at, path?))) {
        if let Some(input) = inputs.iter().find(|input| same(path, input)) {
            return refuse(format!("{} would overwrite {}, which this run reads", path.display(), input.display()));
        } else if let Some(ending @ ("ron" | "bench")) = extension(path).as_deref() {
            return refuse(format!(
                "{} is named like a model, and results are never written to a .{ending} file",
                path.display()
            ));
        } else if outputs[..at]
            .iter()
            .flatten()
            .any(|other| same(path, other) || (path == *other && path == Path::new("-")))
        {
            return refuse(format!("{} is named for two outputs", path.display()));
        }
        let existed = path.symlink_metadata().is_ok();
        let file =
            (path != Path::new("-")).then(|| OpenOptions::new().write(true).create(true).truncate(false).open(path));
        let file =
            file.transpose().map_err(|error| Exit::Refused(format!("cannot write {}: {error}", path.display())))?;
        let state = if file.is_some() && !existed { State::Created } else { State::Existed };
        files[at] = Some(OutputFile { path: path.into(), file, state });
    }
    Ok(files)
}
