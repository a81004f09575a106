//! A log that is cut into files gives what the joined log gives.

use fastrand::Rng;

use super::wire::{RULES, Wire, log, sessions};
use crate::support::{Dir, column, leading};

/// Cuts a log at random, and checks that its pieces give the whole log's audit and events, at once
/// and one by one in any order. `watch` must give the last date's sessions. Returns the audit.
#[track_caller]
pub fn assert_pieces_equal_whole(
    dir: &Dir,
    lines: &[String],
    flags: &str,
    rng: &mut Rng,
) -> String {
    let context = format!("seed {}:\n{}", rng.get_seed(), lines.concat());
    for store in ["joined", "store"] {
        _ = std::fs::remove_dir_all(dir.path(store));
    }
    dir.write("whole", lines.concat()).ingest("joined", &format!("whole {flags}"));
    let whole = dir.audit("joined");
    let mut cuts: Vec<_> =
        (0..4).map(|_| rng.usize(1..lines.len())).chain([0, lines.len()]).collect();
    cuts.sort_unstable();
    cuts.dedup();
    let mut names = Vec::new();
    for cut in cuts.windows(2) {
        names.push(format!("{}-{}.log", cut[0], cut[1]));
        let line_end = rng.choice(["\n", "\r\n", ""]).unwrap();
        dir.write(names.last().unwrap(), lines[cut[0]..cut[1]].concat().replace('\n', line_end));
    }
    rng.shuffle(&mut names);
    assert_eq!(dir.audit(&format!("{} {flags}", names.join(" "))), whole, "{names:?}, {context}");
    // A store takes a file of heartbeats only once it has the session.
    let add = |name: &&String| {
        dir.run(&format!("ingest store {name} --timezone Europe/Bucharest {flags}")).code != Some(0)
    };
    for name in names.iter().filter(add).collect::<Vec<_>>() {
        dir.ingest("store", &format!("{name} {flags}"));
    }
    assert_eq!(dir.audit("store"), whole, "{names:?}, {context}");
    let events = |store| {
        let mut rows: Vec<_> =
            dir.ok(&format!("export {store}")).lines().map(str::to_owned).collect();
        rows.sort();
        rows
    };
    assert_eq!(events("store"), events("joined"), "{names:?}, {context}");
    whole
}

/// Checks that `watch` ends on the last date's sessions of an audit.
#[track_caller]
pub fn assert_watched(dir: &Dir, arguments: &str, audit: &str) {
    let watched =
        leading(&dir.ok(&format!("watch {arguments} --rules rules.toml --once --format csv")), 14);
    let audit = leading(audit, 14);
    let last_date = column(&audit, "date").pop().unwrap();
    let expected: Vec<_> = audit.lines().filter(|line| line.starts_with(last_date)).collect();
    assert_eq!(watched.lines().count() - 1, expected.len(), "{arguments}");
    for (watched, expected) in watched.lines().skip(1).zip(expected) {
        // `watch` dates a carried order from midnight, so it may doubt a loss from before the order.
        let less_cautious =
            watched.replace("carried_over_hole;", "").replace("carried_over_hole", "");
        assert!(
            watched == expected || less_cautious == expected,
            "{arguments}:\n{watched}\n{expected}"
        );
    }
}

