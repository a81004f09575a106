//! What becomes of each FIX message and MiFID II order record, and what reaches the sink of it.

use std::sync::Arc;

use firmquote_feeds::{Error, Feed, Follower, Meter, Options, Origin};
use firmquote_model::internal::{Declaration, Identity, Loss, Page, RecordCounts};
use firmquote_model::{DAY_NS, Date, Event, Flaw, Refusal, Sink, SymbolId, Timestamp, Zone};

const MINUTE_NS: i64 = 60_000_000_000;
const CLEAN: [&str; 0] = [];

fn first_midnight() -> i64 {
    i64::from(Date::new(2023, 3, 1).unwrap().days()) * DAY_NS
}

/// A time of March 2023, as `01-10:00`.
fn clock(time: Timestamp) -> String {
    let minutes = (time.0 - first_midnight()) / MINUTE_NS;
    format!("{:02}-{:02}:{:02}", 1 + minutes / 1_440, minutes / 60 % 24, minutes % 60)
}

fn describe(loss: &Loss<'_>) -> String {
    let [from, until] = [loss.from, loss.until].map(|time| time.map_or("?".to_owned(), clock));
    let [symbol, account] = [loss.symbol, loss.account].map(|name| name.unwrap_or("any"));
    format!("{:?} {from} {until} {symbol} {account}", loss.kind)
}

#[derive(Debug, Default)]
struct Recorder {
    events: Vec<String>,
    losses: Vec<String>,
    alive: Vec<String>,
    declared: Vec<Declaration>,
    counts: RecordCounts,
}

impl Sink for Recorder {
    fn symbol(&mut self, _: &str) -> Result<SymbolId, Refusal> {
        Ok(SymbolId(0))
    }

    fn event(&mut self, _: SymbolId, event: &Event<'_>, _: u64) -> Result<(), Refusal> {
        self.events.push(format!("{} {}", event.kind.name(), event.account));
        Ok(())
    }

    fn flaw(&mut self, _: Flaw, _: u64, _: Option<Timestamp>, _: &str) {}

    fn loss(&mut self, loss: &Loss<'_>) {
        self.losses.push(describe(loss));
    }

    fn alive(&mut self, time: Timestamp) {
        self.alive.push(clock(time));
    }

    fn declare(&mut self, declaration: Declaration) {
        match declaration {
            Declaration::Records(counts) => self.counts = counts,
            other => self.declared.push(other),
        }
    }
}

impl Recorder {
    /// Applied, harmless, dropped, skipped and unread.
    fn fates(&self) -> [u64; 5] {
        let RecordCounts { applied, harmless, dropped, skipped, unread, .. } = self.counts;
        [applied, harmless, dropped, skipped, unread]
    }
}

fn try_read(content: impl AsRef<[u8]>, skip_bad_rows: bool) -> Result<Recorder, Error> {
    let origin = Origin::Memory("log".to_owned(), Arc::from(content.as_ref().to_vec()));
    let options = Options { skip_bad_rows, ..Options::default() };
    let feed = Feed::open_unhashed(origin, None, Meter::default())?;
    let (sink, _) = feed.read(&options, &Zone::utc(), Recorder::default())?;
    assert_eq!(sink.fates().iter().sum::<u64>(), sink.counts.records, "{:?}", sink.counts);
    Ok(sink)
}

fn read(content: impl AsRef<[u8]>) -> Recorder {
    try_read(content, false).unwrap()
}

/// A log whose nth message is sent at 10:0n. The first value of a tag holds, so a line's own
/// fields override the defaults.
fn log(lines: &[&str]) -> String {
    let message = |(n, line): (u32, &&str)| {
        let order = if line.starts_with("35=") { "" } else { "35=8 55=SNP 37=1 54=1 1=MM" };
        let id = if order.is_empty() { String::new() } else { format!("17=E{n}") };
        let body = format!("{line} {order} {id} 49=X 56=Y 34={n} 52=20230301-10:{n:02}:00");
        let body: String = body.split_whitespace().map(|field| format!("{field}\x01")).collect();
        let head = format!("8=FIX.4.4\x019={}\x01{body}", body.len());
        format!("{head}10={:03}\x01\n", head.bytes().map(u32::from).sum::<u32>() % 256)
    };
    (1..).zip(lines).map(message).collect()
}

