//! Rulebooks and logs that each have very much of one thing. The times are UTC.

use firmquote_model::Date;

use crate::fix::{self, clock};

const OPEN_NS: u64 = 8 * 3_600_000_000_000;
const SESSION_NS: u64 = 27_000_000_000_000;
const HOURS: &str = "timezone = \"UTC\"\n[[hours]]\nopen = \"08:00\"\nclose = \"15:30\"\n";

fn obligation(symbol: &str, more: &str) -> String {
    format!(
        "[[obligation]]\nparticipant = \"WOOD\"\naccounts = [\"MM1\"]\nsymbol = \"{symbol}\"\n\
         min_volume = 1000\nmax_spread = \"1%\"\nmin_presence = \"90%\"\n{more}\n"
    )
}

fn rules(more: &str) -> String {
    HOURS.to_owned() + &obligation("SNP", more)
}

/// The time of one of `count` things that are spread evenly over the session.
fn time_ns(number: u64, count: u64) -> u64 {
    OPEN_NS + number * (SESSION_NS / count)
}

fn time(number: u64, count: u64) -> String {
    format!("2023-03-01T{}Z", clock(time_ns(number, count)))
}

/// The maker's quote at the opening, and then these rows.
fn table(size: u64, rows: impl Iterator<Item = String>) -> String {
    let start = time(0, 1);
    let first = format!(
        "timestamp,symbol,event,order_id,account,side,price,quantity,tif\n\
         {start},SNP,add,bid,MM1,buy,10,{size},\n{start},SNP,add,ask,MM1,sell,10.05,{size},\n"
    );
    rows.fold(first, |text, row| text + &row + "\n")
}

/// Clients' orders, on so many accounts. `number_at` says which time each has.
fn client_orders(count: u64, accounts: u64, number_at: fn(u64) -> u64) -> String {
    let row = |n| format!("{},SNP,add,{n},C{},buy,9,100,", time(number_at(n), count), n % accounts);
    table(1_000, (0..count).map(row))
}

/// One in 50 is stamped just before the one above it.
fn sometimes_late(number: u64) -> u64 {
    if number % 50 == 49 { number - 2 } else { number }
}

pub fn late_fix(count: u64) -> [String; 2] {
    let report = |n: u64| {
        let state = ["150=0|39=0|151=1000", "150=4|39=4|151=0"][n as usize % 2];
        let fields = format!("37={}|11=C{n}|{state}|1=MM1|55=SNP|54=1|44=10|38=1000|14=0", n / 2);
        // An order's own reports stay in order.
        let number = if n % 50 == 48 { n - 2 } else { n };
        fix::report(n + 1, time_ns(number, count), &fields)
    };
    [rules(""), (0..count).map(report).collect()]
}

pub fn late_rows(count: u64) -> [String; 2] {
    [rules(""), client_orders(count, 10, sometimes_late)]
}

pub fn accounts(count: u64) -> [String; 2] {
    [rules(""), client_orders(2 * count, count, |number| number)]
}

pub fn symbols(count: u64) -> [String; 2] {
    let others: String = (1..count).map(|n| obligation(&format!("S{n}"), "")).collect();
    [rules("") + &others, client_orders(4_000, 10, |number| number)]
}

/// The bid shrinks by one share at a time, so every volume is a new one.
pub fn fills(count: u64) -> [String; 2] {
    let fill = |n| format!("{},SNP,fill,bid,,,,1,", time(n, count));
    [rules("max_size_difference = \"1%\""), table(count + 1_000, (0..count).map(fill))]
}

fn date(days_after_first: i64) -> Date {
    Date::new(2023, 3, 1).expect("it exists").plus(days_after_first as i32)
}

/// New terms for each day.
pub fn obligations(count: u64) -> [String; 2] {
    let of_day = |n| obligation("SNP", &format!("from = {0}\nuntil = {0}", date(n as i64)));
    [
        (0..count).map(of_day).fold(HOURS.to_owned(), |text, it| text + &it),
        table(1_000, [].into_iter()),
    ]
}

pub fn waivers(count: u64) -> [String; 2] {
    let waiver = |n| {
        let [from, until] = [2 * n, 2 * n + 1].map(|half| time(half, 2 * count));
        format!("[[waiver]]\nfrom = \"{from}\"\nuntil = \"{until}\"\n")
    };
    [rules("") + &(0..count).map(waiver).collect::<String>(), table(1_000, [].into_iter())]
}

/// The ask moves away and back.
pub fn gaps(count: u64) -> [String; 2] {
    let modify = |n: u64| {
        format!("{},SNP,modify,ask,,,{},,", time(n, 2 * count), ["11", "10.05"][n as usize % 2])
    };
    [rules(""), table(1_000, (0..2 * count).map(modify))]
}

pub fn lasting_orders(dates: u64) -> [String; 2] {
    let add = |n: u64| {
        let (date, cents) = (date((n / 200) as i64), 100 + n * 7 % 800);
        format!(
            "{date}T{}Z,SNP,add,{n},C{},buy,{}.{:02},100,gtc",
            clock(time_ns(n % 200, 200)),
            n % 10,
            cents / 100,
            cents % 100
        )
    };
    [rules(""), table(1_000, (0..200 * dates).map(add))]
}