/// A log of anything that two sessions may send, whether it makes sense or not.
fn jumble(rng: &mut Rng, resends_overnight: bool) -> Vec<String> {
    let mut wires = ["A", "B"].map(|firm| Wire { firm, ..Wire::new("VENUE") });
    let mut lines = Vec::new();
    let mut lost = Vec::new();
    for (day, step) in [1, 2, 3, 6].into_iter().flat_map(|day| (0..30).map(move |step| (day, step)))
    {
        if step == 0 && !resends_overnight {
            lost.clear();
        }
        let minute = 7 * 60 + 30 + step / 2 * 37;
        let time = format!("2023030{day}-{:02}:{:02}:00", minute / 60, minute % 60);
        let wire = wires[usize::from(rng.u8(..5) == 0)].at(&time);
        let id = rng.u8(..6);
        let side = id % 2;
        let pick = |rng: &mut Rng, options: &[&'static str]| rng.choice(options).copied().unwrap();
        let symbol = pick(rng, &["55=ABC", "55=ABC", "55=XYZ 1300=B"]);
        let terms =
            format!("44=10.0{} 151={}", 5 * side + rng.u8(..3), pick(rng, &["50", "200", "200"]));
        let life = pick(
            rng,
            &[
                "",
                "59=0",
                "59=1",
                "59=1",
                "59=6 432=20230302",
                "59=6 126=20230303-12:34:00",
                "75=20230302",
            ],
        );
        let order = format!("35=8 37={id} 17=E{day}-{step} 54={} {symbol} 1=MM1", side + 1);
        let quote = format!("117=Q{} {symbol} 132=10 133=10.1 134=100 135=300 1=MM1", rng.u8(..3));
        match rng.u8(..30) {
            0..=6 => wire.inbound(&format!("{order} 11=C{id} 150=0 39=0 40=2 {terms} {life}")),
            7..=9 => wire.inbound(&format!("{order} 11=C{id} 150=5 39=0 {terms} {life}")),
            10 => {
                wire.inbound(&format!("{order} 11=C{id} 41=C{} 150=5 39=0 {terms}", (id + 2) % 6))
            }
            11 | 12 => wire.inbound(&format!(
                "{order} 150=F 39=1 32=10 151={}",
                pick(rng, &["0", "40", "190"])
            )),
            13 => wire.inbound(&format!(
                "{order} {}",
                pick(rng, &["150=4 39=4", "150=3 39=3", "150=8 39=8", "150=9 39=9"])
            )),
            14 => wire.outbound(&format!("35=D 11=C{id} {symbol} 44=10.0{} 40=2 {life}", 5 * side)),
            15 => wire.inbound(&format!("{order} 11=C{id} 150=0 39=0 151=200")),
            16 | 17 => wire.outbound(&format!("35=S {quote} {}", pick(rng, &["", "301=1"]))),
            18 | 19 => wire.inbound(&format!(
                "35=AI 117=Q{} {symbol} 297={}",
                rng.u8(..3),
                pick(rng, &["0", "0", "5", "17"])
            )),
            20 => wire.inbound(&format!("35=AI {quote} 297=0 62=2023030{day}-15:11:00")),
            21 => {
                wire.inbound(&format!("35=BZ 1373={} 1375=1 1374=1 {symbol} 1=MM1", rng.u8(1..4)))
            }
            22 => wire.inbound(&format!("35=f {symbol} 326={}", pick(rng, &["2", "3", "3"]))),
            23 => wire.inbound(pick(rng, &["35=5", "35=A", "35=U75 55=ABC"])),
            24 => wire.log_on(),
            25 | 26 => {
                wire.inbound(&format!("{order} 150=5 39=0 {terms} 43=Y 122={time} 52=LATER"));
                lost.push(wire.lines.pop().unwrap());
            }
            27 if !lost.is_empty() => {
                let resent = lost.swap_remove(rng.usize(..lost.len()));
                let fields = resent.replace("LATER", &time).replace('|', " ");
                let fields: Vec<_> = fields.split_whitespace().collect();
                lines.push(
                    super::wire::framed("FIXT.1.1", &fields[2..fields.len() - 1].join(" ")) + "\n",
                );
            }
            _ => wire.inbound("35=0"),
        }
        lines.append(&mut wire.lines);
    }
    wires[0].at("20230306-17:00:00").inbound("35=0");
    [lines, wires[0].lines.clone()].concat()
}

#[test]
fn any_log_gives_the_same_in_pieces_as_whole() {
    let mut seen = std::collections::BTreeSet::new();
    for seed in 0..super::seeds(12) {
        let mut rng = Rng::with_seed(seed);
        let dir = Dir::new();
        dir.write("rules.toml", RULES);
        let resends_overnight = seed % 3 == 0;
        let audit =
            assert_pieces_equal_whole(&dir, &jumble(&mut rng, resends_overnight), "", &mut rng);
        // `watch` cannot go back to a date that has ended, and raises `skipped_rows` instead.
        if !resends_overnight {
            assert_watched(&dir, "whole", &audit);
        }
        seen.extend(column(&audit, "presence_pct").into_iter().map(str::to_owned));
    }
    assert!(seen.len() > 20, "the logs hardly ever quote: {seen:?}");
}

const BID: &str = "07:00 150=0 39=0 37=1 11=a 1=MM1 54=1 44=10 151=100 59=1";
const ASK: &str = "07:00 150=0 39=0 37=2 11=b 1=MM1 54=2 44=10.1 151=100 59=1";
const OTHER: &str = "150=0 39=0 37=9 1=CLIENT 54=1 44=9 151=5";

/// A folder with a file for each date of a log, named by its day.
fn daily(lines: &[&str]) -> Dir {
    let dir = Dir::new();
    dir.write("rules.toml", RULES);
    let lines = log(lines);
    let day = |line: &String| line.split("52=202303").nth(1).unwrap()[..2].to_owned();
    for of_date in lines.chunk_by(|a, b| day(a) == day(b)) {
        dir.write(&day(&of_date[0]), of_date.concat());
    }
    dir.write("whole", lines.concat());
    dir
}

#[test]
fn adding_the_next_day_writes_only_that_day_and_an_earlier_one_only_what_it_changes() {
    let others = ["02-09:00", "03-09:00", "06-09:00"].map(|time| format!("{time} {OTHER}"));
    let replace = "02-12:00 150=5 39=0 37=1 11=c 41=a 54=1 151=100 59=0";
    let dir = daily(&[BID, ASK, &others[0], replace, &others[1], &others[2]]);
    dir.ingest("store", "01");
    dir.ingest("store", "02");
    let run = dir.run("ingest store 03");
    assert!(run.out.contains("1 date written") && !run.err.contains("read again"), "{}", run.err);
    assert_eq!(sessions(&dir.audit("store")), ["ABC 100", "ABC 100", "ABC 0"]);

    dir.ingest("backwards", "02 03 06");
    assert!(
        dir.audit("backwards").contains("unknown_orders")
            || !dir.audit("backwards").contains("ABC")
    );
    let run = dir.run("ingest backwards 01");
    assert!(
        run.err.contains("1 stored FIX file read again") && run.err.contains("is 02"),
        "{}",
        run.err
    );
    assert_eq!(dir.audit("backwards"), dir.audit("whole"));
}

#[test]
fn watch_goes_on_from_the_state_that_the_store_has_of_the_day_before() {
    // The ask was suspended yesterday, and nothing repeats its terms.
    let suspend = "17:00 150=9 39=9 37=2 54=2 151=100";
    let dir = daily(&[BID, ASK, suspend, "02-10:00 150=D 39=0 37=2 151=100 55=[N/A]"]);
    let whole = dir.audit("whole");
    assert_eq!(sessions(&whole), ["ABC 100", "ABC 75"]);
    dir.ingest("store", "01");
    assert_watched(&dir, "02 --store store", &whole);
}

#[test]
fn files_that_overlap_or_hold_one_direction_each_are_one_log() {
    let lines = log(&[
        "07:00 > 35=S 117=1 1=MM1 55=ABC 132=10 133=10.1 134=100 135=100",
        "07:00 35=AI 117=1 297=0",
        "10:00 150=F 39=2 37=7 11=1 54=1 32=100 151=0",
        "12:00 > 35=S 117=2 1=MM1 55=ABC 132=10 134=100",
        "12:00 35=AI 117=2 297=0",
    ]);
    let dir = Dir::new();
    let (outbound, inbound): (Vec<_>, Vec<_>) =
        lines.iter().cloned().partition(|it| it.contains("49=FIRM"));
    dir.write("rules.toml", RULES).write("out", outbound.concat()).write("in", inbound.concat());
    dir.write("morning", lines[..5].concat()).write("afternoon", lines[1..].concat());
    for files in [["in", "out"], ["out", "in"], ["afternoon", "morning"]] {
        for file in files {
            dir.ingest(files[0].to_uppercase().as_str(), file);
        }
        assert_eq!(sessions(&dir.audit(&files[0].to_uppercase())), ["ABC 75"], "{files:?}");
    }
}

#[test]
fn a_resend_in_a_later_file_fills_the_gap_in_an_earlier_one_or_is_dropped() {
    let cancel = "150=4 39=4 37=2 54=2 17=X 34=4";
    let resent = format!("02-06:00 {cancel} 43=Y 122=20230301-10:00:00");
    let lost = "10:00 35=0 58=lost";
    let dir = daily(&[BID, ASK, lost, &resent, &format!("02-09:00 {OTHER}")]);
    let first = String::from_utf8(dir.read("01")).unwrap();
    dir.write("01", first.lines().filter(|it| !it.contains("lost")).collect::<Vec<_>>().join("\n"));
    dir.ingest("store", "01");
    assert_eq!(sessions(&dir.audit("store")), ["ABC 100 sequence_gaps"]);
    dir.ingest("store", "02");
    assert_eq!(sessions(&dir.audit("store")), ["ABC 25", "ABC 0"]);

    let dir = daily(&[
        BID,
        ASK,
        "10:00 150=4 39=4 37=2 54=2 17=X",
        &resent.replace("17=X", "17=X 55=ABC"),
        &format!("02-09:00 {OTHER}"),
    ]);
    assert_eq!(sessions(&dir.audit("02 01")).len(), 2);
    assert_eq!(column(&dir.audit("02 01"), "presence_pct"), ["25.0000", "0.0000"]);
}

#[test]
fn a_log_that_grows_or_is_corrected_leaves_nothing_of_its_old_self() {
    let dir = daily(&[BID, ASK, &format!("02-09:00 {OTHER}"), &format!("03-09:00 {OTHER}")]);
    dir.write("log", dir.read("01")).ingest("store", "log");
    dir.write("log", [dir.read("01"), dir.read("02")].concat());
    assert!(dir.ingest("store", "log 03").contains("1 event"));
    assert_eq!(dir.audit("store"), dir.audit("whole"));
    let names = |store: &str| {
        dir.files(store)
            .into_iter()
            .map(|(name, _)| name)
            .filter(|it| it.contains("fix-messages"))
            .collect::<Vec<_>>()
    };
    assert_eq!(names("store"), ["store/log/fix-messages.2.fq"]);

    let corrected = log(&[BID, &ASK.replace("59=1", "59=0"), &format!("02-09:00 {OTHER}")]);
    dir.write("log", corrected.concat()).ok("ingest store log --replace");
    assert_eq!(sessions(&dir.audit("store")), ["ABC 100", "ABC 0", "ABC 0"]);
    dir.ok("verify store");
}

#[test]
fn the_kept_messages_hold_no_password_and_are_checked_and_mended() {
    let dir = daily(&["06:00 > 35=A 554=hunter2", BID, ASK, &format!("02-09:00 {OTHER}")]);
    dir.ingest("store", "01");
    let kept = dir.read("store/log/fix-messages.1.fq");
    let kept = zstd::decode_all(&kept[4..]).unwrap();
    let holds = |text: &[u8]| kept.windows(text.len()).any(|window| window == text);
    assert!(holds(b"MM1") && !holds(b"hunter2"));

    for name in ["store/log/fix-messages.1.fq", "store/log/fix-states.1.fq"] {
        let mut bytes = dir.read(name);
        *bytes.last_mut().unwrap() ^= 1;
        dir.write(name, bytes);
        let run = dir.run("verify store");
        assert!(run.code != Some(0) && (run.out + &run.err).contains(name), "{name}");
    }
    dir.refused("ingest store 02", &["01", "--replace"]);
    dir.ok("ingest store 01 --replace");
    dir.ok("verify store");
    dir.ingest("store", "02");
    assert_eq!(dir.audit("store"), dir.audit("whole"));
}

#[test]
fn a_file_of_heartbeats_is_kept_only_as_a_piece_of_a_log() {
    let dir = daily(&[BID, ASK, "02-09:00 35=0", &format!("03-09:00 {OTHER}")]);
    dir.refused("ingest store 02 --timezone UTC", &["no events", "3 FIX messages"]);
    dir.ingest("store", "01 03");
    assert!(dir.audit("store").contains("sequence_gaps"));
    dir.ingest("store", "02");
    assert_eq!(dir.audit("store"), dir.audit("whole"));
    assert!(!dir.audit("store").contains("sequence_gaps"));
}

#[test]
fn a_new_file_goes_on_from_one_in_a_store_of_format_version_1() {
    let next = |fields: &str| {
        let dir = Dir::of_frozen("fix_1");
        let mut wire = Wire::new("VENUE");
        wire.numbers[0] = 3;
        wire.at("20230302-07:00:00").inbound("35=0");
        wire.at("20230302-10:00:00").inbound(&format!("35=8 55=ABC 54=2 1=MM1 39=0 {fields}"));
        wire.at("20230302-16:00:00").inbound("35=0");
        dir.write("rules.toml", RULES).write("second.log", wire.lines.concat());
        dir
    };
    for (fields, expected) in [
        ("150=5 37=V4 11=C4 41=C2 44=11 151=100", "ABC 25"),
        ("150=D 378=1 37=V2 11=C2 44=10.1 151=100 59=1", "ABC 100"),
        // Only the store knows that the order was `gtc`.
        ("150=5 37=V2 11=C4 41=C2 44=10.1 151=100 59=0", "ABC 100 conflicting_events"),
    ] {
        let dir = next(fields);
        let watched =
            dir.ok("watch second.log --store store --rules rules.toml --once --format csv");
        assert_eq!(sessions(&watched), [expected]);
        dir.ingest("store", "second.log");
        assert_eq!(sessions(&dir.audit("store")), ["ABC 100", expected], "{fields}");
        let warns = || dir.run("audit store --rules rules.toml").err.contains("by release 0.1.0");
        assert!(warns());
        dir.ok("ingest store first.log --replace");
        assert!(!warns());
        assert_eq!(dir.audit("store"), dir.audit("first.log second.log"));
        assert_eq!(column(&dir.audit("store"), "doubts"), ["", ""]);
        dir.ok("verify store");
    }
}
