//! Titles, trailers and other sheets that say something of a table's rows.

use rust_xlsxwriter::Workbook;

use super::{clocks, events};
use crate::support::{Dir, HEADER, QUOTE, column};

const NUMBERED: &str = "header = false\n[columns]\ntimestamp = 1\nsymbol = 2\nevent = 3\n\
                        order_id = 4\naccount = 5\nside = 6\nprice = 7\nquantity = 8";

/// A workbook with a sheet of text for each CSV.
fn workbook(tables: &[&str]) -> Vec<u8> {
    let mut workbook = Workbook::new();
    for table in tables {
        let sheet = workbook.add_worksheet();
        for (row, line) in (0..).zip(table.lines()) {
            sheet.write_row(row, 0, line.split(',')).unwrap();
        }
    }
    workbook.save_to_buffer().unwrap()
}

/// One table as a CSV and as a workbook.
fn both(table: &str) -> [Vec<u8>; 2] {
    [table.into(), workbook(&[table])]
}

#[test]
fn a_title_that_changes_what_the_rows_mean_raises_a_doubt() {
    let dir = Dir::new();
    let with_offsets = QUOTE.replace(":00,", ":00+02:00,");
    for (title, rows, expected) in [
        ("Order log. All times are UTC", QUOTE, "unread_messages"),
        ("London time", QUOTE, "unread_messages"),
        ("Quantities in thousands", QUOTE, "unread_messages"),
        ("All times are UTC", &with_offsets, ""),
        ("All times are EET", QUOTE, ""),
        ("Generated 2023-03-02 08:00 UTC", QUOTE, ""),
    ] {
        for content in both(&format!("{title}\n{HEADER}{rows}")) {
            let audit = dir.write("t", content).audit("t --complete");
            assert_eq!(column(&audit, "doubts"), [expected], "{title}");
        }
    }
    dir.write("t", format!("All times are UTC\n{HEADER}{QUOTE}"))
        .write("map", "timezone = \"UTC\"");
    assert_eq!(column(&dir.audit("t --complete --mapping map"), "doubts"), [""]);
    events(&dir, "t --mapping map");
    assert_eq!(clocks(&dir)[0], "11:50:00.000000000");
    dir.write("t", format!("{QUOTE}All times are UTC\n")).write("map", NUMBERED);
    dir.refused("audit t --rules rules.toml --mapping map", &["t:3:", "timezone"]);
}

#[test]
fn a_table_that_says_it_has_more_rows_is_cut_short() {
    let dir = Dir::new();
    for (table, mapping) in [
        (format!("{HEADER}{QUOTE}(3 rows)\n"), ""),
        (format!("{HEADER}{QUOTE}Total records,900\n"), ""),
        (format!("{HEADER}{QUOTE}Page 1 of 2\n"), ""),
        (format!("Top 2 rows\n{HEADER}{QUOTE}"), ""),
        (format!("{QUOTE}Showing first 2 of 900 rows\n"), NUMBERED),
        (format!("{QUOTE}RT ORDERS 2023-03-01 000000009\n"), NUMBERED),
    ] {
        for content in both(&table) {
            dir.write("t", content).write("map", mapping);
            dir.refused("audit t --rules rules.toml --mapping map", &["cut short", "2 rows"]);
            let audit = dir.audit("t --mapping map --allow-truncated");
            assert_eq!(column(&audit, "verdict"), ["incomplete"], "{table}");
        }
    }
    for content in both(&format!("{HEADER}{QUOTE}(2 rows)\n")) {
        assert_eq!(events(dir.write("t", content), "t").len(), 2);
    }
}

#[test]
fn a_sheet_that_goes_on_with_no_header_is_not_left_out() {
    let dir = Dir::new();
    let first = format!("{HEADER}{QUOTE}");
    dir.write("t", workbook(&[&first, "2023-03-01T14:00:00,SNP,cancel,A,MM1"]));
    dir.refused("audit t --rules rules.toml", &["\"Sheet2\" has no header", "--sheet"]);
    assert_eq!(events(&dir, "t --sheet Sheet1").len(), 2);
    for other in ["Day,Name,Turnover\n2023-03-01,SNP,500000", "Printed,2023-03-02 08:00"] {
        assert_eq!(events(dir.write("t", workbook(&[&first, other])), "t").len(), 2);
    }
}
