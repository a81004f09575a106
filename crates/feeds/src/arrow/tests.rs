use std::sync::Arc;

use arrow_array::types::*;
use arrow_array::*;
use firmquote_model::{DAY_NS, Event, Flaw, Price, Refusal, SECOND_NS, SymbolId, Timestamp};

use super::*;
use crate::typed::{CHUNK_ROWS, Cell, runs};
use crate::{Feed, Mapping};

/// Writes down all that it is given.
#[derive(Debug, Default, PartialEq)]
struct Recorder {
    symbols: Vec<String>,
    lines: Vec<String>,
}

impl Sink for Recorder {
    fn symbol(&mut self, name: &str) -> std::result::Result<SymbolId, Refusal> {
        if !self.symbols.iter().any(|known| known == name) {
            self.symbols.push(name.to_owned());
        }
        Ok(SymbolId(self.symbols.iter().position(|known| known == name).unwrap() as u32))
    }

    fn event(
        &mut self,
        symbol: SymbolId,
        event: &Event<'_>,
        line: u64,
    ) -> std::result::Result<(), Refusal> {
        self.lines.push(format!("{line} {symbol:?} {event:?}"));
        Ok(())
    }

    fn flaw(&mut self, flaw: Flaw, line: u64, time: Option<Timestamp>, _: &str) {
        self.lines.push(format!("{line} {flaw:?} {time:?}"));
    }
}

