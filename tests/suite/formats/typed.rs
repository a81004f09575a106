//! Tables whose cells have types: xlsx and Parquet.

use std::sync::Arc;

use parquet::basic::Compression;
use parquet::data_type::{
    ByteArray, ByteArrayType, DataType, DoubleType, FixedLenByteArrayType, Int64Type, Int96,
    Int96Type,
};
use parquet::file::properties::WriterProperties;
use parquet::file::writer::{SerializedFileWriter, SerializedRowGroupWriter};
use parquet::schema::parser::parse_message_type;
use rust_xlsxwriter::{Format, Formula, Workbook, Worksheet};

use super::tidy::unix_ns;
use super::{clocks, events};
use crate::support::market::{DAY, HOUR, Row};
use crate::support::{Dir, HEADER, column};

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
    dir.refused("audit id --rules rules.toml", &["id:5:", "order_id", "a float may drop digits"]);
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

#[test]
fn a_workbook_is_read_as_it_shows() {
    let (dir, ask) = (Dir::new(), Row { id: "8".into(), side: "sell", ..add() });
    let mut sheet = sheet("Orders", &[add(), ask]);
    sheet.merge_range(3, 4, 4, 4, "MM1", &Format::new()).unwrap();
    sheet.write(3, 6, "0,5 lei").unwrap().write(3, 7, "500.000").unwrap();
    sheet.write(4, 6, Formula::new("=1+0.234").set_result("1.234")).unwrap();
    sheet.write(5, 0, "Total").unwrap().write(5, 7, Formula::new("=SUM(H4:H5)")).unwrap();
    sheet.write(7, 0, "Exported on 2 March").unwrap();
    dir.write("a", saved([sheet]));
    assert_eq!(
        events(&dir, "a"),
        ["SNP add 7 MM1 buy 0.5 500000", "SNP add 8 MM1 sell 1.234 500000"]
    );
}

#[test]
fn a_cell_of_a_workbook_that_has_no_value_is_refused() {
    let dir = Dir::new();
    let rows = [add(), Row { event: "modify", time: 11 * HOUR, ..add() }];
    let refused = |change: &dyn Fn(&mut Worksheet), words: &[&str]| {
        let mut sheet = sheet("Orders", &rows);
        change(&mut sheet);
        dir.write("a", saved([sheet])).refused("audit a --rules rules.toml", words);
    };
    for result in ["0", ""] {
        let formula = || Formula::new("=G4+1").set_result(result);
        refused(&|it| _ = it.write(4, 6, formula()).unwrap(), &["a:5:", "\"=G4+1\"", "save it"]);
    }
    let error = || Formula::new("=NA()").set_result("#N/A");
    refused(&|it| _ = it.write(4, 4, error()).unwrap(), &["a:5:", "account", "#N/A"]);
    let date = Format::new().set_num_format("yyyy-mm-dd");
    let dated = |it: &mut Worksheet| _ = it.write_with_format(4, 0, 44_966, &date).unwrap();
    refused(&dated, &["a:5:", "a time of day as well"]);
}

#[test]
fn a_time_that_was_saved_with_15_digits_is_its_whole_millisecond() {
    let dir = Dir::new();
    let format = Format::new().set_num_format("yyyy-mm-dd hh:mm:ss");
    for (serial, clock) in [
        (44_966.532_291_666_7, "12:46:30.000000000"),
        (44_966.0 + 45_990.000_004 / 86_400.0, "12:46:30.000004000"),
        (44_966.0 + 86_399.999_7 / 86_400.0, "23:59:59.999700000"),
    ] {
        let mut sheet = sheet("Orders", &[add()]);
        sheet.write_with_format(3, 0, serial, &format).unwrap();
        events(dir.write("a", saved([sheet])), "a");
        assert!(dir.ok("export store").contains(&format!("2023-02-09T{clock}")), "{serial}");
    }
}

/// An add at 08:00:00.000000001 UTC, as Spark and DuckDB type it, with no symbol and no account.
fn part(rows: usize, compression: Compression) -> Vec<u8> {
    let schema = "message events { optional int96 timestamp; optional fixed_len_byte_array(16) id (UUID); \
                  optional binary event (STRING); optional binary side (STRING); optional double price; \
                  optional double quantity; optional double display_quantity; }";
    let properties = WriterProperties::builder().set_compression(compression).build();
    let (schema, mut bytes) = (Arc::new(parse_message_type(schema).unwrap()), Vec::new());
    let mut file = SerializedFileWriter::new(&mut bytes, schema, Arc::new(properties)).unwrap();
    let mut group = file.next_row_group().unwrap();
    let (clock_ns, julian_day) = (8 * HOUR + 1, 2_460_005);
    let time = Int96::from(vec![clock_ns as u32, (clock_ns >> 32) as u32, julian_day]);
    write::<Int96Type>(&mut group, vec![Some(time); rows]);
    write::<FixedLenByteArrayType>(&mut group, vec![Some(vec![0xab; 16].into()); rows]);
    for text in ["add", "buy"] {
        write::<ByteArrayType>(&mut group, vec![Some(text.into()); rows]);
    }
    for number in [1.234, 0.1 * 3.0 * 1_000.0, f64::NAN] {
        write::<DoubleType>(&mut group, vec![Some(number); rows]);
    }
    group.close().unwrap();
    file.close().unwrap();
    bytes
}

const UUID: &str = "abababab-abab-abab-abab-abababababab";

#[test]
fn parquet_is_read_by_type_in_every_codec() {
    let dir = Dir::new();
    for codec in ["uncompressed", "snappy", "gzip(6)", "brotli(1)", "lz4", "lz4_raw", "zstd(1)"] {
        dir.write("p", part(1, codec.parse().unwrap()));
        assert_eq!(
            events(&dir, "p --symbol SNP --decimal comma"),
            [format!("SNP add {UUID} buy 1.234 300")]
        );
        assert_eq!(clocks(&dir), ["10:00:00.000000001"], "{codec}");
    }
    assert!(dir.run("ingest new p --symbol SNP --timezone UTC").err.contains("INT96"));
    dir.write("map", "timezone = \"Europe/Bucharest\"");
    events(&dir, "p --symbol SNP --mapping map");
    assert_eq!(clocks(&dir), ["08:00:00.000000001"]);
}

#[test]
fn the_folders_of_a_hive_table_are_its_columns() {
    let dir = Dir::new();
    let [one, none] = [1, 0].map(|rows| part(rows, Compression::SNAPPY));
    dir.write("t/symbol=EUR%2FUSD/account=MM1/part-0.parquet", &one);
    dir.write("t/symbol=SNP/account=__HIVE_DEFAULT_PARTITION__/part-0.parquet", &one);
    dir.write("t/symbol=SNP/account=MM1/part-0.parquet", &none);
    dir.write("t/_SUCCESS", "").write("t/._SUCCESS.crc", "crc");
    let expected =
        [format!("EUR/USD add {UUID} MM1 buy 1.234 300"), format!("SNP add {UUID} buy 1.234 300")];
    let mut found = events(&dir, "t");
    found.sort();
    assert_eq!(found, expected);

    dir.write("t/symbol=TLV/account=MM1/part-0.parquet", &one).ingest("store", "t");
    let export = dir.ok("export store");
    let mut symbols = column(&export, "symbol");
    symbols.sort();
    assert_eq!(symbols, ["EUR/USD", "SNP", "TLV"]);
    dir.write("none", none).refused("ingest store none --symbol SNP", &["no events"]);
    dir.write("t/_delta_log/0.json", "{}").refused("ingest store t", &["Delta table"]);
}
