//! Rows that gave an event, and also hold something that the event leaves out.

use std::collections::BTreeMap;

use firmquote_model::internal::{Loss, LossKind};
use firmquote_model::text::{counted, quoted};
use firmquote_model::{Date, EVERY_SYMBOL, Event, Kind, OrderId, Timestamp};
use serde::{Deserialize, Serialize};

use super::Layout;
use crate::reading::AnyReading;

/// What a row holds that was not understood.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) enum Cause {
    /// A value in the watched column with this index.
    Column(usize),
    NewIdWithoutModify,
    OrderOnWholeBook,
    PartialClear,
    UnknownStatus,
    /// A row of states calls itself a fill, and leaves no less than there was.
    FillOfNothing,
    /// Its time would be another in the zone that a title or a heading names.
    NamedZone,
    /// A title gives its figures another unit.
    NamedUnit,
}

impl Cause {
    /// A field that does nothing on this kind of event, and would change the book if it were meant.
    #[inline(always)]
    pub(super) fn in_event(event: &Event<'_>) -> Option<Self> {
        if event.new_order_id.is_some()
            && event.kind != Kind::Modify
            && event.new_order_id != event.order_id
        {
            Some(Self::NewIdWithoutModify)
        } else if event.kind.names_an_order() {
            None
        } else if !matches!(event.order_id, None | Some(OrderId::Number(0))) {
            // A column of integers often has 0 where there is no id.
            Some(Self::OrderOnWholeBook)
        } else if event.kind == Kind::Clear && (event.side.is_some() || !event.account.is_empty()) {
            Some(Self::PartialClear)
        } else {
            None
        }
    }

    fn describe(self, layout: &Layout<'_>) -> String {
        match self {
            Self::Column(index) => format!(
                "a value in {}, which is not read and may bear on the book; a mapping can name \
                 the column, or list it under ignore_columns",
                layout.watched[index].description
            ),
            Self::NewIdWithoutModify => "a new_order_id, which only a modify can give".to_owned(),
            Self::OrderOnWholeBook => "an order_id on an event of the whole book".to_owned(),
            Self::PartialClear => "a side or account on a clear, which ends every order".to_owned(),
            Self::UnknownStatus => {
                "an order status that is not known; a mapping can give it a meaning under [events]"
                    .to_owned()
            }
            Self::FillOfNothing => {
                "a fill that takes nothing off; a mapping can name a traded_quantity".to_owned()
            }
            Self::NamedZone => {
                let text = layout.named_zone.as_ref().map_or("", |(_, text)| text);
                format!(
                    "a time that is read in the store's zone, though the table says {}; a mapping \
                     can give its timezone",
                    quoted(text)
                )
            }
            Self::NamedUnit => format!(
                "figures that are read as they stand, though the table says {}; if that is right, \
                 remove the title",
                quoted(layout.named_unit.as_deref().unwrap_or_default())
            ),
        }
    }
}

/// Rows that make one loss. A column may have a value in every row, so they are not told singly.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Group {
    date: Date,
    cause: Cause,
    symbol: Option<String>,
    account: Option<String>,
}

struct Span {
    first_line: u64,
    from: Timestamp,
    until: Timestamp,
    rows: u64,
}

/// The rows that were not wholly understood, by date, cause and scope.
#[derive(Default)]
pub(crate) struct UnreadRows(BTreeMap<Group, Span>);

impl UnreadRows {
    #[cold]
    pub(super) fn add(
        &mut self,
        cause: Cause,
        symbol: &str,
        event: &Event<'_>,
        line: u64,
        reading: &mut AnyReading<'_>,
    ) {
        reading.counts.unread += 1;
        let time = event.time;
        let has_account = event.kind.names_an_order() && !event.account.is_empty();
        let group = Group {
            date: reading.zone.local(time).0,
            cause,
            symbol: (symbol != EVERY_SYMBOL).then(|| symbol.to_owned()),
            account: has_account.then(|| event.account.to_owned()),
        };
        let empty = Span { first_line: line, from: time, until: time, rows: 0 };
        let span = self.0.entry(group).or_insert(empty);
        span.from = span.from.min(time);
        span.until = span.until.max(time);
        span.rows += 1;
    }

    /// Gives the sink a loss for each group.
    pub(crate) fn report(self, layout: &Layout<'_>, reading: &mut AnyReading<'_>) {
        for (group, span) in self.0 {
            let rows = counted(span.rows, "row");
            reading.sink.loss(&Loss {
                kind: LossKind::Unread,
                position: span.first_line,
                from: Some(span.from),
                until: Some(span.until),
                symbol: group.symbol.as_deref(),
                account: group.account.as_deref(),
                detail: &format!("{rows} with {}", group.cause.describe(layout)),
            });
        }
    }
}
