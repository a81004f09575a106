//! A value that one thread replaces and others read, on crossbeam's epochs.
#![expect(unsafe_code)]

use std::sync::Arc;
use std::sync::atomic::Ordering::{AcqRel, Acquire};

use crossbeam_epoch::{Atomic, Owned, pin};

/// It always points to a value.
struct Slot<T>(Atomic<Arc<T>>);

impl<T> Drop for Slot<T> {
    fn drop(&mut self) {
        // SAFETY: the pointer is not null, and with the last handle gone nobody is reading it.
        drop(unsafe { std::mem::take(&mut self.0).into_owned() });
    }
}

/// Replaces the value, and never waits.
pub struct Publisher<T>(Arc<Slot<T>>);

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
        Self(Arc::new(Slot(Atomic::new(Arc::new(value)))))
    }

    /// Makes `value` the latest.
    pub fn publish(&mut self, value: Arc<T>) {
        let guard = pin();
        let old = self.0.0.swap(Owned::new(value), AcqRel, &guard);
        // SAFETY: the swap made `old` unreachable, and crossbeam drops it only once each thread
        // that was pinned, and so might have loaded it, has let go. `T` may be dropped anywhere.
        unsafe { guard.defer_destroy(old) };
    }

    /// A handle for another thread.
    pub fn reader(&self) -> Reader<T> {
        Reader(self.0.clone())
    }
}

impl<T> Reader<T> {
    /// The latest value. Keeping it holds nobody up.
    pub fn latest(&self) -> Arc<T> {
        let guard = pin();
        // SAFETY: the pointer is not null, and its value is not dropped while this thread is pinned.
        unsafe { self.0.0.load(Acquire, &guard).deref() }.clone()
    }
}
