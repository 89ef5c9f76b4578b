//! The one thread pool: capped by one setting, and safe after `fork`.

use std::ptr;
use std::sync::atomic::{AtomicPtr, AtomicUsize, Ordering};

use rayon::prelude::*;

/// Zero until the first use or the first [`set_count`].
static COUNT: AtomicUsize = AtomicUsize::new(0);
/// No lock guards the pools: a fork could leave one held for ever.
static NEWEST: AtomicPtr<Pool> = AtomicPtr::new(ptr::null_mut());

struct Pool {
    process: u32,
    threads: rayon::ThreadPool,
    older: Option<&'static Pool>,
}

/// How many threads a computation may use: `SPINWIND_THREADS`, or else every core.
pub fn count() -> usize {
    if COUNT.load(Ordering::Relaxed) == 0 {
        let stated = std::env::var("SPINWIND_THREADS").ok();
        let count = stated
            .and_then(|text| text.trim().parse().ok())
            .filter(|&count| count > 0)
            .unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from));
        set_count(count);
    }
    COUNT.load(Ordering::Relaxed)
}

/// Caps the threads of later computations. Zero restores the default; one starts no thread.
pub fn set_count(count: usize) {
    COUNT.store(count, Ordering::Relaxed);
}

/// This process's pool of the wanted size, or `None` to work on the calling thread.
fn pool() -> Option<&'static rayon::ThreadPool> {
    let (size, process) = (count(), std::process::id());
    if size == 1 {
        return None;
    }
    // SAFETY: NEWEST is null or comes from the `Box::leak` below, and is never freed.
    let newest = unsafe { NEWEST.load(Ordering::Acquire).as_ref() };
    // A forked child inherits its parent's pools, but none of their threads.
    let newest = newest.filter(|pool| pool.process == process);
    let mut known = std::iter::successors(newest, |pool| pool.older);
    if let Some(pool) = known.find(|pool| pool.threads.current_num_threads() == size) {
        return Some(&pool.threads);
    }
    let threads = rayon::ThreadPoolBuilder::new()
        .num_threads(size)
        .thread_name(|index| format!("spinwind-{index}"))
        .build()
        .ok()?;
    let pool: &'static Pool = Box::leak(Box::new(Pool { process, threads, older: newest }));
    NEWEST.store(ptr::from_ref(pool).cast_mut(), Ordering::Release);
    Some(&pool.threads)
}

/// Applies `work` to every item on the pool, and keeps their order.
pub(crate) fn map<T: Send, R: Send>(items: Vec<T>, work: impl Fn(T) -> R + Sync) -> Vec<R> {
    match (items.len() > 1).then(pool).flatten() {
        Some(pool) => pool.install(|| items.into_par_iter().map(&work).collect()),
        None => items.into_iter().map(work).collect(),
    }
}
