//! Tables whose rows are not events, tables of phases, and the draft of a mapping.

use fastrand::Rng;

use super::alike::rules;
use super::tidy::{self, Step, unix_ns};
use super::{clocks, events, sessions};
use crate::support::market::{DAY, date, decimal};
use crate::support::{Dir, QUOTE, column, leading, naive, shared};

const STATES: &str = "rows = \"states\"\nsymbol = \"SNP\"\n";
const STATE_HEADER: &str = "time,event,order_id,account,side,price,quantity,traded_quantity\n";
const ORDERS: &str = "rows = \"orders\"\nsymbol = \"SNP\"\n";
const ORDER_HEADER: &str = "date,time,end_time,order_id,account,side,price,quantity\n";

/// The events of rows of states on 2023-03-01, each of which begins with its time of day.
#[track_caller]
fn of_states(dir: &Dir, rows: &[&str]) -> Vec<String> {
    let rows: String = rows.iter().map(|row| format!("2023-03-01 {row}\n")).collect();
    dir.write("map", STATES).write("t", format!("{STATE_HEADER}{rows}"));
    events(dir, "t --mapping map")
}

#[test]
fn the_real_exports_give_their_figures() {
    let Some(real) = shared("real") else { return };
    let dir = Dir::new();
    let audit = |name: &str, files: &str| {
        let folder = format!("{real}/{name}");
        let files = files.replace("./", &format!("{folder}/"));
        let flags = format!("--mapping {folder}/mapping.toml --rules {folder}/rules.toml");
        let audit = dir.ok(&format!("audit {files} {flags} --format csv"));
        let expected = std::fs::read_to_string(format!("{folder}/expected.csv")).unwrap();
        assert_eq!(leading(&audit, 13), expected);
        audit
    };
    audit("b3", "./orders.csv.gz");
    let cost = audit("cost", "./ETMM.csv ./IMCC.csv");
    for (date, doubts) in column(&cost, "date").into_iter().zip(column(&cost, "doubts")) {
        assert_eq!(doubts, if date == "2025-10-08" { "feed_stops_early" } else { "" }, "{date}");
    }
}

/// Each step about an order, as a row of its whole state.
fn state_rows(steps: &[Step]) -> Vec<String> {
    let mut traded = std::collections::BTreeMap::<usize, i64>::new();
    let row = |Step { row, order, root, taken }: &Step| {
        let traded = traded.entry(*root).or_default();
        *traded += if row.event == "fill" { *taken } else { 0 };
        let left = if row.event == "cancel" { *taken } else { order.quantity.unwrap() };
        let cells = order.cells();
        let (time, symbol, event, total) =
            (unix_ns(row.time), row.symbol, row.event, left + *traded);
        let [account, side, price, tif, display] = [4, 5, 6, 8, 9].map(|at| &cells[at]);
        format!(
            "{time},{symbol},{event},{root},{account},{side},{price},{total},{traded},{tif},{display}\n"
        )
    };
    steps.iter().filter(|step| step.root != 0).map(row).collect()
}

fn phase_table(steps: &[Step]) -> String {
    let row =
        |Step { row, .. }: &Step| format!("{},{},{}\n", unix_ns(row.time), row.symbol, row.event);
    let rows: String = steps.iter().filter(|step| step.root == 0).map(row).collect();
    format!("time,symbol,phase\n{rows}")
}

