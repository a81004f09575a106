//! Execution ids: which reports are copies of others, under any number and from any sender.

use std::collections::VecDeque;

use firmquote_model::Timestamp;
use foldhash::HashMap;

use super::dispatch::{Dispatch, Taken};
use super::fields::{is_set, plain_number, side, time_in};
use super::message::Message;
use super::requests::Terms;
use crate::reports::{Item, Rank, digest, short_digest};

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
    original: Option<Original>,
}

/// The item that the first report of an execution gave.
#[derive(Clone, Copy)]
pub(super) struct Original {
    pub(super) number: u64,
    pub(super) rank: Rank,
    /// The terms that the report and its request gave.
    pub(super) terms: Terms,
}

/// How a report stands to the executions before it.
pub(super) struct Sighting {
    pub(super) novelty: Novelty,
    /// The item that it is a copy of.
    pub(super) original: Option<Original>,
    key: Option<u128>,
}

impl Execution {
    fn of(message: &Message<'_>) -> Self {
        let term = |tag| message.get(tag).map_or(0, |it| short_digest(plain_number(it)) as u32 | 1);
        Self {
            terms: TERMS.map(term),
            transacted: time_in(message, 60),
            stream: short_digest([49, 56].map(|tag| message.get(tag))) as u32,
            is_resent: is_set(message, 43) || is_set(message, 97),
            original: None,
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
pub(super) struct Executions {
    by_key: HashMap<u128, Execution>,
    /// The numbers and ranks of the last second's items, by a digest of their stream and symbol.
    recent: HashMap<u64, VecDeque<(u64, Rank)>>,
}

impl Executions {
    /// Remembers a report in `symbol`, and says how it stands to an earlier one with its id.
    pub(super) fn take(&mut self, message: &Message<'_>, symbol: &str) -> Sighting {
        let is_id = |id: &&[u8]| !matches!(*id, b"0" | b"NONE" | b"NA" | b"N/A" | b"[N/A]");
        let Some(id) = message.get(17).filter(is_id) else {
            return Sighting { novelty: Novelty::New, original: None, key: None };
        };
        // Both sides of a trade may share an id, and so may a trade and its bust.
        let key = digest((id, symbol, side(message), [37, 150, 20].map(|tag| message.get(tag))));
        let this = Execution::of(message);
        let is_trade = matches!(message.get(150), Some(b"F" | b"1" | b"2"));
        let earlier = self.by_key.get(&key);
        let novelty = earlier.map_or(Novelty::New, |it| this.after(it, is_trade));
        let original = earlier.filter(|_| novelty == Novelty::Copy).and_then(|it| it.original);
        if novelty != Novelty::Copy {
            self.by_key.insert(key, this);
        }
        Sighting { novelty, original, key: Some(key) }
    }

    /// Hands on a report's item, and remembers it for when a copy comes.
    pub(super) fn push(
        &mut self,
        item: Item,
        sighting: &Sighting,
        terms: Terms,
        to: &mut Dispatch<'_>,
    ) -> Taken {
        let rank = item.rank();
        let recent =
            self.recent.entry(short_digest((to.standing.stream, &item.symbol))).or_default();
        let number = to.push(item)?;
        while recent.front().is_some_and(|(_, old)| old.0.0.abs_diff(rank.0.0) > COARSEST_CLOCK_NS)
        {
            recent.pop_front();
        }
        recent.push_back((number, rank));
        if let Some(execution) = sighting.key.and_then(|key| self.by_key.get_mut(&key)) {
            execution.original = Some(Original { number, rank, terms });
        }
        Ok(())
    }

    /// Puts before an original what the stream of its copy has had before that copy. The stream
    /// that was first with an execution may have lacked those, and their times may not tell.
    pub(super) fn keep_order(
        &mut self,
        original: &Original,
        symbol: &str,
        to: &mut Dispatch<'_>,
    ) -> Taken {
        let key = short_digest((to.standing.stream, symbol));
        let Some(recent) = self.recent.get_mut(&key).filter(|_| to.standing.goes_before.is_none())
        else {
            return Ok(());
        };
        let is_misplaced =
            |(_, rank): &&mut (u64, Rank)| *rank > original.rank && rank.0 <= to.time;
        let (time, sequence) = original.rank;
        for (number, rank) in recent.iter_mut().rev().take_while(is_misplaced).collect::<Vec<_>>() {
            *rank = (time, sequence.saturating_sub(1));
            to.items.rerank(symbol, *number, *rank, to.output)?;
        }
        Ok(())
    }
}
