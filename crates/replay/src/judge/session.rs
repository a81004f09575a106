//! The result of one session.

use firmquote_codec::Head;
use firmquote_model::Date;
use firmquote_model::text::counted;
use firmquote_rules::{Obligation, Terms};
use firmquote_store::DateFlaws;
use rust_decimal::Decimal;
use serde::{Deserialize, Serialize};

use crate::eligible::schedule::Schedule;
use crate::judge::timeline::Window;
use crate::{Figures, Shortfall};

/// How a session came out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verdict {
    /// The terms were met.
    Met,
    /// They were not.
    Breached,
    /// There was no eligible time.
    Exempt,
    /// Part of the session is missing from the data.
    Incomplete,
    /// All of it is.
    NoData,
}

impl Verdict {
    /// Every verdict, indexed by `verdict as usize`.
    pub const ALL: [Self; 5] =
        [Self::Met, Self::Breached, Self::Exempt, Self::Incomplete, Self::NoData];

    /// The name in results.
    pub fn name(self) -> &'static str {
        ["met", "breached", "exempt", "incomplete", "no_data"][self as usize]
    }
}

/// A reason why a verdict may be wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "`reason` describes each")]
pub enum Doubt {
    SymbolSilent,
    FeedStopsEarly,
    CarriedOverHole,
    UnknownOrders,
    SequenceGaps,
    SkippedRows,
}

impl Doubt {
    /// Every doubt, in the order in which they print.
    pub const ALL: [Self; 6] = [
        Self::SymbolSilent,
        Self::FeedStopsEarly,
        Self::CarriedOverHole,
        Self::UnknownOrders,
        Self::SequenceGaps,
        Self::SkippedRows,
    ];

    /// The name in results.
    pub fn name(self) -> &'static str {
        [
            "symbol_silent",
            "feed_stops_early",
            "carried_over_hole",
            "unknown_orders",
            "sequence_gaps",
            "skipped_rows",
        ][self as usize]
    }

    /// In words.
    pub fn reason(self) -> &'static str {
        match self {
            Self::SymbolSilent => {
                "the date has events, but none in this symbol: its file may be missing"
            }
            Self::FeedStopsEarly => {
                "the date's events stop over an hour before the close, with the maker's orders live"
            }
            Self::CarriedOverHole => {
                "an order was carried across a date whose data is missing or incomplete"
            }
            Self::UnknownOrders => "events that may be the maker's name orders that are not live",
            Self::SequenceGaps => "messages are missing from a source of this date",
            Self::SkippedRows => "rows of a source of this date could not be read and were skipped",
        }
    }
}

/// A set of doubts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Doubts(u8);

impl Doubts {
    pub(crate) fn raise(&mut self, doubt: Doubt, applies: bool) {
        self.0 |= u8::from(applies) << doubt as u8;
    }

    /// The doubts in it.
    pub fn iter(self) -> impl Iterator<Item = Doubt> {
        Doubt::ALL.into_iter().filter(move |&doubt| self.0 >> doubt as u8 & 1 == 1)
    }

    /// Whether it holds none.
    pub fn is_empty(self) -> bool {
        self.0 == 0
    }
}

/// One obligation in one symbol on one date, with what a job found in it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Session<'a, R = Figures> {
    /// The date.
    pub date: Date,
    /// The symbol.
    pub symbol: &'a str,
    /// The obligation in force.
    pub obligation: &'a Obligation,
    /// Why it is `incomplete` or `no_data`, if it is.
    pub shortfall: Option<Shortfall>,
    /// Its eligible time.
    pub eligible_ns: u64,
    /// Why the verdict may be wrong.
    pub doubts: Doubts,
    /// The symbol's anomalies on this date.
    pub event_anomalies: u64,
    /// What the job found.
    pub result: R,
}

impl<'a> Session<'a, ()> {
    /// All that is known before any order is read, and the date of the maker's oldest carried order.
    /// `events` are the symbol's own on the date.
    pub(crate) fn new(
        (date, symbol, obligation): (Date, &'a str, &'a Obligation),
        (schedule, eligible): (&Schedule, &[Window]),
        head: Option<&Head<'_>>,
        flaws: DateFlaws,
        events: u64,
    ) -> (Self, Option<Date>) {
        let (mut doubts, mut carried_since) = (Doubts::default(), None);
        if !schedule.shortfall.is_some_and(Shortfall::is_total) {
            doubts.raise(Doubt::SymbolSilent, events == 0);
            doubts.raise(Doubt::SequenceGaps, flaws.sequence_gaps > 0);
            doubts.raise(Doubt::SkippedRows, flaws.skipped_rows > 0);
            for account in head.iter().flat_map(|head| &head.accounts) {
                let own = obligation.accounts.contains(account.name);
                // An event with no account may be anyone's.
                doubts.raise(
                    Doubt::UnknownOrders,
                    account.unknown_orders > 0 && (own || account.name.is_empty()),
                );
                if own {
                    doubts.raise(
                        Doubt::FeedStopsEarly,
                        schedule.silent_before_close && account.has_orders_at_end,
                    );
                    carried_since = carried_since.into_iter().chain(account.carried_since).min();
                }
            }
        }
        let tallies = head.iter().flat_map(|head| &head.anomalies);
        let session = Self {
            date,
            symbol,
            obligation,
            shortfall: schedule.shortfall,
            eligible_ns: eligible.iter().map(|it| (it.span.end - it.span.start) as u64).sum(),
            doubts,
            event_anomalies: tallies.fold(0, |sum, tally| tally.count.saturating_add(sum)),
            result: (),
        };
        (session, carried_since)
    }
}

