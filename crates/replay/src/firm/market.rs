//! The market's best prices, which a firm price's distance is measured from.

use firmquote_codec::{Result, Segment};
use firmquote_model::{Price, Quantity, Side, Timestamp};
use firmquote_rules::{Accounts, VolumeBasis};

use super::lanes::{self, Orders};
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

/// The best prices of a market that a maker has been taken out of. The buffers are reused from
/// session to session.
#[derive(Default)]
pub struct BestPrices {
    quoter: Quoter,
    /// The moves for the other accounts' displayed orders.
    others: Vec<MarketMove>,
    /// The moves for some orders that include all the rest.
    rest: Vec<MarketMove>,
}

impl BestPrices {
    /// An obligation for every account has no orders of its own.
    pub(crate) fn follow(&mut self, segment: Option<&Segment<'_>>, own: &Accounts) -> Result<()> {
        let accounts = segment.iter().flat_map(|it| &it.head.accounts).map(|it| it.name);
        let others = match own {
            Accounts::Any => Accounts::Any,
            own => Accounts::Named(
                accounts.filter(|it| !own.contains(it)).map(str::to_owned).collect(),
            ),
        };
        let mut has_undisplayed = false;
        self.others.clear();
        lanes::for_each_part(segment, &others, VolumeBasis::Displayed, Orders::Leading, |lanes| {
            has_undisplayed |= lanes.has_undisplayed_order();
            self.quoter.follow(lanes, MinSize::ANY, &mut self.others);
        })?;
        self.rest.clear();
        if *own == Accounts::Any && !has_undisplayed {
            return Ok(());
        }
        let rest = if has_undisplayed { &Accounts::Any } else { own };
        let undisplayed_too = MinSize { min_volume: 0, ..MinSize::ANY };
        list_moves(&mut self.quoter, segment, rest, undisplayed_too, &mut self.rest)
    }

    /// The moves of the other accounts' best displayed prices.
    pub fn of_others(&self) -> &[MarketMove] {
        &self.others
    }

    /// A side's best price after an instant, over every account's orders, displayed or not.
    pub fn of_every_order(&self, time: Timestamp, side: Side) -> Option<Price> {
        let prices = [&self.others, &self.rest].into_iter().filter_map(|moves| {
            let made = moves.partition_point(|it| it.row.is_none() || it.time <= time);
            moves[..made].last()?.best.on(side)
        });
        if side == Side::Buy { prices.max() } else { prices.min() }
    }
}

/// Fills `moves` with those of the best prices of some accounts' orders of a displayed size.
fn list_moves(
    quoter: &mut Quoter,
    segment: Option<&Segment<'_>>,
    accounts: &Accounts,
    min_size: MinSize,
    moves: &mut Vec<MarketMove>,
) -> Result<()> {
    moves.clear();
    lanes::for_each_part(
        segment,
        accounts,
        VolumeBasis::Displayed,
        Orders::for_quote(min_size),
        |lanes| {
            quoter.follow(lanes, min_size, moves);
        },
    )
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
