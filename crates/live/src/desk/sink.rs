//! Taking a log's events and losses.

use firmquote_model::internal::{AccountHintKind, Declaration, Loss, LossKind};
use firmquote_model::{Entry, Event, Flaw, LooseEnd, OrderId, Refusal, Sink, SymbolId, Timestamp};
use firmquote_store::Symbols;

use super::{Desk, Link, Result, over_limit};

impl Sink for Desk<'_> {
    fn symbol(&mut self, name: &str) -> Result<SymbolId> {
        let id = self.symbols.number(name)?;
        if id.0 as usize == self.books.len() {
            let book = self.open_book(name)?;
            self.directory_is_stale |= book.is_some();
            self.books.push(book);
            self.names.add(name);
        }
        Ok(id)
    }

    fn event(&mut self, symbol: SymbolId, event: &Event<'_>, position: u64) -> Result<()> {
        Symbols::check(symbol, event)?;
        let time = Timestamp::plausible(event.time.0.into())
            .map_err(|expected| Refusal::Field("timestamp", expected))?;
        let states_day = std::mem::take(&mut self.next_states_day);
        let is_implied = std::mem::take(&mut self.next_is_implied);
        let date = match &mut self.today {
            Some(today) if today.span.contains(&time) => {
                today.is_over = false;
                today.date
            }
            Some(today) if time < today.span.start => {
                self.flaw(Flaw::SkippedRow, position, None, "its date has already been closed");
                return Ok(());
            }
            _ => {
                let date = self.rules.zone.local(time).0;
                self.turn_to(date)?;
                date
            }
        };
        // A reader that says which events are late has put them in order itself.
        if !is_implied
            && self.next_is_late.is_none()
            && let Some(stray) = self.strays.step(symbol, event, position)
        {
            let name = self.symbols.name(stray.symbol()).to_owned();
            for loss in stray.losses(&name) {
                self.loss(&loss);
            }
        }
        if !is_implied {
            self.source.add_event(date, time);
            self.last_event = self.last_event.max(time);
        }
        self.source.add_account(event.account);
        if self.names.note_event(symbol.0 as usize, date) {
            self.all_published_in = None;
        }
        self.now = self.now.max(time);
        self.arrivals += 1;
        let late = self.next_is_late.unwrap_or(time < self.previous);
        self.previous = time;
        let entry = Entry { event: *event, position: self.arrivals, late };
        let link =
            self.link.take().filter(|link| Some(OrderId::new(&link.order_id)) == event.order_id);
        let Some(Some(book)) = self.books.get_mut(symbol.0 as usize) else { return Ok(()) };
        self.changed.insert(symbol.0 as usize);
        if states_day {
            book.states_day(entry.position);
        }
        let taken = match link {
            Some(link) => book.linked_event(link.earlier_id, &entry),
            None => book.event(&entry),
        };
        taken.map_err(|limit| over_limit(book, limit))
    }

    fn flaw(&mut self, flaw: Flaw, position: u64, time: Option<Timestamp>, detail: &str) {
        if let Some(kind) = LossKind::of(flaw) {
            self.loss(&Loss::new(kind, position, time, detail));
        }
    }

    fn loss(&mut self, loss: &Loss<'_>) {
        self.losses_backlog.push(&mut self.losses, (loss.position, loss.detail.to_owned()));
        self.source.add_loss(loss, self.today.as_ref().map(|_| self.previous));
        self.all_published_in = None;
    }

    fn alive(&mut self, time: Timestamp) {
        if Timestamp::plausible(time.0.into()).is_err() {
            return;
        }
        self.source.add_life(self.rules.zone.local(time).0, time);
        match &mut self.today {
            Some(today) if today.span.contains(&time) => self.now = self.now.max(time),
            Some(today) if time >= today.span.end && !today.is_over => {
                today.is_over = true;
                self.all_published_in = None;
            }
            _ => {}
        }
    }

    fn states_day(&mut self) {
        self.next_states_day = true;
    }

    fn loose_end(&mut self, end: LooseEnd) {
        let earlier_id = self.aliases.earlier_id(&end, None);
        self.link = earlier_id.map(|earlier_id| Link { order_id: end.alias.order_id, earlier_id });
    }

    fn mark_late(&mut self, is_late: bool) {
        // Of the readers of a growing log, only that of FIX sorts its records itself.
        self.source.expect_hints();
        self.next_is_late = Some(is_late);
    }

    fn mark_implied(&mut self) {
        self.next_is_implied = true;
    }

    fn revocable_loss(&mut self, loss: &Loss<'_>) {
        self.losses_backlog.push(&mut self.losses, (loss.position, loss.detail.to_owned()));
        self.source.add_revocable_loss(loss);
        self.all_published_in = None;
    }

    fn declare(&mut self, declaration: Declaration) {
        let Declaration::AccountHint(hint) = declaration else { return };
        self.source.add_hint(&hint);
        if let AccountHintKind::OtherName(name) = &hint.kind
            && self.books.iter().flatten().any(|book| book.accounts.contains(name))
        {
            self.source.add_account(name);
        }
        self.all_published_in = None;
    }

    fn rewind(&mut self, symbol: SymbolId) {
        // The reader is on a later date, which has had no event yet.
        if self.today.as_ref().is_none_or(|today| today.is_over) {
            return;
        }
        if let Some(Some(book)) = self.books.get_mut(symbol.0 as usize) {
            book.rewind();
            self.source.rewind(&book.symbol);
            self.changed.insert(symbol.0 as usize);
        }
    }
}
