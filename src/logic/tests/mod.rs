//! Tests of the logic, and what the kernel's and the printer's tests share with them.

mod definitions;
mod formation;
pub mod random;
pub mod states;
mod substitution;

/// Runs `test` on a stack as large as the program's.
pub fn on_large_stack<T: Send>(test: impl FnOnce() -> T + Send) -> T {
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new()
            .stack_size(crate::budget::STACK_BYTES)
            .spawn_scoped(scope, test);
        thread.unwrap().join().unwrap()
    })
}
