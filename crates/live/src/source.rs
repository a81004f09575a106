//! What the log that is followed shows of itself: its signs of life, and its losses.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use firmquote_model::internal::{Loss, LossKind};
use firmquote_model::{Date, Timestamp, Zone};
use firmquote_store::internal::{DateSources, KnownLoss, LossLog, Losses};

pub(crate) struct FollowedSource {
    /// The signs of life of today and of later dates.
    dates: BTreeMap<Date, DateSources>,
    log: LossLog,
    /// The gaps in sequence numbers that may yet be filled.
    open_gaps: Vec<RangeInclusive<Timestamp>>,
    /// All of those losses, unless one has changed since they were last wanted.
    losses: Option<Losses>,
}

impl FollowedSource {
    pub(crate) fn new(zone: &Zone) -> Self {
        Self {
            dates: BTreeMap::new(),
            log: LossLog::new(zone),
            open_gaps: Vec::new(),
            losses: None,
        }
    }

    pub(crate) fn add_life(&mut self, date: Date, time: Timestamp) {
        self.dates.entry(date).or_default().add_life(time..=time);
    }

    pub(crate) fn add_event(&mut self, date: Date, time: Timestamp) {
        self.add_life(date, time);
        if self.log.is_waiting() {
            self.log.end_at(time);
            self.losses = None;
        }
    }

    /// `previous` is the time of the event that arrived last.
    pub(crate) fn add_loss(&mut self, loss: &Loss<'_>, previous: Option<Timestamp>) {
        self.log.add(loss, previous);
        self.losses = None;
    }

    /// Returns whether the gaps have changed.
    pub(crate) fn set_open_gaps(&mut self, spans: Vec<RangeInclusive<Timestamp>>) -> bool {
        let has_changed = spans != self.open_gaps;
        if has_changed {
            self.open_gaps = spans;
            self.losses = None;
        }
        has_changed
    }

    /// Forgets what no session from `date` on can need. Returns the date's latest sign of life.
    pub(crate) fn turn_to(&mut self, date: Date) -> Option<Timestamp> {
        self.dates = self.dates.split_off(&date);
        self.log.forget_before(date);
        self.losses = None;
        Some(*self.dates.get(&date)?.life.as_ref()?.end())
    }

    /// What the log shows of a date, and all its losses.
    pub(crate) fn of_date(&mut self, date: Date) -> (Option<&DateSources>, &Losses) {
        let losses = self.losses.get_or_insert_with(|| {
            let unplaced = |kind, span| KnownLoss {
                kind,
                span,
                symbol: None,
                account: None,
                count: 1,
                place: String::new(),
                detail: String::new(),
                sources: Vec::new(),
            };
            let logged = self.log.losses().into_iter();
            let logged = logged.map(|it| KnownLoss {
                symbol: it.symbol,
                account: it.account,
                ..unplaced(it.kind, it.span)
            });
            Losses::of(
                logged
                    .chain(self.open_gaps.iter().map(|span| unplaced(LossKind::Gap, span.clone()))),
            )
        });
        (self.dates.get(&date), losses)
    }
}
