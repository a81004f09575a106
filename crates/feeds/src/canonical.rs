//! The canonical table of events, under its own names, their usual synonyms or a mapping's.

use firmquote_model::text::quoted;
use firmquote_model::{
    Batch, BatchCursor, EVERY_SYMBOL, Entry, Event, Expected, Flaw, Kind, OrderId, Price, Side,
    TimeInForce, Timestamp,
};
use foldhash::HashMap;

use crate::mapping::Meaning;
use crate::reading::{AnyReading, Result as Read};
use crate::table::{
    BadRow, Fields, Growing, Header, Row, RowFault, Rows, Table, Unread, Values, folded,
    unless_null,
};
use crate::{Mapping, Options};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Field {
    Time,
    Symbol,
    Event,
    OrderId,
    Side,
    Price,
    Quantity,
    Account,
    TimeInForce,
    Display,
    NewOrderId,
    Date,
}

/// Each field's canonical name and its synonyms, in the order of [`Field`].
const FIELDS: Fields<12> = Fields {
    required: Field::Account as usize,
    names: [
        &["timestamp", "time", "datetime", "ts", "event_time", "transact_time"],
        &["symbol", "ticker", "instrument", "security", "stock", "sym"],
        &["event", "event_type", "action", "type"],
        &["order_id", "order", "id", "order_no", "order_number", "order_ref", "oid"],
        &["side", "direction", "buy_sell", "b_s"],
        &["price", "px", "limit_price", "order_price"],
        &["quantity", "qty", "size", "volume", "shares", "order_qty"],
        &["account", "acct", "account_id", "account_no"],
        &["tif", "time_in_force", "validity"],
        &[
            "display_quantity",
            "display_qty",
            "display_size",
            "displayed_quantity",
            "visible_quantity",
        ],
        &["new_order_id", "new_id", "new_order"],
        &["date", "trade_date", "trading_date"],
    ],
};

/// How many of the fields a header has.
pub(crate) fn score(header: &Header, options: &Options) -> usize {
    FIELDS.count(header, &options.mapping)
}

pub(crate) fn read(table: Table<'_>, reading: &mut AnyReading<'_>) -> Read<()> {
    let layout = Layout::announce(&table.header, table.header_line, reading)?;
    table.in_parallel(
        &layout.surveyed(),
        reading,
        |rows, values| Parsed::new(&layout, rows, values),
        |parsed, first_line, reading| parsed?.hand_on(first_line, reading),
    )
}

/// Reads the whole rows that `bytes` begin with at `line`, and returns their length.
pub(crate) fn read_growing(
    table: &mut Growing,
    bytes: &[u8],
    is_last: bool,
    line: &mut u64,
    reading: &mut AnyReading<'_>,
) -> Read<usize> {
    let options = reading.options;
    let (chunk, used) = table.take(bytes, is_last, line, options);
    let layout = Layout::new(&table.header, options).map_err(|message| reading.error(message))?;
    let parsed = table.read(&chunk, &layout.surveyed(), (options, reading.zone), |rows, values| {
        Parsed::new(&layout, rows, values)
    });
    *line += parsed?.hand_on(*line, reading)?;
    Ok(used)
}

/// The events of one chunk, with lines counted from its start.
#[derive(Default)]
struct Parsed {
    events: Batch,
    /// Each event's index in `names`.
    symbols: Vec<u32>,
    names: Vec<String>,
    numbers: HashMap<String, u32>,
    faults: Vec<BadRow>,
    ignored: Vec<u64>,
    lines: u64,
}

impl Parsed {
    fn new(layout: &Layout<'_>, rows: &Rows<'_>, values: Values<'_>) -> Read<Self> {
        let mut state = (Self::default(), values);
        state.0.lines = rows.each(
            &mut state,
            |(parsed, values), row, line| {
                match layout.event(row, values)? {
                    Some((symbol, event)) => {
                        parsed.push(symbol, &Entry { event, position: line, late: false })
                    }
                    None => parsed.ignored.push(line),
                }
                Ok(())
            },
            |(parsed, values), row, mut bad| {
                bad.time = layout.time(row, values).ok();
                parsed.faults.push(bad);
                Ok(())
            },
        )?;
        Ok(state.0)
    }

    #[inline]
    fn push(&mut self, symbol: &str, entry: &Entry<'_>) {
        let number = self.numbers.get(symbol).copied().unwrap_or_else(|| {
            self.names.push(symbol.to_owned());
            *self.numbers.entry(symbol.to_owned()).or_insert(self.names.len() as u32 - 1)
        });
        self.symbols.push(number);
        self.events.push(entry);
    }

