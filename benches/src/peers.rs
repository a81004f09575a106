//! The order books that firmquote is set against. They only keep a book, and audit nothing.

use std::collections::{BTreeMap, HashMap};
use std::hint::black_box;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use hftbacktest::depth::{L3MarketDepth, MarketDepth, ROIVectorMarketDepth};
use hftbacktest::types::Side;

use crate::firmquote::Firmquote;
use crate::flow::{Action, Session, Step};

/// Prices are in ten-thousandths, as in ITCH.
pub trait Book {
    fn new(session: &Session) -> Self;
    fn apply(&mut self, step: &Step);
    /// The best bid and ask, in any unit.
    fn touch(&self) -> (i64, i64);
    /// The best bid and ask, where there is one.
    fn best_prices(&self) -> [Option<u32>; 2];
}

/// The tick, and the lowest and highest price but for stub quotes. The peer is told them beforehand.
pub fn price_range(session: &Session) -> (f64, f64, f64) {
    let prices = session.steps.iter().filter_map(|step| match step.action {
        Action::Add { price, .. } | Action::Replace { price, .. } => Some(price),
        _ => None,
    });
    let prices = prices.filter(|price| (10_000..10_000_000).contains(price));
    let tick = if prices.clone().all(|price| price % 100 == 0) { 0.01 } else { 0.0001 };
    let [low, high] =
        [prices.clone().min(), prices.max()].map(|price| f64::from(price.unwrap_or(0)) / 1e4);
    (tick, low, high)
}

pub struct Hftbacktest(ROIVectorMarketDepth);

impl Hftbacktest {
    fn add(&mut self, id: u64, is_buy: bool, price: u32, shares: u32, time: u64) {
        let add = if is_buy { L3MarketDepth::add_buy_order } else { L3MarketDepth::add_sell_order };
        add(&mut self.0, id, f64::from(price) / 1e4, shares.into(), time as i64).expect("a new id");
    }
}

impl Book for Hftbacktest {
    fn new(session: &Session) -> Self {
        let (tick, low, high) = price_range(session);
        Self(ROIVectorMarketDepth::new(tick, 1.0, low, high))
    }

    #[inline]
    fn apply(&mut self, &Step { time, id, action }: &Step) {
        let changed = match action {
            Action::Add { is_buy, price, shares } => {
                return self.add(id, is_buy, price, shares, time);
            }
            Action::Take { shares, .. } => {
                let order = &self.0.orders()[&id];
                let (price, left) =
                    (order.price_tick as f64 * self.0.tick_size(), order.qty - f64::from(shares));
                if left > 0.0 {
                    self.0.modify_order(id, price, left, time as i64)
                } else {
                    self.0.delete_order(id, time as i64)
                }
            }
            Action::Delete | Action::Replace { .. } => self.0.delete_order(id, time as i64),
        };
        let (side, ..) = changed.expect("a live order");
        if let Action::Replace { new_id, price, shares } = action {
            self.add(new_id, side == Side::Buy, price, shares, time);
        }
    }

    #[inline]
    fn touch(&self) -> (i64, i64) {
        (self.0.best_bid_tick(), self.0.best_ask_tick())
    }

    fn best_prices(&self) -> [Option<u32>; 2] {
        [self.0.best_bid(), self.0.best_ask()]
            .map(|price| price.is_finite().then(|| (price * 1e4).round() as u32))
    }
}

/// What most people write first.
#[derive(Default)]
pub struct Plain {
    orders: HashMap<u64, (bool, u32, u32)>,
    /// Asks, then bids.
    levels: [BTreeMap<u32, u64>; 2],
}

impl Plain {
    fn add(&mut self, id: u64, is_buy: bool, price: u32, shares: u32) {
        self.orders.insert(id, (is_buy, price, shares));
        *self.levels[usize::from(is_buy)].entry(price).or_default() += u64::from(shares);
    }

    fn remove(&mut self, id: u64) -> (bool, u32, u32) {
        let (is_buy, price, shares) = self.orders.remove(&id).expect("a live order");
        let levels = &mut self.levels[usize::from(is_buy)];
        let level = levels.get_mut(&price).expect("its level");
        *level -= u64::from(shares);
        if *level == 0 {
            levels.remove(&price);
        }
        (is_buy, price, shares)
    }
}

impl Book for Plain {
    fn new(_: &Session) -> Self {
        Self::default()
    }

    #[inline]
    fn apply(&mut self, &Step { id, action, .. }: &Step) {
        if let Action::Add { is_buy, price, shares } = action {
            return self.add(id, is_buy, price, shares);
        }
        let (is_buy, old_price, left) = self.remove(id);
        match action {
            Action::Take { shares, .. } if shares < left => {
                self.add(id, is_buy, old_price, left - shares)
            }
            Action::Replace { new_id, price, shares } => self.add(new_id, is_buy, price, shares),
            _ => {}
        }
    }

    #[inline]
    fn touch(&self) -> (i64, i64) {
        let [bid, ask] = self.best_prices().map(|price| price.unwrap_or(0).into());
        (bid, ask)
    }

    fn best_prices(&self) -> [Option<u32>; 2] {
        [self.levels[1].last_key_value(), self.levels[0].first_key_value()]
            .map(|best| best.map(|it| *it.0))
    }
}

/// The time to keep each session's book and read its best prices after each event. Making and
/// dropping the books is not counted.
pub fn time<B: Book>(sessions: &[Session]) -> Result<Duration> {
    let mut total = Duration::ZERO;
    for session in sessions {
        let mut book = B::new(session);
        let start = Instant::now();
        for step in &session.steps {
            book.apply(step);
            black_box(book.touch());
        }
        total += start.elapsed();
    }
    Ok(total)
}

/// Checks a peer's best prices against `firmquote book` at 25 times in each of 50 sessions.
/// Returns how many prices were compared.
pub fn check<B: Book>(sessions: &[Session], firmquote: &Firmquote, store: &str) -> Result<usize> {
    let mut compared = 0;
    for session in sessions.iter().step_by(sessions.len().div_ceil(50)) {
        let (mut book, mut theirs, mut times) = (B::new(session), Vec::new(), String::new());
        let instants: Vec<_> = session.steps.chunk_by(|a, b| a.time == b.time).collect();
        for stretch in instants.chunks(instants.len().div_ceil(25).max(1)) {
            stretch.iter().copied().flatten().for_each(|step| book.apply(step));
            theirs.extend(book.best_prices().into_iter().flatten());
            let (ns, date) = (stretch[stretch.len() - 1][0].time, &session.date);
            let (seconds, day) =
                (ns / 1_000_000_000, format!("{}-{}-{}", &date[..4], &date[4..6], &date[6..]));
            times += &format!(
                " --at {day}T{:02}:{:02}:{:02}.{:09}",
                seconds / 3600,
                seconds / 60 % 60,
                seconds % 60,
                ns % 1_000_000_000
            );
        }
        let ours = firmquote.output(&format!(
            "book {store} --symbol {} --depth 1 --format csv {times}",
            session.symbol
        ))?;
        let price =
            |row: &str| Some((row.split(',').nth(3)?.parse::<f64>().ok()? * 1e4).round() as u32);
        let ours: Vec<_> = ours.lines().filter_map(price).collect();
        ensure!(
            ours == theirs,
            "best prices differ in {} on {}: {ours:?} and {theirs:?}",
            session.symbol,
            session.date
        );
        compared += ours.len();
    }
    ensure!(compared > 0, "no price was compared");
    Ok(compared)
}
