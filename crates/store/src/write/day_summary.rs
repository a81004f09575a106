//! What a date's segments add up to: its index, and its entry in the catalogue.

use firmquote_codec::Output;
use firmquote_model::text::grouped;
use firmquote_model::{Date, Digest, EVERY_SYMBOL, Timestamp, limits};

use super::segment_writer::SegmentSummary;
use crate::roster::RosterDraft;
use crate::{Catalog, DayEntry, Error, Listing, Result};

#[derive(Default)]
pub(super) struct DaySummary {
    index: Vec<Listing>,
    anomalies: u64,
    span: Option<(Timestamp, Timestamp)>,
    carry: blake3::Hasher,
}

/// The hash of what the last of `days` leaves to the next date.
pub(super) fn carried_out(days: &[DayEntry]) -> [u8; 32] {
    days.last().map_or(blake3::hash(&[]).into(), |day| day.carried_out)
}

impl DaySummary {
    /// Enters a segment in the index and in the roster. Segments must come in order of symbol.
    pub(super) fn add(&mut self, written: &SegmentSummary, offset: u64, roster: &mut RosterDraft) {
        let SegmentSummary { ref symbol, head, events, .. } = *written;
        roster.count(symbol, written.accounts_with_orders.iter().map(|name| &**name), 1);
        self.index.push(Listing { symbol: symbol.clone(), offset, head, events });
        self.anomalies += written.anomalies;
        if let Some((first, last)) = written.span {
            let (earliest, latest) = self.span.unwrap_or((first, last));
            self.span = Some((earliest.min(first), latest.max(last)));
        }
        if let Some(carry) = written.carry {
            self.carry
                .update(&[symbol.len() as u8])
                .update(symbol.as_bytes())
                .update(carry.as_bytes());
        }
    }

    /// Returns the index's bytes, which go at `offset` and end the file, and the catalogue's entry,
    /// whose hash is left for the caller to fill in.
    pub(super) fn finish(
        self,
        date: Date,
        offset: u64,
        carried_in: [u8; 32],
        catalog: &Catalog,
    ) -> Result<(Vec<u8>, DayEntry)> {
        if self.index.len() > limits::SYMBOLS + 1 {
            let limit = grouped(limits::SYMBOLS as u64);
            return Err(Error::Refused(format!("{date} is over the limit of {limit} symbols")));
        }
        let mut out = Output::default();
        out.restart_at(offset);
        let index = out.value(&self.index);
        let with_events = self.index.iter().filter(|it| it.events > 0 && it.symbol != EVERY_SYMBOL);
        let (first_event, last_event) = self.span.unwrap_or_default();
        let entry = DayEntry {
            date,
            commit: catalog.commit() + 1,
            digest: Digest { size: index.offset + index.len, hash: [0; 32] },
            index,
            compressed: catalog.compress,
            events: self.index.iter().map(|listing| listing.events).sum(),
            symbols: with_events.count() as u64,
            anomalies: self.anomalies,
            first_event,
            last_event,
            carried_in,
            carried_out: self.carry.finalize().into(),
        };
        Ok((out.bytes, entry))
    }
}
