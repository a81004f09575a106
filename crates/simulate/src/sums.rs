//! A study's sessions, summed by symbol, participant and combination.

use std::collections::BTreeMap;

use firmquote_model::Date;
use firmquote_replay::{Coverage, Plan, Progress, Session, Unsure, Verdict};
use firmquote_rules::internal::Histories;
use firmquote_store::Error;
use rust_decimal::Decimal;
use serde::{Deserialize, Serialize};

use crate::parameters::Combination;
use crate::study::{Outcome, Simulated, Study};
use crate::trades::{Trades, in_currency};

/// Profits are cut to this many billionths before they are squared, so that the squares fit.
const COARSE: i128 = 100_000;

/// Sums over some `met` and `breached` sessions. They do not depend on the order of adding.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Tally {
    /// How many sessions there are.
    pub sessions: u64,
    /// How many of them are met.
    pub met: u64,
    /// Their eligible time.
    pub eligible_ns: u128,
    /// Their quoted time.
    pub quoted_ns: u128,
    /// Their trades.
    pub trades: Trades,
    /// The lowest and the highest profit of one session, in billionths.
    extremes: Option<[i128; 2]>,
    /// The sum of the coarse profits, and that of their squares.
    moments: [i128; 2],
}

impl Tally {
    fn of(session: &Session<'_, Simulated>, outcome: &Outcome<'_>, study: &Study) -> Self {
        let pnl = outcome.trades.pnl(study.fee).unwrap_or(0);
        let coarse = pnl / COARSE;
        Self {
            sessions: 1,
            met: u64::from(outcome.verdict == Verdict::Met),
            eligible_ns: session.eligible_ns.into(),
            quoted_ns: outcome.quoted_ns.into(),
            trades: outcome.trades,
            extremes: Some([pnl; 2]),
            moments: [coarse, coarse.saturating_mul(coarse)],
        }
    }

    fn add(&mut self, other: &Self) {
        self.sessions += other.sessions;
        self.met += other.met;
        self.eligible_ns += other.eligible_ns;
        self.quoted_ns += other.quoted_ns;
        self.trades.add(&other.trades);
        let both = self.extremes.into_iter().chain(other.extremes);
        self.extremes = both.reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]);
        self.moments = [0, 1].map(|at| self.moments[at].saturating_add(other.moments[at]));
    }

    /// The profit of the worst session, and of the best.
    pub fn extremes(&self) -> [Option<Decimal>; 2] {
        [0, 1].map(|at| in_currency(self.extremes?[at]))
    }

    /// The sample standard deviation of a session's profit, cut to four decimals.
    pub fn deviation(&self) -> Option<Decimal> {
        let count = i128::from(self.sessions);
        let [sum, squares] = self.moments;
        let spread = count.checked_mul(squares)?.checked_sub(sum.checked_mul(sum)?)?;
        in_currency(spread.checked_div(count * (count - 1))?.checked_isqrt()? * COARSE)
    }
}

/// One participant's sums in one symbol.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
struct Obligation {
    unsure: Unsure,
    without_market: u64,
    /// For each combination, before the holdout and from it on.
    tallies: Vec<[Tally; 2]>,
}

/// One symbol and participant under one combination.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Cell<'a> {
    /// The symbol, under its newest name.
    pub symbol: &'a str,
    /// The participant.
    pub participant: &'a str,
    /// The combination.
    pub combination: &'a Combination,
    /// The sessions by which the best combination is chosen: all, or those before the holdout.
    pub chosen_on: &'a Tally,
    /// The sessions from the holdout on.
    pub held_out: &'a Tally,
    /// The sessions that are left out, or counted though in doubt.
    pub unsure: Unsure,
    /// How many of the sessions had no market, so that no quoter could quote.
    pub without_market: u64,
}

/// The name under which a symbol's sessions are summed.
pub(crate) fn newest_name<'a>(renames: &Histories<'a>, symbol: &'a str, date: Date) -> &'a str {
    renames.called_on(symbol, date).map_or(symbol, |history| history.newest())
}

impl Cell<'_> {
    /// All its sessions.
    pub fn tally(&self) -> Tally {
        let mut all = *self.chosen_on;
        all.add(self.held_out);
        all
    }
}

/// A study's sums, whose size does not depend on the length of history.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Sums {
    /// By symbol and participant.
    obligations: BTreeMap<(String, String), Obligation>,
    /// The sessions that are left out, or counted though in doubt.
    pub unsure: Unsure,
    /// Whether any session had a market.
    pub has_market: bool,
}

impl Sums {
    fn obligation(&mut self, key: (String, String), combinations: usize) -> &mut Obligation {
        let empty = || Obligation {
            tallies: vec![Default::default(); combinations],
            ..Obligation::default()
        };
        self.obligations.entry(key).or_insert_with(empty)
    }

    fn add(&mut self, study: &Study, symbol: &str, session: &Session<'_, Simulated>) {
        self.unsure.add(session);
        self.has_market |= session.result.has_market;
        let key = (symbol.to_owned(), session.obligation.participant.clone());
        let sums = self.obligation(key, study.combinations.len());
        sums.unsure.add(session);
        sums.without_market += u64::from(session.is_judged() && !session.result.has_market);
        let is_held_out = study.holdout().is_some_and(|first| session.date >= first);
        for (at, tallies) in sums.tallies.iter_mut().enumerate().filter(|_| session.is_judged()) {
            if let Some(outcome) = study.outcome(session, at) {
                tallies[usize::from(is_held_out)].add(&Tally::of(session, &outcome, study));
            }
        }
    }

    /// Adds the sums of another shard of the same study.
    pub fn merge(&mut self, other: Self) {
        self.unsure.merge(other.unsure);
        self.has_market |= other.has_market;
        for (key, theirs) in other.obligations {
            let ours = self.obligation(key, theirs.tallies.len());
            ours.unsure.merge(theirs.unsure);
            ours.without_market += theirs.without_market;
            for (ours, theirs) in
                ours.tallies.as_flattened_mut().iter_mut().zip(theirs.tallies.as_flattened())
            {
                ours.add(theirs);
            }
        }
    }

    /// For each symbol and participant, its cells: those that were asked for, and then those under
    /// the terms in force.
    pub(crate) fn by_obligation<'a>(
        &'a self,
        study: &'a Study,
    ) -> impl Iterator<Item = Vec<Cell<'a>>> {
        self.obligations.iter().map(|((symbol, participant), sums)| {
            let cell = |(combination, [chosen_on, held_out]): (_, &'a [Tally; 2])| Cell {
                symbol,
                participant,
                combination,
                chosen_on,
                held_out,
                unsure: sums.unsure,
                without_market: sums.without_market,
            };
            study.combinations.iter().zip(&sums.tallies).map(cell).collect()
        })
    }

    /// Every cell that was asked for: by symbol, participant and combination.
    pub fn cells<'a>(&'a self, study: &'a Study) -> impl Iterator<Item = Cell<'a>> {
        self.by_obligation(study).flat_map(|cells| cells.into_iter().take(study.listed))
    }
}

impl Study {
    /// Sums up the sessions under every combination.
    pub fn sums(&self, plan: &Plan<'_>, progress: &Progress) -> Result<(Sums, Coverage), Error> {
        let mut sums = Sums::default();
        let renames = Histories::new(&plan.rules().renames);
        let coverage = self.each::<Error>(plan, progress, true, |session| {
            sums.add(self, newest_name(&renames, session.symbol, session.date), &session);
            Ok(())
        })?;
        Ok((sums, coverage))
    }
}
