//! What a row of the canonical table means, wherever its cells come from.

use std::borrow::Cow;

use firmquote_model::{
    Date, EVERY_SYMBOL, Event, Expected, Kind, OrderId, Price, Quantity, TimeInForce, Timestamp,
    limits,
};

use super::{Field, Layout, words};
use crate::mapping::{Meaning, RowKind};
use crate::table::{
    BadRow, CellError, RowFault, ValueReader, read_name, read_optional, unless_null,
};

/// The cells of one row, by field.
///
/// A source whose cells have types overrides the `typed_` methods. Each gives `None` for a cell
/// that is to be read as [`text`](Self::text).
pub(crate) trait EventRow<'r>: Copy {
    fn layout(self) -> &'r Layout<'r>;

    /// A cell's text, trimmed. It is empty if the table lacks the field.
    fn text(self, field: Field) -> Result<&'r str, CellError>;

    /// The cell of the layout's watched column with this index, as a CSV would have it.
    fn watched(self, index: usize) -> Cow<'r, str>;

    /// The fault of a row whose `field` cannot be read.
    fn fault(self, field: Option<Field>, error: CellError) -> RowFault;

    #[inline(always)]
    fn typed_time(self, _: Field, _: &mut ValueReader<'_>) -> Option<Result<Timestamp, CellError>> {
        None
    }

    #[inline(always)]
    fn typed_date(self, _: &ValueReader<'_>) -> Option<Result<Date, CellError>> {
        None
    }

    #[inline(always)]
    fn typed_id(self, _: Field) -> Option<u64> {
        None
    }

    #[inline(always)]
    fn typed_price(self) -> Option<Result<Price, CellError>> {
        None
    }

    #[inline(always)]
    fn typed_quantity(self, _: Field) -> Option<Result<Quantity, CellError>> {
        None
    }

    /// Reads the cell of the date column.
    fn date(self, values: &ValueReader<'_>) -> Result<Date, CellError> {
        match self.typed_date(values) {
            Some(date) => date,
            None => values.whole_date(self.text(Field::Date)?),
        }
    }

    /// Reads `text` as the row's time, on the row's date if `text` has none.
    #[inline(always)]
    fn time_from(self, text: &str, values: &mut ValueReader<'_>) -> Result<Timestamp, CellError> {
        let date_column = self.layout().column(Field::Date);
        values.time_on(text, date_column.map(|_| |values: &ValueReader<'_>| self.date(values)))
    }
}

/// The row's symbol and event, or `None` if the mapping ignores the row.
#[inline]
pub(super) fn event<'r>(
    row: impl EventRow<'r>,
    values: &mut ValueReader<'_>,
) -> Result<Option<(&'r str, Event<'r>)>, RowFault> {
    let layout = row.layout();
    let mapping = &layout.options.mapping;
    let word = required(row, Field::Event, Ok)?;
    let kind = match mapping.events.get(word) {
        Some(Meaning::Ignore) => return Ok(None),
        Some(Meaning::Event(kind)) => Ok(kind),
        None if layout.rows == RowKind::Phases => words::phase(word, mapping),
        None => words::kind(word),
    };
    // A row that is wrong in both is reported for its time.
    let time = time(row, values)?;
    let kind = kind.map_err(|error| row.fault(Some(Field::Event), error))?;
    let symbol = symbol(row)?;
    let event = terms(row, time, kind, values)?;
    check(row, &event, symbol)?;
    Ok(Some((symbol, event)))
}

/// Checks that an event has what its kind needs.
#[inline(always)]
pub(super) fn check<'r>(
    row: impl EventRow<'r>,
    event: &Event<'_>,
    symbol: &str,
) -> Result<(), RowFault> {
    event.check(symbol == EVERY_SYMBOL).map_err(|(name, expected)| match Field::named(name) {
        Some(Field::Symbol) if row.layout().column(Field::Symbol).is_none() => RowFault::new(
            "a halt and its end are of one symbol, and the table names none: give it a symbol \
             column, or put symbol = \"...\" in `mapping`",
        ),
        field => row.fault(field, expected.into()),
    })
}

