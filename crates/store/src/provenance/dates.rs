//! What the sources of one date show of it.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::{Range, RangeInclusive};
use std::sync::Arc;

use firmquote_codec::Place;
use firmquote_model::internal::Declaration;
use firmquote_model::{Date, Timestamp};

use super::{AccountHints, LiveSource, Names, SourceFacts};
use crate::Catalog;

/// What the sources of one date show of it, besides its events.
#[derive(Clone, Debug, Default)]
pub struct DateSources {
    /// The numbers of the sources that have events on the date.
    pub sources: Vec<u32>,
    /// From the first sign of life to the last. That is any event, and any other record.
    pub life: Option<RangeInclusive<Timestamp>>,
    /// The symbols of each source that someone vouched to be whole.
    vouched: Vec<Names>,
    /// The symbols of each other source.
    unvouched: Vec<Names>,
    declared: Vec<DeclaredCover>,
    /// The symbols of each source that shows only the best levels, with the place where that begins.
    cut_to_levels: Vec<(Names, Place)>,
    /// If any of the sources is a FIX log, the names that such logs give orders besides accounts.
    pub account_hints: Option<Arc<AccountHints>>,
    /// Some source is of a format whose days begin by saying which symbols are halted.
    should_state_halts: bool,
    states_halts: bool,
}

/// A time that a source says it covers.
#[derive(Clone, Debug)]
struct DeclaredCover {
    source: u32,
    symbols: Names,
    span: Range<Timestamp>,
}

impl DateSources {
    /// Notes some signs of life.
    pub fn add_life(&mut self, span: RangeInclusive<Timestamp>) {
        let (first, last) = self.life.take().unwrap_or(span.clone()).into_inner();
        self.life = Some(first.min(*span.start())..=last.max(*span.end()));
    }

    /// Whether the sources leave out which symbols begin the day halted, though their format says.
    pub fn omits_halts(&self) -> bool {
        self.should_state_halts && !self.states_halts
    }

    /// Whether someone vouched for each source of a symbol. A symbol that no source holds may be
    /// missing from any, so all must be vouched for.
    pub fn is_complete_for(&self, is_symbol: &dyn Fn(&str) -> bool) -> bool {
        let is_in = |all: &[Names]| all.iter().any(|it| it.may_hold(is_symbol));
        !self.vouched.is_empty()
            && !is_in(&self.unvouched)
            && (self.unvouched.is_empty() || is_in(&self.vouched))
    }

    /// The place from which a source shows only a symbol's best levels, and not all their orders.
    pub fn cut_to_levels(&self, is_symbol: &dyn Fn(&str) -> bool) -> Option<Place> {
        let found = self.cut_to_levels.iter().find(|(symbols, _)| symbols.may_hold(is_symbol));
        found.map(|&(_, place)| place)
    }

    /// The times that a symbol's sources say they cover, in order and joined, unless none says.
    pub fn covered(&self, symbol: &str) -> Option<Vec<Range<Timestamp>>> {
        let mut spans: Vec<_> = self.declaring(symbol).map(|it| it.span.clone()).collect();
        spans.sort_by_key(|span| span.start);
        spans.dedup_by(|next, joined| {
            let touches = next.start <= joined.end;
            if touches {
                joined.end = joined.end.max(next.end);
            }
            touches
        });
        (!spans.is_empty()).then_some(spans)
    }

    /// The number of a source that says what it covers of a symbol.
    pub fn declaring_source(&self, symbol: &str) -> Option<u32> {
        self.declaring(symbol).next().map(|it| it.source)
    }

    fn declaring(&self, symbol: &str) -> impl Iterator<Item = &DeclaredCover> {
        self.declared.iter().filter(move |it| it.symbols.may_hold(|name| name == symbol))
    }
}

pub(crate) fn sources_by_date(
    catalog: &Catalog,
    live: &[LiveSource<'_>],
) -> BTreeMap<Date, DateSources> {
    let mut dates = BTreeMap::<Date, DateSources>::new();
    let hints = Arc::new(AccountHints::of(live));
    let dates_of = |test: fn(&SourceFacts) -> bool| -> BTreeSet<Date> {
        live.iter().filter(|it| test(it.facts)).flat_map(|it| &it.entry.dates).copied().collect()
    };
    // A date's first or last event may be only implied, and then its sources must say.
    let by_source = &dates_of(|it| it.has_implied_events) - &dates_of(|it| it.is_of_version_1);
    for day in catalog.days.iter().filter(|day| !by_source.contains(&day.date)) {
        dates.entry(day.date).or_default().add_life(day.first_event..=day.last_event);
    }
    for &LiveSource { number, entry, facts, .. } in live {
        let events = facts.event_spans.iter().filter(|(date, _)| by_source.contains(date));
        for (&date, span) in facts.other_records.iter().chain(events) {
            dates.entry(date).or_default().add_life(span.clone());
        }
        let states_halts = facts.declarations.contains(&Declaration::StatesHalts);
        for &date in &entry.dates {
            let of_date = dates.entry(date).or_default();
            of_date.sources.push(number);
            if entry.format == "fix" {
                of_date.account_hints = Some(hints.clone());
            }
            if let Some(position) = facts.levels().and_then(|levels| levels.first_hidden) {
                of_date
                    .cut_to_levels
                    .push((facts.symbols.clone(), Place { source: number, position }));
            }
            of_date.should_state_halts |= entry.format == "itch" && !facts.is_of_version_1;
            of_date.states_halts |= states_halts;
            let alike =
                if facts.is_complete { &mut of_date.vouched } else { &mut of_date.unvouched };
            alike.push(facts.symbols.clone());
            of_date.declared.extend(facts.covers().map(|span| DeclaredCover {
                source: number,
                symbols: facts.symbols.clone(),
                span: span.clone(),
            }));
        }
    }
    dates
}
