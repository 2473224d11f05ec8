//! Tasks hand work to a pool of threads, with back-pressure and a clean shutdown.
//!
//! Each task stands for a client of a server that factors numbers. The work would stall the runtime, so
//! it goes to threads, and each answer comes back on a channel of its own.
//!
//! ```sh
//! cargo run -p cas-channel --example worker_pool
//! ```
// Under loom there is no runtime.
#![cfg_attr(loom, no_main)]
#![cfg(not(loom))]

use std::thread::{self, JoinHandle};

use cas_channel::{Receiver, Sender, bounded};

const CLIENTS: u64 = 50;
const REQUESTS: u64 = 20;
/// Clients wait once this many jobs do, so a slow pool never piles up memory.
const BACKLOG: usize = 8;

struct Job {
    number: u64,
    reply: Sender<Vec<u64>>,
}

fn prime_factors(mut number: u64) -> Vec<u64> {
    let (mut factors, mut divisor) = (Vec::new(), 2);
    while divisor * divisor <= number {
        if number.is_multiple_of(divisor) {
            factors.push(divisor);
            number /= divisor;
        } else {
            divisor += 1;
        }
    }
    factors.push(number);
    factors
}

/// Works until the last client has gone and the backlog is done. Returns how many jobs it did.
fn spawn_worker(jobs: Receiver<Job>) -> JoinHandle<u64> {
    thread::spawn(move || {
        let mut done = 0;
        for job in jobs {
            // A client that has been cancelled needs no answer.
            if !job.reply.is_disconnected() {
                _ = job.reply.send(prime_factors(job.number));
                done += 1;
            }
        }
        done
    })
}

/// `None` if the pool has gone: the job is then dropped, and its reply channel with it.
async fn factor(pool: &Sender<Job>, number: u64) -> Option<Vec<u64>> {
    let (reply, answer) = bounded(1);
    pool.send_async(Job { number, reply }).await.ok()?;
    answer.recv_async().await.ok()
}

/// Returns how many of its numbers were prime.
async fn client(pool: Sender<Job>, first: u64) -> usize {
    let mut primes = 0;
    for number in first..first + REQUESTS {
        let factors = factor(&pool, number).await.expect("the pool is running");
        assert_eq!(factors.iter().product::<u64>(), number);
        primes += usize::from(factors.len() == 1);
    }
    primes
}

fn main() -> std::io::Result<()> {
    let (pool, jobs) = bounded(BACKLOG);
    let threads = thread::available_parallelism()?.get();
    let workers = Vec::from_iter(std::iter::repeat_n(jobs, threads).map(spawn_worker));

    let runtime = tokio::runtime::Builder::new_current_thread().build()?;
    let spawn = |id| runtime.spawn(client(pool.clone(), 1_000_000_000 + id * REQUESTS));
    let clients = Vec::from_iter((0..CLIENTS).map(spawn));
    // The shutdown needs no signal: the workers end when the clients have dropped their senders.
    drop(pool);

    let mut primes = 0;
    for client in clients {
        primes += runtime.block_on(client)?;
    }
    let join = |worker: JoinHandle<u64>| worker.join().expect("a worker panicked");
    let done: u64 = workers.into_iter().map(join).sum();
    println!("{threads} threads factored {done} numbers from a billion up: {primes} are prime");
    assert_eq!((done, primes), (CLIENTS * REQUESTS, 49));
    Ok(())
}
