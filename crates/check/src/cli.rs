//! The `cas-check` command, which `cargo xtask check` runs too. This is no stable interface.

use std::collections::HashSet;
use std::ffi::OsString;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Duration;

use crate::file::{self, Initial};
use crate::{Budget, Verdict, report};

/// Decide whether recorded histories are linearizable
#[derive(Debug, clap::Args)]
#[command(after_help = format!(
    "Exits 0 if every history is linearizable, 1 if one is not, and otherwise 2 if one is\n\
     undecided or unreadable. A file may hold {} MiB, and a record may nest {} deep.\n\
     The project's docs/histories.md gives the formats.",
    file::SIZE_LIMIT >> 20,
    file::NESTING_LIMIT
))]
pub struct Args {
    /// History files: Jepsen's (EDN, JSON, history.txt, a run's log) or Violin's
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,

    /// How long to search each file before calling it undecided
    #[arg(long, value_name = "SECONDS", default_value_t = Budget::default().time().as_secs_f64(), value_parser = seconds)]
    time: f64,

    /// How much memory the search may use
    #[arg(long, value_name = "MIB", default_value_t = Budget::default().memory() >> 20)]
    memory: usize,

    /// What each register holds at the start, in EDN: 0, nil, '"text"' or :keyword
    #[arg(
        long,
        value_name = "VALUE",
        default_value = "nil",
        allow_negative_numbers = true
    )]
    initial: Initial,

    /// Draw each violation's timeline into this folder
    #[arg(long, value_name = "DIR")]
    svg: Option<PathBuf>,
}

fn seconds(text: &str) -> Result<f64, &'static str> {
    (text.parse().ok())
        .filter(|&seconds| Duration::try_from_secs_f64(seconds).is_ok())
        .ok_or("expected a number of seconds, such as 30 or 0.5")
}

/// Checks each file, and prints its verdict.
#[must_use]
pub fn run(args: &Args) -> ExitCode {
    let budget = Budget::new(
        Duration::from_secs_f64(args.time),
        args.memory.saturating_mul(1 << 20),
    );
    let (mut refuted, mut unsettled) = (false, false);
    let mut drawn = HashSet::new();
    for path in &args.files {
        let outcome = match file::read(path) {
            Ok(history) => history.with_initial(&args.initial).examine(budget),
            Err(error) => {
                eprintln!("{error}");
                unsettled = true;
                continue;
            }
        };
        let mut notes = Vec::from_iter(outcome.explanation);
        refuted |= outcome.verdict == Verdict::NotLinearizable;
        if outcome.verdict == Verdict::Undecided {
            unsettled = true;
            let (time, memory) = (args.time, args.memory);
            let note = format!(
                "the search ran out of its budget of {time} s and {memory} MiB: raise --time or --memory"
            );
            notes.insert(0, note);
        }
        if let Some((dir, timeline)) = args.svg.as_ref().zip(outcome.timeline) {
            let image = dir.join(image_name(path, &mut drawn));
            match report::write(dir, &image, &timeline) {
                Ok(()) => notes.push(format!("timeline: {}", image.display())),
                Err(error) => eprintln!("error: {error}"),
            }
        }
        // If the reader has left, as `head` does, the exit code still speaks for every file.
        if let Err(error) = print(path, outcome.verdict, &notes)
            && error.kind() != io::ErrorKind::BrokenPipe
        {
            eprintln!("error: cannot print the verdict: {error}");
            return ExitCode::from(2);
        }
    }
    ExitCode::from(match (refuted, unsettled) {
        (true, _) => 1,
        (false, true) => 2,
        (false, false) => 0,
    })
}

/// A name that is not `taken` yet. Every Jepsen run calls its file `history.edn`, so names do repeat.
fn image_name(history: &Path, taken: &mut HashSet<OsString>) -> OsString {
    let mut names = (1..).map(|number| {
        let mut name = history.file_stem().unwrap_or_default().to_owned();
        name.push(if number == 1 {
            ".svg".into()
        } else {
            format!("-{number}.svg")
        });
        name
    });
    // Some file systems ignore letter case.
    let free = names.find(|name| taken.insert(name.to_ascii_lowercase()));
    free.expect("the names never run out")
}

fn print(path: &Path, verdict: Verdict, notes: &[String]) -> io::Result<()> {
    let mut out = io::stdout().lock();
    writeln!(out, "{}: {verdict}", path.display())?;
    let mut lines = notes.iter().flat_map(|note| note.lines());
    lines.try_for_each(|line| writeln!(out, "    {line}"))
}
