//! Where a job's rows go: to a program as values, or into a table as cells.

use std::io::{self, Write};

use firmquote_model::Zone;
use firmquote_report::columns::{Field, names};
use firmquote_report::{Cell, Format, Frame, Style, Table};

use super::error::Result;

/// Takes one table: its columns, and then its rows.
pub(crate) trait TableSink {
    fn begin(&mut self, fields: &[Field], zone: &Zone);
    fn row(&mut self, cells: &[Cell<'_>]) -> io::Result<()>;
}

/// What a job gives its rows to. Only the form that is wanted is ever made.
pub(crate) enum Output<'a, Row> {
    Values(&'a mut dyn FnMut(Row) -> Result<()>),
    Cells(&'a mut dyn TableSink),
}

impl<Row> Output<'_, Row> {
    /// Comes before the first row. Times are shown in `zone`.
    pub(crate) fn begin(&mut self, fields: &[Field], zone: &Zone) {
        if let Self::Cells(table) = self {
            table.begin(fields, zone);
        }
    }

    pub(crate) fn row<'c, Cells: AsRef<[Cell<'c>]>>(
        &mut self,
        value: impl FnOnce() -> Row,
        cells: impl FnOnce() -> Cells,
    ) -> Result<()> {
        match self {
            Self::Values(take) => take(value()),
            Self::Cells(table) => Ok(table.row(cells().as_ref())?),
        }
    }
}

/// A table as text.
pub(crate) struct TextTable<W: Write> {
    /// It moves into the table once the columns are known.
    out: Option<W>,
    format: Format,
    on_terminal: bool,
    table: Option<Table<W>>,
}

impl<W: Write> TextTable<W> {
    pub(crate) fn new(out: W, format: Format, on_terminal: bool) -> Self {
        Self { out: Some(out), format, on_terminal, table: None }
    }

    pub(crate) fn finish(self) -> io::Result<()> {
        self.table.map_or(Ok(()), Table::finish)
    }
}

impl<W: Write> TableSink for TextTable<W> {
    fn begin(&mut self, fields: &[Field], zone: &Zone) {
        let style =
            Style { format: self.format, zone: zone.clone(), on_terminal: self.on_terminal };
        self.table = self.out.take().map(|out| Table::new(out, &names(fields), style));
    }

    fn row(&mut self, cells: &[Cell<'_>]) -> io::Result<()> {
        self.table.as_mut().map_or(Ok(()), |table| table.row(cells))
    }
}

/// A table as typed columns, cut into frames of at most so many rows.
pub(crate) struct Frames {
    most_rows: usize,
    fields: Vec<Field>,
    pub(crate) zone: Zone,
    /// Once the table has begun there is at least one.
    pub(crate) frames: Vec<Frame>,
    rows: usize,
}

impl Frames {
    pub(crate) fn new(most_rows: usize) -> Self {
        Self { most_rows, fields: Vec::new(), zone: Zone::utc(), frames: Vec::new(), rows: 0 }
    }
}

impl TableSink for Frames {
    fn begin(&mut self, fields: &[Field], zone: &Zone) {
        self.fields = fields.to_vec();
        self.zone = zone.clone();
        self.frames.push(Frame::of(fields));
    }

    fn row(&mut self, cells: &[Cell<'_>]) -> io::Result<()> {
        let frame = self.rows / self.most_rows;
        if frame == self.frames.len() {
            self.frames.push(Frame::of(&self.fields));
        }
        self.rows += 1;
        self.frames[frame].row(cells)
    }
}
