//! What the readers of tables, ITCH, LOBSTER and Databento tell a sink besides their events.

use dbn::encode::{DbnEncoder, EncodeRecord};
use dbn::{ErrorMsg, MboMsg, Metadata, RecordHeader, SType, StatusMsg, SystemMsg, rtype};
use firmquote_feeds::{Error, Feed, Follower, Mapping, Meter, Options, Origin};
use firmquote_model::internal::{Declaration, Loss, RecordCounts};
use firmquote_model::{Event, Flaw, Refusal, SECOND_NS, Sink, SymbolId, Timestamp, Zone};

/// Writes down all that it is given, with times as days of the month and clocks in UTC.
#[derive(Debug, Default)]
struct Recorder {
    symbols: Vec<String>,
    events: Vec<String>,
    losses: Vec<String>,
    flaws: Vec<Flaw>,
    alive: Vec<String>,
    declared: Vec<String>,
    counts: RecordCounts,
    notes: Vec<String>,
}

fn clock(time: Timestamp) -> String {
    Zone::utc().rfc3339(time)[8..19].to_owned()
}

impl Sink for Recorder {
    fn symbol(&mut self, name: &str) -> Result<SymbolId, Refusal> {
        if !self.symbols.iter().any(|known| known == name) {
            self.symbols.push(name.to_owned());
        }
        Ok(SymbolId(self.symbols.iter().position(|known| known == name).unwrap() as u32))
    }

    fn event(&mut self, symbol: SymbolId, event: &Event<'_>, _: u64) -> Result<(), Refusal> {
        event.check(false).or(event.check(true)).map_err(|(at, why)| Refusal::Field(at, why))?;
        let words = [
            Some(self.symbols[symbol.0 as usize].clone()),
            Some(event.kind.name().to_owned()),
            event.side.map(|side| side.name().to_owned()),
            event.price.map(|price| price.to_string()),
        ];
        self.events.push(words.into_iter().flatten().collect::<Vec<_>>().join(" "));
        Ok(())
    }

    fn flaw(&mut self, flaw: Flaw, _: u64, _: Option<Timestamp>, _: &str) {
        self.flaws.push(flaw);
    }

    fn loss(&mut self, loss: &Loss<'_>) {
        let [from, until] = [loss.from, loss.until].map(|time| time.map_or("?".to_owned(), clock));
        let [symbol, account] = [loss.symbol, loss.account].map(|name| name.unwrap_or("?"));
        self.losses.push(format!("{:?} {from} {until} {symbol} {account}", loss.kind));
    }

    fn alive(&mut self, time: Timestamp) {
        self.alive.push(clock(time));
    }

    fn states_day(&mut self) {
        self.events.push("day:".to_owned());
    }

    fn declare(&mut self, declaration: Declaration) {
        match declaration {
            Declaration::Records(counts) => self.counts = counts,
            Declaration::Covers(span) => {
                self.declared.push(format!("covers {} {}", clock(span.start), clock(span.end)));
            }
            Declaration::Identity(it) => {
                let symbol = it.symbol.as_deref().unwrap_or("all");
                self.declared.push(format!("{symbol}: {} {}", it.scheme, it.value));
            }
            Declaration::Register(it) => self.declared.push(format!("{} makers", it.makers.len())),
            other => self.declared.push(format!("{other:?}")),
        }
    }
}

impl Recorder {
    /// How many records were applied, harmless, dropped, skipped and unread. They must add up.
    fn fates(&self) -> [u64; 5] {
        let RecordCounts { records, applied, harmless, dropped, skipped, unread } = self.counts;
        let fates = [applied, harmless, dropped, skipped, unread];
        assert_eq!(fates.iter().sum::<u64>(), records, "{fates:?}");
        fates
    }
}

fn read(name: &str, bytes: impl AsRef<[u8]>, options: &Options) -> Result<Recorder, Error> {
    let origin = Origin::Memory(name.to_owned(), bytes.as_ref().into());
    let feed = Feed::open_unhashed(origin, None, Meter::default())?;
    let (recorder, summary) = feed.read(options, &Zone::utc(), Recorder::default())?;
    recorder.fates();
    Ok(Recorder { notes: summary.notes, ..recorder })
}

