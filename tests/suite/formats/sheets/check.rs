//! `rules check` finds every error in one run, and lists all that it read.

use firmquote::Rulebook;

use crate::support::{Dir, RULES};

const WAIVER: &str = "[[waiver]]\nsymbol = \"SNP\"\nfrom = 2023-03-01\nuntil = 2023-03-01\n";

/// The line of each error.
#[track_caller]
fn faulty_lines(rules: &str) -> Vec<usize> {
    let dir = Dir::new();
    let run = dir.write("r.toml", rules).run("rules check r.toml");
    assert_eq!(run.code, Some(2));
    let from_library = Rulebook::parse("r.toml", rules).unwrap_err();
    assert_eq!(from_library.messages().len(), run.err.lines().count());
    run.err.lines().map(|error| error.split(':').nth(2).unwrap().parse().unwrap()).collect()
}

#[test]
fn every_error_is_reported_once() {
    let faulty = format!("{RULES}max_gap = 5\n{WAIVER}spread_factor = 0\n")
        .replace("Bucharest", "Bucarest")
        .replace("10:00", "ten")
        .replace("min_volume", "min_volum")
        .replace("\"1%\"", "1")
        .replace("90%", "190%")
        .replace("until = 2023-03-01\n", "");
    assert_eq!(faulty_lines(&faulty), [1, 3, 9, 10, 11, 12, 13, 16]);
}

#[test]
fn a_line_that_is_not_toml_hides_no_other_error() {
    let faulty = RULES.replace("\"WOOD\"", "WOOD").replace("\"1%\"", "1%").replace("90%", "90");
    assert_eq!(faulty_lines(&faulty), [6, 10, 11]);
    assert_eq!(faulty_lines("a,b\n1,2\n3,4\n"), [1]);
}

#[test]
fn hours_and_waivers_are_listed() {
    let hours = "close = \"17:45:05.5\"\nbreaks = [[\"13:00\", \"14:00\"]]";
    let rules = format!("holidays = [2023-01-24]\n{RULES}{WAIVER}reason = \"Fault\"\n");
    let dir = Dir::new();
    dir.write("r.toml", rules.replace("close = \"17:45\"", hours));
    let list = |list: &str| dir.ok(&format!("rules check r.toml --list {list} --format csv"));
    assert_eq!(list("hours"), "from,until,open,close,breaks\n,,10:00,17:45:05.5,13:00-14:00\n");
    assert_eq!(list("holidays"), "date\n2023-01-24\n");
    assert_eq!(
        list("waivers"),
        "participant,symbol,from,until,spread_factor,reason,side\n\
         *,SNP,2023-03-01T00:00:00.000000000+02:00,2023-03-02T00:00:00.000000000+02:00,,Fault,\n"
    );
    assert_eq!(list("obligations"), dir.ok("rules check r.toml --format csv"));
    let shown = dir.ok("rules check r.toml");
    assert!(["WOOD", "13:00-14:00", "Fault"].iter().all(|it| shown.contains(it)), "{shown}");
}

#[test]
fn a_value_that_looks_like_thousands_draws_a_warning() {
    let dir = Dir::new();
    for (value, warns) in
        [("50.000", true), ("\"50.000\"", true), ("50_000", false), ("0.125", false)]
    {
        let run =
            dir.write("r.toml", format!("{RULES}min_value = {value}\n")).run("rules check r.toml");
        assert_eq!((run.code, run.err.contains("write 50_000")), (Some(0), warns), "{}", run.err);
    }
}
