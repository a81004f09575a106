//! The result of one session, and of a month or a year of them.

use firmquote_model::Date;
use firmquote_replay::{self as replay, Cause, DoubtKind as Doubt, Span, Verdict, share_pct};
use firmquote_rules::Terms;
use rust_decimal::Decimal;

use super::job::Results;

row! {
    /// One participant's obligation in one symbol on one date, and how it came out.
    ///
    /// Eligible time falls into four parts, which add up to it exactly: quoted, no quote,
    /// undersized and wide. A session with no data has none of them.
    Session {
        /// The date.
        date: Date,
        /// The symbol.
        symbol: String => &str,
        /// Who was bound.
        participant: String => &str,
        /// How it came out. The verdict is a promise only if there are no [`doubts`](Self::doubts).
        verdict: Verdict,
        /// The reasons why the verdict may be wrong.
        doubts: Vec<Doubt> => &[Doubt],
        /// Why the session is `incomplete` or `no_data`, in words.
        why_unjudged: Option<&'static str>,
        /// The share of eligible time spent quoting, cut to four decimals.
        presence_pct: Option<Decimal>,
        /// The share that the terms require.
        required_pct: Decimal,
        /// The time in which a quote was owed.
        eligible_ns: u64,
        /// Eligible time spent quoting.
        quoted_ns: u64,
        /// Eligible time in which a side had no order.
        no_quote_ns: u64,
        /// Eligible time in which a side had no order large enough.
        undersized_ns: u64,
        /// Eligible time in which the spread was too wide.
        wide_ns: u64,
        /// How many unbroken stretches of eligible time were not quoted.
        gaps: u64,
        /// The length of the longest such stretch.
        longest_gap_ns: u64,
        /// The symbol's anomalies on this date, and the participant's crossed quotes.
        anomalies: u64,
        /// The time-weighted spread of the firm quote.
        spread_pct: Option<Decimal>,
        /// The quantity of the participant's fills.
        traded_volume: u128,
        /// Price times quantity of those fills.
        traded_value: Option<Decimal>,
        /// The time-weighted sizes of the firm bid and ask, after [`Audit::sizes`](crate::Audit::sizes).
        sizes: Option<[u128; 2]>,
        /// The whole book's spread, after [`Audit::market`](crate::Audit::market).
        market_spread_pct: Option<Decimal>,
        /// The share of eligible time at the best bid and at the best ask, likewise.
        at_best_pct: Option<[Decimal; 2]>,
        /// The participant's share of the traded volume, likewise.
        volume_share_pct: Option<Decimal>,
    }
}

impl Session {
    pub(crate) fn new(session: &replay::Session<'_>, detail: replay::Detail) -> Self {
        let figures = &session.result;
        let own = &figures.quality;
        let market = figures.market;
        let [bid_size, ask_size] = own.volumes();
        let at_best = |market: replay::Market| {
            let [bid, ask] = market.at_best_ns.map(|ns| session.share_pct(ns));
            Some([bid?, ask?])
        };
        Self {
            date: session.date,
            symbol: session.symbol.to_owned(),
            participant: session.obligation.participant.clone(),
            verdict: session.verdict(),
            doubts: session.doubts.kinds().collect(),
            why_unjudged: session.shortfall.map(|missing| missing.reason()),
            presence_pct: session.presence_pct(),
            required_pct: session.obligation.terms.min_presence.value(),
            eligible_ns: session.eligible_ns,
            quoted_ns: figures.quoted_ns,
            no_quote_ns: figures.unquoted_ns[Cause::NoQuote as usize],
            undersized_ns: figures.unquoted_ns[Cause::Undersized as usize],
            wide_ns: figures.unquoted_ns[Cause::Wide as usize],
            gaps: figures.gaps,
            longest_gap_ns: figures.longest_gap_ns,
            anomalies: session.anomalies(),
            spread_pct: own.spread_pct(),
            traded_volume: own.traded_volume(),
            traded_value: own.traded_value(),
            sizes: bid_size
                .zip(ask_size)
                .filter(|_| detail >= replay::Detail::Sizes)
                .map(Into::into),
            market_spread_pct: market.and_then(|market| market.quality.spread_pct()),
            at_best_pct: market.and_then(at_best),
            volume_share_pct: market
                .and_then(|market| share_pct(own.traded_volume(), market.quality.traded_volume())),
        }
    }
}

