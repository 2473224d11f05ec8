//! Counts newlines, words and bytes. Readers pass chunks through a `Queue` to workers.
//!
//! ```text
//! cargo run --release -p cas-queue --example word_count -- FILE...
//! ```
//!
//! A word is a run of bytes other than space, tab, newline, vertical tab, form feed and carriage
//! return. The last line of output is the three totals, over the files that could be read.

use std::fs::File;
use std::io::{self, Read, Write};
use std::num::NonZero;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::thread::{self, ScopedJoinHandle};
use std::time::Duration;

use cas_core::Backoff;
use cas_core::sync::atomic::AtomicBool;
use cas_core::sync::atomic::Ordering::{Acquire, Release};
use cas_queue::Queue;

const CHUNK_BYTES: usize = 128 << 10;
/// The queue is unbounded, so readers hold back once this many chunks are waiting.
const BACKLOG: usize = 64;

struct Chunk {
    bytes: Vec<u8>,
    /// Whether the byte before this chunk was part of a word.
    starts_in_word: bool,
}

/// Newlines, words and bytes.
type Counts = [u64; 3];

fn add(a: Counts, b: Counts) -> Counts {
    [a[0] + b[0], a[1] + b[1], a[2] + b[2]]
}

/// Unlike `u8::is_ascii_whitespace`, and like `wc`, this includes the vertical tab.
fn is_space(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t'..=b'\r')
}

fn count(chunk: &Chunk) -> Counts {
    let (mut newlines, mut words, mut in_word) = (0, 0, chunk.starts_in_word);
    for &byte in &chunk.bytes {
        newlines += u64::from(byte == b'\n');
        words += u64::from(!in_word & !is_space(byte));
        in_word = !is_space(byte);
    }
    [newlines, words, chunk.bytes.len() as u64]
}

/// `Queue` never sleeps, so a thread with nothing to do spins briefly and then naps.
fn idle(backoff: &mut Backoff) {
    if backoff.is_spent() {
        thread::sleep(Duration::from_micros(100));
    } else {
        backoff.spin();
    }
}

fn read(path: &Path, chunks: &Queue<Chunk>) -> io::Result<()> {
    let file = File::open(path)?;
    let mut starts_in_word = false;
    loop {
        let mut bytes = Vec::with_capacity(CHUNK_BYTES);
        (&file).take(CHUNK_BYTES as u64).read_to_end(&mut bytes)?;
        let Some(&last) = bytes.last() else {
            return Ok(());
        };
        let mut backoff = Backoff::new();
        while chunks.len() >= BACKLOG {
            idle(&mut backoff);
        }
        chunks.push(Chunk {
            bytes,
            starts_in_word,
        });
        starts_in_word = !is_space(last);
    }
}

fn reader(paths: &Queue<PathBuf>, chunks: &Queue<Chunk>, errors: &Queue<String>) {
    while let Some(path) = paths.pop() {
        if let Err(error) = read(&path, chunks) {
            errors.push(format!("{}: {error}", path.display()));
        }
    }
}

fn worker(chunks: &Queue<Chunk>, readers_done: &AtomicBool) -> Counts {
    let (mut total, mut backoff) = ([0; 3], Backoff::new());
    loop {
        // Acquire: pairs with the Release in `count_files`. Read first: an empty pop after it is final.
        let done = readers_done.load(Acquire);
        match chunks.pop() {
            Some(chunk) => (total, backoff) = (add(total, count(&chunk)), Backoff::new()),
            None if done => return total,
            None => idle(&mut backoff),
        }
    }
}

/// The totals, and a message for each file that could not be read.
pub(crate) fn count_files(paths: Queue<PathBuf>) -> (Counts, Queue<String>) {
    let errors = Queue::new();
    let threads = thread::available_parallelism()
        .map_or(2, NonZero::get)
        .max(2);
    let (chunks, readers_done): (Queue<Chunk>, AtomicBool) = Default::default();

    let total: Counts = thread::scope(|scope| {
        let workers: Vec<ScopedJoinHandle<'_, Counts>> = (0..threads)
            .map(|_| scope.spawn(|| worker(&chunks, &readers_done)))
            .collect();
        thread::scope(|readers| {
            for _ in 0..threads.min(4) {
                readers.spawn(|| reader(&paths, &chunks, &errors));
            }
        });
        // Release: pairs with the Acquire in `worker`, which then sees every push.
        readers_done.store(true, Release);
        let counts = workers
            .into_iter()
            .map(|worker| worker.join().expect("workers don't panic"));
        counts.fold([0; 3], add)
    });
    (total, errors)
}

fn main() -> ExitCode {
    let paths: Queue<PathBuf> = std::env::args_os().skip(1).map(PathBuf::from).collect();
    if paths.is_empty() {
        eprintln!("usage: word_count FILE...");
        return ExitCode::from(2);
    }
    let ([newlines, words, bytes], errors) = count_files(paths);
    let code = if errors.is_empty() {
        ExitCode::SUCCESS
    } else {
        ExitCode::FAILURE
    };
    errors
        .into_iter()
        .for_each(|error| eprintln!("word_count: {error}"));
    if let Err(error) = writeln!(io::stdout(), "{newlines} {words} {bytes}") {
        eprintln!("word_count: cannot write the totals: {error}");
        return ExitCode::FAILURE;
    }
    code
}
