//! What a store holds, in brief and for people.

use std::collections::BTreeMap;
use std::io::{self, Write};

use firmquote_model::text::{counted, grouped, hex, printable};
use firmquote_model::{Date, limits};
use firmquote_replay::{DoubtKind, Ground, Plan, Progress};

use super::Info;
use crate::columns::DateInfo;
use crate::layout::Layout;
use crate::{cells, columns, grounds, human};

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
        self.write_anomaly_sums(out)?;
        self.write_losses(out)
    }

    /// Writes how many of a plan's sessions have each doubt, with its first ground.
    #[doc(hidden)]
    pub fn write_doubts(
        out: &mut dyn Write,
        plan: &Plan<'_>,
        progress: &Progress,
    ) -> io::Result<()> {
        let mut doubts = BTreeMap::<DoubtKind, (u64, &str, Ground)>::new();
        let gathered = plan.grounds::<firmquote_store::Error>(progress, |session| {
            for of_one_kind in session.result.chunk_by(|a, b| a.doubt == b.doubt) {
                let first = &of_one_kind[0];
                doubts
                    .entry(first.doubt)
                    .or_insert_with(|| (0, session.symbol, first.clone()))
                    .0 += 1;
            }
            Ok(())
        });
        gathered.map_err(io::Error::other)?;
        if doubts.is_empty() {
            return writeln!(out, "\nNo session is in doubt.");
        }
        writeln!(out, "\nDoubts, and the first of each; --list doubts gives them all")?;
        for (doubt, (count, symbol, first)) in doubts {
            writeln!(out, "  {doubt}: {}", counted(count, "session"))?;
            let line = format!("{symbol}, {}", grounds::line(plan.store().zone(), None, &first));
            writeln!(out, "    {}\n    {}", printable(&line), grounds::remedy(doubt))?;
        }
        Ok(())
    }

    fn write_losses(&self, out: &mut dyn Write) -> io::Result<()> {
        let losses = self.losses().map_err(io::Error::other)?;
        match losses.len() {
            0 => return Ok(()),
            1..=limits::EXAMPLES => writeln!(out, "\nLosses")?,
            all => writeln!(
                out,
                "\nThe first of {} losses; --list losses gives them all",
                grouped(all as u64)
            )?,
        }
        for loss in losses.into_iter().take(limits::EXAMPLES) {
            let when = grounds::span(self.store.zone(), None, columns::ends_of(loss));
            let line = format!("{}, {when}, {}: {}", loss.kind.name(), loss.place, loss.detail);
            writeln!(out, "  {}", printable(&line))?;
        }
        Ok(())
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
        let sources = self.sources().map_err(io::Error::other)?;
        let earlier = sources.len().saturating_sub(MOST_SOURCES);
        let headings = ["source", "format", "bytes", "events", "blake3", "status"];
        let mut layout = Layout::new(&headings, self.store.zone());
        for (source, facts, status) in sources.into_iter().skip(earlier) {
            layout.row(&cells![
                source.name.as_str(),
                source.format.as_str(),
                source.file.size,
                source.events,
                hex(&source.file.hash),
                source
                    .retired
                    .map(|_| status)
                    .or(facts.is_complete.then(|| "vouched complete".to_owned())),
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