    fn hand_on(mut self, first_line: u64, reading: &mut AnyReading<'_>) -> Read<u64> {
        let mut ids = vec![None; self.names.len()];
        let mut faults = self.faults.iter().peekable();
        let (bytes, mut cursor) = (self.events.finish(), BatchCursor::default());
        for &symbol in &self.symbols {
            let Some(entry) = cursor.next(bytes) else { break };
            while let Some(bad) = faults.next_if(|bad| bad.line < entry.position) {
                bad.report(first_line, reading)?;
            }
            let (line, id) = (first_line + entry.position, &mut ids[symbol as usize]);
            if id.is_none() {
                *id = reading.symbol(&self.names[symbol as usize], line)?;
            }
            if let Some(id) = *id {
                reading.event(id, &entry.event, line)?;
            }
        }
        faults.try_for_each(|bad| bad.report(first_line, reading))?;
        for line in self.ignored {
            reading.sink.flaw(
                Flaw::IgnoredRow,
                first_line + line,
                None,
                "the mapping ignores its event",
            );
        }
        Ok(self.lines)
    }
}

/// Which column holds which field.
pub(crate) struct Layout<'a> {
    columns: [Option<usize>; FIELDS.names.len()],
    options: &'a Options,
}

impl<'a> Layout<'a> {
    fn new(header: &Header, options: &'a Options) -> Result<Self, String> {
        let is_excused = |key: &str| match key {
            "symbol" => options.symbol.is_some(),
            "timestamp" => FIELDS.has(header, &options.mapping, "date"),
            _ => false,
        };
        let mut columns = FIELDS.locate(header, &options.mapping, is_excused)?;
        // A lone date column holds the times too.
        if columns[Field::Time as usize].is_none() {
            columns.swap(Field::Time as usize, Field::Date as usize);
        }
        Ok(Self { columns, options })
    }

    /// Checks a header, and notes what it leaves unread.
    pub(crate) fn announce(header: &Header, line: u64, reading: &mut AnyReading<'a>) -> Read<Self> {
        let layout = Self::new(header, reading.options)
            .map_err(|message| reading.error_at(line, message))?;
        reading.notes.extend(layout.note(header));
        Ok(layout)
    }

    fn surveyed(&self) -> [Option<usize>; 5] {
        [Field::Price, Field::Quantity, Field::Display, Field::Time, Field::Date]
            .map(|field| self.at(field))
    }

    /// Says which columns are not read, since a misspelt optional one would change verdicts.
    fn note(&self, header: &Header) -> Option<String> {
        let names = header.names.iter().enumerate();
        let unread =
            names.filter(|(at, name)| !name.is_empty() && !self.columns.contains(&Some(*at)));
        let unread: Vec<_> = unread.map(|(_, name)| quoted(name)).collect();
        (!unread.is_empty()).then(|| format!("columns not read: {}", unread.join(", ")))
    }

    #[inline(always)]
    fn at(&self, field: Field) -> Option<usize> {
        self.columns[field as usize]
    }

    #[inline]
    fn time(&self, row: Row<'_>, values: &mut Values<'_>) -> Result<Timestamp, RowFault> {
        let date = self.at(Field::Date).map(|at| row.cell(Some(at)));
        let column = self.at(Field::Time);
        values.time(row.cell(column), date).map_err(|unread| {
            let of_the_date = date.is_some_and(|date| values.whole_date(date) == Err(unread));
            row.fault(if of_the_date { self.at(Field::Date) } else { column }, unread)
        })
    }

