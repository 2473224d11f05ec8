//! Prints the Adler-32 checksum of each file, with read buffers from a pool on `Stack`.
//!
//! A stack suits a pool: the buffer that came back last is the likeliest to be in the cache, and a
//! thread that is preempted while it takes one holds up nobody.

use std::fs::File;
use std::io::{self, ErrorKind, Read, Write};
use std::num::NonZero;
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::{env, mem, thread};

use cas_stack::Stack;

const BUFFER_BYTES: usize = 256 << 10;

/// Makes a buffer only when none is idle, so it never has more than were in use at once.
#[derive(Default)]
struct Pool {
    idle: Stack<Vec<u8>>,
    made: AtomicUsize,
}

/// A buffer that goes back to its pool when it is dropped, after an error or a panic too.
struct Lease<'a> {
    pool: &'a Pool,
    bytes: Vec<u8>,
}

impl Pool {
    fn lease(&self) -> Lease<'_> {
        let bytes = self.idle.pop().unwrap_or_else(|| {
            self.made.fetch_add(1, Relaxed);
            vec![0; BUFFER_BYTES]
        });
        Lease { pool: self, bytes }
    }
}

impl Drop for Lease<'_> {
    fn drop(&mut self) {
        self.pool.idle.push(mem::take(&mut self.bytes));
    }
}

fn adler32(pool: &Pool, mut input: impl Read) -> io::Result<u32> {
    const MODULUS: u64 = 65_521;
    let mut buffer = pool.lease();
    let (mut low, mut high) = (1, 0);
    loop {
        let len = match input.read(&mut buffer.bytes) {
            Ok(0) => return Ok((high << 16 | low) as u32),
            Err(error) if error.kind() == ErrorKind::Interrupted => continue,
            other => other?,
        };
        // One buffer is far too short to overflow the sums.
        for &byte in &buffer.bytes[..len] {
            low += u64::from(byte);
            high += low;
        }
        (low, high) = (low % MODULUS, high % MODULUS);
    }
}

/// Each file's checksum, in the order of `paths`, from a thread for each core.
fn checksum_all(pool: &Pool, paths: &[PathBuf]) -> Vec<io::Result<u32>> {
    let jobs: Stack<usize> = (0..paths.len()).rev().collect();
    let done = Stack::new();
    thread::scope(|scope| {
        for _ in 0..thread::available_parallelism().map_or(1, NonZero::get) {
            scope.spawn(|| {
                while let Some(job) = jobs.pop() {
                    let file = File::open(&paths[job]);
                    done.push((job, file.and_then(|file| adler32(pool, file))));
                }
            });
        }
    });
    let mut sums: Vec<(usize, io::Result<u32>)> = done.into_iter().collect();
    sums.sort_by_key(|(job, _)| *job);
    sums.into_iter().map(|(_, sum)| sum).collect()
}

fn main() -> ExitCode {
    let paths: Vec<PathBuf> = env::args_os().skip(1).map(PathBuf::from).collect();
    if paths.is_empty() {
        eprintln!("usage: buffer_pool FILE...");
        return ExitCode::from(2);
    }
    let pool: Pool = Pool::default();
    let mut code = ExitCode::SUCCESS;
    for (path, sum) in paths.iter().zip(checksum_all(&pool, &paths)) {
        match sum.map(|sum| writeln!(io::stdout(), "{sum:08x}  {}", path.display())) {
            Ok(Ok(())) => {}
            Ok(Err(error)) => {
                eprintln!("buffer_pool: cannot write the output: {error}");
                return ExitCode::FAILURE;
            }
            Err(error) => {
                eprintln!("buffer_pool: {}: {error}", path.display());
                code = ExitCode::FAILURE;
            }
        }
    }
    let buffers = pool.made.load(Relaxed);
    eprintln!("files: {}, buffers made: {buffers}", paths.len());
    code
}

#[cfg(not(loom))]
#[test]
fn threads_get_right_sums_from_few_buffers() {
    let pool = Pool::default();
    cas_testkit::together(3, |_| {
        for _ in 0..100 {
            assert_eq!(adler32(&pool, &b"Wikipedia"[..]).unwrap(), 0x11E6_0398);
        }
    });
    assert!((1..=3).contains(&pool.made.load(Relaxed)));
    let sums = checksum_all(&pool, &["no such file".into(), "Cargo.toml".into()]);
    assert!(sums[0].is_err() && sums[1].is_ok());
}
