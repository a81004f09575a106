//! `firmquote watch`. One thread feeds the desk, and this one shows what the desk publishes.

mod alarm;
mod show;

use std::io::{self, IsTerminal};
use std::path::PathBuf;
use std::time::Duration;

use firmquote_replay::Latency;
use firmquote_report::Style;
use firmquote_report::human::duration;

use self::alarm::Alarm;
use self::show::Show;
use super::flags::{self, filtered, given};
use super::host::Host;
use crate::front::output::Output;
use crate::{Error, ErrorKind, Result, Store, Watch};

/// Follow a growing FIX log or CSV, and show how much unquoted time each obligation has left
///
/// All is measured up to the last whole record, heartbeats included, so a session is incomplete until its close.
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  firmquote watch dropcopy.log --rules rules.toml --store store\n  \
    firmquote watch store --rules rules.toml --date 2022-07-22 --speed 1000"
)]
pub(super) struct Args {
    /// The log, - for standard input, or a store to play one day of
    file: PathBuf,
    #[command(flatten)]
    rules: flags::Rules,
    /// Start with the orders and halts that were still in force at the end of this store's previous day
    #[arg(long)]
    store: Option<PathBuf>,
    /// Play a finished log, or a stored day, N times as fast as it happened
    #[arg(long, value_name = "N")]
    speed: Option<f64>,
    /// Print the audit's columns for the latest date so far, and exit
    #[arg(long, conflicts_with = "speed")]
    once: bool,
    /// While a live log gives nothing, let time pass by this machine's clock
    #[arg(long, conflicts_with_all = ["once", "speed"])]
    wall_clock: bool,
    /// Raise the alert feed_silent once a live log has given nothing for so long [default: 1m]
    #[arg(long, value_name = "DURATION", value_parser = parse_silence, conflicts_with_all = ["once", "speed"])]
    silence: Option<Duration>,
    /// Run this command once for each new alert, with the details as JSON on its standard input
    #[arg(long, value_name = "COMMAND", conflicts_with = "once")]
    on_alert: Option<String>,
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

fn parse_silence(text: &str) -> std::result::Result<Duration, String> {
    match firmquote_rules::internal::parse_duration(text)
        .map_err(|expected| expected.to_string())?
    {
        0 => Err("expected a duration above zero".to_owned()),
        ns => Ok(Duration::from_nanos(ns)),
    }
}

impl Args {
    pub(super) fn run(self, host: &Host) -> Result<()> {
        let log = std::slice::from_ref(&self.file);
        let log = self.reading.sources(host, log, self.filter.only_symbol());
        let mut watch = Watch::new(log, &self.rules.load(host)?).control(&host.control());
        watch = filtered!(Watch, watch, self.filter);
        watch = given(watch, self.speed, Watch::speed);
        watch = given(watch, self.silence, Watch::silence).wall_clock(self.wall_clock);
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
        let alarm =
            self.on_alert.as_deref().map(|command| Alarm::new(command, &style.zone, &self.file));
        let updates =
            watch.start(watch.live_mode()?, alarm.is_some() || !Show::is_a_screen(&style))?;
        let control = watch.control.clone();
        ctrlc::set_handler(move || control.stop())
            .map_err(|error| Error::new(ErrorKind::Io, error))?;
        let show = Show::new(host, &watch.rules.0, &watch.query, style, &self.file, alarm);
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