#[test]
fn a_random_market_as_states_gives_its_audit_however_it_is_sorted_or_cut() {
    let header =
        "time,symbol,event,id,account,side,price,quantity,traded_quantity,tif,display_qty\n";
    for seed in 0..6 {
        let (dir, mut rng) = (Dir::new(), Rng::with_seed(seed));
        let steps = tidy::market(&mut rng, true, 1_000_000);
        let rows: Vec<_> = steps.iter().map(|step| step.row.clone()).collect();
        let expected = naive::audit(&rows, &rules());
        dir.write("rules.toml", rules().toml()).write("map", "rows = \"states\"");
        dir.write("phases", phase_table(&steps));

        let mut rows = state_rows(&steps);
        let time = |row: &String| row.split(',').next().unwrap().to_owned();
        let cut =
            (rng.usize(1..rows.len() - 70)..).find(|&at| time(&rows[at - 1]) != time(&rows[at]));
        let (early, late) = rows.split_at(cut.unwrap());
        dir.write("early", header.to_owned() + &early.concat());
        dir.write("late", header.to_owned() + &late.concat());
        dir.write("reversed", header.to_owned() + &rows.iter().rev().cloned().collect::<String>());
        rows.sort_by_key(|row| row.split(',').nth(3).unwrap().parse::<u32>().unwrap());
        dir.write("by-order", header.to_owned() + &rows.concat());
        for files in ["late early", "reversed", "by-order"] {
            let audit = dir.audit(&format!("{files} phases --mapping map"));
            assert_eq!(leading(&audit, 14), expected, "seed {seed}, {files}");
        }
    }
}

#[test]
fn a_random_market_as_orders_gives_its_audit() {
    for seed in 0..6 {
        let dir = Dir::new();
        let steps = tidy::market(&mut Rng::with_seed(seed), false, 1);
        let rows: Vec<_> = steps.iter().map(|step| step.row.clone()).collect();
        let seconds = |time: i64| decimal(time % DAY, 9);
        let mut table = "date,time,end_time,symbol,id,account,side,price,quantity\n".to_owned();
        // Each state of an order is a row, under the order's one id.
        for (at, Step { row, order, root, .. }) in steps.iter().enumerate() {
            let next = steps[at + 1..].iter().find(|later| later.root == *root);
            if let Some(next) = next.filter(|_| *root != 0 && order.quantity != Some(0)) {
                let times = [date(row.time / DAY), seconds(row.time), seconds(next.row.time)];
                let terms = order.cells()[4..8].join(",");
                table += &format!("{},{},{root},{terms}\n", times.join(","), row.symbol);
            }
        }
        dir.write("rules.toml", rules().toml()).write("map", "rows = \"orders\"");
        dir.write("orders", table).write("phases", phase_table(&steps));
        // The second ingest merges the stored events again.
        dir.ingest("store", "orders --mapping map");
        dir.ingest("store", "phases --mapping map");
        // A table of orders shows no trades.
        let expected = naive::audit(&rows, &rules()).replace(",trades_while_closed\n", ",\n");
        assert_eq!(leading(&dir.audit("store"), 14), expected, "seed {seed}");
    }
}

#[test]
fn a_state_creates_changes_trades_and_ends_its_order() {
    let events = of_states(
        &Dir::new(),
        &[
            "10:00,Update,1,MM1,buy,0.5,100,0",
            "10:01,Trade,1,MM1,buy,0.5,100,30",
            "10:02,Trade,1,MM1,buy,0.49,200,40",
            "10:03,Update,1,,,0,200,40",
            "10:04,New,2,MM1,sell,0,50,0",
            "10:04,Cancel,2,MM1,sell,0,50,0",
            "10:05,Trade,3,MM1,sell,0.51,10,10",
            "10:06,Cancel,3,MM1,sell,0.51,10,10",
        ],
    );
    let expected = [
        "add 1 MM1 buy 0.5 100",
        "fill 1 MM1 30",
        "modify 1 MM1 buy 0.49 170",
        "fill 1 MM1 10",
        "cancel 1 MM1",
        "add 3 MM1 sell 0.51 10",
        "fill 3 MM1 10",
    ];
    assert_eq!(events, expected.map(|event| format!("SNP {event}")));
}

