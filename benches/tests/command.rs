//! The program, as a user runs it.
#![cfg(not(loom))]

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use cas_bench_harness::plan::Settings;
use cas_bench_harness::results::Results;
use cas_bench_harness::target::Rule;

fn fresh(name: &str) -> PathBuf {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    let _ = fs::remove_dir_all(&folder);
    fs::create_dir_all(&folder).unwrap();
    folder
}

/// The exit code, and all that was printed.
fn bench(folder: &Path, arguments: &str) -> (i32, String) {
    let output = Command::new(env!("CARGO_BIN_EXE_cas-benches"))
        .current_dir(folder)
        .args(["--out", "."])
        .args(arguments.split(' '))
        .output()
        .unwrap();
    let printed = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    (output.status.code().unwrap(), printed)
}

#[test]
fn a_mistake_gets_the_valid_choices_and_runs_nothing() {
    let folder = fresh("mistakes");
    fs::write(folder.join("new.json"), r#"{"format_version": 99}"#).unwrap();
    for (arguments, help) in [
        (
            "heap",
            "queue, bounded, ring, stack, list, tree, locks, core, check",
        ),
        ("--fast", "--baseline <FILE>"),
        ("--threads 0", "1..=1024"),
        ("queue --only Nothing", "crossbeam_queue::SegQueue"),
        ("queue --workload nothing", "ring/throughput/items"),
        (
            "queue --only rtrb --workload six",
            "none of those contenders",
        ),
        ("--baseline new.json", "format version 99"),
        ("--baseline absent.json", "absent.json"),
    ] {
        let (code, printed) = bench(&folder, arguments);
        assert!(
            code == 2 && printed.contains(help),
            "{arguments}: {printed}"
        );
    }
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
}

#[test]
fn a_run_may_replace_its_own_baseline() {
    let folder = fresh("twice");
    let arguments = "queue --quick --threads 3 --workload queue/threads --only Queue,SegQueue";
    let (code, printed) = bench(&folder, arguments);
    assert!(
        code == 0 && printed.contains("Queue vs crossbeam_queue::SegQueue"),
        "{printed}"
    );
    assert!(!printed.contains("Benchmarking"), "{printed}");
    assert!(
        fs::read_to_string(folder.join("report.html"))
            .unwrap()
            .contains("<svg")
    );

    let path = folder.join("results.json");
    let mut first = Results::load(&path).unwrap();
    let workload = &mut first.sections[0].workloads[0];
    assert_eq!(
        (workload.threads, workload.rows[0].name.as_str()),
        (3, "cas_queue::Queue")
    );
    for figure in workload.rows[0].figures.values_mut() {
        figure.samples.iter_mut().for_each(|sample| *sample *= 1e6);
    }
    first.save(&path).unwrap();
    let (code, printed) = bench(&folder, &format!("{arguments} --baseline results.json"));
    assert!(
        code == 0 && printed.contains("beyond the noise: 1 of 1"),
        "{printed}"
    );
}

#[test]
fn every_target_is_measured_by_a_quick_run_on_any_machine() {
    for cores in [1, 2, 64] {
        let plan = cas_benches::plan(&Settings {
            quick: true,
            everyone: false,
            threads: vec![],
            cores,
        });
        for target in cas_benches::TARGETS {
            for workload in target.workloads {
                let name = format!("{}/{workload}", target.section);
                let found = plan
                    .iter()
                    .find(|experiment| experiment.workloads().contains(&name));
                let names = found.expect(&name).names();
                assert!(names.contains(&target.ours), "{target:?}");
                if let Rule::MeanAgainst(rival)
                | Rule::EachAgainst(rival)
                | Rule::WithinFactor(_, rival) = target.rule
                {
                    assert!(names.contains(&rival), "{target:?}");
                }
            }
        }
    }
}
