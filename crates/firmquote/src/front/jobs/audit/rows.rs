//! The shapes that an audit's results can take.

use std::io::Write;

use firmquote_replay::{Delay, Detail, Periods, Span, Verdict, share_pct};
use firmquote_report::{Summary, columns};
use rust_decimal::Decimal;

use super::Audit;
use super::replay::{Wanted, check_of};
use crate::front::control::{Outcome, Run};
use crate::front::error::{Error, Result};
use crate::front::output::Output;
use crate::front::session::{Period, Session};

row! {
    /// One kind of delay in one participant's quoting in one symbol.
    Latency {
        /// The symbol.
        symbol: String => &str,
        /// The participant.
        participant: String => &str,
        /// Which delay: `gap`, `restore_after_fill` or `first_quote`.
        measure: &'static str,
        /// How many were measured.
        count: u64,
        /// How many ended because eligible time did, and not because the quote came back.
        cut_off: u64,
        /// The lengths at p50, p90, p99 and p99.9, then the longest, if any was measured.
        percentiles_ns: Option<[u64; 5]>,
        /// How many of the sessions are `incomplete` or `no_data`.
        undecided: u64,
        /// How many of the others have a doubt.
        in_doubt: u64,
    }
}

row! {
    /// One of the rulebook's groups over a month.
    GroupMonth {
        /// Which month it is, such as `2023-03`.
        month: String => &str,
        /// The group's name.
        group: String => &str,
        /// Who was bound.
        participant: String => &str,
        /// How it came out.
        verdict: Verdict,
        /// How many of its symbols count. One whose month is `exempt` does not.
        symbols: u64,
        /// In how many of them the month is met.
        symbols_met: u64,
        /// How many of them have days that are not judged.
        symbols_undecided: u64,
        /// How many sessions have a doubt.
        in_doubt: u64,
        /// The share of eligible time spent quoting, cut to four decimals.
        presence_pct: Option<Decimal>,
        /// The time in which a quote was owed, over all its symbols.
        eligible_ns: u128,
        /// Eligible time spent quoting.
        quoted_ns: u128,
    }
}

row! {
    /// One participant over a month, in all its symbols.
    FirmMonth {
        /// How many symbols it was bound in.
        symbols: u64,
        /// In how many of them the month is breached.
        symbols_breached: u64,
        /// How many of its groups are breached.
        groups_breached: u64,
        /// The sums of its sessions. The verdict is the worst of its symbols' and groups'. It has no
        /// symbol and no terms.
        sums: Period => &Period,
    }
}

impl GroupMonth {
    fn new(month: &firmquote_replay::GroupMonth<'_>) -> Self {
        Self {
            month: Span::Month.name(month.date),
            group: month.group.name.clone(),
            participant: month.group.participant.clone(),
            verdict: month.verdict(),
            symbols: month.symbols,
            symbols_met: month.symbols_met,
            symbols_undecided: month.symbols_undecided,
            in_doubt: month.in_doubt,
            presence_pct: share_pct(month.quoted_ns, month.eligible_ns),
            eligible_ns: month.eligible_ns,
            quoted_ns: month.quoted_ns,
        }
    }
}

impl Audit {
    pub(super) fn sessions(&self, run: &Run<'_>, out: &mut Output<'_, Session>) -> Result<()> {
        let found = self.replay(Wanted::Figures, run, |replay| {
            let detail = replay.detail;
            out.begin(&columns::audit_fields(detail), replay.zone);
            replay.each(|session| {
                out.row(|| Session::new(session, detail), || columns::audit(session, detail))
            })
        })?;
        run.warn_all(found.unsure.counts());
        Ok(())
    }