fn plain(name: &str, bytes: impl AsRef<[u8]>) -> Recorder {
    read(name, bytes, &Options::default()).unwrap()
}

fn refusal(bytes: impl AsRef<[u8]>, options: &Options) -> String {
    read("file", bytes, options).unwrap_err().to_string()
}

fn skipping() -> Options {
    Options { skip_bad_rows: true, ..Options::default() }
}

fn mapped(text: &str) -> Options {
    Options { mapping: Mapping::parse("mapping", text).unwrap(), ..Options::default() }
}

const NONE: [&str; 0] = [];

/// A canonical table with `more` headings. A row begins with its day of the month and its hour.
fn table(more: &str, rows: &[&str]) -> String {
    let mut text = format!("timestamp,symbol,event,order_id,account,side,price,quantity{more}\n");
    for row in rows {
        text += &format!("2023-03-{}:00:00Z{}\n", &row[..5], &row[5..]);
    }
    text
}

#[test]
fn a_skipped_row_has_only_the_scope_that_is_certain() {
    let rows = [
        "01T09,A,add,1,MM,buy,1,5",
        "01T10,A,add,2,MM,buy,x,5",
        "01Txx,A,cancel,1,MM,,,",
        "01T11,A,hlat,,MM,,,",
        "01T12,A,fill,1,,,,x",
        "01T13,A,add,2,MM,buy,1,5,9",
        "01T14,*,add,2,MM,buy,1,5",
        "01Txx,add,A,2,MM,buy,1,5",
    ];
    let text = table("", &rows) + "\n" + &table("", &[]);
    let seen = read("file", &text, &skipping()).unwrap();
    let expected = [
        "Skipped 01T10:00:00 01T10:00:00 A MM",
        "Skipped ? ? A MM",
        "Skipped 01T11:00:00 01T11:00:00 A ?",
        "Skipped 01T12:00:00 01T12:00:00 A ?",
        "Skipped 01T13:00:00 01T13:00:00 ? ?",
        "Skipped 01T14:00:00 01T14:00:00 ? ?",
        "Skipped ? ? ? ?",
    ];
    assert_eq!(seen.losses, expected);
    assert_eq!(seen.fates(), [1, 0, 0, 7, 0]);
    assert!(refusal(&text, &Options::default()).starts_with("file:3: price"));
}

#[test]
fn a_field_that_its_event_leaves_out_is_told() {
    let rows = [
        "01T09,A,add,1,MM,buy,1,5,gtc,",
        "01T10,A,modify,1,,sell,,,Day,",
        "01T10,A,modify,1,,,,,,2",
        "01T11,A,fill,2,MM,,,1,,2",
        "01T12,A,fill,2,MM,,,1,,3",
        "01T13,A,clear,,MM,,,,,",
        "01T14,A,halt,2,,,,,,",
        "01T15,A,resume,0,MM,,,,,",
        "01T16,,beat,,,,,,,",
    ];
    let options = mapped("events.beat = 'ignore'");
    let seen = read("file", table(",tif,new_order_id", &rows), &options).unwrap();
    assert_eq!(seen.events[..4], ["A add buy 1", "day:", "A modify sell", "A modify"]);
    let expected = [
        "Unread 01T12:00:00 01T12:00:00 A MM",
        "Unread 01T14:00:00 01T14:00:00 A ?",
        "Unread 01T13:00:00 01T13:00:00 A ?",
    ];
    assert_eq!(seen.losses, expected);
    assert_eq!(seen.alive, ["01T16:00:00"]);
    assert_eq!(seen.fates(), [5, 1, 0, 0, 3]);
}

#[test]
fn an_unread_column_is_a_loss_only_where_it_may_bear_on_the_book() {
    let rows = [
        "01T09,A,add,1,MM,buy,1,5,2,Limit,0,hello",
        "01T10,A,add,2,MM,buy,1,5,2,Limit,0,hello",
        "02T09,A,add,3,MM,buy,1,5,null,Limit,0,hello",
        "03T09,B,add,4,XX,buy,1,5,,Stop,0,hello",
    ];
    let text = table(",Peak Size,order_type,hidden_qty,comment", &rows);
    let seen = plain("file", &text);
    let expected = ["Unread 01T09:00:00 01T10:00:00 A MM", "Unread 03T09:00:00 03T09:00:00 B XX"];
    assert_eq!(seen.losses, expected);
    assert_eq!((seen.events.len(), seen.fates()), (4, [1, 0, 0, 0, 3]));

    let seen = read("file", &text, &mapped("ignore_columns = ['peak size', 10, 11, 12]")).unwrap();
    assert!(seen.losses.is_empty() && seen.notes.is_empty(), "{seen:?}");
    assert!(refusal(&text, &mapped("ignore_columns = ['price']")).contains("read as price"));
}

