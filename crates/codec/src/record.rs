//! The record: what it takes, beside a row, to give back its event as the source gave it.
//!
//! Most fields of an event repeat its row, so a row's flags mostly say just where to look.

use std::borrow::Cow;
use std::fmt::Write;

use firmquote_model::{
    Change, Entry, Event, Kind, OrderId, Price, Resting, Side, TimeInForce, Timestamp,
};

use crate::column::ColumnReader;
use crate::column_writer::{ColumnWriter, Shape, put_varint, zigzag};
use crate::linked_ids;
use crate::order_keys::IdColumns;
use crate::{Account, Column, Error, Place, Result};

/// An event read back from the log.
#[derive(Clone, Copy, Debug)]
pub struct Recorded<'a> {
    /// The event and its position.
    pub entry: Entry<'a>,
    /// The number of the event's source.
    pub source: u32,
    /// The event's row in the part, not counting carried rows.
    pub row: usize,
}

impl Recorded<'_> {
    /// Where the event came from.
    pub fn place(&self) -> Place {
        Place { source: self.source, position: self.entry.position }
    }
}

/// In place of a kind: the row is a further effect of the next event, such as one of a `clear`.
const IMPLIED: u64 = 15;
// The lowest bit of each field of the flags. The first six are two bits wide.
const PRICE: u32 = 4;
const QUANTITY: u32 = 6;
pub(crate) const ID: u32 = 8;
const ACCOUNT: u32 = 10;
const SIDE: u32 = 12;
pub(crate) const NEW_ID: u32 = 14;
const GTC: u32 = 16;
const DISPLAY: u32 = 17;
const LATE: u32 = 18;
const NEW_SOURCE: u32 = 19;
// Where a price, quantity or account is.
const ABSENT: u64 = 0;
const IN_ROW: u64 = 1;
const IN_ROW_BEFORE: u64 = 2;
const LISTED: u64 = 3;
// An id is text, then a number; either may be missing.
pub(crate) const HAS_NUMBER: u64 = 1;
pub(crate) const HAS_TEXT: u64 = 2;
/// The last byte of a record that lacks the ids which its rows' links give.
const IS_LINKED: u8 = 1;
// The lists of values that the rows do not hold, in the order in which they are stored.
const PRICE_LIST: usize = 0;
const QUANTITY_LIST: usize = 1;
const ACCOUNT_LIST: usize = 2;
const DISPLAY_LIST: usize = 3;

pub(crate) fn unzigzag(coded: u64) -> u64 {
    coded >> 1 ^ (coded & 1).wrapping_neg()
}

/// The two values that `IN_ROW` and `IN_ROW_BEFORE` stand for, for a price and for a quantity.
struct Guesses {
    prices: [u64; 2],
    quantities: [u64; 2],
}

#[inline(always)]
fn guesses(change: &Change) -> Guesses {
    let price = |order: Option<Resting>| order.map_or(0, |order| order.price.0 as u64);
    let quantity = |order: Option<Resting>| order.map_or(0, |order| order.quantity);
    let taken_off = quantity(change.before).wrapping_sub(quantity(change.after));
    Guesses {
        prices: [price(change.after), price(change.before)],
        quantities: [quantity(change.after), taken_off],
    }
}

#[derive(Default)]
pub(crate) struct RecordWriter {
    flags: Vec<u32>,
    /// The source of the first event, and of each that is flagged as having another.
    sources: Vec<u64>,
    last_source: Option<u32>,
    positions: Vec<u64>,
    /// Steps to each id that is given out, and back to each that is named.
    ids: [Vec<u64>; 2],
    /// Prices, quantities, accounts and display quantities that the rows do not hold.
    listed: [Vec<u64>; 4],
    text: Vec<u8>,
    first_position: u64,
    last_position: u64,
    first_id: Option<u64>,
    last_id: u64,
    is_linked: bool,
}

impl RecordWriter {
    pub(crate) fn text_bytes(&self) -> usize {
        self.text.len()
    }

    pub(crate) fn implied(&mut self) {
        self.flags.push(IMPLIED as u32);
    }

    /// `account` is the number of the account that the event gave, if it gave one.
    #[inline(always)]
    pub(crate) fn event(
        &mut self,
        entry: &Entry<'_>,
        source: u32,
        account: Option<u32>,
        change: &Change,
    ) {
        let event = &entry.event;
        let new_source =
            self.last_source != Some(source) && self.change_source(source, entry.position);
        self.positions.push(zigzag(entry.position.wrapping_sub(self.last_position)));
        self.last_position = entry.position;
        let Guesses { prices, quantities } = guesses(change);
        let flags = event.kind as u64
            | self.locate(PRICE_LIST, event.price.map(|price| price.0 as u64), prices) << PRICE
            | self.locate(QUANTITY_LIST, event.quantity, quantities) << QUANTITY
            | self.locate(ACCOUNT_LIST, account.map(u64::from), [change.account.into(); 2])
                << ACCOUNT
            | self.id(event.order_id, event.kind == Kind::Add) << ID
            | self.id(event.new_order_id, true) << NEW_ID
            | event.side.map_or(0, |side| 1 + side as u64) << SIDE
            | u64::from(event.time_in_force == TimeInForce::Gtc) << GTC
            | u64::from(event.display_quantity.is_some()) << DISPLAY
            | u64::from(entry.late) << LATE
            | u64::from(new_source) << NEW_SOURCE;
        self.flags.push(flags as u32);
        if let Some(quantity) = event.display_quantity {
            self.listed[DISPLAY_LIST].push(quantity);
        }
    }

