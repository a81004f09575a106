//! `firmquote generate`.

use std::io::Write;
use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::value_parser;
use firmquote_feeds::itch;
use firmquote_model::limits;
use firmquote_model::text::counted;
use firmquote_synth::Shape;

use super::console::typed;
use super::flags::given;
use super::host::Host;
use crate::{Date, Generate, Generated, Result};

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
    pub(super) fn run(self, host: &Host) -> Result<()> {
        let mut generate = Generate::new(&self.out)
            .size(self.days as usize, self.symbols as usize, self.events)
            .seed(self.seed)
            .control(&host.control());
        generate.shape = self.shape;
        let made = given(generate, self.start, Generate::start).run()?;
        let dates = made.dates();
        Ok(writeln!(
            host.out(),
            "Wrote {} in {} from {} to {}. To audit them:\n  firmquote audit {} --rules {}",
            counted(self.events, "synthetic event"),
            counted(self.symbols.into(), "symbol"),
            dates[0],
            dates[dates.len() - 1],
            inputs(&made),
            typed(made.rules()),
        )?)
    }
}

/// What to type to read the market back.
fn inputs(made: &Generated) -> String {
    let first = &made.paths()[0];
    let date = made.dates()[0];
    let name = typed(first);
    let is_itch = first.extension().is_some_and(|it| it.eq_ignore_ascii_case("itch"));
    if made.paths().len() > 1 {
        name.replace(&format!("-{}.itch", date.to_string().replace('-', "")), "-*.itch")
    } else if is_itch && itch::date_in(&first.to_string_lossy()).is_none() {
        format!("{name} --date {date}")
    } else {
        name.into_owned()
    }
}
