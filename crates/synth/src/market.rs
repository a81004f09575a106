//! What to make up: the symbols, the dates and the number of events.

use std::fmt;

use fastrand::Rng;
use firmquote_model::{Date, Event, HOUR_NS, MINUTE_NS, Price};

use crate::day::{self, Symbol};
use crate::setting::{Listing, Setting, Shape, Venue};

/// How much to make.
#[derive(Clone, Copy, Debug)]
pub struct Size {
    /// Trading days.
    pub days: usize,
    /// Symbols.
    pub symbols: usize,
    /// Events in all.
    pub events: u64,
}

/// The events would not suffice to open the market and place the maker's quotes.
#[derive(Clone, Copy, Debug)]
pub struct TooSmall(pub u64);

impl fmt::Display for TooSmall {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "too few events for so many days: expected `events = {}` or more", self.0)
    }
}

impl std::error::Error for TooSmall {}

/// A market that can be run to give its events.
#[derive(Clone, Debug)]
pub struct Market {
    setting: Setting,
    pub(crate) listings: Vec<Listing>,
    dates: Vec<Date>,
    events: u64,
    seed: u64,
}

impl Market {
    /// Symbols `SYN0001` and on, over the weekdays from `first`.
    ///
    /// Account `MM1` keeps a quote, and `MM2` owns one order in ten.
    pub fn new(
        venue: Venue,
        shape: Shape,
        size: Size,
        first: Date,
        seed: u64,
    ) -> Result<Self, TooSmall> {
        let least = (size.days as u64).saturating_mul(day::LEAST_EVENTS);
        if size.events < least {
            return Err(TooSmall(least));
        }
        let mut rng = Rng::with_seed(!seed);
        let fine = if shape == Shape::Drifting { 100 } else { 1 };
        let listing = |number: usize| Listing {
            name: format!("SYN{number:04}"),
            weight: if shape == Shape::Skewed && number == 1 {
                size.symbols.max(2) as u64 - 1
            } else {
                1
            },
            tick: Price(Price::ONE / 100 / fine),
            price: rng.i64(2_000..10_000) * fine,
            depth: 24 * fine,
            volatility_bp: if shape == Shape::Drifting { 800 } else { 150 },
            lot: 100,
            min_volume: vec![(Date::MIN, 1_000)],
            max_spread_bp: 100,
        };
        let setting = if shape == Shape::Crowded {
            let accounts = (1..=20).map(|number| format!("P{number:02}")).collect();
            Setting { venue, shape, accounts, account_share_pct: 4 }
        } else {
            Setting { venue, shape, accounts: vec!["MM2".to_owned()], account_share_pct: 10 }
        };
        let listings = (1..=size.symbols).map(listing).collect();
        let weekdays = first.through(Date::MAX).filter(|date| date.weekday() < 5);
        let dates = weekdays.take(size.days).collect();
        Ok(Self { setting, listings, dates, events: size.events, seed })
    }

    /// The four symbols of the published terms on the given dates, quoted by account `MM1`.
    pub fn demo(dates: Vec<Date>) -> Self {
        let listing = |name: &str, weight, tick, price, lot, volume, max_spread_bp| Listing {
            name: name.to_owned(),
            weight,
            tick: Price(tick),
            price,
            depth: max_spread_bp * price / 10_000,
            volatility_bp: 130,
            lot,
            min_volume: vec![(Date::MIN, volume)],
            max_spread_bp,
        };
        let mut listings = vec![
            listing("EL", 3, 10_000_000, 880, 200, 15_000, 150),
            listing("IMP", 1, 1_000_000, 430, 2_000, 100_000, 500),
            listing("SNN", 3, 50_000_000, 900, 100, 7_500, 200),
            listing("SNP", 5, 500_000, 990, 10_000, 1_000_000, 100),
        ];
        if let Ok(date) = Date::new(2022, 7, 21) {
            listings[3].min_volume.push((date, 500_000));
        }
        Self {
            setting: Setting {
                venue: Venue::Bucharest,
                shape: Shape::Even,
                accounts: (1..=5).map(|number| format!("CLIENT{number}")).collect(),
                account_share_pct: 20,
            },
            listings,
            events: 8_000 * dates.len() as u64,
            dates,
            // With this seed SNP is undersized on 2022-07-22, the day that the manual explains.
            seed: 1716,
        }
    }

    /// The market's venue.
    pub fn venue(&self) -> Venue {
        self.setting.venue
    }

    /// The market's trading days.
    pub fn dates(&self) -> &[Date] {
        &self.dates
    }

    /// How many events the market gives.
    pub fn events(&self) -> u64 {
        self.events
    }

    /// Gives each event and its symbol to `emit`, in order of time.
    pub fn run<E>(&self, mut emit: impl FnMut(&str, &Event<'_>) -> Result<(), E>) -> Result<(), E> {
        let mut rng = Rng::with_seed(self.seed);
        let mut ids = 0;
        let days = self.dates.len() as u64;
        let weight: u64 = self.listings.iter().map(|listing| listing.weight).sum();
        let symbol =
            |listing| Symbol::new(&self.setting, listing, self.events / days.max(1) / weight);
        let mut symbols: Vec<_> = self.listings.iter().map(symbol).collect();
        for (number, &date) in (0..).zip(&self.dates) {
            let events = self.events / days + u64::from(number < self.events % days);
            day::run(self.venue(), date, events, &mut symbols, &mut rng, &mut ids, &mut emit)?;
        }
        Ok(())
    }

    /// How each [`Market::rulebook`] begins.
    pub const RULEBOOK_MARK: &'static str = "# Made-up terms for a synthetic market";

    /// A rulebook of made-up terms for a market from [`Market::new`].
    pub fn rulebook(&self) -> String {
        let clock = |ns: i64| format!("{:02}:{:02}", ns / HOUR_NS, ns / MINUTE_NS % 60);
        let (open, close) = self.venue().hours();
        let mut text = format!(
            "{}, generated with seed {}.\n\
             timezone = \"{}\"\n\n[[hours]]\nopen = \"{}\"\nclose = \"{}\"\n",
            Self::RULEBOOK_MARK,
            self.seed,
            self.venue().zone(),
            clock(open),
            clock(close),
        );
        let crowd = self.setting.accounts.iter().filter(|_| self.setting.shape == Shape::Crowded);
        for account in std::iter::once("MM1").chain(crowd.map(String::as_str)) {
            text += &format!(
                "\n[[obligation]]\nparticipant = \"SYNTHETIC-{account}\"\naccounts = [\"{account}\"]\n\
                 symbol = \"*\"\nmin_volume = 1_000\nmax_spread = \"1%\"\nmin_presence = \"90%\"\n"
            );
        }
        text
    }
}
