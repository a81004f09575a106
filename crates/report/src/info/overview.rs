//! What a store holds, in brief and for people.

use std::collections::BTreeMap;
use std::io::{self, Write};

use firmquote_model::text::{counted, grouped, hex, printable};
use firmquote_model::{Date, limits};

use super::Info;
use crate::columns::DateInfo;
use crate::layout::Layout;
use crate::{cells, human};

/// Beyond so many dates, they are summed by month.
const MOST_DATES: usize = 31;
/// Only so many of the latest sources are shown.
const MOST_SOURCES: usize = 12;

fn sum(dates: &[DateInfo], figure: fn(&DateInfo) -> u64) -> u64 {
    dates.iter().map(figure).fold(0, u64::saturating_add)
}

impl Info<'_> {
    /// Writes the store's head, dates, latest sources and anomalies, for people.
    pub fn write_overview(&self, out: &mut dyn Write) -> io::Result<()> {
        let dates = self.days().map(|day| self.stored_date(day));
        let dates = dates.collect::<Result<Vec<_>, _>>().map_err(io::Error::other)?;
        self.write_totals(out, &dates)?;
        self.write_coverage(out, &dates)?;
        self.write_missing(out)?;
        self.write_latest_sources(out)?;
        self.write_anomaly_sums(out)
    }

    fn write_totals(&self, out: &mut dyn Write, dates: &[DateInfo]) -> io::Result<()> {
        let catalog = self.store.catalog();
        let synthetic = if catalog.is_synthetic() { " (synthetic data)" } else { "" };
        writeln!(out, "Store      {}{synthetic}", printable(&self.store.path().to_string_lossy()))?;
        writeln!(out, "Head       {} (commit {})", hex(&catalog.head()), catalog.commit())?;
        writeln!(out, "Time zone  {}", self.store.zone())?;
        if let Some((first, last)) = dates.first().zip(dates.last()) {
            let count = grouped(dates.len() as u64);
            writeln!(out, "Dates      {} to {}, {count} with events", first.date, last.date)?;
        }
        let compressed = match self.days().filter(|day| day.compressed).count() {
            0 => "",
            all if all == dates.len() => ", compressed",
            _ => ", partly compressed",
        };
        let events = grouped(sum(dates, |date| date.events));
        let size = human::bytes(sum(dates, |date| date.bytes));
        writeln!(out, "Events     {events} in {size}{compressed}\n")
    }

    fn write_coverage(&self, out: &mut dyn Write, dates: &[DateInfo]) -> io::Result<()> {
        let by_month = dates.len() > MOST_DATES;
        let (heading, label_len) =
            if by_month { ("month", "2023-03".len()) } else { ("date", "2023-03-01".len()) };
        let label = |info: &DateInfo| info.date.to_string()[..label_len].to_owned();
        let headings = [heading, "dates", "events", "symbols", "anomalies", "cut_short"];
        let mut layout = Layout::new(&headings, self.store.zone());
        for dates in dates.chunk_by(|a, b| label(a) == label(b)) {
            let cut_short = sum(dates, |date| u64::from(date.status == "cut_short"));
            layout.row(&cells![
                label(&dates[0]),
                by_month.then_some(dates.len() as u64),
                sum(dates, |date| date.events),
                dates.iter().map(|date| date.symbols).max(),
                sum(dates, |date| date.anomalies),
                (cut_short > 0).then_some(cut_short),
            ]);
        }
        layout.write(out)
    }

    fn write_missing(&self, out: &mut dyn Write) -> io::Result<()> {
        let Some(missing) = &self.missing else { return Ok(()) };
        if missing.is_empty() {
            return writeln!(out, "\nNo trading day is missing.");
        }
        writeln!(out, "\nMissing: {}", counted(missing.len() as u64, "trading day"))?;
        for dates in missing.chunks(8) {
            let dates: Vec<_> = dates.iter().map(Date::to_string).collect();
            writeln!(out, "  {}", dates.join(" "))?;
        }
        Ok(())
    }

    fn write_latest_sources(&self, out: &mut dyn Write) -> io::Result<()> {
        let earlier = self.sources().count().saturating_sub(MOST_SOURCES);
        let headings = ["source", "format", "bytes", "events", "blake3", "status"];
        let mut layout = Layout::new(&headings, self.store.zone());
        for (source, status) in self.sources().skip(earlier) {
            layout.row(&cells![
                source.name.as_str(),
                source.format.as_str(),
                source.file.size,
                source.events,
                hex(&source.file.hash),
                source.retired.map(|_| status),
            ]);
        }
        writeln!(out)?;
        layout.write(out)?;
        if earlier > 0 {
            let earlier = counted(earlier as u64, "earlier source");
            writeln!(out, "--list sources gives the {earlier} too.")?;
        }
        Ok(())
    }

    fn write_anomaly_sums(&self, out: &mut dyn Write) -> io::Result<()> {
        let mut sums = BTreeMap::<_, (u64, Vec<String>)>::new();
        self.anomalies(io::Error::other, |anomaly| {
            let (count, places) = sums.entry(anomaly.kind).or_default();
            *count = count.saturating_add(anomaly.count);
            places.extend(anomaly.places.into_iter().take(limits::EXAMPLES - places.len()));
            Ok(())
        })?;
        if sums.is_empty() {
            return writeln!(out, "\nNo anomalies.");
        }
        writeln!(out, "\nAnomalies, and the first few of each")?;
        for (kind, (count, places)) in sums {
            writeln!(out, "  {kind}: {}", grouped(count))?;
            for place in places {
                writeln!(out, "    {}", printable(&place))?;
            }
        }
        Ok(())
    }
}
