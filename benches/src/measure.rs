//! Time and memory. Time is the thread's CPU time, so other processes disturb it less.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::hint::black_box;

use cpu_time::ThreadTime;

/// Nanoseconds for each of the `count` operations that `work` does. Dropping its result is not timed.
pub fn time_each<R>(count: usize, work: impl FnOnce() -> R) -> f64 {
    let start = ThreadTime::now();
    let result = black_box(work());
    let elapsed = start.elapsed();
    drop(result);
    elapsed.as_nanos() as f64 / count as f64
}

/// The heap bytes that the result of `build` holds.
pub fn heap_of<R>(build: impl FnOnce() -> R) -> f64 {
    let before = HELD.get();
    let _built = black_box(build());
    HELD.get().wrapping_sub(before) as f64
}

/// The least result of each run. They take turns, so that a slow spell touches them all.
pub fn best_of<const N: usize>(rounds: usize, runs: [&dyn Fn() -> f64; N]) -> [f64; N] {
    let mut best = [f64::INFINITY; N];
    for _ in 0..rounds {
        best.iter_mut().zip(runs).for_each(|(best, run)| *best = best.min(run()));
    }
    best
}

thread_local! {
    static HELD: Cell<usize> = const { Cell::new(0) };
}

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

// SAFETY: every call goes to `System` unchanged, and the counter neither allocates nor unwinds.
#[allow(unsafe_code)]
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        HELD.set(HELD.get().wrapping_add(layout.size()));
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        HELD.set(HELD.get().wrapping_sub(layout.size()));
        unsafe { System.dealloc(pointer, layout) }
    }

    unsafe fn realloc(&self, pointer: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        HELD.set(HELD.get().wrapping_sub(layout.size()).wrapping_add(size));
        unsafe { System.realloc(pointer, layout, size) }
    }
}
