//! LOBSTER message files, with the orderbook file that lies beside each.

mod book;
mod halts;
mod message;
mod orderbook;

use std::ops::Range;

use firmquote_model::internal::{Declaration, Levels, Loss, LossKind};
use firmquote_model::{Clock, Date, Event, Flaw, Kind, Timestamp};

use self::book::{Book, Change};
use self::halts::Halts;
pub(crate) use self::message::recognises;
use self::message::{Body, Message, NAMES, TIME, is_message, is_newest_first, lines, scope};
use self::orderbook::Orderbook;
pub use self::orderbook::{is_orderbook_name, orderbook_of};
use crate::fate;
use crate::file_name::{date_of, levels_in, own_name, symbol_in, window_in};
use crate::itch::new_york;
use crate::reading::{AnyReading, Result};
use crate::table::{Failure, Header, Row, Table, Text};

/// What to say of an orderbook file that is given as a source of its own.
pub(crate) const LONE_ORDERBOOK: &str = "this is a LOBSTER orderbook file, which is read with its message file: give that one, and keep the two in one folder under the vendor's names";

pub(crate) fn read(text: Text<'_>, reading: &mut AnyReading<'_>) -> Result<()> {
    let name = reading.origin.name();
    let options = reading.options;
    let date = date_of(reading);
    let missing = |what, flag| {
        reading.error(format!(
            "LOBSTER holds no {what}, and the file's name does not give one: pass {flag}"
        ))
    };
    let date = date.ok_or_else(|| missing("date", "`date = YYYY-MM-DD`"))?;
    // The option is also the filter of an audit, so it may differ from the name without a note.
    // A name such as `export_2012-06-21.csv` is not the vendor's, so its beginning is only a guess.
    let is_certain = |symbol: &&str| {
        own_name(&name).contains("_message") || !symbol.contains(char::is_lowercase)
    };
    let symbol = symbol_in(&name)
        .filter(is_certain)
        .or(options.symbol.as_deref())
        .or(symbol_in(&name))
        .ok_or_else(|| missing("symbol", "`symbol`"))?;
    let start = text.input.peek(4_096).map_err(|error| reading.error(error))?;
    let first = lines(start).next().unwrap_or_default();
    let has_header = first.first().is_some_and(|cell| cell.iter().any(u8::is_ascii_alphabetic))
        && !is_message(&first);
    let header = Header::new(&NAMES.map(Into::into)[..first.len().clamp(6, 7)]);
    let zone = new_york();
    let window =
        window_in(&name).map(|it| zone.scheduled(date, it.start)..zone.scheduled(date, it.end));
    let mut day = Day {
        symbol,
        date,
        halts: Halts::new(
            window.as_ref().map_or(zone.day(date).start, |window| window.start),
            is_newest_first(start),
        ),
        clock: Clock::new(zone),
        levels: levels_in(&name),
        orderbook: Orderbook::beside(reading.origin)?,
        book: Book::default(),
        changes: Vec::new(),
        times: None,
        last_line: 0,
        skipped_before: 0,
        first_hidden: None,
    };
    let mut headers = 0;
    Table::without_header(text, reading, header)?.in_turn_with_scope(
        &[],
        reading,
        |row, bad, _| scope(row, bad, date, symbol),
        |row, line, _, reading| {
            if line == 1 && has_header {
                headers += 1;
                return Ok(());
            }
            day.take(row, line, reading)
        },
    )?;
    reading.counts.records -= headers;
    reading.held = "LOBSTER rows, none about a visible order".to_owned();
    day.finish(window, reading)
}

/// One symbol's day, as far as it has been read.
struct Day<'a> {
    symbol: &'a str,
    date: Date,
    clock: Clock,
    halts: Halts,
    /// How many levels the file's name says that it is cut to.
    levels: Option<usize>,
    orderbook: Option<Orderbook>,
    book: Book,
    changes: Vec<Change>,
    /// From the first row's time to just after the last's.
    times: Option<Range<Timestamp>>,
    last_line: u64,
    /// How many rows had been skipped when that line was read.
    skipped_before: u64,
    /// The line and time at which the rows first stop telling the whole book.
    first_hidden: Option<(u64, Timestamp)>,
}

