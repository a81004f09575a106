//! What stands behind each symbol of a file, and what is known of its book.

use firmquote_model::internal::{Declaration, Identity};
use firmquote_model::text::quoted;
use firmquote_model::{DAY_NS, Date, Price, Quantity, Timestamp};
use foldhash::HashMap;

use crate::reading::{AnyReading, Result};

/// What is known of one symbol's instrument so far.
#[derive(Default)]
pub(super) struct Instrument {
    /// The publisher of its orders, once it has had one. 0 stands for a file that does not say.
    publisher: Option<u16>,
    /// Its latest id, and the UTC day of that in days from 1970. An id holds for a UTC day.
    id: Option<(u32, i64)>,
    /// Its id has changed since its latest order record, as when a continuous contract rolls.
    pub(super) has_new_id: bool,
    /// The time of its latest order record.
    pub(super) latest: Option<Timestamp>,
    /// When the latest snapshot took effect, and whether it may still go on.
    pub(super) snapshot: Timestamp,
    pub(super) in_snapshot: bool,
    pub(super) snapshot_has_ended: bool,
    /// Fills whose change to the book is still to come, by order, and their time.
    pub(super) fills: HashMap<u64, (Quantity, Option<Price>)>,
    pub(super) fills_time: Timestamp,
}

/// What a record says of its instrument.
pub(super) struct Subject<'a> {
    pub(super) symbol: &'a str,
    pub(super) instrument_id: Option<u32>,
    /// When the vendor received the record, or else when it happened.
    pub(super) received: Timestamp,
}

/// The instruments of a file, by symbol.
#[derive(Default)]
pub(super) struct Instruments(HashMap<String, Instrument>);

impl Instruments {
    /// The instrument of a record. Only an order record gives a `publisher`. A second book under
    /// one symbol is refused.
    #[inline]
    pub(super) fn of(
        &mut self,
        subject: &Subject<'_>,
        publisher: Option<u16>,
        position: u64,
        reading: &mut AnyReading<'_>,
    ) -> Result<&mut Instrument> {
        let symbol = subject.symbol;
        if !self.0.contains_key(symbol) {
            self.0.insert(symbol.to_owned(), Instrument::default());
        }
        let instrument = self.0.get_mut(symbol).expect("it was just put there");
        if let Some(publisher) = publisher
            && *instrument.publisher.get_or_insert(publisher) != publisher
        {
            let message = format!(
                "{} comes from two publishers, whose books must not be mixed: give each publisher a store of its own",
                quoted(symbol)
            );
            return Err(reading.error_at(position, message));
        }
        let day = subject.received.0.div_euclid(DAY_NS);
        if let Some(id) = subject.instrument_id
            && instrument.id != Some((id, day))
        {
            instrument.take_id(symbol, id, day, position, reading)?;
        }
        Ok(instrument)
    }

    /// Declares the publisher of the file's orders, or of each symbol's if there are several.
    pub(super) fn declare_publishers(&self, reading: &mut AnyReading<'_>) {
        let mut known: Vec<_> = (self.0.iter())
            .filter_map(|(symbol, it)| Some((Some(symbol), it.publisher.filter(|&id| id != 0)?)))
            .collect();
        known.sort_unstable();
        if let Some(&(_, only)) = known.first()
            && known.iter().all(|&(_, publisher)| publisher == only)
        {
            known = vec![(None, only)];
        }
        for (symbol, publisher) in known {
            reading.sink.declare(Declaration::Identity(Identity {
                symbol: symbol.cloned(),
                scheme: "Databento publisher".to_owned(),
                value: publisher.to_string(),
            }));
        }
    }
}

impl Instrument {
    /// Takes an id or a day that is not that of the record before.
    #[cold]
    fn take_id(
        &mut self,
        symbol: &str,
        id: u32,
        day: i64,
        position: u64,
        reading: &mut AnyReading<'_>,
    ) -> Result<()> {
        if let Some((former, former_day)) = self.id.filter(|&(former, _)| former != id) {
            if former_day == day {
                let message = format!(
                    "{} stands for two instruments on one day, {former} and {id}, whose books must \
                     not be mixed: use a file with each instrument's raw symbol, or one with no \
                     symbols and without `symbol`, so that each goes by its id",
                    quoted(symbol)
                );
                return Err(reading.error_at(position, message));
            }
            self.has_new_id = self.latest.is_some();
        }
        self.id = Some((id, day));
        // The option could give one name to the instruments of several files.
        if reading.options.symbol.as_deref() == Some(symbol)
            && let Ok(date) = Date::try_from(day as i32)
        {
            reading.sink.declare(Declaration::Identity(Identity {
                symbol: Some(symbol.to_owned()),
                scheme: format!("Databento instrument id on {date}"),
                value: id.to_string(),
            }));
        }
        Ok(())
    }
}
