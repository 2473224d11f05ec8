//! `Test` finds races, panics and hangs, and leaves sound structures alone.
#![cfg(not(loom))]

use std::collections::{BTreeMap, HashSet, VecDeque};
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, Condvar, Mutex};
use std::thread;
use std::time::Duration;

use cas_check::models::*;
use cas_check::{Budget, Model, Test, TestError, TestErrorKind, Verdict, file};

/// A test that should fail stops when it does, so it can have far more time than it needs.
const DEADLINE: Duration = Duration::from_secs(60);

/// The runner leaks an instance that has panicked, on purpose. A test below counts the others' drops.
// SAFETY: LeakSanitizer defines this name weakly, with this signature, for a program to replace.
#[unsafe(no_mangle)]
extern "C" fn __lsan_is_turned_off() -> std::ffi::c_int {
    1
}

#[derive(Clone, Copy, PartialEq)]
enum Bug {
    None,
    PeekThenRemove,
    LateCount,
    PanicOnThirdItem,
    HangOnThirdItem,
}

#[derive(Default)]
struct CountedQueue {
    items: Mutex<VecDeque<u64>>,
    count: AtomicUsize,
}

fn hang() -> ! {
    loop {
        thread::park();
    }
}

fn queue_test(bug: Bug) -> Test<Queue> {
    let apply = move |queue: &CountedQueue, call: &QueueCall| match *call {
        QueueCall::Push(value) => {
            let mut items = queue.items.lock().unwrap();
            match bug {
                Bug::PanicOnThirdItem if items.len() == 2 => panic!("no room\nfor {value}"),
                Bug::HangOnThirdItem if items.len() == 2 => hang(),
                _ => items.push_back(value),
            }
            if bug == Bug::LateCount {
                drop(items);
            }
            queue.count.fetch_add(1, SeqCst);
            QueueReply::Done
        }
        QueueCall::Pop if bug == Bug::PeekThenRemove => {
            let front = queue.items.lock().unwrap().front().copied();
            QueueReply::Item(front.inspect(|_| _ = queue.items.lock().unwrap().pop_front()))
        }
        QueueCall::Pop => {
            let mut items = queue.items.lock().unwrap();
            let item = items.pop_front();
            if bug == Bug::LateCount {
                drop(items);
            }
            QueueReply::Item(item.inspect(|_| _ = queue.count.fetch_sub(1, SeqCst)))
        }
        _ => QueueReply::Count(queue.count.load(SeqCst)),
    };
    Test::new(Queue::new(), CountedQueue::default, apply)
        .call(|draw| QueueCall::Push(draw.fresh()))
        .call(|_| QueueCall::Pop)
}

/// Runs a test that must fail, and checks what every failure promises.
fn fails<M>(test: Test<M>, kind: TestErrorKind) -> TestError
where
    M: Model<Call: Send + Sync, Reply: Send> + 'static,
{
    let error = test.time(DEADLINE).run().unwrap_err();
    let text = error.to_string();
    println!("{text}");
    assert_eq!(error.kind(), kind);
    assert!(text.lines().count() < 40);
    assert!(text.contains(&format!("seed {}", error.seed())));
    assert_eq!(format!("{error:?}"), text);
    error
}

fn marked_lines(error: &TestError) -> Vec<String> {
    let text = error.to_string();
    let marked = text.lines().filter(|line| line.contains("<=="));
    marked.map(String::from).collect()
}

#[test]
fn finds_a_pop_that_peeks_and_then_removes() {
    let error = fails(
        queue_test(Bug::PeekThenRemove),
        TestErrorKind::NotLinearizable,
    );
    assert!(error.calls() <= 5);
    assert!(matches!(&marked_lines(&error)[..], [line] if line.contains("-> Item(")));

    let dir = tempfile::tempdir().unwrap();
    let saved = error.save(&dir, "queue").unwrap();
    let (verdict, _) = file::read(saved.history).unwrap().check(Budget::default());
    assert_eq!(verdict, Verdict::NotLinearizable);
    let svg = std::fs::read_to_string(saved.timeline).unwrap();
    assert_eq!(svg.matches("no order explains this reply").count(), 1);
}

