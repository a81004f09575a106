//! The workbook's sheets for people: a summary, months, days, terms and waivers.

use std::collections::BTreeMap;
use std::io;

use firmquote_model::text::{counted, grouped};
use firmquote_model::{EVERY_SYMBOL, Side};
use firmquote_replay::{Findings, FirmMonth, Plan, Session, Span, Tally, Verdict, share_pct};
use firmquote_report::columns::Type::{Count, Date, Nanoseconds, Percent, TermPercent, Text, Time};
use firmquote_report::{Cell, Compared, EndedMonth, Moved, MovedBy, cells, columns, words};
use firmquote_rules::{Obligation, Waiver};

use crate::workbook::{Heading, Workbook};

const SUMS: [Heading; 9] = [
    ("Verdict", Text, 12),
    ("Met", Count, 8),
    ("Breached", Count, 12),
    ("Undecided", Count, 13),
    ("In doubt", Count, 12),
    ("Days outside", Count, 16),
    ("Presence", Percent, 12),
    ("Eligible", Nanoseconds, 15),
    ("Not quoted", Nanoseconds, 15),
];
const OTHERWISE: Heading = ("Otherwise", Text, 80);
const DAYS: [Heading; 13] = [
    ("Date", Date, 12),
    ("Firm", Text, 18),
    ("Symbol", Text, 12),
    ("Verdict", Text, 12),
    ("Presence", Percent, 12),
    ("Required", TermPercent, 12),
    ("Eligible", Nanoseconds, 13),
    ("Not quoted", Nanoseconds, 14),
    ("Short by", Nanoseconds, 13),
    ("Longest gap", Nanoseconds, 15),
    ("Why", Text, 42),
    ("Doubts", Text, 20),
    OTHERWISE,
];
const TERMS: [Heading; 7] = [
    ("Firm", Text, 18),
    ("Symbol", Text, 12),
    ("From", Date, 12),
    ("Until", Date, 12),
    ("Accounts", Text, 20),
    ("Terms", Text, 60),
    ("Each month needs", Text, 50),
];
const WAIVERS: [Heading; 8] = [
    ("Firm", Text, 18),
    ("Symbol", Text, 12),
    ("From", Time, 20),
    ("Until", Time, 20),
    ("Effect", Text, 18),
    ("Sessions", Count, 12),
    ("Of them, moved by any waiver", Count, 32),
    ("Reason", Text, 60),
];

/// A waiver that covered some trading time.
struct Applied<'a> {
    waiver: &'a Waiver,
    side: Option<Side>,
    sessions: u64,
    /// In how many of them the waivers moved the verdict.
    moved: u64,
}

pub(crate) struct People<'a> {
    plan: &'a Plan<'a>,
    months_sheet: usize,
    days_sheet: usize,
    all: Tally,
    /// How many verdicts of sessions each [`MovedBy`] has moved.
    moved: [u64; 2],
    moved_months: [u64; 2],
    firms: Vec<Compared<FirmMonth<'a>>>,
    /// By their number.
    terms: BTreeMap<usize, &'a Obligation>,
    /// By whether they name a side, and their address, which follows the order of the rulebook's list.
    waivers: BTreeMap<(bool, usize), Applied<'a>>,
}

fn sums(verdict: Verdict, tally: &Tally, days_outside: u64) -> [Cell<'static>; SUMS.len()] {
    let if_any = |count: u64| Some(count).filter(|&count| count > 0);
    cells![
        verdict.name(),
        tally.of(Verdict::Met),
        tally.of(Verdict::Breached),
        if_any(tally.of(Verdict::Incomplete) + tally.of(Verdict::NoData)),
        if_any(tally.in_doubt),
        if_any(days_outside),
        share_pct(tally.quoted_ns, tally.eligible_ns),
        Cell::ns(tally.eligible_ns),
        Cell::ns(tally.eligible_ns - tally.quoted_ns),
    ]
}

fn unless_empty(text: String) -> Option<String> {
    Some(text).filter(|text| !text.is_empty())
}

impl<'a> People<'a> {
    pub(crate) fn new(plan: &'a Plan<'a>, workbook: &mut Workbook) -> io::Result<Self> {
        let month = [("Month", Text, 10), ("Firm", Text, 18), ("Symbol", Text, 12)];
        let months = [&month[..], &SUMS, &[("Required", Text, 50), OTHERWISE]].concat();
        Ok(Self {
            plan,
            months_sheet: workbook.add_for_people("by month", &[], &months)?,
            days_sheet: workbook.add_for_people("by day", &[], &DAYS)?,
            all: Tally::default(),
            moved: [0; 2],
            moved_months: [0; 2],
            firms: Vec::new(),
            terms: BTreeMap::new(),
            waivers: BTreeMap::new(),
        })
    }

