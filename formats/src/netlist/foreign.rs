//! Circuits in formats that are not read. A file that fails to load is looked at here, so that the error can name its
//! format and the commands that make a `.bench` netlist of it.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use crate::error::LoadError;
use crate::text;

/// How much of a file is looked at: enough to get past a licence.
const HEAD_BYTES: u64 = 1 << 16;

/// What opens and what closes a comment or an attribute, in any of the formats.
const COMMENTS: [(&str, &str); 4] = [("//", "\n"), ("#", "\n"), ("/*", "*/"), ("(*", "*)")];

#[derive(Clone, Copy, PartialEq, Eq)]
enum Format {
    Verilog,
    Aiger,
    Blif,
    Edif,
    Bench,
}

fn after_comments(text: &str) -> &str {
    let mut rest = text.trim_start();
    while let Some((inside, close)) = COMMENTS.iter().find_map(|(open, close)| Some((rest.strip_prefix(open)?, close)))
    {
        rest = inside.split_once(close).map_or("", |(_, after)| after.trim_start());
    }
    rest
}

/// The format that the first words of a file show, or else its extension.
fn recognise(head: &str, extension: &str) -> Option<Format> {
    let text = after_comments(head);
    let mut words = text.split(|c: char| c.is_whitespace() || c == '(').filter(|word| !word.is_empty());
    let (first, second) = (words.next().unwrap_or("").to_ascii_lowercase(), words.next().unwrap_or(""));
    match (&*first, extension) {
        ("model", _) => None,
        ("module" | "primitive", _) if !second.starts_with('=') => Some(Format::Verilog),
        ("`timescale" | "`include" | "`define" | "`ifdef" | "`ifndef" | "`default_nettype", _) => Some(Format::Verilog),
        ("aag" | "aig", _) if second.parse::<u64>().is_ok() => Some(Format::Aiger),
        (".model" | ".inputs" | ".outputs", _) => Some(Format::Blif),
        ("edif", _) if text.starts_with('(') => Some(Format::Edif),
        ("input" | "output", _) if second.contains(')') || text[first.len()..].trim_start().starts_with('(') => {
            Some(Format::Bench).filter(|_| extension != "bench")
        }
        (_, "v" | "sv") => Some(Format::Verilog),
        (_, "aag" | "aig") => Some(Format::Aiger),
        (_, "blif") => Some(Format::Blif),
        (_, "edif" | "edf" | "edn") => Some(Format::Edif),
        _ => None,
    }
}

/// The commands that write `stem.bench` from `source`. ABC's `zero` keeps the initial values, which its `.bench` files
/// cannot hold, by inverting the flip-flops that start at 1.
fn commands(reader: &str, source: &str, stem: &str) -> String {
    format!(
        "\n  yosys -q -p \"{reader} {source}; synth -flatten -auto-top; async2sync; dffunmap; write_blif {stem}.tmp.blif\"\
         \n  yosys-abc -q \"read_blif {stem}.tmp.blif; strash; zero; write_bench {stem}.bench\""
    )
}

/// The error for `text`, said to be in the file `path`, if it is a circuit in another format.
pub fn foreign_text(path: &Path, text: &str) -> Option<LoadError> {
    let extension = path.extension().unwrap_or_default().to_string_lossy().to_ascii_lowercase();
    let format = recognise(text.trim_start_matches('\u{feff}'), &extension)?;
    let name = path.display().to_string();
    let (called, reader, usual) = match format {
        Format::Verilog if extension == "sv" => ("Verilog", "read_verilog -sv", "sv"),
        Format::Verilog => ("Verilog", "read_verilog", "v"),
        Format::Aiger => ("AIGER", "read_aiger", "aig"),
        Format::Blif => ("BLIF", "read_blif", "blif"),
        Format::Edif => ("EDIF", "read_verilog", "v"),
        Format::Bench => {
            return Some(LoadError::new(format!(
                "{name} is a netlist, and is read as one only if its name ends in .bench"
            )));
        }
    };
    // A name goes into the commands only if the shell, Yosys and ABC all take it as one plain word, and the netlist
    // would not overwrite the file.
    let is_plain = name.chars().all(|c| c.is_alphanumeric() || "._-+/".contains(c)) && !name.starts_with(['-', '+']);
    let stand_in = format!("design.{usual}");
    let advice = if format == Format::Edif {
        "Yosys reads EDIF only with the commercial Verific front end. Have the tool that wrote the file export Verilog, \
         with the models of its cells, as design.v, and convert that with Yosys:"
            .to_owned()
            + &commands(reader, &stand_in, "design")
    } else if is_plain && extension != "bench" {
        "Convert it with Yosys:".to_owned() + &commands(reader, &name, &path.with_extension("").display().to_string())
    } else {
        format!("Copy it to {stand_in}, and convert that with Yosys:{}", commands(reader, &stand_in, "design"))
    };
    Some(LoadError::new(format!("{name} is {called}, but circuits are read only as .bench netlists. {advice}")))
}

/// The error for the file at `path`, if it is a circuit in another format. The file need not be text.
pub fn foreign_file(path: &Path) -> Option<LoadError> {
    // A pipe has been read already, and opening it again could wait for ever.
    let (file, mut head) = (path.is_file().then(|| File::open(path))?.ok()?, Vec::new());
    file.take(HEAD_BYTES).read_to_end(&mut head).ok()?;
    foreign_text(path, &text::decode(&head).unwrap_or_else(|_| String::from_utf8_lossy(&head).into_owned()))
}
