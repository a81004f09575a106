//! A value that one thread replaces and others read, on crossbeam's epochs.
#![expect(unsafe_code)]

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::Ordering::{AcqRel, Acquire};

use crossbeam_epoch::{Atomic, Owned, pin};

/// The pointer to the latest value. It is never null.
struct Slot<T>(Atomic<Arc<T>>);

impl<T> Drop for Slot<T> {
    fn drop(&mut self) {
        // SAFETY: the pointer is not null, and with the last handle gone nobody is reading it.
        drop(unsafe { std::mem::take(&mut self.0).into_owned() });
    }
}

/// Replaces the value, and never waits.
pub struct Publisher<T> {
    slot: Arc<Slot<T>>,
    /// Values are freed on this thread. A reader that freed one would take the lock of this
    /// thread's allocator.
    lent: VecDeque<Arc<T>>,
}

/// Reads the latest value, and never waits.
pub struct Reader<T>(Arc<Slot<T>>);

impl<T> Clone for Reader<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T: Send + Sync + 'static> Publisher<T> {
    /// Begins with a value.
    pub fn new(value: T) -> Self {
        Self { slot: Arc::new(Slot(Atomic::new(Arc::new(value)))), lent: VecDeque::new() }
    }

    /// Makes `value` the latest.
    pub fn publish(&mut self, value: Arc<T>) {
        // Two for each new one, so that a backlog shrinks.
        for _ in 0..2 {
            if let Some(old) = self.lent.pop_front()
                && Arc::strong_count(&old) > 1
            {
                self.lent.push_back(old);
            }
        }
        self.lent.push_back(value.clone());
        let guard = pin();
        let old = self.slot.0.swap(Owned::new(value), AcqRel, &guard);
        // SAFETY: the swap made `old` unreachable, and crossbeam drops it only once each thread
        // that was pinned, and so might have loaded it, has let go. `T` may be dropped anywhere.
        unsafe { guard.defer_destroy(old) };
    }

    /// A handle for another thread.
    pub fn reader(&self) -> Reader<T> {
        Reader(self.slot.clone())
    }
}

impl<T> Reader<T> {
    /// The latest value. Keeping it holds nobody up.
    pub fn latest(&self) -> Arc<T> {
        let guard = pin();
        // SAFETY: the pointer is not null, and its value is not dropped while this thread is
        // pinned.
        unsafe { self.0.0.load(Acquire, &guard).deref() }.clone()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_reader_that_keeps_one_value_holds_up_no_other() {
        let token = Arc::new(());
        let mut publisher = Publisher::new((0, token.clone()));
        publisher.publish(Arc::new((1, token.clone())));
        let kept = publisher.reader().latest();
        for number in 2..100_000 {
            publisher.publish(Arc::new((number, token.clone())));
        }
        assert_eq!((kept.0, publisher.reader().latest().0), (1, 99_999));
        assert!(Arc::strong_count(&token) < 2_000, "{}", Arc::strong_count(&token));
    }
}
