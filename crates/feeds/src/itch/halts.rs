//! Which stocks are halted: by a trading action, by an operational halt, or because the morning's
//! spin of trading actions omits them.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use firmquote_model::internal::Declaration;
use firmquote_model::{Event, Kind, Sink, SymbolId, Timestamp};

use crate::reading::{Reading, Result};

/// A message that halts or releases a stock.
#[derive(Clone, Copy)]
pub(super) enum Action {
    Trading { halts: bool },
    Operational { halts: bool },
}

/// What the trading actions say of a stock.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Trading {
    #[default]
    Unsaid,
    Omitted,
    Halted,
    Released,
}

/// The halts that a stock is under. It trades only when both have ended.
#[derive(Default)]
struct Stock {
    trading: Trading,
    is_halted_operationally: bool,
}

/// The time and the offset of a message.
type Stamp = (Timestamp, u64);

/// How far the spin has come. It has the stamp of its latest message.
#[derive(Clone, Copy, Default)]
enum Spin {
    #[default]
    NotSeen,
    Running(Stamp),
    Over(Stamp),
}

#[derive(Default)]
pub(super) struct Halts {
    /// By the number of the symbol.
    stocks: BTreeMap<u32, Stock>,
    spin: Spin,
    /// How many messages have halted or released a stock.
    pub(super) actions: u64,
}

impl Halts {
    #[inline]
    pub(super) fn is_in_spin(&self) -> bool {
        matches!(self.spin, Spin::Running(_))
    }

    /// Notes a trading action that is of the spin, unless the spin is over.
    pub(super) fn begin_spin<S: Sink>(&mut self, stamp: Stamp, reading: &mut Reading<'_, S>) {
        if matches!(self.spin, Spin::NotSeen) {
            self.spin = Spin::Running(stamp);
            reading.sink.declare(Declaration::StatesHalts);
        }
    }

    /// Halts the stocks that the spin has omitted, if it was running.
    pub(super) fn end_spin<S: Sink>(&mut self, reading: &mut Reading<'_, S>) -> Result<()> {
        let Spin::Running(stamp) = self.spin else { return Ok(()) };
        self.spin = Spin::Over(stamp);
        for (&symbol, stock) in &mut self.stocks {
            if stock.trading == Trading::Unsaid {
                stock.omit(SymbolId(symbol), stamp, reading)?;
            }
        }
        Ok(())
    }

    /// Notes a stock, before its first event. One that is new after the spin was omitted too.
    pub(super) fn list<S: Sink>(
        &mut self,
        symbol: SymbolId,
        reading: &mut Reading<'_, S>,
    ) -> Result<()> {
        let Entry::Vacant(vacant) = self.stocks.entry(symbol.0) else { return Ok(()) };
        let stock = vacant.insert(Stock::default());
        match self.spin {
            Spin::Over(stamp) => stock.omit(symbol, stamp, reading),
            _ => Ok(()),
        }
    }

    pub(super) fn apply<S: Sink>(
        &mut self,
        symbol: SymbolId,
        action: Action,
        (time, position): Stamp,
        reading: &mut Reading<'_, S>,
    ) -> Result<()> {
        self.actions += 1;
        if self.is_in_spin() {
            self.spin = Spin::Running((time, position));
        }
        let stock = self.stocks.entry(symbol.0).or_default();
        match action {
            Action::Trading { halts: true } => stock.trading = Trading::Halted,
            Action::Trading { halts: false } => stock.trading = Trading::Released,
            Action::Operational { halts } => stock.is_halted_operationally = halts,
        }
        let is_halted = stock.is_halted_operationally
            || matches!(stock.trading, Trading::Halted | Trading::Omitted);
        let kind = if is_halted { Kind::Halt } else { Kind::Resume };
        reading.event(symbol, &Event::bare(time, kind), position)
    }

    /// Releases the omitted stocks when their day is over. A spin says nothing of the next day.
    pub(super) fn end_day<S: Sink>(
        &self,
        time: Timestamp,
        reading: &mut Reading<'_, S>,
    ) -> Result<()> {
        let Spin::Over((_, position)) = self.spin else { return Ok(()) };
        for (&symbol, stock) in &self.stocks {
            if stock.trading == Trading::Omitted && !stock.is_halted_operationally {
                let resume = Event::bare(time, Kind::Resume);
                let taken = reading.sink.event(SymbolId(symbol), &resume, position);
                taken.map_err(|refusal| reading.error_at(position, refusal))?;
            }
        }
        Ok(())
    }
}

impl Stock {
    fn omit<S: Sink>(
        &mut self,
        symbol: SymbolId,
        (time, position): Stamp,
        reading: &mut Reading<'_, S>,
    ) -> Result<()> {
        self.trading = Trading::Omitted;
        let taken = reading.sink.backdated(symbol, &Event::bare(time, Kind::Halt), position);
        taken.map_err(|refusal| reading.error_at(position, refusal))
    }
}
