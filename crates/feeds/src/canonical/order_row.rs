//! What a row says of its order, in a table whose rows are states or whole orders.

use firmquote_model::{Event, Expected, Kind, Price, Quantity, Timestamp};
use serde::{Deserialize, Serialize};

use super::Field;
use super::row::{self, EventRow};
use super::words::{self, Outcome};
use crate::Mapping;
use crate::mapping::{Meaning, RowKind};
use crate::table::{CellError, RowFault, ValueReader, unless_null};

/// What such a row says that an [`Event`] has no place for.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Particulars {
    /// How much of the order has traded so far.
    pub(super) traded: Option<Quantity>,
    pub(super) end: Option<Timestamp>,
    /// The row says that the order has traded in full.
    pub(super) is_filled: bool,
    /// The row calls itself a replacement, by a word that the mapping does not explain.
    pub(super) says_replaced: bool,
    /// The row's `tif` cell is not empty.
    pub(super) states_validity: bool,
    pub(super) has_unknown_status: bool,
}

/// What a word in the column of events or of statuses means.
enum Word {
    Ignore,
    /// A phase, a halt or a clear.
    WholeBook(Kind),
    Order(Outcome),
}

impl Word {
    fn read(text: &str, names_an_order: bool, mapping: &Mapping) -> Result<Self, CellError> {
        let kind = match mapping.events.get(text) {
            Some(Meaning::Ignore) => return Ok(Self::Ignore),
            Some(Meaning::Event(kind)) => kind,
            None => match (words::outcome(text), words::kind(text)) {
                // `open` is an order's state or a phase.
                (Ok(_), Ok(Kind::Open)) if !names_an_order => Kind::Open,
                (Ok(outcome), _) => return Ok(Self::Order(outcome)),
                (Err(_), Ok(kind)) if !names_an_order => kind,
                (Err(error), _) => return Err(error),
            },
        };
        Ok(match kind {
            Kind::Cancel => Self::Order(Outcome::Cancelled),
            kind if kind.names_an_order() => Self::Order(Outcome::Working(kind)),
            kind => Self::WholeBook(kind),
        })
    }
}

/// The row's symbol, its terms as an event, and the rest. `None` if the mapping ignores the row.
///
/// The event's kind is what the row calls itself, and its quantity is the cell's.
#[inline(never)]
pub(super) fn read<'r>(
    row: impl EventRow<'r>,
    values: &mut ValueReader<'_>,
) -> Result<Option<(&'r str, Event<'r>, Particulars)>, RowFault> {
    let layout = row.layout();
    let names_an_order = !matches!(row.text(Field::OrderId).map(unless_null), Ok("" | "0"));
    let word = |field| -> Result<_, RowFault> {
        let text = unless_null(row::required(row, field, Ok)?);
        Ok((!text.is_empty()).then(|| Word::read(text, names_an_order, &layout.options.mapping)))
    };
    let [event, status] = [word(Field::Event)?, word(Field::Status)?];
    if [&event, &status].iter().any(|word| matches!(word, Some(Ok(Word::Ignore)))) {
        return Ok(None);
    }
    let time = row::time(row, values)?;
    let event = event.transpose().map_err(|error| row.fault(Some(Field::Event), error))?;
    let says_replaced = |field| {
        let is_mapped = |text| layout.options.mapping.events.get(text).is_some();
        row.text(field).is_ok_and(|text| words::says_replaced(text) && !is_mapped(text))
    };
    let mut particulars = Particulars {
        says_replaced: says_replaced(Field::Event) || says_replaced(Field::Status),
        has_unknown_status: matches!(status, Some(Err(_))),
        states_validity: row.text(Field::TimeInForce).is_ok_and(|it| !unless_null(it).is_empty()),
        ..Particulars::default()
    };
    let words = [event, status.and_then(Result::ok)];
    let says =
        |outcome| words.iter().any(|it| matches!(it, Some(Word::Order(it)) if *it == outcome));
    particulars.is_filled = says(Outcome::Filled);
    let kind = match words.iter().flatten().next() {
        Some(&Word::WholeBook(kind)) => kind,
        _ if layout.rows == RowKind::Orders => Kind::Add,
        _ if says(Outcome::Cancelled) => Kind::Cancel,
        _ if particulars.is_filled => Kind::Fill,
        Some(&Word::Order(Outcome::Working(kind))) => kind,
        _ => Kind::Modify,
    };
    let symbol = row::symbol(row)?;
    let event = row::terms(row, time, kind, values)?;
    if kind == Kind::Add && layout.rows == RowKind::Orders {
        particulars.end = row::end_time(row, Some(time), values)?;
        let has_ended = particulars.is_filled || says(Outcome::Cancelled);
        if particulars.end.map_or(has_ended, |end| end < time) {
            let expected = Expected("the time at which the order ended, and none before its entry");
            return Err(row.fault(Some(Field::EndTime), expected.into()));
        }
    }
    particulars.traded = row::quantity(row, Field::Traded, values)?;
    // What a state may leave out depends on the rows before it.
    let needs_terms = layout.rows == RowKind::Orders && event.price != Some(Price(0));
    let checked = if kind.names_an_order() && !needs_terms { Kind::Modify } else { kind };
    row::check(row, &Event { kind: checked, ..event }, symbol)?;
    Ok(Some((symbol, event, particulars)))
}
