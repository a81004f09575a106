//! Gathering what one source says of itself, as it is read.

use std::collections::BTreeMap;
use std::ops::{Range, RangeInclusive};

use compact_str::CompactString;
use firmquote_model::internal::{AccountHint, AccountHintKind, Declaration, Identity};
use firmquote_model::{Date, Event, Kind, TimeInForce, Timestamp, Zone};
use foldhash::HashSet;

use crate::provenance::{Names, SourceFacts};

/// Beyond so many runs of modifies that state a day validity, the last run takes in all the rest.
const MOST_RUNS: usize = 10_000;
/// Beyond so many names beside accounts, one more hint stands for all the rest.
const MOST_HINTS: usize = 1_000;
/// The reasons of only so many removals are kept for each date. They decide no verdict.
const MOST_REMOVALS: usize = 1_000;

/// The [`SourceFacts`] of a source, but for its symbols and losses.
#[derive(Default)]
pub(super) struct FactsWriter {
    /// It stops growing once it has more than can be listed.
    accounts: HashSet<CompactString>,
    adds_on_an_account: bool,
    has_statuses: bool,
    has_orders: bool,
    other_records: BTreeMap<Date, RangeInclusive<Timestamp>>,
    /// The date of the latest such record, and its instants.
    today: Option<(Date, Range<Timestamp>)>,
    event_spans: BTreeMap<Date, RangeInclusive<Timestamp>>,
    pub(super) has_implied_events: bool,
    declarations: Vec<Declaration>,
    /// The identities and account hints among them, which a reader may give on each date.
    identities: HashSet<Identity>,
    hints: HashSet<AccountHintKind>,
    /// How many removals have been declared on each date.
    removals: BTreeMap<Date, usize>,
    day_modifies: Vec<RangeInclusive<u64>>,
    next_states_day: bool,
    /// No modify has left its validity out since the last run began.
    run_is_open: bool,
}

impl FactsWriter {
    #[inline(always)]
    pub(super) fn event(&mut self, event: &Event<'_>, position: u64) {
        self.has_statuses |= event.kind >= Kind::Clear;
        self.has_orders |= event.kind < Kind::Clear;
        if !event.account.is_empty() {
            self.adds_on_an_account |= event.kind == Kind::Add;
            if self.accounts.len() <= Names::MOST && !self.accounts.contains(event.account) {
                self.accounts.insert(event.account.into());
            }
        }
        if self.next_states_day | self.run_is_open {
            self.note_validity(event, position);
        }
    }

    fn note_validity(&mut self, event: &Event<'_>, position: u64) {
        let states_day = std::mem::take(&mut self.next_states_day);
        if event.kind != Kind::Modify || event.time_in_force == TimeInForce::Gtc {
            return;
        }
        let goes_on = self.run_is_open || self.day_modifies.len() >= MOST_RUNS;
        self.run_is_open = states_day;
        match self.day_modifies.last_mut() {
            _ if !states_day => {}
            Some(run) if goes_on => *run = *run.start()..=position,
            _ => self.day_modifies.push(position..=position),
        }
    }

    pub(super) fn states_day(&mut self) {
        self.next_states_day = true;
    }

    pub(super) fn alive(&mut self, time: Timestamp, zone: &Zone) {
        let date = match &self.today {
            Some((date, instants)) if instants.contains(&time) => *date,
            _ if Timestamp::plausible(time.0.into()).is_err() => return,
            _ => {
                let date = zone.local(time).0;
                self.today = Some((date, zone.day(date)));
                date
            }
        };
        let span = self.other_records.entry(date).or_insert(time..=time);
        *span = time.min(*span.start())..=time.max(*span.end());
    }

    /// Notes the times of some events of one date.
    pub(super) fn events_on(&mut self, date: Date, [a, b]: [Timestamp; 2]) {
        let span = self.event_spans.entry(date).or_insert(a..=a);
        *span = a.min(b).min(*span.start())..=a.max(b).max(*span.end());
    }

    pub(super) fn declare(&mut self, mut declaration: Declaration, zone: &Zone) {
        let is_kept = match &mut declaration {
            Declaration::Identity(identity) => self.identities.insert(identity.clone()),
            Declaration::AccountHint(AccountHint { kind, .. }) => {
                if self.hints.len() >= MOST_HINTS && !self.hints.contains(kind) {
                    *kind = AccountHintKind::More;
                }
                self.hints.insert(kind.clone())
            }
            // A mass cancel gives its reason in each symbol.
            Declaration::Removal(removal) => {
                let is_new = !matches!(self.declarations.last(), Some(Declaration::Removal(last)) if last == removal);
                let count = self.removals.entry(zone.local(removal.time).0).or_default();
                *count += usize::from(is_new);
                is_new && *count <= MOST_REMOVALS
            }
            _ => true,
        };
        if is_kept {
            self.declarations.push(declaration);
        }
    }

    pub(super) fn finish(self) -> SourceFacts {
        SourceFacts {
            accounts: Names::of(self.accounts),
            has_orders: self.has_orders,
            reaches_every_account: self.has_statuses || !self.adds_on_an_account,
            other_records: self.other_records,
            event_spans: if self.has_implied_events { BTreeMap::new() } else { self.event_spans },
            has_implied_events: self.has_implied_events,
            declarations: self.declarations,
            day_modifies: self.day_modifies,
            ..SourceFacts::default()
        }
    }
}
