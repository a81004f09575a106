//! Obligations and waivers, and which of them hold when.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use firmquote_model::{Date, Side, Timestamp, Zone};

use crate::{Calendar, Factor, Hours, Percent, Rename, Terms, TickTable};

/// Dates from one to another, both included. An end that is `None` is open.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Period {
    /// The first date.
    pub from: Option<Date>,
    /// The last date.
    pub until: Option<Date>,
}

impl Period {
    pub(crate) fn has_begun(&self, date: Date) -> bool {
        self.from <= Some(date)
    }

    pub(crate) fn has_ended(&self, date: Date) -> bool {
        self.until.is_some_and(|until| until < date)
    }

    /// Whether `date` lies within.
    pub fn contains(&self, date: Date) -> bool {
        self.has_begun(date) && !self.has_ended(date)
    }
}

/// Whose orders count.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Accounts {
    /// Any order, with or without an account.
    Any,
    /// Orders on these accounts.
    Named(BTreeSet<String>),
}

impl Accounts {
    /// Whether an order on `account` counts. No account is the empty name.
    #[inline]
    pub fn contains(&self, account: &str) -> bool {
        match self {
            Self::Any => true,
            Self::Named(names) => names.contains(account),
        }
    }

    /// The names, if the accounts are named.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        let names = if let Self::Named(names) = self { Some(names) } else { None };
        names.into_iter().flatten().map(String::as_str)
    }
}

/// One participant's duty to quote.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Obligation {
    /// Who is bound.
    pub participant: String,
    /// Whose orders count.
    pub accounts: Accounts,
    /// The symbol, or `None` for each one in which the accounts ever had an order.
    pub symbol: Option<String>,
    /// When.
    pub period: Period,
    /// What is asked.
    pub terms: Terms,
    /// Its place among the rulebook's obligations, from 0.
    pub number: usize,
    /// Its line in the rulebook.
    pub line: usize,
}

impl Obligation {
    /// Which of one participant's obligations for one symbol holds on `date`.
    pub fn in_force<'a>(candidates: &[&'a Self], date: Date) -> Option<&'a Self> {
        let begun = candidates.iter().filter(|obligation| obligation.period.has_begun(date));
        let first =
            begun.max_by_key(|obligation| (obligation.symbol.is_some(), obligation.period.from));
        first.copied().filter(|obligation| !obligation.period.has_ended(date))
    }
}

/// A time in which obligations are suspended.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Waiver {
    /// For whom; `None` is everyone.
    pub participant: Option<String>,
    /// In which symbol; `None` is every one.
    pub symbol: Option<String>,
    /// When.
    pub span: Range<Timestamp>,
    /// With one, the time stays eligible and the spread limit and the distance are multiplied by it.
    pub spread_factor: Option<Factor>,
    /// Why.
    pub reason: String,
    /// Its line in the rulebook.
    pub line: usize,
}

impl Waiver {
    /// Whether it covers some of `span`.
    pub fn overlaps(&self, span: &Range<Timestamp>) -> bool {
        self.span.start < span.end && span.start < self.span.end
    }

    /// Whether it is for this participant in this symbol.
    pub fn covers(&self, participant: &str, symbol: &str) -> bool {
        self.participant.as_deref().is_none_or(|own| own == participant)
            && self.symbol.as_deref().is_none_or(|own| own == symbol)
    }
}

/// Terms for one participant's months in several symbols together.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Group {
    /// Its name in results.
    pub name: String,
    /// Who is bound.
    pub participant: String,
    /// The symbols.
    pub symbols: BTreeSet<String>,
    /// The least presence over the month's judged sessions in all the symbols.
    pub min_presence: Option<Percent>,
    /// The least share of the symbols whose month is met. With neither term, it is all of them.
    pub min_symbols_met: Option<Percent>,
    /// Its line in the rulebook.
    pub line: usize,
}

/// All the rules of an audit.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Rulebook {
    /// The name of its file, for messages.
    pub name: String,
    /// The content of the file that it was read from. [`as_written`](Self::as_written) brings this
    /// up to date after a change to the other fields.
    pub bytes: Vec<u8>,
    /// The venue's time zone.
    pub zone: Zone,
    /// The line that gives the zone.
    pub zone_line: usize,
    /// Hours and holidays.
    pub calendar: Calendar,
    /// The obligations, as written.
    pub obligations: Vec<Obligation>,
    /// The waivers that name no side, as written.
    pub waivers: Vec<Waiver>,
    /// The waivers that name a side. One with no spread factor lifts that side's duty alone.
    pub one_sided_waivers: Vec<(Waiver, Side)>,
    /// The tick tables, as written.
    pub ticks: Vec<TickTable>,
    /// The groups, as written.
    pub groups: Vec<Group>,
    /// The breaks in the calendar's hours, by the `from` of those hours. Each list is in order.
    pub breaks: BTreeMap<Option<Date>, Vec<Range<i64>>>,
    /// The symbols that change their names, as written.
    pub renames: Vec<Rename>,
    /// How long the feed may be silent after the timetable's opening, or before its close, without
    /// a doubt.
    pub max_silence_ns: u64,
}

impl Rulebook {
    /// The BLAKE3 hash of its file.
    pub fn hash(&self) -> [u8; 32] {
        blake3::hash(&self.bytes).into()
    }

    /// Every waiver with the side that it names, those that name none first.
    pub fn all_waivers(&self) -> impl Iterator<Item = (&Waiver, Option<Side>)> {
        let one_sided = self.one_sided_waivers.iter().map(|(waiver, side)| (waiver, Some(*side)));
        self.waivers.iter().map(|waiver| (waiver, None)).chain(one_sided)
    }

    /// The breaks in these hours, as readings of the local clock in nanoseconds.
    pub fn breaks_in(&self, hours: &Hours) -> &[Range<i64>] {
        self.breaks.get(&hours.period.from).map_or(&[], Vec::as_slice)
    }
}
