//! Programs that must not compile.

/// Sharing or sending an end whose messages must stay on their thread:
///
/// ```compile_fail,E0277
/// let (sender, _receiver) = cas_channel::unbounded();
/// std::thread::scope(|scope| _ = scope.spawn(|| _ = sender.send(std::rc::Rc::new(1))));
/// ```
///
/// ```compile_fail,E0277
/// let (_sender, receiver) = cas_channel::bounded::<std::rc::Rc<u8>>(1);
/// std::thread::spawn(move || drop(receiver));
/// ```
///
/// Shortening the messages' lifetime, to send a reference that will dangle:
///
/// ```compile_fail,E0597
/// fn smuggle(sender: cas_channel::Sender<&'static str>) {
///     let local = String::from("gone");
///     let shorter: cas_channel::Sender<&str> = sender;
///     let _ = shorter.send(&local);
/// }
/// ```
///
/// Leaving a message in the channel for longer than what it borrows:
///
/// ```compile_fail,E0597
/// let (sender, _receiver) = cas_channel::unbounded();
/// let local = String::from("gone");
/// let _ = sender.send(&local);
/// ```
///
/// Keeping a future past its receiver:
///
/// ```compile_fail,E0505
/// let (_sender, receiver) = cas_channel::unbounded::<u8>();
/// let _future = receiver.recv_async();
/// drop(receiver);
/// ```
mod channel {}

/// Using a list after its receiver has gone:
///
/// ```compile_fail,E0505
/// let (_sender, receiver) = cas_channel::unbounded::<u8>();
/// let mut select = cas_channel::Select::new();
/// select.recv(&receiver);
/// drop(receiver);
/// let _ = select.try_ready();
/// ```
///
/// Two `default` arms:
///
/// ```compile_fail
/// cas_channel::select! { default => (), default => () }
/// ```
///
/// A receive without its result:
///
/// ```compile_fail
/// let (_sender, receiver) = cas_channel::unbounded::<u8>();
/// cas_channel::select! { recv(receiver) => () }
/// ```
mod select {}
