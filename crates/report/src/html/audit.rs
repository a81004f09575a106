//! The audit's report. Its conclusion, sums and method are in the page, and a script draws the rest.

use std::io;

use firmquote_model::text::{counted, grouped};
use firmquote_replay::{
    Delay, Delays, Findings, GroupMonth, Period, Plan, Session, Tally, Totals, Unsure, Verdict,
    share_pct,
};
use firmquote_rules::Obligation;

use super::data::Data;
use super::page::{MOST_ROWS, Page};
use super::timetable;
use crate::{Cell, Summary, cells, columns, words};

/// Gathers an audit for its report, in memory that does not grow with its length.
pub struct AuditReport<'a> {
    plan: &'a Plan<'a>,
    summary: Summary<'a>,
    data: Data<'a>,
    applied: std::collections::BTreeMap<usize, &'a Obligation>,
    months: [u64; Verdict::ALL.len()],
    in_doubt: u64,
    unsure: Unsure,
}

impl<'a> AuditReport<'a> {
    /// Begins with no session.
    pub fn new(plan: &'a Plan<'a>) -> Self {
        Self {
            plan,
            summary: Summary::within(plan.rules(), plan.span()),
            data: Data::new(plan.rules()),
            applied: Default::default(),
            months: [0; 5],
            in_doubt: 0,
            unsure: Unsure::default(),
        }
    }

    /// Adds a session. They must come in order of date.
    pub fn add(&mut self, session: &Session<'a, Findings<'a>>) {
        self.summary.add(&session.audited());
        self.data.add(self.plan, session);
        self.applied.insert(session.obligation.number, session.obligation);
        self.unsure.add(session);
        self.in_doubt += u64::from(!session.doubts.is_empty());
    }

    /// Adds a month that has ended.
    pub fn add_month(&mut self, month: &Period<'a>) {
        self.months[month.verdict() as usize] += 1;
        self.data.add_month(month);
    }

    /// The page.
    pub fn finish(self, delays: &Delays, totals: &Totals) -> io::Result<String> {
        let mut page = Page::new("Market maker audit", self.plan);
        self.conclusion(&mut page);
        self.obligations(&mut page);
        self.groups(&mut page);
        page.markup(include_str!("audit.html"));
        self.omissions(&mut page);
        latency(&mut page, delays, self.unsure);
        self.quality(&mut page, totals)?;
        page.markup(include_str!("method.html"));
        self.terms(&mut page);
        timetable::write(&mut page, self.plan.rules());
        page.data(&self.data.to_json(delays));
        Ok(page.finish(self.plan, concat!(include_str!("charts.js"), include_str!("audit.js"))))
    }

    fn conclusion(&self, page: &mut Page) {
        let [met, breached, exempt, incomplete, no_data] = self.summary.verdicts;
        let judged = counted(met + breached, "judged session");
        let unjudged = incomplete + no_data;
        page.element(
            "h1",
            &match (met, breached) {
                (0, 0) => "No session could be judged.".to_owned(),
                (_, 0) => format!("No breach in {judged}."),
                _ => format!(
                    "{} of {judged} {} breached.",
                    grouped(breached),
                    if breached == 1 { "was" } else { "were" }
                ),
            },
        );
        let mut lead = Vec::new();
        if let Some((first, last)) = self.summary.span {
            let failing = self
                .summary
                .tallies
                .values()
                .filter(|tally| tally.of(Verdict::Breached) > 0)
                .count() as u64;
            let all = counted(self.summary.tallies.len() as u64, "obligation");
            lead.push(format!(
                "From {first} to {last}, {} of {all} had a breach.",
                grouped(failing)
            ));
        }
        if self.applied.values().any(|it| it.terms.has_monthly_terms()) {
            let failed = self.months[Verdict::Breached as usize];
            let all: u64 = self.months.iter().sum();
            lead.push(format!("Months breached: {} of {}.", grouped(failed), grouped(all)));
            let incomplete = self.months[Verdict::Incomplete as usize];
            if incomplete > 0 {
                lead.push(format!("Months incomplete: {}.", grouped(incomplete)));
            }
        }
        lead.extend(self.summary.groups_outcome());
        if let Some(worst) = self.summary.breaches.first() {
            let (date, symbol, participant) = worst.key();
            lead.push(format!(
                "The worst was {participant} in {symbol} on {date}: {}.",
                words::why(worst)
            ));
        }
        page.element("p class=\"lead\"", &lead.join(" "));
        if unjudged + self.in_doubt > 0 {
            let unjudged = counted(unjudged, "session");
            let in_doubt = counted(self.in_doubt, "verdict");
            page.markup("<p class=\"caution\">")
                .text(&format!("The data leaves {unjudged} unjudged and {in_doubt} in doubt. "));
            page.markup("See <a href=\"#quality\">Data quality</a>.</p>\n");
        }
        page.markup("<ul class=\"tiles\">");
        for (count, start, name) in [
            (breached, "<li class=\"v1\">", "breached"),
            (met, "<li class=\"v0\">", "met"),
            (exempt, "<li class=\"v2\">", "exempt"),
            (incomplete, "<li class=\"v3\">", "incomplete"),
            (no_data, "<li class=\"v4\">", "no data"),
        ] {
            page.markup(start).element("b", &grouped(count)).text(name);
        }
        page.markup("</ul>\n");
    }

