//! `firmquote watch`. One thread feeds the desk, and this one shows what the desk publishes.

mod show;

use std::io::{self, IsTerminal};
use std::path::PathBuf;

use firmquote_replay::Latency;
use firmquote_report::Style;
use firmquote_report::human::duration;

use self::show::Show;
use super::flags::{self, filtered, given};
use super::host::Host;
use crate::front::output::Output;
use crate::{Error, ErrorKind, Result, Store, Watch};

/// Follow a growing FIX log or CSV, and show how much unquoted time each obligation has left
///
/// All is measured up to the last whole event, so a session is incomplete until its close.
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  firmquote watch dropcopy.log --rules rules.toml --store store\n  \
    firmquote watch store --rules rules.toml --date 2022-07-22 --speed 1000"
)]
pub(super) struct Args {
    /// The log, - for standard input, or a store to play one day of
    file: PathBuf,
    /// The rulebook
    #[arg(long, value_name = "FILE")]
    rules: PathBuf,
    /// Start with the orders and halts that were still in force at the end of this store's previous day
    #[arg(long)]
    store: Option<PathBuf>,
    /// Play a finished log, or a stored day, N times as fast as it happened
    #[arg(long, value_name = "N")]
    speed: Option<f64>,
    /// Print the audit's columns for the latest date so far, and exit
    #[arg(long, conflicts_with = "speed")]
    once: bool,
    /// Write the delays from reading an event to publishing it, as an HdrHistogram log
    #[arg(long, value_name = "FILE")]
    hlog: Option<PathBuf>,
    #[command(flatten)]
    output: flags::Output,
    #[command(flatten)]
    filter: flags::Filter,
    #[command(flatten)]
    reading: flags::Reading,
}

impl Args {
    pub(super) fn run(self, host: &Host) -> Result<()> {
        let log = std::slice::from_ref(&self.file);
        let log = self.reading.sources(host, log, self.filter.only_symbol());
        let mut watch = Watch::new(log, &host.rulebook(&self.rules)?).control(&host.control());
        watch = filtered!(Watch, watch, self.filter);
        watch = given(watch, self.speed, Watch::speed);
        if let Some(store) = &self.store {
            watch = watch.store(&Store::open(store)?);
        }
        let latency = if self.once {
            let (latency, _) = host.table(self.output.format, |table| {
                watch.control.run(|run| watch.once(run, &mut Output::Cells(table)))
            })?;
            latency
        } else {
            self.follow(host, &watch)?
        };
        let Some(path) = &self.hlog else { return Ok(()) };
        let written =
            firmquote_evidence::histogram_log(&latency).and_then(|log| std::fs::write(path, log));
        written.map_err(Error::io("cannot write the file of --hlog"))
    }

    /// Shows the log until it ends or Ctrl-C, and returns the delays from reading to publishing.
    fn follow(&self, host: &Host, watch: &Watch) -> Result<Latency> {
        let zone = watch.rules.0.zone.clone();
        let style =
            Style { format: self.output.format, zone, on_terminal: io::stdout().is_terminal() };
        let updates = watch.start(watch.live_mode()?, !Show::is_a_screen(&style))?;
        let control = watch.control.clone();
        ctrlc::set_handler(move || control.stop())
            .map_err(|error| Error::new(ErrorKind::Io, error))?;
        let show = Show::new(host, &watch.rules.0, &watch.query, style, &self.file);
        let latency = show.until_the_end(&updates, &watch.control)?;
        if latency.count() > 0 {
            let [p50, p90, p99, p999, max] = latency.percentiles_ns().map(duration);
            host.say(format_args!(
                "From read to published: p50 {p50}, p90 {p90}, p99 {p99}, p99.9 {p999}, max {max}."
            ));
        }
        Ok(latency)
    }
}
