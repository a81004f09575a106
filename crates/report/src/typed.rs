//! Results as typed columns, for Parquet and Arrow.

use std::io;

use rust_decimal::Decimal;

use crate::{Cell, Column};

/// What a column holds. A name has the same type in every result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// Text.
    Text,
    /// A whole number; nanoseconds if its name ends in `_ns`.
    Integer,
    /// A decimal with this many places.
    Decimal(u32),
    /// Days since 1970.
    Date,
    /// Nanoseconds since 1970.
    Time,
}

impl Kind {
    /// The type of a result's column.
    pub fn of(column: Column) -> Self {
        match column {
            "date" => Self::Date,
            "time" | "start" | "end" => Self::Time,
            "required_pct" | "max_spread_pct" | "min_presence_pct" | "pass_rate_pct" => {
                Self::Decimal(12)
            }
            "price" | "bid" | "ask" | "traded_value" => Self::Decimal(9),
            "symbol" | "participant" | "month" | "year" | "verdict" | "against_verdict"
            | "doubts" | "side" | "cause" | "trigger" | "order_id" | "source" | "ended_by"
            | "measure" | "histogram" | "outcome" | "earlier_source" => Self::Text,
            _ if column.ends_with("_pct") => Self::Decimal(4),
            _ => Self::Integer,
        }
    }
}

/// One column's values, in Arrow's layout. A missing value is a zero, or text of no length.
#[derive(Clone, Debug)]
pub struct Values {
    /// Its name.
    pub name: Column,
    /// Its type.
    pub kind: Kind,
    /// Whether each row has a value.
    pub present: Vec<bool>,
    /// Integers, dates and times; or where each text begins, and the last one ends.
    pub numbers: Vec<i64>,
    /// Decimals, in units of their last place.
    pub decimals: Vec<i128>,
    /// The texts, joined.
    pub text: Vec<u8>,
}

impl Values {
    fn new(name: Column) -> Self {
        let kind = Kind::of(name);
        let numbers = if kind == Kind::Text { vec![0] } else { Vec::new() };
        Self { name, kind, present: Vec::new(), numbers, decimals: Vec::new(), text: Vec::new() }
    }

    fn push(&mut self, cell: &Cell<'_>) -> Option<()> {
        let scaled = |number: Decimal, places: u32| {
            number.mantissa().checked_mul(10i128.pow(places.checked_sub(number.scale())?))
        };
        match (self.kind, cell) {
            (Kind::Text, Cell::Text(text)) => self.text.extend(text.as_bytes()),
            (Kind::Text, Cell::Empty) => {}
            (Kind::Decimal(_), Cell::Empty) => self.decimals.push(0),
            (Kind::Decimal(places), &Cell::Decimal(number)) => {
                self.decimals.push(scaled(number, places)?)
            }
            (Kind::Decimal(9), Cell::Price(price)) => self.decimals.push(price.0.into()),
            (Kind::Integer, &(Cell::Count(number) | Cell::Duration(number))) => {
                self.numbers.push(number.try_into().ok()?)
            }
            (Kind::Date, Cell::Date(date)) => self.numbers.push(date.days().into()),
            (Kind::Time, Cell::Time(time)) => self.numbers.push(time.0),
            (_, Cell::Empty) => self.numbers.push(0),
            _ => return None,
        }
        self.numbers.extend((self.kind == Kind::Text).then_some(self.text.len() as i64));
        self.present.push(*cell != Cell::Empty);
        Some(())
    }
}

/// Rows, gathered column by column.
#[derive(Clone, Debug)]
pub struct Frame(pub Vec<Values>);

impl Frame {
    /// A frame with no rows.
    pub fn new(columns: &[Column]) -> Self {
        Self(columns.iter().copied().map(Values::new).collect())
    }

    /// Adds a row.
    pub fn row(&mut self, cells: &[Cell<'_>]) -> io::Result<()> {
        for (values, cell) in self.0.iter_mut().zip(cells) {
            let misfit = |values: &Values| {
                io::Error::other(format!(
                    "{} is {cell:?}, which does not fit {:?}",
                    values.name, values.kind
                ))
            };
            values.push(cell).ok_or_else(|| misfit(values))?;
        }
        Ok(())
    }
}
