//! The typed values that results are made of.

use std::borrow::Cow;

use firmquote_model::{Date, Price, Timestamp};
use rust_decimal::Decimal;

/// A column's name. Scripts are written against these.
pub type Column = &'static str;

/// One value of a result.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Cell<'a> {
    /// No value.
    Empty,
    /// Words, or a user's text.
    Text(Cow<'a, str>),
    /// A whole number.
    Count(u128),
    /// Nanoseconds.
    Duration(u128),
    /// An exact decimal.
    Decimal(Decimal),
    /// A price.
    Price(Price),
    /// A calendar date.
    Date(Date),
    /// An instant.
    Time(Timestamp),
}

impl Cell<'_> {
    /// A duration in nanoseconds.
    pub fn ns(duration_ns: impl Into<u128>) -> Self {
        Self::Duration(duration_ns.into())
    }

    pub(crate) fn is_number(&self) -> bool {
        matches!(self, Self::Count(_) | Self::Duration(_) | Self::Decimal(_) | Self::Price(_))
    }
}

macro_rules! cell_from {
    ($($source:ty => $variant:ident),*) => {$(
        impl<'a> From<$source> for Cell<'a> {
            fn from(value: $source) -> Self {
                Self::$variant(value.into())
            }
        }
    )*};
}

cell_from!(
    &'a str => Text, String => Text, u64 => Count, u128 => Count, Decimal => Decimal,
    Price => Price, Date => Date, Timestamp => Time
);

impl<'a, T: Into<Cell<'a>>> From<Option<T>> for Cell<'a> {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Empty, Into::into)
    }
}

/// A row of cells, from values of any types that make one.
#[macro_export]
macro_rules! cells {
    ($($value:expr),* $(,)?) => { [$($crate::Cell::from($value)),*] };
}
