//! Registered makers, and the time for which they are excused.

use super::day::{FIRST, SECOND, bound, day, judged, messages, sessions};
use crate::support::column;

/// The maker is away from 11:00 to 13:00.
const AWAY: &str = "03:03 L ABC MMAA A, 09:00 quote ABC MMAA, 11:00 pull ABC, 13:00 quote ABC MMAA";

#[test]
fn only_an_excusal_comes_off_eligible_time() {
    let dir = bound("MMAA", "ABC");
    for (changes, expected) in [
        ("11:00 L ABC MMAA E, 13:00 L ABC MMAA A", "met 270/270"),
        ("11:00 L ABC MMAA E", "met 90/90"),
        ("03:04 L ABC MMAA E", "exempt 0/0"),
        ("11:00 L ABC MMBB E, 11:00 L XYZ MMAA E", "breached 270/390"),
        ("11:00 L ABC MMAA W, 13:00 L ABC MMAA A", "breached 270/390 unread_messages"),
        ("11:00 L ABC MMAA E, 12:00 L ABC MMAA S", "breached 270/330 unread_messages"),
        ("11:00 L ABC MMAA D", "breached 270/390 unread_messages"),
        ("11:00 L ABC MMAA ?", "breached 270/390 unread_messages"),
        ("17:00 L ABC MMAA W", "breached 270/390"),
    ] {
        let found = judged(&dir, &[(SECOND, day(&format!("{AWAY}, {changes}")))]);
        assert_eq!(found, [format!("30 ABC {expected}")], "{changes}");
    }
    let first_heard_of_at_noon = day("12:00 L ABC MMAA A, 12:00 quote ABC MMAA");
    let found = judged(&dir, &[(SECOND, first_heard_of_at_noon)]);
    assert_eq!(found, ["30 ABC breached 240/390 unread_messages"]);
}

#[test]
fn a_maker_is_excused_while_none_of_its_registered_accounts_is_active() {
    let lines = format!("{AWAY}, 11:00 L ABC MMAA E, 13:00 L ABC MMAA A");
    for (accounts, other, expected) in [
        ("MMAA MMBB", "03:03 L XYZ MMBB A", "met 270/270"),
        ("MMAA MMBB", "03:03 L ABC MMBB A", "breached 270/390"),
        ("MMAA MMBB", "03:03 L ABC MMBB A, 12:00 L ABC MMBB E", "breached 270/330"),
        ("*", "03:03 R ABC", "breached 270/390"),
    ] {
        let found = judged(&bound(accounts, "ABC"), &[(SECOND, day(&format!("{lines}, {other}")))]);
        assert_eq!(found, [format!("30 ABC {expected}")], "{accounts}: {other}");
    }
}

#[test]
fn an_excusal_goes_on_into_the_days_next_file_and_not_into_the_next_day() {
    let dir = bound("MMAA", "ABC");
    let morning =
        messages("03:03 L ABC MMAA A, 09:30 S Q, 09:30 quote ABC MMAA, 11:00 L ABC MMAA E");
    let afternoon = messages("13:00 L ABC MMAA A, 15:00 L ABC MMAA E, 16:00 S M");
    let files = [("am.20200129", morning), ("pm.20200129", afternoon), (SECOND, day(AWAY))];
    assert_eq!(judged(&dir, &files), ["29 ABC met 210/210", "30 ABC breached 270/390"]);
}

#[test]
fn a_registered_maker_that_never_quotes_has_a_row_while_it_is_registered() {
    let dir = bound("MMAA", "*");
    let spin = "03:02 H ABC T, 03:02 H XYZ T, 03:02 H OTH T, 03:03 L OTH MMBB A";
    let first = day(&format!("{spin}, 03:03 L ABC MMAA A, 03:03 L OTH MMAA D"));
    let second = day(&format!("{spin}, 03:03 L XYZ MMAA A"));
    let found = judged(&dir, &[(FIRST, first), (SECOND, second)]);
    assert_eq!(found, ["29 ABC breached 0/390", "30 XYZ breached 0/390"]);
    assert!(!dir.run("audit store --rules rules.toml").err.contains("never occurs"));
    dir.write(SECOND, day(spin)).ok(&format!("ingest store {SECOND} --replace"));
    assert_eq!(sessions(&dir.audit("store")), ["29 ABC breached 0/390"]);
}

#[test]
fn every_job_knows_of_excusals_and_registrations() {
    let dir = bound("MMAA", "*");
    let lines = format!("{AWAY}, 11:00 L ABC MMAA E, 12:50 L ABC MMAA A, 03:03 L XYZ MMAA A");
    let expected = ["29 ABC met 270/280", "29 XYZ breached 0/390 symbol_silent"];
    assert_eq!(judged(&dir, &[(FIRST, day(&lines))]), expected);
    let run = |job: &str| dir.ok(&format!("{job} store --rules rules.toml --symbol ABC"));

    let words = run("explain --date 2020-01-29");
    assert!(words.contains("excused") && words.matches("end of excusal").count() == 2, "{words}");
    let gaps = run("explain --date 2020-01-29 --format csv");
    assert_eq!(column(&gaps, "trigger"), ["resume"]);
    assert_eq!(column(&run("audit --by month --format csv"), "presence_pct"), ["96.4285"]);
    assert_eq!(column(&run("sweep --min-presence 96%,97% --format csv"), "met"), ["1", "0"]);

    let watched = dir.ok("watch store --rules rules.toml --speed 1e12 --format csv");
    let states = column(&watched, "symbol").into_iter().zip(column(&watched, "presence_pct"));
    let last: std::collections::BTreeMap<_, _> = states.collect();
    assert_eq!(Vec::from_iter(last), [("ABC", "96.4285"), ("XYZ", "0.0000")]);

    dir.ok("audit store --rules rules.toml --out proof");
    dir.write(SECOND, day("03:03 L OTH MMAA A, 09:00 quote NEW MMAA"));
    dir.ok(&format!("ingest store {SECOND}"));
    dir.ok("verify proof --store store");
    assert!(dir.run("export store").err.contains("excused"));
}
