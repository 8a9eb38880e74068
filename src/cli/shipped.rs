//! `devs-run new` and `devs-run specs`: the files that the program carries with it. Neither changes an existing file.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;

use devs_formats::text::tidy;
use include_dir::{Dir, DirEntry, include_dir};

use super::summary::count;
use super::{Exit, say};

static SPECS: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/specs");
const STARTER: &str = include_str!("../../specs/starter.ron");

fn create(path: &Path, contents: &[u8]) -> Result<(), Exit> {
    let write = || -> io::Result<()> {
        path.parent().map(fs::create_dir_all).transpose()?;
        File::create_new(path)?.write_all(contents).inspect_err(|_| _ = fs::remove_file(path))
    };
    write().map_err(|error| Exit::Refused(format!("cannot write {}: {error}", path.display())))
}

pub(super) fn new(path: &Path) -> Result<(), Exit> {
    if path == Path::new("-") {
        return say(&tidy(STARTER));
    } else if path.exists() {
        return Err(Exit::Refused(format!("{} exists already: give another name", path.display())));
    }
    create(path, tidy(STARTER).as_bytes())?;
    say(&format!("Wrote {0}. Run it with `devs-run {0}`.\n", path.display()))
}

pub(super) fn specs(folder: &Path) -> Result<(), Exit> {
    let (mut waiting, mut missing) = (Vec::from_iter(SPECS.entries()), Vec::new());
    while let Some(entry) = waiting.pop() {
        let path = folder.join(entry.path());
        match entry {
            DirEntry::Dir(inner) => waiting.extend(inner.entries()),
            DirEntry::File(file) => {
                // The files are the same whatever line endings the checkout had.
                let text = tidy(&String::from_utf8_lossy(file.contents()));
                if !path.exists() {
                    missing.push((path, text));
                } else if !fs::read_to_string(&path).is_ok_and(|found| tidy(&found) == text) {
                    return Err(Exit::Refused(format!("{} exists, and differs: give another folder", path.display())));
                }
            }
        }
    }
    missing.iter().try_for_each(|(path, text)| create(path, text.as_bytes()))?;
    let (files, example) = (count(missing.len() as u64, "file"), folder.join("gpt.ron"));
    say(&format!("Wrote {files} to {}. Try `devs-run {}`.\n", folder.display(), example.display()))
}
