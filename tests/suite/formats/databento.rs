//! Databento's market-by-order and status records.

use std::collections::BTreeMap;
use std::io::Read;

use dbn::encode::{DbnEncoder, EncodeRecord};
use dbn::{MboMsg, Metadata, RecordHeader, SType, StatusMsg, SymbolMappingMsg, rtype};

use super::tidy::{SYMBOLS, Step, by_symbol, unix_ns};
use super::{clocks, events};
use crate::support::market::decimal;
use crate::support::{Dir, column, shared};

const ORDERS_HEADER: &str =
    "ts_recv,ts_event,instrument_id,action,side,price,size,order_id,symbol\n";

fn instrument(symbol: &str) -> u32 {
    u32::from(symbol.as_bytes()[0])
}

/// The beginning of a binary file, which names these symbols.
pub fn preamble(symbols: &[&str]) -> Vec<u8> {
    let metadata = Metadata::builder()
        .dataset("TEST")
        .schema(None)
        .start(0)
        .stype_in(None)
        .stype_out(SType::InstrumentId)
        .build();
    let mut bytes = Vec::new();
    let mut dbn = DbnEncoder::new(&mut bytes, &metadata).unwrap();
    for name in symbols {
        let raw = SType::RawSymbol;
        dbn.encode_record(
            &SymbolMappingMsg::new(instrument(name), 0, raw, name, raw, name, 0, u64::MAX).unwrap(),
        )
        .unwrap();
    }
    bytes
}

/// A step's records, in binary and as rows of CSV.
pub fn encoded(Step { row, order, root, taken }: &Step) -> (Vec<u8>, String) {
    let (time, symbol, id) = (unix_ns(row.time) as u64, row.symbol, instrument(row.symbol));
    let (start, ts_recv) = (format!("{},{time},{id}", time + 9), time + 9);
    let Some((price, left)) = order.price.zip(order.quantity) else {
        let action = match row.event {
            "halt" => 8,
            "close" => 12,
            _ => 7,
        };
        let hd = RecordHeader::new::<StatusMsg>(rtype::STATUS, 1, id, time);
        let record = StatusMsg { hd, ts_recv, action, ..StatusMsg::default() };
        return (record.as_ref().to_vec(), format!("{start},{action},N,{symbol}\n"));
    };
    let actions: &[_] = match row.event {
        "add" => &[('A', left)],
        "modify" => &[('M', left)],
        "fill" => &[('T', *taken), ('F', *taken), ('C', *taken)],
        _ => &[('C', *taken)],
    };
    let side = if order.side == "buy" { 'B' } else { 'A' };
    let mut bytes = Vec::new();
    let mut rows = String::new();
    for &(action, size) in actions {
        rows += &format!("{start},{action},{side},{},{size},{root},{symbol}\n", decimal(price, 4));
        let record = MboMsg {
            hd: RecordHeader::new::<MboMsg>(rtype::MBO, 1, id, time),
            order_id: *root as u64,
            price: price * 100_000,
            size: size as u32,
            action: action as _,
            side: side as _,
            ts_recv,
            ..MboMsg::default()
        };
        bytes.extend_from_slice(record.as_ref());
    }
    (bytes, rows)
}

/// Writes a market as the file `dbn`, and as the folder `vendor-csv` with a file for each schema.
pub fn write_both(dir: &Dir, steps: &[Step]) {
    let mut bytes = preamble(&SYMBOLS);
    let mut orders = ORDERS_HEADER.to_owned();
    let mut statuses = "ts_recv,ts_event,instrument_id,action,is_trading,symbol\n".to_owned();
    for step in by_symbol(steps) {
        let (records, rows) = encoded(&step);
        bytes.extend(records);
        let table = if step.order.price.is_some() { &mut orders } else { &mut statuses };
        table.push_str(&rows);
    }
    dir.write("dbn", bytes).write("vendor-csv/mbo", orders).write("vendor-csv/status", statuses);
}

