//! A structure of your own, built on cas-core and checked with cas-check.
//!
//! A *mailbox* holds the latest reading of a sensor: `post` replaces it, and `take` empties it.
//! A second `take`, written carelessly, shows what a failure looks like.
//!
//! ```text
//! cargo run -p cas-core --example own_structure
//! ```

use std::ptr;
use std::thread;

use cas_check::{Budget, Failure, History, Model, Recorder, Verdict, check};
use cas_core::hazard::{self, Guard};
use cas_core::sync::atomic::AtomicPtr;
use cas_core::sync::atomic::Ordering::SeqCst;

#[derive(Default)]
struct Mailbox(AtomicPtr<u64>);

impl Mailbox {
    /// Reads without taking. Another thread may unlink the reading meanwhile, hence the guard.
    fn peek(&self) -> Option<u64> {
        let mut guard = Guard::new();
        // SAFETY: `guard` protects the reading, which is retired only after it is unlinked.
        unsafe { guard.protect(&self.0).as_ref() }.copied()
    }

    fn replace(&self, reading: Option<u64>) -> Option<u64> {
        let new = reading.map_or(ptr::null_mut(), |it| Box::into_raw(Box::new(it)));
        // SeqCst: publishes the new reading to `peek` and to the next swap, and acquires the old.
        let old = self.0.swap(new, SeqCst);
        // SAFETY: the swap unlinked it, so only this thread can retire it.
        let found = *unsafe { old.as_ref() }?;
        // SAFETY: it is an unlinked box, and a `u64` can be dropped anywhere.
        unsafe { hazard::retire(old, 0) };
        Some(found)
    }

    fn take(&self) -> Option<u64> {
        self.replace(None)
    }

    /// Two atomic steps are not one: a reading that is posted between them is lost.
    fn take_carelessly(&self) -> Option<u64> {
        let reading = self.peek();
        thread::yield_now();
        self.replace(None);
        reading
    }
}

impl Drop for Mailbox {
    fn drop(&mut self) {
        self.take();
    }
}

/// The sequential model: what a mailbox means.
#[derive(Clone, Debug, Default, Eq, Hash, PartialEq)]
struct Latest(Option<u64>);

#[derive(Clone, Copy, Debug)]
enum Call {
    Post(u64),
    Peek,
    Take,
}

impl Model for Latest {
    type Call = Call;
    /// The reading that the call found.
    type Reply = Option<u64>;

    fn step(&mut self, call: &Call) -> Option<Option<u64>> {
        Some(match *call {
            Call::Post(reading) => self.0.replace(reading),
            Call::Peek => self.0,
            Call::Take => self.0.take(),
        })
    }
}

fn record(take: fn(&Mailbox) -> Option<u64>) -> History<Latest> {
    let (mailbox, recorder): (&Mailbox, Recorder<Latest>) = (&Mailbox::default(), Recorder::new());
    thread::scope(|scope| {
        for thread in 0..3 {
            let mut log = recorder.log(thread);
            scope.spawn(move || {
                for round in 0..20 {
                    let reading = 100 * thread as u64 + round;
                    log.record(Call::Post(reading), || mailbox.replace(Some(reading)));
                    log.record(Call::Peek, || mailbox.peek());
                    log.record(Call::Take, || take(mailbox));
                }
            });
        }
    });
    recorder.history()
}

fn main() {
    let (model, budget): (Latest, Budget) = Default::default();
    for _ in 0..200 {
        assert_eq!(
            check(&model, &record(Mailbox::take), budget),
            Verdict::Linearizable
        );
    }
    println!("take: 200 histories, all linearizable\n");

    let failure = (0..100_000)
        .find_map(|_| Failure::shrink(&model, &record(Mailbox::take_carelessly), budget))
        .expect("the race shows sooner or later");
    println!("take_carelessly: {failure}");
}