impl Day<'_> {
    fn take(
        &mut self,
        row: Row<'_>,
        line: u64,
        reading: &mut AnyReading<'_>,
    ) -> std::result::Result<(), Failure> {
        let Message { time, is_rounded, body } = Message::read(row, self.date, &mut self.clock)?;
        reading.records += 1;
        if is_rounded {
            reading.sink.flaw(Flaw::RoundedTime, line, Some(time), row.cell(TIME));
        }
        self.times =
            Some(self.times.take().map_or(time..time + 1, |times| hull(times, time..time + 1)));
        let statuses = self.halts.take(&body, time);
        let order = if let Body::Order(order) = body { Some(order) } else { None };

        self.changes.clear();
        let mut own = order.map(|order| order.event(time));
        if let Some(orderbook) = &mut self.orderbook {
            // A message that was skipped has its row too.
            let rows = 1 + reading.counts.skipped - self.skipped_before;
            let Some(shown) = orderbook.advance(rows)? else {
                reading.counts.dropped += 1;
                return Ok(reading.cut(line, "its orderbook file has no row for this message")?);
            };
            if let Some(order) = &order {
                orderbook::check(shown, order).map_err(|cause| reading.error_at(line, cause))?;
                own = own.filter(|_| self.book.apply_or_explain(order, &mut self.changes));
            }
            self.book.follow(shown, &mut self.changes);
            self.levels = Some(shown.depth);
        } else if let Some(order) = &order {
            self.book.apply(order);
        }
        self.last_line = line;
        if !self.changes.is_empty() || self.levels.is_some_and(|levels| self.book.depth() > levels)
        {
            self.first_hidden.get_or_insert((line, time));
        }

        let changes = self.changes.iter().map(|change| change.event(time));
        let mut events = statuses.into_iter().flatten().chain(own).chain(changes).peekable();
        if events.peek().is_some() {
            fate::apply(self.symbol, events, line, reading)?;
        } else {
            reading.counts.harmless += 1;
            reading.sink.alive(time);
        }
        self.skipped_before = reading.counts.skipped;
        Ok(())
    }

    fn finish(
        mut self,
        window: Option<Range<Timestamp>>,
        reading: &mut AnyReading<'_>,
    ) -> Result<()> {
        let Some(times) = self.times.clone() else { return Ok(()) };
        let last = times.end + -1;
        // Numbers that have nothing in common with the rows' times are not a window.
        if let Some(window) = window.filter(|it| times.start <= it.end && it.start < times.end) {
            reading.sink.declare(Declaration::Covers(hull(window, times.clone())));
        }
        let doubt = |line, from, detail| Loss {
            symbol: Some(self.symbol),
            until: Some(last),
            ..Loss::new(LossKind::Unread, line, Some(from), detail)
        };
        if let Some(orderbook) = self.orderbook.take() {
            let file = orderbook.finish(reading.counts.skipped - self.skipped_before, reading)?;
            reading.layout = Some("orderbook and");
            let hidden = self.first_hidden.map(|(position, _)| position);
            reading.sink.declare(Declaration::Levels(Levels { file, first_hidden: hidden }));
        } else {
            reading.notes.push(NO_ORDERBOOK.to_owned());
            if let Some((line, time)) = self.first_hidden {
                reading.sink.loss(&doubt(line, time, BEYOND_THE_LEVELS));
            }
        }
        if self.halts.may_hide_a_halt() && reading.events > 0 {
            let detail = "the file has no add and no trade, so the stock may be halted throughout";
            reading.sink.loss(&doubt(self.last_line, times.start, detail));
        }
        if self.halts.is_halted() {
            // The halt may end outside the files' hours. The next file shows it if it does not.
            let midnight = new_york().day(self.date).end;
            reading.sink.alive(times.start);
            reading.sink.alive(last);
            reading.sink.mark_implied();
            reading.named_event(
                self.symbol,
                &Event::bare(midnight + -1, Kind::Resume),
                self.last_line,
            )?;
        }
        Ok(())
    }
}

const NO_ORDERBOOK: &str = "no orderbook file lies beside it, so it cannot be known what rested before its first row, nor what was added or deleted beyond its levels";
const BEYOND_THE_LEVELS: &str = "orders lie beyond the file's levels, where their deletion is not reported; ingest it with `replace`, and with its orderbook file beside it";

fn hull(one: Range<Timestamp>, other: Range<Timestamp>) -> Range<Timestamp> {
    one.start.min(other.start)..one.end.max(other.end)
}
