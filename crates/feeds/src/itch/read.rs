//! From messages to events.

mod administrative;

use std::io::BufRead;

use firmquote_model::internal::{Loss, LossKind};
use firmquote_model::text::counted;
use firmquote_model::{Clock, DAY_NS, Date, Event, Flaw, Sink, SymbolId, Timestamp};
use foldhash::HashMap;

use super::coverage::Coverage;
use super::executions::Executions;
use super::fields::{
    BadField, COMMON_BYTES, Stock, alpha, clock_ns, execution, locate, order, stock,
};
use super::framing::{Frame, PREFIX_BYTES, Window, frame, frame_order};
use super::halts::Halts;
use super::makers::Makers;
use super::new_york;
use super::venue::Venue;
use crate::fate::SignsOfLife;
use crate::file_name::date_of;
use crate::input::Input;
use crate::reading::{Reading, Result, wrong};

pub(crate) fn read<S: Sink>(input: &mut Input, reading: &mut Reading<'_, S>) -> Result<()> {
    let Some(date) = date_of(reading) else {
        return Err(reading.error(
            "ITCH holds no date, and the file's name does not give one: pass `date = YYYY-MM-DD`",
        ));
    };
    let venue = Venue::in_name(&reading.origin.name());
    if let Some(venue) = venue {
        reading.sink.declare(venue.declaration());
    }
    let mut decoder = Decoder {
        date,
        venue,
        clock: Clock::new(new_york()),
        listings: Vec::new(),
        halts: Halts::default(),
        makers: Makers::default(),
        stocks_ahead: None,
        executions: Executions::default(),
        coverage: Coverage::default(),
        signs_of_life: SignsOfLife::default(),
    };
    let mut offset = 0;
    let mut wanted = 1;
    loop {
        let bytes = input.peek(wanted).map_err(|error| reading.error_at(offset, error))?;
        if bytes.len() < wanted {
            if !bytes.is_empty() {
                reading.cut(offset, "it ends inside a message")?;
            }
            return decoder.finish(offset, reading.is_cut || input.is_cut(), reading);
        }
        let mut at = 0;
        wanted = loop {
            // The first order ends the spin, so it is no usual one.
            if !decoder.halts.is_in_spin() {
                at += decoder.usual_orders(&bytes[at..], offset + at as u64, reading)?;
            }
            let position = offset + at as u64;
            let message = match frame(&bytes[at..]) {
                Frame::Known(message) | Frame::Unknown(message) => {
                    decoder.decode(message, position, reading)?;
                    message
                }
                Frame::WrongLength(message, proper) => {
                    let field = format!("the length of message '{}'", message[0].escape_ascii());
                    let expected = format!("expected {proper}, as in ITCH 5.0");
                    reading.bad_row(
                        position,
                        None,
                        &wrong(field, &message.len().to_string(), expected),
                    )?;
                    message
                }
                Frame::Lost(kind) => {
                    let expected = "expected an ITCH 5.0 type, since the length is zero";
                    let kind = kind.escape_ascii().to_string();
                    return Err(
                        reading.error_at(position, wrong("the message type", &kind, expected))
                    );
                }
                Frame::Partial(needed) => break if at == bytes.len() { 1 } else { needed },
            };
            at += PREFIX_BYTES + message.len();
            reading.records += 1;
        };
        input.consume(at);
        offset += at as u64;
    }
}

/// What is known of a file's stocks so far.
struct Decoder {
    date: Date,
    /// The market that the file's name says it is of.
    venue: Option<Venue>,
    clock: Clock,
    /// By stock locate.
    listings: Vec<Option<(Stock, SymbolId)>>,
    halts: Halts,
    makers: Makers,
    /// The stock of every locate in the file, once one was needed before it was named.
    stocks_ahead: Option<HashMap<u16, Stock>>,
    executions: Executions,
    coverage: Coverage,
    signs_of_life: SignsOfLife,
}

impl Decoder {
    /// Tells what takes the whole file, of `length` bytes, to know.
    fn finish<S: Sink>(
        &mut self,
        length: u64,
        is_known_cut: bool,
        reading: &mut Reading<'_, S>,
    ) -> Result<()> {
        let day = new_york().day(self.date);
        if !is_known_cut {
            self.halts.end_spin(reading)?;
        }
        if let Some(time) = self.coverage.end_of_day() {
            self.halts.end_day(time, reading)?;
        }
        self.makers.finish(day.end, &mut reading.sink);
        self.signs_of_life.report(reading);
        self.coverage.report(day, length, is_known_cut, reading);
        // A message gives at most one event, so the hot loop needs no more counters than these.
        reading.counts.records = reading.records;
        reading.counts.applied = reading.events + self.makers.messages;
        let messages = counted(reading.records, "ITCH message");
        reading.held = format!("{messages}, none about an order or a phase");
        Ok(())
    }

