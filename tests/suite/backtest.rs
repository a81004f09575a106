//! `sweep`, `frontier`, `diff` and months, each held to separate audits.

use std::collections::{BTreeMap, BTreeSet};

use firmquote::model::Date;
use firmquote::replay::{Detail, Error, Plan, Progress, Query, Verdict};
use firmquote::rules::{MaxSpread, Rulebook, Terms};
use firmquote::store::Store;

use crate::properties::{assert_same_lines, random_market, seeds};
use crate::support::market::{DAY, HOUR, Obligation, Row, Rules, SYMBOLS, decimal};
use crate::support::schemes::{Group, Spread};
use crate::support::{Dir, QUOTE, RULES, column, leading, naive, repository};

fn cells(csv: &str) -> impl Iterator<Item = Vec<&str>> + Clone {
    csv.lines().skip(1).map(|line| line.split(',').collect())
}

fn is_judged(verdict: &str) -> bool {
    matches!(verdict, "met" | "breached")
}

/// Sessions, met, breached, eligible time and quoted time, over some rows of an audit.
fn sums<'a>(rows: impl Iterator<Item = Vec<&'a str>>) -> [i64; 5] {
    rows.filter(|row| is_judged(row[3])).fold(
        [0; 5],
        |[all, met, breached, eligible, quoted], row| {
            let (is_met, ns) =
                (i64::from(row[3] == "met"), |at: usize| row[at].parse::<i64>().unwrap());
            [all + 1, met + is_met, breached + 1 - is_met, eligible + ns(6), quoted + ns(7)]
        },
    )
}

#[test]
fn each_cell_of_a_sweep_equals_an_audit_under_its_terms() {
    let mut mixed = 0;
    for seed in seeds(64, 48) {
        let (dir, rows, rules, _) = random_market(seed);
        dir.ingest("store", "events.csv");
        let axis = |bit: u64, flag: &str, values: [i64; 3], show: fn(i64) -> String| match seed
            & bit
        {
            0 => (format!("--{flag} {}", values.map(show).join(",")), values.map(Some).to_vec()),
            _ => (String::new(), vec![None]),
        };
        let percent = |hundredths| decimal(hundredths, 2) + "%";
        let (by_volume, volumes) = axis(1, "min-volume", [99, 101, 200], |it| it.to_string());
        let (by_spread, spreads) = axis(2, "max-spread", [98, 100, 202], percent);
        let (by_presence, presences) = axis(4, "min-presence", [0, 2_500, 7_500], percent);
        let has_market = rules.obligations.iter().all(|it| it.has_market(&rows));
        let (by_distance, distances) = match seed & 8 == 0 && seed > 32 && has_market {
            true => axis(0, "max-distance", [0, 2, 100], percent),
            false => (String::new(), vec![None]),
        };
        let sweep = format!(
            "sweep store --rules rules.toml --format csv {by_volume} {by_spread} {by_distance} {by_presence}"
        );
        let (summed, detailed) = (dir.ok(&sweep), dir.ok(&format!("{sweep} --by session")));
        let mut all = vec![Vec::new()];
        for axis in [volumes, spreads, distances, presences] {
            let longer = |terms: &Vec<_>| {
                axis.iter().map(|&it| [&terms[..], &[it]].concat()).collect::<Vec<_>>()
            };
            all = all.iter().flat_map(longer).collect();
        }
        for (at, terms) in all.iter().enumerate() {
            let [volume, spread, distance, presence] = terms[..] else { unreachable!() };
            let mut rules = rules.clone();
            for it in &mut rules.obligations {
                it.min_volume = volume.unwrap_or(it.min_volume);
                it.scheme.spread = Some(spread.map_or(it.spread(), Spread::Pct));
                it.scheme.max_distance = distance.or(it.scheme.max_distance);
                it.min_presence = presence.unwrap_or(it.min_presence);
            }
            let audit = naive::audit(&rows, &rules);
            let found = cells(&detailed)
                .skip(at)
                .step_by(all.len())
                .map(|row| [&row[..3], &row[6..10]].concat());
            assert!(
                found.eq(cells(&audit).map(|row| [&row[..5], &row[6..8]].concat())),
                "seed {seed}, {at}"
            );
            let mut counted = 0;
            for row in cells(&summed).skip(at).step_by(all.len()) {
                let expected = sums(cells(&audit).filter(|session| session[1..3] == row[..2]));
                let term = |at: usize, scale: f64| {
                    row[at].parse::<f64>().ok().map(|it| (it * scale).round() as i64)
                };
                assert_eq!(
                    [term(2, 1.0), term(3, 100.0), term(12, 100.0), term(4, 100.0)],
                    [volume, spread, distance, presence]
                );
                assert_eq!(row[5..10], expected.map(|sum| sum.to_string()), "seed {seed}: {row:?}");
                let own = cells(&audit).filter(|session| session[1..3] == row[..2]);
                let (undecided, decided): (Vec<_>, Vec<_>) =
                    own.partition(|it| matches!(it[3], "incomplete" | "no_data"));
                let in_doubt = decided.iter().filter(|it| !it[13].is_empty());
                let unsure = [undecided.len(), in_doubt.count()].map(|it| it.to_string());
                assert_eq!(row[10..12], unsure, "seed {seed}: {row:?}");
                (counted, mixed) =
                    (counted + expected[0], mixed + i64::from(expected[1] > 0 && expected[2] > 0));
            }
            assert_eq!(counted, sums(cells(&audit))[0], "seed {seed}");
        }
    }
    assert!(mixed > 100, "{mixed}");
}

