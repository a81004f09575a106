//! A figure is read only from a label that is understood, and any other is shown.

use firmquote::sheets::Sheet;

use super::{FIRM, SHEET, listed, warnings};
use crate::support::Dir;

/// The dates and terms of a sheet, as `rules check` lists them.
#[track_caller]
fn terms(dir: &Dir, sheet: &str) -> String {
    let rows = listed(dir.write("sheet", sheet), "sheet --account MM1", "obligations");
    rows.concat().replace(&format!("EXA,{FIRM},MM1,"), "")
}

/// The sheet with one phrase changed, or with a note if there is no phrase.
fn changed(from: &str, to: &str) -> String {
    assert!(SHEET.contains(from), "{from}");
    if from.is_empty() { format!("{SHEET}where:\n- {to}\n") } else { SHEET.replace(from, to) }
}

const USUAL: &str = "2023-03-02,,2000,1.25,80,";

#[test]
fn other_words_for_the_same_terms_read_alike() {
    let dir = Dir::new();
    let spread_and_presence = "1.25%\nMinimum period 80% of the session";
    let table = &SHEET[SHEET.find("Financial Instrument").unwrap()..];
    for (from, to) in [
        (spread_and_presence, "1.25% of the bid price\nMinimum presence during the session 80%"),
        ("Maximum spread 1.25%", "2. Maximum bid-ask spread (%):\n\n1,25"),
        ("Maximum spread", "Maximum spread betwen the bid and\nask quotes"),
        (table, "Minimum presence\tMaximum spread\tMinimum volume\n80%\t1.25%\t2 000"),
        (
            table,
            "The minimum volume is 2,000 shares, the maximum spread is 1.25 per cent and the minimum presence is 80%.",
        ),
        (
            table,
            "Volum minim 2.000 de actiuni\nSpread maxim 1,25%\nPrezenta minima 80% din sedinta",
        ),
        (
            "Minimum period 80% of the session",
            "  80% of the trading session or\nMinimum period  if suspended",
        ),
        ("", "Maximum spread = 100 * (Ask - Bid) / Bid"),
        ("", "The maximum spread is 1.25%."),
    ] {
        assert_eq!(terms(&dir, &changed(from, to)), USUAL, "{to}");
        assert_eq!(warnings(&dir, "sheet"), [""; 0], "{to}");
    }
    let capitals = SHEET.to_uppercase();
    assert_eq!(terms(&dir, &capitals), USUAL);
    assert_eq!(terms(&dir, &SHEET.replace('\n', " ")), USUAL);
}

#[test]
fn other_terms_are_carried_into_the_rulebook() {
    let dir = Dir::new();
    let mid = "2023-03-02,,2000,1.25,80,spread_basis=mid";
    let monthly = "2023-03-02,,2000,1.25,0,min_monthly_presence=80%";
    for (from, to, expected) in [
        ("of the session", "of the trading time of each calendar\nmonth", monthly),
        ("Minimum period 80% of the session", "Prezenta minima lunara 80%", monthly),
        (" of the session", "\nThe presence is measured over each calendar month.", monthly),
        ("", "Minimum monthly presence: 85%", "2023-03-02,,2000,1.25,80,min_monthly_presence=85%"),
        ("", "Maximum spread = (Ask - Bid) / ((Ask + Bid) / 2) * 100", mid),
        ("", "Spread = 2 * (Ask - Bid) / (Ask + Bid)", mid),
        ("", "The spread is calculated relative to the mid price.", mid),
        ("1.25%", "1.25% of the mid price", mid),
        ("1.25%", "0,05 lei", "2023-03-02,,2000,,80,max_spread_abs=0.05"),
        (
            "volume 2,000 financial instruments",
            "value 50.000 RON",
            "2023-03-02,,0,1.25,80,min_value=50000",
        ),
        (
            "",
            "The maximum period until updating the quotes is 5 minutes.",
            "2023-03-02,,2000,1.25,80,max_gap=300s",
        ),
        (
            "",
            "Maximum number of sessions in a month without quotes: 3",
            "2023-03-02,,2000,1.25,80,max_breaches_per_month=3",
        ),
        ("March 2023", "March 2023 until 1 May 2024", "2023-03-02,2024-05-01,2000,1.25,80,"),
        ("", "These terms are valid until 01.05.2024.", "2023-03-02,2024-05-01,2000,1.25,80,"),
    ] {
        let sheet = changed(from, to);
        assert_eq!(terms(&dir, &sheet), expected, "{to}");
        assert_eq!(warnings(&dir, "sheet"), [""; 0], "{to}");
        let error = Sheet::parse("sheet", sheet.as_bytes()).unwrap_err();
        assert!(error.message.contains("only `rules import`"), "{error}");
    }
}

