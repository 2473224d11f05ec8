//! The CAS primitives.

use cas_check::Model;
use cas_check::models::{Register, RegisterCall as Call, RegisterReply as Reply};
use cas_core::random::{CasRandom, LockedRandom, PerThreadRandom};
use cas_core::sync::atomic::AtomicBool;
use cas_core::sync::atomic::Ordering::Relaxed;
use cas_core::{CasCell, CasInteger, NumberRange, RangeError};
use cas_testkit::verify::{Draw, Item, Kind, Spec, Structure, join};

use Call::{CompareAndSet, CompareAndSwap, FetchAdd, Read, Write};

fn small(draw: &mut Draw) -> i64 {
    draw.below(3).cast_signed()
}

/// What one thread did before `publish` is visible to another once `is_published` says so.
fn passes_a_message(publish: impl Fn() + Sync, is_published: impl Fn() -> bool + Sync) {
    let message = AtomicBool::new(false);
    let send = || {
        message.store(true, Relaxed);
        publish();
    };
    join(send, || assert!(!is_published() || message.load(Relaxed)));
}

fn cas_integer() -> Structure {
    let apply = |number: &CasInteger, call: &Call| match *call {
        Read => Reply::Value(Some(number.get())),
        CompareAndSet(Some(old), new) => Reply::Bool(number.compare_and_set(old, new)),
        CompareAndSwap(Some(old), new) => Reply::Value(Some(number.compare_and_swap(old, new))),
        FetchAdd(1) => Reply::Value(Some(number.get_and_add(1))),
        FetchAdd(delta) => Reply::Value(Some(number.add_and_get(delta) - delta)),
        _ => unreachable!("no kind makes {call:?}"),
    };
    let swap = |draw: &mut Draw| CompareAndSwap(Some(small(draw)), small(draw));
    let set = |draw: &mut Draw| CompareAndSet(Some(small(draw)), small(draw));
    let spec = Spec::new(Register::new(0), CasInteger::default, apply)
        .kind(Kind::new("get", |_| Read).wait_free(1).bulk())
        .kind(Kind::new("compare_and_swap", swap).wait_free(1))
        .kind(Kind::new("compare_and_set", set).wait_free(1))
        .kind(
            Kind::new("add", |draw| FetchAdd(1 + small(draw)))
                .lock_free()
                .bulk(),
        )
        .start([FetchAdd(1)])
        .final_calls(|_| vec![Read])
        .long_history(1000);
    Structure::new("CasInteger")
        .spec(spec)
        .loom_test("a write publishes what came before", || {
            let readers = [CasInteger::get, |number: &CasInteger| {
                number.compare_and_swap(7, 7)
            }];
            for read in readers {
                let number = CasInteger::new(0);
                passes_a_message(
                    || assert_eq!(number.add_and_get(1), 1),
                    || read(&number) == 1,
                );
            }
        })
}

fn cas_cell() -> Structure {
    let apply = |cell: &CasCell<Item>, call: &Call| match *call {
        Read => Reply::Value(Some(cell.load().get().cast_signed())),
        Write(new) => {
            cell.store(Item::new(new.cast_unsigned()));
            Reply::Done
        }
        FetchAdd(delta) => {
            let mut found = 0;
            cell.update(|old| {
                found = old.get();
                Item::new(found + delta.cast_unsigned())
            });
            Reply::Value(Some(found.cast_signed()))
        }
        CompareAndSet(Some(old), new) => {
            let next = |found: &Item| match found.get() == old.cast_unsigned() {
                true => Ok(Item::new(new.cast_unsigned())),
                false => Err(()),
            };
            Reply::Bool(cell.try_update(next).is_ok())
        }
        _ => unreachable!("no kind makes {call:?}"),
    };
    let set = |draw: &mut Draw| CompareAndSet(Some(small(draw)), small(draw));
    let spec = Spec::new(Register::new(0), || CasCell::new(Item::new(0)), apply)
        .kind(Kind::new("load", |_| Read).lock_free().bulk())
        .kind(Kind::new("store", |draw| Write(small(draw))).lock_free())
        .kind(Kind::new("update", |_| FetchAdd(1)).lock_free().bulk())
        .kind(Kind::new("try_update", set).lock_free())
        .start([Write(1)])
        .final_calls(|_| vec![Read])
        .hazard_pointers(2)
        .long_history(1000)
        .scenario(
            "a value is dropped under a load",
            &[],
            &[&[Read], &[Write(1), Write(2)]],
        );
    Structure::new("CasCell").spec(spec)
}

/// The model of a range: its two bounds.
#[derive(Clone, Debug, Eq, Hash, PartialEq)]
struct Bounds(i64, i64);

#[derive(Clone, Debug)]
enum RangeCall {
    Get,
    Contains(i64),
    SetLower(i64),
    SetUpper(i64),
}

#[derive(Clone, Debug, Eq, Hash, PartialEq)]
enum RangeReply {
    Pair((i64, i64)),
    Bool(bool),
    Set(Result<(), (i64, i64)>),
}

impl Model for Bounds {
    type Call = RangeCall;
    type Reply = RangeReply;

