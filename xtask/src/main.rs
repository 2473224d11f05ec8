//! The project's commands: verify, check and bench.

mod bench;
mod verify;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

/// The project's commands.
#[derive(Debug, Parser)]
#[command(bin_name = "cargo xtask")]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Debug, Subcommand)]
enum Command {
    /// Measure each structure beside its rivals, and write a report
    Bench(bench::Args),
    /// Check every guarantee: tests, loom, histories, progress and mutants
    Verify(verify::Args),
    /// Decide whether recorded histories are linearizable
    Check(cas_check::cli::Args),
}

fn main() -> ExitCode {
    let outcome = match Cli::parse().command {
        Command::Bench(args) => bench::run(&args),
        Command::Verify(args) => verify::run(&args),
        Command::Check(args) => Ok(cas_check::cli::run(&args)),
    };
    outcome.unwrap_or_else(|error| {
        eprintln!("error: {error:#}");
        ExitCode::from(2)
    })
}
