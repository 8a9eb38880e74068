//! A study's folder, and the journal in it from which an interrupted study goes on.
//!
//! Each finished run adds a line, under a key made from all that its result depends on. So a changed model or
//! mapping is run again, and a line cut short by a crash is passed over.

use std::collections::HashMap;
use std::fs::{self, File, OpenOptions};
use std::io::Write;
use std::path::{Path, PathBuf};

use super::Measurement;

const JOURNAL: &str = "journal.jsonl";

pub(super) struct Folder {
    path: PathBuf,
    /// The files that the study reads.
    inputs: Vec<PathBuf>,
}

fn complaint(path: &Path, error: std::io::Error) -> String {
    format!("cannot write {}: {error}", path.display())
}

impl Folder {
    /// Opens or creates the folder. One that holds results but no journal was not written by a study, and is refused.
    pub fn open(path: &Path, inputs: &[PathBuf]) -> Result<Folder, String> {
        let foreign = ["index.html", "results.csv"]
            .into_iter()
            .find(|name| path.join(name).exists() && !path.join(JOURNAL).exists());
        if let Some(name) = foreign {
            return Err(format!(
                "{} is not from a study, and would be overwritten: use another --out",
                path.join(name).display()
            ));
        }
        fs::create_dir_all(path).map_err(|error| complaint(path, error))?;
        Ok(Folder { path: path.into(), inputs: inputs.iter().filter_map(|input| input.canonicalize().ok()).collect() })
    }

    /// Writes a file whole or not at all, and never over an input.
    pub fn write(&self, name: &str, text: &str) -> Result<(), String> {
        let (path, partial) = (self.path.join(name), self.path.join(format!("{name}.partial")));
        if path.canonicalize().is_ok_and(|path| self.inputs.contains(&path)) {
            let same = fs::read_to_string(&path).is_ok_and(|old| old == text);
            return if same {
                Ok(())
            } else {
                Err(format!("{} is read by this study, and would be overwritten: use another --out", path.display()))
            };
        }
        fs::write(&partial, text).and_then(|()| fs::rename(&partial, &path)).map_err(|error| complaint(&path, error))
    }
}

pub(super) struct Journal {
    path: PathBuf,
    file: File,
    pub earlier: HashMap<u64, Result<Measurement, String>>,
}

impl Journal {
    pub fn open(folder: &Folder) -> Result<Journal, String> {
        let path = folder.path.join(JOURNAL);
        let text = fs::read(&path).unwrap_or_default();
        let earlier = text.split(|byte| *byte == b'\n').filter_map(|line| serde_json::from_slice(line).ok()).collect();
        let mut file =
            OpenOptions::new().append(true).create(true).open(&path).map_err(|error| complaint(&path, error))?;
        if text.last().is_some_and(|last| *last != b'\n') {
            file.write_all(b"\n").map_err(|error| complaint(&path, error))?;
        }
        Ok(Journal { path, file, earlier })
    }

    pub fn add(&self, key: u64, result: &Result<Measurement, String>) -> Result<(), String> {
        let line = serde_json::to_string(&(key, result)).map_err(std::io::Error::other);
        line.and_then(|line| (&self.file).write_all((line + "\n").as_bytes()))
            .map_err(|error| complaint(&self.path, error))
    }
}
