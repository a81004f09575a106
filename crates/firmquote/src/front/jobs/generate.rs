//! A seeded synthetic market, as CSV, as ITCH or as a store.

use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use firmquote_feeds::itch;
use firmquote_model::{Date, Digest, Event, Fingerprint, HOUR_NS, Sink, Timestamp, Unit, limits};
use firmquote_report::{Format, Style, Table, columns};
use firmquote_store::{Label, Replace, Settings, Writer};
use firmquote_synth::{Market, Shape, Size, Venue};

use crate::front::control::{Control, Run};
use crate::front::error::{Error, ErrorKind, Result};

/// Makes a seeded synthetic market, with a rulebook beside it. It overwrites only what it made.
#[derive(Clone)]
pub struct Generate {
    out: PathBuf,
    size: Size,
    seed: u64,
    start: Option<Date>,
    pub(crate) shape: Shape,
    control: Control,
}

row! {
    /// Where a synthetic market was written.
    Generated {
        /// The CSV file, the store, or an ITCH file for each day.
        paths: Vec<PathBuf> => &[PathBuf],
        /// A rulebook of made-up terms for it.
        rules: PathBuf => &Path,
        /// Its trading days.
        dates: Vec<Date> => &[Date],
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Form {
    Csv,
    Itch,
    Store,
}

impl Generate {
    /// One day of 100,000 events in four symbols. `out` is a `.csv` file, an `.itch` file (one for
    /// each day), or else a new store.
    pub fn new(out: impl AsRef<Path>) -> Self {
        Self {
            out: out.as_ref().components().as_path().to_owned(),
            size: Size { days: 1, symbols: 4, events: 100_000 },
            seed: 1,
            start: None,
            shape: Shape::Even,
            control: Control::new(),
        }
    }

    /// Makes so many trading days, symbols, and events in all.
    pub fn size(self, days: usize, symbols: usize, events: u64) -> Self {
        Self { size: Size { days, symbols, events }, ..self }
    }

    /// The same seed gives the same market.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// The first date, in place of the one in the file's name or else 2023-03-01.
    pub fn start(self, first: Date) -> Self {
        Self { start: Some(first), ..self }
    }

    control_method!();

    /// Writes the market.
    pub fn run(&self) -> Result<Generated> {
        let form = self.form()?;
        let start = self.start.or(self.date_in_name()).map_or_else(|| Date::new(2023, 3, 1), Ok)?;
        let market = self.market(form, start)?;
        let paths = self.paths(form, market.dates())?;
        let rules = match form {
            Form::Store => self.out.with_added_extension("rules.toml"),
            _ => self.out.with_extension("rules.toml"),
        };
        if let Some(parent) = self.out.parent() {
            fs::create_dir_all(parent)
                .map_err(Error::io(format_args!("cannot make {}", parent.display())))?;
        }
        check_is_ours(&rules, &paths)?;
        _ = self.control.run(|run| match form {
            Form::Csv => write_csv(&market, &self.out, run),
            Form::Itch => write_itch(&market, &paths, run),
            Form::Store => {
                let recipe = format!("{:?} {start} {:?} {}", self.size, self.shape, self.seed);
                write_store(&market, &self.out, &recipe, run)
            }
        })?;
        create(&rules)?.write_all(market.rulebook().as_bytes())?;
        Ok(Generated { paths, rules, dates: market.dates().to_vec() })
    }

    fn form(&self) -> Result<Form> {
        let extension = self.out.extension().unwrap_or_default().to_ascii_lowercase();
        match extension.to_str() {
            Some("csv") => Ok(Form::Csv),
            Some("itch") => Ok(Form::Itch),
            Some("gz" | "zst") => Err(Error::usage(format_args!(
                "{}: generate a .csv or .itch file, then compress it",
                self.out.display()
            ))),
            _ => Ok(Form::Store),
        }
    }

    fn date_in_name(&self) -> Option<Date> {
        itch::date_in(&self.out.to_string_lossy())
    }

    fn market(&self, form: Form, start: Date) -> Result<Market> {
        let Size { days, symbols, events } = self.size;
        if days == 0 || !(1..=limits::SYMBOLS).contains(&symbols) || events > 1 << 50 {
            return Err(Error::usage(
                "expected at least a day, 1 to 250,000 symbols and at most 2^50 events",
            ));
        }
        let venue = if form == Form::Itch { Venue::Nasdaq } else { Venue::Bucharest };
        let market =
            Market::new(venue, self.shape, self.size, start, self.seed).map_err(Error::usage)?;
        let noon = |date: &Date| venue.zone().scheduled(*date, 12 * HOUR_NS);
        let is_plausible = |date| Timestamp::plausible(noon(date).0.into()).is_ok();
        if market.dates().len() != days || !market.dates().iter().all(is_plausible) {
            return Err(Error::usage("`start` and `days` must keep within 1990 to 2100"));
        }
        Ok(market)
    }

    /// ITCH has no dates, so each of several days is a file with its date in its name.
    fn paths(&self, form: Form, dates: &[Date]) -> Result<Vec<PathBuf>> {
        if form == Form::Itch && self.date_in_name().is_some_and(|named| dates != [named]) {
            let name = self.out.display();
            return Err(Error::usage(format_args!(
                "{name}: the date in the name must be the only trading day"
            )));
        }
        if form != Form::Itch || dates.len() == 1 {
            return Ok(vec![self.out.clone()]);
        }
        let stem = self.out.file_stem().unwrap_or_default().display();
        let dated = |date: &Date| format!("{stem}-{}.itch", date.to_string().replace('-', ""));
        Ok(dates.iter().map(|date| self.out.with_file_name(dated(date))).collect())
    }
}

/// Only an earlier synthetic market is overwritten, and the rulebook beside it tells one.
fn check_is_ours(rules: &Path, paths: &[PathBuf]) -> Result<()> {
    if fs::read(rules).is_ok_and(|text| text.starts_with(Market::RULEBOOK_MARK.as_bytes())) {
        return Ok(());
    }
    let has_content = |path: &&Path| path.metadata().is_ok_and(|it| it.is_file() && it.len() > 0);
    match paths.iter().map(PathBuf::as_path).chain([rules]).find(has_content) {
        Some(path) => Err(Error::usage(format_args!(
            "{} exists, and was not generated: remove it, or choose another name",
            path.display()
        ))),
        None => Ok(()),
    }
}

fn each_event(
    market: &Market,
    run: &Run<'_>,
    mut emit: impl FnMut(&str, &Event<'_>) -> Result<()>,
) -> Result<()> {
    const STEP: u64 = 1 << 16;
    let mut events = 0u64;
    run.counting("generating", market.events(), |count| {
        market.run(|symbol, event| {
            events += 1;
            if events.is_multiple_of(STEP) {
                count(STEP);
                run.control.stop.check()?;
            }
            emit(symbol, event)
        })
    })
}

fn create(path: &Path) -> Result<File> {
    File::create(path).map_err(Error::io(format_args!("cannot write {}", path.display())))
}

pub(super) fn write_csv(market: &Market, path: &Path, run: &Run<'_>) -> Result<()> {
    let style = Style { format: Format::Csv, zone: market.venue().zone(), on_terminal: false };
    let mut table = Table::new(create(path)?, &columns::names(&columns::EVENTS), style);
    each_event(market, run, |symbol, event| Ok(table.row(&columns::event(symbol, event))?))?;
    Ok(table.finish()?)
}

/// `paths` has a file for each of the market's dates.
fn write_itch(market: &Market, paths: &[PathBuf], run: &Run<'_>) -> Result<()> {
    let zone = market.venue().zone();
    let open = |day: usize| -> Result<_> {
        let file = BufWriter::with_capacity(1 << 22, create(&paths[day])?);
        let hours = zone.day(market.dates()[day]);
        Ok((itch::Writer::new(file, hours.start), hours.end))
    };
    let mut day = 0;
    let (mut writer, mut midnight) = open(day)?;
    each_event(market, run, |symbol, event| {
        if event.time >= midnight {
            day += 1;
            let (next, next_midnight) = open(day)?;
            std::mem::replace(&mut writer, next).into_inner().flush()?;
            midnight = next_midnight;
        }
        Ok(writer.write(symbol, event)?)
    })?;
    Ok(writer.into_inner().flush()?)
}

/// `recipe` is all that the market was made from, and stands for the content of a file.
fn write_store(market: &Market, path: &Path, recipe: &str, run: &Run<'_>) -> Result<()> {
    let digest = Digest { size: 0, hash: blake3::hash(recipe.as_bytes()).into() };
    let settings = Settings { zone: Some(market.venue().zone()), ..Settings::default() };
    let mut writer = Writer::open(path, settings)?;
    if writer.recognise(digest).is_some() {
        return Ok(());
    }
    if !writer.catalog().sources.is_empty() {
        return Err(Error::usage(format_args!(
            "{} is a store with other data in it",
            path.display()
        )));
    }
    let mut stage = writer.stage(1);
    // Positions are the lines that the events would have in a .csv file.
    let mut line = 1;
    each_event(market, run, |symbol, event| {
        line += 1;
        let staged = stage.symbol(symbol).and_then(|id| stage.event(id, event, line));
        staged.map_err(|refusal| Error::new(ErrorKind::Store, refusal))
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
    run.counting("writing", market.events(), |count| writer.commit(count))?;
    Ok(())
}
