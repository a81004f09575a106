//! The headline ratios, on 50 busy symbols with some 3,000 live orders each.

use std::fs::{self, File};
use std::hint::black_box;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};

use crate::firmquote::{Firmquote, output};
use crate::peers::{self, Hftbacktest, Plain};
use crate::race::{print_figures, print_times, race};
use crate::workload::{Workload, audit};
use crate::{Bench, fix, flow};

pub fn replay(bench: &Bench) -> Result<()> {
    let (firmquote, workload) = (&bench.firmquote, Workload::busy(bench.events));
    workload.generate(firmquote)?;
    firmquote.output(&workload.ingest(firmquote, "store"))?;
    firmquote.output(&(workload.ingest(firmquote, "packed") + " --compress"))?;
    let same = firmquote.output(&audit("store", "all", 1))?
        == firmquote.output(&audit("packed", "all", 2))?;
    ensure!(same, "the compressed store gives another audit");
    let sessions = flow::load(&firmquote.files(&workload.itch())?)?;
    let compared = peers::check::<Hftbacktest>(&sessions, firmquote, "store")?
        + peers::check::<Plain>(&sessions, firmquote, "store")?;
    let log = firmquote.files("store/log")?;

    // Two processes share nothing, so they show how far this machine lets two threads go.
    let two_at_once = || {
        let (start, one) = (Instant::now(), || firmquote.time(&audit("store", "all", 1)));
        std::thread::scope(|scope| {
            let other = scope.spawn(one);
            one().and(other.join().expect("timing does not panic"))
        })?;
        Ok(start.elapsed())
    };

    let [peer, plain, scan, all, all_2, pair, sizes, maker, maker_2, packed_all, packed_maker] =
        race(
            bench.rounds,
            [
                &|| peers::time::<Hftbacktest>(&sessions),
                &|| peers::time::<Plain>(&sessions),
                &|| bare_scan(&log),
                &|| firmquote.time(&audit("store", "all", 1)),
                &|| firmquote.time(&audit("store", "all", 2)),
                &two_at_once,
                &|| firmquote.time(&audit("store --sizes", "all", 1)),
                &|| firmquote.time(&audit("store", "maker", 1)),
                &|| firmquote.time(&audit("store", "maker", 2)),
                &|| firmquote.time(&audit("packed", "all", 1)),
                &|| firmquote.time(&audit("packed", "maker", 1)),
            ],
        )?;
    println!(
        "\n## Replay\n\nThe peers agree with firmquote on all {compared} best prices compared."
    );
    print_times(
        bench.events,
        &[
            ("hftbacktest keeps its book", peer),
            ("`HashMap` and `BTreeMap` keep a book", plain),
            ("Bare scan of the mapped log", scan),
            ("Audit of every order, one thread", all),
            ("Audit of every order, two threads", all_2),
            ("Two such audits at once, one thread each", pair),
            ("Audit of every order with `--sizes`, one thread", sizes),
            ("Audit of the maker, one thread", maker),
            ("Audit of the maker, two threads", maker_2),
            ("Audit of every order, compressed, one thread", packed_all),
            ("Audit of the maker, compressed, one thread", packed_maker),
        ],
    );
    print_figures(
        "Times as fast",
        &[
            ("Every order, against hftbacktest", peer / all),
            ("Every order, against `HashMap` and `BTreeMap`", plain / all),
            ("Every order, against the bare scan", scan / all),
            ("The maker, against hftbacktest", peer / maker),
            ("Every order, compressed, against hftbacktest", peer / packed_all),
            ("Two threads against one, every order", all / all_2),
            ("Two processes against one, every order", 2.0 * all / pair),
            ("Two threads against one, the maker", maker / maker_2),
        ],
    );
    let [plain, packed] = ["store", "packed"]
        .map(|store| firmquote.store_bytes(store).map(|bytes| bytes as f64 / bench.events as f64));
    print_figures("Bytes an event", &[("Plain store", plain?), ("Compressed store", packed?)]);
    Ok(())
}

