//! A bound on a list that the desk fills, and that its caller may never empty.

/// How many old entries a list keeps when it is trimmed. It is trimmed once it has twice as many.
pub(crate) const KEPT: usize = 1_024;

/// Tells a list's new entries from its old ones, and drops the oldest.
///
/// An entry is old once it has been in the list at the end of a publish, since the caller has then
/// had the chance to take it. A caller that empties the list after each publish thus loses nothing,
/// however much comes between two of them.
#[derive(Default)]
pub(crate) struct Backlog {
    /// How many entries were pushed since the last publish ended.
    new: usize,
    pub(crate) dropped: u64,
}

impl Backlog {
    pub(crate) fn push<T>(&mut self, list: &mut Vec<T>, entry: T) {
        list.push(entry);
        self.new += 1;
    }

    /// Drops the oldest entries if there are too many. To be called at the end of each publish.
    pub(crate) fn trim<T>(&mut self, list: &mut Vec<T>) {
        let old = list.len().saturating_sub(self.new);
        if old >= 2 * KEPT {
            self.dropped += list.drain(..old - KEPT).len() as u64;
        }
        self.new = 0;
    }
}