    #[inline]
    fn event<'r>(
        &'r self,
        row: Row<'r>,
        values: &mut Values<'_>,
    ) -> Result<Option<(&'r str, Event<'r>)>, RowFault> {
        let mapping = &self.options.mapping;
        let kind = match mapping.events.get(row.cell(self.at(Field::Event))) {
            Some(Meaning::Ignore) => return Ok(None),
            Some(Meaning::Event(kind)) => Ok(kind),
            None => row.required(self.at(Field::Event), kind),
        };
        let (time, kind) = (self.time(row, values)?, kind?);
        let symbol = match self.at(Field::Symbol) {
            Some(_) => row.name(self.at(Field::Symbol))?,
            None => self.options.symbol.as_deref().unwrap_or_default(),
        };
        let id = |field| match unless_null(row.name(self.at(field))?) {
            "" => Ok(None),
            _ => row.optional(self.at(field), order_id),
        };
        let quantity = |field| row.optional(self.at(field), |text| values.quantity(text));
        let event = Event {
            time,
            kind,
            order_id: id(Field::OrderId)?,
            account: match self.at(Field::Account) {
                Some(_) => unless_null(row.name(self.at(Field::Account))?),
                None => {
                    mapping.account.as_deref().filter(|_| kind.names_an_order()).unwrap_or_default()
                }
            },
            side: row.optional(self.at(Field::Side), |text| side(text, mapping))?,
            price: row.optional(self.at(Field::Price), |text| {
                scaled(values.price(text)?, mapping.price_decimals)
            })?,
            // A cancel removes the order whatever its quantity cell holds.
            quantity: quantity(Field::Quantity)
                .or_else(|fault| (kind == Kind::Cancel).then_some(None).ok_or(fault))?,
            time_in_force: row
                .optional(self.at(Field::TimeInForce), |text| {
                    mapping.tif.get(text).map_or_else(|| time_in_force(text), Ok)
                })?
                .unwrap_or_default(),
            display_quantity: quantity(Field::Display)?,
            new_order_id: id(Field::NewOrderId)?,
        };
        event.check(symbol == EVERY_SYMBOL).map_err(|(field, expected)| {
            let at = FIELDS.names.iter().position(|names| names[0] == field);
            row.fault(at.and_then(|at| self.columns[at]), expected)
        })?;
        Ok(Some((symbol, event)))
    }
}

#[inline]
fn scaled(price: Price, decimals: u32) -> Result<Price, Unread> {
    match decimals {
        0 => Ok(price),
        _ if price.0 % Price::ONE == 0 => Ok(Price(price.0 / 10i64.pow(decimals))),
        _ => Err(Expected("a whole number, since the mapping has price_decimals").into()),
    }
}

/// Looks a keyword up as it stands, and failing that without its case and punctuation.
#[inline(always)]
fn keyword<T>(
    text: &str,
    lookup: impl Fn(&str) -> Option<T>,
    expected: &'static str,
) -> Result<T, Unread> {
    lookup(text).or_else(|| lookup(&folded(text))).ok_or(Expected(expected).into())
}

#[inline]
fn kind(text: &str) -> Result<Kind, Unread> {
    let lookup = |word: &str| {
        Some(match word {
            "add" | "new" | "insert" | "neworder" => Kind::Add,
            "cancel" | "delete" | "remove" | "cancelled" | "canceled" | "expired" => Kind::Cancel,
            "modify" | "amend" | "replace" | "update" | "change" => Kind::Modify,
            "fill" | "trade" | "execute" | "execution" | "exec" | "partialfill" => Kind::Fill,
            "reduce" | "partialcancel" => Kind::Reduce,
            "clear" => Kind::Clear,
            "open" => Kind::Open,
            "auction" => Kind::Auction,
            "close" => Kind::Close,
            "halt" => Kind::Halt,
            "resume" => Kind::Resume,
            _ => return None,
        })
    };
    keyword(
        text,
        lookup,
        "add, modify, reduce, fill, cancel, clear, open, auction, close, halt or resume",
    )
}

#[inline]
pub(crate) fn side(text: &str, mapping: &Mapping) -> Result<Side, Unread> {
    let lookup = |word: &str| match word {
        "buy" | "B" | "b" | "bid" => Some(Side::Buy),
        "sell" | "S" | "s" | "ask" | "offer" => Some(Side::Sell),
        _ => None,
    };
    mapping.sides.get(text).map_or_else(|| keyword(text, lookup, "buy or sell"), Ok)
}

#[inline]
fn time_in_force(text: &str) -> Result<TimeInForce, Unread> {
    let lookup = |word: &str| match word {
        "day" => Some(TimeInForce::Day),
        "gtc" | "gtd" | "goodtillcancel" | "goodtillcancelled" => Some(TimeInForce::Gtc),
        _ => None,
    };
    keyword(text, lookup, "day or gtc")
}

/// Refuses an id that a spreadsheet has rounded to `1.23457E+11`: many orders would share it.
#[inline]
pub(crate) fn order_id(text: &str) -> Result<OrderId<'_>, Unread> {
    if let [b'1'..=b'9', middle @ .., b'E' | b'e', b'+', b'0'..=b'9', b'0'..=b'9'] = text.as_bytes()
        && middle.iter().all(|byte| matches!(byte, b'0'..=b'9' | b'.' | b','))
    {
        return Err(
            Expected("the whole id, which a spreadsheet has rounded: export it as text").into()
        );
    }
    Ok(OrderId::new(text))
}
