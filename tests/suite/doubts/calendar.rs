//! Half days, extra trading days, breaks, renames and whole-day waivers.

use super::{day, evening, judged, other, quiet, quote};
use crate::support::{Dir, RULES, column};

const RENAME: &str = "[[rename]]\nfrom = \"SNP\"\nto = \"OMV\"\non = 2023-03-02\n";

fn eligible_minutes(dir: &Dir) -> Vec<u64> {
    let minutes = |ns: &str| ns.parse::<u64>().unwrap() / 60_000_000_000;
    column(&dir.audit("a.csv"), "eligible_ns").into_iter().map(minutes).collect()
}

#[test]
fn standing_hours_and_their_breaks_return_after_an_exception() {
    let dir = Dir::new();
    let standing = RULES
        .replace("close = \"17:45\"\n", "close = \"17:45\"\nbreaks = [[\"12:00\", \"12:45\"]]\n");
    let exception = |day| {
        format!(
            "[[hours]]\nfrom = 2023-03-0{day}\nuntil = 2023-03-0{day}\nopen = \"10:00\"\nclose = \"13:00\"\n"
        )
    };
    dir.write("rules.toml", standing + &exception(2) + &exception(4));
    let phases = "2023-03-06T10:00:00,*,open,,,,,,,,\n2023-03-06T18:00:00,*,close,,,,,,,,\n";
    dir.events("a.csv", &([1, 2, 3, 4, 6].map(day).concat() + phases));
    assert_eq!(judged(&dir, "a.csv"), ["met"; 5]);
    assert_eq!(eligible_minutes(&dir), [420, 180, 420, 180, 435]);
}

#[test]
fn a_waivers_plain_dates_are_included_whole() {
    let dir = Dir::new();
    dir.write("rules.toml", format!("{RULES}[[waiver]]\nfrom = 2023-03-02\nuntil = 2023-03-03\n"));
    dir.events("a.csv", &[1, 2, 3, 6].map(day).concat());
    assert_eq!(eligible_minutes(&dir), [465, 0, 0, 465]);
}

#[test]
fn obligations_waivers_and_gtc_orders_go_on_under_a_new_name() {
    let dir = Dir::new();
    let waiver = "[[waiver]]\nsymbol = \"SNP\"\nfrom = 2023-03-06\nuntil = 2023-03-06\n";
    let cancel = "2023-03-03T12:00:00,SNP,cancel,A1,,,,,,,\n";
    let renamed =
        quiet(2) + &other(3, "09:55") + cancel + &evening(3) + &quiet(6) + &other(6, "17:45");
    dir.events("a.csv", &(quote(1, "gtc") + &evening(1) + &renamed.replace("SNP", "OMV")));
    for symbol in ["SNP", "OMV", "*"] {
        dir.write(
            "rules.toml",
            RULES.replace("\"SNP\"", &format!("\"{symbol}\"")) + RENAME + waiver,
        );
        assert_eq!(judged(&dir, "a.csv"), ["met", "met", "breached", "exempt"], "{symbol}");
        let audit = dir.audit("store --symbol OMV");
        assert_eq!(column(&audit, "symbol"), ["SNP", "OMV", "OMV", "OMV"]);
        assert_eq!(column(&audit, "presence_pct")[2], "25.8064");
        let month = dir.audit("store --by month");
        assert_eq!([column(&month, "symbol"), column(&month, "sessions")], [["OMV"], ["3"]]);
    }
    let gaps =
        dir.ok("explain store --rules rules.toml --symbol OMV --date 2023-03-03 --format csv");
    assert_eq!(column(&gaps, "source"), ["a.csv:8"]);

    // A live book carries them over too, from its own earlier date or from a store.
    let second = (quiet(2) + &other(2, "17:45")).replace("SNP", "OMV");
    dir.events("b.csv", &(quote(1, "gtc") + &second)).events("c.csv", &second);
    for input in ["b.csv", "c.csv --store store"] {
        let watched = dir.ok(&format!("watch {input} --rules rules.toml --once --format csv"));
        assert_eq!(super::outcomes(&watched), ["met"], "{input}");
    }
}

