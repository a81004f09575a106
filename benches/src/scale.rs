//! Ten times the events on one date: time must grow no faster, and the heap must not grow.

use std::fs::File;
use std::os::fd::AsRawFd;
use std::time::Instant;

use anyhow::{Result, ensure};

use crate::Bench;
use crate::firmquote::{Firmquote, output};
use crate::race::{print_figures, print_times, race};
use crate::workload::{Workload, audit};

pub fn run(bench: &Bench) -> Result<()> {
    let firmquote = &bench.firmquote;
    let sizes =
        [("small", Workload::busy(bench.events)), ("large", Workload::busy(10 * bench.events))];
    println!(
        "\n## Scale, on two threads\n\n| Work | 1 x, ms | 10 x, ms | Ratio | Heap at 1 x, MiB | Heap at 10 x, MiB |\n|---{}|",
        "|--:".repeat(5)
    );
    let print = |work: &str, [small, large]: [f64; 2], heaps: [u64; 2]| {
        println!(
            "| {work} | {:.0} | {:.0} | {:.1} | {} | {} |",
            small * 1e3,
            large * 1e3,
            large / small,
            heaps[0],
            heaps[1]
        );
    };
    sizes.iter().try_for_each(|(_, workload)| workload.generate(firmquote))?;
    let ingest = |size: usize| sizes[size].1.ingest(firmquote, sizes[size].0) + " --threads 2";
    let heaps = [firmquote.peak_heap_mib(&ingest(0))?, firmquote.peak_heap_mib(&ingest(1))?];
    print(
        "Ingest of ITCH",
        race(
            bench.rounds.min(3),
            [&|| firmquote.time(&ingest(0)), &|| firmquote.time(&ingest(1))],
        )?,
        heaps,
    );
    for (work, rules, cold) in [
        ("Audit of every order", "all", false),
        ("Audit of the maker", "maker", false),
        ("Audit of every order, cold page cache", "all", true),
        ("Audit of the maker, cold page cache", "maker", true),
    ] {
        let time = |store| {
            if cold {
                evict(firmquote, store)?;
            }
            firmquote.time(&audit(store, rules, 2))
        };
        let heap = |store| firmquote.peak_heap_mib(&audit(store, rules, 2));
        let heaps = [heap("small")?, heap("large")?];
        print(work, race(bench.rounds.min(5), [&|| time("small"), &|| time("large")])?, heaps);
    }
    firmquote.remove("large");
    Ok(())
}

/// What cutting an audit into shards costs beyond the audit itself.
pub fn shards(bench: &Bench) -> Result<()> {
    const SHARDS: u32 = 10;
    let (firmquote, workload) = (&bench.firmquote, Workload::busy(bench.events));
    workload.generate(firmquote)?;
    firmquote.output(&workload.ingest(firmquote, "store"))?;
    let whole = audit("store", "all", 1);
    let each = || {
        let start = Instant::now();
        for number in 1..=SHARDS {
            let file = File::create(firmquote.dir.join(format!("{number}.shard")))?;
            output(firmquote.command(&format!("{whole} --shard {number}/{SHARDS}")).stdout(file))?;
        }
        Ok(start.elapsed())
    };
    let merge = (1..=SHARDS)
        .fold("merge --format csv".to_owned(), |line, number| format!("{line} {number}.shard"));
    let [one, all, merging] =
        race(bench.rounds, [&|| firmquote.time(&whole), &each, &|| firmquote.time(&merge)])?;
    ensure!(
        firmquote.output(&merge)? == firmquote.output(&whole)?,
        "the shards give another audit"
    );
    let size = |number| Ok(firmquote.dir.join(format!("{number}.shard")).metadata()?.len());
    let bytes = (1..=SHARDS).map(size).sum::<Result<u64>>()?;
    println!("\n## Shards, each on one thread");
    print_times(
        bench.events,
        &[
            ("Audit of every order", one),
            ("Its 10 shards, one after another", all),
            ("Merging them", merging),
        ],
    );
    print_figures(
        "Cost",
        &[
            ("ms more for each shard", (all - one) * 1e3 / f64::from(SHARDS)),
            ("Bytes of shard for each session", bytes as f64 / f64::from(workload.symbols)),
        ],
    );
    Ok(())
}

/// Drops a store's log from the page cache.
fn evict(firmquote: &Firmquote, store: &str) -> Result<()> {
    for path in firmquote.files(&format!("{store}/log"))? {
        let file = File::open(path)?;
        // SAFETY: the descriptor is open, and the call only gives advice.
        let failure =
            unsafe { libc::posix_fadvise(file.as_raw_fd(), 0, 0, libc::POSIX_FADV_DONTNEED) };
        ensure!(failure == 0, "cannot drop the page cache");
    }
    Ok(())
}
