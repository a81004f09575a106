//! The command line. Each command turns its flags into a request, and prints the result.

mod audit;
mod book;
mod compat;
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
mod orders;
mod process;
mod rules;
mod simulate;
mod sweep;
mod verify;
mod watch;

use std::ffi::OsString;

use clap::{CommandFactory, Parser, Subcommand};
#[expect(deprecated)]
pub use compat::call;
pub use host::{Connect, Host, Kept};

use self::process::FAILED;
use crate::{Error, Result, with_threads};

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
    Quotes(explain::Quotes),
    Orders(orders::Args),
    Book(book::Args),
    Sweep(sweep::Args),
    Frontier(frontier::Args),
    Simulate(Box<simulate::Args>),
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
    fn run(self, host: &Host) -> Result<u8> {
        with_threads(self.threads.unwrap_or(0).into(), || {
            match self.command {
                Command::Audit(args) => return args.run(host),
                Command::Merge(args) => return args.run(host),
                Command::Verify(args) => args.run(host),
                Command::Demo(args) => args.run(host),
                Command::Generate(args) => args.run(host),
                Command::Ingest(args) => args.run(host),
                Command::Explain(args) => args.run(host),
                Command::Quotes(args) => args.run(host),
                Command::Orders(args) => args.run(host),
                Command::Book(args) => args.run(host),
                Command::Sweep(args) => args.run(host),
                Command::Simulate(args) => args.run(host),
                Command::Frontier(args) => args.run(host),
                Command::Diff(args) => args.run(host),
                Command::Rules(command) => command.run(host),
                Command::Info(args) => args.run(host),
                Command::Export(args) => args.run(host),
                Command::Convert(args) => args.run(host),
                Command::Watch(args) => args.run(host),
                Command::Completions(args) => args.run(Self::command()),
                Command::Manual(args) => args.run(Self::command()),
            }
            .map(|()| 0)
        })?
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
    match cli.run(&host.begin(None)) {
        Ok(code) => code,
        Err(error) if is_closed_pipe(&error) => 0,
        Err(error) => {
            for message in error.messages() {
                console::say("error: ", console::spelled(message));
            }
            for line in error.draft_mapping().into_iter().flat_map(str::lines) {
                console::say("", line);
            }
            FAILED
        }
    }
}

fn is_closed_pipe(error: &Error) -> bool {
    error.cause.as_ref().and_then(|cause| cause.downcast_ref()).is_some_and(host::is_closed_pipe)
}
