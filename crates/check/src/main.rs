//! The `cas-check` command.

use std::process::ExitCode;

use cas_check::cli;
use clap::Parser;

/// Decide whether recorded histories are linearizable
#[derive(Parser)]
#[command(name = "cas-check", version)]
struct Command {
    #[command(flatten)]
    args: cli::Args,
}

fn main() -> ExitCode {
    cli::run(&Command::parse().args)
}
