//! Loads the shared library, and carries calls and panics across to it and back.

use std::env::consts::{DLL_PREFIX, DLL_SUFFIX};
use std::panic::{self, AssertUnwindSafe};

use libloading::Library;

/// Defines `Functions` with these methods, and `program` and `library`, which return its two copies.
macro_rules! in_both_copies {
    ($(
        $(#[$meta:meta])*
        fn $name:ident($($arg:ident: $type:ty),* $(,)?) $(-> $out:ty)? $body:block
    )*) => {
        /// One copy's functions. If one panics, its caller panics with the same message, a `String`.
        #[derive(Debug)]
        #[allow(unused_parens, clippy::type_complexity, reason = "a macro writes the types")]
        pub struct Functions {
            $($name: fn($($type),*) -> Result<($($out)?), String>,)*
        }

        impl Functions {$(
            $(#[$meta])*
            pub fn $name(&self, $($arg: $type),*) $(-> $out)? {
                (self.$name)($($arg),*).unwrap_or_else(|message| panic!("{message}"))
            }
        )*}

        #[unsafe(no_mangle)]
        static CAS_TEST_FUNCTIONS: Functions = Functions {
            $($name: |$($arg),*| $crate::load::catch(move || $body),)*
        };

        /// The copy that is linked into the test program.
        pub fn program() -> &'static Functions {
            &CAS_TEST_FUNCTIONS
        }

        /// The copy in the shared library, which is loaded at the first call and never unloaded.
        pub fn library() -> &'static Functions {
            static LOADED: std::sync::LazyLock<&Functions> = std::sync::LazyLock::new(|| {
                // SAFETY: one run of the compiler made both copies, so the static has this type.
                unsafe { &*$crate::load::symbol("CAS_TEST_FUNCTIONS").cast() }
            });
            &LOADED
        }
    };
}

pub(crate) use in_both_copies;

/// Turns a panic into its message. Unwinding into another copy of std would abort the process.
pub(crate) fn catch<R>(body: impl FnOnce() -> R) -> Result<R, String> {
    panic::catch_unwind(AssertUnwindSafe(body)).map_err(|payload| {
        let literal = payload.downcast_ref::<&str>().map(ToString::to_string);
        (literal.or_else(|| payload.downcast_ref().cloned())).unwrap_or_default()
    })
}

/// The address of `name` in the shared library, which cargo puts beside the test program.
pub(crate) fn symbol(name: &str) -> *const () {
    let file = format!("{DLL_PREFIX}{}{DLL_SUFFIX}", env!("CARGO_CRATE_NAME"));
    let program = std::env::current_exe().expect("the test program has a path");
    // SAFETY: the library is this crate, which runs no code when it is loaded.
    let library = unsafe { Library::new(program.with_file_name(file)) };
    let library = Box::leak(Box::new(library.expect("cargo has built the library")));
    // SAFETY: any symbol's address is a valid raw pointer.
    *unsafe { library.get(name) }.expect("the library exports the symbol")
}
