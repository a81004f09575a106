//! `firmquote book`.

use std::path::PathBuf;

use super::flags;
use super::host::Host;
use crate::{Book, Result, Store};

/// Show a symbol's book at given times
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  firmquote book store --symbol SNP --at 2022-07-21T12:00 --depth 5"
)]
pub(super) struct Args {
    /// The store
    store: PathBuf,
    /// The symbol
    #[arg(long)]
    symbol: String,
    /// The book after all events up to and including this time; may be repeated
    #[arg(long, required = true, value_name = "TIME")]
    at: Vec<String>,
    /// Levels on each side
    #[arg(long, value_name = "N", default_value_t = 10, value_parser = clap::value_parser!(u32).range(1..))]
    depth: u32,
    /// Only this account's orders; may be repeated
    #[arg(long)]
    account: Vec<String>,
    #[command(flatten)]
    output: flags::Output,
    #[command(flatten)]
    dates: flags::Dates,
}

impl Args {
    pub(super) fn run(self, host: &Host) -> Result<()> {
        let mut book = Book::new(&Store::open(&self.store)?, self.symbol)
            .depth(self.depth as usize)
            .control(&host.control());
        book = self.at.into_iter().fold(book, Book::at);
        book = self.account.into_iter().fold(book, Book::account);
        book.query.from = self.dates.from;
        book.query.to = self.dates.to;
        host.print(book.job(), self.output.format).map(drop)
    }
}
