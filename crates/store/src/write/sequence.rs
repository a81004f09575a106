//! How the times in a file follow each other, and what that puts in doubt.

use std::collections::BTreeMap;
use std::hash::BuildHasher;

use compact_str::CompactString;
use firmquote_model::internal::{Loss, LossKind};
use firmquote_model::{DAY_NS, Date, Event, HOUR_NS, Kind, SymbolId, Timestamp, Zone};
use foldhash::HashMap;

/// A row that lies further than this from both its neighbours is more than late.
const FAR_NS: i64 = 12 * HOUR_NS;
/// A file's first or last row that is in order, but so far from the others, has the wrong year.
pub(super) const ANOTHER_YEAR_NS: i64 = 300 * DAY_NS;
/// No more suspect rows of a kind are kept. A file with so many is simply not sorted by time.
const MOST_SUSPECTS: usize = 10_000;

/// A row whose place among the others cannot be known.
pub struct Suspect {
    row: Row,
    /// The times that it may concern besides its own: those of its neighbours.
    neighbours: Option<[Timestamp; 2]>,
    detail: &'static str,
}

impl Suspect {
    /// The row's symbol.
    pub fn symbol(&self) -> SymbolId {
        self.row.symbol
    }

    /// What it puts in doubt, given the name of its symbol.
    pub fn losses<'a>(&'a self, symbol: &'a str) -> impl Iterator<Item = Loss<'a>> {
        let Self { row, neighbours, detail } = self;
        let loss = Loss {
            symbol: Some(symbol),
            account: Some(row.account.as_str()).filter(|account| !account.is_empty()),
            ..Loss::new(LossKind::Conflict, row.position, Some(row.time), detail)
        };
        let between = |[before, after]: [Timestamp; 2]| Loss {
            from: Some(before),
            until: Some(after),
            ..loss
        };
        [loss].into_iter().chain(neighbours.map(between))
    }
}

/// What is remembered of a row.
#[derive(Clone)]
pub(super) struct Row {
    pub(super) time: Timestamp,
    pub(super) position: u64,
    pub(super) symbol: SymbolId,
    /// Empty unless the row is about an order, and gives its account.
    pub(super) account: CompactString,
}

impl Row {
    fn new(symbol: SymbolId, event: &Event<'_>, position: u64) -> Self {
        let account = if event.kind.names_an_order() { event.account } else { "" };
        Self { time: event.time, position, symbol, account: account.into() }
    }
}

/// The times of a file's rows so far.
#[derive(Default)]
pub(super) struct Sequence {
    pub(super) events: u64,
    pub(super) previous: Timestamp,
    pub(super) first: Timestamp,
    pub(super) last: Timestamp,
    rises: u64,
    falls: u64,
    /// The furthest that a row lay behind the latest before it.
    pub(super) longest_lag_ns: i64,
    strays: Strays,
    ties: Ties,
}

impl Sequence {
    /// Notes a row, and says whether it is older than the one before.
    #[inline(always)]
    pub(super) fn step(&mut self, symbol: SymbolId, event: &Event<'_>, position: u64) -> bool {
        let time = event.time;
        // Most files only ever rise, and by little. Nothing more need be known of them.
        let is_usual = (time.0.wrapping_sub(self.previous.0) as u64 <= FAR_NS as u64)
            & (self.falls == 0)
            & (self.rises > 0)
            & self.strays.latest.is_none();
        if !is_usual {
            self.unusual_step(symbol, event, position);
        }
        let is_late = time < self.previous;
        self.events += 1;
        self.rises += u64::from(time > self.previous);
        self.last = self.last.max(time);
        self.previous = time;
        is_late
    }

    #[inline(never)]
    fn unusual_step(&mut self, symbol: SymbolId, event: &Event<'_>, position: u64) {
        let time = event.time;
        let previous = (self.events > 0).then_some(self.previous);
        if previous.is_none() {
            self.previous = time;
            self.first = time;
            self.last = time;
        }
        self.first = self.first.min(time);
        self.falls += u64::from(time < self.previous);
        self.longest_lag_ns = self.longest_lag_ns.max(self.last - time);
        self.strays.step(previous, symbol, event, position);
        self.ties.step(time - self.previous, symbol, event, position);
    }

