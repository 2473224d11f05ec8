//! Programs that must not compile.

/// Sharing values that must stay on their thread, and pushing a reference that will dangle.
macro_rules! misuses {
    ($($module:ident: $stack:ident),*) => {$(
        #[doc = concat!("```compile_fail,E0277
let stack = cas_stack::", stringify!($stack), "::new();
std::thread::scope(|scope| _ = scope.spawn(|| stack.push(std::rc::Rc::new(1))));
```
```compile_fail,E0521
fn smuggle(stack: &cas_stack::", stringify!($stack), "<&'static str>, short_lived: &str) {
    stack.push(short_lived);
}
```")]
        mod $module {}
    )*};
}

misuses!(stack: Stack, treiber_stack: TreiberStack, locked_stack: LockedStack);