    /// Notes a source, and says whether it follows another.
    #[cold]
    fn change_source(&mut self, source: u32, position: u64) -> bool {
        self.sources.push(source.into());
        let is_first = self.last_source.is_none();
        self.last_source = Some(source);
        if is_first {
            self.first_position = position;
            self.last_position = position;
        }
        !is_first
    }

    #[inline(always)]
    fn locate(&mut self, list: usize, value: Option<u64>, guesses: [u64; 2]) -> u64 {
        match value {
            None => ABSENT,
            Some(value) if value == guesses[0] => IN_ROW,
            Some(value) if value == guesses[1] => IN_ROW_BEFORE,
            Some(value) => {
                self.listed[list].push(value);
                LISTED
            }
        }
    }

    #[inline(always)]
    fn id(&mut self, id: Option<OrderId<'_>>, is_new: bool) -> u64 {
        let (form, number) = match id {
            None => return 0,
            Some(OrderId::Number(number)) => (HAS_NUMBER, number),
            Some(OrderId::Text(text)) => match self.text_id(text) {
                Some(number) => (HAS_TEXT | HAS_NUMBER, number),
                None => return HAS_TEXT,
            },
        };
        if self.first_id.is_none() {
            self.first_id = Some(number);
            self.last_id = number;
        }
        self.ids[usize::from(!is_new)].push(zigzag(number.wrapping_sub(self.last_id)));
        if is_new {
            self.last_id = number;
        }
        form
    }

    /// Stores an id's text and returns its trailing number: `ORD-00123` is `ORD-00` and 123.
    fn text_id(&mut self, text: &str) -> Option<u64> {
        let digits = text.bytes().rev().take(18).take_while(u8::is_ascii_digit).count();
        let digits = text[text.len() - digits..].trim_start_matches('0');
        let prefix = &text[..text.len() - digits.len()];
        self.text.push(prefix.len() as u8);
        self.text.extend_from_slice(prefix.as_bytes());
        digits.parse().ok()
    }

    /// See [`linked_ids::origins`].
    pub(crate) fn origins(&self, fits: impl Fn(usize, usize) -> bool) -> Vec<u32> {
        linked_ids::origins(&self.flags, self.first_id.unwrap_or(0), &self.ids, fits)
    }

    /// Leaves out the ids that those give.
    pub(crate) fn drop_linked_ids(&mut self, origins: &[u32]) {
        self.is_linked = true;
        linked_ids::drop_linked(&self.flags, origins, &mut self.ids[1]);
    }

    pub(crate) fn finish(&mut self, columns: &mut ColumnWriter, out: &mut Vec<u8>) {
        put_varint(out, self.first_position);
        put_varint(out, self.first_id.take().unwrap_or(0));
        columns.slice(out, Shape::Small, &self.flags);
        self.flags.clear();
        for values in [&mut self.sources, &mut self.positions].into_iter().chain(&mut self.ids) {
            columns.slice(out, Shape::Small, values);
            values.clear();
        }
        for values in &mut self.listed {
            columns.slice(out, Shape::Clustered, values);
            values.clear();
        }
        columns.text(out, &self.text);
        self.text.clear();
        out.extend(std::mem::take(&mut self.is_linked).then_some(IS_LINKED));
        self.first_position = 0;
        self.last_source = None;
    }
}

pub(crate) const SHORT: Error = Error::Malformed("the record does not match its rows");

struct Cursor<'a> {
    column: Column<'a>,
    next: usize,
}

impl Cursor<'_> {
    #[inline]
    fn next(&mut self) -> Result<u64> {
        self.next += 1;
        if self.next > self.column.len() { Err(SHORT) } else { Ok(self.column.get(self.next - 1)) }
    }

    #[inline]
    fn locate(&mut self, place: u64, guesses: [u64; 2]) -> Result<Option<u64>> {
        Ok(match place {
            ABSENT => None,
            IN_ROW => Some(guesses[0]),
            IN_ROW_BEFORE => Some(guesses[1]),
            _ => Some(self.next()?),
        })
    }
}

struct IdReader<'a> {
    steps: [Cursor<'a>; 2],
    last: u64,
    text: Cow<'a, [u8]>,
    text_at: usize,
}

