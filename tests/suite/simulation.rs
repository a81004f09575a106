//! `simulate`: the worked cases, and properties on random markets.

use fastrand::Rng;
use firmquote::simulate::{Look, Order, Target};
use firmquote::{Decimal, Price, Rulebook, Simulate, Store};

use crate::properties::{random_market, seeds};
use crate::support::market::{self, MINUTE, Row, Rules, decimal, pick};
use crate::support::naive::simulation::{Quoter, Traded, simulate};
use crate::support::schemes::Ticks;
use crate::support::{Dir, QUOTE, RULES, column, naive, repository, shared};

const SIMULATE: &str = "simulate store --rules rules.toml";

#[test]
fn every_worked_case_gives_its_expected_rows() {
    let cases = std::fs::read_dir(repository().join("tests/cases-simulation")).unwrap();
    let cases: Vec<_> = cases.map(|case| case.unwrap().path()).collect();
    assert_eq!(cases.len(), 4);
    for case in cases {
        let (dir, read) = (Dir::new(), |name| std::fs::read_to_string(case.join(name)).unwrap());
        dir.write("e.csv", read("events.csv"))
            .write("rules.toml", read("rules.toml"))
            .ingest("store", "e.csv");
        let found = dir.ok(&format!("{SIMULATE} {} --by session --format csv", read("flags.txt")));
        let expected = read("expected.csv");
        for name in expected.lines().next().unwrap().split(',') {
            assert_eq!(column(&found, name), column(&expected, name), "{case:?}, {name}");
        }
    }
}

/// A seed's market as a store, with one obligation on named accounts or on all. Most of its orders
/// are moved nearer to each other, so that a quoter has a market and trades in it.
fn simulated_market(seed: u64) -> (Dir, Vec<Row>, Rules, Quoter) {
    let (dir, mut rows, mut rules, mut rng) = random_market(seed);
    for row in rows.iter_mut().filter(|row| row.price > Some(4_000) && row.price < Some(6_000)) {
        let away = if row.side == "buy" { -1 } else { 1 } * rng.i64(-1..8) * 5;
        row.price = Some(5_025 + away);
    }
    rules.vary_calendar(&mut rng);
    rules.obligations.truncate(1);
    let obligation = &mut rules.obligations[0];
    (obligation.symbol, obligation.from, obligation.until) = ("AAA", None, None);
    if obligation.accounts != ["*"] || obligation.scheme.needs_market() {
        obligation.accounts = vec!["MM2"];
    }
    rules.groups.clear();
    let quoter = random_quoter(&mut rng);
    rules.ticks =
        vec![Ticks { symbol: None, from: None, until: None, bands: quoter.ticks.clone() }];
    dir.write("events.csv", market::csv(&rows))
        .write("rules.toml", rules.toml())
        .ingest("store", "events.csv");
    (dir, rows, rules, quoter)
}

fn random_quoter(rng: &mut Rng) -> Quoter {
    let delays = [0, 0, 1, 5 * MINUTE, 5 * MINUTE + 1, 12 * MINUTE];
    Quoter {
        size: pick(rng, &[100, 100, 150, 400, 100_000]),
        spread: pick(rng, &[0, 20, 40, 40, 100, 102]),
        requote: pick(rng, &[0, 0, 5, 10, 500]),
        latency: pick(rng, &delays),
        refill: pick(rng, &delays),
        max_position: pick(rng, &[None, None, Some(0), Some(150), Some(500)]),
        skew: pick(rng, &[0, 0, 10, 100, 9_000]),
        widest_market: pick(rng, &[2_000, 2_000, 40]),
        ticks: pick(rng, &[&[(0, 5)][..], &[(0, 1)], &[(0, 3), (5_021, 10)]]).to_vec(),
    }
}

