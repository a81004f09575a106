//! A deliberately naive evaluator. It shares no code with the engine: it keeps a list of orders,
//! cuts each day at every time at which anything could change, and judges each slice from scratch.

mod doubts;
pub mod simulation;
mod state;

use std::collections::BTreeSet;
use std::ops::Range;

use self::doubts::{Past, is_crossed};
pub use self::state::{asked, changes};
use self::state::{firm, state};
use super::market::{DAY, HOUR, MINUTE, Obligation, Row, Rules, SYMBOLS, date, decimal};

#[derive(Clone, Debug)]
pub struct Order {
    pub id: String,
    pub account: &'static str,
    pub side: &'static str,
    pub price: i64,
    pub quantity: i64,
    pub display: Option<i64>,
    pub gtc: bool,
    /// The time of its add.
    pub added: i64,
    crossed_a_hole: bool,
    /// The accounts that the conflicts on this order concern.
    conflicts: Vec<&'static str>,
}

#[derive(Clone, Default)]
pub struct Book {
    pub orders: Vec<Order>,
    halted: bool,
    halt_crossed_a_hole: bool,
}

impl Book {
    /// Applies an event, and says whether it named an order that is not live.
    pub fn apply(&mut self, row: &Row) -> bool {
        let found = self
            .orders
            .iter()
            .position(|order| order.id == row.id)
            .map(|at| self.orders.remove(at));
        let order = match (row.event, found) {
            ("add", _) => Order {
                id: row.id.clone(),
                account: row.account,
                side: row.side,
                price: row.price.unwrap(),
                quantity: row.quantity.unwrap(),
                display: row.display,
                gtc: row.gtc,
                added: row.time,
                crossed_a_hole: false,
                conflicts: Vec::new(),
            },
            ("modify", Some(old)) => Order {
                id: if row.new_id.is_empty() { old.id } else { row.new_id.clone() },
                price: row.price.unwrap_or(old.price),
                quantity: row.quantity.unwrap_or(old.quantity),
                display: row.display.or(old.display),
                ..old
            },
            ("fill" | "reduce", Some(old)) => {
                Order { quantity: old.quantity - row.quantity.unwrap(), ..old }
            }
            ("modify" | "fill" | "reduce" | "cancel", None) => return true,
            (event, _) => {
                self.orders.retain(|_| event != "clear");
                self.halted = event == "halt" || self.halted && event != "resume";
                self.halt_crossed_a_hole &= !matches!(event, "halt" | "resume");
                return false;
            }
        };
        if order.quantity > 0 {
            self.orders.retain(|other| other.id != order.id);
            self.orders.push(order);
        }
        false
    }
}

fn is_phase(row: &Row) -> bool {
    matches!(row.event, "open" | "auction" | "close")
}

fn owns(terms: &Obligation, account: &str) -> bool {
    terms.accounts.contains(&"*") || terms.accounts.contains(&account)
}

/// Sums for the columns of quality, of the maker and then of the whole book.
#[derive(Default)]
struct Quality {
    two_sided_ns: [i128; 2],
    spread: [f64; 2],
    sizes: [i128; 2],
    at_best_ns: [i128; 2],
    traded: [i128; 2],
    value: i128,
}

impl Quality {
    fn rest(&mut self, book: &Book, terms: &Obligation, length: i128) {
        let visible =
            Obligation { accounts: terms.accounts.clone(), min_volume: 1, ..Obligation::default() };
        let everyone = Obligation { accounts: vec!["*"], ..visible.clone() };
        let [own, visible, all] = [terms, &visible, &everyone]
            .map(|terms| ["buy", "sell"].map(|side| firm(book, terms, side)));
        for (at, quote) in [own, all].into_iter().enumerate() {
            let [Some((bid, _)), Some((ask, _))] = quote else { continue };
            let basis = if terms.mid_basis { (bid + ask) as f64 / 2.0 } else { bid as f64 };
            self.two_sided_ns[at] += length;
            self.spread[at] += (ask - bid).max(0) as f64 / basis * 100.0 * length as f64;
        }
        for side in 0..2 {
            self.sizes[side] +=
                own[side].zip(own[1 - side]).map_or(0, |((_, volume), _)| volume * length);
            self.at_best_ns[side] +=
                visible[side].zip(all[side]).map_or(0, |(a, b)| i128::from(a.0 == b.0) * length);
        }
    }

