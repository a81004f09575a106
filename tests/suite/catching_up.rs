//! What `watch` leaves for later while more of its log is at hand must change nothing that it says.

use std::collections::BTreeMap;
use std::fs::File;

use fastrand::Rng;

use crate::support::market::{self, HOUR, MINUTE, Row, pick};
use crate::support::{Dir, Run, column};

const HOURS: &str =
    "timezone = \"Europe/Bucharest\"\n[[hours]]\nopen = \"10:00\"\nclose = \"12:00\"\n";

fn obligation(symbol: &str, more: &str) -> String {
    format!(
        "[[obligation]]\nparticipant = \"ONE\"\naccounts = [\"MM1\"]\nsymbol = \"{symbol}\"\n\
         min_volume = 100\nmax_spread = \"1%\"\nmin_presence = \"60%\"\n{more}\n"
    )
}

fn piped(dir: &Dir) -> String {
    let mut command = dir.command("watch - --rules rules.toml --complete --format csv");
    Run::of(command.stdin(File::open(dir.path("events.csv")).unwrap())).out
}

/// Each change of a symbol's state or alert, with its time.
fn changes(csv: &str) -> Vec<[&str; 4]> {
    let [time, symbol, state, alert] =
        ["time", "symbol", "state", "alert"].map(|it| column(csv, it));
    let mut rows: Vec<_> =
        (0..time.len()).map(|at| [symbol[at], state[at], alert[at], time[at]]).collect();
    rows.sort_by_key(|row| row[0]);
    rows.dedup_by(|later, earlier| later[..3] == earlier[..3]);
    rows
}

#[test]
fn idle_symbols_change_state_and_raise_alerts_on_time() {
    const SYMBOLS: [&str; 12] = ["A", "B", "C", "D", "E", "F", "G", "H", "I", "J", "K", "L"];
    for seed in 0..10 {
        let (dir, mut rng) = (Dir::new(), Rng::with_seed(seed));
        let mut rules = HOURS.to_owned();
        let mut rows = Vec::new();
        for symbol in SYMBOLS {
            let mut some_time = || 10 * HOUR + rng.i64(0..110 * MINUTE);
            let [from, quoted, pulled] = [some_time(), some_time() - HOUR, some_time()];
            let [from, until] = [from, from + 10 * MINUTE].map(market::timestamp);
            rules += &obligation(symbol, pick(&mut rng, &["", "max_gap = \"7m\""]));
            rules += &format!(
                "[[waiver]]\nsymbol = \"{symbol}\"\nfrom = \"{from}\"\nuntil = \"{until}\"\n"
            );
            for (side, price) in [("buy", 5_000), ("sell", 5_010)] {
                let order = Row { time: quoted, symbol, id: side.to_owned(), ..Row::default() };
                let (price, quantity) = (Some(price), Some(100));
                rows.push(Row {
                    event: "add",
                    account: "MM1",
                    side,
                    price,
                    quantity,
                    ..order.clone()
                });
                rows.push(Row { event: "cancel", time: pulled.max(quoted + 1), ..order });
            }
        }
        let tick = Row { symbol: "CLOCK", event: "clear", ..Row::default() };
        rows.extend((0..600).map(|at| Row { time: 9 * HOUR + at * MINUTE / 3, ..tick.clone() }));
        rows.sort_by_key(|row| row.time);
        dir.write("events.csv", market::csv(&rows)).write("rules.toml", rules);
        // A log that is played has every book published in every second.
        let played = dir.ok("watch events.csv --rules rules.toml --speed 1e12 --format csv");
        assert!(played.contains("breach_certain") && played.contains("waived"), "seed {seed}");
        assert_eq!(changes(&piped(&dir)), changes(&played), "seed {seed}");
    }
}

#[test]
fn a_long_log_with_late_rows_ends_with_the_audits_figures() {
    let (dir, mut rng) = (Dir::new(), Rng::with_seed(1));
    let time = |row: i64| 10 * HOUR + (row - i64::from(row % 20 == 19) * 7) * (2 * HOUR / 5_000);
    let rows: Vec<_> =
        (0..5_100).map(|row| market::order_event(&mut rng, time(row), "AAA", 12)).collect();
    dir.write("events.csv", market::csv(&rows));
    dir.write("rules.toml", HOURS.to_owned() + &obligation("AAA", ""));
    let (watched, audit) = (piped(&dir), dir.audit("events.csv --complete"));
    for name in ["verdict", "quoted_ns", "gaps", "traded_volume"] {
        assert_eq!(column(&watched, name).last(), column(&audit, name).last(), "{name}");
    }
    assert_ne!(column(&audit, "gaps"), ["0"]);
}

#[test]
fn a_gap_in_sequence_numbers_stays_on_its_date_when_the_next_is_read_with_it() {
    let line = |number, time, fields| {
        format!("8=FIX.4.4|9=0|34={number}|49=EX|56=F|52=202303{time}|{fields}|10=000|\n")
    };
    let order = |id, side, price| {
        format!(
            "35=8|150=0|39=0|37={id}|11={id}|17={id}|55=S|54={side}|40=2|44={price}|38=100|14=0|151=100|1=MM1"
        )
    };
    let log = [
        line(1, "01-07:59:00", order(1, 1, "10")),
        line(2, "01-07:59:01", order(2, 2, "10.01")),
        line(3, "01-08:30:00", "35=0".to_owned()),
        line(5, "01-08:31:00", "35=0".to_owned()),
        line(6, "01-10:01:00", "35=0".to_owned()),
        line(7, "02-07:59:00", order(3, 1, "10")),
        line(8, "02-10:01:00", "35=0".to_owned()),
    ];
    let dir = Dir::new();
    dir.write("events.csv", log.concat());
    dir.write("rules.toml", HOURS.to_owned() + &obligation("S", ""));
    let audit = dir.audit("events.csv");
    assert_eq!(column(&audit, "doubts"), ["sequence_gaps", ""]);
    let played = dir.ok("watch events.csv --rules rules.toml --speed 1e12 --format csv");
    for watched in [piped(&dir), played] {
        let by_date = column(&watched, "date").into_iter().zip(column(&watched, "doubts"));
        let last: BTreeMap<_, _> = by_date.collect();
        assert_eq!(Vec::from_iter(last.into_values()), ["sequence_gaps", ""], "{watched}");
    }
}
