//! An Arrow table in the RTS 24 or Databento layout, written out as CSV for that layout's reader.

use std::io;

use arrow_schema::DataType;
use firmquote_model::Expected;

use super::cell::Cell;
use super::decode::Class;
use super::fingerprint::{RunHasher, TableHasher};
use super::{ArrowFeed, BLOCK_ROWS, HEADER_LINE, line_of, runs};
use crate::reading::{AnyReading, Result};
use crate::table::{Header, Transcript};
use crate::{databento, layouts, mifid};

/// A column that the layout's reader reads. The others are written empty.
struct Column<'a> {
    number: usize,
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
    let mut run_hasher = RunHasher::default();
    run_hasher.add_bytes(header.names.join("\n").as_bytes());
    let mut fractional: Vec<_> = columns.iter().map(|column| column.number).collect();
    fractional.retain(|&number| can_hold_fractions(feed.table.data_type(number)));
    // A whole float is hashed as an integer is, but as a price it means something else.
    for number in &fractional {
        run_hasher.add_bytes(&(*number as u64).to_le_bytes());
    }
    for rows in runs(0..feed.table.rows(), BLOCK_ROWS) {
        feed.advance(rows.len(), reading)?;
        for column in &mut columns {
            feed.table.load(column.number, rows.clone(), &mut column.cells);
            run_hasher.add_cells(&column.cells);
        }
        hasher.add(run_hasher.finish_run());
        for (index, row) in rows.enumerate() {
            for column in &columns {
                let cell = &column.cells[index];
                if let Err(expected) = check(cell) {
                    let fault = header.fault(Some(column.number), &cell.shown(), expected.into());
                    return Err(reading.error_at(line_of(row), fault.message));
                }
                transcript
                    .seek(row as u64 + 1, column.number)
                    .and_then(|()| write(&mut transcript, cell))
                    .map_err(|error| reading.error(error))?;
            }
        }
    }
    transcript.read(reading, |text, reading| layouts::read_typed(text, &fractional, reading))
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
    let numbers = if databento::score(header) > 0 {
        databento::columns(header).to_vec()
    } else {
        mifid::columns(header, HEADER_LINE, reading)?.to_vec()
    };
    let mut columns = Vec::new();
    for number in (0..header.names.len()).filter(|&number| numbers.contains(&Some(number))) {
        let class = Class::of(feed.table.data_type(number));
        if class == Class::Unsupported {
            return Err(feed.wrong_type(header, number, "text, numbers, times or dates", reading));
        }
        columns.push(Column { number, cells: Vec::new() });
    }
    Ok(columns)
}

/// Whether a type is a float, or a decimal with places.
fn can_hold_fractions(data_type: &DataType) -> bool {
    use DataType::*;
    match data_type {
        Float32 | Float64 => true,
        Decimal32(_, scale) | Decimal64(_, scale) | Decimal128(_, scale) | Decimal256(_, scale) => {
            *scale > 0
        }
        Dictionary(_, values) => can_hold_fractions(values),
        _ => false,
    }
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

/// Refuses a float that is infinite or may have lost digits, whose spelling would pass for a name.
fn check(cell: &Cell<'_>) -> std::result::Result<(), Expected> {
    match *cell {
        Cell::Float64(value) if value.abs() > 1e15 => {
            Err(Expected("a float up to 10^15, beyond which it may drop digits"))
        }
        Cell::Float32(value) if value.abs() > 16_777_216.0 => {
            Err(Expected("a 32-bit float up to 2^24, beyond which it drops digits"))
        }
        _ => Ok(()),
    }
}

fn write(transcript: &mut Transcript, cell: &Cell<'_>) -> io::Result<()> {
    match *cell {
        Cell::Empty => Ok(()),
        Cell::Text(text) => transcript.text(text),
        Cell::Float64(value) => transcript.float(value),
        Cell::Integer(_) | Cell::Float32(_) | Cell::Decimal { .. } | Cell::WideDecimal(_) => {
            transcript.number(&cell.spelled())
        }
        _ => transcript.text(&cell.spelled()),
    }
}
