//! `firmquote orders`.

use std::path::PathBuf;

use super::flags::{self, filtered, given};
use super::host::Host;
use crate::{Date, Orders, Result, Store};

/// Show the whole life of an order, or of each of an account's, across its ids and dates
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  firmquote orders store --symbol SNP --id A1\n  \
    firmquote orders store --symbol SNP --account MM1 --date 2022-07-22")]
pub(super) struct Args {
    /// The store
    store: PathBuf,
    /// Each order that ever has this id; may be repeated
    #[arg(long, allow_hyphen_values = true)]
    id: Vec<String>,
    /// Only this account's orders; may be repeated
    #[arg(long)]
    account: Vec<String>,
    /// Only the orders that are live on this date
    #[arg(long, conflicts_with_all = ["from", "to"])]
    date: Option<Date>,
    #[command(flatten)]
    filter: flags::Filter,
    #[command(flatten)]
    output: flags::Output,
}

impl Args {
    pub(super) fn run(self, host: &Host) -> Result<()> {
        let mut orders = Orders::new(&Store::open(&self.store)?).control(&host.control());
        orders = filtered!(Orders, orders, self.filter);
        orders = given(orders, self.date, |orders, date| orders.from(date).to(date));
        orders = self.id.into_iter().fold(orders, Orders::id);
        orders = self.account.into_iter().fold(orders, Orders::account);
        host.print(orders.job(), self.output.format).map(drop)
    }
}