fn flags(it: &Quoter) -> String {
    let [spread, requote, skew, widest] =
        [it.spread, it.requote, it.skew, it.widest_market].map(|it| decimal(it, 2));
    let Quoter { size, latency, refill, .. } = it;
    let position = it.max_position.map(|most| format!("--max-position {most}")).unwrap_or_default();
    format!(
        "--size {size} --spread {spread}% --requote {requote}% --latency {latency}ns --refill {refill}ns \
         --skew {skew}% --widest-market {widest}% {position}"
    )
}

/// The rows of a run by session, unless no session has a market.
#[track_caller]
fn by_session(dir: &Dir, flags: &str) -> Option<String> {
    let run = dir.run(&format!("{SIMULATE} {flags} --by session --format csv"));
    assert!(run.code == Some(0) || run.out.is_empty() && run.err.contains("market"), "{run:?}");
    (run.code == Some(0)).then_some(run.out)
}

/// A cell of money or of a count, times `scale`.
fn scaled(csv: &str, name: &str, row: usize, scale: i64) -> i128 {
    let figure = column(csv, name)[row].parse::<Decimal>().unwrap() * Decimal::from(scale);
    assert!(figure.is_integer(), "{name} is {figure}");
    figure.try_into().unwrap()
}

fn traded(csv: &str, row: usize) -> Traded {
    Traded {
        instructions: scaled(csv, "instructions", row, 1),
        bought: scaled(csv, "bought", row, 1),
        sold: scaled(csv, "sold", row, 1),
        value: scaled(csv, "traded_value", row, 10_000),
        spread_gain: scaled(csv, "spread_pnl", row, 20_000),
        gain: scaled(csv, "pnl", row, 20_000),
    }
}

#[test]
fn a_naive_simulator_with_real_queues_agrees() {
    let mut with_trades = 0;
    for seed in seeds(450, 100) {
        let (dir, rows, rules, quoter) = simulated_market(seed);
        let Some(found) = by_session(&dir, &flags(&quoter)) else { continue };
        let own: Vec<_> = rows.iter().filter(|row| row.symbol == "AAA").collect();
        let trading = naive::trading(&rows, &rules);
        assert_eq!(column(&found, "date").len(), trading.len(), "seed {seed}");
        for (at, (day, spans)) in trading.into_iter().enumerate() {
            let edges: Vec<_> = spans.iter().flat_map(|span| [span.start, span.end]).collect();
            let is_on = |time| spans.iter().any(|span| span.contains(&time));
            let expected = simulate(&own, day, (&quoter, &rules.obligations[0]), &edges, is_on);
            assert_eq!(traded(&found, at), expected, "seed {seed}, day {day}, {quoter:?}");
            with_trades += usize::from(expected.value > 0);
        }
    }
    assert!(with_trades > 150, "{with_trades}");
}

#[test]
fn the_audit_of_the_orders_gives_the_simulated_presence_and_their_fills_give_the_cash() {
    let mut quoted = 0;
    for seed in seeds(100, 150) {
        let (dir, _, _, quoter) = simulated_market(seed);
        let Some(found) = by_session(&dir, &format!("{} --orders orders.csv", flags(&quoter)))
        else {
            continue;
        };
        let run = dir.run("audit orders.csv --rules rules.toml --format csv");
        let orders = String::from_utf8(dir.read("orders.csv")).unwrap();
        if run.code == Some(2)
            && !orders.contains("RECORDED-MARKET")
            && run.err.contains("needs the market")
        {
            continue;
        }
        for (at, date) in column(&found, "date").into_iter().enumerate() {
            let row = column(&run.out, "date").iter().position(|it| *it == date).unwrap();
            let is_judged = matches!(column(&found, "verdict")[at], "met" | "breached");
            for name in ["presence_pct", "eligible_ns", "quoted_ns"]
                .into_iter()
                .chain(is_judged.then_some("verdict"))
            {
                assert_eq!(
                    column(&run.out, name)[row],
                    column(&found, name)[at],
                    "seed {seed}, {date}, {name}"
                );
            }
            quoted += usize::from(column(&found, "quoted_ns")[at] != "0");

            let fills =
                orders.lines().filter(|line| line.starts_with(date) && line.contains(",fill,"));
            let (mut position, mut value) = (Decimal::ZERO, Decimal::ZERO);
            for cells in fills.map(|line| line.split(',').collect::<Vec<_>>()) {
                let [price, quantity] =
                    [cells[6], cells[7]].map(|it| it.parse::<Decimal>().unwrap());
                position += if cells[5] == "buy" { quantity } else { -quantity };
                value += price * quantity;
            }
            let reported =
                ["position", "traded_value"].map(|name| column(&found, name)[at].parse().unwrap());
            assert_eq!([position, value], reported, "seed {seed}, {date}");
        }
    }
    assert!(quoted > 100, "{quoted}");
}

