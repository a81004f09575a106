//! The cells of one order record, by field.

use std::cell::{Cell, OnceCell};

use firmquote_model::text::quoted;
use firmquote_model::{Expected, Price, Quantity, digits};

use super::columns::Columns;
use super::fields::Field;
use crate::Mapping;
use crate::table::{CellError, Row, RowFault, ValueReader, unless_null};

/// What parts the codes of a field that may hold several.
const CODE_SEPARATORS: [char; 5] = [',', ';', ' ', '|', '/'];

/// Where a record comes from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Form {
    Table,
    /// An auth.113 report, whose schema lets it leave out any field of an order.
    Report {
        has_proprietary_code: bool,
    },
}

/// One record, and what its reading has found so far.
pub(super) struct Cells<'r> {
    pub(super) row: Row<'r>,
    pub(super) form: Form,
    pub(super) mapping: &'r Mapping,
    columns: &'r Columns,
    /// The first thing that may bear on the order and is not understood.
    pub(super) unread: OnceCell<String>,
    pub(super) rounded_prices: Cell<u64>,
}

impl<'r> Cells<'r> {
    pub(super) fn new(
        row: Row<'r>,
        columns: &'r Columns,
        form: Form,
        mapping: &'r Mapping,
    ) -> Self {
        Self { row, form, mapping, columns, unread: OnceCell::new(), rounded_prices: Cell::new(0) }
    }

    pub(super) fn at(&self, field: Field) -> Option<usize> {
        self.columns[field as usize]
    }

    /// A field's text, which is empty if it is not given.
    pub(super) fn text(&self, field: Field) -> &'r str {
        unless_null(self.row.cell(self.at(field)))
    }

    pub(super) fn has(&self, field: Field) -> bool {
        !self.text(field).is_empty()
    }

    pub(super) fn name(&self, field: Field) -> Result<&'r str, RowFault> {
        self.row.name(self.at(field))
    }

    pub(super) fn codes(&self, field: Field) -> impl Iterator<Item = &'r str> + use<'r> {
        self.text(field).split(CODE_SEPARATORS).filter(|code| !code.is_empty())
    }

    /// Whether a field holds any of these codes.
    pub(super) fn is_among(&self, field: Field, codes: &[&str]) -> bool {
        self.codes(field).any(|given| codes.iter().any(|code| code.eq_ignore_ascii_case(given)))
    }

    pub(super) fn read<T>(
        &self,
        field: Field,
        read: impl FnOnce(&'r str) -> Result<T, CellError>,
    ) -> Result<Option<T>, RowFault> {
        self.row.optional(self.at(field), read)
    }

    /// A price, rounded to nine of the thirteen decimals that the regulation allows.
    pub(super) fn price(
        &self,
        field: Field,
        values: &ValueReader<'_>,
    ) -> Result<Option<Price>, RowFault> {
        if matches!(self.text(field), "NOAP" | "PNDG") {
            return Ok(None);
        }
        self.read(field, |text| {
            values.price(text).or_else(|error| {
                let price = rounded(text, values).ok_or(error)?;
                self.rounded_prices.set(self.rounded_prices.get() + 1);
                Ok(price)
            })
        })
    }

    /// A quantity. A report's may have a fraction, which is left out and is not understood.
    pub(super) fn quantity(
        &self,
        field: Field,
        values: &ValueReader<'_>,
    ) -> Result<Option<Quantity>, RowFault> {
        self.read(field, |text| {
            values.quantity(text).or_else(|error| {
                let parts = text.split_once('.').filter(|_| self.form != Form::Table);
                let (whole, fraction) = parts.ok_or(error)?;
                digits(fraction.as_bytes()).ok_or(error)?;
                self.has_no_rule(field);
                if whole.is_empty() { Ok(0) } else { values.quantity(whole) }
            })
        })
    }

    pub(super) fn fault(&self, field: Field, expected: &'static str) -> RowFault {
        self.row.fault(self.at(field), Expected(expected))
    }

    /// Refuses an unknown code, unless the record marks it as the venue's own.
    pub(super) fn unknown_code(
        &self,
        field: Field,
        expected: &'static str,
    ) -> Result<(), RowFault> {
        if self.form != (Form::Report { has_proprietary_code: true }) {
            return Err(self.fault(field, expected));
        }
        self.has_no_rule(field);
        Ok(())
    }

    /// Notes that a field's value is not understood.
    pub(super) fn has_no_rule(&self, field: Field) {
        let column = self.row.header.describe(self.at(field));
        let value = quoted(self.text(field));
        self.doubt(|| format!("{column} is {value}, for which there is no rule"));
    }

    pub(super) fn doubt(&self, detail: impl FnOnce() -> String) {
        self.unread.get_or_init(detail);
    }
}

fn rounded(text: &str, values: &ValueReader<'_>) -> Option<Price> {
    let (kept, excess) = text.split_at_checked(text.rfind(['.', ','])? + 10)?;
    digits(excess.as_bytes())?;
    let away_from_zero = if text.starts_with('-') { -1 } else { 1 };
    let step = if *excess.as_bytes().first()? >= b'5' { away_from_zero } else { 0 };
    values.price(kept).ok()?.0.checked_add(step).map(Price)
}
