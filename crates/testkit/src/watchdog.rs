//! Gives up on code that hangs.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;
use std::{panic, thread};

/// Runs `body` on a new thread with `stack` bytes of call stack, and passes a panic on.
///
/// Returns `None` once `progress` has stayed the same for `timeout`. The thread cannot be stopped,
/// and stays until the process ends. For a plain deadline, give a `progress` that is constant.
pub fn watch<R: Send + 'static>(
    stack: usize,
    timeout: Duration,
    progress: impl Fn() -> usize,
    body: impl FnOnce() -> R + Send + 'static,
) -> Option<R> {
    let mut before = progress();
    let worker = thread::Builder::new().stack_size(stack).spawn(body);
    let (sender, ended) = mpsc::channel();
    // Joining also waits for thread-locals' destructors, which can hang too.
    let worker = worker.expect("a thread starts");
    thread::spawn(move || _ = sender.send(worker.join()));
    loop {
        match ended.recv_timeout(timeout) {
            Ok(result) => return Some(result.unwrap_or_else(|it| panic::resume_unwind(it))),
            Err(RecvTimeoutError::Timeout) if progress() != before => before = progress(),
            Err(_) => return None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_body_that_makes_no_progress_is_given_up() {
        let (stack, timeout) = (1 << 20, Duration::from_millis(5));
        let hang = || loop {
            thread::park();
        };
        assert_eq!(watch::<()>(stack, timeout, || 0, hang), None);
        let ticks = std::cell::Cell::new(0);
        let tick = || ticks.replace(ticks.get() + 1);
        let slow = move || thread::sleep(10 * timeout);
        assert_eq!(watch(stack, timeout, tick, slow), Some(()));
    }
}
