//! What every reader shares: its sink, and one policy for bad rows and cut files.

use std::fmt::Display;

use firmquote_model::internal::{Declaration, Loss, LossKind, RecordCounts};
use firmquote_model::text::{counted, printable, quoted};
use firmquote_model::{Event, Fingerprint, Flaw, Refusal, Sink, SymbolId, Timestamp, Unit, Zone};
use firmquote_pipeline::Bounds;
use serde::{Deserialize, Serialize};

use crate::table::statements::Remarks;
use crate::{Options, Origin, Summary};

/// Why a source cannot be read.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{}: {message}", printable(place))]
pub struct Error {
    /// The file, with the line or offset if there is one.
    pub place: String,
    /// The cause.
    pub message: String,
}

pub(crate) type Result<T> = std::result::Result<T, Error>;

/// The usual words for a value that is wrong.
pub(crate) fn wrong(field: impl Display, value: &str, expected: impl Display) -> String {
    let value = if value.is_empty() { "empty".to_owned() } else { quoted(value) };
    format!("{field} is {value}: {expected}")
}

/// The usual words for a file that is cut short.
pub(crate) fn cut_short(detail: &str) -> String {
    format!("the file is cut short ({detail}); `allow_truncated` keeps what is whole")
}

/// The usual words for a file that gave no event.
pub(crate) fn no_events(held: &str) -> String {
    format!("no events: the file holds {held}")
}

/// A row that could not be read, and why.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct SkippedRow {
    pub(crate) position: u64,
    pub(crate) cause: String,
    pub(crate) symbol: Option<String>,
    pub(crate) account: Option<String>,
}

impl SkippedRow {
    /// The row as a loss that lies between the records around it.
    pub(crate) fn loss(&self) -> Loss<'_> {
        Loss {
            symbol: self.symbol.as_deref(),
            account: self.account.as_deref(),
            ..Loss::new(LossKind::Skipped, self.position, None, &self.cause)
        }
    }
}

/// One source being read.
pub(crate) struct Reading<'a, S: ?Sized> {
    pub(crate) origin: &'a Origin,
    pub(crate) options: &'a Options,
    pub(crate) zone: &'a Zone,
    pub(crate) unit: Unit,
    pub(crate) events: u64,
    /// Messages or records about orders, where one is not the same as an event.
    pub(crate) records: u64,
    /// A reader adds to `records` where it frames a record, and to one other count where it
    /// decides the record's fate. `skip`, `bad_row` and `unread` add to their own counts.
    pub(crate) counts: RecordCounts,
    /// How many prices had more than nine decimals.
    pub(crate) rounded_prices: u64,
    /// The layout that a table turned out to have, if not the canonical one.
    pub(crate) layout: Option<&'static str>,
    /// Skipped rows of no known time, while events are held back and cannot date them.
    pub(crate) deferred: Option<Vec<SkippedRow>>,
    pub(crate) remarks: Remarks,
    pub(crate) is_cut: bool,
    /// The last position that gave an event.
    pub(crate) position: u64,
    /// What the reader guessed, doubted or left unread. Any of these may change a verdict.
    pub(crate) notes: Vec<String>,
    /// What the file held, in case that was no event.
    pub(crate) held: String,
    pub(crate) sink: S,
}

/// The reading that all but the fastest formats use, so that each is compiled once.
pub(crate) type AnyReading<'a> = Reading<'a, dyn Sink + 'a>;

impl<'a, S: Sink> Reading<'a, S> {
    pub(crate) fn new(
        origin: &'a Origin,
        options: &'a Options,
        zone: &'a Zone,
        unit: Unit,
        sink: S,
    ) -> Self {
        Self {
            origin,
            options,
            zone,
            unit,
            events: 0,
            records: 0,
            counts: RecordCounts::default(),
            rounded_prices: 0,
            layout: None,
            deferred: None,
            remarks: Remarks::default(),
            is_cut: false,
            position: 0,
            notes: Vec::new(),
            held: String::new(),
            sink,
        }
    }

    /// Gives the sink back with a summary. A source that gave no event is an error.
    pub(crate) fn finish(self, format: &str, fingerprint: Fingerprint) -> Result<(S, Summary)> {
        if self.events == 0 {
            return Err(self.error(no_events(&self.held)));
        }
        Ok(self.summarise(format, fingerprint))
    }

