//! Shards and `merge`, and an ingest by workers. `tests/python` does the same on Dask.

use std::sync::atomic::{AtomicBool, Ordering};

use firmquote::cluster::{self, Workers};
use firmquote::ingest::Request;
use firmquote::store::Settings;

use crate::properties::{random_market, seeds};
use crate::support::market::{self, DAY};
use crate::support::{Dir, QUOTE, RULES};

/// Writes the shards of an audit of `store`, and returns their names, last first.
fn shards(dir: &Dir, flags: &str, numbers: std::ops::Range<u32>) -> String {
    let count = numbers.len();
    let write = |number| {
        let output = dir
            .command(&format!("audit store --rules rules.toml --shard {number}/{count} {flags}"))
            .output()
            .unwrap();
        assert!(output.status.success(), "{output:?}");
        dir.write(&format!("{number}.shard"), output.stdout);
        format!("{number}.shard ")
    };
    numbers.rev().map(write).collect()
}

#[test]
fn merged_shards_equal_one_audit() {
    for seed in seeds(40, 16) {
        let (dir, .., mut rng) = random_market(seed);
        dir.ingest("store", "events.csv");
        let (first, flags) =
            (rng.u32(0..2), ["", "--market", "--latency", "--from 2023-02-11"][seed as usize % 4]);
        let names = shards(&dir, flags, first..first + rng.u32(1..12));
        for view in ["--format csv --check", "--format json --by month"]
            .into_iter()
            .take(if seed % 4 == 0 { 2 } else { 1 })
        {
            let [merged, whole] =
                [format!("merge {names}"), format!("audit store --rules rules.toml {flags}")]
                    .map(|it| dir.run(&format!("{it} {view}")));
            assert_eq!(
                (merged.code, merged.out, merged.err),
                (whole.code, whole.out, whole.err),
                "seed {seed}"
            );
        }
    }
}

#[test]
fn shards_divide_a_date_evenly_and_merge_their_histograms() {
    let dir = Dir::new();
    dir.ok("generate store --days 1 --symbols 40 --events 80000");
    dir.write("rules.toml", dir.read("store.rules.toml"));
    let merged = dir.ok(&format!("merge {}", shards(&dir, "", 1..5)));
    assert!(merged.contains("p99") && merged == dir.ok("audit store --rules rules.toml"));
    let sessions =
        |number| dir.read(&format!("{number}.shard")).windows(4).filter(|it| it == b"SYN0").count();
    assert!((1..5).all(|number| (9..=11).contains(&sessions(number))));
}

#[test]
fn merge_refuses_shards_that_are_missing_doubled_damaged_or_foreign() {
    let dir = Dir::new();
    dir.events("1.csv", QUOTE).ingest("store", "1.csv");
    shards(&dir, "", 1..4);
    dir.refused("merge 1.shard 3.shard", &["missing: 2/3"]);
    dir.refused("merge 1.shard 2.shard 3.shard 2.shard", &["2/3 is there twice"]);
    dir.refused("merge 1.csv", &["1.csv is not a shard"]);
    dir.write("cut", &dir.read("1.shard")[..90]).refused("merge cut", &["cut is damaged"]);
    dir.write("first", dir.read("1.shard"));
    let refused = |flags, count: u32, words| {
        shards(&dir, flags, 1..count + 1);
        dir.refused("merge first 2.shard", &["2.shard does not belong with first", words]);
    };
    refused("", 2, "another number of shards");
    refused("--symbol SNP", 3, "other dates or symbols");
    refused("--sizes", 3, "other flags");
    dir.write("rules.toml", RULES.replace("90%", "91%"));
    refused("", 3, "another rulebook");
    dir.events("2.csv", &QUOTE.replace("03-01", "03-02")).ingest("store", "2.csv");
    refused("", 3, "another store");
    dir.refused("audit store --rules rules.toml --shard 4/3", &["I/N"]);
    dir.refused("audit 1.csv --rules rules.toml --shard 1/3", &["ingest"]);
    dir.refused("audit store --rules rules.toml --scheduler tcp://127.0.0.1:1", &["pip install"]);
}

/// Does each task twice, as a cluster may.
#[derive(Default)]
struct InTurn {
    fails: AtomicBool,
}

impl Workers for InTurn {
    fn count(&self) -> Result<u32, String> {
        Ok(1)
    }

    fn map(&self, job: &[u8], tasks: u32) -> Result<Vec<Vec<u8>>, String> {
        let work =
            |task| cluster::work(job, task, Default::default()).map_err(|error| error.to_string());
        let results = (0..tasks).map(|task| work(task).and_then(|_| work(task))).collect();
        if self.fails.swap(false, Ordering::Relaxed) { Err("lost".to_owned()) } else { results }
    }
}

#[test]
fn an_ingest_by_workers_gives_the_very_store_that_one_machine_does() {
    for seed in 0..40 {
        let (dir, rows, _, mut rng) = random_market(seed);
        let by_day = rows.chunk_by(|a, b| a.time / DAY == b.time / DAY);
        let mut pieces: Vec<_> = if seed % 2 == 0 {
            by_day.collect()
        } else {
            rows.chunks(rows.len() / 3 + 1).collect()
        };
        rng.shuffle(&mut pieces);
        pieces.insert(pieces.len() / 2 + 1, pieces[0]);
        let write = |(at, rows): (usize, &&[market::Row])| {
            let rows: Vec<_> =
                if seed % 3 == 0 { rows.iter().rev().cloned().collect() } else { rows.to_vec() };
            dir.write(&format!("{at}.csv"), market::csv(&rows)).path(&format!("{at}.csv"))
        };
        let files: Vec<_> = pieces.iter().enumerate().map(write).collect();
        let settings = Settings {
            zone: "Europe/Bucharest".parse().ok(),
            allow_repeats: true,
            compress: Some(seed % 5 == 0),
            ..Settings::default()
        };
        let workers = InTurn { fails: true.into() };
        for inputs in [&files[..1], &files[..]].into_iter().skip(seed as usize / 2 % 2) {
            let request = Request {
                inputs: inputs.to_vec(),
                settings: settings.clone(),
                ..Request::default()
            };
            let by_workers =
                || cluster::ingest(&workers, &dir.path("b/store"), &request, &Default::default());
            if workers.fails.load(Ordering::Relaxed) {
                assert!(by_workers().is_err() && !dir.path("b/store").exists());
            }
            let local =
                firmquote::ingest::ingest(&dir.path("a/store"), &request, &Default::default())
                    .unwrap();
            assert_eq!(by_workers().unwrap().files, local.files, "seed {seed}");
            let content = |folder| {
                dir.files(folder).into_iter().map(|(name, bytes)| (name[1..].to_owned(), bytes))
            };
            assert!(content("a").eq(content("b")), "seed {seed}");
        }
    }
}
