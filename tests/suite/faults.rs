//! Disks that fail, machines that die and files that rot: none may change a verdict in silence.

use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::{fs, io};

use fastrand::Rng;
use firmquote::ingest::{Progress, Request, ingest};
use firmquote::rules::Rulebook;
use firmquote::store::{Disk, Operation, Replace, Settings, Store};

use crate::support::craft::{Forger, read_everything};
use crate::support::market::{self, DAY, HOUR, Row};
use crate::support::{Dir, RULES};

/// Three days of one market as `0.csv` to `2.csv`, and a correction of the first as `fixed/0.csv`.
pub fn three_days(rows_a_day: i64) -> (Dir, Rulebook) {
    let (dir, mut rng) = (Dir::new(), Rng::with_seed(4));
    let mut day = |day: i64| {
        let row = |n| {
            market::order_event(
                &mut rng,
                day * DAY + 9 * HOUR + n * 7 * HOUR / rows_a_day,
                market::SYMBOLS[n as usize % 4 / 3],
                12,
            )
        };
        let mut rows: Vec<_> = (0..rows_a_day).map(row).collect();
        let lasting = Row {
            symbol: "AAA",
            event: "add",
            id: format!("{}", rng.u64(..)),
            account: "MM1",
            side: "buy",
            price: Some(1),
            quantity: Some(1),
            gtc: true,
            ..Row::default()
        };
        rows.push(Row { time: day * DAY + 17 * HOUR, ..lasting });
        rows.push(Row {
            time: day * DAY + 18 * HOUR,
            symbol: "*",
            event: "close",
            ..Row::default()
        });
        market::csv(&rows)
    };
    dir.write("0.csv", day(0))
        .write("1.csv", day(1))
        .write("2.csv", day(4))
        .write("fixed/0.csv", day(0));
    let rules = RULES.replace("\"SNP\"", "\"*\"").replace("500_000", "100");
    let everyone =
        rules[rules.find("[[obligation]]").unwrap()..].replace("WOOD", "ALL").replace("MM1", "*");
    let rules = rules + &everyone + "volume_basis = \"total\"\n";
    dir.write("rules.toml", &rules);
    (dir, Rulebook::parse("rules.toml", &rules).unwrap())
}

fn request(dir: &Dir, files: &[&str], disk: Disk) -> Request {
    // So little memory that staged events go through the disk too.
    let settings = Settings {
        zone: "Europe/Bucharest".parse().ok(),
        memory_bytes: 1_000,
        disk,
        ..Settings::default()
    };
    let replace = if files[0].starts_with("fixed") { Replace::Namesake } else { Replace::Nothing };
    Request {
        inputs: files.iter().map(|file| dir.path(file)).collect(),
        settings,
        replace,
        ..Request::default()
    }
}

fn add(dir: &Dir, files: &[&str], disk: Disk) -> bool {
    ingest(&dir.path("store"), &request(dir, files, disk), &Progress::default()).is_ok()
}

/// All that can be read from the store, which must verify; `None` if there is no store.
fn state(dir: &Dir, rules: &Rulebook) -> Option<[String; 3]> {
    let store = Store::open(&dir.path("store"))
        .inspect_err(|error| assert!(!error.to_string().contains("damaged"), "{error}"))
        .ok()?;
    assert!(store.verify(&|_| {}).unwrap().damage.is_empty());
    Some(read_everything(store.path(), rules).map(Result::unwrap))
}

fn restore(dir: &Dir, files: &[(String, Vec<u8>)]) {
    let _ = fs::remove_dir_all(dir.path("store"));
    files.iter().for_each(|(name, bytes)| _ = dir.write(name, bytes));
}

type Log = Arc<Mutex<Vec<(Operation, PathBuf)>>>;

/// A disk that fails the operations whose numbers `fails` picks, and a list of all that were tried.
fn disk(fails: impl Fn(usize) -> bool + Send + Sync + 'static) -> (Disk, Log) {
    let log = Log::default();
    let seen = log.clone();
    let gate = move |operation, path: &std::path::Path| {
        let mut seen = seen.lock().unwrap();
        seen.push((operation, path.to_owned()));
        if fails(seen.len() - 1) { Err(io::ErrorKind::StorageFull.into()) } else { Ok(()) }
    };
    (Disk::temporary().gated(gate), log)
}