    pub(crate) fn add(
        &mut self,
        workbook: &mut Workbook,
        session: &Session<'a, Findings<'a>>,
        moved: &[Moved<'a>],
    ) -> io::Result<()> {
        let audited = session.audited();
        self.all.add(&audited);
        self.terms.insert(session.obligation.number, session.obligation);
        for moved in moved {
            self.moved[moved.by as usize] += 1;
        }
        for (waiver, side) in words::waivers(&session.result) {
            let applied = self
                .waivers
                .entry((side.is_some(), std::ptr::from_ref(waiver).addr()))
                .or_insert(Applied { waiver, side, sessions: 0, moved: 0 });
            applied.sessions += 1;
            applied.moved += u64::from(moved.iter().any(|it| it.by == MovedBy::Waiver));
        }
        let is_breached = audited.verdict() == Verdict::Breached;
        let measured = |ns: u64| session.has_data().then(|| Cell::ns(ns));
        let why = session
            .shortfall
            .map(|it| it.reason().to_owned())
            .or_else(|| is_breached.then(|| words::why(&audited)));
        let row = cells![
            session.date,
            session.obligation.participant.as_str(),
            session.symbol,
            audited.verdict().name(),
            audited.presence_pct(),
            session.obligation.terms.min_presence.value(),
            measured(session.eligible_ns),
            measured(session.eligible_ns - audited.result.quoted_ns),
            Some(audited.margin_ns())
                .filter(|&ns| is_breached && ns < 0)
                .map(|ns| Cell::ns(ns.unsigned_abs())),
            measured(audited.result.longest_gap_ns),
            why,
            unless_empty(columns::doubts(session)),
            unless_empty(moved.iter().map(Moved::sentence).collect::<Vec<_>>().join(" ")),
        ];
        workbook.row(self.days_sheet, &row)
    }

    pub(crate) fn add_month(
        &mut self,
        workbook: &mut Workbook,
        ended: EndedMonth<'a>,
    ) -> io::Result<()> {
        for compared @ Compared { month, .. } in &ended.obligations {
            let names = cells![Span::Month.name(month.date), month.participant, month.symbol];
            let sums = sums(month.verdict(), &month.tally, month.days_outside());
            let words = cells![words::required(month.terms()), unless_empty(compared.sentences())];
            workbook.row(self.months_sheet, &[&names[..], &sums, &words].concat())?;
        }
        for moved in ended.moved() {
            self.moved_months[moved.by as usize] += 1;
        }
        self.firms.extend(ended.firms);
        Ok(())
    }

    /// Adds the sheets that need the whole audit.
    pub(crate) fn finish(self, workbook: &mut Workbook) -> io::Result<()> {
        let names = [("Month", Text, 10), ("Firm", Text, 18), ("Symbols", Count, 12)];
        let summary = workbook.add_for_people(
            "summary",
            &self.conclusion(),
            &[&names[..], &SUMS, &[OTHERWISE]].concat(),
        )?;
        for compared @ Compared { month, .. } in &self.firms {
            let names = cells![
                Span::Month.name(month.date),
                month.participant,
                month.symbols.iter().sum::<u64>()
            ];
            let sums = sums(month.verdict(), &month.tally, month.days_outside);
            let otherwise = cells![unless_empty(compared.sentences())];
            workbook.row(summary, &[&names[..], &sums, &otherwise].concat())?;
        }
        let terms = workbook.add_for_people("terms", &[], &TERMS)?;
        for it in self.terms.values() {
            let accounts = unless_empty(it.accounts.names().collect::<Vec<_>>().join(", "));
            let row = cells![
                it.participant.as_str(),
                it.symbol.as_deref().unwrap_or(EVERY_SYMBOL),
                it.period.from,
                it.period.until,
                accounts.unwrap_or("any".to_owned()),
                words::limits(&it.terms),
                words::required(&it.terms),
            ];
            workbook.row(terms, &row)?;
        }
        let waivers = workbook.add_for_people("waivers", &[], &WAIVERS)?;
        for &Applied { waiver, side, sessions, moved } in self.waivers.values() {
            let row = cells![
                waiver.participant.as_deref().unwrap_or("everyone"),
                waiver.symbol.as_deref().unwrap_or(EVERY_SYMBOL),
                waiver.span.start,
                waiver.span.end,
                words::effect(waiver, side),
                sessions,
                moved,
                waiver.reason.as_str(),
            ];
            workbook.row(waivers, &row)?;
        }
        workbook.open_at(summary)
    }

    fn conclusion(&self) -> Vec<String> {
        let [met, breached, exempt, incomplete, no_data] = self.all.verdicts;
        let dates = self
            .plan
            .span()
            .map(|(first, last)| format!(", {first} to {last}"))
            .unwrap_or_default();
        let lines = [
            Some(format!("Market maker audit{dates}")),
            self.plan
                .store()
                .catalog()
                .is_synthetic()
                .then(|| "Synthetic data: these orders are made up.".to_owned()),
            Some(format!(
                "Breached: {} of {}.",
                grouped(breached),
                counted(met + breached, "judged session")
            )),
            Some(format!(
                "Exempt: {}. Undecided: {}. In doubt: {}.",
                grouped(exempt),
                grouped(incomplete + no_data),
                grouped(self.all.in_doubt)
            )),
            unless_empty(words::moved_counts(self.moved, self.moved_months)),
        ];
        lines.into_iter().flatten().collect()
    }
}
