//! What `watch` leaves for later while more of its log is at hand must change nothing that it says.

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
