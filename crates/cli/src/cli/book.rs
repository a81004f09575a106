//! `firmquote book`.

use std::path::PathBuf;

use anyhow::{anyhow, ensure};
use firmquote_model::Clock;
use firmquote_model::text::quoted;
use firmquote_replay::book_at;
use firmquote_report::rows;
use firmquote_rules::Accounts;
use firmquote_store::Store;

use super::{Host, flags};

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
    pub(super) fn run(self, host: &Host) -> anyhow::Result<()> {
        let (store, mut query) = (Store::open(&self.store)?, self.dates.query()?);
        let (zone, roster) = (store.zone(), store.roster()?);
        query.symbols.insert(self.symbol.clone());
        host.warn(query.unknown_symbols(&roster));
        let mut clock = Clock::new(zone.clone());
        let mut times = Vec::new();
        for text in &self.at {
            let time = clock
                .parse(text.as_bytes())
                .map_err(|expected| anyhow!("--at is {}: {expected}", quoted(text)))?;
            ensure!(query.has_date(zone.local(time).0), "--at {text} lies outside --from and --to");
            times.push(time);
        }
        let dates: std::collections::BTreeSet<_> =
            times.iter().map(|&time| zone.local(time).0).collect();
        let without_events = dates.into_iter().filter(|&date| store.catalog().day(date).is_none());
        host.warn(without_events.map(|date| format!("the store has no event on {date}")));
        let accounts = match self.account.is_empty() || self.account.iter().any(|name| name == "*")
        {
            true => Accounts::Any,
            false => Accounts::Named(self.account.into_iter().collect()),
        };
        host.warn(firmquote_replay::unknown_accounts(&accounts, &roster));

        let mut table = host.table(&rows::BOOK, self.output.style(zone));
        for level in book_at(&store, &self.symbol, &accounts, &times, self.depth as usize)? {
            table.row(&rows::book(&level))?;
        }
        Ok(table.finish()?)
    }
}