#[test]
fn the_book_matches_the_vendors_ten_levels_at_every_timestamp_of_a_real_day() {
    let Some(folder) = shared("real/dbn") else { return };
    let (dir, mut vendor) = (Dir::new(), String::new());
    let file = std::fs::File::open(format!("{folder}/ARL_mbp10.csv.gz")).unwrap();
    flate2::read::GzDecoder::new(file).read_to_string(&mut vendor).unwrap();
    let mut books = BTreeMap::new();
    for cells in vendor.lines().skip(1).map(|line| line.split(',').collect::<Vec<_>>()) {
        let (time, mut rows) = (cells[2].replace('Z', "+00:00"), String::new());
        for (side, first) in [("buy", 14), ("sell", 17)] {
            for (level, it) in
                (1..=10).zip(cells[first..].chunks(6)).filter(|(_, it)| !it[0].is_empty())
            {
                rows += &format!(
                    "{time},{side},{level},{},{},{}\n",
                    it[0].trim_end_matches(".0"),
                    it[1],
                    it[2]
                );
            }
        }
        books.insert(time, rows);
    }
    assert_eq!(books.len(), 3_354);
    dir.ok(&format!("ingest store {folder}/ARL_mbo.csv --timezone UTC"));
    let at: String = books.keys().map(|time| format!(" --at {time}")).collect();
    let ours =
        crate::support::leading(&dir.ok(&format!("book store --symbol ARL --format csv {at}")), 6);
    let theirs = "time,side,level,price,quantity,orders\n".to_owned()
        + &books.into_values().collect::<String>();
    crate::properties::assert_same_lines(&ours, &theirs, 0);
    assert_eq!(column(&dir.ok("info store --format csv"), "anomalies"), ["0"]);
}

#[test]
fn the_public_binary_files_give_their_counts_or_a_clear_refusal() {
    let Some(folder) = shared("real/dbn") else { return };
    let (dir, real) = (Dir::new(), format!("{folder}/esh4-glbx-mdp3-20231225.mbo.dbn.zst"));
    let run = dir.run(&format!("ingest cme {real} --timezone America/Chicago"));
    assert!(run.err.contains("68,792 records read as dbn"), "{run:?}");
    let export = dir.ok("export cme");
    let times = column(&export, "timestamp");
    assert_eq!(
        times.iter().filter(|&&time| time == times[0]).count(),
        8_725 + 1,
        "the snapshot and its clear"
    );
    assert!(column(&export, "symbol").iter().all(|&symbol| symbol == "ESH4"));

    let stub = |name| events(&dir, &format!("{folder}/test_data.{name}.dbn.zst"));
    assert_eq!(stub("mbo.v1").len(), 2);
    assert!(stub("mbo.v1") == stub("mbo.v2") && stub("mbo.v1") == stub("mbo.v3"));
    assert!(stub("status.v3").iter().any(|event| event.ends_with(" open")));
    for (name, words) in
        [("test_data.mbp-1.v3.dbn.zst", "mbp-1"), ("ARL_mbp10.csv.gz", "price levels")]
    {
        dir.refused(&format!("ingest new {folder}/{name} --timezone UTC"), &[words, "no orders"]);
    }
}

#[test]
fn a_cut_record_is_not_taken_for_the_end() {
    let dir = Dir::new();
    write_both(&dir, &super::tidy::market(&mut fastrand::Rng::with_seed(1), false, 1));
    let whole = dir.read("dbn");
    dir.write("cut", &whole[..whole.len() - 1]);
    dir.refused(
        "audit cut --rules rules.toml",
        &[&format!("byte {}", whole.len() - 56), "cut short"],
    );
    assert_eq!(events(&dir, "cut --allow-truncated").len(), events(&dir, "dbn").len() - 1);
}

#[test]
fn a_snapshot_replaces_the_book_when_it_is_received_and_a_fill_changes_it_once() {
    let line = |received, happened, rest| {
        format!("2023-03-01T08:00:0{received}Z,2023-03-01T08:00:0{happened}Z,160,SNP,{rest}\n")
    };
    let dir = Dir::new();
    dir.write(
        "e",
        [
            "ts_recv,ts_event,rtype,symbol,action,side,price,size,order_id,flags\n".to_owned(),
            line(2, 1, "A,B,500000000,10,1,0"),
            line(3, 0, "A,A,0.6,20,2,32"),
            line(3, 0, "A,A,0.7,20,3,160"),
            line(5, 4, "T,B,0.6,5,0,0"),
            line(5, 4, "F,A,0.6,5,2,0"),
            line(5, 4, "C,A,0.6,5,2,128"),
            line(7, 6, "C,A,0.7,20,3,128"),
            line(7, 7, "N,N,,0,0,128"),
            line(9, 8, "R,N,,0,0,128"),
        ]
        .concat(),
    );
    let expected = [
        "add 1 buy 0.5 10 gtc",
        "clear",
        "add 2 sell 0.6 20 gtc",
        "add 3 sell 0.7 20 gtc",
        "fill 2 sell 0.6 5",
        "reduce 3 sell 20",
        "clear",
    ];
    assert_eq!(events(&dir, "e"), expected.map(|event| format!("SNP {event}")));
    assert_eq!(clocks(&dir).iter().map(|clock| &clock[7..8]).collect::<String>(), "1333468");
}
