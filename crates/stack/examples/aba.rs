//! Makes ABA happen step by step, and then prevents it in the two ways that this crate does.
//!
//! A pop reads the top node and the node below, and then moves the top by CAS. Here a *sleeper*
//! stops between the reads and the CAS, while another thread makes whole calls.

use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicU32};
use std::{iter, ptr, thread};

use cas_core::StampedU32;
use cas_core::hazard::{self, Guard};
use cas_core::sync::atomic::AtomicPtr;

/// A node is a number, and 0 is no node.
const NAMES: [char; 4] = ['-', 'A', 'B', 'C'];

/// The top of a stack.
trait Top: From<u32> + Sync {
    /// The top node, and a CAS that expects what this call saw.
    fn read(&self) -> (u32, impl FnOnce(u32) -> bool);
}

impl Top for AtomicU32 {
    fn read(&self) -> (u32, impl FnOnce(u32) -> bool) {
        let seen = self.load(SeqCst);
        let cas = move |new: u32| self.compare_exchange(seen, new, SeqCst, SeqCst).is_ok();
        (seen, cas)
    }
}

impl Top for StampedU32 {
    fn read(&self) -> (u32, impl FnOnce(u32) -> bool) {
        let seen = self.load();
        (seen.value(), move |new| seen.compare_and_set(new))
    }
}

/// Treiber's stack, on nodes that are reused at once.
struct Pile<T> {
    top: T,
    below: [AtomicU32; 4],
}

impl<T: Top> Pile<T> {
    fn below(&self, node: u32) -> u32 {
        self.below[node as usize].load(SeqCst)
    }

    fn push(&self, node: u32) {
        loop {
            let (top, cas) = self.top.read();
            self.below[node as usize].store(top, SeqCst);
            if cas(node) {
                return;
            }
        }
    }

    fn pop(&self) -> u32 {
        loop {
            let (top, cas) = self.top.read();
            if cas(self.below(top)) {
                return top;
            }
        }
    }

    /// Prints `event` beside the nodes from the top down, and returns those.
    fn show(&self, event: &str) -> String {
        let nodes: String = iter::successors(Some(self.top.read().0), |&at| Some(self.below(at)))
            .take_while(|&node| node != 0)
            .map(|node| NAMES[node as usize])
            .collect();
        println!("  {nodes:>3}  {event}");
        nodes
    }
}

/// Plays the race, and returns what is left on the stack. Only C should be.
fn race<T: Top>() -> String {
    let pile: Pile<T> = Pile {
        top: T::from(0),
        below: Default::default(),
    };
    [3, 2, 1].into_iter().for_each(|node| pile.push(node));

    let (top, cas) = pile.top.read();
    let below = pile.below(top);
    pile.show("the sleeper reads A, and B below it, and falls asleep");

    thread::scope(|scope| {
        scope.spawn(|| {
            let a = pile.pop();
            pile.show("the other thread pops A");
            pile.pop();
            pile.show("it pops B, and keeps it");
            pile.push(a);
            pile.show("it pushes A again");
        });
    });

    if cas(below) {
        return pile.show("the sleeper's CAS finds A and succeeds: B is back, and has two owners");
    }
    pile.show("the sleeper's CAS finds A, but with a later stamp, and fails");
    pile.pop();
    pile.show("it reads again, and pops A")
}

/// Plays the race on nodes from the allocator, and returns whether the sleeper's CAS succeeded.
fn race_under_a_hazard_pointer() -> bool {
    static A_IS_FREED: AtomicBool = AtomicBool::new(false);

    struct Node(char);

    impl Drop for Node {
        fn drop(&mut self) {
            A_IS_FREED.fetch_or(self.0 == 'A', SeqCst);
        }
    }

    let top = AtomicPtr::new(Box::into_raw(Box::new(Node('A'))));
    let pop = || {
        // SAFETY: the node came from a box, this swap alone unlinked it, and it borrows nothing.
        unsafe { hazard::retire(top.swap(ptr::null_mut(), SeqCst), 0) };
        hazard::reclaim();
    };

    let mut guard = Guard::new();
    let seen = guard.protect(&top);
    println!("  the sleeper announces A at {seen:p}, and falls asleep");

    thread::scope(|scope| {
        let other = scope.spawn(|| {
            pop();
            let freed = A_IS_FREED.load(SeqCst);
            println!("  the other thread pops A and retires it; freed: {freed}");
            let new = Box::into_raw(Box::new(Node('D')));
            top.store(new, SeqCst);
            println!("  it pushes a new node, which cannot have A's address, and gets {new:p}");
        });
        other.join().expect("the other thread does not panic");
    });

    let fooled = top.compare_exchange(seen, seen, SeqCst, SeqCst).is_ok();
    println!("  the sleeper's CAS succeeds: {fooled}");
    drop(guard);
    pop();
    println!("  it lets go of A; freed: {}", A_IS_FREED.load(SeqCst));
    fooled
}

fn main() {
    println!("A plain CAS compares only the node:");
    assert_eq!(race::<AtomicU32>(), "BC");
    println!("\n`Stack` compares a stamp too, which every write advances:");
    assert_eq!(race::<StampedU32>(), "C");
    println!("\n`TreiberStack` holds a hazard pointer, so the address cannot come back:");
    assert!(!race_under_a_hazard_pointer());
}

#[cfg(not(loom))]
#[test]
fn aba_happens_and_is_prevented() {
    main();
}
