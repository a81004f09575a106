//! `quotes`, `orders`, and the page of `explain`.

use std::collections::BTreeMap;

use firmquote::{Audit, Explain, Orders, Rulebook, Store};

use super::{page_data, rows, text};
use crate::properties::{random_market, seeds};
use crate::support::{Dir, QUOTE, RULES, column};

const DAY: &str = "--rules rules.toml --symbol SNP --date 2023-03-01";
const DISPUTED: &str = "2023-03-01T09:55:00,SNP,add,X,OTHER,sell,0.5040,100,,,
2023-03-01T11:00:00,SNP,fill,A,,,,200000,,,
2023-03-01T11:00:00.000001,SNP,modify,A,,,0.5049,500000,,,A2
2023-03-01T12:00:00,SNP,halt,,,,,,,,
2023-03-01T12:10:00,SNP,cancel,X,,,,,,,
2023-03-01T12:30:00,SNP,resume,,,,,,,,
2023-03-01T14:00:00,SNP,cancel,B,,,,,,,
2023-03-01T17:45:00,*,close,,,,,,,,
";
const WAIVER: &str = "[[waiver]]\nfrom = 2023-03-01T14:30:00\nuntil = 2023-03-01T18:00:00\nreason = \"Gateway outage\"\n";

fn disputed() -> Dir {
    let dir = Dir::new();
    dir.events("e.csv", &format!("{QUOTE}{DISPUTED}"))
        .write("rules.toml", format!("{RULES}{WAIVER}"));
    dir
}

#[test]
fn the_stretches_of_quotes_add_up_to_the_audits_four_parts() {
    let mut states_seen = BTreeMap::new();
    for seed in seeds(120, 160) {
        let (dir, ..) = random_market(seed);
        dir.ingest("store", "events.csv");
        let store = Store::open(dir.path("store")).unwrap();
        let rules = Rulebook::load(dir.path("rules.toml")).unwrap();
        for session in Audit::new(&store, &rules).run().unwrap().sessions() {
            let explain = Explain::new(&store, &rules, session.symbol(), session.date());
            let quotes = explain.participant(session.participant()).quotes().run().unwrap();
            let mut spent = BTreeMap::new();
            for [row, next] in quotes.rows().array_windows() {
                let shown =
                    |it: &firmquote::QuoteChange| (it.state(), it.bid(), it.ask(), it.market());
                assert!(row.time() < next.time() && shown(row) != shown(next), "seed {seed}");
                *spent.entry(row.state()).or_insert(0) += (next.time() - row.time()) as u64;
            }
            let parts = ["quoting", "no_quote", "undersized", "wide"]
                .map(|state| spent.get(state).copied().unwrap_or(0));
            let audited = [
                session.quoted_ns(),
                session.no_quote_ns(),
                session.undersized_ns(),
                session.wide_ns(),
            ];
            assert_eq!(parts, audited, "seed {seed}");
            assert!(
                quotes.rows().last().is_none_or(|last| last.state() == "not_trading"),
                "seed {seed}"
            );
            states_seen.extend(spent);
        }
    }
    assert_eq!(states_seen.len(), 6);
}

#[test]
fn quotes_gives_each_change_from_the_sessions_start() {
    let dir = disputed();
    let quotes = dir.ok(&format!("quotes e.csv {DAY} --format csv"));
    assert!(quotes.starts_with(
        "time,symbol,participant,state,bid,ask,bid_size,ask_size,market_bid,market_ask,"
    ));
    let found: Vec<_> = rows(&quotes, "time,state,bid,ask,ask_size,market_bid,market_ask")
        .iter()
        .map(|row| format!("{}{}", &row[11..26], &row[35..]))
        .collect();
    let expected = [
        "10:00:00.000000,quoting,0.5,0.505,500000,0.5,0.504",
        "11:00:00.000000,undersized,0.5,,,0.5,0.504",
        "11:00:00.000001,quoting,0.5,0.5049,500000,0.5,0.504",
        "12:00:00.000000,not_trading,0.5,0.5049,500000,0.5,0.504",
        "12:10:00.000000,not_trading,0.5,0.5049,500000,0.5,0.5049",
        "12:30:00.000000,quoting,0.5,0.5049,500000,0.5,0.5049",
        "14:00:00.000000,no_quote,,0.5049,500000,,0.5049",
        "14:30:00.000000,waived,,0.5049,500000,,0.5049",
        "17:45:00.000000,not_trading,,0.5049,500000,,0.5049",
    ];
    assert_eq!(found, expected);
}

