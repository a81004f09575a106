//! Which column of a table holds which canonical field.

use firmquote_model::Zone;
use firmquote_model::text::quoted;

use super::phases;
use super::watched::{Subject, WatchedColumn, says_change, says_entry, says_remaining};
use crate::Options;
use crate::mapping::RowKind;
use crate::reading::{self, AnyReading};
use crate::table::statements::{names_a_unit, zone_of};
use crate::table::{Fields, Header, Need, folded};

/// A field of the canonical table.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Field {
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
    EndTime,
    Traded,
    Status,
    Phase,
}

impl Field {
    /// Every field, indexed by `field as usize`.
    pub(crate) const ALL: [Self; 16] = [
        Self::Time,
        Self::Symbol,
        Self::Event,
        Self::OrderId,
        Self::Side,
        Self::Price,
        Self::Quantity,
        Self::Account,
        Self::TimeInForce,
        Self::Display,
        Self::NewOrderId,
        Self::Date,
        Self::EndTime,
        Self::Traded,
        Self::Status,
        Self::Phase,
    ];

    /// The numbers and dates, which settle each other's conventions.
    pub(crate) const SURVEYED: [Self; 5] =
        [Self::Price, Self::Quantity, Self::Display, Self::Traded, Self::Date];

    /// The times, which do so too.
    pub(crate) const TIMES: [Self; 2] = [Self::Time, Self::EndTime];

    /// Its key in a mapping.
    pub(super) fn key(self) -> &'static str {
        FIELDS.names[self as usize][0]
    }

    /// Its key, and the other headings by which its column is known.
    pub(super) fn headings(self) -> &'static [&'static str] {
        FIELDS.names[self as usize]
    }

    /// The field with this canonical name.
    pub(super) fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|&field| field.key() == name)
    }
}

/// Each field's canonical name and its synonyms, in the order of [`Field`].
const FIELDS: Fields<16> = Fields {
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
        &["end_timestamp", "end_time"],
        &["traded_quantity"],
        &["status", "order_status", "ord_status"],
        &["phase", "trading_phase", "trading_status", "market_state", "session_state"],
    ],
};

/// How many of the fields a header has.
pub(crate) fn score(header: &Header, options: &Options) -> usize {
    let mapping = &options.mapping;
    let rows = row_kind(header, options);
    let has = |field: &Field| match rows {
        RowKind::Phases => FIELDS.has_either(header, mapping, field.key()),
        _ => FIELDS.has(header, mapping, field.key()),
    };
    let is_used = |field: &Field| need(*field, rows, header, options) != Need::Unused;
    Field::ALL.into_iter().filter(is_used).filter(has).count()
}

/// What the rows under a header are. A table of phases may share a mapping with one of orders.
pub(super) fn row_kind(header: &Header, options: &Options) -> RowKind {
    /// A wider table with an `event` column is more likely one of orders under unknown headings.
    const MOST_PHASE_COLUMNS: usize = 5;
    let has = |field: Field| FIELDS.has_either(header, &options.mapping, field.key());
    let is_narrow = header.names.len() <= MOST_PHASE_COLUMNS;
    let is_of_phases = !header.is_numbered
        && ![Field::Side, Field::Price, Field::Quantity].into_iter().any(has)
        && (has(Field::Time) || has(Field::Date))
        && (has(Field::Phase) || is_narrow && (has(Field::Event) || has(Field::Status)));
    if is_of_phases { RowKind::Phases } else { options.mapping.rows }
}

