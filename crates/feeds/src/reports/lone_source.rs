//! A source of reports that is read with no knowledge of any other, as MiFID II records are.

use std::ops::Range;

use firmquote_model::Timestamp;
use firmquote_model::internal::Declaration;

use super::foreign::ForeignOrders;
use super::{Backlog, Body, Item, Items, Name, Notice, Place, Strays, Trackers};
use crate::reading::{AnyReading, Result};

/// Gathers a source's items, and turns them into events once all are known.
pub(crate) struct LoneSource {
    backlog: Backlog,
    /// The last item's time and sequence number.
    last: Option<(Timestamp, Option<u64>)>,
    /// The earliest time and the latest.
    span: Option<[Timestamp; 2]>,
    /// Some order starts or ends by its own terms.
    has_timed_orders: bool,
    foreign: ForeignOrders,
    /// Some item is later than the one before it.
    rises: bool,
    /// Some item is earlier than the one before it.
    falls: bool,
    strays: Strays,
}

impl LoneSource {
    pub(crate) fn new(reading: &mut AnyReading<'_>) -> Self {
        reading.deferred = Some(Vec::new());
        Self {
            backlog: Backlog::new(Some("a later Cxl withdraws its report")),
            last: None,
            span: None,
            has_timed_orders: false,
            foreign: ForeignOrders::default(),
            rises: false,
            falls: false,
            strays: Strays::default(),
        }
    }

    /// How many items there are so far.
    pub(crate) fn len(&self) -> u64 {
        self.backlog.len()
    }

    /// The times of the earliest item and the latest.
    pub(crate) fn span(&self) -> Option<[Timestamp; 2]> {
        self.span
    }

    /// Says that an account which may be incomplete must not be taken for the whole one.
    pub(crate) fn doubt_fallback_accounts(&mut self) {
        self.foreign.doubts_fallbacks = true;
    }

    pub(crate) fn withdraw(&mut self, items: Range<u64>) {
        self.backlog.withdraw_all(items);
    }

    pub(crate) fn push(&mut self, mut item: Item, reading: &mut AnyReading<'_>) -> Result<()> {
        // Rows that were skipped since the last item take their place beside it.
        let (time, sequence) = self.last.unwrap_or((item.time, None));
        for row in reading.deferred.replace(Vec::new()).unwrap_or_default() {
            let place = Place::alone(row.position);
            let beside = Item::new(time, place, Name::default(), Body::Skipped(row));
            self.backlog
                .push(Item { sequence, is_counted: false, ..beside }, &mut &mut *reading)?;
        }
        self.rises |= item.time > time;
        self.falls |= item.time < time;
        item.is_late = item.time < time;
        self.strays.step(item.time, item.place.position, Some(&item.symbol), &mut |loss| {
            reading.sink.loss(&loss);
        });
        self.last = Some((item.time, item.sequence));
        let [earliest, latest] = self.span.unwrap_or([item.time; 2]);
        self.span = Some([earliest.min(item.time), latest.max(item.time)]);
        if let Body::Order(report) = &item.body {
            self.has_timed_orders |= report.state.starts.or(report.state.expires).is_some();
        }
        self.backlog.push(item, &mut &mut *reading).map(drop)
    }

    /// Gives the events. With `has_one_venue`, the source has declared one for all its symbols.
    pub(crate) fn finish(
        mut self,
        has_one_venue: bool,
        reading: &mut AnyReading<'_>,
    ) -> Result<()> {
        let skipped_at_the_end = reading.deferred.take().unwrap_or_default();
        self.strays.finish(&mut |loss| reading.sink.loss(&loss));
        let mut trackers = Trackers::default();
        trackers.today.has_one_venue = has_one_venue;
        let is_reversed = self.falls && !self.rises;
        self.backlog.replay(is_reversed, &mut &mut *reading, |item, output| {
            if !trackers.today.span.contains(&item.time) {
                trackers.turn_to(item.time, item.place, output)?;
            }
            // Where some events have no record, the store takes no event for a sign of life.
            if self.has_timed_orders {
                output.tell(item.place.source, Notice::Alive(item.time));
            }
            let completed = self.foreign.take(item, &trackers, output);
            trackers.take(completed.as_ref().unwrap_or(item), output)
        })?;
        let [_, latest] = self.span.unwrap_or_default();
        trackers.reach(latest + 1, &mut &mut *reading, |_, _| {})?;
        trackers.each_open_loss(latest, true, &mut |_, loss| reading.sink.loss(&loss));
        for due in trackers.dues() {
            reading.sink.declare(Declaration::Due(due));
        }
        for row in skipped_at_the_end {
            reading.sink.loss(&row.loss());
        }
        Ok(())
    }
}
