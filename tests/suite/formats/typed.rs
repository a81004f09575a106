//! Tables whose cells have types: xlsx and Parquet.

use std::sync::Arc;

use parquet::data_type::{ByteArray, ByteArrayType, DataType, Int64Type};
use parquet::file::writer::{SerializedFileWriter, SerializedRowGroupWriter};
use parquet::schema::parser::parse_message_type;
use rust_xlsxwriter::{Format, Workbook, Worksheet};

use super::tidy::unix_ns;
use super::{clocks, events};
use crate::support::market::{DAY, HOUR, Row};
use crate::support::{Dir, HEADER};

/// A sheet as Excel would hold the rows: numbers as floats, and times too if they fit.
fn sheet(name: &str, rows: &[Row]) -> Worksheet {
    let mut sheet = Worksheet::new();
    sheet.set_name(name).unwrap().write(0, 0, "Order log").unwrap();
    sheet.write_row(2, 0, HEADER.trim().split(',')).unwrap();
    let time = Format::new().set_num_format("dd.mm.yyyy hh:mm:ss.000");
    for (line, row) in (3..).zip(rows) {
        for (column, cell) in (0..).zip(row.cells()) {
            match cell.parse::<f64>() {
                Ok(number) => sheet.write(line, column, number),
                _ if column == 0 && row.time % 1_000_000 == 0 => {
                    sheet.write_with_format(line, 0, 44_966.0 + row.time as f64 / DAY as f64, &time)
                }
                _ => sheet.write(line, column, cell),
            }
            .unwrap();
        }
    }
    sheet
}

fn saved(sheets: impl IntoIterator<Item = Worksheet>) -> Vec<u8> {
    let mut workbook = Workbook::new();
    sheets.into_iter().for_each(|sheet| workbook.push_worksheet(sheet));
    workbook.save_to_buffer().unwrap()
}

pub fn workbook(rows: &[Row]) -> Vec<u8> {
    let mut notes = Worksheet::new();
    notes.write(0, 0, "Exported for the audit").unwrap();
    saved([notes, sheet("Orders", rows)])
}

fn write<T: DataType>(
    group: &mut SerializedRowGroupWriter<'_, &mut Vec<u8>>,
    values: Vec<Option<T::T>>,
) {
    let present: Vec<_> = values.iter().map(|value| i16::from(value.is_some())).collect();
    let values: Vec<_> = values.into_iter().flatten().collect();
    let mut column = group.next_column().unwrap().unwrap();
    column.typed::<T>().write_batch(&values, Some(&present), None).unwrap();
    column.close().unwrap();
}

pub fn parquet(rows: &[Row]) -> Vec<u8> {
    let texts = [
        (1, "symbol"),
        (2, "event"),
        (3, "order_id"),
        (4, "account"),
        (5, "side"),
        (8, "tif"),
        (10, "new_order_id"),
    ];
    let schema = format!(
        "message events {{ optional int64 timestamp (TIMESTAMP(NANOS,true)); optional int64 price (DECIMAL(18,4)); \
         optional int64 quantity; optional int64 display_quantity; {} }}",
        texts.map(|(_, name)| format!("optional binary {name} (STRING);")).concat()
    );
    let (schema, mut bytes) = (Arc::new(parse_message_type(&schema).unwrap()), Vec::new());
    let mut file = SerializedFileWriter::new(&mut bytes, schema, Arc::default()).unwrap();
    for rows in rows.chunks(100) {
        let mut group = file.next_row_group().unwrap();
        let numbers: [fn(&Row) -> _; 4] =
            [|it| Some(unix_ns(it.time)), |it| it.price, |it| it.quantity, |it| it.display];
        for number in numbers {
            write::<Int64Type>(&mut group, rows.iter().map(number).collect());
        }
        for (at, _) in texts {
            let text = |row: &Row| {
                Some(ByteArray::from(row.cells()[at].as_str())).filter(|it| !it.data().is_empty())
            };
            write::<ByteArrayType>(&mut group, rows.iter().map(text).collect());
        }
        group.close().unwrap();
    }
    file.close().unwrap();
    bytes
}