    /// Whether time falls and never rises.
    pub(super) fn is_reversed(&self) -> bool {
        self.rises == 0 && self.falls > 0
    }

    /// Whether the rows around a row say little of its time.
    pub(super) fn is_shuffled(&self) -> bool {
        self.rises.min(self.falls) > 2 + (self.rises + self.falls) / 4
    }

    /// The rows that are far out of time, and the ties whose order cannot be known.
    /// `events_by_date` counts the file's rows.
    pub(super) fn suspects(
        self,
        events_by_date: &BTreeMap<Date, u64>,
        zone: &Zone,
    ) -> Vec<Suspect> {
        let is_alone = |time| events_by_date.get(&zone.local(time).0) == Some(&1);
        let is_reversed = self.is_reversed();
        let runs_backwards = self.falls > self.rises;
        let mut suspects = self.strays.finish(self.events, runs_backwards, is_alone);
        suspects.extend(self.ties.finish(is_reversed, self.falls >= self.rises));
        suspects
    }
}

/// A row that lies far from the one before it, or is the first.
struct Leap {
    row: Row,
    before: Option<Timestamp>,
    after: Option<Timestamp>,
}

impl Leap {
    /// Whether it lies outside two rows that follow each other well enough.
    fn is_beyond_both(&self, runs_backwards: bool) -> bool {
        let Some((before, after)) = self.before.zip(self.after) else { return false };
        let are_in_order = if runs_backwards { after <= before } else { before <= after };
        (self.row.time > before) == (self.row.time > after)
            && (are_in_order || (after - before).abs() <= FAR_NS)
    }

    fn suspect(self) -> Suspect {
        let Self { row, before, after } = self;
        Suspect {
            row,
            neighbours: before.or(after).zip(after.or(before)).map(Into::into),
            detail: "the row lies far out of time from those around it",
        }
    }
}

/// Finds the rows that are far out of time in a log that is still being written.
#[derive(Default)]
pub struct LiveStrays {
    previous: Option<Timestamp>,
    strays: Strays,
}

impl LiveStrays {
    /// Notes a row, and returns the one before if this shows it to be out of time.
    pub fn step(&mut self, symbol: SymbolId, event: &Event<'_>, position: u64) -> Option<Suspect> {
        self.strays.step(self.previous.replace(event.time), symbol, event, position);
        self.strays.lone.pop().filter(|leap| leap.is_beyond_both(false)).map(Leap::suspect)
    }
}

/// Finds lone rows that are far out of time, as when a date is mistyped.
#[derive(Default)]
struct Strays {
    /// The latest row, if it is a leap.
    latest: Option<Leap>,
    /// The leaps that lie far from the next row too.
    lone: Vec<Leap>,
}

impl Strays {
    fn step(
        &mut self,
        previous: Option<Timestamp>,
        symbol: SymbolId,
        event: &Event<'_>,
        position: u64,
    ) {
        let is_leap = previous.is_none_or(|previous| (event.time - previous).abs() > FAR_NS);
        if let Some(mut leap) =
            self.latest.take().filter(|_| is_leap && self.lone.len() < MOST_SUSPECTS)
        {
            leap.after = Some(event.time);
            self.lone.push(leap);
        }
        self.latest = is_leap.then(|| Leap {
            row: Row::new(symbol, event, position),
            before: previous,
            after: None,
        });
    }

    fn finish(
        self,
        events: u64,
        runs_backwards: bool,
        is_alone: impl Fn(Timestamp) -> bool,
    ) -> Vec<Suspect> {
        // How far the second time lies after the first, in the direction in which the file runs.
        let ahead =
            |from: Timestamp, to: Timestamp| if runs_backwards { from - to } else { to - from };
        let is_stray = |leap: &Leap| {
            let time = leap.row.time;
            let is_out_of_line = |step_ns: i64| !(0..=ANOTHER_YEAR_NS).contains(&step_ns);
            match (leap.before, leap.after) {
                (Some(_), Some(_)) => leap.is_beyond_both(runs_backwards),
                (Some(before), None) => is_alone(time) && is_out_of_line(ahead(before, time)),
                (None, Some(after)) => is_alone(time) && is_out_of_line(ahead(time, after)),
                (None, None) => false,
            }
        };
        let strays: Vec<_> = self.lone.into_iter().chain(self.latest).filter(is_stray).collect();
        // With so many, the file is sorted by something other than time.
        if strays.len() as u64 > 2 + events / 50 {
            return Vec::new();
        }
        strays.into_iter().map(Leap::suspect).collect()
    }
}

