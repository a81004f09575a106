//! Deriving one segment from its events and from what the day before left.

use std::sync::Arc;

use compact_str::CompactString;
use firmquote_codec::internal::{Checks, OutrankedLane};
use firmquote_codec::{Block, Head, Output, Packing, PartHead, PartWriter};
use firmquote_model::{Date, Entry, Timestamp};

use crate::crossings::Crossings;
use crate::ledger::Inheritance;
use crate::provenance::DayModifies;
use crate::{Ledger, OverLimit};

/// What the date's index, the catalogue and the roster need to know of a segment.
pub(crate) struct SegmentSummary {
    pub(crate) symbol: CompactString,
    pub(crate) head: Block,
    pub(crate) events: u64,
    pub(crate) anomalies: u64,
    /// The times of the segment's first and last event.
    pub(crate) span: Option<(Timestamp, Timestamp)>,
    /// The hash of what the segment leaves to the next date, if anything.
    pub(crate) carry: Option<blake3::Hash>,
    pub(crate) accounts_with_orders: Vec<CompactString>,
}

/// The memory that a thread reuses for every segment. Between parts it belongs to no segment.
pub(crate) struct SegmentBuffers {
    parts: PartWriter,
    pub(crate) out: Output,
}

impl SegmentBuffers {
    pub(crate) fn new(packing: Packing) -> Self {
        Self { parts: PartWriter::new(packing), out: Output::default() }
    }
}

pub(crate) struct SegmentWriter {
    pub(crate) parts: Vec<PartHead>,
    pub(crate) ledger: Ledger,
    crossings: Crossings,
    outranked: Vec<OutrankedLane>,
    events: u64,
    first: Timestamp,
    now: Timestamp,
}

impl SegmentWriter {
    pub(crate) fn new(
        date: Date,
        midnight: Timestamp,
        inheritance: &Inheritance<'_>,
        day_modifies: Arc<DayModifies>,
    ) -> Result<Self, OverLimit> {
        let mut ledger = Ledger::inheriting(date, midnight, inheritance)?;
        ledger.set_day_modifies(day_modifies);
        Ok(Self {
            parts: Vec::new(),
            ledger,
            crossings: Crossings::default(),
            outranked: Vec::new(),
            events: 0,
            first: midnight,
            now: midnight,
        })
    }

    pub(crate) fn begin_part(&mut self, buffers: &mut SegmentBuffers) {
        buffers.parts.begin(self.now, self.ledger.live());
    }

    pub(crate) fn end_part(&mut self, buffers: &mut SegmentBuffers) {
        let part = buffers.parts.finish(&mut buffers.out);
        self.crossings.set(part.start, false);
        for moved in buffers.parts.crossing_moves() {
            self.crossings.set(moved.time, moved.is_crossed);
        }
        let number = self.parts.len() as u32;
        let outranked = buffers.parts.outranked_lanes().iter();
        self.outranked.extend(outranked.map(|&lane| OutrankedLane { part: number, ..lane }));
        self.parts.push(part);
    }

    /// Applies the next event, and says whether a finished part waits in `out`.
    #[inline(always)]
    pub(crate) fn event(
        &mut self,
        buffers: &mut SegmentBuffers,
        entry: &Entry<'_>,
        source: u32,
    ) -> Result<bool, OverLimit> {
        let is_full = buffers.parts.is_full();
        let time = entry.event.time;
        if is_full {
            self.end_part(buffers);
            self.begin_part(buffers);
        }
        if self.events == 0 {
            self.first = time;
        }
        self.events += 1;
        self.now = time;
        let (account, change) =
            self.ledger.apply(entry, source, |change| buffers.parts.implied(time, change))?;
        buffers.parts.event(entry, source, (account != 0).then_some(account), &change);
        Ok(is_full)
    }

    /// Writes the carry and the head, once the last part has ended.
    pub(crate) fn finish(self, symbol: &str, out: &mut Output) -> SegmentSummary {
        let mentions = self.ledger.mentions();
        let checks = Checks {
            conflicts: self.ledger.conflicts(),
            crossings: self.crossings.long(),
            mentions: (!mentions.is_empty()).then(|| out.value(&mentions)),
            outranked: self.outranked,
        };
        let left = self.ledger.inheritance();
        let start = out.bytes.len();
        // With no conflict the bytes are those of version 1, whose later dates then stay as they are.
        let block = (!left.is_empty()).then(|| match &left.conflicts[..] {
            [] => out.value(&left.carry),
            conflicts => out.value(&(&left.carry, conflicts)),
        });
        let carry = block.map(|_| blake3::hash(&out.bytes[start..]));
        let head = Head { parts: self.parts, carry: block, ..self.ledger.head() };
        let with_orders = head.accounts.iter().filter(|account| account.had_orders);
        SegmentSummary {
            symbol: symbol.into(),
            head: out.value(&(&head, Some(checks))),
            events: self.events,
            anomalies: head.anomalies.iter().map(|tally| tally.count).sum(),
            span: (self.events > 0).then_some((self.first, self.now)),
            carry,
            accounts_with_orders: with_orders.map(|account| account.name.into()).collect(),
        }
    }
}
