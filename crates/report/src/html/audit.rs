//! The audit's report. Its conclusion, sums and method are in the page, and a script draws the rest.

use std::io;

use firmquote_model::text::{counted, grouped};
use firmquote_replay::{Delay, Delays, Findings, Period, Plan, Session, Totals, Unsure, Verdict};
use firmquote_rules::Obligation;
use firmquote_rules::internal::Histories;
use firmquote_store::internal::Holder;

use super::data::Data;
use super::months::Months;
use super::page::{MOST_ROWS, Page};
use super::timetable;
use super::worst::Worst;
use crate::{Cell, Moved, Summary, cells, columns, words};

const SCRIPT: &str = concat!(
    include_str!("drawing.js"),
    include_str!("charts.js"),
    include_str!("day_chart.js"),
    include_str!("gaps.js"),
    include_str!("audit_data.js"),
    include_str!("audit_parts.js"),
    include_str!("audit_views.js"),
);

/// Gathers an audit for its report, in memory that does not grow with its length.
pub struct AuditReport<'a> {
    plan: &'a Plan<'a>,
    histories: Histories<'a>,
    summary: Summary<'a>,
    data: Data<'a>,
    months: Months<'a>,
    worst: Worst<'a>,
    applied: std::collections::BTreeMap<usize, &'a Obligation>,
    /// How many verdicts were moved by each [`MovedBy`](crate::MovedBy).
    moved: [u64; 2],
    in_doubt: u64,
    only_unmet_gaps: bool,
    unsure: Unsure,
}

impl<'a> AuditReport<'a> {
    /// Begins with no session.
    pub fn new(plan: &'a Plan<'a>) -> Self {
        Self {
            plan,
            histories: Histories::new(&plan.rules().renames),
            summary: Summary::within(plan.rules(), plan.span()),
            data: Data::new(),
            months: Months::new(plan),
            worst: Worst::default(),
            applied: Default::default(),
            moved: [0; 2],
            in_doubt: 0,
            only_unmet_gaps: false,
            unsure: Unsure::default(),
        }
    }

    /// Adds a session. They must come in order of date.
    pub fn add(&mut self, session: &Session<'a, Findings<'a>>) {
        let audited = session.audited();
        let history = self.histories.called_on(session.symbol, session.date);
        let newest = history.map_or(session.symbol, |history| history.newest());
        let moved = Moved::all(session);
        self.summary.add(&audited);
        self.data.add(self.plan, newest, session, &moved);
        self.months.add(newest, session, &moved);
        // A session that only a waiver saved is as likely to be disputed as a breached one.
        let mut versions = [audited].into_iter().chain(session.unwaived());
        if let Some(breached) = versions.find(|it| it.verdict() == Verdict::Breached) {
            self.worst.add(newest, &breached);
        }
        for moved in moved {
            self.moved[moved.by as usize] += 1;
        }
        self.applied.insert(session.obligation.number, session.obligation);
        self.unsure.add(session);
        self.in_doubt += u64::from(!session.doubts.is_empty());
    }

    /// Has the page say that the gap tables beside it leave out the sessions that were met.
    pub fn only_unmet_gaps(&mut self, only_unmet_gaps: bool) {
        self.only_unmet_gaps = only_unmet_gaps;
    }