#[test]
fn a_symbol_has_one_venue() {
    let rows =
        ["01T09,A,add,1,,buy,1,5,xbse", "01T09,B,add,1,,buy,1,5,XRMS", "01T10,A,cancel,1,,,,,XBSE"];
    let text = table(",MIC", &rows);
    let seen = plain("file", &text);
    assert_eq!(seen.declared, ["A: MIC XBSE", "B: MIC XRMS"]);
    assert_eq!(seen.losses, NONE);
    for row in
        ["2023-03-01T11:00:00Z,A,halt,,,,,,XRMS\n", "2023-03-01T11:00:00Z,*,close,,,,,,XRMS\n"]
    {
        let mixed = text.clone() + row;
        let message = refusal(&mixed, &skipping());
        assert!(message.starts_with("file:5:") && message.contains("two venues"), "{message}");
        assert!(read("file", &mixed, &mapped("ignore_columns = ['mic']")).is_ok());

        let mut follower = Follower::new("file", Options::default(), Zone::utc());
        let mut recorder = Recorder::default();
        follower.feed(text.as_bytes(), false, &mut recorder).unwrap();
        let error = follower.feed(row.as_bytes(), false, &mut recorder).unwrap_err();
        assert_eq!(error.to_string(), message);
    }
}

#[test]
fn a_lobster_file_is_what_its_own_name_says() {
    let rows = "time,type,id,size,price,side,mpid\n43200,1,7,5,10000,1,MM\n43201,5,0,5,10000,1,null\n\
                43202,3,7,x,10000,1,MM\n43203,9,7,5,10000,1,MM\n43204,1,8,0,10000,1,MM\nx\n";
    let date = "2020-01-02".parse().ok();
    let options = Options { symbol: Some("B".to_owned()), date, ..skipping() };
    let name = "C_2020-01-03/A_2020-01-28_43200000_57600000_message_1.csv";
    let seen = read(name, rows, &options).unwrap();
    assert_eq!(seen.events, ["A add buy 1"]);
    assert_eq!(seen.declared, ["covers 28T17:00:00 28T21:00:00"]);
    assert_eq!(seen.alive, ["28T17:00:01"]);
    let expected = [
        "Skipped 28T17:00:02 28T17:00:02 A MM",
        "Skipped 28T17:00:03 28T17:00:03 A ?",
        "Skipped 28T17:00:04 28T17:00:04 A MM",
        "Skipped ? ? A ?",
    ];
    assert_eq!(seen.losses, expected);
    assert_eq!(seen.fates(), [1, 1, 0, 4, 0]);
    let [dated, alone] = &seen.notes[..] else { panic!("{seen:?}") };
    assert_eq!(dated, "read as 2020-01-28, as its name says, though `date` is 2020-01-02");
    assert!(alone.starts_with("no orderbook file lies beside it"), "{alone}");

    let seen = read("messages.csv", rows, &options).unwrap();
    assert_eq!((&seen.events[0][..], &seen.alive[0][..]), ("B add buy 1", "02T17:00:01"));
    assert_eq!(read("A_2020-01-02_1_2_message.csv", rows, &options).unwrap().declared, NONE);
}

/// An ITCH message for stock locate 1, at an hour in New York.
fn message(kind: u8, hour: u64, fields: &[&[u8]]) -> Vec<u8> {
    let time = (hour * 3_600 * SECOND_NS as u64).to_be_bytes();
    let body = [&[kind, 0, 1][..], &time, &fields.concat()].concat();
    [&(body.len() as u16).to_be_bytes()[..], &body].concat()
}

const STOCK: &[u8] = b"A       ";

