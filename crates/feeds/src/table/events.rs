//! From a row of the canonical columns, or their usual synonyms, to an event.

use firmquote_model::text::quoted;
use firmquote_model::{EVERY_SYMBOL, Event, Expected, Kind, OrderId, Side, TimeInForce, Timestamp};

use super::columns::{Header, Row, RowFault, folded, unless_null};
use super::values::{Evidence, Unread, Values};
use crate::Options;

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
const NAMES: [&[&str]; 12] = [
    &["timestamp", "time", "datetime", "ts", "event_time", "transact_time"],
    &["symbol", "ticker", "instrument", "security", "stock", "sym"],
    &["event", "event_type", "action", "type"],
    &["order_id", "order", "id", "order_no", "order_number", "order_ref", "oid"],
    &["side", "direction", "buy_sell", "b_s"],
    &["price", "px", "limit_price", "order_price"],
    &["quantity", "qty", "size", "volume", "shares", "order_qty"],
    &["account", "acct", "account_id", "account_no"],
    &["tif", "time_in_force", "validity"],
    &["display_quantity", "display_qty", "display_size", "displayed_quantity", "visible_quantity"],
    &["new_order_id", "new_id", "new_order"],
    &["date", "trade_date", "trading_date"],
];
const REQUIRED: usize = Field::Account as usize;

/// Which column holds which field.
pub(super) struct Layout {
    columns: [Option<usize>; NAMES.len()],
    /// The symbol of a table that has no column for it.
    symbol: String,
}

impl Layout {
    /// How many of the required columns a header has; the header is the row that has most.
    pub(super) fn score(header: &Header) -> usize {
        NAMES[..REQUIRED].iter().filter(|names| header.find(names) != Ok(None)).count()
    }

    pub(super) fn new(header: &Header, options: &Options) -> Result<Self, String> {
        let mut columns = [None; NAMES.len()];
        for (column, names) in columns.iter_mut().zip(NAMES) {
            *column = header.find(names)?;
        }
        // A lone date column holds the times too.
        if columns[Field::Time as usize].is_none() {
            columns.swap(Field::Time as usize, Field::Date as usize);
        }
        let given = |at: usize| at == Field::Symbol as usize && options.symbol.is_some();
        let missing = (0..REQUIRED).filter(|&at| columns[at].is_none() && !given(at));
        let missing: Vec<_> = missing.map(|at| NAMES[at][0]).collect();
        if !missing.is_empty() {
            return Err(format!(
                "the header {} has no column for {}; --mapping names the columns of another layout",
                quoted(&header.names.join(",")),
                missing.join(", ")
            ));
        }
        Ok(Self { columns, symbol: options.symbol.clone().unwrap_or_default() })
    }

    /// Says which columns are not read, since a misspelt optional one would change verdicts.
    pub(super) fn note(&self, header: &Header) -> Option<String> {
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

    pub(super) fn survey(&self, row: Row<'_>, evidence: &mut Evidence) {
        for field in [Field::Price, Field::Quantity, Field::Display] {
            evidence.number(row.cell(self.at(field)));
        }
        evidence.date(row.cell(self.at(Field::Time)));
        evidence.date(row.cell(self.at(Field::Date)));
    }

    #[inline]
    pub(super) fn time(
        &self,
        row: Row<'_>,
        values: &mut Values<'_>,
    ) -> Result<Timestamp, RowFault> {
        let date = self.at(Field::Date).map(|at| row.cell(Some(at)));
        let column = self.at(Field::Time);
        values.time(row.cell(column), date).map_err(|unread| {
            let of_the_date = date.is_some_and(|date| values.whole_date(date) == Err(unread));
            row.fault(if of_the_date { self.at(Field::Date) } else { column }, unread)
        })
    }

    #[inline]
    pub(super) fn event<'r>(
        &'r self,
        row: Row<'r>,
        values: &mut Values<'_>,
    ) -> Result<(&'r str, Event<'r>), RowFault> {
        let time = self.time(row, values)?;
        let kind = row.required(self.at(Field::Event), kind)?;
        let symbol = match self.at(Field::Symbol) {
            Some(_) => row.name(self.at(Field::Symbol))?,
            None => &self.symbol,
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
            account: unless_null(row.name(self.at(Field::Account))?),
            side: row.optional(self.at(Field::Side), side)?,
            price: row.optional(self.at(Field::Price), |text| values.price(text))?,
            // A cancel removes the order whatever its quantity cell holds.
            quantity: quantity(Field::Quantity)
                .or_else(|fault| (kind == Kind::Cancel).then_some(None).ok_or(fault))?,
            time_in_force: row
                .optional(self.at(Field::TimeInForce), time_in_force)?
                .unwrap_or_default(),
            display_quantity: quantity(Field::Display)?,
            new_order_id: id(Field::NewOrderId)?,
        };
        event.check(symbol == EVERY_SYMBOL).map_err(|(field, expected)| {
            let at = NAMES.iter().position(|names| names[0] == field);
            row.fault(at.and_then(|at| self.columns[at]), expected)
        })?;
        Ok((symbol, event))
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
pub(crate) fn side(text: &str) -> Result<Side, Unread> {
    let lookup = |word: &str| match word {
        "buy" | "B" | "b" | "bid" => Some(Side::Buy),
        "sell" | "S" | "s" | "ask" | "offer" => Some(Side::Sell),
        _ => None,
    };
    keyword(text, lookup, "buy or sell")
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
