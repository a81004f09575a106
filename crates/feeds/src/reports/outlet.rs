//! Giving a sink the events and losses of one item.

use firmquote_model::internal::{Loss, LossKind};
use firmquote_model::text::quoted;
use firmquote_model::{EVERY_SYMBOL, Event, Kind, Timestamp};

use super::conflict::Conflict;
use super::{Item, Report};
use crate::reading::{AnyReading, Result};

/// Where one item's events and losses go.
pub(super) struct Outlet<'a, 'r> {
    pub(super) item: &'a Item,
    /// The item is late, and no event has said so yet.
    pub(super) is_late: bool,
    pub(super) gave_event: bool,
    pub(super) reading: &'a mut AnyReading<'r>,
}

impl Outlet<'_, '_> {
    pub(super) fn emit(&mut self, event: &Event<'_>) -> Result<()> {
        self.reading.sink.mark_late(self.is_late);
        self.is_late = false;
        self.gave_event = true;
        self.reading.named_event(&self.item.symbol, event, self.item.position)
    }

    pub(super) fn emit_status(&mut self, kind: Kind) -> Result<()> {
        self.emit(&Event::bare(self.item.time, kind))
    }

    /// Reports a loss that runs from `from` to the item.
    pub(super) fn loss(
        &mut self,
        kind: LossKind,
        from: Timestamp,
        account: Option<&str>,
        detail: &str,
    ) {
        let Item { time, position, ref symbol, .. } = *self.item;
        self.reading.sink.loss(&Loss {
            from: Some(from.min(time)),
            symbol: Some(symbol.as_str()).filter(|&symbol| symbol != EVERY_SYMBOL),
            account,
            ..Loss::new(kind, position, Some(time), detail)
        });
    }

    /// Reports what the reader did not understand of the item, if anything.
    pub(super) fn unread(&mut self, account: Option<&str>) {
        if let Some(detail) = &self.item.unread {
            self.loss(LossKind::Unread, self.item.time, account, detail);
        }
    }

    pub(super) fn conflict(&mut self, conflict: Conflict, report: &Report, account: Option<&str>) {
        let detail = format!("order {} {}", quoted(&report.id), conflict.what);
        self.loss(LossKind::Conflict, conflict.from, report.sole_account(account), &detail);
    }
}