impl<'a, R> Session<'a, R> {
    /// The same session with another result.
    pub fn with<T>(&self, result: T) -> Session<'a, T> {
        let Self {
            date, symbol, obligation, shortfall, eligible_ns, doubts, event_anomalies, ..
        } = *self;
        Session {
            date,
            symbol,
            obligation,
            shortfall,
            eligible_ns,
            doubts,
            event_anomalies,
            result,
        }
    }

    /// Date, symbol and participant, by which results are sorted.
    pub fn key(&self) -> (Date, &'a str, &'a str) {
        (self.date, self.symbol, &self.obligation.participant)
    }

    /// Whether there was anything to measure.
    pub fn has_data(&self) -> bool {
        !self.shortfall.is_some_and(Shortfall::is_total)
    }

    /// Whether it counts in sums: under any terms, it is `met` or `breached`.
    pub fn is_judged(&self) -> bool {
        self.shortfall.is_none() && self.eligible_ns > 0
    }

    /// Some time as a share of the eligible time.
    pub fn share_pct(&self, part_ns: u64) -> Option<Decimal> {
        share_pct(part_ns.into(), self.eligible_ns.into())
    }

    pub(crate) fn verdict_under(
        &self,
        terms: &Terms,
        quoted_ns: u64,
        longest_gap_ns: u64,
    ) -> Verdict {
        match self.shortfall {
            _ if !self.has_data() => Verdict::NoData,
            Some(_) => Verdict::Incomplete,
            None if self.eligible_ns == 0 => Verdict::Exempt,
            None if terms.is_met(self.eligible_ns, quoted_ns, longest_gap_ns) => Verdict::Met,
            None => Verdict::Breached,
        }
    }
}

impl Session<'_> {
    /// How it came out.
    pub fn verdict(&self) -> Verdict {
        self.verdict_under(
            &self.obligation.terms,
            self.result.quoted_ns,
            self.result.longest_gap_ns,
        )
    }

    /// The share of eligible time spent quoting.
    pub fn presence_pct(&self) -> Option<Decimal> {
        self.share_pct(self.result.quoted_ns)
    }

    /// Time quoted beyond what was required, or below zero if it fell short.
    pub fn margin_ns(&self) -> i64 {
        self.result
            .quoted_ns
            .wrapping_sub(self.obligation.terms.min_presence.least_of(self.eligible_ns))
            as i64
    }

    /// The symbol's anomalies on this date, and the participant's crossed quotes.
    pub fn anomalies(&self) -> u64 {
        self.event_anomalies.saturating_add(self.result.crossed)
    }
}

/// The sessions that a sum leaves out for want of data, and those that it counts though in doubt.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Unsure {
    left_out: u64,
    in_doubt: u64,
}

impl Unsure {
    /// Counts a session, if it is either.
    pub fn add<R>(&mut self, session: &Session<'_, R>) {
        self.left_out += u64::from(session.shortfall.is_some());
        self.in_doubt += u64::from(session.is_judged() && !session.doubts.is_empty());
    }

    pub(crate) fn merge(&mut self, other: Self) {
        self.left_out += other.left_out;
        self.in_doubt += other.in_doubt;
    }

    /// In words.
    pub fn warnings(&self) -> Vec<String> {
        let kinds = [
            (self.left_out, "not judged, for missing or incomplete data"),
            (self.in_doubt, "judged, but in doubt"),
        ];
        let warning = |(count, what)| {
            format!("{what}: {}; `firmquote audit` lists them", counted(count, "session"))
        };
        kinds.into_iter().filter(|&(count, _)| count > 0).map(warning).collect()
    }
}

/// A percentage cut to four decimals, so that a shortfall never prints as the threshold.
pub fn share_pct(part: u128, whole: u128) -> Option<Decimal> {
    let ten_thousandths = part.checked_mul(1_000_000)?.checked_div(whole)?;
    Decimal::try_from_i128_with_scale(ten_thousandths.try_into().ok()?, 4).ok()
}
