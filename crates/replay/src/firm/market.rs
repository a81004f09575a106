//! The market's best prices, which a firm price's distance is measured from.

use firmquote_codec::{Result, Segment};
use firmquote_model::{Price, Quantity, Side, Timestamp};
use firmquote_rules::{Accounts, VolumeBasis};

use super::lanes;
use super::locate::RowRef;
use super::quote::{MinSize, Quote};
use super::quoter::{QuoteObserver, Quoter};

/// The best bid and ask of every account's displayed orders. A side with none has the price zero,
/// at which no order counts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Best([i64; 2]);

impl Best {
    /// `quote` is that of every order, under [`MinSize::ANY`].
    #[inline(always)]
    pub(crate) fn of(quote: &Quote) -> Self {
        Self([quote.bid, quote.ask].map(|firm| firm.at().map_or(0, |price| price.0)))
    }

    /// These prices, with a bid and an ask added. A quantity of 0 is no order.
    pub(crate) fn with(self, [bid, ask]: [(Price, Quantity); 2]) -> Self {
        let [bid, ask] = [bid, ask].map(|(price, quantity)| (quantity > 0).then_some(price));
        let bid = bid.into_iter().chain(self.on(Side::Buy)).max();
        let ask = ask.into_iter().chain(self.on(Side::Sell)).min();
        Self([bid, ask].map(|best| best.map_or(0, |price| price.0)))
    }

    /// A side's best price, if it has an order.
    #[inline(always)]
    pub fn on(self, side: Side) -> Option<Price> {
        Some(Price(self.0[side as usize])).filter(|price| price.0 > 0)
    }
}

/// A change of the best prices.
pub struct MarketMove {
    /// When it takes effect.
    pub time: Timestamp,
    /// The prices from then on.
    pub best: Best,
    /// The row that made the change, unless the orders were carried in.
    pub row: Option<RowRef>,
}

/// Lists the moves of one symbol's best prices. Its buffers are reused from symbol to symbol.
#[derive(Default)]
pub(crate) struct MarketFollower {
    quoter: Quoter,
    moves: Vec<MarketMove>,
}

impl MarketFollower {
    pub(crate) fn follow(&mut self, segment: Option<&Segment<'_>>) -> Result<&[MarketMove]> {
        list_moves(&mut self.quoter, segment, &Accounts::Any, MinSize::ANY, &mut self.moves)?;
        Ok(&self.moves)
    }
}

/// Fills `moves` with those of the best prices of some accounts' orders of a displayed size.
pub(crate) fn list_moves(
    quoter: &mut Quoter,
    segment: Option<&Segment<'_>>,
    accounts: &Accounts,
    min_size: MinSize,
    moves: &mut Vec<MarketMove>,
) -> Result<()> {
    moves.clear();
    lanes::for_each_part(segment, accounts, VolumeBasis::Displayed, |lanes| {
        quoter.follow(lanes, min_size, moves);
    })
}

impl QuoteObserver for Vec<MarketMove> {
    fn needs_volumes(&self) -> bool {
        false
    }

    #[inline(always)]
    fn quote(&mut self, time: Timestamp, quote: Quote, row: Option<RowRef>) {
        self.push(MarketMove { time, best: Best::of(&quote), row });
    }
}