fn need(field: Field, rows: RowKind, header: &Header, options: &Options) -> Need {
    use Field::*;
    let mapping = &options.mapping;
    match (field, rows) {
        (Time | Date | Symbol | Event | Status | Phase, RowKind::Phases) => Need::Shared,
        (_, RowKind::Phases) | (Phase, _) => Need::Unused,
        (Time, _) if FIELDS.has(header, mapping, Date.key()) => Need::Optional,
        (Symbol, _) if options.given_symbol().is_some() => Need::Optional,
        (Time | Symbol | OrderId | Side | Price | Quantity, _) => Need::Required,
        (Event, RowKind::Events) | (EndTime, RowKind::Orders) => Need::Required,
        (Event, RowKind::Orders) => Need::IfMapped,
        // A quantity under another heading may be what remains already.
        (Traded, RowKind::States) if mapping.columns.contains_key(Quantity.key()) => Need::IfMapped,
        (Traded, RowKind::States) => Need::Optional,
        (EndTime | Traded, _) | (Status, RowKind::Events) | (NewOrderId, RowKind::Orders) => {
            Need::Unused
        }
        _ => Need::Optional,
    }
}

/// Refuses a mapping that names a column which its kind of row does not have.
fn check_keys(rows: RowKind, options: &Options) -> Result<(), String> {
    let kinds = [(Field::EndTime, "orders"), (Field::Traded, "states"), (Field::Status, "states")];
    for (field, kind) in kinds {
        let is_read = match rows {
            RowKind::Events => false,
            RowKind::States => field != Field::EndTime,
            RowKind::Orders => field != Field::Traded,
            RowKind::Phases => true,
        };
        if !is_read && options.mapping.columns.contains_key(field.key()) {
            return Err(format!(
                "the mapping names {}, which needs rows = \"{kind}\"",
                field.key()
            ));
        }
    }
    Ok(())
}

/// Which column holds which field.
pub(crate) struct Layout<'a> {
    columns: [Option<usize>; Field::ALL.len()],
    pub(crate) rows: RowKind,
    /// The times stand in a column that is headed as a date.
    pub(super) has_only_a_date: bool,
    pub(crate) watched: Vec<WatchedColumn>,
    /// The zone that a title or a heading names, with that text, unless the mapping gives a zone.
    pub(crate) named_zone: Option<(Zone, String)>,
    /// A title that gives figures another unit, which is not applied.
    pub(super) named_unit: Option<String>,
    pub(crate) options: &'a Options,
}

impl<'a> Layout<'a> {
    pub(super) fn new(header: &Header, options: &'a Options) -> Result<Self, String> {
        let rows = row_kind(header, options);
        check_keys(rows, options)?;
        let needs = Field::ALL.map(|field| need(field, rows, header, options));
        let mut columns = FIELDS.locate_needed(header, &options.mapping, needs)?;
        let is_mapped = |field: Field| options.mapping.columns.contains_key(field.key());
        let status = &mut columns[Field::Status as usize];
        status.take_if(|&mut at| {
            header.is_ignored(at, &options.mapping) && !is_mapped(Field::Status)
        });
        if rows == RowKind::Phases {
            let [phase, event, status] = [Field::Phase, Field::Event, Field::Status]
                .map(|field| columns[field as usize].take());
            columns[Field::Event as usize] = phase.or(event).or(status);
        }
        // A lone date column holds the times too.
        let has_only_a_date = columns[Field::Time as usize].is_none();
        if has_only_a_date {
            columns.swap(Field::Time as usize, Field::Date as usize);
        }
        for (names, column) in FIELDS.names.iter().zip(columns) {
            if column.is_some_and(|column| header.is_ignored(column, &options.mapping)) {
                let column = header.describe(column);
                return Err(format!("the mapping ignores {column}, which is read as {}", names[0]));
            }
        }
        let times = [Field::Time, Field::EndTime, Field::Date].map(|it| columns[it as usize]);
        let named_zone = zone_of(header, &times).filter(|_| options.mapping.zone.is_none());
        let is_heeded =
            |title: &str| options.mapping.price_decimals > 0 && folded(title).starts_with("price");
        let mut titles = header.titles.iter().map(|(_, title)| title);
        let named_unit = titles.find(|title| names_a_unit(title) && !is_heeded(title));
        let mut layout = Self {
            columns,
            rows,
            has_only_a_date,
            watched: Vec::new(),
            named_zone: named_zone.map(|(zone, text)| (zone, text.to_owned())),
            named_unit: named_unit.filter(|_| rows != RowKind::Phases).cloned(),
            options,
        };
        if rows == RowKind::Phases {
            layout.check_phases(header)?;
        }
        let heading = |field| layout.column(field).map(|at| folded(&header.names[at]));
        let is_what_remains = heading(Field::Quantity).is_some_and(|it| says_remaining(&it));
        let lacks_trades = match rows {
            RowKind::States => heading(Field::Traded).is_none() && !is_what_remains,
            kind => kind == RowKind::Orders,
        };
        let has_only_entries =
            rows == RowKind::States && heading(Field::Time).is_some_and(|it| says_entry(&it));
        let watched = |column: usize| {
            let name = &header.names[column];
            let of_quantity = || Subject::of_quantity(&folded(name)).filter(|_| lacks_trades);
            let of_time =
                || (has_only_entries && says_change(&folded(name))).then_some(Subject::AnyTime);
            let subject = match rows {
                RowKind::Phases => phases::subject(name),
                _ => Subject::of(name).or_else(of_quantity).or_else(of_time)?,
            };
            Some(WatchedColumn { column, description: header.describe(Some(column)), subject })
        };
        layout.watched = layout.unread_columns(header).filter_map(watched).collect();
        Ok(layout)
    }