    fn trade(&mut self, book: &Book, terms: &Obligation, row: &Row) {
        let Some(order) = book.orders.iter().find(|it| row.event == "fill" && it.id == row.id)
        else {
            return;
        };
        let (quantity, is_own) =
            (i128::from(row.quantity.unwrap()), i128::from(owns(terms, order.account)));
        self.traded = [self.traded[0] + is_own * quantity, self.traded[1] + quantity];
        self.value += is_own * quantity * i128::from(row.price.unwrap_or(order.price));
    }

    fn columns(&self, eligible: i64) -> Columns {
        let ratio = |sum: f64, of: i128| (of > 0).then(|| sum / of as f64);
        let spread = |at: usize| ratio(self.spread[at], self.two_sided_ns[at]);
        let size =
            |side: usize| self.sizes[side].checked_div(self.two_sided_ns[0]).map(|it| it as f64);
        let at_best = |side: usize| ratio(100.0 * self.at_best_ns[side] as f64, eligible.into());
        let (volume, value) = (self.traded[0] as f64, self.value as f64 / 1e4);
        [
            spread(0),
            Some(volume),
            Some(value),
            size(0),
            size(1),
            spread(1),
            at_best(0),
            at_best(1),
            ratio(100.0 * volume, self.traded[1]),
        ]
    }
}

/// The audit's columns from `spread_pct` on.
pub type Columns = [Option<f64>; 9];

pub fn in_force<'a>(
    rows: &[Row],
    rules: &'a Rules,
    participant: &str,
    symbol: &str,
    day: i64,
) -> Option<&'a Obligation> {
    let had_order = |it: &Obligation| {
        rows.iter().any(|row| row.event == "add" && row.symbol == symbol && owns(it, row.account))
    };
    let begun = rules.obligations.iter().filter(|it| {
        it.participant == participant
            && it.from.is_none_or(|from| from <= day)
            && (it.symbol == symbol || it.symbol == "*" && had_order(it))
    });
    begun
        .max_by_key(|it| (it.symbol != "*", it.from))
        .filter(|it| it.until.is_none_or(|until| day <= until))
}

/// One symbol on one day.
struct Day<'a> {
    start: i64,
    /// Its own events and those of `*`.
    rows: Vec<&'a Row>,
    last_event: i64,
    opened_by_timetable: bool,
    open: i64,
    close: i64,
    /// The start and end of the timetable's break.
    pause: Option<(i64, i64)>,
}

struct Measured {
    /// The four parts of eligible time, then the number of gaps and the longest.
    figures: [i64; 6],
    quality: Quality,
    /// The longest stretch of eligible time in which the book was crossed.
    longest_crossing: i64,
    /// The slices in which the symbol was open, with no halt and no break.
    trading: Vec<Range<i64>>,
}

impl Day<'_> {
    fn measure(&self, mut book: Book, rules: &Rules, symbol: &str, terms: &Obligation) -> Measured {
        let Self { open, close, .. } = *self;
        let mut cuts = BTreeSet::from([open, close, self.last_event]);
        cuts.extend(self.rows.iter().map(|row| row.time));
        cuts.extend(changes(rules, terms, symbol, self.start / DAY));
        cuts.extend(self.pause.into_iter().flat_map(<[i64; 2]>::from));
        let mut cuts: Vec<_> = cuts.into_iter().collect();
        let (mut figures, mut gap, mut phase, mut rows) =
            ([0; 6], 0, None, self.rows.iter().peekable());
        let mut quality = Quality::default();
        let mut crossing = 0;
        let mut trading = Vec::new();
        let mut longest_crossing = 0;
        cuts.push(cuts[cuts.len() - 1] + 1);
        for slice in cuts.windows(2) {
            let (now, length) = (slice[0], slice[1] - slice[0]);
            while let Some(row) = rows.next_if(|row| row.time <= now) {
                quality.trade(&book, terms, row);
                book.apply(row);
                phase = if is_phase(row) { Some(row.event) } else { phase };
            }
            let is_counted = |phase| phase == "open" || phase == "auction" && terms.scheme.auctions;
            let is_open = match self.opened_by_timetable {
                true => (open..close).contains(&now) && phase.is_none_or(is_counted),
                false => phase.is_some_and(is_counted) && now < self.last_event,
            };
            let is_paused = self.pause.is_some_and(|(start, end)| (start..end).contains(&now));
            let asked =
                asked(rules, terms, symbol, now).filter(|_| is_open && !is_paused && !book.halted);
            if is_open && !is_paused && !book.halted && phase != Some("auction") {
                trading.push(now..now + length);
            }
            let must_not_cross = asked.is_some() && phase != Some("auction");
            crossing = if must_not_cross && is_crossed(&book) { crossing + length } else { 0 };
            longest_crossing = longest_crossing.max(crossing);
            let state = asked.map(|asked| state(&book, terms, &asked));
            if let Some(state) = state {
                quality.rest(&book, terms, length.into());
                figures[state] += length;
            }
            gap = if state > Some(0) { gap + length } else { 0 };
            figures[4] += i64::from(gap == length);
            figures[5] = figures[5].max(gap);
        }
        Measured { figures, quality, longest_crossing, trading }
    }
}

