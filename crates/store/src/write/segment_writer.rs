//! Deriving one segment from its events and from what the day before left.

use compact_str::CompactString;
use firmquote_codec::{Block, Carry, Head, Output, Packing, PartHead, PartWriter};
use firmquote_model::{Date, Entry, Timestamp};

use crate::{Ledger, OverLimit};

/// What the date's index, the catalogue and the roster need to know of a segment.
pub(super) struct SegmentSummary {
    pub(super) symbol: CompactString,
    pub(super) head: Block,
    pub(super) events: u64,
    pub(super) anomalies: u64,
    /// The times of the segment's first and last event.
    pub(super) span: Option<(Timestamp, Timestamp)>,
    /// The hash of what the segment leaves to the next date, if anything.
    pub(super) carry: Option<blake3::Hash>,
    pub(super) accounts_with_orders: Vec<CompactString>,
}

/// The memory that a thread reuses for every segment. Between parts it belongs to no segment.
pub(super) struct SegmentBuffers {
    parts: PartWriter,
    pub(super) out: Output,
}

impl SegmentBuffers {
    pub(super) fn new(packing: Packing) -> Self {
        Self { parts: PartWriter::new(packing), out: Output::default() }
    }
}

pub(super) struct SegmentWriter {
    pub(super) parts: Vec<PartHead>,
    pub(super) ledger: Ledger,
    events: u64,
    first: Timestamp,
    now: Timestamp,
}

impl SegmentWriter {
    pub(super) fn new(
        date: Date,
        midnight: Timestamp,
        carry: &Carry<'_>,
    ) -> Result<Self, OverLimit> {
        Ok(Self {
            parts: Vec::new(),
            ledger: Ledger::new(date, carry)?,
            events: 0,
            first: midnight,
            now: midnight,
        })
    }

    pub(super) fn begin_part(&mut self, buffers: &mut SegmentBuffers) {
        buffers.parts.begin(self.now, self.ledger.live());
    }

    pub(super) fn end_part(&mut self, buffers: &mut SegmentBuffers) {
        self.parts.push(buffers.parts.finish(&mut buffers.out));
    }

    /// Applies the next event, and says whether a finished part waits in `out`.
    #[inline(always)]
    pub(super) fn event(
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
    pub(super) fn finish(self, symbol: &str, out: &mut Output) -> SegmentSummary {
        let carry = self.ledger.carry();
        let start = out.bytes.len();
        let block = (carry != Carry::default()).then(|| out.value(&carry));
        let carry = block.map(|_| blake3::hash(&out.bytes[start..]));
        let head = Head { parts: self.parts, carry: block, ..self.ledger.head() };
        let with_orders = head.accounts.iter().filter(|account| account.had_orders);
        SegmentSummary {
            symbol: symbol.into(),
            head: out.value(&head),
            events: self.events,
            anomalies: head.anomalies.iter().map(|tally| tally.count).sum(),
            span: (self.events > 0).then_some((self.first, self.now)),
            carry,
            accounts_with_orders: with_orders.map(|account| account.name.into()).collect(),
        }
    }
}
