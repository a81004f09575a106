//! The terms of other venues, drawn in random combinations and crowded at the limits of
//! [`market`](super::market)'s prices.

use fastrand::Rng;

use super::market::{HOUR, MINUTE, Obligation, Row, Rules, SYMBOLS, clock, date, decimal, pick};

/// Prices are in ten-thousandths, and percentages in hundredths of a per cent.
#[derive(Clone, Copy, Debug, Default)]
pub struct Band {
    pub from: i64,
    pub pct: Option<i64>,
    pub abs: Option<i64>,
    pub ticks: Option<i64>,
}

#[derive(Clone, Debug)]
pub enum Spread {
    Pct(i64),
    Abs(i64),
    Bands(Vec<Band>),
    Unlimited,
}

#[derive(Clone, Debug)]
pub struct Window {
    pub from: i64,
    pub until: i64,
    pub spread: Option<Spread>,
    pub max_distance: Option<i64>,
    pub exempt: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Scheme {
    pub summed: bool,
    /// It takes the place of the obligation's own limit.
    pub spread: Option<Spread>,
    pub max_distance: Option<i64>,
    pub from_mid: bool,
    /// `None` is both.
    pub sides: Option<&'static str>,
    pub auctions: bool,
    pub windows: Vec<Window>,
    /// In per cent.
    pub min_days_met: Option<i64>,
}

#[derive(Clone, Debug)]
pub struct Ticks {
    pub symbol: Option<&'static str>,
    pub from: Option<i64>,
    pub until: Option<i64>,
    /// Each band's first price and its tick.
    pub bands: Vec<(i64, i64)>,
}

#[derive(Clone, Debug)]
pub struct Group {
    pub participant: &'static str,
    pub symbols: Vec<&'static str>,
    /// In per cent.
    pub min_presence: Option<i64>,
    pub min_symbols_met: Option<i64>,
}

fn maybe<T>(rng: &mut Rng, one_in: u8, make: impl FnOnce(&mut Rng) -> T) -> Option<T> {
    (rng.u8(..one_in) == 0).then(|| make(rng))
}

fn distance(rng: &mut Rng) -> i64 {
    pick(rng, &[0, 0, 1, 2, 4, 50, 51, 100, 102])
}

fn bands(rng: &mut Rng) -> Spread {
    let edges = pick(rng, &[&[0][..], &[0, 5_000], &[0, 4_999, 5_001], &[0, 4_951, 5_000]]);
    let band = |&from: &i64| {
        let pct = maybe(rng, 2, |rng| pick(rng, &[98, 100, 102, 310]));
        let ticks = maybe(rng, 2, |rng| pick(rng, &[1, 2, 10]));
        let abs = maybe(rng, if pct.or(ticks).is_some() { 3 } else { 1 }, |rng| {
            pick(rng, &[0, 49, 50, 100])
        });
        Band { from, pct, abs, ticks }
    };
    Spread::Bands(edges.iter().map(band).collect())
}

impl Scheme {
    fn random(rng: &mut Rng, has_market: bool) -> Self {
        let distance = |rng: &mut Rng| maybe(rng, 2, distance).filter(|_| has_market);
        let max_distance = distance(rng);
        let sides = pick(rng, &[None, None, None, Some("buy"), Some("sell"), Some("either")]);
        let may_lack_spread = max_distance.is_some() || sides.is_some();
        let spread = match rng.u8(..3) {
            0 if may_lack_spread => Some(Spread::Unlimited),
            1 => Some(bands(rng)),
            _ => None,
        };
        let mut windows = Vec::new();
        let mut from = 9 * HOUR + 30 * MINUTE;
        for _ in 0..pick(rng, &[0, 0, 1, 3]) {
            from += pick(rng, &[0, 30 * MINUTE, 45 * MINUTE + 1]);
            let until = from + pick(rng, &[1, 15 * MINUTE, 40 * MINUTE]);
            let spread = maybe(rng, 2, |rng| match rng.u8(..3) {
                0 => Spread::Pct(pick(rng, &[0, 98, 400])),
                1 => Spread::Abs(pick(rng, &[49, 150])),
                _ => bands(rng),
            });
            let exempt = rng.u8(..4) == 0;
            windows.push(Window { from, until, spread, max_distance: distance(rng), exempt });
            from = until;
        }
        rng.shuffle(&mut windows);
        Self {
            summed: rng.u8(..3) == 0,
            spread,
            max_distance,
            from_mid: rng.bool(),
            sides,
            auctions: rng.u8(..3) == 0,
            windows,
            min_days_met: maybe(rng, 3, |rng| pick(rng, &[0, 50, 51, 100])),
        }
    }

    pub fn needs_market(&self) -> bool {
        self.max_distance.is_some()
            || self.windows.iter().any(|it| it.max_distance.is_some() && !it.exempt)
    }

