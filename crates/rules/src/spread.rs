//! Limits on the spread, and the tick sizes that some are given in.

use std::fmt;

use firmquote_model::text::{counted, quoted};
use firmquote_model::{Date, Price};

use crate::rename::Histories;
use crate::{Error, Obligation, Percent, Period, Rulebook};

/// What a spread is a percentage of.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum SpreadBasis {
    /// The bid.
    #[default]
    Bid,
    /// The price halfway between bid and ask.
    Mid,
}

/// The most that the firm ask may lie above the firm bid.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum MaxSpread {
    /// As a share of the [`SpreadBasis`].
    Relative(Percent),
    /// In currency.
    Absolute(Price),
}

impl MaxSpread {
    /// Stands in terms that limit the spread by band, or not at all. No spread is wider.
    pub const NONE: Self = Self::Absolute(Price(i64::MAX));

    /// The percentage, if it is one.
    pub fn percent(self) -> Option<Percent> {
        if let Self::Relative(percent) = self { Some(percent) } else { None }
    }
}

impl fmt::Display for MaxSpread {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::NONE => f.pad("none"),
            Self::Relative(percent) => percent.fmt(f),
            Self::Absolute(price) => price.fmt(f),
        }
    }
}

/// A spread limit of any kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum SpreadLimit {
    /// The same at every price.
    Fixed(MaxSpread),
    /// By the firm bid. The bands ascend, and the first is from 0.
    Bands(&'static [SpreadBand]),
}

impl SpreadLimit {
    /// The bands, if it has any.
    pub fn bands(self) -> &'static [SpreadBand] {
        if let Self::Bands(bands) = self { bands } else { &[] }
    }

    /// Its key in a rulebook.
    pub fn key(self) -> &'static str {
        match self {
            Self::Fixed(MaxSpread::Relative(_)) => "max_spread",
            Self::Fixed(MaxSpread::Absolute(_)) => "max_spread_abs",
            Self::Bands(_) => "spread_bands",
        }
    }
}

impl fmt::Display for SpreadLimit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Fixed(limit) => limit.fmt(f),
            Self::Bands(bands) => {
                f.pad(&bands.iter().map(SpreadBand::to_string).collect::<Vec<_>>().join(" | "))
            }
        }
    }
}

/// The spread limit from one price up. The widest of the limits that it gives holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct SpreadBand {
    /// The lowest firm bid at which it holds.
    pub from: Price,
    /// A share of the [`SpreadBasis`].
    pub pct: Option<Percent>,
    /// An amount in currency.
    pub abs: Option<Price>,
    /// A number of ticks, of the size at the firm bid.
    pub ticks: Option<u64>,
}

impl fmt::Display for SpreadBand {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let limits = [
            self.pct.map(|share| share.to_string()),
            self.abs.map(|amount| amount.to_string()),
            self.ticks.map(|ticks| counted(ticks, "tick")),
        ];
        let limits: Vec<_> = limits.into_iter().flatten().collect();
        write!(f, "{} from {}", limits.join(" or "), self.from)
    }
}

/// The tick size from one price up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct TickBand {
    /// The lowest price at which it holds.
    pub from: Price,
    /// The size of a tick.
    pub size: Price,
}

/// The tick sizes of one symbol, or of all.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct TickTable {
    /// The symbol; `None` is every one.
    pub symbol: Option<String>,
    /// When it is in force.
    pub period: Period,
    /// The bands ascend, and the first is from 0.
    pub bands: Vec<TickBand>,
    /// Its line in the rulebook.
    pub line: usize,
}

/// The tick tables that may hold in one symbol.
#[derive(Clone, Debug)]
pub struct Ticks<'a> {
    rules: &'a Rulebook,
    symbol: String,
    /// Each with the dates on which its instrument has the symbol's name.
    tables: Vec<(&'a TickTable, Period)>,
}

impl<'a> Ticks<'a> {
    /// A table that names a symbol goes on under the symbol's later names.
    pub fn of(rules: &'a Rulebook, histories: &Histories<'_>, symbol: &str) -> Self {
        let mut tables = Vec::new();
        for table in &rules.ticks {
            let Some(named) = table.symbol.as_deref().filter(|&named| named != symbol) else {
                tables.push((table, Period::default()));
                continue;
            };
            let history =
                histories.meant_by(named, table.period.from).or(histories.with_name(named).last());
            let names = history.into_iter().flat_map(|history| &history.0);
            let later = names.skip_while(|&&(name, _)| name != named);
            tables.extend(
                later.filter(|&&(name, _)| name == symbol).map(|&(_, dates)| (table, dates)),
            );
        }
        Self { rules, symbol: symbol.to_owned(), tables }
    }

    /// The tick sizes on a date. There are none if no table is in force.
    pub fn on(&self, date: Date) -> &'a [TickBand] {
        let in_force = self
            .tables
            .iter()
            .filter(|(it, dates)| it.period.contains(date) && dates.contains(date));
        let rank = |table: &&TickTable| {
            (table.symbol.as_ref() == Some(&self.symbol), table.symbol.is_some(), table.period.from)
        };
        in_force.map(|&(table, _)| table).max_by_key(rank).map_or(&[], |table| &table.bands)
    }

    /// Fails if an obligation gives a limit in ticks, and no table is in force.
    pub fn check(&self, obligation: &Obligation, date: Date) -> Result<(), Error> {
        if !obligation.terms.needs_ticks() || !self.on(date).is_empty() {
            return Ok(());
        }
        Err(Error {
            file: self.rules.name.clone(),
            line: Some(obligation.line),
            message: format!(
                "these terms give a spread in ticks, and no [[ticks]] holds for {} on {date}",
                quoted(&self.symbol)
            ),
        })
    }
}
