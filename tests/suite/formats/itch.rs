//! ITCH 5.0: real Nasdaq files, and messages made from the specification.

mod day;
mod halts;
mod makers;

use super::tidy::Step;
use crate::support::market::{DAY, HOUR, date};
use crate::support::{Dir, RULES, column, gzip, leading, shared};

#[test]
fn real_nasdaq_data_gives_the_expected_audit_to_the_nanosecond() {
    let Some(itch) = shared("real/itch") else { return };
    let dir = Dir::new();
    let audit = dir.ok(&format!(
        "audit {itch}/AAPL_20200130_first10k.itch --rules {itch}/AAPL.rules.toml --format csv"
    ));
    assert_eq!(
        leading(&audit, 13),
        std::fs::read_to_string(format!("{itch}/AAPL.expected.csv")).unwrap()
    );
}

#[test]
fn the_other_public_files_give_their_known_counts() {
    let Some(itch) = shared("real/itch") else { return };
    let dir = Dir::new();
    dir.ok(&format!("ingest simulated {itch}/ex20101224.TEST_ITCH_50"));
    let anomalies = dir.ok("info simulated --format csv");
    assert_eq!(
        (column(&anomalies, "date"), column(&anomalies, "anomalies")),
        (vec!["2010-12-24"], vec!["117"])
    );

    let cut = format!("ingest cut {itch}/nasdaq_head_truncated.itch.gz");
    dir.refused(&cut, &["--date"]);
    dir.refused(&format!("{cut} --date 2019-12-30"), &["byte 7141658", "cut short"]);
    dir.ok(&format!("{cut} --date 2019-12-30 --allow-truncated"));
    assert_eq!(column(&dir.ok("info cut --format csv"), "status"), ["cut_short"]);
    // Eight stocks have a halt of their own, and the spin omits ten.
    assert_eq!(dir.ok("export cut").matches(",halt,").count(), 18);
}

/// A message for stock locate 1, at so many seconds past 09:00.
fn message(kind: u8, second: u64, fields: &[&[u8]]) -> Vec<u8> {
    let body =
        [&[kind, 0, 1][..], &((32_400 + second) * 1_000_000_000).to_be_bytes(), &fields.concat()]
            .concat();
    [&(body.len() as u16).to_be_bytes()[..], &body].concat()
}

const STOCK: &[u8] = b"ABC     ";

fn add(id: u64) -> Vec<u8> {
    message(
        b'F',
        1,
        &[
            &id.to_be_bytes(),
            b"B",
            &300u32.to_be_bytes(),
            STOCK,
            &1_234_500u32.to_be_bytes(),
            b"MM  ",
        ],
    )
}

fn events(dir: &Dir, messages: &[Vec<u8>]) -> Vec<String> {
    let _ = std::fs::remove_dir_all(dir.path("store"));
    dir.write("01302020.NASDAQ_ITCH50", gzip(&messages.concat()))
        .ok("ingest store 01302020.NASDAQ_ITCH50");
    dir.ok("export store")
        .lines()
        .skip(1)
        .map(|line| line.split_once("-05:00,").unwrap().1.to_owned())
        .collect()
}

#[test]
fn a_partial_cancel_that_comes_twice_is_a_conflict_and_two_executions_are_not() {
    let (dir, id, shares) = (Dir::new(), 7u64.to_be_bytes(), 10u32.to_be_bytes());
    let rules = RULES.replace("Europe/Bucharest", "America/New_York");
    dir.write("rules.toml", rules.replace("SNP", "ABC").replace("MM1", "MM"));
    let has_conflict = |first, second| {
        events(&dir, &[add(7), first, second]);
        dir.audit("store").contains("conflicting_events")
    };
    let cancel = || message(b'X', 2, &[&id, &shares]);
    let execution = |number: u64| message(b'E', 2, &[&id, &shares, &number.to_be_bytes()]);
    assert!(has_conflict(cancel(), cancel()));
    assert!(!has_conflict(execution(1), execution(2)));
}

#[test]
fn each_message_gives_its_event() {
    let (dir, id, shares) = (Dir::new(), 7u64.to_be_bytes(), 10u32.to_be_bytes());
    let price = 1_230_000u32.to_be_bytes();
    let messages = [
        message(b'S', 0, &[b"Q"]),
        add(7),
        message(b'E', 2, &[&id, &shares, &[0; 8]]),
        message(b'C', 3, &[&id, &shares, &[0; 8], b"N", &price]),
        message(b'X', 4, &[&id, &shares]),
        message(b'Z', 4, &[b"a type from the future"]),
        message(b'P', 4, &[&[0; 33]]),
        message(b'U', 5, &[&id, &8u64.to_be_bytes(), &shares, &price]),
        message(b'D', 6, &[&8u64.to_be_bytes()]),
        message(b'S', 7, &[b"M"]),
    ];
    assert_eq!(
        events(&dir, &messages),
        [
            "*,open,,,,,,,,",
            "ABC,add,7,MM,buy,123.45,300,,,",
            "ABC,fill,7,,,,10,,,",
            "ABC,fill,7,,,123,10,,,",
            "ABC,reduce,7,,,,10,,,",
            "ABC,modify,7,,,123,10,,,8",
            "ABC,cancel,8,,,,,,,",
            "*,close,,,,,,,,"
        ]
    );
    assert_eq!(
        column(&dir.ok("info store --list anomalies --format csv"), "anomaly"),
        ["unknown_message"]
    );
}