#[test]
fn a_combination_alone_equals_itself_in_a_grid_and_the_sums_are_those_of_the_sessions() {
    let mut compared = 0;
    for seed in seeds(24, 8) {
        let (dir, ..) = simulated_market(seed);
        let axes = [
            ("size", ["150", "1.5x"]),
            ("spread", ["0.4%", "1x"]),
            ("latency", ["0s", "5m"]),
            ("min-volume", ["99", "200"]),
            ("max-spread", ["0.5%", "1%"]),
            ("min-presence", ["10%", "50%"]),
        ];
        let all: String =
            axes.iter().map(|(flag, values)| format!("--{flag} {} ", values.join(","))).collect();
        let all = all + "--fee -0.0007%";
        let Some(grid) = by_session(&dir, &all) else { continue };
        assert_eq!(by_session(&dir, &format!("{all} --threads 1")).unwrap(), grid, "seed {seed}");
        let sums = dir.ok(&format!("{SIMULATE} {all} --format csv"));
        for number in [0, 21, 42, seed as usize % 64] {
            let one = |(at, (flag, values)): (usize, &(&str, [&str; 2]))| {
                format!("--{flag} {} ", values[number >> (5 - at) & 1])
            };
            let alone = by_session(
                &dir,
                &(axes.iter().enumerate().map(one).collect::<String>() + "--fee -0.0007%"),
            )
            .unwrap();
            assert!(
                alone.lines().skip(1).eq(grid.lines().skip(1 + number).step_by(64)),
                "seed {seed}, {number}"
            );
            let verdicts = column(&alone, "verdict");
            let judged =
                || (0..verdicts.len()).filter(|&at| matches!(verdicts[at], "met" | "breached"));
            assert_eq!(scaled(&sums, "sessions", number, 1), judged().count() as i128);
            for name in ["instructions", "bought", "sold", "traded_value", "spread_pnl"] {
                let sum: i128 = judged().map(|at| scaled(&alone, name, at, 20_000)).sum();
                assert_eq!(scaled(&sums, name, number, 20_000), sum, "seed {seed}, {name}");
            }
            compared += judged().count();
        }
    }
    assert!(compared > 100, "{compared}");
}

/// A market of 0.4975 / 0.5025 on each of some dates of March, in which 1,000 shares are sold into
/// a bid of 0.4950 and as many are bought from an ask of 0.5050.
fn quiet_days(days: &[u32]) -> Dir {
    let day = |day: &u32| {
        let rows = [
            "09:50:00,SNP,add,B,X,buy,0.4975,1",
            "09:50:00,SNP,add,A,X,sell,0.5025,1",
            "09:50:00,SNP,add,B2,X,buy,0.4950,9000",
            "09:50:00,SNP,add,A2,X,sell,0.5050,9000",
            "11:00:00,SNP,fill,B2,,,,1000",
            "17:00:00,SNP,fill,A2,,,,1000",
        ];
        rows.map(|row| format!("2023-03-{day:02}T{row},,,\n")).concat()
    };
    let dir = Dir::new();
    dir.events("e.csv", &days.iter().map(day).collect::<String>()).ingest("store", "e.csv");
    dir
}