    /// Takes the messages at the start of `bytes` that are about orders and raise no question.
    /// Returns their length. Each type gets code of its own, without the others' fields.
    #[inline(never)]
    fn usual_orders<S: Sink>(
        &mut self,
        bytes: &[u8],
        offset: u64,
        reading: &mut Reading<'_, S>,
    ) -> Result<usize> {
        let Some(midnight) = self.clock.midnight(self.date) else { return Ok(0) };
        let mut rest = bytes;
        let mut position = offset;
        let mut latest = midnight;
        while let Some(window) = rest.first_chunk() {
            macro_rules! take {
                ($code:literal) => {{
                    let Some((symbol, event, len)) = self.usual($code, window, midnight) else {
                        break;
                    };
                    reading.event(symbol, &event, position)?;
                    latest = event.time;
                    rest = &rest[len..];
                    position += len as u64;
                }};
            }
            match window[PREFIX_BYTES] {
                b'A' => take!(b'A'),
                b'D' => take!(b'D'),
                b'E' => take!(b'E'),
                b'F' => take!(b'F'),
                b'U' => take!(b'U'),
                b'X' => take!(b'X'),
                _ => break,
            }
            reading.records += 1;
        }
        if position > offset {
            self.coverage.note_time(latest);
        }
        Ok(bytes.len() - rest.len())
    }