impl IdReader<'_> {
    #[inline]
    fn next<'s>(
        &mut self,
        form: u64,
        is_new: bool,
        spelled: &'s mut String,
    ) -> Result<Option<OrderId<'s>>> {
        let mut number = None;
        if form & HAS_NUMBER != 0 {
            let id = self.last.wrapping_add(unzigzag(self.steps[usize::from(!is_new)].next()?));
            if is_new {
                self.last = id;
            }
            number = Some(id);
        }
        if form & HAS_TEXT == 0 {
            return Ok(number.map(OrderId::Number));
        }
        let (&len, rest) = self.text[self.text_at..].split_first().ok_or(SHORT)?;
        let prefix = rest.get(..len.into()).and_then(|text| str::from_utf8(text).ok());
        spelled.clear();
        spelled.push_str(prefix.ok_or(SHORT)?);
        self.text_at += 1 + usize::from(len);
        if let Some(number) = number {
            write!(spelled, "{number}").expect("a string takes any text");
        }
        Ok(Some(OrderId::new(spelled)))
    }
}

pub(crate) struct RecordReader<'a> {
    flags: Cursor<'a>,
    sources: Cursor<'a>,
    positions: Cursor<'a>,
    source: u32,
    position: u64,
    ids: IdReader<'a>,
    listed: [Cursor<'a>; 4],
    accounts: &'a [Account<'a>],
    spelled: [String; 2],
}

impl<'a> RecordReader<'a> {
    /// `origins` is called only for a compressed record.
    pub(crate) fn new(
        mut block: ColumnReader<'a>,
        rows: usize,
        accounts: &'a [Account<'a>],
        origins: impl FnOnce() -> Result<Vec<u32>>,
    ) -> Result<Self> {
        let position = block.varint()?;
        let first_id = block.varint()?;
        let flags = Cursor { column: block.column_of(rows)?, next: 0 };
        let mut cursor = || block.column().map(|column| Cursor { column, next: 0 });
        let mut sources = cursor()?;
        let positions = cursor()?;
        let steps = [cursor()?, cursor()?];
        let listed = [cursor()?, cursor()?, cursor()?, cursor()?];
        let mut ids = IdReader { steps, last: first_id, text: block.text()?, text_at: 0 };
        if block.take_if(IS_LINKED) {
            let stored = ids.steps.each_ref().map(|cursor| &cursor.column);
            ids.steps[1].column =
                linked_ids::restore(&flags.column, first_id, stored, &origins()?)?;
        }
        let spelled = [String::new(), String::new()];
        let source = sources.next().unwrap_or(0) as u32;
        Ok(Self { flags, sources, positions, source, position, ids, listed, accounts, spelled })
    }

    /// The columns that give the rows' kinds and ids. No row may have been read.
    pub(crate) fn into_id_columns(self) -> IdColumns<'a> {
        let IdReader { steps, last, text, .. } = self.ids;
        let [given, named] = steps.map(|cursor| cursor.column);
        IdColumns { flags: self.flags.column, given, named, first: last, text }
    }

    /// The event of the next row, unless the row is an implied one.
    #[inline]
    pub(crate) fn next(
        &mut self,
        time: Timestamp,
        change: &Change,
    ) -> Result<Option<Recorded<'_>>> {
        let flags = self.flags.next()?;
        if flags == IMPLIED {
            return Ok(None);
        }
        let field = |at: u32| flags >> at & 3;
        let bit = |at: u32| flags >> at & 1 == 1;
        let kind = *Kind::ALL.get(flags as usize & 15).ok_or(SHORT)?;
        let Guesses { prices, quantities } = guesses(change);
        let account =
            self.listed[ACCOUNT_LIST].locate(field(ACCOUNT), [change.account.into(); 2])?;
        let account = match account {
            Some(number) => self.accounts.get(number as usize).ok_or(SHORT)?.name,
            None => "",
        };
        let [id, new_id] = &mut self.spelled;
        let event = Event {
            time,
            kind,
            order_id: self.ids.next(field(ID), kind == Kind::Add, id)?,
            new_order_id: self.ids.next(field(NEW_ID), true, new_id)?,
            account,
            side: [None, Some(Side::Buy), Some(Side::Sell), None][field(SIDE) as usize],
            price: self.listed[PRICE_LIST]
                .locate(field(PRICE), prices)?
                .map(|units| Price(units as i64)),
            quantity: self.listed[QUANTITY_LIST].locate(field(QUANTITY), quantities)?,
            time_in_force: if bit(GTC) { TimeInForce::Gtc } else { TimeInForce::Day },
            display_quantity: bit(DISPLAY).then(|| self.listed[DISPLAY_LIST].next()).transpose()?,
        };
        event.check(false).map_err(|_| Error::Malformed("an event lacks a field"))?;
        self.position = self.position.wrapping_add(unzigzag(self.positions.next()?));
        if bit(NEW_SOURCE) {
            self.source = self.sources.next()? as u32;
        }
        let entry = Entry { event, position: self.position, late: bit(LATE) };
        Ok(Some(Recorded { entry, source: self.source, row: self.flags.next - 1 }))
    }
}