    fn obligations(&self, page: &mut Page) {
        let mut tallies: Vec<_> = self.summary.tallies.iter().collect();
        tallies.sort_by_key(|(_, tally)| std::cmp::Reverse(tally.of(Verdict::Breached)));
        let row = |&(&(symbol, participant), it): &(&(&'a str, &'a str), &Tally)| {
            let [met, breached, exempt, incomplete, no_data] = it.verdicts;
            let [exempt, incomplete, no_data, in_doubt] =
                [exempt, incomplete, no_data, it.in_doubt]
                    .map(|count| Some(count).filter(|&count| count > 0));
            let presence = share_pct(it.quoted_ns, it.eligible_ns);
            cells![
                symbol,
                participant,
                breached,
                met,
                exempt,
                incomplete,
                no_data,
                in_doubt,
                presence,
                Cell::ns(it.longest_gap_ns)
            ]
            .to_vec()
        };
        page.markup("<h2 id=\"obligations\">Obligations</h2>\n");
        let headings = [
            "Symbol",
            "Participant",
            "Breached",
            "Met",
            "Exempt",
            "Incomplete",
            "No data",
            "In doubt",
            "Presence %",
            "Longest gap",
        ];
        page.table(&headings, &tallies.iter().take(MOST_ROWS).map(row).collect::<Vec<_>>());
        page.left_out(tallies.len(), "months.csv");
    }

