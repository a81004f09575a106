//! `firmquote watch`. One thread feeds the desk, and this one shows what the desk publishes.

mod feed;
mod show;

use std::path::PathBuf;

use anyhow::{Context, anyhow, ensure};
use firmquote_model::Stop;
use firmquote_replay::Detail;
use firmquote_report::human::duration;
use firmquote_store::Store;

use self::feed::{Job, Message, Mode};
use self::show::Show;
use super::verdicts::{Printer, Verdicts};
use super::{Host, flags};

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
    /// A store whose earlier dates leave orders and halts to the log's first
    #[arg(long)]
    store: Option<PathBuf>,
    /// Play a finished log, or a stored day, N times as fast as it happened
    #[arg(long, value_name = "N", value_parser = speed)]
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

fn speed(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|speed| (0.001..=1e12).contains(speed))
        .ok_or("expected a number from 0.001 to 10^12")
}

impl Args {
    pub(super) fn run(self, host: &Host) -> anyhow::Result<()> {
        let (rules, query) = (host.rulebook(&self.rules)?, self.filter.query()?);
        self.reading.check_zone(&rules)?;
        let is_stored = Store::is_at(&self.file);
        ensure!(
            !is_stored || self.once || self.speed.is_some(),
            "a store does not grow as one watches: pass --speed to play a day of it"
        );
        let (stop, (sender, messages)) = (Stop::default(), crossbeam_channel::unbounded());
        let style = self.output.style(&rules.zone);
        let job = Job {
            store: is_stored
                .then_some(&self.file)
                .or(self.store.as_ref())
                .map(|path| Store::open(path))
                .transpose()?,
            is_stored,
            options: self.reading.request(host, &[], self.filter.only_symbol())?.options,
            mode: if self.once { Mode::Once } else { self.speed.map_or(Mode::Follow, Mode::Play) },
            streams: !self.once && !Show::is_a_screen(&style),
            file: self.file.clone(),
            rules: rules.clone(),
            query: query.clone(),
            stop: stop.clone(),
            messages: sender,
        };
        // Not scoped: after Ctrl-C, nobody should wait for a read from a silent pipe.
        std::thread::spawn(move || job.run());
        let show = (!self.once).then(|| Show::new(host, &rules, &query, style.clone(), &self.file));
        if show.is_some() {
            let interrupt = stop.clone();
            ctrlc::set_handler(move || interrupt.request())?;
        }
        let (board, latency) = show::until_the_end(host, show, &messages, &stop)?;

        if self.once {
            let (snapshots, mut printer) = (
                board.snapshots(),
                Printer::new(host, &Verdicts::by_session(), Some(Detail::Quality), style),
            );
            let sessions = snapshots.iter().flat_map(|snapshot| snapshot.sessions(&rules));
            let sessions: Vec<_> =
                sessions.filter(|(session, _)| query.has_date(session.date)).collect();
            host.warn(
                sessions.is_empty().then_some("no obligation has a session on the latest date"),
            );
            sessions.iter().try_for_each(|(session, _)| printer.add(session))?;
            printer.finish(&Default::default(), &Default::default(), false, None)?;
        } else if latency.count() > 0 {
            let [p50, p90, p99, p999, max] = latency.percentiles_ns().map(duration);
            host.say("", format_args!("From read to published: p50 {p50}, p90 {p90}, p99 {p99}, p99.9 {p999}, max {max}."));
        }
        let write = |path| std::fs::write(path, firmquote_evidence::histogram_log(&latency)?);
        self.hlog.map_or(Ok(()), write).context("cannot write the file of --hlog")
    }
}

fn lost() -> anyhow::Error {
    anyhow!("the thread that reads the log has failed")
}

type Messages = crossbeam_channel::Receiver<Message>;