/// The sessions that are met when each obligation's terms are changed so.
fn met(
    store: &Store,
    rules: &Rulebook,
    key: &[&str],
    date: Option<Date>,
    change: impl Fn(&mut Terms),
) -> usize {
    let (mut rules, mut met) = (rules.clone(), 0);
    rules.obligations.iter_mut().for_each(|it| change(&mut it.terms));
    let plan =
        Plan::new(store, &rules, &Query { from: date, to: date, ..Query::default() }).unwrap();
    let audit = plan.audit::<Error>(Detail::Verdict, &Progress::default(), |session| {
        met += usize::from(
            [session.symbol, session.key().2] == key && session.verdict() == Verdict::Met,
        );
        Ok(())
    });
    audit.map(|_| met).unwrap()
}

#[test]
fn each_frontier_figure_is_met_and_nothing_stricter_is() {
    let mut seen = [0; 4];
    for seed in seeds(100, 60) {
        let (dir, rows, ..) = random_market(seed);
        dir.ingest("store", "events.csv");
        let (store, rules) = (
            Store::open(&dir.path("store")).unwrap(),
            Rulebook::load(&dir.path("rules.toml")).unwrap(),
        );
        let mut check = |key: &[&str], date, figures: &[&str], needed: usize| {
            let with_spread = |units: i64| {
                let spread = MaxSpread::Relative((decimal(units, 4) + "%").parse().unwrap());
                met(&store, &rules, key, date, |it| it.max_spread = spread) >= needed
            };
            match figures[0].replace('.', "").parse::<i64>() {
                Ok(units) => assert!(
                    with_spread(units) && (units == 0 || !with_spread(units - 1)),
                    "seed {seed}"
                ),
                Err(_) => assert!(!with_spread(10i64.pow(14)), "seed {seed}"),
            }
            let with_volume =
                |volume| met(&store, &rules, key, date, |it| it.min_volume = volume) >= needed;
            let largest = figures[1].parse::<u64>().ok();
            let others = [
                0,
                1,
                49,
                50,
                98,
                99,
                100,
                101,
                149,
                150,
                199,
                200,
                300,
                301,
                400,
                500,
                69_900,
                70_000,
                5_000_000_000,
            ];
            let stricter = others
                .into_iter()
                .chain(largest.map(|it| it + 1))
                .filter(|&it| Some(it) > largest && it <= 10u64.pow(15));
            assert!(
                largest.is_none_or(with_volume) && !stricter.clone().any(with_volume),
                "seed {seed}: {key:?} {figures:?}"
            );
            seen[2 * usize::from(figures[0].is_empty()) + usize::from(largest.is_none())] += 1;
        };
        let frontier = dir.ok("frontier store --rules rules.toml --format csv");
        let audit = dir.audit("store");
        let judged = cells(&audit).filter(|row| is_judged(row[3])).map(|row| row[..3].to_vec());
        assert!(
            cells(&frontier).map(|row| row[..3].to_vec()).eq(judged),
            "seed {seed}: {}",
            rows.len()
        );
        cells(&frontier).for_each(|row| check(&row[1..3], row[0].parse().ok(), &row[3..], 1));
        for row in cells(&dir.ok("frontier store --rules rules.toml --format csv --pass-rate 60%"))
        {
            check(
                &row[..2],
                None,
                &row[2..],
                (row[5].parse::<usize>().unwrap() * 6).div_ceil(10).max(1),
            );
        }
    }
    assert!(seen.iter().all(|&count| count > 5), "{seen:?}");
}