    /// The last keys of its obligation, and the windows.
    pub fn toml(&self) -> String {
        let mut text = key("summed", self.summed.then_some(true));
        text += &key("max_distance", self.max_distance.map(percent));
        text += &key("distance_from", self.from_mid.then_some("\"mid\""));
        text += &key("sides", self.sides.map(|sides| format!("{sides:?}")));
        text += &key("auctions", self.auctions.then_some(true));
        text += &key("min_days_met", self.min_days_met.map(|it| percent(it * 100)));
        for it in &self.windows {
            let [from, until] = [it.from, it.until].map(clock);
            text += &format!("[[obligation.window]]\nfrom = \"{from}\"\nuntil = \"{until}\"\n");
            text += &it.spread.as_ref().map(Spread::toml).unwrap_or_default();
            text += &key("max_distance", it.max_distance.map(percent));
            text += &key("exempt", it.exempt.then_some(true));
        }
        text
    }
}

fn key(name: &str, value: Option<impl std::fmt::Display>) -> String {
    value.map(|value| format!("{name} = {value}\n")).unwrap_or_default()
}

fn percent(hundredths: i64) -> String {
    format!("\"{}%\"", decimal(hundredths, 2))
}

fn price(ten_thousandths: i64) -> String {
    format!("\"{}\"", decimal(ten_thousandths, 4))
}

impl Spread {
    pub fn toml(&self) -> String {
        let band = |it: &Band| {
            let keys = key("from", Some(price(it.from)))
                + &key("pct", it.pct.map(percent))
                + &key("abs", it.abs.map(price))
                + &key("ticks", it.ticks);
            format!("{{ {} }},", keys.trim().replace('\n', ", "))
        };
        match self {
            Self::Pct(most) => key("max_spread", Some(percent(*most))),
            Self::Abs(most) => key("max_spread_abs", Some(price(*most))),
            Self::Bands(all) => {
                format!("spread_bands = [{}]\n", all.iter().map(band).collect::<String>())
            }
            Self::Unlimited => String::new(),
        }
    }
}

impl Obligation {
    pub fn spread(&self) -> Spread {
        let own = self.max_spread_abs.map_or(Spread::Pct(self.max_spread), Spread::Abs);
        self.scheme.spread.clone().unwrap_or(own)
    }

    /// Whether the first date's events show a market beside its accounts.
    pub fn has_market(&self, rows: &[Row]) -> bool {
        let first_day = rows.iter().take_while(|it| date_of(it) == date_of(&rows[0]));
        let mut adds = first_day.filter(|row| row.event == "add");
        self.accounts == ["*"] || adds.any(|row| !self.accounts.contains(&row.account))
    }
}

fn date_of(row: &Row) -> i64 {
    row.time / super::market::DAY
}

impl Rules {
    /// Gives the obligations other venues' terms, some waivers a side, and adds ticks and groups.
    pub fn vary_schemes(&mut self, rng: &mut Rng, rows: &[Row]) {
        for obligation in &mut self.obligations {
            obligation.scheme = Scheme::random(rng, obligation.has_market(rows));
            if obligation.scheme.summed {
                obligation.min_volume = pick(rng, &[0, 100, 200, 300, 301, 500, 70_100]);
                obligation.min_value = obligation.min_value.map(|it| it * pick(rng, &[1, 3]));
            }
        }
        for waiver in &mut self.waivers {
            waiver.side = pick(rng, &[None, Some("buy"), Some("sell")]);
        }
        let mut table = |symbol, from, until| {
            let bands =
                pick(rng, &[&[(0, 50)][..], &[(0, 49), (5_000, 25)], &[(0, 5), (5_001, 10)]]);
            Ticks { symbol, from, until, bands: bands.to_vec() }
        };
        self.ticks = vec![
            table(None, None, None),
            table(None, Some(2), None),
            table(Some("AAA"), Some(1), Some(3)),
        ];
        let group = |participant| Group {
            participant,
            symbols: SYMBOLS[rng.usize(..2)..].to_vec(),
            min_presence: maybe(rng, 2, |rng| pick(rng, &[0, 25, 50])),
            min_symbols_met: maybe(rng, 2, |rng| pick(rng, &[0, 50, 51, 100])),
        };
        self.groups = ["ONE", "TWO"].map(group).to_vec();
    }

    pub fn ticks_and_groups(&self) -> String {
        let mut text = String::new();
        for it in &self.ticks {
            let band = |&(from, size): &(i64, i64)| {
                format!("{{ from = {}, size = {} }},", price(from), price(size))
            };
            text += &format!(
                "[[ticks]]\nbands = [{}]\n",
                it.bands.iter().map(band).collect::<String>()
            );
            text += &key("symbol", it.symbol.map(|name| format!("{name:?}")));
            text += &(key("from", it.from.map(date)) + &key("until", it.until.map(date)));
        }
        for it in &self.groups {
            let Group { participant, symbols, .. } = it;
            text += &format!(
                "[[group]]\nname = \"G\"\nparticipant = {participant:?}\nsymbols = {symbols:?}\n"
            );
            text += &key("min_presence", it.min_presence.map(|it| percent(it * 100)));
            text += &key("min_symbols_met", it.min_symbols_met.map(|it| percent(it * 100)));
        }
        text
    }
}