/// The row's symbol. Only a table of phases may have none at all.
#[inline(always)]
pub(super) fn symbol<'r>(row: impl EventRow<'r>) -> Result<&'r str, RowFault> {
    match row.layout().column(Field::Symbol) {
        Some(_) => required(row, Field::Symbol, read_name),
        None => Ok(row.layout().options.given_symbol().unwrap_or(EVERY_SYMBOL)),
    }
}

/// An event of this time and kind, with the row's other cells.
#[inline(always)]
pub(super) fn terms<'r>(
    row: impl EventRow<'r>,
    time: Timestamp,
    kind: Kind,
    values: &ValueReader<'_>,
) -> Result<Event<'r>, RowFault> {
    let layout = row.layout();
    let mapping = &layout.options.mapping;
    Ok(Event {
        time,
        kind,
        order_id: id(row, Field::OrderId)?,
        account: match layout.column(Field::Account) {
            Some(_) => unless_null(required(row, Field::Account, read_name)?),
            None if kind.names_an_order() => mapping.account.as_deref().unwrap_or_default(),
            None => "",
        },
        side: optional(row, Field::Side, |text| words::side(text, mapping))?,
        price: price(row, values)?,
        quantity: match quantity(row, Field::Quantity, values) {
            // A cancel removes the order whatever its quantity cell holds.
            Err(_) if kind == Kind::Cancel => None,
            quantity => quantity?,
        },
        time_in_force: optional(row, Field::TimeInForce, |text| {
            words::time_in_force(text, mapping)
        })?
        .unwrap_or_default(),
        display_quantity: quantity(row, Field::Display, values)?,
        new_order_id: id(row, Field::NewOrderId)?,
    })
}

/// Whether the row is a modify that says `day`. In an event, that looks like an empty cell.
#[inline(always)]
pub(super) fn states_day<'r>(row: impl EventRow<'r>, event: &Event<'_>) -> bool {
    let mapping = &row.layout().options.mapping;
    let says_day = |text: &str| {
        !text.is_empty() && words::time_in_force(text, mapping) == Ok(TimeInForce::Day)
    };
    event.kind == Kind::Modify && row.text(Field::TimeInForce).is_ok_and(says_day)
}

/// Fills in what is certain of a row that cannot be read.
pub(super) fn scope<'r>(row: impl EventRow<'r>, bad: &mut BadRow, values: &mut ValueReader<'_>) {
    let options = row.layout().options;
    let mapping = &options.mapping;
    bad.time = time(row, values).ok();
    bad.until = end_time(row, bad.time, values).ok().flatten();
    let kind = row.text(Field::Event).ok().and_then(|word| match mapping.events.get(word) {
        Some(Meaning::Event(kind)) => Some(kind),
        Some(Meaning::Ignore) => None,
        None => words::kind(word).ok(),
    });
    // With neither a time nor an event where they belong, the cells may be in another order.
    let is_in_order = bad.fits && (bad.time.is_some() || kind.is_some());
    let name = |field, given: Option<&'r str>| {
        let name = match row.layout().column(field) {
            Some(_) if is_in_order => unless_null(row.text(field).and_then(read_name).ok()?),
            Some(_) => return None,
            None => given?,
        };
        (1..=limits::NAME_BYTES).contains(&name.len()).then(|| name.to_owned())
    };
    bad.symbol = name(Field::Symbol, options.given_symbol()).filter(|name| name != EVERY_SYMBOL);
    if is_in_order && bad.symbol.is_some() && kind.is_some_and(Kind::names_an_order) {
        bad.account = name(Field::Account, mapping.account.as_deref());
    }
}

#[inline]
pub(super) fn time<'r>(
    row: impl EventRow<'r>,
    values: &mut ValueReader<'_>,
) -> Result<Timestamp, RowFault> {
    time_in(row, Field::Time, values)
}