#[test]
fn a_calendar_that_cannot_be_meant_is_refused_at_its_line() {
    let dir = Dir::new();
    let with_breaks = |breaks: &str| {
        RULES.replace("close = \"17:45\"\n", &format!("close = \"17:45\"\nbreaks = {breaks}\n"))
    };
    for (rules, words) in [
        (with_breaks("[\"13:00\", \"14:00\"]"), ["rules.toml:5", "pairs of times"]),
        (with_breaks("[[\"17:00\", \"18:00\"]]"), ["rules.toml:5", "within open and close"]),
        (format!("{RULES}{RENAME}{RENAME}"), ["rules.toml:16", "line 12 renames"]),
        (
            format!("{RULES}{RENAME}{}", RENAME.replace("SNP", "EL")),
            ["rules.toml:16", "\"OMV\" at once"],
        ),
    ] {
        dir.write("rules.toml", rules).refused("rules check rules.toml", &words);
    }
}

#[test]
fn one_firm_under_two_spellings_draws_a_warning() {
    let dir = Dir::new();
    let obligation = RULES.split_once("[[obligation]]").unwrap().1;
    for (name, is_warned_of) in [("Wood", true), ("Wood & Company", true), ("WOODY", false)] {
        dir.write(
            "rules.toml",
            format!("{RULES}[[obligation]]{}", obligation.replace("WOOD", name)),
        );
        assert_eq!(
            dir.run("rules check rules.toml").err.contains("two firms"),
            is_warned_of,
            "{name}"
        );
    }
}

/// Three days, on the second of which SNP becomes OMV. `rows` are added as they are.
fn across_a_rename(rows: &str, flags: &str) -> Vec<String> {
    let dir = Dir::new();
    let rename = "[[rename]]\nfrom = \"SNP\"\nto = \"OMV\"\non = 2023-03-02\n";
    dir.write("rules.toml", format!("{RULES}{rename}"));
    let renamed = (quiet(2) + &quiet(3)).replace("SNP", "OMV");
    let days = quote(1, "gtc") + &evening(1) + &renamed;
    let mut rows: Vec<_> = days.split_inclusive('\n').chain(rows.split_inclusive('\n')).collect();
    rows.sort_by_key(|row| &row[..19]);
    judged(dir.events("a.csv", &rows.concat()), &format!("a.csv {flags}"))
}

#[test]
fn an_event_on_the_makers_order_under_a_name_that_is_not_in_force_is_a_doubt() {
    let cancel = "2023-03-02T09:00:00,SNP,cancel,B1,,,,,,,\n";
    assert_eq!(across_a_rename(cancel, ""), ["met", "met similar_names", "met carried_over_hole"]);
    let early = "2023-03-01T12:00:00,OMV,cancel,B1,MM1,,,,,,\n";
    assert_eq!(across_a_rename(early, "")[0], "met similar_names");
    // Another company may take the old name.
    assert_eq!(across_a_rename(&other(3, "12:00"), ""), ["met"; 3]);
}

#[test]
fn a_rename_neither_ends_an_unknown_order_nor_makes_an_order_older() {
    let mentions = "2023-03-01T12:00:00,SNP,reduce,G,MM1,,,1,,,\n\
                    2023-03-03T12:00:00,OMV,cancel,G,MM1,,,,,,\n";
    assert_eq!(across_a_rename(mentions, ""), ["met unknown_orders"; 3]);
    let before_the_quote = "2023-03-01T08:00:00,SNP,add,Z,MM1,buy,junk,1,,,\n";
    let found = across_a_rename(before_the_quote, "--skip-bad-rows");
    assert_eq!(found, ["met skipped_rows", "met", "met"]);
}