    /// A column with no heading counts too, since a data frame saves its index so.
    fn check_phases(&self, header: &Header) -> Result<(), String> {
        let is_unread = |&at: &usize| {
            !self.columns.contains(&Some(at)) && !header.is_ignored(at, &self.options.mapping)
        };
        let unread: Vec<_> = (0..header.names.len()).filter(is_unread).collect();
        phases::check_no_end(header, &unread)?;
        match self.column(Field::Symbol) {
            Some(_) => Ok(()),
            None => phases::check_no_symbol(header, &unread),
        }
    }

    /// Finds the fields in a header, and adds a note that names the columns which are not read.
    pub(crate) fn announce(
        header: &Header,
        line: u64,
        reading: &mut AnyReading<'a>,
    ) -> reading::Result<Self> {
        let layout = Self::new(header, reading.options)
            .map_err(|message| reading.error_at(line, message))?;
        if let Some(note) = layout.note_on_unread_columns(header) {
            reading.notes.push(note);
        }
        if let Some((_, symbol)) =
            layout.column(Field::Symbol).zip(reading.options.mapping.symbol.as_ref())
        {
            reading.notes.push(format!(
                "the table has its own symbols, so the mapping's {} is not used",
                quoted(symbol)
            ));
        }
        reading.layout = match layout.rows {
            RowKind::Events => None,
            RowKind::States => Some("states"),
            RowKind::Orders => Some("orders"),
            RowKind::Phases => Some("phases"),
        };
        Ok(layout)
    }

    /// The columns of [`Field::TIMES`].
    pub(super) fn times(&self) -> [Option<usize>; 2] {
        Field::TIMES.map(|field| self.column(field))
    }

    /// The columns of [`Field::SURVEYED`].
    pub(super) fn surveyed(&self) -> [Option<usize>; 5] {
        Field::SURVEYED.map(|field| self.column(field))
    }

    /// The columns that have a heading, and that are neither read nor ignored by the mapping.
    fn unread_columns(&self, header: &Header) -> impl Iterator<Item = usize> {
        (0..header.names.len())
            .filter(|&at| !header.names[at].is_empty() && !self.columns.contains(&Some(at)))
            .filter(|&at| !header.is_ignored(at, &self.options.mapping))
    }

    /// Says which columns are not read, since a misspelt optional one would change verdicts.
    fn note_on_unread_columns(&self, header: &Header) -> Option<String> {
        let unread: Vec<_> =
            self.unread_columns(header).map(|at| quoted(&header.names[at])).collect();
        (!unread.is_empty()).then(|| format!("columns not read: {}", unread.join(", ")))
    }

    /// The column of a field, counted from 0, if the table has the field.
    #[inline(always)]
    pub(crate) fn column(&self, field: Field) -> Option<usize> {
        self.columns[field as usize]
    }
}
