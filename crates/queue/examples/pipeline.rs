//! A pipeline with back-pressure and a clean shutdown: lists the files under a directory, checksums
//! them on every core, and prints the results.
//!
//! ```text
//! cargo run --example pipeline -- DIRECTORY | head
//!
//! walker --paths--> workers --sums--> printer
//! ```
//!
//! The queues are bounded, so a slow reader of the output stalls the workers, which stall the
//! walker, and memory stays flat. Closing travels both ways. Forward: when a stage has finished, the
//! next drains its queue and finishes too. Backward: when the printer gives up, as under `head`,
//! each stage finds its output closed and stops.

use std::fs::{self, File};
use std::hash::{DefaultHasher, Hasher};
use std::io::{self, BufRead, BufReader, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::{env, thread};

use cas_queue::BoundedQueue;

const CAPACITY: usize = 16;

/// A path, with its checksum or the reason why it has none.
type Sum = (PathBuf, io::Result<u64>);

/// Closes a queue however a stage ends, so that even a panic leaves no other stage asleep.
struct Closing<'a, T>(&'a BoundedQueue<T>);

impl<T> Drop for Closing<'_, T> {
    fn drop(&mut self) {
        self.0.close();
    }
}

/// Queues each file under `root`, until there are no more or nobody wants them.
fn walk(root: &Path, paths: &BoundedQueue<PathBuf>, sums: &BoundedQueue<Sum>) {
    let mut directories = vec![root.to_owned()];
    while let Some(directory) = directories.pop() {
        let mut list = || -> io::Result<()> {
            for entry in fs::read_dir(&directory)? {
                let entry = entry?;
                let kind = entry.file_type()?;
                if kind.is_dir() {
                    directories.push(entry.path());
                } else if kind.is_file() && paths.put(entry.path()).is_err() {
                    directories.clear();
                    break;
                }
            }
            Ok(())
        };
        if let Err(error) = list()
            && sums.put((directory, Err(error))).is_err()
        {
            return;
        }
    }
}

fn checksum(path: &Path) -> io::Result<u64> {
    let mut file = BufReader::new(File::open(path)?);
    let mut hasher = DefaultHasher::new();
    while let block @ [_, ..] = file.fill_buf()? {
        let length = block.len();
        hasher.write(block);
        file.consume(length);
    }
    Ok(hasher.finish())
}

fn work(paths: &BoundedQueue<PathBuf>, sums: &BoundedQueue<Sum>) {
    // Only a stage that stops early closes `paths` here: otherwise the walker already has.
    let _upstream = Closing(paths);
    while let Some(path) = paths.take() {
        let sum = checksum(&path);
        if sums.put((path, sum)).is_err() {
            return;
        }
    }
}

/// Returns the number of paths that could not be read.
fn run(root: &Path, output: &mut impl Write) -> io::Result<usize> {
    let paths = BoundedQueue::new(CAPACITY);
    let sums = BoundedQueue::new(CAPACITY);
    let workers = thread::available_parallelism().map_or(1, usize::from);
    thread::scope(|scope| {
        scope.spawn(|| {
            // Dropped after the inner scope, so once the last worker has finished.
            let _downstream = Closing(&sums);
            thread::scope(|scope| {
                let _downstream = Closing(&paths);
                for _ in 0..workers {
                    scope.spawn(|| work(&paths, &sums));
                }
                walk(root, &paths, &sums);
            });
        });

        let _upstream = Closing(&sums);
        let mut failures = 0;
        while let Some((path, sum)) = sums.take() {
            match sum {
                Ok(sum) => writeln!(output, "{sum:016x}  {}", path.display())?,
                Err(error) => {
                    eprintln!("cannot read {}: {error}", path.display());
                    failures += 1;
                }
            }
        }
        Ok(failures)
    })
}

fn main() -> ExitCode {
    let root: PathBuf = env::args_os().nth(1).unwrap_or_else(|| ".".into()).into();
    match run(&root, &mut io::stdout().lock()) {
        Ok(0) => ExitCode::SUCCESS,
        Ok(_) => ExitCode::FAILURE,
        Err(error) if error.kind() == ErrorKind::BrokenPipe => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("cannot print: {error}");
            ExitCode::FAILURE
        }
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use std::collections::HashSet;

    use super::*;

    #[test]
    fn shuts_down_when_finished_when_the_output_fails_and_when_the_input_does() {
        cas_testkit::in_time(|| {
            let root = env::temp_dir().join(format!("cas-pipeline-{}", std::process::id()));
            fs::create_dir_all(root.join("inner")).unwrap();
            for index in 0..300 {
                let directory = root.join(["", "inner"][index % 2]);
                fs::write(directory.join(index.to_string()), (index % 7).to_string()).unwrap();
            }

            let mut output = Vec::new();
            assert_eq!(run(&root, &mut output).unwrap(), 0);
            let output = String::from_utf8(output).unwrap();
            let lines = output.lines().map(|line| line.split_once("  ").unwrap());
            let (sums, paths): (HashSet<_>, HashSet<_>) = lines.unzip();
            assert_eq!(
                (output.lines().count(), paths.len(), sums.len()),
                (300, 300, 7)
            );

            let error = run(&root, &mut &mut [0; 100][..]).unwrap_err();
            assert_eq!(error.kind(), ErrorKind::WriteZero);

            fs::remove_dir_all(&root).unwrap();
            assert_eq!(run(&root, &mut io::sink()).unwrap(), 1);
        });
    }
}
