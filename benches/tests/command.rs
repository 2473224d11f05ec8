//! The program, as a user runs it.
#![cfg(not(loom))]

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;

/// Its ratios are 4, 1 and 0.5.
const MADE_UP: &str = include_str!("made-up-results.json");

/// A new folder that holds these files.
fn folder(name: &str, files: &[(&str, &str)]) -> PathBuf {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    let _ = fs::remove_dir_all(&folder);
    fs::create_dir_all(&folder).unwrap();
    for (name, text) in files {
        fs::write(folder.join(name), text).unwrap();
    }
    folder
}

/// Runs it, and returns all that it printed, with single spaces between words.
#[track_caller]
fn bench(folder: &Path, arguments: &str, exit_code: i32) -> String {
    let mut command = Command::new(env!("CARGO_BIN_EXE_cas-benches"));
    command.current_dir(folder).args(["--out", "."]);
    let output = command.args(arguments.split(' ')).output().unwrap();
    let printed = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    assert_eq!(output.status.code(), Some(exit_code), "{printed}");
    Vec::from_iter(printed.split_whitespace()).join(" ")
}

#[track_caller]
fn assert_has(text: &str, part: &str) {
    assert!(text.contains(part), "no `{part}` in: {text}");
}

#[test]
fn a_mistake_gets_the_valid_choices_and_runs_nothing() {
    let files = [
        ("new.json", r#"{"format_version": 2}"#),
        ("short.json", r#"{"format_version": 1}"#),
        ("empty.json", ""),
    ];
    let folder = folder("mistakes", &files);
    for (arguments, help) in [
        ("heap", "possible values: queue, "),
        ("--fast", "--baseline <FILE>"),
        ("--threads 0", "1..=1024"),
        ("queue --only Nothing", "crossbeam_queue::SegQueue"),
        ("queue --workload nothing", "ring/throughput/items"),
        ("--only rtrb --workload six", "none of those contenders"),
        ("--baseline absent.json", "absent.json"),
        ("--baseline new.json", "new.json: it has format version 2"),
        ("--from short.json", "damaged: missing field `machine`"),
        ("--from empty.json", "isn't a results.json"),
    ] {
        assert_has(&bench(&folder, arguments, 2), help);
    }
    assert_eq!(fs::read_dir(&folder).unwrap().count(), files.len());
}

#[test]
fn a_run_may_replace_its_own_baseline() {
    // No run comes near these ratios.
    let before = MADE_UP.replace("[10.0, 11.0, 10.0]", "[1e9, 1e9, 1e9]");
    let folder = folder("twice", &[("results.json", &before)]);
    let arguments = "queue --quick --threads 1,3 --workload queue/threads \
        --only Queue,Mutex<VecDeque> --baseline results.json";
    assert_has(&bench(&folder, arguments, 0), "beyond the noise: 1 of 1");
    let after = fs::read(folder.join("results.json")).unwrap();
    let after: Value = serde_json::from_slice(&after).unwrap();
    assert_eq!(after["sections"][0]["workloads"][1]["threads"], 3);
}

#[test]
fn a_released_file_is_reported_on_and_compared_with() {
    let folder = folder("released", &[("v1.json", include_str!("results-v1.json"))]);
    let printed = bench(&folder, "--from v1.json --baseline v1.json", 0);
    for part in ["No freeze blocked Queue", "Targets", "noise: 0 of"] {
        assert_has(&printed, part);
    }
    assert!(folder.join("plots/queue-stall-memory.svg").exists());

    // It has rows for the needs of its day, and each link leads to a part of the page.
    let picks = printed.split_once("== What to pick ==").unwrap().1;
    assert!(picks.contains("Unbounded queue") && !picks.contains("ArrayQueue"));
    let page = fs::read_to_string(folder.join("report.html")).unwrap();
    assert!(page.find("<table class=picks>").unwrap() <= page.find("<table").unwrap());
    assert_has(&page, "href=\"#queue/stall\"");
    for link in page.split("href=\"#").skip(1) {
        let name = link.split_once('"').unwrap().0;
        assert!(page.contains(&format!(" id=\"{name}\">")), "{name}");
    }
}

#[test]
fn wins_ties_and_losses_are_all_told() {
    let folder = folder("page", &[("a.json", MADE_UP)]);
    let printed = bench(&folder, "--from a.json", 0);
    assert_has(&printed, "<VecDeque> 4.00× = 1.00× ▼ 0.50× 1.26× ▼ 0.50×");
    assert_has(&printed, "worst loss is on threads/pairs-8");
    let read = |name| fs::read_to_string(folder.join(name)).unwrap();
    let (page, rival) = (read("report.html"), "parking_lot::Mutex&lt;VecDeque&gt;");
    assert_has(
        &page,
        &format!("Queue won on pairs-1; Queue and {rival} tied"),
    );
    assert_has(&page, &read("plots/queue-threads-time.svg"));
    assert!(!page.contains("<VecDeque>") && !page.contains("src="));
}

#[test]
fn only_a_ratio_that_moved_beyond_the_noise_is_listed() {
    // The first ratio halves, the second hardly moves, and in the third the whole machine slows.
    let now = MADE_UP
        .replace("[10.0, 11.0, 10.0]", "[20, 22, 20]")
        .replace("[20.0, 22.0, 19.0]", "[21, 23, 20]")
        .replace("[40.0, 42.0, 44.0]", "[120, 126, 132]")
        .replace("[20.0, 21.0, 22.0]", "[60, 63, 66]");
    let folder = folder("moved", &[("a.json", MADE_UP), ("b.json", &now)]);
    let printed = bench(&folder, "--from b.json --baseline a.json", 0);
    assert_has(&printed, "beyond the noise: 1 of 3");
    assert_has(&printed, "4.00× 2.00× -50%, WORSE");
}
