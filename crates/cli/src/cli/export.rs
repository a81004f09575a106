//! `firmquote export`.

use std::path::PathBuf;

use firmquote_model::EVERY_SYMBOL;
use firmquote_report::{Format, rows};
use firmquote_store::Store;

use super::{Host, console, flags};

/// Print a store's events as canonical CSV, in the order in which they apply
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  firmquote export store --symbol SNP --from 2022-07-21 > snp.csv"
)]
pub(super) struct Args {
    /// The store
    store: PathBuf,
    /// How to print the events
    #[arg(long, default_value = "csv", value_parser = flags::format_parser())]
    format: Format,
    #[command(flatten)]
    filter: flags::Filter,
}

impl Args {
    pub(super) fn run(self, host: &Host) -> anyhow::Result<()> {
        let (store, query) = (Store::open(&self.store)?, self.filter.query()?);
        host.warn(query.unknown_symbols(&store.roster()?));
        let days: Vec<_> =
            store.catalog().days.iter().filter(|day| query.has_date(day.date)).collect();
        let flawed = days.iter().find(|day| store.flaws(day.date) != Default::default());
        host.warn(flawed.map(|day| {
            format!(
                "sources are known to lack events, first on {}; an export does not carry that mark",
                day.date
            )
        }));
        let style = flags::style(self.format, store.zone());
        let bar = if style.on_terminal {
            indicatif::ProgressBar::hidden()
        } else {
            console::bar("exporting", days.len() as u64)
        };
        let mut table = host.table(&rows::EVENTS, style);
        for day in bar.wrap_iter(days.into_iter()) {
            let wanted = |symbol: &str| symbol == EVERY_SYMBOL || query.has_symbol(symbol);
            store.events(day, wanted, |symbol, event| {
                anyhow::Ok(table.row(&rows::event(symbol, event))?)
            })?;
        }
        Ok(table.finish()?)
    }
}
