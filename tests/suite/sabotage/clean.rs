//! A random market against which nothing speaks.

use fastrand::Rng;

use crate::formats::mifid::MAKER_ACCOUNT;
use crate::formats::tidy::{SYMBOLS, Step, order_step, take};
use crate::support::market::{DAY, HOUR, MINUTE, Obligation, Row, Rules, pick};

/// Four trading days, from a Thursday to a Tuesday.
pub const DAYS: [i64; 4] = [0, 1, 4, 5];
const EVENTS_A_DAY: usize = 70;
/// So many events are drawn in search of one on a given order.
const DRAWS: usize = 40;
/// Excel keeps no finer time.
const TICK_NS: i64 = 1_000_000;

/// What a market may have besides day orders.
#[derive(Clone, Copy)]
pub struct Features {
    pub phases: bool,
    /// Orders that last overnight, and icebergs.
    pub gtc: bool,
}

/// One maker, bound in each symbol. If the data has no accounts, every order is the maker's.
pub fn rules(has_accounts: bool) -> Rules {
    let obligation = |symbol| Obligation {
        participant: "MAKER",
        accounts: if has_accounts { vec!["MM1", MAKER_ACCOUNT] } else { vec!["*"] },
        symbol,
        min_volume: 100,
        max_spread: 100,
        min_presence: 5_000,
        ..Obligation::default()
    };
    let obligations = SYMBOLS.map(obligation).to_vec();
    Rules { hours: Some((0, 9)), holiday: 9, obligations, ..Rules::default() }
}

pub fn market(rng: &mut Rng, features: Features) -> Vec<Step> {
    let mut steps = Vec::<Step>::new();
    let mut live = Vec::new();
    for day in DAYS {
        let at = |hours, minutes| day * DAY + hours * HOUR + minutes * MINUTE;
        let halted = pick(rng, &SYMBOLS);
        let halt = at(10, 30)..at(10, 41);
        let mut agenda = Vec::new();
        if features.phases {
            agenda.extend([(at(10, 0), "*", "open"), (at(12, 0), "*", "close")]);
            agenda.extend([(halt.start, halted, "halt"), (halt.end, halted, "resume")]);
        }
        for _ in 0..EVENTS_A_DAY {
            let time = rng.i64(at(9, 50)..at(12, 0)) / TICK_NS * TICK_NS;
            let in_one_instant = pick(rng, &[1, 1, 1, 1, 2]);
            agenda.extend(std::iter::repeat_n((time, "", ""), in_one_instant));
        }
        agenda.sort_by_key(|it| it.0);
        for (time, symbol, event) in agenda {
            if !event.is_empty() {
                let row = Row { time, symbol, event, ..Row::default() };
                steps.push(Step { order: row.clone(), row, root: 0, taken: 0 });
                continue;
            }
            // Events of one instant are on one order, so that their order matters.
            let tied = steps.last().filter(|last| last.row.time == time).map(|last| last.root);
            let mut draws = (0..DRAWS).map(|_| {
                let mut live = live.clone();
                (order_step(rng, time, steps.len() + 1, &mut live, features.gtc), live)
            });
            let on_tied_order = draws.find(|(step, _)| tied.is_none_or(|root| root == step.root));
            let Some((step, live_after)) = on_tied_order else { continue };
            let is_halted = features.phases && step.row.symbol == halted && halt.contains(&time);
            let is_repeat = steps.last().is_some_and(|last| last.row == step.row);
            if !is_halted && !is_repeat {
                live = live_after;
                steps.push(step);
            }
        }
        // Some feeds never end an order by themselves.
        for (root, order) in live.extract_if(.., |it| !it.1.gtc).filter(|_| !features.gtc) {
            steps.push(take(at(12, 1), "cancel", root, &order, order.quantity.unwrap()));
        }
    }
    steps
}
