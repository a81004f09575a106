//! One result, written as CSV and as Parquet.

use std::fs::File;
use std::io;
use std::path::Path;

use firmquote_model::Zone;
use firmquote_model::text::printable;
use firmquote_report::columns::{Field, names};
use firmquote_report::{Cell, Format, Style, Table};

use crate::parquet::Parquet;

pub(crate) struct Tables {
    csv: Table<File>,
    parquet: Parquet,
}

impl Tables {
    /// Begins the two files, whose names are `stem` with an extension.
    pub(crate) fn new(stem: &Path, fields: &[Field], zone: &Zone) -> io::Result<Self> {
        let create = |extension| File::create(stem.with_extension(extension));
        let style = Style { format: Format::Csv, zone: zone.clone(), on_terminal: false };
        Ok(Self {
            csv: Table::new(create("csv")?, &names(fields), style),
            parquet: Parquet::new(create("parquet")?, fields)?,
        })
    }

    pub(crate) fn row(&mut self, cells: &[Cell<'_>]) -> io::Result<()> {
        self.parquet.row(cells)?;
        self.csv.row(&cells.iter().map(inert).collect::<Vec<_>>())
    }

    pub(crate) fn finish(self) -> io::Result<()> {
        self.parquet.finish().and_then(|()| self.csv.finish())
    }
}

/// A spreadsheet would run text that begins like a formula, so that gets an apostrophe. So does
/// such text after a semicolon, where the spreadsheets of many countries begin a new cell.
fn inert<'a>(cell: &'a Cell<'_>) -> Cell<'a> {
    let Cell::Text(text) = cell else { return cell.clone() };
    let text = printable(text);
    let acts = |piece: &str| piece.trim_start_matches([' ', '"']).starts_with(['=', '+', '-', '@']);
    if !text.split(';').any(acts) {
        return Cell::Text(text);
    }
    let pieces =
        text.split(';').map(|piece| format!("{}{piece}", if acts(piece) { "'" } else { "" }));
    pieces.collect::<Vec<_>>().join(";").into()
}