#[test]
fn states_that_cannot_be_trusted_raise_a_doubt() {
    let doubts = |header: &str, rows: &[&str]| {
        let dir = Dir::new();
        let rows: String = rows.iter().map(|row| format!("2023-03-01 {row}\n")).collect();
        dir.write("map", STATES)
            .write("t", format!("time,id,account,side,price,qty,{header}\n{rows}"));
        column(&dir.audit("t --mapping map --complete"), "doubts").concat()
    };
    let bid = "10:00,1,MM1,buy,0.5,100";
    for (header, first, second, expected) in [
        ("status", "New", "11:00,1,MM1,buy,0.5,100,Canceled", ""),
        ("status", "New", "11:00,1,MM1,buy,0.5,100,Suspended", "unread_messages"),
        ("event", "New", "11:00,2,MM1,buy,0.5,100,Cancel", "unknown_orders"),
        ("event", "New", "11:00,1,MM1,buy,0.5,100,Trade", "unread_messages"),
        ("event", "New", "11:00,1,MM1,sell,0.5,100,Update", "conflicting_events"),
        ("event", "New", "11:00,1,MM2,buy,0.5,100,Update", "conflicting_events"),
        ("CumQty", "0", "11:00,1,MM1,buy,0.5,100,60", "unread_messages"),
        ("traded_quantity", "0", "11:00,1,MM1,buy,0.5,100,160", "conflicting_events"),
        ("traded_quantity", "60", "10:00,1,MM1,buy,0.5,100,0", "conflicting_events"),
    ] {
        assert_eq!(doubts(header, &[&format!("{bid},{first}"), second]), expected, "{second}");
    }
}

#[test]
fn an_order_may_end_at_once_on_a_later_date_or_never() {
    let dir = Dir::new();
    let rows = "2023-03-01,36000,36000,1,MM1,buy,0.5,10\n\
                2023-03-01,36001,2023-03-02 11:00,2,MM1,buy,0.5,20\n\
                2023-03-01,36002,,3,MM1,buy,0.5,30\n";
    dir.write("map", ORDERS).write("t", format!("{ORDER_HEADER}{rows}"));
    let expected = [
        "SNP add 1 MM1 buy 0.5 10",
        "SNP cancel 1 MM1",
        "SNP add 2 MM1 buy 0.5 20 gtc",
        "SNP add 3 MM1 buy 0.5 30",
        "SNP cancel 2 MM1",
    ];
    assert_eq!(events(&dir, "t --mapping map"), expected);
    dir.write("t", format!("{ORDER_HEADER}2023-03-01,36001,36000,1,MM1,buy,0.5,10\n"));
    dir.refused(
        "ingest new t --mapping map --timezone UTC",
        &["t:2:", "end_time", "none before its entry"],
    );
    dir.write("map", "[columns]\nend_timestamp = \"end_time\"");
    dir.refused("ingest new t --mapping map --timezone UTC", &["needs rows = \"orders\""]);
}

#[test]
fn an_end_with_no_date_is_on_the_date_of_its_start() {
    let dir = Dir::new();
    let table = "time,end_time,id,side,price,qty\n2023-03-01 00:30:00,14:00:00,1,buy,1,1\n";
    dir.write("map", ORDERS).write("t", table);
    for flags in ["", "--date 2023-03-02"] {
        events(&dir, &format!("t --mapping map {flags}"));
        assert!(dir.ok("export store").contains("2023-03-01T14:00:00.000000000+02:00,SNP,cancel"));
    }
    dir.write("t", table.replace("00:30:00", "00:30:00Z"));
    dir.refused("ingest new t --mapping map --timezone Europe/Bucharest", &["t:2:", "a date"]);
}

#[test]
fn a_bare_time_reads_with_a_given_date_as_with_a_column_of_dates() {
    let dir = Dir::new();
    let table =
        "time,symbol,event,id,side,price,qty\n95000,SNP,add,1,buy,1,1\n140000,SNP,cancel,1,,,\n";
    events(dir.write("t", table), "t --date 2023-03-01");
    assert_eq!(clocks(&dir), ["09:50:00.000000000", "14:00:00.000000000"]);
    for time in ["35400000", "35400000000", "35400000000000"] {
        dir.write("t", table.replace("95000", time));
        dir.refused("ingest new t --date 2023-03-01 --timezone UTC", &["t:2:", "time_unit"]);
    }
}