#[test]
fn a_start_date_is_read_from_a_note_only_if_it_is_that_of_the_terms() {
    let dir = Dir::new();
    let undated = changed(", starting with 2 March 2023", "");
    for note in [
        "These parameters apply starting with 02.03.2023.",
        "Start date: 2023-03-02",
        "Acesti parametri se aplica incepand cu data de 2 martie 2023.",
        "Valid from\nMarch 2, 2023",
        "- minimum volume applies to each order\n\nTerms valid from 02.03.2023",
    ] {
        assert_eq!(terms(&dir, &format!("{undated}{note}")), USUAL, "{note}");
    }
    for note in ["The fee is waived starting with 02.03.2023.", "Printed on 02.03.2023"] {
        assert_eq!(terms(&dir, &format!("{undated}{note}")), ",,2000,1.25,80,", "{note}");
        assert_eq!(warnings(&dir, "sheet"), [format!("sheet: not used: \"{note}\"")]);
    }
}

#[test]
fn each_sentence_that_is_not_used_and_may_matter_is_shown() {
    let dir = Dir::new();
    for note in [
        "The fee is reduced by 50%.",
        "Quotes must be restored within five minutes.",
        "During auctions the maximum spread is 5%.",
        "Maximum spread for certificates 5%",
        "Starting with 01.06.2023 the maximum spread is 3%.",
        "The minimum period for which the agreement holds is 6 months.",
        "The minimum volume applies to the sum of the orders.",
    ] {
        let sheet = changed("", note);
        assert_eq!(terms(&dir, &sheet), USUAL, "{note}");
        let warnings = warnings(&dir, "sheet");
        assert!(matches!(&warnings[..], [only] if only.contains(note)), "{warnings:?}");
        assert!(String::from_utf8(dir.read("new.toml")).unwrap().contains(note));
        assert!(
            Sheet::parse("sheet", sheet.as_bytes()).unwrap().as_written.concat().contains(note)
        );
    }
    let excluded = "These parameters are not applied:\n- maximum period until updating: 5 minutes";
    assert_eq!(terms(&dir, &format!("{SHEET}{excluded}")), USUAL);
    assert!(warnings(&dir, "sheet")[0].contains("listed as not applied"));
}

#[test]
fn a_term_that_is_not_understood_or_is_given_twice_is_refused() {
    let dir = Dir::new();
    for (from, to, words) in [
        ("Maximum spread", "Maximum price change", "no maximum spread"),
        ("Maximum spread", "Average maximum spread", "\"Average\" is not understood"),
        ("Minimum volume", "Minimum volume traded", "\"traded\" is not understood"),
        ("Minimum volume", "Minimum volume of the sell order", "one side"),
        ("2,000 financial instruments", "2,000 lots", "\"lots\" is not understood"),
        ("Maximum spread", "Minimum Bid-ask spread", "a lower limit"),
        ("", "The spread is computed on the ask price.", "the bid or the mid price"),
        ("2,000 financial instruments", "2k", "\"k\" is not understood"),
        ("1.25%", ".25%", "no maximum spread"),
        ("1.25%", "±1.25%", "no maximum spread"),
        ("1.25%", "125 bps", "\"bps\" is not understood"),
        ("1.25%", "1.25% of the last price", "the bid or the mid price"),
        ("of the session", "of the sessions of a month", "share of sessions"),
        ("of the session", "of each week", "\"week\" is not understood"),
        ("", "Maximum spread = (Ask - Bid) / Ask * 100", "the bid or the mid price"),
        ("", "The maximum spread is 2%.", "more than one maximum spread"),
        ("", "The presence is measured monthly.", "but a note says"),
        ("", "These parameters apply from 15.03.2023.", "more than one start date"),
    ] {
        dir.write("sheet", changed(from, to)).refused("rules import sheet", &["sheet: ", words]);
    }
}
