//! The command line: one module a command, each with its flags.

mod audit;
mod book;
mod console;
mod convert;
mod demo;
mod diff;
mod explain;
mod export;
mod flags;
mod frontier;
mod generate;
mod info;
mod ingest;
mod process;
mod rules;
mod sweep;
mod verdicts;
mod verify;

use std::ffi::OsString;
use std::io;

use clap::{Parser, Subcommand};

/// The exit code of every error.
const FAILED: u8 = 2;

/// Audits market makers: replays order logs, and says whether each kept its quote.
#[derive(Parser)]
#[command(name = "firmquote", version, max_term_width = 100)]
#[command(after_help = "Start with `firmquote demo`. Each command's --help has an example.")]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Threads to use [default: one for each core]
    #[arg(long, global = true, value_name = "N", display_order = 900)]
    #[arg(value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
}

#[derive(Subcommand)]
enum Command {
    Demo(demo::Args),
    Generate(generate::Args),
    Ingest(ingest::Args),
    Audit(audit::Args),
    Explain(explain::Args),
    Book(book::Args),
    Sweep(sweep::Args),
    Frontier(frontier::Args),
    Diff(diff::Args),
    #[command(subcommand)]
    Rules(rules::Command),
    Info(info::Args),
    Verify(verify::Args),
    Export(export::Args),
    Convert(convert::Args),
}

impl Command {
    fn run(self) -> anyhow::Result<u8> {
        match self {
            Self::Audit(args) => return args.run(),
            Self::Verify(args) => return args.run(),
            Self::Demo(args) => args.run(),
            Self::Generate(args) => args.run(),
            Self::Ingest(args) => args.run(),
            Self::Explain(args) => args.run(),
            Self::Book(args) => args.run(),
            Self::Sweep(args) => args.run(),
            Self::Frontier(args) => args.run(),
            Self::Diff(args) => args.run(),
            Self::Rules(command) => command.run(),
            Self::Info(args) => args.run(),
            Self::Export(args) => args.run(),
            Self::Convert(args) => args.run(),
        }
        .map(|()| 0)
    }
}

/// Runs the command that `args` give, the program's name first, and returns its exit code.
pub fn run(args: impl IntoIterator<Item = OsString>) -> u8 {
    let cli = match Cli::try_parse_from(args) {
        Ok(cli) => cli,
        Err(usage) => {
            let _ = usage.print();
            return if usage.use_stderr() { FAILED } else { 0 };
        }
    };
    process::prepare();
    let pool = rayon::ThreadPoolBuilder::new().num_threads(cli.threads.unwrap_or(0).into()).build();
    match pool.map_err(Into::into).and_then(|pool| pool.install(|| cli.command.run())) {
        Ok(code) => code,
        Err(error) if error.downcast_ref().is_some_and(is_closed_pipe) => 0,
        Err(error) => {
            console::say("error: ", format_args!("{error:#}"));
            FAILED
        }
    }
}

fn is_closed_pipe(error: &io::Error) -> bool {
    error.kind() == io::ErrorKind::BrokenPipe
}