#[test]
fn the_table_leads_with_the_best_quoter_that_complies_and_prices_other_terms() {
    let dir = quiet_days(&[1, 2, 3]);
    let flags = "--tick 0.0001 --spread 0.5x,1x,1.5x --max-spread 0.4%,1% --holdout 2023-03-03";
    let run = dir.run(&format!("{SIMULATE} {flags} --out proof"));
    let lines: Vec<_> =
        run.out.lines().map(|line| line.split_whitespace().collect::<Vec<_>>().join(" ")).collect();
    // At 1% the quote is 0.4976 / 0.5024, and at 0.4% it is 0.4991 / 0.5009.
    for expected in [
        "SNP, WOOD: size 1x, spread 1x is the best quoter that meets the terms in force on every session.",
        "It meets 2 of 2 sessions before 2023-03-03 and earns 9.60: 9.60 from the spread and 0.00 from inventory, less 0.00 in fees.",
        "A session earns 4.80 on average, from 4.80 to 4.80, with a standard deviation of 0.00.",
        "From 2023-03-03 on, which had no say in the choice, it meets 1 of 1 session and earns 4.80 a session.",
        "0.4 size 1x, spread 1x 2 3.60 6.00 1.80",
        "1 size 1x, spread 1x 2 9.60 0.00 4.80",
    ] {
        assert!(lines.iter().any(|line| line == expected), "{expected}\n{}", run.out);
    }
    assert!(run.out.starts_with("SNP, WOOD") && run.out.contains("does not react"), "{run:?}");
    assert!(run.err.contains("over a fifth of the recorded volume"), "{run:?}");
    assert_eq!(
        dir.read("proof/simulation.csv"),
        dir.ok(&format!("{SIMULATE} {flags} --format csv")).as_bytes()
    );
    let page = String::from_utf8(dir.read("proof/report.html")).unwrap();
    assert_eq!((page.matches("<figure").count(), page.matches("<circle").count()), (3, 7));
    dir.ok("verify proof --store store");

    let none = dir.ok(&format!("{SIMULATE} --tick 0.0001 --size 1,2"));
    assert!(none.starts_with("SNP, WOOD: no quoter meets the terms"), "{none}");
}

#[test]
fn what_cannot_be_simulated_is_refused_by_name() {
    let dir = quiet_days(&[1]);
    for (flags, words) in [
        ("", "rules.toml:5: \"SNP\" has no tick size on 2023-03-01; pass --tick"),
        ("--tick 0", "--tick is \"0\""),
        ("--tick 0.01 --size 0", "--size is \"0\""),
        ("--tick 0.01 --size ,", "--size is \",\""),
        ("--tick 0.01 --spread 1", "--spread is \"1\""),
        ("--tick 0.01 --latency 5", "--latency is \"5\""),
        ("--tick 0.01 --fee 0.03", "--fee is \"0.03\""),
        ("--tick 0.01 --size 1:9000:1 --latency 1ms:9s:1ms", "81,000,000 combinations"),
        ("--tick 0.01 --orders rules.toml", "rules.toml exists"),
        ("--tick 0.01 --orders e.csv", "e.csv exists"),
        ("--tick 0.01 --orders store/catalog", "store/catalog exists"),
        ("--tick 0.01 --symbol EL", "no session to simulate"),
        ("--tick 0.01 --min-volume 0", "--size is a multiple of min_volume"),
        ("--tick 0.01 --size 1,2 --orders o.csv", "--orders needs one combination"),
        ("--tick 0.01 --widest-market 0.5% --orders o.csv", "no session has a market"),
    ] {
        dir.refused(&format!("{SIMULATE} {flags}"), &[words]);
    }
    assert!(!dir.path("o.csv").exists());
    dir.write("rules.toml", RULES.replace("max_spread = \"1%\"", "max_spread_abs = \"0.01\""));
    dir.refused(&format!("{SIMULATE} --tick 0.01"), &["--spread is a multiple of max_spread"]);
    assert!(
        dir.ok(&format!("{SIMULATE} --tick 0.0001 --max-spread 1%"))
            .contains("the first terms tried")
    );

    dir.write("rules.toml", RULES)
        .events("own.csv", &QUOTE.replace("03-01", "03-02"))
        .ingest("store", "own.csv --complete");
    assert_eq!(column(&by_session(&dir, "--tick 0.0001").unwrap(), "doubts"), ["", "no_market"]);
    dir.refused(
        &format!("{SIMULATE} --tick 0.0001 --from 2023-03-02 --by session"),
        &["drop copy"],
    );
}