pub fn sweep(bench: &Bench) -> Result<()> {
    let (firmquote, workload) = (&bench.firmquote, Workload::busy(bench.events));
    workload.generate(firmquote)?;
    firmquote.output(&workload.ingest(firmquote, "store"))?;
    let audit = audit("store", "maker", 1);
    let sweep = audit.replace("audit", "sweep")
        + " --min-volume 500:5000:500 --max-spread 0.1%:1%:0.1% --min-presence 50%:95%:5%";
    let rows = firmquote.output(&sweep)?.lines().count() - 1;
    ensure!(rows == 1_000 * workload.symbols as usize, "the sweep gave {rows} rows");
    let [audit_time, sweep_time] =
        race(bench.rounds, [&|| firmquote.time(&audit), &|| firmquote.time(&sweep)])?;
    println!("\n## Sweep, on one thread");
    print_times(
        bench.events,
        &[("Audit of the maker", audit_time), ("Sweep of the maker", sweep_time)],
    );
    let heap = firmquote.peak_heap_mib(&sweep)? as f64;
    print_figures(
        "Sweep",
        &[("Times as long as the audit", sweep_time / audit_time), ("Heap, MiB", heap)],
    );
    Ok(())
}

/// Terms that need the whole book, beside an audit of every order.
pub fn whole_book(bench: &Bench) -> Result<()> {
    let (firmquote, workload) = (&bench.firmquote, Workload::busy(bench.events));
    workload.generate(firmquote)?;
    firmquote.output(&workload.ingest(firmquote, "store"))?;
    let time = |rules| firmquote.time(&audit("store", rules, 1));
    let [all, distance, summed] =
        race(bench.rounds, [&|| time("all"), &|| time("distance"), &|| time("summed")])?;
    println!("\n## Terms that need the whole book, on one thread");
    print_times(
        bench.events,
        &[
            ("Audit of every order", all),
            ("Audit of the maker with `max_distance`", distance),
            ("The same with `summed`", summed),
        ],
    );
    print_figures(
        "Times as long as the audit of every order",
        &[("With `max_distance`", distance / all), ("The same with `summed`", summed / all)],
    );
    Ok(())
}

/// The physical limit: map every byte of the log and add it up.
fn bare_scan(files: &[PathBuf]) -> Result<Duration> {
    let start = Instant::now();
    for file in files {
        // SAFETY: nothing changes a store while the benchmark reads it.
        let map = unsafe { memmap2::Mmap::map(&File::open(file)?) }?;
        black_box(
            map.as_chunks()
                .0
                .iter()
                .fold(0u64, |sum, &word| sum.wrapping_add(u64::from_le_bytes(word))),
        );
    }
    Ok(start.elapsed())
}

pub fn ingest(bench: &Bench) -> Result<()> {
    let (firmquote, workload) = (&bench.firmquote, Workload::busy(bench.events));
    workload.generate(firmquote)?;
    firmquote.output(&workload.ingest(firmquote, "store"))?;
    let csv = exported_csv(firmquote, &workload)?;
    let files = firmquote.files(&workload.itch())?;
    let python = python_with(&firmquote.dir, &["duckdb>=2,<3"])?;
    let sessions = flow::load(&files)?;
    let threads = std::thread::available_parallelism()?.get() as u32;
    let itchy = || {
        let start = Instant::now();
        flow::decode(&files[0], |_, _| {}, |locate, step| _ = black_box((locate, step)))?;
        Ok(start.elapsed())
    };
    let from_csv = || {
        firmquote.remove("from-csv");
        firmquote.time(&format!("ingest from-csv {csv} --timezone America/New_York"))
    };
    let duckdb = || {
        let script = Path::new(env!("CARGO_MANIFEST_DIR")).join("duckdb_copy.py");
        let said = output(
            Command::new(&python)
                .arg(script)
                .args([&csv, "copy.parquet"])
                .current_dir(&firmquote.dir),
        )?;
        let (rows, seconds) = said.trim().split_once(' ').unwrap_or_default();
        ensure!(rows.parse() == Ok(bench.events), "DuckDB copied {rows} rows");
        Ok(Duration::from_secs_f64(seconds.parse()?))
    };
    let [itchy, peer, raw, raw_table, duckdb, from_csv] = race(
        bench.rounds.min(5),
        [
            &itchy,
            &|| peers::time::<Hftbacktest>(&sessions),
            &|| firmquote.time(&audit(&workload.itch(), "all", threads)),
            &|| firmquote.time(&audit(&workload.itch(), "all", threads).replace("csv", "table")),
            &duckdb,
            &from_csv,
        ],
    )?;
    let same = firmquote.output(&audit("store", "all", 1))?
        == firmquote.output(&audit("from-csv", "all", 1))?;
    ensure!(same, "the CSV gives another audit than the ITCH file");
    println!("\n## Ingest, on {threads} threads");
    print_times(
        bench.events,
        &[
            ("itchy decodes the file", itchy),
            ("hftbacktest keeps its book", peer),
            ("Raw ITCH to verdicts", raw),
            ("The same as a table", raw_table),
            ("DuckDB copies the CSV to Parquet", duckdb),
            ("CSV ingest", from_csv),
        ],
    );
    print_figures(
        "Times as fast",
        &[
            ("Raw ITCH to verdicts, against itchy plus hftbacktest", (itchy + peer) / raw),
            ("The same as a table", (itchy + peer) / raw_table),
            ("CSV ingest, against DuckDB", duckdb / from_csv),
        ],
    );
    Ok(())
}

