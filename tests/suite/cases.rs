//! The worked cases, and the rulebook that ships.

use crate::support::{Dir, column, leading, repository};

#[test]
fn every_worked_case_gives_its_expected_rows() {
    let cases: Vec<_> =
        std::fs::read_dir(repository().join("tests/cases")).unwrap().map(Result::unwrap).collect();
    assert_eq!(cases.len(), 18);
    for case in cases {
        let (dir, read) =
            (Dir::new(), |name| std::fs::read_to_string(case.path().join(name)).unwrap());
        dir.write("events.csv", read("events.csv")).write("rules.toml", read("rules.toml"));
        assert_eq!(
            leading(&dir.audit("events.csv"), 13),
            read("expected.csv"),
            "{:?}",
            case.file_name()
        );
    }
}

#[test]
fn the_shipped_rulebook_holds_the_published_terms() {
    let dir = Dir::new();
    let listed =
        dir.write("bvb.toml", firmquote::BVB_RULEBOOK).ok("rules check bvb.toml --format csv");
    assert_eq!(
        leading(&listed, 8).lines().skip(1).collect::<Vec<_>>(),
        [
            "SNP,WOOD,MM1,,,1000000,1,90",
            "SNP,WOOD,MM1,2022-07-21,,500000,1,90",
            "EL,WOOD,MM1,2021-10-05,,15000,1.5,90",
            "SNN,WOOD,MM1,,,7500,2,90",
            "IMP,WOOD,MM1,,,100000,5,85",
        ]
    );
    let calendar =
        firmquote::rules::Rulebook::parse("bvb", firmquote::BVB_RULEBOOK).unwrap().calendar;
    let trades = |date: &str| calendar.trading_hours(date.parse().unwrap()).is_some();
    // Before the hours; Good Friday; Epiphany from 2024; Whit Monday; after the holidays end.
    assert!(
        !["2021-06-30", "2024-05-03", "2025-01-06", "2027-06-21", "2028-01-03"]
            .into_iter()
            .any(trades)
    );
    assert!(["2021-07-01", "2023-01-06", "2024-03-29", "2027-12-31"].into_iter().all(trades));
}

#[test]
fn the_demo_spans_the_change_of_terms_and_fails_in_each_way() {
    let dir = Dir::new();
    let shown = dir.ok("demo");
    for words in [
        "synthetic",
        "no two-sided quote",
        "volume under 1,000,000",
        "volume under 500,000",
        "spread over",
        "p99",
    ] {
        assert!(shown.contains(words), "{words}: {shown}");
    }
    let suggested: Vec<_> =
        shown.lines().filter_map(|line| line.strip_prefix("  firmquote ")).collect();
    assert!(suggested.len() >= 4);
    suggested.iter().for_each(|command| {
        assert_ne!(dir.ok(&command.replace("--speed 1000", "--speed 1e9")), "")
    });
    let audit = dir.ok("audit firmquote-demo/store --rules firmquote-demo/rules.toml --format csv");
    let met = column(&audit, "verdict").iter().filter(|&&verdict| verdict == "met").count();
    assert!((200..250).contains(&met), "{met} of 252");
    assert!(column(&audit, "doubts").iter().all(|doubts| doubts.is_empty()));
    dir.refused("demo .", &["not the demo's"]);
}
