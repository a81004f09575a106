//! Messages about the day, a stock or a maker, and not about an order.

use firmquote_model::internal::{Loss, LossKind, Standing};
use firmquote_model::{EVERY_SYMBOL, Event, HOUR_NS, Kind, MINUTE_NS, Sink, Timestamp};

use super::super::fields::{BadField, alpha, clock_ns, maker};
use super::super::halts::Action;
use super::super::makers::standing;
use super::super::venue::Venue;
use super::Decoder;
use crate::reading::{Reading, Result};

/// No system hours begin before this time of day.
const FIRST_HOUR_NS: i64 = 4 * HOUR_NS;
/// The usual open, for a file that has not shown its own.
const OPEN_NS: i64 = 9 * HOUR_NS + 30 * MINUTE_NS;

impl Decoder {
    /// Takes an `S`, `R`, `H`, `h` or `L` message.
    pub(super) fn administrative<S: Sink>(
        &mut self,
        message: &[u8],
        position: u64,
        reading: &mut Reading<'_, S>,
    ) -> Result<()> {
        let Some(time) = self.time(message, position, reading)? else { return Ok(()) };
        let is_before_open = !self.coverage.has_market_hours && clock_ns(message) < OPEN_NS;
        if !is_before_open {
            self.halts.end_spin(reading)?;
        }
        match message[0] {
            b'S' => return self.system_event(message[11], time, position, reading),
            b'L' => return self.maker(message, time, position, is_before_open, reading),
            _ => {}
        }
        let Some(symbol) = self.list(message, position, reading)? else { return Ok(()) };
        let own_market = self.venue.unwrap_or(Venue::NASDAQ).code;
        let action = match (message[0], message[19], message[20]) {
            (b'R', ..) => {
                self.harmless(Some(time), reading);
                return Ok(());
            }
            (b'H', state @ (b'H' | b'P' | b'Q' | b'T'), _) => {
                // A file that begins among the orders has missed the spin.
                let has_morning = self.coverage.has_start || reading.events == self.halts.actions;
                if is_before_open && has_morning {
                    self.halts.begin_spin((time, position), reading);
                }
                Action::Trading { halts: state != b'T' }
            }
            (b'H', ..) => {
                let value = &message[19..20];
                let field = BadField { name: "the state", value, expected: "H, P, Q or T" };
                return self.skip(message, position, field, reading);
            }
            (_, market, action @ (b'H' | b'T')) if market == own_market => {
                Action::Operational { halts: action == b'H' }
            }
            (_, market, b'H' | b'T') | (_, market @ (b'B' | b'X'), _) => {
                self.halt_elsewhere(message, market, time, position, reading);
                return Ok(());
            }
            _ => {
                let field =
                    BadField { name: "the action", value: &message[20..], expected: "H or T" };
                return self.skip(message, position, field, reading);
            }
        };
        self.halts.apply(symbol, action, (time, position), reading)
    }

    /// Takes an operational halt that is not applied. Each market's feed has those of all three.
    fn halt_elsewhere<S: Sink>(
        &mut self,
        message: &[u8],
        market: u8,
        time: Timestamp,
        position: u64,
        reading: &mut Reading<'_, S>,
    ) {
        let detail = match (Venue::with_code(market), self.venue) {
            (Some(halted), Some(own)) if halted.code != own.code => {
                return self.harmless(Some(time), reading);
            }
            (Some(Venue { name, .. }), None) => format!(
                "an operational halt on {name}, in a file whose name does not say its market with \
                 NASDAQ_ITCH, BX_ITCH or PSX_ITCH"
            ),
            _ => format!("an operational halt with the codes '{}'", message[19..].escape_ascii()),
        };
        let loss = Loss::new(LossKind::Unread, position, Some(time), &detail);
        reading.unread(Loss { symbol: self.certain_stock(message), ..loss });
    }

    fn maker<S: Sink>(
        &mut self,
        message: &[u8],
        time: Timestamp,
        position: u64,
        is_before_open: bool,
        reading: &mut Reading<'_, S>,
    ) -> Result<()> {
        let (stock, participant, state) = maker(message);
        for (name, value) in [("the participant", &participant[..]), ("the stock", &stock[..])] {
            let is_printable = |text: &str| text.bytes().all(|byte| matches!(byte, b' '..=b'~'));
            if !alpha(value).is_some_and(|text| is_printable(text) && !matches!(text, "" | "*")) {
                let field = BadField { name, value, expected: "a name in ASCII" };
                return self.skip(message, position, field, reading);
            }
        }
        let standing = standing(state);
        if standing == Standing::Unknown {
            let detail = format!("market participant state '{}'", state.escape_ascii());
            let loss = Loss::new(LossKind::Unread, position, Some(time), &detail);
            reading.unread(Loss { symbol: alpha(&stock), account: alpha(&participant), ..loss });
        } else {
            self.makers.messages += 1;
        }
        self.signs_of_life.note(time, reading);
        let may_be_first =
            is_before_open && (self.coverage.has_start || clock_ns(message) < FIRST_HOUR_NS);
        let key = (stock, participant);
        self.makers.take(key, standing, (time, position), may_be_first, &mut reading.sink);
        Ok(())
    }

    fn system_event<S: Sink>(
        &mut self,
        code: u8,
        time: Timestamp,
        position: u64,
        reading: &mut Reading<'_, S>,
    ) -> Result<()> {
        self.coverage.note_system_event(code);
        if code != b'O' {
            self.halts.end_spin(reading)?;
        }
        let kind = match code {
            b'Q' => Kind::Open,
            b'M' => Kind::Close,
            // The start and end of messages, and of system hours.
            b'O' | b'C' | b'S' | b'E' => {
                self.harmless(Some(time), reading);
                return Ok(());
            }
            _ => {
                let detail = format!("ITCH system event '{}'", code.escape_ascii());
                reading.unread(Loss::new(LossKind::Unread, position, Some(time), &detail));
                return Ok(());
            }
        };
        reading.named_event(EVERY_SYMBOL, &Event::bare(time, kind), position)
    }
}