#[test]
fn explain_takes_raw_files_and_says_what_stood_and_what_a_waiver_did() {
    let dir = disputed();
    let told = dir.ok(&format!("explain e.csv {DAY}"));
    for words in ["ask 300,000 of 500,000 at 0.505", "no bid", "e.csv:5"] {
        assert!(told.contains(words), "{words}: {told}");
    }
    let longer = WAIVER.replace("14:30", "14:10");
    let told =
        dir.write("rules.toml", format!("{RULES}{longer}")).ok(&format!("explain e.csv {DAY}"));
    assert!(
        told.contains(
            "Without its waiver (Gateway outage), it would have been breached, at 48.2758%."
        ),
        "{told}"
    );
    let gaps = dir.ok(&format!("explain e.csv {DAY} --format csv"));
    assert_eq!(rows(&gaps, "largest_bid,largest_ask,largest_ask_size"), [",0.505,300000", ",,"]);

    for (terms, words) in [
        (
            "min_volume = 600_000\nsummed = true",
            "bid 500,000 of 600,000 at 0.5 or better; ask 500,000 of 600,000",
        ),
        ("min_value = 251_000", "bid worth 250000 of 251000 at 0.5"),
    ] {
        dir.write("rules.toml", RULES.replace("min_volume = 500_000", terms));
        assert!(dir.ok(&format!("explain e.csv {DAY}")).contains(words), "{words}");
    }
}

#[test]
fn the_page_holds_the_day_to_the_nanosecond_and_the_life_of_each_order_that_began_a_gap() {
    let dir = disputed();
    dir.ok(&format!("explain e.csv {DAY} --out pages/day.html"));
    let chart = &page_data(&dir, "pages/day.html")[0];
    let hours = |count: i64| count * 3_600_000_000_000;
    assert_eq!(chart["series"]["smallAsk"], serde_json::json!([hours(11), 0.505, 1_000, null]));
    let bands: Vec<_> = chart["bands"].as_array().unwrap().iter().map(|band| &band[3]).collect();
    assert_eq!(bands, ["Waiver, no quote is owed: Gateway outage", "Halted"]);
    let [order, step] = [0, 1].map(|at| chart["lives"]["ofGaps"][1][at].as_u64().unwrap() as usize);
    let life = chart["lives"]["orders"][order][1].as_array().unwrap();
    assert_eq!(
        life.iter().map(|step| &step[2]).collect::<Vec<_>>(),
        ["add", "fill", "modify", "expire"]
    );
    assert_eq!((step, life[2][3].as_str()), (1, Some("A → A2")));

    let first = text(&dir, "pages/day.html");
    dir.ok(&format!("explain e.csv {DAY} --out pages/day.html --threads 3"));
    assert!(first == text(&dir, "pages/day.html"));
    dir.refused(&format!("explain e.csv {DAY} --out e.csv"), &["--force"]);
    dir.refused(&format!("explain e.csv {DAY} --out pages"), &["folder"]);
    let run = dir.run(&format!("explain e.csv {DAY} --participant NOBODY --out none.html"));
    assert!(run.code == Some(2) && !dir.path("none.html").exists(), "{run:?}");
}

