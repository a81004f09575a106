//! What a simulation is asked to try, and reading that from text.

use firmquote_model::text::{grouped, quoted};
use firmquote_model::{Expected, Quantity};
use firmquote_rules::Percent;
use firmquote_rules::internal::{axis_values, parse_duration, parse_volume};
use rust_decimal::Decimal;
use serde::{Deserialize, Serialize};

use crate::parameters::{Delay, Parameters, Size, Spread};

/// The most combinations of parameters and terms.
pub(crate) const MOST_COMBINATIONS: usize = 100_000;

/// The options of a simulation, as they are typed. One that is `None` has its default.
///
/// Each of the first ten is a comma list of values, or of `start:stop:step` with both ends included.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Request {
    /// Quantities, or multiples of the minimum volume such as `2x`. The default is `1x`.
    pub size: Option<String>,
    /// Percentages, or multiples of the maximum spread. The default is `1x`.
    pub spread: Option<String>,
    /// Percentages. The default is `0%`.
    pub requote: Option<String>,
    /// Durations. The default is `1ms`.
    pub latency: Option<String>,
    /// Durations. The default is `0s`.
    pub refill: Option<String>,
    /// Quantities. By default there is no limit.
    pub max_position: Option<String>,
    /// Percentages. The default is `0%`.
    pub skew: Option<String>,
    /// Minimum volumes, in place of the one in force.
    pub min_volume: Option<String>,
    /// Maximum spreads, in place of the one in force.
    pub max_spread: Option<String>,
    /// Minimum presences, in place of the one in force.
    pub min_presence: Option<String>,
    /// The share of traded value that is paid, below zero for a rebate. The default is `0%`.
    pub fee: Option<String>,
    /// The widest market that gives a reference. The default is `20%`.
    pub widest_market: Option<String>,
    /// The tick size at every price, in place of the rulebook's.
    pub tick: Option<String>,
    /// The share of sessions that the best combination must meet. The default is `100%`.
    pub pass_rate: Option<String>,
    /// The first date that has no say in which combination is best.
    pub holdout: Option<String>,
}

/// Reads an option that has one value.
pub(crate) fn single<T>(
    name: &str,
    text: &str,
    read: impl FnOnce(&str) -> Result<T, Expected>,
) -> Result<T, String> {
    read(text.trim()).map_err(|expected| format!("`{name}` is {}: {expected}", quoted(text)))
}

pub(crate) fn too_many(count: Option<usize>) -> String {
    let count = count.map_or("too many".to_owned(), |count| grouped(count as u64));
    let most = grouped(MOST_COMBINATIONS as u64);
    format!("the simulation has {count} combinations: expected at most {most}")
}

fn percent(text: &str) -> Result<Decimal, Expected> {
    Ok(text.parse::<Percent>()?.value())
}

fn duration(text: &str) -> Result<Decimal, Expected> {
    parse_duration(text).map(Decimal::from)
}

fn multiple(text: &str) -> Result<Decimal, Expected> {
    let number = text.strip_suffix('x').and_then(|number| Decimal::from_str_exact(number).ok());
    let fits = |it: &Decimal| (Decimal::ZERO..=1_000_000.into()).contains(it) && it.scale() <= 6;
    number.filter(fits).ok_or(Expected("a multiple from 0x to 1000000x, such as 1.5x"))
}

fn list<T>(
    name: &str,
    text: &str,
    read: fn(&str) -> Result<Decimal, Expected>,
    make: impl Fn(Decimal) -> Result<T, Expected>,
) -> Result<Vec<T>, String> {
    let made = axis_values(name, text, read)?.into_iter().map(|value| make(value.normalize()));
    single(name, text, |_| made.collect())
}

/// Reads a list in which some items may be multiples. Those come last.
fn with_multiples<T>(
    name: &str,
    text: &str,
    plain: impl FnOnce(&str) -> Result<Vec<T>, String>,
    make: impl Fn(Decimal) -> Result<T, Expected>,
) -> Result<Vec<T>, String> {
    let (multiples, others): (Vec<_>, Vec<_>) = text.split(',').partition(|it| it.contains('x'));
    let mut values = if others.is_empty() { Vec::new() } else { plain(&others.join(","))? };
    if !multiples.is_empty() {
        values.extend(list(name, &multiples.join(","), multiple, make)?);
    }
    Ok(values)
}

fn sizes(text: &str) -> Result<Vec<Size>, String> {
    let above_zero =
        |size: Decimal| if size.is_zero() { Err(Expected("a size above zero")) } else { Ok(size) };
    let shares = |size| Ok(Size::Shares(above_zero(size)?.mantissa() as Quantity));
    let plain = |text: &str| list("size", text, parse_volume, shares);
    with_multiples("size", text, plain, |times| above_zero(times).map(Size::Multiple))
}

fn spreads(text: &str) -> Result<Vec<Spread>, String> {
    let plain =
        |text: &str| list("spread", text, percent, |it| Percent::new(it).map(Spread::Percent));
    with_multiples("spread", text, plain, |times| Ok(Spread::Multiple(times)))
}

impl Request {
    /// Every quoter: by size, then spread, requote, latency, refill, position and skew.
    pub(crate) fn quoters(&self) -> Result<Vec<Parameters>, String> {
        let percents = |name, text: &Option<String>| {
            list(name, text.as_deref().unwrap_or("0%"), percent, Percent::new)
        };
        let delays = |name, text| list(name, text, duration, |ns| Ok(Delay(ns.mantissa() as i64)));
        let sizes = sizes(self.size.as_deref().unwrap_or("1x"))?;
        let spreads = spreads(self.spread.as_deref().unwrap_or("1x"))?;
        let requotes = percents("requote", &self.requote)?;
        let latencies = delays("latency", self.latency.as_deref().unwrap_or("1ms"))?;
        let refills = delays("refill", self.refill.as_deref().unwrap_or("0s"))?;
        let positions = match &self.max_position {
            Some(text) => {
                list("max_position", text, parse_volume, |it| Ok(Some(it.mantissa() as Quantity)))?
            }
            None => vec![None],
        };
        let skews = percents("skew", &self.skew)?;

        let lengths = [
            sizes.len(),
            spreads.len(),
            requotes.len(),
            latencies.len(),
            refills.len(),
            positions.len(),
            skews.len(),
        ];
        let count = lengths.into_iter().try_fold(1, usize::checked_mul);
        let count = count.filter(|&it| it <= MOST_COMBINATIONS).ok_or_else(|| too_many(count))?;
        let quoter = |number: usize| {
            let at = |axis: usize| {
                number / lengths[axis + 1..].iter().product::<usize>() % lengths[axis]
            };
            Parameters {
                size: sizes[at(0)],
                spread: spreads[at(1)],
                requote: requotes[at(2)],
                latency: latencies[at(3)],
                refill: refills[at(4)],
                max_position: positions[at(5)],
                skew: skews[at(6)],
            }
        };
        Ok((0..count).map(quoter).collect())
    }

    /// The fee, in per cent.
    pub(crate) fn fee(&self) -> Result<Decimal, String> {
        single("fee", self.fee.as_deref().unwrap_or("0%"), |text| {
            let rebate = text.strip_prefix('-');
            let share = rebate.unwrap_or(text).parse::<Percent>()?.as_share();
            let share = share.map_err(|_| Expected("a share from -100% to 100%"))?.value();
            Ok(if rebate.is_some() { -share } else { share })
        })
    }
}
