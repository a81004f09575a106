//! One row of typed cells, as the canonical layout reads it.

use std::borrow::Cow;

use firmquote_model::{DAY_NS, Date, Expected, Price, Quantity, Timestamp};

use super::cell::{Cell, split_day};
use crate::canonical::{EventRow, Field, Layout};
use crate::table::{CellError, Header, NOT_A_DATE, RowFault, ValueReader};

/// The cells of a block of rows, for each [`Field`]. A field that the table lacks has none.
pub(super) type Block<'a> = [Vec<Cell<'a>>; Field::ALL.len()];

/// One row of a [`Block`].
#[derive(Clone, Copy)]
pub(super) struct TypedRow<'r> {
    pub(super) header: &'r Header,
    pub(super) layout: &'r Layout<'r>,
    pub(super) block: &'r Block<'r>,
    /// The block's cells in each of the layout's watched columns.
    pub(super) watched: &'r [Vec<Cell<'r>>],
    pub(super) index: usize,
}

impl<'r> TypedRow<'r> {
    #[inline(always)]
    fn cell(self, field: Field) -> &'r Cell<'r> {
        self.block[field as usize].get(self.index).unwrap_or(&Cell::Empty)
    }

    /// A field's cell, unless that is read as text.
    #[inline(always)]
    fn typed(self, field: Field) -> Option<&'r Cell<'r>> {
        let cell = self.cell(field);
        if cell.is_text() { None } else { Some(cell) }
    }

    #[inline]
    fn time(self, cell: &Cell<'_>, values: &mut ValueReader<'_>) -> Result<Timestamp, CellError> {
        match *cell {
            Cell::Instant(ns) => Ok(Timestamp::plausible(ns)?),
            Cell::Local(ns) => {
                let (date, clock_ns) = split_day(ns)?;
                values.local_time(date, clock_ns)
            }
            Cell::TimeOfDay(ns) if (0..=DAY_NS.into()).contains(&ns) => {
                let date = match self.layout().column(Field::Date) {
                    Some(_) => self.date(values)?,
                    None => values.given_date()?,
                };
                values.local_time(date, ns as i64)
            }
            Cell::TimeOfDay(_) | Cell::Interval { .. } => {
                Err(Expected("a time of day from 00:00 to 24:00").into())
            }
            Cell::Date(_) => Err(Expected("a time of day as well as a date").into()),
            Cell::Float32(_) => {
                Err(Expected("a wider type: a 32-bit float drops the digits of a time").into())
            }
            _ => match cell.unix_time() {
                Some(time) if self.layout.options.mapping.time_unit_ns.is_none() => Ok(time),
                _ => self.time_from(&cell.spelled(), values),
            },
        }
    }
}

impl<'r> EventRow<'r> for TypedRow<'r> {
    #[inline(always)]
    fn layout(self) -> &'r Layout<'r> {
        self.layout
    }

    #[inline(always)]
    fn text(self, field: Field) -> Result<&'r str, CellError> {
        Ok(self.cell(field).text()?)
    }

    #[inline]
    fn watched(self, index: usize) -> Cow<'r, str> {
        let cell = self.watched[index].get(self.index).unwrap_or(&Cell::Empty);
        cell.text().map_or_else(|_| cell.spelled().into(), Cow::Borrowed)
    }

    #[cold]
    fn fault(self, field: Option<Field>, error: CellError) -> RowFault {
        let column = field.and_then(|field| self.layout().column(field));
        let value = field.map(|field| self.cell(field).shown()).unwrap_or_default();
        self.header.fault(column, &value, error)
    }

    #[inline(always)]
    fn typed_time(
        self,
        field: Field,
        values: &mut ValueReader<'_>,
    ) -> Option<Result<Timestamp, CellError>> {
        Some(self.time(self.typed(field)?, values))
    }

    #[inline]
    fn typed_date(self, values: &ValueReader<'_>) -> Option<Result<Date, CellError>> {
        let cell = self.typed(Field::Date)?;
        Some(match *cell {
            Cell::Date(ns) | Cell::Local(ns) => match split_day(ns) {
                Ok((date, 0)) => Ok(date),
                _ => Err(NOT_A_DATE.into()),
            },
            // A 32-bit float cannot tell 20230301 from 20230300.
            Cell::Float32(_) => Err(NOT_A_DATE.into()),
            _ => values.whole_date(&cell.spelled()),
        })
    }

    #[inline(always)]
    fn typed_id(self, field: Field) -> Option<u64> {
        self.cell(field).numeric_id()
    }

    #[inline(always)]
    fn typed_price(self) -> Option<Result<Price, CellError>> {
        Some(self.typed(Field::Price)?.price().map_err(CellError::Wrong))
    }

    #[inline(always)]
    fn typed_quantity(self, field: Field) -> Option<Result<Quantity, CellError>> {
        Some(self.typed(field)?.quantity().map_err(CellError::Wrong))
    }
}
