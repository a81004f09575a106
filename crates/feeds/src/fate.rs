//! What becomes of a record in a format whose records stand alone: events, or a sign of life.

use std::ops::Range;

use firmquote_model::internal::{Loss, LossKind};
use firmquote_model::{Event, Refusal, Sink, Timestamp};

use crate::reading::{AnyReading, Reading, Result};

/// Hands on the events of one record, and counts it as applied. If the sink refuses an event, the
/// record counts as skipped, and gives no more.
#[inline]
pub(crate) fn apply<'e>(
    symbol: &str,
    events: impl IntoIterator<Item = Event<'e>>,
    position: u64,
    reading: &mut AnyReading<'_>,
) -> Result<()> {
    let Some(id) = reading.symbol(symbol, position)? else { return Ok(()) };
    for event in events {
        match reading.sink.event(id, &event, position) {
            Ok(()) => {
                reading.events += 1;
                reading.position = position;
            }
            Err(Refusal::Fatal(message)) => return Err(reading.error_at(position, message)),
            Err(refusal) => {
                let detail = refusal.to_string();
                let loss = Loss::new(LossKind::Skipped, position, Some(event.time), &detail);
                let account = Some(event.account).filter(|account| !account.is_empty());
                return reading.skip(Loss { symbol: Some(symbol), account, ..loss });
            }
        }
    }
    reading.counts.applied += 1;
    Ok(())
}

/// The earliest and latest of a local date's records that gave no event. The sink needs no others.
#[derive(Default)]
pub(crate) struct SignsOfLife {
    day: Range<Timestamp>,
    extremes: Option<[Timestamp; 2]>,
}

impl SignsOfLife {
    #[inline]
    pub(crate) fn note<S: Sink + ?Sized>(&mut self, time: Timestamp, reading: &mut Reading<'_, S>) {
        if !self.day.contains(&time) {
            self.report(reading);
            let (date, _) = reading.zone.local(time);
            self.day = reading.zone.day(date);
        }
        let [earliest, latest] = self.extremes.unwrap_or([time; 2]);
        self.extremes = Some([earliest.min(time), latest.max(time)]);
    }

    /// Tells the sink what has been noted. A reader calls this at the end of its file.
    #[cold]
    pub(crate) fn report<S: Sink + ?Sized>(&mut self, reading: &mut Reading<'_, S>) {
        let Some([earliest, latest]) = self.extremes.take() else { return };
        reading.sink.alive(earliest);
        if latest > earliest {
            reading.sink.alive(latest);
        }
    }
}
