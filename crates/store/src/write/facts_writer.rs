//! Gathering what one source says of itself, as it is read.

use std::collections::BTreeMap;
use std::ops::{Range, RangeInclusive};

use compact_str::CompactString;
use firmquote_model::internal::Declaration;
use firmquote_model::{Date, Event, Kind, TimeInForce, Timestamp, Zone};
use foldhash::HashSet;

use crate::provenance::{Names, SourceFacts};

/// Beyond so many runs of modifies that state a day validity, the last run takes in all the rest.
const MOST_RUNS: usize = 10_000;

/// The [`SourceFacts`] of a source, but for its symbols and losses.
#[derive(Default)]
pub(super) struct FactsWriter {
    /// It stops growing once it has more than can be listed.
    accounts: HashSet<CompactString>,
    adds_on_an_account: bool,
    has_statuses: bool,
    other_records: BTreeMap<Date, RangeInclusive<Timestamp>>,
    /// The date of the latest such record, and its instants.
    today: Option<(Date, Range<Timestamp>)>,
    declarations: Vec<Declaration>,
    day_modifies: Vec<RangeInclusive<u64>>,
    next_states_day: bool,
    /// No modify has left its validity out since the last run began.
    run_is_open: bool,
}

impl FactsWriter {
    #[inline(always)]
    pub(super) fn event(&mut self, event: &Event<'_>, position: u64) {
        self.has_statuses |= event.kind >= Kind::Clear;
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

    pub(super) fn declare(&mut self, declaration: Declaration) {
        self.declarations.push(declaration);
    }

    pub(super) fn finish(self) -> SourceFacts {
        SourceFacts {
            accounts: Names::of(self.accounts),
            reaches_every_account: self.has_statuses || !self.adds_on_an_account,
            other_records: self.other_records,
            declarations: self.declarations,
            day_modifies: self.day_modifies,
            ..SourceFacts::default()
        }
    }
}
