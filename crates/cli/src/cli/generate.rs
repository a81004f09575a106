//! `firmquote generate`.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, anyhow, bail, ensure};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::value_parser;
use firmquote_feeds::itch;
use firmquote_model::text::counted;
use firmquote_model::{Date, Digest, Event, Fingerprint, Sink, Timestamp, Unit, limits};
use firmquote_report::{Format, Style, Table, rows};
use firmquote_store::{Label, Replace, Settings, Writer};
use firmquote_synth::{Market, Shape, Size, Venue};

use super::console::{self, typed};

const SHAPES: [(&str, Shape); 5] = [
    ("even", Shape::Even),
    ("skewed", Shape::Skewed),
    ("drifting", Shape::Drifting),
    ("stubs", Shape::Stubs),
    ("crowded", Shape::Crowded),
];

/// Make a seeded synthetic market, with a rulebook beside it
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  firmquote generate synthetic.csv --days 5 --symbols 10 --events 1000000 --seed 1"
)]
pub(super) struct Args {
    /// A .csv file, an .itch file (one for each day), or else a new store
    out: PathBuf,
    /// Trading days
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = value_parser!(u32).range(1..=15_000))]
    days: u32,
    /// Symbols
    #[arg(long, value_name = "N", default_value_t = 4, value_parser = value_parser!(u32).range(1..=limits::SYMBOLS as i64))]
    symbols: u32,
    /// Events in all
    #[arg(long, value_name = "N", default_value_t = 100_000, value_parser = value_parser!(u64).range(1..=1 << 50))]
    events: u64,
    /// The same seed gives the same market
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// The first date [default: the one in the name of OUT, or 2023-03-01]
    #[arg(long, value_name = "DATE")]
    start: Option<Date>,
    /// What sets the market apart
    #[arg(long, default_value = "even")]
    #[arg(value_parser = PossibleValuesParser::new(SHAPES.map(|it| it.0))
        .map(|name| SHAPES.into_iter().find(|it| it.0 == name).map_or(Shape::Even, |it| it.1)))]
    shape: Shape,
}

impl Args {
    pub(super) fn run(self) -> anyhow::Result<()> {
        let extension =
            self.out.extension().and_then(|it| it.to_str()).unwrap_or_default().to_lowercase();
        let venue = if extension == "itch" { Venue::Nasdaq } else { Venue::Bucharest };
        let named = itch::date_in(&self.out.to_string_lossy());
        let start = self.start.or(named).map_or_else(|| "2023-03-01".parse(), Ok)?;
        let size =
            Size { days: self.days as usize, symbols: self.symbols as usize, events: self.events };
        let market = Market::new(venue, self.shape, size, start, self.seed)?;
        let is_plausible = |date: &Date| {
            Timestamp::plausible(
                venue.zone().scheduled(*date, 12 * firmquote_model::HOUR_NS).0.into(),
            )
            .is_ok()
        };
        let dates = market.dates();
        ensure!(
            dates.len() == size.days && dates.iter().all(is_plausible),
            "--start and --days must keep within 1990 to 2100"
        );

        let out = self.out.components().as_path();
        if let Some(parent) = out.parent() {
            fs::create_dir_all(parent).with_context(|| format!("cannot make {}", typed(parent)))?;
        }
        let is_store = !matches!(extension.as_str(), "csv" | "itch");
        let rules = if is_store {
            out.with_added_extension("rules.toml")
        } else {
            out.with_extension("rules.toml")
        };
        let dated = dates
            .iter()
            .filter(|_| extension == "itch")
            .map(|&date| dated(out, &date.to_string().replace('-', "")));
        check_is_ours(&rules, dated.chain([out.to_owned()]))?;
        let inputs = match extension.as_str() {
            "csv" => write_csv(&market, out).map(|()| typed(out).into_owned())?,
            "itch" => write_itch(&market, out)?,
            "gz" | "zst" => {
                bail!("{}: generate a .csv or .itch file, then compress it", typed(out))
            }
            _ => {
                let recipe = format!("{size:?} {start} {:?} {}", self.shape, self.seed);
                write_store(&market, out, &recipe).map(|()| typed(out).into_owned())?
            }
        };
        fs::write(&rules, market.rulebook())
            .with_context(|| format!("cannot write {}", typed(&rules)))?;
        Ok(writeln!(
            io::stdout(),
            "Wrote {} in {} from {} to {}. To audit them:\n  firmquote audit {inputs} --rules {}",
            counted(self.events, "synthetic event"),
            counted(self.symbols.into(), "symbol"),
            dates[0],
            dates[dates.len() - 1],
            typed(&rules),
        )?)
    }
}

