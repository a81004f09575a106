//! Writing rows as a table, as CSV or as JSON, in bounded memory.

use std::io::{self, Write};

use firmquote_model::text::printable;
use firmquote_model::{Date, MINUTE_NS, SECOND_NS, Timestamp, Zone};
use rust_decimal::Decimal;

use crate::layout::Layout;
use crate::{Cell, Column};

/// Output is held back until there is this much, so that most failures print no partial result.
const HELD_BYTES: usize = 4 << 20;
/// A table for people is lined up a page of this many rows at a time.
const PAGE_ROWS: usize = 10_000;

/// How results are printed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Format {
    /// Lined up, for people.
    #[default]
    Table,
    /// A header and one line a row.
    Csv,
    /// One array of objects.
    Json,
}

/// A format, and what it needs to know.
#[derive(Clone, Debug)]
pub struct Style {
    /// The format.
    pub format: Format,
    /// The zone in which times are printed.
    pub zone: Zone,
    /// Whether the output is a terminal, on which even CSV and JSON must hold no control character.
    pub on_terminal: bool,
}

/// A result being written.
pub struct Table<W: Write> {
    out: W,
    columns: Vec<Column>,
    style: Style,
    layout: Layout,
    bytes: Vec<u8>,
    rows: u64,
    /// JSON is one object a line, in no array.
    is_a_stream: bool,
    /// The start of the minute of the last time printed, and its text.
    minute: (Timestamp, Vec<u8>),
    /// The last date printed, and its text.
    date: (Option<Date>, String),
}

impl<W: Write> Table<W> {
    /// Begins a result with these columns.
    pub fn new(out: W, columns: &[Column], style: Style) -> Self {
        let bytes = match style.format {
            Format::Table => Vec::new(),
            Format::Csv => (columns.join(",") + "\n").into_bytes(),
            Format::Json => b"[".to_vec(),
        };
        let layout = Layout::new(columns, &style.zone);
        Self {
            out,
            columns: columns.to_vec(),
            style,
            layout,
            bytes,
            rows: 0,
            is_a_stream: false,
            minute: (Timestamp(1), Vec::new()),
            date: Default::default(),
        }
    }

    /// Begins a result with no end, as CSV or as JSON lines.
    pub fn stream(out: W, columns: &[Column], style: Style) -> Self {
        let mut table = Self { is_a_stream: true, ..Self::new(out, columns, style) };
        if table.style.format == Format::Json {
            table.bytes.clear();
        }
        table
    }

    /// Writes out the rows so far.
    pub fn flush(&mut self) -> io::Result<()> {
        self.out.write_all(&self.bytes)?;
        self.bytes.clear();
        self.out.flush()
    }