fn itch_add(hour: u64, side: &[u8]) -> Vec<u8> {
    let fields =
        [&7u64.to_be_bytes(), side, &[0, 0, 1, 0], STOCK, &10_000u32.to_be_bytes(), b"MM  "];
    message(b'F', hour, &fields)
}

#[test]
fn every_itch_message_has_a_fate() {
    let fill = |hour, number: u64| {
        message(b'E', hour, &[&7u64.to_be_bytes(), &[0, 0, 0, 1], &number.to_be_bytes()])
    };
    let messages = [
        message(b'S', 3, &[b"O"]),
        itch_add(9, b"B"),
        fill(10, 1),
        fill(10, 2),
        fill(10, 1),
        fill(11, 0),
        fill(11, 0),
        fill(10, 2),
        message(b'Y', 11, &[STOCK, b"0"]),
        message(b'Z', 12, &[]),
        message(b'S', 13, &[b"A"]),
        message(b'h', 14, &[STOCK, b"BH"]),
        message(b'h', 15, &[STOCK, b"ZH"]),
        message(b'h', 15, &[STOCK, b"QH"]),
        itch_add(16, b"?"),
        message(b'S', 18, &[b"C"]),
    ];
    let seen = read("20200130.BX_ITCH_50", messages.concat(), &skipping()).unwrap();
    assert_eq!(seen.events, ["A add buy 1", "A fill", "A fill", "A fill", "A fill", "A halt"]);
    let expected = [
        "Unread 30T17:00:00 30T17:00:00 ? ?",
        "Unread 30T18:00:00 30T18:00:00 ? ?",
        "Unread 30T20:00:00 30T20:00:00 A ?",
        "Skipped 30T21:00:00 30T21:00:00 A MM",
    ];
    assert_eq!(seen.losses, expected);
    assert_eq!(seen.flaws, [Flaw::RepeatedMessage; 2]);
    assert_eq!(seen.alive, ["30T08:00:00", "30T23:00:00"]);
    assert_eq!(seen.declared, ["all: ITCH venue BX", "covers 30T05:00:00 31T05:00:00"]);
    assert_eq!(seen.fates(), [6, 4, 2, 1, 3]);
}

#[test]
fn system_events_tell_what_an_itch_file_covers() {
    let day = |messages: &[Vec<u8>]| plain("BX_20200130.itch", messages.concat());
    let cut = day(&[message(b'S', 3, &[b"O"]), itch_add(9, b"B"), itch_add(11, b"B")]);
    assert_eq!(cut.losses, ["Cut 30T16:00:00 31T04:59:59 ? ?"]);
    assert_eq!(cut.declared, ["covers 30T05:00:00 30T16:00:00"]);
    let late = day(&[itch_add(11, b"B"), message(b'S', 20, &[b"C"])]);
    assert_eq!(late.losses, NONE);
    assert_eq!(late.declared, ["covers 30T16:00:00 31T05:00:00"]);
    let extract = day(&[message(b'S', 9, &[b"Q"]), itch_add(11, b"B")]);
    assert!(extract.losses.is_empty() && extract.declared.is_empty());
}

/// Databento's CSV. A row begins with its day of the month and its hour.
fn vendor_table(rows: &[&str]) -> String {
    let mut text =
        "ts_event,publisher_id,instrument_id,symbol,action,side,price,size,order_id,flags\n"
            .to_owned();
    for row in rows {
        text += &format!("2023-03-{}:00:00Z{}\n", &row[..5], &row[5..]);
    }
    text
}

#[test]
fn every_databento_row_has_a_fate() {
    let rows = [
        "01T09,2,7,A,A,B,1.0,5,1,0",
        "01T10,3,8,B,A,B,1.0,5,1,0",
        "01T11,2,7,A,M,A,2.0,5,1,4",
        "01T12,2,7,A,T,N,1.0,5,0,0",
        "01T13,2,7,A,Z,B,1.0,5,1,0",
        "01T14,2,7,A,C,B,1.0,x,1,0",
        "02T09,2,9,A,R,N,,0,0,0",
        "02T10,3,6,B,C,B,1.0,5,1,0",
    ];
    let seen = read("file", vendor_table(&rows), &skipping()).unwrap();
    assert_eq!(seen.events[2..], ["A modify sell 2", "A clear", "B reduce buy"]);
    let expected = [
        "Gap 01T09:00:00 01T11:00:00 A ?",
        "Skipped 01T13:00:00 01T13:00:00 A ?",
        "Skipped 01T14:00:00 01T14:00:00 A ?",
        "Conflict 02T10:00:00 02T10:00:00 B ?",
    ];
    assert_eq!(seen.losses, expected);
    assert_eq!(seen.alive, ["01T12:00:00"]);
    assert_eq!(seen.declared, ["A: Databento publisher 2", "B: Databento publisher 3"]);
    assert_eq!(seen.fates(), [5, 1, 0, 2, 0]);
}

