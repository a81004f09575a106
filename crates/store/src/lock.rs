//! A file lock that ends when its holder does.

use std::fs::File;

/// A file that has been locked. Closing it is not enough to unlock it: a child process that
/// another thread has begun shares the lock for as long as it has the descriptor.
#[derive(Debug)]
pub(crate) struct Lock(pub(crate) File);

impl Drop for Lock {
    fn drop(&mut self) {
        let _ = self.0.unlock();
    }
}