#[test]
fn a_market_too_high_to_quote_around_is_refused() {
    let dir = Dir::new();
    let market =
        QUOTE.replace("MM1", "X").replace("0.5000", "4450000000").replace("0.5050", "4450000001");
    dir.events("e.csv", &market).ingest("store", "e.csv");
    dir.refused(&format!("{SIMULATE} --tick 1"), &["too high to simulate"]);
}

#[test]
fn a_renamed_symbol_has_one_history() {
    let dir = quiet_days(&[1]);
    let renamed = String::from_utf8(dir.read("e.csv"))
        .unwrap()
        .replace("SNP", "NEW")
        .replace("03-01", "03-02");
    dir.write("new.csv", renamed).ingest("store", "new.csv");
    dir.write(
        "rules.toml",
        format!("{RULES}[[rename]]\nfrom = \"SNP\"\nto = \"NEW\"\non = 2023-03-02\n"),
    );
    let sums = dir.ok(&format!("{SIMULATE} --tick 0.0001 --holdout 2023-03-02 --format csv"));
    assert_eq!(
        ["symbol", "sessions", "holdout_sessions"].map(|name| column(&sums, name)),
        [["NEW"], ["2"], ["1"]]
    );
}

#[test]
fn extreme_parameters_stay_exact() {
    let dir = quiet_days(&[1]);
    let flags = "--tick 0.000000001 --size 999999999999999 --spread 0.999999999999% --skew 0.000000000001% --fee 0.000000000001%";
    let found = by_session(&dir, flags).unwrap();
    // The bid is 0.497512438. After its trade the centre is a hair lower, and the ask stays 0.502487562.
    assert_eq!([column(&found, "traded_value"), column(&found, "pnl")], [["1000"], ["4.975124"]]);
}

#[test]
fn a_users_own_quoter_takes_the_place_of_the_built_in_one() {
    #[derive(Clone)]
    struct BidOnly;
    impl firmquote::simulate::Quoter for BidOnly {
        fn target(&mut self, look: &Look<'_>) -> Target {
            Target {
                bid: Some(Order { price: Price(496_090_000), quantity: look.size() }),
                ask: None,
            }
        }
    }
    let dir = quiet_days(&[1]);
    let (store, rules) =
        (Store::open(dir.path("store")).unwrap(), Rulebook::load(dir.path("rules.toml")).unwrap());
    let simulate = Simulate::new(&store, &rules).tick("0.0001").quoter(BidOnly);
    let results = simulate.by_session().run().unwrap();
    let [session] = results.rows() else { panic!() };
    assert_eq!((session.trades().position(), session.quoted_ns()), (1_000, 0));
    assert_eq!(session.money().traded_value, Some(496.into()));
    assert!(simulate.evidence(dir.path("proof"), false).run().is_err());
}

#[test]
fn the_real_days_can_be_simulated() {
    let Some(real) = shared("real") else { return };
    let dir = Dir::new();
    dir.ok(&format!("ingest store {real}/b3/orders.csv.gz --mapping {real}/b3/mapping.toml --timezone America/Sao_Paulo"));
    let rules = std::fs::read_to_string(format!("{real}/b3/rules.toml")).unwrap();
    dir.write("rules.toml", rules);
    let found = by_session(&dir, "--tick 0.01 --orders orders.csv").unwrap();
    assert!(column(&found, "bought").iter().all(|bought| *bought != "0"), "{found}");
    assert_eq!(column(&dir.audit("orders.csv"), "quoted_ns"), column(&found, "quoted_ns"));
}
