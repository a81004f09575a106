//! From messages to events.

use std::io::BufRead;

use firmquote_model::text::counted;
use firmquote_model::{
    Clock, DAY_NS, Date, EVERY_SYMBOL, Event, Flaw, Kind, OrderId, Price, Side, Sink, SymbolId,
    Timestamp,
};
use foldhash::HashMap;

use super::framing::{Frame, PREFIX_BYTES, frame};
use super::{PRICE_UNIT, date_in, new_york};
use crate::input::Input;
use crate::reading::{Reading, Result, wrong};

type Stock = [u8; 8];

pub(crate) fn read<S: Sink>(input: &mut Input, reading: &mut Reading<'_, S>) -> Result<()> {
    let Some(date) = reading.options.date.or_else(|| date_in(&reading.origin.name())) else {
        return Err(reading.error(
            "ITCH holds no date, and the file's name does not give one: pass --date YYYY-MM-DD",
        ));
    };
    let mut decoder = Decoder {
        date,
        clock: Clock::new(new_york()),
        listings: Vec::new(),
        halts: HashMap::default(),
        stocks_ahead: None,
    };
    let (mut offset, mut wanted) = (0, 1);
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

#[inline(always)]
fn field<const N: usize>(message: &[u8], at: usize) -> [u8; N] {
    *message[at..].first_chunk().expect("framing has checked the length")
}

#[inline(always)]
fn locate(message: &[u8]) -> u16 {
    u16::from_be_bytes(field(message, 1))
}

/// The stock that a message names, if its type names one.
fn stock(message: &[u8]) -> Option<Stock> {
    match message[0] {
        b'R' | b'H' | b'h' => Some(field(message, 11)),
        b'A' | b'F' => Some(field(message, 24)),
        _ => None,
    }
}

struct Decoder {
    date: Date,
    clock: Clock,
    /// By stock locate.
    listings: Vec<Option<(Stock, SymbolId)>>,
    /// Whether each stock is under a trading halt, and under an operational one.
    halts: HashMap<Stock, [bool; 2]>,
    /// The stock of every locate in the file, once one was needed before it was named.
    stocks_ahead: Option<HashMap<u16, Stock>>,
}

impl Decoder {
    #[inline(always)]
    fn decode<S: Sink>(
        &mut self,
        message: &[u8],
        position: u64,
        reading: &mut Reading<'_, S>,
    ) -> Result<()> {
        // Adds and cancels are most messages. Each gets code of its own, without the others' fields.
        match message[0] {
            b'A' | b'F' => self.order(Kind::Add, message, position, reading),
            b'D' => self.order(Kind::Cancel, message, position, reading),
            b'E' | b'C' => self.amendment(Kind::Fill, message, position, reading),
            b'X' => self.amendment(Kind::Reduce, message, position, reading),
            b'U' => self.amendment(Kind::Modify, message, position, reading),
            b'S' | b'R' | b'H' | b'h' => self.administrative(message, position, reading),
            _ => Ok(()),
        }
    }

    #[inline(never)]
    fn amendment<S: Sink>(
        &mut self,
        kind: Kind,
        message: &[u8],
        position: u64,
        reading: &mut Reading<'_, S>,
    ) -> Result<()> {
        self.order(kind, message, position, reading)
    }

    #[inline(always)]
    fn order<S: Sink>(
        &mut self,
        kind: Kind,
        message: &[u8],
        position: u64,
        reading: &mut Reading<'_, S>,
    ) -> Result<()> {
        let Some(time) = self.time(message, position, reading)? else { return Ok(()) };
        let id = |at| OrderId::Number(u64::from_be_bytes(field(message, at)));
        let shares = |at| Some(u32::from_be_bytes(field(message, at)).into());
        let price =
            |at| Some(Price(i64::from(u32::from_be_bytes(field(message, at))) * PRICE_UNIT));
        let mut event = Event::on(time, kind, id(11));
        let mut symbol = self.listings.get(usize::from(locate(message))).copied().flatten();
        match kind {
            Kind::Add => {
                if (message[19] != b'B') & (message[19] != b'S') {
                    return bad_code(reading, position, "the side", &message[19..20], "B or S");
                }
                event.side = Some(if message[19] == b'B' { Side::Buy } else { Side::Sell });
                (event.quantity, event.price) = (shares(20), price(32));
                if message[0] == b'F' {
                    let Some(account) = alpha(&message[36..]) else {
                        return bad_code(
                            reading,
                            position,
                            "the participant",
                            &message[36..],
                            "ASCII",
                        );
                    };
                    event.account = account;
                }
                symbol = symbol.filter(|(stock, _)| *stock == field(message, 24));
            }
            Kind::Modify => {
                event.new_order_id = Some(id(19));
                (event.quantity, event.price) = (shares(27), price(31));
            }
            Kind::Cancel => {}
            _ => {
                event.quantity = shares(19);
                event.price = if message[0] == b'C' { price(32) } else { None };
            }
        }
        let symbol = match symbol {
            Some((_, symbol)) => Some(symbol),
            None => self.list(message, position, reading)?,
        };
        let Some(symbol) = symbol else { return Ok(()) };
        reading.event(symbol, &event, position)
    }

    #[inline(always)]
    fn time<S: Sink>(
        &mut self,
        message: &[u8],
        position: u64,
        reading: &mut Reading<'_, S>,
    ) -> Result<Option<Timestamp>> {
        let clock_ns = (u64::from_be_bytes(field(message, 3)) & 0xffff_ffff_ffff) as i64;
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
        let Some(stock) = stock(message).or_else(ahead) else {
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

    #[inline(never)]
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
        let (which, halted) = match (message[0], message[19], message[20]) {
            (b'H', b'T', _) => (0, false),
            (b'H', b'H' | b'P' | b'Q', _) => (0, true),
            (b'H', ..) => {
                return bad_code(reading, position, "the state", &message[19..20], "H, P, Q or T");
            }
            // An operational halt names one market, and BX or PSX is not this feed's.
            (b'h', b'B' | b'X', _) | (b'R', ..) => return Ok(()),
            (_, _, action @ (b'H' | b'T')) => (1, action == b'H'),
            _ => return bad_code(reading, position, "the action", &message[20..], "H or T"),
        };
        let halts = self.halts.entry(field(message, 11)).or_default();
        halts[which] = halted;
        let kind = if halts.contains(&true) { Kind::Halt } else { Kind::Resume };
        reading.event(symbol, &Event::bare(time, kind), position)
    }
}

/// A text field without its padding.
#[inline]
fn alpha(field: &[u8]) -> Option<&str> {
    str::from_utf8(field).ok().map(|text| text.trim_end_matches([' ', '\0']))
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
    let (mut stocks, mut wanted) = (HashMap::default(), 1);
    let Some(mut input) = reading.origin.reopen() else { return stocks };
    while let Some(bytes) = input.peek(wanted).ok().filter(|bytes| bytes.len() >= wanted) {
        let length = match frame(bytes) {
            Frame::Known(message) => {
                stock(message).map(|stock| stocks.entry(locate(message)).or_insert(stock));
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