    pub(super) fn periods(
        &self,
        span: Span,
        run: &Run<'_>,
        out: &mut Output<'_, Period>,
    ) -> Result<()> {
        let detail = self.detail();
        let found = self.replay(self.wanted_for_sums(), run, |replay| {
            out.begin(
                &[&columns::period_fields(span)[..], &columns::summed_fields(detail)].concat(),
                replay.zone,
            );
            let mut give = |ended: Vec<firmquote_replay::Period<'_>>| {
                ended.iter().try_for_each(|period| {
                    run.raise_check(check_of(period.verdict()));
                    let cells = || {
                        [
                            &columns::period(period, span)[..],
                            &columns::summed(&period.tally, detail),
                        ]
                        .concat()
                    };
                    out.row(|| Period::new(period, span, detail), cells)
                })
            };
            let mut periods = Periods::within(span, replay.rules, replay.dates);
            let found = replay.each(|session| give(periods.add(session)))?;
            give(periods.finish())?;
            Ok(found)
        })?;
        run.warn_all(found.unsure.warnings());
        Ok(())
    }

    fn wanted_for_sums(&self) -> Wanted {
        if self.detail() >= Detail::Sizes { Wanted::Figures } else { Wanted::Verdicts }
    }

    pub(super) fn firms(&self, run: &Run<'_>, out: &mut Output<'_, FirmMonth>) -> Result<()> {
        let detail = self.detail();
        let found = self.replay(self.wanted_for_sums(), run, |replay| {
            out.begin(
                &[&columns::FIRM_MONTH[..], &columns::summed_fields(detail)].concat(),
                replay.zone,
            );
            let mut give = |ended: Vec<firmquote_replay::FirmMonth<'_>>| {
                ended.iter().try_for_each(|month| {
                    run.raise_check(check_of(month.verdict()));
                    let value = || FirmMonth {
                        symbols: month.symbols.iter().sum(),
                        symbols_breached: month.symbols[Verdict::Breached as usize],
                        groups_breached: month.groups_breached,
                        sums: Period::of_firm(month, detail),
                    };
                    out.row(value, || {
                        [&columns::firm_month(month)[..], &columns::summed(&month.tally, detail)]
                            .concat()
                    })
                })
            };
            let mut months = Periods::within(Span::Month, replay.rules, replay.dates);
            let found = replay.each(|session| {
                let ended = months.add(session);
                give(months.firms(&ended))
            })?;
            let ended = months.finish();
            give(months.firms(&ended))?;
            Ok(found)
        })?;
        run.warn_all(found.unsure.warnings());
        Ok(())
    }

    pub(super) fn groups(&self, run: &Run<'_>, out: &mut Output<'_, GroupMonth>) -> Result<()> {
        self.check_measures_nothing_more()?;
        let found = self.replay(Wanted::Verdicts, run, |replay| {
            if replay.rules.groups.is_empty() {
                return Err(Error::usage("`by = group` needs a [[group]] in the rulebook"));
            }
            out.begin(&columns::GROUP_MONTH, replay.zone);
            let mut give = |ended: Vec<firmquote_replay::GroupMonth<'_>>| {
                ended
                    .iter()
                    .try_for_each(|it| out.row(|| GroupMonth::new(it), || columns::group_month(it)))
            };
            let mut months = Periods::within(Span::Month, replay.rules, replay.dates);
            let found = replay.each(|session| {
                let ended = months.add(session);
                give(months.groups(&ended))
            })?;
            let ended = months.finish();
            give(months.groups(&ended))?;
            Ok(found)
        })?;
        run.warn_all(found.unsure.warnings());
        Ok(())
    }

    pub(super) fn delays(&self, run: &Run<'_>, out: &mut Output<'_, Latency>) -> Result<()> {
        self.check_measures_nothing_more()?;
        let found = self.replay(Wanted::Delays, run, |replay| {
            out.begin(&columns::latency_fields(), replay.zone);
            replay.each(|_| Ok(()))
        })?;
        run.warn_all(found.unsure.warnings());
        for (key @ (symbol, participant), waits) in found.delays.iter() {
            let unsure = found.delays.unsure(key);
            for (delay, waits) in Delay::ALL.into_iter().zip(waits) {
                let count = waits.lengths.count();
                let value = || Latency {
                    symbol: symbol.to_owned(),
                    participant: participant.to_owned(),
                    measure: delay.name(),
                    count,
                    cut_off: waits.cut_off,
                    percentiles_ns: (count > 0).then(|| waits.lengths.percentiles_ns()),
                    undecided: unsure.undecided(),
                    in_doubt: unsure.in_doubt(),
                };
                out.row(value, || columns::latency(key, delay.name(), waits, unsure))?;
            }
        }
        Ok(())
    }

    fn check_measures_nothing_more(&self) -> Result<()> {
        if self.sizes || self.market {
            return Err(Error::usage(
                "`sizes` and `market` are not measured for groups or latencies",
            ));
        }
        Ok(())
    }

    /// Tells a person how the audit came out: the sums, the doubts, and what failed and why.
    pub(crate) fn summarise(&self, out: &mut dyn Write) -> Result<Outcome> {
        let ((), outcome) = self.control.run(|run| {
            self.replay(Wanted::VerdictsAndPlaces, run, |replay| {
                let is_synthetic = replay.is_synthetic;
                let store = replay.store;
                let mut summary = Summary::within(replay.rules, replay.dates);
                let found = replay.each(|session| {
                    summary.add(session);
                    Ok(())
                })?;
                Ok(summary.write(out, &found.totals.gap_lengths, is_synthetic, store)?)
            })
        })?;
        Ok(outcome)
    }
}
