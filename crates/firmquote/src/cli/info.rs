//! `firmquote info`.

use std::path::PathBuf;

use firmquote_report::Format;

use super::flags::{self, filtered};
use super::host::Host;
use crate::{Info, Result, Store};

#[derive(Clone, Copy, clap::ValueEnum)]
enum List {
    Dates,
    Sources,
    Anomalies,
    Commits,
    Losses,
    Doubts,
}

/// Show a store's head hash, dates, sources and anomalies
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  firmquote info store --rules rules.toml\n  \
    firmquote info store --list anomalies --format csv")]
pub(super) struct Args {
    /// The store
    store: PathBuf,
    /// A rulebook, to tell which trading days are missing and which sessions are in doubt
    #[arg(long, value_name = "FILE")]
    rules: Option<PathBuf>,
    /// Only this participant's sessions
    #[arg(long, value_name = "NAME", requires = "rules")]
    participant: Option<String>,
    /// One list in full [default: an overview, or the dates as CSV or JSON]
    #[arg(long)]
    list: Option<List>,
    #[command(flatten)]
    output: flags::Output,
    #[command(flatten)]
    filter: flags::Filter,
}

impl Args {
    pub(super) fn run(self, host: &Host) -> Result<()> {
        let mut info = Info::new(&Store::open(&self.store)?).control(&host.control());
        info = filtered!(Info, info, self.filter);
        if let Some(rules) = &self.rules {
            info = info
                .rules(&flags::of_participant(host.rulebook(rules)?, self.participant.as_deref())?);
        }
        let format = self.output.format;
        match self.list {
            None if format == Format::Table => info.describe(&mut host.out()),
            None | Some(List::Dates) => host.print(info.job(), format),
            Some(List::Sources) => host.print(info.sources(), format),
            Some(List::Anomalies) => host.print(info.anomalies(), format),
            Some(List::Commits) => host.print(info.commits(), format),
            Some(List::Losses) => host.print(info.losses(), format),
            Some(List::Doubts) => host.print(info.doubts(), format),
        }
        .map(drop)
    }
}