const NEW: &str = "150=0 39=0 11=a 40=2 44=10 151=100 14=0";
const FILL: &str = "150=F 39=1 32=10 151=90 14=10";
const CANCEL: &str = "150=4 39=4";

fn follow(content: &str) -> (Follower, Recorder) {
    let mut follower = Follower::new("log", Options::default(), Zone::utc());
    let mut sink = Recorder::default();
    for line in content.split_inclusive('\n') {
        follower.feed(line.as_bytes(), false, &mut sink).unwrap();
    }
    (follower, sink)
}

/// Checks the losses of a log, both as a whole file and as it is followed.
#[track_caller]
fn assert_loses(lines: &[&str], expected: &[&str]) {
    let content = log(lines);
    assert_eq!(read(&content).losses, expected, "{lines:?}");
    let (follower, mut sink) = follow(&content);
    follower.each_open_loss(true, |gap| sink.losses.push(describe(gap)));
    assert_eq!(sink.losses, expected, "followed: {lines:?}");
}

#[test]
fn every_message_has_one_fate() {
    let fill = format!("{FILL} 17=T");
    let lines = [NEW, "35=0", "35=D", &fill, &fill, "35=U1", "35=AI", "150=5 39=0 44=x"];
    let found = try_read(log(&lines), true).unwrap();
    assert_eq!(found.fates(), [2, 2, 1, 1, 2]);
    let losses = [
        "Unread 01-10:06 01-10:06 any any",
        "Unread 01-10:07 01-10:07 any any",
        "Skipped 01-10:08 01-10:08 SNP any",
    ];
    assert_eq!(found.losses, losses);
    assert!(try_read(log(&lines), false).is_err());
}

#[test]
fn a_code_with_no_rule_is_unread() {
    for field in
        ["40=X", "40=P", "59=C", "39=D", "150=M", "1084=3", "18=G", "111=0", "110=50", "126=soon"]
    {
        let report = format!("{field} 37=2 {NEW}");
        assert_loses(&[NEW, &report], &["Unread 01-10:02 01-10:02 SNP MM"]);
    }
    for field in ["40=1", "59=3 18=G", "18=6", "1084=1", "432=99991231", "75=20230301"] {
        assert_loses(&[NEW, &format!("{field} 37=2 {NEW}"), "35=0"], &CLEAN);
    }
    assert_loses(&[NEW, "150=u 39=4"], &CLEAN);
    assert_loses(&[NEW, "150=C 39=C 32=10 151=90"], &["Unread 01-10:02 01-10:02 SNP MM"]);
    assert_loses(&[NEW, "35=f 55=SNP 326=4"], &["Unread 01-10:02 01-10:02 SNP any"]);
    assert_loses(&[NEW, "35=h 340=2 625=X"], &["Unread 01-10:02 01-10:02 any any"]);
    assert_loses(&[NEW, "35=f 55=SNP 326=7", "35=h 340=2 625=3"], &CLEAN);
    let segments = ["35=h 340=2 1300=A", "35=h 340=3 1300=B"];
    assert_loses(&[NEW, segments[0], segments[1]], &["Unread 01-10:02 01-10:02 SNP any"]);
}

