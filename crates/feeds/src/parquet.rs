//! Parquet files, which are read by type as Arrow tables are.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use arrow_array::RecordBatch;
use arrow_schema::{DataType, Field, Schema, SchemaRef};
use firmquote_model::guarded;
use firmquote_model::text::quoted;
use parquet::arrow::ARROW_SCHEMA_META_KEY;
use parquet::arrow::arrow_reader::{
    ArrowReaderMetadata, ArrowReaderOptions, ParquetRecordBatchReaderBuilder,
};
use parquet::basic::{LogicalType, Type};
use parquet::errors::ParquetError;
use parquet::file::metadata::ParquetMetaDataReader;
use tempfile::NamedTempFile;

use crate::arrow::{ArrowTable, UUID};
use crate::input::Input;
use crate::partitions::partitions_of;
use crate::reading::{AnyReading, Result};
use crate::table::folded;
use crate::typed::{CHUNK_ROWS, Cell, Cells, Chunk, Chunks, Class, ColumnType, TypedTable};

type Partitions = Vec<(String, String)>;

/// Reads the file, and returns the columns that it took from the names of its folders.
pub(crate) fn read(input: &mut Input, reading: &mut AnyReading<'_>) -> Result<Partitions> {
    let mut copy =
        NamedTempFile::with_prefix("firmquote-").map_err(|error| reading.error(error))?;
    io::copy(input, &mut copy).map_err(|error| reading.error(error))?;
    let load = || ArrowReaderMetadata::load(copy.as_file(), ArrowReaderOptions::new());
    let metadata = checked(load).map_err(|error| reading.error(error))?;
    let schema = schema_of(&metadata, reading);

    let mut partitions = reading.origin.path().map(partitions_of).unwrap_or_default();
    partitions
        .retain(|(name, _)| schema.fields().iter().all(|it| folded(it.name()) != folded(name)));
    let empty = ArrowTable::new(schema.clone(), Vec::new());
    let headings = empty.headings().chain(partitions.iter().map(|(name, _)| name.as_str()));
    let mut types = empty.types();
    for column in types.iter_mut().filter(|column| column.class == Class::Boolean) {
        // A mapping may give `true` and `false` a meaning.
        column.class = Class::Text;
    }
    let text = || ColumnType {
        class: Class::Text,
        name: String::new(),
        zone: None,
        holds_fractions: false,
    };
    types.extend(partitions.iter().map(|_| text()));

    let table = TypedTable {
        header: TypedTable::header_of(headings, reading.options),
        types,
        first_line: 2,
        chunks: &|| chunks(&copy, &metadata, &schema, &partitions),
        is_hashed: false,
    };
    table.read(&mut |_, _| Ok(()), reading)?;
    Ok(partitions)
}

/// Whether a file is a whole Parquet file with no row, as Spark leaves some among the parts.
pub fn has_no_rows(path: &Path) -> bool {
    // Opening a pipe would take its bytes.
    let load = || ParquetMetaDataReader::new().parse_and_finish(&File::open(path)?);
    path.is_file()
        && checked(load).is_ok_and(|it| it.row_groups().iter().all(|it| it.num_rows() == 0))
}

/// Runs a step of the Parquet library, which may panic on a damaged file.
fn checked<T>(step: impl FnOnce() -> std::result::Result<T, ParquetError>) -> io::Result<T> {
    let cause = match guarded(step) {
        Ok(Ok(done)) => return Ok(done),
        Ok(Err(error)) => error.to_string(),
        Err(panic) => panic.to_string(),
    };
    let is_unsupported =
        ["NYI", "not supported", "Disabled feature"].iter().any(|it| cause.contains(it));
    Err(io::Error::other(match is_unsupported {
        true => format!("this Parquet file uses a feature that is not read: {cause}"),
        false => format!("not a whole Parquet file: {cause}"),
    }))
}