#[test]
fn two_instruments_never_become_one_book() {
    let unnamed = vendor_table(&["01T09,2,7,,A,B,1.0,5,1,0", "01T09,2,8,,A,A,2.0,5,2,0"]);
    assert_eq!(plain("file", &unnamed).events, ["7 add buy 1", "8 add sell 2"]);
    let options = Options { symbol: Some("ES".to_owned()), ..skipping() };
    assert!(refusal(&unnamed, &options).contains("two instruments on one day, 7 and 8"));
    let seen = read("file", vendor_table(&["01T09,2,7,,A,B,1.0,5,1,0"]), &options).unwrap();
    let expected = ["ES: Databento instrument id on 2023-03-01 7", "all: Databento publisher 2"];
    assert_eq!(seen.declared, expected);
}

/// An hour of 2023-03-01 in UTC.
fn hour(hour: u64) -> u64 {
    (1_677_628_800 + hour * 3_600) * SECOND_NS as u64
}

/// DBN from 08:00, with an order or a status at 09:00, a heartbeat at 10:00 and an error at 11:00.
fn dbn_file(has_order: bool, end: u64, limit: u64) -> Recorder {
    let builder = Metadata::builder().dataset("TEST").schema(None).start(hour(8));
    let mut metadata = builder.stype_in(None).stype_out(SType::InstrumentId).build();
    metadata.end = end.try_into().ok();
    metadata.limit = limit.try_into().ok();
    let mut bytes = Vec::new();
    let mut encoder = DbnEncoder::new(&mut bytes, &metadata).unwrap();
    let ts_recv = hour(9);
    if has_order {
        let hd = RecordHeader::new::<MboMsg>(rtype::MBO, 1, 7, ts_recv);
        encoder.encode_record(&MboMsg { hd, ts_recv, action: b'R' as _, ..MboMsg::default() })
    } else {
        let hd = RecordHeader::new::<StatusMsg>(rtype::STATUS, 1, 7, ts_recv);
        encoder.encode_record(&StatusMsg { hd, ts_recv, action: 7, ..StatusMsg::default() })
    }
    .unwrap();
    encoder.encode_record(&SystemMsg::heartbeat(hour(10))).unwrap();
    encoder.encode_record(&ErrorMsg::new(hour(11), None, "records were skipped", true)).unwrap();
    plain("file", bytes)
}

#[test]
fn dbn_metadata_tells_what_a_file_of_orders_covers() {
    let seen = dbn_file(true, hour(16), 0);
    assert_eq!(seen.declared, ["all: Databento publisher 1", "covers 01T08:00:00 01T16:00:00"]);
    assert_eq!(seen.losses, ["Unread 01T11:00:00 01T11:00:00 ? ?"]);
    assert_eq!(seen.alive, ["01T10:00:00"]);
    assert_eq!(seen.fates(), [1, 1, 0, 0, 1]);
    assert_eq!(dbn_file(true, hour(16), 4).declared[1], "covers 01T08:00:00 01T16:00:00");
    assert_eq!(dbn_file(true, hour(16), 3).declared[1], "covers 01T08:00:00 01T10:00:00");
    assert_eq!(dbn_file(true, 0, 0).declared[1], "covers 01T08:00:00 01T10:00:00");
    assert_eq!(dbn_file(false, hour(16), 0).declared, NONE);
}

