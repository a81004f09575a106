//! The result of one session.

use firmquote_codec::Head;
use firmquote_model::Date;
use firmquote_model::text::counted;
use firmquote_rules::Obligation;
use firmquote_store::DateFlaws;
use rust_decimal::Decimal;
use serde::{Deserialize, Serialize};

use super::doubts::{Doubt, Doubts};
use super::sums::Figures;
use super::verdict::{Requirement, Verdict};
use crate::eligible::schedule::{Schedule, Shortfall, Window, total_ns};

/// One obligation in one symbol on one date, with what a job found in it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Session<'a, R = Figures> {
    /// The date.
    pub date: Date,
    /// The symbol.
    pub symbol: &'a str,
    /// The obligation in force.
    pub obligation: &'a Obligation,
    /// Why the session is `incomplete` or `no_data`, if it is.
    pub shortfall: Option<Shortfall>,
    /// The length of the eligible time.
    pub eligible_ns: u64,
    /// Why the verdict may be wrong.
    pub doubts: Doubts,
    /// The symbol's anomalies on this date.
    pub event_anomalies: u64,
    /// What the job found.
    pub result: R,
}

/// All that is known of a session before any order is read.
pub(crate) struct SessionFacts<'a, 'd> {
    pub(crate) date: Date,
    pub(crate) symbol: &'a str,
    pub(crate) obligation: &'a Obligation,
    pub(crate) schedule: &'d Schedule,
    pub(crate) eligible: &'d [Window],
    /// The head of the symbol's segment, if it has one on the date.
    pub(crate) head: Option<&'d Head<'d>>,
    pub(crate) flaws: DateFlaws,
    /// How many events of its own the symbol has on the date.
    pub(crate) events: u64,
}

impl<'a> SessionFacts<'a, '_> {
    /// The session with no result yet, and the date of the oldest order that the participant
    /// carried into it. The caller needs that date to raise [`Doubt::CarriedOverHole`].
    pub(crate) fn session(&self) -> (Session<'a, ()>, Option<Date>) {
        let mut doubts = Doubts::default();
        let mut carried_since = None;
        if self.schedule.has_data() {
            doubts.raise(Doubt::SymbolSilent, self.events == 0);
            doubts.raise(Doubt::SequenceGaps, self.flaws.sequence_gaps > 0);
            doubts.raise(Doubt::SkippedRows, self.flaws.skipped_rows > 0);
            for account in self.head.iter().flat_map(|head| &head.accounts) {
                let is_own = self.obligation.accounts.contains(account.name);
                // An event with no account may be anyone's.
                let may_be_own = is_own || account.name.is_empty();
                doubts.raise(Doubt::UnknownOrders, may_be_own && account.unknown_orders > 0);
                if is_own {
                    let stops_early =
                        self.schedule.silent_before_close && account.has_orders_at_end;
                    doubts.raise(Doubt::FeedStopsEarly, stops_early);
                    carried_since = carried_since.into_iter().chain(account.carried_since).min();
                }
            }
        }
        let anomalies = self.head.iter().flat_map(|head| &head.anomalies);
        let session = Session {
            date: self.date,
            symbol: self.symbol,
            obligation: self.obligation,
            shortfall: self.schedule.shortfall,
            eligible_ns: total_ns(self.eligible),
            doubts,
            event_anomalies: anomalies.fold(0, |sum, tally| tally.count.saturating_add(sum)),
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

    /// Whether the session counts in sums: under any terms, it is `met` or `breached`.
    pub fn is_judged(&self) -> bool {
        self.shortfall.is_none() && self.eligible_ns > 0
    }

    /// Some time as a share of the eligible time.
    pub fn share_pct(&self, part_ns: u64) -> Option<Decimal> {
        share_pct(part_ns.into(), self.eligible_ns.into())
    }

    /// What the session's own terms require of it.
    pub(crate) fn requirement(&self) -> Requirement<'a> {
        Requirement::new(&self.obligation.terms, self.eligible_ns)
    }

    /// The verdict, had the session been quoted for `quoted_ns` and held to `requirement`.
    pub(crate) fn verdict_under(
        &self,
        requirement: Requirement<'_>,
        quoted_ns: u64,
        longest_gap_ns: u64,
    ) -> Verdict {
        match self.shortfall {
            _ if !self.has_data() => Verdict::NoData,
            Some(_) => Verdict::Incomplete,
            None if self.eligible_ns == 0 => Verdict::Exempt,
            None if requirement.is_met(quoted_ns, longest_gap_ns) => Verdict::Met,
            None => Verdict::Breached,
        }
    }
}

impl Session<'_> {
    /// How the session came out.
    pub fn verdict(&self) -> Verdict {
        self.verdict_under(self.requirement(), self.result.quoted_ns, self.result.longest_gap_ns)
    }

    /// The share of eligible time spent quoting.
    pub fn presence_pct(&self) -> Option<Decimal> {
        self.share_pct(self.result.quoted_ns)
    }

    /// Time quoted beyond what was required, or below zero if it fell short.
    pub fn margin_ns(&self) -> i64 {
        self.result.quoted_ns.wrapping_sub(self.requirement().required_ns) as i64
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
    /// Counts a session if it is left out, or judged though in doubt.
    pub fn add<R>(&mut self, session: &Session<'_, R>) {
        self.left_out += u64::from(session.shortfall.is_some());
        self.in_doubt += u64::from(session.is_judged() && !session.doubts.is_empty());
    }

    pub(crate) fn merge(&mut self, other: Self) {
        self.left_out += other.left_out;
        self.in_doubt += other.in_doubt;
    }

    /// A warning for each of the two counts that is above zero.
    pub fn warnings(&self) -> Vec<String> {
        let kinds = [
            (self.left_out, "not judged, for missing or incomplete data"),
            (self.in_doubt, "judged, but in doubt"),
        ];
        let warning =
            |(count, what)| format!("{what}: {}; `audit` lists them", counted(count, "session"));
        kinds.into_iter().filter(|&(count, _)| count > 0).map(warning).collect()
    }
}

/// A percentage cut to four decimals, so that a shortfall never prints as the threshold.
pub fn share_pct(part: u128, whole: u128) -> Option<Decimal> {
    let ten_thousandths = part.checked_mul(1_000_000)?.checked_div(whole)?;
    Decimal::try_from_i128_with_scale(ten_thousandths.try_into().ok()?, 4).ok()
}
