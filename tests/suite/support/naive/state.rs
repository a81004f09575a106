//! Whether a book meets an obligation at one instant, worked out from scratch.

use super::{Book, Order, owns};
use crate::support::market::{DAY, Obligation, Rules, Waiver};
use crate::support::schemes::{Band, Spread};

pub const SIDES: [&str; 2] = ["buy", "sell"];

/// The firm price and the firm volume of a side.
pub fn firm(book: &Book, terms: &Obligation, side: &str) -> Option<(i128, i128)> {
    let cap = |it: &Order| it.display.filter(|_| !terms.total_basis).unwrap_or(i64::MAX);
    let orders: Vec<_> = (book.orders.iter())
        .filter(|it| owns(terms, it.account) && it.price > 0 && it.side == side)
        .map(|it| (i128::from(it.price), i128::from(it.quantity.min(cap(it)))))
        .collect();
    let rank = |price: i128| if side == "buy" { price } else { -price };
    let size = |&(price, volume): &(i128, i128)| {
        if !terms.scheme.summed {
            return (price, volume, price * volume);
        }
        let as_good = orders.iter().filter(|other| rank(other.0) >= rank(price));
        (price, as_good.clone().map(|it| it.1).sum(), as_good.map(|it| it.0 * it.1).sum())
    };
    (orders.iter().map(size))
        .filter(|&(_, volume, value)| {
            volume >= terms.min_volume.into() && value >= terms.min_value.unwrap_or(0).into()
        })
        .map(|(price, volume, _)| (price, volume))
        .max_by_key(|&(price, volume)| (rank(price), volume))
}

/// What is asked at one instant.
pub struct Asked {
    owed: Vec<&'static str>,
    /// In tenths.
    factor: i128,
    spread: Spread,
    max_distance: Option<i64>,
    /// Each band's first price and its tick.
    ticks: Vec<(i64, i64)>,
}

pub fn waivers<'a>(rules: &'a Rules, terms: &Obligation, symbol: &str) -> Vec<&'a Waiver> {
    let applies = |it: &&Waiver| {
        it.participant.is_none_or(|name| name == terms.participant)
            && it.symbol.is_none_or(|name| name == symbol)
    };
    rules.waivers.iter().filter(applies).collect()
}

/// The times at which what is asked may change on a day.
pub fn changes(rules: &Rules, terms: &Obligation, symbol: &str, day: i64) -> Vec<i64> {
    let windows = terms.scheme.windows.iter().flat_map(|it| [it.from, it.until]);
    let waivers = waivers(rules, terms, symbol).into_iter().flat_map(|it| [it.from, it.until]);
    waivers.chain(windows.map(|clock| day * DAY + clock)).collect()
}

/// `None` if waivers or a window leave nothing owed.
pub fn asked(rules: &Rules, terms: &Obligation, symbol: &str, now: i64) -> Option<Asked> {
    let scheme = &terms.scheme;
    let mut covering = waivers(rules, terms, symbol);
    covering.retain(|it| (it.from..it.until).contains(&now));
    let is_owed = |side: &&str| {
        let lifts =
            |it: &&Waiver| it.spread_factor.is_none() && it.side.is_none_or(|it| it == *side);
        scheme.sides.is_none_or(|it| it == "either" || it == *side) && !covering.iter().any(lifts)
    };
    let owed: Vec<_> = SIDES.into_iter().filter(is_owed).collect();
    let window =
        scheme.windows.iter().find(|it| (it.from..it.until).contains(&now.rem_euclid(DAY)));
    let day = now / DAY;
    let tables = rules.ticks.iter().filter(|it| {
        it.symbol.is_none_or(|name| name == symbol)
            && it.from.is_none_or(|from| from <= day)
            && it.until.is_none_or(|until| day <= until)
    });
    let ticks = tables.max_by_key(|it| (it.symbol.is_some(), it.from));
    (!owed.is_empty() && window.is_none_or(|it| !it.exempt)).then(|| Asked {
        owed,
        factor: covering.iter().filter_map(|it| it.spread_factor).max().unwrap_or(10).into(),
        spread: window.and_then(|it| it.spread.clone()).unwrap_or(terms.spread()),
        max_distance: window.and_then(|it| it.max_distance).or(scheme.max_distance),
        ticks: ticks.map(|it| it.bands.clone()).unwrap_or_default(),
    })
}

/// 0 for quoting, then 1 to 3 for no quote, undersized and wide.
pub fn state(book: &Book, terms: &Obligation, asked: &Asked) -> usize {
    let states: Vec<_> =
        asked.owed.iter().map(|side| side_state(book, terms, asked, side)).collect();
    if terms.scheme.sides == Some("either") || states.len() == 1 {
        return if states.contains(&0) { 0 } else { states.into_iter().max().unwrap() };
    }
    let [Some((bid, bought)), Some((ask, sold))] = SIDES.map(|side| firm(book, terms, side)) else {
        return if states.contains(&1) { 1 } else { 2 };
    };
    let differ = |most| (bought - sold).abs() * 100 > i128::from(most) * bought.max(sold);
    if terms.max_size_difference.is_some_and(differ) {
        2
    } else if states.contains(&3) || !is_tight(bid, ask, terms, asked) {
        3
    } else {
        0
    }
}

fn side_state(book: &Book, terms: &Obligation, asked: &Asked, side: &str) -> usize {
    if !book.orders.iter().any(|it| owns(terms, it.account) && it.price > 0 && it.side == side) {
        return 1;
    }
    let Some((price, _)) = firm(book, terms, side) else { return 2 };
    let Some(most) = asked.max_distance else { return 0 };
    let shown = |side: &'static str| {
        let orders = book.orders.iter().filter(move |it| it.side == side && it.price > 0);
        orders.filter(|it| it.display != Some(0)).map(|it| i128::from(it.price))
    };
    let (bid, ask) = (shown("buy").max(), shown("sell").min());
    let twice_reference = match side {
        _ if terms.scheme.from_mid => bid.zip(ask).map(|(bid, ask)| bid + ask),
        "buy" => bid.map(|bid| 2 * bid),
        _ => ask.map(|ask| 2 * ask),
    };
    let is_far = |twice: i128| {
        let behind = if side == "buy" { twice - 2 * price } else { 2 * price - twice };
        behind * 100_000 > i128::from(most) * twice * asked.factor
    };
    if twice_reference.is_some_and(is_far) { 3 } else { 0 }
}

fn is_tight(bid: i128, ask: i128, terms: &Obligation, asked: &Asked) -> bool {
    let band = match &asked.spread {
        Spread::Unlimited => return true,
        Spread::Pct(most) => Band { pct: Some(*most), ..Band::default() },
        Spread::Abs(most) => Band { abs: Some(*most), ..Band::default() },
        Spread::Bands(bands) => *bands.iter().rfind(|it| i128::from(it.from) <= bid).unwrap(),
    };
    let tick = || asked.ticks.iter().rfind(|it| i128::from(it.0) <= bid).unwrap().1;
    let twice_basis = if terms.mid_basis { bid + ask } else { 2 * bid };
    // Each limit in twenty-thousandths of the unit of prices.
    let limits = [
        band.pct.map(|most| i128::from(most) * twice_basis),
        band.abs.map(|most| i128::from(most) * 20_000),
        band.ticks.map(|most| i128::from(most * tick()) * 20_000),
    ];
    (ask - bid) * 200_000 <= limits.into_iter().flatten().max().unwrap() * asked.factor
}
