//! Months and years that say when they are partial, and a check that goes by the results.

use super::{day, evening, other, quiet, quote};
use crate::support::{Dir, RULES, column};

/// The 23 weekdays of March 2023.
fn march() -> impl Iterator<Item = u32> {
    (1..=31).filter(|day| ![4, 5].contains(&(day % 7)))
}

fn by(dir: &Dir, span: &str, flags: &str) -> String {
    let csv = dir.audit(&format!("a.csv --by {span} {flags}"));
    format!("{} {}", column(&csv, "verdict")[0], column(&csv, "days_outside")[0])
}

fn check(dir: &Dir, flags: &str) -> i32 {
    dir.run(&format!("audit a.csv --rules rules.toml --check {flags}")).code.unwrap()
}

#[test]
fn a_period_with_a_trading_day_outside_the_audit_is_incomplete() {
    let dir = Dir::new();
    dir.events("a.csv", &march().map(day).collect::<String>());
    assert_eq!(by(&dir, "month", ""), "met 0");
    assert_eq!(by(&dir, "month", "--from 2023-03-06"), "incomplete 3");
    assert_eq!(by(&dir, "year", ""), "incomplete 237");
    assert_eq!(
        [check(&dir, "--from 2023-03-06"), check(&dir, "--from 2023-03-06 --by month")],
        [0, 3]
    );
    assert_eq!([check(&dir, "--by month"), check(&dir, "--by year")], [0, 3]);

    dir.write(
        "rules.toml",
        format!("holidays = [2023-03-03]\n{RULES}from = 2023-03-03\nuntil = 2023-03-31\n"),
    );
    assert_eq!(by(&dir, "year", "--from 2023-03-06"), "met 0");
}

#[test]
fn a_month_is_breached_only_if_no_outcome_of_its_missing_days_could_save_it() {
    let dir = Dir::new();
    dir.write("rules.toml", format!("{RULES}min_monthly_presence = \"90%\"\n"));
    // Two empty days of 23 leave 91.3% at best, and three 87.0%.
    dir.events("a.csv", &(quiet(1) + &quiet(2) + &day(31)));
    assert_eq!(by(&dir, "month", ""), "incomplete 0");
    dir.events("a.csv", &(quiet(1) + &quiet(2)));
    assert_eq!(by(&dir, "month", ""), "incomplete 21");
    dir.events("a.csv", &(quiet(1) + &quiet(2) + &quiet(3)));
    assert_eq!(by(&dir, "month", ""), "breached 20");
}

#[test]
fn the_check_counts_monthly_terms_whatever_is_printed() {
    let dir = Dir::new();
    dir.write(
        "rules.toml",
        format!("{}min_monthly_presence = \"90%\"\n", RULES.replace("90%", "50%")),
    );
    let until_three = |day| {
        format!(
            "{}2023-03-{day:02}T15:00:00,SNP,cancel,B{day},,,,,,,\n{}",
            quote(day, ""),
            evening(day)
        )
    };
    dir.events("a.csv", &march().map(until_three).collect::<String>());
    for flags in ["", "--format csv", "--latency"] {
        assert_eq!(check(&dir, flags), 1, "{flags}");
    }
    assert_eq!(check(&dir, "--to 2023-03-02"), 3);
}

#[test]
fn the_check_is_unsure_of_a_date_with_the_makers_orders_and_no_session() {
    let dir = Dir::new();
    dir.events("a.csv", &(quote(3, "gtc") + &evening(3) + &other(4, "12:00")));
    assert_eq!(check(&dir, ""), 0);
    dir.events("a.csv", &(day(3) + &day(4)));
    assert_eq!(check(&dir, ""), 3);
}
