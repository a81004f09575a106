//! Which column of a table holds which canonical field.

use firmquote_model::text::quoted;

use super::watched::{Subject, WatchedColumn};
use crate::Options;
use crate::reading::{self, AnyReading};
use crate::table::{Fields, Header};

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
}

impl Field {
    /// Every field, indexed by `field as usize`.
    pub(crate) const ALL: [Self; 12] = [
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
    ];

    /// The numbers and dates, which settle each other's conventions.
    pub(crate) const SURVEYED: [Self; 5] =
        [Self::Price, Self::Quantity, Self::Display, Self::Time, Self::Date];

    /// The field with this canonical name.
    pub(super) fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|&field| FIELDS.names[field as usize][0] == name)
    }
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

/// Which column holds which field.
pub(crate) struct Layout<'a> {
    columns: [Option<usize>; Field::ALL.len()],
    pub(crate) watched: Vec<WatchedColumn>,
    pub(crate) options: &'a Options,
}

impl<'a> Layout<'a> {
    pub(super) fn new(header: &Header, options: &'a Options) -> Result<Self, String> {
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
        for (names, column) in FIELDS.names.iter().zip(columns) {
            if column.is_some_and(|column| header.is_ignored(column, &options.mapping)) {
                let column = header.describe(column);
                return Err(format!("the mapping ignores {column}, which is read as {}", names[0]));
            }
        }
        let mut layout = Self { columns, watched: Vec::new(), options };
        let watched = |column: usize| {
            let subject = Subject::of(&header.names[column])?;
            Some(WatchedColumn { column, description: header.describe(Some(column)), subject })
        };
        layout.watched = layout.unread_columns(header).filter_map(watched).collect();
        Ok(layout)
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
        Ok(layout)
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