/// The time at which the row's order ends, if it has one. With no date, it has that of `start`.
pub(super) fn end_time<'r>(
    row: impl EventRow<'r>,
    start: Option<Timestamp>,
    values: &mut ValueReader<'_>,
) -> Result<Option<Timestamp>, RowFault> {
    if row.text(Field::EndTime).is_ok_and(|text| unless_null(text).is_empty()) {
        return Ok(None);
    }
    // After a start with an offset, a bare end may be in that offset or in the store's zone.
    let start = start.filter(|&start| {
        row.layout().column(Field::Date).is_none()
            && values.is_local(start, |values| time(row, values).ok())
    });
    values.after(start, |values| time_in(row, Field::EndTime, values)).map(Some)
}

#[inline(always)]
fn time_in<'r>(
    row: impl EventRow<'r>,
    field: Field,
    values: &mut ValueReader<'_>,
) -> Result<Timestamp, RowFault> {
    let time = match row.typed_time(field, values) {
        Some(time) => time,
        None => row.text(field).and_then(|text| row.time_from(text, values)),
    };
    time.map_err(|error| {
        let has_date = row.layout().column(Field::Date).is_some();
        let is_the_dates = has_date && row.date(values) == Err(error);
        row.fault(Some(if is_the_dates { Field::Date } else { field }), error)
    })
}

#[inline(always)]
fn id<'r>(row: impl EventRow<'r>, field: Field) -> Result<Option<OrderId<'r>>, RowFault> {
    if let Some(number) = row.typed_id(field) {
        return Ok(Some(OrderId::Number(number)));
    }
    match unless_null(required(row, field, read_name)?) {
        "" => Ok(None),
        _ => optional(row, field, words::order_id),
    }
}

#[inline(always)]
fn price<'r>(row: impl EventRow<'r>, values: &ValueReader<'_>) -> Result<Option<Price>, RowFault> {
    let decimals = row.layout().options.mapping.price_decimals;
    match row.typed_price() {
        Some(price) => price
            .and_then(|price| scaled(price, decimals))
            .map(Some)
            .map_err(|error| row.fault(Some(Field::Price), error)),
        None => optional(row, Field::Price, |text| scaled(values.price(text)?, decimals)),
    }
}

/// Applies a mapping's `price_decimals`: with 4, the price 5050 stands for 0.505.
#[inline]
fn scaled(price: Price, decimals: u32) -> Result<Price, CellError> {
    match decimals {
        0 => Ok(price),
        _ if price.0 % Price::ONE == 0 => Ok(Price(price.0 / 10i64.pow(decimals))),
        _ => Err(Expected("a whole number, since the mapping has price_decimals").into()),
    }
}

#[inline(always)]
pub(super) fn quantity<'r>(
    row: impl EventRow<'r>,
    field: Field,
    values: &ValueReader<'_>,
) -> Result<Option<Quantity>, RowFault> {
    match row.typed_quantity(field) {
        Some(quantity) => quantity.map(Some).map_err(|error| row.fault(Some(field), error)),
        None => optional(row, field, |text| values.quantity(text)),
    }
}

/// Reads a cell's text.
#[inline(always)]
pub(super) fn required<'r, T>(
    row: impl EventRow<'r>,
    field: Field,
    read: impl FnOnce(&'r str) -> Result<T, CellError>,
) -> Result<T, RowFault> {
    let outcome = match row.text(field) {
        Ok(text) => read(text),
        Err(error) => Err(error),
    };
    match outcome {
        Ok(value) => Ok(value),
        Err(error) => Err(row.fault(Some(field), error)),
    }
}

/// Reads the text of a cell that may be empty.
#[inline(always)]
fn optional<'r, T>(
    row: impl EventRow<'r>,
    field: Field,
    read: impl FnOnce(&'r str) -> Result<T, CellError>,
) -> Result<Option<T>, RowFault> {
    let text = required(row, field, Ok)?;
    read_optional(text, read).map_err(|error| row.fault(Some(field), error))
}
