//! Gathering one source's losses as it is read, and giving each its span.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use compact_str::CompactString;
use firmquote_model::internal::{Loss, LossKind};
use firmquote_model::{Date, Timestamp, Zone};

use crate::provenance::SourceLoss;

/// Beyond so many entries, a loss is recorded with no scope, so that it joins others.
const MOST_SCOPED: usize = 4_096;

/// Losses that share all of this are recorded as one.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Key {
    dates: [Date; 2],
    kind: LossKind,
    symbol: Option<CompactString>,
    account: Option<CompactString>,
    /// Each outage stays apart, since the time between two may be the trading day.
    start: Option<Timestamp>,
    /// Whether its span was taken from the rows around it.
    is_inferred: bool,
}

/// A loss that waits for the next event, to learn where it ends.
struct Waiting {
    loss: SourceLoss,
    from: Option<Timestamp>,
    until: Option<Timestamp>,
}

/// One source's losses.
pub struct LossLog {
    zone: Zone,
    ended: BTreeMap<Key, SourceLoss>,
    waiting: Vec<Waiting>,
}

impl LossLog {
    /// A log whose dates are those of `zone`.
    pub fn new(zone: &Zone) -> Self {
        Self { zone: zone.clone(), ended: BTreeMap::new(), waiting: Vec::new() }
    }

    /// Records a loss. `previous` is the time of the event before it, if there was one.
    pub fn add(&mut self, loss: &Loss<'_>, previous: Option<Timestamp>) {
        let plausible = |time: &Timestamp| Timestamp::plausible(time.0.into()).is_ok();
        let from = loss.from.filter(plausible);
        let until = loss.until.filter(plausible);
        let has_room = self.ended.len() + self.waiting.len() < MOST_SCOPED;
        let loss = SourceLoss {
            kind: loss.kind,
            span: Timestamp::default()..=Timestamp::default(),
            symbol: loss.symbol.filter(|_| has_room).map(Into::into),
            account: loss.account.filter(|_| has_room).map(Into::into),
            count: 1,
            position: loss.position,
            detail: loss.detail.to_owned(),
        };
        if let Some((from, until)) = from.zip(until) {
            return self.keep(loss, from, until, false);
        }
        let from = from.or(previous);
        let is_alike = |it: &&mut Waiting| {
            (it.from, it.until, it.loss.kind) == (from, until, loss.kind)
                && (&it.loss.symbol, &it.loss.account) == (&loss.symbol, &loss.account)
        };
        match self.waiting.iter_mut().rev().find(is_alike) {
            Some(alike) => alike.loss.count += 1,
            None => self.waiting.push(Waiting { loss, from, until }),
        }
    }

    /// Whether some loss waits for the time of the next event.
    #[inline(always)]
    pub fn is_waiting(&self) -> bool {
        !self.waiting.is_empty()
    }

    /// Ends the losses that wait, with the time of the event that follows them.
    #[cold]
    pub fn end_at(&mut self, next: Timestamp) {
        for Waiting { loss, from, until } in std::mem::take(&mut self.waiting) {
            let until = until.unwrap_or(next);
            let from = from.unwrap_or_else(|| self.zone.day(self.zone.local(until).0).start);
            self.keep(loss, from, until, true);
        }
    }

    fn keep(&mut self, loss: SourceLoss, from: Timestamp, until: Timestamp, is_inferred: bool) {
        let start = from.min(until);
        let end = from.max(until);
        let key = Key {
            dates: [start, end].map(|time| self.zone.local(time).0),
            kind: loss.kind,
            symbol: loss.symbol.clone(),
            account: loss.account.clone(),
            start: (loss.kind == LossKind::Outage && self.ended.len() < MOST_SCOPED)
                .then_some(start),
            is_inferred,
        };
        let count = loss.count;
        let kept =
            self.ended.entry(key).or_insert(SourceLoss { span: start..=end, count: 0, ..loss });
        kept.span = start.min(*kept.span.start())..=end.max(*kept.span.end());
        kept.count += count;
    }

    /// The losses so far. One that no event follows runs to the end of its date.
    pub fn losses(&self) -> Vec<SourceLoss> {
        self.listed(None)
    }

    /// As [`losses`](Self::losses). With `anywhere`, the rows around a loss say nothing of its
    /// time, which may be any in that span.
    pub(crate) fn listed(&self, anywhere: Option<RangeInclusive<Timestamp>>) -> Vec<SourceLoss> {
        let ended = self.ended.iter().map(|(key, loss)| (key.is_inferred, loss.clone()));
        let waiting = self.waiting.iter().filter_map(|Waiting { loss, from, until }| {
            let day = self.zone.day(self.zone.local(from.or(*until)?).0);
            let span = from.unwrap_or(day.start)..=until.unwrap_or(day.end + -1);
            Some((true, SourceLoss { span, ..loss.clone() }))
        });
        let widened = |(is_inferred, loss): (bool, SourceLoss)| match &anywhere {
            Some(span) if is_inferred => SourceLoss { span: span.clone(), ..loss },
            _ => loss,
        };
        ended.chain(waiting).map(widened).collect()
    }

    /// Of the losses that ended before `date`, keeps only the latest of each kind and scope. That
    /// is all that an order carried into the date can need.
    pub fn forget_before(&mut self, date: Date) {
        let mut latest = BTreeMap::new();
        for key in self.ended.keys().filter(|key| key.dates[1] < date) {
            let kept = latest
                .entry((key.kind, key.symbol.clone(), key.account.clone()))
                .or_insert(key.dates[1]);
            *kept = key.dates[1].max(*kept);
        }
        self.ended.retain(|key, _| {
            let scope = (key.kind, key.symbol.clone(), key.account.clone());
            latest.get(&scope).is_none_or(|&latest| key.dates[1] >= latest)
        });
    }
}
