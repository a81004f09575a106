//! A random market with no anomalies, in which each event knows its order's whole state.

use fastrand::Rng;

use crate::support::market::{DAY, HOUR, MINUTE, Row, pick};

pub const SYMBOLS: [&str; 2] = ["AAA", "BBB"];
/// The market's time zero, in nanoseconds since 1970.
const EPOCH_NS: i64 = 1_675_893_600_000_000_000;

#[derive(Clone, Debug)]
pub struct Step {
    pub row: Row,
    /// The order as the event leaves it. Its `id` is the latest.
    pub order: Row,
    /// The order's first id, for formats that never renumber.
    pub root: usize,
    /// What the event took off the order.
    pub taken: i64,
}

pub fn unix_ns(time: i64) -> i64 {
    EPOCH_NS + time
}

/// Two days. Only a `rich` market has auctions, icebergs and overnight orders.
pub fn market(rng: &mut Rng, rich: bool, tick_ns: i64) -> Vec<Step> {
    let (mut steps, mut live) = (Vec::new(), Vec::<(usize, Row)>::new());
    for day in 0..2 {
        let at = |hours, minutes| day * DAY + hours * HOUR + minutes * MINUTE;
        let halted = pick(rng, &SYMBOLS);
        let mut statuses = vec![
            (at(10, 0), "*", "open"),
            (at(10, 30), halted, "halt"),
            (at(10, 41), halted, "resume"),
            (at(12, 0), "*", "close"),
        ];
        if rich {
            statuses.extend([(at(11, 0), "*", "auction"), (at(11, 7), "*", "open")]);
        }
        let orders = (0..160).map(|_| rng.i64(at(9, 50)..at(12, 0)) / tick_ns * tick_ns);
        let times: Vec<_> = orders.collect();
        statuses.extend(times.iter().chain(&times[..30]).map(|&time| (time, "", "")));
        statuses.sort_by_key(|it| it.0);
        for (time, symbol, event) in statuses {
            let row = Row { time, symbol, event, ..Row::default() };
            let next_id = steps.len() + 1;
            steps.push(match event {
                "" => order_step(rng, time, next_id, &mut live, rich),
                _ => Step { order: row.clone(), row, root: 0, taken: 0 },
            });
        }
        // Some feeds never end an order by themselves.
        for (root, order) in live.extract_if(.., |it| !it.1.gtc).filter(|_| !rich) {
            steps.push(take(at(12, 1), "cancel", root, &order, order.quantity.unwrap()));
        }
    }
    steps
}

pub fn take(time: i64, event: &'static str, root: usize, order: &Row, taken: i64) -> Step {
    let (symbol, id, price) = (order.symbol, order.id.clone(), order.price);
    let row = Row { time, symbol, event, id, price, quantity: Some(taken), ..Row::default() };
    let order = Row { quantity: order.quantity.map(|left| left - taken), ..order.clone() };
    Step { row, order, root, taken }
}

pub fn order_step(
    rng: &mut Rng,
    time: i64,
    id: usize,
    live: &mut Vec<(usize, Row)>,
    rich: bool,
) -> Step {
    let price = |rng: &mut Rng, side| match side {
        "buy" => Some(pick(rng, &[5_000, 5_000, 4_999, 4_950])),
        _ => Some(pick(rng, &[5_050, 5_050, 5_051, 5_100])),
    };
    let quantity = Some(pick(rng, &[99, 100, 101, 200, 300]));
    if rng.usize(..36) >= live.len() {
        let side = pick(rng, &["buy", "sell"]);
        let row = Row {
            time,
            symbol: pick(rng, &SYMBOLS),
            event: "add",
            id: id.to_string(),
            account: pick(rng, &["MM1", "MM1", "MM1", "CLI"]),
            side,
            price: price(rng, side),
            quantity,
            gtc: rich && rng.bool(),
            display: (rich && rng.u8(..5) == 0).then(|| pick(rng, &[50, 98])),
            new_id: String::new(),
        };
        live.push((id, row.clone()));
        return Step { order: row.clone(), row, root: id, taken: 0 };
    }
    let (root, old) = live.swap_remove(rng.usize(..live.len()));
    let left = old.quantity.unwrap();
    let step = match pick(rng, &["modify", "fill", "reduce", "cancel", "cancel"]) {
        "modify" => {
            let order =
                Row { id: id.to_string(), price: price(rng, old.side), quantity, ..old.clone() };
            let row = Row {
                time,
                event: "modify",
                id: old.id,
                new_id: order.id.clone(),
                ..order.clone()
            };
            Step { row, order, root, taken: left }
        }
        "fill" => take(time, "fill", root, &old, pick(rng, &[1, left]).min(left)),
        "reduce" if left > 1 => take(time, "reduce", root, &old, 1),
        _ => take(time, "cancel", root, &old, left),
    };
    live.extend((step.order.quantity > Some(0)).then(|| (root, step.order.clone())));
    step
}

/// The steps with each event for `*` given once for each symbol.
pub fn by_symbol(steps: &[Step]) -> impl Iterator<Item = Step> {
    steps.iter().flat_map(|step| {
        let own = SYMBOLS.into_iter().filter(|&it| step.row.symbol == it || step.row.symbol == "*");
        own.map(|symbol| Step { row: Row { symbol, ..step.row.clone() }, ..step.clone() })
    })
}
