//! What a store holds: its dates, sources, anomalies and commits.

mod overview;

use std::collections::BTreeMap;
use std::io::{self, Write};

use firmquote_codec::Place;
use firmquote_model::{Date, EVERY_SYMBOL, Flaw};
use firmquote_replay::Query;
use firmquote_store::internal::{KnownLoss, Provenance, SourceFacts};
use firmquote_store::{DayEntry, Error, Source, Store};

use crate::columns::{self, AnomalyInfo, DateInfo, names};
use crate::{Style, Table};

/// A view of a store for some dates and symbols.
pub struct Info<'a> {
    /// The store.
    pub store: &'a Store,
    /// The dates and symbols.
    pub query: &'a Query,
    /// Trading days with no event, if a rulebook was given.
    pub missing: Option<Vec<Date>>,
}

impl Info<'_> {
    fn days(&self) -> impl Iterator<Item = &DayEntry> {
        self.store.catalog().days.iter().filter(|day| self.query.has_date(day.date))
    }

    fn stored_date(&self, entry: &DayEntry) -> Result<DateInfo, Error> {
        let is_cut = self.store.flaws(entry.date).cut_at.is_some();
        let whole = DateInfo {
            date: entry.date,
            status: if is_cut { "cut_short" } else { "stored" },
            events: entry.events,
            symbols: entry.symbols,
            anomalies: entry.anomalies,
            first_event: Some(entry.first_event),
            last_event: Some(entry.last_event),
            bytes: entry.digest.size,
        };
        if self.query.symbols.is_empty() {
            return Ok(whole);
        }
        let day = self.store.day(entry)?;
        let mut part = DateInfo { events: 0, symbols: 0, anomalies: 0, bytes: 0, ..whole };
        for listing in self.query.symbols.iter().filter_map(|symbol| day.find(symbol)) {
            let anomalies = day.segment(listing)?.head.anomalies;
            part.events += listing.events;
            part.symbols += u64::from(listing.events > 0 && listing.symbol != EVERY_SYMBOL);
            part.anomalies += anomalies.iter().map(|tally| tally.count).sum::<u64>();
            part.bytes += listing.head.offset + listing.head.len;
        }
        Ok(part)
    }

    /// Each wanted date in order, missing trading days included.
    #[doc(hidden)]
    pub fn dates(&self) -> Result<Vec<DateInfo>, Error> {
        let mut dates = BTreeMap::new();
        for entry in self.days() {
            dates.insert(entry.date, self.stored_date(entry)?);
        }
        for &date in self.missing.iter().flatten() {
            let missing = DateInfo {
                date,
                status: "missing",
                events: 0,
                symbols: 0,
                anomalies: 0,
                first_event: None,
                last_event: None,
                bytes: 0,
            };
            dates.insert(date, missing);
        }
        Ok(dates.into_values().collect())
    }

    fn has_source(&self, provenance: &Provenance, number: u32, source: &Source) -> bool {
        provenance.dates_of(number, source).any(|date| self.query.has_date(date))
    }

    /// Each source that ever had events or FIX messages on a wanted date, with what has become of it.
    #[doc(hidden)]
    pub fn sources(&self) -> Result<Vec<(&Source, &SourceFacts, String)>, Error> {
        let sources = &self.store.catalog().sources;
        let status = |source: &Source| {
            let Some(retired) = source.retired else { return "live".to_owned() };
            let by = sources.get(retired.by as usize).map_or("", |by| &by.name);
            let how = if retired.grown { "grew into" } else { "replaced by" };
            format!("{how} {by} in commit {}", retired.commit)
        };
        let provenance = &self.store.source_index()?.provenance;
        let with_facts = (0..).zip(sources).zip(&provenance.sources);
        let wanted =
            with_facts.filter(|&((number, source), _)| self.has_source(provenance, number, source));
        Ok(wanted.map(|((_, source), facts)| (source, facts, status(source))).collect())
    }

    /// The losses that reach a wanted date and may concern a wanted symbol, in order of start.
    #[doc(hidden)]
    pub fn losses(&self) -> Result<Vec<&KnownLoss>, Error> {
        let Query { from, to, .. } = *self.query;
        let is_wanted = |loss: &&KnownLoss| {
            let [start, end] =
                columns::ends_of(loss).map(|time| time.map(|it| self.store.zone().local(it).0));
            start.zip(to).is_none_or(|(start, to)| start <= to)
                && end.zip(from).is_none_or(|(end, from)| from <= end)
                && loss
                    .symbol
                    .as_deref()
                    .is_none_or(|it| it == EVERY_SYMBOL || self.query.has_symbol(it))
        };
        let mut losses: Vec<_> =
            self.store.source_index()?.losses.iter().filter(is_wanted).collect();
        losses.sort_by_key(|loss| *loss.span.start());
        Ok(losses)
    }

    /// Visits each kind of anomaly in each symbol on each date, then each kind of flaw in each
    /// source. `store_error` says what an error of the store is to the caller.
    #[doc(hidden)]
    pub fn anomalies<E>(
        &self,
        store_error: fn(Error) -> E,
        mut take: impl FnMut(AnomalyInfo) -> Result<(), E>,
    ) -> Result<(), E> {
        let catalog = self.store.catalog();
        for entry in self.days().filter(|day| day.anomalies > 0) {
            let day = self.store.day(entry).map_err(store_error)?;
            for listing in day.index.iter().filter(|it| self.query.has_symbol(&it.symbol)) {
                for tally in day.segment(listing).map_err(store_error)?.head.anomalies {
                    take(AnomalyInfo {
                        date: Some(entry.date),
                        symbol: listing.symbol.to_string(),
                        kind: tally.anomaly.name(),
                        count: tally.count,
                        places: tally.places.iter().map(|&place| catalog.describe(place)).collect(),
                    })?;
                }
            }
        }
        let provenance = &self.store.source_index().map_err(store_error)?.provenance;
        for found in provenance.breaks(catalog) {
            let dates = found.times.map(|time| self.store.zone().local(time).0);
            if dates.iter().any(|&date| self.query.has_date(date)) {
                take(AnomalyInfo {
                    date: Some(dates[1]),
                    symbol: String::new(),
                    kind: Flaw::SequenceGap.name(),
                    count: 1,
                    places: vec![found.detail],
                })?;
            }
        }
        let is_wanted =
            |&(number, source): &(u32, &Source)| self.has_source(provenance, number, source);
        for (number, source) in catalog.live_sources().filter(is_wanted) {
            let describe = |(position, detail): &(u64, String)| {
                let place = catalog.describe(Place { source: number, position: *position });
                format!("{place} ({detail})")
            };
            for tally in &source.flaws {
                take(AnomalyInfo {
                    date: None,
                    symbol: String::new(),
                    kind: tally.flaw.name(),
                    count: tally.count,
                    places: tally.examples.iter().map(describe).collect(),
                })?;
            }
        }
        Ok(())
    }

    /// One row for each date, missing trading days included.
    pub fn write_dates(&self, out: impl Write, style: Style) -> io::Result<()> {
        let mut table = Table::new(out, &names(&columns::DATES), style);
        for date in self.dates().map_err(io::Error::other)? {
            table.row(&columns::date(&date))?;
        }
        table.finish()
    }

    /// One row for each source ever ingested.
    pub fn write_sources(&self, out: impl Write, style: Style) -> io::Result<()> {
        let mut table = Table::new(out, &names(&columns::SOURCES), style);
        for (source, facts, status) in self.sources().map_err(io::Error::other)? {
            table.row(&columns::source(source, facts, status))?;
        }
        table.finish()
    }

    /// One row for each kind of anomaly in each symbol on each date, and for each kind of flaw in
    /// each source.
    pub fn write_anomalies(&self, out: impl Write, style: Style) -> io::Result<()> {
        let mut table = Table::new(out, &names(&columns::ANOMALIES), style);
        self.anomalies(io::Error::other, |anomaly| table.row(&columns::anomaly(&anomaly)))?;
        table.finish()
    }

    /// One row for each commit.
    pub fn write_commits(&self, out: impl Write, style: Style) -> io::Result<()> {
        let mut table = Table::new(out, &names(&columns::COMMITS), style);
        for (number, commit) in (1..).zip(&self.store.catalog().commits) {
            table.row(&columns::commit(number, commit))?;
        }
        table.finish()
    }
}
