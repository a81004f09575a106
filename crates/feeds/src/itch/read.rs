//! From messages to events.

use std::io::BufRead;

use firmquote_model::text::counted;
use firmquote_model::{
    Clock, DAY_NS, Date, EVERY_SYMBOL, Event, Flaw, Kind, Sink, SymbolId, Timestamp,
};
use foldhash::HashMap;

use super::fields::{BadField, Stock, alpha, clock_ns, locate, order, stock};
use super::framing::{Frame, PREFIX_BYTES, Window, frame, frame_order};
use super::{date_in, new_york};
use crate::input::Input;
use crate::reading::{Reading, Result, wrong};

pub(crate) fn read<S: Sink>(input: &mut Input, reading: &mut Reading<'_, S>) -> Result<()> {
    let Some(date) = reading.options.date.or_else(|| date_in(&reading.origin.name())) else {
        return Err(reading.error(
            "ITCH holds no date, and the file's name does not give one: pass `date = YYYY-MM-DD`",
        ));
    };
    let mut decoder = Decoder {
        date,
        clock: Clock::new(new_york()),
        listings: Vec::new(),
        halts: HashMap::default(),
        stocks_ahead: None,
    };
    let mut offset = 0;
    let mut wanted = 1;
    loop {
        let bytes = input.peek(wanted).map_err(|error| reading.error_at(offset, error))?;
        if bytes.len() < wanted {
            reading.held = format!(
                "{}, none about an order or a phase",
                counted(reading.records, "ITCH message")
            );
            return if bytes.is_empty() {
                Ok(())
            } else {
                reading.cut(offset, "it ends inside a message")
            };
        }
        let mut at = 0;
        wanted = loop {
            at += decoder.usual_orders(&bytes[at..], offset + at as u64, reading)?;
            let position = offset + at as u64;
            let message = match frame(&bytes[at..]) {
                Frame::Known(message) => {
                    decoder.decode(message, position, reading)?;
                    message
                }
                Frame::Unknown(message) => {
                    let detail = format!("ITCH message type '{}'", message[0].escape_ascii());
                    reading.sink.flaw(Flaw::UnknownMessage, position, None, &detail);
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

/// The halts that a stock is under. It trades only when both have ended.
#[derive(Default)]
struct Halts {
    trading: bool,
    operational: bool,
}

/// What is known of a file's stocks so far.
struct Decoder {
    date: Date,
    clock: Clock,
    /// By stock locate.
    listings: Vec<Option<(Stock, SymbolId)>>,
    /// By the number of the symbol.
    halts: HashMap<u32, Halts>,
    /// The stock of every locate in the file, once one was needed before it was named.
    stocks_ahead: Option<HashMap<u16, Stock>>,
}

impl Decoder {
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
        while let Some(window) = rest.first_chunk() {
            macro_rules! take {
                ($code:literal) => {{
                    let Some((symbol, event, len)) = self.usual($code, window, midnight) else {
                        break;
                    };
                    reading.event(symbol, &event, position)?;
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
        Ok(bytes.len() - rest.len())
    }

    #[inline(always)]
    fn usual<'a>(
        &self,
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
        Some((symbol, event, PREFIX_BYTES + message.len()))
    }

    /// The symbol of a message whose locate is known, and agrees with any stock that it names.
    #[inline(always)]
    fn listed(&self, code: u8, message: &[u8]) -> Option<SymbolId> {
        let (listed, symbol) = (*self.listings.get(usize::from(locate(message)))?)?;
        stock(code, message).is_none_or(|stock| stock == listed).then_some(symbol)
    }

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
            b'S' | b'R' | b'H' | b'h' => self.administrative(message, position, reading),
            _ => Ok(()),
        }
    }

    fn order<S: Sink>(
        &mut self,
        message: &[u8],
        position: u64,
        reading: &mut Reading<'_, S>,
    ) -> Result<()> {
        let Some(time) = self.time(message, position, reading)? else { return Ok(()) };
        let event = match order(message[0], message, time) {
            Ok(event) => event,
            Err(BadField { name, value, expected }) => {
                return bad_code(reading, position, name, value, expected);
            }
        };
        let symbol = match self.listed(message[0], message) {
            None => self.list(message, position, reading)?,
            known => known,
        };
        let Some(symbol) = symbol else { return Ok(()) };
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
            Ok(time) if clock_ns < DAY_NS => return Ok(Some(time)),
            Ok(_) => "nanoseconds within a day",
            Err(expected) => expected.0,
        };
        bad_code(reading, position, "the time", clock_ns.to_string().as_bytes(), expected)
            .map(|()| None)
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
            return bad_code(reading, position, "the stock locate", locate.as_bytes(), expected)
                .map(|()| None);
        };
        let Some(name) = alpha(&stock) else {
            return bad_code(reading, position, "the stock", &stock, "ASCII").map(|()| None);
        };
        let index = usize::from(locate);
        self.listings.resize(self.listings.len().max(index + 1), None);
        if let Some((listed, _)) = self.listings[index].filter(|(listed, _)| *listed != stock) {
            // Executions and cancels give only the locate, so it must mean one stock.
            let expected =
                format!("{}, which locate {locate} stands for", listed.trim_ascii().escape_ascii());
            return bad_code(reading, position, "the stock", name.as_bytes(), &expected)
                .map(|()| None);
        }
        let symbol = reading.symbol(name, position)?;
        self.listings[index] = symbol.map(|symbol| (stock, symbol));
        Ok(symbol)
    }

    fn administrative<S: Sink>(
        &mut self,
        message: &[u8],
        position: u64,
        reading: &mut Reading<'_, S>,
    ) -> Result<()> {
        let Some(time) = self.time(message, position, reading)? else { return Ok(()) };
        if message[0] == b'S' {
            let kind = match message[11] {
                b'Q' => Kind::Open,
                b'M' => Kind::Close,
                _ => return Ok(()),
            };
            return reading.named_event(EVERY_SYMBOL, &Event::bare(time, kind), position);
        }
        let Some(symbol) = self.list(message, position, reading)? else { return Ok(()) };
        let halts = self.halts.entry(symbol.0).or_default();
        match (message[0], message[19], message[20]) {
            (b'H', b'T', _) => halts.trading = false,
            (b'H', b'H' | b'P' | b'Q', _) => halts.trading = true,
            (b'H', ..) => {
                return bad_code(reading, position, "the state", &message[19..20], "H, P, Q or T");
            }
            // An operational halt names one market, and BX or PSX is not this feed's.
            (b'h', b'B' | b'X', _) | (b'R', ..) => return Ok(()),
            (_, _, action @ (b'H' | b'T')) => halts.operational = action == b'H',
            _ => return bad_code(reading, position, "the action", &message[20..], "H or T"),
        }
        let kind = if halts.trading || halts.operational { Kind::Halt } else { Kind::Resume };
        reading.event(symbol, &Event::bare(time, kind), position)
    }
}

#[cold]
fn bad_code<S: Sink>(
    reading: &mut Reading<'_, S>,
    position: u64,
    field: &str,
    value: &[u8],
    expected: &str,
) -> Result<()> {
    let message = wrong(field, &value.escape_ascii().to_string(), format!("expected {expected}"));
    reading.bad_row(position, None, &message)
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