#[test]
fn a_smaller_volume_can_fail_where_a_larger_one_passes() {
    let dir = Dir::new();
    let small = "2023-03-01T09:50:00,SNP,add,C,MM1,buy,0.5001,1000,,,\n2023-03-01T17:45:00,SNP,cancel,C,,,,,,,\n";
    dir.events("e.csv", &format!("{QUOTE}{small}")).ingest("store", "e.csv");
    dir.write("rules.toml", RULES.replace("500_000", "10") + "max_size_difference = \"50%\"\n");
    assert_eq!(column(&dir.audit("store"), "undersized_ns"), ["27900000000000"]);
    assert!(dir.ok("frontier store --rules rules.toml --format csv").ends_with("WOOD,,500000,\n"));
}

#[test]
fn diff_lists_exactly_the_sessions_whose_verdicts_differ() {
    for seed in seeds(60, 20) {
        let (dir, rows, rules, mut rng) = random_market(seed);
        let other = Rules::random(&mut rng);
        dir.write("other.toml", other.toml()).ingest("store", "events.csv");
        let (audits, mut sessions) =
            ([&rules, &other].map(|it| naive::audit(&rows, it)), BTreeMap::<_, [&str; 4]>::new());
        for (side, audit) in audits.iter().enumerate() {
            for row in cells(audit) {
                let entry = sessions.entry(row[..3].to_vec()).or_default();
                (entry[side], entry[2 + side]) = (row[3], row[4]);
            }
        }
        let changed = sessions.iter().filter(|(_, it)| it[0] != it[1]);
        let expected: String =
            changed.map(|(key, it)| format!("{},{}\n", key.join(","), it.join(","))).collect();
        let run = dir.run("diff store --rules rules.toml --against other.toml --format csv");
        assert_same_lines(leading(&run.out, 7).split_once('\n').unwrap().1, &expected, seed);
        assert!(
            run.err.contains(&format!(
                "in {} of {} session",
                expected.lines().count(),
                sessions.len()
            )),
            "{}",
            run.err
        );
    }
}

/// The most eligible time that a day can have had: its hours, or all of it, less the time in which
/// nothing is owed.
fn most_eligible(rules: &Rules, day: i64, symbol: &str, terms: &Obligation) -> i64 {
    let has_hours = rules.hours.is_some_and(|(from, until)| (from..=until).contains(&day));
    let keeps_hours = has_hours && is_working_day(rules, day) && !terms.scheme.auctions;
    let (open, close) = if keeps_hours { (10 * HOUR, 12 * HOUR) } else { (0, DAY) };
    let (open, close) = (day * DAY + open, day * DAY + close);
    let ends =
        naive::changes(rules, terms, symbol, day).into_iter().map(|it| it.clamp(open, close));
    let mut cuts: Vec<_> = ends.chain([open, close]).collect();
    cuts.sort_unstable();
    let is_owed = |time| naive::asked(rules, terms, symbol, time).is_some();
    cuts.windows(2).filter(|it| is_owed(it[0])).map(|it| it[1] - it[0]).sum()
}

/// One symbol's month, as far as its groups go by it.
#[derive(Clone, Copy)]
struct Month {
    verdict: &'static str,
    eligible: i64,
    quoted: i64,
    /// The most eligible time of the days that are not judged, if there are any.
    undecided: Option<i64>,
}

/// A group's row, from its verdict to its quoted time but for its presence.
fn group_row(group: &Group, months: &[Month]) -> String {
    let count = |verdict| months.iter().filter(|it| it.verdict == verdict).count() as i64;
    let sum = |of: fn(&Month) -> i64| months.iter().map(of).sum::<i64>();
    let (eligible, quoted) = (sum(|it| it.eligible), sum(|it| it.quoted));
    let at_best = sum(|it| it.undecided.unwrap_or(0));
    let symbols = months.len() as i64 - count("exempt");
    let least_symbols = group.min_symbols_met.or(group.min_presence.is_none().then_some(100));
    let fails = group
        .min_presence
        .is_some_and(|least| (quoted + at_best) * 100 < least * (eligible + at_best))
        || least_symbols.is_some_and(|least| (symbols - count("breached")) * 100 < least * symbols);
    let verdict = match () {
        _ if fails => "breached",
        _ if months.iter().any(|it| it.undecided.is_some()) => "incomplete",
        _ => ["exempt", "met"][usize::from(symbols > 0)],
    };
    format!("{verdict},{symbols},{},{eligible},{quoted}", count("met"))
}

