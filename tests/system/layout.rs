//! Imports run one way: no crate has a cycle among its top-level modules, each of which is a file or a folder of `src/`.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use crate::support::path;

type Imports = BTreeMap<String, BTreeSet<String>>;

/// Every Rust file at or under `place`.
fn files(place: &Path) -> Vec<PathBuf> {
    match place.read_dir() {
        Ok(entries) => entries.flat_map(|entry| files(&entry.unwrap().path())).collect(),
        Err(_) => place.extension().filter(|extension| *extension == "rs").map(|_| place.into()).into_iter().collect(),
    }
}

/// A file's code, without comments or tests.
fn code(file: &Path) -> String {
    let text = std::fs::read_to_string(file).unwrap();
    let lines = text.lines().take_while(|line| *line != "#[cfg(test)]");
    lines.filter(|line| !line.trim_start().starts_with("//")).collect::<Vec<_>>().join("\n")
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_alphanumeric() && c != '_').filter(|word| !word.is_empty())
}

/// The first name of each path that follows `root` in `code`, as `a` and `B` in `crate::{a::c, B}`.
fn names_after<'a>(root: &str, code: &'a str) -> Vec<&'a str> {
    let paths = code.split(root).skip(1).flat_map(|rest| match rest.strip_prefix('{') {
        Some(group) => group.split(';').next().unwrap().split(',').collect(),
        None => vec![rest],
    });
    paths.filter_map(|path| words(path).next()).collect()
}

/// What each top-level module of the crate with these `sources` imports, directly or by a re-export at the root.
fn imports(sources: &Path) -> Imports {
    let places: Vec<PathBuf> = sources.read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
    let name = |place: &Path| place.file_stem().unwrap().to_string_lossy().into_owned();
    let mut homes: BTreeMap<String, String> = places.iter().map(|place| (name(place), name(place))).collect();
    for re_export in code(&sources.join("lib.rs")).split("use ").skip(1) {
        let mut names = words(re_export.split(';').next().unwrap()).filter(|word| *word != "self");
        if let Some(home) = names.next().and_then(|module| homes.get(module)).cloned() {
            names.for_each(|name| _ = homes.entry(name.into()).or_insert(home.clone()));
        }
    }
    let of_module = |place: &PathBuf| {
        let mut used = BTreeSet::new();
        for file in files(place) {
            let (code, is_top) = (code(&file), file == *place || file == place.join("mod.rs"));
            let names =
                [names_after("crate::", &code), if is_top { names_after("super::", &code) } else { Vec::new() }];
            used.extend(names.concat().into_iter().filter_map(|name| homes.get(name).cloned()));
        }
        used.remove(&name(place));
        (name(place), used)
    };
    places.iter().filter(|place| name(place) != "lib").map(of_module).collect()
}

/// The modules that are on a cycle or lead to one.
fn tangled(mut imports: Imports) -> Vec<String> {
    while let Some((free, _)) = imports.iter().find(|(_, used)| used.iter().all(|used| !imports.contains_key(used))) {
        imports.remove(&free.clone());
    }
    imports.into_keys().collect()
}

#[test]
fn no_crate_has_an_import_cycle() {
    let folders = path("").read_dir().unwrap().map(|entry| entry.unwrap().path()).chain([path("")]);
    let crates: Vec<PathBuf> =
        folders.map(|folder| folder.join("src")).filter(|src| src.join("lib.rs").exists()).collect();
    assert!(crates.contains(&path("devs/src")) && imports(&path("devs/src"))["kernel"].contains("structure"));
    for sources in crates {
        assert_eq!(tangled(imports(&sources)), [""; 0], "in {}", sources.display());
    }
}

#[test]
fn a_cycle_is_found_through_a_re_export_and_a_group_of_imports() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::create_dir(folder.path().join("b")).unwrap();
    let sources = [
        ("lib.rs", "pub use a::{Apple, Axe};"),
        ("a.rs", "use super::b::Ball;"),
        ("b/inner.rs", "use crate::{c::Cat, Axe};"),
        ("c.rs", "// use crate::a;"),
    ];
    sources.iter().for_each(|(name, text)| std::fs::write(folder.path().join(name), text).unwrap());
    assert_eq!(tangled(imports(folder.path())), ["a", "b"]);
}