fn add() -> Row {
    let (price, quantity) = (Some(5_050), Some(500_000));
    let time = 10 * HOUR + 123_000_000;
    Row {
        time,
        symbol: "SNP",
        event: "add",
        id: "7".into(),
        side: "buy",
        price,
        quantity,
        ..Row::default()
    }
}

#[test]
fn a_workbook_keeps_milliseconds_and_drops_the_noise_of_arithmetic() {
    let (dir, mut sheet) = (Dir::new(), sheet("Orders", &[add()]));
    sheet.write(3, 6, 0.1 + 0.2).unwrap();
    dir.write("a", saved([sheet]));
    assert_eq!(events(&dir, "a"), ["SNP add 7 buy 0.3 500000"]);
    assert_eq!(clocks(&dir), ["10:00:00.123000000"]);
}

#[test]
fn a_workbook_that_is_unclear_or_has_lost_digits_is_refused() {
    let dir = Dir::new();
    dir.write(
        "two",
        saved([sheet("March", &[add()]), sheet("April", &[Row { symbol: "EL", ..add() }])]),
    );
    dir.refused("audit two --rules rules.toml", &["\"March\", \"April\"", "--sheet"]);
    assert_eq!(events(&dir, "two --sheet april"), ["EL add 7 buy 0.505 500000"]);
    dir.write("id", workbook(&[add(), Row { id: "12345678901234567891".into(), ..add() }]));
    dir.refused("audit id --rules rules.toml", &["id:5:", "order_id", "spreadsheet has rounded"]);
    dir.write("old", b"\xd0\xcf\x11\xe0rest").refused("audit old --rules rules.toml", &[".xls"]);
}

#[test]
fn a_cut_workbook_or_parquet_file_is_refused_whatever_the_flags() {
    let dir = Dir::new();
    for whole in [workbook(&[add()]), parquet(&[add()])] {
        dir.write("cut", &whole[..whole.len() - 30]);
        dir.refused("audit cut --rules rules.toml --allow-truncated", &["cut: not a whole"]);
    }
}

#[test]
fn a_bad_row_of_a_typed_table_is_located_or_skipped() {
    let (dir, rows) = (Dir::new(), [add(), Row { side: "long", ..add() }]);
    for (name, content, place) in [("x", workbook(&rows), "x:5:"), ("p", parquet(&rows), "p:3:")] {
        dir.write(name, content)
            .refused(&format!("audit {name} --rules rules.toml"), &[place, "\"long\""]);
        assert_eq!(events(&dir, &format!("{name} --skip-bad-rows")).len(), 1);
    }
}

#[test]
fn whole_prices_in_a_databento_workbook_are_billionths_only_if_they_are_large() {
    let dir = Dir::new();
    for (prices, expected) in [
        ([4_799.0, 100_000.0], ["4799", "100000"]),
        ([20_000_000.0, 0.5], ["20000000", "0.5"]),
        ([4_799e9, 5e6], ["4799", "0.005"]),
    ] {
        let mut sheet = Worksheet::new();
        let headings = "ts_event,rtype,symbol,action,side,size,order_id,price";
        sheet.write_row(0, 0, headings.split(',')).unwrap();
        for (line, price) in (1..).zip(prices) {
            let cells = format!("2023-03-01T08:00:00Z,160,SNP,A,B,5,{line}");
            sheet.write_row(line, 0, cells.split(',')).unwrap().write(line, 7, price).unwrap();
        }
        dir.write("mbo", saved([sheet]));
        let adds = (1..).zip(expected).map(|(id, price)| format!("SNP add {id} buy {price} 5 gtc"));
        assert_eq!(events(&dir, "mbo"), adds.collect::<Vec<_>>());
    }
}
