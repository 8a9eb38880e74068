//! The `devs-run` command.

#[cfg(target_os = "linux")]
mod pages;

#[cfg(target_os = "linux")]
#[global_allocator]
static ALLOCATOR: pages::HugePages = pages::HugePages;

fn main() -> std::process::ExitCode {
    devs_run::main_with([])
}
