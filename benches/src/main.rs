//! The program behind `cargo xtask bench`.

#[cfg(not(loom))]
fn main() -> std::process::ExitCode {
    use cas_testkit::alloc;

    #[global_allocator]
    static ALLOCATOR: alloc::Counting = alloc::Counting;

    // The workloads that measure memory switch it on again.
    alloc::set_counting(false);
    cas_benches::main()
}

#[cfg(loom)]
fn main() {}
