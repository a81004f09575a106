//! Rows of states that can be read in more ways than one.

use crate::support::{Dir, column};

const CONFLICT: &str = "conflicting_events";

/// The doubts of some bids. Each row has a time, an id, a price, a quantity and a cell under `last`.
fn doubts(last: &str, rows: &str, mapping: &str) -> String {
    let dir = Dir::new();
    let rows: String =
        rows.split(';').map(|row| format!("SNP,MM1,buy,2023-03-01 {row}\n")).collect();
    dir.write("map", format!("rows = \"states\"\n{mapping}"));
    dir.write("t", format!("symbol,account,side,time,id,price,qty,{last}\n{rows}"));
    column(&dir.audit("t --mapping map --complete"), "doubts").concat()
}

#[test]
fn an_order_that_a_new_id_may_have_replaced_is_in_doubt() {
    let after = |rows, mapping| doubts("status", &format!("10:00,1,0.5,9,new;{rows}"), mapping);
    for (rows, expected) in [
        ("14:00,1,0.5,9,replaced;14:00,2,0.4,9,new", CONFLICT),
        ("14:00,2,0.4,9,new;14:00,1,0.5,9,Replaced", CONFLICT),
        ("14:00,1,0.5,9,replaced;14:00:00.002,2,0.4,9,new", CONFLICT),
        ("14:00,1,0.4,9,replaced;14:00,2,0.4,9,new", CONFLICT),
        ("14:00,1,0.5,9,replaced;14:00,2,0.4,9,new;15:00,1,0.5,9,cancelled", ""),
        ("14:00,1,0.6,9,replaced;14:00,2,0.4,9,new", ""),
        ("14:00,1,0.5,9,replaced;15:00,2,0.4,9,new", ""),
        ("10:00,1,0.5,9,replaced", ""),
    ] {
        assert_eq!(after(rows, ""), expected, "{rows}");
        assert_eq!(after(rows, "[events]\nreplaced = \"modify\""), "", "{rows}");
    }
}

#[test]
fn an_order_that_comes_back_is_in_doubt() {
    for (rows, expected) in [
        ("10:00,1,0.5,9,new;14:00,1,0.5,9,cancelled;14:01,1,0.5,9,partially filled", CONFLICT),
        ("10:00,1,0.5,9,new;14:00,1,0.5,9,filled;14:01,1,0.5,9,open", CONFLICT),
        ("10:00,2,0.5,9,new;14:00,1,0.5,9,cancelled;14:00,1,0.4,9,new;10:00,1,0.5,9,new", CONFLICT),
        ("10:00,2,0.5,9,;14:00,1,0.5,0,;14:00,1,0.4,9,;10:00,1,0.5,9,", CONFLICT),
        ("10:00,1,0.5,9,new;14:00,1,0.5,9,cancelled;14:01,1,0.5,9,new", ""),
        ("10:00,1,0.5,9,;14:00,1,0.5,0,;14:01,1,0.5,9,", ""),
        ("10:00,1,0.5,9,new;14:00,1,0,9,open;14:01,1,0.5,9,open", ""),
    ] {
        assert_eq!(doubts("status", rows, ""), expected, "{rows}");
    }
}

#[test]
fn states_at_their_times_of_entry_are_in_doubt_beside_a_time_of_change() {
    let dir = Dir::new();
    let rows = "2023-03-01 09:50,2023-03-01 14:00,SNP,1,MM1,buy,0.5,9";
    dir.write("t", format!("Entry Time,Last Update,symbol,id,account,side,price,qty\n{rows}\n"));
    for (time, expected) in [("Entry Time", "unread_messages"), ("Last Update", "")] {
        dir.write("map", format!("rows = \"states\"\n[columns]\ntimestamp = \"{time}\""));
        assert_eq!(column(&dir.audit("t --mapping map --complete"), "doubts"), [expected]);
    }
}

#[test]
fn what_has_traded_never_falls() {
    let rows = "10:00,1,0.5,9,0;12:00,1,0.5,9,3;14:00,1,0.5,9,";
    assert_eq!(doubts("traded_quantity", &format!("{rows}2"), ""), CONFLICT);
    assert_eq!(doubts("traded_quantity", &format!("{rows}5"), ""), "");
}

#[test]
fn a_second_quantity_that_is_not_read_raises_a_doubt() {
    let rows = "10:00,1,0.5,9,0;12:00,1,0.5,9,3";
    for heading in ["Matched Qty", "Done Qty", "Open Qty", "Balance", "Rest Size", "Dealt"] {
        assert_eq!(doubts(heading, rows, ""), "unread_messages", "{heading}");
    }
    for heading in ["Lot size", "Open time", "Match id"] {
        assert_eq!(doubts(heading, rows, ""), "", "{heading}");
    }
}