    #[inline(always)]
    fn usual<'a>(
        &mut self,
        code: u8,
        window: &'a Window,
        midnight: Timestamp,
    ) -> Option<(SymbolId, Event<'a>, usize)> {
        let message = frame_order(code, window)?;
        let clock_ns = clock_ns(message);
        if clock_ns >= DAY_NS {
            return None;
        }
        let time = midnight + clock_ns;
        let symbol = self.listed(code, message)?;
        let event = order(code, message, time).ok()?;
        if execution(code, message).is_some_and(|it| self.executions.is_repeat(it)) {
            return None;
        }
        Some((symbol, event, PREFIX_BYTES + message.len()))
    }

    /// The symbol of a message whose locate is known, and agrees with any stock that it names.
    #[inline(always)]
    fn listed(&self, code: u8, message: &[u8]) -> Option<SymbolId> {
        let (listed, symbol) = (*self.listings.get(usize::from(locate(message)))?)?;
        stock(code, message).is_none_or(|stock| stock == listed).then_some(symbol)
    }

    /// Takes a message of any type. One of a known type has that type's length.
    fn decode<S: Sink>(
        &mut self,
        message: &[u8],
        position: u64,
        reading: &mut Reading<'_, S>,
    ) -> Result<()> {
        match message[0] {
            b'A' | b'F' | b'D' | b'E' | b'C' | b'X' | b'U' => {
                self.order(message, position, reading)
            }
            b'S' | b'R' | b'H' | b'h' | b'L' => self.administrative(message, position, reading),
            // Short-sale restrictions, circuit-breaker levels and their breach, IPO times and
            // auction collars. Any halt that follows has its own message.
            b'Y' | b'V' | b'W' | b'K' | b'J'
            // Trades of hidden orders, crosses, broken trades, and indications of interest.
            | b'P' | b'Q' | b'B' | b'I' | b'N' | b'O' => {
                let time = self.sound_time(message);
                self.harmless(time, reading);
                Ok(())
            }
            code => {
                let detail = format!("ITCH message type '{}'", code.escape_ascii());
                let time = self.sound_time(message);
                reading.unread(Loss::new(LossKind::Unread, position, time, &detail));
                Ok(())
            }
        }
    }

    /// Counts a message that is known to bear on no order, phase or halt.
    #[inline]
    fn harmless<S: Sink>(&mut self, time: Option<Timestamp>, reading: &mut Reading<'_, S>) {
        reading.counts.harmless += 1;
        if let Some(time) = time {
            self.coverage.note_time(time);
            self.signs_of_life.note(time, reading);
        }
    }

    /// The time of a message of any type and length, if it has a sound one.
    #[inline]
    fn sound_time(&mut self, message: &[u8]) -> Option<Timestamp> {
        let clock_ns = clock_ns(message.get(..COMMON_BYTES)?);
        self.clock.local(self.date, clock_ns).ok().filter(|_| clock_ns < DAY_NS)
    }

    /// The stock of a message whose locate is known, and agrees with any stock that it names.
    fn certain_stock(&self, message: &[u8]) -> Option<&str> {
        self.listed(message[0], message)?;
        let (stock, _) = self.listings.get(usize::from(locate(message)))?.as_ref()?;
        alpha(stock)
    }

    /// Fails on a message with a field that cannot be read, or skips it if the user allows that.
    #[cold]
    fn skip<S: Sink>(
        &mut self,
        message: &[u8],
        position: u64,
        field: BadField<'_>,
        reading: &mut Reading<'_, S>,
    ) -> Result<()> {
        let value = field.value.escape_ascii().to_string();
        let detail = wrong(field.name, &value, format!("expected {}", field.expected));
        let loss = Loss::new(LossKind::Skipped, position, self.sound_time(message), &detail);
        let symbol = self.certain_stock(message).filter(|_| !matches!(message[0], b'S' | b'L'));
        let participant = if message[0] == b'F' { alpha(&message[36..]) } else { None };
        let account = participant.filter(|name| symbol.is_some() && !name.is_empty());
        reading.skip(Loss { symbol, account, ..loss })
    }

    fn order<S: Sink>(
        &mut self,
        message: &[u8],
        position: u64,
        reading: &mut Reading<'_, S>,
    ) -> Result<()> {
        self.halts.end_spin(reading)?;
        let Some(time) = self.time(message, position, reading)? else { return Ok(()) };
        let event = match order(message[0], message, time) {
            Ok(event) => event,
            Err(field) => return self.skip(message, position, field, reading),
        };
        let symbol = match self.listed(message[0], message) {
            None => self.list(message, position, reading)?,
            known => known,
        };
        let Some(symbol) = symbol else { return Ok(()) };
        if execution(message[0], message).is_some_and(|it| self.executions.is_repeat(it)) {
            reading.counts.dropped += 1;
            let detail = "an execution with the match number and content of an earlier one";
            reading.sink.flaw(Flaw::RepeatedMessage, position, Some(time), detail);
            return Ok(());
        }
        reading.event(symbol, &event, position)
    }

    fn time<S: Sink>(
        &mut self,
        message: &[u8],
        position: u64,
        reading: &mut Reading<'_, S>,
    ) -> Result<Option<Timestamp>> {
        let clock_ns = clock_ns(message);
        let expected = match self.clock.local(self.date, clock_ns) {
            Ok(time) if clock_ns < DAY_NS => {
                self.coverage.note_time(time);
                return Ok(Some(time));
            }
            Ok(_) => "nanoseconds within a day",
            Err(expected) => expected.0,
        };
        let value = clock_ns.to_string();
        let field = BadField { name: "the time", value: value.as_bytes(), expected };
        self.skip(message, position, field, reading).map(|()| None)
    }

    /// The symbol of a message whose locate may be new.
    #[cold]
    fn list<S: Sink>(
        &mut self,
        message: &[u8],
        position: u64,
        reading: &mut Reading<'_, S>,
    ) -> Result<Option<SymbolId>> {
        let locate = locate(message);
        let ahead =
            || self.stocks_ahead.get_or_insert_with(|| stocks(reading)).get(&locate).copied();
        let Some(stock) = stock(message[0], message).or_else(ahead) else {
            let expected = "one whose stock some message in the file names";
            let locate = locate.to_string();
            let field = BadField { name: "the stock locate", value: locate.as_bytes(), expected };
            return self.skip(message, position, field, reading).map(|()| None);
        };
        let Some(name) = alpha(&stock) else {
            let field = BadField { name: "the stock", value: &stock, expected: "ASCII" };
            return self.skip(message, position, field, reading).map(|()| None);
        };
        let index = usize::from(locate);
        self.listings.resize(self.listings.len().max(index + 1), None);
        if let Some((listed, _)) = self.listings[index].filter(|(listed, _)| *listed != stock) {
            // Executions and cancels give only the locate, so it must mean one stock.
            let expected =
                format!("{}, which locate {locate} stands for", listed.trim_ascii().escape_ascii());
            let field = BadField { name: "the stock", value: name.as_bytes(), expected: &expected };
            return self.skip(message, position, field, reading).map(|()| None);
        }
        let symbol = reading.symbol(name, position)?;
        self.listings[index] = symbol.map(|symbol| (stock, symbol));
        if let Some(symbol) = symbol {
            self.halts.list(symbol, reading)?;
        }
        Ok(symbol)
    }
}

/// Reads the file once more for its locates: one that starts in mid-day has no directory.
fn stocks<S>(reading: &Reading<'_, S>) -> HashMap<u16, Stock> {
    let mut stocks = HashMap::default();
    let mut wanted = 1;
    let Some(mut input) = reading.origin.reopen() else { return stocks };
    while let Some(bytes) = input.peek(wanted).ok().filter(|bytes| bytes.len() >= wanted) {
        let length = match frame(bytes) {
            Frame::Known(message) => {
                if let Some(stock) = stock(message[0], message) {
                    stocks.entry(locate(message)).or_insert(stock);
                }
                message.len()
            }
            Frame::Unknown(message) | Frame::WrongLength(message, _) => message.len(),
            Frame::Lost(_) => break,
            Frame::Partial(needed) => {
                wanted = needed;
                continue;
            }
        };
        input.consume(PREFIX_BYTES + length);
        wanted = 1;
    }
    stocks
}
