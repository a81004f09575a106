//! Verdicts for months and years.

use std::collections::BTreeMap;

use firmquote_model::Date;
use firmquote_rules::Terms;

use super::session::Session;
use super::verdict::Verdict;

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
    /// The name of the month or year that holds a date: `2023-03` or `2023`.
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
}

/// One month's sessions, and the terms of its last session, by which the month is judged.
#[derive(Clone, Debug)]
struct Month<'a> {
    tally: Tally,
    terms: &'a Terms,
}

impl Month<'_> {
    fn has_monthly_terms(&self) -> bool {
        self.terms.max_breaches_per_month.is_some() || self.terms.min_monthly_presence.is_some()
    }

    /// Without monthly terms, one breached session breaches the month.
    fn is_breached(&self) -> bool {
        let Self { tally, terms } = self;
        let breaches = tally.of(Verdict::Breached);
        if !self.has_monthly_terms() {
            return breaches > 0;
        }
        let required_ns =
            terms.min_monthly_presence.map_or(0, |least| least.least_of(tally.eligible_ns as u64));
        terms.max_breaches_per_month.is_some_and(|most| breaches > most)
            || tally.quoted_ns < required_ns.into()
    }
}

/// One participant in one symbol over a month or a year.
#[derive(Clone, Debug)]
pub struct Period<'a> {
    /// The date of the period's last session.
    pub date: Date,
    /// The symbol.
    pub symbol: &'a str,
    /// The participant.
    pub participant: &'a str,
    /// The period's sessions.
    pub tally: Tally,
    latest_month: Month<'a>,
    failed_an_earlier_month: bool,
}

impl Period<'_> {
    /// Whether the period's last month has monthly terms, and fails them.
    pub fn fails_monthly_terms(&self) -> bool {
        self.latest_month.has_monthly_terms() && self.latest_month.is_breached()
    }

    /// How the period came out. A year is breached if one of its months is.
    pub fn verdict(&self) -> Verdict {
        if self.failed_an_earlier_month || self.latest_month.is_breached() {
            Verdict::Breached
        } else if self.tally.of(Verdict::Incomplete) + self.tally.of(Verdict::NoData) > 0 {
            Verdict::Incomplete
        } else if self.tally.eligible_ns == 0 {
            Verdict::Exempt
        } else {
            Verdict::Met
        }
    }
}

/// Sums up sessions that come in order of date.
#[derive(Clone, Debug, Default)]
pub struct Periods<'a> {
    span: Span,
    /// The year and month of the open periods. The month is 0 if the span is a year.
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
        let (year, month, _) = date.parts();
        let terms = &session.obligation.terms;
        let current = (year, if self.span == Span::Month { month } else { 0 });
        let ended = if current == self.current { Vec::new() } else { self.finish() };
        self.current = current;
        let period = self.open.entry((symbol, participant)).or_insert_with(|| Period {
            date,
            symbol,
            participant,
            tally: Tally::default(),
            latest_month: Month { tally: Tally::default(), terms },
            failed_an_earlier_month: false,
        });
        if period.date.parts().1 != month {
            period.failed_an_earlier_month |= period.latest_month.is_breached();
            period.latest_month.tally = Tally::default();
        }
        period.date = date;
        period.latest_month.terms = terms;
        period.latest_month.tally.add(session);
        period.tally.add(session);
        ended
    }

    /// Ends the periods that are open, and returns them by symbol and participant.
    pub fn finish(&mut self) -> Vec<Period<'a>> {
        std::mem::take(&mut self.open).into_values().collect()
    }
}
