//! The stamped atomic. Under loom every third write replaces its word, and on real threads every 16th.

use cas_check::models::{Register, RegisterCall as Call, RegisterReply as Reply};
use cas_core::StampedU32;
use cas_core::sync::atomic::{AtomicBool, Ordering::Relaxed};
use cas_testkit::verify::{Kind, Spec, Structure, join, warm_up};

use Call::{FetchAdd, Read, Write};

fn apply(atomic: &StampedU32, call: &Call) -> Reply {
    match *call {
        Read => Reply::Value(Some(atomic.get().into())),
        Write(value) => {
            atomic.set(value as u32);
            Reply::Done
        }
        FetchAdd(delta) => loop {
            let seen = atomic.load();
            let old = seen.value();
            if seen.compare_and_set(old + delta as u32) {
                break Reply::Value(Some(old.into()));
            }
        },
        _ => unreachable!("no kind makes {call:?}"),
    }
}

/// After `earlier` writes, a CAS races three writes of the value that it expects. It may only come
/// before them all, so it never has the last word.
fn the_value_comes_back(earlier: usize) {
    warm_up(1);
    let atomic = StampedU32::new(7);
    (0..earlier).for_each(|_| atomic.set(7));
    let seen = atomic.load();
    join(
        || seen.compare_and_set(8),
        || (0..3).for_each(|_| atomic.set(7)),
    );
    assert_eq!(atomic.get(), 7, "a CAS overlooked a write");
}

/// A write that keeps its word still publishes what came before it.
fn a_write_publishes() {
    warm_up(1);
    let (atomic, data) = (StampedU32::new(0), AtomicBool::new(false));
    atomic.set(0);
    let seen = atomic.load();
    let write = || {
        data.store(true, Relaxed);
        seen.compare_and_set(1)
    };
    let read = || assert!(atomic.get() == 0 || data.load(Relaxed));
    join(write, read);
}

pub fn stamped_u32() -> Structure {
    let spec = Spec::new(Register::new(7), || StampedU32::new(7), apply)
        .kind(Kind::new("get", |_| Read).lock_free())
        .kind(Kind::new("set", |draw| Write(draw.fresh() as i64)).lock_free())
        .kind(Kind::new("add", |_| FetchAdd(1)).lock_free().bulk())
        // One stamp is left.
        .start([Write(1), Write(2)])
        .final_calls(|_| vec![Read])
        .hazard_pointers(1)
        .long_history(2000);
    let models: [(&str, usize); 3] = [
        ("ABA on no word", 0),
        ("ABA on a new word", 1),
        ("ABA on a spent word", 3),
    ];
    let mut structure =
        (Structure::new("StampedU32").spec(spec)).loom_test("a write publishes", a_write_publishes);
    for (name, earlier) in models {
        structure = structure.loom_test(name, move || the_value_comes_back(earlier));
    }
    structure
}
