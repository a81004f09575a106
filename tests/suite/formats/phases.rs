//! Tables of phases that have more columns, or fewer, than are read.

use super::events;
use crate::support::{Dir, QUOTE, column};

#[test]
fn phases_are_for_every_symbol_only_if_no_column_may_name_one() {
    let dir = Dir::new();
    for heading in ["ISIN", "Paper", ""] {
        dir.write("t", format!("time,{heading},phase\n2023-03-01 14:00,TLV,auction\n"));
        for flags in ["", "--symbol SNP"] {
            let line = format!("ingest new t --timezone UTC {flags}");
            dir.refused(&line, &["no symbol column", "(column 2)", "ignore_columns"]);
        }
        dir.write("map", "ignore_columns = [2]");
        assert_eq!(events(&dir, "t --mapping map"), ["* auction"]);
        dir.write("map", "[columns]\nsymbol = 2");
        assert_eq!(events(&dir, "t --mapping map"), ["TLV auction"]);
    }
}

#[test]
fn the_end_of_a_phase_is_not_dropped() {
    let dir = Dir::new();
    let row = "2023-03-01 11:00,2023-03-01 12:00,SNP,halt\n";
    for header in ["time,end,symbol,phase", "time,To,symbol,phase", "9,End time,17,49"] {
        dir.write("t", format!("{header}\n{row}"));
        dir.refused("ingest new t --timezone UTC", &["(column 2)", "resume"]);
    }
    dir.events("e", QUOTE).write("t", format!("time,Bis,symbol,phase\n{row}"));
    assert_eq!(column(&dir.audit("e t --complete"), "doubts"), ["unread_messages"]);
    dir.write("t", "time,reason,symbol,phase\n2023-03-01 11:00,news,SNP,halt\n");
    assert_eq!(column(&dir.audit("e t --complete"), "doubts"), [""]);
}

#[test]
fn a_halt_needs_a_symbol() {
    let dir = Dir::new();
    dir.write("t", "time,phase\n2023-03-01 14:00,Halted\n");
    dir.refused("ingest new t --timezone UTC", &["t:2:", "a halt", "symbol column"]);
    assert_eq!(events(dir.write("map", "symbol = \"SNP\""), "t --mapping map"), ["SNP halt"]);
}
