//! Choosing a table's reader by its header.

use crate::reading::{AnyReading, Result};
use crate::table::{Header, Sample, Table, Text};
use crate::{Options, canonical, databento, mifid};

/// A header with fewer known columns than this is more likely a title or a note.
pub(crate) const LEAST_SCORE: usize = 4;

/// How much a row looks like the header of any layout.
pub(crate) fn score(header: &Header, options: &Options) -> usize {
    canonical::score(header, options)
        .max(mifid::score(header, options))
        .max(databento::score(header))
}

pub(crate) fn is_canonical(header: &Header, options: &Options) -> bool {
    databento::score(header) == 0
        && mifid::score(header, options) <= canonical::score(header, options)
}

pub(crate) fn read(text: Text<'_>, reading: &mut AnyReading<'_>) -> Result<()> {
    read_typed(text, &[], reading)
}

/// Reads text that was made from typed cells. The columns in `fractional`, counted from 0, have a
/// type that holds fractions, so a whole number in one is no count of smaller units.
pub(crate) fn read_typed(
    text: Text<'_>,
    fractional: &[usize],
    reading: &mut AnyReading<'_>,
) -> Result<()> {
    let options = reading.options;
    let advise = |error, sample: &Sample| canonical::with_draft(error, sample, options);
    let table = Table::open(text, reading, |header| score(header, options), advise)?;
    if is_canonical(&table.header, options) {
        canonical::read(table, reading)
    } else if databento::score(&table.header) > 0 {
        reading.layout = Some("databento");
        databento::read_table(table, fractional, reading)
    } else {
        reading.layout = Some("rts24");
        mifid::read_table(table, reading)
    }
}