    /// Does nothing.
    #[deprecated = "the report sums up the months of the sessions that it is given"]
    pub fn add_month(&mut self, _month: &Period<'a>) {}

    /// The page. The worst sessions are replayed again, for their charts.
    pub fn finish(mut self, delays: &Delays, totals: &Totals) -> io::Result<String> {
        self.months.finish();
        let mut page = Page::new("Market maker audit", self.plan);
        page.markup(include_str!("audit.html")).markup("<section id=\"conclusion\">");
        self.conclusion(&mut page);
        page.markup("</section>\n<div id=\"view\"></div>\n<section id=\"quality\">");
        self.quality(&mut page, totals)?;
        self.omissions(&mut page);
        page.markup("</section>\n<section id=\"latency\">");
        latency(&mut page, delays, self.unsure);
        page.markup("</section>\n<section id=\"terms\">");
        self.terms(&mut page);
        timetable::write(&mut page, self.plan.rules());
        page.markup("</section>\n").markup(include_str!("method.html"));
        let charts = self.worst.charts(self.plan).map_err(io::Error::other)?;
        let is_cut = self.data.days_end.or(self.months.end).is_some();
        page.data(&format!(
            "{{{},{},\"isCut\":{is_cut},\"charts\":{charts}}}",
            self.data.to_json(delays),
            self.months.to_json()
        ));
        Ok(page.finish(self.plan, SCRIPT))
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
            let failed = self.months.verdicts[Verdict::Breached as usize];
            let all: u64 = self.months.verdicts.iter().sum();
            lead.push(format!("Months breached: {} of {}.", grouped(failed), grouped(all)));
            let incomplete = self.months.verdicts[Verdict::Incomplete as usize];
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
        let moved = words::moved_counts(self.moved, self.months.moved_months);
        if !moved.is_empty() {
            page.markup("<p class=\"moved\">").text(&format!("{moved} "));
            page.markup(
                "<span class=\"screen\">See <a href=\"#terms\">Waivers and terms</a>.</span></p>\n",
            );
        }
        if unjudged + self.in_doubt > 0 {
            let unjudged = counted(unjudged, "session");
            let in_doubt = counted(self.in_doubt, "verdict");
            page.markup("<p class=\"caution\">")
                .text(&format!("The data leaves {unjudged} unjudged and {in_doubt} in doubt. "));
            page.markup(
                "<span class=\"screen\">See <a href=\"#quality\">Data quality</a>.</span></p>\n",
            );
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

    fn omissions(&self, page: &mut Page) {
        let Data { most_gaps, days_end, details_end, .. } = self.data;
        let all = if self.only_unmet_gaps {
            "all of theirs, and none of a session that was met"
        } else {
            "them all"
        };
        let mut notes = vec![format!(
            "This page shows up to {most_gaps} gaps for each session that was not met. gaps.csv has {all}, and sessions.csv has each session's exact times."
        )];
        notes.extend(
            details_end.map(|date| format!("For want of room, timelines and gaps stop on {date}.")),
        );
        if let Some(date) = self.data.grounds.end {
            notes.push(format!(
                "For want of room, the grounds of doubts stop on {date}; doubts.csv has them all."
            ));
        }
        notes.extend(days_end.map(|date| format!("For want of room, calendars and lists of sessions stop on {date}; the sums cover all dates.")));
        notes.extend(self.months.end.map(|date| format!("For want of room, each obligation's months stop before that of {date}; months.csv has them all.")));
        page.element("p class=\"note\"", &notes.join(" "));
    }

    fn quality(&self, page: &mut Page, totals: &Totals) -> io::Result<()> {
        let store = self.plan.store();
        let mut findings = self.summary.quality(Some(store))?;
        let is_audited = |date: &firmquote_model::Date| {
            self.summary.span.is_some_and(|(first, last)| (first..=last).contains(date))
        };
        let provenance = &store.source_index().map_err(io::Error::other)?.provenance;
        for (number, source) in store.shown_sources() {
            if !provenance.dates_of(number, source).any(|date| is_audited(&date)) {
                continue;
            }
            findings.extend(source.flaws.iter().map(|tally| {
                let examples = tally.examples.iter().map(|(at, detail)| {
                    let place = source.unit.place(&source.name, *at);
                    // The words may quote a record of another firm.
                    if store.holder(number) == Holder::Firm {
                        format!("{place}: {detail}")
                    } else {
                        place
                    }
                });
                (
                    format!("{}: {} in {}", tally.flaw.name(), grouped(tally.count), source.name),
                    examples.take(1).collect(),
                )
            }));
        }
        let warnings = self.plan.warnings().iter().cloned().chain(totals.coverage.warnings());
        findings.extend(warnings.map(|warning| ("warning".to_owned(), vec![warning])));
        page.markup("<h2>Data quality</h2>\n");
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
        page.markup("<h2>Terms that were applied</h2>\n");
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
    page.markup("<h2>Latency</h2>\n");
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
