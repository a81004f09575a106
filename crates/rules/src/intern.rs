//! Lists that live as long as the program.
//!
//! [`Terms`](crate::Terms) is `Copy`, so it cannot own its bands and windows. Equal lists share one
//! copy, and so reading a rulebook again takes no more memory.

use std::collections::HashSet;
use std::hash::Hash;
use std::sync::{LazyLock, Mutex, PoisonError};

pub(crate) struct Interner<T: 'static>(LazyLock<Mutex<HashSet<&'static [T]>>>);

impl<T: Eq + Hash> Interner<T> {
    pub(crate) const fn new() -> Self {
        Self(LazyLock::new(Mutex::default))
    }

    pub(crate) fn keep(&self, list: Vec<T>) -> &'static [T] {
        let mut kept = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(&known) = kept.get(&list[..]) {
            return known;
        }
        let list = &*list.leak();
        kept.insert(list);
        list
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn equal_lists_are_kept_once() {
        let lists = Interner::new();
        assert!(std::ptr::eq(lists.keep(vec![1, 2]), lists.keep(vec![1, 2])));
        assert_eq!(lists.keep(vec![1, 3]), [1, 3]);
    }
}
