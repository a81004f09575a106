//! Execution ids: which reports are copies of others, under any number and from any sender.

use firmquote_model::Timestamp;
use foldhash::HashMap;

use super::fields::{is_set, plain_number, side, time_in};
use super::message::Message;
use crate::reports::{digest, short_digest};

/// What a session and its drop copy must agree on. Client ids and accounts may differ.
const TERMS: [u32; 8] = [39, 54, 44, 151, 14, 32, 31, 38];
/// Two streams may give one transaction time to different precision.
const COARSEST_CLOCK_NS: u64 = 1_000_000_000;

/// How a report stands to the one that came before it under the same key.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Novelty {
    New,
    Copy,
    /// It should be a copy, but says something else.
    Contradiction,
}

/// What is remembered of an execution, to know a copy of it.
struct Execution {
    /// A digest of each of [`TERMS`], or 0 for one that is left out.
    terms: [u32; TERMS.len()],
    transacted: Option<Timestamp>,
    stream: u32,
    is_resent: bool,
}

impl Execution {
    fn of(message: &Message<'_>) -> Self {
        let term = |tag| message.get(tag).map_or(0, |it| short_digest(plain_number(it)) as u32 | 1);
        Self {
            terms: TERMS.map(term),
            transacted: time_in(message, 60),
            stream: short_digest([49, 56].map(|tag| message.get(tag))) as u32,
            is_resent: is_set(message, 43) || is_set(message, 97),
        }
    }

    fn after(&self, earlier: &Self, is_trade: bool) -> Novelty {
        let mut terms = self.terms.iter().zip(&earlier.terms);
        let agrees = terms.all(|(&this, &that)| this == that || this == 0 || that == 0);
        let is_other_stream = self.stream != earlier.stream;
        let may_be_copy = is_other_stream || self.is_resent || earlier.is_resent;
        let is_same_moment = match self.transacted.zip(earlier.transacted) {
            Some((this, that)) if is_other_stream => this.0.abs_diff(that.0) < COARSEST_CLOCK_NS,
            Some((this, that)) => this == that,
            // An order can come back to the same terms, but not by the same fill.
            None => may_be_copy || is_trade,
        };
        match (is_same_moment, agrees) {
            (true, true) => Novelty::Copy,
            (true, false) if may_be_copy => Novelty::Contradiction,
            // The venue uses the id again.
            _ => Novelty::New,
        }
    }
}

/// The executions of one date. Many venues start their ids afresh each day.
#[derive(Default)]
pub(super) struct Executions(HashMap<u128, Execution>);

impl Executions {
    /// Remembers a report in `symbol`, and says how it stands to an earlier one with its id.
    pub(super) fn take(&mut self, message: &Message<'_>, symbol: &str) -> Novelty {
        let is_id = |id: &&[u8]| !matches!(*id, b"0" | b"NONE" | b"NA" | b"N/A" | b"[N/A]");
        let Some(id) = message.get(17).filter(is_id) else { return Novelty::New };
        // Both sides of a trade may share an id, and so may a trade and its bust.
        let key = digest((id, symbol, side(message), [37, 150, 20].map(|tag| message.get(tag))));
        let this = Execution::of(message);
        let is_trade = matches!(message.get(150), Some(b"F" | b"1" | b"2"));
        let novelty = self.0.get(&key).map_or(Novelty::New, |it| this.after(it, is_trade));
        if novelty != Novelty::Copy {
            self.0.insert(key, this);
        }
        novelty
    }
}
