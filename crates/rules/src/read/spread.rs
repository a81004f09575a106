//! Spread limits of every kind, and tick tables.

use std::collections::BTreeMap;

use firmquote_model::{Expected, Price};

use super::values::{amount, percent, period, unless_star};
use crate::document::{Table, Value};
use crate::intern::Interner;
use crate::{MaxSpread, SpreadBand, SpreadLimit, TickBand, TickTable};

pub(super) const SPREAD_KEYS: [&str; 3] = ["max_spread", "max_spread_abs", "spread_bands"];
const MOST_TICKS: u64 = 1_000_000;

static SPREAD_BANDS: Interner<SpreadBand> = Interner::new();

/// The spread limit of an obligation or a window.
pub(super) fn spread_limit(table: &Table<'_>) -> Option<SpreadLimit> {
    let relative = table.optional("max_spread", percent).map(MaxSpread::Relative);
    let absolute = table.optional("max_spread_abs", |value| match table.get("max_spread") {
        Some(_) => Err(Expected("either this or max_spread, not both")),
        None => amount(value).map(MaxSpread::Absolute),
    });
    let fixed = relative.or(absolute).map(SpreadLimit::Fixed);
    let bands = table.optional("spread_bands", |_| match fixed {
        Some(_) => Err(Expected("either this or a single spread limit, not both")),
        None => Ok(spread_bands(table)),
    });
    fixed.or(bands.map(SpreadLimit::Bands))
}

fn spread_bands(table: &Table<'_>) -> &'static [SpreadBand] {
    const KEYS: [&str; 4] = ["from", "pct", "abs", "ticks"];
    let band = |(from, band): (Price, Table<'_>)| {
        if !KEYS[1..].iter().any(|key| band.has(key)) {
            band.refuse("a band needs pct, abs or ticks".to_owned());
        }
        let ticks = |value: &Value<'_>| value.whole(MOST_TICKS, "a whole number up to 1000000");
        SpreadBand {
            from,
            pct: band.optional("pct", percent),
            abs: band.optional("abs", amount),
            ticks: band.optional("ticks", ticks),
        }
    };
    SPREAD_BANDS.keep(bands(table, "spread_bands", &KEYS).into_iter().map(band).collect())
}

/// The bands under a key, each after the price at which it begins.
fn bands<'a>(
    table: &Table<'a>,
    key: &'static str,
    keys: &[&'static str],
) -> Vec<(Price, Table<'a>)> {
    const EXPECTED: &str = "a list of bands, such as [{ from = \"0\", ... }]";
    table.optional(key, |value| match value.items() {
        Some(items) if items.is_empty() => Err(Expected("at least one band")),
        _ => Ok(()),
    });
    let mut bands = Vec::<(Price, Table<'a>)>::new();
    for (at, band) in table.tables_or(EXPECTED, key, "a band", keys).into_iter().enumerate() {
        let before = bands.last().map(|&(from, _)| from);
        let from = band.required("from", |value| match amount(value)? {
            from if at == 0 && from != Price(0) => Err(Expected("\"0\" in the first band")),
            from if Some(from) <= before => {
                Err(Expected("a higher price than the band before, since bands ascend"))
            }
            from => Ok(from),
        });
        bands.extend(from.map(|from| (from, band)));
    }
    bands
}

pub(super) fn tick_tables(top: &Table<'_>) -> Vec<TickTable> {
    let size = |value: &Value<'_>| match amount(value)? {
        Price(0) => Err(Expected("a size above zero")),
        size => Ok(size),
    };
    let mut tables = Vec::new();
    let mut lines = BTreeMap::new();
    for table in top.tables("ticks", "[[ticks]]", &["symbol", "from", "until", "bands"]) {
        let symbol = table.optional("symbol", Value::name).and_then(unless_star);
        table.required("bands", |_| Ok(()));
        let bands = bands(&table, "bands", &["from", "size"]).into_iter();
        let bands = bands
            .filter_map(|(from, band)| Some(TickBand { from, size: band.required("size", size)? }))
            .collect();
        let Some(period) = period(&table) else { continue };
        if let Some(line) = lines.insert((symbol.clone(), period.from), table.line) {
            table.refuse(format!("these ticks have the same symbol and from as line {line}"));
        }
        tables.push(TickTable { symbol, period, bands, line: table.line });
    }
    tables
}
