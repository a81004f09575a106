//! `explain`, and latencies.

use firmquote::Decimal;

use crate::properties::{random_market, seeds};
use crate::support::market::{clock, timestamp};
use crate::support::{Dir, RULES, column, leading};

#[test]
fn the_gaps_of_each_session_add_up_to_its_unquoted_time_and_lead_to_their_lines() {
    let mut triggers = std::collections::BTreeSet::new();
    for seed in seeds(140, 140) {
        let (dir, rows, rules, _) = random_market(seed);
        dir.ingest("store", "events.csv");
        let audit = dir.audit("store");
        for session in audit.lines().skip(1).map(|line| line.split(',').collect::<Vec<_>>()) {
            let [date, symbol, participant] = session[..3] else { unreachable!() };
            let gaps = dir.ok(&format!(
                "explain store --rules rules.toml --format csv --date {date} --symbol {symbol} --participant {participant}"
            ));
            let ns =
                |name| column(&gaps, name).into_iter().map(|cell| cell.parse::<u64>().unwrap());
            let [none, small, wide] =
                ["no_quote_ns", "undersized_ns", "wide_ns"].map(|name| ns(name).sum::<u64>());
            let found = [
                none,
                small,
                wide,
                ns("duration_ns").count() as u64,
                ns("duration_ns").max().unwrap_or(0),
            ];
            assert!(
                found.into_iter().eq(session[8..13].iter().map(|cell| cell.parse().unwrap_or(0))),
                "seed {seed}"
            );
            assert_eq!(ns("duration_ns").sum::<u64>(), none + small + wide, "seed {seed}");
            for gap in gaps.lines().skip(1).map(|line| line.split(',').collect::<Vec<_>>()) {
                let began = match gap[7].split_once(':') {
                    Some(("events.csv", line)) => {
                        let row = &rows[line.parse::<usize>().unwrap() - 2];
                        [&timestamp(row.time), row.event, &row.id] == [gap[1], gap[5], gap[6]]
                    }
                    Some(_) if gap[5] == "window" => {
                        let windows = rules.obligations.iter().flat_map(|it| &it.scheme.windows);
                        windows
                            .flat_map(|it| [it.from, it.until])
                            .any(|it| gap[1].contains(&clock(it)))
                    }
                    Some(_) => rules.waivers.iter().any(|waiver| {
                        let edge = if gap[5] == "waiver_end" { waiver.until } else { waiver.from };
                        timestamp(edge) == gap[1]
                    }),
                    None => gap[1].contains("T10:00:00.000000000"),
                };
                let [term, _, limit, figure] = gap[19..23] else { unreachable!() };
                let number = |text: &str| text.trim_end_matches('%').parse::<Decimal>().unwrap();
                let is_broken = match term {
                    "" => gap[4] == "no_quote",
                    "min_volume" | "min_value" => number(figure) < number(limit),
                    _ => number(figure) > number(limit),
                };
                assert!(is_broken, "seed {seed}: {gap:?}");
                assert!(began, "seed {seed}: {gap:?}");
                triggers.insert(gap[5].to_owned());
            }
        }
    }
    assert_eq!(
        triggers.len(),
        12,
        "six order events, open, auction, resume, a window, and a waiver's start and end: {triggers:?}"
    );
}

fn eventful_day() -> Dir {
    let dir = Dir::new();
    let rows = [
        "10:00:00,*,open,,,,,,,,",
        "10:00:02,SNP,add,B,MM1,buy,0.5,500000,,,",
        "10:00:02,SNP,add,A,MM1,sell,0.505,600000,,,",
        "11:00:00,SNP,fill,B,,,,1,,,",
        "11:00:00,SNP,modify,A,,,,700000,,,",
        "11:00:05,SNP,modify,B,,,,500000,,,",
        "12:00:00,SNP,halt,,,,,,,,",
        "12:30:00,SNP,resume,,,,,,,,",
        "13:00:00,SNP,modify,A,,,0.51,,,,",
        "15:00:00,SNP,modify,A,,,0.505,,,,",
        "17:00:00,SNP,fill,A,,,,700000,,,",
        "17:45:00,*,close,,,,,,,,",
    ];
    dir.events("e.csv", &rows.map(|row| format!("2023-03-01T{row}\n")).concat())
        .ingest("store", "e.csv");
    let waiver = "[[waiver]]\nfrom = 2023-03-01T12:45:00\nuntil = 2023-03-01T14:00:00\nspread_factor = 2\nreason = \"Stress\"\n";
    dir.write("rules.toml", format!("{RULES}{waiver}"));
    dir
}

#[test]
fn each_gap_names_the_event_that_broke_the_quote() {
    let (dir, explain) =
        (eventful_day(), "explain store --rules rules.toml --symbol SNP --date 2023-03-01");
    let gaps = dir.ok(&format!("{explain} --format csv"));
    assert!(gaps.starts_with("participant,start,end,duration_ns,cause,trigger,order_id,source,"));
    let middle: Vec<_> = leading(&gaps, 13)
        .lines()
        .skip(1)
        .map(|line| line.splitn(5, ',').last().unwrap().to_owned())
        .collect();
    assert_eq!(
        middle,
        [
            "no_quote,open,,e.csv:2,,,,,",
            "undersized,fill,B,e.csv:5,,0.505,,700000,",
            "wide,waiver_end,,rules.toml:12,0.5,0.51,500000,700000,2.0000",
            "no_quote,fill,A,e.csv:12,0.5,,500000,,",
        ]
    );
    assert_eq!(column(&gaps, "ended_by"), ["quote", "quote", "quote", "cut_off"]);
    let shown = dir.ok(explain);
    for words in [
        "breached",
        "volume 500,000, spread 1%",
        "of 7h 15m",
        "missed by 1h 01m",
        "halt",
        "x 2: Stress",
        "e.csv:12",
    ] {
        assert!(shown.contains(words), "{words}: {shown}");
    }
    dir.write("rules.toml", RULES.replace("90%", "0%"));
    assert!(dir.ok(explain).contains("4h 29m to spare"));
}

#[test]
fn a_wait_that_the_close_cut_off_is_not_counted_as_restored() {
    let dir = eventful_day();
    let latency = dir.audit("store --latency");
    assert_eq!(column(&latency, "measure"), ["gap", "restore_after_fill", "first_quote"]);
    assert_eq!(
        [column(&latency, "count"), column(&latency, "cut_off")],
        [["4", "1", "2"], ["1", "1", "0"]]
    );
    assert_eq!(column(&latency, "max_ns"), ["3600000000000", "5000000000", "2000000000"]);
    assert_eq!(column(&latency, "p50_ns")[2], "0");
    assert_eq!(dir.audit("e.csv --latency"), latency);

    let profiled = dir.run("audit store --rules rules.toml --format csv --profile");
    assert!(profiled.out == dir.audit("store") && profiled.err.contains("replay_block"));
}
