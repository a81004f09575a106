//! The columns of `sweep`, `frontier` and `diff`.

use firmquote_replay::{Doubts, Frontier, Session, SweepCell, Swept, SweptOutcome, Unsure};
use firmquote_rules::Percent;

use super::{doubt_names, doubts};

columns! {
    /// A row of `sweep`.
    SWEEP, fn sweep<'a>(cell: &SweepCell<'a>) {
        symbol: Text = cell.symbol,
        participant: Text = cell.participant,
        min_volume: Count = cell.terms.min_volume,
        max_spread_pct: TermPercent = cell.terms.max_spread.map(Percent::value),
        min_presence_pct: TermPercent = cell.terms.min_presence.map(Percent::value),
        sessions: Count = cell.sessions,
        met: Count = cell.met,
        breached: Count = cell.sessions - cell.met,
        eligible_ns: Nanoseconds = cell.eligible_ns,
        quoted_ns: Nanoseconds = cell.quoted_ns,
        undecided: Count = cell.unsure.undecided(),
        in_doubt: Count = cell.unsure.in_doubt(),
        max_distance_pct: TermPercent = cell.max_distance.map(Percent::value),
    }
}

columns! {
    /// A row of `sweep` by session.
    SWEEP_SESSIONS, fn sweep_session<'a>(session: &Session<'a, Swept>, outcome: &SweptOutcome) {
        date: Date = session.date,
        symbol: Text = session.symbol,
        participant: Text = session.obligation.participant.as_str(),
        min_volume: Count = outcome.terms.min_volume,
        max_spread_pct: TermPercent = outcome.terms.max_spread.map(Percent::value),
        min_presence_pct: TermPercent = outcome.terms.min_presence.map(Percent::value),
        verdict: Text = outcome.verdict.name(),
        presence_pct: Percent = session.share_pct(outcome.quoted_ns),
        eligible_ns: Nanoseconds = session.has_data().then_some(session.eligible_ns),
        quoted_ns: Nanoseconds = session.has_data().then_some(outcome.quoted_ns),
        doubts: Text = doubts(session),
        max_distance_pct: TermPercent = outcome.max_distance.map(Percent::value),
    }
}

columns! {
    /// A row of `frontier`.
    FRONTIER, fn frontier<'a>(session: &Session<'a, Frontier>) {
        date: Date = session.date,
        symbol: Text = session.symbol,
        participant: Text = session.obligation.participant.as_str(),
        tightest_spread_pct: Percent = session.result.tightest_spread_pct(),
        largest_volume: Count = session.result.largest_volume(),
        doubts: Text = doubts(session),
    }
}

columns! {
    /// A row of `frontier` at a pass rate.
    PASS_RATE, fn pass_rate<'a>(
        key: (&'a str, &'a str), frontier: &Frontier, rate: Percent, sessions: u64, unsure: Unsure
    ) {
        symbol: Text = key.0,
        participant: Text = key.1,
        tightest_spread_pct: Percent = frontier.tightest_spread_pct(),
        largest_volume: Count = frontier.largest_volume(),
        pass_rate_pct: TermPercent = rate.value(),
        sessions: Count = sessions,
        undecided: Count = unsure.undecided(),
        in_doubt: Count = unsure.in_doubt(),
    }
}

/// A session whose verdict differs between two rulebooks.
pub struct Difference<'p, 'a> {
    /// Under the first rulebook, if that binds the participant.
    pub ours: Option<&'p Session<'a>>,
    /// Under the other.
    pub theirs: Option<&'p Session<'a>>,
    /// Either of the two, for the date, the symbol and the participant.
    pub either: &'p Session<'a>,
    /// The doubts of both.
    pub doubts: Doubts,
}

impl<'p, 'a> Difference<'p, 'a> {
    /// `None` if the verdicts are the same.
    pub fn of(pair: &'p [Option<Session<'a>>; 2]) -> Option<Self> {
        let [ours, theirs] = pair.each_ref().map(Option::as_ref);
        let either = ours.or(theirs)?;
        let doubts = pair.iter().flatten().fold(Doubts::default(), |all, it| all.union(it.doubts));
        let differs = ours.map(Session::verdict) != theirs.map(Session::verdict);
        differs.then_some(Self { ours, theirs, either, doubts })
    }
}

columns! {
    /// A row of `diff`.
    DIFF, fn diff<'a>(difference: &Difference<'_, 'a>) {
        date: Date = difference.either.date,
        symbol: Text = difference.either.symbol,
        participant: Text = difference.either.obligation.participant.as_str(),
        verdict: Text = difference.ours.map(|session| session.verdict().name()),
        against_verdict: Text = difference.theirs.map(|session| session.verdict().name()),
        presence_pct: Percent = difference.ours.and_then(Session::presence_pct),
        against_presence_pct: Percent = difference.theirs.and_then(Session::presence_pct),
        doubts: Text = doubt_names(difference.doubts),
    }
}
