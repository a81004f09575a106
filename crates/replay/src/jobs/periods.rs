//! Verdicts for months and years.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use firmquote_model::{DAY_NS, Date, HOUR_NS};
use firmquote_rules::{Rulebook, Terms};

use crate::eligible::intervals::{Exceptions, total_ns};
use crate::eligible::schedule::{DateFacts, Schedule};
use crate::judge::quality::{Market, Quality};
use crate::judge::session::Session;
use crate::judge::verdict::Verdict;
use crate::sessions::binding::{Bindings, Participant};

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

    /// The month or year that holds a date.
    fn around(self, date: Date) -> RangeInclusive<Date> {
        let (year, month, _) = date.parts();
        let first_of =
            |year: i16, month: i8| Date::new(year as u64, month as u64, 1).unwrap_or(Date::MAX);
        match (self, month) {
            (Self::Year, _) => first_of(year, 1)..=first_of(year + 1, 1).plus(-1),
            (Self::Month, 12) => first_of(year, 12)..=first_of(year + 1, 1).plus(-1),
            (Self::Month, _) => first_of(year, month)..=first_of(year, month + 1).plus(-1),
        }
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
    /// How good the quote was, as far as that was measured.
    pub quality: Quality,
    /// The whole book, if that was measured.
    pub market: Option<Market>,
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
            self.add_quality(&session.result.quality, session.result.market);
        }
    }

    pub(super) fn merge(&mut self, other: &Self) {
        for (count, more) in self.verdicts.iter_mut().zip(other.verdicts) {
            *count += more;
        }
        self.in_doubt += other.in_doubt;
        self.eligible_ns += other.eligible_ns;
        self.quoted_ns += other.quoted_ns;
        self.longest_gap_ns = self.longest_gap_ns.max(other.longest_gap_ns);
        self.add_quality(&other.quality, other.market);
    }

    fn add_quality(&mut self, quality: &Quality, market: Option<Market>) {
        self.quality.merge(quality);
        if let Some(market) = market {
            self.market.get_or_insert_default().merge(&market);
        }
    }

    /// The sessions with this verdict.
    pub fn of(&self, verdict: Verdict) -> u64 {
        self.verdicts[verdict as usize]
    }
}

/// Trading days on which a participant was bound, and of which nothing can be said.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Undecided {
    pub(super) days: u64,
    /// The most eligible time that they can have had.
    pub(super) most_ns: u64,
}

impl Undecided {
    fn add_day(&mut self, most_ns: u64) {
        self.days += 1;
        self.most_ns += most_ns;
    }
}

/// One month's sessions, and the terms of its last session, by which the month is judged.
#[derive(Clone, Debug)]
struct Month<'a> {
    tally: Tally,
    terms: &'a Terms,
    undecided: Undecided,
}

impl Month<'_> {
    /// Whether no outcome of the undecided days could save the month. Without monthly terms, one
    /// breached session breaches it.
    fn is_breached(&self) -> bool {
        let Self { tally, terms, undecided } = self;
        let breaches = tally.of(Verdict::Breached);
        if !terms.has_monthly_terms() {
            return breaches > 0;
        }
        // At best those days were as long as they can be, and quoted throughout.
        let eligible_ns = tally.eligible_ns as u64 + undecided.most_ns;
        let quoted_ns = tally.quoted_ns as u64 + undecided.most_ns;
        let met = tally.of(Verdict::Met) + undecided.days;
        terms.max_breaches_per_month.is_some_and(|most| breaches > most)
            || terms.min_days_met.is_some_and(|least| met < least.least_of(met + breaches))
            || terms
                .min_monthly_presence
                .is_some_and(|least| quoted_ns < least.least_of(eligible_ns))
    }
}

/// One participant in one symbol over a month or a year.
#[derive(Clone, Debug)]
pub struct Period<'a> {
    /// The date of the period's last session.
    pub date: Date,
    /// The symbol, under its newest name.
    pub symbol: &'a str,
    /// The participant.
    pub participant: &'a str,
    /// The period's sessions.
    pub tally: Tally,
    days_outside: u64,
    latest_month: Month<'a>,
    failed_an_earlier_month: bool,
}

