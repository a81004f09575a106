//! A random market of one maker in two symbols, over two days.

use fastrand::Rng;

pub const SYMBOLS: usize = 2;
pub const DATES: [&str; 2] = ["20230301", "20230302"];

/// What the maker or the market does to one symbol. Sides are 0 for the bid and 1 for the ask.
#[derive(Clone, Copy)]
pub enum Move {
    /// Each side's price in cents and its size. `None` leaves a side alone.
    Set([Option<(u32, u32)>; 2]),
    /// The same, but the venue refuses it.
    Refused([Option<(u32, u32)>; 2]),
    Pull(usize),
    /// In every symbol.
    PullAll,
    /// A side and a quantity.
    Fill(usize, u32),
}

pub struct Step {
    pub date: &'static str,
    /// Seconds after midnight, UTC.
    pub second: u32,
    pub symbol: usize,
    pub what: Move,
    /// Each symbol's two sides before the step.
    pub before: [[Option<(u32, u32)>; 2]; SYMBOLS],
}

pub fn market(rng: &mut Rng) -> Vec<Step> {
    let mut steps = Vec::new();
    for date in DATES {
        let mut book = [[None::<(u32, u32)>; 2]; SYMBOLS];
        let mut second = 7 * 3_600 + 50 * 60;
        while second < 16 * 3_600 {
            let symbol = rng.usize(..SYMBOLS);
            let side = rng.usize(..2);
            let terms = |rng: &mut Rng, side: usize| {
                Some((
                    995 + 10 * side as u32 + rng.u32(..5),
                    rng.choice([50, 100, 300, 300]).unwrap(),
                ))
            };
            let both = [terms(rng, 0), terms(rng, 1)];
            let one = [0, 1].map(|it| both[it].filter(|_| it == side));
            let what = match (rng.u8(..12), book[symbol][side]) {
                (0, Some(_)) => Move::Pull(side),
                (1, Some(_)) => Move::PullAll,
                (2..=4, Some((_, size))) => {
                    Move::Fill(side, rng.choice([size, size.min(40)]).unwrap())
                }
                (5, _) => Move::Refused(both),
                (6..=7, _) => Move::Set(one),
                _ => Move::Set(both),
            };
            steps.push(Step { date, second, symbol, what, before: book });
            match what {
                Move::Set(sides) => book[symbol] = [0, 1].map(|it| sides[it].or(book[symbol][it])),
                Move::Refused(_) => {}
                Move::Pull(side) => book[symbol][side] = None,
                Move::PullAll => book = [[None; 2]; SYMBOLS],
                Move::Fill(side, taken) => {
                    let left =
                        |(price, size): (u32, u32)| (size > taken).then(|| (price, size - taken));
                    book[symbol][side] = book[symbol][side].and_then(left);
                }
            }
            // Two like fills in one instant would be a conflict in a table.
            second += u32::from(matches!(what, Move::Fill(..)));
            second += rng.choice([0, 0, 1, 600, 1_500, 2_400]).unwrap();
        }
    }
    steps
}

pub fn cents(price: u32) -> String {
    format!("{}.{:02}", price / 100, price % 100)
}

impl Step {
    pub fn time(&self) -> String {
        format!(
            "{}-{:02}:{:02}:{:02}",
            self.date,
            self.second / 3_600,
            self.second / 60 % 60,
            self.second % 60
        )
    }

    /// The sides that the step takes off the book without a trade, each with its symbol.
    pub fn pulled(&self) -> Vec<(usize, usize)> {
        let all = (0..SYMBOLS).flat_map(|symbol| [(symbol, 0), (symbol, 1)]);
        match self.what {
            Move::Pull(side) => vec![(self.symbol, side)],
            Move::PullAll => {
                all.filter(|&(symbol, side)| self.before[symbol][side].is_some()).collect()
            }
            _ => Vec::new(),
        }
    }
}
