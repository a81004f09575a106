//! Results as typed columns, for Parquet and Arrow.

use std::io;

use rust_decimal::Decimal;

use crate::columns::{Field, Type};
use crate::{Cell, Column};

/// How a column's values are stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// Text.
    Text,
    /// A whole number.
    Integer,
    /// A decimal with this many places.
    Decimal(u32),
    /// Days since 1970.
    Date,
    /// Nanoseconds since 1970.
    Time,
}

impl From<Type> for Kind {
    fn from(declared: Type) -> Self {
        match declared {
            Type::Text => Self::Text,
            Type::Count | Type::Signed | Type::Nanoseconds => Self::Integer,
            Type::Percent => Self::Decimal(4),
            Type::TermPercent => Self::Decimal(12),
            Type::Money => Self::Decimal(9),
            Type::Date => Self::Date,
            Type::Time => Self::Time,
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
    fn new(name: Column, kind: Kind) -> Self {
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
            (Kind::Integer, &Cell::Decimal(number)) => {
                self.numbers.push(scaled(number, 0)?.try_into().ok()?)
            }
            (Kind::Date, Cell::Date(date)) => self.numbers.push(date.days().into()),
            (Kind::Time, Cell::Time(time)) => self.numbers.push(time.0),
            (_, Cell::Empty) => self.numbers.push(0),
            _ => return None,
        }
        if self.kind == Kind::Text {
            self.numbers.push(self.text.len() as i64);
        }
        self.present.push(*cell != Cell::Empty);
        Some(())
    }
}

/// Rows, gathered column by column.
#[derive(Clone, Debug)]
pub struct Frame(pub Vec<Values>);

impl Frame {
    /// A frame with no rows.
    #[doc(hidden)]
    pub fn of(fields: &[Field]) -> Self {
        Self::of_kinds(fields.iter().map(|field| (field.name, field.kind.into())))
    }

    pub(crate) fn of_kinds(columns: impl Iterator<Item = (Column, Kind)>) -> Self {
        Self(columns.map(|(name, kind)| Values::new(name, kind)).collect())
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
