//! Random markets and rulebooks, crowded at the limits: ties, one-nanosecond steps, volumes and
//! spreads at and just past the terms, bad references, and days that are missing or cut.
//!
//! Times are nanoseconds of local time since Thursday 2023-02-09, when Bucharest is at UTC+2.

use fastrand::Rng;

use super::HEADER;
use super::schemes::{Group, Scheme, Ticks};

pub const MINUTE: i64 = 60_000_000_000;
pub const HOUR: i64 = 60 * MINUTE;
pub const DAY: i64 = 24 * HOUR;
pub const SYMBOLS: [&str; 3] = ["AAA", "BBB", "CCC"];

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Row {
    pub time: i64,
    pub symbol: &'static str,
    pub event: &'static str,
    pub id: String,
    pub account: &'static str,
    pub side: &'static str,
    /// In ten-thousandths.
    pub price: Option<i64>,
    pub quantity: Option<i64>,
    pub gtc: bool,
    pub display: Option<i64>,
    pub new_id: String,
}

#[derive(Clone, Debug, Default)]
pub struct Obligation {
    pub participant: &'static str,
    pub accounts: Vec<&'static str>,
    pub symbol: &'static str,
    pub from: Option<i64>,
    pub until: Option<i64>,
    pub min_volume: i64,
    pub total_basis: bool,
    /// In hundredths of a per cent.
    pub max_spread: i64,
    pub min_presence: i64,
    /// In ten-thousandths, like prices.
    pub min_value: Option<i64>,
    pub max_spread_abs: Option<i64>,
    pub mid_basis: bool,
    /// In per cent.
    pub max_size_difference: Option<i64>,
    pub max_gap: Option<i64>,
    pub max_breaches: Option<usize>,
    /// In per cent.
    pub min_monthly_presence: Option<i64>,
    pub scheme: Scheme,
}

#[derive(Clone, Debug)]
pub struct Waiver {
    pub participant: Option<&'static str>,
    pub symbol: Option<&'static str>,
    pub from: i64,
    pub until: i64,
    /// In tenths.
    pub spread_factor: Option<i64>,
    pub side: Option<&'static str>,
}

#[derive(Clone, Debug, Default)]
pub struct Rules {
    /// From which day, and until which, the hours 10:00 to 12:00 hold.
    pub hours: Option<(i64, i64)>,
    pub holiday: i64,
    /// Those hours have a break from 10:40 to 10:55.
    pub has_break: bool,
    /// A day that trades from 10:00 to 11:15, whatever else would hold.
    pub half_day: Option<i64>,
    pub obligations: Vec<Obligation>,
    pub waivers: Vec<Waiver>,
    pub ticks: Vec<Ticks>,
    pub groups: Vec<Group>,
}

/// The date of a day in February, of 2023 or of the year before or after.
pub fn date(day: i64) -> String {
    let since_first = day + 8;
    format!("{}-02-{:02}", 2023 + since_first.div_euclid(365), 1 + since_first.rem_euclid(365))
}

pub fn clock(time: i64) -> String {
    let ns = time % DAY;
    format!(
        "{:02}:{:02}:{:02}.{:09}",
        ns / HOUR,
        ns / MINUTE % 60,
        ns % MINUTE / 1_000_000_000,
        ns % 1_000_000_000
    )
}

pub fn timestamp(time: i64) -> String {
    format!("{}T{}+02:00", date(time / DAY), clock(time))
}

pub fn decimal(value: i64, decimals: u32) -> String {
    let (sign, one) = (if value < 0 { "-" } else { "" }, 10i64.pow(decimals));
    format!("{sign}{}.{:0width$}", value.abs() / one, value.abs() % one, width = decimals as usize)
}

impl Row {
    pub fn cells(&self) -> [String; 11] {
        let number = |value: Option<i64>| value.map(|value| value.to_string()).unwrap_or_default();
        [
            timestamp(self.time),
            self.symbol.into(),
            self.event.into(),
            self.id.clone(),
            self.account.into(),
            self.side.into(),
            self.price.map(|price| decimal(price, 4)).unwrap_or_default(),
            number(self.quantity),
            if self.gtc { "gtc" } else { "" }.into(),
            number(self.display),
            self.new_id.clone(),
        ]
    }
}

pub fn csv(rows: &[Row]) -> String {
    rows.iter().fold(HEADER.to_owned(), |text, row| text + &row.cells().join(",") + "\n")
}

pub fn pick<T: Copy>(rng: &mut Rng, choices: &[T]) -> T {
    choices[rng.usize(..choices.len())]
}

fn sometimes<T: Copy>(rng: &mut Rng, choices: &[T]) -> Option<T> {
    (rng.u8(..4) == 0).then(|| pick(rng, choices))
}

/// Mostly on a five-minute grid around the session, or a nanosecond off it.
fn time(rng: &mut Rng, day: i64) -> i64 {
    let in_day = match rng.u8(..30) {
        0 => pick(rng, &[0, DAY - 1]),
        1..4 => 9 * HOUR + rng.i64(0..4 * HOUR),
        _ => {
            9 * HOUR + 30 * MINUTE + rng.i64(0..=34) * 5 * MINUTE + pick(rng, &[0, 0, 0, 0, -1, 1])
        }
    };
    day * DAY + in_day
}

