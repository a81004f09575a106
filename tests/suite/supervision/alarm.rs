//! `watch` when the maker or the feed falls silent.

use std::io::Write;
use std::process::Stdio;
use std::time::{Duration, Instant, SystemTime, UNIX_EPOCH};

use firmquote::model::{Timestamp, Zone};
use serde_json::Value;

use super::text;
use crate::support::{Dir, HEADER, QUOTE, RULES, Run};
use crate::watch::{Watch, append};

const PULLED: &str = "2023-03-01T11:00:00,SNP,cancel,A,,,,,,,\n";

fn heartbeat(sequence: u32, time: &str) -> String {
    format!("8=FIX.4.4|35=0|49=X|56=Y|34={sequence}|52=20230301-{time}|10=000|\n")
}

fn piped(dir: &Dir, log: &str, flags: &[&str]) -> Run {
    let mut command = dir.command("watch - --rules rules.toml --format json");
    let mut child = command
        .args(flags)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    child.stdin.take().unwrap().write_all(log.as_bytes()).unwrap();
    let output = child.wait_with_output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Run { code: output.status.code(), out: text(output.stdout), err: text(output.stderr) }
}

fn lines(json: &str) -> Vec<Value> {
    json.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

/// The lines of a file, once it has so many.
fn awaited(dir: &Dir, name: &str, count: usize) -> Vec<Value> {
    let began = Instant::now();
    while std::fs::read_to_string(dir.path(name)).unwrap_or_default().matches('\n').count() < count
    {
        assert!(began.elapsed() < Duration::from_secs(60), "{name} never had {count} lines");
        std::thread::sleep(Duration::from_millis(10));
    }
    lines(&text(dir, name))
}

#[test]
fn heartbeats_alone_bring_each_alert_in_its_time() {
    let dir = Dir::new();
    let order = "8=FIX.4.4|35=8|49=X|56=Y|34=1|52=20230301-07:50:00|60=20230301-07:50:00|17=1|37=B|150=0|39=0|55=SNP|1=MM1|54=1|40=2|44=0.5|38=500000|151=500000|10=000|\n";
    let beats: String = (2..)
        .zip(["08:10:00", "08:40:00", "08:50:00", "09:30:00"])
        .map(|(at, time)| heartbeat(at, time))
        .collect();
    let watch = Watch::start(dir.write("log", format!("{order}{beats}")), "log");
    assert_eq!(watch.until("alert", "low")["time"], "2023-03-01T10:40:00.000000000+02:00");
    assert_eq!(
        watch.until("alert", "breach_certain")["time"],
        "2023-03-01T10:50:00.000000000+02:00"
    );
}

#[test]
fn a_pipe_that_ends_early_is_incomplete_unless_it_is_vouched_for() {
    let dir = Dir::new();
    for tail in ["", "2023-03-01T11:30:00,SNP,fill,B,,,,5"] {
        let run = piped(&dir, &format!("{HEADER}{QUOTE}{PULLED}{tail}"), &[]);
        let last = lines(&run.out).pop().unwrap();
        assert!(run.code == Some(0) && run.err.contains("under way"), "{run:?}");
        assert!(
            last["verdict"] == "incomplete" && last["eligible_ns"] == 3_600_000_000_000u64,
            "{last}"
        );
        assert_eq!(last["alert"], "feed_silent");
    }
    let run = piped(&dir, &format!("{HEADER}{QUOTE}{PULLED}"), &["--complete"]);
    assert_eq!(lines(&run.out).pop().unwrap()["verdict"], "breached");
    let run = piped(&dir, &format!("{HEADER}{QUOTE}2023-03-01T17:45:00,*,close,,,,,,,,\n"), &[]);
    let last = lines(&run.out).pop().unwrap();
    assert!(
        last["verdict"] == "met" && last["alert"].is_null() && !run.err.contains("under way"),
        "{run:?}"
    );
}

#[test]
fn a_silent_feed_is_an_alert_until_it_speaks_again() {
    let dir = Dir::new();
    dir.events("e.csv", QUOTE).write("note", "#!/bin/sh\ncat >> alerts\n");
    std::process::Command::new("chmod").arg("+x").arg(dir.path("note")).status().unwrap();
    let watch = Watch::start(&dir, "e.csv --silence 300ms --on-alert ./note");
    watch.until("alert", "feed_silent");
    append(&dir, "e.csv", "2023-03-01T10:30:00,SNP,fill,A,,,,0,,,\n");
    assert!(watch.until("state", "quoting")["alert"].is_null());
    watch.until("alert", "feed_silent");
    let alerts = awaited(&dir, "alerts", 2);
    assert!(alerts.iter().all(|it| it["alert"] == "feed_silent" && it["log"] == "e.csv"));
    assert_eq!(alerts[1]["time"], "2023-03-01T10:30:00.000000000+02:00");
}

#[test]
fn the_wall_clock_moves_a_live_log_that_gives_nothing() {
    let dir = Dir::new();
    let now = Timestamp(SystemTime::now().duration_since(UNIX_EPOCH).unwrap().as_nanos() as i64);
    // A zone in which it is about noon, so that the date does not turn during the test.
    let zone = format!("Etc/GMT{:+}", now.0 / 3_600_000_000_000 % 24 - 12);
    let at = zone.parse::<Zone>().unwrap().rfc3339(now);
    let rules = RULES
        .replace("Europe/Bucharest", &zone)
        .replace("[[hours]]\nopen = \"10:00\"\nclose = \"17:45\"\n", "");
    dir.write("rules.toml", rules + "max_gap = \"300ms\"\n");
    dir.events("e.csv", &format!("{at},*,open,,,,,,,,\n{at},SNP,add,B,MM1,buy,0.5,500000,,,\n"));
    let alert = Watch::start(&dir, "e.csv --wall-clock").until("alert", "breach_certain");
    assert!(alert["time"].as_str() > Some(&at) && alert["verdict"] == "incomplete", "{alert}");
    let silent = Watch::start(&dir, "e.csv --silence 500ms").until("alert", "feed_silent");
    assert_eq!(silent["time"], at, "without the flag, time is the log's");
    dir.refused("watch e.csv --rules rules.toml --wall-clock --once", &["--wall-clock"]);
}

#[test]
fn the_command_runs_once_for_each_alert_and_users_text_never_reaches_a_shell() {
    let dir = Dir::new();
    let symbol = "$(touch pwned);`touch pwned`'";
    let later: String = ["11:40", "11:41", "12:00", "13:00"]
        .map(|time| format!("2023-03-01T{time}:00,SNP,fill,B,,,,0,,,\n"))
        .concat();
    let log = format!("{HEADER}{QUOTE}{PULLED}{later}2023-03-01T17:45:00,*,close,,,,,,,,\n")
        .replace("SNP", symbol);
    let run = piped(
        dir.write("rules.toml", RULES.replace("SNP", symbol)),
        &log,
        &["--on-alert", "cat >> alerts; echo noise"],
    );
    let mut alerts: Vec<_> = awaited(&dir, "alerts", 2)
        .iter()
        .map(|it| {
            [&it["time"], &it["alert"], &it["symbol"]].map(|it| it.as_str().unwrap().to_owned())
        })
        .collect();
    alerts.sort();
    assert_eq!(
        alerts.iter().map(|it| (&it[0][11..16], &*it[1], &*it[2])).collect::<Vec<_>>(),
        [("11:40", "low", symbol), ("12:00", "breach_certain", symbol)]
    );
    assert!(!dir.path("pwned").exists() && !run.out.contains("noise"));

    let failed = piped(&dir, &log, &["--on-alert", "echo no pager >&2; exit 7"]);
    assert_eq!((failed.code, &failed.out), (Some(0), &run.out));
    // This command ends only when the test lets it, which is after `watch` has ended.
    let slow = piped(
        &dir,
        &log,
        &["--on-alert", "cat >> slow; while [ -e rules.toml ]; do sleep 0.1; done"],
    );
    assert_eq!((slow.code, &slow.out, awaited(&dir, "slow", 2).len()), (Some(0), &run.out, 2));
}

#[test]
fn a_command_that_fails_is_reported() {
    let dir = Dir::new();
    let mut command =
        dir.events("e.csv", QUOTE).command("watch e.csv --rules rules.toml --silence 1ms");
    let mut child = command
        .args(["--on-alert", "echo no pager >&2; exit 7"])
        .stdout(Stdio::null())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let mut said = std::io::BufRead::lines(std::io::BufReader::new(child.stderr.take().unwrap()));
    let failure = said.find(|line| line.as_ref().unwrap().contains("--on-alert")).unwrap().unwrap();
    child.kill().unwrap();
    child.wait().unwrap();
    assert!(failure.contains("exit status: 7") && failure.contains("no pager"), "{failure}");
}

#[test]
fn a_narrow_screen_never_parts_the_bid_from_the_ask() {
    let rules = RULES.replace("WOOD", "Wood & Company Financial Services");
    let rules = firmquote::rules::Rulebook::parse("rules", &rules).unwrap();
    let mut desk = firmquote::live::Desk::new(&rules, None, Default::default()).unwrap();
    let log = format!(
        "{HEADER}{QUOTE}2023-03-01T10:00:00,SNP,modify,A,,,0.5125,,,,\n2023-03-01T12:00:00,SNP,cancel,Z,,,,,,,\n"
    );
    firmquote::feeds::Follower::new("log", Default::default(), rules.zone.clone())
        .feed(log.as_bytes(), false, &mut desk)
        .unwrap();
    desk.publish_all().unwrap();
    let snapshots = desk.board().snapshots();
    let sessions: Vec<_> = snapshots[0].sessions(&rules).collect();
    for width in 20..160 {
        let lines = firmquote::report::screen::standings(&sessions, width, false);
        assert_eq!(lines[0].contains("bid"), lines[0].contains("ask"), "{width}");
        assert!(
            width < 79 || lines[1].contains("0.5  0.5125") && lines[1].contains("BREACH"),
            "{width}: {lines:?}"
        );
    }
}

#[cfg(unix)]
#[test]
fn a_watch_that_fails_raises_a_last_alert() {
    let dir = Dir::new();
    let run = piped(&dir, "", &["--on-alert", "cat >> alerts"]);
    let alerts = awaited(&dir, "alerts", 1);
    assert_eq!((run.code, &alerts[0]["alert"]), (Some(2), &"watch_failed".into()));
    assert!(alerts[0]["error"].as_str().unwrap().contains("no whole event"));
}
