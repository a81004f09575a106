//! Giving an output the events and losses of one symbol at one time.

use std::ops::Range;

use firmquote_model::internal::{Declaration, Loss, LossKind, Removal};
use firmquote_model::{EVERY_SYMBOL, Event, Kind, Timestamp};

use super::{Item, Marks, Notice, Output, Place};
use crate::reading::Result;

/// How much of their log a tracker's items are.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Scope {
    /// One file, which others may go before or follow. Nothing falls due after its last record.
    #[default]
    OneFile,
    /// All that the store has of the log from some point on. It may have more from before.
    RestOfLog,
    /// All that the store has of the log.
    WholeLog,
}

/// The date whose items are being applied.
#[derive(Clone, Default)]
pub(super) struct Today {
    /// From midnight to midnight.
    pub(super) span: Range<Timestamp>,
    pub(super) scope: Scope,
    /// The date's first record. It stands in for a place in an earlier file, so that a later
    /// date adds nothing to that file.
    pub(super) first: Place,
    /// The source has declared one venue for all its symbols.
    pub(super) has_one_venue: bool,
}

impl Today {
    /// Whether the files before and after are read with this one.
    pub(super) fn is_of_a_log(&self) -> bool {
        self.scope != Scope::OneFile
    }

    /// The place to give today for a record of an earlier date.
    pub(super) fn place_for(&self, earlier: Place) -> Place {
        if earlier.source == self.first.source { earlier } else { self.first }
    }
}

/// Where the events and losses of one item go, or those of one expiry.
pub(super) struct Outlet<'a> {
    pub(super) symbol: &'a str,
    pub(super) time: Timestamp,
    pub(super) place: Place,
    /// What the reader did not understand of the item.
    pub(super) unread: Option<&'a str>,
    /// The reason for the item's events, until it has been declared.
    pub(super) reason: Option<&'a str>,
    /// The marks of the next event.
    pub(super) marks: Marks,
    pub(super) gave_event: bool,
    pub(super) was_refused: bool,
    pub(super) today: &'a Today,
    pub(super) output: &'a mut dyn Output,
}

impl<'a> Outlet<'a> {
    pub(super) fn of_item(item: &'a Item, today: &'a Today, output: &'a mut dyn Output) -> Self {
        Self {
            unread: item.unread.as_deref(),
            reason: item.reason.as_deref(),
            marks: Marks { is_late: item.is_late, ..Marks::default() },
            ..Self::implied(&item.symbol, item.time, item.place, today, output)
        }
    }

    /// An outlet for what comes about as time passes.
    pub(super) fn implied(
        symbol: &'a str,
        time: Timestamp,
        place: Place,
        today: &'a Today,
        output: &'a mut dyn Output,
    ) -> Self {
        Self {
            symbol,
            time,
            place,
            unread: None,
            reason: None,
            marks: Marks { is_implied: true, ..Marks::default() },
            gave_event: false,
            was_refused: false,
            today,
            output,
        }
    }

    pub(super) fn emit(&mut self, event: &Event<'_>) -> Result<()> {
        if let Some(reason) = self.reason.take() {
            let position = self.place.position;
            let removal = Removal { time: self.time, position, reason: reason.to_owned() };
            self.tell(Notice::Declare(Declaration::Removal(removal)));
        }
        self.was_refused |= !self.output.event(self.symbol, event, self.place, self.marks)?;
        self.marks = Marks { is_implied: self.marks.is_implied, ..Marks::default() };
        self.gave_event = true;
        Ok(())
    }

    pub(super) fn emit_bare(&mut self, kind: Kind) -> Result<()> {
        self.emit(&Event::bare(self.time, kind))
    }

    pub(super) fn tell(&mut self, notice: Notice<'_>) {
        self.output.tell(self.place.source, notice);
    }

    /// Reports a loss that runs from `from` to the outlet's time.
    pub(super) fn loss(
        &mut self,
        kind: LossKind,
        from: Timestamp,
        account: Option<&str>,
        detail: &str,
    ) {
        let loss = Loss {
            from: Some(from.min(self.time)),
            symbol: Some(self.symbol).filter(|&symbol| symbol != EVERY_SYMBOL),
            account,
            ..Loss::new(kind, self.place.position, Some(self.time), detail)
        };
        self.tell(Notice::RevocableLoss(loss));
    }

    /// Reports something of this instant that was not understood.
    pub(super) fn doubt(&mut self, account: Option<&str>, detail: &str) {
        self.loss(LossKind::Unread, self.time, account, detail);
    }

    /// Reports what the reader did not understand of the item, if anything.
    pub(super) fn doubt_if_unread(&mut self, account: Option<&str>) {
        if let Some(detail) = self.unread {
            self.doubt(account, detail);
        }
    }
}
