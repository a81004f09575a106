//! An Arrow table whose rows are numbered without regard to its batches.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;

use super::decode::{column_type, decode, spell_uuids};
use crate::typed::{CHUNK_ROWS, Cell, Cells, Chunk, Chunks, ColumnType, runs};

/// The extension type of a column of UUIDs.
pub(crate) const UUID: &str = "arrow.uuid";

/// A table in memory, such as a data frame. A clone shares its data.
#[derive(Clone)]
pub struct ArrowTable {
    schema: SchemaRef,
    batches: Arc<[RecordBatch]>,
    /// How many rows there are up to the end of each batch.
    ends: Arc<[usize]>,
}

impl ArrowTable {
    /// The table of these batches. One that does not fit the schema is an error when it is read.
    pub fn new(schema: SchemaRef, mut batches: Vec<RecordBatch>) -> Self {
        batches.retain(|batch| batch.num_rows() > 0);
        let mut ends = Vec::new();
        let mut rows = 0usize;
        for batch in &batches {
            rows = rows.saturating_add(batch.num_rows());
            ends.push(rows);
        }
        Self { schema, batches: batches.into(), ends: ends.into() }
    }

    /// What reading the table adds to [`Meter::bytes`](crate::Meter::bytes): eight for each cell.
    pub fn nominal_bytes(&self) -> u64 {
        self.nominal_bytes_of(self.rows())
    }

    pub(super) fn nominal_bytes_of(&self, rows: usize) -> u64 {
        (rows as u64).saturating_mul(8 * self.schema.fields().len() as u64)
    }

    pub(super) fn rows(&self) -> usize {
        self.ends.last().copied().unwrap_or(0)
    }

    pub(crate) fn headings(&self) -> impl Iterator<Item = &str> {
        self.schema.fields().iter().map(|field| field.name().as_str())
    }

    pub(crate) fn types(&self) -> Vec<ColumnType> {
        self.schema.fields().iter().map(|field| column_type(field.data_type())).collect()
    }

    /// The first row, from 0, of the first batch whose columns are not those of the schema.
    pub(super) fn first_misfit(&self) -> Option<usize> {
        let fits = |batch: &RecordBatch| {
            let types = batch.columns().iter().map(|array| array.data_type());
            types.eq(self.schema.fields().iter().map(|field| field.data_type()))
        };
        let misfit = self.batches.iter().position(|batch| !fits(batch))?;
        Some(self.ends[misfit] - self.batches[misfit].num_rows())
    }

    /// Its rows, in chunks.
    pub(crate) fn chunks(&self) -> Chunks<'_> {
        let chunk = move |rows| Ok(Chunk { cells: Box::new(self.clone()), rows });
        Box::new(runs(0..self.rows(), CHUNK_ROWS).map(chunk))
    }
}

impl Cells for ArrowTable {
    fn load<'a>(&'a self, column: usize, rows: Range<usize>, cells: &mut Vec<Cell<'a>>) {
        cells.clear();
        let holds_uuids = self.schema.field(column).extension_type_name() == Some(UUID);
        let mut next = rows.start;
        let mut batch = self.ends.partition_point(|&end| end <= next);
        while next < rows.end {
            let first = self.ends[batch] - self.batches[batch].num_rows();
            let end = rows.end.min(self.ends[batch]);
            let indexes: Vec<_> = (next - first..end - first).collect();
            let array = self.batches[batch].column(column);
            decode(array, &indexes, cells);
            if holds_uuids {
                spell_uuids(array, &indexes, &mut cells[next - rows.start..]);
            }
            next = end;
            batch += 1;
        }
    }
}

impl fmt::Debug for ArrowTable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let headings: Vec<_> = self.headings().collect();
        f.debug_struct("ArrowTable")
            .field("columns", &headings)
            .field("rows", &self.rows())
            .finish()
    }
}
