//! `firmquote info`.

use std::path::PathBuf;

use firmquote_replay::missing_trading_days;
use firmquote_report::{Format, Info};
use firmquote_rules::Rulebook;
use firmquote_store::Store;

use super::{Host, flags};

#[derive(Clone, Copy, clap::ValueEnum)]
enum List {
    Dates,
    Sources,
    Anomalies,
    Commits,
}

/// Show a store's head hash, dates, sources and anomalies
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  firmquote info store --rules rules.toml\n  \
    firmquote info store --list anomalies --format csv")]
pub(super) struct Args {
    /// The store
    store: PathBuf,
    /// A rulebook, to tell which trading days are missing
    #[arg(long, value_name = "FILE")]
    rules: Option<PathBuf>,
    /// One list in full [default: an overview, or the dates as CSV or JSON]
    #[arg(long)]
    list: Option<List>,
    #[command(flatten)]
    output: flags::Output,
    #[command(flatten)]
    filter: flags::Filter,
}

impl Args {
    pub(super) fn run(self, host: &Host) -> anyhow::Result<()> {
        let (store, query) = (Store::open(&self.store)?, self.filter.query()?);
        host.warn(query.unknown_symbols(&store.roster()?));
        let rules = self.rules.as_deref().map(Rulebook::load).transpose()?;
        let missing =
            rules.map(|rules| missing_trading_days(&store, &rules, &query)).transpose()?;
        let info = Info { store: &store, query: &query, missing };
        let (mut out, style) = (host.out(), self.output.style(store.zone()));
        Ok(match self.list {
            None if style.format == Format::Table => info.write_overview(&mut out),
            None | Some(List::Dates) => info.write_dates(out, style),
            Some(List::Sources) => info.write_sources(out, style),
            Some(List::Anomalies) => info.write_anomalies(out, style),
            Some(List::Commits) => info.write_commits(out, style),
        }?)
    }
}
