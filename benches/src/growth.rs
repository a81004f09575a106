//! Each command at a usual size and at ten times it. No cost should grow faster than its work.

mod inputs;

use std::fs;

use anyhow::Result;

use crate::Bench;
use crate::firmquote::Firmquote;
use crate::race::race;

/// Events in the market that every command is run on, at the usual size.
const EVENTS: u64 = 100_000;
/// The commands of that market. Each reads `store`, `events.csv` and `rules.toml`.
const COMMANDS: [&str; 17] = [
    "ingest new events.csv --timezone Europe/Bucharest",
    "audit store --rules rules.toml --market --format csv",
    "audit store --rules rules.toml --by participant --format csv",
    "audit store --rules rules.toml --latency --format csv",
    "audit store --rules rules.toml --out new",
    "verify store",
    "explain store --rules rules.toml --symbol SYN0001 --date 2023-03-01 --format csv",
    "quotes store --rules rules.toml --symbol SYN0001 --date 2023-03-01 --format csv",
    "orders store --symbol SYN0001 --date 2023-03-01 --account MM2 --format csv",
    "book store --symbol SYN0001 --at 2023-03-01T15:00:00",
    "sweep store --rules rules.toml --min-volume 500:5000:500 --max-spread 0.1%:1%:0.1% --format csv",
    "frontier store --rules rules.toml --format csv",
    "simulate store --rules rules.toml --tick 0.01 --format csv",
    "diff store --rules rules.toml --against rules.toml --format csv",
    "watch - --rules rules.toml --format csv",
    "export store",
    "info store",
];

/// The flags that tell two runs of one command apart.
const SHOWN: [&str; 4] = ["--market", "--by", "--latency", "--out"];

/// An input that is hard in one way.
struct Case {
    /// What it has `usual` of.
    name: &'static str,
    usual: u64,
    /// Gives the rulebook and the log.
    make: fn(u64) -> [String; 2],
    /// It reads `rules.toml`, and `events.csv` whatever the log's format.
    command: &'static str,
}

const WATCH: &str = "watch - --rules rules.toml --format csv";
const AUDIT: &str = "audit events.csv --rules rules.toml --format csv";

const CASES: [Case; 9] = [
    Case {
        name: "FIX reports, 2 % of them late",
        usual: 4_000,
        make: inputs::late_fix,
        command: WATCH,
    },
    Case { name: "rows, 2 % of them late", usual: 4_000, make: inputs::late_rows, command: WATCH },
    Case { name: "accounts", usual: 1_500, make: inputs::accounts, command: WATCH },
    Case {
        name: "bound symbols, and the same 4,000 events",
        usual: 100,
        make: inputs::symbols,
        command: WATCH,
    },
    Case {
        name: "fills under `max_size_difference`",
        usual: 3_000,
        make: inputs::fills,
        command: "frontier events.csv --rules rules.toml --format csv",
    },
    Case {
        name: "obligations that have `until`",
        usual: 2_000,
        make: inputs::obligations,
        command: AUDIT,
    },
    Case { name: "waivers on one day", usual: 2_000, make: inputs::waivers, command: AUDIT },
    Case {
        name: "gaps",
        usual: 100_000,
        make: inputs::gaps,
        command: "explain events.csv --rules rules.toml --symbol SNP --date 2023-03-01 --format csv",
    },
    Case {
        name: "dates with 200 more `gtc` orders that never end",
        usual: 25,
        make: inputs::lasting_orders,
        command: "ingest new events.csv --timezone UTC",
    },
];

pub fn run(bench: &Bench) -> Result<()> {
    bench.firmquote.remove("usual");
    bench.firmquote.remove("tenfold");
    let sizes = [bench.firmquote.within("usual")?, bench.firmquote.within("tenfold")?];
    println!(
        "\n## Growth, on one thread\n\nTimes are CPU seconds.\n\n\
         | Work | Usual | Ten times | Ratio | Heap at ten times, MiB |\n|---|--:|--:|--:|--:|"
    );
    for (firmquote, events) in sizes.iter().zip([EVENTS, 10 * EVENTS]) {
        firmquote.output(&format!("generate events.csv --events {events} --symbols 4"))?;
        fs::rename(firmquote.dir.join("events.rules.toml"), firmquote.dir.join("rules.toml"))?;
        firmquote.output("ingest store events.csv --timezone Europe/Bucharest")?;
    }
    for command in COMMANDS {
        let mut words: Vec<_> = command.split(' ').collect();
        let verb = words[0];
        words.retain(|word| *word == verb || SHOWN.contains(word));
        let name = words.join(" ");
        measure(bench, &sizes, &format!("`{name}`, {EVENTS} events"), command)?;
    }
    for Case { name, usual, make, command } in CASES {
        for (firmquote, size) in sizes.iter().zip([usual, 10 * usual]) {
            let [rules, log] = make(size);
            fs::write(firmquote.dir.join("rules.toml"), rules)?;
            fs::write(firmquote.dir.join("events.csv"), log)?;
        }
        // Only an audit and `explain` take raw files.
        let command = if command.starts_with("frontier") {
            for firmquote in &sizes {
                firmquote.remove("store");
                firmquote.output("ingest store events.csv --timezone UTC")?;
            }
            command.replace("events.csv", "store")
        } else {
            command.to_owned()
        };
        let verb = command.split(' ').next().unwrap_or_default();
        measure(bench, &sizes, &format!("`{verb}`, {usual} {name}"), &command)?;
    }
    let [usual, tenfold] = sizes.each_ref().map(|it| it.store_bytes("new"));
    println!(
        "\nThat last store has {:.1} MB, and at ten times {:.1} MB.",
        usual? as f64 / 1e6,
        tenfold? as f64 / 1e6
    );
    Ok(())
}

fn measure(bench: &Bench, sizes: &[Firmquote; 2], name: &str, command: &str) -> Result<()> {
    let command = format!("{command} --threads 1");
    let time = |firmquote: &Firmquote| {
        firmquote.remove("new");
        firmquote.cpu_time(&command)
    };
    let [usual, tenfold] = race(bench.rounds.min(3), [&|| time(&sizes[0]), &|| time(&sizes[1])])?;
    sizes[1].remove("new");
    let heap = sizes[1].peak_heap_mib(&command)?;
    println!("| {name} | {usual:.3} | {tenfold:.3} | {:.1} | {heap} |", tenfold / usual);
    Ok(())
}
