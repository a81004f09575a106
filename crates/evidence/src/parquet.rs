//! Writing Parquet, a group of rows at a time.

use std::fs::File;
use std::io;
use std::sync::Arc;

use firmquote_report::columns::Field;
use firmquote_report::{Cell, Frame, Kind, Values};
use parquet::basic::Compression;
use parquet::data_type::{
    ByteArray, ByteArrayType, DataType, FixedLenByteArrayType, Int32Type, Int64Type,
};
use parquet::errors::Result;
use parquet::file::properties::WriterProperties;
use parquet::file::writer::{SerializedColumnWriter, SerializedFileWriter};
use parquet::schema::parser::parse_message_type;

const GROUP_ROWS: usize = 65_536;

pub(crate) struct Parquet {
    file: SerializedFileWriter<File>,
    columns: Vec<Field>,
    group: Frame,
}

impl Parquet {
    pub(crate) fn new(file: File, columns: &[Field]) -> io::Result<Self> {
        let field = |&Field { name, kind }: &Field| match kind.into() {
            Kind::Text => format!("optional binary {name} (STRING);"),
            Kind::Integer => format!("optional int64 {name};"),
            Kind::Decimal(places) => {
                format!("optional fixed_len_byte_array(16) {name} (DECIMAL(38,{places}));")
            }
            Kind::Date => format!("optional int32 {name} (DATE);"),
            Kind::Time => format!("optional int64 {name} (TIMESTAMP(NANOS,true));"),
        };
        let schema = parse_message_type(&format!(
            "message result {{ {} }}",
            columns.iter().map(field).collect::<String>()
        ))?;
        let properties = WriterProperties::builder()
            .set_compression(Compression::ZSTD(Default::default()))
            .build();
        let file = SerializedFileWriter::new(file, Arc::new(schema), Arc::new(properties))?;
        Ok(Self { file, columns: columns.to_vec(), group: Frame::of(columns) })
    }

    pub(crate) fn row(&mut self, cells: &[Cell<'_>]) -> io::Result<()> {
        if self.group.0[0].present.len() == GROUP_ROWS {
            self.write_group()?;
        }
        self.group.row(cells)
    }

    fn write_group(&mut self) -> Result<()> {
        let mut group = self.file.next_row_group()?;
        for values in &std::mem::replace(&mut self.group, Frame::of(&self.columns)).0 {
            let column = group.next_column()?.expect("the schema has each column");
            let Values { numbers, decimals, text, .. } = values;
            match values.kind {
                Kind::Text => write::<ByteArrayType>(column, values, |at| {
                    text[numbers[at] as usize..numbers[at + 1] as usize].into()
                }),
                Kind::Integer | Kind::Time => write::<Int64Type>(column, values, |at| numbers[at]),
                Kind::Date => write::<Int32Type>(column, values, |at| numbers[at] as i32),
                Kind::Decimal(_) => write::<FixedLenByteArrayType>(column, values, |at| {
                    ByteArray::from(&decimals[at].to_be_bytes()[..]).into()
                }),
            }?;
        }
        group.close().map(drop)
    }

    pub(crate) fn finish(mut self) -> io::Result<()> {
        self.write_group()?;
        Ok(self.file.close().map(drop)?)
    }
}

fn write<T: DataType>(
    mut column: SerializedColumnWriter<'_>,
    values: &Values,
    value: impl Fn(usize) -> T::T,
) -> Result<()> {
    let levels: Vec<_> = values.present.iter().copied().map(i16::from).collect();
    let present: Vec<_> = (0..levels.len()).filter(|&at| values.present[at]).map(value).collect();
    column.typed::<T>().write_batch(&present, Some(&levels), None)?;
    column.close()
}