pub fn order_event(rng: &mut Rng, time: i64, symbol: &'static str, ids: u32) -> Row {
    let id = |rng: &mut Rng| match rng.u32(..ids) {
        n if n % 3 == 0 => format!("X-0{n}"),
        n => n.to_string(),
    };
    let side = pick(rng, &["buy", "sell"]);
    let price = match (rng.u8(..25), side) {
        (0, _) => pick(rng, &[0, -5_000, 1, 1_999_999_900, 5_000, 5_050]),
        (_, "buy") => pick(rng, &[5_000, 5_000, 4_999, 5_001, 4_950]),
        _ => pick(rng, &[5_050, 5_050, 5_051, 5_049, 5_100]),
    };
    let quantity = pick(rng, &[99, 100, 100, 101, 150, 200, 200, 300, 70_000, 5_000_000_000]);
    let display = (rng.u8(..8) == 0).then(|| pick(rng, &[0, 99, 100, 200]));
    let account = pick(rng, &["MM1", "MM1", "MM1", "MM1", "MM2", "MM2", "CLIENT", "RARE", ""]);
    let row = Row {
        time,
        symbol,
        id: id(rng),
        account: if rng.u8(..4) == 0 { account } else { "" },
        ..Row::default()
    };
    let (price, quantity) = (Some(price), Some(quantity));
    match rng.u8(..100) {
        0..50 => Row {
            event: "add",
            account,
            side,
            price,
            quantity,
            display,
            gtc: rng.u8(..3) == 0,
            ..row
        },
        50..65 => Row {
            event: "modify",
            price: price.filter(|_| rng.u8(..4) == 0),
            quantity: pick(rng, &[None, quantity, quantity, Some(0)]),
            display,
            new_id: if rng.u8(..3) == 0 { id(rng) } else { String::new() },
            ..row
        },
        65..85 => Row {
            event: pick(rng, &["fill", "reduce"]),
            price: price.filter(|_| rng.bool()),
            quantity: Some(pick(rng, &[0, 1, 1, 50, 100, 101])),
            ..row
        },
        85..99 => Row { event: "cancel", quantity: quantity.filter(|_| rng.bool()), ..row },
        _ => Row { event: "clear", time, symbol, ..Row::default() },
    }
}

/// A few days' events, in order of time.
pub fn rows(rng: &mut Rng) -> Vec<Row> {
    let mut rows = Vec::new();
    let (days, busy, ids) = (rng.i64(1..=7), pick(rng, &[6, 30, 400]), pick(rng, &[6, 20, 60]));
    for day in 0..days {
        if day > 0 && rng.u8(..7) == 0 {
            continue;
        }
        let mut status =
            |time, symbol, event| rows.push(Row { time, symbol, event, ..Row::default() });
        let at = |hours, minutes| day * DAY + hours * HOUR + minutes * MINUTE;
        if rng.u8(..3) > 0 {
            let opens =
                pick(rng, &[at(10, 0), at(10, 0) + 7, at(9, 40), at(10, 15), at(10, 15) + 1]);
            let usual = [
                (at(9, 30), "auction"),
                (opens, "open"),
                (at(12, 0), "auction"),
                (at(12, 5), "close"),
            ];
            usual
                .into_iter()
                .filter(|_| rng.u8(..6) > 0)
                .for_each(|(time, event)| status(time, "*", event));
        }
        for _ in 0..pick(rng, &[0, 0, 2, 6]) {
            let event =
                pick(rng, &["open", "open", "auction", "close", "halt", "resume", "resume"]);
            let every = !matches!(event, "halt" | "resume") && rng.u8(..3) == 0;
            status(time(rng, day), if every { "*" } else { pick(rng, &SYMBOLS) }, event);
        }
        let (symbols, stops) =
            (rng.usize(1..=3), pick(rng, &[at(24, 0), at(24, 0), at(11, 0), at(10, 55)]));
        for _ in 0..rng.usize(1..=busy) {
            let (time, symbol) = (time(rng, day).min(stops), pick(rng, &SYMBOLS[..symbols]));
            rows.push(order_event(rng, time, symbol, ids));
        }
    }
    rng.shuffle(&mut rows);
    rows.sort_by_key(|row| row.time);
    rows
}