/// Only an earlier synthetic market is overwritten, and the rulebook beside it tells one.
fn check_is_ours(rules: &Path, files: impl Iterator<Item = PathBuf>) -> anyhow::Result<()> {
    if fs::read(rules).is_ok_and(|text| text.starts_with(Market::RULEBOOK_MARK.as_bytes())) {
        return Ok(());
    }
    let has_content = |path: &PathBuf| path.metadata().is_ok_and(|it| it.is_file() && it.len() > 0);
    match files.chain([rules.to_owned()]).find(has_content) {
        Some(path) => bail!(
            "{} exists, and was not generated: remove it, or choose another name",
            typed(&path)
        ),
        None => Ok(()),
    }
}

fn dated(out: &Path, date: &str) -> PathBuf {
    out.with_file_name(format!("{}-{date}.itch", out.file_stem().unwrap_or_default().display()))
}

fn run_with_bar(
    market: &Market,
    mut emit: impl FnMut(&str, &Event<'_>) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    let (bar, mut count) = (console::bar("generating", market.events()), 0u64);
    market.run(|symbol, event| {
        count += 1;
        if count.is_multiple_of(1 << 16) {
            bar.set_position(count);
        }
        emit(symbol, event)
    })
}

fn create(path: &Path) -> anyhow::Result<File> {
    File::create(path).with_context(|| format!("cannot write {}", typed(path)))
}

pub(super) fn write_csv(market: &Market, path: &Path) -> anyhow::Result<()> {
    let style = Style { format: Format::Csv, zone: market.venue().zone(), on_terminal: false };
    let mut table = Table::new(create(path)?, &rows::EVENTS, style);
    run_with_bar(market, |symbol, event| Ok(table.row(&rows::event(symbol, event))?))?;
    Ok(table.finish()?)
}

/// ITCH has no dates, so each day is a file with its date in its name. Returns how to name them all.
fn write_itch(market: &Market, out: &Path) -> anyhow::Result<String> {
    let (zone, dates) = (market.venue().zone(), market.dates());
    let named = itch::date_in(&out.to_string_lossy());
    ensure!(
        named.is_none() || [named] == *dates.iter().map(|&date| Some(date)).collect::<Vec<_>>(),
        "{}: the date in the name must be the only trading day",
        typed(out)
    );
    let (mut writer, mut day) = (None::<itch::Writer<BufWriter<File>>>, Timestamp(0)..Timestamp(0));
    let close = |writer: Option<itch::Writer<BufWriter<File>>>| {
        writer.map_or(Ok(()), |it| it.into_inner().flush())
    };
    run_with_bar(market, |symbol, event| {
        if !day.contains(&event.time) {
            let date = zone.local(event.time).0;
            day = zone.day(date);
            let path = if dates.len() == 1 {
                out.to_owned()
            } else {
                dated(out, &date.to_string().replace('-', ""))
            };
            close(writer.replace(itch::Writer::new(
                BufWriter::with_capacity(1 << 22, create(&path)?),
                day.start,
            )))?;
        }
        Ok(writer.as_mut().map_or(Ok(()), |writer| writer.write(symbol, event))?)
    })?;
    close(writer)?;
    Ok(match (dates, named) {
        ([_], Some(_)) => typed(out).into_owned(),
        ([date], None) => format!("{} --date {date}", typed(out)),
        _ => typed(&dated(out, "YYYYMMDD")).replace("YYYYMMDD", "*"),
    })
}

/// `recipe` is all that the market was made from, and stands for the content of a file.
fn write_store(market: &Market, path: &Path, recipe: &str) -> anyhow::Result<()> {
    let digest = Digest { size: 0, hash: blake3::hash(recipe.as_bytes()).into() };
    let mut writer =
        Writer::open(path, Settings { zone: Some(market.venue().zone()), ..Settings::default() })?;
    if writer.recognise(digest).is_some() {
        return Ok(());
    }
    ensure!(
        writer.catalog().sources.is_empty(),
        "{} is a store with other data in it",
        typed(path)
    );
    // Positions are the lines that the events would have in a .csv file.
    let (mut stage, mut line) = (writer.stage(1), 1);
    run_with_bar(market, |symbol, event| {
        line += 1;
        stage
            .symbol(symbol)
            .and_then(|id| stage.event(id, event, line))
            .map_err(|refusal| anyhow!("{refusal}"))
    })?;
    let staged = stage.finish(Label {
        name: "synthetic market".to_owned(),
        format: "synthetic".to_owned(),
        flags: String::new(),
        synthetic: true,
        unit: Unit::Line,
        fingerprint: Fingerprint { file: digest, content: digest, prefixes: Vec::new() },
    })?;
    writer.admit(staged, &Replace::Nothing)?;
    let bar = console::bar("writing", market.events());
    writer.commit(&|events| bar.inc(events))?;
    Ok(())
}
