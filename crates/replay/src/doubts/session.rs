//! The doubts that a session's own date raises.

use std::ops::Range;

use firmquote_codec::internal::{Checks, ConflictKind, Mention};
use firmquote_codec::{self as codec, Head, Place};
use firmquote_model::internal::{LossKind, Standing};
use firmquote_model::text::quoted;
use firmquote_model::{Kind, Timestamp};
use firmquote_rules::Accounts;
use firmquote_store::internal::{DateSources, KnownLoss, Losses, Subject};

use super::kinds::DoubtKind;
use super::raised::{Finding, Raised};
use crate::eligible::duty::Duty;
use crate::eligible::intervals::Interval;
use crate::eligible::schedule::{DateFacts, Schedule};

/// What only a symbol's whole log can tell. It is asked only where something is amiss.
pub(crate) trait Log {
    /// The time of the first trade on a live order within any of these spans, which are in order.
    fn first_trade(&self, within: &[Range<Timestamp>]) -> codec::Result<Option<Timestamp>>;

    /// Whether what looks like a conflict of this kind may be true in a source.
    fn allows(&self, kind: ConflictKind, source: u32) -> bool;

    // The rest only gives words to a ground.

    /// The orders that events name while they are not live.
    fn mentions(&self) -> Vec<Mention> {
        Vec::new()
    }

    /// The file, and the line or offset, of a place.
    fn describe(&self, _place: Place) -> String {
        String::new()
    }

    /// The same for the first event of one of these kinds at `time`.
    fn describe_event(&self, _time: Timestamp, _kinds: &[Kind]) -> String {
        String::new()
    }

    /// The same for the first event that gives this account, in this symbol or another.
    fn describe_first_under(&self, _symbol: Option<&str>, _account: Option<&str>) -> String {
        String::new()
    }

    /// The names of the date's files.
    fn describe_sources(&self) -> String {
        String::new()
    }
}

/// The earliest time at which one of a date's sources is cut short, of those that may hold `subject`.
pub(crate) fn cut_at(
    losses: &Losses,
    sources: &DateSources,
    facts: &DateFacts,
    subject: Subject<'_>,
) -> Option<Timestamp> {
    let is_of_the_date =
        |loss: &KnownLoss| loss.sources.iter().any(|it| sources.sources.contains(it));
    let touching = losses.touching(facts.whole_date(), facts.date, subject);
    let cuts = touching.filter(|loss| loss.kind == LossKind::Cut && is_of_the_date(loss));
    cuts.map(|loss| *loss.span.start()).min()
}

/// The accounts whose orders can change a session's figures.
pub(crate) fn bearing(accounts: &Accounts, needs_market: bool) -> &Accounts {
    if needs_market { &Accounts::Any } else { accounts }
}

/// All that a session's doubts rest on, but for what earlier and later dates show.
pub(crate) struct Circumstances<'a> {
    pub(crate) facts: &'a DateFacts,
    pub(crate) sources: &'a DateSources,
    pub(crate) losses: &'a Losses,
    pub(crate) subject: Subject<'a>,
    pub(crate) accounts: &'a Accounts,
    /// The quote is measured against the market, so every account's orders bear on it.
    pub(crate) needs_market: bool,
    /// The orders that are judged are the maker's own, and not simulated ones.
    pub(crate) judges_recorded_orders: bool,
    /// The job asks for no volume above 1, so it needs only the best prices.
    pub(crate) counts_any_volume: bool,
    pub(crate) schedule: &'a Schedule,
    pub(crate) eligible: &'a [Interval],
    pub(crate) duty: &'a Duty,
    /// The head of the symbol's segment and its checks, if it has one on the date.
    pub(crate) segment: Option<(&'a Head<'a>, &'a Checks)>,
    /// How many events of its own the symbol has on the date.
    pub(crate) events: u64,
    /// A symbol that is spelt almost as this one, and has events on the date.
    pub(crate) similar_symbol: Option<&'a str>,
    pub(crate) log: &'a dyn Log,
}

