//! Numbering a part's prices as they are first seen, and ranking them at its end.

use firmquote_model::{Price, Side};
use foldhash::HashMap;

/// A prime, so that this many neighbouring prices have a place each, whatever the tick.
const RECENT: usize = 2_039;

/// A price with its number on each side, or 0.
#[derive(Clone, Copy, Default)]
struct Numbered {
    price: Price,
    numbers: [u32; 2],
}

pub(crate) struct PriceNumbers {
    /// Most prices are near the market, and are found here in a third of the map's instructions.
    recent: Box<[Numbered; RECENT]>,
    numbers: [HashMap<Price, u32>; 2],
    count: u32,
}

impl Default for PriceNumbers {
    fn default() -> Self {
        let recent = Box::new([Numbered::default(); RECENT]);
        Self { recent, numbers: Default::default(), count: 0 }
    }
}

#[inline(always)]
fn place(price: Price) -> usize {
    (price.0 as u64 % RECENT as u64) as usize
}

impl PriceNumbers {
    /// The number of a price on a side, from 1.
    #[inline(always)]
    pub(crate) fn number(&mut self, side: Side, price: Price) -> u32 {
        let recent = &self.recent[place(price)];
        match recent.numbers[side as usize] {
            number if number != 0 && recent.price == price => number,
            _ => self.look_up(side, price),
        }
    }

    #[inline(never)]
    fn look_up(&mut self, side: Side, price: Price) -> u32 {
        let number = *self.numbers[side as usize].entry(price).or_insert(self.count + 1);
        self.count = self.count.max(number);
        let recent = &mut self.recent[place(price)];
        if recent.price != price {
            *recent = Numbered { price, numbers: [0; 2] };
        }
        recent.numbers[side as usize] = number;
        number
    }

    /// Gives `write` each side's distinct prices, ascending, and starts afresh. Returns the level
    /// of each number.
    pub(crate) fn rank(&mut self, mut write: impl FnMut(&[(Price, u32)])) -> Vec<u32> {
        let count = std::mem::take(&mut self.count);
        let mut levels = vec![0; count as usize + 1];
        for side in [Side::Buy, Side::Sell] {
            let mut prices: Vec<_> = self.numbers[side as usize].drain().collect();
            prices.sort_unstable();
            for (rank, &(price, number)) in (0..).zip(&prices) {
                levels[number as usize] = if side == Side::Buy { 1 + rank } else { count - rank };
                self.recent[place(price)] = Numbered::default();
            }
            write(&prices);
        }
        levels
    }
}
