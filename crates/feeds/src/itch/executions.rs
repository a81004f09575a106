//! Telling an execution that is in the file twice, by its match number.

use std::collections::VecDeque;

/// How many executions back a copy is looked for.
const REMEMBERED: usize = 256;

/// All that an `E` or `C` message says.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Execution {
    pub(super) clock_ns: i64,
    /// 0 stands for none, as some writers leave it.
    pub(super) match_number: u64,
    pub(super) order: u64,
    pub(super) shares: u32,
    pub(super) price: Option<u32>,
    pub(super) locate: u16,
}

/// The latest executions of a file.
#[derive(Default)]
pub(super) struct Executions {
    recent: VecDeque<Execution>,
    /// The greatest time and match number so far. An execution beyond them is new, with no search.
    highest: (i64, u64),
}

impl Executions {
    /// Whether an execution is a copy of a recent one. If not, it is remembered.
    #[inline]
    pub(super) fn is_repeat(&mut self, execution: Execution) -> bool {
        let rank = (execution.clock_ns, execution.match_number);
        if rank > self.highest {
            self.highest = rank;
        } else if execution.match_number != 0 && self.recent.contains(&execution) {
            return true;
        }
        if self.recent.len() == REMEMBERED {
            self.recent.pop_front();
        }
        self.recent.push_back(execution);
        false
    }
}
