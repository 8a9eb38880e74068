//! What the tests share: models, the list of mappings, and runs with everything recorded.

use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use devs_run::{Architecture, Execution, Grain, Mapping, Model, Placement, Protocol, Report, Run, TraceFormat};

/// A path from the root of the repository.
pub fn path(relative: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(relative)
}

/// The text of a file of the repository, whatever line endings the checkout has.
pub fn stored(path: &Path) -> String {
    std::fs::read_to_string(path).unwrap().replace("\r\n", "\n")
}

pub fn load(relative: &str, parameters: &[(&str, &str)]) -> Model {
    let loader = parameters.iter().fold(devs_run::loader(), |loader, (name, value)| loader.set(name, value));
    loader.load(path(relative)).unwrap_or_else(|error| panic!("{error}"))
}

pub fn parse(text: &str) -> Model {
    devs_run::loader().load_str("test.ron", text).unwrap_or_else(|error| panic!("{error}"))
}

pub fn until(mut model: Model, time: &str) -> Model {
    model.settings.until = Some(time.parse().unwrap());
    model
}

/// The binary, run from the root of the repository.
pub fn command(arguments: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_devs-run"));
    command.args(arguments).current_dir(path(""));
    command
}

/// Its exit status, standard output and standard error.
pub fn devs_run(arguments: &[&str]) -> (i32, String, String) {
    let Output { status, stdout, stderr } = command(arguments).output().unwrap();
    (status.code().unwrap(), String::from_utf8(stdout).unwrap(), String::from_utf8(stderr).unwrap())
}

pub fn json(arguments: &[&str]) -> serde_json::Value {
    let (status, out, error) = devs_run(&[arguments, &["--json"]].concat());
    assert_eq!(status, 0, "{error}");
    serde_json::from_str(&out).unwrap()
}

/// All that must be identical between mappings.
#[derive(Debug, PartialEq)]
pub struct Seen {
    pub result: Result<Report, String>,
    pub trace: String,
    pub outputs: String,
}

pub fn observe(run: Run, format: TraceFormat) -> Seen {
    let (mut trace, mut outputs) = (Vec::new(), Vec::new());
    let result = run.trace(format, &mut trace).outputs(&mut outputs).execute();
    let result = result.map(|results| results.report).map_err(|error| error.to_string());
    Seen { result, trace: String::from_utf8(trace).unwrap(), outputs: String::from_utf8(outputs).unwrap() }
}

pub fn execution(model: &Model, mapping: Mapping) -> Execution {
    Run::new(model).mapping(mapping).execute().unwrap().execution
}

pub fn emulated(protocol: Protocol, processors: usize) -> Mapping {
    Mapping::new().protocol(protocol).processors(processors).emulate(true)
}

/// Every protocol at both grains, live and emulated, with the architectures taken in turn. Components are dealt
/// out in turn, so that neighbours are parted.
pub fn every_protocol() -> Vec<Mapping> {
    let mut mappings = vec![Mapping::new()];
    for (turn, &protocol) in Protocol::ALL.iter().enumerate().filter(|(_, protocol)| **protocol != Protocol::EventList)
    {
        let ways = [
            (Grain::Processor, false, 2),
            (Grain::Component, false, 3),
            (Grain::Processor, true, 8),
            (Grain::Component, true, 2),
        ];
        for (way, (grain, emulate, processors)) in ways.into_iter().enumerate() {
            let architecture =
                [Architecture::Channels, Architecture::Hep, Architecture::Hm2a, Architecture::Vme][(turn + way) % 4];
            let mapping = Mapping::new().protocol(protocol).architecture(architecture).processors(processors);
            mappings.push(mapping.grain(grain).emulate(emulate).placement(Placement::RoundRobin));
        }
    }
    mappings
}

/// The run on the event list, once every protocol has been seen to give the same.
pub fn on_every_protocol<'a>(run: impl Fn() -> Run<'a>) -> Seen {
    let expected = observe(run(), TraceFormat::Csv);
    for mapping in every_protocol() {
        assert_eq!(observe(run().mapping(mapping.clone()), TraceFormat::Csv), expected, "{}", mapping.to_ron());
    }
    expected
}