type Columns = Vec<(&'static str, ArrayRef)>;

/// 2023-03-01, in days and in seconds, and 10:00 UTC on it.
const DAY: i64 = 19_417;
const MIDNIGHT: i64 = DAY * 86_400;
const TEN: i64 = MIDNIGHT + 36_000;

fn zone() -> Zone {
    "Europe/Bucharest".parse().unwrap()
}

fn array(array: impl Array + 'static) -> ArrayRef {
    Arc::new(array)
}

fn text(cell: &str) -> ArrayRef {
    array(StringArray::from(vec![cell]))
}

fn one<T: ArrowPrimitiveType>(value: T::Native) -> ArrayRef {
    array(PrimitiveArray::<T>::from_value(value, 1))
}

fn zoned<T: ArrowTimestampType>(count: i64, zone: &str) -> ArrayRef {
    array(PrimitiveArray::<T>::from_value(count, 1).with_timezone(zone))
}

fn decimal<T: DecimalType>(units: T::Native, scale: i8) -> ArrayRef {
    let units = PrimitiveArray::<T>::from_value(units, 1);
    array(units.with_precision_and_scale(T::MAX_PRECISION, scale).unwrap())
}

/// One add, with some columns replaced or added.
fn row_with(changes: Columns) -> Columns {
    let mut columns = vec![
        ("timestamp", text("2023-03-01T10:00:00Z")),
        ("symbol", text("SNP")),
        ("event", text("add")),
        ("order_id", text("1")),
        ("side", text("buy")),
        ("price", text("0.5")),
        ("quantity", text("100")),
    ];
    for (name, cells) in changes {
        match columns.iter_mut().find(|column| column.0 == name) {
            Some(column) => column.1 = cells,
            None => columns.push((name, cells)),
        }
    }
    columns
}

fn feed(columns: &Columns, batch_rows: usize) -> ArrowFeed {
    let whole = RecordBatch::try_from_iter(columns.clone()).unwrap();
    let batches = runs(0..whole.num_rows(), batch_rows)
        .flat_map(|rows| [whole.slice(rows.start, 0), whole.slice(rows.start, rows.len())]);
    let table = ArrowTable::new(whole.schema(), batches.collect());
    ArrowFeed { name: "frame".to_owned(), table, is_hashed: true, meter: Meter::default() }
}

fn read(columns: &Columns, options: &Options) -> Result<(Recorder, Summary)> {
    feed(columns, 1_000).read(options, &zone(), Recorder::default())
}

/// Reads columns of text as a CSV file.
fn read_as_csv(columns: &Columns, options: &Options) -> Recorder {
    use arrow_array::cast::AsArray;
    let mut csv = columns.iter().map(|column| column.0).collect::<Vec<_>>().join(",");
    for row in 0..columns[0].1.len() {
        let cell =
            |column: &(_, ArrayRef)| format!("\"{}\"", column.1.as_string::<i32>().value(row));
        csv += &format!("\n{}", columns.iter().map(cell).collect::<Vec<_>>().join(","));
    }
    let origin = Origin::Memory("csv".to_owned(), csv.into_bytes().into());
    let feed = Feed::open_unhashed(origin, None, Meter::default()).unwrap();
    feed.read(options, &zone(), Recorder::default()).unwrap().0
}

#[track_caller]
fn assert_reads_as(cells: Vec<(&'static str, ArrayRef, &str)>) {
    let options = Options::default();
    let typed = row_with(cells.iter().map(|cell| (cell.0, cell.1.clone())).collect());
    let spelled = row_with(cells.iter().map(|cell| (cell.0, text(cell.2))).collect());
    assert_eq!(read(&typed, &options).unwrap().0, read_as_csv(&spelled, &options), "{cells:?}");
}

fn error_of(changes: Columns) -> String {
    read(&row_with(changes), &Options::default()).unwrap_err().to_string()
}

#[test]
fn every_type_of_text_reads_as_the_csv() {
    fn dictionary<K: ArrowDictionaryKeyType>(key: Option<K::Native>) -> ArrayRef {
        let values = array(StringViewArray::from(vec![None, Some(" MM1 ")]));
        let mut keys = builder::PrimitiveBuilder::<K>::new();
        keys.append_option(key);
        array(DictionaryArray::new(keys.finish(), values))
    }
    let bytes = b" MM1 ".as_slice();
    for (cells, spelled) in [
        (array(LargeStringArray::from(vec![" MM1 "])), "MM1"),
        (
            array(StringViewArray::from(vec!["a name of over twelve bytes"])),
            "a name of over twelve bytes",
        ),
        (array(BinaryArray::from(vec![bytes])), "MM1"),
        (array(LargeBinaryArray::from(vec![bytes])), "MM1"),
        (array(BinaryViewArray::from(vec![bytes])), "MM1"),
        (array(FixedSizeBinaryArray::try_from_iter([bytes].into_iter()).unwrap()), "MM1"),
        (dictionary::<Int8Type>(Some(1)), "MM1"),
        (dictionary::<UInt32Type>(Some(1)), "MM1"),
        (dictionary::<Int64Type>(Some(0)), ""),
        (dictionary::<UInt16Type>(None), ""),
        (array(NullArray::new(1)), ""),
        (text("NULL"), ""),
        (one::<Float64Type>(f64::NAN), ""),
    ] {
        assert_reads_as(vec![("account", cells, spelled)]);
    }
}

#[test]
fn every_type_of_number_reads_as_the_csv() {
    let wide = |digits: &str| digits.parse().unwrap();
    for cells in [
        one::<Int8Type>(70),
        one::<Int16Type>(70),
        one::<Int32Type>(70),
        one::<Int64Type>(70),
        one::<UInt8Type>(70),
        one::<UInt16Type>(70),
        one::<UInt32Type>(70),
        one::<UInt64Type>(70),
        one::<Float32Type>(70.0),
        one::<Float64Type>(70.0),
        decimal::<Decimal32Type>(7_000, 2),
        decimal::<Decimal64Type>(7, -1),
        decimal::<Decimal128Type>(70 * 10i128.pow(18), 18),
        decimal::<Decimal256Type>(wide("70"), 0),
        decimal::<Decimal256Type>(wide(&format!("70{}", "0".repeat(38))), 38),
    ] {
        for name in ["symbol", "order_id", "account", "price", "quantity", "display_quantity"] {
            assert_reads_as(vec![(name, cells.clone(), "70")]);
        }
    }
    for cell in [
        ("price", one::<Float64Type>(0.1 + 0.2), "0.3"),
        ("price", one::<Float64Type>(-12_345_678.05), "-12345678.05"),
        ("price", one::<Float32Type>(0.505), "0.505"),
        ("price", decimal::<Decimal128Type>(-50_500, 5), "-0.505"),
        ("order_id", one::<UInt64Type>(u64::MAX), "18446744073709551615"),
        ("order_id", one::<Int64Type>(-5), "-5"),
    ] {
        assert_reads_as(vec![cell]);
    }
}

#[test]
fn a_float_means_what_its_spelling_does() {
    let mut state = 1u64;
    for _ in 0..50_000 {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        let units = (state as i64 >> 8) >> ((state >> 32) % 50);
        let value = units as f64 / 10f64.powi((state >> 20) as i32 & 15);
        for cell in [Cell::from_f64(value), Cell::from_f32(value as f32)] {
            assert_eq!(cell.price(), Price::parse(cell.spelled().as_bytes()), "{cell:?}");
        }
    }
}

#[test]
fn every_type_of_time_reads_as_the_csv() {
    for (cells, spelled) in [
        (zoned::<TimestampSecondType>(TEN, "UTC"), "2023-03-01T10:00:00Z"),
        (zoned::<TimestampMillisecondType>(TEN * 1_000 + 1, "+05:00"), "2023-03-01T10:00:00.001Z"),
        (one::<TimestampMicrosecondType>(TEN * 1_000_000 + 1), "2023-03-01T10:00:00.000001"),
        (one::<TimestampNanosecondType>(TEN * SECOND_NS + 1), "2023-03-01T10:00:00.000000001"),
        (one::<Int32Type>(TEN as i32), "1677664800"),
        (one::<Int64Type>(TEN * 1_000 + 1), "1677664800001"),
        (one::<Int64Type>(TEN * SECOND_NS + 1), "1677664800000000001"),
        (one::<Int64Type>(20_230_301_100_000), "20230301100000"),
        (one::<Float64Type>(1_677_664_800.123_456), "1677664800.123456"),
        (one::<Float64Type>(1_677_664_800_123.5), "1677664800123.5"),
    ] {
        assert_reads_as(vec![("timestamp", cells, spelled)]);
    }
    let dates = [
        one::<Date32Type>(DAY as i32),
        one::<Date64Type>(MIDNIGHT * 1_000),
        one::<TimestampSecondType>(MIDNIGHT),
        zoned::<TimestampSecondType>(MIDNIGHT - 7_200, "Europe/Bucharest"),
        zoned::<TimestampSecondType>(MIDNIGHT + 18_000, "-05:00"),
        one::<Int32Type>(20_230_301),
        text("01.03.2023"),
    ];
    let times = [
        one::<Time32SecondType>(36_000),
        one::<Time32MillisecondType>(36_000_000),
        one::<Time64MicrosecondType>(36_000_000_000),
        one::<Time64NanosecondType>(36_000 * SECOND_NS),
        one::<DurationSecondType>(36_000),
        one::<DurationMillisecondType>(36_000_000),
        one::<DurationMicrosecondType>(36_000_000_000),
        one::<DurationNanosecondType>(36_000 * SECOND_NS),
        one::<IntervalDayTimeType>(IntervalDayTime::new(0, 36_000_000)),
        one::<IntervalMonthDayNanoType>(IntervalMonthDayNano::new(0, 0, 36_000 * SECOND_NS)),
        one::<Int32Type>(100_000),
        text("10:00"),
    ];
    for date in &dates {
        for time in &times {
            assert_reads_as(vec![
                ("date", date.clone(), "2023-03-01"),
                ("timestamp", time.clone(), "10:00"),
            ]);
        }
    }
}

#[test]
fn times_that_share_a_minute_read_as_the_csv() {
    let mut times = Vec::new();
    for minute in ["2023-03-01T10:00", "2023-03-01 24:00", "2023-03-26T02:59", "2023-10-29T03:00"] {
        for offset in ["", "Z", "+02:00", "-0500", " UTC", " PM", "+2"] {
            for seconds in [
                "00",
                "59.999999999",
                "12.5",
                "60",
                "07.",
                "07,5",
                "01.0000000010",
                "01.0000000001",
                "1",
            ] {
                times.push(format!("{minute}:{seconds}{offset}"));
            }
        }
    }
    let mut columns = row_with(Vec::new());
    for (_, cells) in &mut columns {
        let usual = cast::as_string_array(cells).value(0);
        *cells = array(StringArray::from(vec![usual; times.len()]));
    }
    columns[0].1 = array(StringArray::from(times));
    let options = Options { skip_bad_rows: true, ..Options::default() };
    assert_eq!(read(&columns, &options).unwrap().0, read_as_csv(&columns, &options));
}

#[test]
fn a_first_row_that_became_the_headings_is_refused() {
    let numbers =
        "timestamp = 1\nsymbol = 2\nevent = 3\norder_id = 4\nside = 5\nprice = 6\nquantity = 7";
    let mapping = Mapping::parse("mapping", &format!("header = false\n[columns]\n{numbers}"));
    let options = Options { mapping: mapping.unwrap(), ..Options::default() };
    let mut columns = row_with(Vec::new());
    assert!(read(&columns, &options).is_ok());
    columns[0].0 = "2023-03-01T09:00:00Z";
    assert_eq!(read(&columns, &options).unwrap_err().place, "frame:1");
}

#[test]
fn a_bad_cell_is_named_with_its_row_column_and_value() {
    let local = |days: i64| one::<TimestampSecondType>(days * 86_400 + 12_600);
    for (name, cells, value, cause) in [
        ("price", one::<Float64Type>(f64::INFINITY), "inf", "decimal number"),
        ("price", one::<Float64Type>(1e-12), "1e-12", "nine decimals"),
        ("price", one::<Int64Type>(i64::MIN), "-9223372036854775808", "of zero"),
        ("quantity", one::<Float64Type>(1.5), "1.5", "whole number"),
        ("quantity", one::<Int8Type>(-1), "-1", "whole number"),
        ("quantity", text("500.000"), "500.000", "ambiguous"),
        ("order_id", one::<Float64Type>(2e15), "2000000000000000.0", "10^15"),
        ("order_id", one::<Float32Type>(2e7), "20000000", "2^24"),
        ("symbol", one::<Float32Type>(f32::INFINITY), "inf", "text"),
        ("symbol", array(BinaryArray::from(vec![b"A\xff".as_slice()])), "A", "UTF-8"),
        ("timestamp", local(19_442), "2023-03-26T03:30", "skips"),
        ("timestamp", local(19_659), "2023-10-29T03:30", "ambiguous"),
        ("timestamp", zoned::<TimestampSecondType>(i64::MAX, "UTC"), "9223372", "2100"),
        ("timestamp", one::<Date32Type>(DAY as i32), "2023-03-01", "time of day"),
        ("timestamp", one::<DurationNanosecondType>(DAY_NS + 1), "24:00", "time of day"),
        ("timestamp", one::<Float32Type>(TEN as f32), "16776", "32-bit"),
    ] {
        let error = error_of(vec![("price", one::<Float64Type>(0.5)), (name, cells)]);
        assert!(error.starts_with(&format!("frame:2: {name} (column ")), "{error}");
        assert!(error.contains(value) && error.contains(cause), "{error}");
    }
    let error =
        error_of(vec![("date", one::<TimestampSecondType>(TEN)), ("timestamp", text("10:00"))]);
    assert!(error.starts_with("frame:2: date (column 8)"), "{error}");
}

#[test]
fn another_type_is_an_error_only_in_a_column_that_is_read() {
    let flags = array(BooleanArray::from(vec![true]));
    let error = error_of(vec![("side", flags.clone())]);
    assert_eq!(error, "frame: side (column 5) has the type Boolean: expected text or numbers");
    assert!(error_of(vec![("price", one::<Date32Type>(1))]).contains("Date32"));
    let (_, summary) = read(&row_with(vec![("extra", flags)]), &Options::default()).unwrap();
    assert_eq!(summary.format, "arrow");
    assert!(summary.notes[0].starts_with("columns not read") && summary.notes[0].contains("extra"));
}

/// Text columns with a bad row, an empty one, a repeated header, and an ambiguous quantity that
/// only the last row settles.
fn long_table(last_id: &str) -> Columns {
    const ROWS: usize = 2 * CHUNK_ROWS + 77;
    let mut columns = row_with(Vec::new());
    for (name, cells) in &mut columns {
        let usual = cast::as_string_array(cells).value(0).to_owned();
        let cell = |row: usize| match (*name, row) {
            (_, 300) => String::new(),
            (_, 301) => name.to_string(),
            ("side", 5_000) => "up".to_owned(),
            ("event", 5_001) => "HB".to_owned(),
            ("quantity", 3) => "500.000".to_owned(),
            ("price", _) => if row == ROWS - 1 { "0,5" } else { "1" }.to_owned(),
            ("order_id", _) if row == ROWS - 1 => last_id.to_owned(),
            ("order_id", _) => row.to_string(),
            _ => usual.clone(),
        };
        *cells = array(StringArray::from_iter_values((0..ROWS).map(cell)));
    }
    columns
}

#[test]
fn batches_and_threads_change_neither_events_nor_fingerprint() {
    let mapping = Mapping::parse("mapping", "[events]\nHB = 'ignore'").unwrap();
    let options = Options { skip_bad_rows: true, mapping, ..Options::default() };
    let columns = long_table("A");
    let (first, summary) = read(&columns, &options).unwrap();
    let sorted = |mut recorder: Recorder| {
        recorder.lines.sort();
        recorder
    };
    for (batch_rows, threads) in [(1, 1), (7, 3), (usize::MAX, 2)] {
        let options = Options { threads, ..options.clone() };
        let feed = feed(&columns, batch_rows);
        let (again, other) = feed.read(&options, &zone(), Recorder::default()).unwrap();
        assert_eq!(again, first);
        assert_eq!(other.fingerprint, summary.fingerprint);
    }
    // Ignored rows are reported at the end of their chunk.
    assert_eq!(sorted(first), sorted(read_as_csv(&columns, &options)));
    assert_ne!(read(&long_table("B"), &options).unwrap().1.fingerprint, summary.fingerprint);
}

/// Stores keep fingerprints, so a table must have the same one in every version.
#[test]
fn the_fingerprint_is_frozen() {
    let columns = row_with(vec![
        ("timestamp", zoned::<TimestampSecondType>(TEN, "UTC")),
        ("order_id", one::<Int64Type>(1)),
        ("price", one::<Float64Type>(0.5)),
    ]);
    let hash = read(&columns, &Options::default()).unwrap().1.fingerprint.content.hash;
    assert_eq!(&blake3::Hash::from(hash).to_hex()[..16], "6cf89e0ec81d5f2c");
}

#[test]
fn a_reading_can_be_stopped() {
    let feed = feed(&row_with(Vec::new()), 1);
    feed.meter.stop.request();
    let error = feed.read(&Options::default(), &zone(), Recorder::default()).unwrap_err();
    assert_eq!(error.message, "interrupted");
}

#[test]
fn a_batch_must_fit_the_schema() {
    let batch = |columns| RecordBatch::try_from_iter(columns).unwrap();
    let first = batch(row_with(Vec::new()));
    let second = batch(vec![("timestamp", text(""))]);
    let table = ArrowTable::new(first.schema(), vec![first, second]);
    let feed = ArrowFeed { table, ..feed(&row_with(Vec::new()), 1) };
    let error = feed.read(&Options::default(), &zone(), Recorder::default()).unwrap_err();
    assert_eq!(error.place, "frame:3");
}

#[test]
fn the_other_layouts_read_as_their_csv() {
    let time = || (zoned::<TimestampSecondType>(TEN, "UTC"), "2023-03-01T10:00:00Z");
    let word = |word| (text(word), word);
    let databento = vec![
        ("ts_event", time()),
        ("instrument_id", (one::<UInt32Type>(7), "7")),
        ("action", word("A")),
        ("side", word("B")),
        ("price", (one::<Float64Type>(100_000.0), "100000.0")),
        ("size", (one::<UInt32Type>(5), "5")),
        ("order_id", (one::<UInt64Type>(9), "9")),
        ("unread", (one::<IntervalYearMonthType>(1), "x")),
    ];
    let rts24 = vec![
        ("9", time()),
        ("20", (one::<Float64Type>(9.0), "9")),
        ("21", word("NEWO")),
        ("24", (one::<Float32Type>(0.505), "0.505")),
        ("32", word("BUYI")),
        ("37", (one::<Int64Type>(5), "5")),
        ("17", word("SNP")),
        ("1", word("MM")),
        ("8", (array(BooleanArray::from(vec![true])), "true")),
    ];
    for (cells, format) in [(databento, "databento arrow"), (rts24, "rts24 arrow")] {
        let typed: Columns = cells.iter().map(|(name, cell)| (*name, cell.0.clone())).collect();
        let spelled = cells.iter().map(|(name, cell)| (*name, text(cell.1))).collect();
        let (events, summary) = read(&typed, &Options::default()).unwrap();
        assert_eq!(events, read_as_csv(&spelled, &Options::default()));
        assert_eq!(summary.format, format);
        let mut inexact = typed;
        inexact[1].1 = one::<Float64Type>(1e17);
        assert!(read(&inexact, &Options::default()).unwrap_err().message.contains("10^15"));
    }
}
