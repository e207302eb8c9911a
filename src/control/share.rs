//! Shares out work that is short and comes again at once, such as one step of a search.
//!
//! It differs from a parallel iterator in two ways. The same thread gets the same items each time, so
//! their data stay in its cache. And threads stay awake in between: on a virtual machine, waking a
//! core can take longer than the work.

use std::cell::Cell;
use std::collections::VecDeque;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

/// How long a thread looks for work before it sleeps.
const PATIENCE: Duration = Duration::from_millis(2);

/// The items of one thread. The alignment keeps threads off each other's lines.
#[repr(align(128))]
struct Lot<T>(Mutex<VecDeque<T>>);

impl<T> Lot<T> {
    fn take(&self, is_own: bool) -> Option<T> {
        let mut items = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if is_own { items.pop_front() } else { items.pop_back() }
    }
}

/// Calls `work` once for each item. Each thread has a run of them, and helps the others when it is done.
pub fn share<T: Send>(mut items: impl ExactSizeIterator<Item = T>, work: impl Fn(T) + Sync) {
    let count = items.len();
    let threads = if count > 1 { rayon::current_num_threads() } else { 1 };
    if threads == 1 {
        return items.for_each(work);
    }
    let length = |thread: usize| (thread + 1) * count / threads - thread * count / threads;
    let lots: Vec<Lot<T>> =
        (0..threads).map(|thread| Lot(Mutex::new(items.by_ref().take(length(thread)).collect()))).collect();
    let take_part = || {
        let own = rayon::current_thread_index().unwrap_or(0);
        for distance in 0..threads {
            while let Some(item) = lots[(own + distance) % threads].take(distance == 0) {
                work(item);
            }
        }
    };
    let (leader, helping) = (rayon::current_thread_index(), AtomicUsize::new(0));
    rayon::in_place_scope(|scope| {
        for _ in 1..count.min(threads) {
            scope.spawn(|_| {
                if rayon::current_thread_index() != leader {
                    helping.fetch_add(1, Ordering::Relaxed);
                    take_part();
                    stay_awake();
                    helping.fetch_sub(1, Ordering::Relaxed);
                }
            });
        }
        take_part();
        // The scope waits in any case, but by sleeping.
        let since = Instant::now();
        while helping.load(Ordering::Relaxed) > 0 && since.elapsed() < PATIENCE {
            std::thread::yield_now();
        }
    });
}

/// Once its present job has ended, this thread looks for work for a while.
fn stay_awake() {
    thread_local!(static IS_LOOKING: Cell<bool> = const { Cell::new(false) });
    if IS_LOOKING.get() {
        return;
    }
    let thread = rayon::current_thread_index();
    rayon::spawn(move || {
        if rayon::current_thread_index() != thread || IS_LOOKING.replace(true) {
            return;
        }
        let mut since = Instant::now();
        while since.elapsed() < PATIENCE {
            match rayon::yield_now() {
                Some(rayon::Yield::Executed) => since = Instant::now(),
                _ => std::thread::yield_now(),
            }
        }
        IS_LOOKING.set(false);
    });
}

#[cfg(test)]
mod tests {
    use super::share;
    use crate::control::thread_pool;

    #[test]
    fn each_item_is_worked_on_once_even_inside_another() {
        for (threads, count) in [(1, 3), (2, 0), (2, 1), (2, 7), (5, 2), (5, 40)] {
            let mut table = vec![vec![0; count]; count];
            let add_one = |row: &mut Vec<u8>| share(row.iter_mut(), |cell| *cell += 1);
            thread_pool(Some(threads)).unwrap().install(|| (0..20).for_each(|_| share(table.iter_mut(), add_one)));
            assert_eq!(table, vec![vec![20; count]; count]);
        }
    }

    #[test]
    #[should_panic(expected = "the last item")]
    fn a_panic_reaches_the_caller() {
        thread_pool(Some(2)).unwrap().install(|| share(0..8, |item| assert!(item < 7, "the last item")));
    }
}