    /// Gives the sink back with a summary, whether or not the source gave an event.
    pub(crate) fn summarise(mut self, format: &str, fingerprint: Fingerprint) -> (S, Summary) {
        if self.rounded_prices > 0 {
            let prices = counted(self.rounded_prices, "price");
            self.notes.push(format!("{prices} with more than nine decimals, rounded to nine"));
            self.sink.declare(Declaration::RoundedPrices(self.rounded_prices));
        }
        let RecordCounts { records, applied, harmless, dropped, skipped, unread } = self.counts;
        debug_assert_eq!(
            applied + harmless + dropped + skipped + unread,
            records,
            "a record has no fate, or two: {:?}",
            self.counts
        );
        self.sink.declare(Declaration::Records(self.counts));
        let Self { sink, unit, notes, records, layout, .. } = self;
        let format = match layout {
            Some(layout) => format!("{layout} {format}"),
            None => format.to_owned(),
        };
        (sink, Summary { fingerprint, format, records, unit, notes })
    }
}

impl<S: Sink + ?Sized> Reading<'_, S> {
    /// How many chunks of a table may be parsed at once.
    pub(crate) fn bounds(&self) -> Bounds {
        let threads = self.options.threads;
        let workers = if threads > 1 { threads.min(16) } else { 0 };
        Bounds { workers, tasks_ahead: 4 * workers, results_per_task: 1 }
    }

    pub(crate) fn error(&self, message: impl Display) -> Error {
        Error { place: self.origin.name(), message: printable(&message.to_string()).into_owned() }
    }

    pub(crate) fn error_at(&self, position: u64, message: impl Display) -> Error {
        Error { place: self.unit.place(&self.origin.name(), position), ..self.error(message) }
    }

    /// Fails on a row that cannot be read, or counts it if the user allows that.
    #[cold]
    pub(crate) fn bad_row(
        &mut self,
        position: u64,
        time: Option<Timestamp>,
        message: &str,
    ) -> Result<()> {
        self.skip(Loss::new(LossKind::Skipped, position, time, message))
    }

    /// As [`bad_row`](Self::bad_row), for a row whose span, symbol or account is known.
    #[cold]
    pub(crate) fn skip(&mut self, loss: Loss<'_>) -> Result<()> {
        if !self.options.skip_bad_rows {
            return Err(self.error_at(loss.position, loss.detail));
        }
        self.counts.skipped += 1;
        match (&mut self.deferred, loss.from.or(loss.until)) {
            (Some(deferred), None) => deferred.push(SkippedRow {
                position: loss.position,
                cause: loss.detail.to_owned(),
                symbol: loss.symbol.map(str::to_owned),
                account: loss.account.map(str::to_owned),
            }),
            _ => self.sink.loss(&loss),
        }
        Ok(())
    }

    /// Counts a record that was read and not understood.
    #[cold]
    pub(crate) fn unread(&mut self, loss: Loss<'_>) {
        self.counts.unread += 1;
        self.sink.loss(&loss);
    }

    /// Fails on a file that is cut short, or marks it if the user allows that.
    pub(crate) fn cut(&mut self, position: u64, detail: &str) -> Result<()> {
        if !self.options.allow_truncated {
            return Err(self.error_at(position, cut_short(detail)));
        }
        if !self.is_cut {
            self.is_cut = true;
            self.sink.flaw(Flaw::Truncated, position, None, detail);
        }
        Ok(())
    }

    /// The sink's number for a symbol, or `None` if the row is skipped for it.
    pub(crate) fn symbol(&mut self, name: &str, position: u64) -> Result<Option<SymbolId>> {
        match self.sink.symbol(name) {
            Ok(id) => Ok(Some(id)),
            Err(Refusal::Field(field, expected)) => {
                self.bad_row(position, None, &wrong(field, name, expected)).map(|()| None)
            }
            Err(Refusal::Fatal(message)) => Err(self.error_at(position, message)),
        }
    }

    #[inline(always)]
    pub(crate) fn event(
        &mut self,
        symbol: SymbolId,
        event: &Event<'_>,
        position: u64,
    ) -> Result<()> {
        match self.sink.event(symbol, event, position) {
            Ok(()) => {
                self.events += 1;
                self.position = position;
                Ok(())
            }
            Err(refusal) => self.refused(refusal, event.time, position),
        }
    }

    #[cold]
    fn refused(&mut self, refusal: Refusal, time: Timestamp, position: u64) -> Result<()> {
        match refusal {
            Refusal::Field(..) => self.bad_row(position, Some(time), &refusal.to_string()),
            Refusal::Fatal(message) => Err(self.error_at(position, message)),
        }
    }

    /// Hands on an event whose symbol is known by name.
    pub(crate) fn named_event(
        &mut self,
        symbol: &str,
        event: &Event<'_>,
        position: u64,
    ) -> Result<()> {
        match self.symbol(symbol, position)? {
            Some(id) => self.event(id, event, position),
            None => Ok(()),
        }
    }
}
