//! What a store holds: its dates, sources, anomalies and commits.

use std::collections::BTreeMap;
use std::io::{self, Write};

use firmquote_codec::Place;
use firmquote_model::text::{counted, grouped, hex, printable};
use firmquote_model::{Date, EVERY_SYMBOL, Flaw, limits};
use firmquote_replay::Query;
use firmquote_store::{DayEntry, Error, Source, Store};

use crate::layout::Layout;
use crate::{Cell, Column, Style, Table, cells, human};

/// Beyond these, dates are summed by month, and only the latest sources are shown.
const MOST_DATES: usize = 31;
const MOST_SOURCES: usize = 12;

/// One date's counts, for the wanted symbols.
#[derive(Clone, Copy, Default)]
struct Counts {
    events: u64,
    symbols: u64,
    anomalies: u64,
    bytes: u64,
}

/// One kind of anomaly or flaw, in one symbol on one date or in one source.
struct Finding {
    date: Option<Date>,
    symbol: String,
    kind: &'static str,
    count: u64,
    places: Vec<String>,
}

/// A view of a store for some dates and symbols.
pub struct Info<'a> {
    /// The store.
    pub store: &'a Store,
    /// The dates and symbols.
    pub query: &'a Query,
    /// Trading days with no event, if a rulebook was given.
    pub missing: Option<Vec<Date>>,
}

fn io_error(error: Error) -> io::Error {
    io::Error::other(error)
}

