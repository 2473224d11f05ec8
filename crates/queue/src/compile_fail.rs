//! Programs that must not compile.

/// Sharing values that must stay on their thread, and pushing a reference that will dangle.
macro_rules! misuses {
    ($($module:ident: $queue:ident::$new:expr),*) => {$(
        #[doc = concat!("```compile_fail,E0277
let queue = cas_queue::", stringify!($queue::$new), ";
std::thread::scope(|scope| _ = scope.spawn(|| _ = queue.push(std::rc::Rc::new(1))));
```
```compile_fail,E0597
fn smuggle(queue: &cas_queue::", stringify!($queue), "<&'static str>) {
    let local = String::new();
    _ = queue.push(&local);
}
```")]
        mod $module {}
    )*};
}

misuses!(queue: Queue::new(), ms_queue: MsQueue::new(), locked_queue: LockedQueue::new());
misuses!(two_lock_queue: TwoLockQueue::new(), bounded_queue: BoundedQueue::new(1));
misuses!(array_queue: ArrayQueue::new(1));

/// Sending values that must stay on their thread:
///
/// ```compile_fail,E0277
/// let (_producer, consumer) = cas_queue::spsc::ring::<std::rc::Rc<u8>>(1);
/// std::thread::spawn(move || drop(consumer));
/// ```
///
/// Shortening the items' lifetime, to push a reference that will dangle:
///
/// ```compile_fail,E0597
/// fn smuggle(producer: cas_queue::spsc::Producer<&'static str>) {
///     let local = String::from("gone");
///     let mut shorter: cas_queue::spsc::Producer<&str> = producer;
///     let _ = shorter.push(&local);
/// }
/// ```
///
/// Keeping a peeked value past its pop:
///
/// ```compile_fail,E0499
/// let (_producer, mut consumer) = cas_queue::spsc::ring::<String>(1);
/// let front = consumer.peek();
/// consumer.pop();
/// println!("{front:?}");
/// ```
///
/// Keeping a chunk's values past its commit:
///
/// ```compile_fail,E0505
/// let (_producer, mut consumer) = cas_queue::spsc::ring::<String>(1);
/// let chunk = consumer.read_chunk(0).unwrap();
/// let values = chunk.as_slices();
/// chunk.commit_all();
/// println!("{values:?}");
/// ```
///
/// Shortening the items' lifetime through a chunk:
///
/// ```compile_fail,E0597
/// fn smuggle(chunk: cas_queue::spsc::WriteChunk<'_, &'static str>) {
///     let local = String::from("gone");
///     let mut shorter: cas_queue::spsc::WriteChunk<'_, &str> = chunk;
///     shorter.as_mut_slices().0[0] = &local;
/// }
/// ```
mod spsc {}