#[cfg(feature = "arrow")]
#[test]
fn an_arrow_table_is_accounted_for_as_its_text_is() {
    use std::sync::Arc;

    use arrow_array::{ArrayRef, Float64Array, Int64Array, RecordBatch, StringArray};
    use firmquote_feeds::internal::{ArrowFeed, ArrowTable};

    let text = |cell: &str| Arc::new(StringArray::from(vec![cell])) as ArrayRef;
    let float = |cell: f64| Arc::new(Float64Array::from(vec![cell])) as ArrayRef;
    let integer = |cell: i64| Arc::new(Int64Array::from(vec![cell])) as ArrayRef;
    let read = |words: &[(&'static str, &str)], last: (&'static str, ArrayRef)| {
        let columns = words.iter().map(|&(name, cell)| (name, text(cell))).chain([last]);
        let batch = RecordBatch::try_from_iter(columns).unwrap();
        let table = ArrowTable::new(batch.schema(), vec![batch]);
        let feed =
            ArrowFeed { name: String::new(), table, is_hashed: true, meter: Meter::default() };
        feed.read(&Options::default(), &Zone::utc(), Recorder::default()).unwrap().0
    };
    let time = "2023-03-01T09:00:00Z";
    let order = [("symbol", "A"), ("side", "B"), ("size", "5"), ("order_id", "1")];
    let own = [("time", time), ("event", "add"), ("price", "1"), ("venue", "X")];
    let seen = read(&[order, own].concat(), ("peak", integer(2)));
    assert_eq!(seen.losses, ["Unread 01T09:00:00 01T09:00:00 A ?"]);
    assert_eq!(seen.declared, ["A: venue X"]);
    assert_eq!(seen.fates(), [0, 0, 0, 0, 1]);

    let vendor = [&order[..], &[("ts_event", time), ("rtype", "160"), ("action", "A")]].concat();
    assert_eq!(read(&vendor, ("price", float(2e6))).events, ["A add buy 2000000"]);
    assert_eq!(read(&vendor, ("price", integer(2_000_000))).events, ["A add buy 0.002"]);
}

/// Reads a file that is not ours to ship, if it is there.
fn shared(path: &str) -> Option<Recorder> {
    let bytes = std::fs::read(format!("{}/../../../shared/{path}", env!("CARGO_MANIFEST_DIR")));
    Some(plain(path, bytes.inspect_err(|_| eprintln!("skipped: no shared/{path}")).ok()?))
}

#[cfg(feature = "parquet")]
#[test]
fn a_whole_float_in_parquet_is_a_price() {
    for (folder, bid) in [("whole", "4799"), ("large", "100000")] {
        let path = format!("faults/files/databento-parquet-{folder}-price/mbo.parquet");
        let Some(seen) = shared(&path) else { return };
        let add = format!("add buy {bid}");
        assert!(seen.events.iter().any(|event| event.ends_with(&add)), "{seen:?}");
    }
}

#[test]
fn real_files_lose_only_what_their_vendor_leaves_out() {
    let files: [(&str, [u64; 5], &[&str]); 5] = [
        ("itch/AAPL_20200130_first10k.itch", [9_758, 242, 0, 0, 0], &["StatesHalts", "52 makers"]),
        (
            "itch/ex20101224.TEST_ITCH_50",
            [7_005, 5_007, 0, 0, 0],
            &["StatesHalts", "covers 24T05:00:00 25T05:00:00"],
        ),
        ("dbn/ARL_mbo.csv", [5_829, 57, 0, 0, 0], &["all: Databento publisher 2"]),
        (
            "dbn/esh4-glbx-mdp3-20231225.mbo.dbn.zst",
            [59_448, 9_344, 0, 0, 0],
            &["all: Databento publisher 1", "covers 25T00:00:00 26T00:00:00"],
        ),
        (
            "lobster/AAPL_2012-06-21_34200000_37800000_message_50.csv",
            [89_796, 2_201, 0, 0, 0],
            &["covers 21T13:30:00 21T14:30:00"],
        ),
    ];
    for (path, fates, declared) in files {
        let Some(seen) = shared(&format!("real/{path}")) else { return };
        // Without its orderbook file, LOBSTER does not show what lies beyond its levels.
        let beyond_levels = ["Unread 21T13:30:06 21T14:29:59 AAPL ?"];
        let losses = if path.starts_with("lobster") { &beyond_levels[..] } else { &NONE };
        assert_eq!(seen.losses, losses, "{path}");
        assert_eq!(seen.declared, declared, "{path}");
        assert_eq!(seen.fates(), fates, "{path}");
    }
}