impl Circumstances<'_> {
    pub(crate) fn raise_all(&self, raised: &mut Raised) -> codec::Result<()> {
        if !self.schedule.has_data() {
            return Ok(());
        }
        if !self.sources.is_complete_for(self.subject.is_symbol) {
            self.raise_silences(raised);
        }
        if !self.losses.is_empty() {
            self.raise_losses(raised);
        }
        self.raise_standings(raised);
        self.raise_unseen_auctions(raised);
        if let Some(symbol) = self.similar_symbol {
            raised.raise(DoubtKind::SimilarNames, || Finding {
                span: self.facts.whole_date(),
                source: self.log.describe_first_under(Some(symbol), None),
                detail: format!("the date has events in the symbol {}", quoted(symbol)),
            });
        }
        let Some((head, checks)) = self.segment else { return Ok(()) };
        self.raise_unknown_orders(head, raised);
        self.raise_hidden_orders(raised);
        self.raise_conflicts(head, checks, raised);
        self.raise_similar_accounts(head, raised);
        self.raise_unowned_orders(head, raised);
        self.raise_unseen_market(head, raised);
        self.raise_crossings(checks, raised);
        self.raise_open_in_halt(head, raised);
        self.raise_unconfirmed_halt(head, raised);
        self.raise_trades_while_closed(head, raised)
    }

    fn raise_silences(&self, raised: &mut Raised) {
        let silence = |span, detail: &str| Finding {
            span,
            source: self.log.describe_sources(),
            detail: detail.to_owned(),
        };
        let is_halted_throughout = self.segment.is_some_and(|(head, _)| head.halted_at_start);
        if self.events == 0 && !is_halted_throughout {
            let detail = "the date's files have no event in this symbol";
            raised.raise(DoubtKind::SymbolSilent, || silence(self.facts.whole_date(), detail));
        }
        let Some((hours, life)) = self.schedule.timetable.as_ref().zip(self.sources.life.as_ref())
        else {
            return;
        };
        let most_ns = self.facts.max_silence_ns;
        if *life.start() - hours.start > most_ns {
            let detail = "there is no sign of life from the opening until this time";
            raised
                .raise(DoubtKind::FeedStartsLate, || silence(hours.start..=*life.start(), detail));
        }
        if self.schedule.is_closed_by_timetable && hours.end - *life.end() > most_ns {
            let detail = "there is no sign of life from this time until the close";
            raised.raise(DoubtKind::FeedStopsEarly, || silence(*life.end()..=hours.end, detail));
        }
    }

    /// Only the maker's terms can say whether it owed a quote while it was neither active nor
    /// excused.
    fn raise_standings(&self, raised: &mut Raised) {
        let day = &self.facts.day;
        for spell in self.duty.unsettled() {
            let Range { start, end } = spell.span;
            if !self.eligible.iter().any(|it| it.span.start < end && start < it.span.end) {
                continue;
            }
            let what = match spell.standing {
                Standing::Suspended => "the venue has suspended the maker",
                Standing::Withdrawn => "the maker has withdrawn with no excuse",
                Standing::Deleted => "the venue has deleted the maker's registration",
                _ => "the data does not say whether the maker was registered and active",
            };
            raised.raise(DoubtKind::UnreadMessages, || Finding {
                span: start.max(day.start)..=end.min(day.end),
                source: self.log.describe(spell.places[0]),
                detail: format!("{what}; the time counts as eligible unless a waiver covers it"),
            });
        }
    }

    fn raise_losses(&self, raised: &mut Raised) {
        for loss in self.losses.touching(self.facts.whole_date(), self.facts.date, self.subject) {
            let doubt = match loss.kind {
                LossKind::Skipped => DoubtKind::SkippedRows,
                LossKind::Gap | LossKind::Outage | LossKind::Cut => DoubtKind::SequenceGaps,
                LossKind::Unread => DoubtKind::UnreadMessages,
                LossKind::Conflict => DoubtKind::ConflictingEvents,
            };
            if self.is_touched_by(loss) {
                raised.raise(doubt, || Finding::of_loss(loss));
            }
        }
    }

    /// Whether a loss on the session's date can bear on it.
    fn is_touched_by(&self, loss: &KnownLoss) -> bool {
        let (&start, &end) = (loss.span.start(), loss.span.end());
        match loss.kind {
            LossKind::Cut => self.schedule.ending.is_none_or(|ending| start < ending),
            // Streams are down each night, and come up some time before the opening.
            LossKind::Outage => {
                self.schedule.trading.iter().any(|it| it.start < end && start < it.end)
            }
            _ => true,
        }
    }
}
