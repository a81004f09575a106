//! The result of one session.

use firmquote_codec::Head;
use firmquote_model::Date;
use firmquote_model::text::counted;
use firmquote_rules::{Obligation, Percent};
use rust_decimal::Decimal;
use serde::{Deserialize, Serialize};

use super::sums::Figures;
use super::verdict::{Requirement, Verdict};
use crate::doubts::kinds::Doubts;
use crate::eligible::intervals::{Interval, total_ns};
use crate::eligible::schedule::{Schedule, Shortfall};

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

impl<'a> Session<'a, ()> {
    /// A session with no result and no doubt yet. `head` is that of the symbol's segment.
    pub(crate) fn unmeasured(
        date: Date,
        symbol: &'a str,
        obligation: &'a Obligation,
        schedule: &Schedule,
        eligible: &[Interval],
        head: Option<&Head<'_>>,
    ) -> Self {
        let anomalies = head.iter().flat_map(|head| &head.anomalies);
        Self {
            date,
            symbol,
            obligation,
            shortfall: schedule.shortfall,
            eligible_ns: total_ns(eligible),
            doubts: Doubts::default(),
            event_anomalies: anomalies.fold(0, |sum, tally| tally.count.saturating_add(sum)),
            result: (),
        }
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

    /// The verdict on a quoted time and a longest gap, with `presence`, if it is given, in place of
    /// the terms' minimum presence.
    #[doc(hidden)]
    pub fn verdict_on(&self, presence: Option<Percent>, quoted_ns: u64, gap_ns: u64) -> Verdict {
        let requirement =
            Requirement::with_presence(&self.obligation.terms, presence, self.eligible_ns);
        self.verdict_under(requirement, quoted_ns, gap_ns)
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
    /// How many sessions are `incomplete` or `no_data`.
    pub fn undecided(&self) -> u64 {
        self.left_out
    }

    /// How many of the others have a doubt.
    pub fn in_doubt(&self) -> u64 {
        self.in_doubt
    }

    /// Counts a session if it is left out, or decided though in doubt.
    pub fn add<R>(&mut self, session: &Session<'_, R>) {
        self.left_out += u64::from(session.shortfall.is_some());
        self.in_doubt += u64::from(session.shortfall.is_none() && !session.doubts.is_empty());
    }

    /// Adds the counts of other sessions.
    pub fn merge(&mut self, other: Self) {
        self.left_out += other.left_out;
        self.in_doubt += other.in_doubt;
    }

    /// A warning for each of the two counts that is above zero.
    pub fn warnings(&self) -> Vec<String> {
        self.counts().into_iter().map(|count| count + "; `audit` lists them").collect()
    }

    /// The same warnings, for a result that lists the sessions itself.
    pub fn counts(&self) -> Vec<String> {
        let kinds = [
            (self.left_out, "not judged, for missing or incomplete data"),
            (self.in_doubt, "judged, but in doubt"),
        ];
        let warning = |(count, what)| format!("{what}: {}", counted(count, "session"));
        kinds.into_iter().filter(|&(count, _)| count > 0).map(warning).collect()
    }
}

/// A percentage cut to four decimals, so that a shortfall never prints as the threshold.
pub fn share_pct(part: u128, whole: u128) -> Option<Decimal> {
    let ten_thousandths = part.checked_mul(1_000_000)?.checked_div(whole)?;
    Decimal::try_from_i128_with_scale(ten_thousandths.try_into().ok()?, 4).ok()
}
