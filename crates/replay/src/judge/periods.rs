//! Verdicts for months and years.

use std::collections::BTreeMap;

use firmquote_model::Date;
use firmquote_rules::Terms;

use crate::{Session, Verdict};

/// A length of calendar time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Span {
    /// A month.
    #[default]
    Month,
    /// A year.
    Year,
}

impl Span {
    /// The name of the one that holds a date: `2023-03` or `2023`.
    pub fn name(self, date: Date) -> String {
        date.to_string()[..if self == Self::Month { 7 } else { 4 }].to_owned()
    }
}

/// Counts of sessions, with sums over the `met` and `breached` ones.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Tally {
    /// Sessions by [`Verdict`].
    pub verdicts: [u64; Verdict::ALL.len()],
    /// Sessions with a doubt.
    pub in_doubt: u64,
    /// Eligible time.
    pub eligible_ns: u128,
    /// Quoted time.
    pub quoted_ns: u128,
    /// The longest gap.
    pub longest_gap_ns: u64,
}

impl Tally {
    /// Counts a session.
    pub fn add(&mut self, session: &Session<'_>) {
        self.verdicts[session.verdict() as usize] += 1;
        self.in_doubt += u64::from(!session.doubts.is_empty());
        if session.is_judged() {
            self.eligible_ns += u128::from(session.eligible_ns);
            self.quoted_ns += u128::from(session.result.quoted_ns);
            self.longest_gap_ns = self.longest_gap_ns.max(session.result.longest_gap_ns);
        }
    }

    /// The sessions with this verdict.
    pub fn of(&self, verdict: Verdict) -> u64 {
        self.verdicts[verdict as usize]
    }

    /// Whether a month of these sessions is breached.
    fn fails(&self, terms: &Terms) -> bool {
        let breached = self.of(Verdict::Breached);
        match (terms.max_breaches_per_month, terms.min_monthly_presence) {
            (None, None) => breached > 0,
            (most, least) => {
                most.is_some_and(|most| breached > most)
                    || least.is_some_and(|least| {
                        self.quoted_ns < least.least_of(self.eligible_ns as u64).into()
                    })
            }
        }
    }
}

/// One participant in one symbol over a month or a year.
#[derive(Clone, Debug)]
pub struct Period<'a> {
    /// Its last session's date.
    pub date: Date,
    /// The symbol.
    pub symbol: &'a str,
    /// The participant.
    pub participant: &'a str,
    /// Its sessions.
    pub tally: Tally,
    /// The latest month's sessions, and the terms of the last, by which the month is judged.
    month: (Tally, &'a Terms),
    failed_an_earlier_month: bool,
}

impl Period<'_> {
    /// Whether its last month has terms of its own, and fails them.
    pub fn fails_monthly_terms(&self) -> bool {
        let (tally, terms) = self.month;
        (terms.max_breaches_per_month.is_some() || terms.min_monthly_presence.is_some())
            && tally.fails(terms)
    }

    /// How it came out. A year is breached if one of its months is.
    pub fn verdict(&self) -> Verdict {
        match self.tally {
            _ if self.failed_an_earlier_month || self.month.0.fails(self.month.1) => {
                Verdict::Breached
            }
            it if it.of(Verdict::Incomplete) + it.of(Verdict::NoData) > 0 => Verdict::Incomplete,
            Tally { eligible_ns: 0, .. } => Verdict::Exempt,
            _ => Verdict::Met,
        }
    }
}

/// Sums up sessions that come in order of date.
#[derive(Clone, Debug, Default)]
pub struct Periods<'a> {
    span: Span,
    current: (i16, i8),
    open: BTreeMap<(&'a str, &'a str), Period<'a>>,
}

impl<'a> Periods<'a> {
    /// Begins with no session.
    pub fn new(span: Span) -> Self {
        Self { span, current: (0, 0), open: BTreeMap::new() }
    }

    /// Counts a session, and returns the periods that its date has ended.
    pub fn add(&mut self, session: &Session<'a>) -> Vec<Period<'a>> {
        let (date, symbol, participant) = session.key();
        let ((year, month, _), terms) = (date.parts(), &session.obligation.terms);
        let current = (year, if self.span == Span::Month { month } else { 0 });
        let ended = if std::mem::replace(&mut self.current, current) == current {
            Vec::new()
        } else {
            self.finish()
        };
        let period = self.open.entry((symbol, participant)).or_insert_with(|| Period {
            date,
            symbol,
            participant,
            tally: Tally::default(),
            month: (Tally::default(), terms),
            failed_an_earlier_month: false,
        });
        if period.date.parts().1 != month {
            period.failed_an_earlier_month |=
                std::mem::take(&mut period.month.0).fails(period.month.1);
        }
        (period.date, period.month.1) = (date, terms);
        period.month.0.add(session);
        period.tally.add(session);
        ended
    }

    /// Ends the periods that are open, and returns them by symbol and participant.
    pub fn finish(&mut self) -> Vec<Period<'a>> {
        std::mem::take(&mut self.open).into_values().collect()
    }
}
