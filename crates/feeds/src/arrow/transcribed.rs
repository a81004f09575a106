//! An Arrow table in the RTS 24 or Databento layout, written out as CSV for that layout's reader.

use std::io;

use firmquote_model::Expected;

use super::cell::Cell;
use super::decode::Class;
use super::{ArrowFeed, BLOCK_ROWS, HEADER_LINE, TableHasher, digest, line_of, runs};
use crate::reading::{AnyReading, Result};
use crate::table::{Header, Transcript};
use crate::{databento, layouts, mifid};

/// A column that the layout's reader reads. The others are written empty.
struct Column<'a> {
    number: usize,
    /// It holds Databento's prices as floats or decimals.
    is_decimal_price: bool,
    /// Its cells in the current block of rows.
    cells: Vec<Cell<'a>>,
}

pub(super) fn read(
    feed: &ArrowFeed,
    header: &Header,
    hasher: &mut TableHasher,
    reading: &mut AnyReading<'_>,
) -> Result<()> {
    let mut columns = columns_read(feed, header, reading)?;
    let mut transcript = begin(header, reading).map_err(|error| reading.error(error))?;
    let mut encoded = header.names.join("\n").into_bytes();
    for rows in runs(0..feed.table.rows(), BLOCK_ROWS) {
        feed.advance(rows.len(), reading)?;
        for column in &mut columns {
            feed.table.load(column.number, rows.clone(), &mut column.cells);
            for cell in &column.cells {
                cell.encode(&mut encoded);
            }
        }
        hasher.add(digest(&encoded));
        encoded.clear();
        for (index, row) in rows.enumerate() {
            for column in &columns {
                let cell = &column.cells[index];
                if let Err(expected) = check(cell) {
                    let fault = header.fault(Some(column.number), &cell.shown(), expected.into());
                    return Err(reading.error_at(line_of(row), fault.message));
                }
                transcript
                    .seek(row as u64 + 1, column.number)
                    .and_then(|()| write(&mut transcript, cell, column))
                    .map_err(|error| reading.error(error))?;
            }
        }
    }
    transcript.read(reading, |text, reading| layouts::read(text, reading))
}

/// The columns that are read, from left to right, once their types have been checked.
fn columns_read<'a>(
    feed: &ArrowFeed,
    header: &Header,
    reading: &AnyReading<'_>,
) -> Result<Vec<Column<'a>>> {
    if reading.options.mapping.has_no_header {
        let message = "a table in memory in the RTS 24 layout is read by the names of its columns: remove header = false from the mapping";
        return Err(reading.error(message));
    }
    let is_databento = databento::score(header) > 0;
    let numbers = if is_databento {
        databento::columns(header).to_vec()
    } else {
        mifid::columns(header, HEADER_LINE, reading)?.to_vec()
    };
    let price = header.find(&["price"]).ok().flatten().filter(|_| is_databento);
    let mut columns = Vec::new();
    for number in (0..header.names.len()).filter(|&number| numbers.contains(&Some(number))) {
        let class = Class::of(feed.table.data_type(number));
        if class == Class::Unsupported {
            return Err(feed.wrong_type(header, number, "text, numbers, times or dates", reading));
        }
        let is_decimal_price = price == Some(number) && class == Class::Fraction;
        columns.push(Column { number, is_decimal_price, cells: Vec::new() });
    }
    Ok(columns)
}

/// A transcript that holds the header.
fn begin(header: &Header, reading: &AnyReading<'_>) -> io::Result<Transcript> {
    let mut transcript = Transcript::new(reading.options)?;
    for (column, name) in header.names.iter().enumerate() {
        transcript.seek(0, column)?;
        transcript.text(name)?;
    }
    Ok(transcript)
}

/// Refuses an infinity, whose spelling would pass for a name.
fn check(cell: &Cell<'_>) -> std::result::Result<(), Expected> {
    let is_infinite = match *cell {
        Cell::Float64(value) => value.is_infinite(),
        Cell::Float32(value) => value.is_infinite(),
        _ => false,
    };
    if is_infinite { Err(Expected("a finite number")) } else { Ok(()) }
}

fn write(transcript: &mut Transcript, cell: &Cell<'_>, column: &Column<'_>) -> io::Result<()> {
    match *cell {
        Cell::Empty => Ok(()),
        Cell::Text(text) => transcript.text(text),
        Cell::Float64(value) => transcript.float(value),
        // Digits may have been lost. The readers of ids and times refuse this spelling.
        Cell::Float32(value) if value.abs() > 16_777_216.0 => {
            let spelled = format!("{value:E}");
            let (mantissa, exponent) = spelled.split_once('E').unwrap_or_default();
            transcript.text(&format!("{mantissa}E+{exponent:0>2}"))
        }
        Cell::Integer(_) | Cell::Float32(_) | Cell::Decimal { .. } | Cell::WideDecimal(_) => {
            let mut spelled = cell.spelled();
            // With no point, Databento's reader takes a price for a count of billionths. A number
            // of seven digits or more may well be one.
            let is_short = spelled.trim_start_matches('-').len() < 7;
            if column.is_decimal_price && is_short && !spelled.contains('.') {
                spelled.push_str(".0");
            }
            transcript.number(&spelled)
        }
        _ => transcript.text(&cell.spelled()),
    }
}
