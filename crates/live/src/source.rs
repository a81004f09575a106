//! What the log that is followed shows of itself: its signs of life, and its losses.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::sync::Arc;

use compact_str::CompactString;
use firmquote_model::internal::{AccountHint, Loss, LossKind};
use firmquote_model::{Date, EVERY_SYMBOL, Timestamp, Zone};
use firmquote_store::internal::{
    AccountHints, DateSources, KnownLoss, LossLog, Losses, SourceLoss,
};

/// What is a loss unless more of the log comes, such as a gap that a resend may fill.
#[derive(Default, PartialEq)]
pub struct OpenLosses(BTreeMap<Kind, RangeInclusive<Timestamp>>);

/// Open losses that share all of this are kept as one.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Kind {
    kind: LossKind,
    symbol: Option<CompactString>,
    account: Option<CompactString>,
    /// Gaps and outages stay apart, since a whole session may lie between two.
    start: Option<Timestamp>,
}

impl OpenLosses {
    /// Adds a loss, if it has a time.
    pub fn add(&mut self, loss: &Loss<'_>) {
        let times = [loss.from, loss.until].into_iter().flatten();
        let Some((start, end)) = times.clone().min().zip(times.max()) else { return };
        let kind = Kind {
            kind: loss.kind,
            symbol: loss.symbol.map(Into::into),
            account: loss.account.map(Into::into),
            start: matches!(loss.kind, LossKind::Gap | LossKind::Outage).then_some(start),
        };
        let span = self.0.entry(kind).or_insert(start..=end);
        *span = start.min(*span.start())..=end.max(*span.end());
    }

    /// Adds gaps in sequence numbers.
    pub fn extend_with_gaps(&mut self, spans: impl IntoIterator<Item = RangeInclusive<Timestamp>>) {
        for (from, until) in spans.into_iter().map(RangeInclusive::into_inner) {
            self.add(&Loss { from: Some(from), ..Loss::new(LossKind::Gap, 0, Some(until), "") });
        }
    }
}

pub(crate) struct FollowedSource {
    zone: Zone,
    /// The signs of life of today and of later dates.
    dates: BTreeMap<Date, DateSources>,
    log: LossLog,
    /// Today's losses that a rewind of their symbol takes back.
    revocable: BTreeMap<CompactString, LossLog>,
    open: OpenLosses,
    /// All of those losses, unless one has changed since they were last wanted.
    losses: Option<Losses>,
    /// If the log is FIX, the names that its orders have besides their accounts.
    account_hints: Option<Arc<AccountHints>>,
}

impl FollowedSource {
    pub(crate) fn new(zone: &Zone) -> Self {
        Self {
            zone: zone.clone(),
            dates: BTreeMap::new(),
            log: LossLog::new(zone),
            revocable: BTreeMap::new(),
            open: OpenLosses::default(),
            losses: None,
            account_hints: None,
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

    /// Adds a loss that [`rewind`](Self::rewind) takes back.
    pub(crate) fn add_revocable_loss(&mut self, loss: &Loss<'_>) {
        let symbol = loss.symbol.unwrap_or(EVERY_SYMBOL).into();
        self.revocable.entry(symbol).or_insert_with(|| LossLog::new(&self.zone)).add(loss, None);
        self.losses = None;
    }

    pub(crate) fn rewind(&mut self, symbol: &str) {
        if self.revocable.remove(symbol).is_some() {
            self.losses = None;
        }
    }

    /// Returns whether the losses have changed.
    pub(crate) fn set_open_losses(&mut self, open: OpenLosses) -> bool {
        let has_changed = open != self.open;
        if has_changed {
            self.open = open;
            self.losses = None;
        }
        has_changed
    }

    /// Notes that the log is FIX, so that it may have hints about accounts.
    pub(crate) fn expect_hints(&mut self) -> &mut Arc<AccountHints> {
        self.account_hints.get_or_insert_default()
    }

    pub(crate) fn add_hint(&mut self, hint: &AccountHint) {
        Arc::make_mut(self.expect_hints()).add(hint, String::new);
    }

    /// Notes a name that orders have as their account, which is then no other name of theirs.
    pub(crate) fn add_account(&mut self, account: &str) {
        if let Some(hints) =
            self.account_hints.as_mut().filter(|it| it.other_names.contains_key(account))
        {
            Arc::make_mut(hints).other_names.remove(account);
        }
    }

    /// Forgets what no session from `date` on can need. Returns the date's latest sign of life.
    pub(crate) fn turn_to(&mut self, date: Date) -> Option<Timestamp> {
        self.dates = self.dates.split_off(&date);
        for loss in std::mem::take(&mut self.revocable).values().flat_map(LossLog::losses) {
            if *loss.span.end() < self.zone.day(date).start {
                self.log.add(&loss.as_loss(), None);
            } else {
                self.add_revocable_loss(&loss.as_loss());
            }
        }
        self.log.forget_before(date);
        self.losses = None;
        Some(*self.dates.get(&date)?.life.as_ref()?.end())
    }

    /// What the log shows of a date, and all its losses.
    pub(crate) fn of_date(&mut self, date: Date) -> (Option<&DateSources>, &Losses) {
        let losses = self.losses.get_or_insert_with(|| {
            let unplaced = |kind, span, symbol, account| KnownLoss {
                kind,
                span,
                symbol,
                account,
                count: 1,
                place: String::new(),
                detail: String::new(),
                sources: Vec::new(),
            };
            let logged = self.revocable.values().chain([&self.log]).flat_map(LossLog::losses);
            let logged =
                logged.map(|it: SourceLoss| unplaced(it.kind, it.span, it.symbol, it.account));
            let open = self.open.0.iter().map(|(it, span)| {
                unplaced(it.kind, span.clone(), it.symbol.clone(), it.account.clone())
            });
            Losses::of(logged.chain(open))
        });
        let sources = self.dates.get_mut(&date).map(|sources| {
            sources.account_hints.clone_from(&self.account_hints);
            &*sources
        });
        (sources, losses)
    }
}