/// The file's columns, with its UUIDs marked and a zone for its INT96 times.
fn schema_of(metadata: &ArrowReaderMetadata, reading: &mut AnyReading<'_>) -> SchemaRef {
    let file = metadata.metadata().file_metadata();
    let mut keys = file.key_value_metadata().into_iter().flatten();
    let knows_zones = keys.any(|pair| pair.key == ARROW_SCHEMA_META_KEY);
    // Spark and Hive write INT96 in UTC, and Impala in local time. The type itself does not say.
    let is_local = knows_zones
        || reading.options.mapping.zone.is_some()
        || file.created_by().is_some_and(|writer| writer.contains("impala"));
    let mut fields = Vec::new();
    for (field, column) in metadata.schema().fields().iter().zip(file.schema().get_fields()) {
        let mut field = Field::clone(field);
        if column.get_basic_info().logical_type_ref() == Some(&LogicalType::Uuid) {
            field.metadata_mut().insert("ARROW:extension:name".to_owned(), UUID.to_owned());
        }
        if column.is_primitive()
            && column.get_physical_type() == Type::INT96
            && let DataType::Timestamp(unit, None) = *field.data_type()
        {
            if reading.options.mapping.zone.is_none() {
                let zone = if is_local { reading.zone.name() } else { "UTC" };
                reading.notes.push(format!(
                    "{} has INT96 times, which name no zone, and is read as {zone}; a timezone in `mapping` overrides that",
                    quoted(field.name())
                ));
            }
            field.set_data_type(DataType::Timestamp(unit, (!is_local).then(|| "UTC".into())));
        }
        fields.push(field);
    }
    Arc::new(Schema::new(fields))
}

fn chunks<'a>(
    file: &NamedTempFile,
    metadata: &ArrowReaderMetadata,
    schema: &'a SchemaRef,
    partitions: &'a Partitions,
) -> Chunks<'a> {
    let open = || {
        let builder =
            ParquetRecordBatchReaderBuilder::new_with_metadata(file.reopen()?, metadata.clone());
        builder.with_batch_size(CHUNK_ROWS).build()
    };
    let mut batches = match checked(open) {
        Ok(batches) => Some(batches),
        Err(error) => return Box::new(std::iter::once(Err(error))),
    };
    Box::new(std::iter::from_fn(move || {
        let reader = batches.as_mut()?;
        let batch = checked(|| Ok(reader.next().transpose()?)).transpose()?;
        if batch.is_err() {
            batches = None;
        }
        Some(batch.map(|batch| Chunk {
            rows: 0..batch.num_rows(),
            cells: Box::new(Batch::new(batch, schema, partitions)),
        }))
    }))
}

/// Some rows of the file, with the columns that its folders give.
struct Batch<'a> {
    table: ArrowTable,
    schema: &'a Schema,
    partitions: &'a Partitions,
}

impl<'a> Batch<'a> {
    fn new(batch: RecordBatch, schema: &'a SchemaRef, partitions: &'a Partitions) -> Self {
        Self { table: ArrowTable::new(schema.clone(), vec![batch]), schema, partitions }
    }
}

impl Cells for Batch<'_> {
    fn load<'a>(&'a self, column: usize, rows: Range<usize>, cells: &mut Vec<Cell<'a>>) {
        let Some(field) = self.schema.fields().get(column) else {
            let (_, value) = &self.partitions[column - self.schema.fields().len()];
            *cells = vec![Cell::from_text(value); rows.len()];
            return;
        };
        self.table.load(column, rows, cells);
        match field.data_type() {
            DataType::Float64 => cells.iter_mut().for_each(Cell::drop_noise),
            // The library gives INT96 times no zone.
            DataType::Timestamp(_, Some(_)) => {
                for cell in cells {
                    if let Cell::Local(ns) = *cell {
                        *cell = Cell::Instant(ns);
                    }
                }
            }
            _ => {}
        }
    }
}
