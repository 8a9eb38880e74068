//! Files on disk: their settings, includes and encodings.

use std::fs;

use devs_core::{Limits, Model, Semantics, Time};
use devs_formats::LoadError;
use devs_language::Loader;

use crate::support::*;

/// Writes the files, and loads the first.
fn load_files(loader: &Loader, files: &[(&str, &[u8])]) -> Result<Model, LoadError> {
    let folder = tempfile::tempdir().unwrap();
    fs::create_dir(folder.path().join("lib")).unwrap();
    files.iter().for_each(|(name, bytes)| fs::write(folder.path().join(name), bytes).unwrap());
    loader.load(folder.path().join(files[0].0))
}

#[test]
fn the_files_settings_reach_the_model() {
    let text = r#"#![enable(implicit_some)]
        Model(version: 1, semantics: Classic /* ties */, until: Some(12345678901.123456789), seed: 18446744073709551615,
              include: None, top: A, define: {A: Atomic}) // the end"#;
    let settings = Loader::new().load_str("m.ron", text).unwrap().settings;
    assert_eq!((settings.semantics, settings.seed), (Semantics::Classic, u64::MAX));
    assert_eq!(settings.until, Some(Time::from_ticks(12_345_678_901_123_456_789)));
}

const DIAMOND: [(&str, &[u8]); 4] = [
    ("m.ron", br#"Model(include: ["lib/a.ron", "lib/b.ron"], top: "T", define: {"T": Coupled(components: {"a": A, "c": C})})"#),
    ("lib/a.ron", br#"Model(until: 5, include: ["c.ron"], define: {"A": Coupled(components: {"c": C})})"#),
    ("lib/b.ron", br#"Model(include: ["../lib/c.ron"])"#),
    ("lib/c.ron", br#"Model(top: "C", define: {"C": Atomic()})"#),
];

#[test]
fn includes_are_relative_to_their_file_and_count_once() {
    let model = load_files(&Loader::new(), &DIAMOND).unwrap();
    assert_eq!((model.component_count(), model.settings.until), (2, None));
}

#[test]
fn bad_includes_are_refused() {
    let error = |other: &[u8]| {
        let main = br#"Model(include: ["a.ron"], top: "A", define: {"A": Atomic()})"#;
        load_files(&Loader::new(), &[("m.ron", main), ("a.ron", other)]).unwrap_err()
    };
    assert_says(error(br#"Model(include: ["m.ron"])"#), "the includes form a cycle");
    assert_says(error(br#"Model(include: ["none.ron"])"#), "a.ron:1:17");
    assert_says(error(br#"Model(include: ["lib"])"#), "not an ordinary file");
    assert_says(error(br#"Model(define: {"A": Atomic()})"#), "`A` is already defined at");
}

#[test]
fn the_limits_on_files_are_kept() {
    let error = |change: fn(&mut Limits)| {
        let mut limits = Limits::default();
        change(&mut limits);
        load_files(&Loader::new().limits(limits), &DIAMOND).unwrap_err()
    };
    assert_says(error(|limits| limits.includes = 2), "the limit `includes` is 2");
    assert_says(error(|limits| limits.file_size = 50), "the limit `file_size` is 50");
}

#[test]
fn every_common_encoding_and_line_ending_gives_the_same_model() {
    let text = file(&starting("// a comment\npost(out, 'é€', 0);"));
    let utf16 = |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect::<Vec<u8>>();
    let marked = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    let windows: Vec<u8> = text.chars().map(|c| if c == '€' { 0x80 } else { c as u8 }).collect();
    let old_mac = text.replace('\n', "\r").into_bytes();
    let wide = [utf16(&marked, u16::to_le_bytes), utf16(&marked, u16::to_be_bytes), utf16(&text, u16::to_le_bytes)];
    for bytes in [marked.into_bytes(), windows, old_mac].iter().chain(&wide) {
        assert_eq!(outputs(&load_files(&Loader::new(), &[("m.ron", bytes)]).unwrap(), ""), ["0,out,é€"]);
    }
}

#[test]
fn another_code_page_is_refused_except_in_a_comment() {
    let load = |line: &[u8]| {
        let text = [b"Model(top: A, define: {A: Atomic(\n", line, b"\n)})"].concat();
        load_files(&Loader::new(), &[("m.ron", &text)])
    };
    assert_says(load(b"start: \"fail('\xd2\xe8\xf0\xe8');\"").unwrap_err(), "line 2 is in an unknown encoding");
    assert_says(load(b"start: \"fail('\xc3\xa9 \xe9');\"").unwrap_err(), "or a mix of two");
    load(b"// \xd2\xe8\xf0\xe8").unwrap();
}

#[test]
fn what_is_not_text_is_refused_as_such() {
    assert_says(
        load_files(&Loader::new(), &[("m.ron", b"PK\x03\x04\x14\0\x06\x01\x08\x01")]).unwrap_err(),
        "it is not text",
    );
    assert_says(Loader::new().load("no-such-file.ron").unwrap_err(), "cannot read no-such-file.ron");
}