#[test]
fn orders_follows_one_order_across_its_ids_and_dates() {
    let dir = Dir::new();
    dir.events(
        "e.csv",
        "2023-03-01T10:00:00,SNP,add,A,MM1,buy,0.5,900,gtc,100,
2023-03-01T10:00:00,SNP,add,C,MM1,sell,0.6,50,,,
2023-03-01T11:00:00,SNP,modify,A,,,0.51,,,,B
2023-03-02T10:00:00,SNP,add,A,MM2,sell,0.7,5,,,
2023-03-02T11:00:00,SNP,fill,B,,,0.505,850,,,
2023-03-02T12:00:00,SNP,add,A,MM1,sell,0.8,6,,,
2023-03-03T09:00:00,SNP,modify,B,,,,,,,C
2023-03-06T10:00:00,SNP,clear,,,,,,,,
2023-03-06T11:00:00,SNP,cancel,C,,,,,,,
",
    )
    .ingest("store", "e.csv");
    let life = |flags: &str| {
        let csv = dir.ok(&format!("orders store --symbol SNP {flags} --format csv"));
        rows(&csv, "order,event,order_id,price,remaining,displayed,source")
    };
    let whole = [
        "1,add,A,0.5,900,100,e.csv:2",
        "1,modify,A,0.51,900,100,e.csv:4",
        "1,fill,B,0.505,50,50,e.csv:6",
        "1,modify,B,0.51,50,50,e.csv:8",
        "1,clear,C,0.51,0,0,e.csv:9",
    ];
    assert_eq!(life("--id B"), whole);
    assert_eq!(life("--id C --date 2023-03-03"), whole);
    assert_eq!(life("--account MM1 --date 2023-03-04"), whole);
    assert_eq!(life("--id C --from 2023-03-06").last().unwrap(), ",cancel,C,,,,e.csv:10");
    let reused = [
        "1,add,A,0.7,5,5,e.csv:5",
        "1,displace,A,0.7,0,0,e.csv:7",
        "2,add,A,0.8,6,6,e.csv:7",
        "2,expire,A,0.8,0,0,",
    ];
    assert_eq!(life("--id A --date 2023-03-02"), reused);
    assert!(dir.run("orders store --id Z").err.contains("no such order"));
    dir.refused("orders store --account MM1", &["--id", "--date"]);
}

#[test]
fn what_is_left_of_an_accounts_orders_is_its_book() {
    let mut levels_seen = 0;
    for seed in 0..60 {
        let (dir, ..) = random_market(seed);
        dir.ingest("store", "events.csv");
        let store = Store::open(dir.path("store")).unwrap();
        for date in store.dates() {
            let request = Orders::new(&store).symbol("AAA").account("MM1").from(date).to(date);
            let noon = firmquote::model::Clock::new(store.timezone().parse().unwrap())
                .parse(format!("{date}T13:00:00").as_bytes())
                .unwrap();
            let mut latest = BTreeMap::new();
            for event in request.run().unwrap().rows().iter().filter(|it| it.step().time <= noon) {
                let step = event.step();
                latest.extend(step.order.map(|order| (order, step.left.unwrap().0)));
            }
            let book = dir.ok(&format!(
                "book store --symbol AAA --account MM1 --at {date}T13:00 --depth 999 --format csv"
            ));
            let sum = |name| {
                column(&book, name).iter().map(|cell| cell.parse::<u64>().unwrap()).sum::<u64>()
            };
            let live = latest.values().filter(|&&left| left > 0);
            assert_eq!(
                (live.clone().count() as u64, live.sum()),
                (sum("orders"), sum("quantity")),
                "seed {seed}"
            );
            levels_seen += book.lines().count() - 1;
        }
    }
    assert!(levels_seen > 50);
}

#[test]
fn the_page_follows_an_order_across_the_renaming_of_its_symbol() {
    let dir = Dir::new();
    let rename = "[[rename]]\nfrom = \"SNP\"\nto = \"NEW\"\non = 2023-03-02\n";
    let events = "timestamp,symbol,event,order_id,account,side,price,quantity,tif
2023-03-01T09:00:00,SNP,add,A,MM1,buy,0.5,500000,gtc
2023-03-01T09:00:00,SNP,add,B,MM1,sell,0.505,500000,gtc
2023-03-01T12:00:00,SNP,fill,A,,,,1,
2023-03-01T13:00:00,SNP,modify,A,,,0.5,500000,
2023-03-02T12:00:00,NEW,fill,A,,,,2,
2023-03-03T12:00:00,NEW,cancel,A,,,,,
";
    dir.write("rules.toml", RULES.to_owned() + rename).write("e.csv", events);
    for day in ["SNP --date 2023-03-01", "NEW --date 2023-03-02"] {
        dir.ok(&format!("explain e.csv --rules rules.toml --symbol {day} --out day.html"));
        let chart = &page_data(&dir, "day.html")[0];
        let life = chart["lives"]["orders"][0][1].as_array().unwrap();
        let events: Vec<_> = life.iter().map(|step| &step[2]).collect();
        assert_eq!(events, ["add", "fill", "modify", "fill", "cancel"], "{day}");
    }
}
