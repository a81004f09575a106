//! One row of a LOBSTER message file.

use firmquote_model::{
    Clock, DAY_NS, Date, Event, Expected, Kind, OrderId, Price, Quantity, SECOND_NS, Side,
    Timestamp, digits, parse_quantity,
};

use crate::itch::new_york;
use crate::table::{BadRow, CellError, Row, RowFault, unless_null};

pub(super) const NAMES: [&str; 7] =
    ["time", "type", "order id", "size", "price", "direction", "participant"];

// The columns, as in `NAMES`.
pub(super) const TIME: Option<usize> = Some(0);
const TYPE: Option<usize> = Some(1);
const ORDER_ID: Option<usize> = Some(2);
const SIZE: Option<usize> = Some(3);
const PRICE: Option<usize> = Some(4);
const DIRECTION: Option<usize> = Some(5);
const PARTICIPANT: Option<usize> = Some(6);

pub(super) fn lines(start: &[u8]) -> impl Iterator<Item = Vec<&[u8]>> {
    let lines = start.split(|&byte| byte == b'\n' || byte == b'\r').filter(|line| !line.is_empty());
    lines.map(|line| line.split(|&byte| byte == b',').map(<[u8]>::trim_ascii).collect())
}

pub(super) fn is_message(cells: &[&[u8]]) -> bool {
    matches!(cells, [time, [b'1'..=b'7'], _, _, _, b"1" | b"-1", ..]
        if cells.len() <= 7 && str::from_utf8(time).is_ok_and(|time| clock_ns(time).is_ok()))
}

/// Whether the times in a file's beginning fall.
pub(super) fn is_newest_first(start: &[u8]) -> bool {
    let time = |cells: Vec<&[u8]>| Some(clock_ns(str::from_utf8(cells[0]).ok()?).ok()?.0);
    let times: Vec<_> = lines(start).filter(|cells| is_message(cells)).filter_map(time).collect();
    times.first() > times.last() && times.is_sorted_by(|earlier, later| earlier >= later)
}

/// Whether the first row is a message, or the second after a header.
pub(crate) fn recognises(start: &[u8]) -> bool {
    lines(start).take(2).any(|cells| is_message(&cells))
}

/// Fills in what is certain of a row that cannot be read.
pub(super) fn scope(row: Row<'_>, bad: &mut BadRow, date: Date, symbol: &str) {
    // In a row that lost its beginning, any small number would pass for a time.
    let clock_ns = clock_ns(row.cell(TIME)).ok().filter(|_| bad.fits);
    bad.time = clock_ns.and_then(|(ns, _)| new_york().resolve(date, ns).ok());
    bad.symbol = Some(symbol.to_owned());
    if bad.fits && matches!(row.cell(TYPE), "1" | "2" | "3" | "4") {
        let account = row.name(PARTICIPANT).map(unless_null).unwrap_or_default();
        bad.account = (!account.is_empty()).then(|| account.to_owned());
    }
}

/// Seconds since midnight, and whether they had to be rounded: some files show a float's noise.
fn clock_ns(text: &str) -> std::result::Result<(i64, bool), CellError> {
    let (kept, excess) = text
        .split_at_checked(text.find('.').map_or(text.len(), |point| point + 10))
        .unwrap_or((text, ""));
    let read = Price::parse(kept.as_bytes()).ok().zip(digits(excess.as_bytes()));
    const { assert!(Price::ONE == SECOND_NS) };
    let (Price(ns), dropped) = read
        .filter(|(ns, _)| (0..DAY_NS).contains(&ns.0))
        .ok_or(Expected("seconds since midnight"))?;
    Ok((ns + i64::from(excess >= "5"), dropped > 0))
}

/// A row, as it was read.
pub(super) struct Message<'r> {
    pub(super) time: Timestamp,
    /// The time had more than nine decimals.
    pub(super) is_rounded: bool,
    pub(super) body: Body<'r>,
}

pub(super) enum Body<'r> {
    Order(OrderMessage<'r>),
    Halt,
    /// Orders may be entered again, while the halt lasts.
    Quoting,
    Resume,
    /// A trade of a hidden order.
    HiddenTrade,
    /// A cross, which may be the one that ends a halt.
    Cross,
}

/// An add, a partial cancel, a deletion or a fill.
#[derive(Clone, Copy)]
pub(super) struct OrderMessage<'r> {
    pub(super) kind: Kind,
    pub(super) id: u64,
    pub(super) account: &'r str,
    pub(super) side: Side,
    pub(super) price: Price,
    pub(super) quantity: Quantity,
}

impl<'r> OrderMessage<'r> {
    pub(super) fn event(&self, time: Timestamp) -> Event<'r> {
        Event {
            account: self.account,
            side: Some(self.side),
            price: Some(self.price),
            quantity: Some(self.quantity),
            ..Event::on(time, self.kind, OrderId::Number(self.id))
        }
    }
}

impl<'r> Message<'r> {
    pub(super) fn read(row: Row<'r>, date: Date, clock: &mut Clock) -> Result<Self, RowFault> {
        let (clock_ns, is_rounded) = row.required(TIME, clock_ns)?;
        let time = clock.local(date, clock_ns).map_err(|expected| row.fault(TIME, expected))?;
        let price = row.required(PRICE, whole)?;
        let order = |kind| order_message(row, kind, price).map(Body::Order);
        let body = match (row.cell(TYPE), price) {
            ("1", _) => order(Kind::Add)?,
            ("2", _) => order(Kind::Reduce)?,
            ("3", _) => order(Kind::Cancel)?,
            ("4", _) => order(Kind::Fill)?,
            ("5", _) => Body::HiddenTrade,
            ("6", _) => Body::Cross,
            ("7", -1) => Body::Halt,
            ("7", 0) => Body::Quoting,
            ("7", 1) => Body::Resume,
            ("7", _) => return Err(row.fault(PRICE, Expected("-1, 0 or 1 for a halt"))),
            _ => return Err(row.fault(TYPE, Expected("1 to 7"))),
        };
        Ok(Self { time, is_rounded, body })
    }
}

/// A price that is written in ten-thousandths.
pub(super) fn price_of(parts: i64) -> Option<Price> {
    parts.checked_mul(Price::ONE / 10_000).map(Price)
}

fn order_message(row: Row<'_>, kind: Kind, price: i64) -> Result<OrderMessage<'_>, RowFault> {
    Ok(OrderMessage {
        kind,
        account: unless_null(row.name(PARTICIPANT)?),
        side: row.required(DIRECTION, |text| match text {
            "1" => Ok(Side::Buy),
            "-1" => Ok(Side::Sell),
            _ => Err(Expected("1 or -1").into()),
        })?,
        price: price_of(price).ok_or_else(|| row.fault(PRICE, Expected("a smaller price")))?,
        quantity: row.required(SIZE, |text| Ok(parse_quantity(text.as_bytes())?))?,
        id: row.required(ORDER_ID, whole)? as u64,
    })
}

fn whole(text: &str) -> std::result::Result<i64, CellError> {
    text.parse().map_err(|_| Expected("a whole number").into())
}
