//! The `histcheck` command: arguments in, library calls, output.

mod exit;
mod files;
#[cfg(target_os = "linux")]
mod heap;
mod list;
mod models;
mod objects;
mod options;
mod section;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use exit::{CommandResult, Status};

/// Tells whether a concurrent object is correct.
#[derive(Parser)]
#[command(name = "histcheck", version, after_help = AFTER_HELP)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

const AFTER_HELP: &str = "\
Examples:
  histcheck stress treiber --threads 4 --ops 1000000
  histcheck explore treiber-aba --html aba.html
  histcheck check history.jsonl -c all
  histcheck check store/ --spec register --independent

Exit codes:
  0  everything holds       2  bad usage or unreadable input
  1  something is violated  3  unknown: a budget ran out";

#[derive(Subcommand)]
enum Command {
    #[command(flatten)]
    Files(files::FileCommand),
    #[command(flatten)]
    Objects(objects::ObjectCommand),
    #[command(flatten)]
    Models(models::ModelCommand),
    /// List the specifications, formats, objects and models
    List,
    /// Print a completion script for a shell
    #[command(after_help = "Example:\n  source <(histcheck completions bash)")]
    Completions { shell: clap_complete::Shell },
}

fn main() -> ExitCode {
    exit::code(match Arguments::parse().command {
        Command::Files(command) => command.run(),
        Command::Objects(command) => command.run(),
        Command::Models(command) => command.run(),
        Command::List => list::run(),
        Command::Completions { shell } => completions(shell),
    })
}

fn completions(shell: clap_complete::Shell) -> CommandResult {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "histcheck", &mut script);
    exit::print(&String::from_utf8_lossy(&script))?;
    Ok(Status::Holds)
}