/// The audit's first fourteen columns. `rows` are in order of time.
pub fn audit(rows: &[Row], rules: &Rules) -> String {
    audit_with_quality(rows, rules).0
}

pub fn audit_with_quality(rows: &[Row], rules: &Rules) -> (String, Vec<Columns>) {
    evaluate(rows, rules, |_, _| {})
}

/// The day of each session that has data, and when trading was on in it.
pub fn trading(rows: &[Row], rules: &Rules) -> Vec<(i64, Vec<Range<i64>>)> {
    let mut all = Vec::new();
    evaluate(rows, rules, |day, trading| all.push((day, trading)));
    all
}

fn evaluate(
    rows: &[Row],
    rules: &Rules,
    mut take_trading: impl FnMut(i64, Vec<Range<i64>>),
) -> (String, Vec<Columns>) {
    let mut qualities = Vec::new();
    let mut out = "date,symbol,participant,verdict,presence_pct,required_pct,eligible_ns,quoted_ns,no_quote_ns,\
                   undersized_ns,wide_ns,gaps,longest_gap_ns,doubts\n".to_owned();
    let participants: BTreeSet<_> = rules.obligations.iter().map(|it| it.participant).collect();
    let mut books = vec![Book::default(); SYMBOLS.len()];
    let pasts = SYMBOLS.map(|symbol| Past::new(rows, symbol));
    for day in rows[0].time / DAY..=rows[rows.len() - 1].time / DAY {
        let today: Vec<_> = rows.iter().filter(|row| row.time / DAY == day).collect();
        let is_half_day = rules.half_day == Some(day);
        let has_hours =
            is_half_day || rules.hours.is_some_and(|(from, until)| (from..=until).contains(&day));
        let trading_day = is_half_day || has_hours && (day + 3) % 7 < 5 && day != rules.holiday;
        let start = day * DAY;
        let open = start + 10 * HOUR;
        let close = start + if is_half_day { 11 * HOUR + 15 * MINUTE } else { 12 * HOUR };
        let pause = (rules.has_break && trading_day && !is_half_day)
            .then_some((open + 40 * MINUTE, open + 55 * MINUTE));
        let previous_day = rows.iter().map(|row| row.time / DAY).rfind(|&other| other < day);
        let first_event = today.first().map_or(0, |row| row.time);
        let last_event = today.last().map_or(0, |row| row.time);
        for ((symbol, book), past) in SYMBOLS.into_iter().zip(&mut books).zip(&pasts) {
            let own: Vec<_> = today
                .iter()
                .copied()
                .filter(|row| row.symbol == symbol || row.symbol == "*")
                .collect();
            let phases: Vec<_> = own.iter().copied().filter(|row| is_phase(row)).collect();
            let last_phase = phases.last().map(|row| row.event);
            let no_data = today.is_empty() && trading_day
                || !today.is_empty() && phases.is_empty() && !has_hours;
            let has_row = no_data || trading_day || !phases.is_empty();
            let opened_by_timetable =
                trading_day && phases.first().is_none_or(|it| it.event != "open" && it.time > open);
            let opening = match opened_by_timetable {
                true => Some(open),
                false => phases.iter().find(|it| it.event == "open").map(|it| it.time),
            };
            let previous_phase = rows.iter().rfind(|row| {
                Some(row.time / DAY) == previous_day
                    && is_phase(row)
                    && [symbol, "*"].contains(&row.symbol)
            });
            let ends_overnight_session = opening.is_none()
                && !phases.is_empty()
                && previous_phase.is_some_and(|it| it.event == "open");
            let incomplete = ends_overnight_session
                || !opened_by_timetable && last_phase == Some("open")
                || last_phase == Some("auction") && !(trading_day && last_event >= close)
                || trading_day
                    && phases
                        .first()
                        .is_some_and(|it| it.event == "open" && it.time > open + 15 * MINUTE);
            let morning = book.clone();
            past.replay(day, book);
            let first_status = own.iter().find(|it| matches!(it.event, "halt" | "resume"));
            let is_halt_settled =
                first_status.is_some_and(|it| opening.is_none_or(|opening| it.time <= opening));
            let carries_halt = morning.halt_crossed_a_hole && !is_halt_settled;
            let unopened = (has_hours && opening.is_none()).then_some((open, close));
            let session =
                Day { start, rows: own, last_event, opened_by_timetable, open, close, pause };

            for terms in participants
                .iter()
                .filter(|_| has_row)
                .filter_map(|name| in_force(rows, rules, name, symbol, day))
            {
                let required = decimal(terms.min_presence, 2);
                let required = required.trim_end_matches('0').trim_end_matches('.');
                out += &format!("{},{symbol},{},", date(day), terms.participant);
                if no_data {
                    out += &format!("no_data,,{required},,,,,,,,\n");
                    qualities.push([None; 9]);
                    continue;
                }
                let Measured { figures, quality, longest_crossing, trading } =
                    session.measure(morning.clone(), rules, symbol, terms);
                take_trading(day, trading);
                let [quoted, none, small, wide, gaps, longest] = figures;
                let eligible = quoted + none + small + wide;
                qualities.push(quality.columns(eligible));
                let verdict = match () {
                    _ if incomplete => "incomplete",
                    _ if eligible == 0 => "exempt",
                    _ if terms.max_gap.is_some_and(|most| longest > most) => "breached",
                    _ if quoted * 10_000 >= terms.min_presence * eligible => "met",
                    _ => "breached",
                };
                let presence = (i128::from(quoted) * 1_000_000).checked_div(eligible.into());
                let presence = presence.map(|it| decimal(it as i64, 4)).unwrap_or_default();
                let stops_early = opened_by_timetable
                    && last_phase.is_none_or(|it| it == "open")
                    && last_event < close - HOUR;
                let is_silent = today.iter().all(|row| row.symbol != symbol);
                // Against the market, everyone's orders bear on the figures.
                let needs_market = terms.scheme.needs_market();
                let everyone = Obligation { accounts: vec!["*"], ..Obligation::default() };
                let bearing = if needs_market { &everyone } else { terms };
                let carries_order =
                    morning.orders.iter().any(|it| it.crossed_a_hole && owns(bearing, it.account));
                let adds =
                    session.rows.iter().filter(|row| row.event == "add").map(|row| row.account);
                let accounts: Vec<_> =
                    adds.chain(morning.orders.iter().map(|it| it.account)).collect();
                let is_alone = terms.accounts != ["*"]
                    && !accounts.is_empty()
                    && accounts.iter().all(|account| owns(terms, account));
                let lacks_auctions = terms.scheme.auctions && phases.is_empty();
                let doubts = [
                    ("symbol_silent", is_silent && !morning.halted),
                    ("feed_starts_late", opened_by_timetable && first_event > open + HOUR),
                    ("feed_stops_early", stops_early),
                    ("carried_over_hole", carries_order || carries_halt),
                    ("unknown_orders", past.has_unknown_orders(day, bearing)),
                    ("unread_messages", lacks_auctions),
                    ("conflicting_events", past.has_conflicts(day, &morning, bearing)),
                    ("trades_while_closed", past.trades_while_closed(&session, unopened)),
                    ("crossed_book", longest_crossing > MINUTE),
                    ("no_market", needs_market && is_alone),
                ];
                let doubts =
                    doubts.iter().filter(|it| it.1).map(|it| it.0).collect::<Vec<_>>().join(";");
                out += &format!(
                    "{verdict},{presence},{required},{eligible},{quoted},{none},{small},{wide},{gaps},{longest},{doubts}\n"
                );
            }
            book.orders.retain(|order| order.gtc);
            let is_hole = no_data || incomplete;
            for order in &mut book.orders {
                order.crossed_a_hole |= is_hole;
            }
            book.halt_crossed_a_hole |= book.halted && is_hole;
        }
    }
    (out, qualities)
}
