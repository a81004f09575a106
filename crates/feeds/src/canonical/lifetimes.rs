//! The events of a table in which each row is one order, from its entry to its end.

use std::collections::BTreeMap;

use compact_str::CompactString;
use firmquote_model::{Event, Kind, Price, SymbolId, TimeInForce, Timestamp};

use super::held::{HeldRow, HeldRows, OwnedId};
use super::unread::UnreadRows;
use crate::reading::{AnyReading, Result};

/// The cancels that are still to come, by time, symbol, order and line. Each has its account.
#[derive(Default)]
struct Ends(BTreeMap<(Timestamp, u32, OwnedId, u64), CompactString>);

pub(super) fn replay(
    rows: HeldRows,
    unread: &mut UnreadRows,
    reading: &mut AnyReading<'_>,
) -> Result<()> {
    let mut ends = Ends::default();
    rows.replay(reading, |row, symbol, reading| {
        // In one instant adds come first, so that an order may end as it is entered.
        ends.cancel_before(Some(row.event.time), reading)?;
        let event = match row.event.kind {
            Kind::Add if row.event.price == Some(Price(0)) => None,
            Kind::Add => Some(ends.enter(row, reading)?),
            _ => Some(row.event),
        };
        row.apply(symbol, event.as_slice(), None, unread, reading)
    })?;
    ends.cancel_before(None, reading)
}

impl Ends {
    /// The add of a row's order, once its end has been noted.
    fn enter<'a>(&mut self, row: &HeldRow<'a>, reading: &mut AnyReading<'_>) -> Result<Event<'a>> {
        let mut add = row.event;
        let Some(id) = add.order_id.map(OwnedId::new) else { return Ok(add) };
        // An order that ends now hands its id on to this one.
        let key = |line| (add.time, row.symbol, id.clone(), line);
        let former = self.0.range(key(0)..=key(u64::MAX)).next().map(|(key, _)| key.clone());
        if let Some(entry) = former.and_then(|key| self.0.remove_entry(&key)) {
            cancel(entry, reading)?;
        }
        let Some(end) = row.particulars.end else { return Ok(add) };
        let midnight = reading.zone.day(reading.zone.local(add.time).0).end;
        // The row says when the order ends, whatever its validity.
        add.time_in_force = if end > midnight { TimeInForce::Gtc } else { TimeInForce::Day };
        if end != midnight {
            self.0.insert((end, row.symbol, id, row.line), add.account.into());
        }
        Ok(add)
    }

    /// Cancels the orders that end before `time`, or all.
    fn cancel_before(
        &mut self,
        time: Option<Timestamp>,
        reading: &mut AnyReading<'_>,
    ) -> Result<()> {
        while let Some(first) = self.0.first_entry()
            && time.is_none_or(|time| first.key().0 < time)
        {
            cancel(first.remove_entry(), reading)?;
        }
        Ok(())
    }
}

fn cancel(
    ((time, symbol, id, line), account): ((Timestamp, u32, OwnedId, u64), CompactString),
    reading: &mut AnyReading<'_>,
) -> Result<()> {
    let event = Event { account: &account, ..Event::on(time, Kind::Cancel, id.get()) };
    reading.event(SymbolId(symbol), &event, line)
}