/// Finds events on one order in one instant, in a file that does not say which came first.
#[derive(Default)]
struct Ties {
    /// The kind of each order's latest event in the present instant, by a hash of symbol and id.
    in_instant: HashMap<u64, Kind>,
    /// The present instant's rows whose effect depends on their order.
    pending: Vec<Row>,
    /// How many times in a row the time has fallen, up to the present instant.
    falls_in_a_row: u32,
    /// Such rows of the instants just before, which a second fall in a row makes suspect.
    beside_one_fall: Vec<Row>,
    /// Such rows that lie where the file runs backwards for a while.
    in_a_descent: Vec<Row>,
    /// Such rows beside a single fall.
    beside_a_fall: Vec<Row>,
    /// The orders whose add precedes their other events of the instant, and that no row further
    /// down adds too. In a file sorted newest first, they show that ties were not reversed.
    added_first: HashMap<u64, Timestamp>,
}

impl Ties {
    /// `step_ns` is how much later the row is than the one before.
    fn step(&mut self, step_ns: i64, symbol: SymbolId, event: &Event<'_>, position: u64) {
        if step_ns != 0 {
            self.end_instant(step_ns < 0);
        }
        let Some(id) = event.order_id.filter(|_| event.kind.names_an_order()) else { return };
        let order = foldhash::quality::FixedState::default().hash_one((symbol.0, id));
        if event.kind == Kind::Add
            && self.added_first.get(&order).is_some_and(|&it| it != event.time)
        {
            self.added_first.remove(&order);
        }
        let Some(earlier) = self.in_instant.insert(order, event.kind) else { return };
        if earlier == Kind::Add && event.kind != Kind::Add && self.added_first.len() < MOST_SUSPECTS
        {
            self.added_first.insert(order, event.time);
        }
        // An add or a cancel in the wrong place shows as an unknown order, and fills commute.
        let is_change = |kind| matches!(kind, Kind::Modify | Kind::Reduce | Kind::Fill);
        let kinds = [earlier, event.kind];
        if kinds.into_iter().all(is_change)
            && kinds.contains(&Kind::Modify)
            && self.pending.len() < MOST_SUSPECTS
        {
            self.pending.push(Row::new(symbol, event, position));
        }
    }

    fn end_instant(&mut self, falls: bool) {
        if !self.in_instant.is_empty() {
            self.in_instant.clear();
            self.in_instant.shrink_to(64);
        }
        let is_beside_a_fall = falls || self.falls_in_a_row > 0;
        let falls_around = self.falls_in_a_row + u32::from(falls);
        self.falls_in_a_row = if falls { falls_around.min(2) } else { 0 };
        if is_beside_a_fall {
            self.beside_one_fall.append(&mut self.pending);
        }
        self.pending.clear();
        let list = match falls_around {
            2.. => &mut self.in_a_descent,
            _ if !falls => &mut self.beside_a_fall,
            _ => return,
        };
        list.append(&mut self.beside_one_fall);
        list.truncate(MOST_SUSPECTS);
    }

    fn finish(mut self, is_reversed: bool, mostly_falls: bool) -> Vec<Suspect> {
        self.end_instant(false);
        let detail = match is_reversed {
            true if self.added_first.is_empty() => return Vec::new(),
            true => "the file is sorted newest first, but its rows of one instant are not",
            false => {
                "the file runs backwards here, so the order of its rows of one instant is not known"
            }
        };
        let mut rows = self.in_a_descent;
        if mostly_falls {
            rows.append(&mut self.beside_a_fall);
        }
        rows.into_iter().map(|row| Suspect { row, neighbours: None, detail }).collect()
    }
}
