//! LOBSTER message files.

use super::tidy::{SYMBOLS, Step};
use super::{clocks, events};
use crate::support::market::{DAY, HOUR, Row, date, decimal};
use crate::support::{Dir, shared};

/// Writes a market into the folder `lobster`, a file for each symbol and day.
pub fn write_days(dir: &Dir, steps: &[Step]) {
    for (day, symbol) in (0..2).flat_map(|day| SYMBOLS.map(|symbol| (day, symbol))) {
        let own = steps.iter().filter(|it| it.row.symbol == symbol && it.row.time / DAY == day);
        let text = own.map(lines);
        dir.write(
            &format!("lobster/{symbol}_{}_0_1_message_5.csv", date(day)),
            text.collect::<String>(),
        );
    }
}

/// A step's rows. A modify takes two.
pub fn lines(Step { row, order, root, taken }: &Step) -> String {
    let time = decimal(row.time % DAY - 7 * HOUR, 9);
    let line = |kind, size, order: &Row| {
        let direction = if order.side == "buy" { 1 } else { -1 };
        format!(
            "{time},{kind},{root},{size},{},{direction},{}\n",
            order.price.unwrap(),
            order.account
        )
    };
    match row.event {
        "add" => line(1, order.quantity.unwrap(), order),
        "modify" => line(3, *taken, order) + &line(1, order.quantity.unwrap(), order),
        "reduce" => line(2, *taken, order),
        "cancel" => line(3, *taken, order),
        "fill" => line(4, *taken, order),
        event => format!("{time},7,0,0,{},-1,null\n", if event == "halt" { -1 } else { 1 }),
    }
}

#[test]
fn the_public_sample_gives_its_count() {
    let Some(lobster) = shared("real/lobster") else { return };
    let dir = Dir::new();
    let run = dir
        .run(&format!("ingest store {lobster}/AAPL_2012-06-21_34200000_37800000_message_50.csv"));
    assert!(run.err.contains("91,997 records read as lobster"), "{run:?}");
    let first = dir.ok("export store").lines().nth(1).unwrap().to_owned();
    assert_eq!(first, "2012-06-21T09:30:00.004241176-04:00,AAPL,add,16113575,,buy,585.33,18,,,");
    dir.refused(&format!("ingest store {lobster}/LOBSTER_SampleFiles_ReadMe.txt"), &["ReadMe.txt"]);
}

#[test]
fn a_header_is_optional_and_the_name_or_flags_give_symbol_and_date() {
    let rows = "34200.5,1,7,100,1234500,1,null\n34201,5,0,9,1234500,1,null\n34202,7,0,0,-1,-1,null\n\
                34203,7,0,0,0,-1,null\n34204,7,0,0,1,-1,null\n34205.0000000004,4,8,1,1234500,-1,GSCO\n";
    let expected = [
        "BRK_B add 7 buy 123.45 100",
        "BRK_B halt",
        "BRK_B resume",
        "BRK_B fill 8 GSCO sell 123.45 1",
    ];
    let dir = Dir::new();
    dir.write("BRK_B_2023-03-01_1_2_message_1.csv", rows);
    assert_eq!(events(&dir, "BRK_B_2023-03-01_1_2_message_1.csv"), expected);
    assert_eq!(clocks(&dir)[0], "16:30:00.500000000");
    assert!(dir.ok("info store").contains("rounded_time"));
    dir.write("m.csv", format!("Time,Type,Order ID,Size,Price,Direction,MPID\n{rows}"));
    dir.refused("ingest new m.csv", &["--date"]);
    dir.refused("ingest new m.csv --date 2023-03-01", &["--symbol"]);
    assert_eq!(events(&dir, "m.csv --date 2023-03-01 --symbol BRK_B"), expected);
}
