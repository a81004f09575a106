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
mod host;
mod info;
mod ingest;
mod manual;
mod merge;
mod process;
mod rules;
mod sweep;
mod verdicts;
mod verify;
mod watch;

use std::ffi::OsString;
use std::io;

use clap::{CommandFactory, Parser, Subcommand};
pub use host::{Connect, Host, Kept};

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
    Watch(watch::Args),
    Merge(merge::Args),
    #[command(subcommand)]
    Rules(rules::Command),
    Info(info::Args),
    Verify(verify::Args),
    Export(export::Args),
    Convert(convert::Args),
    Completions(manual::Completions),
    Manual(manual::Manual),
}

impl Cli {
    fn run(self, host: &Host) -> anyhow::Result<u8> {
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(self.threads.unwrap_or(0).into())
            .build()?;
        pool.install(|| {
            match self.command {
                Command::Audit(args) => return args.run(host),
                Command::Merge(args) => return args.run(host),
                Command::Verify(args) => return args.run(host),
                Command::Demo(args) => args.run(host),
                Command::Generate(args) => args.run(),
                Command::Ingest(args) => args.run(host),
                Command::Explain(args) => args.run(host),
                Command::Book(args) => args.run(host),
                Command::Sweep(args) => args.run(host),
                Command::Frontier(args) => args.run(host),
                Command::Diff(args) => args.run(host),
                Command::Rules(command) => command.run(host),
                Command::Info(args) => args.run(host),
                Command::Export(args) => args.run(host),
                Command::Convert(args) => args.run(),
                Command::Watch(args) => args.run(host),
                Command::Completions(args) => args.run(Self::command()),
                Command::Manual(args) => args.run(Self::command()),
            }
            .map(|()| 0)
        })
    }
}

/// Runs the command that `args` give, the program's name first, as this process's one job, and
/// returns its exit code.
pub fn run(args: impl IntoIterator<Item = OsString>, host: Host) -> u8 {
    let cli = match Cli::try_parse_from(args) {
        Ok(cli) => cli,
        Err(usage) => {
            let _ = usage.print();
            return if usage.use_stderr() { FAILED } else { 0 };
        }
    };
    process::prepare();
    match cli.run(&host) {
        Ok(code) => code,
        Err(error) if error.downcast_ref().is_some_and(is_closed_pipe) => 0,
        Err(error) => {
            console::say("error: ", format_args!("{error:#}"));
            FAILED
        }
    }
}

/// Runs a command for another program. The rows that `--format csv` would print come back typed.
pub fn call(args: impl IntoIterator<Item = OsString>, host: Host) -> anyhow::Result<Kept> {
    let first_paragraph = |usage: clap::Error| {
        let text = usage.to_string();
        let words = text
            .trim_start_matches("error: ")
            .split("\n\n")
            .take(1)
            .flat_map(str::split_whitespace);
        anyhow::Error::msg(words.collect::<Vec<_>>().join(" "))
    };
    let host = host.keeping();
    Cli::try_parse_from(args).map_err(first_paragraph)?.run(&host)?;
    Ok(host.kept().map(|mut kept| std::mem::take(&mut *kept)).unwrap_or_default())
}

fn is_closed_pipe(error: &io::Error) -> bool {
    error.kind() == io::ErrorKind::BrokenPipe
}