#[test]
fn an_order_ends_when_it_says_with_no_loss() {
    let timed = format!("59=6 126=20230301-10:02:00 {NEW}");
    let noon = "35=0 52=20230301-12:00:00";
    assert_loses(&[&timed, noon], &CLEAN);
    assert_eq!(read(log(&[&timed, noon])).events, ["add MM", "cancel MM"]);
    assert_loses(&[&timed, "150=C 39=C", noon], &CLEAN);
    let for_tomorrow = format!("75=20230302 {NEW}");
    let tomorrow = "35=0 52=20230302-09:00:00";
    assert_loses(&[&for_tomorrow, tomorrow], &CLEAN);
    let later = "35=0 52=20230306-09:00:00";
    assert_loses(&[&for_tomorrow, later], &["Outage 03-00:00 06-00:00 SNP MM"]);
    assert_loses(&[&for_tomorrow, CANCEL, tomorrow], &CLEAN);
    assert_loses(&[&format!("432=20230301 {NEW}"), tomorrow], &CLEAN);
}

#[test]
fn a_repeat_has_the_same_key_and_the_same_content() {
    let replace = |price| format!("150=5 39=0 17=NA 151=100 44={price}");
    let lines = [NEW, &replace(11), &replace(12), &replace(11)];
    assert_eq!(read(log(&lines)).fates(), [4, 0, 0, 0, 0]);
    let reused = lines.map(|line| line.replace("NA", "R"));
    let found = read(log(&reused.each_ref().map(String::as_str)));
    assert_eq!((found.fates(), found.losses.len()), ([4, 0, 0, 0, 0], 0));

    let fill = format!("{FILL} 17=T 60=20230301-10:02:00");
    for copy in ["34=2 43=Y", "49=DROP 11=other 151=90.0"] {
        let found = read(log(&[NEW, &fill, &format!("{copy} {fill}")]));
        assert_eq!((found.fates(), found.losses.len()), ([2, 0, 1, 0, 0], 0), "{copy}");
    }
    let change = format!("17=T 60=20230301-10:02:00 {}", replace(11));
    let resent = format!("34=2 43=Y 17=U 44=12 {change}");
    assert_loses(&[NEW, &change, &resent], &["Conflict 01-10:02 01-10:02 any any"]);
    let copied = format!("49=DROP 44=12 {change}");
    assert_loses(&[NEW, &change, &copied], &["Conflict 01-10:02 01-10:02 SNP any"]);
    // The next day's first message is no copy of a resend.
    let next_day = format!("34=1 52=20230302-10:00:00 {CANCEL}");
    let found = read(log(&[&format!("43=Y 59=1 {NEW}"), &next_day]));
    assert_eq!(found.events, ["add MM", "cancel MM"]);
    assert_eq!(found.losses, CLEAN);
}

#[test]
fn a_report_at_odds_with_its_order_is_a_conflict() {
    for late in [FILL, NEW, "150=5 39=0 151=50"] {
        assert_loses(&[NEW, CANCEL, late], &["Conflict 01-10:03 01-10:03 SNP MM"]);
    }
    for late in [CANCEL, "150=8 39=8", "150=H 39=1 151=10", "35=9 37=1 102=1"] {
        assert_loses(&[NEW, CANCEL, late, "35=0"], &CLEAN);
    }
    for other in [&format!("44=11 {NEW}"), "150=5 39=0 54=2"] {
        assert_loses(&[NEW, other], &["Conflict 01-10:02 01-10:02 SNP MM"]);
    }
    for shows_a_miss in [
        "150=F 39=1 32=10 151=110",
        "150=F 39=1 32=10 151=90 14=30",
        "150=F 39=1 32=10 151=60 14=10",
        "150=F 39=1 32=10 151=90 44=9",
        "150=4 39=4 14=30",
        "150=8 39=8 11=a 37=NONE",
        "35=9 37=NONE 41=a 102=1",
    ] {
        assert_loses(&[NEW, shows_a_miss, "35=0"], &["Conflict 01-10:01 01-10:02 SNP MM"]);
    }
    assert_loses(&[NEW, NEW, FILL], &CLEAN);
    assert_loses(&[NEW, "150=F 39=1 32=10 151=60"], &CLEAN);
    assert_loses(&[NEW, "150=6 39=6", "150=8 39=8 11=a", "35=0"], &CLEAN);
    assert_loses(&[NEW, "150=8 39=8 11=b 41=a", "35=0"], &CLEAN);
    let ahead = format!("60=20230301-12:01:00 {NEW}");
    assert_loses(&[&ahead], &["Conflict 01-10:01 01-12:01 SNP MM"]);
}