    fn step(&mut self, call: &RangeCall) -> Option<RangeReply> {
        let (lower, upper) = match *call {
            RangeCall::Get => return Some(RangeReply::Pair((self.0, self.1))),
            RangeCall::Contains(n) => return Some(RangeReply::Bool(self.0 <= n && n <= self.1)),
            RangeCall::SetLower(lower) => (lower, self.1),
            RangeCall::SetUpper(upper) => (self.0, upper),
        };
        if lower > upper {
            return Some(RangeReply::Set(Err((lower, upper))));
        }
        *self = Self(lower, upper);
        Some(RangeReply::Set(Ok(())))
    }
}

fn number_range() -> Structure {
    use RangeCall::{Contains, Get, SetLower, SetUpper};

    let apply = |range: &NumberRange, call: &RangeCall| {
        let refused = |error: RangeError| (error.lower(), error.upper());
        match *call {
            Get => RangeReply::Pair(range.bounds()),
            Contains(number) => RangeReply::Bool(range.contains(number)),
            SetLower(lower) => RangeReply::Set(range.set_lower(lower).map_err(refused)),
            SetUpper(upper) => RangeReply::Set(range.set_upper(upper).map_err(refused)),
        }
    };
    let make = || NumberRange::new(0, 2).expect("0 is below 2");
    let spec = Spec::new(Bounds(0, 2), make, apply)
        .kind(Kind::new("bounds", |_| Get).lock_free().bulk())
        .kind(Kind::new("contains", |draw| Contains(small(draw))).lock_free())
        .kind(
            Kind::new("set_lower", |draw| SetLower(small(draw)))
                .lock_free()
                .bulk(),
        )
        .kind(
            Kind::new("set_upper", |draw| SetUpper(small(draw)))
                .lock_free()
                .bulk(),
        )
        .start([SetLower(1)])
        .final_calls(|_| vec![Get])
        .hazard_pointers(2)
        .long_history(1000)
        .scenario(
            "the bounds move toward each other",
            &[],
            &[&[SetLower(2)], &[SetUpper(1)]],
        );
    Structure::new("NumberRange").spec(spec)
}

const SEED: u64 = 10;

/// The model of a shared generator: its state.
#[derive(Clone, Debug, Eq, Hash, PartialEq)]
struct Sequence(u64);

impl Model for Sequence {
    type Call = ();
    type Reply = i32;

    fn step(&mut self, (): &()) -> Option<i32> {
        self.0 = self.0.wrapping_mul(0x5_DEEC_E66D).wrapping_add(0xB) % (1 << 48);
        Some((self.0 >> 16) as i32)
    }
}

fn sequence<R: Send + Sync + 'static>(
    new: fn(u64) -> R,
    next: fn(&R) -> i32,
    lock_free: bool,
) -> Spec<Sequence> {
    Spec::new(
        Sequence(SEED),
        move || new(SEED),
        move |random: &R, ()| next(random),
    )
    .kind(Kind::new("next_i32", |_| ()).lock_free_if(lock_free).bulk())
    .start([()])
    .final_calls(|_| vec![()])
    .long_history(2000)
}

/// The model of a generator with streams: any reply. `streams_are_apart` checks the values.
#[derive(Clone, Debug, Eq, Hash, PartialEq)]
struct Returns;

impl Model for Returns {
    type Call = ();
    type Reply = ();

    fn step(&mut self, (): &()) -> Option<()> {
        Some(())
    }
}

/// One thread gets the seed's sequence, and the other something else.
fn streams_are_apart() {
    let (random, mut model) = (PerThreadRandom::new(SEED), Sequence(SEED));
    let seeds = [model.step(&()), model.step(&())];
    let draw = || [Some(random.next_i32()), Some(random.next_i32())];
    let (first, second) = join(draw, draw);
    assert!(
        (first == seeds) != (second == seeds),
        "{first:?} and {second:?}"
    );
}

fn per_thread_random() -> Structure {
    let apply = |random: &PerThreadRandom, (): &()| _ = random.next_i32();
    let spec = Spec::new(Returns, || PerThreadRandom::new(SEED), apply)
        .kind(Kind::new("next_i32", |_| ()).wait_free(1).bulk())
        .long_history(100);
    Structure::new("PerThreadRandom")
        .spec(spec)
        .loom_test("streams are apart", streams_are_apart)
        .stress_test("streams are apart", 500, streams_are_apart)
}

pub(crate) fn all() -> [Structure; 6] {
    let cas_random = Structure::new("CasRandom")
        .spec(sequence(CasRandom::new, CasRandom::next_i32, true))
        .loom_test("a draw publishes what came before", || {
            let random = CasRandom::new(SEED);
            passes_a_message(|| _ = random.next_i32(), || random.next_i32() != 3_847_489);
        });
    let locked_random = Structure::new("LockedRandom")
        .spec(sequence(LockedRandom::new, LockedRandom::next_i32, false))
        .must_block();
    [
        cas_integer(),
        cas_cell(),
        number_range(),
        locked_random,
        cas_random,
        per_thread_random(),
    ]
}
