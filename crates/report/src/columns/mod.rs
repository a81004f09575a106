//! Every result's columns, each declared once with its name, its type and its value.
//!
//! CSV, JSON, Arrow, Parquet and xlsx all follow from these declarations. Scripts are written
//! against them: add a column at the end, and never rename one.

/// Declares a constant that lists some columns, and a function that gives a row of them.
///
/// Each line is `name: Type = value`. The value is anything that converts to a [`Cell`].
macro_rules! columns {
    (
        $(#[$doc:meta])*
        $list:ident, fn $row:ident<$a:lifetime $(, $generic:ident)?>($($parameter:ident: $of:ty),*) {
            $($name:ident: $kind:ident = $value:expr,)*
        }
    ) => {
        $(#[$doc])*
        pub const $list: [$crate::columns::Field; [$(stringify!($name)),*].len()] = [$(
            $crate::columns::Field { name: stringify!($name), kind: $crate::columns::Type::$kind }
        ),*];

        $(#[$doc])*
        pub fn $row<$a $(, $generic)?>($($parameter: $of),*) -> [$crate::Cell<$a>; $list.len()] {
            [$($crate::columns::Type::$kind.cell($value)),*]
        }
    };
}

mod audit;
mod backtest;
mod calendar;
mod doubts;
mod explain;
mod groups;
mod simulation;
mod stored;
mod supervision;

pub use audit::*;
pub use backtest::*;
pub use calendar::*;
pub use doubts::*;
pub use explain::*;
pub use groups::*;
pub use simulation::*;
pub use stored::*;
pub use supervision::*;

use crate::{Cell, Column};

/// What a column holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Type {
    /// Words, or a user's text.
    Text,
    /// A whole number.
    Count,
    /// A whole number that may be below zero, as a decimal with no places.
    Signed,
    /// A length of time.
    Nanoseconds,
    /// A measured percentage, to four decimals.
    Percent,
    /// A percentage from a rulebook, to twelve decimals.
    TermPercent,
    /// A price or an amount of money, to nine decimals.
    Money,
    /// A calendar date.
    Date,
    /// An instant.
    Time,
}

impl Type {
    /// A value as a cell of this type. Only the type tells nanoseconds from any other count.
    #[inline(always)]
    fn cell<'a>(self, value: impl Into<Cell<'a>>) -> Cell<'a> {
        match value.into() {
            Cell::Count(ns) if self == Self::Nanoseconds => Cell::Duration(ns),
            cell => cell,
        }
    }
}

/// One column of a result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Field {
    /// Its heading.
    pub name: Column,
    /// What it holds.
    pub kind: Type,
}

/// The headings of some columns.
pub fn names(fields: &[Field]) -> Vec<Column> {
    fields.iter().map(|field| field.name).collect()
}
