//! An audit for people: the sums, the doubts, and last of all what failed and why.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::io::{self, Write};

use firmquote_model::text::{counted, grouped, printable};
use firmquote_model::{Date, Zone, limits};
use firmquote_replay::{
    Detail, DoubtKind, GroupMonth, Latency, Period, Periods, Session, Shortfall, Span, Tally,
    Verdict, share_pct,
};
use firmquote_rules::Rulebook;
use firmquote_store::Store;

use crate::human::duration;
use crate::layout::Layout;
use crate::{Cell, cells, columns, words};

/// Beyond these, a list gives way to sums, or shows only its worst.
const MOST_SESSIONS: usize = 30;
const MOST_OBLIGATIONS: usize = 30;
const MOST_BREACHES: usize = 15;

/// How many sessions something applies to, and the first of them.
struct Instances<'a> {
    count: u64,
    first: Session<'a>,
}

/// Gathers an audit's sessions in memory that does not grow with their number.
#[derive(Default)]
pub struct Summary<'a> {
    first_sessions: Vec<Session<'a>>,
    pub(crate) verdicts: [u64; Verdict::ALL.len()],
    pub(crate) span: Option<(Date, Date)>,
    /// By symbol and participant.
    pub(crate) tallies: BTreeMap<(&'a str, &'a str), Tally>,
    /// Those that missed by most.
    pub(crate) breaches: Vec<Session<'a>>,
    doubts: BTreeMap<DoubtKind, Instances<'a>>,
    shortfalls: BTreeMap<Shortfall, Instances<'a>>,
    with_anomalies: u64,
    crossed: u64,
    first_crossed: Vec<Session<'a>>,
    has_undated_terms: bool,
    months: Periods<'a>,
    /// Months before the open ones that failed terms of their own.
    failed_months: usize,
    /// Likewise, those that have such terms and are `incomplete`.
    undecided_months: usize,
    /// The groups in the months before the open one.
    groups: Vec<GroupMonth<'a>>,
}

fn note<'a, K: Ord>(instances: &mut BTreeMap<K, Instances<'a>>, key: K, session: &Session<'a>) {
    instances.entry(key).or_insert(Instances { count: 0, first: *session }).count += 1;
}

