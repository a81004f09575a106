//! A typed table in the RTS 24 or Databento layout, written out as CSV for that layout's reader.

use std::io;

use firmquote_model::Expected;

use super::fingerprint::RunHasher;
use super::{BLOCK_ROWS, Cell, Chunk, Class, Progress, TypedTable, runs};
use crate::reading::{AnyReading, Result};
use crate::table::Transcript;
use crate::table::remarks::is_total;
use crate::{databento, layouts, mifid};

pub(super) fn read(
    table: &TypedTable<'_>,
    progress: &mut Progress<'_>,
    reading: &mut AnyReading<'_>,
) -> Result<()> {
    let is_read = columns_read(table, reading)?;
    let mut transcript = begin(table, reading).map_err(|error| reading.error(error))?;
    let mut hasher = RunHasher::default();
    hasher.add_bytes(table.header.names.join("\n").as_bytes());
    let columns = 0..table.header.names.len();
    let fractional: Vec<_> =
        columns.clone().filter(|&at| table.types[at].holds_fractions).collect();
    // A whole float is hashed as an integer is, but as a price it means something else.
    for number in &fractional {
        hasher.add_bytes(&(*number as u64).to_le_bytes());
    }
    let mut line = table.first_line;
    for chunk in (table.chunks)() {
        let chunk = chunk.map_err(|error| reading.error(error))?;
        let mut block = vec![Vec::new(); columns.len()];
        for rows in runs(chunk.rows.clone(), BLOCK_ROWS) {
            for (column, cells) in block.iter_mut().enumerate() {
                chunk.cells.load(column, rows.clone(), cells);
                if table.is_hashed {
                    hasher.add_cells(cells);
                }
            }
            progress(rows.len(), hasher.finish_run()).map_err(|error| reading.error(error))?;
            for (index, row) in rows.enumerate() {
                for (column, cells) in block.iter().enumerate() {
                    let cell = &cells[index];
                    if let Err(expected) = check(cell)
                        && is_read[column]
                        && !is_remark(&chunk, row, columns.len())
                    {
                        let fault =
                            table.header.fault(Some(column), &cell.shown(), expected.into());
                        return Err(reading.error_at(line, fault.message));
                    }
                    transcript
                        .seek(line - 1, column)
                        .and_then(|()| write(&mut transcript, cell))
                        .map_err(|error| reading.error(error))?;
                }
                line += 1;
            }
        }
    }
    transcript.read(reading, |text, reading| layouts::read_typed(text, &fractional, reading))
}

fn is_remark(chunk: &Chunk<'_>, row: usize, columns: usize) -> bool {
    chunk.cells.is_remark(row) || is_total(&chunk.spelled_row(row, columns), columns)
}

/// Whether each column is read, once the types of those that are have been checked.
fn columns_read(table: &TypedTable<'_>, reading: &AnyReading<'_>) -> Result<Vec<bool>> {
    let header = &table.header;
    let numbers = if databento::score(header) > 0 {
        databento::columns(header).to_vec()
    } else {
        mifid::columns(header, table.header_line(), reading)?.to_vec()
    };
    let is_read: Vec<_> = (0..header.names.len()).map(|at| numbers.contains(&Some(at))).collect();
    let is_unreadable = |&at: &usize| is_read[at] && table.types[at].class == Class::Unsupported;
    match (0..is_read.len()).find(is_unreadable) {
        Some(column) => Err(table.wrong_type(column, "text, numbers, times or dates", reading)),
        None => Ok(is_read),
    }
}

/// A transcript that holds the titles and the header, if the table has one.
fn begin(table: &TypedTable<'_>, reading: &AnyReading<'_>) -> io::Result<Transcript> {
    let mut transcript = Transcript::new(reading.options)?;
    for (line, title) in table.header.titles.iter().filter(|_| !table.header.is_numbered) {
        transcript.seek(line - 1, 0)?;
        transcript.text(title)?;
    }
    for (column, name) in
        table.header.names.iter().enumerate().filter(|_| !table.header.is_numbered)
    {
        transcript.seek(table.header_line() - 1, column)?;
        transcript.text(name)?;
    }
    Ok(transcript)
}

/// Refuses a cell with no value, and a float that is infinite or may have lost digits. The spelling
/// of either would pass for a name.
fn check(cell: &Cell<'_>) -> std::result::Result<(), Expected> {
    match *cell {
        Cell::Float64(value) if value.abs() > 1e15 => {
            Err(Expected("a float up to 10^15, beyond which it may drop digits"))
        }
        Cell::Float32(value) if value.abs() > 16_777_216.0 => {
            Err(Expected("a 32-bit float up to 2^24, beyond which it drops digits"))
        }
        Cell::Unknown(_) => cell.text().map(drop),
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