#[test]
fn an_order_that_changes_account_leaves_under_the_old_one() {
    let found = read(log(&[NEW, "150=5 39=0 1=OTHER"]));
    assert_eq!(found.events, ["add MM", "cancel MM", "add OTHER"]);
    assert_eq!(found.losses, CLEAN);
}

#[test]
fn a_gap_or_an_outage_is_a_span() {
    let old = format!("34=5 60=20230301-10:01:30 {CANCEL}");
    assert_loses(&[NEW, "35=0", &old], &["Gap 01-10:02 01-10:03 any any"]);
    assert_loses(&[NEW, "35=0 34=4", "35=4 34=2 43=Y 123=Y 36=4"], &CLEAN);
    assert_loses(&[NEW, "35=4 36=9", "35=0 34=9"], &["Gap 01-10:01 01-10:02 any any"]);
    assert_loses(&[NEW, "35=4 36=3", "35=0"], &CLEAN);
    assert_loses(&[NEW, "35=0", "35=A 34=1 141=Y"], &["Outage 01-10:02 01-10:03 any any"]);
    let morning = "35=A 34=1 52=20230302-08:00:00";
    assert_loses(&[NEW, "35=5", morning], &["Outage 01-10:02 02-08:00 any any"]);
    assert_loses(&[NEW, "35=0", morning], &CLEAN);
    assert_loses(&[NEW, "35=5", "35=A"], &CLEAN);
    let other_segment = format!("49=CME 50=64 34=1 43=Y 37=2 {NEW}");
    assert_loses(&[&format!("49=CME 50=84 {NEW}"), &other_segment], &CLEAN);
    let late_start = "35=0 34=21 52=20230302-15:00:00";
    assert_loses(&[&format!("34=30 {NEW}"), late_start], &["Gap 01-10:01 02-15:00 any any"]);

    let declared = |lines| read(log(lines)).declared;
    assert_eq!(declared(&[NEW, "35=5"]), [Declaration::EndsLoggedOut("X to Y".to_owned())]);
    assert_eq!(declared(&[NEW, "35=5", "35=A"]), []);
}

#[test]
fn a_message_is_a_sign_of_life_when_it_is_sent() {
    let content = log(&["35=0", "35=D 49=Y 56=X", &format!("34=2 60=20230301-08:00:00 {NEW}")]);
    let expected = ["01-10:01", "01-10:02", "01-10:03"];
    assert_eq!(read(&content).alive, expected);
    assert_eq!(follow(&content).1.alive, expected);
}

#[test]
fn one_bad_checksum_is_a_spoiled_message_and_many_are_an_edit() {
    let content = log(&["35=A 554=secret", NEW, FILL, CANCEL, "35=0", "35=0", "35=0"]);
    let spoiled = content.replace("44=10", "44=19");
    assert_eq!(read(&spoiled).losses, ["Unread 01-10:02 01-10:02 any any"]);
    assert_eq!(follow(&spoiled).1.losses, ["Unread 01-10:02 01-10:02 any any"]);
    for (from, to) in [("1=MM", "1=XX"), ("49=X", "49=Z"), ("secret", "***")] {
        assert_eq!(read(content.replace(from, to)).losses, CLEAN);
        assert_eq!(follow(&content.replace(from, to)).1.losses, CLEAN);
    }
}

fn identity(symbol: Option<&str>, scheme: &str, value: &str) -> Declaration {
    let symbol = symbol.map(str::to_owned);
    Declaration::Identity(Identity { symbol, scheme: scheme.to_owned(), value: value.to_owned() })
}