/// Day 0 is Thursday 9 February.
fn is_working_day(rules: &Rules, day: i64) -> bool {
    (day + 3).rem_euclid(7) < 5 && day != rules.holiday
}

#[test]
fn a_month_is_judged_by_its_monthly_terms_or_else_by_its_sessions_and_a_group_by_its_months() {
    let mut seen = BTreeMap::<String, u32>::new();
    let mut seen_in_groups = BTreeSet::new();
    for seed in seeds(200, 200) {
        let (dir, rows, rules, _) = random_market(seed);
        let stored = rows[0].time / DAY..=rows[rows.len() - 1].time / DAY;
        let mut outside: Vec<i64> =
            (-8..20).filter(|day| !stored.contains(day) && is_working_day(&rules, *day)).collect();
        if seed % 4 > 0 {
            let dates = outside.drain(..).map(|day| format!("2023-02-{:02}, ", day + 9));
            let holidays = format!("holidays = [{}", dates.collect::<String>());
            dir.write("rules.toml", rules.toml().replace("holidays = [", &holidays));
        }
        let (audit, months) = (naive::audit(&rows, &rules), dir.audit("events.csv --by month"));
        let mut judged = BTreeMap::new();
        for month in cells(&months) {
            let own = cells(&audit).filter(|row| row[1..3] == month[1..3]);
            let [all, met, breached, eligible, quoted] = sums(own.clone());
            let day_of = |row: &[&str]| row[0][8..].parse::<i64>().unwrap() - 9;
            let in_force = |day| naive::in_force(&rows, &rules, month[2], month[1], day);
            let terms = in_force(day_of(&own.clone().last().unwrap())).unwrap();

            let most = |day| most_eligible(&rules, day, month[1], in_force(day).unwrap());
            let unjudged = own.clone().filter(|row| matches!(row[3], "incomplete" | "no_data"));
            let unjudged = unjudged.map(|row| most(day_of(&row)).max(row[6].parse().unwrap_or(0)));
            let bound_outside = outside.iter().filter(|&&day| in_force(day).is_some());
            let undecided: Vec<_> = unjudged.chain(bound_outside.map(|&day| most(day))).collect();
            let at_best: i64 = undecided.iter().sum();
            let falls_short = |least: i64| (quoted + at_best) * 100 < least * (eligible + at_best);
            let fails = terms.max_breaches.is_some_and(|most| breached > most as i64)
                || terms.min_monthly_presence.is_some_and(falls_short)
                || terms.scheme.min_days_met.is_some_and(|least| {
                    let days = undecided.len() as i64;
                    (met + days) * 100 < least * (all + days)
                })
                || terms.max_breaches.is_none()
                    && terms.scheme.min_days_met.is_none()
                    && terms.min_monthly_presence.is_none()
                    && breached > 0;
            let verdict = match () {
                _ if fails => "breached",
                _ if !undecided.is_empty() => "incomplete",
                _ => ["exempt", "met"][usize::from(eligible > 0)],
            };
            let found = [&month[..1], &month[3..7], &month[8..10]].concat().join(",");
            assert_eq!(
                found,
                format!("2023-02,{verdict},{all},{met},{breached},{eligible},{quoted}"),
                "seed {seed}"
            );
            *seen.entry(format!("{verdict} {}", breached > 0)).or_default() += 1;
            let undecided = (!undecided.is_empty()).then_some(at_best);
            judged.insert((month[1], month[2]), Month { verdict, eligible, quoted, undecided });
        }
        if rules.groups.is_empty() {
            continue;
        }
        // A symbol with no session is undecided on each day for which the maker may be bound in it.
        let add = |symbol| {
            ["MM1", "MM2"].map(|account| Row { symbol, account, event: "add", ..Row::default() })
        };
        let anywhere = SYMBOLS.map(add).concat();
        let days = stored.filter(|&day| is_working_day(&rules, day)).chain(outside);
        let unseen = |symbol, participant| {
            let terms =
                |day| Some((day, naive::in_force(&anywhere, &rules, participant, symbol, day)?));
            let most = days
                .clone()
                .filter_map(terms)
                .map(|(day, terms)| most_eligible(&rules, day, symbol, terms));
            let undecided = Some(most.reduce(|sum, ns| sum + ns)?);
            Some(Month { verdict: "incomplete", eligible: 0, quoted: 0, undecided })
        };
        let expected = rules.groups.iter().filter_map(|group| {
            let own = |&symbol: &&'static str| judged.get(&(symbol, group.participant)).copied();
            let month = |symbol| own(symbol).or_else(|| unseen(*symbol, group.participant));
            let months: Vec<_> = group.symbols.iter().filter_map(month).collect();
            group.symbols.iter().any(|it| own(it).is_some()).then(|| group_row(group, &months))
        });
        let groups = dir.audit("events.csv --by group");
        let found = cells(&groups).map(|row| [&row[3..6], &row[7..9]].concat().join(","));
        assert_eq!(found.collect::<Vec<_>>(), expected.collect::<Vec<_>>(), "seed {seed}");
        seen_in_groups.extend(column(&groups, "verdict").into_iter().map(str::to_owned));
    }
    assert_eq!(seen.len(), 7, "each verdict with and without a breach, but exempt: {seen:?}");
    assert!(["met", "breached", "incomplete"].iter().all(|&it| seen_in_groups.contains(it)));
}