#[test]
fn an_ingest_that_fails_at_any_step_leaves_the_store_as_before_or_as_after() {
    let (dir, rules) = three_days(30);
    let mut failed = std::collections::BTreeSet::new();
    // A new store; an earlier file; a later one; a correction that reaches every date.
    for files in [&["1.csv"][..], &["0.csv"], &["2.csv"], &["fixed/0.csv"]] {
        let (before, files_before) =
            (state(&dir, &rules), dir.path("store").exists().then(|| dir.files("store")));
        let (sound, log) = disk(|_| false);
        assert!(add(&dir, files, sound));
        let (after, files_after, steps) =
            (state(&dir, &rules), dir.files("store"), log.lock().unwrap().clone());
        assert_ne!(before, after);
        for (step, (operation, _)) in steps.iter().enumerate() {
            // After a death nothing more gets done, not even the cleaning up.
            for dies in [false, true] {
                restore(&dir, files_before.as_deref().unwrap_or_default());
                let succeeded = add(&dir, files, disk(move |n| n == step || dies && n > step).0);
                let now = state(&dir, &rules);
                assert!(
                    now == after || now == before && !succeeded,
                    "{files:?}, step {step}, dies: {dies}"
                );
                if now == before && !dies {
                    assert!(dir.path("store").exists().then(|| dir.files("store")) == files_before);
                }
                assert!(add(&dir, files, Disk::temporary()));
                assert!(dir.files("store") == files_after, "{files:?}, step {step}, dies: {dies}");
                failed.insert(format!("{operation:?}"));
            }
        }
    }
    assert_eq!(Vec::from_iter(failed), ["Create", "Remove", "Rename", "Sync", "Write"]);
}

#[test]
fn every_file_is_durable_before_the_rename_and_the_rename_before_any_removal() {
    let (dir, _) = three_days(30);
    assert!(add(&dir, &["1.csv"], Disk::temporary()));
    let (sound, log) = disk(|_| false);
    assert!(add(&dir, &["0.csv"], sound));
    let log = log.lock().unwrap();
    let first = |wanted| log.iter().position(|(operation, _)| *operation == wanted).unwrap();
    let (rename, removal) = (first(Operation::Rename), first(Operation::Remove));
    let is_synced =
        |steps: &[(Operation, PathBuf)], path: PathBuf| steps.contains(&(Operation::Sync, path));
    let written = log
        .iter()
        .enumerate()
        .filter(|(_, it)| it.0 == Operation::Write && it.1 != dir.path("store"));
    assert!(written.clone().count() >= 8);
    for (step, (_, path)) in written {
        assert!(is_synced(&log[step..rename], path.clone()), "{path:?}");
        assert!(
            path.ends_with("catalog.next") || is_synced(&log[step..rename], dir.path("store/log")),
            "{path:?}"
        );
    }
    assert!(is_synced(&log[rename..removal], dir.path("store")));
}

#[test]
fn a_flip_of_any_byte_or_a_cut_is_found_and_never_gives_a_wrong_figure() {
    for flags in ["", "--compress"] {
        let (dir, rules) = three_days(40);
        dir.ingest("store", &format!("0.csv 1.csv {flags}"));
        let (path, sound, mut rng) =
            (dir.path("store"), state(&dir, &rules).unwrap(), Rng::with_seed(5));
        for (name, bytes) in dir.files("store") {
            for at in 0..bytes.len() {
                let mut flipped = bytes.clone();
                flipped[at] ^= 1 << rng.u8(..8);
                dir.write(&name, if at % 16 == 0 && rng.bool() { &bytes[..at] } else { &flipped });
                let found = Store::open(&path).and_then(|store| store.verify(&|_| {}));
                assert!(found.map_or(true, |found| !found.damage.is_empty()), "{name} at {at}");
                for (read, sound) in read_everything(&path, &rules).iter().zip(&sound) {
                    assert!(read.as_ref().map_or(true, |read| read == sound), "{name} at {at}");
                }
            }
            dir.write(&name, bytes);
        }
    }
}

