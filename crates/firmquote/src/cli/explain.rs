//! `firmquote explain` and `firmquote quotes`.

use std::io::{BufWriter, Write};
use std::path::PathBuf;

use firmquote_replay::Query;
use firmquote_report::Format;

use super::console::typed;
use super::flags::{self, given};
use super::host::Host;
use crate::{Error, Explain, Result};

/// One symbol on one date.
#[derive(clap::Args)]
#[command(mut_arg("date", |date| date.required(true).help("The date").help_heading(None)))]
struct Day {
    /// A store, or raw files, folders or - to read through a temporary one
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    #[command(flatten)]
    rules: flags::Rules,
    /// The symbol
    #[arg(long)]
    symbol: String,
    #[command(flatten)]
    dates: flags::Dates,
    #[command(flatten)]
    output: flags::Output,
    #[command(flatten)]
    reading: flags::Reading,
}

impl Day {
    fn request(&mut self, host: &Host) -> Result<Explain> {
        let rules = host.rulebook(&self.rules.rules)?;
        let date = self.reading.date.take().ok_or_else(|| Error::usage("expected a `date`"))?;
        if !(Query { from: self.dates.from, to: self.dates.to, ..Query::default() }).has_date(date)
        {
            return Err(Error::usage(format_args!("--date {date} lies outside --from and --to")));
        }
        let sources = self.reading.sources(host, &self.inputs, None);
        let explain =
            Explain::of_sources(sources, &rules, &self.symbol, date).control(&host.control());
        Ok(given(explain, self.rules.participant.as_ref(), Explain::participant))
    }
}

/// Show how one session's verdict came about, gap by gap
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  firmquote explain store --rules rules.toml --symbol SNP --date 2022-07-22 --out day.html"
)]
pub(super) struct Args {
    /// List what the session's doubts rest on, in place of its gaps
    #[arg(long)]
    doubts: bool,
    /// Also write one page, with a chart of the day and the life of each order that began a gap
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Replace a file that is not such a page
    #[arg(long, requires = "out")]
    force: bool,
    #[command(flatten)]
    day: Day,
}

impl Args {
    pub(super) fn run(mut self, host: &Host) -> Result<()> {
        let explain = self.day.request(host)?;
        let explain =
            given(explain, self.out.as_ref(), |explain, file| explain.page(file, self.force));
        host.outlive_pipe(self.out.is_some());
        let mut out = BufWriter::new(host.out());
        _ = match self.day.output.format {
            format if self.doubts => host.print(explain.doubts(), format),
            Format::Table => explain.describe(&mut out),
            format => host.print(explain.job(), format),
        }?;
        out.flush()?;
        if let Some(file) = &self.out {
            host.say(format_args!("Page: {}", typed(file)));
        }
        Ok(())
    }
}

/// List each change of a session's firm quote, its state and the market's best prices
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  firmquote quotes store --rules rules.toml --symbol SNP --date 2022-07-22"
)]
pub(super) struct Quotes {
    #[command(flatten)]
    day: Day,
}

impl Quotes {
    pub(super) fn run(mut self, host: &Host) -> Result<()> {
        host.print(self.day.request(host)?.quotes(), self.day.output.format).map(drop)
    }
}
