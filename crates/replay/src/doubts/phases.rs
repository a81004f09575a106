//! Doubts from phases and halts that the other events contradict.

use std::ops::Range;

use firmquote_codec::{self as codec, Head, Status};
use firmquote_model::{Kind, MINUTE_NS, Timestamp};

use super::kinds::DoubtKind;
use super::raised::{Finding, Raised};
use super::session::Circumstances;

/// A trade may be reported this long after trading stopped, or before it began.
const SLACK_NS: i64 = MINUTE_NS;

/// The times for which a symbol is halted. `beyond` has a start and an end for a halt that has
/// none on the date.
fn halts(head: &Head<'_>, beyond: Range<Timestamp>) -> Vec<Range<Timestamp>> {
    let mut halts = Vec::new();
    let mut since = head.halted_at_start.then_some(beyond.start);
    for status in &head.statuses {
        match status.kind {
            Kind::Halt => _ = since.get_or_insert(status.time),
            Kind::Resume => halts.extend(since.take().map(|start| start..status.time)),
            _ => {}
        }
    }
    halts.extend(since.map(|start| start..beyond.end));
    halts
}

/// `hours`, cut at each phase event.
fn phases_within(hours: &Range<Timestamp>, statuses: &[Status]) -> Vec<Range<Timestamp>> {
    let phases = statuses.iter().filter(|it| it.kind.is_phase() && hours.contains(&it.time));
    let edges: Vec<_> =
        [hours.start].into_iter().chain(phases.map(|it| it.time)).chain([hours.end]).collect();
    edges.windows(2).map(|pair| pair[0]..pair[1]).collect()
}

impl Circumstances<'_> {
    fn halts(&self, head: &Head<'_>) -> Vec<Range<Timestamp>> {
        let day = &self.facts.day;
        halts(head, day.start + -2 * SLACK_NS..day.end + 2 * SLACK_NS)
    }

    /// Doubts terms that count auctions, where only the timetable says when the symbol traded.
    pub(super) fn raise_unseen_auctions(&self, raised: &mut Raised) {
        let has_phases = || self.schedule.statuses.iter().any(|it| it.kind.is_phase());
        if self.schedule.without_auctions.is_some() && !has_phases() {
            raised.raise(DoubtKind::UnreadMessages, || Finding {
                span: self.facts.whole_date(),
                source: self.log.describe_sources(),
                detail: "the terms count auctions, and no phase event says when they ran"
                    .to_owned(),
            });
        }
    }

    /// An `open` does not end a halt, though a feed may have meant it to.
    pub(super) fn raise_open_in_halt(&self, head: &Head<'_>, raised: &mut Raised) {
        if !head.halted_at_start && !head.statuses.iter().any(|it| it.kind == Kind::Halt) {
            return;
        }
        let halts = self.halts(head);
        for open in head.statuses.iter().filter(|it| it.kind == Kind::Open) {
            let halt = halts.get(halts.partition_point(|halt| halt.end <= open.time));
            if let Some(halt) = halt.filter(|halt| halt.start < open.time) {
                raised.raise(DoubtKind::ConflictingEvents, || Finding {
                    span: open.time..=halt.end.min(self.facts.day.end),
                    source: self.log.describe(open.place),
                    detail: "the symbol opens during its halt, which only a resume ends".to_owned(),
                });
            }
        }
    }

    /// By an ITCH file with no spin every stock trades, and by the date before this one is halted.
    pub(super) fn raise_unconfirmed_halt(&self, head: &Head<'_>, raised: &mut Raised) {
        if !head.halted_at_start || !self.sources.omits_halts() {
            return;
        }
        let first = head.statuses.iter().find(|it| !it.kind.is_phase());
        let opening = self.schedule.opening();
        if first.is_some_and(|it| it.kind == Kind::Resume || Some(it.time) <= opening) {
            return;
        }
        raised.raise(DoubtKind::ConflictingEvents, || Finding {
            span: self.facts.day.start..=first.map_or(self.facts.day.end, |halt| halt.time),
            source: self.log.describe_sources(),
            detail:
                "the symbol's halt is carried into a day whose trading actions do not confirm it"
                    .to_owned(),
        });
    }

    pub(super) fn raise_trades_while_closed(
        &self,
        head: &Head<'_>,
        raised: &mut Raised,
    ) -> codec::Result<()> {
        if self.events == 0 {
            return Ok(());
        }
        self.raise_trades_in(&self.halts(head), "the symbol trades during a halt", raised)?;
        if let Some(hours) = self.facts.usual_hours.as_ref().filter(|_| !self.schedule.is_opened())
        {
            let detail = "the symbol trades within the timetable's hours, though nothing opened it";
            self.raise_trades_in(&phases_within(hours, &self.schedule.statuses), detail, raised)?;
        }
        Ok(())
    }

    fn raise_trades_in(
        &self,
        states: &[Range<Timestamp>],
        detail: &str,
        raised: &mut Raised,
    ) -> codec::Result<()> {
        let inner = states.iter().map(|state| state.start + (SLACK_NS + 1)..state.end + -SLACK_NS);
        let inner: Vec<_> = inner.filter(|span| !span.is_empty()).collect();
        if inner.is_empty() {
            return Ok(());
        }
        let Some(time) = self.log.first_trade(&inner)? else { return Ok(()) };
        let day = &self.facts.day;
        let state = states.iter().find(|state| state.contains(&time)).unwrap_or(day);
        raised.raise(DoubtKind::TradesWhileClosed, || Finding {
            span: state.start.max(day.start)..=state.end.min(day.end),
            source: self.log.describe_event(time, &[Kind::Fill]),
            detail: detail.to_owned(),
        });
        Ok(())
    }
}