/// The same events as a drop copy and as a table. There are a twentieth as many as elsewhere.
pub fn fix(bench: &Bench) -> Result<()> {
    let (firmquote, workload) = (&bench.firmquote, Workload::busy(bench.events / 20));
    workload.generate(firmquote)?;
    firmquote.output(&workload.ingest(firmquote, "store"))?;
    let csv = exported_csv(firmquote, &workload)?;
    let log = workload.itch() + ".fix";
    let reports = fix::write(&firmquote.files(&workload.itch())?[0], &firmquote.dir.join(&log))?;
    let ingest = |file: &str, store: &str| {
        firmquote.remove(store);
        format!("ingest {store} {file} --timezone America/New_York")
    };
    let [from_fix, from_csv] = race(
        bench.rounds.min(3),
        [&|| firmquote.time(&ingest(&log, "from-fix")), &|| {
            firmquote.time(&ingest(&csv, "from-csv"))
        }],
    )?;
    let book = |store| {
        firmquote
            .output(&format!("book {store} --symbol SYN0002 --at 2023-03-01T15:00:00 --format csv"))
    };
    ensure!(book("from-fix")? == book("from-csv")?, "the FIX log gives another book");
    let bytes =
        |file: &str| Ok::<_, std::io::Error>(firmquote.dir.join(file).metadata()?.len() as f64);
    println!("\n## FIX ingest, of {reports} reports");
    print_times(reports, &[("FIX ingest", from_fix), ("CSV ingest", from_csv)]);
    print_figures(
        "FIX",
        &[
            ("MB a second", bytes(&log)? / from_fix / 1e6),
            ("Bytes a second, against CSV", bytes(&log)? / from_fix / (bytes(&csv)? / from_csv)),
            ("Heap, MiB", firmquote.peak_heap_mib(&ingest(&log, "from-fix"))? as f64),
        ],
    );
    Ok(())
}

pub fn frames(bench: &Bench) -> Result<()> {
    let firmquote = &bench.firmquote;
    let workload = Workload::busy(bench.events);
    workload.generate(firmquote)?;
    firmquote.output(&workload.ingest(firmquote, "store"))?;
    let csv = exported_csv(firmquote, &workload)?;
    let benches = Path::new(env!("CARGO_MANIFEST_DIR"));
    let package = benches.join("..").to_string_lossy().into_owned();
    let python = python_with(&firmquote.dir, &["polars>=2,<3", &package])?;
    let ingest = |how: &str| {
        let store = format!("from-{how}");
        firmquote.remove(&store);
        let mut script = Command::new(&python);
        script.arg(benches.join("python_ingest.py")).args([how, &csv, &store]);
        let seconds = output(script.current_dir(&firmquote.dir))?;
        Ok(Duration::from_secs_f64(seconds.trim().parse()?))
    };
    let [file, frame] = race(bench.rounds.min(5), [&|| ingest("csv"), &|| ingest("frame")])?;
    let audit_of = |store| firmquote.output(&audit(store, "all", 1));
    ensure!(audit_of("from-frame")? == audit_of("store")?, "the frame gives another audit");
    println!("\n## Ingest from Python");
    print_times(bench.events, &[("A CSV file", file), ("A Polars frame", frame)]);
    print_figures("Times as fast", &[("The frame, against the file", file / frame)]);
    Ok(())
}

/// The name of a CSV file with the events of the store `store`. It is made once.
fn exported_csv(firmquote: &Firmquote, workload: &Workload) -> Result<String> {
    let csv = workload.itch() + ".csv";
    if !firmquote.dir.join(&csv).exists() {
        let unfinished = firmquote.dir.join("new.csv");
        output(firmquote.command("export store").stdout(File::create(&unfinished)?))?;
        fs::rename(unfinished, firmquote.dir.join(&csv))?;
    }
    Ok(csv)
}

/// The interpreter of a virtual environment in `dir` that has these packages.
fn python_with(dir: &Path, packages: &[&str]) -> Result<PathBuf> {
    let python = dir.join("venv/bin/python");
    if !python.exists() {
        output(Command::new("python3").args(["-m", "venv"]).arg(dir.join("venv")))?;
    }
    output(Command::new(&python).args(["-m", "pip", "install"]).args(packages))?;
    Ok(python)
}
