//! The market's best prices, which a firm price's distance is measured from.

use firmquote_codec::{Result, Segment};
use firmquote_model::{Price, Side, Timestamp};
use firmquote_rules::{Accounts, VolumeBasis};

use super::lanes;
use super::locate::RowRef;
use super::quote::{MinSize, Quote};
use super::quoter::{QuoteObserver, Quoter};

/// The best bid and ask of every account's displayed orders. A side with none has the price zero,
/// at which no order counts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Best([i64; 2]);

impl Best {
    /// `quote` is that of every order, under [`MinSize::ANY`].
    #[inline(always)]
    pub(crate) fn of(quote: &Quote) -> Self {
        Self([quote.bid, quote.ask].map(|firm| firm.at().map_or(0, |price| price.0)))
    }

    #[inline(always)]
    pub(crate) fn on(self, side: Side) -> Option<Price> {
        Some(Price(self.0[side as usize])).filter(|price| price.0 > 0)
    }
}

/// A change of the best prices.
pub(crate) struct MarketMove {
    pub(crate) time: Timestamp,
    pub(crate) best: Best,
    /// The row that made the change, unless the orders were carried in.
    pub(crate) row: Option<RowRef>,
}

/// Lists the moves of one symbol's best prices. Its buffers are reused from symbol to symbol.
#[derive(Default)]
pub(crate) struct MarketFollower {
    quoter: Quoter,
    moves: Vec<MarketMove>,
}

impl MarketFollower {
    pub(crate) fn follow(&mut self, segment: Option<&Segment<'_>>) -> Result<&[MarketMove]> {
        self.moves.clear();
        lanes::for_each_part(segment, &Accounts::Any, VolumeBasis::Displayed, |lanes| {
            self.quoter.follow(lanes, MinSize::ANY, &mut self.moves);
        })?;
        Ok(&self.moves)
    }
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