#[test]
fn a_year_is_breached_only_if_one_of_its_months_is() {
    let dir = Dir::new();
    let day =
        |date| format!("{date}T10:00:00,SNP,open,,,,,,,,\n{date}T11:00:00,SNP,close,,,,,,,,\n");
    dir.events(
        "e.csv",
        &["2022-11-30", "2022-12-01", "2023-01-02", "2023-01-03", "2023-02-01"].map(day).concat(),
    );
    dir.write(
        "rules.toml",
        RULES.replace("[[hours]]\nopen = \"10:00\"\nclose = \"17:45\"\n", "")
            + "max_breaches_per_month = 1\n",
    );
    // The store holds only a part of November, of February and of each year.
    assert_eq!(
        column(&dir.audit("e.csv --by month"), "verdict"),
        ["incomplete", "met", "breached", "incomplete"]
    );
    let years = leading(&dir.audit("e.csv --by year"), 5);
    assert_eq!(
        years,
        "year,symbol,participant,verdict,sessions\n2022,SNP,WOOD,incomplete,2\n2023,SNP,WOOD,breached,3\n"
    );
}

#[test]
fn a_wrong_range_is_refused_with_its_flag() {
    let dir = Dir::new();
    dir.events("e.csv", QUOTE).ingest("store", "e.csv");
    for (flags, words) in [
        ("--min-volume=", "values parted by commas"),
        ("--min-volume 5:1:1", "no greater than the stop"),
        ("--min-volume 1:5:0", "step above zero"),
        ("--min-volume 1:5", "start:stop:step"),
        ("--min-volume 1:1000000000000:1", "at most 10,000"),
        ("--min-volume 500,000", "500_000"),
        ("--min-volume 500.000", "whole number"),
        ("--min-volume -5", "whole"),
        ("--max-spread 1", "% sign"),
        ("--max-spread 1%:2%:0.5", "% sign"),
        ("--min-presence 101%", "100%"),
    ] {
        dir.refused(&format!("sweep store --rules rules.toml {flags}"), &[&flags[..12], words]);
    }
    dir.refused(
        "sweep store --rules rules.toml --min-volume 1:5000:1 --max-spread 1%:5000%:1%",
        &["25,000,000 combinations"],
    );
    dir.refused("frontier store --rules rules.toml --pass-rate 95", &["% sign"]);
    dir.refused("frontier store --rules rules.toml --pass-rate 0%", &["above 0%"]);
}

#[test]
fn the_example_rulebooks_are_valid_and_marked_as_examples() {
    for (name, term) in [("bvb-classic", "max_gap=900s"), ("mifid-rts8", "max_size_difference=50%")]
    {
        let text = std::fs::read_to_string(repository().join(format!("data/{name}.toml"))).unwrap();
        assert!(text.starts_with("# EXAMPLE."));
        assert!(Dir::new().write("r.toml", text).ok("rules check r.toml").contains(term));
    }
}
