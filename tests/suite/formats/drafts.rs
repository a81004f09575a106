//! A draft mapping is right, or else it asks.

use super::exports::draft;
use super::{clocks, events};
use crate::support::Dir;

#[test]
fn a_draft_has_the_zone_that_the_table_names() {
    let dir = Dir::new();
    let rest = ",symbol,event,id,side,price,qty\n2023-03-01 07:50,SNP,add,1,buy,1,1\n";
    for start in ["Time (UTC)", "All times are GMT\nEntry time"] {
        dir.write("map", draft(dir.write("t", format!("{start}{rest}")), "t"));
        events(&dir, "t --mapping map");
        assert_eq!(clocks(&dir), ["09:50:00.000000000"], "{start}");
    }
}

#[test]
fn a_draft_takes_a_closing_time_for_the_end_and_asks_about_any_other() {
    let dir = Dir::new();
    let table = "Created,Closed,Ticker,OrderNo,B/S,Price,Qty\n\
                 2023-03-01 09:50:00,2023-03-01 14:00:00,SNP,2,S,1.005,1000\n";
    dir.write("map", draft(dir.write("t", table), "t"));
    assert_eq!(events(&dir, "t --mapping map"), ["SNP add 2 sell 1.005 1000", "SNP cancel 2"]);
    for heading in ["Gone", "Amended"] {
        let text = draft(dir.write("t", table.replace("Closed", heading)), "t");
        assert!(text.contains("rows = \"?\"") && text.contains("timestamp = \"?\""), "{text}");
    }
}

#[test]
fn a_draft_asks_which_of_two_times_is_that_of_a_state() {
    let dir = Dir::new();
    let table = "Entry Time,Last Update,Ticker,OrderNo,B/S,Limit,Order Qty,State\n\
                 2023-03-01 09:50:00,2023-03-01 09:50:00,SNP,2,S,1.005,1000,Open\n\
                 2023-03-01 09:50:00,2023-03-01 14:00:00,SNP,2,S,1.005,1000,Filled\n";
    let table = table.replace("State", "Filled Qty,State").replace("1000,", "1000,0,");
    let text = draft(dir.write("t", table), "t");
    dir.write("map", &text).refused("ingest new t --mapping map --timezone UTC", &["\"?\""]);
    dir.write("map", text.replace("timestamp = \"?\"", "timestamp = \"Last Update\""));
    assert_eq!(events(&dir, "t --mapping map"), ["SNP add 2 sell 1.005 1000", "SNP cancel 2"]);
    assert_eq!(clocks(&dir), ["09:50:00.000000000", "14:00:00.000000000"]);
}