    /// Adds a row, which has a cell for each column.
    pub fn row(&mut self, cells: &[Cell<'_>]) -> io::Result<()> {
        debug_assert_eq!(cells.len(), self.columns.len());
        match self.style.format {
            Format::Table => {
                if self.layout.len() == PAGE_ROWS {
                    self.layout.write(&mut self.bytes)?;
                }
                self.layout.row(cells);
            }
            Format::Csv => self.csv_row(cells)?,
            Format::Json => self.json_row(cells)?,
        }
        self.rows += 1;
        if self.bytes.len() >= HELD_BYTES {
            self.flush()?;
        }
        Ok(())
    }

    /// Ends the result.
    pub fn finish(mut self) -> io::Result<()> {
        match self.style.format {
            Format::Table => self.layout.write(&mut self.bytes)?,
            Format::Csv => {}
            Format::Json if self.is_a_stream => {}
            Format::Json => self.bytes.extend(if self.rows == 0 { &b"]\n"[..] } else { b"\n]\n" }),
        }
        self.flush()
    }

    fn csv_row(&mut self, cells: &[Cell<'_>]) -> io::Result<()> {
        for cell in cells {
            match cell {
                Cell::Text(text) if self.style.on_terminal => {
                    csv_text(&mut self.bytes, &printable(text))
                }
                Cell::Text(text) => csv_text(&mut self.bytes, text),
                _ => self.plain(cell)?,
            }
            self.bytes.push(b',');
        }
        self.bytes.pop();
        self.bytes.push(b'\n');
        Ok(())
    }

    fn json_row(&mut self, cells: &[Cell<'_>]) -> io::Result<()> {
        self.bytes.extend(match self.rows {
            _ if self.is_a_stream => &b"{"[..],
            0 => b"\n{",
            _ => b",\n{",
        });
        for (at, cell) in cells.iter().enumerate() {
            write!(self.bytes, "\"{}\":", self.columns[at])?;
            match cell {
                Cell::Empty => self.bytes.extend(b"null"),
                Cell::Text(text) if self.style.on_terminal => {
                    serde_json::to_writer(&mut self.bytes, &printable(text))?
                }
                Cell::Text(text) => serde_json::to_writer(&mut self.bytes, text)?,
                Cell::Count(_) | Cell::Duration(_) => self.plain(cell)?,
                _ => {
                    self.bytes.push(b'"');
                    self.plain(cell)?;
                    self.bytes.push(b'"');
                }
            }
            self.bytes.push(b',');
        }
        self.bytes.pop();
        self.bytes.extend(if self.is_a_stream { &b"}\n"[..] } else { b"}" });
        Ok(())
    }

    /// Writes a value that needs no escaping.
    #[inline(always)]
    fn plain(&mut self, cell: &Cell<'_>) -> io::Result<()> {
        match *cell {
            Cell::Empty | Cell::Text(_) => Ok(()),
            Cell::Count(number) | Cell::Duration(number) => {
                self.bytes.write_all(digits(&mut itoa::Buffer::new(), number))
            }
            Cell::Decimal(number) => {
                self.decimal(number);
                Ok(())
            }
            Cell::Price(price) => write!(self.bytes, "{price}"),
            Cell::Date(date) => {
                if self.date.0 != Some(date) {
                    self.date = (Some(date), date.to_string());
                }
                self.bytes.write_all(self.date.1.as_bytes())
            }
            Cell::Time(time) => {
                self.time(time);
                Ok(())
            }
        }
    }

    /// As `Display` would, but several times as fast: a sweep prints little else.
    fn decimal(&mut self, number: Decimal) {
        let mut buffer = itoa::Buffer::new();
        let scale = number.scale() as usize;
        let digits = digits(&mut buffer, number.mantissa().unsigned_abs());
        self.bytes.extend((number.mantissa() < 0).then_some(b'-'));
        let (whole, fraction) = digits.split_at(digits.len().saturating_sub(scale));
        self.bytes.extend_from_slice(if whole.is_empty() { b"0" } else { whole });
        if scale > 0 {
            self.bytes.push(b'.');
            self.bytes.extend(std::iter::repeat_n(b'0', scale - fraction.len()));
            self.bytes.extend_from_slice(fraction);
        }
    }

    /// Only the seconds differ within a minute, and an export prints millions of times.
    fn time(&mut self, time: Timestamp) {
        const SECONDS_AT: usize = "2023-03-01T10:00:".len();
        let within_ns = time.0.rem_euclid(MINUTE_NS);
        let minute = time + -within_ns;
        if self.minute.0 != minute {
            self.minute = (minute, self.style.zone.rfc3339(minute).into_bytes());
        }
        let text = &mut self.minute.1[SECONDS_AT..];
        // A leading 1 keeps the zeros in front.
        let mut digits = itoa::Buffer::new();
        let digits = digits.format(100 * SECOND_NS + within_ns).as_bytes();
        text[..2].copy_from_slice(&digits[1..3]);
        text[3..12].copy_from_slice(&digits[3..]);
        self.bytes.extend_from_slice(&self.minute.1);
    }
}

/// Nearly every number fits 64 bits, which print several times as fast.
#[inline(always)]
fn digits(buffer: &mut itoa::Buffer, number: u128) -> &[u8] {
    match u64::try_from(number) {
        Ok(small) => buffer.format(small).as_bytes(),
        Err(_) => buffer.format(number).as_bytes(),
    }
}

fn csv_text(out: &mut Vec<u8>, text: &str) {
    if text.bytes().any(|byte| matches!(byte, b',' | b'"' | b'\n' | b'\r')) {
        out.extend(format!("\"{}\"", text.replace('"', "\"\"")).as_bytes());
    } else {
        out.extend_from_slice(text.as_bytes());
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cells;

    fn printed(format: Format, on_terminal: bool) -> String {
        let mut out = Vec::new();
        let style = Style { format, zone: "Europe/Bucharest".parse().unwrap(), on_terminal };
        let mut table = Table::new(&mut out, &["name", "at", "gap_ns", "none"], style);
        let at = Timestamp(1_677_657_605_000_000_007);
        table.row(&cells!["a,\"b\"\x1b", at, Cell::ns(1_500u64), Cell::Empty]).unwrap();
        table.finish().unwrap();
        String::from_utf8(out).unwrap()
    }

    #[test]
    fn each_format_keeps_text_as_text() {
        let at = "2023-03-01T10:00:05.000000007+02:00";
        assert_eq!(
            printed(Format::Csv, false),
            format!("name,at,gap_ns,none\n\"a,\"\"b\"\"\x1b\",{at},1500,\n")
        );
        assert_eq!(
            printed(Format::Json, false),
            format!(
                "[\n{{\"name\":\"a,\\\"b\\\"\\u001b\",\"at\":\"{at}\",\"gap_ns\":1500,\"none\":null}}\n]\n"
            )
        );
        assert!(
            printed(Format::Table, false).ends_with(&format!("a,\"b\"\\u{{1b}}  {at}  1.5µs\n"))
        );
        assert!(!printed(Format::Csv, true).contains('\x1b'));
    }
}