#[test]
fn a_bare_time_of_day_is_settled_by_its_column_or_refused() {
    let dir = Dir::new();
    let write = |times: &[&str], mapping: &str| {
        let row = |(id, time)| format!("2023-03-01;{time};SNP;add;{id};buy;1;1\n");
        let rows: String = times.iter().enumerate().map(row).collect();
        dir.write("t", format!("date;time;symbol;event;id;side;price;qty\n{rows}"))
            .write("map", mapping);
    };
    for (times, mapping, first) in [
        (&["34140.470461", "57600"][..], "", "09:29:00.470461000"),
        (&["34200,5"], "", "09:30:00.500000000"),
        (&["34200.100000000006"], "", "09:30:00.100000000"),
        (&["3600", "34200"], "", "01:00:00.000000000"),
        (&["83000", "100000"], "", "08:30:00.000000000"),
        // The spreadsheet's serial number of this date is 44986.
        (&["44986.5", "57600"], "", "12:29:46.500000000"),
        (&["44986.5"], "time_unit = \"s\"", "12:29:46.500000000"),
        (&["34200001.5"], "time_unit = \"ms\"", "09:30:00.001500000"),
        (&["34200000000001"], "time_unit = \"ns\"", "09:30:00.000000001"),
    ] {
        write(times, mapping);
        events(&dir, "t --mapping map");
        assert_eq!(clocks(&dir)[0], first, "{times:?}");
    }
    for times in
        [&["44986.5", "44986.6"][..], &["0.5", "0.6"], &["930", "1600"], &["57600", "93000"]]
    {
        write(times, "");
        dir.refused("ingest new t --timezone UTC --skip-bad-rows", &["t:2:", "time_unit"]);
    }
}

#[test]
fn dates_are_not_taken_for_times_at_midnight() {
    let dir = Dir::new();
    let rows =
        "2023-03-01 00:00:00,16:00,SNP,add,1,buy,1,1\n2023-03-01 00:00:00,17:00,SNP,cancel,1,,,\n";
    dir.write("t", format!("trade_date,clock,symbol,event,id,side,price,qty\n{rows}"));
    dir.refused("audit t --rules rules.toml", &["trade_date (column 1)", "only dates"]);
    dir.write("map", "[columns]\ntimestamp = \"clock\"");
    assert_eq!(events(&dir, "t --mapping map").len(), 2);
}

#[test]
fn titles_totals_and_trailers_are_counted_and_passed_over() {
    let dir = Dir::new();
    let numbers = "timestamp = 1\nsymbol = 2\nevent = 3\norder_id = 4\naccount = 5\nside = 6\nprice = 7\nquantity = 8";
    dir.write("map", format!("header = false\n[columns]\n{numbers}"));
    for (title, trailer) in [
        ("RH ORDERS 2023-03-01 000000004\n", "RT ORDERS 2023-03-01 000000004"),
        ("Orders, 1 March\n\n", "\n(2 rows)\n"),
        ("H,20230301\n", "T,000002\n"),
    ] {
        dir.write("t", format!("{title}{QUOTE}{trailer}"));
        assert_eq!(sessions(&dir.audit("t --mapping map --complete")), ["SNP 100"], "{title}");
        events(&dir, "t --mapping map");
        assert_eq!(column(&dir.ok("info store --list sources --format csv"), "harmless"), ["2"]);
    }
    for (last, cause) in [("2023-03-01T1", "cut short"), ("Error: too many rows\n", "1 cells")] {
        dir.write("t", format!("{QUOTE}{last}"))
            .refused("ingest new t --mapping map --timezone UTC", &["t:3:", cause]);
    }
    let priced = QUOTE.replace("0.5000", "0.5000 lei").replace("0.5050", "RON 0.505");
    dir.events("t", &format!("{priced}Total,,,,,,,1000000,,,\n"));
    assert_eq!(sessions(&dir.audit("t --complete")), ["SNP 100"]);
}