impl Results<Session> {
    /// The sessions, by date, symbol and participant.
    pub fn sessions(&self) -> &[Session] {
        self.rows()
    }
}

row! {
    /// One participant in one symbol over a month or a year.
    ///
    /// The times cover only the sessions that are `met` or `breached`.
    Period {
        /// Which month or year it is: `2023-03` or `2023`.
        name: String => &str,
        /// The symbol.
        symbol: String => &str,
        /// Who was bound.
        participant: String => &str,
        /// How it came out.
        verdict: Verdict,
        /// How many sessions were met.
        met: u64,
        /// How many sessions were breached.
        breached: u64,
        /// How many sessions had no eligible time.
        exempt: u64,
        /// How many sessions lack part of their data.
        incomplete: u64,
        /// How many sessions lack all of their data.
        no_data: u64,
        /// How many sessions have a doubt.
        in_doubt: u64,
        /// How many of its trading days lie outside the store, or outside the dates asked for.
        days_outside: u64,
        /// The share of eligible time spent quoting, cut to four decimals.
        presence_pct: Option<Decimal>,
        /// The time in which a quote was owed.
        eligible_ns: u128,
        /// Eligible time spent quoting.
        quoted_ns: u128,
        /// The terms of its last session, by which a month is judged.
        terms: Option<Terms>,
        /// The time-weighted spread of the firm quote, after [`Audit::sizes`](crate::Audit::sizes).
        spread_pct: Option<Decimal>,
        /// The time-weighted sizes of the firm bid and ask, likewise.
        sizes: Option<[u128; 2]>,
        /// The whole book's spread, after [`Audit::market`](crate::Audit::market).
        market_spread_pct: Option<Decimal>,
        /// The share of eligible time at the best bid and at the best ask, likewise.
        at_best_pct: Option<[Decimal; 2]>,
        /// The participant's share of the traded volume, likewise.
        volume_share_pct: Option<Decimal>,
    }
}

impl Period {
    pub(crate) fn new(period: &replay::Period<'_>, span: Span, detail: replay::Detail) -> Self {
        Self {
            name: span.name(period.date),
            symbol: period.symbol.to_owned(),
            days_outside: period.days_outside(),
            terms: Some(*period.terms()),
            ..Self::of_tally(period.participant, period.verdict(), &period.tally, detail)
        }
    }

    pub(crate) fn of_firm(month: &replay::FirmMonth<'_>, detail: replay::Detail) -> Self {
        Self {
            name: Span::Month.name(month.date),
            days_outside: month.days_outside,
            ..Self::of_tally(month.participant, month.verdict(), &month.tally, detail)
        }
    }

    fn of_tally(
        participant: &str,
        verdict: Verdict,
        tally: &replay::Tally,
        detail: replay::Detail,
    ) -> Self {
        let own = Some(tally.quality).filter(|_| detail >= replay::Detail::Sizes);
        let both = |[bid, ask]: [Option<u128>; 2]| Some([bid?, ask?]);
        let at_best = |market: replay::Market| {
            let [bid, ask] = market.at_best_ns.map(|ns| share_pct(ns.into(), tally.eligible_ns));
            Some([bid?, ask?])
        };
        let volume_share = |market: replay::Market| {
            share_pct(tally.quality.traded_volume(), market.quality.traded_volume())
        };
        Self {
            name: String::new(),
            symbol: String::new(),
            participant: participant.to_owned(),
            verdict,
            met: tally.of(Verdict::Met),
            breached: tally.of(Verdict::Breached),
            exempt: tally.of(Verdict::Exempt),
            incomplete: tally.of(Verdict::Incomplete),
            no_data: tally.of(Verdict::NoData),
            in_doubt: tally.in_doubt,
            days_outside: 0,
            presence_pct: share_pct(tally.quoted_ns, tally.eligible_ns),
            eligible_ns: tally.eligible_ns,
            quoted_ns: tally.quoted_ns,
            terms: None,
            spread_pct: own.and_then(|own| own.spread_pct()),
            sizes: own.and_then(|own| both(own.volumes())),
            market_spread_pct: tally.market.and_then(|market| market.quality.spread_pct()),
            at_best_pct: tally.market.and_then(at_best),
            volume_share_pct: tally.market.and_then(volume_share),
        }
    }
}
