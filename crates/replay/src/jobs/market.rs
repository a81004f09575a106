//! Measuring the whole book beside a participant's quote, for [`Detail::Market`](crate::Detail).

use std::ops::Range;

use firmquote_codec::Result;
use firmquote_model::Timestamp;
use firmquote_rules::{Accounts, VolumeBasis};

use crate::firm::lanes::{self, Orders};
use crate::firm::quote::{MinSize, Quote};
use crate::firm::quoter::Quoter;
use crate::judge::quality::{Market, Quality};
use crate::judge::timeline::{Accumulator, Stretch, Timeline};
use crate::sessions::job::SessionInput;

/// The best prices of some accounts through eligible time, and their trades.
#[derive(Default)]
struct BestPrices {
    stretches: Vec<(Range<Timestamp>, Quote)>,
    trades: Quality,
}

impl BestPrices {
    fn of(accounts: &Accounts, quoter: &mut Quoter, input: &SessionInput<'_, '_>) -> Result<Self> {
        let mut timeline = Timeline::new(input.eligible, &[], Self::default());
        lanes::for_each_part(
            input.segment,
            accounts,
            VolumeBasis::Displayed,
            Orders::Leading,
            |lanes| {
                quoter.follow(lanes, MinSize::ANY, &mut timeline);
                timeline.accumulator.trades.add_trades(lanes);
            },
        )?;
        Ok(timeline.finish())
    }
}

impl Accumulator for BestPrices {
    fn needs_volumes(&self) -> bool {
        false
    }

    fn add(&mut self, stretch: &Stretch<'_>) {
        self.stretches.push((stretch.span.clone(), *stretch.quote));
    }
}

/// Replays everyone's orders and then the participant's, and compares their best prices.
pub(super) fn measure(quoter: &mut Quoter, input: &SessionInput<'_, '_>) -> Result<Market> {
    let everyone = BestPrices::of(&Accounts::Any, quoter, input)?;
    let participant = BestPrices::of(&input.obligation.accounts, quoter, input)?;
    let basis = input.obligation.terms.spread_basis;
    let mut market = Market { quality: everyone.trades, at_best_ns: [0; 2] };
    let mut ahead = &participant.stretches[..];
    for (span, best) in &everyone.stretches {
        if let Ok(prices) = best.prices() {
            market.quality.add(prices, basis, [0; 2], (span.end - span.start) as u64);
        }
        let ended = ahead.iter().take_while(|(own_span, _)| own_span.end <= span.start).count();
        ahead = &ahead[ended..];
        for (own_span, own) in ahead.iter().take_while(|(own_span, _)| own_span.start < span.end) {
            let shared_ns = (span.end.min(own_span.end) - span.start.max(own_span.start)) as u64;
            let sides = [(own.bid, best.bid), (own.ask, best.ask)];
            for (at_best_ns, (own, best)) in market.at_best_ns.iter_mut().zip(sides) {
                *at_best_ns += if own.at().is_some() && own == best { shared_ns } else { 0 };
            }
        }
    }
    Ok(market)
}
