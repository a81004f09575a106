//! LOBSTER message files.

use std::collections::BTreeMap;

use fastrand::Rng;

use super::archives::zipped;
use super::tidy::{SYMBOLS, Step};
use super::{clocks, events, sessions};
use crate::support::market::{DAY, HOUR, Row, date, decimal};
use crate::support::{Dir, column, gzip, shared};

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

const MESSAGES: &str = "XYZ_2023-03-01_34200000_57600000_message_1.csv";
const ORDERBOOK: &str = "XYZ_2023-03-01_34200000_57600000_orderbook_1.csv";

fn rules(account: &str, symbol: &str, volume: u32, spread: &str) -> String {
    format!(
        "timezone = \"America/New_York\"\nmax_silence = \"7h\"\n[[hours]]\nopen = \"09:30\"\nclose = \"16:00\"\n\
         [[obligation]]\nparticipant = \"P\"\naccounts = [\"{account}\"]\nsymbol = \"{symbol}\"\n\
         min_volume = {volume}\nmax_spread = \"{spread}\"\nmin_presence = \"90%\"\n"
    )
}

#[test]
fn the_public_day_with_its_orderbook_gives_the_vendors_figure() {
    let Some(folder) = shared("real/lobster-with-book") else { return };
    let dir = Dir::new();
    dir.write("rules.toml", rules("*", "AMZN", 1, "0.03%"));
    let audit = dir.audit(&folder);
    assert_eq!(sessions(&audit), ["AMZN 8.902"]);
    assert_eq!(column(&audit, "quoted_ns"), ["2083078350000"]);
    // The book gives a level's volume, and not that of its largest order.
    dir.ok(&format!("ingest store {folder} --timezone America/New_York"));
    let sweep = dir.ok("sweep store --rules rules.toml --min-volume 100 --by session --format csv");
    assert_eq!(column(&sweep, "doubts"), ["unknown_orders"]);
}

/// A random day of a whole book, as the vendor cuts it to `depth` levels. Returns the two files.
fn cut_day(rng: &mut Rng, depth: usize) -> [String; 2] {
    let mut orders = Vec::<(usize, i64, i64, i64)>::new();
    let shown = |orders: &[(usize, i64, i64, i64)]| {
        let side = |direction: i64| {
            let mut levels = BTreeMap::<i64, i64>::new();
            for &(_, _, price, size) in orders.iter().filter(|it| it.1 == direction) {
                *levels.entry(-direction * price).or_default() += size;
            }
            let occupied = levels.into_iter().map(|(key, size)| format!("{},{size}", key.abs()));
            let empty = std::iter::repeat(format!("{},0", -direction * 9_999_999_999));
            occupied.chain(empty).take(depth).collect::<Vec<_>>()
        };
        let levels = side(-1).into_iter().zip(side(1)).map(|(ask, bid)| format!("{ask},{bid}"));
        levels.collect::<Vec<_>>().join(",") + "\n"
    };
    let mut files = [String::new(), String::new()];
    for id in 1..400 {
        let before = shown(&orders);
        let (kind, (id_of_order, direction, price, size)) = if rng.usize(..16) >= orders.len() {
            let direction = if rng.bool() { 1 } else { -1 };
            orders.push((
                id,
                direction,
                100_000 - direction * 100 * rng.i64(1..6),
                100 * rng.i64(1..4),
            ));
            (1, orders[orders.len() - 1])
        } else {
            let at = rng.usize(..orders.len());
            let (id, direction, price, left) = orders[at];
            let kind = rng.u8(2..5);
            let size = if kind == 3 { left } else { 100 };
            orders[at].3 -= size;
            orders.retain(|it| it.3 > 0);
            (kind, (id, direction, price, size))
        };
        // The first orders came before the file begins.
        if id > 20 && shown(&orders) != before {
            files[0] +=
                &format!("{},{kind},{id_of_order},{size},{price},{direction}\n", 34_200 + id);
            files[1] += &shown(&orders);
        }
    }
    files
}

#[test]
fn the_levels_are_the_vendors_after_every_row() {
    for seed in 0..6 {
        let (dir, depth) = (Dir::new(), 1 + seed as usize % 3);
        let [messages, orderbook] = cut_day(&mut Rng::with_seed(seed), depth);
        dir.write(MESSAGES, &messages).write(ORDERBOOK, &orderbook);
        dir.ok(&format!("ingest store {MESSAGES}"));
        let export = dir.ok("export store");
        let mut events =
            export.lines().skip(1).map(|it| it.split(',').collect::<Vec<_>>()).peekable();
        let mut orders = BTreeMap::<&str, (&str, i64, i64)>::new();
        for (message, row) in messages.lines().zip(orderbook.lines()) {
            let second: i64 = message.split(',').next().unwrap().parse().unwrap();
            let clock =
                format!("T{:02}:{:02}:{:02}", second / 3_600, second / 60 % 60, second % 60);
            while let Some(event) = events.next_if(|event| event[0].contains(&clock)) {
                let price = (event[6].parse::<f64>().unwrap() * 1e4).round() as i64;
                let size: i64 = event[7].parse().unwrap();
                match event[2] {
                    "add" => assert!(orders.insert(event[3], (event[5], price, size)).is_none()),
                    "modify" => orders.get_mut(event[3]).unwrap().2 = size,
                    "cancel" => orders.get_mut(event[3]).unwrap().2 = 0,
                    _ => orders.get_mut(event[3]).unwrap().2 -= size,
                }
                orders.retain(|_, order| order.2 > 0);
            }
            let cells: Vec<i64> = row.split(',').map(|cell| cell.parse().unwrap()).collect();
            for (side, at, sign) in [("sell", 0, 1), ("buy", 2, -1)] {
                let mut levels = BTreeMap::<i64, i64>::new();
                for &(_, price, size) in orders.values().filter(|it| it.0 == side) {
                    *levels.entry(sign * price).or_default() += size;
                }
                let theirs =
                    cells.chunks(4).map(|it| (sign * it[at], it[at + 1])).filter(|it| it.1 > 0);
                assert!(levels.into_iter().take(depth).eq(theirs), "seed {seed}, {message}");
            }
        }
    }
}

