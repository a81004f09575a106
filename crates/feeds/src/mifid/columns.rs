//! Which column of an RTS 24 table holds which field. A table holds orders, or only phases.

use firmquote_model::Zone;
use firmquote_model::text::quoted;

use super::fields::{FIELDS, Field};
use crate::canonical::check_no_end;
use crate::reading::{AnyReading, Result};
use crate::table::statements::{names_a_unit, zone_of};
use crate::table::{Header, folded};
use crate::{Mapping, Options};

/// The column of each field, indexed by [`Field`].
pub(super) type Columns = [Option<usize>; FIELDS.names.len()];

/// The fields without which a table holds no order.
const OF_ORDERS: [Field; 5] =
    [Field::OrderId, Field::Event, Field::LimitPrice, Field::Side, Field::Remaining];

/// How much a row looks like the header of an RTS 24 table.
pub(crate) fn score(header: &Header, options: &Options) -> usize {
    // Canonical headers share several names with the regulation, but never these.
    let known = FIELDS.count(header, &options.mapping);
    if FIELDS.has(header, &options.mapping, Field::Remaining.key()) && known >= 6 {
        2 * known
    } else {
        for_phases(header, &options.mapping).map_or(0, |it| 2 * FIELDS.count(header, &it))
    }
}

/// The column of each field of an RTS 24 table whose header is at `line`.
pub(crate) fn columns(header: &Header, line: u64, reading: &AnyReading<'_>) -> Result<Columns> {
    let mapping = &reading.options.mapping;
    let columns = match for_phases(header, mapping) {
        Some(mapping) => {
            FIELDS.locate(header, &mapping, |key| key != Field::Time.key()).and_then(|columns| {
                check_no_end(header, &unread(header, &columns, &mapping)).map(|()| columns)
            })
        }
        None => FIELDS.locate(header, &for_orders(header, mapping), |_| false),
    };
    columns.map_err(|message| reading.error_at(line, message))
}

/// The mapping without the columns of the orders' table, if the header is that of phases alone.
fn for_phases(header: &Header, shared: &Mapping) -> Option<Mapping> {
    let mut mapping = shared.clone();
    for key in FIELDS.names.map(|names| names[0]) {
        if !FIELDS.has(header, shared, key) {
            mapping.columns.remove(key);
        }
    }
    let has = |field: Field| FIELDS.has(header, &mapping, field.key());
    let is_headed = |names| matches!(header.find(names), Ok(Some(_)));
    // A time, an ISIN and a phase under plain headings may as well be a canonical table's.
    let by_isin = || {
        let is_of_the_regulation = shared.symbol_is_isin
            || shared.columns.contains_key(Field::Isin.key())
            || is_headed(&FIELDS.names[Field::Time as usize][1..]);
        has(Field::Isin) && is_of_the_regulation && !is_headed(&["symbol"])
    };
    let is_of_phases = has(Field::Time)
        && has(Field::Phase)
        && !OF_ORDERS.into_iter().any(has)
        && (has(Field::Book) || is_headed(&["49"]) || by_isin());
    is_of_phases.then_some(mapping)
}

/// The mapping without the column of phases, if that is in a table of its own.
fn for_orders(header: &Header, shared: &Mapping) -> Mapping {
    let mut mapping = shared.clone();
    let may_be_misspelt = header.names.iter().any(|heading| folded(heading).contains("phase"));
    if !may_be_misspelt && !FIELDS.has(header, shared, Field::Phase.key()) {
        mapping.columns.remove(Field::Phase.key());
    }
    mapping
}

fn unread(header: &Header, columns: &Columns, mapping: &Mapping) -> Vec<usize> {
    let is_unread = |&column: &usize| {
        !header.names[column].is_empty()
            && !columns.contains(&Some(column))
            && !header.is_ignored(column, mapping)
    };
    (0..header.names.len()).filter(is_unread).collect()
}

/// Warns of a title or a heading that names another zone than UTC, or a unit.
pub(super) fn note_titles(header: &Header, columns: &Columns, reading: &mut AnyReading<'_>) {
    if let Some((zone, text)) = zone_of(header, &[columns[Field::Time as usize]])
        && zone != Zone::utc()
        && reading.options.mapping.zone.is_none()
    {
        reading.notes.push(format!(
            "times with no offset are read as UTC, though the table says {}; `mapping` gives \
             another timezone",
            quoted(text)
        ));
    }
    for (_, title) in header.titles.iter().filter(|(_, title)| names_a_unit(title)) {
        reading.notes.push(format!("the unit in the title {} is not applied", quoted(title)));
    }
}

/// Names in a note the columns that are neither read nor ignored by the mapping, and returns them.
pub(super) fn note_unread(
    header: &Header,
    columns: &Columns,
    reading: &mut AnyReading<'_>,
) -> Vec<usize> {
    let unread = unread(header, columns, &reading.options.mapping);
    if !unread.is_empty() {
        let headings: Vec<_> = unread.iter().map(|&column| quoted(&header.names[column])).collect();
        reading.notes.push(format!("columns not read: {}", headings.join(", ")));
    }
    unread
}
