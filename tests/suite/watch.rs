//! `watch`, and the live books under it.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;

use fastrand::Rng;
use firmquote::feeds::Follower;
use firmquote::live::Desk;
use firmquote::rules::Rulebook;
use serde_json::Value;

use crate::formats::{fix, tidy};
use crate::properties::{assert_same_lines, random_market, seeds};
use crate::support::market::{self, DAY, Row};
use crate::support::{Dir, HEADER, QUOTE, RULES, column, leading};

const CLOSE: &str = "2023-03-01T17:45:00,*,close,,,,,,,,\n";

/// A running `watch --format json`.
pub struct Watch {
    child: Child,
    lines: Receiver<Value>,
}

impl Watch {
    pub fn start(dir: &Dir, arguments: &str) -> Self {
        let mut command =
            dir.command(&format!("watch {arguments} --rules rules.toml --format json"));
        let mut child = command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        let (out, (sender, lines)) = (BufReader::new(child.stdout.take().unwrap()), channel());
        std::thread::spawn(move || {
            out.lines()
                .try_for_each(|line| sender.send(serde_json::from_str(&line.unwrap()).unwrap()))
        });
        Self { child, lines }
    }

    /// The next line in which a field has a value.
    #[track_caller]
    pub fn until(&self, field: &str, value: &str) -> Value {
        std::iter::repeat_with(|| self.lines.recv_timeout(Duration::from_secs(60)).unwrap())
            .find(|line| line[field] == value)
            .unwrap()
    }

    /// Each session's last line, with the audit's columns up to `doubts`, once the input has ended.
    fn results(self, audit: &str) -> String {
        let names: Vec<_> = audit.lines().next().unwrap().split(',').collect();
        let mut last = std::collections::BTreeMap::new();
        for line in self.lines.iter() {
            let text = |name: &&str| {
                line[name]
                    .as_str()
                    .map_or_else(|| line[name].to_string().replace("null", ""), str::to_owned)
            };
            let cells: Vec<_> = names.iter().map(text).collect();
            last.insert(cells[..3].to_vec(), cells.join(",") + "\n");
        }
        names.join(",") + "\n" + &last.into_values().collect::<String>()
    }
}