/// A bid is pushed to the second level, and deleted there at no known time.
const GHOST: [&str; 2] = [
    "34200,1,1,100,100000,1,MM1\n34200,1,2,100,100500,-1,MM1\n35000,1,3,100,100100,1,null\n\
     45900,3,3,100,100100,1,null\n",
    "9999999999,0,100000,100\n100500,100,100000,100\n100500,100,100100,100\n100500,100,90000,100\n",
];

#[test]
fn what_the_levels_cannot_show_is_in_doubt() {
    let dir = Dir::new();
    let audit = |account, volume| {
        dir.write("rules.toml", rules(account, "XYZ", volume, "1%"));
        sessions(&dir.audit("store")).concat()
    };
    let run = dir.write(MESSAGES, GHOST[0]).run(&format!("ingest store {MESSAGES}"));
    assert!(run.err.contains("no orderbook file"), "{run:?}");
    assert_eq!(audit("*", 1), "XYZ 100 unread_messages");

    dir.write(&format!("{ORDERBOOK}.gz"), gzip(GHOST[1].as_bytes()));
    assert!(dir.run(&format!("ingest store {MESSAGES}")).err.contains("without its orderbook"));
    dir.ok(&format!("ingest store {MESSAGES} --replace"));
    assert_eq!(audit("*", 1), "XYZ 50");
    assert_eq!(audit("*", 100), "XYZ 50 unknown_orders");
    assert_eq!(audit("MM1", 1), "XYZ 50 unknown_orders");
}

#[test]
fn a_download_is_read_as_it_comes_and_files_that_do_not_match_are_refused() {
    let dir = Dir::new();
    dir.write("rules.toml", rules("*", "XYZ", 1, "1%"));
    let members = [(MESSAGES, GHOST[0]), (ORDERBOOK, GHOST[1]), ("LOBSTER_ReadMe.txt", "Read me")];
    dir.write("day.zip", zipped(&members.map(|(name, text)| (name, text.as_bytes()))));
    assert_eq!(sessions(&dir.audit("day.zip")), ["XYZ 50"]);

    dir.write(ORDERBOOK, GHOST[1])
        .refused(&format!("ingest new {ORDERBOOK} --timezone UTC"), &["its message file"]);
    let audit = format!("audit {MESSAGES} {ORDERBOOK} --rules rules.toml");
    let rows: Vec<_> = GHOST[1].split_inclusive('\n').collect();
    dir.write(MESSAGES, GHOST[0]);
    for (orderbook, cause) in [
        (rows[..3].concat(), "has no row for this message"),
        (GHOST[1].to_owned() + rows[3], "has more rows"),
        (rows[0].to_owned() + GHOST[1], "do not go row by row"),
        (GHOST[1].replace("100100,100", "100100,x"), "orderbook_1.csv:3:"),
    ] {
        dir.write(ORDERBOOK, orderbook).refused(&audit, &[cause]);
    }
    dir.write(ORDERBOOK, rows[..3].concat());
    assert_eq!(
        column(&dir.audit(&format!("{MESSAGES} --allow-truncated")), "verdict"),
        ["incomplete"]
    );
}

#[test]
fn a_halt_may_begin_and_end_outside_the_files_hours() {
    let dir = Dir::new();
    dir.write("rules.toml", rules("*", "XYZ", 1, "1%"));
    let quote = |time| format!("{time},1,1,100,100000,1\n{time},1,2,100,100500,-1\n");
    for (day, rows) in [
        (1, format!("43000,7,0,0,0,-1\n{}43200,7,0,0,1,-1\n57000,7,0,0,-1,-1\n", quote(43_100))),
        (2, format!("{}45900,4,1,100,100000,1\n", quote(34_200))),
        (3, "40000,3,9,100,100000,1\n".to_owned()),
    ] {
        dir.write(&format!("days/XYZ_2023-03-0{day}_34200000_57600000_message_10.csv"), rows);
    }
    let expected = ["XYZ 100", "XYZ 50", "XYZ 0 unknown_orders;unread_messages"];
    assert_eq!(sessions(&dir.audit("days")), expected);
}