    fn groups(&self, page: &mut Page) {
        let mut months = self.summary.groups();
        if months.is_empty() {
            return;
        }
        months.sort_by_key(|month| month.verdict() != Verdict::Breached);
        let row = |month: &GroupMonth<'a>| {
            let terms = [
                ("presence", month.group.min_presence),
                ("symbols met", month.group.min_symbols_met),
            ];
            let terms =
                terms.into_iter().filter_map(|(name, least)| Some(format!("{name} {}", least?)));
            let terms = terms.collect::<Vec<_>>().join(", ");
            let mut row = columns::group_month(month)[..7].to_vec();
            row.push(if terms.is_empty() { "every symbol met".into() } else { terms.into() });
            row
        };
        page.markup("<h2 id=\"groups\">Groups</h2>\n");
        let headings = [
            "Month",
            "Group",
            "Participant",
            "Verdict",
            "Symbols",
            "Met",
            "Presence %",
            "Required",
        ];
        page.table(&headings, &months.iter().take(MOST_ROWS).map(row).collect::<Vec<_>>());
        page.left_out(months.len(), "groups.csv");
    }

    fn omissions(&self, page: &mut Page) {
        let Data { most_gaps, days_end, details_end, .. } = self.data;
        let mut notes = vec![format!(
            "This page shows up to {most_gaps} gaps for each session that was not met. gaps.csv has them all, and sessions.csv has each session's exact times."
        )];
        notes.extend(
            details_end.map(|date| format!("For want of room, timelines and gaps stop on {date}.")),
        );
        if let Some(date) = self.data.grounds.end {
            notes.push(format!(
                "For want of room, the grounds of doubts stop on {date}; doubts.csv has them all."
            ));
        }
        notes.extend(days_end.map(|date| format!("For want of room, calendars, months and this list stop on {date}; the sums cover all dates.")));
        page.element("p class=\"note\"", &notes.join(" "));
    }

    fn quality(&self, page: &mut Page, totals: &Totals) -> io::Result<()> {
        let store = self.plan.store();
        let mut findings = self.summary.quality(Some(store))?;
        let is_audited = |date: &firmquote_model::Date| {
            self.summary.span.is_some_and(|(first, last)| (first..=last).contains(date))
        };
        let provenance = &store.source_index().map_err(io::Error::other)?.provenance;
        for (number, source) in store.catalog().live_sources() {
            if !provenance.dates_of(number, source).any(|date| is_audited(&date)) {
                continue;
            }
            findings.extend(source.flaws.iter().map(|tally| {
                let examples = tally.examples.iter().map(|(at, detail)| {
                    format!("{}: {detail}", source.unit.place(&source.name, *at))
                });
                (
                    format!("{}: {} in {}", tally.flaw.name(), grouped(tally.count), source.name),
                    examples.take(1).collect(),
                )
            }));
        }
        let warnings = self.plan.warnings().iter().cloned().chain(totals.coverage.warnings());
        findings.extend(warnings.map(|warning| ("warning".to_owned(), vec![warning])));
        page.markup("<h2 id=\"quality\">Data quality</h2>\n");
        if findings.is_empty() {
            page.element(
                "p",
                "No session lacks data, no verdict is in doubt, and no event was out of place.",
            );
            return Ok(());
        }
        let rows = findings
            .iter()
            .take(MOST_ROWS)
            .map(|(what, details)| cells![what.as_str(), details.join("; ")].to_vec());
        page.table(&["Finding", "Meaning or place"], &rows.collect::<Vec<_>>());
        page.left_out(findings.len(), "`firmquote info`");
        Ok(())
    }

    fn terms(&self, page: &mut Page) {
        let row = |it: &&'a Obligation| {
            cells![
                it.symbol.as_deref().unwrap_or("*"),
                it.participant.as_str(),
                it.period.from.map_or("undated".into(), Cell::from),
                it.period.until,
                words::terms(it),
                it.line as u64
            ]
            .to_vec()
        };
        page.markup("<h3>Terms that were applied</h3>\n");
        page.table(
            &["Symbol", "Participant", "From", "Until", "Terms", "Line in rules.toml"],
            &self.applied.values().take(MOST_ROWS).map(row).collect::<Vec<_>>(),
        );
        page.left_out(self.applied.len(), "rules.toml");
        if self.applied.values().any(|it| it.period.from.is_none()) {
            page.element("p class=\"caution\"", words::UNDATED);
        }
    }
}

fn latency(page: &mut Page, delays: &Delays, unsure: Unsure) {
    page.markup("<h2 id=\"latency\">Latency</h2>\n");
    for count in unsure.counts() {
        page.element("p class=\"caution\"", &format!("Behind these figures, {count}."));
    }
    page.markup("<div id=\"delays\"></div>\n");
    let names = [
        "Length of a gap",
        "Restoring the quote after a fill",
        "First quote after an open or resume",
    ];
    let all = delays.together();
    let rows = Delay::ALL.map(|delay| {
        [&cells![names[delay as usize]][..], &columns::waits(&all[delay as usize])].concat()
    });
    page.table(
        &["All obligations", "Count", "Cut off", "p50", "p90", "p99", "p99.9", "Longest"],
        &rows,
    );
    page.markup(concat!(
        "<p class=\"note\">A wait is <em>cut off</em> if a close, auction, halt or waiver came before the quote did. ",
        "It counts as a gap, and never as a quote restored or begun. latency.csv has each obligation's figures.</p>\n",
    ));
}
