//! The table, from made-up figures.

use super::*;
use crate::metric::Metric::{self, Blocked, P999, Time};
use crate::results::{Figure, Row, Workload};
use crate::stats::Spread;

const QUEUE: &str = "cas_queue::Queue";

/// A workload's full name, its section's lead metric, and each contender's samples.
type Figures<'a> = (&'a str, Metric, &'a [(&'a str, &'a [f64])]);

fn results(workloads: &[Figures<'_>]) -> Results {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/made-up-results.json");
    let mut results = Results::load(path.as_ref()).unwrap();
    let model = results.sections.remove(0);
    for &(name, metric, rows) in workloads {
        let rows = rows.iter().map(|&(name, samples)| {
            let (spread, samples) = (Spread::of(samples).unwrap(), samples.to_vec());
            Row {
                name: name.into(),
                figures: [(metric, Figure { spread, samples })].into(),
                curves: [].into(),
            }
        });
        let (section, name) = name.rsplit_once('/').unwrap();
        let workload = Workload {
            name: name.into(),
            threads: 2,
            rows: rows.collect(),
        };
        results.sections.push(Section {
            name: section.into(),
            lead: Some(metric),
            workloads: vec![workload],
            ..model.clone()
        });
    }
    results
}

/// The cells of each row, with ` | ` between a cell's lines.
fn rows(workloads: &[Figures<'_>]) -> Vec<[String; 5]> {
    let results = results(workloads);
    let rows = Picks::new(&results).into_iter().flat_map(|picks| picks.0);
    Vec::from_iter(rows.map(|row| row.map(|cell| cell.iter().map(Line::text).join(" | "))))
}

#[test]
#[rustfmt::skip]
fn the_best_rival_has_the_best_mean_and_the_worst_loss_may_be_to_another() {
    let rows = rows(&[
        ("queue/six/a", Time, &[(QUEUE, &[10.]), ("steady", &[10.]), ("uneven", &[5.]), ("cas_queue::MsQueue", &[1.])]),
        ("queue/shapes/b", Time, &[(QUEUE, &[10.]), ("steady", &[40.]), ("uneven", &[900.])]),
        ("queue/latency/a", P999, &[(QUEUE, &[2000.]), ("steady", &[900.]), ("uneven", &[300.])]),
        ("queue/stall/c", Blocked, &[(QUEUE, &[0.]), ("steady", &[15.]), ("uneven", &[90.])]),
    ]);
    assert_eq!(rows, [[
        "Unbounded queue",
        QUEUE,
        "2.00× steady | Queue, mean of 2 workloads",
        "▼ 0.50× six/a | to uneven | p99.9 on latency/a: 2.00 µs; uneven 300 ns",
        "Queue is lock-free | no freeze blocked it | 15% of freezes blocked the best rival",
    ]]);
}

#[test]
#[rustfmt::skip]
fn a_rival_that_wins_is_the_pick_and_one_that_ties_shares_it() {
    let pick = |samples| rows(&[("queue/six/a", Time, &[(QUEUE, &[10.; 3]), ("rival", samples)])]).remove(0);
    assert_eq!(pick(&[8.; 3])[1..3], ["rival | the rival wins", "▼ 0.80× rival | Queue, on six/a alone"]);
    for close_or_noisy in [&[9.9; 3], &[10.2; 3], &[5., 6., 11.], &[9., 20., 21.]] {
        let row = pick(close_or_noisy);
        assert_eq!([&row[1], &row[3]], ["cas_queue::Queue | or rival: a tie", "none in throughput"]);
    }
}

#[test]
#[rustfmt::skip]
fn a_noisy_ratio_does_not_hide_a_sure_loss() {
    let rows = rows(&[
        ("queue/six/noisy", Time, &[(QUEUE, &[10.; 3]), ("rival", &[1., 2., 11.])]),
        ("queue/six/sure", Time, &[(QUEUE, &[10.; 3]), ("rival", &[8.; 3])]),
    ]);
    assert_eq!(rows[0][3], "▼ 0.80× six/sure | to rival");
}

#[test]
#[rustfmt::skip]
fn gaps_leave_out_only_what_they_must() {
    let gaps: [Figures<'_>; 5] = [
        ("queue/six/no-rival", Time, &[(QUEUE, &[1.]), ("cas_queue::MsQueue", &[2.])]),
        ("queue/six/not-ours", Time, &[("rival", &[1.])]),
        ("queue/six/our-zero", Time, &[(QUEUE, &[0.]), ("rival", &[1.])]),
        ("queue/six/their-zero", Time, &[(QUEUE, &[1.]), ("rival", &[0.])]),
        ("core/cost/elsewhere", Time, &[(QUEUE, &[9.]), ("rival", &[1.])]),
    ];
    assert!(Picks::new(&results(&gaps)).is_none());
    let rows = rows(&[&gaps[..], &[("queue/six/a", Time, &[(QUEUE, &[1.]), ("rival", &[3.])])]].concat());
    assert_eq!(rows[0][2..], [
        "3.00× rival | Queue, on six/a alone",
        "none in throughput",
        "Queue is lock-free | not measured in this run",
    ]);
}

#[test]
#[rustfmt::skip]
fn a_broken_promise_shows_however_seldom_it_broke() {
    let rows = rows(&[
        ("queue/six/a", Time, &[(QUEUE, &[1.]), ("rival", &[3.])]),
        ("queue/stall/a", Blocked, &[(QUEUE, &[0.2])]),
        ("queue/stall/b", Blocked, &[(QUEUE, &[0.])]),
    ]);
    assert_eq!(rows[0][4], "Queue is lock-free | 1% of freezes blocked it");
}

#[test]
#[rustfmt::skip]
fn only_a_rival_that_meets_the_need_counts() {
    let rows = rows(&[("locks/contended/2t", Time, &[
        ("cas_locks::FifoLock", &[10.]), ("parking_lot::Mutex", &[1.]), ("parking_lot::FairMutex", &[20.]),
    ])]);
    assert_eq!(rows.len(), 1);
    assert_eq!(rows[0][..2], ["Fair lock", "cas_locks::FifoLock"]);
    assert_eq!(rows[0][3], "none in throughput");
}
