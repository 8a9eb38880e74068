//! The `devs-run` command.

fn main() -> std::process::ExitCode {
    devs_run::main_with([])
}