#[test]
fn a_symbol_is_one_instrument_on_one_venue() {
    let first = format!("22=4 48=RO1 207=XBSE {NEW}");
    let never_rests = format!("37=2 59=3 22=4 48=RO2 {NEW}");
    assert_eq!(
        read(log(&[&first, &never_rests, FILL])).declared,
        [identity(Some("SNP"), "ISIN", "RO1"), identity(Some("SNP"), "exchange (tag 207)", "XBSE")]
    );
    for (field, both) in [("48=RO2", ["RO2", "RO1"]), ("207=XETR", ["XETR", "XBSE"])] {
        let error = try_read(log(&[&first, &format!("37=2 {field} {first}")]), true).unwrap_err();
        let words = format!("{:?} here and {:?} at log:1", both[0], both[1]);
        assert!(error.message.contains(&words) && error.message.contains("split"), "{error}");
    }
}

#[test]
fn a_public_log_has_no_loss() {
    let real = concat!(env!("CARGO_MANIFEST_DIR"), "/../../../shared/real");
    let Ok(content) = std::fs::read(format!("{real}/fix/FIX.4.2-KOD-BON.messages.current.log"))
    else {
        return eprintln!("skipped: there is no {real}");
    };
    let found = read(content);
    assert_eq!(found.losses, CLEAN);
    assert_eq!(found.fates(), [1_204, 1_282, 0, 0, 0]);
}

/// An RTS 24 table. Each row gives its minute past 10:00, and its fields from the sequence number.
fn table(rows: &[&str]) -> String {
    let row = |row: &&str| {
        let (minute, rest) = row.split_once(',').unwrap();
        let padding = ",".repeat(7 - rest.matches(',').count());
        format!("2023-03-01T10:0{minute}:00Z,SNP,XBSE,RO1,BUYI,M,true,{rest}{padding}\n")
    };
    "9,17,16,18,32,1,8,15,20,21,24,37,39,10,12\n".to_owned()
        + &rows.iter().map(row).collect::<String>()
}

#[test]
fn every_order_record_has_one_fate() {
    let fill = "2,2,A,PARF,10,90,10";
    let rows = ["1,1,A,NEWO,10,100", fill, "3,3,B,REMO", fill, "4,4,A,PARF,10,x", "5,5,A,CAME"];
    let found = try_read(table(&rows), true).unwrap();
    assert_eq!(found.fates(), [3, 1, 1, 1, 0]);
    assert_eq!(found.losses, ["Skipped 01-10:04 01-10:04 SNP M/LP"]);
    // A rejection waits for its turn among the orders, and a skipped row is told at once.
    assert_eq!(found.alive, ["01-10:04", "01-10:03"]);
    let declared = [identity(None, "MIC", "XBSE"), identity(Some("SNP"), "ISIN", "RO1")];
    assert_eq!(found.declared, declared);
    // With no sequence number, an order may move and move back in one instant.
    let there = "2,,A,REME,11,100";
    let rows = ["1,,A,NEWO,10,100", there, there, "2,,A,REME,12,100", there];
    assert_eq!(read(table(&rows)).fates(), [4, 0, 1, 0, 0]);
}

#[test]
fn an_order_record_that_is_not_understood_or_cannot_be_true_is_a_loss() {
    let losses = |row| read(table(&["1,1,A,NEWO,10,100", row, "9,9,A,CAME"])).losses;
    assert_eq!(losses("2,2,B,NEWO,10,100,,GATV"), ["Unread 01-10:02 01-10:02 SNP M/LP"]);
    let until = "2,2,B,NEWO,10,100,,GTTV,2023-03-01T10:01:00Z";
    assert_eq!(losses(until), ["Conflict 01-10:01 01-10:02 SNP M/LP"]);
    assert_eq!(losses("2,2,B,NEWO,10,100,,GTDV,2023-03-01T00:00:00Z"), CLEAN);
    assert_eq!(losses("2,2,B,NEWO,,100"), ["Unread 01-10:02 01-10:09 SNP M/LP"]);
    assert_eq!(losses("2,2,A,PARF,10,50,10"), ["Conflict 01-10:01 01-10:02 SNP M/LP"]);
    let two_venues = table(&["1,1,A,NEWO,10,100", "2,2,B,NEWO,10,100"]).replacen("XBSE", "XETR", 1);
    let error = try_read(two_venues, false).unwrap_err();
    assert!(error.message.contains("MIC \"XBSE\" here and \"XETR\" at log:2"), "{error}");
}