impl Period<'_> {
    /// The terms of the period's last session, by which its last month is judged.
    pub fn terms(&self) -> &Terms {
        self.latest_month.terms
    }

    /// Whether the period's last month has monthly terms.
    pub fn has_monthly_terms(&self) -> bool {
        self.latest_month.terms.has_monthly_terms()
    }

    /// Whether the period's last month has monthly terms, and fails them.
    pub fn fails_monthly_terms(&self) -> bool {
        self.has_monthly_terms() && self.latest_month.is_breached()
    }

    /// How many of the period's trading days, with the obligation in force, lie outside the store
    /// or outside the dates that were asked for.
    pub fn days_outside(&self) -> u64 {
        self.days_outside
    }

    /// The days of the period's last month that are not judged.
    pub(super) fn undecided(&self) -> Undecided {
        self.latest_month.undecided
    }

    /// How the period came out. A year is breached if one of its months is.
    pub fn verdict(&self) -> Verdict {
        let undecided =
            self.days_outside + self.tally.of(Verdict::Incomplete) + self.tally.of(Verdict::NoData);
        if self.failed_an_earlier_month || self.latest_month.is_breached() {
            Verdict::Breached
        } else if undecided > 0 {
            Verdict::Incomplete
        } else if self.tally.eligible_ns == 0 {
            Verdict::Exempt
        } else {
            Verdict::Met
        }
    }
}

/// Which days a period should have, and which of them are audited.
#[derive(Clone, Debug)]
pub(super) struct Audited<'a> {
    pub(super) rules: &'a Rulebook,
    pub(super) bindings: Bindings<'a>,
    dates: RangeInclusive<Date>,
}

impl<'a> Audited<'a> {
    /// A participant, under each name of the instrument that is called `symbol` on `date`.
    fn participants(&self, (date, symbol, name): (Date, &str, &str)) -> Vec<Participant<'a>> {
        let history = self.bindings.histories.called_on(symbol, date);
        let one_name = [(symbol, firmquote_rules::Period::default())];
        let names = history.map_or(&one_name[..], |history| &history.0);
        let all = names.iter().flat_map(|(name, _)| self.bindings.participants(name, |_, _| true));
        all.filter(|it| it.name() == name).collect()
    }

    /// The most eligible time that a date can have had, if the participant was bound on it.
    fn most_ns(&self, date: Date, participants: &[Participant<'_>]) -> Option<u64> {
        let (participant, obligation) =
            participants.iter().find_map(|it| Some((it, it.obligation_on(date)?)))?;
        let terms = &obligation.terms;
        let facts = DateFacts::new(self.rules, date, None);
        // Auctions run outside the timetable's hours.
        let hours =
            facts.timetable.clone().filter(|_| !terms.auctions).unwrap_or(facts.day.clone());
        let exceptions = Exceptions::new(
            terms,
            participant.waivers.during(&facts.day),
            &self.rules.zone,
            &facts,
        );
        Some(total_ns(&exceptions.eligible(&Schedule::throughout(hours, &facts).trading)))
    }

    /// The trading days among `dates` on which the participant was bound. With no hours in force,
    /// each working day is one.
    fn bound_days(
        &self,
        dates: impl Iterator<Item = Date>,
        participants: &[Participant<'_>],
    ) -> Undecided {
        let calendar = &self.rules.calendar;
        let is_trading_day =
            |&date: &Date| calendar.trading_hours(date).is_some() || calendar.is_working_day(date);
        let mut days = Undecided::default();
        for most_ns in
            dates.filter(is_trading_day).filter_map(|date| self.most_ns(date, participants))
        {
            days.add_day(most_ns);
        }
        days
    }

    /// Those days, for a session's participant, of the `dates` that are not audited.
    fn outside(&self, dates: RangeInclusive<Date>, session: &Session<'_>) -> Undecided {
        if self.dates.contains(dates.start()) && self.dates.contains(dates.end()) {
            return Undecided::default();
        }
        let dates = dates.start().through(*dates.end()).filter(|date| !self.dates.contains(date));
        self.bound_days(dates, &self.participants(session.key()))
    }

    /// Those days in all of the month of `date`. The symbol is given by its newest name.
    pub(super) fn whole_month(&self, date: Date, symbol: &str, participant: &str) -> Undecided {
        let month = Span::Month.around(date);
        let participants = self.participants((Date::MAX, symbol, participant));
        self.bound_days(month.start().through(*month.end()), &participants)
    }
}

/// Sums up sessions that come in order of date.
#[derive(Clone, Debug, Default)]
pub struct Periods<'a> {
    span: Span,
    audited: Option<Audited<'a>>,
    /// The year and month of the open periods. The month is 0 if the span is a year.
    current: (i16, i8),
    open: BTreeMap<(&'a str, &'a str), Period<'a>>,
}