fn failed(months: &[Period<'_>]) -> usize {
    months.iter().filter(|month| month.fails_monthly_terms()).count()
}

fn undecided(months: &[Period<'_>]) -> usize {
    months.iter().filter(|it| it.has_monthly_terms() && it.verdict() == Verdict::Incomplete).count()
}

impl<'a> Summary<'a> {
    /// The summary of an audit of these dates, as [`Periods::within`] takes them. Unlike the
    /// default, it knows the days that a month lacks.
    pub fn within(rules: &'a Rulebook, dates: Option<(Date, Date)>) -> Self {
        Self { months: Periods::within(Span::Month, rules, dates), ..Self::default() }
    }

    /// Counts a session. They must come in order of date.
    pub fn add(&mut self, session: &Session<'a>) {
        let figures = &session.result;
        if self.first_sessions.len() <= MOST_SESSIONS {
            self.first_sessions.push(*session);
        }
        self.span = Some((self.span.map_or(session.date, |(first, _)| first), session.date));
        self.verdicts[session.verdict() as usize] += 1;
        self.tallies
            .entry((session.symbol, &session.obligation.participant))
            .or_default()
            .add(session);
        if session.verdict() == Verdict::Breached {
            let at =
                self.breaches.partition_point(|other| other.margin_ns() <= session.margin_ns());
            self.breaches.insert(at, *session);
            self.breaches.truncate(MOST_BREACHES);
        }
        for doubt in session.doubts.kinds() {
            note(&mut self.doubts, doubt, session);
        }
        if let Some(shortfall) = session.shortfall {
            note(&mut self.shortfalls, shortfall, session);
        }
        let ended = self.months.add(session);
        self.groups.extend(self.months.groups(&ended));
        self.failed_months += failed(&ended);
        self.undecided_months += undecided(&ended);
        self.with_anomalies += u64::from(session.event_anomalies > 0);
        self.crossed += figures.crossed;
        if figures.crossed > 0 && self.first_crossed.len() < limits::EXAMPLES {
            self.first_crossed.push(*session);
        }
        self.has_undated_terms |= session.obligation.period.from.is_none();
    }

    /// Writes it all. The places of crossed quotes need the store.
    pub fn write(
        &self,
        out: &mut dyn Write,
        gap_lengths: &Latency,
        is_synthetic: bool,
        store: Option<&Store>,
    ) -> io::Result<()> {
        let Some((first, last)) = self.span else {
            return writeln!(out, "No session was audited.");
        };
        let sessions = counted(self.verdicts.iter().sum(), "session");
        let data = if is_synthetic { " of synthetic data" } else { "" };
        let dates =
            if first == last { format!("on {first}") } else { format!("from {first} to {last}") };
        let verdicts = Verdict::ALL.into_iter().zip(self.verdicts).filter(|(_, count)| *count > 0);
        let verdicts: Vec<_> = verdicts
            .map(|(verdict, count)| format!("{} {}", grouped(count), verdict.name()))
            .collect();
        writeln!(out, "{sessions}{data} {dates}: {}.\n", verdicts.join(", "))?;
        if self.first_sessions.len() <= MOST_SESSIONS {
            self.write_sessions(out)?;
        } else {
            self.write_tallies(out)?;
        }
        if gap_lengths.count() > 0 {
            let [p50, p90, p99, p999, max] = gap_lengths.percentiles_ns().map(duration);
            let gaps = counted(gap_lengths.count(), "gap");
            writeln!(
                out,
                "\nLength of {gaps}: p50 {p50}, p90 {p90}, p99 {p99}, p99.9 {p999}, max {max}."
            )?;
        }
        if self.has_undated_terms && first < last {
            writeln!(out, "{}", words::UNDATED)?;
        }
        for (at, (what, details)) in self.quality(store)?.iter().enumerate() {
            writeln!(
                out,
                "{}  {}",
                if at == 0 { "\nData quality\n" } else { "" },
                printable(what)
            )?;
            details.iter().try_for_each(|detail| writeln!(out, "    {}", printable(detail)))?;
        }
        if !self.doubts.is_empty() {
            writeln!(
                out,
                "  `firmquote info STORE --rules FILE --list doubts` gives each doubt's time and place."
            )?;
        }
        self.write_breaches(out)?;
        self.write_months(out)?;
        self.groups_outcome().map_or(Ok(()), |outcome| writeln!(out, "{outcome} See --by group."))
    }

    /// Each group in each month.
    pub(crate) fn groups(&self) -> Vec<GroupMonth<'a>> {
        [self.groups.clone(), self.months.groups(&self.months.clone().finish())].concat()
    }

    /// How those came out, if there are any.
    pub(crate) fn groups_outcome(&self) -> Option<String> {
        let groups = self.groups();
        let count = |verdict| groups.iter().filter(|it| it.verdict() == verdict).count() as u64;
        let verdicts = Verdict::ALL.into_iter().filter(|&verdict| count(verdict) > 0);
        let verdicts: Vec<_> =
            verdicts.map(|it| format!("{} {}", grouped(count(it)), it.name())).collect();
        (!groups.is_empty()).then(|| format!("Groups by month: {}.", verdicts.join(", ")))
    }

    fn write_months(&self, out: &mut dyn Write) -> io::Result<()> {
        let last = self.months.clone().finish();
        let outcomes = [
            ("were breached", self.failed_months + failed(&last)),
            ("cannot be judged, for missing days,", self.undecided_months + undecided(&last)),
        ];
        for (outcome, count) in outcomes.into_iter().filter(|&(_, count)| count > 0) {
            writeln!(
                out,
                "Monthly terms {outcome} in {}; see --by month.",
                counted(count as u64, "month")
            )?;
        }
        Ok(())
    }

    fn write_sessions(&self, out: &mut dyn Write) -> io::Result<()> {
        const LEFT_OUT: [&str; 5] =
            ["quoted_ns", "no_quote_ns", "undersized_ns", "wide_ns", "anomalies"];
        let mut headings = columns::names(&columns::audit_fields(Detail::Verdict));
        let is_shown: Vec<_> = headings.iter().map(|name| !LEFT_OUT.contains(name)).collect();
        headings.retain(|name| !LEFT_OUT.contains(name));
        let mut layout = Layout::new(&headings, &Zone::utc());
        for session in &self.first_sessions {
            let row = columns::audit(session, Detail::Verdict).into_iter().zip(&is_shown);
            let shown = row.filter(|(_, is_shown)| **is_shown).map(|(cell, _)| cell);
            layout.row(&shown.collect::<Vec<_>>());
        }
        layout.write(out)
    }

    fn write_tallies(&self, out: &mut dyn Write) -> io::Result<()> {
        let verdicts = Verdict::ALL.map(Verdict::name);
        let columns = [
            &["symbol", "participant", "sessions"],
            &verdicts[..],
            &["presence_pct", "longest_gap_ns"],
        ];
        let mut layout = Layout::new(&columns.concat(), &Zone::utc());
        let mut tallies: Vec<_> = self.tallies.iter().collect();
        tallies.sort_by_key(|(_, tally)| Reverse(tally.verdicts[Verdict::Breached as usize]));
        tallies.truncate(MOST_OBLIGATIONS);
        tallies.sort_by_key(|(key, _)| *key);
        for (&(symbol, participant), tally) in tallies {
            let mut row = cells![symbol, participant, tally.verdicts.iter().sum::<u64>()].to_vec();
            let shown = |it: Verdict| {
                (it <= Verdict::Breached || self.verdicts[it as usize] > 0)
                    .then_some(tally.verdicts[it as usize])
            };
            row.extend(Verdict::ALL.map(|verdict| Cell::from(shown(verdict))));
            row.extend(cells![
                share_pct(tally.quoted_ns, tally.eligible_ns),
                Cell::ns(tally.longest_gap_ns)
            ]);
            layout.row(&row);
        }
        layout.write(out)?;
        if self.tallies.len() > MOST_OBLIGATIONS {
            let all = grouped(self.tallies.len() as u64);
            writeln!(
                out,
                "These are the {MOST_OBLIGATIONS} of {all} with most breaches; --format csv gives every session."
            )?;
        }
        Ok(())
    }

    /// Each way in which the data falls short, with its meaning or places. Those of crossed quotes
    /// need the store.
    pub(crate) fn quality(&self, store: Option<&Store>) -> io::Result<Vec<(String, Vec<String>)>> {
        let mut findings = Vec::new();
        let mut describe = |name: &str, it: &Instances<'_>, reason: &str| {
            let count = counted(it.count, "session");
            let (date, symbol, _) = it.first.key();
            findings.push((
                format!("{name}: {count}, first {symbol} on {date}"),
                vec![reason.to_owned()],
            ));
        };
        for (shortfall, instances) in &self.shortfalls {
            describe(instances.first.verdict().name(), instances, shortfall.reason());
        }
        for (&doubt, instances) in &self.doubts {
            describe(doubt.name(), instances, doubt.reason());
        }
        if self.with_anomalies > 0 {
            let advice = "`firmquote info` on the store gives their kinds and places".to_owned();
            findings.push((
                format!("anomalies: {}", counted(self.with_anomalies, "session")),
                vec![advice],
            ));
        }
        if self.crossed > 0 {
            let place = |session: &Session<'_>| {
                let (date, symbol, _) = session.key();
                let place = match (store, session.result.first_crossed) {
                    (_, None) => ": orders carried in".to_owned(),
                    (Some(store), Some(row)) => {
                        let event = row.locate(store, date, symbol).map_err(io::Error::other)?;
                        event
                            .map(|it| format!(": {}", store.catalog().describe(it.place)))
                            .unwrap_or_default()
                    }
                    (None, _) => String::new(),
                };
                Ok(format!("{symbol} on {date}{place}"))
            };
            let times = counted(self.crossed, "time");
            let what = format!(
                "crossed: the firm bid was at or above the firm ask {times}, which is within any spread"
            );
            findings.push((what, self.first_crossed.iter().map(place).collect::<io::Result<_>>()?));
        }
        Ok(findings)
    }

    fn write_breaches(&self, out: &mut dyn Write) -> io::Result<()> {
        let breached = self.verdicts[Verdict::Breached as usize];
        match breached as usize {
            0 => return writeln!(out, "\nNo session was breached."),
            1..=MOST_BREACHES => writeln!(out, "\nBreached: {}", counted(breached, "session"))?,
            _ => writeln!(
                out,
                "\nBreached: {}; the {MOST_BREACHES} that missed by most",
                counted(breached, "session")
            )?,
        }
        let columns =
            ["date", "symbol", "participant", "presence_pct", "required_pct", "short_by_ns", "why"];
        let mut layout = Layout::new(&columns, &Zone::utc());
        let mut breaches: Vec<_> = self.breaches.iter().collect();
        breaches.sort_by_key(|it| (it.date, it.symbol, &it.obligation.participant));
        for session in breaches {
            layout.row(&cells![
                session.date,
                session.symbol,
                session.obligation.participant.as_str(),
                session.presence_pct(),
                session.obligation.terms.min_presence.value(),
                Some(session.margin_ns())
                    .filter(|&ns| ns < 0)
                    .map(|ns| Cell::ns(ns.unsigned_abs())),
                words::why(session),
            ]);
        }
        layout.write(out)
    }
}