#[test]
fn finds_a_set_that_checks_and_then_inserts() {
    let apply = |set: &Mutex<HashSet<u64>>, call: &SetCall| match *call {
        SetCall::Insert(key) => {
            let is_new = !set.lock().unwrap().contains(&key);
            if is_new {
                set.lock().unwrap().insert(key);
            }
            SetReply::Bool(is_new)
        }
        SetCall::Remove(key) => SetReply::Bool(set.lock().unwrap().remove(&key)),
        _ => unreachable!(),
    };
    let test = Test::new(Set::new(), Mutex::default, apply)
        .call(|draw| SetCall::Insert(draw.key()))
        .call(|draw| SetCall::Remove(draw.key()));
    let error = fails(test, TestErrorKind::NotLinearizable);
    assert!(matches!(&marked_lines(&error)[..], [line] if line.contains("-> Bool(")));
}

#[test]
fn finds_a_count_that_is_updated_after_the_unlock() {
    let test = queue_test(Bug::LateCount).call(|_| QueueCall::Len);
    let error = fails(test, TestErrorKind::NotLinearizable);
    assert_eq!(marked_lines(&error).len(), 1);
}

#[test]
fn a_failure_that_needs_no_race_shrinks_to_the_fewest_calls() {
    let apply = |stack: &Mutex<Vec<u64>>, call: &QueueCall| match *call {
        QueueCall::Push(value) => {
            stack.lock().unwrap().push(value);
            QueueReply::Done
        }
        QueueCall::Pop => QueueReply::Item(stack.lock().unwrap().pop()),
        _ => QueueReply::Count(stack.lock().unwrap().len()),
    };
    let test = Test::new(Queue::new(), Mutex::default, apply)
        .call(|draw| QueueCall::Push(draw.fresh()))
        .call(|_| QueueCall::Pop)
        .call(|_| QueueCall::Len)
        .threads(1)
        .shrink_time(DEADLINE);
    assert_eq!(fails(test, TestErrorKind::NotLinearizable).calls(), 3);
}

#[test]
fn one_wrong_reply_among_many_like_histories_is_found() {
    static CALLS: AtomicUsize = AtomicUsize::new(0);
    let apply = |(): &(), _: &RegisterCall| {
        RegisterReply::Value((CALLS.fetch_add(1, SeqCst) == 500).then_some(1))
    };
    let test = Test::new(Register::default(), || (), apply).call(|_| RegisterCall::Read);
    assert_eq!(
        fails(test.threads(1), TestErrorKind::NotLinearizable).calls(),
        1
    );
}

#[test]
fn a_sound_queue_passes_with_any_number_of_threads() {
    for threads in [1, 2, 3, 16] {
        let test = queue_test(Bug::None).call(|_| QueueCall::Len);
        let summary = test.threads(threads).scenarios(12).run().unwrap();
        assert_eq!(summary.scenarios, 12);
        assert!(summary.histories >= 12 - summary.undecided && summary.calls > 12);
        assert!(threads > 1 || summary.concurrent == 0);
    }
}

#[test]
fn a_sound_map_passes_in_long_scenarios() {
    let apply = |map: &Mutex<BTreeMap<u64, u64>>, call: &MapCall| {
        let mut map = map.lock().unwrap();
        MapReply::Value(match *call {
            MapCall::Insert(key, value) => map.insert(key, value),
            MapCall::Remove(key) => map.remove(&key),
            _ => unreachable!(),
        })
    };
    let test = Test::new(Map::new(), Mutex::default, apply)
        .call(|draw| MapCall::Insert(draw.key(), draw.fresh()))
        .call(|draw| MapCall::Remove(draw.key()))
        .budget(Budget::default());
    let summary = test.keys(16).length(3_000).scenarios(2).run().unwrap();
    assert!(summary.calls >= 2 * 3 * 3_000);
}