#[test]
fn a_stock_trades_again_only_when_both_kinds_of_halt_have_ended() {
    let trading = |second, state| message(b'H', second, &[STOCK, state, b"     "]);
    let operational =
        |second, market_and_action| message(b'h', second, &[STOCK, market_and_action]);
    let messages = [
        operational(1, b"BH"),
        trading(2, b"P"),
        operational(3, b"QH"),
        trading(4, b"T"),
        operational(5, b"QT"),
    ];
    let kinds: Vec<_> = events(&Dir::new(), &messages)
        .iter()
        .map(|row| row.split(',').nth(1).unwrap().to_owned())
        .collect();
    assert_eq!(kinds, ["halt", "halt", "halt", "resume"]);
}

#[test]
fn a_file_that_starts_in_mid_day_learns_its_locates_from_later_messages() {
    assert_eq!(
        events(&Dir::new(), &[message(b'D', 0, &[&[0; 8]]), add(7)])[0],
        "ABC,cancel,0,,,,,,,"
    );
}

#[test]
fn a_bad_message_is_named_by_its_offset() {
    let (dir, good) = (Dir::new(), add(1));
    let changed = |at: usize, byte: u8| {
        let mut message = add(2);
        message[at] = byte;
        message
    };
    for (bad, words) in [
        (changed(21, b'?'), "expected B or S"),
        (changed(7, 0xff), "within a day"),
        (changed(26, b'X'), "locate 1"),
        (message(b'D', 1, &[&[0; 9]]), "expected 19"),
        (vec![0, 0, b'z', 0, 0], "the length is zero"),
        (good[..20].to_vec(), "cut short"),
    ] {
        dir.write("day", [&good[..], &bad].concat())
            .refused("ingest store day --date 2020-01-30", &["day:byte 42:", words]);
    }
    dir.write("day", message(b'S', 0, &[b"O"]))
        .refused("ingest store day --date 2020-01-30", &["1 ITCH message"]);
}

/// Writes a market into the folder `itch`, a file a day.
pub fn write_days(dir: &Dir, steps: &[Step]) {
    for steps in steps.chunk_by(|a, b| a.row.time / DAY == b.row.time / DAY) {
        let bytes: Vec<_> = steps.iter().flat_map(encoded).collect();
        dir.write(&format!("itch/{}", date(steps[0].row.time / DAY)), bytes);
    }
}

/// A system event, at a time of the market.
pub fn system_event(code: u8, time: i64) -> Vec<u8> {
    stamped(message(b'S', 0, &[&[code]]), 0, time)
}

fn stamped(mut message: Vec<u8>, locate: u8, time: i64) -> Vec<u8> {
    message[4] = locate;
    message[7..13].copy_from_slice(&(time % DAY - 7 * HOUR).to_be_bytes()[2..]);
    message
}

/// A step's message.
pub fn encoded(Step { row, order, taken, .. }: &Step) -> Vec<u8> {
    let stock = format!("{:8}", row.symbol).into_bytes();
    let id = |id: &str| id.parse::<u64>().unwrap_or(0).to_be_bytes();
    let word = |number: Option<i64>| (number.unwrap_or(0) as u32).to_be_bytes();
    let (price, left, taken) = (word(order.price), word(order.quantity), word(Some(*taken)));
    let (side, account) = (order.side.to_uppercase(), format!("{:4}", order.account));
    let (kind, fields): (u8, &[&[u8]]) = match row.event {
        "add" => (
            b'F',
            &[&id(&row.id), &side.as_bytes()[..1], &left, &stock, &price, account.as_bytes()],
        ),
        "modify" => (b'U', &[&id(&row.id), &id(&order.id), &left, &price]),
        "fill" => (b'E', &[&id(&row.id), &taken, &[0; 8]]),
        "reduce" => (b'X', &[&id(&row.id), &taken]),
        "cancel" => (b'D', &[&id(&row.id)]),
        "halt" => (b'H', &[&stock, b"H     "]),
        "resume" => (b'H', &[&stock, b"T     "]),
        event => (b'S', &[if event == "open" { b"Q" } else { b"M" }]),
    };
    stamped(message(kind, 0, fields), if kind == b'S' { 0 } else { stock[0] }, row.time)
}
