//! Times firmquote, as a whole process, beside its peers on synthetic markets.
//!
//! Contenders take turns within each round, so that a noisy machine slows them alike.

mod firmquote;
mod fix;
mod flow;
mod growth;
mod live;
mod peers;
mod race;
mod scale;
mod shapes;
mod simulation;
mod targets;
mod workload;

use std::path::PathBuf;

use clap::Parser;

use crate::firmquote::Firmquote;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Suite {
    /// Audits of 50 busy symbols, against order books and a bare scan
    Replay,
    /// Raw ITCH against itchy, CSV against DuckDB, and the size of the store
    Ingest,
    /// A Polars frame against the same events as CSV, both from Python
    Frames,
    /// A sweep of 10 x 10 x 10 terms, against one audit
    Sweep,
    /// Terms that need the whole book, against an audit of every order
    WholeBook,
    /// One quoter and a thousand, against hftbacktest's back-test
    Simulation,
    /// FIX ingest against CSV ingest
    Fix,
    /// A live book's writer, alone and with a reader
    Live,
    /// The cost of a shard
    Shards,
    /// Seven shapes of market
    Shapes,
    /// Ten times the events, warm and cold, with peak heap
    Scale,
    /// Each command at a usual size and at ten times it
    Growth,
}

#[derive(Parser)]
struct Args {
    /// What to run
    #[arg(default_values = ["replay", "sweep", "whole-book", "simulation", "ingest", "fix", "frames", "live", "shards", "shapes", "scale", "growth"])]
    suites: Vec<Suite>,
    /// Events in each market
    #[arg(long, default_value_t = 20_000_000)]
    events: u64,
    /// Rounds, of which the median counts
    #[arg(long, default_value_t = 9, value_parser = clap::value_parser!(u32).range(1..))]
    rounds: u32,
    /// Where the markets are kept between runs [default: target/bench]
    #[arg(long)]
    dir: Option<PathBuf>,
}

/// What every suite needs.
struct Bench {
    firmquote: Firmquote,
    events: u64,
    rounds: u32,
}

fn main() -> anyhow::Result<()> {
    let args = Args::parse();
    let bench =
        Bench { firmquote: Firmquote::build(args.dir)?, events: args.events, rounds: args.rounds };
    println!(
        "Synthetic markets of {} events; medians of up to {} rounds.",
        bench.events, bench.rounds
    );
    for suite in args.suites {
        match suite {
            Suite::Replay => targets::replay(&bench)?,
            Suite::Ingest => targets::ingest(&bench)?,
            Suite::Fix => targets::fix(&bench)?,
            Suite::Growth => growth::run(&bench)?,
            Suite::Frames => targets::frames(&bench)?,
            Suite::Sweep => targets::sweep(&bench)?,
            Suite::WholeBook => targets::whole_book(&bench)?,
            Suite::Simulation => simulation::run(&bench)?,
            Suite::Live => live::run(&bench)?,
            Suite::Shards => scale::shards(&bench)?,
            Suite::Shapes => shapes::run(&bench)?,
            Suite::Scale => scale::run(&bench)?,
        }
    }
    Ok(())
}