/// A count that `false` waits to take from, and `true` adds to.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Semaphore(u32);

impl Model for Semaphore {
    type Call = bool;
    type Reply = ();

    fn step(&mut self, &release: &bool) -> Option<()> {
        self.0 = self.0.checked_add_signed(if release { 1 } else { -1 })?;
        Some(())
    }
}

fn semaphore_test(wakes: bool) -> Test<Semaphore> {
    let apply = move |(count, changed): &(Mutex<u32>, Condvar), &release: &bool| {
        let mut count = count.lock().unwrap();
        if release {
            *count += 1;
            if wakes {
                changed.notify_one();
            }
        } else {
            *changed.wait_while(count, |count| *count == 0).unwrap() -= 1;
        }
    };
    Test::new(Semaphore(0), Default::default, apply).call(|_| false)
}

#[test]
fn calls_that_wait_for_each_other_are_no_hang() {
    let summary = semaphore_test(true).call(|_| true).scenarios(30).run();
    assert!(summary.unwrap().histories >= 30);
}

#[test]
fn a_lost_wake_up_is_a_hang() {
    let test = semaphore_test(false).call(|_| true);
    let error = fails(test.timeout(Duration::from_secs(1)), TestErrorKind::Hang);
    assert!(marked_lines(&error)[0].contains("false (pending)"));
}

#[test]
fn a_panic_in_a_call_is_a_failure_with_its_message() {
    let test = queue_test(Bug::PanicOnThirdItem).timeout(DEADLINE);
    let error = fails(test, TestErrorKind::Panic);
    assert!(error.to_string().contains("\n  no room\n  for 1"));
    assert!(marked_lines(&error).iter().any(|it| it.contains("Push(")));
}

#[test]
fn a_hang_in_a_call_is_a_failure() {
    let test = queue_test(Bug::HangOnThirdItem).timeout(Duration::from_secs(1));
    let error = fails(test, TestErrorKind::Hang);
    let marked = marked_lines(&error);
    assert!(marked.iter().all(|it| it.ends_with("never returned")) && !marked.is_empty());
}

struct OnDrop(fn());

impl Drop for OnDrop {
    fn drop(&mut self) {
        self.0();
    }
}

fn idle_test(new: fn() -> OnDrop, call: fn()) -> Test<Register> {
    let apply = move |_: &OnDrop, _: &RegisterCall| {
        call();
        RegisterReply::Value(None)
    };
    Test::new(Register::default(), new, apply)
        .call(|_| RegisterCall::Read)
        .timeout(Duration::from_secs(1))
}

#[test]
fn a_panic_or_hang_outside_the_calls_is_a_failure_with_the_scenario() {
    use TestErrorKind::{Hang, Panic};
    thread_local!(static STUCK_AT_EXIT: OnDrop = const { OnDrop(|| hang()) });
    let check = |test: Test<_>, kind, title| {
        // Printing a backtrace can take longer than the short timeout.
        let test = if kind == Panic {
            test.timeout(DEADLINE)
        } else {
            test
        };
        let text = fails(test, kind).to_string();
        assert!(text.starts_with(title) && text.contains("\nscenario: "));
    };
    let test = idle_test(|| panic!("no"), || ());
    check(test, Panic, "the constructor panicked");
    let test = idle_test(|| hang(), || ());
    check(test, Hang, "the constructor hangs");
    let test = idle_test(|| OnDrop(|| std::panic::panic_any(7)), || ());
    check(test, Panic, "a destructor panicked");
    let test = idle_test(|| OnDrop(|| hang()), || ());
    check(test, Hang, "a destructor hangs");
    let test = idle_test(|| OnDrop(|| ()), || STUCK_AT_EXIT.with(|_| ()));
    check(test, Hang, "a destructor hangs");
}