impl<'a> Periods<'a> {
    /// Begins with no session. Only the sessions that are added then count, and no rename does.
    #[deprecated = "use `within`, which also knows the days that a month lacks"]
    pub fn new(span: Span) -> Self {
        Self { span, ..Self::default() }
    }

    /// Begins with no session. `dates` are the first and the last that are audited, as
    /// [`Plan::span`](crate::Plan::span) gives them. A period that reaches beyond is `incomplete`.
    pub fn within(span: Span, rules: &'a Rulebook, dates: Option<(Date, Date)>) -> Self {
        let (first, last) = dates.unwrap_or((Date::MAX, Date::MIN));
        let audited = Audited { rules, bindings: Bindings::new(rules), dates: first..=last };
        Self { span, audited: Some(audited), ..Self::default() }
    }

    pub(super) fn audited_months(&self) -> Option<&Audited<'a>> {
        self.audited.as_ref().filter(|_| self.span == Span::Month)
    }

    /// Counts a session, and returns the periods that its date has ended.
    pub fn add(&mut self, session: &Session<'a>) -> Vec<Period<'a>> {
        let (date, symbol, participant) = session.key();
        let (year, month, _) = date.parts();
        let current = (year, if self.span == Span::Month { month } else { 0 });
        let ended = if current == self.current { Vec::new() } else { self.finish() };
        self.current = current;

        let audited = self.audited.as_ref();
        let history = audited.and_then(|it| it.bindings.histories.called_on(symbol, date));
        let symbol = history.map_or(symbol, |history| history.newest());
        let terms = &session.obligation.terms;
        let outside = |span: Span| {
            audited.map(|it| it.outside(span.around(date), session)).unwrap_or_default()
        };
        let new_month =
            || Month { tally: Tally::default(), terms, undecided: outside(Span::Month) };
        let period = self.open.entry((symbol, participant)).or_insert_with(|| Period {
            date,
            symbol,
            participant,
            tally: Tally::default(),
            days_outside: outside(self.span).days,
            latest_month: new_month(),
            failed_an_earlier_month: false,
        });
        if period.date.parts().1 != month {
            period.failed_an_earlier_month |= period.latest_month.is_breached();
            period.latest_month = new_month();
        }
        period.date = date;
        period.tally.add(session);
        period.latest_month.terms = terms;
        period.latest_month.tally.add(session);
        if session.shortfall.is_some() {
            period.latest_month.undecided.add_day(most_ns(audited, session));
        }
        ended
    }

    /// Ends the periods that are open, and returns them by symbol and participant.
    pub fn finish(&mut self) -> Vec<Period<'a>> {
        std::mem::take(&mut self.open).into_values().collect()
    }
}

/// The most eligible time that a session which is `incomplete` or `no_data` can have had.
fn most_ns(audited: Option<&Audited<'_>>, session: &Session<'_>) -> u64 {
    const LONGEST_DAY_NS: u64 = (DAY_NS + HOUR_NS) as u64;
    let of_timetable =
        audited.and_then(|it| it.most_ns(session.date, &it.participants(session.key())));
    of_timetable.unwrap_or(LONGEST_DAY_NS).max(session.eligible_ns)
}