impl Drop for Watch {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

pub fn append(dir: &Dir, name: &str, text: impl AsRef<[u8]>) {
    std::fs::File::options()
        .append(true)
        .open(dir.path(name))
        .unwrap()
        .write_all(text.as_ref())
        .unwrap();
}

fn in_pieces(mut bytes: &[u8], rng: &mut Rng, mut take: impl FnMut(&[u8])) {
    while !bytes.is_empty() {
        let most = market::pick(rng, &[1, 7, 200, 5_000]).min(bytes.len());
        take(bytes.split_off(..rng.usize(1..=most)).unwrap());
    }
}

fn fed_in_pieces(dir: &Dir, name: &str, rng: &mut Rng, audit: &str) -> String {
    // The last date may have no close, so the sender vouches that the pipe was not cut.
    let mut watch = Watch::start(dir, "- --complete");
    let mut pipe = watch.child.stdin.take().unwrap();
    in_pieces(&dir.read(name), rng, |piece| pipe.write_all(piece).unwrap());
    drop(pipe);
    watch.results(audit)
}

/// A live desk cannot know of orders to come, and has nothing to show on a date with no event.
fn named_market(seed: u64) -> (Dir, Vec<Row>, Rng) {
    let (dir, rows, mut rules, rng) = random_market(seed);
    rules.obligations.retain(|it| it.symbol != "*");
    rules.obligations.push(market::Obligation {
        participant: "NAMED",
        accounts: vec!["MM1"],
        symbol: "AAA",
        min_volume: 100,
        max_spread: 100,
        ..Default::default()
    });
    dir.write("rules.toml", rules.toml());
    (dir, rows, rng)
}

/// Each date's rows of an audit of the log so far. Later events can add a doubt to an earlier date,
/// which a live desk cannot know.
fn audit_as_of_each_date(dir: &Dir, rows: &[Row]) -> String {
    let mut lines = Vec::new();
    let mut end = 0;
    for today in rows.chunk_by(|one, next| one.time / DAY == next.time / DAY) {
        let is_first = end == 0;
        end += today.len();
        let audit = dir.write("so-far.csv", market::csv(&rows[..end])).audit("so-far.csv");
        let audit = on_dates_with_events(&audit, today);
        lines.extend(audit.lines().skip(usize::from(!is_first)).map(|it| it.to_owned() + "\n"));
    }
    lines.concat()
}

fn on_dates_with_events(audit: &str, rows: &[Row]) -> String {
    let has_events = |line: &&str| {
        line.starts_with("date")
            || rows.iter().any(|row| line.starts_with(&market::date(row.time / DAY)))
    };
    audit.lines().filter(has_events).map(|line| line.to_owned() + "\n").collect()
}

#[test]
fn a_log_fed_in_random_pieces_ends_with_the_audits_exact_figures() {
    for seed in seeds(150, 150) {
        let (dir, mut rows, mut rng) = named_market(seed);
        for _ in 0..seed % 3 * 5 {
            let (from, to) = (rng.usize(..rows.len()), rng.usize(..rows.len()));
            if rows[from].time / DAY == rows[to].time / DAY && rows.len() > 20 {
                rows.swap(from, to);
            }
        }
        let audit = audit_as_of_each_date(&dir, &rows);
        dir.write("events.csv", market::csv(&rows));
        assert_same_lines(&fed_in_pieces(&dir, "events.csv", &mut rng, &audit), &audit, seed);
    }
}

#[test]
fn so_does_a_fix_log_whose_reports_come_late() {
    for seed in 0..12 {
        let (dir, mut rng) = (Dir::new(), Rng::with_seed(seed));
        let log = fix::log(&tidy::market(&mut rng, true, 1), "FIX.4.4", "\x01");
        let mut lines: Vec<_> = log.split_inclusive('\n').collect();
        for _ in 0..seed % 3 * 4 {
            let at = rng.usize(1..150);
            lines[at..at + 20].rotate_left(1);
        }
        dir.write("log", lines.concat())
            .write("rules.toml", RULES.replace("SNP", "*").replace("500_000", "100"));
        let audit = dir.audit("log");
        assert_same_lines(&fed_in_pieces(&dir, "log", &mut rng, &audit), &audit, seed);
    }
}

#[test]
fn a_store_brings_in_carried_orders_and_a_stored_day_plays_like_its_audit() {
    for seed in seeds(80, 60) {
        let (dir, rows, _) = named_market(seed);
        let day = rows[rows.len() - 1].time / DAY;
        let (earlier, today) = rows.split_at(rows.partition_point(|row| row.time / DAY < day));
        if earlier.is_empty() {
            continue;
        }
        dir.write("earlier.csv", market::csv(earlier)).write("today.csv", market::csv(today));
        dir.ingest("store", "earlier.csv");
        let audit = on_dates_with_events(&dir.audit("events.csv"), today);
        assert_same_lines(
            &Watch::start(&dir, "today.csv --store store --speed 1e12").results(&audit),
            &audit,
            seed,
        );
        dir.ingest("store", "today.csv");
        assert_same_lines(&Watch::start(&dir, "store --speed 1e12").results(&audit), &audit, seed);
    }
}

#[test]
fn once_measures_up_to_the_last_whole_event_and_equals_the_audit_after_the_close() {
    let (dir, once) = (Dir::new(), "watch e.csv --rules rules.toml --once --format csv");
    dir.events("e.csv", "").refused(once, &["no whole event"]);
    append(
        &dir,
        "e.csv",
        format!(
            "{QUOTE}2023-03-01T11:00:00,SNP,fill,A,,,,0,,,\n2023-03-01T12:00:00,SNP,fill,A,,,,1"
        ),
    );
    assert!(dir.ok(once).contains("WOOD,incomplete,100.0000,90,3600000000000,3600000000000,"));
    append(&dir, "e.csv", format!("0,,,\n{CLOSE}"));
    assert_eq!(dir.ok(once), dir.audit("e.csv"));
    append(&dir, "e.csv", "junk\n");
    dir.refused(once, &["e.csv:7:", "junk"]);
    assert_eq!(column(&dir.ok(&format!("{once} --skip-bad-rows")), "doubts"), ["skipped_rows"]);
    dir.write("z", crate::support::gzip(&dir.read("e.csv")))
        .refused(&once.replace("e.csv", "z"), &["plain text"]);
}

#[test]
fn it_counts_down_the_affordable_time_and_warns_before_the_breach() {
    let dir = Dir::new();
    let watch = Watch::start(dir.write("e.csv", ""), "e.csv");
    let at =
        |clock: &str, rest: &str| append(&dir, "e.csv", format!("2023-03-01T{clock},SNP,{rest}\n"));
    append(&dir, "e.csv", format!("{HEADER}{QUOTE}"));
    assert_eq!(
        watch.until("state", "not_trading")["affordable_ns"],
        2_790_000_000_000u64,
        "46.5 minutes"
    );
    at("10:30:00", "fill,A,,,,0,,,");
    let quoting = watch.until("state", "quoting");
    assert_eq!(
        [&quoting["bid"], &quoting["ask"], &quoting["quote_spread_pct"]],
        ["0.5", "0.505", "1.0000"]
    );
    at("11:00:00", "modify,A,,,0.51,,,,");
    watch.until("state", "wide");
    at("11:40:00", "fill,A,,,,0,,,");
    assert_eq!(watch.until("alert", "low")["affordable_ns"], 390_000_000_000u64);
    at("11:46:30", "fill,A,,,,1,,,");
    assert_eq!(watch.until("state", "undersized")["alert"], "low");
    at("11:46:30.000000001", "cancel,A,,,,,,,");
    assert_eq!(watch.until("state", "no_quote")["alert"], "breach_certain");
    append(&dir, "e.csv", QUOTE.replace("03-01", "03-02"));
    assert_eq!(
        watch.until("verdict", "breached")["eligible_ns"],
        27_900_000_000_000u64,
        "midnight ends the session"
    );
    assert!(watch.until("date", "2023-03-02")["alert"].is_null());
}

#[test]
fn rotation_and_truncation_neither_lose_nor_repeat_an_event() {
    let fill = |hour: u32| format!("2023-03-01T{hour}:00:00,SNP,fill,A,,,,1,,,\n");
    let dir = Dir::new();
    let watch = Watch::start(
        dir.events("e.csv", &(QUOTE.replace("500000", "500004") + &fill(11))),
        "e.csv",
    );
    let size = |size: u64| assert_eq!(watch.until("state", "quoting")["ask_size"], size);
    size(500_003);
    std::fs::rename(dir.path("e.csv"), dir.path("e.csv.1")).unwrap();
    append(&dir, "e.csv.1", fill(12));
    dir.write("e.csv", format!("{}{}", HEADER.to_uppercase(), fill(13)));
    size(500_002);
    size(500_001);
    dir.write("e.csv", format!("{}{}{}", HEADER.to_uppercase(), fill(13), fill(14)));
    size(500_000);
    dir.events("e.csv", &fill(15));
    watch.until("state", "undersized");
    append(&dir, "e.csv", CLOSE);
    let last = watch.until("verdict", "breached");
    assert!(last["traded_volume"] == 5 && last["doubts"] == "" && last["anomalies"] == 0, "{last}");
}

#[test]
fn a_truncated_log_needs_no_new_header() {
    let dir = Dir::new();
    let watch = Watch::start(dir.events("e.csv", QUOTE), "e.csv");
    watch.until("state", "not_trading");
    dir.write("e.csv", format!("2023-03-01T11:00:00,SNP,cancel,A,,,,,,,\n{CLOSE}"));
    assert_eq!(watch.until("verdict", "breached")["doubts"], "");
}

#[test]
fn once_refuses_what_it_cannot_follow_and_warns_of_a_silent_account() {
    let (dir, rows) = (Dir::new(), format!("{QUOTE}{CLOSE}"));
    let newest_first: String = rows.lines().rev().map(|row| format!("{row}\n")).collect();
    dir.events("e.csv", &newest_first)
        .refused("watch e.csv --rules rules.toml --once", &["newest first"]);
    dir.write("e.csv", "9,20,21,24,32,37\n")
        .refused("watch e.csv --rules rules.toml --once", &["can be followed"]);
    let run = dir
        .events("e.csv", &rows.replace("MM1", "MM01"))
        .run("watch e.csv --rules rules.toml --once");
    assert!(run.err.contains("\"MM1\" has had no order so far; nearest: \"MM01\""), "{}", run.err);

    let first_day = dir.events("e.csv", &rows).audit("e.csv");
    dir.events("e.csv", &(rows.clone() + &rows.replace("03-01", "03-02")));
    assert_eq!(
        dir.ok("watch e.csv --rules rules.toml --once --to 2023-03-01 --format csv"),
        first_day
    );
}

#[cfg(unix)]
#[test]
fn ctrl_c_and_a_closed_pipe_end_it_quietly() {
    let dir = Dir::new();
    let mut watch = Watch::start(dir.events("e.csv", QUOTE), "e.csv --hlog delays.hlog");
    watch.until("state", "not_trading");
    let signal = std::process::Command::new("sh")
        .args(["-c", &format!("kill -INT {}", watch.child.id())])
        .status();
    assert!(signal.unwrap().success() && watch.child.wait().unwrap().success());
    assert!(dir.read("delays.hlog").starts_with(b"#[Histogram log"));

    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let run = crate::support::Run::of(dir.command("watch e.csv --rules rules.toml").stdout(writer));
    assert_eq!((run.code, run.err.as_str()), (Some(0), ""));
    assert_eq!(
        leading(&dir.ok("watch e.csv --rules rules.toml --speed 5 --format csv"), 2).lines().next(),
        Some("time,date")
    );
}

#[test]
fn concurrent_readers_see_only_states_that_were_published_and_never_go_back() {
    let mut rng = Rng::with_seed(9);
    let rows = (0..40_000).map(|n| {
        market::order_event(
            &mut rng,
            10 * market::HOUR + n * 1_000_000,
            tidy::SYMBOLS[n as usize % 2],
            40,
        )
    });
    let log = market::csv(&rows.collect::<Vec<_>>());
    let rules =
        Rulebook::parse("rules", &RULES.replace("SNP", "*").replace("500_000", "100")).unwrap();
    let mut desk = Desk::new(&rules, None, Default::default()).unwrap();
    let (board, is_over) = (desk.board(), AtomicBool::new(false));
    let read = || {
        let mut seen = [Vec::new(), Vec::new()];
        while !is_over.load(Ordering::Acquire) || seen[1].is_empty() {
            for snapshot in board.snapshots().into_iter().filter(|it| it.sequence > 0) {
                let own: &mut Vec<firmquote::live::Snapshot> =
                    &mut seen[usize::from(&*snapshot.symbol == "BBB")];
                assert!(own.last().is_none_or(|last| last.sequence <= snapshot.sequence));
                own.extend((own.last() != Some(&snapshot)).then(|| (*snapshot).clone()));
            }
        }
        seen
    };
    // Copies, so that the writer's own snapshots are freed while the readers run.
    let mut published = [Vec::new(), Vec::new()];
    let seen = std::thread::scope(|scope| {
        let readers = [(); 3].map(|()| scope.spawn(read));
        let mut follower = Follower::new("log", Default::default(), rules.zone.clone());
        for lines in log.as_bytes().chunks(400) {
            follower.feed(lines, false, &mut desk).unwrap();
            desk.publish().unwrap();
            desk.published
                .drain(..)
                .for_each(|it| published[usize::from(&*it.symbol == "BBB")].push((*it).clone()));
        }
        is_over.store(true, Ordering::Release);
        readers.map(|reader| reader.join().unwrap())
    });
    for (seen, published) in seen.iter().flat_map(|seen| seen.iter().zip(&published)) {
        assert!(
            !seen.is_empty() && seen.iter().all(|it| *it == published[it.sequence as usize - 1])
        );
    }
}

/// Random markets, read through the hook for users' own analyses.
#[test]
fn a_session_log_agrees_with_the_audit_and_the_store() {
    use firmquote::replay::internal::{SessionLog, analyse};
    use firmquote::replay::{Detail, Error, Plan, Progress, Query};
    use firmquote::store::{Day, Store};

    let mut carried_in_all = 0;
    for seed in 0..30 {
        let (dir, _, rules, _) = random_market(seed);
        dir.ingest("store", "events.csv");
        let store = Store::open(&dir.path("store")).unwrap();
        let rules = Rulebook::parse("rules", &rules.toml()).unwrap();
        let plan = Plan::new(&store, &rules, &Query::default()).unwrap();

        let check_events = |log: &SessionLog<'_>| {
            let mut found = Vec::new();
            log.events(|event| found.push(format!("{event:?}"))).unwrap();
            let mut expected = Vec::new();
            let entry = store.catalog().day(log.date()).unwrap();
            let is_wanted = |symbol: &str| symbol == "*" || symbol == log.symbol();
            let read = store.events::<Error>(entry, is_wanted, |_, event| {
                expected.push(format!("{event:?}"));
                Ok(())
            });
            read.unwrap();
            assert_eq!(found, expected, "seed {seed}");
        };
        let check_carried = |log: &SessionLog<'_>| {
            let mut found = Vec::new();
            log.carried_orders(|account, it| {
                found.push((account.to_owned(), it.price, it.quantity))
            })
            .unwrap();
            let before = store.catalog().days.iter().rfind(|day| day.date < log.date());
            let before = before.map(|entry| store.day(entry).unwrap());
            let carry = Day::carry(before.as_ref(), log.symbol()).unwrap();
            let mut expected: Vec<_> = carry
                .orders
                .iter()
                .map(|it| (it.account.to_owned(), it.price, it.quantity))
                .collect();
            found.sort();
            expected.sort();
            assert_eq!(found, expected, "seed {seed}");
            found.len()
        };
        let read = |log: &SessionLog<'_>| {
            check_events(log);
            let mut quotes = Vec::new();
            log.quotes(|span, quote, cause| quotes.push((span, *quote, cause))).unwrap();
            (check_carried(log), log.eligible(), quotes)
        };

        let mut analysed = Vec::new();
        let run = analyse::<_, Error>(&plan, &Progress::default(), &read, |session, result| {
            analysed.push(*session);
            assert_eq!(result.is_some(), session.has_data(), "seed {seed}");
            let Some((carried, eligible, quotes)) = result else { return Ok(()) };
            carried_in_all += carried;
            let eligible_ns: i64 = eligible.iter().map(|span| span.end - span.start).sum();
            assert_eq!(eligible_ns as u64, session.eligible_ns, "seed {seed}");
            assert!(eligible.is_sorted_by(|a, b| a.end < b.start), "seed {seed}");
            let mut quoted_ns = 0;
            let mut unquoted_ns = [0; 3];
            for (span, quote, cause) in &quotes {
                let sum = cause.map_or(&mut quoted_ns, |cause| &mut unquoted_ns[cause as usize]);
                *sum += (span.end - span.start) as u64;
                for (side, volume) in [quote.bid, quote.ask].into_iter().zip(quote.volumes) {
                    match side.at() {
                        Some(_) => {
                            assert!(volume >= session.obligation.terms.min_volume, "seed {seed}")
                        }
                        None => assert_eq!(volume, 0, "seed {seed}"),
                    }
                }
            }
            assert_eq!(quoted_ns, session.result.quoted_ns, "seed {seed}");
            assert_eq!(unquoted_ns, session.result.unquoted_ns, "seed {seed}");
            for [(span, quote, cause), (next_span, next_quote, next_cause)] in
                quotes.array_windows()
            {
                let differs = quote != next_quote || cause != next_cause;
                assert!(span.end < next_span.start || differs, "seed {seed}");
            }
            Ok(())
        });
        run.unwrap();

        let mut audited = Vec::new();
        let run = plan.audit::<Error>(Detail::Quality, &Progress::default(), |session| {
            audited.push(*session);
            Ok(())
        });
        run.unwrap();
        assert_eq!(analysed, audited, "seed {seed}");
    }
    assert!(carried_in_all > 0);
}