#[test]
fn a_long_history_that_hangs_still_prints_briefly() {
    static CALLS: AtomicUsize = AtomicUsize::new(0);
    let call = || {
        if CALLS.fetch_add(1, SeqCst) == 500 {
            hang()
        }
    };
    let test = idle_test(|| OnDrop(|| ()), call).length(1_000).instances(1);
    assert_eq!(marked_lines(&fails(test, TestErrorKind::Hang)).len(), 1);
}

#[test]
fn every_instance_is_dropped_and_their_number_is_limited() {
    static LIVE: AtomicUsize = AtomicUsize::new(0);
    let new = || {
        assert!(LIVE.fetch_add(1, SeqCst) < 2);
        OnDrop(|| _ = LIVE.fetch_sub(1, SeqCst))
    };
    let test = idle_test(new, || ()).timeout(Duration::MAX);
    test.instances(2).scenarios(10).run().unwrap();
    assert_eq!(LIVE.load(SeqCst), 0);
}

#[test]
fn a_seed_fixes_the_scenarios_and_fresh_values_never_repeat() {
    let drawn = |seed| {
        let log = Arc::new(Mutex::new(Vec::new()));
        let shared = Arc::clone(&log);
        let test = queue_test(Bug::None).call(move |draw| {
            let value = draw.fresh();
            shared.lock().unwrap().push((value, draw.key()));
            QueueCall::Push(value)
        });
        test.seed(seed).scenarios(6).run().unwrap();
        log.lock().unwrap().clone()
    };
    let first = drawn(1);
    assert!(first == drawn(1) && first != drawn(2));
    assert!(first.is_sorted_by(|a, b| a.0 < b.0));
    assert!(first.iter().all(|(_, key)| (1..=3).contains(key)));
}

#[test]
fn each_call_is_made_by_the_thread_that_drew_it_between_the_start_and_the_finale() {
    use RegisterCall::Write;
    struct Calls(Mutex<Vec<(i64, thread::ThreadId)>>);
    impl Drop for Calls {
        fn drop(&mut self) {
            let calls = self.0.get_mut().unwrap();
            assert_eq!(calls[0].0, -1);
            assert!(calls[1..calls.len() - 1].iter().all(|call| call.0 >= 0));
            for &(value, thread) in &*calls {
                assert_eq!(value <= 0, thread == calls[0].1);
            }
            FINALES.fetch_add(usize::from(calls.last().unwrap().0 == -2), SeqCst);
        }
    }
    static FINALES: AtomicUsize = AtomicUsize::new(0);
    let apply = |calls: &Calls, call: &RegisterCall| {
        let Write(value) = *call else { unreachable!() };
        let caller = thread::current().id();
        calls.0.lock().unwrap().push((value, caller));
        RegisterReply::Done
    };
    let test = Test::new(Register::default(), || Calls(Mutex::default()), apply)
        .series(|draw| [Write(draw.thread() as i64); 2])
        .call(|_| Write(7))
        .only_on(1)
        .start([Write(-1)])
        .finale(|_| vec![Write(-2)]);
    test.scenarios(10).run().unwrap();
    assert!(FINALES.load(SeqCst) >= 10);
}

#[test]
fn settings_that_leave_nothing_to_run_are_an_error() {
    let sound = || queue_test(Bug::None);
    let no_calls = Test::new(Queue::new(), || (), |(), _| QueueReply::Done);
    for (result, cause) in [
        (no_calls.run(), "no `call`"),
        (sound().threads(0).run(), "`threads`"),
        (sound().length(0).run(), "`length`"),
        (sound().keys(0).run(), "`keys`"),
        (sound().scenarios(0).run(), "`scenarios`"),
        (sound().instances(0).run(), "`instances`"),
        (sound().timeout(Duration::ZERO).run(), "`timeout`"),
        (sound().only_on(3).run(), "`only_on`"),
        (semaphore_test(true).run(), "wait for ever"),
    ] {
        let error = result.unwrap_err();
        assert_eq!(error.kind(), TestErrorKind::CannotRun);
        assert!(error.to_string().contains(cause), "{error}");
    }
    assert_eq!(sound().time(Duration::ZERO).run().unwrap().scenarios, 1);
}