impl Rules {
    pub fn random(rng: &mut Rng) -> Self {
        let mut obligations = Vec::<Obligation>::new();
        for _ in 0..rng.usize(1..=7) {
            let from = (rng.u8(..3) == 0).then(|| rng.i64(0..5));
            let obligation = Obligation {
                participant: pick(rng, &["ONE", "TWO", "THREE"]),
                accounts: pick(
                    rng,
                    &[&["MM1"][..], &["MM1"], &["*"], &["MM1", "MM2"], &["RARE", "MM2"]],
                )
                .to_vec(),
                symbol: pick(rng, &["AAA", "AAA", "BBB", "CCC", "*", "*"]),
                from,
                until: (rng.u8(..6) == 0).then(|| from.unwrap_or(0) + rng.i64(0..4)),
                min_volume: pick(rng, &[100, 100, 100, 200, 0, 70_001]),
                total_basis: rng.u8(..4) == 0,
                max_spread: pick(rng, &[100, 100, 102, 200, 0, 1_000_000_000_000]),
                min_presence: pick(rng, &[0, 2_500, 5_000, 7_500, 9_000, 10_000]),
                min_value: sometimes(rng, &[500_000, 500_001, 505_000, 1]),
                max_spread_abs: sometimes(rng, &[50, 49, 100, 0]),
                mid_basis: rng.u8(..4) == 0,
                max_size_difference: sometimes(rng, &[0, 1, 50, 50, 100]),
                max_gap: sometimes(rng, &[0, 1, 5 * MINUTE, 30 * MINUTE, HOUR]),
                max_breaches: sometimes(rng, &[0, 1, 2]),
                min_monthly_presence: sometimes(rng, &[0, 25, 50]),
                scheme: Scheme::default(),
            };
            let key = |it: &Obligation| (it.participant, it.symbol, it.from);
            if obligations.iter().all(|other| key(other) != key(&obligation)) {
                obligations.push(obligation);
            }
        }
        let waiver = |rng: &mut Rng| {
            let day = rng.i64(0..3);
            let from = time(rng, day);
            Waiver {
                participant: pick(rng, &[None, Some("ONE")]),
                symbol: pick(rng, &[None, Some("AAA")]),
                from,
                until: from + pick(rng, &[1, 10 * MINUTE, 30 * MINUTE, HOUR, DAY]),
                spread_factor: pick(rng, &[None, None, None, Some(10), Some(15), Some(20)]),
                side: None,
            }
        };
        Self {
            hours: pick(rng, &[Some((-1, 9)), Some((-1, 9)), Some((-1, 9)), Some((1, 4)), None]),
            holiday: rng.i64(0..12),
            obligations,
            waivers: (0..rng.usize(..5)).map(|_| waiver(rng)).collect(),
            ..Self::default()
        }
    }

    /// Adds a break, a half day, both or neither.
    pub fn vary_calendar(&mut self, rng: &mut Rng) {
        self.has_break = rng.bool();
        // Two entries may not begin on one day, and the one that begins later holds.
        let earliest = self.hours.map_or(0, |(from, _)| from + 1);
        self.half_day = rng.bool().then(|| rng.i64(earliest..7));
    }

    pub fn toml(&self) -> String {
        let mut text =
            format!("timezone = \"Europe/Bucharest\"\nholidays = [{}]\n", date(self.holiday));
        let optional = |key: &str, value: Option<String>| {
            value.map(|value| format!("{key} = {value}\n")).unwrap_or_default()
        };
        if let Some((from, until)) = self.hours {
            text += &format!(
                "[[hours]]\nfrom = {}\nuntil = {}\nopen = \"10:00\"\nclose = \"12:00\"\n",
                date(from),
                date(until)
            );
            text += &optional("breaks", self.has_break.then(|| r#"[["10:40", "10:55"]]"#.into()));
        }
        if let Some(day) = self.half_day.map(date) {
            text += &format!(
                "[[hours]]\nfrom = {day}\nuntil = {day}\nopen = \"10:00\"\nclose = \"11:15\"\n"
            );
        }
        for it in &self.obligations {
            text += &format!(
                "[[obligation]]\nparticipant = {:?}\naccounts = {:?}\nsymbol = {:?}\n",
                it.participant, it.accounts, it.symbol
            );
            text += &optional("from", it.from.map(date));
            text += &optional("until", it.until.map(date));
            text += &format!(
                "min_volume = {}\nmin_presence = \"{}%\"\n",
                it.min_volume,
                decimal(it.min_presence, 2)
            );
            text += &it.spread().toml();
            let percent = |figure| format!("\"{figure}%\"");
            text += &optional("min_value", it.min_value.map(|value| decimal(value, 4)));
            text += &optional("spread_basis", it.mid_basis.then(|| "\"mid\"".into()));
            text += &optional("max_size_difference", it.max_size_difference.map(percent));
            text += &optional("max_gap", it.max_gap.map(|ns| format!("\"{ns}ns\"")));
            text +=
                &optional("max_breaches_per_month", it.max_breaches.map(|most| most.to_string()));
            text += &optional("min_monthly_presence", it.min_monthly_presence.map(percent));
            text += &optional("volume_basis", it.total_basis.then(|| "\"total\"".into()));
            text += &it.scheme.toml();
        }
        for it in &self.waivers {
            text += &format!(
                "[[waiver]]\nfrom = {}\nuntil = {}\n",
                timestamp(it.from),
                timestamp(it.until)
            );
            text += &optional("participant", it.participant.map(|name| format!("{name:?}")));
            text += &optional("symbol", it.symbol.map(|name| format!("{name:?}")));
            text += &optional("spread_factor", it.spread_factor.map(|tenths| decimal(tenths, 1)));
            text += &optional("side", it.side.map(|side| format!("{side:?}")));
        }
        text + &self.ticks_and_groups()
    }
}