#[test]
fn a_column_that_is_not_read_and_may_hide_an_order_is_unread() {
    let content = table(&["1,1,A,NEWO,10,100,,,10", "2,2,B,NEWO,10,100"]);
    let found = read(content.replace(",10,12\n", ",10,Peak size\n"));
    assert_eq!(found.losses, ["Unread 01-10:01 01-10:01 SNP M/LP"]);
    assert_eq!(read(content.replace(",10,12\n", ",10,Comment\n")).losses, CLEAN);
}

fn order(price: &str) -> String {
    format!(
        "<Ordr><OrdrIdData><OrdrBookId>SNP</OrdrBookId><SeqNb>1</SeqNb>\
         <TmStmp>2023-03-01T10:00:00Z</TmStmp><OrdrId>A</OrdrId><EvtTp><Cd>NEWO</Cd></EvtTp>\
         </OrdrIdData><OrdrData><SubmitgNtty>M</SubmitgNtty><OrdrPrics><LmtPric>\
         <{price}>10</{price}></LmtPric></OrdrPrics><InstrData><BuySellInd>BUYI</BuySellInd>\
         <RmngQty><Unit>100</Unit></RmngQty></InstrData></OrdrData></Ordr>"
    )
}

fn report(id: &str, orders: &str) -> String {
    format!("<OrdrRpt><New><RptId>{id}</RptId>{orders}</New></OrdrRpt>")
}

fn document(header: &str, reports: &str) -> String {
    format!("<Document><OrdrBookRpt><RptHdr>{header}</RptHdr>{reports}</OrdrBookRpt></Document>")
}

#[test]
fn a_record_that_is_withdrawn_and_sent_again_stands() {
    let reports = report("R1", &order("Pctg"))
        + &report("R2", &order("Pctg").repeat(2))
        + "<OrdrRpt><Cxl><RptId>R1</RptId></Cxl></OrdrRpt>";
    let found = read(document("", &reports));
    assert_eq!(found.events, ["add M"]);
    assert_eq!(found.fates(), [1, 0, 2, 0, 0]);
}

#[test]
fn a_price_that_is_a_yield_is_unread() {
    let found = read(document("", &report("R", &order("Yld"))));
    assert_eq!(found.losses, ["Unread 01-10:00 01-10:00 SNP M"]);
}

#[test]
fn a_report_declares_its_page_and_a_narrow_period() {
    let declared = |header: &str| read(document(header, &report("R", &order("Pctg")))).declared;
    let paged = "<RptgNtty><MktIdCd>XBSE</MktIdCd></RptgNtty><RptgPrd><Dt>2023-03-01</Dt></RptgPrd>\
                 <MsgPgntn><PgNb>3</PgNb><LastPgInd>true</LastPgInd></MsgPgntn>";
    let page = Page { report: "XBSE 2023-03-01".to_owned(), number: 3, is_last: true };
    assert_eq!(declared(paged), [Declaration::Page(page)]);
    let period = |from, until| {
        declared(&format!(
            "<RptgPrd><FrToDtTm><FrDtTm>2023-03-01T{from}Z</FrDtTm>\
             <ToDtTm>2023-03-01T{until}Z</ToDtTm></FrToDtTm></RptgPrd>"
        ))
    };
    let hour = |hour: i64| Timestamp(first_midnight() + hour * 60 * MINUTE_NS);
    assert_eq!(period("09:00:00", "11:59:59"), [Declaration::Covers(hour(9)..hour(12))]);
    assert_eq!(period("00:00:00", "23:59:59"), []);
}
