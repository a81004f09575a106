//! Markets of other shapes, none of which may fall off a cliff.

use anyhow::Result;

use crate::peers::{self, Hftbacktest};
use crate::race::race;
use crate::workload::{Workload, audit};
use crate::{Bench, flow};

pub fn run(bench: &Bench) -> Result<()> {
    let (firmquote, busy) = (&bench.firmquote, Workload::busy(bench.events));
    println!(
        "\n## Shapes\n\nTimes are ns an event; queries are ms. Audits use one thread, and ingest all.\n\n\
         | Market | hftbacktest | Every order | Ratio | The maker | Two threads | Ingest | Bytes an event \
         | One symbol | One day | Audit heap, MiB |\n|---{}|",
        "|--:".repeat(10)
    );
    for (name, workload) in [
        ("50 busy symbols", busy),
        ("One symbol has half", Workload { shape: "skewed", ..busy }),
        ("9,000 thin symbols", Workload { symbols: 9_000, ..busy }),
        ("Small tick, drifting", Workload { shape: "drifting", ..busy }),
        ("Stub quotes", Workload { shape: "stubs", ..busy }),
        ("20 participants", Workload { shape: "crowded", ..busy }),
        ("Five years of 100 symbols", Workload { days: 1_260, symbols: 100, ..busy }),
    ] {
        workload.generate(firmquote)?;
        let [ingest] =
            race(bench.rounds.min(3), [&|| firmquote.time(&workload.ingest(firmquote, "store"))])?;
        let sessions = flow::load(&firmquote.files(&workload.itch())?)?;
        peers::check::<Hftbacktest>(&sessions, firmquote, "store")?;
        let [peer, all, all_2, maker, symbol, day] = race(
            bench.rounds.min(5),
            [
                &|| peers::time::<Hftbacktest>(&sessions),
                &|| firmquote.time(&audit("store", "all", 1)),
                &|| firmquote.time(&audit("store", "all", 2)),
                &|| firmquote.time(&audit("store", "maker", 1)),
                &|| firmquote.time(&audit("store --symbol SYN0002", "all", 1)),
                &|| firmquote.time(&audit("store --from 2023-03-01 --to 2023-03-01", "all", 1)),
            ],
        )?;
        let events = bench.events as f64;
        let [peer, all, all_2, maker, ingest] =
            [peer, all, all_2, maker, ingest].map(|seconds| seconds * 1e9 / events);
        println!(
            "| {name} | {peer:.1} | {all:.1} | {:.1} | {maker:.1} | {:.2} | {ingest:.0} | {:.1} | {:.0} | {:.0} | {} |",
            peer / all,
            all / all_2,
            firmquote.store_bytes("store")? as f64 / events,
            symbol * 1e3,
            day * 1e3,
            firmquote.peak_heap_mib(&audit("store", "all", 2))?,
        );
    }
    Ok(())
}
