//! Books with hundreds of prices, in which replay leaves the outranked orders unread.

use fastrand::Rng;

use crate::properties::assert_same_lines;
use crate::support::craft::{Forger, read_everything};
use crate::support::market::{self, HOUR, Obligation, Row, Rules, pick};
use crate::support::{Dir, Run, column, leading, naive};

/// A drifting market, whose best orders are now and then all swept away.
fn rows(rng: &mut Rng, count: usize) -> Vec<Row> {
    let (mut rows, mut live) = (Vec::new(), Vec::<Row>::new());
    let (mut time, mut mid) = (10 * HOUR, 5_000);
    let (most_live, reach) = (pick(rng, &[6, 80, 400]), pick(rng, &[25, 300]));
    while rows.len() < count {
        time += pick(rng, &[0, 1, 2 * HOUR / count as i64]);
        mid += rng.i64(-1..=1) * i64::from(reach > 25);
        let side = pick(rng, &["buy", "sell"]);
        let away = if side == "buy" { -1 } else { 1 };
        let price = Some(mid + away * (1 + rng.i64(0..reach).min(rng.i64(0..reach))));
        let quantity = Some(pick(rng, &[1, 99, 100, 100, 250, 5_000]));
        let on = |order: &Row, event| Row {
            time,
            symbol: "AAA",
            event,
            id: order.id.clone(),
            ..Row::default()
        };
        if rng.usize(..400) == 0 {
            live.sort_by_key(|order| (order.side == side, -away * order.price.unwrap()));
            let kept = live.len().saturating_sub(pick(rng, &[10, 60, 1_000]));
            rows.extend(live.drain(kept..).rev().map(|order| on(&order, "cancel")));
        } else if rng.usize(..2 * most_live) >= live.len() {
            let account = pick(rng, &["", "", "", "CLIENT", "MM1", "MM1", "MM2"]);
            let account = if rng.usize(..500) == 0 { "RARE" } else { account };
            let display = (rng.u8(..20) == 0).then_some(99);
            let id = if rng.u8(..20) == 0 {
                format!("{}-text", rows.len())
            } else {
                rows.len().to_string()
            };
            let order =
                Row { id, account, side, price, quantity, display, ..on(&Row::default(), "add") };
            rows.push(order.clone());
            live.push(order);
        } else {
            let mut order = live.swap_remove(rng.usize(..live.len()));
            if rng.bool() || order.side != side {
                rows.push(on(&order, "cancel"));
            } else if rng.bool() {
                rows.push(Row { quantity: order.quantity, ..on(&order, "fill") });
            } else {
                let new_id = if rng.bool() { rows.len().to_string() } else { order.id.clone() };
                rows.push(Row { price, quantity, new_id: new_id.clone(), ..on(&order, "modify") });
                (order.id, order.price, order.quantity) = (new_id, price, quantity);
                live.push(order);
            }
        }
    }
    rows
}

fn rules(rng: &mut Rng) -> Rules {
    let mut of = |participant, accounts: &[&'static str]| Obligation {
        participant,
        accounts: accounts.to_vec(),
        symbol: "AAA",
        min_volume: pick(rng, &[1, 100, 250, 5_000]),
        max_spread: pick(rng, &[10, 50, 300]),
        min_presence: 5_000,
        total_basis: rng.u8(..4) == 0,
        min_value: (rng.u8(..4) == 0).then_some(500_000),
        ..Obligation::default()
    };
    let obligations = vec![of("ALL", &["*"]), of("ONE", &["MM1"]), of("TWO", &["MM2", "RARE"])];
    Rules { hours: Some((0, 0)), holiday: 5, obligations, ..Rules::default() }
}

fn outranked_lanes(dir: &Dir) -> usize {
    let store = firmquote::store::Store::open(&dir.path("store")).unwrap();
    let day = store.day(&store.catalog().days[0]).unwrap();
    day.segment_of("AAA").unwrap().unwrap().checks.unwrap().outranked.len()
}

#[test]
fn every_way_of_replaying_agrees_with_the_naive_evaluator() {
    let (mut gaps, mut outranked) = (0, 0);
    for seed in 0..30 {
        let (dir, mut rng) = (Dir::new(), Rng::with_seed(seed));
        let count = pick(&mut rng, &[200, 1_000, 6_000, 12_000]);
        let (rows, rules) = (rows(&mut rng, count), rules(&mut rng));
        dir.write("events.csv", market::csv(&rows)).write("rules.toml", rules.toml());
        dir.ingest("store", "events.csv");
        let audit = dir.audit("store");
        assert_same_lines(&leading(&audit, 14), &naive::audit(&rows, &rules), seed);
        gaps += column(&audit, "gaps").iter().map(|it| it.parse::<u64>().unwrap()).sum::<u64>();

        // A raw file's temporary store has no outranked lanes.
        assert_same_lines(&dir.audit("store --market"), &dir.audit("events.csv --market"), seed);
        outranked += outranked_lanes(&dir);
        let mut portable = dir.command("audit store --rules rules.toml --format csv");
        assert_same_lines(&Run::of(portable.env("FIRMQUOTE_PORTABLE", "1")).out, &audit, seed);
        let events = dir.ok("export store");
        dir.ok("convert store --compress");
        assert_same_lines(&dir.audit("store"), &audit, seed);
        assert!(dir.ok("export store") == events, "seed {seed}");
    }
    assert!(gaps > 1_000, "the quotes should come and go: {gaps}");
    assert!(outranked > 15, "many lanes should be split: {outranked}");
}

#[test]
fn a_forged_deep_book_cannot_make_a_reader_panic() {
    for flags in ["", "--compress"] {
        let (dir, mut rng) = (Dir::new(), Rng::with_seed(2));
        let rules = rules(&mut rng).toml();
        dir.write("events.csv", market::csv(&rows(&mut rng, 2_500)));
        dir.ingest("store", &format!("events.csv {flags}"));
        let rules = firmquote::rules::Rulebook::parse("rules.toml", &rules).unwrap();
        let (forger, mut refused) = (Forger::new(&dir.path("store")), 0);
        for _ in 0..200 {
            let mut log = forger.log.clone();
            for _ in 0..rng.usize(1..20) {
                let at = rng.usize(16..log.len());
                log[at] = pick(&mut rng, &[0, 1, 0xff, !log[at]]);
            }
            forger.forge(&log);
            refused +=
                usize::from(read_everything(&dir.path("store"), &rules).iter().any(Result::is_err));
        }
        assert!(refused > 20, "the forgeries should be noticed: {refused}");
    }
}