#[test]
fn a_forged_log_with_fitting_checksums_cannot_make_a_reader_panic() {
    for flags in ["", "--compress"] {
        let (dir, rules) = three_days(150);
        dir.ingest("store", &format!("0.csv {flags}"));
        let (sound, forger) = (state(&dir, &rules).unwrap(), Forger::new(&dir.path("store")));
        forger.forge(&forger.log);
        assert_eq!(read_everything(&dir.path("store"), &rules).map(Result::unwrap), sound);
        let (mut rng, mut malformed) = (Rng::with_seed(6), 0);
        for _ in 0..1_500 {
            let mut log = forger.log.clone();
            for _ in 0..rng.u8(1..4) {
                let (at, byte) = (rng.usize(16..log.len() - 4), rng.u8(..));
                log[at..at + rng.usize(1..=4)].fill(market::pick(&mut rng, &[0, 0xff, 0x7f, byte]));
            }
            forger.forge(&log);
            let errors =
                read_everything(&dir.path("store"), &rules).into_iter().filter_map(Result::err);
            malformed += errors.filter(|error| !error.to_string().contains("checksum")).count();
        }
        assert!(malformed > 100, "the forgeries should get past the checksums: {malformed}");
    }
}

#[test]
fn verify_names_the_dates_and_symbols_of_damage() {
    let (dir, _) = three_days(40);
    dir.ingest("store", "0.csv");
    let old_catalog = dir.read("store/catalog");
    dir.ingest("store", "1.csv 2.csv");
    assert!(dir.ok("verify store").starts_with("OK: 3 dates"));
    let (sound, audit) = (dir.files("store"), "audit store --rules rules.toml --format csv");
    let [first, second] = ["store/log/2023-02-10.2.fq", "store/log/2023-02-13.2.fq"];

    let mut flipped = dir.read(first);
    let middle = flipped.len() / 3;
    flipped[middle] ^= 4;
    dir.write(first, flipped).refused("verify store", &["2023-02-10, symbol \"AAA\"", "checksum"]);
    dir.refused(audit, &["2023-02-10, symbol \"AAA\""]);
    dir.ok(&format!("{audit} --symbol BBB"));
    dir.ok(&format!("{audit} --to 2023-02-09"));
    dir.refused("ingest store fixed/0.csv --replace", &["damaged"]);

    restore(&dir, &sound);
    let contents = [second, first].map(|name| dir.read(name));
    dir.write(first, &contents[0])
        .write(second, &contents[1])
        .refused("verify store", &["2023-02-10, every symbol", "2023-02-13"]);
    fs::remove_file(dir.path(first)).unwrap();
    dir.refused("verify store", &["2023-02-10", "missing"]);
    dir.refused(audit, &["missing"]);

    // An ingest must not take the files of a lost catalogue for leftovers.
    restore(&dir, &sound);
    dir.write("store/catalog", old_catalog).refused("verify store", &["an old copy"]);
    fs::remove_file(dir.path("store/catalog")).unwrap();
    dir.refused("verify store", &["catalog is damaged", "missing"]);
    dir.refused("ingest store 0.csv --timezone Europe/Bucharest", &["missing"]);
    assert_eq!(dir.files("store").len(), sound.len() - 1);
}

#[test]
fn the_real_binary_can_be_killed_during_ingest_and_recovers() {
    let dir = Dir::new();
    dir.ok("generate big.csv --days 40 --symbols 5 --events 200000 --start 2023-03-02");
    dir.ok("generate first.csv --events 500 --start 2023-03-01");
    dir.write("rules.toml", dir.read("big.rules.toml")).ingest("store", "first.csv");
    let (files_before, before) = (dir.files("store"), dir.audit("store"));
    dir.ingest("store", "big.csv");
    let (files_after, after) = (dir.files("store"), dir.audit("store"));
    let mut left_leftovers = false;
    for moment in [
        "writer.lock",
        "catalog.next",
        "log/2023-03-09.2.fq",
        "log/2023-04-20.2.fq",
        "log/roster.2.fq",
    ] {
        restore(&dir, &files_before);
        let mut child = dir
            .command("ingest store big.csv")
            .stdout(std::process::Stdio::null())
            .spawn()
            .unwrap();
        while !dir.path("store").join(moment).exists() && child.try_wait().unwrap().is_none() {
            std::thread::yield_now();
        }
        child.kill().and_then(|()| child.wait()).unwrap();
        let now = dir.audit("store");
        assert!(now == before || now == after, "{moment}");
        left_leftovers |= now == before && dir.files("store").len() > files_before.len();
        dir.ok("verify store");
        dir.ingest("store", "big.csv");
        assert!(dir.files("store") == files_after, "{moment}");
    }
    assert!(left_leftovers, "no kill came while files were being written");
}
