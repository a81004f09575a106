//! Every hole and contradiction in the data reaches the verdict, and clean data stays clean.

mod calendar;
mod events;
mod losses;
mod months;
mod sources;

use crate::support::{Dir, column};

/// A quote that meets the rules on a day of March 2023, with a sign of life near the close.
fn day(day: u32) -> String {
    format!("{}{}", quote(day, ""), evening(day))
}

/// The maker's two orders, `B<day>` and `A<day>`, from before the open.
fn quote(day: u32, tif: &str) -> String {
    format!(
        "2023-03-{day:02}T09:50:00,SNP,add,B{day},MM1,buy,0.5000,500000,{tif},,\n\
         2023-03-{day:02}T09:50:00,SNP,add,A{day},MM1,sell,0.5050,500000,{tif},,\n"
    )
}

/// Another member's order at a time of a day.
fn other(day: u32, time: &str) -> String {
    format!("2023-03-{day:02}T{time}:00,SNP,add,X{day}-{time},OTHER,buy,0.4000,100,,,\n")
}

fn evening(day: u32) -> String {
    other(day, "17:44")
}

/// A day on which only another member is active.
fn quiet(day: u32) -> String {
    other(day, "09:55") + &evening(day)
}

/// Each row's verdict, with its doubts after a space if it has any.
fn outcomes(csv: &str) -> Vec<String> {
    let rows = column(csv, "verdict").into_iter().zip(column(csv, "doubts"));
    rows.map(|(verdict, doubts)| format!("{verdict} {doubts}").trim_end().to_owned()).collect()
}

/// The outcomes of some inputs, which must be the same from the raw files, from a store of them,
/// and for each date asked for alone. The store is left as `store`.
#[track_caller]
fn judged(dir: &Dir, inputs: &str) -> Vec<String> {
    let raw = dir.audit(inputs);
    _ = std::fs::remove_dir_all(dir.path("store"));
    dir.ingest("store", inputs);
    assert_eq!(dir.audit("store"), raw);
    let mut dates = column(&raw, "date");
    dates.dedup();
    for date in dates.into_iter().take(6) {
        let alone = dir.audit(&format!("store --from {date} --to {date}"));
        let expected: Vec<_> = raw.lines().filter(|row| row.starts_with(date)).collect();
        assert_eq!(alone.lines().skip(1).collect::<Vec<_>>(), expected);
    }
    outcomes(&raw)
}

/// The outcomes of one file with these rows.
#[track_caller]
fn of_rows(rows: &str) -> Vec<String> {
    judged(Dir::new().events("a.csv", rows), "a.csv")
}

/// The grounds of the doubts in `store`, each as its doubt, its local times and its source.
fn grounds(dir: &Dir) -> Vec<String> {
    let csv = dir.ok("info store --rules rules.toml --list doubts --format csv");
    let ground = |row: &str| {
        let cells: Vec<_> = row.split(',').collect();
        let time = |cell: &str| cell.get(8..16).unwrap_or("-").to_owned();
        format!("{} {} {} {}", cells[3], time(cells[4]), time(cells[5]), cells[6])
    };
    csv.lines().skip(1).map(ground).collect()
}