impl Info<'_> {
    fn days(&self) -> impl Iterator<Item = &DayEntry> {
        self.store.catalog().days.iter().filter(|day| self.query.has_date(day.date))
    }

    fn counts(&self, entry: &DayEntry) -> Result<Counts, Error> {
        if self.query.symbols.is_empty() {
            let DayEntry { events, symbols, anomalies, .. } = *entry;
            return Ok(Counts { events, symbols, anomalies, bytes: entry.digest.size });
        }
        let (day, mut counts) = (self.store.day(entry)?, Counts::default());
        for listing in self.query.symbols.iter().filter_map(|symbol| day.find(symbol)) {
            counts.events += listing.events;
            counts.symbols += u64::from(listing.events > 0 && listing.symbol != EVERY_SYMBOL);
            counts.anomalies +=
                day.segment(listing)?.head.anomalies.iter().map(|tally| tally.count).sum::<u64>();
            counts.bytes += listing.head.offset + listing.head.len;
        }
        Ok(counts)
    }

    fn findings(&self, mut take: impl FnMut(Finding) -> io::Result<()>) -> io::Result<()> {
        let catalog = self.store.catalog();
        for entry in self.days().filter(|day| day.anomalies > 0) {
            let day = self.store.day(entry).map_err(io_error)?;
            for listing in day.index.iter().filter(|listing| self.query.has_symbol(&listing.symbol))
            {
                for tally in day.segment(listing).map_err(io_error)?.head.anomalies {
                    take(Finding {
                        date: Some(entry.date),
                        symbol: listing.symbol.to_string(),
                        kind: tally.anomaly.name(),
                        count: tally.count,
                        places: tally.places.iter().map(|&place| catalog.describe(place)).collect(),
                    })?;
                }
            }
        }
        for found in catalog.breaks() {
            let dates = found.times.map(|time| self.store.zone().local(time).0);
            if dates.iter().any(|&date| self.query.has_date(date)) {
                take(Finding {
                    date: Some(dates[1]),
                    symbol: String::new(),
                    kind: Flaw::SequenceGap.name(),
                    count: 1,
                    places: vec![found.detail],
                })?;
            }
        }
        for (source, it) in catalog.live_sources().filter(|(_, it)| self.has_source(it)) {
            for tally in &it.flaws {
                let describe = |(position, detail): &(u64, String)| {
                    format!(
                        "{} ({detail})",
                        catalog.describe(Place { source, position: *position })
                    )
                };
                let places = tally.examples.iter().map(describe).collect();
                take(Finding {
                    date: None,
                    symbol: String::new(),
                    kind: tally.flaw.name(),
                    count: tally.count,
                    places,
                })?;
            }
        }
        Ok(())
    }

    fn has_source(&self, source: &Source) -> bool {
        source.dates.iter().any(|&date| self.query.has_date(date))
    }

    fn status(&self, source: &Source) -> String {
        let Some(retired) = source.retired else { return "live".to_owned() };
        let by = self.store.catalog().sources.get(retired.by as usize).map_or("", |by| &by.name);
        let how = if retired.grown { "grew into" } else { "replaced by" };
        format!("{how} {by} in commit {}", retired.commit)
    }

    /// One row for each date, missing trading days included.
    pub fn write_dates(&self, out: impl Write, style: Style) -> io::Result<()> {
        const COLUMNS: [Column; 8] = [
            "date",
            "status",
            "events",
            "symbols",
            "anomalies",
            "first_event",
            "last_event",
            "bytes",
        ];
        let mut dates: BTreeMap<_, _> = self.days().map(|day| (day.date, Some(day))).collect();
        dates.extend(self.missing.iter().flatten().map(|&date| (date, None)));
        let mut table = Table::new(out, &COLUMNS, style);
        for (date, day) in dates {
            let counts =
                day.map_or(Ok(Counts::default()), |day| self.counts(day)).map_err(io_error)?;
            let status = match day {
                None => "missing",
                Some(_) if self.store.flaws(date).cut_at.is_some() => "cut_short",
                Some(_) => "stored",
            };
            let (first, last) = (day.map(|day| day.first_event), day.map(|day| day.last_event));
            table.row(&cells![
                date,
                status,
                counts.events,
                counts.symbols,
                counts.anomalies,
                first,
                last,
                counts.bytes
            ])?;
        }
        table.finish()
    }

    /// One row for each source ever ingested.
    pub fn write_sources(&self, out: impl Write, style: Style) -> io::Result<()> {
        const COLUMNS: [Column; 10] = [
            "name",
            "format",
            "size",
            "blake3",
            "events",
            "first_event",
            "last_event",
            "status",
            "flags",
            "synthetic",
        ];
        let mut table = Table::new(out, &COLUMNS, style);
        for it in self.store.catalog().sources.iter().filter(|it| self.has_source(it)) {
            let (hash, synthetic) = (hex(&it.file.hash), if it.synthetic { "yes" } else { "no" });
            table.row(&cells![
                &*it.name,
                &*it.format,
                it.file.size,
                hash,
                it.events,
                it.first,
                it.last,
                self.status(it),
                &*it.flags,
                synthetic
            ])?;
        }
        table.finish()
    }

    /// One row for each kind of anomaly in each symbol on each date, and each kind of flaw in each source.
    pub fn write_anomalies(&self, out: impl Write, style: Style) -> io::Result<()> {
        let mut table = Table::new(out, &["date", "symbol", "anomaly", "count", "places"], style);
        self.findings(|it| {
            table.row(&cells![it.date, it.symbol, it.kind, it.count, it.places.join(";")])
        })?;
        table.finish()
    }

    /// One row for each commit.
    pub fn write_commits(&self, out: impl Write, style: Style) -> io::Result<()> {
        let mut table =
            Table::new(out, &["commit", "hash", "parent", "sources", "dates_written"], style);
        for (number, it) in (1u64..).zip(&self.store.catalog().commits) {
            table.row(&cells![
                number,
                hex(&it.hash()),
                hex(&it.parent),
                it.sources,
                it.dates_written
            ])?;
        }
        table.finish()
    }

    /// All of it in brief, for people.
    pub fn write_overview(&self, out: &mut dyn Write) -> io::Result<()> {
        let catalog = self.store.catalog();
        let days: Vec<_> = self
            .days()
            .map(|day| Ok((day, self.counts(day)?)))
            .collect::<Result<_, _>>()
            .map_err(io_error)?;
        let sum = |part: fn(&Counts) -> u64| {
            days.iter().map(|(_, counts)| part(counts)).fold(0, u64::saturating_add)
        };
        let synthetic = if catalog.is_synthetic() { " (synthetic data)" } else { "" };
        writeln!(out, "Store      {}{synthetic}", printable(&self.store.path().to_string_lossy()))?;
        writeln!(out, "Head       {} (commit {})", hex(&catalog.head()), catalog.commit())?;
        writeln!(out, "Time zone  {}", self.store.zone())?;
        if let (Some((first, _)), Some((last, _))) = (days.first(), days.last()) {
            writeln!(
                out,
                "Dates      {} to {}, {} with events",
                first.date,
                last.date,
                grouped(days.len() as u64)
            )?;
        }
        let compressed = match days.iter().filter(|(day, _)| day.compressed).count() {
            0 => "",
            all if all == days.len() => ", compressed",
            _ => ", partly compressed",
        };
        writeln!(
            out,
            "Events     {} in {}{compressed}\n",
            grouped(sum(|it| it.events)),
            human::bytes(sum(|it| it.bytes))
        )?;
        self.write_coverage(out, &days)?;
        match self.missing.as_deref() {
            None => {}
            Some([]) => writeln!(out, "\nNo trading day is missing.")?,
            Some(missing) => {
                writeln!(out, "\nMissing: {}", counted(missing.len() as u64, "trading day"))?;
                for dates in missing.chunks(8) {
                    writeln!(
                        out,
                        "  {}",
                        dates.iter().map(Date::to_string).collect::<Vec<_>>().join(" ")
                    )?;
                }
            }
        }
        self.write_latest_sources(out)?;
        self.write_anomaly_sums(out)
    }

    fn write_coverage(&self, out: &mut dyn Write, days: &[(&DayEntry, Counts)]) -> io::Result<()> {
        let by_month = days.len() > MOST_DATES;
        let label =
            |day: &DayEntry| day.date.to_string()[..if by_month { 7 } else { 10 }].to_owned();
        let columns = [
            if by_month { "month" } else { "date" },
            "dates",
            "events",
            "symbols",
            "anomalies",
            "cut_short",
        ];
        let mut layout = Layout::new(&columns, self.store.zone());
        for days in days.chunk_by(|a, b| label(a.0) == label(b.0)) {
            let each = |part: fn(&Counts) -> u64| {
                days.iter().map(move |(_, counts)| u128::from(part(counts)))
            };
            let cut =
                days.iter().filter(|(day, _)| self.store.flaws(day.date).cut_at.is_some()).count()
                    as u64;
            layout.row(&cells![
                label(days[0].0),
                by_month.then_some(days.len() as u64),
                each(|it| it.events).sum::<u128>(),
                each(|it| it.symbols).max(),
                each(|it| it.anomalies).sum::<u128>(),
                (cut > 0).then_some(cut),
            ]);
        }
        layout.write(out)
    }

    fn write_latest_sources(&self, out: &mut dyn Write) -> io::Result<()> {
        let sources: Vec<_> =
            self.store.catalog().sources.iter().filter(|it| self.has_source(it)).collect();
        let earlier = sources.len().saturating_sub(MOST_SOURCES);
        let mut layout = Layout::new(
            &["source", "format", "bytes", "events", "blake3", "status"],
            self.store.zone(),
        );
        for it in &sources[earlier..] {
            let status = Cell::from(it.retired.map(|_| self.status(it)));
            layout.row(&cells![
                &*it.name,
                &*it.format,
                it.file.size,
                it.events,
                hex(&it.file.hash),
                status
            ]);
        }
        writeln!(out)?;
        layout.write(out)?;
        if earlier > 0 {
            writeln!(
                out,
                "--list sources gives the {} too.",
                counted(earlier as u64, "earlier source")
            )?;
        }
        Ok(())
    }

    fn write_anomaly_sums(&self, out: &mut dyn Write) -> io::Result<()> {
        let mut sums = BTreeMap::<_, (u64, Vec<String>)>::new();
        self.findings(|finding| {
            let (count, places) = sums.entry(finding.kind).or_default();
            *count = count.saturating_add(finding.count);
            places.extend(finding.places.into_iter().take(limits::EXAMPLES - places.len()));
            Ok(())
        })?;
        writeln!(
            out,
            "\n{}",
            if sums.is_empty() { "No anomalies." } else { "Anomalies, and the first few of each" }
        )?;
        for (kind, (count, places)) in sums {
            writeln!(out, "  {kind}: {}", grouped(count))?;
            places.iter().try_for_each(|place| writeln!(out, "    {}", printable(place)))?;
        }
        Ok(())
    }
}
