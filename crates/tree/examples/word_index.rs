//! Indexes the words of some files, and answers a prefix query while the index is being built.
//!
//! ```sh
//! cargo run --release -p cas-tree --example word_index -- lock docs/*.md
//! ```
//!
//! With no arguments it indexes its own source.

use std::ops::Bound::{Included, Unbounded};
use std::process::ExitCode;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;
use std::{env, fs, thread};

use cas_tree::TreeMap;

/// How often each word has been seen.
type Index = TreeMap<String, AtomicUsize>;

fn words(text: &str) -> impl Iterator<Item = String> {
    let words = text.split(|letter: char| !letter.is_alphanumeric());
    words.filter(|word| !word.is_empty()).map(str::to_lowercase)
}

/// The words that start with `prefix`, in order, with their counts so far. It holds up no writer.
fn complete(index: &Index, prefix: &str) -> Vec<(String, usize)> {
    index
        .range::<str, _>((Included(prefix), Unbounded))
        .take_while(|entry| entry.key().starts_with(prefix))
        .map(|entry| (entry.key().clone(), entry.value().load(Relaxed)))
        .collect()
}

fn main() -> ExitCode {
    let mut arguments = env::args_os().skip(1);
    let prefix = arguments
        .next()
        .unwrap_or("in".into())
        .to_string_lossy()
        .to_lowercase();
    let mut texts = Vec::new();
    for path in arguments {
        match fs::read(&path) {
            Ok(bytes) => texts.push(String::from_utf8_lossy(&bytes).into_owned()),
            Err(error) => {
                eprintln!("{}: {error}", path.display());
                return ExitCode::FAILURE;
            }
        }
    }
    if texts.is_empty() {
        texts.push(include_str!("word_index.rs").to_owned());
    }
    let lines: Vec<_> = texts.iter().flat_map(|text| text.lines()).collect();

    let index = Index::new();
    let threads = thread::available_parallelism().map_or(2, usize::from);
    thread::scope(|scope| {
        let add = |lines: &[&str]| {
            for word in lines.iter().flat_map(|line| words(line)) {
                let entry = index.get_or_insert_with(word, AtomicUsize::default);
                entry.value().fetch_add(1, Relaxed);
            }
        };
        let shares = lines.chunks(lines.len().div_ceil(threads).max(1));
        let writers: Vec<_> = shares
            .map(|share| scope.spawn(move || add(share)))
            .collect();
        while !writers.iter().all(|writer| writer.is_finished()) {
            let found = complete(&index, &prefix).len();
            eprintln!(
                "so far {found} of {} words start with {prefix:?}",
                index.len()
            );
            thread::sleep(Duration::from_millis(20));
        }
    });

    let found = complete(&index, &prefix);
    for (word, count) in &found {
        println!("{count:7} {word}");
    }
    let matches = lines
        .iter()
        .flat_map(|line| words(line))
        .filter(|word| word.starts_with(&prefix));
    assert_eq!(
        found.iter().map(|(_, count)| count).sum::<usize>(),
        matches.count()
    );
    ExitCode::SUCCESS
}
