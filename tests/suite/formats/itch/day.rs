//! Whole ITCH days, written as lines such as `11:00 L ABC MMAA E`.

use crate::support::{Dir, column};

pub const FIRST: &str = "01292020.NASDAQ_ITCH50";
pub const SECOND: &str = "01302020.NASDAQ_ITCH50";

/// A folder whose rulebook binds these accounts in a symbol.
pub fn bound(accounts: &str, symbol: &str) -> Dir {
    let dir = Dir::new();
    let rules = format!(
        "timezone = \"America/New_York\"\n[[obligation]]\nparticipant = \"P\"\n\
         accounts = {:?}\nsymbol = \"{symbol}\"\n\
         min_volume = 100\nmax_spread = \"2%\"\nmin_presence = \"90%\"\n",
        accounts.split(' ').collect::<Vec<_>>()
    );
    dir.write("rules.toml", rules);
    dir
}

/// The messages of these lines, in order of time. `quote` adds a bid and an ask, and `pull`
/// deletes the latest two.
pub fn messages(lines: &str) -> Vec<u8> {
    let mut lines: Vec<Vec<_>> =
        lines.split(',').map(|it| it.split_whitespace().collect()).collect();
    lines.sort_by_key(|words| words[0]);
    let mut bytes = Vec::new();
    let mut orders = 0u64;
    for words in lines {
        let (hour, minute) = words[0].split_once(':').unwrap();
        let minutes = hour.parse::<u64>().unwrap() * 60 + minute.parse::<u64>().unwrap();
        let stock = format!("{:8}", words[2]).into_bytes();
        let mut put = |kind: &str, fields: &[&[u8]]| {
            let time = (minutes * 60_000_000_000).to_be_bytes();
            let body = [kind.as_bytes(), &[0, stock[0]], &time, &fields.concat()].concat();
            bytes.extend([&[0, body.len() as u8][..], &body].concat());
        };
        match words[1..] {
            ["S", code] => put("S", &[code.as_bytes()]),
            ["R", _] => put("R", &[&stock, &[b' '; 20]]),
            ["H", _, state] => put("H", &[&stock, state.as_bytes(), b"     "]),
            ["h", _, codes] => put("h", &[&stock, codes.as_bytes()]),
            ["L", _, maker, state] => {
                put("L", &[maker.as_bytes(), &stock, b"YN", state.as_bytes()])
            }
            ["quote", _, maker] => {
                for (side, price) in [(b"B", 100_000u32), (b"S", 101_000)] {
                    orders += 1;
                    let (id, shares) = (orders.to_be_bytes(), 100u32.to_be_bytes());
                    put("F", &[&id, side, &shares, &stock, &price.to_be_bytes(), maker.as_bytes()]);
                }
            }
            ["pull", _] => {
                [orders - 1, orders].iter().for_each(|id| put("D", &[&id.to_be_bytes()]))
            }
            _ => panic!("{words:?}"),
        }
    }
    bytes
}

/// The same within a day's system events. The market is open for 390 minutes from 09:30.
pub fn day(lines: &str) -> Vec<u8> {
    messages(&format!("03:00 S O, 04:00 S S, 09:30 S Q, 16:00 S M, 20:00 S E, 20:05 S C, {lines}"))
}

/// Each session's day of the month, symbol, verdict, quoted and eligible minutes, and doubts.
pub fn sessions(audit: &str) -> Vec<String> {
    let cell = |name, at: usize| column(audit, name)[at];
    let minutes = |name, at| cell(name, at).parse::<u64>().unwrap() / 60_000_000_000;
    let session = |at| {
        let [date, symbol, verdict, doubts] =
            ["date", "symbol", "verdict", "doubts"].map(|name| cell(name, at));
        let [quoted, eligible] = ["quoted_ns", "eligible_ns"].map(|name| minutes(name, at));
        format!("{} {symbol} {verdict} {quoted}/{eligible} {doubts}", &date[8..]).trim().to_owned()
    };
    (0..audit.lines().count() - 1).map(session).collect()
}

/// The sessions of some files, which must be the same from a store and from the files themselves.
#[track_caller]
pub fn judged(dir: &Dir, files: &[(&str, Vec<u8>)]) -> Vec<String> {
    let _ = std::fs::remove_dir_all(dir.path("store"));
    for (name, content) in files.iter().rev() {
        dir.write(name, content).ok(&format!("ingest store {name}"));
    }
    dir.ok("verify store");
    let audit = dir.audit("store");
    assert_eq!(dir.audit(&files.iter().map(|it| it.0).collect::<Vec<_>>().join(" ")), audit);
    assert!(column(&audit, "anomalies").iter().all(|&it| it == "0"), "{audit}");
    sessions(&audit)
}