#[test]
fn a_table_of_phases_shares_a_mapping_with_the_orders() {
    let dir = Dir::new();
    let mapping = "[columns]\ntimestamp = \"When\"\norder_id = \"Ref\"\nphase = \"State\"\n[phases]\nCT = \"open\"";
    let orders = "When,symbol,event,Ref,account,side,price,qty\n\
                  2023-03-01 09:00,SNP,add,1,MM1,buy,0.5,500000\n\
                  2023-03-01 09:00,SNP,add,2,MM1,sell,0.505,500000\n\
                  2023-03-01 12:00,SNP,cancel,2,,,,\n";
    let phases = "time;State\n2023-03-01 10:00;CT\n2023-03-01 12:00;Closing auction\n2023-03-01 17:45;Closed\n";
    dir.write("map", mapping).write("orders", orders).write("phases", phases);
    assert_eq!(sessions(&dir.audit("orders phases --mapping map")), ["SNP 100"]);
    dir.write("phases", phases.replace("Closed", "TAL"));
    dir.refused(
        "ingest new phases --mapping map --timezone UTC",
        &["phases:4:", "\"TAL\"", "[phases]"],
    );
}

/// The draft that follows the error of a table.
#[track_caller]
pub(super) fn draft(dir: &Dir, file: &str) -> String {
    let run = dir.run(&format!("ingest new {file} --timezone UTC"));
    assert_eq!(run.code, Some(2), "{run:?}");
    run.err.split_once('\n').unwrap().1.to_owned()
}

#[test]
fn a_table_that_is_not_understood_gets_a_draft_that_works_once_it_is_completed() {
    let dir = Dir::new();
    let table = "Ora;Simbol;Operatie;Nr. ordin;Cont;Sens;Pret;Cantitate;\"A \"\"note\"\"\x1b\"\n\
                 2023-03-01 09:00:00;SNP;N;1;MM1;Cumparare;0,5;500000;x\n\
                 2023-03-01 09:00:00;SNP;N;2;MM1;Vanzare;0,505;500000;x\n\
                 2023-03-01 17:45:00;SNP;Anulare;2;MM1;Vanzare;0,505;500000;x\n";
    let text = draft(dir.write("t", table), "t");
    assert!(text.contains("price = \"Pret\"  # 0,5") && !text.contains('\x1b'), "{text}");
    dir.write("map", &text)
        .refused("ingest new t --mapping map --timezone UTC", &["\"N\" is \"?\""]);
    dir.write("map", text.replace("\"N\" = \"?\"", "\"N\" = \"add\""));
    assert_eq!(sessions(&dir.audit("t --mapping map")), ["SNP 100"]);

    let text = draft(dir.write("t", QUOTE), "t");
    assert!(text.contains("header = false") && text.contains("side = 6"), "{text}");
    dir.events("t", &format!("{QUOTE}2023-03-01T09:51:00,SNP,odd,B,,,,,,,\n"));
    assert_eq!(draft(&dir, "t"), "");
}

#[test]
fn the_drafts_of_the_real_exports_name_their_columns() {
    let Some(real) = shared("real") else { return };
    let dir = Dir::new();
    for (name, file) in [("b3", "orders.csv.gz"), ("cost", "ETMM.csv")] {
        let draft = draft(&dir, &format!("{real}/{name}/{file}"));
        let mapping = std::fs::read_to_string(format!("{real}/{name}/mapping.toml")).unwrap();
        for line in mapping.lines().filter(|it| it.contains(" = ") && !it.contains("COST")) {
            assert!(draft.lines().any(|it| it.starts_with(line)), "{line} is not in {draft}");
        }
    }
}
