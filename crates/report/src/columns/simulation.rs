//! The columns of `simulate`.

use firmquote_replay::{Session, share_pct};
use firmquote_rules::Percent;
use firmquote_simulate::{
    self as simulate, Combination, Money, Outcome, Simulated, Study, Tally, Trades,
};
use rust_decimal::Decimal;

use super::{Field, UNSURE, doubts, unsure};
use crate::Cell;

/// The quoter's trades as a share of the recorded volume.
pub fn volume_share_pct(trades: &Trades) -> Option<Decimal> {
    share_pct(trades.bought + trades.sold, trades.recorded_volume)
}

columns! {
    /// A quoter's parameters, and the terms that it is held to.
    COMBINATION, fn combination<'a>(symbol: &'a str, participant: &'a str, it: &Combination) {
        symbol: Text = symbol,
        participant: Text = participant,
        size: Text = it.quoter.size.to_string(),
        spread: Text = it.quoter.spread.to_string(),
        requote: Text = it.quoter.requote.to_string(),
        latency: Text = it.quoter.latency.to_string(),
        refill: Text = it.quoter.refill.to_string(),
        max_position: Count = it.quoter.max_position,
        skew: Text = it.quoter.skew.to_string(),
        min_volume: Count = it.terms.min_volume,
        max_spread_pct: TermPercent = it.terms.max_spread.map(Percent::value),
        min_presence_pct: TermPercent = it.terms.min_presence.map(Percent::value),
    }
}

columns! {
    /// How a simulated session came out.
    SIMULATED, fn simulated<'a>(session: &Session<'_, Simulated>, it: &Outcome<'_>, money: Money) {
        verdict: Text = it.verdict.name(),
        presence_pct: Percent = session.share_pct(it.quoted_ns),
        eligible_ns: Nanoseconds = session.eligible_ns,
        quoted_ns: Nanoseconds = it.quoted_ns,
        instructions: Count = it.trades.instructions,
        bought: Count = it.trades.bought,
        sold: Count = it.trades.sold,
        position: Signed = Decimal::try_from_i128_with_scale(it.trades.position(), 0).ok(),
        traded_value: Money = money.traded_value,
        spread_pnl: Money = money.spread_pnl,
        fees: Money = money.fees,
        pnl: Money = money.pnl,
        doubts: Text = doubts(session),
        inventory_pnl: Money = money.inventory_pnl,
        volume_share_pct: Percent = volume_share_pct(&it.trades),
    }
}

columns! {
    /// How one combination's sessions came out.
    SIMULATION, fn simulation<'a>(all: &Tally, money: Money, held_out: Option<(&Tally, Money)>) {
        sessions: Count = all.sessions,
        met: Count = all.met,
        breached: Count = all.sessions - all.met,
        presence_pct: Percent = share_pct(all.quoted_ns, all.eligible_ns),
        instructions: Count = all.trades.instructions,
        bought: Count = all.trades.bought,
        sold: Count = all.trades.sold,
        traded_value: Money = money.traded_value,
        spread_pnl: Money = money.spread_pnl,
        fees: Money = money.fees,
        pnl: Money = money.pnl,
        inventory_pnl: Money = money.inventory_pnl,
        volume_share_pct: Percent = volume_share_pct(&all.trades),
        pnl_deviation: Money = all.deviation(),
        worst_pnl: Money = all.extremes()[0],
        best_pnl: Money = all.extremes()[1],
        holdout_sessions: Count = held_out.map(|(tally, _)| tally.sessions),
        holdout_met: Count = held_out.map(|(tally, _)| tally.met),
        holdout_pnl: Money = held_out.and_then(|(_, money)| money.pnl),
    }
}

/// The columns of `simulate` by session.
pub fn simulated_session_fields() -> Vec<Field> {
    [&super::GAP_SESSION[..1], &COMBINATION, &SIMULATED].concat()
}

/// A row of `simulate` by session.
pub fn simulated_session<'a>(
    study: &Study,
    session: &Session<'a, Simulated>,
    outcome: &Outcome<'_>,
) -> Vec<Cell<'a>> {
    let (date, symbol, participant) = session.key();
    let mut row = vec![Cell::Date(date)];
    row.extend(combination(symbol, participant, outcome.combination));
    row.extend(simulated(session, outcome, study.money(&outcome.trades)));
    row
}

/// The columns of `simulate`.
pub fn simulation_fields() -> Vec<Field> {
    [&COMBINATION[..], &SIMULATION, &UNSURE].concat()
}

/// A row of `simulate`.
pub fn simulation_cell<'a>(study: &Study, cell: &simulate::Cell<'a>) -> Vec<Cell<'a>> {
    let all = cell.tally();
    let held_out = study.holdout().map(|_| (cell.held_out, study.money(&cell.held_out.trades)));
    let mut row = combination(cell.symbol, cell.participant, cell.combination).to_vec();
    row.extend(simulation(&all, study.money(&all.trades), held_out));
    row.extend(unsure(cell.unsure));
    row
}
