//! Holes: dates on which a symbol's data is missing or incomplete. An order that was carried across
//! a hole may have been cancelled unseen.

use firmquote_model::Date;

/// The latest hole of each symbol, as a run moves through its dates. Symbols are given by index.
pub(crate) struct Holes {
    latest: Vec<Option<Date>>,
    /// The earliest date that has been checked.
    checked_from: Date,
}

impl Holes {
    pub(crate) fn new(symbols: usize, first_date: Date) -> Self {
        Self { latest: vec![None; symbols], checked_from: first_date }
    }

    pub(crate) fn record(&mut self, symbol: usize, date: Date) {
        self.latest[symbol] = Some(date);
    }

    /// Whether the symbol has a hole on `since` or later.
    ///
    /// An order may be older than the run's first date. Earlier dates are then checked, newest
    /// first and each only once: `open` opens a date, and `is_a_hole` checks one symbol on it.
    pub(crate) fn any_since<D, E>(
        &mut self,
        symbol: usize,
        since: Date,
        open: impl Fn(Date) -> Result<D, E>,
        is_a_hole: impl Fn(&D, usize) -> Result<bool, E>,
    ) -> Result<bool, E> {
        while self.latest[symbol].is_none() && since < self.checked_from {
            self.checked_from = self.checked_from.plus(-1);
            let opened = open(self.checked_from)?;
            for (other, latest) in self.latest.iter_mut().enumerate() {
                if latest.is_none() && is_a_hole(&opened, other)? {
                    *latest = Some(self.checked_from);
                }
            }
        }
        Ok(self.latest[symbol] >= Some(since))
    }
}
